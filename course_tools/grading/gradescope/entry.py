"""Mark the one submission in a Gradescope container, and write results/results.json."""

import json
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from course_lib.exercises import ExerciseSet, load

from ..intake.owners import Owner, Submission, candidates
from ..intake.unpack import unpack
from ..marking import Limits, mark_all
from ..records import Record
from ..results.scores import record_of
from ..running.limits import MEGABYTE
from . import OWN_MB, VERSION

_MEMORY_LIMITS = [
    Path("/sys/fs/cgroup", name) for name in ("memory.max", "memory/memory.limit_in_bytes")
]


def main(root: Path) -> Record:
    """A fault here writes no results, which Gradescope shows as an error and not as a zero."""
    settings = json.loads((root / "source" / "settings.json").read_text(encoding="utf-8"))
    if settings["version"] != VERSION:
        raise ValueError("This bundle was made by a newer course_lib. Make it again.")
    exercises = load(root / "source" / "assignment" / settings["assignment"])
    with tempfile.TemporaryDirectory() as scratch:
        record = _mark(exercises, root, Path(scratch), settings)
    results = _results(exercises, record, settings["visibility"])
    (root / "results").mkdir(exist_ok=True)
    text = json.dumps(results | {"output_format": "text", "stdout_visibility": "hidden"}, indent=1)
    (root / "results" / "results.json").write_text(text, encoding="utf-8")
    return record


def _mark(exercises: ExerciseSet, root: Path, scratch: Path, settings: dict[str, Any]) -> Record:
    """The record of the submission, under the name of its file."""
    limits, records = _within_container(Limits(**settings["limits"])), scratch / "records"
    files = unpack([root / "submission"], scratch / "copies", limits.file_mb)
    attempt = [Submission(file, Owner("plain", "", "")) for file in files]
    found = candidates(
        attempt, {file.name for file in exercises._files}, {q._name for q in exercises._automatic}
    )
    if len(found) != 1:
        names = ", ".join(one.file.name for one in found) or "none"
        reason = f"Hand in exactly one notebook or script. Found: {names}."
        return Record(key="", status="unreadable", marks={}, written={}, review=(reason,))
    (one,) = found
    if not one.file.problem:
        run = mark_all(
            exercises,
            {one.key: one.file.copy},
            seed=settings["seed"],
            records=records,
            helpers={one.key: one.modules},
            limits=limits,
            hide=[root / "source", root / "results", root / "submission"],
            progress=False,
        )
        print(run.isolation.description)
    return replace(record_of(one, records), key=one.file.name)


def _within_container(limits: Limits) -> Limits:
    """Stop a greedy answer ourselves, before Gradescope kills the autograder for it."""
    for path in _MEMORY_LIMITS:
        with suppress(OSError, ValueError):
            room = int(path.read_text(encoding="utf-8")) // MEGABYTE - OWN_MB
            return replace(limits, memory_mb=min(limits.memory_mb, max(room, 100)))
    return limits


def _results(exercises: ExerciseSet, record: Record, visibility: str) -> dict[str, Any]:
    if record.status not in ("ok", "review"):
        return _refusal(" ".join(record.review))
    written = bool(exercises._written)
    received = f"{record.key} was run." + " Written answers are marked separately." * written
    tests = [_test("File received", received, status="passed", visibility="visible")]
    tests += [test | {"visibility": visibility} for test in _tests(exercises, record)]
    return {
        "score": round(sum(mark.points for mark in record.marks.values()), 2),
        "tests": tests,
        "extra_data": {"status": record.status},
    }


def _tests(exercises: ExerciseSet, record: Record) -> list[dict[str, Any]]:
    tests = []
    if record.review:
        reasons = "\n".join(
            ["The mark is provisional until your instructor looks.", *record.review]
        )
        tests.append(_test("NEEDS REVIEW", reasons, status="failed"))
    for question in exercises._automatic:
        mark = record.marks[question._name]
        failing = mark.failing_input and f"An input on which it fails:\n{mark.failing_input}"
        words, link = exercises._reading(question) if mark.status != "correct" else ("", "")
        reading = words and f"See {words}. {link}".strip()
        parts = ["Correct." * (mark.status == "correct"), mark.follow_through, mark.mistake]
        output = "\n\n".join(filter(None, [*parts, mark.feedback, failing, reading]))
        name = f"{question._number}. {question._title}" + " (bonus)" * question._bonus
        out_of = 0 if question._bonus else mark.out_of
        status = "passed" if mark.status == "correct" else "failed"
        tests.append(_test(name, output, score=mark.points, max_score=out_of, status=status))
    if record.notes:
        tests.append(_test("When your notebook ran", "\n".join(record.notes)))
    return tests


def _refusal(reason: str) -> dict[str, Any]:
    """Shown at once, while the student can still hand in again."""
    test = _test("NOT MARKED: hand in again", reason, status="failed", visibility="visible")
    return {"score": 0, "output": reason, "tests": [test], "extra_data": {"status": "not_marked"}}


def _test(name: str, output: str, **fields: Any) -> dict[str, Any]:
    return {"name": name, "output": output, "name_format": "text", "output_format": "text"} | fields


if __name__ == "__main__":
    main(Path.cwd())
