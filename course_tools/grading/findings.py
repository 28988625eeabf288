"""From what came back for one question to its mark, and to any reason for doubting that mark."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from course_lib.exercises._forbidden import described
from course_lib.exercises._judge import judge
from course_lib.exercises._key import Key
from course_lib.exercises._outline import Entry
from course_lib.exercises._paste import as_code
from course_lib.exercises._plain import decode

from .records import Mark
from .running.supervisor import Transcript

BLANK = "Not answered."
# Errors that may come from the marking room rather than from the student's understanding.
_CIRCUMSTANTIAL = re.compile(
    r"Import|ModuleNotFound|FileNotFound|Permission|OSError|URLError|Connection|Stdin|EOF|Memory"
)


@dataclass(frozen=True)
class Finding:
    """A mark, with what decides whether the answer deserves another run.

    ``reads`` has the names that the answer needs, and ``reused`` says that one may have had another
    meaning earlier; ``restored``, that the mark is for such a meaning. ``attempted`` is false if
    the answer is blank, always fails or never varies.
    """

    mark: Mark
    reads: frozenset[str] = frozenset()
    reused: bool = False
    restored: bool = False
    attempted: bool = False

    @property
    def right(self) -> bool:
        return self.mark.status == "correct"

    @property
    def settled(self) -> bool:
        return self.right and not self.mark.review

    def marked(self, **changes: Any) -> "Finding":
        return replace(self, mark=replace(self.mark, **changes))


def assess(
    key: Key | Entry,
    out_of: float,
    transcript: Transcript,
    judged: Callable[[Any, dict[str, Any], Mark], Finding] | None = None,
) -> Finding:
    """Judge one question of a run. ``judged`` marks one version; by default, of a function."""
    judge_one: Callable[..., Finding] = judged or _judged
    zero = Mark(points=0.0, out_of=out_of, status="missing")
    if key.name in transcript.stopped:
        status, reason = transcript.stopped[key.name]
        feedback = f"Your {'function' if isinstance(key, Key) else 'code'} was stopped: {reason}."
        return Finding(
            replace(zero, status=status, feedback=feedback, review=f"Stopped: {reason}.")
        )
    answer = transcript.answers[key.name]
    try:
        found = _choose(answer, [judge_one(key, version, zero) for version in answer["versions"]])
        found = replace(found, reads=frozenset(answer["reads"]), reused=bool(answer["reused"]))
        review = found.mark.review or ("" if found.right else _doubt(answer, found, transcript))
        if found.mark.status == "missing" and (failure := first_failure(transcript)):
            review += f" {failure}"
        return found.marked(feedback=clean(found.mark.feedback), review=clean(review))
    except Exception as error:  # One student's strange answer must not stop the class.
        review = f"Cannot judge the answer: {error!r:.200}"
        return Finding(replace(zero, status="error", review=review))


def clean(text: str) -> str:
    """Text from a student's process, made fit for a file."""
    return text[:2000].encode(errors="replace").decode()


def _choose(answer: dict[str, Any], findings: list[Finding]) -> Finding:
    """Among the versions of an answer, of which the first is the one that the notebook leaves.

    An earlier one counts without asking only if no other runs at all, so that nobody gains by
    offering several.
    """
    pairs, last = list(zip(answer["versions"], findings, strict=True)), findings[0]
    if last.right or len(pairs) == 1:
        return last
    running = [(version, found) for version, found in pairs if _answers(version)]
    version, best = max(running or pairs, key=lambda pair: pair[1].mark.points)
    alone = len({json.dumps(version.get("outcomes")) for version, _ in running}) == 1
    if best is last:
        return last
    before = f"as it stood before {version['before']}"
    told = replace(best, restored=True).marked(
        feedback=f"It was marked {before} reused a name. {best.mark.feedback}".strip()
    )
    if alone and not (version["redefined"] or answer["more"]):
        return told
    if best.mark.points <= last.mark.points:
        return last
    worth = f"Marked {before}, it earns {best.mark.points:g}"
    if version["redefined"]:
        return last.marked(review=f"It is defined more than once, and the last counts. {worth}.")
    return told.marked(review=f"{worth}. As the notebook ends, it earns {last.mark.points:g}.")


def _judged(key: Key, version: dict[str, Any], zero: Mark) -> Finding:
    if (outcomes := version.get("outcomes")) is None:
        feedback = f"No function named `{key.name}` was defined."
        review = "It is not defined: deleted, renamed, or in a cell with a syntax error."
        return Finding(replace(zero, feedback=feedback, review=review))
    if (used := version["forbidden"]) in key.forbid:
        used = described(used)
        feedback = f"Your function uses {used}, which you were asked to do without."
        mark = replace(zero, status="forbidden", feedback=feedback, review=f"It uses {used}.")
        return Finding(mark, attempted=True)
    for case, outcome in zip(key.cases, outcomes, strict=True):
        if "error" not in outcome and len(outcome["answers"]) != max(len(case.call["seeds"]), 1):
            raise ValueError("the wrong number of answers came back")
    verdict = judge(key, outcomes)
    errors = sorted({outcome["error"] for outcome in outcomes if "error" in outcome})
    review = ""
    if cause := next(filter(_CIRCUMSTANTIAL.search, errors), ""):
        review = f"It raised {cause[:60]}, which may not happen on the student's computer."
    elif "NameError" in errors:
        review = "It uses a name that was not defined, perhaps by a cell that failed or is gone."
    mark = replace(
        zero,
        points=round(verdict.share * zero.out_of, 2) if verdict.share < 1 else zero.out_of,
        status=verdict.status,
        feedback=verdict.message or (BLANK if verdict.status == "blank" else ""),
        failing_input=as_code(key.name, verdict.failing) if verdict.failing else "",
        mistake=verdict.mistake,
        review=review,
    )
    return Finding(mark, attempted=bool(verdict.share or verdict.mistake or _varies(key, outcomes)))


def _doubt(answer: dict[str, Any], found: Finding, transcript: Transcript) -> str:
    if answer["damaged"]:
        return f"A definition that it needs went wrong ({answer['damaged']})."
    if answer["more"]:
        return "The names that it needs are reused too often to try every meaning."
    if answer["misfit"]:
        return "The solution does not take the arguments that it is given."
    if transcript.skipped and found.mark.status != "blank":
        return "It failed, and part of the notebook had to be skipped."
    return ""


def first_failure(transcript: Transcript) -> str:
    """The first statement that failed for want of something that the student may have had."""
    return next(filter(_CIRCUMSTANTIAL.search, transcript.failures), "")


def _answers(version: dict[str, Any]) -> bool:
    return "value" in version or any("answers" in one for one in version.get("outcomes", ()))


def _varies(key: Key, outcomes: list[dict[str, Any]]) -> bool:
    """Do the unseen inputs get different numbers? Zeros of different shapes are all one answer."""
    pairs = zip(key.cases, outcomes, strict=True)
    answers = [
        outcome["answers"][0] for case, outcome in pairs if case.secret and "answers" in outcome
    ]
    return len({frozenset(_values(decode(answer))) for answer in answers} - {frozenset()}) > 1


def _values(answer: Any) -> set[Any]:
    if isinstance(answer, dict | list | tuple):
        return set().union(*map(_values, answer.values() if isinstance(answer, dict) else answer))
    entries = np.ravel(answer)[:1000].tolist()
    return {str(x) for x in entries if x is not None and x == x}
