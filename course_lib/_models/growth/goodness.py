"""Tests of whether failures follow the power law."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from course_lib._base.checks import Array
from course_lib._base.errors import warn
from course_lib._base.results import Result, Summary
from course_lib._models.growth.history import ExactTimes, GroupedCounts

# The null law of the Cramér-von Mises statistic has stopped changing by this many failures.
_LARGEST_SIMULATED = 200


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GoodnessOfFit(Result):
    """A test of the power law, as `GrowthFit.goodness_of_fit` returns it.

    Attributes
    ----------
    test : str
    statistic, pvalue : float
    df : int or None
        The degrees of freedom of a chi-squared test.
    pvalue_error : float
        The Monte Carlo error of a simulated p-value; otherwise 0.

    Examples
    --------
    >>> import course_lib as cl
    >>> cl.crow_amsaa([10, 20, 40, 80], counts=[20, 9, 11, 17]).goodness_of_fit().df
    2
    """

    test: str
    statistic: float
    pvalue: float
    df: int | None = None
    pvalue_error: float = 0.0

    def summary(self) -> Summary:
        """Return the statistic and its p-value."""
        extra = {"df": self.df} if self.df else {"Monte Carlo error": self.pvalue_error}
        facts = {"statistic": self.statistic, "p-value": self.pvalue, **extra}
        title = f"{self.test} test of the power law"
        return Summary(title, pd.DataFrame(), facts, self._warning_notes())


def pearson(history: GroupedCounts, beta: float) -> GoodnessOfFit:
    """Compare the count in each group with its fitted mean."""
    df = history.times.size - 2
    if df < 1:
        raise ValueError("The power law fits any two groups exactly; a test needs three or more.")
    expected = history.total * np.exp(history.log_shares(beta))
    statistic = float(np.sum((history.counts - expected) ** 2 / np.maximum(expected, 1e-300)))
    doubts = []
    if np.mean(expected < 5) > 0.2 or expected.min() < 1:
        doubts.append(
            f"{np.sum(expected < 5)} of the {expected.size} groups expect fewer than five "
            "failures, so the chi-squared p-value is rough. Merge neighbouring groups."
        )
    return GoodnessOfFit(
        test="Pearson's chi-squared",
        statistic=statistic,
        pvalue=float(chdtrc(df, statistic)),
        df=df,
        warnings=tuple(map(warn, doubts)),
    )


def cramer_von_mises(
    history: ExactTimes, n_simulations: int, rng: np.random.Generator
) -> GoodnessOfFit:
    """Ask whether (t / T)^beta is uniform. The null law depends on nothing but the count."""
    if history.free < 2:
        raise ValueError("A test of fit needs at least two failures before the end of the test.")
    statistic = float(_distance(history.log_fraction[: history.free]))
    size, beyond = min(history.free, _LARGEST_SIMULATED), 0
    for done in range(0, n_simulations, 1000):
        log_uniform = -rng.exponential(size=(min(1000, n_simulations - done), size))
        beyond += int(np.sum(_distance(np.sort(log_uniform)) >= statistic))
    pvalue = (1 + beyond) / (1 + n_simulations)
    return GoodnessOfFit(
        test="Cramér-von Mises",
        statistic=statistic,
        pvalue=pvalue,
        pvalue_error=float(np.sqrt(pvalue * (1 - pvalue) / n_simulations)),
    )


def _distance(log_fraction: Array) -> Array:
    """The statistic for each row of sorted log(t / T), with the unbiased estimate of beta."""
    m = log_fraction.shape[-1]
    beta = (1 - m) / log_fraction.sum(axis=-1, keepdims=True)
    even = (np.arange(m) + 0.5) / m
    return 1 / (12 * m) + np.sum((np.exp(beta * log_fraction) - even) ** 2, axis=-1)
