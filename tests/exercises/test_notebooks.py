"""What students and readers are given."""

import base64
import json
import re
import zlib
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

from course_lib.exercises import Checker, ExerciseSet, load, student_notebook, to_myst
from course_lib.exercises._markdown import plain

FROZEN = Path(__file__).parents[1] / "grading" / "version1"


@pytest.fixture(scope="module")
def sample():
    return load(FROZEN / "sample.py")


@pytest.fixture
def scope():
    """The names of a version 1 notebook, as it was released, after its code has run."""
    cells = json.loads((FROZEN / "submission.json").read_text(encoding="utf-8"))["cells"]
    names = {"__name__": "__main__"}
    for cell in cells:
        if cell["cell_type"] == "code" and not cell["source"].startswith("%%"):
            exec(cell["source"], names)
    return names


def test_student_notebook_holds_no_solution(sample):
    text = json.dumps(student_notebook(sample))
    text += zlib.decompress(base64.b64decode(re.search(r"[\w+/=]{200,}", text)[0])).decode()
    assert "Divide by h" in text
    for secret in (
        "y.mean()",
        "2 * f(x)",
        "rng.choice(",
        "wholly below",
        "Centring",
        "1 point for",
    ):
        assert secret not in text


def test_run_all_reaches_the_end_and_analysis_runs_once_answered(sample, tmp_path):
    notebook = nbformat.from_dict(student_notebook(sample))
    analysis = [cell for cell in notebook.cells if cell.source.startswith("%%needs interval")]
    answer = nbformat.v4.new_code_cell("def interval(y, z):\n    return 1, 43")
    notebook.cells += [answer, *(nbformat.v4.new_code_cell(cell.source) for cell in analysis)]
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert "once you have written interval" in analysis[1].outputs[0].text
    assert notebook.cells[-1].outputs[0].data["text/plain"] == "42"


def test_version_1_checks_still_work(scope):
    check = scope["check"]
    assert check("variance")
    assert check("curvature")
    assert not check("interval")
    assert "Divide it by √n" in repr(check("interval"))
    assert "y = array([" in repr(check("interval"))
    assert "not answered yet" in repr(check("bootstrap_se"))
    assert "2 of 4 functions" in repr(check())
    assert set(check.inputs("interval")) == {"y", "z"}
    assert "Did you mean `variance`?" in repr(check("varaince"))


def test_a_version_1_notebook_says_that_a_written_answer_has_no_check(scope):
    told = repr(scope["check"]("skewness"))
    assert "an answer in words has no check" in told
    assert "`variance`" in told


def spread(draws):
    """The spread of the draws."""
    return draws.std()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "right to 1 part in 1,000,000. Change no argument"),
        ({"rtol": 0.05, "scale": "largest"}, "5% of the largest entry"),
        ({"rtol": 1e-3, "scale": 0.01}, "1 part in 1,000, or within 0.00001"),
        ({"rtol": 1e-9, "scale": spread}, "$10^{9}$; one near zero is measured against the spread"),
        ({"rtol": 0}, "must be exact"),
        ({"summary": spread}, "summary of your answer: the spread of the draws."),
        ({"summary": lambda y: y.max()}, "`y.max()`, where `y` is what you return"),
        ({"summary": np.sort}, "`sort` of what you return"),
        ({"forbid": ["numpy.cov", "scipy"]}, "Do not use `numpy.cov` or `scipy`."),
        ({"forbid": "course_lib.em"}, "nor `em` or `squarem` from `course_lib.textbook`"),
    ],
)
def test_the_rules_stand_with_the_question_in_the_notebook_and_the_book(options, words):
    exercises = ExerciseSet("Rules", version=1)

    @exercises.code(title="Twice", prompt="Double it.", **options)
    def double(draws):
        """Return twice the draws."""
        return 2 * draws

    double.inputs(lambda rng: {"draws": rng.normal(size=3)})
    cells = [cell["source"] for cell in student_notebook(exercises)["cells"]]
    assert words in next(source for source in cells if "Double it." in source)
    assert words in to_myst(exercises)


def test_check_explains_an_error_as_text(scope):
    exec("def variance(y):\n    raise ValueError('<b>')", scope)
    page = scope["check"]("variance")._repr_html_()
    assert "ValueError: &lt;b&gt;" in page


def test_damaged_checks_say_so():
    with pytest.raises(ValueError, match="fresh notebook"):
        Checker("sample", "eNq")


def test_book_folds_a_hint_and_a_solution_for_each_question(sample):
    text = to_myst(sample)
    assert text.count("{exercise}") == text.count("{solution}") == text.count("} Hint") == 5
    assert "{code-cell}" not in text


def test_roles_become_words():
    text = "{term}`score`, {ref}`Newton <ch-newton>`, {cite:t}`efron1979`, {func}`~course_lib.mle`"
    assert plain(text) == "score, Newton, Efron (1979), `course_lib.mle`"


def test_bad_sets_are_refused():
    with pytest.raises(ValueError, match="Upgrade"):
        ExerciseSet("Later", version=2)
    exercises = ExerciseSet("Bad", version=1)
    text = {"title": "", "prompt": "", "solution": ""}
    exercises.written("a", **text)
    for name, words in [("a", "Two questions"), ("total", "Cannot name"), ("b c", "Cannot name")]:
        with pytest.raises(ValueError, match=words):
            exercises.written(name, **text)
    with pytest.raises(ValueError, match="docstring"):

        @exercises.code(title="", prompt="")
        def undocumented(x):
            return x
