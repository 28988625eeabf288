"""Check a response with its trials, weights and offset, naming the row of anything wrong."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from course_lib._base.checks import Array, Mask, as_array, listed
from course_lib._base.errors import quietly, warn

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


def per_row(value: Any, name: str, rows: pd.Index, *, labelled: bool) -> Array:
    """One number for each row, from a number or a sequence; nan marks a missing value."""
    if isinstance(value, pd.Series):
        check_order(value, name, rows, labelled)
        if pd.api.types.is_numeric_dtype(value) or value.dtype == object:
            value = value.astype(object).where(value.notna(), np.nan) if value.hasnans else value
    array = as_array(value, name, ndim=(0, 1), finite=False)
    if array.ndim and len(array) != len(rows):
        raise ValueError(f"{name} has {len(array)} values, but there are {len(rows)} rows.")
    return np.broadcast_to(array, len(rows))


def check_order(value: pd.Series, name: str, rows: pd.Index, labelled: bool) -> None:
    """Rows are matched by position, so refuse labels that show the order to be different."""
    comparable = labelled and len(value) == len(rows) and not value.index.equals(rows)
    if comparable and value.index.isin(rows).all():
        raise ValueError(
            f"{name} has the same row labels as the data, but in another order. Reindex it, or "
            "pass a plain array to match rows by position."
        )


def rows_that_count(
    missing: Mapping[str, Mask], extras: Mapping[str, Array], rows: pd.Index
) -> tuple[Mask, Mask, tuple[str, ...]]:
    """The complete rows, those of them that carry weight, and a warning about the incomplete."""
    missing = {**missing, **{name: np.isnan(values) for name, values in extras.items()}}
    complete = ~np.logical_or.reduce(list(missing.values()))
    used = complete.copy()
    for name, values in extras.items():
        refuse(complete & np.isinf(values), values, rows, name, "it must be finite")
        if name != "offset":
            refuse(complete & (values < 0), values, rows, name, "it cannot be negative")
            used &= values > 0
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
    if bad.any():
        i, others = int(np.argmax(bad)), int(bad.sum()) - 1
        also = f" (and {others} more {'rows are' if others > 1 else 'row is'} wrong)"
        raise ValueError(
            f"{name} is {values[i]:.10g} in row {rows[i]}{also if others else ''}: {rule}."
        )


def coded(response: pd.Series, name: str, family: Family) -> tuple[Array, str | None]:
    """The response as numbers. Of two levels the later, in category or sorted order, is 1."""
    response = response.infer_objects()
    if pd.api.types.is_bool_dtype(response):
        return response.to_numpy(float), "True"
    if not isinstance(response.dtype, pd.CategoricalDtype):
        if pd.api.types.is_numeric_dtype(response) or response.dtype.kind in "mM":
            return as_array(response, name, finite=False), None
        if pd.api.types.infer_dtype(response) in ("decimal", "mixed-integer-float"):
            return response.to_numpy(float), None
    levels = pd.Categorical(response)
    if len(levels.categories) != 2:
        levels = levels.remove_unused_categories()
    if family.bounds != (0, 1) or len(levels.categories) != 2:
        raise ValueError(
            f"{name} holds text or categories ({listed(list(levels.categories), 6)}). Make it "
            "numeric, or give it exactly two levels and use family='binomial'."
        )
    return levels.codes.astype(float), str(levels.categories[1])


@quietly
def observations(
    y: Array,
    extras: Mapping[str, Array],
    rows: pd.Index,
    family: Family,
    link: Link,
    *,
    name: str,
    success: str | None,
    warnings: tuple[str, ...],
) -> Observations:
    """Check complete rows of positive weight against the family, and gather them."""
    trials, weights = extras.get("trials"), extras.get("weights", np.broadcast_to(1.0, len(y)))
    refuse(~np.isfinite(y), y, rows, name, "the response must be finite")
    low, high = family.bounds
    if trials is not None:
        if (low, high) != (0, 1):
            raise ValueError(
                f"trials belongs to the binomial families, not {family.name}. For an exposure, "
                "pass its logarithm as offset."
            )
        refuse(y < 0, y, rows, name, "a count of successes cannot be negative")
        refuse(y > trials * (1 + 1e-12), y, rows, name, "successes cannot exceed trials")
        counts, y, weights = y, np.minimum(y / trials, 1.0), weights * trials
    elif (low, high) == (0, 1):
        refuse((y < 0) | (y > 1), y, rows, name, "it must be from 0 to 1; for counts pass trials=")
        counts = y if np.all((y == 0) | (y == 1)) else y * weights
    else:
        refuse((y < low) | (y > high), y, rows, name, f"{family.name} allows {low:g} to {high:g}")
        counts = y
    ends = (y == low) | (y == high)
    ends[ends] = ~(family.deviance(y[ends], y[ends]) == 0)
    refuse(ends, y, rows, name, f"a {family.name} response must be strictly above {low:g}")

    broken = fractional(counts) | (trials is not None and fractional(trials))
    if family.discrete and broken.any():
        remedy = "pass the counts and trials=" if (low, high) == (0, 1) else "use an offset"
        warnings += (
            warn(
                f"The counts in {name} are not whole numbers, first in row {rows[broken][0]}, so "
                f"the {family.name} standard errors and AIC may mean nothing. For rates or "
                f"proportions {remedy}, or choose a quasi family."
            ),
        )
    offset = extras.get("offset", np.broadcast_to(0.0, len(y)))
    responses = Responses(
        family, link, y[None], weights[None], offset, _typical(y, weights, family, link)
    )
    return Observations(responses, trials, rows, name, success, warnings)


def fractional(values: Array) -> Mask:
    """Values that are not whole numbers, beyond rounding."""
    return np.abs(values - np.rint(values)) > 1e-7 * np.abs(values)


def _typical(y: Array, weights: Array, family: Family, link: Link) -> float:
    """The mean response, or failing that any value that both the family and the link allow."""
    low, high = family.bounds
    for mean in (np.average(y, weights=weights), np.abs(y).mean(), 0.5, low + 1, high - 1):
        if low < mean < high and np.isfinite(link.function(np.array(mean))):
            return float(mean)
    raise ValueError(f"The {link.name} link does not suit the {family.name} family.")
