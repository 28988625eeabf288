"""Try the library, a lab and grading on this system's Python, as their users would.

It needs the `lab` extra. The folders have names outside ASCII and the commands' output is piped,
which is where Windows differs. scripts/under_wine.sh and the GitHub workflow both run this.
"""

import csv
import locale
import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat
import numpy as np
from nbclient import NotebookClient

import course_lib as cl
from course_lib.exercises import load

ASSIGNMENT = Path(__file__).resolve().parents[1] / "exercises" / "assignments" / "glm.py"


def course(*arguments: object, cwd: Path) -> None:
    command = [sys.executable, "-m", "course_tools", *map(str, arguments)]
    # Errors are not piped: Wine's desktop would inherit that pipe, and never close it.
    subprocess.run(command, cwd=cwd, input=b"", stdout=subprocess.PIPE, check=True)


def library(folder: Path) -> str:
    import statsmodels.formula.api as smf

    flights = cl.datasets.load("space_shuttle")
    fit = cl.glm("failed ~ temperature", flights, family="binomial")
    other = smf.logit("failed ~ temperature", flights.astype({"failed": int})).fit(disp=0)
    np.testing.assert_allclose([fit.params, fit.se], [other.params, other.bse], rtol=1e-5)
    hours = cl.datasets.load("aircondit")["hours"]
    alone, shared = (
        cl.bootstrap(hours, np.mean, rng=1, n_resamples=999, n_jobs=jobs) for jobs in (1, 2)
    )
    np.testing.assert_array_equal(alone.interval(), shared.interval())
    return "a GLM agrees with statsmodels, and a bootstrap in two processes with one in one"


def lab(folder: Path) -> str:
    course("new", "курс é", cwd=folder)
    copy = folder / "курс é"
    course("lab", "exercises/labs/irls.py", "--no-launch", "--out", "课", cwd=copy)
    course("release", "exercises/labs/irls.py", "--solutions", "--out", "解答", cwd=copy)
    for path in (copy / "课" / "irls_lab.ipynb", *(copy / "解答").glob("*.ipynb")):
        notebook = nbformat.read(path, 4)
        NotebookClient(notebook, startup_timeout=300).execute(cwd=str(path.parent))
    report = notebook.cells[-1].outputs[0].data["text/plain"]
    assert report.startswith("✓"), report
    return f"the blank lab runs in a kernel, and in the worked one {report.splitlines()[0][2:]}"


def grading(folder: Path) -> str:
    source, handed_in = Path(shutil.copy(ASSIGNMENT, folder)), folder / "работы"
    course("release", source, "--out", handed_in, cwd=folder)
    course("release", source, "--out", handed_in, "--solutions", cwd=folder)
    (handed_in / "glm.ipynb").rename(handed_in / "学生001.ipynb")
    (handed_in / "glm_solutions.ipynb").rename(handed_in / "学生002.ipynb")
    course("grade", source, handed_in, "--out", "оценки", cwd=folder)
    with (folder / "оценки" / "grades.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = {row["student"]: row for row in csv.DictReader(file)}
    questions = load(source)._code
    assert [float(rows["学生001"][q._name]) for q in questions] == [0] * len(questions)
    assert [float(rows["学生002"][q._name]) for q in questions] == [q._points for q in questions]
    return f"on {len(questions)} functions, the blank earns nothing and the solutions everything"


if __name__ == "__main__":
    print(platform.platform(), platform.python_version(), locale.getpreferredencoding())
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        for step in (library, lab, grading):
            print(f"{step.__name__}: {step(Path(scratch))}", flush=True)
