"""The first cell of a notebook, where the package is present, absent, old or without extras."""

import sys
from types import ModuleType

import nbformat
import pytest
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import course_lib
from course_lib.exercises._opening import WHEEL, add_opening, is_opening, without_opening
from course_tools.site.launch import site_address_for

SITE = "https://example.org/stat/"


@pytest.fixture(autouse=True)
def _no_waiting(monkeypatch, request):
    if "kernel" not in request.node.name:
        monkeypatch.setattr("time.sleep", lambda seconds: None)


def notebook(code="", site=""):
    return add_opening(new_notebook(cells=[new_markdown_cell("# T"), new_code_cell(code)]), site)


def opening(code="", site=""):
    return notebook(code, site)["cells"][1]["source"]


def said(code="", site=""):
    try:
        exec(opening(code, site), {})
    except Exception as error:
        return "\n".join(error._render_traceback_())
    return ""


def test_it_is_silent_when_all_is_there(capsys):
    assert said("import emcee\nimport statsmodels.api as sm\ncl.plots.use_style()") == ""
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("site", "line"),
    [
        (SITE, f'%pip install "course-lib[notebooks] @ {SITE}install/{WHEEL}"'),
        ("", f'%pip install "./{WHEEL}[notebooks]"'),
    ],
)
def test_it_installs_from_an_address_or_a_file(monkeypatch, site, line):
    monkeypatch.setitem(sys.modules, "course_lib", None)
    lines = said(site=site).splitlines()
    assert "not installed" in lines[0]
    assert [text.strip() for text in lines if "pip install" in text] == [line]
    assert len(lines) <= 5


def test_an_old_package_is_named_and_a_newer_one_accepted(monkeypatch):
    major, minor, _ = course_lib.__version__.split(".")
    package = ModuleType("course_lib")  # Version 1.0 has no __version__.
    monkeypatch.setitem(sys.modules, "course_lib", package)
    assert said().startswith(f"course_lib 1.0 is too old: this needs {major}.{minor}.")
    for package.__version__ in (f"{major}.{minor}.7", f"{major}.100.0rc1", "10.0"):
        assert said() == ""


@pytest.mark.parametrize(
    ("code", "missing"),
    [
        ("import matplotlib.pyplot as plt", "matplotlib"),
        ("cl.plots.use_style()", "matplotlib"),
        ("table.plot(x='a')", "matplotlib"),
        ("%%needs f\nfrom statsmodels.tools import numdiff\nimport emcee", "statsmodels emcee"),
        ("import numpy  # as statsmodels does", ""),
    ],
)
def test_only_the_extras_in_use_are_asked_for(monkeypatch, code, missing):
    for name in ("matplotlib", "statsmodels", "emcee"):
        monkeypatch.setitem(sys.modules, name, None)
    assert said(code).partition("%pip install ")[2] == missing


def test_a_kernel_stops_there_without_a_traceback():
    cells = notebook("print('went on')")["cells"]
    absent = new_code_cell("import sys\nsys.modules['course_lib'] = None")
    content = nbformat.from_dict(new_notebook() | {"cells": [absent, *cells]})
    nbformat.validate(content)
    with pytest.raises(CellExecutionError):
        NotebookClient(content).execute()
    (error,) = content.cells[2].outputs
    assert error.traceback[0] == "The course's package is not installed in this Python."
    assert len("".join(error.traceback)) < 400


def test_a_second_opening_replaces_the_first():
    cells = add_opening(notebook(), SITE)["cells"]
    assert [cell["source"] for cell in cells] == ["# T", opening(site=SITE), ""]


def test_what_a_student_adds_to_it_is_kept():
    source = f"import math\n{opening(site=SITE)}\nrate = 2"
    assert not is_opening(source)
    assert without_opening(source) == "import math\nrate = 2"


@pytest.mark.parametrize(
    ("settings", "address"),
    [
        ("html: {baseurl: 'https://example.org/stat 1/'}", "https://example.org/stat%201"),
        ("html: {baseurl: example.org/~a}", "https://example.org/~a"),
        (
            "repository: {url: 'https://github.com/a/b'}",
            "https://raw.githubusercontent.com/a/b/gh-pages",
        ),
        ("html: {baseurl: ''}", ""),
    ],
)
def test_the_address_comes_from_the_course_that_holds_the_set(tmp_path, settings, address):
    (tmp_path / "_toc.yml").touch()
    (tmp_path / "_config.yml").write_text(settings, encoding="utf-8")
    assert site_address_for(tmp_path / "exercises" / "labs" / "set.py") == address
