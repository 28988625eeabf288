"""A mixture as a model: its likelihood in the user's units, its draws and its refits."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from course_lib._base.checks import Array, Mask
from course_lib._inference.em.errors import covariance
from course_lib._inference.model import Model, NoEstimateError
from course_lib._inference.resampling.influence import Influence
from course_lib._models.mixtures.components import Poisson
from course_lib._models.mixtures.layout import Layout
from course_lib._models.mixtures.likelihood import Likelihood
from course_lib._models.mixtures.search import Search
from course_lib._numerics.surfaces import Objective

_SIMULATED_CASES = 100_000


@dataclass(eq=False)
class Mixture(Model):
    """The fitted table ``theta`` holds digits that a vector far from zero has lost.

    So it, and not the vector, is what draws come from and what refits start from.
    """

    likelihood: Likelihood
    layout: Layout
    search: Search
    theta: Array

    chunk = 50
    influence_seed = "after"

    def __post_init__(self) -> None:
        self.counts, self.n_obs = self.likelihood.count, round(self.likelihood.n)
        self.kind = f"{type(self.layout.family).__name__} mixture"

    def fingerprint(self) -> Array:
        return np.array([self.likelihood.y * self.layout.unit + self.layout.origin, self.counts])

    def objective(self) -> Objective:
        layout, data = self.layout, self.likelihood
        return Objective(
            lambda params: data.loglik(layout.to_table(params)) - data.n * np.log(layout.unit),
            lambda params: data.count @ self._scores(data, layout.to_table(params)),
            None,
            *layout.bounds.T,
        )

    def values(self, n: int, rng: np.random.Generator) -> Array:
        """Draw n values, on the scale that EM sees."""
        labels = rng.choice(self.layout.k, size=n, p=self.theta[0])
        return self.layout.family.draw(self.theta[1:, labels], rng)

    def draw(self, params: Array, rng: np.random.Generator) -> "Mixture":
        return replace(self, likelihood=self._simulated(round(self.likelihood.n), rng))

    def reweight(self, counts: Array) -> "Mixture":
        y, kept = self.likelihood.y, counts > 0
        return replace(self, likelihood=Likelihood(self.layout.family, y[kept], counts[kept]))

    def refit(self, start: Array) -> tuple[Array, Array]:
        """Starting from the fit and ordering by mean lets the labels keep their sense."""
        run = self.search.climb(self.likelihood, self.theta, tol=1e-6)
        if run.fit is None:
            raise NoEstimateError(run.outcome)
        found = replace(self, theta=run.fit.params[:, np.argsort(run.fit.params[1])])
        return self.layout.to_vector(found.theta), np.sqrt(np.diag(found.errors()[0]))

    @cached_property
    def inside(self) -> Mask:
        """The free parameters that are not on a boundary, as a Poisson mean of zero is."""
        inside = np.ones(len(self.layout.names), dtype=bool)
        if isinstance(self.layout.family, Poisson):
            inside[self.layout.k - 1 :] = self.theta[1] > 1e-6 / self.likelihood.n
        return inside

    def errors(self) -> tuple[Array, Array]:
        """The covariance and the missing fraction of the free parameters, by Louis's identity."""
        inside, units = self.inside, self.layout.units
        slopes, block = self.layout.slopes[:, inside], np.ix_(inside, inside)
        cov, fraction = np.full((2, inside.size, inside.size), np.nan)
        cov[block], fraction[block] = covariance(
            *(slopes.T @ matrix @ slopes for matrix in self.likelihood.information(self.theta))
        )
        return cov * np.outer(units, units), fraction * np.outer(units, 1 / units)

    def case_scores(self, params: Array) -> Array:
        return self._scores(self.likelihood, self.theta)

    def model_influence(self, params: Array, gain: Array, seed: int | None) -> Influence:
        """From the scores of many simulated cases."""
        data = self._simulated(_SIMULATED_CASES, np.random.default_rng(seed))
        counts = data.count * self.likelihood.n / data.n
        return Influence.from_cases(self._scores(data, self.theta) @ gain, counts)

    def irregularity(self, smaller: Model) -> str:
        if self.layout.k == 1 or (
            isinstance(smaller, Mixture) and smaller.layout.k == self.layout.k
        ):
            return ""
        return "with fewer components, the parameters of the others mean nothing"

    def _simulated(self, n: int, rng: np.random.Generator) -> Likelihood:
        y, count = np.unique(self.values(n, rng), return_counts=True)
        return Likelihood(self.layout.family, y, count.astype(float))

    def _scores(self, data: Likelihood, theta: Array) -> Array:
        return data.scores(theta).T @ self.layout.slopes / self.layout.units
