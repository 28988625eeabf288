"""Inputs near the generator's own, of the kinds that generators leave out."""

import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

Inputs = dict[str, Any]


@dataclass(frozen=True)
class Stressed:
    """``how`` completes "an input with ...". An ``edge`` is a tie, a zero or a missing value."""

    how: str
    inputs: Inputs
    edge: bool = False


def stressed(draws: list[Inputs], defaults: Inputs, source: str) -> Iterator[Stressed]:
    """Each stress on one of the generator's ``draws``, then each on another, and so on."""
    draws = [defaults | draw for draw in draws]
    rules = [rule for rule in _rules(draws[0]) if all(_holds(rule, draw) for draw in draws)]
    each = [list(_stresses(draw, source)) for draw in draws]
    for turn in range(len(draws)):
        for i in range(max(map(len, each))):
            found = each[(turn + i) % len(draws)][i : i + 1]
            yield from (one for one in found if all(_holds(rule, one.inputs) for rule in rules))


def _stresses(given: Inputs, source: str) -> Iterator[Stressed]:
    def changed(how: str, name: str, change: Callable[[Any], Any], edge: bool = False) -> Stressed:
        return Stressed(how, given | {name: _each(given[name], change)}, edge)

    arrays = {name: value for name, value in given.items() if _parts(value)}
    lengths = {len(value) for value in arrays.values() if not _is_ragged(value)}
    lengths |= {len(value) for value in given.values() if hasattr(value, "columns")}
    for n in sorted((n for n in lengths if n > 3), reverse=True):
        for k in sorted({3, max(3, n // 2), n - 1}):
            yield Stressed(f"{k} values in place of {n}", _rows(given, n, _spaced(n, k)))
        yield Stressed("repeated rows", _rows(given, n, np.arange(n) // 2 * 2), edge=True)
        if re.search("sort|unique", source):
            yield Stressed("rows in another order", _rows(given, n, np.roll(range(n), 2)), True)

    for name, value in arrays.items():
        first = np.asarray(_parts(value)[0])
        if _is_ragged(value):
            for k in (2, 3):
                yield changed(f"{k} values in each of {name}", name, lambda x, k=k: x[:k])  # type: ignore[misc]
        if first.ndim == 1:
            yield changed(f"ties in {name}", name, _tied, edge=True)
        if first.dtype.kind == "b":
            continue
        if _is_whole(first):
            yield changed(f"a zero in {name}", name, lambda x: _first(x, 0), edge=True)
            continue
        yield changed(f"{name} 5 times as large", name, lambda x: x * 5)
        yield changed(f"{name} a fifth as large", name, lambda x: x / 5)
        if first.ndim == 1 and np.nanmin(first) < 0:
            yield changed(f"{name} shifted", name, lambda x: x + 2 * np.nanstd(x))
        if np.nanmin(first) < 0 or "abs" in source:
            yield changed(f"{name} of the other sign", name, lambda x: -x)
        if re.search("nan|isfinite|(drop|is|not|fill)na", source):
            yield changed(f"a nan in {name}", name, lambda x: _first(x, np.nan), edge=True)

    for name, value in given.items():
        for column in value.select_dtypes("float") if hasattr(value, "columns") else ():
            label = f"{name}[{column!r}]"
            for one in _stresses({label: value[column]}, source):
                if label in one.how:  # Whole rows have been dealt with.
                    frame = value.copy()
                    frame[column] = one.inputs[label]
                    yield Stressed(one.how, given | {name: frame}, one.edge)
        for how, other in _other_numbers(value, "abs" in source):
            yield Stressed(f"{name} {how}", given | {name: other})
        for within, array in arrays.items():
            if isinstance(value, float) and not _is_ragged(array) and np.ndim(array) == 1:
                values = np.asarray(array, dtype=float)
                if np.nanmin(values) < value < np.nanmax(values):
                    tie = {name: float(values[np.nanargmin(np.abs(values - value))])}
                    yield Stressed(f"{name} equal to an entry of {within}", given | tie, edge=True)


def _other_numbers(value: Any, signed: bool) -> Iterator[tuple[str, Any]]:
    if isinstance(value, bool | np.bool_):
        yield f"= {not value}", not value
    elif isinstance(value, int | np.integer):
        others = {value + 1, 4 * value, value // 4 if value >= 8 else value} - {value}
        yield from ((f"= {other}", other) for other in sorted(others))
    elif isinstance(value, float):
        if 0.5 < value < 1:  # Perhaps a level, which must stay below 1.
            yield from (("nearer 1", (1 + value) / 2), ("further from 1", 2 * value - 1))
        else:
            yield from (("3 times as large", 3 * value), ("a third as large", value / 3))
        if signed or value < 0:
            yield "of the other sign", -value


def _rules(given: Inputs) -> Iterator[Callable[[Inputs], Any]]:
    """Conditions that, if all the generator's draws meet them, are likely part of the question."""
    numeric = [name for name, value in given.items() if _is_numbers(value, least=0)]
    for name in numeric:

        def rule(test: Callable[[Any], Any], name: str = name) -> Callable[[Inputs], Any]:
            return lambda inputs: test(np.asarray(inputs[name], dtype=float))

        yield rule(lambda x: np.any(x < 0) or not np.any(x > 1) if x.ndim else 0 <= x <= 1)
        yield rule(lambda x: np.allclose(x.sum(axis=-1), 1))
        yield rule(lambda x: np.all(x[:, 0] == 1))
        yield rule(lambda x: np.allclose(x, x.T) and np.all(np.linalg.eigvalsh(x) > 0))
        yield rule(lambda x: x.ndim == 2 and len(x) > x.shape[1] == np.linalg.matrix_rank(x))
    for a, b in itertools.permutations(numeric, 2):
        if _is_whole(given[a]) and _is_whole(given[b]):  # Successes and trials, say.
            yield lambda inputs, a=a, b=b: np.all(np.less_equal(inputs[a], inputs[b]))  # type: ignore[misc]


def _holds(rule: Callable[[Inputs], Any], inputs: Inputs) -> bool:
    try:
        return bool(rule(inputs))
    except (ValueError, IndexError, TypeError, KeyError):
        return False


def _is_numbers(value: Any, least: int = 1) -> bool:
    """Is it a number or an array of them, with at least ``least`` dimensions?"""
    if isinstance(value, list | tuple):
        return bool(value) and all(isinstance(item, int | float | np.number) for item in value)
    kind = getattr(
        getattr(value, "dtype", None), "kind", "f" if type(value) in (int, float) else "O"
    )
    return kind in "biuf" and np.ndim(value) >= least and np.size(value) > 0


def _is_ragged(value: Any) -> bool:
    return isinstance(value, list | tuple) and bool(value) and all(map(_is_numbers, value))


def _is_whole(value: Any) -> bool:
    numbers = np.asarray(value, dtype=float)
    return bool(np.all(numbers == np.round(numbers)))


def _parts(value: Any) -> list[Any]:
    return list(value) if _is_ragged(value) else [value] * _is_numbers(value)


def _each(value: Any, change: Callable[[Any], Any]) -> Any:
    """Change an array, or each in a list of arrays, and keep the container."""
    if _is_ragged(value):
        return type(value)(_each(part, change) for part in value)
    new = change(np.array(value))
    if isinstance(value, list | tuple):
        return type(value)(new.tolist())
    return type(value)(new, value.index, name=value.name) if hasattr(value, "iloc") else new


def _tied(x: Any) -> Any:
    return x[np.arange(len(x)) // 2 * 2]


def _first(x: Any, value: float) -> Any:
    x.flat[0] = value
    return x


def _spaced(n: int, k: int) -> Any:
    return np.linspace(0, n - 1, k).astype(int)


def _rows(given: Inputs, n: int, rows: Any) -> Inputs:
    """Take the same rows of everything that has ``n``."""

    def take(x: Any) -> Any:
        for axis in np.flatnonzero(np.equal(x.shape, n)):
            x = x.take(rows, axis=axis)
        return x

    def taken(value: Any) -> Any:
        if hasattr(value, "iloc"):
            return value.iloc[rows].set_axis(value.index[: len(rows)]) if len(value) == n else value
        return _each(value, take) if _is_numbers(value) else value

    return {name: taken(value) for name, value in given.items()}
