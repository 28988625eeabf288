"""Weights that count cases, as those of a frequency table do.

A prior weight says that a row is so many times as precise. A count says that the row stands for so
many cases. The two give the same coefficients, but differ in whatever counts rows: degrees of
freedom, an estimated dispersion, the BIC and the drawing of cases.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from course_lib._base.checks import Array

from .observations import Observations, fractional


@dataclass(frozen=True, eq=False)
class Frequencies:
    """What the rows of a fit suggest about the meaning of their weights."""

    seen: Observations
    X: Any  # an array, or a sparse matrix with a `signature`

    @cached_property
    def binary(self) -> bool:
        """Whether every row holds only successes or only failures."""
        data = self.seen.responses
        return data.family.bounds == (0, 1) and bool(np.all((data.y == 0) | (data.y == 1)))

    @cached_property
    def counts(self) -> Array | None:
        """The weights, if they could be counts of cases and are not all 1."""
        weights, trials = self.seen.responses.weights[0], self.seen.trials
        if trials is not None and not self.certain:
            return _whole(weights / trials)
        proportions = self.seen.responses.family.bounds == (0, 1) and not self.binary
        return None if proportions else _whole(weights)  # a proportion's weight is its trials

    @cached_property
    def patterns(self) -> NDArray[np.intp]:
        """A number for each row, the same for rows with the same covariates and offset."""
        codes = np.zeros(len(self.X), dtype=np.intp)
        columns = self.X.T if isinstance(self.X, np.ndarray) else self.X.signature()
        for values in (*columns, self.seen.responses.offset):
            own, distinct = pd.factorize(values + 0.0)
            codes = pd.factorize(codes * len(distinct) + own)[0]
        return codes

    @cached_property
    def certain(self) -> bool:
        """Whether this is a table of binary outcomes: a row for each pattern and outcome."""
        data = self.seen.responses
        if _whole(data.weights[0]) is None or not self.binary or not data.family.discrete:
            return False
        return bool(self._repeats.max() == 1 and np.mean(np.bincount(self.patterns) == 2) >= 0.25)

    @cached_property
    def likely(self) -> bool:
        """Whether the weights look like counts of cases."""
        if self.counts is None:
            return False
        y, trials = self.seen.responses.y[0], self.seen.trials
        if self.seen.responses.family.discrete:  # a mean of several counts would be a fraction
            return trials is not None or not fractional(y).any()
        # Whole weights are usual for group means too. But a table lists the few values that a
        # response can take, and does so again for each pattern of the covariates.
        values = np.unique(y)
        if len(values) > len(y) / 2 and not _on_a_grid(values):
            return False
        if self.patterns.max() + 1 > len(y) * 2 / 3:
            return False
        # If the model leaves out some of its variables, the cells recur about equally often.
        even = self._repeats.mean() > 0.7 * self._repeats.max() and self.counts.max() >= 10
        return bool(self._repeats.max() == 1 or even)

    @cached_property
    def _repeats(self) -> NDArray[np.intp]:
        """The number of rows in each cell, which is a pattern with a value of the response."""
        outcomes, distinct = pd.factorize(self.seen.responses.y[0])
        return np.unique(self.patterns * len(distinct) + outcomes, return_counts=True)[1]

    def doubt(self, consequence: str) -> str:
        """A message for a result that takes each row to be one case."""
        assert self.counts is not None
        return (
            f"The weights look like counts of cases, {self.counts.sum():.0f} in "
            f"{len(self.counts)} rows. If they are, {consequence} Give each case a row of its own, "
            "as in data.loc[data.index.repeat(data['n'])], and fit with no weights."
        )


def _whole(weights: Array) -> Array | None:
    return None if weights.max() < 1.5 or fractional(weights).any() else np.rint(weights)


def _on_a_grid(values: Array) -> bool:
    """Whether most of some sorted values are one step, always the same, from the next."""
    steps = np.diff(values)
    return len(steps) > 1 and bool(np.mean(steps < 1.001 * steps.min()) >= 0.7)
