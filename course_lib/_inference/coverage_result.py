"""What a coverage study returns."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from course_lib._base.checks import Array, check_choice, tail_probabilities
from course_lib._base.results import Result, Summary


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Coverage(Result):
    """Intervals from simulated data sets, set against the truth.

    Shares are of the data sets that gave an interval, so `coverage`, `too_low` and `too_high` add
    up to one. Each is a number for one method and one quantity. Several methods add a first axis,
    and a vector truth adds a last one. ``study["bca"]`` is the study of one method.

    Attributes
    ----------
    intervals : ndarray
        The intervals, one data set to a row, with (low, high) along the last axis; nan where the
        method failed.
    truth : float or ndarray
    names : tuple of str
        The names of the entries of `truth`.
    methods : tuple of str
        The methods compared; empty if `interval` gave a single interval.
    warned : ndarray of bool
        Whether each data set's interval came with a warning.

    Examples
    --------
    >>> import course_lib as cl
    >>> methods = {"one": lambda z: (z - 1, z + 1), "two": lambda z: (z - 2, z + 2)}
    >>> study = cl.coverage(lambda rng: rng.normal(), methods, 0.0, n_datasets=2000, rng=1)
    >>> study.mean_width
    array([2., 4.])
    >>> low, high = study["two"].interval()
    >>> bool(low < 0.9545 < high)
    True
    """

    intervals: Array
    truth: Array
    names: tuple[str, ...]
    methods: tuple[str, ...]
    warned: np.ndarray

    @property
    def n_datasets(self) -> int:
        """The number of data sets simulated."""
        return len(self.intervals)

    @property
    def n_failed(self) -> np.ndarray:
        """The number of data sets that gave no interval."""
        return np.isnan(self.intervals[..., 0]).sum(axis=0)

    @property
    def n_warned(self) -> np.ndarray:
        """The number of data sets whose interval came with a warning. They count as usual."""
        counts = np.reshape(self.warned.sum(axis=0), self.warned.shape[1:] + (1,) * self.truth.ndim)
        return counts + np.zeros_like(self.n_failed)

    @property
    def coverage(self) -> Array:
        """The share of intervals that hold the truth, ends included."""
        return self._per_interval(self._count("coverage"))

    @property
    def too_low(self) -> Array:
        """The share of intervals that lie wholly below the truth: misses by the upper end."""
        return self._per_interval(self._count("too_low"))

    @property
    def too_high(self) -> Array:
        """The share of intervals that lie wholly above the truth: misses by the lower end."""
        return self._per_interval(self._count("too_high"))

    @property
    def error(self) -> Array:
        """The Monte Carlo error of `coverage`."""
        return np.sqrt(self._per_interval(self.coverage * (1 - self.coverage)))

    @property
    def mean_width(self) -> Array:
        """The mean width, which is infinite if any interval is unbounded."""
        with np.errstate(invalid="ignore"):
            widths = self.intervals[..., 1] - self.intervals[..., 0]
        return self._per_interval(np.nansum(widths, axis=0))

    def interval(self, *, level: float = 0.95, of: str = "coverage") -> Array:
        """The Clopper–Pearson interval for a share: "coverage", "too_low" or "too_high"."""
        check_choice(of, "of", ("coverage", "too_low", "too_high"))
        return clopper_pearson(self._count(of), self.n_datasets - self.n_failed, level)

    def table(self) -> pd.DataFrame:
        """Everything measured, with a row for each method and quantity."""
        limits = self.interval()
        columns = {
            "coverage": self.coverage,
            "coverage_low": limits[..., 0],
            "coverage_high": limits[..., 1],
            "too_low": self.too_low,
            "too_high": self.too_high,
            "mean_width": self.mean_width,
            "n_failed": self.n_failed,
            "n_warned": self.n_warned,
        }
        index = pd.Index(self.methods or self.names)
        if self.methods and self.truth.ndim:
            index = pd.MultiIndex.from_product([self.methods, self.names])
        return pd.DataFrame({key: np.ravel(value) for key, value in columns.items()}, index=index)

    def summary(self) -> Summary:
        """`table`, with a key to its columns."""
        key = (
            "coverage_low to coverage_high is a 95% Clopper–Pearson interval. too_low and "
            "too_high are the shares of intervals wholly below and wholly above the truth."
        )
        facts = {"data sets": self.n_datasets}
        return Summary("Coverage", self.table(), facts, [key, *self._warning_notes()])

    def __getitem__(self, method: str) -> Coverage:
        if method not in self.methods:
            raise KeyError(f"No method is called {method!r}; this study has {list(self.methods)}.")
        j = self.methods.index(method)
        return replace(
            self,
            intervals=self.intervals[:, j],
            warned=self.warned[:, j],
            methods=(),
            warnings=tuple(note for note in self.warnings if note.startswith(f"{method} failed")),
        )

    def _count(self, event: str) -> np.ndarray:
        low, high = self.intervals[..., 0], self.intervals[..., 1]
        events = {
            "coverage": (low <= self.truth) & (self.truth <= high),
            "too_low": high < self.truth,
            "too_high": low > self.truth,
        }
        return events[event].sum(axis=0)

    def _per_interval(self, total: ArrayLike) -> Array:
        with np.errstate(invalid="ignore"):  # a method may have failed every time
            return np.divide(total, self.n_datasets - self.n_failed)


def clopper_pearson(successes: ArrayLike, trials: ArrayLike, level: float) -> Array:
    """The probabilities that neither one-sided exact binomial test rejects."""
    lower, upper = tail_probabilities(level, "both")
    k, n = np.asarray(successes), np.asarray(trials)
    low = np.where(k == 0, 0.0, betaincinv(np.maximum(k, 1), n - k + 1, lower))
    high = np.where(k == n, 1.0, betaincinv(k + 1, np.maximum(n - k, 1), upper))
    return np.stack([low, high], axis=-1)
