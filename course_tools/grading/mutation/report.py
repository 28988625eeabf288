"""A survey of mutants in words."""

import textwrap
from collections.abc import Iterator

from .survey import Survey, Survivor
from .trial import Witness


def findings(survey: Survey) -> Iterator[str]:
    """A paragraph for each input that exposes some mutants, and a line for each other fault."""
    groups: dict[tuple[str, str, str], list[Survivor]] = {}
    for one in survey.survivors:
        groups.setdefault((one.question, one.witness.how, one.witness.input), []).append(one)
    for (name, _, shown), group in groups.items():
        witness = group[0].witness
        verdict, remedy = _advice(witness)
        lines = [f"{name}: {verdict}"]
        for one in group:
            lines += [f"  line {one.line}: {one.change}", f"    {one.witness.difference}"]
        if shown:
            lines += ["  The input:", textwrap.indent(shown, "    ")]
        lines.append(f"  {remedy} If a change leaves the answer right, say why:")
        lines.append(f'    {name}.harmless("{group[0].change}", "the reason")')
        yield "\n".join(lines)
    yield from survey.faults


def totals(survey: Survey) -> str:
    counts = survey.counts
    return (
        f"Of {counts.total()} mutants, {counts['killed']} fail the check, {counts['equivalent']} "
        f"give the solution's answers, {counts['explained']} are explained and "
        f"{counts['survived']} pass wrongly."
    )


def _advice(witness: Witness) -> tuple[str, str]:
    if witness.marked:
        return (
            "the notebook's check calls this right, but marking can refuse it.",
            "Make sure of such an input among the public ones, by its case number.",
        )
    if witness.how:
        return (
            f"this passes, but is wrong on an input with {witness.how}.",
            "Add such an input, if the prompt covers it.",
        )
    return (
        "this passes, but is wrong on an input that the generator can draw.",
        "Add inputs on which the difference is larger, or tighten the tolerance.",
    )
