"""From a page's source to the finished notebook that MyST-NB renders."""

import json
import re
from dataclasses import dataclass, field
from pathlib import Path

import nbformat
from jupytext.myst import myst_to_notebook
from nbformat import NotebookNode

from . import blocks, execution, outputs, values
from .cache import Cache

_METADATA = {
    "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}


@dataclass
class Page:
    """A page as a notebook, the source line of each cell, and its faults as (line, message)."""

    name: str
    cells: list[NotebookNode]
    lines: list[int]
    faults: list[tuple[int, str]] = field(default_factory=list)

    @property
    def slides(self) -> list[int]:
        """The positions of the cells that are tagged for the slides."""
        return [i for i, cell in enumerate(self.cells) if "slide" in cell.metadata.get("tags", [])]

    @property
    def is_lesson(self) -> bool:
        """Whether the page has code to download. The front page's is not worth having."""
        has_code = any(cell.cell_type == "code" for cell in self.cells)
        return has_code and not self.name.endswith("/index")


def is_removed(cell: NotebookNode) -> bool:
    """Whether a cell runs but is left off the page."""
    return "remove-cell" in cell.metadata.get("tags", [])


def read(root: Path, name: str) -> Page:
    """Split a page into cells."""
    try:
        text = (root / f"{name}.md").read_text(encoding="utf-8-sig")
        notebook = myst_to_notebook(text, add_source_map=True)
    except Exception as error:  # jupytext's parsing errors share no narrower base.
        fault = (1, f"the page cannot be read: {error}")
        return Page(name, [nbformat.v4.new_markdown_cell(f"# {name}")], [0], [fault])
    return Page(name, notebook.cells, list(notebook.metadata["source_map"]))


def outline(page: Page) -> Page:
    """The title and labels alone: enough for another page to link here."""
    prose = "\n".join(cell.source for cell in page.cells if cell.cell_type == "markdown")
    title = re.search(r"^(\(.*\)=\n+)?# .*", prose, re.MULTILINE)
    sections = re.findall(r"^\(.*\)=\n+##+ .*", prose, re.MULTILINE)
    text = "\n\n".join([title[0] if title else f"# {page.name}", *sections])
    return Page(page.name, [nbformat.v4.new_markdown_cell(re.sub("##+", "##", text))], [0])


def run(page: Page, root: Path, cache: Cache) -> None:
    """Give the code cells their outputs and write the computed values into the prose."""
    code, options = [], []
    for cell in page.cells:
        option: dict[str, str] = {}
        if cell.cell_type == "code":
            option, cell.source = outputs.split_options(cell.source)
            code += [cell.source, values.cell_for(option.get("caption", ""))]
        else:
            code += ["", values.cell_for(cell.source)]
        options.append(option)
    wanted = [source for source in code if source]
    if not wanted:
        return
    try:
        results = iter(execution.run_cached(wanted, root, page.name, cache))
    except (RuntimeError, TimeoutError) as error:
        page.faults.append((1, f"the page could not be run: {error}"))
        return
    produced = [next(results) if source else [] for source in code]

    count = 0
    for i, (cell, option) in enumerate(zip(page.cells, options, strict=True)):
        shown, reported = produced[2 * i : 2 * i + 2]
        faults = outputs.faults(shown + reported)
        printed = [output.text for output in reported if output.get("name") == "stdout"]
        found = iter(json.loads(printed[-1].splitlines()[-1]) if printed and not faults else [])
        if cell.cell_type == "code":
            count += 1
            cell.outputs, cell.execution_count = shown, count
            for output in shown:
                if "execution_count" in output:
                    output.execution_count = count
            if "caption" in option:
                option["caption"] = values.fill(option["caption"], found)
            faults = faults or outputs.present(cell, option)
        else:
            cell.source = values.fill(cell.source, found)
        page.faults += [(page.lines[i] + 1, fault) for fault in faults]


def expand(page: Page, context: blocks.Context) -> None:
    """Replace the course's own blocks by plain MyST."""
    for cell, line in zip(page.cells, page.lines, strict=True):
        if cell.cell_type == "markdown":
            cell.source, faults = blocks.expand(cell.source, context)
            page.faults += [(line + 1 + offset, fault) for offset, fault in faults]


def to_json(page: Page) -> str:
    """The notebook for MyST-NB. A comment marks each cell's place in the finished HTML."""
    cells, lines = [], []
    for i, (cell, line) in enumerate(zip(page.cells, page.lines, strict=True)):
        if i and page.is_lesson:
            cells.append(nbformat.v4.new_markdown_cell(f"<!-- cell {i} -->"))
            lines.append(line)
        cells.append(cell)
        lines.append(line)
    # Cell ids are random, and would make every page look changed.
    cells = [{**cell, "id": f"cell-{i}"} for i, cell in enumerate(cells)]
    metadata = {**_METADATA, "source_map": lines}
    return json.dumps({"cells": cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5})


def from_json(text: str) -> NotebookNode:
    """MyST-NB's reader for ``.md`` files, which by then hold the result of ``to_json``."""
    return nbformat.from_dict(json.loads(text))


def new_notebook(cells: list[NotebookNode]) -> NotebookNode:
    """A notebook with the course's kernel."""
    return nbformat.v4.new_notebook(cells=cells, metadata=nbformat.from_dict(_METADATA))
