"""The search for wrong answers that pass, on small sets with planted holes."""

import textwrap

import pytest

from course_lib.exercises import load
from course_tools.cli import main
from course_tools.grading.mutation.report import findings
from course_tools.grading.mutation.survey import Surveyor
from course_tools.grading.mutation.worker import explains
from course_tools.grading.validate import lab_problems, problems

HEAD = """
from course_lib.exercises import ExerciseSet, Number
exercises = ExerciseSet("Holes", version=1, graded=False)
with exercises.setup():
    import numpy as np
    import pandas as pd
    print("Set-up code may print.")
"""


@pytest.fixture(scope="module")
def surveyor():
    with Surveyor() as surveyor:
        yield surveyor


@pytest.fixture
def write(tmp_path_factory):
    def write(signature, body, inputs, more="", options=""):
        path = tmp_path_factory.mktemp("sét") / "holes.py"
        question = (
            f'@exercises.code(title="F", prompt="Write f.", {options})\ndef f({signature}):\n'
            f'    """Return it."""\n{textwrap.indent(textwrap.dedent(body).strip(), "    ")}\n'
            f"f.inputs(lambda rng, case: dict({inputs}))\n"
        )
        path.write_text(HEAD + question + more, encoding="utf-8")
        return path

    return write


NORMAL = "y=rng.normal(2, 1, 9 + case)"
# The signature, the solution, inputs with a hole, the mutant that shows it, and mended inputs.
HOLES = {
    "a default never changed": (
        "y, share=0.9",
        "return np.quantile(y, share)",
        NORMAL,
        "share -> 0.9",
        NORMAL + ", share=rng.uniform(0.1, 0.9)",
    ),
    "no ties": (
        "y, cut",
        "return np.sum(y[y >= cut])",
        NORMAL + ", cut=rng.uniform(1.5, 2.5)",
        "y >= cut -> y > cut",
        "y=rng.integers(-4, 5, 40) / 2, cut=case / 2 - 1.5",
    ),
    "no nan": (
        "y",
        "return np.nanmean(y)",
        NORMAL,
        "np.nanmean -> np.mean",
        "y=np.append(rng.normal(size=8), np.nan)",
    ),
    "no nan in a frame": (
        "data",
        "return data.dropna().y.sum()",
        "data=pd.DataFrame(dict(x=rng.normal(size=4), y=rng.normal(size=4)))",
        "data.dropna() -> data",
        "data=pd.DataFrame(dict(x=[1, 2, np.nan, 4], y=rng.normal(size=4)))",
    ),
    "no resample fails": (
        "y, rng",
        "sd = rng.choice(y, (300, len(y))).std(axis=1)\nreturn sd[sd > 1e-9].mean()",
        "y=rng.normal(size=12) * 10**case",
        "sd[sd > 1e-09] -> sd",
        "y=rng.normal(size=2 + case) * 10**case",
    ),
    "no zero": (
        "y",
        "return np.log(np.maximum(y, 0.5)).sum()",
        "y=rng.integers(1, 9, 7)",
        "np.maximum(y, 0.5) -> y",
        "y=np.append(rng.integers(1, 9, 7), 0)",
    ),
    "always centred": (
        "y",
        "return np.sum((y - y.mean()) ** 2)",
        "y=np.outer([1, -1], rng.normal(size=4)).ravel()",
        "y - y.mean() -> y",
        NORMAL,
    ),
    "always sorted": (
        "y",
        "return np.sort(y)[1]",
        "y=np.sort(rng.normal(size=8))",
        "np.sort(y) -> y",
        NORMAL,
    ),
    "one group dominates": (
        "x, y, rng",
        "return np.std(rng.choice(x, 400) - rng.choice(y, (400, 6)).mean(axis=1))",
        "x=rng.normal(0, 1, 30), y=rng.normal(0, 0.25, 6)",
        "rng.choice(y, (400, 6)) -> not_resampled(y, (400, 6))",
        "x=rng.normal(0, 1, 6), y=rng.normal(0, 10.0 ** (case - 1), 6)",
    ),
}


def changes(survey):
    assert survey.faults == []
    return [survivor.change for survivor in survey.survivors]


@pytest.mark.parametrize("hole", HOLES)
def test_hole_is_found_until_it_is_mended(surveyor, write, hole):
    signature, body, holed, change, mended = HOLES[hole]
    assert change in changes(surveyor.survey(load(write(signature, body, holed))))
    assert change not in changes(surveyor.survey(load(write(signature, body, mended))))


def test_loose_tolerance_is_found(surveyor, write):
    path = write("y", "return y.std(ddof=1)", "y=rng.normal(size=900)", options="rtol=1e-3")
    assert "y.std(ddof=1) -> y.std()" in changes(surveyor.survey(load(path)))


def test_answer_that_only_the_notebook_passes_is_told_apart(surveyor, write):
    def positive_in_public(seed):
        inputs = f"x=np.random.default_rng([{seed}, rng.integers(9999)]).normal(0.8, 1)"
        return surveyor.survey(load(write("x", "return abs(x)", inputs, options="cases=4")))

    survey = next(s for s in map(positive_in_public, range(20)) if "abs(x) -> x" in changes(s))
    assert survey.survivors[0].witness.marked
    assert "marking can refuse it" in next(findings(survey))


@pytest.mark.parametrize("loop", ["for _ in range(60)", "while abs(root**2 / x - 1) > 1e-12"])
def test_other_starts_and_limits_are_not_holes_and_endless_loops_end(surveyor, write, loop):
    body = f"root = 1 + x\n{loop}:\n    root = (root + x / root) / 2\nreturn root"
    survey = surveyor.survey(load(write("x", body, "x=10 ** (case - rng.uniform(2, 3))")))
    assert changes(survey) == []
    assert survey.counts["equivalent"] > 5
    assert survey.counts["killed"] > 10


def test_explanation_silences_its_mutant_and_a_stale_one_is_reported(surveyor, write):
    signature, body, holed, _, mended = HOLES["no nan"]
    more = 'f.harmless("np.nanmean ->...", "The prompt promises no nan.")'
    survey = surveyor.survey(load(write(signature, body, holed, more)))
    assert (changes(survey), survey.counts["explained"]) == ([], 1)
    (stale,) = findings(surveyor.survey(load(write(signature, body, mended, more))))
    assert "np.nanmean ->..." in stale


def test_explanation_must_match_the_whole_change():
    assert explains('side="left" -> ...', "side='left' -> side='right'")
    assert not explains("n - 1 -> n", "n - 1 -> n - 2")


@pytest.mark.parametrize(
    ("greed", "limits"),
    [
        ("sum(range(10**13))", {"seconds": 0.3}),
        (
            "[(np.ones(10**6), __import__('time').sleep(0.01)) for _ in range(99)]",
            {"megabytes": 50},
        ),
        ("__import__('os')._exit(3)", {}),
    ],
    ids=["time", "memory", "crash"],
)
def test_mutant_that_takes_over_the_process_is_stopped(write, greed, limits):
    """The one mutant that calls ``spend`` would pass if it came back."""
    more = f"def spend(flag):\n    if flag is False:\n        {greed}\n"
    body = "spend(True)\nreturn y.sum()"
    with Surveyor(**limits) as surveyor:
        survey = surveyor.survey(load(write("y", body, NORMAL, more)))
        tame = surveyor.survey(load(write("y", body, NORMAL, "spend = bool")))
    assert changes(survey) == []
    assert survey.counts.total() == tame.counts.total()
    assert survey.counts["killed"] == tame.counts["killed"] + 1


def test_survivors_warn_and_fail_only_if_strict(write, monkeypatch, capsys):
    monkeypatch.setattr("course_tools.grading.validate.notebook_problems", lambda _: [])
    path = str(write(*HOLES["no nan"][:3]))
    assert main(["validate", path]) == 0
    said = capsys.readouterr().out
    for words in (
        "warning",
        "line 11: np.nanmean -> np.mean",
        "a nan in y",
        "y = array([",
        "harmless",
    ):
        assert words in said
    assert main(["validate", path, "--strict"]) == 1
    capsys.readouterr()
    assert main(["validate", path, "--no-mutants"]) == 0
    assert "mutants" not in capsys.readouterr().out


def test_faults_of_a_lab_and_its_results_are_named(tmp_path):
    path = tmp_path / "lab.py"
    ask = """
    import course_lib as cl
    fans = cl.datasets.load("genfan")
exercises.ask("rate", title="Rate", prompt="?", solution="It is 2.", section="no-such-label",
    result=Number(2, within=0.1, mistakes={3: "One slip.", 3.05: "Another."}))
"""
    path.write_text(HEAD + ask, encoding="utf-8")
    lab = load(path)
    said = "\n".join([*problems(lab), *lab_problems(lab, "cl.datasets.load('genfan')")])
    for words in ("no-such-label", "told apart", "'genfan'", "plot", "Interval", "conclusion"):
        assert words in said
    assert "must compute it" in said
