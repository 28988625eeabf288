"""A deck for each chapter: one slide for each tagged cell, under the heading of its section."""

import re
from html import escape
from pathlib import Path

from bs4 import Tag

from . import article
from .book import stem
from .pages import Page


def deck(page: Page, site: Path, course: str) -> str:
    """The HTML of a chapter's slides, for the folder ``slides`` of the site."""
    content = article.read(site, page.name, coloured=page.slides)
    title = content.h1 or Tag(name="h1")
    article.readdress(content, lambda address: None)
    article.move_images(content, page.name, "../")
    article.unfold_outputs(content)

    heading, tagged = title, page.slides
    slides: dict[int, tuple[Tag, list[Tag]]] = {}
    for position, block in article.by_cell(content):
        is_heading = re.fullmatch(r"h\d", block.name)
        # A heading at the top of a tagged cell becomes the slide's own.
        shown = position in tagged and (position in slides or not is_heading)
        if shown and (block.get_text().strip() or block.name == "img" or block.img):
            slides.setdefault(position, (heading, []))[1].append(block)
        if is_heading:
            heading = block

    opening = (
        f'<p>{escape(course)}</p>{title}<p class="help">Arrow keys move between slides. '
        f'<a href="../{page.name}.html">Read the chapter</a></p>'
    )
    bodies = [opening] + [
        f"<h2>{heading.decode_contents()}</h2>{''.join(map(str, blocks))}"
        for heading, blocks in slides.values()
    ]
    html = "".join(f'<section class="slide"><div>{body}</div></section>' for body in bodies)
    return article.document(
        title.get_text(), f"<main>{html}</main>", "../", "slides.css", "slides.js"
    )


def contents(chapters: list[Page], site: Path, course: str) -> str:
    """The HTML of the list of decks."""
    items = []
    for page in chapters:
        html = (site / "slides" / f"{stem(page.name)}.html").read_text(encoding="utf-8")
        title = html[html.index("<title>") + len("<title>") : html.index("</title>")]
        items.append(f'<li><a href="{stem(page.name)}.html">{title}</a></li>')
    body = f'<main class="decks"><h1>{escape(course)}: slides</h1><ul>{"".join(items)}</ul></main>'
    return article.document(f"{course}: slides", body, "../")
