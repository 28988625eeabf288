"""Mark an answer that is a value, and notice one that may rest on an earlier slip."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from typing import Any

from course_lib.exercises import _source
from course_lib.exercises._outline import Entry
from course_lib.exercises._wording import literal, remark

from .findings import BLANK, Finding, assess
from .records import Mark
from .running import statements
from .running.supervisor import Transcript


def assess_value(entry: Entry, out_of: float, transcript: Transcript) -> Finding:
    """Judge one value of a run."""
    found = assess(entry, out_of, transcript, _judged)
    computed = entry.expected is not None and entry.expected.form != "choice"
    if found.mark.status == "wrong" and not found.mark.review and computed and transcript.failures:
        return found.marked(review=f"It is wrong, and a cell failed. {transcript.failures[0]}")
    return found


def with_slips_noted(
    marks: dict[str, Mark], values: Collection[str], code: list[tuple[str, str]]
) -> dict[str, Mark]:
    """Ask a person about each wrong value that was worked out from another wrong answer."""
    wrong = [name for name, mark in marks.items() if mark.status != "correct"]
    if not any(name in values for name in wrong[1:]):
        return marks
    origins, noted = _origins(code, wrong), dict(marks)
    for name in values:
        slips = sorted(origins.get(name, set()) - {name})
        if slips and marks[name].status == "wrong" and not marks[name].review:
            doubt = f"It is worked out from `{slips[0]}`, which is wrong: it may follow from that."
            noted[name] = replace(marks[name], review=doubt)
    return noted


def _origins(code: list[tuple[str, str]], answers: Collection[str]) -> dict[str, set[str]]:
    """For each name that the notebook binds, those of ``answers`` that went into it."""
    origins: dict[str, set[str]] = {}
    for source in (part for _, cell in code for part in statements.split(cell, str)):
        with suppress(SyntaxError, ValueError, RecursionError, MemoryError):
            inherited = set().union(*(origins.get(name, ()) for name in _source.free_in(source)))
            for name in _source.bound_in(source):
                origins[name] = inherited | ({name} if name in answers else set())
    return origins


def _judged(entry: Entry, version: dict[str, Any], zero: Mark) -> Finding:
    assert entry.expected
    if version.get("blank"):
        return Finding(replace(zero, status="blank", feedback=BLANK))
    if "problem" in version:
        problem = str(version["problem"])
        review = f"It is not in the form asked for. {problem}"
        return Finding(replace(zero, status="wrong", feedback=problem, review=review))
    if "value" not in version:
        feedback = f"No variable named `{entry.name}` was given a value."
        review = "It is not defined: deleted, renamed, or in a cell that failed."
        return Finding(replace(zero, feedback=feedback, review=review))
    answer = entry.expected.read(version["value"])
    if entry.expected.accepts(answer):
        return Finding(replace(zero, status="correct", points=zero.out_of))
    mistake = entry.expected.mistake(answer)
    seen = "" if mistake else remark(entry.expected, answer)
    feedback = f"Your answer, `{literal(answer, 6)}`, is not right. {seen}".strip()
    return Finding(replace(zero, status="wrong", feedback=feedback, mistake=mistake))
