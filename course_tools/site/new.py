"""An editable copy of the course, from the wheel that carries it or from a checkout."""

import shutil
from pathlib import Path

from .. import LIBRARY
from ..archives import files_under
from . import SiteError

SOURCE = LIBRARY / "_course" if (LIBRARY / "_course" / "book").is_dir() else LIBRARY.parent
# The wheel's share of these is set in pyproject.toml.
_FOLDERS = ("book", "exercises")
_FILES = (
    "_config.yml",
    "_toc.yml",
    "LICENSE",
    "LICENSE-TEXT",
    "docs/writing-a-chapter.md",
    "docs/writing-exercises.md",
    "docs/validation.md",
    "docs/feedback.md",
)


def course_files() -> list[Path]:
    """The book, the exercises and the settings, relative to ``SOURCE``."""
    # Whoever can install the course can read what it carries, so graded work stays behind.
    found = (path for folder in _FOLDERS for path in files_under(SOURCE / folder, "assignments"))
    return [*(path.relative_to(SOURCE) for path in found), *map(Path, _FILES)]


def copy_course(target: Path) -> None:
    """Copy the course into a new or empty folder."""
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise SiteError(f"{target} already exists and is not an empty folder. Choose another name.")
    if any(target.resolve().is_relative_to(SOURCE / folder) for folder in _FOLDERS):
        raise SiteError(
            f"{target} is inside the course that would be copied. Choose another place."
        )
    for file in course_files():
        (target / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(SOURCE / file, target / file)
    ignored = "_build/\nmy-work/\n.course-seed\n__pycache__/\n.ipynb_checkpoints/\n"
    (target / ".gitignore").write_text(ignored, encoding="utf-8")
