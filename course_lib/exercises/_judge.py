"""Turn what a function did on each input into a verdict, with feedback and partial credit."""

import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from . import _changes
from ._attempt import Call, Outcome, arguments
from ._compare import Mismatch, Reference, difference
from ._diagnose import Evidence, diagnose
from ._key import Case, Key, answers_in
from ._names import namer


@dataclass(frozen=True)
class Verdict:
    """``status`` is "correct", "wrong", "error" or "blank"; ``share`` is of the points.

    ``mistake`` is the feedback of a known mistake. If a general rule names the mistake instead,
    ``rule`` says which, and ``message`` begins with its words.
    """

    status: str
    share: float
    passed: int
    message: str = ""
    mistake: str = ""
    failing: Call | None = None
    rule: str = ""


def judge(
    key: Key,
    outcomes: list[Outcome],
    *,
    explain: bool = True,
    function: Callable[..., Any] | None = None,
) -> Verdict:
    """Judge what the function returned on each case, and what it did to its arguments.

    ``explain`` looks for the cause of an unknown mistake, and never affects the mark. Given the
    ``function`` itself, it may also spend a few seconds on trying small changes to it.
    """
    verdict, passed = _by_value(key, outcomes)
    if explain and verdict.failing and not verdict.mistake:
        with suppress(Exception):  # However strange the answer is, it must get its mark.
            rule, words = diagnose(Evidence(key, outcomes, passed, function))
            verdict = replace(verdict, rule=rule, message=f"{words} {verdict.message}".strip())
    ignored = all("rng" in outcome.get("unused", ()) for outcome in outcomes)
    if (
        verdict.status == "correct"
        and ignored
        and key.unused is not None
        and "rng" not in key.unused
    ):
        caution = "But it never draws from `rng`, so a seed cannot repeat its result."
        verdict = replace(verdict, message=caution)
    return _by_effect(key, outcomes, verdict)


def _by_effect(key: Key, outcomes: list[Outcome], verdict: Verdict) -> Verdict:
    """A function may change only the arguments that the solution changes."""
    changed = [
        [name for name in case.call["arguments"] if name in outcome.get("changed", ())]
        for case, outcome in zip(key.cases, outcomes, strict=True)
    ]
    changed = [[name for name in names if name not in (key.changes or ())] for names in changed]
    if not any(changed):
        return verdict
    first = next(i for i, names in enumerate(changed) if names)
    call, name = key.cases[first].call, changed[first][0]
    told = _changes.explained(name, arguments(call)[name])
    if verdict.failing:
        share = min(verdict.share, _changes.CREDIT)
        return replace(verdict, share=share, message=f"{verdict.message} {told}")
    if key.changes is None:  # The solution may change it too, so this is only a caution.
        return replace(verdict, message=told)
    seen = "The values that it returns are right."
    return Verdict("wrong", _changes.CREDIT, changed.count([]), seen, told, call)


def _by_value(key: Key, outcomes: list[Outcome]) -> tuple[Verdict, list[bool]]:
    """Compare one outcome per case with the solution, and then with each known mistake."""
    pairs = list(zip(key.cases, outcomes, strict=True))
    if all(outcome.get("error") == "NotImplementedError" for outcome in outcomes):
        origin = outcomes[0]["message"].partition("(in `")[2].partition("`")[0]
        waiting = f"It needs `{origin}`, which is not answered yet."
        return Verdict("blank", 0.0, 0, "" if origin in ("", key.name) else waiting), []
    problems = [_problem(key, outcome, case.expected) for case, outcome in pairs]
    passed = [not problem for problem in problems]
    if all(passed):
        return Verdict("correct", 1.0, len(passed)), passed

    share, feedback = _share(key.cases, passed), ""
    for i, credit in enumerate(key.credit):
        if not any(_problem(key, outcome, case.mistakes[i]) for case, outcome in pairs):
            share, feedback = share if credit is None else credit, key.feedback[i]
            break
    first = passed.index(False)
    status = "error" if "error" in outcomes[first] else "wrong"
    call = key.cases[first].call
    failing = call | {"seeds": call["seeds"][outcomes[first].get("run", 0) :]}
    return Verdict(status, share, sum(passed), problems[first], feedback, failing), passed


def describe(call: Call) -> str:
    """The inputs of a call as a student would write them, with long ones abridged."""
    values = arguments(call)
    lines = [f"{k} = {_show(v)}" for k, v in values.items() if k != "rng" or not call["seeds"]]
    if call["seeds"]:
        lines.append(f"rng = np.random.default_rng({call['seeds'][0]})")
    return "\n".join(lines)


def _problem(key: Key, outcome: Outcome, reference: Reference) -> str:
    if "error" in outcome:
        same = outcome["error"] == reference.error
        return "" if same else f"Your function stopped with {outcome['message']}."
    try:
        answers = answers_in(outcome, key.summary)
    except Mismatch as problem:
        return "" if reference.error == "form" else str(problem)
    if reference.error:
        return "It raised no error."
    # Finding the names takes longer than comparing, and most answers are right.
    return difference(answers, reference) and difference(
        answers, reference, namer(key.parts, key.summary)
    )


def _share(cases: list[Case], passed: list[bool]) -> float:
    """The share of unseen inputs passed, beyond those that one constant answer would pass."""
    secret = [(case, ok) for case, ok in zip(cases, passed, strict=True) if case.secret]
    if not any(ok for _, ok in secret):
        return 0.0
    constant = 0
    if secret[0][0].expected.moments is None:
        for guess in cases:
            hits = sum(not difference([guess.expected.example], c.expected) for c, _ in secret)
            # An answer that fits only its own secret input could not have been guessed.
            if hits > guess.secret:
                constant = max(constant, hits)
    # Some case has failed, perhaps a public one, so this is never full marks.
    right = min(sum(ok for _, ok in secret), len(secret) - 1)
    return (right - constant) / (len(secret) - constant) if right > constant else 0.0


def _show(value: Any) -> str:
    if hasattr(value, "_travelled"):
        source, names = value._travelled
        data = {k: v for k, v in names.items() if not isinstance(v, type(sys))}
        where = "".join(f"\n  where {name} = {_show(item)}" for name, item in data.items())
        return (source if source.startswith("lambda") else f"the function\n{source}") + where
    if hasattr(value, "to_string"):
        return f"a {type(value).__name__} of {len(value)} rows\n{value.to_string(max_rows=8)}"
    with np.printoptions(threshold=30, edgeitems=3, precision=8, linewidth=88):
        text = getattr(value, "__name__", None) or repr(value)
    return text if len(text) <= 800 else text[:800] + " ..."
