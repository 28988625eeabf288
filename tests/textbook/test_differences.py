import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import rosen, rosen_der, rosen_hess

import course_lib as cl
from course_lib import textbook


@pytest.mark.parametrize(
    ("formula", "order"),
    [
        (textbook.forward, 1),
        (textbook.centred, 2),
        (textbook.second, 2),
        (lambda f, x, h: textbook.richardson(f, x, h=h, halvings=1), 4),
    ],
)
def test_each_formula_has_its_order(formula, order):
    coarse, fine = (formula(np.exp, 0.0, h=h) - 1 for h in (0.1, 0.05))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.05)


def test_the_textbook_step_fails_at_zero():
    assert textbook.step(0.0) == pytest.approx(3.7e-11, rel=0.01)
    assert 1e-8 < abs(textbook.centred(np.exp, 0.0) - 1) < 1e-5
    assert abs(textbook.centred(np.exp, 1.0) / np.e - 1) < 1e-10


def test_the_complex_step_is_exact_to_rounding():
    assert textbook.complex_step(np.sin, 1.0) == pytest.approx(np.cos(1), rel=1e-15)


def test_vector_formulas_match_scipy_on_rosenbrock():
    x = np.array([1.3, 0.7, 0.8])
    assert_allclose(textbook.gradient(rosen, x), rosen_der(x), rtol=1e-8)
    assert_allclose(textbook.hessian(rosen, x), rosen_hess(x), atol=1e-4)
    assert_allclose(textbook.hessian(rosen, x, gradient=rosen_der), rosen_hess(x), atol=1e-6)


def test_vector_formulas_match_the_library_with_a_step_for_each_coordinate():
    def f(x):
        return np.exp(x[0]) * np.log(x[1]) + x[0] / x[1]

    def g(x):
        return np.array([f(x), x[0] * x[1], x[1] ** -2])

    x, h = np.array([0.5, 2e-6]), np.array([1e-2, 2e-10])
    assert_allclose(textbook.jacobian(g, x, h=h), cl.jacobian(g, x).value, rtol=1e-6)
    assert_allclose(textbook.hessian(f, x, h=h), cl.hessian(f, x).value, rtol=1e-4)


def test_a_step_must_be_positive():
    with pytest.raises(ValueError, match="h must be positive"):
        textbook.forward(np.exp, 0.0, h=0)
