"""The machinery, tried on a small course made from the example in the guide for authors."""

import re
import shutil
import subprocess
import time
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import nbformat
import psutil
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from course_tools.site import article, pages
from course_tools.site.api.names import public_objects
from course_tools.site.book import page_names
from course_tools.site.outline import outline

PAGE = "book/part/waiting"


def notebook(*cells, **metadata):
    return nbformat.writes(new_notebook(cells=list(cells), metadata=metadata))


def test_outputs_are_reused_but_never_stale(root, course):
    for package in ("course_lib", "course_tools"):
        shutil.copytree(root / package, course.folder / package)
    for name in ("pyproject.toml", "requirements.txt"):  # from which the site makes its wheel
        shutil.copy(root / name, course.folder)
    course.edit(f"{PAGE}.md", "The log-likelihood is", "Blue is {eval}`colours.blue`. It is")
    course.edit(f"{PAGE}.yml", "terms:", "terms:\n  Fisher's z: A map.\n  Student’s t: A law.")
    course.edit(f"{PAGE}.md", "It is", "{term}`Fisher’s z` {term}`Student's t`. It is")
    code = new_code_cell("from myst_nb import glue\nglue('n', 101)\n1 / 0")
    code.metadata.tags = ["raises-exception"]
    course.write("book/part/glued.ipynb", notebook(new_markdown_cell("# G\nSome prose"), code))
    course.write("book/pastes.md", "# Pastes\n\nIt is {glue:text}`part/glued.ipynb::n:d`.")
    course.add_to_toc({"file": "book/part/glued"}, {"file": "book/pastes"})
    assert "Running waiting.md" in course.build()
    assert "Fisher, R." in course.read("book/reference/bibliography.html")
    page = article.read(course.site, PAGE)
    assert "The 40 waits" in page.get_text()
    assert "Blue is #0072B2" in page.get_text()
    assert "assert" not in page.get_text()
    assert [image["alt"][:12] for image in page.select("figure img")] == ["A curve that"] * 2
    assert "waiting.html" in str(article.read(course.site, "book/reference/glossary"))
    assert "stats4::mle" in article.read(course.site, "book/reference/equivalents").get_text()
    assert "mybinder" not in course.read(f"{PAGE}.html")
    assert "which is 0.382 per hour" in course.read("slides/waiting.html")
    told = [p for p in course.site.rglob("*.*") if b"vanish" in p.read_bytes()]
    assert told == [course.site / "slides/waiting.html"], "a slide's own text is nowhere else"

    course.edit(f"{PAGE}.md", "Blue is", "Our blue is")
    course.edit("exercises/waiting.py", "First wording", "Second wording")
    course.edit(f"{PAGE}.yml", "The gradient", "The slope")
    course.edit(f"{PAGE}.bib", "year=1922", "year=1925")
    course.write("book/index.md", "# Welcome\n\nSee {numref}`fig-waiting-size`.\n")
    course.edit(f"{PAGE}.md", "{func}", "")
    course.edit("book/part/glued.ipynb", "Some prose", "Other prose")
    assert "Running" not in course.build()
    for name in (f"{PAGE}.html", "notebooks/waiting.ipynb"):
        for text in ("Our blue is", "Second wording", "Fisher, 1925"):
            assert text in course.read(name)
    assert "Second wording" in course.read("notebooks/waiting_exercises.ipynb")
    assert "The slope" in course.read("book/reference/glossary.html")

    assert "Figure 1.2" in course.read("book/index.html")
    course.edit(f"{PAGE}.md", "label: fig-waiting-size", "label: fig-other")
    course.edit(f"{PAGE}.md", "label: fig-waiting-loglik", "label: fig-waiting-size")
    course.edit(f"{PAGE}.md", "`fig-waiting-loglik`", "`fig-other`")
    course.edit("book/part/glued.ipynb", "'n', 101", "'n', 202")
    assert "Running waiting.md" not in course.build()
    assert "Figure 1.1" in course.read("book/index.html")
    assert "It is 202" in article.read(course.site, "book/pastes").get_text()

    (course.folder / "book/part/glued.ipynb").unlink()
    (course.folder / "book/pastes.md").unlink()
    course.add_to_toc()
    course.edit("course_lib/plots/_style.py", 'str = "#0072B2"', 'str = "#0000FF"')
    assert "Running waiting.md" in course.build()
    assert "Our blue is #0000FF" in course.read(f"{PAGE}.html")
    assert not list(course.site.glob("*/**/glued.*"))


def test_one_build_reports_every_fault_with_its_place(course):
    course.edit(f"{PAGE}.md", "< 1e-9", "< -1")
    course.edit(f"{PAGE}.md", "#| alt: A curve that rises", "# A curve that rises")
    course.edit(f"{PAGE}.md", "rate = 1 /", "np.log(-y)\nrate = 1 /")
    course.edit(f"{PAGE}.md", "Answer:", "Reply:")
    course.edit(f"{PAGE}.md", "It vanishes", "$$ U = 0 $$ (eq-zero)\n\nIt vanishes")
    course.edit(f"{PAGE}.md", "{func}`~course_lib.plots.use_style`", "{func}`course_lib.gone`")
    slow = new_code_cell("import time; time.sleep(600)")
    r = {"name": "no-such-kernel", "display_name": "R", "language": "R"}
    more = {
        "slow.ipynb": notebook(new_markdown_cell("# S"), slow, mystnb={"execution_timeout": 1}),
        "r.ipynb": notebook(new_markdown_cell("# R"), slow, kernelspec=r),
        "cut.ipynb": '{"cells": [',
        "waiting.md": "---\nmystnb: {execution_mode: off}\n---\n# W\n"
        "```{code-cell}\n```\n{eval}`1`",
        "typo.md": "---\nmystnb: {timeout: 1}\n---\n# T\n"
        "```{include} /part.md\n```\n```{eval} x\n```",
    }
    for name, text in more.items():
        course.write(f"book/more/{name}", text)
    course.write("part.md", "{eval}`1`\n\n:::{question}\nWhy?\n:::")
    course.add_to_toc({"glob": "book/more/*"})

    said = course.build(status=1)
    lines = (course.folder / f"{PAGE}.md").read_text(encoding="utf-8").splitlines()
    assert f"waiting.md:{lines.index(':tags: [remove-cell]') + 1}: WARNING: AssertionError" in said
    for fault in ("#| alt:", "RuntimeWarning", "`Answer:`", "course_lib.gone is not a public"):
        assert fault in said
    assert "Traceback" not in said
    for fault in (
        r"slow.ipynb:cell 2: .* more than 1 s. Raise `execute.timeout`",
        r"r.ipynb:.* no kernel named no-such-kernel",
        r"waiting.md.* {slide} cannot hold a numbered equation",
        r"cut.ipynb:1: .* cannot be read",
        r"more/waiting.md:7: .* has no value on a page that is not run",
        r"more/waiting.md:1: .* would share notebooks/waiting.ipynb",
        r"typo.md:1: .* `mystnb` settings: .*'timeout'",
        r"typo.md:7: .* {eval} cannot be a block",
        r"part.md:\d+: .* {eval} works only in a page's own Markdown",
        r"part.md:\d+: .* {question} works only in a page's own Markdown",
    ):
        assert re.search(fault, said), said


def test_one_page_builds_while_others_are_broken_or_missing(course, tmp_path):
    other = (course.folder / f"{PAGE}.md").read_text(encoding="utf-8")
    course.write("book/part/other.md", other.replace("rate = 1 /", "rate = 1 / 0 /"))
    course.add_to_toc({"file": "book/part/other"})
    cited = "{term}`score` {cite}`fisher1922` {numref}`fig-waiting-size` {eq}`eq-waiting-loglik`"
    drawn = "{eval}`__import__('numpy').random.default_rng(1).integers(10**6)`"
    course.write(f"{PAGE}.md", f"# Waiting\n\nAll {{eval}}`5 * 8` {cited}, {drawn}")
    (course.folder / "book/reference/equivalents.md").unlink()
    assert "book/reference/equivalents" in course.build(status=1)
    course.build("--page", f"{PAGE}.md", "--out", str(tmp_path / "one"), "--reseed", "1")
    text = article.read(tmp_path / "one" / "html", PAGE).get_text()
    assert re.search(r"All 40 score .* Figure 2.2 \(2.1\), (?!473188)\d+", text), text
    assert not list(tmp_path.glob("one/cache/**/waiting.json"))


def test_an_outline_keeps_every_equation_of_the_book(root):
    for name in page_names(root):
        page = pages.read(root, name)
        labels = r"\$\$ \((\S+)\)"
        assert re.findall(labels, outline(page).prose) == re.findall(labels, page.prose), name


def test_a_warning_fails_every_build_until_it_is_mended(course):
    course.write(f"{PAGE}.md", "# Waiting\n\n{nosuchrole}`x` {cite}`fisher1922`\n")
    for _ in range(2):
        assert "nosuchrole" in course.build(status=1)


def test_a_copy_made_by_version_1_builds(course):
    """Its settings say "off" and name ``course_lib._site``, and its reference is one page."""
    shutil.copytree(Path(__file__).parent / "version1", course.folder, dirs_exist_ok=True)
    course.add_to_toc({"file": "book/reference/api"})
    course.write("book/index.md", "# Welcome\n\n{meth}`course_lib.WeibullFit.interval`\n")
    assert "WARNING" not in course.build()
    assert "The 40 waits" in article.read(course.site, PAGE).get_text()
    assert "api.html#course_lib.LikelihoodFit.interval" in article.html(course.site, "book/index")
    reference = article.html(course.site, "book/reference/api")
    assert not [name for name, _ in public_objects() if f'id="{name}"' not in reference]


def test_serve_follows_edits(course, installed):
    course.write(f"{PAGE}.md", "# Waiting\n\nBefore {cite}`fisher1922`.\n")
    command = [installed.bin / "course", "serve", "--port", "0"]
    fetch = build_opener(ProxyHandler({})).open
    with psutil.Popen(
        command, stdout=subprocess.PIPE, encoding="utf-8", **course.options
    ) as server:
        try:
            url = next(
                found[0] for line in server.stdout if (found := re.search(r"http://\S+", line))
            )
            assert b"Before" in fetch(f"{url}{PAGE}.html").read()
            for source, old, address in [
                (f"{PAGE}.md", "Before", f"{PAGE}.html"),
                ("book/_static/course.css", ".word-index", "_static/course.css"),
            ]:
                course.edit(source, old, "Afterwards")
                deadline = time.monotonic() + 300
                while b"Afterwards" not in fetch(f"{url}{address}").read():
                    assert time.monotonic() < deadline
                    time.sleep(0.5)
        finally:
            for process in [*server.children(recursive=True), server]:
                process.kill()
