"""General rules name the mistake that was made, and keep quiet when they cannot tell."""

import base64
import json
import sys
import zlib
from itertools import product

import numpy as np
import pytest
from scipy import stats

from course_lib.exercises import ExerciseSet, Number, load
from course_lib.exercises._attempt import attempt
from course_lib.exercises._diagnose import Evidence, diagnose, diagnose_value, repair
from course_lib.exercises._judge import judge
from course_lib.exercises._key import make_key, pack, unpack
from course_lib.exercises._names import part_names
from course_lib.exercises._plain import encode
from course_lib.exercises._wording import remark


def sample(rng, case):
    y = rng.gamma(3, size=8 + 3 * case) * 10.0 ** rng.integers(-1, 2)
    y[0] *= case % 3 > 0
    return {"y": y, "level": [0.95, 0.9, 0.8][case % 3]}


def key_for(solution, mistakes=(), **options):
    question = ExerciseSet("Feedback", version=1).code(title="", prompt="", **options)(solution)
    question.inputs(sample)
    for feedback, function in mistakes:
        question.mistake(feedback)(function)
    return make_key(question)


def told(key, answer, **options):
    return judge(key, [attempt(answer, case.call) for case in key.cases], **options)


def moments(y, level):
    """Return (mean, standard error)."""
    return y.mean(), y.std(ddof=1) / np.sqrt(len(y))


def ends(y, level):
    """Return the array [low, high]."""
    mean, se = moments(y, level)
    return mean + stats.norm.ppf((1 + level) / 2) * se * np.array([-1, 1])


def share(y, level):
    """Return a share."""
    return level * y[1] / y.sum()


def table(y, level):
    """Return a matrix."""
    return y[1:5].reshape(2, 2) + level


def entropy(y, level):
    """Return the sum of y log y."""
    return np.sum(y[y > 0] * np.log(y[y > 0]))


def draws(y, level, rng):
    """Return 200 resampled means."""
    return rng.choice(y, size=(200, len(y))).mean(axis=1)


KEYS = {f: key_for(f) for f in (moments, ends, share, table, entropy)}
KEYS[draws] = key_for(draws, summary=lambda values: (np.mean(values), np.std(values)))


def after(solution, slip):
    return lambda y, level: slip(solution(y, level), y, level)


@pytest.mark.parametrize(
    ("solution", "slip", "words"),
    [
        (share, lambda w, y, level: -w, "wrong sign"),
        (share, lambda w, y, level: 1 - w, "1 minus"),
        (share, lambda w, y, level: np.log(w / (1 - w)), "logit"),
        (share, lambda w, y, level: 100 * w, "percentage"),
        (share, lambda w, y, level: 3.7 * w, "always 3.7 times"),
        (share, lambda w, y, level: w / level, "divided by `level`"),
        (share, lambda w, y, level: round(w, 3), "rounded to 3 decimals"),
        (share, lambda w, y, level: print(w), "prints, but returns nothing"),
        (moments, lambda w, y, level: w[::-1], "mean and standard error are swapped"),
        (moments, lambda w, y, level: (w[0], w[1] ** 2), "(standard error) is the square"),
        (moments, lambda w, y, level: (w[0], y.std() / len(y) ** 0.5), "times √((n − 1)/n)"),
        (moments, lambda w, y, level: (y, w[1]), "Average them"),
        (moments, lambda w, y, level: (w[0], np.ptp(y)), "Right on every input: mean."),
        (ends, lambda w, y, level: ends(y, 2 * level - 1), "one-sided"),
        (ends, lambda w, y, level: ends(y, 0.95), "whatever the level"),
        (ends, lambda w, y, level: w + np.median(y), "right width"),
        (table, lambda w, y, level: w.T, "transpose"),
        (table, lambda w, y, level: np.linalg.inv(w), "inverse"),
        (table, lambda w, y, level: np.diag(w), "only the diagonal"),
        (table, lambda w, y, level: w * y, "cannot be combined"),
        (entropy, lambda w, y, level: np.sum(y * np.log(y)), "only when `y` holds a zero"),
    ],
)
def test_pattern_is_named_and_leaves_the_mark_alone(solution, slip, words):
    found = told(KEYS[solution], after(solution, slip))
    assert words in found.message
    plain = told(KEYS[solution], after(solution, slip), explain=False)
    assert (found.status, found.share, found.mistake) == (plain.status, plain.share, "")


@pytest.mark.parametrize("solution", [moments, ends, share, table])
def test_nothing_is_named_in_an_arbitrary_answer(solution):
    rng, key = np.random.default_rng(0), KEYS[solution]
    makers = [np.zeros_like, np.ones_like, lambda w: w * np.nan]
    makers += [
        lambda w: w * rng.uniform(0.5, 2, w.shape),
        lambda w: rng.integers(3, size=w.shape),
    ] * 3
    for make in makers:
        answers = [make(np.array(case.expected.example)) for case in key.cases]
        outcomes = [{"answers": [encode(answer)]} for answer in answers]
        assert diagnose(Evidence(key, outcomes, [False] * 6))[0] == ""


def test_ignored_argument_is_named_under_the_questions_name_for_it():
    found = told(KEYS[table], lambda data, size: data[1:5].reshape(2, 2) + 0.9)
    assert "never uses its argument `level`. It is right only when `level` is 0.9." in found.message


def test_known_mistake_with_a_second_slip():
    key = key_for(share, [("Use the second entry.", lambda y, level: level * y[2] / y.sum())])
    found = told(key, lambda y, level: -level * y[2] / y.sum())
    assert "One is a sign. For the other: Use the second entry." in found.message
    assert not found.mistake


def test_random_answers_and_their_summaries():
    key = KEYS[draws]
    found = told(key, lambda y, level, rng: draws(y, level, rng) * len(y))
    assert "times n, where n is the length of `y`" in found.message
    assert "summary `np.mean(answer)`" in found.message
    seeded = told(key, lambda y, level, rng: draws(y, level, np.random.default_rng(1)))
    assert "never draws from the `rng`" in seeded.message
    own = np.random.default_rng(1)
    unseeded = told(key, lambda y, level, rng: draws(y, level, own))
    assert (unseeded.status, "never draws" in unseeded.message) == ("correct", True)
    assert not told(key, draws).message


def test_version_1_key_gets_the_patterns():
    content = json.loads(zlib.decompress(base64.b64decode(pack([KEYS[moments]]))))
    fields = ("name", "cases", "feedback", "credit", "forbid", "summary")
    content = {"version": 1, "keys": [{name: content["keys"][0][name] for name in fields}]}
    (key,) = unpack(base64.b64encode(zlib.compress(json.dumps(content).encode())).decode())
    assert "`[0]` and `[1]` are swapped" in told(key, lambda y, level: moments(y, 0)[::-1]).message


@pytest.mark.parametrize(
    ("docstring", "example", "names"),
    [
        ("Return the pair (F, p-value).", (1.0, 2.0), ["F", "p-value"]),
        ("Return an array with a row [low, high] for each age.", np.ones((3, 2)), ["low", "high"]),
        ("Return the (q, p) matrix.", np.ones((2, 2)), []),
        ("Return the gradient of f(a, b), or the errors of (a, b).", np.ones(2), []),
    ],
)
def test_parts_take_their_names_from_the_docstring(docstring, example, names):
    assert part_names(docstring, example) == names


def test_single_values():
    assert "reciprocal" in diagnose_value(0.587, 1.705, 0.005)
    assert "one-sided" in diagnose_value((8.355, 11.645), (8.04, 11.96), 0.01)
    assert diagnose_value(0.3, 0.7, 0.1) == ""
    guesses = np.random.default_rng(0).uniform(0, 4, 300).round(3)
    assert np.mean([bool(diagnose_value(guess, 1.705, 0.005)) for guess in guesses]) < 0.04


@pytest.fixture
def own_code(monkeypatch):
    """Judge with time enough for every change, so that a slow computer finds the same one."""
    monkeypatch.setattr(repair, "SECONDS", 30.0)
    return lambda solution, answer: told(KEYS[solution], answer, function=answer)


def wrong_index(y, level):
    return level * y[2] / y.sum()


def missing_root(y, level):
    half = stats.norm.ppf((1 + level) / 2) * y.var(ddof=1) / np.sqrt(len(y))
    return y.mean() - half, y.mean() + half


def with_loops(y, level):
    total, i = 0.0, 0
    for signs in product([1], repeat=len(y)):
        while i < len(signs) - 1:
            total += y[i]
            i += 1
    return level * y[1] / total


@pytest.mark.parametrize(
    ("solution", "answer", "words"),
    [
        (share, wrong_index, "it should be `1`"),
        (ends, missing_root, "it should be `y.std(ddof=1)`"),
        (share, with_loops, "it should be `i <= len(signs) - 1`"),
    ],
)
def test_one_change_is_found(own_code, solution, answer, words):
    tracer, found = sys.gettrace(), own_code(solution, answer)
    assert found.rule == "one_change"
    assert words in found.message
    assert sys.gettrace() is tracer


CALLS = []


def test_trials_leave_the_students_data_and_files_alone(own_code):
    def noting(y, level):
        CALLS.append(level)
        return level * y[2] / y.sum()

    assert own_code(share, noting).rule == "one_change"
    assert len(CALLS) == 6

    def saving(y, level):
        if level > 1:
            np.save("y", y)
        return level * y[2] / y.sum()

    assert own_code(share, saving).rule == ""


def test_change_that_any_value_would_serve_is_not_reported(own_code):
    def bad_start(y, level):
        total = np.log(y[0])
        for _ in range(60):
            total = (total + y.sum()) / 2
        return level * y[1] / total

    # Any finite start would do, so the only change that is forced is to do without the loop.
    assert "`total` is used where `np.sum(y)` belongs" in own_code(share, bad_start).message


def test_a_factor_that_only_moves_a_threshold_is_not_reported(root, monkeypatch):
    def series_too_far(rate, z):
        t = rate * np.asarray(z, float)
        series, direct = 0.5 - t / 12 + t**3 / 720, 1 / t + np.exp(-t) / np.expm1(-t)
        return z * np.where(t < 1, series, direct)

    monkeypatch.setattr(repair, "SECONDS", 30.0)
    questions = {question._name: question for question in load(root / "exercises/em.py")._code}
    found = told(make_key(questions["stable_mean_below"]), series_too_far, function=series_too_far)
    assert found.status == "wrong"
    assert "missing" not in found.message


def test_a_percentage_is_recognised_however_wide_the_tolerance():
    assert "percentage" in remark(Number(0.084, within=0.026)._expected, 7.53)
    assert "percentage" not in remark(Number(0.084, within=0.026)._expected, 75.3)
