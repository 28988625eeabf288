"""nbval runs every notebook that a reader can get, each alone in an empty folder."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

from course_lib import exercises
from course_tools.site import outputs, pages
from course_tools.site.book import stem

SOURCES = sorted((Path(__file__).parents[2] / "exercises").glob("**/[!_]*.py"))
MYST = re.compile(
    r"\{[a-z:-]+\}`|^ *(```|:::)+ *\{|^:::|^\([\w-]+\)=|^\+\+\+|\$\$ *\([\w-]+\)|\?\?"
    r"|<!-- cell|\]\((?!http|data:)[^)\s]*\.(html|md)",
    re.MULTILINE,
)


def nbval(notebook):
    """Lax, because a notebook asserts what it claims, and outputs such as timings may vary."""
    command = [sys.executable, "-m", "pytest", "-q", "-x", "-p", "nbval.plugin", "--nbval-lax"]
    environment = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "OMP_NUM_THREADS": "1"}
    environment.pop("MPLBACKEND", None)
    return subprocess.run(
        [*command, "--nbval-current-env", notebook.name],
        cwd=notebook.parent,
        env=environment,
        capture_output=True,
        text=True,
        errors="replace",
    )


def assert_runs_and_reads(path):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    assert not [prose[max(m.start() - 30, 0) : m.end() + 30] for m in MYST.finditer(prose)]
    done = nbval(path)
    assert done.returncode == 0, done.stdout[-5000:] + done.stderr


def test_chapter(root, site, chapter, tmp_path):
    path = Path(shutil.copy(site / "notebooks" / f"{stem(chapter)}.ipynb", tmp_path))
    cells = nbformat.read(path, 4).cells
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    for cell in pages.read(root, chapter).cells:
        if cell.cell_type == "code":
            assert outputs.split_options(cell.source)[1].strip() in code
    bibliography = "".join(bib.read_text(encoding="utf-8") for bib in root.glob("book/**/*.bib"))
    words = set(re.findall(r"\w+", " ".join(c.source for c in cells if c.cell_type == "markdown")))
    assert words.isdisjoint(re.findall(r"@\w+\{(\w+\d{4}\w?),", bibliography))
    assert_runs_and_reads(path)


@pytest.mark.parametrize("make", [exercises.student_notebook, exercises.worked_notebook])
@pytest.mark.parametrize("source", SOURCES, ids=lambda path: path.stem)
def test_exercises(source, make, tmp_path):
    path = tmp_path / f"{source.stem}.ipynb"
    path.write_text(json.dumps(make(exercises.load(source))), encoding="utf-8")
    assert_runs_and_reads(path)


def test_a_false_claim_fails(tmp_path):
    path = tmp_path / "false.ipynb"
    nbformat.write(pages.new_notebook([nbformat.v4.new_code_cell("assert 1 > 2")]), path)
    assert "1 failed" in nbval(path).stdout
