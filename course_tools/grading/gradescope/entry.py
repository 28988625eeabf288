"""Mark the one submission in a Gradescope container, and write results/results.json."""

import json
import tempfile
from pathlib import Path
from typing import Any

from course_lib.exercises import ExerciseSet, load

from ..intake.owners import Owner, Submission, candidates
from ..intake.unpack import unpack
from ..marking import Limits, mark_all
from ..records import Record
from ..results.scores import record_of
from . import VERSION


def main(root: Path) -> None:
    """A fault here writes no results, which Gradescope shows as an error and not as a zero."""
    settings = json.loads((root / "source" / "settings.json").read_text(encoding="utf-8"))
    if settings["version"] != VERSION:
        raise ValueError("This bundle was made by a newer course_lib. Make it again.")
    exercises = load(root / "source" / "assignment" / settings["assignment"])
    with tempfile.TemporaryDirectory() as scratch:
        results = _results(exercises, root, Path(scratch), settings)
    (root / "results").mkdir(exist_ok=True)
    text = json.dumps(results | {"output_format": "text", "stdout_visibility": "hidden"}, indent=1)
    (root / "results" / "results.json").write_text(text, encoding="utf-8")


def _results(
    exercises: ExerciseSet, root: Path, scratch: Path, settings: dict[str, Any]
) -> dict[str, Any]:
    limits, records = Limits(**settings["limits"]), scratch / "records"
    files = unpack([root / "submission"], scratch / "copies", limits.file_mb)
    attempt = [Submission(file, Owner("plain", "", "")) for file in files]
    found = candidates(attempt, {file.name for file in exercises._files})
    if len(found) != 1:
        names = ", ".join(one.file.name for one in found) or "none"
        return _refusal(f"Hand in exactly one notebook or script. Found: {names}.")
    (one,) = found
    if not one.file.problem:
        run = mark_all(
            exercises,
            {one.key: one.file.copy},
            seed=settings["seed"],
            records=records,
            limits=limits,
            hide=[root / "source", root / "results", root / "submission"],
            progress=False,
        )
        print(run.isolation.description)
    record = record_of(one, records)
    if record.status not in ("ok", "review"):
        return _refusal(" ".join(record.review))
    written = len(exercises._questions) > len(exercises._code)
    received = f"{one.file.name} was run." + " Written answers are marked separately." * written
    tests = [_test("File received", received, status="passed", visibility="visible")]
    tests += [test | {"visibility": settings["visibility"]} for test in _tests(exercises, record)]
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
    for question in exercises._code:
        mark = record.marks[question._name]
        failing = mark.failing_input and f"An input on which it fails:\n{mark.failing_input}"
        output = "\n\n".join(filter(None, [mark.mistake, mark.feedback, failing]))
        name = f"{question._number}. {question._title}"
        tests.append(_test(name, output or "Correct.", score=mark.points, max_score=mark.out_of))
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
