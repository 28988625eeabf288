"""What the ``{exercises}`` block offers: a chapter's questions, and its lab."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from course_lib.exercises import (
    ExerciseSet,
    _markdown,
    load,
    student_notebook,
    to_myst,
    worked_notebook,
)
from course_lib.exercises._book import Book

from ..grading.value_problems import section_problems
from . import SiteError
from .cache import Cache, digest, digest_files
from .launch import link_row, notebook_links


def offer(root: Path, page: str, name: str, cache: Cache) -> tuple[str, dict[str, Any]]:
    """MyST for the page, and each notebook by its address within the site."""
    source, lab = root / "exercises" / f"{name}.py", root / "exercises" / "labs" / f"{name}.py"
    if not source.is_file():
        raise SiteError(f"there is no exercises/{name}.py")
    questions, notebook = _made(root, source, cache, lambda s: [to_myst(s), student_notebook(s)])
    address = f"notebooks/{name}_exercises.ipynb"
    notebooks = {address: notebook}
    parts = [
        "The exercise notebook holds these questions and checks your answers as you go.",
        link_row(notebook_links(root, page, address, "Download the exercise notebook")),
        questions,
    ]
    if lab.is_file():
        blank, worked = f"notebooks/{name}_lab.ipynb", f"notebooks/{name}_lab_solutions.ipynb"
        opening, notebooks[blank], notebooks[worked] = _made(root, lab, cache, _lab)
        links = notebook_links(root, page, blank, "Download the lab")
        links += notebook_links(root, page, worked, "Download the worked lab")[:1]
        parts += [opening, f"The lab is the notebook `{name}_lab.ipynb`.", link_row(links)]
    return "\n\n".join(parts), notebooks


def _lab(lab: ExerciseSet) -> list[Any]:
    title = lab._title if lab._title.lower().startswith(("lab:", "lab ")) else f"Lab: {lab._title}"
    opening = f"## {title}\n\n{_markdown.listings(lab._introduction)}"
    return [opening, student_notebook(lab), worked_notebook(lab)]


def _made(root: Path, source: Path, cache: Cache, make: Callable[[ExerciseSet], list]) -> list:
    """Kept between builds, since making a notebook runs every solution of a code question."""
    inputs = (path for path in source.parent.iterdir() if path == source or path.suffix != ".py")
    book, text = Book(source.resolve()), source.read_text("utf-8-sig", "replace").lower()
    named = [
        (label, place.words, book.link(place))
        for label, place in book.places.items()
        if label in text or label.endswith(f"/{source.stem}")
    ]
    name = source.relative_to(root).with_suffix("").as_posix()
    key = digest(digest_files(source.parent, inputs), named)
    if (made := cache.get(name, key)) is None:
        exercises = load(source)
        if exercises._graded:
            raise SiteError(f"{name}.py says graded=True, but the site would publish its solutions")
        if faults := list(section_problems(exercises)):
            raise SiteError(f"in {name}.py, {' '.join(faults)}")
        cache.put(name, key, made := make(exercises))
    return made
