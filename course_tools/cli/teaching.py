"""``course release`` and ``course lab``."""

import argparse
import importlib.util
import json
import shutil
import subprocess
import sys
import traceback
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from course_lib.exercises import ExerciseSet


def register(subparsers: Any) -> None:
    """Add the commands that hand out exercise sets."""
    release = subparsers.add_parser("release", help="write the student notebook of a set")
    release.add_argument("assignment", type=Path, help="the set's .py source")
    release.add_argument("--out", type=Path, default=Path("release"), help="default: release")
    release.add_argument("--solutions", action="store_true", help="write the worked notebook")
    release.add_argument("--force", action="store_true", help="replace a notebook with work in it")
    release.set_defaults(run=_release)

    lab = subparsers.add_parser("lab", help="open the student notebooks in JupyterLab")
    lab.add_argument("sources", type=Path, nargs="*", help="sets or folders; default: exercises")
    lab.add_argument("--out", type=Path, default=Path("my-work"), help="default: my-work")
    lab.add_argument("--port", type=int, help="the port for JupyterLab")
    lab.add_argument("--no-browser", action="store_true", help="only print the address")
    lab.add_argument("--no-launch", action="store_true", help="only write the notebooks")
    lab.set_defaults(run=_lab, extra="lab")


def open_set(path: Path) -> "ExerciseSet":
    """Load a set, turning a fault in it into one line that says where."""
    from course_lib.exercises import load

    try:
        return load(path)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path.resolve())]
        if not lines and isinstance(error, ValueError | OSError):
            raise
        where = f"{path}, line {lines[-1]}" if lines else path
        raise ValueError(f"{where}: {type(error).__name__}: {error}") from error


def _release(arguments: argparse.Namespace) -> None:
    exercises = open_set(arguments.assignment)
    suffix = "_solutions" if arguments.solutions else ""
    target = arguments.out / f"{exercises._name}{suffix}.ipynb"
    if target.exists() and not (arguments.force or _is_untouched(target)):
        raise ValueError(f"{target} has been worked in. Choose another --out, or add --force.")
    _write(exercises, target, worked=arguments.solutions)
    print(f"Wrote {target}", *(f"and {arguments.out / file.name}" for file in exercises._files))
    if exercises._graded is False and exercises._values and not arguments.solutions:
        print("Its checks say whether a value is right. If the marks count, set graded=True first.")


def _lab(arguments: argparse.Namespace) -> int:
    if not arguments.no_launch and importlib.util.find_spec("jupyterlab") is None:
        raise ModuleNotFoundError(name="jupyterlab")
    for source in find_sources(arguments.sources or [Path("exercises")], "*.py", "labs/*.py"):
        name = open_set(source)._name if source.resolve().parent.name == "labs" else source.stem
        target = arguments.out / f"{name}.ipynb"
        if target.exists():
            print(f"Kept {target}")
        else:
            _write(open_set(source), target, worked=False, replace_files=False)
            print(f"Wrote {target}", flush=True)
    if arguments.no_launch:
        return 0
    options = ["--no-browser"] * arguments.no_browser
    options += [f"--port={arguments.port}"] if arguments.port else []
    with subprocess.Popen([sys.executable, "-m", "jupyterlab", *options], cwd=arguments.out) as lab:
        while True:
            try:
                return lab.wait()
            except KeyboardInterrupt:  # JupyterLab has had it too, and asks before it stops.
                continue


def find_sources(paths: list[Path], *patterns: str) -> list[Path]:
    """The given files, and those that match a pattern in the given folders."""
    found: list[Path] = []
    for path in paths:
        files = [file for pattern in patterns for file in sorted(path.glob(pattern))]
        files += [path] * path.is_file()
        if not files:
            raise ValueError(
                f"There are no exercise sets at {path}. Run this in the course's folder "
                "(`course new DIR` makes one), or give the path of a set."
            )
        found += files
    return found


def _write(
    exercises: "ExerciseSet", target: Path, *, worked: bool, replace_files: bool = True
) -> None:
    from course_lib.exercises import student_notebook, worked_notebook
    from course_lib.exercises._opening import add_opening

    from ..site.launch import site_address_for

    notebook = (worked_notebook if worked else student_notebook)(exercises)
    notebook = add_opening(notebook, site_address_for(exercises._path or Path.cwd()))
    target.parent.mkdir(parents=True, exist_ok=True)
    for file in exercises._files:
        copy = target.parent / file.name
        if not copy.exists() or (replace_files and not copy.samefile(file)):
            shutil.copyfile(file, copy)
    partial = target.with_suffix(".partial")
    partial.write_text(json.dumps(notebook, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
    partial.replace(target)


def _is_untouched(path: Path) -> bool:
    from course_lib.exercises._notebooks import fingerprint

    try:
        notebook = json.loads(path.read_text(encoding="utf-8-sig"))
        return notebook["metadata"]["course_lib"]["fingerprint"] == fingerprint(notebook["cells"])
    except (ValueError, KeyError, TypeError):
        return False
