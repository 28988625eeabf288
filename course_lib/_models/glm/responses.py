"""The responses of a GLM, and what each contributes at a given linear predictor."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from course_lib._base.checks import Array, Mask

from .families import Family
from .links import IDENTITY, LOG, Link
from .tails import Terms, under_log

_BLOCK = 2**14  # numbers at a time: temporaries of this size stay in the processor's cache
_FAR = 200.0  # exp(eta) cubed is then near the end of the floating-point numbers


@dataclass(frozen=True, eq=False)
class Responses:
    """Everything about a batch of data sets but the model matrix, which they share.

    ``y`` and ``weights`` have shape (batch, n), or (1, n) when the whole batch shares them.
    A binomial ``y`` is a proportion, and its trials are part of ``weights``.
    """

    family: Family
    link: Link
    y: Array
    weights: Array
    offset: Array
    typical: float  # a mean in the thick of the data and strictly inside the family's bounds
    far_means: bool = field(default=False, kw_only=True)  # allow overflow, as a profile must

    def members(self, which: NDArray[np.intp] | Mask | slice) -> "Responses":
        """Some of the data sets in the batch."""
        y, weights = (a if len(a) == 1 else a[which] for a in (self.y, self.weights))
        return replace(self, y=y, weights=weights)

    def rows(self, which: NDArray[np.intp] | Mask | slice) -> "Responses":
        """Some of the observations of every data set."""
        y, weights = self.y[:, which], self.weights[:, which]
        return replace(self, y=y, weights=weights, offset=self.offset[which])

    def unit_terms(self, y: Array, eta: Array) -> Terms:
        """Deviance (up to a term in y alone), score for eta and working weight, at unit weight."""
        if self.link in self.family._direct:
            return self.family._direct[self.link](y, eta)
        mu = self.link.inverse(eta)
        slope = mu if self.link is LOG else self.link.slope(eta)
        gain = slope / self.family.variance(mu)
        deviance, score, weight = self.family.deviance(y, mu), (y - mu) * gain, slope * gain
        low, high = self.family.bounds
        if not (low < mu.min(initial=np.inf) and mu.max(initial=-np.inf) < high) or not np.all(
            np.isfinite(gain)
        ):
            valid = (low < mu) & (mu < high) & np.isfinite(gain)
            # A mean that has underflowed onto its own response is fitted perfectly.
            rest = np.where((mu == y) & np.isinf(self.link.function(y)), 0.0, np.nan)
            deviance, score, weight = (np.where(valid, a, rest) for a in (deviance, score, weight))
        if (far := self._far(eta)) is not None:
            pairs = zip(
                under_log(self.family._power, y, eta), (deviance, score, weight), strict=True
            )
            deviance, score, weight = (np.where(far, *pair) for pair in pairs)
        return deviance, score, weight

    def plain_scores(self, y: Array, eta: Array) -> Array:
        """The first of `plain_terms`."""
        natural = self.link is self.family._natural
        return y - self.link.inverse(eta) if natural else self.plain_terms(y, eta)[0]

    def plain_terms(self, y: Array, eta: Array) -> tuple[Array, Array]:
        """The score and weight alone, by formulas that are quick but lose digits in the tails."""
        mu = self.link.inverse(eta)
        if self.link is self.family._natural:
            return y - mu, self.family.variance(mu)
        slope = self.link.slope(eta)
        gain = slope / self.family.variance(mu)
        if not np.isfinite(gain.sum()):
            return self.unit_terms(y, eta)[1:]
        return (y - mu) * gain, slope * gain

    def _far(self, eta: Array) -> Mask | None:
        """The rows, if there are any, in which a power of the mean is beyond floating point."""
        if not (self.far_means and self.link is LOG and self.family._power):
            return None
        far = np.abs(eta) > _FAR
        return far & np.isfinite(eta) if far.any() else None

    def terms(self, eta: Array) -> Terms:
        """The deviance of each data set, and each observation's score and working weight.

        The deviance is nan if any mean is outside the valid region.
        """
        size, n = max(len(eta), len(self.y), len(self.weights)), eta.shape[1]
        deviance, score, weight = np.zeros(size), np.empty((size, n)), np.empty((size, n))
        height = max(_BLOCK // max(n, 1), 1)
        for top in range(0, size, height):
            for left in range(0, n, _BLOCK):
                batch, rows = slice(top, top + height), slice(left, left + _BLOCK)
                y, prior, part = (
                    a[:, rows] if len(a) == 1 else a[batch, rows]
                    for a in (self.y, self.weights, eta)
                )
                units = self.unit_terms(y, part)
                total = np.einsum("bi,bi->b", units[0], prior)
                if np.isnan(total).any():  # a row that a resample left out constrains nothing
                    units = tuple(np.where(prior > 0, a, 0.0) for a in units)  # type: ignore[assignment]
                    total = np.einsum("bi,bi->b", units[0], prior)
                deviance[batch] += total
                np.multiply(units[1], prior, out=score[batch, rows])
                np.multiply(units[2], prior, out=weight[batch, rows])
        return deviance, score, weight

    def deviances(self, eta: Array) -> Array:
        """Each observation's share of the deviance of a single data set."""
        y, mu = self.y[0], self.link.inverse(eta)
        units = self.family.deviance(y, mu)
        if self.link in self.family._direct:
            tail = (np.minimum(mu, 1 - mu) < 1e-6) & np.isfinite(eta) & (mu != y)
            direct = self.unit_terms(y[tail], eta[tail])[0]
            units[tail] = direct - self.family._direct_excess(y[tail])
        elif (far := self._far(eta)) is not None:
            units[far] = self.unit_terms(y[far], eta[far])[0]
        return self.weights[0] * np.maximum(units, 0.0)

    @property
    def one_peak(self) -> bool:
        """Whether the log-likelihood is known to be concave, so that one start is enough."""
        return self.link in self.family._concave

    @property
    def least_squares(self) -> bool:
        """Whether the log-likelihood is a quadratic."""
        return self.link is self.family._natural is IDENTITY

    @cached_property
    def escapes(self) -> Array:
        """+1 or -1 where a response is fitted best by eta = +inf or -inf, and 0 elsewhere."""
        ideal = self.link.function(self.y)
        return np.where(np.isinf(ideal), np.sign(ideal), 0.0)

    @cached_property
    def at_edge(self) -> Mask:
        """Responses on a bound of the mean that a finite eta reaches, such as log(1) = 0."""
        low, high = self.family.bounds
        return ((self.y == low) | (self.y == high)) & (self.escapes == 0)

    @cached_property
    def valid_range(self) -> tuple[float, float]:
        """The interval of linear predictors, around the typical one, that give a valid mean."""
        if self.link is self.family._natural:
            return -np.inf, np.inf
        ends = self.link.function(np.array([*self.family.bounds, 0.0, np.inf]))
        if self.family.bounds[0] < 0 and np.isfinite(self.link.function(np.array(-1.0))):
            ends = ends[:2]  # zero is an ordinary mean unless the family or link forbids less
        centre = self.link.function(np.array(self.typical))
        return ends[ends < centre].max(initial=-np.inf), ends[ends > centre].min(initial=np.inf)

    def room(self, eta: Array) -> Array:
        """The distance from eta to the nearest end of the valid range."""
        low, high = self.valid_range
        return np.minimum(np.abs(eta - low), np.abs(high - eta))
