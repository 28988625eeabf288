"""What a student installs from the site: the package's wheel, and an archive that holds it too.

The archive has the exercise notebooks, the pinned versions and ``start.py``. Python can run it.
"""

import hashlib
import re
import tomllib
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from course_lib.exercises._opening import WHEEL, WHEEL_ADDRESS

from ...archives import Files, package_files, wheel_files, zipped
from ..new import SOURCE, course_files

ARCHIVE_ADDRESS = "install/starter.zip"
_HERE = Path(__file__).parent


def fill_in(text: str, site: str) -> str:
    """Write the wheel's name and the site's address in a page.

    Where the site is served, ``course.js`` writes the page's own address over this one.
    """
    return text.replace("@WHEEL@", WHEEL).replace("@SITE@", site or "SITE-ADDRESS")


def write(site: Path, title: str, notebooks: Files) -> None:
    """Bring the wheel and the archive up to date. ``notebooks`` are in reading order."""
    wheel, archive = site / WHEEL_ADDRESS, site / ARCHIVE_ADDRESS
    wheel.parent.mkdir(exist_ok=True)
    for old in set(wheel.parent.glob("*.whl")) - {wheel}:
        old.unlink()
    _keep(wheel, _wheel())
    listed = "\n".join(f"    {name}" for name in notebooks if name.endswith(".ipynb"))
    read_me = (_HERE / "README.txt").read_text(encoding="utf-8")
    files = {
        "README.txt": read_me.format(title=title, notebooks=listed).encode(),
        "start.py": (_HERE / "start.py").read_bytes(),
        "__main__.py": b"from start import main\n\nmain()\n",
        "requirements.txt": f"-c pins.txt\n./{WHEEL}[notebooks]\njupyterlab\n".encode(),
        "pins.txt": (SOURCE / "requirements.txt").read_bytes(),
        WHEEL: wheel.read_bytes(),
    }
    _keep(archive, files | {f"notebooks/{name}": content for name, content in notebooks.items()})


def _keep(path: Path, files: Files) -> None:
    """Write a zip, unless its comment shows that it already holds these files."""
    sums = [(name, hashlib.sha256(content).hexdigest()) for name, content in files.items()]
    key = hashlib.sha256(repr(sums).encode()).hexdigest().encode()
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as present:
        if present.comment == key:
            return
    path.write_bytes(zipped(files, key))


def _wheel() -> Files:
    """The package that is building the site, with the course that came with it.

    A set is carried only if it has a chapter there, so an exam kept beside them is not published.
    """
    files = [file for file in course_files() if (SOURCE / file).is_file()]
    chapters = {file.stem for file in files if file.parts[0] == "book"}
    files = [f for f in files if f.parts[0] != "exercises" or f.stem in {*chapters, "ruff"}]
    course = {
        f"course_lib/_course/{file.as_posix()}": (SOURCE / file).read_bytes()
        for file in (*files, Path("pyproject.toml"), Path("requirements.txt"))
    }
    project = tomllib.loads(course["course_lib/_course/pyproject.toml"].decode())["project"]
    scripts = "".join(f"{name} = {target}\n" for name, target in project["scripts"].items())
    beside = {"entry_points.txt": f"[console_scripts]\n{scripts}".encode()}
    beside |= {f"licenses/{path.name}": path.read_bytes() for path in SOURCE.glob("LICENSE*")}
    return wheel_files(package_files() | course, _fields(project), dict(sorted(beside.items())))


def _fields(project: dict) -> Iterator[str]:
    """The wheel's metadata. An extra lists its packages, and never this one by name."""
    extras = project["optional-dependencies"]

    def needs(extra: str) -> Iterator[str]:
        for line in extras[extra]:
            if others := re.fullmatch(r"course-lib\[(.*)\]", line):
                yield from (need for other in others[1].split(",") for need in needs(other))
            else:
                yield line

    yield f"Summary: {project['description']}"
    yield f"Requires-Python: {project['requires-python']}"
    yield from (f"Requires-Dist: {line}" for line in project["dependencies"])
    for extra in extras:
        yield f"Provides-Extra: {extra}"
        for line in sorted(set(needs(extra))):
            package, _, marker = line.partition(";")
            condition = f"({marker.strip()}) and " * bool(marker) + f"extra == '{extra}'"
            yield f"Requires-Dist: {package.strip()}; {condition}"
