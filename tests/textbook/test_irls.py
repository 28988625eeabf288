"""IRLS against the library, statsmodels and closed forms."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import special, stats

import course_lib as cl
from course_lib import textbook

LOG = cl.Link(name="log", function=np.log, inverse=np.exp, slope=np.exp)
LOGIT = cl.Link(
    name="logit", function=special.logit, inverse=special.expit, slope=stats.logistic.pdf
)
PROBIT = cl.Link(name="probit", function=special.ndtri, inverse=special.ndtr, slope=stats.norm.pdf)
IDENTITY = cl.Link(name="identity", function=np.positive, inverse=np.positive, slope=np.ones_like)

X = np.column_stack([np.ones(8), np.arange(8.0), [0, 1, 1, 0, 1, 0, 0, 1]])
COUNTS = np.array([1.0, 3, 2, 4, 7, 5, 9, 8])
WEIGHTS = np.array([1, 2, 1, 3, 1, 2, 2, 1]) * 10
OFFSET = np.array([0.1, -0.2, 0, 0.3, 0.2, -0.1, 0, 0.4])


def binomial(mu):
    return mu * (1 - mu)


@pytest.mark.parametrize(
    ("family", "link", "variance", "y", "peer"),
    [
        ("binomial", LOGIT, binomial, COUNTS / 10, sm.families.Binomial()),
        (
            "binomial",
            PROBIT,
            binomial,
            COUNTS / 10,
            sm.families.Binomial(sm.families.links.Probit()),
        ),
        ("poisson", LOG, np.positive, COUNTS, sm.families.Poisson()),
        ("gamma", LOG, np.square, COUNTS, sm.families.Gamma(sm.families.links.Log())),
        ("gaussian", IDENTITY, np.ones_like, COUNTS, sm.families.Gaussian()),
    ],
)
def test_irls_with_weights_and_an_offset(family, link, variance, y, peer):
    beta, cov = textbook.irls(X, y, y, link, variance, weights=WEIGHTS, offset=OFFSET)
    fit = cl.irls(X, y, family=family, link=link.name, weights=WEIGHTS, offset=OFFSET)
    other = sm.GLM(y, X, peer, var_weights=WEIGHTS, offset=OFFSET).fit(
        tol=1e-13, tol_criterion="params"
    )
    for params, unscaled in [
        (fit.params, fit.cov / fit.dispersion),
        (other.params, other.normalized_cov_params),
    ]:
        assert_allclose(beta, params, rtol=1e-7)
        assert_allclose(cov, unscaled, rtol=1e-7)


def test_a_step_is_a_step_of_scoring():
    beta = np.array([0.2, 0.1, -0.3])
    eta = X @ beta + OFFSET
    mu = np.exp(eta)
    new, z, W = textbook.irls_step(X, COUNTS, eta, LOG, np.positive, weights=WEIGHTS, offset=OFFSET)
    score, information = X.T @ (WEIGHTS * (COUNTS - mu)), X.T @ np.diag(WEIGHTS * mu) @ X
    assert_allclose(new, beta + np.linalg.solve(information, score), rtol=1e-10)
    assert_allclose(W, WEIGHTS * mu)
    assert_allclose(z, X @ beta + COUNTS / mu - 1)


def test_pandas_gives_the_same_fit():
    frame, y = pd.DataFrame(X, columns=["one", "x", "group"]), pd.Series(COUNTS)
    labelled = textbook.irls(frame, y, y, LOG, np.positive)
    assert_allclose(labelled[0], textbook.irls(X, COUNTS, COUNTS, LOG, np.positive)[0])


def test_tiny_responses_do_not_stop_it_early():
    y = 1e-12 * COUNTS
    beta, _ = textbook.irls(X[:, :1], y, y, LOG, np.ones_like)
    assert np.exp(beta[0]) == pytest.approx(y.mean(), rel=1e-6, abs=0)


def test_an_infinite_estimate_raises():
    y = COUNTS * (1 - X[:, 2])
    with pytest.raises(cl.ConvergenceError):
        textbook.irls(X, y, y + 0.5, LOG, np.positive)


def test_a_cycle_raises():
    patients = cl.datasets.load("leukaemia")
    fit = cl.glm("weeks ~ np.log10(white_cells) + ag", patients, family="gamma", link="log")
    with pytest.raises(cl.ConvergenceError):
        textbook.irls(fit.X, fit.y, fit.y, IDENTITY, np.square)
