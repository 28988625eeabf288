"""A maximum of the likelihood, and what is measured there."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from course_lib._base.checks import Array, Mask
from course_lib._base.errors import quietly

from ..responses import Responses
from .basis import Basis
from .implicit import design_of
from .matrix import Matrix
from .separation import escape_route, fixed_signs


@dataclass(frozen=True, eq=False)
class Solution:
    """A maximum of the likelihood, or the limit in which the likelihood is greatest."""

    X: Matrix
    responses: Responses
    firth: bool
    whole: Basis  # of all the rows: what it does not keep is aliased
    basis: Basis  # of the rows that are not separated
    beta: Array  # coordinates in that basis
    converged: bool
    path: Array  # as coefficients of X
    separated: Mask  # rows fitted perfectly in the limit
    last_root: Array | None  # see `root`, if the last step of the iteration found it
    boundary: Mask  # rows whose mean is on a bound at a finite eta

    @cached_property
    def escape(self) -> tuple[Array, Mask]:
        """The way to infinity within ``basis.null``, and the coefficients whose sign is open."""
        if not self.separated.any():
            return np.zeros(0), np.zeros(self.X.shape[1], dtype=bool)
        direction, moves = escape_route(self.cone), self.basis.null_params
        return direction, moves.any(axis=1) & ~fixed_signs(self.cone, direction, moves)

    @cached_property
    def cone(self) -> Array:
        """The directions d within ``basis.null`` that separate are those with ``cone @ d > 0``."""
        signs = self.responses.escapes[0, self.separated, None]
        return signs * self.basis.outside(self.X[self.separated])

    @cached_property
    def params(self) -> Array:
        """The coefficients of X: nan if aliased, and infinite if separation carries them off."""
        params = self.basis.to_params @ self.beta
        if self.whole.null.size:
            params[~self.whole.kept] = np.nan
        if self.basis is not self.whole and self.separated.any():
            moves = self.basis.null_params
            infinite = moves.any(axis=1)
            params[infinite] = np.copysign(np.inf, moves @ self.escape[0])[infinite]
        return params

    @cached_property
    def inner_eta(self) -> Array:
        """The linear predictor, with rows on the boundary left a hair inside it."""
        eta = self.basis.times(self.X, self.beta) + self.responses.offset
        if self.separated.any():
            eta[self.separated] = np.inf * self.responses.escapes[0, self.separated]
        return eta

    @cached_property
    def eta(self) -> Array:
        if not self.boundary.any():
            return self.inner_eta
        return np.where(
            self.boundary, self.responses.link.function(self.responses.y[0]), self.inner_eta
        )

    @cached_property
    @quietly
    def fitted(self) -> Array:
        return self.responses.link.inverse(self.eta)

    @cached_property
    @quietly
    def deviance(self) -> float:
        return float(self.responses.deviances(self.eta).sum())

    def pooled(self, groups: NDArray[np.intp]) -> "Solution":
        """The same maximum, with one row for each group of rows that share their covariates."""
        data, first = self.responses, np.unique(groups, return_index=True)[1]
        weights = np.bincount(groups, data.weights[0]).astype(float)
        y = np.bincount(groups, data.weights[0] * data.y[0]) / weights
        return replace(
            self,
            X=self.X[first],
            responses=replace(data, y=y[None], weights=weights[None], offset=data.offset[first]),
            separated=self.separated[first],
            boundary=self.boundary[first],
        )

    @quietly
    def row_terms(self) -> tuple[Array, Array]:
        """Each row's score and working weight, which are zero in the limit if it is separated."""
        _, scores, weights = self.responses.terms(self.inner_eta[None])
        scores[0, self.separated] = weights[0, self.separated] = 0.0
        return scores[0], weights[0]

    @quietly
    def pearson_residuals(self) -> Array:
        """(y - mu) / sqrt(V(mu) / weight), with 0 for a row fitted exactly on a bound."""
        data, y, mu = self.responses, self.responses.y[0], self.fitted
        residuals = (y - mu) * np.sqrt(data.weights[0] / data.family.variance(mu))
        if data.link in data.family._direct and (tail := (1 - mu < 1e-6) & (y != mu)).any():
            _, score, weight = data.unit_terms(y[tail], self.inner_eta[tail])
            residuals[tail] = score * np.sqrt(data.weights[0, tail] / weight)
        return np.where(y == mu, 0.0, residuals)

    @cached_property
    def dispersion(self) -> float:
        """The family's own value, or the Pearson statistic over its degrees of freedom."""
        if self.responses.family.dispersion is not None:
            return float(self.responses.family.dispersion)
        df = len(self.X) - self.whole.rank
        return float(np.sum(self.pearson_residuals() ** 2) / df) if df else np.nan

    @property
    def dispersion_df(self) -> float:
        """The degrees of freedom of the dispersion, which are infinite if it is known."""
        known = self.responses.family.dispersion is not None
        return np.inf if known else len(self.X) - self.whole.rank

    @cached_property
    @quietly
    def root(self) -> Array:
        """M, where M'M is the inverse of X'WX in the basis."""
        if self.last_root is not None:
            return self.last_root
        return design_of(self.X, self.basis).inverse_root(self.row_terms()[1][None])[0][0]

    @cached_property
    def factor(self) -> Array:
        """F, where FF' is the inverse of X'WX for the coefficients of X."""
        return self.basis.to_params @ self.root.T

    @cached_property
    def covariance(self) -> Array:
        """Of the coefficients: nan if aliased, and with an infinite variance if infinite."""
        factor = self.factor * self.dispersion**0.5
        cov = factor.dot(factor.T)
        if self.basis.rank < len(cov):
            finite, infinite = np.isfinite(self.params), np.isinf(self.params)
            cov[~finite, :] = cov[:, ~finite] = np.nan
            cov[infinite, infinite] = np.inf
        return cov

    @cached_property
    def leverage(self) -> Array:
        return np.minimum(self.row_terms()[1] * self.basis.variances(self.X, self.root), 1.0)

    @property
    def unexplained(self) -> Array:
        """One less the leverage, and nan where nothing is left."""
        return np.where(self.leverage > 1 - 1e-9, np.nan, 1 - self.leverage)
