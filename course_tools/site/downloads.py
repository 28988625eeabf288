"""What a page offers beside itself: its notebook, its slides and its exercise notebook."""

import re
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from . import launch, notebook, slides
from .book import read_yaml, stem, to_top
from .pages import Page


def _notebook_address(page: Page) -> str:
    return f"notebooks/{stem(page.name)}.ipynb"


def _slides_address(page: Page) -> str:
    return f"slides/{stem(page.name)}.html"


def offer(page: Page, root: Path) -> None:
    """Put the links under the title of a page that has code."""
    if not page.is_lesson:
        return
    text = "Download as a notebook"
    links = launch.notebook_links(root, page.name, _notebook_address(page), text)
    if page.slides:
        links.append(f'<a href="{to_top(page.name)}{_slides_address(page)}">Slides</a>')
    for position, cell in enumerate(page.cells):
        if cell.cell_type == "markdown" and (title := re.search(r"^# .*", cell.source, re.M)):
            before, after = cell.source[: title.end()], cell.source[title.end() :]
            cell.source = f"{before}\n{launch.link_row(links)}\n{after}"
            page.lines[position] -= 2
            return


def write(
    lessons: list[Page], changed: set[str], offered: dict[str, NotebookNode], root: Path, site: Path
) -> None:
    """Bring the site's notebooks and decks up to date with the pages that have ``changed``."""
    config = read_yaml(root / "_config.yml")
    course, base_url = config.get("title", ""), (config.get("html") or {}).get("baseurl") or ""
    lectures = [page for page in lessons if page.slides]
    wanted = {*offered, *map(_notebook_address, lessons), *map(_slides_address, lectures)}
    for folder in ("notebooks", "slides"):
        (site / folder).mkdir(exist_ok=True)
        for old in (site / folder).iterdir():
            if old.is_file() and f"{folder}/{old.name}" not in wanted:
                old.unlink()

    notebooks = dict(offered)
    for page in lessons:
        if page.name in changed or not (site / _notebook_address(page)).exists():
            notebooks[_notebook_address(page)] = notebook.convert(page, site, base_url)
    install = launch.install_code(root)
    for address, content in notebooks.items():
        if install:
            content.cells.insert(1, nbformat.v4.new_code_cell(install))
        (site / address).write_text(nbformat.writes(content), encoding="utf-8")

    for page in lectures:
        path = site / _slides_address(page)
        if page.name in changed or not path.exists():
            path.write_text(slides.deck(page, site, course), encoding="utf-8")
    index = slides.contents(lectures, site, course)
    (site / "slides" / "index.html").write_text(index, encoding="utf-8")
