"""The Laplace approximation against conjugate closed forms."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import course_lib as cl

conventions = pytest.mark.parametrize("jacobian", [False, True])
gradients = pytest.mark.parametrize("analytic", [False, True])


def gamma(a, b=1.0):
    return lambda x: (a - 1) * np.log(x) - b * x


def gamma_fit(a=14.0, **options):
    return cl.laplace(gamma(a), 1.0, bounds=(0, None), **options)


def stirling(m):
    """log m! by Stirling's formula."""
    return np.log(2 * np.pi * m) / 2 + m * np.log(m) - m


@conventions
@gradients
@pytest.mark.parametrize(("edge", "sign"), [(0, 1), (-3, 1), (7, -1)])
def test_gamma_from_a_lower_or_an_upper_bound(jacobian, analytic, edge, sign):
    a, b = 14.0, 2.5
    fit = cl.laplace(
        lambda x: gamma(a, b)(sign * (x - edge)),
        edge + sign * 0.5,
        bounds=(edge, None) if sign > 0 else (None, edge),
        gradient=(lambda x: (a - 1) / (x - edge) - sign * b) if analytic else None,
        jacobian=jacobian,
    )
    m = a if jacobian else a - 1
    assert_allclose([fit.params, fit.se], [edge + sign * m / b, np.sqrt(m) / b], rtol=1e-7)
    assert_allclose(fit.unconstrained.params, np.log(m / b), rtol=1e-8)
    assert_allclose(fit.log_evidence, stirling(m) - jacobian * np.log(a) - a * np.log(b), atol=1e-7)
    assert abs(fit.log_evidence - special.gammaln(a) + a * np.log(b)) < 1 / (12 * m)
    ends = edge + sign * stats.lognorm(m**-0.5, scale=m / b).ppf([0.025, 0.975])
    assert_allclose(fit.interval(method="unconstrained"), np.sort(ends), rtol=1e-6)
    assert_allclose(fit.path[[0, -1]], [edge + sign * 0.5, fit.params])


@conventions
@gradients
@pytest.mark.parametrize(("low", "width"), [(0, 1), (-2, 5)])
def test_beta_between_two_bounds(jacobian, analytic, low, width):
    a, b, high = 6.0, 15.0, low + width
    fit = cl.laplace(
        lambda x: stats.beta.logpdf(x, a, b, low, width),
        low + 0.9 * width,
        bounds=[(low, high)],
        gradient=(lambda x: (a - 1) / (x - low) - (b - 1) / (high - x)) if analytic else None,
        jacobian=jacobian,
    )
    s, f = (a, b) if jacobian else (a - 1, b - 1)
    p = s / (s + f)
    assert_allclose(fit.params, low + width * p, rtol=1e-8)
    assert_allclose(fit.se, width * np.sqrt(p * (1 - p) / (s + f)), rtol=1e-7)
    assert_allclose(fit.unconstrained.se**2, 1 / s + 1 / f, rtol=1e-7)
    expected = a * np.log(p) + b * np.log(1 - p) + np.log(2 * np.pi * (1 / s + 1 / f)) / 2
    assert_allclose(fit.log_evidence, expected - special.betaln(a, b), atol=1e-7)


@conventions
def test_it_is_exact_for_a_normal_regression(jacobian):
    rng = np.random.default_rng(0)
    X = np.column_stack([np.ones(30), rng.normal(2, 1, size=(30, 3))])
    y = rng.normal(X @ [1, 2, 0, -1])
    fit = cl.laplace(
        lambda b: stats.norm.logpdf(y - X @ b).sum() + stats.norm.logpdf(b, 0, 2).sum(),
        np.zeros(4),
        jacobian=jacobian,
    )
    cov = np.linalg.inv(X.T @ X + np.eye(4) / 4)
    assert_allclose(fit.params, cov @ X.T @ y, atol=1e-8)
    assert_allclose(fit.cov, cov, atol=1e-8)
    marginal = stats.multivariate_normal(np.zeros(30), np.eye(30) + 4 * X @ X.T)
    assert_allclose(fit.log_evidence, marginal.logpdf(y), atol=1e-7)


def test_it_is_exact_for_a_normal_on_the_unconstrained_scale():
    normal = stats.multivariate_normal([0.5, -1, 0.3], 0.1 * np.eye(3) + 0.15)

    def log_density(theta):
        x, y, p = theta
        u = [np.log(x), np.log(2 - y), special.logit(p)]
        return normal.logpdf(u) - np.log(x * (2 - y) * p * (1 - p))

    fit = cl.laplace(log_density, [1, 0, 0.5], bounds=[(0, None), (None, 2), (0, 1)], jacobian=True)
    assert_allclose(fit.unconstrained.cov, normal.cov, rtol=1e-6)
    assert_allclose(fit.log_evidence, 0, atol=1e-6)
    assert_allclose(fit.correlation[0], [1, -0.6, 0.6], rtol=1e-6)
    assert fit.check(method="unconstrained", rng=0).distance < 1e-5
    ratio = fit.transform(lambda theta: theta[0] / (2 - theta[1]))
    exact = stats.lognorm(np.sqrt(0.2), scale=np.exp(1.5))
    assert_allclose(ratio.interval(method="unconstrained"), exact.interval(0.95), rtol=1e-6)
    assert stats.kstest(ratio.draws(4000, rng=0), exact.cdf).pvalue > 0.001


@given(st.floats(2, 500), st.integers(-12, 12), st.booleans())
def test_units_do_not_matter(a, power, jacobian):
    b = 10.0**power
    fit = cl.laplace(gamma(a, b), 1.0, bounds=(0, None), jacobian=jacobian)
    m = a - 1 + jacobian
    assert_allclose([fit.params * b, fit.se * b], [m, np.sqrt(m)], rtol=1e-6)


def test_bonferroni_shares_the_error_among_the_reported_quantities():
    fit = cl.laplace(lambda x: -(x @ x) / 2, [1.0, 2.0], names=["a", "b"])
    three = fit.transform(lambda x: [x[0], x[1], x[0] + x[1]])
    z = stats.norm.ppf(1 - 0.1 / 6)
    for method in ("wald", "unconstrained"):
        ends = three.interval(level=0.9, method=method, bonferroni=True)
        assert_allclose(ends, np.outer([1, 1, 2**0.5], [-z, z]), rtol=1e-7)
    assert_allclose(fit["b"].interval(bonferroni=True), stats.norm.interval(0.95), rtol=1e-7)
    assert_array_equal(fit["b"].draws(5, rng=1), fit.draws(5, rng=1)[:, 1])
    with pytest.raises(ValueError, match="level"):
        three.interval(level=-0.5, bonferroni=True)


@pytest.mark.parametrize("level", [0.3, 0.9])
def test_one_sided_limits(level):
    fit, normal = gamma_fit(jacobian=True), stats.lognorm(14**-0.5, scale=14)
    lower = fit.interval(level=level, method="unconstrained", side="lower")
    upper = fit.interval(level=level, method="unconstrained", side="upper")
    assert_allclose([lower, upper], [[normal.isf(level), np.inf], [-np.inf, normal.ppf(level)]])


def test_a_quantity_that_turns_within_its_interval_warns():
    square = cl.laplace(lambda x: -((x - 1) ** 2) / 2, 0.0).transform(np.square, names="square")
    with pytest.warns(cl.InferenceWarning, match="square is not monotone"):
        square.interval(method="unconstrained")


def test_draws_respect_bounds_and_seeds():
    fit = gamma_fit(2.0)
    assert fit.interval()[0] < 0 < fit.draws(5000, rng=1).min()
    assert_array_equal(fit.draws(5, rng=3), fit.draws(5, rng=np.random.default_rng(3)))


def test_draws_outside_the_domain_of_a_derived_quantity_warn():
    root = cl.laplace(lambda x: -((x - 2) ** 2) / 2, 0.0).transform(math.sqrt, names="root")
    with pytest.warns(cl.InferenceWarning, match="root cannot be computed"):
        assert 0.01 < np.isnan(root.draws(4000, rng=0)).mean() < 0.04


@pytest.mark.parametrize(
    ("density", "bounds", "edge"),
    [
        (lambda x: -3 * x, (0, None), 0),
        (lambda x: -(x**2), (0, None), 0),
        (lambda x: -((x + 1) ** 2), (0, None), 0),
        (lambda x: 5 * np.log(x), (0, 1), 1),
        (lambda x: x, (None, 2), 2),
    ],
)
def test_a_mode_on_the_boundary_is_named(density, bounds, edge):
    def fit(jacobian):
        return cl.laplace(
            lambda t: density(t[1]) - (t[0] - 1) ** 2 / 8,
            [0.0, 0.5],
            bounds=[None, bounds],
            names=["mean", "rate"],
            jacobian=jacobian,
        )

    with pytest.warns(cl.InferenceWarning, match="boundary of rate,"):
        stuck = fit(False)
    assert stuck.doubtful
    assert_allclose([stuck.params, stuck.se], [[1, edge], [2, np.nan]], rtol=1e-6)
    assert np.isnan(stuck.log_evidence)
    assert "boundary of rate" in repr(stuck)
    for use in (stuck.draws, stuck.check):
        with pytest.raises(ValueError, match="boundary of rate"):
            use()
    assert np.isfinite(fit(True).se).all()


@conventions
@pytest.mark.parametrize(
    ("density", "named"), [(lambda a, b: -((a + b) ** 2), "a, b"), (lambda a, b: -(a**2), "b")]
)
def test_a_flat_direction_is_named(jacobian, density, named):
    with pytest.warns(cl.InferenceWarning, match=f"flat.* involves {named}, so"):
        fit = cl.laplace(
            lambda t: density(t[0], t[1]) + gamma(5)(t[2]),
            pd.Series({"a": 1.0, "b": 2.0, "c": 1.0}),
            bounds=[None, None, (0, None)],
            jacobian=jacobian,
        )
    assert_allclose(fit.se[1:], [np.nan, np.sqrt(4 + jacobian)], rtol=1e-6)
    assert np.isnan(fit.log_evidence)


@conventions
def test_an_improper_posterior_is_not_reported_as_a_fit(jacobian):
    with pytest.raises((cl.ConvergenceError, cl.InferenceWarning), match="rate"):
        cl.laplace(np.log, 2.0, bounds=(0, None), jacobian=jacobian, names="rate")


@pytest.mark.parametrize(("a", "b"), [(0.5, 10.5), (10.5, 0.5)])
def test_a_density_that_is_infinite_at_a_bound_is_named_and_the_jacobian_cures_it(a, b):
    def fit(jacobian):
        density = stats.beta(a, b).logpdf
        return cl.laplace(density, 0.5, bounds=(0, 1), names="p", jacobian=jacobian)

    with pytest.raises((cl.ConvergenceError, cl.InferenceWarning), match="boundary of p"):
        fit(False)
    assert_allclose(fit(True).params, a / (a + b))


@gradients
def test_a_density_that_is_improper_at_its_bound_is_named(analytic):
    """No failures and the prior 1 / rate: the log rate runs off to minus infinity."""
    gradient = (lambda x: -1 / x - 1) if analytic else None
    with pytest.raises((cl.ConvergenceError, cl.InferenceWarning), match="rate"):
        gamma_fit(0.0, gradient=gradient, jacobian=True, names="rate")


def test_the_path_of_a_failure_is_on_the_natural_scale():
    with pytest.raises(cl.ConvergenceError, match="theta = ") as caught:
        gamma_fit(1e6, jacobian=True, max_iterations=1)
    assert caught.value.path[0] == 1


@conventions
@pytest.mark.parametrize("factor", [2, 0.5, -1])
def test_a_gradient_of_the_wrong_size_is_not_believed(jacobian, factor):
    with pytest.raises((ValueError, cl.ConvergenceError, cl.InferenceWarning), match="gradient"):
        gamma_fit(gradient=lambda x: factor * (13 / x - 1), jacobian=jacobian)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"start": -1.0}, ValueError, "outside its bounds"),
        ({"start": 0.0, "jacobian": True}, ValueError, "strictly inside"),
        ({"jacobian": np.exp}, TypeError, "True or False"),
        ({"log_density": lambda x: np.nan}, ValueError, "log_density is nan"),
        ({"names": ["a", "b"]}, ValueError, "names"),
    ],
)
def test_bad_input(options, error, message):
    valid = {"log_density": lambda x: -((x - 2) ** 2), "start": 1.0, "bounds": (0, None)}
    with pytest.raises(error, match=message):
        cl.laplace(**(valid | options))
