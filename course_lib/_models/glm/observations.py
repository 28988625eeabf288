"""Check a response with its trials, weights and offset, naming the row of anything wrong."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import pandas as pd

from course_lib._base.checks import Array, Mask, as_array, listed
from course_lib._base.dtypes import kind_of
from course_lib._base.errors import quietly, warn
from course_lib._base.labels import by_row, row_labels
from course_lib._base.tables import as_frame

from .families import Family
from .links import Link
from .responses import Responses


@dataclass(frozen=True, eq=False)
class Observations:
    """The rows that count, ready to be fitted."""

    responses: Responses
    trials: Array | None
    rows: pd.Index
    response: str
    success: str | None  # the level of a text or boolean response that counts as 1
    warnings: tuple[str, ...]


def table(data: Any, name: str) -> tuple[pd.DataFrame, pd.Index | None]:
    """A frame whose columns are named by text, and its row labels unless they are made up."""
    frame = as_frame(data, name)
    if not all(isinstance(label, str) for label in frame.columns):
        frame = frame.set_axis(list(map(str, frame.columns)), axis=1)
    parts = data.values() if isinstance(data, Mapping) else [data]
    labelled = not isinstance(data, pd.Series) and any(row_labels(p) is not None for p in parts)
    return frame, frame.index if labelled else None


def per_row(value: Any, name: str, n: int, labels: pd.Index | None) -> Array:
    """One number for each of n rows, from a number or a sequence; nan marks a missing value."""
    array = as_array(by_row(value, name, labels), name, ndim=(0, 1), finite=False)
    if array.ndim and len(array) != n:
        raise ValueError(f"{name} has {len(array)} values, but there are {n} rows.")
    return np.broadcast_to(array, n)


def rows_that_count(
    missing: Mapping[str, Mask], extras: Mapping[str, Array], rows: pd.Index
) -> tuple[Mask, Mask, tuple[str, ...]]:
    """The complete rows, those of them that carry weight, and a warning about the incomplete."""
    missing = {**missing, **{name: np.isnan(values) for name, values in extras.items()}}
    complete = ~reduce(np.logical_or, missing.values())
    used = complete.copy()
    for name, values in extras.items():
        refuse(complete & np.isinf(values), values, rows, name, "it must be finite")
        if name != "offset":
            refuse(complete & (values < 0), values, rows, name, "it cannot be negative")
            used &= values > 0
    if np.count_nonzero(used) == len(used):
        return complete, used, ()
    where = listed([f"{name} ({gaps.sum()})" for name, gaps in missing.items() if gaps.any()])
    if not used.any():
        cause = f"values are missing in {where}" if where else "every weight or trial is zero"
        raise ValueError(f"No rows are left to fit: {cause}.")
    if complete.all():
        return complete, used, ()
    dropped = f"Dropped {np.sum(~complete)} of {len(rows)} rows with missing values, in {where}."
    return complete, used, (warn(dropped),)


def refuse(bad: Mask, values: Array, rows: pd.Index, name: str, rule: str) -> None:
    """Raise an error that names the first bad row, if there is one."""
    if np.count_nonzero(bad):
        i, others = int(np.argmax(bad)), int(bad.sum()) - 1
        also = f" (and {others} more {'rows are' if others > 1 else 'row is'} wrong)"
        raise ValueError(
            f"{name} is {values[i]:.10g} in row {rows[i]}{also if others else ''}: {rule}."
        )


def coded(
    response: Any, name: str, family: Family, trials: Array | None
) -> tuple[Array, str | None]:
    """The response as numbers. Of two levels the later, in category or sorted order, is 1."""
    kind = kind_of(response)
    if kind != "text" and not isinstance(response.dtype, pd.CategoricalDtype):
        return as_array(response, name, finite=False), "True" if kind == "booleans" else None
    levels = pd.Categorical(response)
    if len(levels.categories) != 2:
        levels = levels.remove_unused_categories()
    held = f"{name} holds text or categories ({listed(list(levels.categories), 6)})"
    if family.bounds != (0, 1) or len(levels.categories) != 2:
        raise ValueError(
            f"{held}. Make it numeric, or give it exactly two levels and use family='binomial'."
        )
    spelt = pd.to_numeric(levels.categories.astype(object), errors="coerce")
    if trials is not None and list(spelt) != [0, 1] and np.any(trials != 1):
        raise ValueError(
            f"{held}, but with trials it must count successes. Convert it with pandas.to_numeric, "
            "or if a row stands for several like cases, pass their number as weights=."
        )
    return levels.codes.astype(float), str(levels.categories[1])


@quietly
def observations(
    response: pd.Series | np.ndarray,
    name: str,
    rows: pd.Index,
    extras: Mapping[str, Array],
    family: Family,
    link: Link,
    warnings: tuple[str, ...],
) -> Observations:
    """Check complete rows of positive weight against the family, and gather them."""
    trials = extras.get("trials")
    y, success = coded(response, name, family, trials)
    weights = np.ascontiguousarray(extras["weights"]) if "weights" in extras else np.ones(len(y))
    low, high = family.bounds
    binary = (low, high) == (0, 1) and np.count_nonzero(y == 1) == np.count_nonzero(y)
    if not binary:
        refuse(~np.isfinite(y), y, rows, name, "the response must be finite")
    if trials is not None:
        if (low, high) != (0, 1):
            raise ValueError(
                f"trials and cbind belong to the binomial families, not {family.name}. For an "
                "exposure, pass its logarithm as offset."
            )
        refuse(y < 0, y, rows, name, "a count of successes cannot be negative")
        refuse(y > trials * (1 + 1e-12), y, rows, name, "successes cannot exceed trials")
        counts, y, weights = y, np.minimum(y / trials, 1.0), weights * trials
    elif binary:
        counts = y[:0]  # there is nothing left to check
    elif (low, high) == (0, 1):
        refuse((y < 0) | (y > 1), y, rows, name, "it must be from 0 to 1; for counts pass trials=")
        counts = y * weights
    else:
        refuse((y < low) | (y > high), y, rows, name, f"{family.name} allows {low:g} to {high:g}")
        counts = y
    for end in _excluded_ends(family):
        refuse(y == end, y, rows, name, f"a {family.name} response must be strictly above {low:g}")

    whole = not family.discrete or len(counts) == 0
    if (
        not whole
        and (broken := fractional(counts) | (trials is not None and fractional(trials))).any()
    ):
        remedy = "pass the counts and trials=" if (low, high) == (0, 1) else "use an offset"
        warnings += (
            warn(
                f"The counts in {name} are not whole numbers, first in row {rows[broken][0]}, so "
                f"the {family.name} standard errors and AIC may mean nothing. For rates or "
                f"proportions {remedy}, or choose a quasi family."
            ),
        )
    offset = extras["offset"] if "offset" in extras else np.zeros(len(y))
    responses = Responses(
        family, link, y[None], weights[None], offset, _typical(y, weights, family, link)
    )
    return Observations(responses, trials, rows, name, success, warnings)


@lru_cache(maxsize=32)
def _excluded_ends(family: Family) -> list[float]:
    """The bounds of the mean that a response cannot equal."""
    ends = np.array([end for end in family.bounds if np.isfinite(end)], dtype=float)
    return ends[family.deviance(ends, ends) != 0].tolist()


def fractional(values: Array) -> Mask:
    """Values that are not whole numbers, beyond rounding."""
    return np.abs(values - np.rint(values)) > 1e-7 * np.abs(values)


def _typical(y: Array, weights: Array, family: Family, link: Link) -> float:
    """The mean response, or failing that any value that both the family and the link allow."""
    low, high = family.bounds

    def candidates() -> Iterator[float]:
        yield (y * weights).sum() / weights.sum()  # summed alike, so all successes give exactly 1
        yield from (np.abs(y).mean(), 0.5, low + 1, high - 1)

    for mean in candidates():
        if low < mean < high and math.isfinite(link.function(np.array(mean))):
            return float(mean)
    raise ValueError(f"The {link.name} link does not suit the {family.name} family.")
