"""Every set in exercises/ marks what its author meant it to.

tests/notebooks runs the blank and the worked notebook of each in a kernel.
"""

import warnings
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from course_lib import InferenceWarning
from course_lib.exercises import _markdown, load
from course_lib.exercises._attempt import attempt
from course_lib.exercises._format import Text
from course_lib.exercises._judge import judge
from course_lib.exercises._key import make_key
from course_tools.grading.mutation.report import findings
from course_tools.grading.mutation.survey import Surveyor
from course_tools.grading.validate import chapter_problems, lab_problems, problems

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "exercises"
CHAPTERS, ASSIGNMENTS, LABS = (
    sorted((FOLDER / name).glob("*.py")) for name in ("", "assignments", "labs")
)
opened = cache(load)


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda p: f"{p.parent.name}/{p.stem}")


@pytest.fixture(scope="module")
def surveyor():
    with Surveyor() as surveyor:
        yield surveyor


def test_each_chapter_has_a_lab_and_no_set_is_left_out():
    assert [path.stem for path in LABS] == [path.stem for path in CHAPTERS]
    assert {*FOLDER.rglob("*.py")} == {*CHAPTERS, *ASSIGNMENTS, *LABS}


@each([*CHAPTERS, *ASSIGNMENTS, *LABS])
def test_solutions_pass_and_blanks_and_mistakes_fail(path):
    exercises = opened(path)
    assert list(problems(exercises)) == []
    assert all(question._alternatives and question._mistakes for question in exercises._code)
    assert all(question._section for question in exercises._code)


@each([*CHAPTERS, *ASSIGNMENTS])
def test_no_wrong_mutant_passes(path, surveyor):
    survey = surveyor.survey(opened(path))
    found = list(findings(survey))
    assert not found, "\n".join(found)
    assert survey.counts["killed"] > 20 * len(opened(path)._code)


@each(CHAPTERS)
def test_chapter_is_complete(path):
    assert list(chapter_problems(opened(path))) == []


@each(ASSIGNMENTS)
def test_assignment_is_complete(path):
    exercises = opened(path)
    assert exercises._code
    assert exercises._written
    assert all(question._rubric for question in exercises._written)


@each(LABS)
def test_lab_is_complete(path):
    (chapter,) = ROOT.glob(f"book/*/{path.stem}.md")
    assert opened(path)._is_lab
    assert list(lab_problems(opened(path), chapter.read_text(encoding="utf-8"))) == []


@each(LABS)
def test_lab_works_out_its_results_and_draws_with_no_warning(path):
    lab, scope = opened(path), {}
    with warnings.catch_warnings(action="error"):
        exec("\n".join(lab._setup), scope)
        for item in lab._items:
            texts = [item.markdown] if isinstance(item, Text) else [item._prompt, item._explanation]
            text = "\n\n".join(texts)
            # A lab may show one of the library's warnings on purpose, if it says so.
            warnings.simplefilter("ignore" if "warning" in text else "error", InferenceWarning)
            for cell in _markdown.code_cells(text):
                exec(cell, scope)
            if item in lab._values and item._name in scope:
                expected = item._result._expected
                assert expected.accepts(expected.read(scope[item._name])), item._name
    assert plt.get_fignums()


def statuses(path, name, answer):
    """How the answer fares in the notebook's check, and in marking."""
    (question,) = (q for q in opened(FOLDER / path)._code if q._name == name)
    keys = make_key(question), make_key(question, "a term's seed")
    return {judge(key, [attempt(answer, c.call) for c in key.cases]).status for key in keys}


@pytest.mark.parametrize(
    ("resampled", "status"), [("xy", "correct"), ("x", "wrong"), ("y", "wrong")]
)
def test_difference_se_must_resample_both_groups(resampled, status):
    def answer(x, y, B, rng):
        first, second = (
            rng.choice(group, (B, len(group))).mean(axis=1) if name in resampled else group.mean()
            for name, group in (("x", x), ("y", y))
        )
        return (first - second).std()

    assert statuses("bootstrap.py", "difference_se", answer) == {status}


@pytest.mark.parametrize(
    ("share", "status"),
    [
        (lambda Q, seen: (seen <= Q).sum() / (Q == Q).sum(), "correct"),
        (lambda Q, seen: (seen <= Q).mean(), "wrong"),
        (lambda Q, seen: 1 - (seen > Q).mean(), "wrong"),
    ],
    ids=["left out", "counted as small", "counted as large"],
)
def test_agreement_pvalue_must_leave_out_nan(share, status):
    pooled, resample_pooled = opened(FOLDER / "assignments/resampling.py")._code[:2]

    def answer(series, B, rng):
        Q = resample_pooled([y - y.mean() for y in series], B, rng)[:, 2]
        return share(Q, pooled(series)[2])

    assert statuses("assignments/resampling.py", "agreement_pvalue", answer) == {status}
