"""An editable copy of the course, from the wheel that carries it or from a checkout."""

import shutil
from pathlib import Path

from .. import LIBRARY
from . import SiteError

# The wheel's share of these is set in pyproject.toml.
_FOLDERS = ("book", "exercises")
_FILES = (
    "_config.yml",
    "_toc.yml",
    "LICENSE",
    "LICENSE-TEXT",
    "docs/writing-a-chapter.md",
    "docs/writing-exercises.md",
)
# Whoever can install the course can read what it carries, so graded work stays behind.
_LEFT_OUT = shutil.ignore_patterns("assignments", "__pycache__", ".*")


def copy_course(target: Path) -> None:
    """Copy the book, the exercises and the settings into a new or empty folder."""
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise SiteError(f"{target} already exists and is not an empty folder. Choose another name.")
    source = LIBRARY / "_course" if (LIBRARY / "_course" / "book").is_dir() else LIBRARY.parent
    if any(target.resolve().is_relative_to(source / folder) for folder in _FOLDERS):
        raise SiteError(
            f"{target} is inside the course that would be copied. Choose another place."
        )
    for folder in _FOLDERS:
        shutil.copytree(source / folder, target / folder, ignore=_LEFT_OUT)
    for file in _FILES:
        (target / file).parent.mkdir(exist_ok=True)
        shutil.copyfile(source / file, target / file)
    ignored = "_build/\nmy-work/\n.course-seed\n__pycache__/\n.ipynb_checkpoints/\n"
    (target / ".gitignore").write_text(ignored, encoding="utf-8")
