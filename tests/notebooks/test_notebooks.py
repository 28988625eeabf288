"""Every notebook that a reader can get runs in an empty folder."""

import ast
import json
import os
import re
import sys
from pathlib import Path

import nbformat
import pytest
from nbval import plugin as nbval_plugin

from course_lib import exercises
from course_lib.exercises._opening import is_opening
from course_tools.site import pages, values
from course_tools.site.book import stem

SOURCES = sorted((Path(__file__).parents[2] / "exercises").glob("**/[!_]*.py"))
MYST = re.compile(
    r"\{[a-z:-]+\}`|^ *(```|:::)+ *\{|^:::|^\([\w-]+\)=|^\+\+\+|\$\$ *\([\w-]+\)|\?\?"
    r"|<!-- cell|\]\((?!http|data:)[^)\s]*\.(html|md)",
    re.MULTILINE,
)


@pytest.fixture
def nbval(monkeypatch, tmp_path):
    """Run a notebook in a new kernel of some Python, and return pytest's exit status.

    Lax, because a notebook asserts what it claims, and outputs such as timings may vary. nbval
    itself stays in this process, since importing it takes as long as many a notebook.
    """
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    for name in ("MPLBACKEND", "PYTHONPATH", "PYTEST_ADDOPTS"):
        monkeypatch.delenv(name, raising=False)

    def nbval(text, python=sys.executable):
        notebook, kernel = tmp_path / "alone" / "run.ipynb", tmp_path / "kernels" / "chosen"
        notebook.parent.mkdir()
        notebook.write_text(text, encoding="utf-8")
        kernel.mkdir(parents=True)
        argv = [str(python), "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        spec = {"argv": argv, "display_name": "chosen", "language": "python"}
        (kernel / "kernel.json").write_text(json.dumps(spec), encoding="utf-8")
        options = ["-qxs", "-c", os.devnull, "--noconftest", "--rootdir", str(tmp_path)]
        options += ["-p", "no:cacheprovider", "-p", "no:faulthandler"]
        options += ["--nbval-lax", "--nbval-kernel-name", kernel.name]
        return pytest.main([*options, str(notebook)], plugins=[nbval_plugin])

    return nbval


def assert_reads(text):
    notebook = nbformat.reads(text, 4)
    nbformat.validate(notebook)
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    assert not [prose[max(m.start() - 30, 0) : m.end() + 30] for m in MYST.finditer(prose)]


def test_chapter(root, site, chapter):
    """The build has run the chapter as a reader would, so its notebook must be that program."""
    text = (site / "notebooks" / f"{stem(chapter)}.ipynb").read_text(encoding="utf-8")
    cells, page = nbformat.reads(text, 4).cells, pages.read(root, chapter)

    def program(cells):
        return [ast.dump(ast.parse(cell.source)) for cell in cells if cell.cell_type == "code"]

    opening, *rest = (cell for cell in cells if cell.cell_type == "code")
    assert is_opening(opening.source)
    assert program(rest) == program(page.cells)
    # The build evaluated the values in the prose as well, and those must have changed nothing.
    expressions = [e for cell in page.cells for e in values.expressions(cell.source)]
    assert [e for e in expressions if re.search(r":=|rng|random|\.(pop|append|sort)\(", e)] == []
    bibliography = "".join(bib.read_text(encoding="utf-8") for bib in root.glob("book/**/*.bib"))
    words = set(re.findall(r"\w+", " ".join(c.source for c in cells if c.cell_type == "markdown")))
    assert words.isdisjoint(re.findall(r"@\w+\{(\w+\d{4}\w?),", bibliography))
    assert_reads(text)


def test_a_downloaded_chapter_runs(site, nbval, installed):
    text = (site / "notebooks" / "likelihood.ipynb").read_text(encoding="utf-8")
    assert nbval(text, installed.python) == pytest.ExitCode.OK


@pytest.mark.parametrize("source", SOURCES, ids=lambda path: path.stem)
def test_exercises(source, nbval):
    """Starting a kernel takes as long as a notebook, so the two share one, with no name kept."""
    questions = exercises.load(source)
    blank, worked = exercises.student_notebook(questions), exercises.worked_notebook(questions)
    for notebook in (blank, worked):
        assert_reads(json.dumps(notebook))
    cells = [*blank["cells"], nbformat.v4.new_code_cell("%reset -f"), *worked["cells"]]
    cells = [cell | {"id": f"cell-{i}"} for i, cell in enumerate(cells)]
    assert nbval(json.dumps(blank | {"cells": cells})) == pytest.ExitCode.OK


def one_cell(code):
    return nbformat.writes(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]))


def test_a_false_claim_fails(nbval):
    assert nbval(one_cell("assert 1 > 2")) == pytest.ExitCode.TESTS_FAILED


def test_a_chapter_has_only_what_a_reader_has(nbval, installed):
    code = f"""
import importlib.util, os, pathlib, course_lib
assert pathlib.Path(course_lib.__file__).is_relative_to({str(installed.packages)!r})
assert importlib.util.find_spec("pytest") is None
assert os.listdir() == ["run.ipynb"]
"""
    assert nbval(one_cell(code), installed.python) == pytest.ExitCode.OK
