"""Questions that take a number, an interval or a choice, as a student meets them."""

import base64
import json
import re
import zlib
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient
from scipy import stats

import course_lib as cl
from course_lib.exercises import (
    Choice,
    ExerciseSet,
    Interval,
    Number,
    load,
    student_notebook,
    to_myst,
    worked_notebook,
)
from course_tools.grading.value_problems import value_problems

FROZEN = Path(__file__).parents[1] / "grading" / "version2"
ESTIMATE = cl.Estimate(1.702, 0.602**2)
TEXT = {"title": "Title", "prompt": "Prompt.", "solution": ""}


@pytest.fixture(scope="module")
def waits():
    return load(FROZEN / "waits.py")


@pytest.fixture
def scope(waits):
    return run(student_notebook(waits))


def run(notebook):
    names = {"__name__": "__main__"}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code" and not cell["source"].startswith("%%"):
            exec(cell["source"], names)
    return names


def report(scope, name, given):
    scope[name] = given
    return scope["check"](name)


def graded(tmp_path, old="", new=""):
    text = (FROZEN / "waits.py").read_text(encoding="utf-8").replace("=False", "=True")
    (tmp_path / "waits.py").write_text(text.replace(old, new), encoding="utf-8")
    return load(tmp_path / "waits.py")


ACCEPTED = {
    "rate": [
        *(1.702, 1.707, 1.697, np.float32(1.7), Fraction(80, 47), Decimal("1.70"), [1.7], (1.7,)),
        *(np.array(1.7), np.array([[1.7]]), pd.Series([1.7], ["se"]), pd.DataFrame({"a": [1.7]})),
        pd.Series([1.7], dtype="Float64"),
    ],
    "limits": [
        *((0.52, 2.88), [np.array([0.52]), np.float64(2.88)], np.array([[0.52], [2.88]])),
        *(pd.Series([0.52, 2.88]), pd.DataFrame([[0.52, 2.88]]), pd.Interval(0.52, 2.88)),
        *({"upper": 2.88, "lower": 0.52}, stats.norm.interval(0.95, 1.702, 0.602)),
        *(ESTIMATE.interval(), ESTIMATE.to_frame(), ESTIMATE.to_frame().iloc[0]),
    ],
    "scale": ["b", "B", "(b)", "b)", " b. ", "its log", "(b) Its log.", "Option B", ["b"], {"b"}],
}
REFUSED = [
    ("rate", "1,70", "decimal point"),
    ("rate", (1, 70), "decimal point"),
    ("rate", "1.7", "without quotes"),
    ("rate", "17%", "0.05"),
    ("rate", np.nan, "nan"),
    ("rate", np.ma.masked_array([1.7], [True]), "nan"),
    ("rate", pd.NA, "one number"),
    ("rate", np.inf, "infinite"),
    ("rate", None, "print"),
    ("rate", np.array([True]), "not True"),
    ("rate", 1.7 + 1j, "not a complex"),
    ("rate", np.ones(3), "holds 3"),
    ("rate", [], "holds 0"),
    ("rate", ESTIMATE, "whole fit"),
    ("rate", np.ones(3).mean, "Call it"),
    ("limits", (2.88, 0.52), "lower end first"),
    ("limits", (0, 52, 2, 88), "decimal point"),
    ("limits", (0.52, np.nan), "nan"),
    ("limits", (..., ...), "still `...`"),
    ("limits", np.ones((3, 2)), "Pick the row"),
    ("limits", 0.52, "holds 1"),
    ("limits", "0.52 to 2.88", "without quotes"),
    ("limits", ESTIMATE, ".interval()"),
    *(("scale", x, '"a" to "c"') for x in ("d", "ab", "a, b", ["a", "b"], 2, "(b) The rate", "")),
]


@pytest.mark.parametrize("name", ACCEPTED)
def test_a_right_answer_passes_in_any_container(scope, name):
    assert [given for given in ACCEPTED[name] if not report(scope, name, given)] == []


@pytest.mark.parametrize(("name", "given", "words"), REFUSED, ids=range(len(REFUSED)))
def test_another_form_is_told_what_is_wanted(scope, name, given, words):
    told = repr(report(scope, name, given))
    assert "not in the form asked for" in told
    assert words in told


def test_the_tolerance_is_the_one_that_is_shown(scope, waits):
    assert "right to within 0.005" in student_notebook(waits)["cells"][4]["source"]
    for given in np.random.default_rng(1).normal(1.702, 0.006, 200):
        assert bool(report(scope, "rate", given)) == (abs(given - 1.702) <= 0.005)


def test_feedback_names_a_mistake_and_a_section_but_never_the_answer(scope):
    told = repr(report(scope, "rate", 0.59))
    assert "That is the mean gap." in told
    assert "See the chapter “Newton's method" in told
    assert "Multiply by 1.96" in repr(report(scope, "limits", (1.1, 2.3)))
    assert "upper end" in repr(report(scope, "limits", (0.52, 3.3)))
    assert "It can pass zero." in repr(report(scope, "scale", "a"))
    assert "sign" in repr(report(scope, "rate", -1.702))
    for given in (0, -1.702, 170.2, 1.71, 1e300):
        wrong = report(scope, "rate", given)
        assert not wrong
        assert "1.70" not in repr(wrong) + wrong._repr_html_()


def test_one_call_shows_every_question_in_order(scope):
    check = scope["check"]
    scope.update(rate=1.7, scale="a")
    assert check("survival", np.exp(-1))
    assert "survival" not in scope
    headline, *lines = repr(check()).splitlines()
    assert "2 of 5 checked answers" in headline
    assert [line[:4] for line in lines] == ["✓ 1.", "… 2.", "✗ 3.", "✓ 4.", "○ 5.", "… 6."]


@pytest.mark.parametrize(
    ("name", "words"),
    [("picture", "in words"), ("limit", "mean `limits`"), (1.7, "in quotes"), ([], "in quotes")],
)
def test_what_has_no_check_gets_a_short_report(scope, name, words):
    assert words in repr(scope["check"](name))
    assert not scope["check"](name)


def test_run_all_reaches_the_end_and_given_cells_wait_for_a_usable_answer(waits, tmp_path):
    notebook = nbformat.from_dict(student_notebook(waits))
    given = [cell for cell in notebook.cells if cell.source.startswith("%%needs")]
    for answer in ("rate, n = '1,7', 8", "rate = np.array([1.7])"):
        sources = [answer, *(cell.source for cell in given)]
        notebook.cells += map(nbformat.v4.new_code_cell, sources)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert "once you have written n, rate." in given[1].outputs[0].text
    assert "once you have written rate." in notebook.cells[-4].outputs[0].text
    assert notebook.cells[-1].outputs[0].text == "se = 0.60\n"


def test_a_practice_notebook_shows_no_answer(waits):
    text = json.dumps(student_notebook(waits))
    assert not re.search(r"1\.70|2\.88|0\.368|mean gap|pass zero", text)


def test_a_graded_notebook_is_the_same_whatever_the_answers(tmp_path):
    first = student_notebook(graded(tmp_path))
    swap = '"It can pass zero.", "Its log": None', 'None, "Its log": "No."'
    for old, new in [("1.702", "2.5"), ("0.523", "0.1"), ("0.368", "0.9"), swap]:
        assert student_notebook(graded(tmp_path, old, new)) == first
    outline = re.findall(r'"([\w+/=]{100,})"', first["cells"][2]["source"])[-1]
    assert b"gap" not in zlib.decompress(base64.b64decode(outline))
    scope = run(first)
    assert " of 1 checked" in repr(scope["check"]())  # the function alone
    assert len({repr(report(scope, "scale", letter)) for letter in "abc"}) == 1
    assert "has the form asked for" in repr(report(scope, "rate", 99))
    assert "decimal point" in repr(report(scope, "rate", "1,7"))
    assert "Check your result" not in json.dumps(first)
    assert run(worked_notebook(graded(tmp_path)))["report"]


def test_version_2_checks_still_work():
    check = run(json.loads((FROZEN / "submission.json").read_text(encoding="utf-8")))["check"]
    signs = [line[0] for line in repr(check()).splitlines()[1:]]
    assert signs == ["✓", "✗", "✓", "✓", "○", "✓"]


def test_the_book_shows_options_tolerances_and_results(waits):
    text = to_myst(waits)
    for words in ("Number: The yearly", "**(c)** Its square", "(b) Its log", "0.523 to 2.882."):
        assert words in text
    assert "Give the chance. Your number must be right to within 0.001." in text


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Number(1, within=0.1, mistakes={1.05: "Near."}), "would pass"),
        (lambda: Number(np.nan, within=0.1), "nan"),
        (lambda: Number(1, within=-1), "0 or more"),
        (lambda: Interval((2, 1), within=0.1), "lower end first"),
        (lambda: Choice({"x": None, "y": None}), "2 are marked"),
        (lambda: Choice({"B": None, "A": "No."}), "taken for another"),
        (lambda: Choice({"Yes": None, "yes.": "No."}), "taken for another"),
        (
            lambda: ExerciseSet("", version=1).ask("x", result=Number(1, within=0), **TEXT),
            "graded=True",
        ),
        (
            lambda: ExerciseSet("", version=1).ask("lambda", result=Number(1, within=0), **TEXT),
            "Rename",
        ),
    ],
)
def test_a_result_that_would_mislead_is_refused(make, words):
    with pytest.raises(ValueError, match=words):
        make()


def test_validation_finds_an_unknown_section_and_an_overwritten_answer(waits, tmp_path):
    assert list(value_problems(waits)) == []
    (problem,) = value_problems(graded(tmp_path, "ch-newton", "ch-newtons"))
    assert "Did you mean 'ch-newton'?" in problem
    local = graded(tmp_path, "se = rate /", "zeros = [0 for rate in gaps]\n    se = rate /")
    assert list(value_problems(local)) == []
    assert "%%needs n rate\\nzeros" in json.dumps(student_notebook(local))
    (problem,) = value_problems(graded(tmp_path, "se = rate /", "rate = rate /"))
    assert "a given cell assigns it" in problem
