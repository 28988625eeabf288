"""``course validate``."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .teaching import find_sources, open_set

if TYPE_CHECKING:
    from course_lib.exercises import ExerciseSet


def register(subparsers: Any) -> None:
    """Add the command that checks exercise sets."""
    validate = subparsers.add_parser("validate", help="prove that a set marks correctly")
    validate.add_argument("sources", type=Path, nargs="+", help="sets or folders of sets")
    validate.add_argument("--seeds", type=int, default=3, help="secret seeds to try; default: 3")
    mutants = validate.add_mutually_exclusive_group()
    mutants.add_argument("--strict", action="store_true", help="fail on a warning too")
    mutants.add_argument(
        "--no-mutants", action="store_true", help="do not look for wrong answers that pass"
    )
    validate.set_defaults(run=_validate)


def _validate(arguments: argparse.Namespace) -> int:
    from ..grading.mutation.report import findings, totals
    from ..grading.mutation.survey import Surveyor
    from ..grading.validate import notebook_problems, problems

    if arguments.seeds < 1:
        raise ValueError(f"--seeds must be at least 1, not {arguments.seeds}.")
    failed = False
    with Surveyor() as surveyor:
        for source in find_sources(arguments.sources, "**/*.py"):
            exercises = open_set(source)
            found = list(problems(exercises, seeds=arguments.seeds))
            found = found or list(notebook_problems(exercises))
            for problem in found:
                print(f"{source}: {problem}")
            warnings = []
            if not found:
                print(f"{source}: valid. {_proved(exercises)}", flush=True)
            if not found and exercises._code and not arguments.no_mutants:
                survey = surveyor.survey(exercises)
                warnings = list(findings(survey))
                for warning in warnings:
                    print(f"{source}: warning: {warning}")
                print(f"{source}: {totals(survey)}", flush=True)
            failed = failed or bool(found) or (arguments.strict and bool(warnings))
    return int(failed)


def _proved(exercises: "ExerciseSet") -> str:
    points = sum(question._points for question in exercises._automatic)
    mistakes = sum(len(question._mistakes) for question in exercises._code)
    mistakes += sum(len(q._result._expected.mistakes) for q in exercises._questions if q._result)
    what = "code and values" if exercises._values else "code"
    return (
        f"The solutions earn {points:g} of {points:g} points for {what}, "
        f"the blank none, and known mistakes ({mistakes}) get their own feedback."
    )
