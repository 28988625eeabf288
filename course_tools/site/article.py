"""Read a built page back. The notebooks, the slides and the PDF all start from this HTML, in which
every number, reference and citation is already resolved.
"""

import re
from collections.abc import Callable, Container, Iterator
from html import escape
from pathlib import Path
from posixpath import dirname, join, normpath

from bs4 import BeautifulSoup, Comment, Tag

_MARKER = re.compile(r" cell (\d+) ")
_CODE = re.compile(r"<pre>.*?</pre>", re.DOTALL)
_ABSOLUTE = re.compile(r"\w+:|//")
_FURNITURE = [
    "headerlink",
    "page-links",
    "source-link",
    "toctree-wrapper",
    "sd-summary-state-marker",
]


def html(site: Path, name: str) -> str:
    """The markup of a page, without the theme around it."""
    page = (site / f"{name}.html").read_text(encoding="utf-8")
    return page[page.index("<article") : page.rindex("</article>")]


def read(site: Path, name: str, *, coloured: Container[int] | None = None) -> Tag:
    """The content of a page, without its controls.

    Most elements only colour code, so it is much quicker to keep them in just the cells named.
    """
    cells = re.split(r"(?=<!-- cell \d+ -->)", html(site, name))
    markup = "".join(
        cell if coloured is None or position in coloured else _CODE.sub(_uncoloured, cell)
        for position, cell in enumerate(cells)
    )
    article = BeautifulSoup(markup, "html.parser").select("article", limit=1)[0]
    for element in article.find_all(class_=_FURNITURE):
        element.decompose()
    for link in article.find_all(class_="image-reference"):
        link.unwrap()
    return article


def _uncoloured(code: re.Match[str]) -> str:
    return re.sub(r"</?span\b[^>]*>", "", code[0])


def by_cell(article: Tag) -> Iterator[tuple[int, Tag]]:
    """Each heading, paragraph or other block, with the position of the cell that it came from."""
    position = 0

    def walk(parent: Tag) -> Iterator[tuple[int, Tag]]:
        nonlocal position
        for child in list(parent.children):
            if isinstance(child, Comment) and (marker := _MARKER.fullmatch(child)):
                position = int(marker[1])
            elif isinstance(child, Tag) and child.name == "section":
                yield from walk(child)
            elif isinstance(child, Tag):
                # A block that spans cells, such as a gated exercise, belongs to the first.
                inner = _MARKER.findall("".join(child.find_all(string=_is_comment)))
                yield position, child
                position = int(inner[-1]) if inner else position

    return walk(article)


def _is_comment(text: object) -> bool:
    return isinstance(text, Comment)


def unfold_outputs(article: Tag) -> None:
    """For a medium that cannot fold: leave out folded code, and show folded outputs."""
    for fold in article.select("div.cell details.hide"):
        for part in fold.select(":scope > summary, :scope > .cell_input"):
            part.decompose()
        fold.unwrap()


def move_images(article: Tag, name: str, top: str) -> None:
    """Address the pictures of the page ``name`` from a place whose way to the top is ``top``."""
    for image in article.select("img[src]"):
        if not _ABSOLUTE.match(str(image["src"])):
            image["src"] = top + normpath(join(dirname(name), str(image["src"])))


def readdress(block: Tag, change: Callable[[str], str | None]) -> None:
    """Change the address of each link within the site; ``None`` leaves just the link's text."""
    for link in block.select("a[href]"):
        if not _ABSOLUTE.match(str(link["href"])):
            if (address := change(str(link["href"]))) is None:
                link.unwrap()
            else:
                link["href"] = address


def document(title: str, body: str, top: str, *assets: str) -> str:
    """A page outside the theme, with formulas and the named style sheets and scripts."""
    tags = (
        f'<script defer src="{top}_static/{asset}"></script>'
        if asset.endswith(".js")
        else f'<link rel="stylesheet" href="{top}_static/{asset}">'
        for asset in ("pygments.css", "plain.css", *assets, "mathjax/tex-chtml.js")
    )
    return (
        '<!DOCTYPE html>\n<html lang="en" data-theme="light"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<title>{escape(title)}</title><link rel="icon" href="{top}_static/favicon.svg">'
        # MyST tells MathJax to ignore whole sections, and counts on this exception.
        '<script>MathJax = {options: {processHtmlClass: "math"}}</script>'
        f"{''.join(tags)}</head><body>{body}</body></html>"
    )
