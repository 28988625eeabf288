"""Grade a class: from an export of submissions to marks, pages and a filled-in gradebook."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from course_lib.exercises import ExerciseSet

from .intake.gradebook import Gradebook
from .intake.matching import Matches
from .intake.owners import Submission, identify
from .intake.sheet import as_csv, replace
from .intake.table import numeral
from .intake.unpack import File, unpack
from .marking import Limits, Run, mark_all
from .results.folder import UPLOAD, claim
from .results.manual import ManualMarks
from .results.pages import Pages
from .results.scores import Score, score
from .seed import secret_seed

_BY_HAND = "Add a better file and run again, or give the `total` in `marks.csv`."
REMEDIES = {
    "unmatched": "In `matches.csv`, type the student's ID under `student`, or `no` under `use`.",
    "several_attempts": "In `matches.csv`, type `yes` under `use` for the file that counts.",
    "missing": "If there is a mark to give, even 0, type it as the `total` in `marks.csv`.",
    "unreadable": _BY_HAND,
    "wrong_assignment": _BY_HAND,
    "review": "In `marks.csv`, type the points, or `ok` to accept the automatic mark.",
    "unmarked": "Read the answers in `written`, and type the points in `marks.csv`.",
}


@dataclass(frozen=True)
class Graded:
    """``upload`` is the filled-in gradebook, if there is one."""

    run: Run
    scores: list[Score]
    summary: str
    notes: list[str]
    upload: Path | None


def grade(
    exercises: ExerciseSet,
    sources: Sequence[Path],
    out: Path,
    *,
    gradebook: Gradebook | None = None,
    latest: bool = False,
    encoding: str | None = None,
    limits: Limits | None = None,
    workers: int | None = None,
    progress: bool = True,
    isolate: bool = True,
) -> Graded:
    """Bring everything in ``out`` up to date, running only the submissions that need it."""
    limits, records = limits or Limits(), out / "records"
    inputs = [*sources, *([gradebook.table.path] if gradebook else [])]
    for path in inputs:
        if not path.exists():
            raise ValueError(f"There is no folder or zip {path}.")
    if not exercises._questions:
        raise ValueError(f"{exercises._name} has no questions.")
    claim(out, exercises._name, inputs)
    submissions, ignored = _collect(exercises, sources, out / "copies", gradebook, limits)
    # A slip in either sheet is reported now, not after the marking.
    Matches(out / "matches.csv", encoding)
    ManualMarks(out / "marks.csv", [], encoding)
    run = mark_all(
        exercises,
        {one.key: one.file.copy for one in submissions if not one.file.problem},
        seed=secret_seed(exercises),
        records=records,
        workers=workers,
        limits=limits,
        hide=[*inputs, out],
        progress=progress,
        isolate=isolate,
    )

    # They are read again, in case the instructor went on typing meanwhile.
    matches = Matches(out / "matches.csv", encoding)
    students = matches.students(submissions, gradebook.roster if gradebook else None, latest=latest)
    manual = ManualMarks(out / "marks.csv", students, encoding)
    scores = [score(student, exercises, records, manual) for student in students]
    semicolons = gradebook is not None and gradebook.table.delimiter == ";"
    delimiter = manual.sheet.delimiter or (";" if semicolons else ",")
    _save_marks(manual, scores, exercises, delimiter, records)
    matches.sheet.save(matches.rows(), matches.sheet.delimiter or delimiter, records)
    _save_grades(out / "grades.csv", scores, exercises)

    final = [one for one in scores if one.status == "ok"]
    summary = f"{len(final)} of {len(scores)} students have a final mark."
    notes = matches.sheet.notes + manual.sheet.notes
    if unused := len(manual.unused()):
        notes.append(f"Rows at the end of marks.csv for answers that changed or went: {unused}.")
    for stale in out.glob(f"{UPLOAD}.*"):
        stale.unlink()
    upload = None
    if gradebook:
        totals = {s.student.person: s.total.points or 0.0 for s in final if s.student.person}
        content, count, replaced = gradebook.filled(totals)
        upload = out / f"{UPLOAD}{gradebook.table.path.suffix or '.csv'}"
        replace(upload, content)
        summary += f' The gradebook has {count} of them under "{gradebook.heading}".'
        notes += gradebook.notes + replaced
    Pages(out, exercises, scores).write(
        summary=summary,
        isolation=run.isolation,
        notes=notes,
        ignored=ignored + [one.file for one in matches.declined],
        remedies=REMEDIES,
        waiting=Counter(i.question for s in scores for i in s.items.values() if i.pending),
    )
    return Graded(run, scores, summary, notes, upload)


def _collect(
    exercises: ExerciseSet,
    sources: Sequence[Path],
    copies: Path,
    gradebook: Gradebook | None,
    limits: Limits,
) -> tuple[list[Submission], list[File]]:
    submissions, ignored = identify(
        unpack(sources, copies, limits.file_mb),
        lambda name: bool(gradebook and gradebook.roster.find(name)),
        {file.name for file in exercises._files},
    )
    if not submissions:
        raise ValueError(f"There are no submissions in {', '.join(map(str, sources))}.")
    for path in set(copies.iterdir()) - {one.file.copy for one in submissions}:
        if path.is_file():
            path.unlink()
    return submissions, ignored


def _save_marks(
    manual: ManualMarks, scores: list[Score], exercises: ExerciseSet, delimiter: str, backup: Path
) -> None:
    """Cases for review, then written answers as their pages list them, then all the rest."""
    written = [q._name for q in exercises._questions if q not in exercises._code]
    items = [(s.student, item) for s in scores for item in [*s.items.values(), s.total] if item.ref]
    items.sort(
        key=lambda pair: (
            written.index(pair[1].question)
            if pair[1].question in written
            else (-1 if pair[1].reason else len(written))
        )
    )
    manual.sheet.save(manual.rows(items, "," if delimiter == ";" else "."), delimiter, backup)


def _save_grades(path: Path, scores: list[Score], exercises: ExerciseSet) -> None:
    names = [question._name for question in exercises._questions]
    rows = (
        [
            one.student.label,
            *(numeral(one.items[name].points) if one.items else "" for name in names),
            *(numeral(one.total.points), numeral(one.total.out_of), one.status),
        ]
        for one in scores
    )
    text = as_csv(["student", *names, "total", "out_of", "status"], rows)
    # Excel needs the byte-order mark to show accents; some scripts trip on it.
    replace(path, text.encode("utf-8" if text.isascii() else "utf-8-sig"))
