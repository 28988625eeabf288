"""Make the zip that Gradescope builds its autograder from."""

import ast
import json
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from course_lib.exercises import ExerciseSet
from course_lib.exercises._opening import WHEEL

from ...archives import package_files, wheel_files, zipped
from ..intake.sheet import replace
from ..marking import Limits
from ..seed import secret_seed
from . import OWN_MB, VERSION
from .proof import prove

_SETUP = """\
#!/usr/bin/env bash
set -euo pipefail
cd "${{AUTOGRADER:-/autograder}}"
# The image's own Python may be too old, so uv supplies the instructor's version.
if ! python3 -m venv tools; then
    apt-get update
    apt-get install -y python3 python3-venv
    python3 -m venv --clear tools
fi
tools/bin/python -m pip install uv
tools/bin/uv venv --python {python} venv
tools/bin/uv pip install --python venv/bin/python --compile-bytecode \\
    -r source/requirements.txt source/{wheel}
"""
_RUN = f"""\
#!/usr/bin/env bash
set -euo pipefail
cd "${{AUTOGRADER:-/autograder}}"
exec venv/bin/python -m {__package__}.entry
"""
_DEFAULT_MB, _DEFAULT_SECONDS = 768, 600
# Students who set up as the book says have these too.
_EXTRAS = ("plots", "grading")
_ALSO = ("statsmodels", "emcee")


def write_bundle(
    exercises: ExerciseSet, path: Path, *, visibility: str, limits: Limits
) -> list[str]:
    """Write a bundle that has marked the solution, and return what to set on Gradescope.

    The bundle holds the solutions, the seed and this very copy of course_lib.
    """
    if not exercises._automatic or exercises._path is None:
        raise ValueError(f"{exercises._name} has no code questions for an autograder to mark.")
    if path.suffix.lower() != ".zip":
        raise ValueError(f"--out must name a .zip file, not {path}.")
    settings = {
        "version": VERSION,
        "assignment": exercises._path.name,
        "seed": secret_seed(exercises),
        "visibility": visibility,
        "limits": vars(limits),
    }
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    files = {
        "setup.sh": _SETUP.format(python=python, wheel=WHEEL).encode(),
        "run_autograder": _RUN.encode(),
        "settings.json": json.dumps(settings, indent=1).encode(),
        "requirements.txt": "".join(_requirements(exercises._path)).encode(),
        WHEEL: zipped(wheel_files(package_files())),
    }
    files |= {f"assignment/{p.name}": p.read_bytes() for p in [exercises._path, *exercises._files]}
    bundle = zipped(files)
    megabytes, warnings = prove(bundle, exercises)
    path.parent.mkdir(parents=True, exist_ok=True)
    replace(path, bundle)
    return [*_advice(exercises, limits, megabytes), *warnings]


def _advice(exercises: ExerciseSet, limits: Limits, megabytes: float) -> Iterator[str]:
    points = sum(question._points for question in exercises._automatic if not question._bonus)
    yield f"Set the autograder's points to {points:g}."
    if bonus := sum(question._points for question in exercises._automatic if question._bonus):
        yield f"Bonus questions add up to {bonus:g} more: see that no ceiling caps the score."
    wanted = max(limits.memory_mb + OWN_MB, megabytes)
    yield (
        f"Set its memory to {wanted:.0f} MB or more; Gradescope's default is {_DEFAULT_MB} MB. "
        f"Marking the solution took {megabytes:.0f} MB."
    )
    if limits.total_seconds > _DEFAULT_SECONDS - 120:
        yield f"Raise its time limit above {limits.total_seconds / 60 + 2:.0f} minutes."
    written = exercises._written
    if listed := ", ".join(f"{q._number}. {q._title} ({q._points:g})" for q in written):
        yield f"Enable manual grading, and add the written questions under Edit Outline: {listed}."
    else:
        yield "Enable manual grading, so that you can change a mark that NEEDS REVIEW."


def _requirements(source: Path) -> Iterator[str]:
    """Pinned to the instructor's versions, so that Gradescope marks as their computer does."""
    names, providers = list(_ALSO), metadata.packages_distributions()
    for node in ast.walk(ast.parse(source.read_text(encoding="utf-8-sig"))):
        modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for module in [node.module or ""] if isinstance(node, ast.ImportFrom) else modules:
            found = providers.get(module.partition(".")[0], [])
            names += [name.lower().replace("_", "-") for name in found]
    for requirement in metadata.requires("course-lib") or []:
        extra = re.search(r"extra == ['\"](\w+)", requirement)
        if not extra or extra[1] in _EXTRAS:
            names.append(re.split(r"[^\w.-]", requirement)[0])
    for name in sorted(set(names) - {"course-lib"}):
        with suppress(metadata.PackageNotFoundError):
            yield f"{name}=={metadata.version(name)}\n"
