"""The book as one PDF: its pages joined into one document, which Chromium prints."""

import io
import os
import shutil
from html import escape
from pathlib import Path
from posixpath import dirname, join, normpath

from bs4 import BeautifulSoup, Tag

from . import SiteError, article
from .book import page_names, read_yaml

_COMMANDS = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
_PLACES = (
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    "/Applications/Chromium.app/Contents/MacOS/Chromium",
    "C:/Program Files/Google/Chrome/Application/chrome.exe",
    "C:/Program Files (x86)/Microsoft/Edge/Application/msedge.exe",
)
# Nobody watches, and each script runs once: emulate no graphics card, optimise no code, and leave
# MathJax room for its many short-lived objects.
QUICK = (
    "--disable-gpu",
    "--js-flags=--no-maglev --no-opt --min-semi-space-size=64 --max-semi-space-size=128",
)
_FILL_PAGE_NUMBERS = """numbers => {
    for (const link of document.querySelectorAll('.contents a'))
        link.querySelector('.page').textContent = numbers[link.hash.slice(1)];
}"""


def find_chromium() -> str:
    """The path of Chromium, Chrome or Edge. The variable COURSE_CHROMIUM overrides the search."""
    chosen = os.environ.get("COURSE_CHROMIUM")
    for candidate in [chosen] if chosen else (*_COMMANDS, *_PLACES):
        if path := shutil.which(candidate):
            return path
    raise SiteError("Chromium was not found. Install it, or set COURSE_CHROMIUM to its path.")


def write_pdf(root: Path, site: Path, chromium: str) -> Path:
    """Print the built site to ``book.pdf`` beside it."""
    from playwright.sync_api import sync_playwright
    from pypdf import PdfReader

    joined, target = site / "print.html", site.parent / "book.pdf"
    joined.write_text(_one_document(root, site), encoding="utf-8")
    try:
        with sync_playwright() as playwright:
            page = playwright.chromium.launch(executable_path=chromium, args=QUICK).new_page()
            page.set_default_timeout(0)
            page.emulate_media(media="print")
            page.goto(joined.as_uri())
            page.evaluate("MathJax.startup.promise.then(() => document.fonts.ready).then(() => 0)")
            if raw := page.locator(".math:not(:has(mjx-container))").count():
                raise SiteError(f"{raw} formulas were not typeset, so no PDF was written.")
            # Only a first printing can tell on which page each heading falls.
            # What is hidden keeps its place, and need not be drawn.
            blank = page.add_style_tag(content="pre, img, mjx-container { visibility: hidden }")
            draft = PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True)))
            blank.evaluate("style => style.remove()")
            numbers = {
                name.lstrip("/"): (draft.get_destination_page_number(place) or 0) + 1
                for name, place in draft.named_destinations.items()
            }
            page.evaluate(_FILL_PAGE_NUMBERS, numbers)
            page.pdf(
                path=target,
                prefer_css_page_size=True,
                print_background=True,
                outline=True,
                tagged=True,
            )
    finally:
        joined.unlink()
    return target


def _one_document(root: Path, site: Path) -> str:
    title = read_yaml(root / "_config.yml").get("title", "")
    names = page_names(root)
    chapters = [_chapter(site, name, names) for name in names]
    entries = []
    for chapter in chapters:
        for heading in chapter.select("h1, section > h2"):
            section = heading.find_parent(id=True)
            if section is not None and (heading.name == "h1" or heading.select(".section-number")):
                entries.append(
                    f'<a class="{heading.name}" href="#{section["id"]}">'
                    f'<span>{escape(heading.get_text())}</span><span class="page">0</span></a>'
                )
    body = (
        f'<header class="cover">{escape(title)}</header>'
        f'<nav class="contents"><h1>Contents</h1>{"".join(entries)}</nav>'
        + "".join(map(str, chapters))
    )
    return article.document(title, body, "", "print.css")


def _chapter(site: Path, name: str, names: list[str]) -> Tag:
    """A page made ready for paper, its anchors and links renamed to be unique in the book."""
    content = article.read(site, name)

    def within_book(address: str) -> str | None:
        path, _, anchor = address.partition("#")
        page = normpath(join(dirname(name), path)).removesuffix(".html") if path else name
        return f"#p{names.index(page)}-{anchor}" if page in names else None

    article.readdress(content, within_book)
    content["id"] = ""
    for element in (content, *content.select("[id]")):
        element["id"] = f"p{names.index(name)}-{element['id']}"
    article.move_images(content, name, "")
    article.unfold_outputs(content)
    for unprinted in content.select(".course-slider input"):
        unprinted.decompose()
    for slider in content.select(".course-slider"):
        del slider["data-frames"]
    for details in content.select("details"):
        details["open"] = ""
    # Paper cannot fold, so the solutions wait at the end of the chapter.
    if solutions := content.select("div.solution"):
        content.extend([BeautifulSoup("<h2>Solutions</h2>", "html.parser"), *solutions])
    return content
