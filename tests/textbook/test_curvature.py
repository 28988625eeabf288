"""Newton's method, the delta method and Laplace, against the library and closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from scipy.optimize import rosen, rosen_der, rosen_hess

import course_lib as cl
from course_lib import textbook


def weibull(y, k=0.8):
    """The log-likelihood of the scale, its score, both informations, and the estimate."""
    n, total = len(y), np.sum(y**k)
    return (
        np.errstate(all="ignore")(lambda t: -n * k * np.log(t) - total / np.power(t, k)),
        lambda t: -n * k / t + k * total / t ** (k + 1),
        {
            "observed": lambda t: -n * k / t**2 + k * (k + 1) * total / t ** (k + 2),
            "expected": lambda t: n * k**2 / t**2,
        },
        (total / n) ** (1 / k),
    )


TIMES = np.array([0.2, 0.8, 1.3, 3.2, 4.7, 7.4, 12.1, 32.5, 72.9])


@pytest.mark.parametrize("kind", ["observed", "expected"])
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("ratio", [0.01, 1.6, 3, 100])
def test_newton_finds_the_closed_form_from_afar_in_any_units(kind, unit, ratio):
    loglik, score, informations, estimate = weibull(unit * TIMES)
    path = textbook.newton(loglik, score, informations[kind], ratio * estimate)
    se = informations[kind](estimate) ** -0.5
    assert abs(path[-1, 0] - estimate) < 1.01e-5 * se
    assert np.all(np.diff(loglik(path[:, 0])) > 0)


@pytest.mark.parametrize("kind", ["observed", "expected"])
def test_newton_takes_the_steps_of_the_library(kind):
    loglik, score, informations, _ = weibull(TIMES)
    path = textbook.newton(loglik, score, informations[kind], 4.0)[:, 0]
    library = cl.newton(loglik, 4.0, gradient=score, information=informations[kind]).path
    assert len(path) > 3
    assert_allclose(path, library[: len(path)], rtol=1e-12)


def test_newton_follows_a_curved_ridge():
    path = textbook.newton(lambda x: -rosen(x), lambda x: -rosen_der(x), rosen_hess, [-1.2, 2])
    assert_allclose(path[-1], [1, 1], atol=2e-5)


@pytest.mark.parametrize(
    ("f", "slope", "information", "start", "message"),
    [
        (lambda x: x**2, lambda x: 2 * x, lambda x: -2, 0, "No step goes uphill"),  # a minimum
        (lambda x: -(x**2), lambda x: 2 * x, lambda x: 2, 1, "No step goes uphill"),  # wrong sign
        (np.log, lambda x: 1 / x, lambda x: x**-2, 1, "ran out"),  # no summit
    ],
)
def test_newton_raises_rather_than_return_what_is_no_peak(f, slope, information, start, message):
    with pytest.raises(cl.ConvergenceError, match=message) as caught:
        textbook.newton(f, slope, information, start)
    assert caught.value.path[0] == start


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_the_delta_method_has_a_row_for_each_output_in_any_units(unit):
    def g(b):
        return np.array([b[0] / b[1], np.log(b[1]), b[0] + b[1]])

    theta, cov = unit * np.array([0.0, 2.0]), unit**2 * np.array([[0.09, 0.01], [0.01, 0.04]])
    J = np.array([[0.5 / unit, 0], [0, 0.5 / unit], [1, 1]])
    psi, carried = textbook.delta_method(g, theta, cov)
    library = cl.Estimate(theta, cov).transform(g)
    assert_allclose(psi, library.params)
    assert_allclose(carried, library.cov, rtol=1e-8)
    assert_allclose(carried, J @ cov @ J.T, rtol=1e-8)


def test_the_delta_method_takes_one_parameter_as_a_number():
    psi, cov = textbook.delta_method(np.log, 50.0, 1.5**2)
    assert_allclose(psi, [np.log(50)])
    assert_allclose(cov, [[0.03**2]], rtol=1e-8)


def test_laplace_is_exact_for_a_normal_density():
    law = stats.multivariate_normal([0, -3, 5], [[2, 0.5, 0], [0.5, 1, 0.3], [0, 0.3, 4]])
    H = -np.linalg.inv(law.cov)
    mode, cov, log_evidence = textbook.laplace(
        lambda x: law.logpdf(x) + 7, lambda x: H @ (x - law.mean), lambda x: H, [1, 1, 1]
    )
    assert_allclose(mode, law.mean, atol=1e-12)
    assert_allclose(cov, law.cov, atol=1e-12)
    assert log_evidence == pytest.approx(7, abs=1e-12)


def test_laplace_on_the_log_scale_is_stirling_and_the_library():
    a, b = 14, 384.0
    u, cov_u, log_evidence = textbook.laplace(
        lambda u: a * u - b * np.exp(u), lambda u: a - b * np.exp(u), lambda u: -b * np.exp(u), 0
    )
    mode, cov = textbook.delta_method(np.exp, u, cov_u)
    fit = cl.laplace(lambda x: (a - 1) * np.log(x) - b * x, 0.1, bounds=(0, None), jacobian=True)
    for expected in ([a / b, a / b**2], [fit.params, fit.se**2]):
        assert_allclose([mode.item(), cov.item()], expected, rtol=1e-7)
    assert log_evidence == pytest.approx(fit.log_evidence, abs=1e-7)
    exact = special.gammaln(a) - a * np.log(b)
    assert exact - log_evidence == pytest.approx(1 / (12 * a) - 1 / (360 * a**3), abs=1e-8)


def test_laplace_refuses_a_trough():
    with pytest.raises(cl.ConvergenceError):
        textbook.laplace(lambda x: x @ x, lambda x: 2 * x, lambda x: 2 * np.eye(2), [0, 0])
