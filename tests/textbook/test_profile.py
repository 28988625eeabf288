"""Profiles and their limits, against the library, closed forms and R."""

import json
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import course_lib as cl
from course_lib import textbook

Y = np.array([4.1, 5.6, 3.2, 7.9, 5.0, 6.3, 4.4])
N = len(Y)


def loglik(theta):
    """A normal sample, in its mean and the log of its standard deviation."""
    return -N * theta[1] - np.sum((Y - theta[0]) ** 2) / (2 * np.exp(2 * theta[1]))


def score(theta):
    z = (Y - theta[0]) / np.exp(theta[1])
    return np.array([z.sum() / np.exp(theta[1]), z @ z - N])


def information(theta):
    return np.diag([N / np.exp(2 * theta[1]), 2 * N])


@pytest.mark.parametrize("j", [0, -2])
@pytest.mark.parametrize("mean", [-3.0, 5.0, 8.0])
def test_the_profile_of_a_normal_mean(j, mean):
    start = np.array([1.0, 0.0])
    found = textbook.profile(loglik, score, information, start, j, mean)
    assert found == pytest.approx(-N / 2 * (np.log(np.mean((Y - mean) ** 2)) + 1), abs=1e-9)
    assert found == pytest.approx(cl.mle(loglik, [5, 0]).profile(0, mean), abs=1e-9)
    assert start.tolist() == [1, 0]


def test_with_one_parameter_there_is_nothing_to_refit():
    found = textbook.profile(lambda t: -t @ t, lambda t: -2 * t, lambda t: 2 * np.eye(1), 0, 0, 3)
    assert found == -9


@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
@pytest.mark.parametrize("unit", [1e-15, 1, 1e15])
def test_the_limits_of_a_normal_mean_in_any_units(level, unit):
    def curve(psi):
        return textbook.profile(loglik, score, information, [0, 2], 0, psi / unit)

    fit = cl.mle(loglik, [5, 0])
    ends = [
        textbook.profile_limit(curve, fit.loglik, unit * Y.mean(), unit * far, level=level) / unit
        for far in (-5, 15)
    ]
    margin = Y.std() * np.sqrt(np.expm1(stats.chi2.ppf(level, 1) / N))
    assert_allclose(ends, Y.mean() + np.array([-margin, margin]), rtol=1e-8)
    assert_allclose(ends, fit.interval(level=level, method="profile")[0], rtol=1e-6)


def test_the_finite_limit_of_an_infinite_estimate_is_that_of_r(root):
    r = json.loads((root / "tests/reference/glm.json").read_text(encoding="utf-8"))["separated"]
    patients = cl.datasets.load("endometrial")
    columns = patients[["neovascularisation", "pulsatility", "height"]]
    X, y = np.column_stack([np.ones(len(patients)), columns]), patients["high_grade"].to_numpy()
    curve = partial(
        textbook.profile,
        lambda b: y @ X @ b - np.logaddexp(0, X @ b).sum(),
        lambda b: X.T @ (y - special.expit(X @ b)),
        lambda b: X.T * stats.logistic.pdf(X @ b) @ X,
        np.zeros(4),
        1,
    )
    top = -r["deviance"] / 2
    assert textbook.profile_limit(curve, top, 10, 0) == pytest.approx(r["lower"], rel=1e-7)
    with pytest.raises(ValueError, match="different signs"):
        textbook.profile_limit(curve, top, 10, 20)
