"""Inputs that carry labels: rows matched to rows, and values matched to parameters.

Only the order is settled here. Dtypes, shapes and lengths are left to the checks that follow.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from course_lib._base.tables import is_polars, to_pandas


def row_labels(value: Any) -> pd.Index | None:
    """The index of a pandas Series or DataFrame. Nothing else has row labels."""
    return value.index if isinstance(value, pd.Series | pd.DataFrame) else None


def counts_from_zero(labels: pd.Index) -> bool:
    """Whether these are the labels that pandas gives when it is given none."""
    return _numbered(labels) and np.array_equal(labels, np.arange(len(labels)))


def same_rows(**inputs: Any) -> list[Any]:
    """The inputs, each with its rows in the order of any earlier one that has its labels."""
    labelled = [name for name, value in inputs.items() if row_labels(value) is not None]
    for earlier, name in combinations(labelled, 2):
        inputs[name] = by_row(inputs[name], name, row_labels(inputs[earlier]), earlier)
    return list(inputs.values())


def by_row(value: Any, name: str, rows: pd.Index | None, other: str = "the data") -> Any:
    """``value`` with its rows in the order of ``rows``, which are the labels of ``other``.

    The same labels in another order are matched, if they are distinct and somebody chose them.
    If they are the row numbers that pandas hands out, a sort may just as well have been meant to
    pair the rows anew, so we ask. Unrelated labels, and inputs without any, go by position.
    """
    own = row_labels(value)
    if own is None or rows is None or len(own) != len(rows) or own.equals(rows):
        return value
    own = _levels_like(own, rows)
    both = own.to_flat_index().append(rows.to_flat_index())
    mine, theirs = pd.factorize(both, use_na_sentinel=False)[0].reshape(2, -1)
    if np.array_equal(mine, theirs) or _constant(value):
        return value
    if np.array_equal(np.sort(mine), np.sort(theirs)):
        if own.is_unique and not (_numbered(own) or _numbered(rows)):
            return value.iloc[theirs]  # distinct labels are coded by their positions in `own`
        trouble = f"the same row labels as {other}, but in another order"
    elif counts_from_zero(own) or counts_from_zero(rows) or _in_step(mine, theirs):
        return value
    else:
        trouble = f"some of the row labels of {other}, but in other places"
    raise ValueError(
        f"{name} has {trouble}. To pair rows by label, take both from one DataFrame, after any "
        f"sorting or dropping of rows. To pair them by position, pass {name}.to_numpy()."
    )


def by_value(counts: Any, values: np.ndarray, given: Any) -> Any:
    """Counts from ``value_counts``, which are labelled by what they count, in the order of that.

    ``values`` were read from ``given``. If that shares the counts' labels, they are row labels.
    """
    if not isinstance(counts, pd.Series) or counts_from_zero(counts.index):
        return counts
    if counts.index.equals(row_labels(given)):
        return counts
    labels = counts.index
    if not len(labels) == len(set(labels)) == len(values) or set(labels) != set(values):
        return counts
    # A sorted table's row numbers might happen to be the values; but a tally is in falling order.
    if counts_from_zero(labels.sort_values()) and not counts.is_monotonic_decreasing:
        return counts
    return counts.iloc[labels.astype(float).get_indexer(values)]


def by_name(value: Any, name: str, names: Sequence[str], *, axis: int = 0) -> Any:
    """A Series, dict or DataFrame in the order of ``names``; anything else as it is.

    ``axis`` is that of a DataFrame that runs over the names. Labels are compared as text. Those
    that are not the names go by position, unless one of the names is among them and out of place.
    """
    if isinstance(value, Mapping):
        if sorted(map(str, value)) != sorted(names):
            raise ValueError(
                f"{name} must have the keys {list(names)}, but it has {list(map(str, value))}."
            )
        return list(map({str(key): each for key, each in value.items()}.get, names))
    value = to_pandas(value) if is_polars(value) else value
    if isinstance(value, pd.Series | pd.DataFrame):
        axis = min(axis, value.ndim - 1)
        labels = value.axes[axis]
        if axis == 1 and sorted(map(str, labels)) == sorted(names):
            labels = list(labels)  # columns may well be named 0, 1, 2
        if order := name_order(labels, name, names):
            return value.take(order, axis=axis)
    return value


def by_name_square(value: Any, name: str, names: Sequence[str]) -> Any:
    """The same for a covariance or information matrix, whose columns also follow its own rows."""
    if not isinstance(value, pd.DataFrame):
        return value
    if not counts_from_zero(value.index):
        value = by_name(value, name, list(map(str, value.index)), axis=1)
    for labels in value.axes:  # if only one axis has labels, they serve for both
        if (order := name_order(labels, name, names)) and value.shape == (len(order),) * 2:
            return value.iloc[order, order]
    return value


class Steady:
    """A user's function whose labelled results keep one order: ``labels``, or that of the first."""

    def __init__(self, function: Callable[..., Any], name: str, labels: Any = None) -> None:
        self.function, self.name = function, f"What {name} returns"
        self.labels = None if labels is None else list(map(str, labels))

    def __call__(self, *arguments: Any) -> Any:
        result = self.function(*arguments)
        if (own := chosen_labels(result)) is None:
            return result
        self.labels = self.labels or list(map(str, own))
        return by_name(result, self.name, self.labels)


class _Named:
    """A user's function of named parameters. It gets an array, unless it picks them by name."""

    def __init__(self, function: Callable[..., Any], names: Sequence[str], match: Any) -> None:
        self.function, self.names, self.match = function, pd.Index(names), match
        self.picks: bool | None = None

    def __call__(self, params: Any, *rest: Any) -> Any:
        result = self._first(params, rest) if self.picks is None else self._call(params, rest)
        if self.match is None or isinstance(result, np.ndarray):
            return result
        return self.match(result, "The derivative that you gave", list(self.names))

    def _call(self, params: Any, rest: Sequence[Any]) -> Any:
        return self.function(self._labelled(params) if self.picks else params, *rest)

    def _labelled(self, params: Any) -> Any:
        if np.ndim(params) == 2:  # many vectors at once, one to a column
            return pd.DataFrame(params.T, columns=self.names)
        return pd.Series(np.ravel(params), self.names)

    def _first(self, params: Any, rest: Sequence[Any]) -> Any:
        try:
            result, self.picks = self.function(params, *rest), False
        except (IndexError, AttributeError) as error:  # as from params["mean"] and params.sd
            if "valid indices" not in str(error) and getattr(error, "name", "") not in self.names:
                raise
            result, self.picks = self.function(self._labelled(params), *rest), True
        return result


def named(function: Any, names: Sequence[str], match: Any = None) -> Any:
    """``function``, free to say ``params["name"]``; ``match`` puts what it returns in order."""
    return _Named(function, names, match) if callable(function) else function


def chosen_labels(value: Any) -> list[Any] | None:
    """The same as `parameter_labels`, unless they are pandas' own numbers or are repeated."""
    if isinstance(value, pd.Series) and (_numbered(value.index) or not value.index.is_unique):
        return None
    return parameter_labels(value)


def name_order(labels: Any, name: str, names: Sequence[str]) -> list[int] | None:
    """Where each of the names stands among the labels, or None to go by position."""
    own, names = list(map(str, labels)), list(names)
    unlabelled = isinstance(labels, pd.Index) and counts_from_zero(labels)
    if own == names or len(own) != len(names) or (unlabelled and sorted(own) != sorted(names)):
        return None
    if unlabelled:
        raise ValueError(
            f"{name} is numbered from 0, but the names are {names}, in another order. Put its "
            "labels in that order, or pass a plain array to go by position."
        )
    if sorted(own) == sorted(names):
        return list(map(own.index, names))
    if any(label in names and label != wanted for label, wanted in zip(own, names, strict=True)):
        raise ValueError(
            f"{name} is labelled {own}, which only partly matches {names}. Use those names, or "
            "pass a plain array to go by position."
        )
    return None


def parameter_labels(value: Any) -> list[Any] | None:
    """The labels of a vector that is given as a Series or a dict."""
    if isinstance(value, Mapping):
        return list(value)
    return list(value.index) if isinstance(value, pd.Series) else None


def _levels_like(own: pd.Index, rows: pd.Index) -> pd.Index:
    swapped = own.nlevels > 1 and None not in own.names and set(own.names) == set(rows.names)
    return own.reorder_levels(rows.names) if swapped else own


def _constant(value: pd.Series | pd.DataFrame) -> bool:
    return bool(np.all(value.nunique(dropna=False) == 1))


def _numbered(labels: pd.Index) -> bool:
    return labels.name is None and labels.dtype.kind in "iu"


def _in_step(mine: np.ndarray, theirs: np.ndarray) -> bool:
    """Whether shared labels, if there are any, all lie equally far apart, as in a lagged series."""
    _, here, there = np.intersect1d(mine, theirs, return_indices=True)
    return len(np.unique(here - there)) <= 1
