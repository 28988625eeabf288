"""The built book as files: its links, its reference pages and its PDF."""

import re
import subprocess
import sys
from functools import cache, partial
from html import unescape
from urllib.parse import unquote, urlsplit

from pypdf import PdfReader

from course_lib import datasets
from course_tools.site import article, launch, reference
from course_tools.site.api.names import public_objects
from course_tools.site.book import page_names

read = cache(partial(article.read, coloured=()))


@cache
def attributes(path, names):
    html = re.sub(r"(<script\b[^>]*>)[^\0]*?</script>", r"\1", path.read_text("utf-8"))
    tags = "".join(re.findall(r"<\w[^>]*>", html))
    return {unescape(value) for value in re.findall(rf'\s(?:{names})="([^"]*)"', tags)}


def test_no_link_anchor_or_image_is_broken(site):
    broken, checked = [], 0
    for path in [
        path for part in ("book", "slides", "source") for path in site.glob(f"{part}/**/*.html")
    ]:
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


def test_every_picture_is_a_figure_with_a_caption_and_alt_text(root, site):
    """The builder accepts a plain picture, but this book's own standard is higher."""
    pictures = [
        image for name in page_names(root) for image in read(site, name).select(".cell_output img")
    ]
    assert len(pictures) > 100
    for image in pictures:
        assert image.find_parent("figure").select_one(".caption-text").get_text()
        assert " " in image["alt"], "without alt text, Sphinx gives the name of the file"


def test_every_public_name_has_one_entry_and_a_summary(root, site):
    pages = [read(site, name) for name in page_names(root) if "reference/api" in name]
    entries = [entry["id"] for page in pages for entry in page.select("dt.sig[id]")]
    rows = pages[0].select("table.api-summary tr")
    summaries = {row.a["href"].partition("#")[2]: row.select("td")[1].get_text() for row in rows}
    names = {name for name, _ in public_objects()}
    assert {"course_lib.mle", "course_lib.datasets.load", "course_lib.plots.colours"} <= names
    for name in names:
        assert entries.count(name) == 1
        assert summaries[name].strip()


def test_an_entry_links_to_its_chapter_and_to_what_it_inherits(site):
    page = read(site, "book/reference/api/lifetimes")
    entry = page.find(id="course_lib.WeibullFit").parent
    links = {link.get_text(): link["href"] for link in entry.select("a")}
    assert links["Lifetimes with two failure modes"].endswith("/two_failure_modes.html")
    assert links["survival"] == "#course_lib.LifetimeFit.survival"
    assert page.find(id="course_lib.WeibullFit.survival") is None


def test_every_data_set_is_described_with_its_licence(site):
    text = read(site, "book/reference/datasets").get_text()
    for name in datasets.names():
        assert f"{name}: " in text
    assert text.count("\nLicence") == len(datasets.names())


def test_every_term_is_in_the_glossary_and_the_index(root, site):
    terms = reference.terms(root)
    glossary = read(site, "book/reference/glossary")
    assert len(glossary.select("dl.glossary > dt")) == len(terms) > 0
    index = read(site, "book/reference/word_index")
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
        page = read(site, name, coloured=())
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
