"""``course validate``."""

import argparse
from pathlib import Path
from typing import Any

from .teaching import find_sources, open_set


def register(subparsers: Any) -> None:
    """Add the command that checks exercise sets."""
    validate = subparsers.add_parser("validate", help="prove that a set marks correctly")
    validate.add_argument("sources", type=Path, nargs="+", help="sets or folders of sets")
    validate.add_argument("--seeds", type=int, default=3, help="secret seeds to try; default: 3")
    validate.set_defaults(run=_validate)


def _validate(arguments: argparse.Namespace) -> int:
    from ..grading.validate import notebook_problems, problems

    if arguments.seeds < 1:
        raise ValueError(f"--seeds must be at least 1, not {arguments.seeds}.")
    failed = False
    for source in find_sources(arguments.sources, "**/*.py"):
        exercises = open_set(source)
        found = list(problems(exercises, seeds=arguments.seeds))
        found = found or list(notebook_problems(exercises))
        for problem in found:
            print(f"{source}: {problem}")
        if not found:
            points = sum(question._points for question in exercises._code)
            mistakes = sum(len(question._mistakes) for question in exercises._code)
            print(
                f"{source}: valid. The solutions earn {points:g} of {points:g} points for code, "
                f"the blank none, and known mistakes ({mistakes}) get their own feedback."
            )
        failed = failed or bool(found)
    return int(failed)
