"""Grade a class: from an export of submissions to marks, pages and a filled-in gradebook."""

from dataclasses import replace
from pathlib import Path

from course_lib.exercises import ExerciseSet

from .graded import GradedFolder, Outputs
from .inputs import Inputs, Settings, keep, read_inputs, write_inputs
from .intake.gradebook import Gradebook
from .intake.matching import Matches
from .intake.owners import identify
from .intake.unpack import unpack
from .marking import Run, mark_all
from .results.folder import claim
from .results.late import Clock
from .results.manual import ManualMarks, keep_answers
from .seed import secret_seed


def grade(
    exercises: ExerciseSet,
    settings: Settings,
    out: Path,
    *,
    workers: int | None = None,
    progress: bool = True,
) -> tuple[Run, Outputs]:
    """Bring everything in ``out`` up to date, running only the submissions that need it."""
    gradebook = settings.read_gradebook(exercises, settings.gradebook)
    settings.read_groups(gradebook, settings.groups)
    books = [settings.gradebook] if settings.gradebook else []
    lists = [settings.groups] if settings.groups else []
    for path in settings.sources:
        if not path.exists():
            raise ValueError(f"There is no folder or zip {path}.")
    if not exercises._questions:
        raise ValueError(f"{exercises._name} has no questions.")
    if not exercises._out_of:
        raise ValueError(f"{exercises._name} has only bonus questions, so it is out of nothing.")
    claim(out, exercises._name, [*settings.sources, *books])
    # A slip in either sheet is reported now, not after the marking.
    matches = Matches(out / "matches.csv", settings.encoding)
    ManualMarks(out / "marks.csv", [], settings.encoding)
    inputs = _collect(exercises, settings, out, gradebook, matches)
    write_inputs(out, inputs)
    keep(out, "assignment", [settings.assignment, *exercises._files])
    keep(out, "gradebook", books)
    keep(out, "groups", lists)
    keep_answers(out / "records", exercises)
    run = mark_all(
        exercises,
        {one.key: one.file.copy for one in inputs.submissions if not one.file.problem},
        seed=secret_seed(exercises),
        records=out / "records",
        helpers={one.key: one.modules for one in inputs.submissions if one.helpers},
        workers=workers,
        limits=settings.limits,
        hide=[*settings.sources, *books, *lists, out],
        progress=progress,
        isolate=settings.isolate,
    )
    inputs = replace(
        inputs, finished=True, isolated=run.isolation.complete, isolation=run.isolation.description
    )
    write_inputs(out, inputs)
    return run, GradedFolder(out, exercises, inputs).write()


def _collect(
    exercises: ExerciseSet,
    settings: Settings,
    out: Path,
    gradebook: Gradebook | None,
    matches: Matches,
) -> Inputs:
    copies, earlier = out / "copies", read_inputs(out)
    submissions, ignored = identify(
        unpack(settings.sources, copies, settings.limits.file_mb),
        lambda name: bool(gradebook and gradebook.roster.find(name)),
        {file.name for file in exercises._files},
        {question._name for question in exercises._automatic},
    )
    if not submissions:
        raise ValueError(f"There are no submissions in {', '.join(map(str, settings.sources))}.")
    submissions = matches.filed(submissions, earlier.submissions if earlier else [])
    # A policy that cannot be applied is refused before it is remembered.
    Clock(settings.policy, submissions, gradebook.roster if gradebook else None)
    used = {file.copy for one in submissions for file in (one.file, *one.helpers, *one.papers)}
    for path in set(copies.iterdir()) - used:
        if path.is_file():
            path.unlink()
    return Inputs(settings=settings, submissions=submissions, ignored=[f.name for f in ignored])
