"""The deviance, score and weight computed straight from the linear predictor.

Once a probability rounds to 1, nothing can be learnt from ``1 - mu``. These formulas never form
it, so an observation far out in a tail keeps its true influence. Each binomial one gives, for one
trial, minus twice the log-likelihood, the score for ``eta`` and the working weight.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from course_lib._base.checks import Array

from .links import CLOGLOG, LOG, LOGIT, PROBIT, Link

Terms = tuple[Array, Array, Array]


def _logit(y: Array, eta: Array) -> Terms:
    # The inner loop of logistic regression and its bootstrap: one exp, one log, few temporaries.
    odds = np.abs(eta)
    np.exp(np.negative(odds, out=odds), out=odds)  # of the less likely outcome
    likely = np.reciprocal(odds + 1.0)
    unlikely = odds * likely
    surprise = y - (~np.signbit(eta)).astype(float)
    loss = np.log1p(odds, out=odds) - surprise * eta
    loss += loss
    likely *= unlikely
    surprise += np.copysign(unlikely, eta, out=unlikely)
    return loss, surprise, likely


def _from_logs(y: Array, success: Array, failure: Array, rise: Array, fall: Array) -> Terms:
    """Combine log(mu), log(1 - mu), the slope of the first and minus the slope of the second."""
    return -2 * (y * success + (1 - y) * failure), y * rise - (1 - y) * fall, rise * fall


def _probit(y: Array, eta: Array) -> Terms:
    rise, fall = (np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2)) for z in (-eta, eta))
    return _from_logs(y, special.log_ndtr(eta), special.log_ndtr(-eta), rise, fall)


def _cloglog(y: Array, eta: Array) -> Terms:
    hazard = np.exp(np.minimum(eta, 600))
    success = np.where(eta < -40, eta, np.log(-np.expm1(-hazard)))
    return _from_logs(y, success, -hazard, 1 / special.exprel(hazard), hazard)


def _log(y: Array, eta: Array) -> Terms:
    complement = -np.expm1(eta)
    return _from_logs(y, eta, np.log(complement), np.ones_like(eta), np.exp(eta) / complement)


def under_log(power: int, y: Array, eta: Array) -> Terms:
    """For a log link and the variance ``mu**power``, at a mean that may overflow or underflow."""
    gap, weight = np.log(y) - eta, np.exp((2 - power) * eta)
    if power == 1:
        return 2 * (np.where(y == 0, 0.0, y * gap) - y + weight), y - weight, weight
    excess = np.expm1(gap)  # (y - mu) / mu
    return 2 * (excess - gap) if power == 2 else excess**2 / y, excess * weight, weight


def saturated_loss(y: Array) -> Array:
    """Minus twice the log-likelihood at ``mu = y``: take it away to get the unit deviance."""
    return 2 * (special.entr(y) + special.entr(1 - y))


BINOMIAL_TERMS: dict[Link, Callable[[Array, Array], Terms]] = {
    LOGIT: _logit,
    PROBIT: _probit,
    CLOGLOG: _cloglog,
    LOG: _log,
}
