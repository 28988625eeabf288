"""Prove a bundle: unpack it away from the source's folder, and have it mark the solution."""

import io
import json
import os
import re
import subprocess
import sys
import sysconfig
import tempfile
import zipfile
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import psutil

from course_lib.exercises import ExerciseSet, student_notebook
from course_lib.exercises._format import ValueQuestion

from ..filled import assignment, fill
from ..running.limits import MEGABYTE
from . import entry

_MISSING = re.compile(r"FileNotFoundError: (?:.*?directory: '(.+?)'|(.+?) not found)")


def prove(bundle: bytes, exercises: ExerciseSet) -> tuple[float, list[str]]:
    """The megabytes that marking took, and any warnings; ValueError if the bundle does not work."""
    assert exercises._path
    notebook = student_notebook(exercises)
    for question in exercises._questions:
        with suppress(TypeError):  # A solution that cannot be put in a notebook stays blank.
            answer = {question._name: getattr(question, "_solution", "An answer.")}
            if isinstance(question, ValueQuestion):
                answer = {question._name: assignment(question)}
            notebook = fill(notebook, exercises, answer)
    with tempfile.TemporaryDirectory() as temporary:
        root = Path(temporary).resolve()
        zipfile.ZipFile(io.BytesIO(bundle)).extractall(root / "source")
        with zipfile.ZipFile(next((root / "source").glob("*.whl"))) as wheel:
            wheel.extractall(root / "library")
        (root / "submission").mkdir()
        (root / "submission" / "solution.ipynb").write_text(json.dumps(notebook), "utf-8")
        megabytes = _run(root, exercises._path)
        found: dict[str, Any] = {"error": "Python stopped without a result"}
        with suppress(FileNotFoundError):
            found = json.loads((root / "proof.json").read_text(encoding="utf-8"))
    return megabytes, _warnings(found)


def _run(root: Path, source: Path) -> float:
    path = os.pathsep.join(filter(None, [str(root / "library"), os.environ.get("PYTHONPATH")]))
    command = [sys.executable, "-P", "-m", __name__, str(source)]
    peak = 0
    with psutil.Popen(
        command, cwd=root, env=os.environ | {"PYTHONPATH": path}, stdout=subprocess.DEVNULL
    ) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                sizes = [p.memory_full_info() for p in [process, *process.children(recursive=True)]]
                peak = max(peak, sum(getattr(size, "pss", size.rss) for size in sizes))
            with suppress(psutil.TimeoutExpired):
                process.wait(0.2)
    return peak / MEGABYTE


def _warnings(found: dict[str, Any]) -> list[str]:
    faults = [found["error"]] if "error" in found else []
    faults += [f"it reads {path}, which is not in the bundle" for path in found.get("outside", [])]
    if found.get("status") == "unreadable":
        faults += found["review"]
    warnings = [f"In the solution's notebook, {note}" for note in found.get("notes", [])]
    for name, mark in found.get("marks", {}).items():
        if mark["status"] in ("forbidden", "blank"):
            warnings.append(f"The solution of {name} is unproved: run `course validate`.")
        elif mark["status"] != "correct":
            faults.append(f"the solution of {name} is marked {mark['status']}. {mark['feedback']}")
    if not faults:
        return warnings
    files = [a or b for a, b in _MISSING.findall("\n".join(faults + warnings))]
    remedy = "`course validate` may say more."
    names = sorted({Path(path).name for path in files + found.get("outside", [])})
    if "ModuleNotFound" in faults[0] or any(name.endswith(".py") for name in names):
        remedy = "Move the code of your own modules into the source."
    elif names:
        remedy = (
            f"Keep {', '.join(names)} beside the source, open it by its name alone, and list it: "
            f"ExerciseSet(..., files={json.dumps(names)})."
        )
    raise ValueError(
        "No bundle was written, because it would fail on Gradescope: "
        f"{faults[0].rstrip('. ')}. {remedy}"
    )


def _main(root: Path, original: Path) -> None:
    """Mark as Gradescope will, and note the files that are found only on this computer."""
    opened: set[str] = set()

    def watch(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and isinstance(arguments[0], str | os.PathLike):
            frame: Any = sys._getframe()
            while frame and frame.f_globals.get("__name__") != "__exercises__":
                frame = frame.f_back
            if frame:
                path = os.path.abspath(arguments[0])
                opened.add(re.sub(r"__pycache__.(\w+)\..*\.pyc$", r"\1.py", path))

    sys.addaudithook(watch)
    try:
        found = asdict(entry.main(root))
    except Exception as error:
        found = {"error": f"{type(error).__name__}: {error}"}
    text = original.read_text(encoding="utf-8-sig")
    libraries = [root, *(Path(sysconfig.get_path(part)) for part in ("stdlib", "purelib"))]
    found["outside"] = sorted(
        str(path)
        for path in map(Path, set(opened))
        if path.is_file()
        and not any(map(path.is_relative_to, libraries))
        and not {"site-packages", "dist-packages"} & set(path.parts)
        and (path.name in text or path.parent.is_relative_to(original.parent))
        and not any(part.startswith(".") for part in set(path.parts) - set(original.parts))
    )
    (root / "proof.json").write_text(json.dumps(found), encoding="utf-8")


if __name__ == "__main__":
    _main(Path.cwd(), Path(sys.argv[1]))
