"""The figures that describe a fitted GLM."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from course_lib._base.checks import Array
from course_lib._base.errors import quietly
from course_lib._base.results import Result, locked
from course_lib._inference.likelihood import LikelihoodFit

from .families import Family
from .links import Link
from .model import GLM
from .observations import Observations
from .solver.basis import intercept_column
from .solver.single import NoValidMeanError, solve
from .solver.solution import Solution

if TYPE_CHECKING:
    from .formula.recipe import Recipe


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Attributes(LikelihoodFit):
    """The attributes of a `GLMFit`. Those with a value for each row follow ``rows``."""

    dispersion: float
    firth: bool
    _model: GLM
    _recipe: Recipe | None
    _offset_source: str | bool  # the column that held the offset, or whether an array did

    def __post_init__(self) -> None:
        # The solver's covariance is a square, so it is spared the checks on a user's.
        if self.cov is self._model.solution.covariance and np.isfinite(self.cov).all():
            Result.__post_init__(self)
        else:
            super().__post_init__()

    @property
    def family(self) -> Family:
        """The response distribution."""
        return self._seen.responses.family

    @property
    def link(self) -> Link:
        """The link function."""
        return self._seen.responses.link

    @property
    def formula(self) -> str | None:
        """The formula, or None for a fit by `irls`."""
        return self._recipe.text if self._recipe else None

    @property
    def success(self) -> str | None:
        """The level of a text or boolean response that counts as a success."""
        return self._seen.success

    @property
    def rows(self) -> pd.Index:
        """The labels of the rows that were used."""
        return self._seen.rows

    @cached_property
    def X(self) -> Array:
        """The model matrix. One that is mostly zeros is written out only when this is read."""
        return locked(np.asarray(self._solution.X))

    @property
    def y(self) -> Array:
        """The response, as a proportion if there are trials."""
        return locked(self._seen.responses.y[0])

    @property
    def weights(self) -> Array:
        """The prior weights, multiplied by the trials if there are any."""
        return locked(self._seen.responses.weights[0])

    @property
    def offset(self) -> Array:
        """The known part of the linear predictor."""
        return locked(self._seen.responses.offset)

    @property
    def separated(self) -> bool:
        """Whether some coefficients are infinite. Those of a Firth fit never are."""
        return bool(self._solution.separated.any())

    @property
    def on_boundary(self) -> bool:
        """Whether finite coefficients put a fitted mean on a bound, such as a probability of 1."""
        return bool(self._solution.boundary.any())

    @property
    def aliased(self) -> tuple[str, ...]:
        """The names of the columns that are combinations of earlier ones."""
        return tuple(self.names[j] for j in np.flatnonzero(~self._solution.whole.kept))

    @property
    def rank(self) -> int:
        """The number of coefficients that are not aliased."""
        return self._solution.whole.rank

    @property
    def df_resid(self) -> int:
        """The number of rows less the rank."""
        return self.n_obs - self.rank

    @property
    def df_null(self) -> int:
        """The residual degrees of freedom of the null model."""
        return self.n_obs - len(self._intercept)

    @property
    def linear_predictor(self) -> Array:
        """The fitted values on the scale of the link, offset included."""
        return locked(self._solution.eta)

    @property
    def fitted(self) -> Array:
        """The fitted means; for the binomial families, probabilities."""
        return locked(self._solution.fitted)

    @cached_property
    def working_weights(self) -> Array:
        """The diagonal of W at the estimate."""
        return locked(self._solution.row_terms()[1])

    @property
    def deviance(self) -> float:
        """Twice the fall in log-likelihood from the saturated model, at a dispersion of 1."""
        return self._solution.deviance

    @cached_property
    def null_deviance(self) -> float:
        """The deviance with only the offset and, if the model has one, the intercept."""
        try:
            return solve(
                self._solution.X[:, self._intercept], self._seen.responses, firth=self.firth
            ).deviance
        except NoValidMeanError:
            return np.inf

    @cached_property
    def pearson_chi2(self) -> float:
        """The sum of the squared Pearson residuals."""
        return float(np.sum(self._solution.pearson_residuals() ** 2))

    @cached_property
    @quietly
    def loglik(self) -> float:
        """The log-likelihood at the estimate, as R defines it; nan for a quasi family."""
        if self.family.loglik is None:
            return np.nan
        trials = self._seen.trials
        if trials is None or np.all(trials == 1):
            trials = self.weights  # a proportion's weight is its number of trials
        return float(self.family.loglik(self.y, self.weights, trials, np.float64(self.deviance)))

    @property
    def leverage(self) -> Array:
        """The diagonal of the hat matrix; 0 for a separated row, which has no weight left."""
        return locked(self._solution.leverage)

    @cached_property
    @quietly
    def cooks_distance(self) -> Array:
        """About how far the coefficients move when a row is left out; nan at a leverage of 1."""
        squares = self._solution.pearson_residuals() ** 2 / self.dispersion
        return locked(squares * self.leverage / self._solution.unexplained**2 / self.rank)

    @property
    def _solution(self) -> Solution:
        return self._model.solution

    @property
    def _seen(self) -> Observations:
        return self._model.seen

    @property
    def _n_params(self) -> int:
        return self.rank + (self.family.dispersion is None)

    @cached_property
    def _intercept(self) -> list[int]:
        if self._recipe:
            return self._recipe.places.get((), [])
        return [] if (j := intercept_column(self._solution.X)) is None else [j]

    @property
    def _terms(self) -> dict[tuple[str, ...], list[int]]:
        """The columns of each term, by its variables. Without a formula, each column is a term."""
        if self._recipe:
            return self._recipe.places
        return {tuple(name.split(":")): [j] for j, name in enumerate(self.names)}
