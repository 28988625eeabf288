"""The built book as files: its links, its reference pages and its PDF."""

import re
import subprocess
import sys
from functools import cache
from html import unescape
from urllib.parse import unquote, urlsplit

from pypdf import PdfReader

from course_lib import datasets
from course_tools.site import api, article, launch, reference
from course_tools.site.book import page_names


@cache
def attributes(path, names):
    html = re.sub(
        r"<(pre|script)\b[^>]*>[^\0]*?</\1>", lambda m: m[0].split(">")[0], path.read_text("utf-8")
    )
    return {unescape(value) for value in re.findall(rf'\s(?:{names})="([^"]*)"', html)}


def test_no_link_anchor_or_image_is_broken(site):
    broken, checked = [], 0
    for path in [*site.glob("book/**/*.html"), *site.glob("slides/*.html")]:
        for address in attributes(path, "href|src"):
            url = urlsplit(address)
            if url.scheme:
                continue
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            checked += 1
            if not target.is_file() or (
                url.fragment and unquote(url.fragment) not in attributes(target, "id")
            ):
                broken.append(f"{path.name}: {address}")
    assert checked > 500
    assert not broken


def test_launch_buttons_need_a_repository(root, site):
    links = {link for path in site.glob("book/**/*.html") for link in attributes(path, "href")}
    offered = any("mybinder.org/v2" in link or "google.com/github" in link for link in links)
    assert offered == bool(launch.repository(root))


def test_every_public_name_is_in_the_api_reference(site):
    names = {name for name, _ in api.public_objects()}
    assert {"course_lib.mle", "course_lib.datasets.load", "course_lib.plots.colours"} <= names
    assert names <= attributes(site / "book/reference/api.html", "id")


def test_every_data_set_is_described_with_its_licence(site):
    text = article.read(site, "book/reference/datasets").get_text()
    for name in datasets.names():
        assert f"{name}: " in text
    assert text.count("\nLicence") == len(datasets.names())


def test_every_term_is_in_the_glossary_and_the_index(root, site):
    terms = reference.terms(root)
    glossary = article.read(site, "book/reference/glossary")
    assert len(glossary.select("dl.glossary > dt")) == len(terms) > 0
    index = article.read(site, "book/reference/word_index")
    assert len(index.select("a[href*='glossary.html#term-']")) == len(terms)
    assert index.select("a[href*='curvature/']")


def test_pdf_has_contents_formulas_and_figures(root, site, chromium):
    script = (
        "import sys; from pathlib import Path; from course_tools.site.pdf import write_pdf;"
        "write_pdf(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3])"
    )
    subprocess.run([sys.executable, "-c", script, root, site, chromium], check=True, timeout=1500)
    book = PdfReader(site.parent / "book.pdf")
    contents = "\n".join(page.extract_text() for page in book.pages[1:8])
    squeezed = re.sub(r"[^\w\n]", "", contents.replace("ﬁ", "fi").replace("ﬀ", "ff"))
    figures = 0
    for name in page_names(root):
        page = article.read(site, name)
        figures += len({image["src"] for image in page.select("figure img[src$='.png']")})
        title = re.sub(r"\W", "", page.h1.get_text())
        number = int(re.search(rf"^{title}(\d+)$", squeezed, re.MULTILINE)[1])
        text = book.pages[number - 1].extract_text().replace("ﬁ", "fi").replace("ﬀ", "ff")
        assert re.sub(r"\W", "", text).removeprefix(str(number)).startswith(title)
        assert "\\(" not in text + book.pages[min(number, len(book.pages) - 1)].extract_text()

    def resources(kind):
        found = (page["/Resources"].get(kind, {}).values() for page in book.pages)
        return {item.idnum: item.get_object() for items in found for item in items}.values()

    assert sum(item["/Subtype"] == "/Image" for item in resources("/XObject")) >= figures > 0
    fonts = [str(font.get("/FontDescriptor", font).get_object()) for font in resources("/Font")]
    assert any("MathJax" in font for font in fonts)
    assert book.outline
