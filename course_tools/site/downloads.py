"""What a page offers beside itself: its notebook, its slides and its exercise notebook."""

import re
from collections.abc import Iterable
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from course_lib import exercises
from course_lib.exercises._opening import add_opening

from . import cores, launch, notebook, slides, starter
from .book import read_yaml, stem, to_top
from .pages import Page


def _notebook_address(page: Page) -> str:
    return f"notebooks/{stem(page.name)}.ipynb"


def _slides_address(page: Page) -> str:
    return f"slides/{stem(page.name)}.html"


def links(page: Page, root: Path) -> str:
    """HTML for the links under the title of a page, which is empty unless it has code."""
    if not page.is_lesson:
        return ""
    row = launch.notebook_links(root, page.name, _notebook_address(page), "Download as a notebook")
    if page.has_deck:
        row.append(f'<a href="{to_top(page.name)}{_slides_address(page)}">Slides</a>')
    return launch.link_row(row)


def note_clashes(pages: Iterable[Page]) -> None:
    """Note a fault in each page whose downloads would overwrite another's."""
    owners: dict[str, Page] = {}
    for page in pages:
        if page.is_lesson and (owner := owners.setdefault(stem(page.name), page)) is not page:
            clash = f"this page and {owner.name} would share {_notebook_address(page)}."
            page.faults.append((1, f"{clash} Rename one of them."))


def write(
    lessons: list[Page],
    changed: set[str],
    offered: dict[str, NotebookNode],
    root: Path,
    site: Path,
    whole: Path,
) -> None:
    """Bring the site's downloads up to date with the pages that have ``changed``.

    The folder ``whole`` holds the pages with the text that is only for their slides.
    """
    config = read_yaml(root / "_config.yml")
    course, base_url = config.get("title", ""), (config.get("html") or {}).get("baseurl") or ""
    lectures = [page for page in lessons if page.has_deck]
    wanted = {*offered, *map(_notebook_address, lessons), *map(_slides_address, lectures)}
    for folder in ("notebooks", "slides"):
        (site / folder).mkdir(exist_ok=True)
        for old in (site / folder).iterdir():
            if old.is_file() and f"{folder}/{old.name}" not in wanted:
                old.unlink()

    notebooks = dict(offered)
    stale = [p for p in lessons if p.name in changed or not (site / _notebook_address(p)).exists()]
    converted = cores.each(lambda page: notebook.convert(page, site, base_url), stale)
    notebooks |= zip(map(_notebook_address, stale), converted, strict=True)
    published = launch.site_address(root)
    for address, content in notebooks.items():
        if content.metadata.kernelspec.name == "python3":
            content = nbformat.from_dict(add_opening(content, published))
        (site / address).write_text(nbformat.writes(content), encoding="utf-8")
    blank = {a: n for a, n in offered.items() if n.metadata.course_lib.role == "student"}
    handed_out = {address.rpartition("/")[2]: (site / address).read_bytes() for address in blank}
    starter.write(site, course, handed_out | _data_files(root, blank.values()))

    stale = [p for p in lectures if p.name in changed or not (site / _slides_address(p)).exists()]
    decks = cores.each(lambda page: slides.deck(page, whole, course), stale)
    for page, deck in zip(stale, decks, strict=True):
        (site / _slides_address(page)).write_text(deck, encoding="utf-8")
    index = slides.contents(lectures, site, course)
    (site / "slides" / "index.html").write_text(index, encoding="utf-8")


def _data_files(root: Path, notebooks: Iterable[NotebookNode]) -> dict[str, bytes]:
    """The files that the sets of these notebooks hand out with them."""
    names = {content.metadata.course_lib.set.removesuffix("_lab") for content in notebooks}
    folders = (root / "exercises", root / "exercises" / "labs")
    sources = [path for f in folders for path in sorted(f.glob("*.py")) if path.stem in names]
    # Loading a set runs its set-up code, and few sets have files.
    with_files = [path for path in sources if re.search(rb"\bfiles\s*=", path.read_bytes())]
    return {f.name: f.read_bytes() for path in with_files for f in exercises.load(path)._files}
