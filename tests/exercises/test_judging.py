"""Tolerances, Monte Carlo judgement, partial credit and forbidden functions."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from course_lib.exercises import ExerciseSet, load
from course_lib.exercises._attempt import attempt
from course_lib.exercises._compare import REPEATS, difference, summarise
from course_lib.exercises._forbidden import forbidden_use
from course_lib.exercises._judge import judge
from course_lib.exercises._key import make_key


def differs(answer, truth, scale="entry"):
    return difference([answer], summarise([truth], 1e-6, scale))


@given(st.integers(-100, 100), st.sampled_from(["entry", "largest", "diagonal"]))
def test_verdict_does_not_depend_on_units(power, scale):
    truth = 10.0**power * np.array([[4.0, 0.0], [0.0, 9.0]])
    assert not differs(truth * (1 + 1e-7) + truth.max() * 1e-16, truth, scale)
    assert differs(truth * (1 + 1e-5), truth, scale)


def test_small_entry_is_not_excused_by_a_large_one():
    assert "`[1]`" in differs([1e9, 2e-9], np.array([1e9, 1e-9]))
    assert differs([[1e18, 0], [0, 2e-18]], np.diag([1e18, 1e-18]), "diagonal")


@pytest.mark.parametrize(
    ("answer", "truth"),
    [
        ([1, 2], np.array([1.0, 2.0])),
        (pd.Series([1, 2], index=[5, 0]), (1.0, 2.0)),
        (np.array([3.0]), 3.0),
        (3 + 0j, 3.0),
        ([[1, 2], 3], (np.array([1.0, 2.0]), 3.0)),
        (pd.Series({"b": 2, "a": 1}), {"a": 1.0, "b": 2.0}),
        (pd.DataFrame({"b": [2], "a": [1]}), pd.DataFrame({"a": [1.0], "b": [2.0]})),
        ([[1, 2]], pd.DataFrame({"a": [1.0], "b": [2.0]})),
        (pd.Series({"b": 2, "a": 1}), pd.Series({"a": 1.0, "b": 2.0})),
        ([np.nan, np.inf], np.array([np.nan, np.inf])),
        ((" Wald", 1), ("wald", True)),
    ],
)
def test_right_answer_in_another_container_passes(answer, truth):
    assert differs(answer, truth) == ""


@pytest.mark.parametrize(
    ("answer", "truth", "words"),
    [
        (None, 1.0, "forget `return`"),
        (np.nan, 1.0, "is nan"),
        (1e308, np.inf, "should be inf"),
        ("1.0", 1.0, "real numbers"),
        (1 + 1j, 1.0, "real numbers"),
        (1.0, np.ones(3), "shape (3,)"),
        ([], np.ones(3), "shape (3,)"),
        (np.ones((3, 1)), np.ones(3), "shape (3, 1)"),
        ((1, 2, 3), (1.0, 2.0), "2 parts"),
        ({"a": 1}, {"a": 1.0, "b": 2.0}, "keys 'a', 'b'"),
        ({"a": [1, 3]}, {"a": [1.0, 2.0]}, "`['a'][1]`"),
        (1.000002, 1.0, "1.000002"),
    ],
)
def test_wrong_answer_is_explained(answer, truth, words):
    assert words in differs(answer, truth)


LAWS = {
    "normal": lambda rng: rng.normal(size=REPEATS),
    "skewed": lambda rng: rng.exponential(size=REPEATS),
    "heavy": lambda rng: rng.lognormal(size=REPEATS),
    "count": lambda rng: rng.poisson(2, size=REPEATS),
    "coin": lambda rng: rng.binomial(1, 0.5, size=REPEATS),
    "nearly always the same": lambda rng: rng.binomial(100, 0.999, size=REPEATS) / 100,
}


@pytest.mark.parametrize("law", LAWS)
def test_correct_random_answers_pass(law):
    # Each of 20,000 entries is a separate trial, and none may fail.
    rng = np.random.default_rng(1)
    ours, theirs = np.array([LAWS[law](rng) for _ in range(40_000)]).reshape(2, -1, REPEATS)
    assert difference(list(theirs.T), summarise(list(ours.T), 1e-6, "entry")) == ""


@pytest.mark.parametrize(
    ("shift", "spread", "words"),
    [
        (4, 1, "averages"),
        (0, 30, "standard deviation"),
        (0, 0.01, "standard"),
        (0, 0, "never changes"),
    ],
)
def test_biased_noisy_or_fixed_answers_fail(shift, spread, words):
    rng = np.random.default_rng(2)
    for _ in range(50):
        reference = summarise(list(rng.normal(size=REPEATS)), 1e-6, "entry")
        assert words in difference(list(rng.normal(shift, spread, REPEATS)), reference)


def share(solution, generator, answer):
    question = ExerciseSet("Credit", version=1).code(title="", prompt="")(solution)
    question.inputs(generator)
    key = make_key(question, "secret")
    return judge(key, [attempt(answer, case.call) for case in key.cases]).share


def test_partial_credit_is_the_share_of_unseen_inputs():
    def size(x):
        """Return |x|."""
        return abs(x)

    def signed(rng, case):
        return {"x": rng.uniform(1, 2) * (-1 if case < 2 else 1)}

    assert share(size, signed, lambda x: x) == pytest.approx(8 / 12)


@pytest.mark.parametrize("guess", [True, False])
def test_guessing_yes_or_no_earns_nothing(guess):
    def positive(x):
        """Return whether x > 0."""
        return x > 0

    assert share(positive, lambda rng: {"x": rng.normal(0.5)}, lambda x: guess) == 0


@pytest.mark.parametrize(
    ("source", "used"),
    [
        ("def f(y): return np.cov(y)", "numpy.cov"),
        ("from numpy import cov as c\ndef f(y): return c(y)", "numpy.cov"),
        ("def f(y):\n from numpy import cov as c\n return c(y)", "numpy.cov"),
        ("def f(y):\n import numpy as n\n return [n.cov(x) for x in [y]]", "numpy.cov"),
        ("def g(y): return np.cov(y)\nf = lambda y: g(y)", "numpy.cov"),
        ("def f(y, c=np.cov): return c(y)", "numpy.cov"),
        ("f = np.cov", "numpy.cov"),
        ("def f(y):\n import scipy.special as s\n return s.expit(y)", "scipy.special.expit"),
        ("from scipy import stats\ndef f(y): return stats.norm.fit(y)", "scipy.stats.norm.fit"),
        ("from statistics import mean\ndef f(y): return mean(y)", "statistics"),
        ("from scipy import stats\ndef f(y): return stats.norm.cdf(y)", ""),
        ("def f(y): return np.corrcoef(y)", ""),
        ("def f(y):\n cov = np.outer(y, y)\n return cov or y.cov  # np.cov", ""),
    ],
)
def test_forbidden_function_is_found_under_any_name(source, used):
    scope = {"__name__": "__main__", "np": np}
    exec(source, scope)
    attempt(scope["f"], {"arguments": {"y": [1.0, 2.0]}, "positional": 1, "seeds": []})
    forbid = ["numpy.cov", "scipy.special.expit", "scipy.stats.norm.fit", "statistics"]
    assert forbidden_use(scope["f"], forbid) == used


def test_a_source_is_compiled_without_the_librarys_future_imports(tmp_path):
    source = tmp_path / "typed.py"
    source.write_text(
        "from course_lib.exercises import ExerciseSet\n"
        "exercises = ExerciseSet('Typed', version=1)\n"
        "def f(x: float): ...\n"
        "exercises.seen = f.__annotations__\n",
        encoding="utf-8",
    )
    assert load(source).seen == {"x": float}


def verdict(solution, generator, answer, **changes):
    question = ExerciseSet("Feedback", version=1).code(title="", prompt="")(solution)
    question.inputs(generator)
    key = replace(make_key(question, "secret"), **changes)
    return judge(key, [attempt(answer, case.call) for case in key.cases])


def length(data):
    """Return the length of data."""
    return len(data)


def doing(action):
    def answer(values):
        size = len(values)
        action(values)
        return size

    return answer


def nudge_and_restore(x):
    x += 1e-3
    x -= 2e-3
    x += 1e-3


@pytest.mark.parametrize(
    ("make", "action"),
    [
        (np.array, np.ndarray.sort),
        (lambda x: 1e-30 * x, np.ndarray.sort),
        (np.array, lambda x: x.put(0, np.nan)),
        (list, list.pop),
        (pd.Series, lambda x: x.sort_values(inplace=True)),
        (lambda x: pd.DataFrame({"x": x}), lambda x: x.insert(1, "y", 0)),
        (lambda x: {"x": x}, lambda x: x["x"].sort()),
        (lambda x: (x, np.log), lambda x: x[0].sort()),
    ],
)
def test_changing_an_argument_is_not_right(make, action):
    def inputs(rng):
        return {"data": make(rng.normal(size=20))}

    found = verdict(length, inputs, doing(action))
    assert (found.status, found.share) == ("wrong", 0.75)
    assert "changes its argument `data`" in found.mistake
    assert verdict(length, inputs, len).status == "correct"


def test_changes_that_are_allowed():
    def ordered(data):
        """Sort data in place, and return its length."""
        data.sort()
        return len(data)

    def inputs(rng):
        return {"data": np.append(rng.normal(size=20), np.nan)}

    assert verdict(ordered, inputs, doing(np.ndarray.sort)).status == "correct"
    assert verdict(length, inputs, doing(nudge_and_restore)).status == "correct"
    unrecorded = verdict(length, inputs, doing(np.ndarray.sort), changes=None)
    assert unrecorded.status == "correct"
    assert "changes its argument" in unrecorded.message
