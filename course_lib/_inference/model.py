"""What only a model knows: its likelihood, how to draw data from it, and how to refit.

A `Model` is the likelihood of one data set, so a resample is another model of the same class.
Intervals, profiles, tests and the bootstraps are written once, against the methods here.
"""

from collections import Counter
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from course_lib._base.checks import Array
from course_lib._inference.chunks import pieces
from course_lib._inference.resampling.influence import Influence
from course_lib._inference.resampling.jackknife import MOST_GROUPS, influence_of, leave_out
from course_lib._numerics.surfaces import Objective

_SCORE_DRAWS = 999
_MOST_COUNTS = 2**18  # numbers in a batch of resamples that are held as counts of rows


class NoEstimateError(ValueError):
    """A data set has no estimate. The bootstrap counts such data sets by their message."""


class Refits(NamedTuple):
    """The estimates from a batch of data sets, a row for each and nan where there is none."""

    params: Array
    failures: dict[str, int]  # by reason
    se: Array

    @classmethod
    def joined(cls, parts: Iterable["Refits"]) -> "Refits":
        params, failures, se = zip(*parts, strict=True)
        reasons = sum(map(Counter, failures), Counter[str]())
        return cls(np.concatenate(params), dict(reasons), np.concatenate(se))


def batches(size: int, width: int) -> list[int]:
    """Cut ``size`` data sets, each of ``width`` numbers, into batches that fit in the cache."""
    return pieces(size, max(_MOST_COUNTS // width, 1))


class Model:
    """The likelihood of one data set."""

    kind = ""  # models of one kind take the same sort of data; "" if the library cannot know
    n_obs: int | None = None
    counts: Array | None = None  # the cases that each row stands for, if it can be more than one
    own_se: Array | None = None  # to studentize with, if its refits' are not of the fit's kind

    # These two are part of what a seed means, so a released model may never change them.
    chunk = 100  # resamples to a random stream
    # Whether a seed for `model_influence` is taken before the streams of the resamples, or after.
    influence_seed: Literal["before", "after", "none"] = "before"

    # What a model has to say.

    @property
    def data(self) -> Any:
        """The observations, in the form that a user would hold them."""
        raise NotImplementedError

    def objective(self) -> Objective:
        """The log-likelihood, with its bounds and any derivatives that are known."""
        raise NotImplementedError

    def draw(self, params: Array, rng: np.random.Generator) -> Self:
        """A new data set from the distribution with these parameters."""
        raise NotImplementedError

    def reweight(self, counts: Array) -> Self:
        """The data set that holds each row so many times."""
        raise NotImplementedError

    def refit(self, start: Array) -> tuple[Array, Array]:
        """The estimate and its standard errors, from a good start; or NoEstimateError."""
        raise NotImplementedError

    def score(self, params: Array) -> Array:
        """The gradient of the log-likelihood."""
        return self.objective().slope(params)

    def case_scores(self, params: Array) -> Array | None:
        """The score of one case from each row, if it is known. It spares the jackknife."""
        return None

    def for_bootstrap(self, scheme: str) -> "Model":
        """Make ready whatever the refits share, or raise if this scheme cannot be used."""
        return self

    def from_residuals(self, scheme: str) -> "Model":
        """The model whose new data are the fitted means plus errors made from the residuals."""
        raise ValueError(
            f"The {scheme} bootstrap adds least-squares residuals to fitted means, so it needs a "
            "linear model: glm with family='gaussian'. Use scheme='cases' or 'parametric'."
        )

    def check_comparable(self) -> None:
        """Raise if the fit has no place in a likelihood-ratio test."""

    def fingerprint(self) -> NDArray[Any]:
        """An array that two models of one kind share just when they have the same data."""
        return np.asarray(self.data)

    def irregularity(self, smaller: "Model") -> str:
        """Why the likelihood ratio against a smaller model is not chi-squared, if it is not."""
        return ""

    # Refits are made one at a time. A model that can fit a batch at once overrides the first
    # two of these, and then needs neither `reweight` nor `refit`; or it overrides only the third.

    def refit_counts(self, params: Array, counts: Array) -> Refits:
        """Refit to each row of counts."""
        return self.refit_all(map(self.reweight, counts), params)

    def refit_draws(self, params: Array, size: int, rng: np.random.Generator) -> Refits:
        """Refit to ``size`` new data sets."""
        return self.refit_all((self.draw(params, rng) for _ in range(size)), params)

    def refit_all(self, models: Iterable[Self], start: Array) -> Refits:
        found: list[Any] = []
        failures = Counter[str]()
        for model in models:
            try:
                found.append(model.refit(start))
            except NoEstimateError as error:
                found.append(np.full((2, start.size), np.nan))
                failures[str(error)] += 1
        params, se = np.swapaxes(found, 0, 1)
        return Refits(params, dict(failures), se)

    # The rest follows, and is overridden only for a closed form or another way of sampling.

    @property
    def n_rows(self) -> int:
        return (self.n_obs or 0) if self.counts is None else len(self.counts)

    @property
    def batch(self) -> int:
        """How many resamples to hold as counts at once."""
        return max(min(self.chunk, _MOST_COUNTS // self.n_rows), 1)

    def draw_counts(self, size: int, rng: np.random.Generator) -> Array:
        """How many times each row is drawn, in each of ``size`` resamples of the cases."""
        if self.counts is not None:
            total = self.counts.sum()
            return rng.multinomial(round(total), self.counts / total, size).astype(float)
        n = self.n_rows
        drawn = rng.integers(n, size=(size, n))
        drawn += n * np.arange(size)[:, None]
        return np.bincount(drawn.ravel(), minlength=size * n).reshape(size, n).astype(float)

    def jackknife(self, params: Array) -> tuple[Array, Array]:
        """The estimate without each row, or each of some groups of rows, and the share kept."""
        return leave_out(
            lambda keep: self.refit_counts(params, keep.astype(float)).params,
            self.n_rows,
            MOST_GROUPS,
            self.batch,
        )

    def case_influence(self, params: Array, gain: Array) -> Influence:
        """What each case adds to the estimate's error: about its score times ``gain``."""
        if (scores := self.case_scores(params)) is None:
            return influence_of([self.jackknife(params)])
        return Influence.from_cases(scores @ gain, self.counts)

    def model_influence(self, params: Array, gain: Array, seed: int | None) -> Influence:
        """The same under the fitted model, from the scores of simulated data sets."""
        scores = self.draw_scores(params, _SCORE_DRAWS, np.random.default_rng(seed))
        return Influence.from_scores(scores @ gain)

    def draw_scores(self, params: Array, size: int, rng: np.random.Generator) -> Array:
        """The scores of ``size`` new data sets."""
        return np.array([self.draw(params, rng).score(params) for _ in range(size)])
