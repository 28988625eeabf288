"""A chapter as a notebook for plain JupyterLab, which knows Markdown but nothing of MyST."""

import base64
import mimetypes
import re
from collections import defaultdict
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urljoin

from bs4 import Tag
from markdownify import MarkdownConverter
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_raw_cell

from . import article, pages
from .pages import has_tag

# Jupyter and nbclient act on these tags, so a notebook with them still runs from top to bottom.
_KEPT_TAGS = ("raises-exception", "skip-execution")


class _Markdown(MarkdownConverter):
    """Jupyter's Markdown for the parts of a page that HTML alone does not explain."""

    def __init__(self) -> None:
        super().__init__(heading_style="ATX", bullets="-", code_language_callback=_language)

    def escape(self, text: str, parent_tags: Any) -> str:
        return re.sub(r"([*_$<])", lambda m: "&lt;" if m[0] == "<" else rf"\{m[0]}", text)

    def convert_span(self, el: Tag, text: str, parent_tags: Any) -> str:
        return f"${' '.join(_tex(el).split())}$" if "math" in _classes(el) else text

    def convert_div(self, el: Tag, text: str, parent_tags: Any) -> str:
        if "math" in _classes(el):
            number = el.select_one(".eqno")
            tag = rf" \tag{{{number.extract().get_text().strip('()')}}}" if number else ""
            return f"\n\n$$\n{_tex(el)}{tag}\n$$\n\n"
        if "dropdown" in _classes(el):
            return _folded(el, text)
        return f"\n\n{text.strip()}\n\n" + "---\n\n" * ("question" in _classes(el))

    def convert_details(self, el: Tag, text: str, parent_tags: Any) -> str:
        return _folded(el, text)

    def convert_summary(self, el: Tag, text: str, parent_tags: Any) -> str:
        return ""

    def convert_p(self, el: Tag, text: str, parent_tags: Any) -> str:
        if "admonition-title" in _classes(el):
            folds = el.parent is not None and "dropdown" in _classes(el.parent)
            text = "" if folds else f"**{text.strip()}**"
        return super().convert_p(el, text, parent_tags)  # type: ignore[misc]


def _classes(element: Tag) -> list[str]:
    return element.get_attribute_list("class")


def _tex(element: Tag) -> str:
    tex = re.sub(r"^\\[(\[]|\\[)\]]$", "", element.get_text().strip())
    return re.sub(r"\n\s*\n", "\n", tex.strip())


def _language(pre: Tag) -> str:
    return "python" if pre.find_parent(class_=re.compile("highlight-i?python")) else ""


def _folded(element: Tag, text: str) -> str:
    title = element.select("summary, .admonition-title")[0].get_text()
    summary = escape(" ".join(title.split()))
    return f"\n\n<details><summary>{summary}</summary>\n\n{text.strip()}\n\n</details>\n\n"


def convert(page: pages.Page, site: Path, base_url: str) -> NotebookNode:
    """The page's own code and outputs, between the prose as the website shows it."""
    content = article.read(site, page.name, coloured=())
    works = sorted({str(link["title"]) for link in content.select(".bibtex-citation a[title]")})
    here = f"{base_url.rstrip('/')}/{page.name}.html"
    article.readdress(content, lambda address: urljoin(here, address) if base_url else None)
    blocks = defaultdict(list)
    for position, block in article.by_cell(content):
        blocks[position].append(block)

    cells = []
    for position, cell in enumerate(page.cells):
        prose = blocks[position]
        if cell.cell_type == "code":
            cells.append(_code(cell))
            prose = [caption for block in prose for caption in block.select("figcaption")]
            for number in (n for caption in prose for n in caption.select(".caption-number")):
                number.name, number.string = "strong", f"{number.get_text().strip()}. "
        # Code within a block that spans cells follows it as cells of its own.
        for nested in (
            element for block in prose for element in block.find_all("div", class_="cell")
        ):
            nested.extract()
        if text := _markdown(prose, (site / page.name).parent):
            cells.append(new_markdown_cell(text))
        elif cell.cell_type == "raw" and not has_tag(cell, "remove-cell"):
            cells.append(new_raw_cell(cell.source, metadata=cell.metadata))
    if works:
        cells.append(new_markdown_cell("\n- ".join(["## Works cited\n", *works])))
    return pages.new_notebook(cells, page.kernel)


def _markdown(blocks: list[Tag], folder: Path) -> str:
    for block in blocks:
        for image in [block] if block.name == "img" else block.find_all("img"):
            path = folder / unquote(str(image["src"]))
            if not str(image["src"]).startswith("data:") and path.is_file():
                data = base64.b64encode(path.read_bytes()).decode("ascii")
                image["src"] = f"data:{mimetypes.guess_type(path)[0]};base64,{data}"
    return _Markdown().convert("".join(map(str, blocks))).strip()


def _code(cell: NotebookNode) -> NotebookNode:
    """Code that the page folds or leaves out is kept, since later cells may need it, but folded."""
    code = new_code_cell(cell.source, execution_count=cell.execution_count)
    if has_tag(cell, "remove-cell", "remove-input", "hide-input", "hide-cell"):
        code.metadata["jupyter"] = {"source_hidden": True}
    if tags := [tag for tag in _KEPT_TAGS if has_tag(cell, tag)]:
        code.metadata["tags"] = tags
    if not has_tag(cell, "remove-cell", "remove-output"):
        code.outputs = cell.outputs
    if has_tag(cell, "remove-cell") and not cell.source.startswith("%%"):
        code.source = f"# Checks and values for the text\n{cell.source}"
    drawn = any("image/png" in output.get("data", {}) for output in code.outputs)
    if drawn and all(output.output_type != "execute_result" for output in code.outputs):
        # Keeps the value of the last plotting call from being printed when the cell is run again.
        code.source = re.sub(r"\)\s*\Z", ");", code.source)
    return code
