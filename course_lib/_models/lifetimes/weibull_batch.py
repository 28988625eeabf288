"""Weibull fits to many data sets at once, a row for each.

For a given shape k = 1 / sigma the best mu has a closed form. With d failures, y = log t and
E(k) = sum(leaving exp(k y)), what is left to maximise is the profile

    d log k + k sum(failures y) − d log E(k),

which is concave in k, with late entry too.
"""

from dataclasses import dataclass

import numpy as np

from course_lib._base.checks import Array, Mask
from course_lib._base.errors import quietly
from course_lib._inference.model import Refits
from course_lib._models.lifetimes.model import NO_MAXIMUM
from course_lib._numerics.iteration import Members, Point, ascend
from course_lib._numerics.steps import EPSILON


@dataclass
class _Point(Point):
    exposure: Array  # E(k)
    mean: Array  # of y, when each term of E(k) is its weight
    information: Array


class Batch:
    """Arrays like those of a `Tally`, but in any order and with a row for each data set."""

    def __init__(self, log_time: Array, failures: Array, leaving: Array) -> None:
        # Measured from the oldest unit, exp(k y) cannot overflow, nor be zero throughout.
        self.last = np.where(leaving > 0, log_time, -np.inf).max(axis=1)
        self.y, self.leaving = np.minimum(log_time - self.last[:, None], 0), leaving
        self.d, self.total = failures.sum(axis=1), np.vecdot(failures, self.y)

    def is_spike(self) -> Mask:
        """Whether no unit failed before the largest time, so that sigma goes to 0."""
        return ~(self.total < 0)

    @quietly
    def is_too_steep(self) -> Mask:
        """Whether sigma goes to infinity. Only if all enter late can a hazard fall as 1/t does."""
        steep = self.leaving.sum(axis=1) == 0
        y = self.y[steep] - (self.total / self.d)[steep, None]
        steep[steep] = np.vecdot(self.leaving[steep], y * y) >= 0
        return steep

    @quietly
    def climb(self, sigma: float) -> tuple[_Point, list[Array]]:
        """Newton's method for the shapes, from a guess at sigma."""
        everyone = np.arange(len(self.d))
        shape = np.where(self.is_spike() | self.is_too_steep(), np.nan, 1 / sigma)
        return ascend(self._visit(shape[:, None], everyone), self._visit, max_steps=100)

    @quietly
    def fit(self, sigma: float) -> Refits:
        """The estimates of mu and sigma, and their standard errors."""
        end, _ = self.climb(sigma)
        k, level = end.x[:, 0], np.log(end.exposure / self.d)
        params = np.column_stack([self.last + level / k, 1 / k])
        # The profile gives the variance of k. Given k, that of `level` is 1 / d.
        lever = (end.mean - level / k) ** 2
        variances = [1 / self.d + lever / end.information, 1 / (k * k * end.information)]
        se = np.sqrt(variances).T / k[:, None]
        lost = ~end.converged
        params[lost] = se[lost] = np.nan
        return Refits(params, {NO_MAXIMUM: int(lost.sum())} if lost.any() else {}, se)

    def _visit(self, x: Array, members: Members, _: Array | None = None) -> _Point:
        rows = members if len(members) < len(self.d) else slice(None)
        k, y, d, total = x[:, 0], self.y[rows], self.d[rows], self.total[rows]
        terms = np.exp(x * y) * self.leaving[rows]
        exposure = terms.sum(axis=1)
        terms *= y
        mean = terms.sum(axis=1) / exposure
        score = d / k + total - d * mean
        information = d * (1 / (k * k) + np.vecdot(terms, y) / exposure - mean * mean)
        value = d * np.log(k / exposure) + k * total
        change = score / np.abs(information)
        decrement = score * change
        # Close to the top the gain is lost in rounding, and only the score can see it.
        floor = np.where(decrement < 1e-6 * d, -np.inf, value)
        tolerance = d * np.maximum(1e-20, (1e3 * EPSILON * k * mean) ** 2)
        return _Point(
            x, value, change[:, None], decrement, tolerance, floor, exposure, mean, information
        )
