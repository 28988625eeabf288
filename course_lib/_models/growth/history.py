"""The failure history of a system, and what it says about beta.

The likelihood has two factors. The total N is Poisson with mean m = lambda T^beta. Given N, each
failure falls before t with probability (t / T)^beta. The classes here hold the second factor,
which involves neither lambda nor the unit of time.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from course_lib._base.checks import Array, as_array
from course_lib._base.labels import by_value, same_rows
from course_lib._base.precision import rounding, tied


@dataclass(frozen=True)
class ExactTimes:
    """The time of every failure, in a test that stopped at ``end``."""

    times: Array
    counts: Array  # one each, except in a resample
    end: float
    stopped_by_failure: bool

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    @property
    def free(self) -> int:
        """How many times could have fallen anywhere: a failure that ends the test could not."""
        return self.total - self.stopped_by_failure

    @cached_property
    def log_fraction(self) -> Array:
        return np.log(self.times / self.end)

    def loglik(self, beta: float) -> float:
        return float(self.counts @ (np.log(beta / self.times) + beta * self.log_fraction))

    def score(self, beta: float) -> float:
        return float(self.total / beta + self.counts @ self.log_fraction)

    def scores(self, beta: float) -> Array:
        """The score of each failure."""
        return 1 / beta + self.log_fraction

    def information(self, beta: float) -> float:
        return self.total / beta**2

    def rough_beta(self) -> float:
        """For exact times this is the estimate itself."""
        return float(-self.total / (self.counts @ self.log_fraction))


@dataclass(frozen=True)
class GroupedCounts:
    """The number of failures in each of the periods that end at ``times``."""

    times: Array
    counts: Array
    stopped_by_failure = False

    @property
    def end(self) -> float:
        return float(self.times[-1])

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    @cached_property
    def log_fraction(self) -> Array:
        return np.log(self.times / self.end)

    @cached_property
    def _log_width(self) -> Array:
        """log(T_i / T_(i-1)) for every group but the first, which reaches back to zero."""
        return np.log1p(np.diff(self.times) / self.times[:-1])

    def log_shares(self, beta: float | Array) -> Array:
        """log(P_i^beta - P_(i-1)^beta), factorised so that narrow groups do not cancel.

        Here and below, a column of betas gives a row for each.
        """
        return beta * self.log_fraction + _after_zero(np.log(self._kept(beta)))

    def scores(self, beta: float | Array) -> Array:
        """The score of one failure in each group."""
        width = self._log_width
        return self.log_fraction + _after_zero(width * np.exp(-beta * width) / self._kept(beta))

    def curvatures(self, beta: float | Array) -> Array:
        """The information in one failure in each group."""
        width = self._log_width
        return _after_zero(np.exp(-beta * width) * (width / self._kept(beta)) ** 2)

    def loglik(self, beta: float) -> float:
        return float(self.counts @ self.log_shares(beta))

    def score(self, beta: float) -> float:
        return float(self.counts @ self.scores(beta))

    def information(self, beta: float) -> float:
        return float(self.counts @ self.curvatures(beta))

    def crow_a(self, beta: float) -> float:
        """Crow's A: beta^2 times the expected information in one failure."""
        return float(np.exp(self.log_shares(beta)) @ (beta * self.scores(beta)) ** 2)

    def rough_beta(self) -> float:
        """The estimate if every failure had come in the middle of its group."""
        middle = self.times - np.diff(self.times, prepend=0) / 2
        return float(self.total / (self.counts @ np.log(self.end / middle)))

    def _kept(self, beta: float | Array) -> Array:
        return -np.expm1(-beta * self._log_width)


def _after_zero(rest: Array) -> Array:
    return np.concatenate([np.zeros((*rest.shape[:-1], 1)), rest], axis=-1)


History = ExactTimes | GroupedCounts


def as_history(times: ArrayLike, counts: ArrayLike | None, end: float | None) -> History:
    """Check the arguments of ``crow_amsaa``."""
    given, counts = same_rows(times=times, counts=counts)
    times = as_array(given, "times", ndim=1)
    counts, slack = by_value(counts, times, given), rounding(given, end)
    if counts is None and np.any(np.diff(times) < 0):  # perhaps a tie that rounding has turned
        times = tied(times, slack)
    if times[0] <= 0:
        raise ValueError(
            f"times must be positive, but the first is {times[0]:g}; the test starts at 0, "
            "which is not listed"
        )
    backwards = np.diff(times) < 0 if counts is None else np.diff(times) <= 0
    if backwards.any():
        row = int(backwards.argmax())
        raise ValueError(
            f"times must be in increasing order, but {times[row + 1]:g} follows {times[row]:g}; "
            "if these are the gaps between failures, pass numpy.cumsum(times)"
        )
    stop = float(times[-1] if end is None else as_array(end, "end", ndim=0))
    if np.ptp(tied(np.array([stop, times[-1]]), slack)) == 0:
        stop = float(times[-1])
    if stop < times[-1]:
        raise ValueError(f"end is {stop:g}, before the last of the times, {times[-1]:g}")
    if counts is not None:
        return _as_groups(times, as_array(counts, "counts", ndim=1), stop)
    if np.ptp(tied(np.array([stop, times[0]]), slack)) == 0:
        raise ValueError(
            "every failure is at the end of the test, so the estimate of beta is infinite; "
            "give earlier failures, or the later end at which the test stopped"
        )
    return ExactTimes(times, np.ones_like(times), stop, stopped_by_failure=end is None)


def _as_groups(times: Array, counts: Array, end: float) -> GroupedCounts:
    if counts.size != times.size:
        raise ValueError(f"counts has {counts.size} values for {times.size} times; give one each")
    if np.any((counts < 0) | (counts != np.round(counts))):
        raise ValueError("counts must be whole numbers of failures, none of them negative")
    if end > times[-1]:
        times, counts = np.append(times, end), np.append(counts, 0)
    if times.size == 1:
        raise ValueError(
            "a single group gives the number of failures but not how their rate changed, so beta "
            "cannot be estimated; split the test into two groups or more"
        )
    if counts.sum() == 0:
        raise ValueError("counts holds no failure, so there is no rate of failure to estimate")
    for group, which, limit in [(0, "first", "zero"), (-1, "last", "infinity")]:
        if counts[group] == counts.sum():
            raise ValueError(
                f"every failure is in the {which} group, so the likelihood keeps rising as beta "
                f"goes to {limit}; split that group, or give the exact times"
            )
    return GroupedCounts(times, counts)
