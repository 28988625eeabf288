import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import expit, gammaln

import course_lib as cl
from course_lib._numerics.steps import Rung, find_rung

SCALES = 10.0 ** np.arange(-9, 10, 3)


def normal_problem(y):
    n, mean, sd = len(y), y.mean(), y.std()

    def loglik(theta):
        return -n * np.log(theta[1]) - np.sum((y - theta[0]) ** 2) / (2 * theta[1] ** 2)

    def score(theta):
        z = (y - theta[0]) / theta[1]
        return np.array([z.sum(), np.sum(z**2) - n]) / theta[1]

    return loglik, score, [mean, sd], sd / np.sqrt([n, 2 * n])


def standard_errors(hessian):
    return np.sqrt(np.diag(np.linalg.inv(-np.atleast_2d(hessian.value))))


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("location", ["centred", 0, 5, 1e5])
@pytest.mark.parametrize("n", [5, 100, 3000])
def test_normal_standard_errors_have_nine_digits_in_any_units(scale, location, n):
    z = np.random.default_rng(n).normal(size=n)
    y = scale * (z - z.mean() if location == "centred" else z + location)
    loglik, score, top, truth = normal_problem(y)
    for gradient in (None, score):
        found = cl.hessian(loglik, top, gradient=gradient)
        assert_allclose(standard_errors(found), truth, rtol=1e-9)
        assert found.evaluations <= 100


@pytest.mark.parametrize("scale", SCALES)
def test_exponential_standard_errors_have_nine_digits_in_any_units(scale):
    y = np.random.default_rng(1).exponential(scale, 50)
    rate = cl.hessian(lambda r: 50 * np.log(r) - r * y.sum(), 1 / y.mean())
    mean = cl.hessian(lambda m: -50 * np.log(m) - y.sum() / m, y.mean())
    assert_allclose(standard_errors(rate), 1 / y.mean() / np.sqrt(50), rtol=1e-9)
    assert_allclose(standard_errors(mean), y.mean() / np.sqrt(50), rtol=1e-9)


def beyond(limit, f):
    return lambda x: f(x) if x >= limit else math.nan


# name: the function, its twin in mpmath, the point, and the relative error that rounding allows
CASES = {
    "exp at zero": (np.exp, mpmath.exp, 0.0, 1e-10),
    "zero but for rounding": (np.exp, mpmath.exp, 1e-17, 1e-10),
    "log raises left of zero": (math.log, mpmath.log, 1e-9, 1e-9),
    "sine far out": (np.sin, mpmath.sin, 1e6, 1e-10),
    "slow": (lambda x: np.exp(x / 1e12), lambda x: mpmath.exp(x / 10**12), 0.0, 1e-10),
    "fast": (lambda x: expit(1e9 * x + 1), lambda x: mpmath.sigmoid(10**9 * x + 1), 0.0, 1e-9),
    "tiny values": (lambda x: 1e-30 * np.exp(x), lambda x: mpmath.exp(x) / 10**30, 1.0, 1e-10),
    "large constant": (lambda x: 1e9 + np.sin(x), mpmath.sin, 1.0, 1e-3),
    "hidden constant": (lambda x: (np.exp(x) + 1e6) - 1e6 - 1, mpmath.exp, 1e-9, 1e-6),
    "single precision": (lambda x: float(np.exp(np.float32(x))), mpmath.exp, 1.0, 1e-3),
    "steep line": (lambda x: 1e6 * x + np.sin(x), lambda x: 10**6 * x + mpmath.sin(x), 1.0, 1e-6),
    "beside nan": (beyond(0, np.exp), mpmath.exp, 1e-12, 1e-8),
    "on the edge of nan": (beyond(1, np.exp), mpmath.exp, 1.0, 1e-8),
    "beside a pole": (lambda x: np.sqrt(1 - x), lambda x: mpmath.sqrt(1 - x), 1 - 2**-30, 1e-9),
    "log gamma": (gammaln, mpmath.loggamma, 0.01, 1e-9),
    "far tail": (expit, mpmath.sigmoid, -30.0, 1e-9),
}


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("name", CASES)
def test_awkward_functions_are_accurate_and_honest(name, order):
    f, exact, x, tolerance = CASES[name]
    with mpmath.workdps(60):
        truth = float(mpmath.diff(exact, x, order))
    found = cl.derivative(f, x, order=order)
    assert abs(found.value - truth) <= found.error <= 10 * tolerance * abs(truth)
    assert found.value == pytest.approx(truth, rel=tolerance, abs=0)


@given(st.floats(-12, 12), st.floats(-30, 30), st.floats(-2, 2))
def test_units_of_x_and_f_do_not_matter(x_power, f_power, z):
    a, b = 10**x_power, 10**f_power
    found = cl.derivative(lambda x: b * (np.exp(x / a) + np.arctan(x / a)), a * z)
    truth = b / a * (np.exp(z) + 1 / (1 + z**2))
    assert abs(found.value - truth) <= found.error <= 1e-9 * truth


@pytest.mark.parametrize("decimals", range(7))
def test_a_rounded_function_gets_an_error_that_covers_the_truth(decimals):
    found = cl.hessian(lambda r: np.round(12 * np.log(r) - 1297 * r, decimals), 12 / 1297)
    assert abs(found.value + 1297**2 / 12) <= found.error


def test_bounds_are_never_crossed():
    def f(x):
        assert x[0] >= 0
        assert x[1] <= 1
        return np.exp(x[0] + 2 * x[1])

    point, bounds = [0, 1 - 1e-13], [(0, None), (None, 1)]
    slopes = np.exp(2) * np.array([1, 2])
    assert_allclose(cl.gradient(f, point, bounds=bounds).value, slopes, rtol=1e-10)
    assert_allclose(cl.hessian(f, point, bounds=bounds).value, np.outer(slopes, [1, 2]), rtol=1e-8)


def test_each_output_of_a_jacobian_has_its_own_scale():
    found = cl.jacobian(lambda x: [np.sin(1e6 * x[0]), np.exp(x[0] / 1e6) * x[1], 7], [0, 1e-9])
    assert_allclose(found.value, [[1e6, 0], [1e-15, 1], [0, 0]], rtol=1e-11)


def test_a_mixed_derivative_is_found_where_both_axes_are_flat():
    found = cl.hessian(lambda x: x[0] * np.sin(1e6 * x[1]), [0, 0])
    assert_allclose(found.value, [[0, 1e6], [1e6, 0]], rtol=1e-10)


def test_evaluations_counts_the_calls():
    calls = []
    found = cl.gradient(lambda x: calls.append(1) or np.sin(x).sum(), [1, 2])
    assert found.evaluations == len(calls)


@pytest.mark.parametrize(("f", "x"), [(abs, 0), (lambda x: 1 + abs(x - 1), 1), (np.sign, 0)])
def test_a_corner_or_jump_is_reported(f, x):
    with pytest.warns(cl.InferenceWarning, match="corner or a jump"):
        found = cl.derivative(f, x)
    assert found.doubtful
    assert found.error == np.inf


def test_a_gradient_that_cannot_be_one_is_reported():
    with pytest.warns(cl.InferenceWarning, match="not symmetric"):
        cl.hessian(lambda x: x[0] * x[1], [1, 2], gradient=lambda x: [x[1], 2 * x[0]])


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: cl.derivative(np.exp, np.nan), ValueError, "x is nan"),
        (lambda: cl.derivative(np.exp, [1, 2]), ValueError, "use gradient"),
        (lambda: cl.derivative(np.exp, 1, order=3), ValueError, "order"),
        (lambda: cl.derivative(np.log, -1), ValueError, "f is nan at x"),
        (lambda: cl.derivative(3.0, 1), TypeError, "f must be a function"),
        (lambda: cl.gradient(np.exp, [1, 2]), ValueError, "one number"),
        (lambda: cl.gradient(np.sum, [[1, 2]]), ValueError, "x must be"),
        (lambda: cl.gradient(np.sum, [1, 2], bounds=[(0, 1)]), ValueError, "bounds has 1"),
        (lambda: cl.hessian(np.sum, [1, 2], gradient=np.sum), ValueError, "gradient must return"),
        (lambda: cl.gradient(lambda x: x[5], [1, 2]), IndexError, "index 5"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()


# Each gives its value and its first two derivatives.
TRENDS = {
    "line": lambda t: (t, 1, 0),
    "parabola": lambda t: (t * t, 2 * t, 2),
    "exponential": lambda t: [np.exp(t)] * 3,
    "log": lambda t: (np.log(t), 1 / t, -1 / t**2),
}
DETAILS = {
    "ripple": lambda z: (np.sin(z), np.cos(z), -np.sin(z)),
    "bump": lambda z: np.exp(-z * z / 2) * np.array([1, -z, z * z - 1]),
    "wiggle": lambda z: np.exp(-z * z / 2) * np.array([z, 1 - z * z, z**3 - 3 * z]),
    "step": lambda z: expit(z) * np.array([1, expit(-z), expit(-z) * (1 - 2 * expit(z))]),
    "hinge": lambda z: (max(z, 0), float(z > 0), 0),
}


@pytest.mark.parametrize("detail", DETAILS)
@pytest.mark.parametrize("trend", TRENDS)
def test_the_stated_error_covers_fine_detail_on_a_trend(trend, detail):
    rng = np.random.default_rng(0)
    for _ in range(12):
        unit, width, height = 10 ** rng.uniform([-4, -5, -5], [6, 0, 0])
        t = rng.uniform(0.3, 3)
        x, centre, width = t * unit, (t - width * rng.uniform(-2, 2)) * unit, width * unit

        def exact(x, k, unit=unit, centre=centre, width=width, height=height):
            fine = DETAILS[detail]((x - centre) / width)[k]
            return TRENDS[trend](x / unit)[k] / unit**k + height * fine / width**k

        for order in (1, 2):
            found = cl.derivative(lambda x, exact=exact: exact(x, 0), x, order=order)
            size = unit**-order + height / width**order
            assert abs(found.value - exact(x, order)) <= found.error < 0.02 * size


@pytest.mark.parametrize("x", [30.0, 1e3, 1e5, 1e7])
def test_a_ripple_is_found_in_every_kind_of_derivative(x):
    def f(t):
        return t[0] + t[1] ** 2 / x + np.sin(t[0]) * np.cos(t[1])

    s, c = np.sin(x), np.cos(x)
    slopes, bends = [1 + c * c, 2 - s * s], [[-s * c, -s * c], [-s * c, 2 / x - s * c]]
    for found, truth in [
        (cl.gradient(f, [x, x]), slopes),
        (cl.jacobian(lambda t: [f(t)], [x, x]), [slopes]),
        (cl.hessian(f, [x, x]), bends),
    ]:
        assert (np.abs(found.value - truth) <= found.error).all()
        assert found.error.max() < 1e-9 * x


@pytest.mark.parametrize("x", np.linspace(0.6, 2.9, 8))
def test_rounding_in_one_term_is_not_taken_for_detail(x):
    for rounded in (lambda t: float(np.exp(np.float32(t))), lambda t: (np.exp(t) + 1e8) - 1e8):
        found = cl.derivative(lambda t, rounded=rounded: rounded(t) + np.log(t), x)
        assert found.value == pytest.approx(np.exp(x) + 1 / x, rel=1e-4)


@pytest.mark.parametrize(("slope", "noise"), [(1e300, 1e-300), (1e300, 1e295), (1e308, 1e290)])
def test_the_search_for_a_step_survives_the_ends_of_the_floating_point_numbers(slope, noise):
    """A climb towards an infinite maximum gets there, and must end in words."""

    def line(k):
        step = min(2.0**k, 1.0)
        return Rung(step, slope * step, 0.0, 0.0)

    assert -40 <= find_rung(line, 1, 1.0, (-40, 40), noise=noise) <= 40
