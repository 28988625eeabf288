"""``course grade``, ``course sample`` and ``course gradescope``."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .teaching import open_set

if TYPE_CHECKING:
    from course_lib.exercises import ExerciseSet

    from ..grading.graded import Outputs
    from ..grading.marking import Limits, Run

_LIMITS = {
    "seconds": "time for one statement or question; default: 30",
    "total_seconds": "time for one submission; default: 300",
    "memory_mb": "memory for one submission; default: 2048",
    "output_mb": "printed output of one submission; default: 10",
    "file_mb": "size of one file; default: 50",
}
_SYSTEMS = ("canvas", "moodle", "blackboard", "brightspace")
_MOST_LISTED = 10


def register(subparsers: Any) -> None:
    """Add the commands that mark a class."""
    grade = subparsers.add_parser("grade", help="mark a class and fill in the gradebook")
    sample = subparsers.add_parser("sample", help="generate a synthetic class to practise on")
    bundle = subparsers.add_parser("gradescope", help="make a Gradescope autograder")
    for parser, run in ((grade, _grade), (sample, _sample), (bundle, _gradescope)):
        parser.add_argument("assignment", type=Path, help="the set's .py source")
        parser.set_defaults(run=run)

    grade.add_argument("submissions", type=Path, nargs="+", help="folders or zips of submissions")
    grade.add_argument("--out", type=Path, required=True, help="the folder for this assignment")
    grade.add_argument(
        "--latest", action="store_true", help="use last attempts, where times are given"
    )
    grade.add_argument("--encoding", help="of tables that are not Unicode; default: cp1252")
    grade.add_argument("--workers", type=int, help="default: one for each core, up to 8")
    grade.add_argument("--no-isolation", action="store_true", help="allow files and the network")
    book = grade.add_argument_group("gradebook")
    book.add_argument("--gradebook", type=Path, metavar="FILE", help="your exported gradebook")
    book.add_argument("--column", help="the column to fill; default: the assignment's title")
    book.add_argument("--id-column", help="the column that identifies students, if unusual")
    book.add_argument("--out-of", type=float, metavar="N", help="scale its marks to this maximum")
    book.add_argument(
        "--scale",
        action="append",
        metavar="ITEM=PERCENT",
        help="for a Moodle scale: Pass=50; repeat",
    )
    book.add_argument("--groups", type=Path, metavar="FILE", help="who is in which group, or none")
    late = grade.add_argument_group("late work", "The folder remembers these, and --groups.")
    late.add_argument(
        "--late-rate", type=float, metavar="PERCENT", help="of the maximum, lost a day"
    )
    late.add_argument("--grace", type=float, metavar="HOURS", help="before any is lost; default: 0")
    late.add_argument(
        "--due", metavar="TIME", help='for Blackboard or Brightspace: "2030-01-31 23:59"'
    )
    late.add_argument(
        "--extension", action="append", metavar="STUDENT=DAYS", help="repeat for each"
    )

    sample.add_argument("--out", type=Path, default=Path("sample"), help="default: sample")
    sample.add_argument("--lms", choices=_SYSTEMS, default="canvas")
    sample.add_argument(
        "--messy", action="store_true", help="add groups, late work and more troubles"
    )
    sample.add_argument("--students", type=int, default=12, help="default: 12; --messy needs 24")
    sample.add_argument("--seed", type=int, default=1, help="default: 1")

    default = Path("autograder.zip")
    bundle.add_argument("--out", type=Path, default=default, help=f"default: {default}")
    bundle.add_argument(
        "--visibility",
        choices=("after_published", "after_due_date", "visible", "hidden"),
        default="after_published",
        help="when students see marks and feedback; default: after_published",
    )
    for parser in (grade, bundle):
        limits = parser.add_argument_group("limits")
        for name, text in _LIMITS.items():
            limits.add_argument(f"--{name.replace('_', '-')}", type=float, metavar="N", help=text)


def _limits(arguments: argparse.Namespace) -> "Limits":
    from ..grading.marking import Limits

    return Limits(**{k: v for k in _LIMITS if (v := getattr(arguments, k)) is not None})


def _grade(arguments: argparse.Namespace) -> None:
    from ..grading.grade import grade
    from ..grading.inputs import Settings

    exercises = open_set(arguments.assignment)
    options = {name: getattr(arguments, name) for name in ("column", "id_column", "out_of")}
    given = [*options.values(), arguments.scale, arguments.groups]
    if not arguments.gradebook and any(value is not None for value in given):
        raise ValueError("--column, --id-column, --out-of, --scale and --groups need --gradebook.")
    settings = Settings(
        assignment=arguments.assignment,
        sources=tuple(arguments.submissions),
        gradebook=arguments.gradebook,
        scale=tuple(arguments.scale or ()),
        **_remembered(arguments),
        latest=arguments.latest,
        encoding=arguments.encoding,
        limits=_limits(arguments),
        isolate=not arguments.no_isolation,
        **options,
    )
    try:
        run, outputs = grade(exercises, settings, arguments.out, workers=arguments.workers)
    except KeyboardInterrupt:
        print("Stopped. Run the same command to carry on from here.", file=sys.stderr)
        raise
    _tell(run, outputs, arguments.out)
    _warn_of_practice(exercises)


def _warn_of_practice(exercises: "ExerciseSet") -> None:
    if exercises._values and not exercises._graded:
        print(
            f"Warning: {exercises._name} says graded=False, so its notebook tells students whether "
            "each value is right. If the marks count, set graded=True and release it again.",
            file=sys.stderr,
        )


def _remembered(arguments: argparse.Namespace) -> dict[str, Any]:
    """The policy and the groups. A flag left off a regrade must not quietly change marks."""
    from ..grading.inputs import kept, read_inputs
    from ..grading.results.late import Policy, extension

    earlier = read_inputs(arguments.out)
    policy, groups = (
        (earlier.settings.policy, earlier.settings.groups) if earlier else (Policy(), None)
    )
    if groups and not groups.exists():
        groups = kept(arguments.out, "groups", groups)
    if arguments.groups:
        groups = None if arguments.groups == Path("none") else arguments.groups
    given = {"rate": arguments.late_rate, "grace": arguments.grace, "due": arguments.due}
    days = policy.extensions | dict(map(extension, arguments.extension or ()))
    policy = replace(
        policy,
        extensions={student: count for student, count in days.items() if count},
        **{name: value for name, value in given.items() if value is not None},
    )
    return {"policy": policy, "groups": groups}


def _tell(run: "Run", outputs: "Outputs", out: Path) -> None:
    from ..grading.graded import REMEDIES

    print(run.isolation.description)
    print(f"Files run: {run.marked}. Unchanged since the last run: {run.reused}.")
    print(f"\n{outputs.summary}")
    for status, remedy in REMEDIES.items():
        if names := [one.student.label for one in outputs.marks.scores if one.status == status]:
            print(f"\n{status} ({len(names)}). {remedy}")
            if status != "unmarked":
                _list(names)
    labels = {one.key: s.student.label for s in outputs.marks.scores for one in s.student.files}
    if run.changes:
        print(f"\nMarks that this run changed ({len(run.changes)})")
        _list(
            [
                f"{labels.get(one.key, one.key)}, {one.question}: {one.before:g} became "
                f"{one.after:g} ({one.reason})"
                for one in run.changes
            ]
        )
    if outputs.notes:
        print("\nNotes")
        _list(outputs.notes)
    print(f"\nReport:    {out / 'report.html'}\nMarks:     {out / 'grades.csv'}")
    if any(one.status in REMEDIES for one in outputs.marks.everyone):
        quote = '"' * (" " in str(out))
        print(f"Next:      course mark {quote}{out}{quote}")
    for path, instruction in outputs.uploads.items():
        print(f"To upload: {path}\n           {instruction}")


def _list(lines: list[str]) -> None:
    for line in lines[:_MOST_LISTED]:
        print(f"  {line.replace('`', '')}")
    if len(lines) > _MOST_LISTED:
        print(f"  and {len(lines) - _MOST_LISTED} more in the report")


def _sample(arguments: argparse.Namespace) -> None:
    from ..grading.sample import write_sample

    exercises, out, size = open_set(arguments.assignment), arguments.out, arguments.students
    write_sample(
        exercises, out, system=arguments.lms, size=size, seed=arguments.seed, messy=arguments.messy
    )
    print(f"Wrote a synthetic class of {size}: {out / 'submissions.zip'}, {out / 'gradebook.csv'}")
    print(f"{out / 'README.txt'} says what is the matter with whom.")


def _gradescope(arguments: argparse.Namespace) -> None:
    from ..grading.gradescope.bundle import write_bundle

    exercises = open_set(arguments.assignment)
    if exercises._graded and exercises._values and arguments.visibility == "visible":
        raise ValueError(
            "With --visibility visible, students could find each value by handing in again and "
            "again. Use after_due_date or after_published."
        )
    advice = write_bundle(
        exercises, arguments.out, visibility=arguments.visibility, limits=_limits(arguments)
    )
    print(f"Wrote {arguments.out}, which has marked the solution. On Gradescope:")
    print("\n".join(f"  {line}" for line in advice))
    print("It holds the solutions and the secret seed: keep it private.")
    _warn_of_practice(exercises)
