"""What sets the inputs on which a function fails apart from those on which it passes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._compare import Vector, numbers

_FEATURES: dict[str, Callable[[Vector], Any]] = {
    "holds a nan": lambda a: np.isnan(a).any(),
    "holds an infinity": lambda a: np.isinf(a).any(),
    "is zero": lambda a: a.ndim == 0 and a == 0,
    "holds a zero": lambda a: a.ndim == 1 and (a == 0).any(),
    "is negative": lambda a: a.ndim == 0 and a < 0,
    "has a single entry": lambda a: a.ndim == 1 and len(a) == 1,
    "has a single row": lambda a: a.ndim == 2 and len(a) == 1,
    "has tied values": lambda a: a.ndim == 1 and len(np.unique(a[a == a])) < np.sum(a == a),
}
_UNITS = 1e3
# Among fewer, some feature would part them by chance.
_FEWEST_CASES = 5


def edge(inputs: list[dict[str, Any]], passed: list[bool]) -> str:
    """The one feature that all the failing inputs have, and none of the passing ones."""
    if sum(passed) < 2 or len(passed) < _FEWEST_CASES:
        return ""
    failed, found = [not ok for ok in passed], []
    columns = _numeric(inputs)
    for name, arrays in columns.items():
        for words, has in _FEATURES.items():
            if [bool(has(array)) for array in arrays] == failed:
                found.append(f"`{name}` {words}")
                break
        for other, values in columns.items():
            if other != name and all(v.ndim == 0 for v in values) and arrays[0].ndim:
                ties = [bool((a == v).any()) for a, v in zip(arrays, values, strict=True)]
                found += [f"an entry of `{name}` equals `{other}`"] * (ties == failed)
    return found[0] if len(found) == 1 else "" if found else _units(columns, passed)


def special_value(inputs: list[dict[str, Any]], passed: list[bool], name: str) -> str:
    """The one value of an argument at which the answer is right, if there is such a value."""
    values = [repr(each[name]) for each in inputs]
    good = {value for value, ok in zip(values, passed, strict=True) if ok}
    alone = len(good) == 1 and [value in good for value in values] == passed
    return good.pop() if alone and np.isscalar(inputs[0][name]) else ""


def _units(columns: dict[str, list[Vector]], passed: list[bool]) -> str:
    for name, arrays in columns.items() if passed.count(False) > 1 else ():
        sizes = np.array([np.abs(a[np.isfinite(a)]).max(initial=0.0) for a in arrays])
        good, bad = sizes[passed], sizes[np.logical_not(passed)]
        if bad.min() > _UNITS * max(good.max(), 1):
            return f"`{name}` is very large"
        if bad.max() < min(good.min(), 1) / _UNITS:
            return f"`{name}` is very small"
    return ""


def _numeric(inputs: list[dict[str, Any]]) -> dict[str, list[Vector]]:
    columns = {name: [numbers(each.get(name)) for each in inputs] for name in inputs[0]}
    return {
        name: [array for array in arrays if array is not None]
        for name, arrays in columns.items()
        if all(array is not None for array in arrays)
    }
