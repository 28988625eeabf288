"""A user's data and statistic, checked once and then evaluated on many choices of rows."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from course_lib._base.checks import Array, check_callable
from course_lib._inference.chunks import reason, recorded_warnings, takes

Sample = Any  # an array, a Series or a DataFrame, with one observation to a row
Rows = Sequence[np.ndarray]  # for each sample, row numbers of shape (data sets, observations)

# A batch of this many numbers stays in the processor's cache, and bounds the memory used.
BATCH_CELLS = 2**16


def as_samples(data: Any) -> tuple[Sample, ...]:
    """Private copies of the independent samples in `data`."""
    if not isinstance(data, tuple):
        return (_as_sample(data, "data"),)
    if all(np.isscalar(part) for part in data):
        raise ValueError(
            "A tuple is read as independent samples, and this one holds no samples. "
            "Pass a single sample as a list or an array."
        )
    return tuple(_as_sample(part, f"data[{j}]") for j, part in enumerate(data))


def _as_sample(data: Any, name: str) -> Sample:
    if isinstance(data, pd.Series | pd.DataFrame):
        sample = data.copy()
    elif np.ma.is_masked(data):
        raise ValueError(f"{name} has masked values. Drop or impute them before resampling.")
    else:
        try:
            sample = np.array(data)
        except ValueError:
            raise ValueError(
                f"The rows of {name} differ in length. Pass independent samples as a tuple."
            ) from None
    if sample.ndim == 0 and not np.isscalar(data):
        raise TypeError(f"{name} must be a list, array or DataFrame, not {type(data).__name__}.")
    if sample.size == 0:
        raise ValueError(f"{name} is empty; resampling needs at least two observations.")
    if sample.ndim == 0 or len(sample) == 1:
        raise ValueError(f"{name} holds a single observation; resampling needs at least two.")
    missing = np.asarray(pd.isna(sample)).reshape(len(sample), -1).any(axis=1)
    if missing.any():
        raise ValueError(
            f"{name} has missing values (nan) in {missing.sum()} of {len(sample)} rows, first at "
            f"position {missing.argmax()}. Drop or impute them, or pass only the columns needed."
        )
    return sample


def like(data: Any, samples: Sequence[Sample]) -> list[Sample]:
    """A simulated data set, split into samples as the original was."""
    given = data if isinstance(data, tuple) else (data,)
    parts: list[Sample] = [part if hasattr(part, "iloc") else np.array(part) for part in given]
    if [part.ndim for part in parts] != [sample.ndim for sample in samples]:
        raise ValueError(
            f"simulate must return data like the original, of shape {_shapes(samples)}, "
            f"not {_shapes(parts)}."
        )
    return parts


def as_stacks(data: Any, samples: Sequence[Sample], size: int) -> list[np.ndarray]:
    parts = [np.asarray(part) for part in (data if isinstance(data, tuple) else (data,))]
    if [part.shape for part in parts] != [(size, *sample.shape) for sample in samples]:
        raise ValueError(
            f"simulate(rng, size={size}) must return {size} data sets of shape {_shapes(samples)} "
            f"stacked along the first axis, not an array of shape {_shapes(parts)}."
        )
    return parts


def _shapes(samples: Sequence[Sample]) -> str:
    return " and ".join(str(sample.shape) for sample in samples)


def batch_size(samples: Sequence[Sample]) -> int:
    """How many data sets like this one make a batch."""
    return max(1, BATCH_CELLS // sum(np.size(sample) for sample in samples))


def take(sample: Sample, rows: np.ndarray) -> Sample:
    """The given rows, numbered afresh so that pandas meets no duplicate labels."""
    chosen = sample.take(rows, axis=0)
    return chosen if isinstance(chosen, np.ndarray) else chosen.reset_index(drop=True)


@dataclass
class Tally:
    """How many data sets failed, and how many gave a warning, by reason."""

    failures: Counter[str] = field(default_factory=Counter)
    warnings: Counter[str] = field(default_factory=Counter)


class Statistic:
    """A function of the samples, called on whole batches when that gives the same values."""

    def __init__(self, function: Callable[..., Any], samples: Sequence[Sample], name: str) -> None:
        check_callable(function, name)
        self.function = function
        self.options = {"axis": 0} if takes(function, "axis") else {}
        self.needs_arrays = False
        try:
            original = self._call([sample.copy() for sample in samples])
        except (KeyError, IndexError, TypeError, pd.errors.InvalidIndexError):
            # One written for batches says data[..., j], which pandas does not understand.
            self.needs_arrays = bool(self.options)
            if not (self.needs_arrays and self._works_on(samples)):
                raise
            original = self._call([sample.copy() for sample in samples])
        self.labels = list(original.index) if isinstance(original, pd.Series) else None
        self.value = _as_value(original, name)
        self.batch_axis = self._find_batch_axis(samples) if self.options else None

    def on_rows(self, samples: Sequence[Sample], rows: Rows, tally: Tally) -> Array:
        """One row of values for each choice of rows; nan where the statistic fails."""
        if self.batch_axis is not None:
            pairs = zip(samples, rows, strict=True)
            return self.on_stacks([np.asarray(s).take(r, axis=0) for s, r in pairs], tally)
        choices = zip(*rows, strict=True)
        return self.on_each([list(map(take, samples, choice)) for choice in choices], tally)

    def on_stacks(self, stacks: Sequence[np.ndarray], tally: Tally) -> Array:
        """The same for data sets that are stacked along the first axis."""
        if self.batch_axis is not None:
            values = self._try_batch(stacks, self.batch_axis)
            if values is not None:
                return values
        return self.on_each(list(zip(*stacks, strict=True)), tally)

    def on_each(self, datasets: Sequence[Sequence[Sample]], tally: Tally) -> Array:
        """The same for a list of data sets, one call each."""
        values = np.full((len(datasets), *self.value.shape), np.nan)
        with recorded_warnings() as caught, np.errstate(all="ignore"):
            for b, samples in enumerate(datasets):
                try:
                    values[b] = self._aligned(self._call(samples))
                except Exception as error:  # one bad resample must not end the run; it is counted
                    tally.failures[reason(error)] += 1
                if caught and np.all(np.isfinite(values[b])):
                    tally.warnings[reason(caught[0].message)] += 1
                caught.clear()
        return values

    def _call(self, samples: Sequence[Sample]) -> Any:
        arguments = map(np.array, samples) if self.needs_arrays else samples
        return self.function(*arguments, **self.options)

    def _works_on(self, samples: Sequence[Sample]) -> bool:
        try:
            self._call(samples)
        except Exception:
            return False
        return True

    def _aligned(self, result: Any) -> Array:
        if self.labels is not None and isinstance(result, pd.Series):
            if set(result.index) != set(self.labels):
                raise ValueError("the statistic's labels changed, as when a factor level is lost")
            if list(result.index) != self.labels:  # value_counts, for one, reorders them
                result = result.reindex(self.labels)
        value = np.asarray(result, dtype=float)
        if value.shape != self.value.shape:
            raise ValueError("the statistic changed length, as when a factor level is lost")
        return value

    def _try_batch(self, stacks: Sequence[np.ndarray], batch_axis: int) -> Array | None:
        """None if the batch raises or warns: single calls will then find the culprit."""
        with recorded_warnings() as caught, np.errstate(all="ignore"):
            try:
                values = np.array(self.function(*stacks, axis=1), dtype=float)
            except Exception:
                return None
        values = values.T if batch_axis == -1 else values
        return (
            values if not caught and values.shape == (len(stacks[0]), *self.value.shape) else None
        )

    def _find_batch_axis(self, samples: Sequence[Sample]) -> int | None:
        """Where a batched call puts the data sets, judged against single calls on a few."""
        count = 4 if self.value.size == 3 else 3
        trial = np.random.default_rng(0)
        rows = [trial.integers(len(sample), size=(count, len(sample))) for sample in samples]
        self.batch_axis = None
        expected = self.on_rows(samples, rows, Tally())
        slack = 1e-6 * np.nan_to_num(np.abs(expected - self.value), posinf=0.0)
        for axis in (0, -1):
            stacks = [np.asarray(s).take(r, axis=0) for s, r in zip(samples, rows, strict=True)]
            found = self._try_batch(stacks, axis)
            if found is not None and np.allclose(found, expected, 1e-12, slack, equal_nan=True):
                return axis
        return None


def _as_value(result: Any, name: str) -> Array:
    if result is None or isinstance(result, str | dict) or np.iscomplexobj(result):
        raise TypeError(f"{name} must return a real number or a vector of them, not {result!r}.")
    try:
        value = np.array(result, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(
            f"{name} must return a number or a vector of numbers, not {type(result).__name__}."
        ) from None
    if value.ndim > 1 or value.size == 0:
        raise ValueError(
            f"{name} must return a number or a vector, not an array of shape {value.shape}. "
            "Pick the entries you want, or flatten it with np.ravel."
        )
    if not np.all(np.isfinite(value)):
        raise ValueError(
            f"{name} is {value} on the original data; only a finite value can be resampled."
        )
    return value
