"""The Weibull distribution: log time has the smallest extreme value law."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from course_lib._base.checks import Array
from course_lib._inference.curvature import finish, fit_fields
from course_lib._inference.model import Refits, batches
from course_lib._models.lifetimes.fit import LifetimeFit
from course_lib._models.lifetimes.laws import draw_weibull, weibull_law, weibull_lives
from course_lib._models.lifetimes.model import LifetimeModel
from course_lib._models.lifetimes.records import Tally, as_records
from course_lib._models.lifetimes.weibull_batch import Batch
from course_lib._numerics.ascent import TOLERANCE, climb
from course_lib._numerics.surfaces import Objective

_Columns = tuple[Array, Array, Array]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WeibullFit(LifetimeFit):
    """A fitted Weibull distribution, as `weibull` returns it. Its parameters are mu and sigma.

    Examples
    --------
    >>> import course_lib as cl
    >>> fans = cl.datasets.load("genfan")
    >>> life = cl.weibull(fans.hours, fans.failed)
    >>> print(f"shape {life.shape:.3f}, scale {life.scale:.0f} hours")
    shape 1.058, scale 26297 hours
    """

    @property
    def shape(self) -> float:
        """1 / sigma. The hazard rises with age if this is above 1."""
        return float(1 / self.params[1])

    @property
    def scale(self) -> float:
        """exp(mu), the age by which 63.2% of units have failed."""
        return float(np.exp(self.params[0]))

    def _heading(self) -> tuple[str, dict[str, Any]]:
        facts = {"shape": self.shape, "scale": self.scale, "log-likelihood": self.loglik}
        return "Weibull fit", self._counts() | facts


def weibull(
    time: ArrayLike,
    failed: ArrayLike,
    *,
    count: ArrayLike | None = None,
    entry: ArrayLike | None = None,
) -> WeibullFit:
    """Fit F(t) = 1 - exp(-exp((log t - mu) / sigma)) by maximum likelihood.

    Parameters
    ----------
    time : array_like
        Each unit's age when it failed or was last seen working.
    failed : array_like or bool
        1 or True for a failure; 0 or False for a unit still working (right censored).
    count : array_like, optional
        The number of identical units that each row stands for.
    entry : array_like, optional
        The age at which each unit came under observation, if units that failed younger would
        never have been recorded (late entry, or left truncation).

    Examples
    --------
    >>> import course_lib as cl
    >>> fans = cl.datasets.load("genfan")
    >>> life = cl.weibull(fans.hours, fans.failed)
    >>> life.params.round(4), life.se.round(4)
    (array([10.1772,  0.9448]), array([0.4659, 0.2394]))
    """
    model = Weibull(as_records(time, failed, count, entry))
    if reason := why_no_maximum(model.tally):
        raise ValueError(reason)
    *path, end = iterates(model.tally)
    objective = model.objective()
    run = climb(objective, end, tolerance=TOLERANCE, max_iterations=20)
    peak, remark = finish(objective, run._replace(path=path + run.path))
    return WeibullFit(**fit_fields(peak, remark, (2,), ("mu", "sigma")), _model=model)


class Weibull(LifetimeModel):
    law, lifetimes = staticmethod(weibull_law), staticmethod(draw_weibull)

    def objective(self) -> Objective:
        return _objective(self.tally)

    def refit_counts(self, params: Array, counts: Array) -> Refits:
        units = self.records
        return Batch(*_columns(units.time, counts * units.failed, counts, units.entry)).fit(
            params[1]
        )

    def refit_draws(self, params: Array, size: int, rng: np.random.Generator) -> Refits:
        return Refits.joined(
            Batch(*columns).fit(params[1]) for columns in self._draws(params, size, rng)
        )

    def draw_scores(self, params: Array, size: int, rng: np.random.Generator) -> Array:
        parts = [
            _scores(*columns, params).sum(axis=1) for columns in self._draws(params, size, rng)
        ]
        return np.concatenate(parts)

    def case_scores(self, params: Array) -> Array:
        units = self.records
        scores = _scores(np.log(units.time), units.failed, np.ones_like(units.time), params)
        late = units.entry > 0
        scores[late] -= _scores(np.log(units.entry[late]), 0.0, 1.0, params)
        return scores

    def _draws(self, params: Array, size: int, rng: np.random.Generator) -> Iterator[_Columns]:
        """What `draw` would give if it were called ``size`` times, in batches."""
        entry, d = self._units.entry, np.count_nonzero(self._units.failed)
        for count in batches(size, entry.size):
            shocks = rng.exponential(size=(count, d + entry.size))
            limit, life = self._limits(shocks[:, :d]), weibull_lives(params, entry, shocks[:, d:])
            seen = (life <= limit).astype(float)
            yield _columns(np.minimum(life, limit), seen, np.ones_like(seen), entry)


def _columns(time: Array, failures: Array, counts: Array, entry: Array) -> _Columns:
    """Log times, failures and departures, in which a late entry is minus one departure."""
    late = entry > 0
    if not late.any():
        return np.log(time), failures, counts
    entries = np.broadcast_to(entry[late], (*time.shape[:-1], late.sum()))
    return (
        np.log(np.concatenate([time, entries], axis=-1)),
        np.hstack([failures, 0 * counts[:, late]]),
        np.hstack([counts, -counts[:, late]]),
    )


def _objective(tally: Tally) -> Objective:
    low, high = np.array([-np.inf, 0]), np.full(2, np.inf)
    return Objective(
        partial(loglik, tally), partial(score, tally), partial(information, tally), low, high
    )


def loglik(tally: Tally, params: Array) -> Array:
    """With z = (log t - mu) / sigma, log h = z - log(sigma t) and log S = -exp(z)."""
    mu, sigma = params
    z = (tally.log_time - mu) / sigma
    return tally.failures @ (z - np.log(sigma) - tally.log_time) - tally.leaving @ np.exp(z)


def score(tally: Tally, params: Array) -> Array:
    return _scores(tally.log_time, tally.failures, tally.leaving, params).sum(axis=0)


def _scores(
    log_time: Array, failures: Array | float, leaving: Array | float, params: Array
) -> Array:
    """What each time adds to the score, along a last axis of length two."""
    mu, sigma = params
    z = (log_time - mu) / sigma
    excess = leaving * np.exp(z) - failures
    return np.stack([excess, excess * z - failures], axis=-1) / sigma


def information(tally: Tally, params: Array) -> Array:
    mu, sigma = params
    z = (tally.log_time - mu) / sigma
    expected = tally.leaving * np.exp(z)
    excess = expected - tally.failures
    cross = expected @ z + excess.sum()
    spread = expected @ z**2 + 2 * excess @ z - tally.failures.sum()
    return np.array([[expected.sum(), cross], [cross, spread]]) / sigma**2


def best_mu(tally: Tally, sigma: float, failures: float) -> float:
    """The mu at which so many failures are expected, which for a given sigma is the estimate."""
    last = tally.log_time[-1]
    exposure = tally.leaving @ np.exp((tally.log_time - last) / sigma)
    return float(last + sigma * np.log(exposure / failures))


def _alone(tally: Tally) -> Batch:
    return Batch(tally.log_time, tally.failures[None], tally.leaving[None])


def why_no_maximum(tally: Tally) -> str:
    """The reason that the likelihood has no maximum, or "" if it has one."""
    batch = _alone(tally)
    if batch.is_spike()[0]:
        return (
            "No unit failed before the largest time, so the likelihood grows without limit as "
            "sigma goes to 0. A Weibull fit needs a failure that some other unit outlived."
        )
    if batch.is_too_steep()[0]:
        return (
            "The failures come so soon after entry that the likelihood keeps rising as sigma "
            "grows. Check entry, or include units that were watched from new."
        )
    return ""


def iterates(tally: Tally) -> Array:
    """The way to the estimate of mu and sigma, from a sigma that the failure times suggest."""
    rough = np.average(tally.log_time[-1] - tally.log_time, weights=tally.failures)
    sigmas = 1 / np.ravel(_alone(tally).climb(rough)[1])
    return np.array([(best_mu(tally, sigma, tally.failures.sum()), sigma) for sigma in sigmas])
