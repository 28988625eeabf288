"""What Jupyter Book offers an author works in a copy of the course. One build serves every test."""

import base64
import io
import re

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output, new_raw_cell
from PIL import Image
from pypdf import PdfReader

from course_tools.site import article
from course_tools.site.book import page_names

CHAPTER = """\
---
date: 2026-01-05
mystnb: {execution_allow_errors: true, execution_in_temp: true}
myst:
  substitutions: {town: Leeds}
  html_meta: {description: All about waiting}
---
Underlined title
================

Taught in {{ town }} {cite}`fisher1922` {cite}`outside2000`. The answer is
{glue:text}`../part/pasted.ipynb::answer:.1f`, beside {numref}`fig-native`.

```{include} ../../shared.md
```

```{code-cell}
:load: loaded.py
```

```{code-cell}
[].pop()
```

```{code-cell}
import os
print("Files here:", os.listdir())
```

```{exercise-start}
```
Inside the exercise.
```{code-cell}
print("gated" * 2)
```
```{exercise-end}
```

After the exercise.

```{nb-exec-table}
```
"""
SVG = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><circle r="9"/></svg>'


def png():
    file = io.BytesIO()
    Image.new("RGB", (40, 20), "teal").save(file, "png")
    return base64.b64encode(file.getvalue()).decode()


def code(source, *tags, stored=None, **metadata):
    outputs = [new_output("stream", text=stored)] if stored else []
    return new_code_cell(source, metadata={"tags": list(tags), **metadata}, outputs=outputs)


def pasted():
    """A notebook as JupyterLab saves it, on a machine whose kernel has another name."""
    attachments = {
        "a b.png": {"image/png": png()},
        "dot.svg": {"image/svg+xml": base64.b64encode(SVG.encode()).decode()},
    }
    pictures = "![A bar](attachment:a%20b.png) ![A dot](attachment:dot.svg)"
    figure = {"figure": {"name": "fig-native", "caption": "A *native* caption"}}
    cells = [
        code("import sys\nfrom IPython.display import Image, display\nfrom myst_nb import glue"),
        new_markdown_cell("# Pasted\n\nSee {ref}`pasted-later`."),
        new_markdown_cell(pictures, attachments=attachments, metadata={"tags": ["slide"]}),
        code("x = 6 * 7\nprint('fresh', x)", stored="stale 41\n"),
        code("x = 0", "skip-execution", stored="kept from before\n"),
        code("1 / 0", "raises-exception"),
        new_markdown_cell("It is {eval}`x`.\n\n(pasted-later)="),
        new_markdown_cell("## Later"),
        new_raw_cell("<p>Raw HTML</p>", metadata={"format": "text/html"}),
        new_raw_cell(r"\newpage"),
        code("print('noi' + 'se', file=sys.stderr)", "remove-stderr"),
        code("print('mur' + 'mur', file=sys.stderr)", mystnb={"output_stderr": "show"}),
        code("print('sec' + 'ret')", "remove-output"),
        code("print('fol' + 'ded')", "hide-output"),
        code("print('who' + 'le')", "hide-cell", "slide"),
        code("%%capture\nprint('unseen')", "remove_cell"),
        code(f"import base64\nbar = Image(base64.b64decode('{png()}'))", "remove-cell"),
        code("display(bar, bar)"),
        code("bar", mystnb=figure | {"image": {"alt": "Native alt", "width": "80px"}}),
        code(
            "#| caption: Ours\n#| alt: Our alt\nglue('answer', 42.04)\nbar",
            mystnb={"image": {"width": "60px"}},
        ),
    ]
    kernel = {"name": "conda-base", "display_name": "base", "language": "python"}
    return new_notebook(cells=cells, metadata={"kernelspec": kernel})


def stored(title, **metadata):
    cells = [new_markdown_cell(f"# {title}"), code("stop(1)", stored=f"{title} as saved\n")]
    return nbformat.writes(new_notebook(cells=cells, metadata=metadata))


@pytest.fixture(scope="module")
def copy(new_course):
    course = new_course()
    course.write("book/part/pasted.ipynb", nbformat.writes(pasted()))
    course.write("book/more/chapter.md", CHAPTER)
    course.write("book/more/loaded.py", "print('load' + 'ed')")
    course.write("shared.md", "An included sentence.")
    course.write("book/more/rest.rst", "Restructured\n============\n\n.. shout:: quiet words\n")
    course.write("book/more/knitted.Rmd", "# Knitted\n\n```{python}\nstop(1)\n```\n")
    r = {"name": "ir", "display_name": "R", "language": "R"}
    course.write("book/saved/slow.ipynb", stored("Excluded", kernelspec=r))
    course.write("book/saved/off.ipynb", stored("Off", mystnb={"execution_mode": "off"}))
    course.write("book/saved/auto.ipynb", stored("Auto", mystnb={"execution_mode": "auto"}))
    course.write("book/alone.md", "---\norphan: true\n---\n# Alone\n")
    course.write("outside.bib", "@misc{outside2000, author={Side, O.}, title={T}, year=2000}")
    course.write(
        "tools/shout.py",
        "from docutils import nodes\nfrom docutils.parsers.rst import Directive\n"
        "class Shout(Directive):\n    has_content = True\n"
        "    def run(self): return [nodes.paragraph(text=self.content[0].upper())]\n"
        "def setup(app): app.add_directive('shout', Shout)\n",
    )
    course.add_to_toc(
        {"file": "book/part/pasted.ipynb", "sections": [{"glob": "book/saved/*"}]},
        {"file": "book/more/chapter.md"},
        {"file": "book/more/rest"},
        {"file": "book/more/knitted"},
        {"url": "https://example.org/", "title": "Elsewhere"},
    )
    for old, new in {
        '  url: ""': "  url: https://github.com/owner/name.git",
        'baseurl: ""': "baseurl: https://example.org/name\n  announcement: No lecture today",
        "latex:": "bibtex_bibfiles: [outside.bib]\nlatex:",
        "execute:": "execute:\n  exclude_patterns: ['slow.*', '*.Rmd']",
        "sphinx:\n": "sphinx:\n  local_extensions: {shout: tools}\n",
        "  config:\n": "  config:\n    nb_custom_formats: {.Rmd: [jupytext.reads, {fmt: Rmd}]}\n",
    }.items():
        course.edit("_config.yml", old, new)
    course.said = course.build()
    return course


def text(course, name):
    return " ".join(article.read(course.site, f"book/{name}").get_text().split())


def download(course, name):
    notebook = nbformat.reads(course.read(f"notebooks/{name}.ipynb"), 4)
    nbformat.validate(notebook)
    return notebook


def test_the_contents_may_have_suffixes_globs_and_addresses(copy):
    listed = "index waiting pasted auto off slow chapter rest knitted glossary equivalents"
    assert [name.split("/")[-1] for name in page_names(copy.folder)[:-1]] == listed.split()
    assert article.read(copy.site, "book/more/knitted").select_one(".cell_input")
    assert "Alone" in text(copy, "alone")


def test_a_notebook_runs_as_its_tags_say(copy):
    page = text(copy, "part/pasted")
    for shown in ("fresh 42", "It is 42.", "kept from before", "ZeroDivisionError", "murmur"):
        assert shown in page
    for left_out in ("stale", "noise", "secret", "unseen", "newpage"):
        assert left_out not in page
    for shown in ("See Later.", "Raw HTML", "Show the output"):
        assert shown in page


def test_pictures_need_no_caption_and_keep_their_own_settings(copy):
    page = article.read(copy.site, "book/part/pasted")
    attached = [image["src"][:14] for image in page.select("img[alt^='A ']")]
    assert attached == ["data:image/png", "data:image/svg"]
    assert len(page.select(".cell_output > img")) == 2
    figures = [(f.select_one(".caption-text").text, f.img["alt"]) for f in page.select("figure")]
    assert figures == [("A native caption", "Native alt"), ("Ours", "Our alt")]
    assert [image["style"] for image in page.select("figure img")] == [
        "width: 80px;",
        "width: 60px;",
    ]


def test_a_page_that_is_not_run_shows_its_stored_outputs(copy):
    for name, title in {"slow": "Excluded", "off": "Off", "auto": "Auto"}.items():
        assert f"{title} as saved" in text(copy, f"saved/{name}")
    assert sorted(re.findall(r"Running (\w+)", copy.said)) == ["chapter", "pasted", "waiting"]
    assert download(copy, "slow").metadata.kernelspec.name == "ir"
    assert len(download(copy, "slow").cells) == 2


def test_front_matter_glue_and_other_files_are_used(copy):
    page = text(copy, "more/chapter")
    for shown in ("in Leeds", "is 42.0,", "An included sentence", "loaded", "IndexError"):
        assert shown in page
    assert "Files here: []" in page
    assert re.search(r"book/part/pasted [\d: -]+ cache [\d.]+ ✅", page)
    assert 'content="All about waiting"' in copy.read("book/more/chapter.html")
    assert "notebooks/chapter.ipynb" in copy.read("book/more/chapter.html")


def test_the_settings_of_jupyter_book_are_not_hidden_by_ours(copy):
    assert "QUIET WORDS" in text(copy, "more/rest")
    assert "Side, O." in text(copy, "reference/bibliography")
    for shown in ("No lecture today", "Text under CC BY 4.0"):
        assert shown in copy.read("book/index.html")


def test_a_download_keeps_what_lets_it_run(copy):
    cells = download(copy, "pasted").cells
    assert "%pip install" in cells[0].source, "it must come before the code above the title"
    tags = {cell.source: cell.metadata.tags for cell in cells if "tags" in cell.metadata}
    assert tags == {"x = 0": ["skip-execution"], "1 / 0": ["raises-exception"]}
    sources = [cell.source for cell in cells]
    assert {"%%capture\nprint('unseen')", r"\newpage", "Raw HTML", "bar"} <= set(sources)
    assert any(f"![A bar](data:image/png;base64,{png()})" in source for source in sources)
    assert not re.search("secret|noise", copy.read("notebooks/pasted.ipynb"))

    gated = "\n".join(cell.source for cell in download(copy, "chapter").cells)
    assert re.findall("Inside|gated|After", gated) == ["Inside", "gated", "After"]


def test_slides_show_attachments_and_folded_outputs(copy):
    deck = copy.read("slides/pasted.html")
    assert deck.count('class="slide"') == 3
    assert f'src="data:image/png;base64,{png()}"' in deck
    assert "whole" in deck
    assert "Show the" not in deck


def test_the_pdf_has_every_kind_of_page(copy, chromium):
    assert "Running" not in copy.run("pdf")
    pages = PdfReader(copy.site.parent / "book.pdf").pages
    printed = re.sub(r"\s", "", "".join(page.extract_text() for page in pages))
    for shown in ("fresh42", "folded", "whole", "Offassaved", "QUIETWORDS", "Knitted"):
        assert shown in printed
    assert "Showthe" not in printed


def test_a_repository_brings_launch_links(copy):
    for name in ("waiting", "waiting_exercises"):
        address = f"notebooks/{name}.ipynb"
        for link in ("/owner/name/blob/gh-pages/", "urlpath=lab/tree/_build/html/"):
            assert link + address in copy.read("book/part/waiting.html")
        wheel = "@ https://example.org/name/install/course_lib-"
        assert wheel in download(copy, name).cells[1].source
    link = "(https://example.org/name/book/reference/glossary.html#term-score)"
    assert link in copy.read("notebooks/waiting.ipynb")
