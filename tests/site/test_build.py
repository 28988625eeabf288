"""The machinery, tried on a small course made from the example in the guide for authors."""

import os
import re
import shutil
import subprocess
import sys
import time
from urllib.request import ProxyHandler, build_opener

import nbformat
import psutil
import pytest

from course_tools.site import article

PAGE = "book/part/waiting"
EXERCISES = """
from course_lib.exercises import ExerciseSet
exercises = ExerciseSet("Waiting", version=1)
exercises.written("mean", title="Its mean", prompt="First wording.", hint="Think.", solution="0.")
"""
TOC = """
format: jb-book
root: book/index
parts:
  - caption: All
    numbered: 2
    chapters:
      - file: book/part/waiting
      - file: book/reference/glossary
      - file: book/reference/equivalents
      - file: book/reference/bibliography
"""


class Course:
    """A course beside its own copy of the library, which a test may edit."""

    def __init__(self, root, folder):
        self.folder, self.site = folder, folder / "_build" / "html"
        guide = (root / "docs/writing-a-chapter.md").read_text(encoding="utf-8")
        for part in ("course_lib", "course_tools", "book/_static"):
            shutil.copytree(root / part, folder / part)
        for name in ("glossary", "equivalents", "bibliography"):
            text = (root / f"book/reference/{name}.md").read_text(encoding="utf-8")
            self.write(f"book/reference/{name}.md", text.replace("{ref}", ""))
        config = (root / "_config.yml").read_text(encoding="utf-8")
        self.write("_config.yml", re.sub(r"(?m)^(  (base)?url): .*", r'\1: ""', config))
        self.write("_toc.yml", TOC)
        self.write(
            "book/index.md",
            "# Welcome\n\n```{eval-rst}\n.. py:function:: course_lib.plots.use_style()\n```\n",
        )
        self.write(f"{PAGE}.md", "\n".join(re.findall(r"````markdown\n(.*?)````", guide, re.S)))
        self.write(f"{PAGE}.yml", re.search(r"```yaml\n(.*?)```", guide, re.S)[1])
        self.write(f"{PAGE}.bib", "@misc{fisher1922, author={Fisher, R.}, title={T}, year=1922}")
        self.write("exercises/waiting.py", EXERCISES)
        self.command = [sys.executable, "-m", "course_tools"]
        self.options = {
            "cwd": folder,
            "env": os.environ | {"PYTHONPATH": str(folder), "PYTHONUTF8": "1"},
        }

    def write(self, name, text):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(text, encoding="utf-8")

    def edit(self, name, old, new):
        text = (self.folder / name).read_text(encoding="utf-8")
        assert old in text
        self.write(name, text.replace(old, new, 1))

    def build(self, *arguments, status=0):
        command = [*self.command, "build", *arguments]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", **self.options)
        assert done.returncode == status, done.stderr
        return done.stdout + done.stderr

    def read(self, name):
        return (self.site / name).read_text(encoding="utf-8")


@pytest.fixture
def course(root, tmp_path):
    return Course(root, tmp_path / "a course é")


def test_outputs_are_reused_but_never_stale(course):
    course.edit(f"{PAGE}.md", "The log-likelihood is", "Blue is {eval}`colours.blue`. It is")
    course.edit(f"{PAGE}.yml", "terms:", "terms:\n  Fisher's z: A map.\n  Student’s t: A law.")
    course.edit(f"{PAGE}.md", "It is", "{term}`Fisher’s z` {term}`Student's t`. It is")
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

    course.edit(f"{PAGE}.md", "Blue is", "Our blue is")
    course.edit("exercises/waiting.py", "First wording", "Second wording")
    course.edit(f"{PAGE}.yml", "The gradient", "The slope")
    course.edit(f"{PAGE}.bib", "year=1922", "year=1925")
    assert "Running" not in course.build()
    for name in (f"{PAGE}.html", "notebooks/waiting.ipynb"):
        for text in ("Our blue is", "Second wording", "Fisher, 1925"):
            assert text in course.read(name)
    assert "Second wording" in course.read("notebooks/waiting_exercises.ipynb")
    assert "The slope" in course.read("book/reference/glossary.html")

    course.write("book/index.md", "# Welcome\n\nSee {numref}`fig-waiting-size`.\n")
    course.edit(f"{PAGE}.md", "{func}", "")
    course.build()
    assert "Figure 1.2" in course.read("book/index.html")
    course.edit(f"{PAGE}.md", "label: fig-waiting-size", "label: fig-other")
    course.edit(f"{PAGE}.md", "label: fig-waiting-loglik", "label: fig-waiting-size")
    course.edit(f"{PAGE}.md", "`fig-waiting-loglik`", "`fig-other`")
    course.build()
    assert "Figure 1.1" in course.read("book/index.html")

    course.edit("course_lib/plots/_style.py", 'str = "#0072B2"', 'str = "#0000FF"')
    assert "Running waiting.md" in course.build()
    assert "Our blue is #0000FF" in course.read(f"{PAGE}.html")


def test_one_build_reports_every_fault_with_its_place(course):
    course.edit(f"{PAGE}.md", "< 1e-9", "< -1")
    course.edit(f"{PAGE}.md", "#| alt: A curve that rises", "# A curve that rises")
    course.edit(f"{PAGE}.md", "rate = 1 /", "np.log(-y)\nrate = 1 /")
    course.edit(f"{PAGE}.md", "Answer:", "Reply:")
    course.edit(f"{PAGE}.md", "{func}`~course_lib.plots.use_style`", "{func}`course_lib.gone`")
    said = course.build(status=1)
    lines = (course.folder / f"{PAGE}.md").read_text(encoding="utf-8").splitlines()
    assert f"waiting.md:{lines.index(':tags: [remove-cell]') + 1}: WARNING: AssertionError" in said
    for fault in ("#| alt:", "RuntimeWarning", "`Answer:`", "course_lib.gone is not a public"):
        assert fault in said


def test_a_warning_fails_every_build_until_it_is_mended(course):
    course.write(f"{PAGE}.md", "# Waiting\n\n{nosuchrole}`x` {cite}`fisher1922`\n")
    for _ in range(2):
        assert "nosuchrole" in course.build(status=1)


def test_one_page_builds_while_others_are_broken_or_missing(course, tmp_path):
    course.write("book/index.md", "# Welcome\n\n```{code-cell}\n1 / 0\n```\n")
    (course.folder / "book/reference/equivalents.md").unlink()
    assert "book/reference/equivalents" in course.build(status=1)
    course.build("--page", f"{PAGE}.md", "--out", str(tmp_path / "one"))
    assert "The 40 waits" in article.read(tmp_path / "one" / "html", PAGE).get_text()


def test_a_repository_brings_launch_links(course):
    course.edit("_config.yml", '  url: ""', "  url: https://github.com/owner/name.git")
    course.edit("_config.yml", 'baseurl: ""', "baseurl: https://example.org/name")
    course.build()
    for name in ("notebooks/waiting.ipynb", "notebooks/waiting_exercises.ipynb"):
        for link in (f"/owner/name/blob/gh-pages/{name}", f"urlpath=lab/tree/_build/html/{name}"):
            assert link in course.read(f"{PAGE}.html")
        first = nbformat.reads(course.read(name), 4).cells[1]
        assert "git+https://github.com/owner/name@main" in first.source
    link = "(https://example.org/name/book/reference/glossary.html#term-score)"
    assert link in course.read("notebooks/waiting.ipynb")


def test_serve_follows_edits(course):
    course.write(f"{PAGE}.md", "# Waiting\n\nBefore {cite}`fisher1922`.\n")
    command = [*course.command, "serve", "--port", "0"]
    fetch = build_opener(ProxyHandler({})).open
    with psutil.Popen(
        command, stdout=subprocess.PIPE, encoding="utf-8", **course.options
    ) as server:
        try:
            url = next(
                found[0] for line in server.stdout if (found := re.search(r"http://\S+", line))
            )
            assert b"Before" in fetch(f"{url}{PAGE}.html").read()
            course.edit(f"{PAGE}.md", "Before", "Afterwards")
            deadline = time.monotonic() + 300
            while b"Afterwards" not in fetch(f"{url}{PAGE}.html").read():
                assert time.monotonic() < deadline
                time.sleep(0.5)
        finally:
            for process in [*server.children(recursive=True), server]:
                process.kill()
