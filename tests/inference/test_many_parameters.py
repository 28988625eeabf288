"""With many parameters `mle` takes quasi-Newton steps and one Hessian, and must lose nothing."""

import runpy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import expit

import course_lib as cl


@pytest.fixture(scope="module")
def problems(root):
    return runpy.run_path(str(root / "benchmarks" / "_likelihoods.py"))


def counted(function, calls):
    def wrapped(x):
        calls.append(None)
        return function(x)

    return wrapped


def assert_exact(fit, problem, rtol=3e-10):
    params, se = problem.exact(fit.params)
    assert not fit.warnings
    assert np.abs((fit.params - params) / se).max() < 1e-9
    assert_allclose(fit.se, se, rtol=rtol)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("logistic", {}),
        ("logistic", {"correlation": 0.995}),
        ("logistic", {"decades": 18}),
        ("poisson", {}),
        ("student", {}),
    ],
)
def test_ten_digits_for_the_price_of_about_one_hessian(problems, model, options):
    problem, calls = problems[model](300, 30, **options), []
    fit = cl.mle(counted(problem.loglik, calls), problem.start, bounds=problem.bounds)
    assert_exact(fit, problem)
    assert len(calls) < 8 * 30**2
    assert_allclose(fit.path[[0, -1]], [problem.start, fit.params])


@settings(max_examples=15)
@given(
    st.sampled_from(["logistic", "poisson", "student"]), st.integers(120, 400), st.integers(4, 9)
)
def test_either_side_of_the_change_of_method(problems, model, n, p):
    problem = problems[model](n, p)
    assert_exact(cl.mle(problem.loglik, problem.start, bounds=problem.bounds), problem, 1e-9)


def test_with_a_gradient(problems):
    problem, calls = problems["logistic"](300, 20, correlation=0.9), []
    fit = cl.mle(problem.loglik, problem.start, gradient=counted(problem.score, calls))
    assert_exact(fit, problem)
    assert len(calls) < 30 * 20


def test_a_maximum_on_a_bound(problems):
    X, eta = problems["design"](200, 8)
    y = np.random.default_rng(2).poisson(np.exp(eta - 2 * X[:, 7] / 3))
    bounds = [(None, None)] * 7 + [(0, None)]
    with pytest.warns(cl.InferenceWarning, match=r"on the bound of theta\[7\]"):
        fit = cl.mle(lambda b: np.sum(y * (X @ b) - np.exp(X @ b)), np.full(8, 0.1), bounds=bounds)
    rest = cl.irls(X[:, :7], y, family="poisson")
    assert_allclose(fit.params, [*rest.params, 0], rtol=1e-7)
    assert_allclose(fit.se, [*rest.se, np.nan], rtol=1e-7)


def test_a_flat_direction_is_still_named(problems):
    X, eta = problems["design"](100, 6)
    X[:, 5], y = X[:, 3] + X[:, 4], eta + np.random.default_rng(2).normal(size=100)
    with pytest.warns(cl.InferenceWarning, match=r"theta\[3\], theta\[4\], theta\[5\] separately"):
        fit = cl.mle(lambda b: -np.sum((y - X @ b) ** 2) / 2, np.zeros(6))
    assert_allclose(fit.se[:3], np.sqrt(np.linalg.inv(X[:, :5].T @ X[:, :5]).diagonal()[:3]))


@pytest.mark.parametrize("seed", range(3))
def test_a_direction_too_weak_for_quasi_newton_steps_to_find(seed):
    rng = np.random.default_rng(seed)
    stamps = 1.7e9 + rng.uniform(0, 3600, 80)
    X = np.column_stack([np.ones(80), stamps, rng.normal(size=(80, 4))])
    y = rng.random(80) < expit((stamps - stamps.mean()) / 1000)
    fit = cl.mle(lambda b: np.sum(y * (X @ b) - np.logaddexp(0, X @ b)), np.zeros(6))
    assert_allclose(fit.se, cl.irls(X, y).se, rtol=1e-5)


def test_a_bend_that_only_one_pair_of_parameters_shows():
    """Along each axis this is a parabola, so the axes alone would allow steps far too long."""

    def loglik(x):
        return -x @ x / 2 + 0.5 * np.sin(100 * (x[0] * x[1])) / 100 - 3

    fit = cl.mle(loglik, [0.01, 0.02, 1, 1, 1, 1])
    assert_allclose(fit.cov[:2, :2], np.linalg.inv([[1, -0.5], [-0.5, 1]]), rtol=1e-7)


def test_profiles_agree_with_the_glm(problems):
    X, eta = problems["design"](150, 7, 0.6)
    y = np.random.default_rng(1).random(150) < expit(eta)
    fit = cl.mle(lambda b: np.sum(y * (X @ b) - np.logaddexp(0, X @ b)), np.zeros(7))
    expected = cl.irls(X, y)[2].interval(method="profile")
    assert_allclose(fit[2].interval(method="profile"), expected, rtol=1e-6)
