"""The search for the maxima of the GLFP likelihood, from starts that the data suggest."""

from collections.abc import Iterable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from course_lib._base.checks import Array
from course_lib._inference.model import NoEstimateError
from course_lib._models.lifetimes import weibull
from course_lib._models.lifetimes.glfp_likelihood import GLFPLikelihood
from course_lib._models.lifetimes.laws import paper_height, probability
from course_lib._models.lifetimes.records import Tally
from course_lib._numerics.ascent import climb

_SPLITS = (0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98)
_SD_OF_SEV = np.pi / np.sqrt(6)


class Maximum(NamedTuple):
    """Where one run of Newton's method ended, in (mu1, mu2, sigma1, sigma2, p)."""

    loglik: float
    params: Array
    path: Array


def to_working(params: Array, anchors: Array) -> Array:
    """(log t_p1, log t_p2, log sigma1, log sigma2, logit p) from the natural parameters."""
    mu, sigma, p = params[..., :2], params[..., 2:4], params[..., 4:].clip(max=np.nextafter(1, 0))
    return np.concatenate([mu + sigma * anchors, np.log(sigma), logit(p)], axis=-1)


def to_natural(working: Array, anchors: Array) -> Array:
    """The inverse of ``to_working``, for one point or for a row of each."""
    sigma = np.exp(working[..., 2:4])
    mu = working[..., :2] - sigma * anchors
    return np.concatenate([mu, sigma, expit(working[..., 4:])], axis=-1)


def natural_jacobian(working: Array, anchors: Array) -> Array:
    """The Jacobian of ``to_natural``."""
    sigma, odds = np.exp(working[..., 2:4]), working[..., 4:]
    slopes = [np.ones_like(sigma), sigma, expit(odds) * expit(-odds)]
    jacobian = np.concatenate(slopes, axis=-1)[..., None] * np.eye(5)
    jacobian[..., [0, 1], [2, 3]] = -sigma * anchors
    return jacobian


def central_quantiles(tally: Tally, params: Array) -> Array:
    """For each mode, half of the share of its distribution that the data reach."""
    reached = probability((tally.log_time[..., -1:] - params[..., :2]) / params[..., 2:4])
    return np.maximum(reached / 2, 1e-12)


def climb_from(tally: Tally, start: Array) -> Maximum | None:
    """Run Newton's method from one start; None if it finds no maximum.

    The likelihood is unbounded: a mode can shrink to a spike on a single failure time. Runs that
    head that way never converge.
    """
    anchors = paper_height(central_quantiles(tally, start))
    model = GLFPLikelihood(tally, anchors)
    with np.errstate(all="ignore"):
        run = climb(model, to_working(start, anchors), tolerance=1e-12, max_iterations=80)
        path = to_natural(np.array(run.path), anchors)
        end, height = path[-1], run.values[-1]
    if run.failure or not np.isfinite([*end, height]).all() or end[2:4].min() < 1e-8 or end[4] == 0:
        return None
    # Near a spike lie true but meaningless maxima, where a mode has settled on a chance cluster.
    early = model.early_share(run.path[-1]) @ tally.failures
    caused = np.array([early, tally.failures.sum() - early])
    if np.any((caused > 0.5) & (caused < 5) & (end[2:4] < _spread(tally) / 20)):
        return None
    return Maximum(float(height), end, path)


def climb_in_order(tally: Tally, start: Array) -> Maximum | None:
    """A maximum at which mode 1 is the early one."""
    maximum = climb_from(tally, start)
    if maximum is not None and maximum.params[0] > maximum.params[1]:
        # With p = 1 the labels can be exchanged freely; otherwise this is a fresh start.
        maximum = climb_from(tally, np.append(maximum.params[[1, 0, 3, 2]], 0.999))
    return maximum if maximum is not None and maximum.params[0] <= maximum.params[1] else None


def start_for(tally: Tally, maximum: Maximum) -> list[float]:
    """A start with few digits that has been seen to lead to this maximum."""
    for point, digits in product([maximum.params, maximum.path[0]], [3, 5, 8]):
        start = [float(f"{value:.{digits}g}") for value in point]
        found = climb_in_order(tally, np.array(start))
        if found is not None and abs(found.loglik - maximum.loglik) < 1e-5:
            return start
    return maximum.path[0].tolist()  # where the run that found it began


def single_weibull(tally: Tally) -> Maximum:
    """The best fit with no defective units, which every two-mode fit must match or beat."""
    if reason := weibull.why_no_maximum(tally):
        raise NoEstimateError(reason)
    params = weibull.iterates(tally)[-1]
    embedded = np.append(np.repeat(params, 2), 1e-100)
    return Maximum(float(weibull.loglik(tally, params)), embedded, embedded[None])


def find_maxima(tally: Tally, start: Array | None, single: Maximum) -> list[Maximum]:
    """The distinct maxima that improve on a single Weibull, highest first; or else that one."""

    def distinct(guesses: Iterable[Array]) -> list[Maximum]:
        found = filter(None, (climb_in_order(tally, guess) for guess in guesses))
        kept = [single]
        for maximum in sorted(found, key=lambda maximum: maximum.loglik):
            if maximum.loglik > kept[-1].loglik + 1e-4:
                kept.append(maximum)
        return kept[:0:-1]

    return distinct([] if start is None else [start]) or distinct(starts(tally)) or [single]


def starts(tally: Tally) -> Iterator[Array]:
    """Cut the failures in two at several ages, and give one part to each mode."""
    so_far = np.cumsum(tally.failures) / tally.failures.sum()
    last_cut = np.flatnonzero(tally.failures)[-2]
    for cut in np.unique(np.minimum(np.searchsorted(so_far, _SPLITS), last_cut)):
        before = tally.failures * (np.arange(so_far.size) <= cut)
        after = tally.failures - before
        yield _guess(tally, before, after, _moments(tally, after)[1])
        # Mode 2 may instead be a thin background that runs through the whole record.
        most, few = (before, after) if before.sum() >= after.sum() else (after, before)
        yield _guess(tally, most, few, 2.0)


def _guess(tally: Tally, first: Array, second: Array, sigma2: float) -> Array:
    mu1, sigma1 = _moments(tally, first)
    p = -np.expm1(-np.sum(first / np.maximum(tally.at_risk, 1)))
    mu2 = weibull.best_mu(tally, sigma2, second.sum())
    return np.array([mu1, mu2, sigma1, sigma2, min(p, 0.9)])


def _moments(tally: Tally, failures: Array) -> tuple[float, float]:
    """mu and sigma from the mean and variance of some log failure times."""
    mean = np.average(tally.log_time, weights=failures)
    variance = np.average((tally.log_time - mean) ** 2, weights=failures)
    # One extra failure at the spread of them all keeps a small group from starting as a spike.
    sigma = np.sqrt(variance + _spread(tally) ** 2 / (1 + failures.sum())) / _SD_OF_SEV
    return mean + np.euler_gamma * sigma, sigma


def _spread(tally: Tally) -> float:
    """The standard deviation of the log failure times."""
    share = tally.failures / tally.failures.sum()
    return float(np.sqrt(share @ (tally.log_time - share @ tally.log_time) ** 2))
