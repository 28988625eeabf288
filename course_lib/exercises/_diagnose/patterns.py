"""Ways in which a wrong number can be related to the right one.

Each pattern takes a :class:`Part` and returns what to say about it after its name, or "".
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import permutations
from statistics import NormalDist
from typing import Any

import numpy as np

from .._compare import Vector
from .parts import Guess, Part

Table = list[tuple[Callable[[Any], Any], str]]
_LOG_2PI = np.log(2 * np.pi)
Quantity = Callable[[dict[str, Any]], Any]
_quantile = np.vectorize(lambda p: NormalDist().inv_cdf(p) if 0 < p < 1 else np.nan, otypes=[float])
_cdf = np.vectorize(NormalDist().cdf, otypes=[float])

# What the student has, as a function of the right value w.
_FUNCTIONS: Table = [
    (np.negative, "has the wrong sign."),
    (np.abs, "has lost its sign: it is the absolute value of the right one."),
    (np.square, "is the square of the right value, as a variance is of a standard error."),
    (np.sqrt, "is the square root of the right value, as a standard error is of a variance."),
    (lambda w: 1 / w, "is the reciprocal of the right value: a ratio is upside down."),
    (lambda w: w**-2.0, "is 1 over the square of the right value: invert it and take the root."),
    (lambda w: 1 - w, "is 1 minus the right value: you have the other tail, or the complement."),
    (np.log, "is the logarithm of the right value. Map it back with `np.exp`."),
    (np.exp, "is the exponential of the right value, which is on the log scale."),
    (lambda w: np.log(w / (1 - w)), "is the logit of the right value. Map it back."),
    (lambda w: 1 / (1 + np.exp(-w)), "is a probability, where its logit is wanted."),
    (lambda w: w / (1 - w), "is the odds, where the probability is wanted."),
    (_cdf, "is the normal probability of the right value: a normal quantile is missing."),
    (_quantile, "is the normal quantile of the right value, where the probability is wanted."),
    (lambda w: 1 - w / 2, "is 1 minus half the right value: one tail, and the larger one."),
    (lambda w: 2 - w, "is 2 minus the right value, as when the larger tail is doubled."),
    (lambda w: w + 1, "is too large by exactly 1."),
    (lambda w: w - 1, "is too small by exactly 1."),
]
_ARRANGEMENTS: Table = [
    (np.transpose, "is the transpose of the right matrix."),
    (np.flip, "has the right values in reverse order."),
    (lambda w: w[..., ::-1], "has its columns in reverse order."),
    (np.sort, "has the right values, but sorted. Keep them in the order of the input."),
    (np.linalg.inv, "is the inverse of the right matrix."),
    (lambda w: -np.linalg.inv(w), "is minus the inverse of the right matrix."),
    (lambda w: np.diag(np.diag(w)), "has the right diagonal, but zeros off it."),
    (lambda w: np.roll(w, 1, axis=0), "has the right values, one place too late."),
    (lambda w: np.roll(w, -1, axis=0), "has the right values, one place too early."),
    (lambda w: np.cumsum(w, axis=0), "holds the running totals of the right values."),
    (lambda w: np.diff(w, axis=0, prepend=0), "holds the terms, not their running totals."),
    (lambda w: w / w.sum(), "has been scaled to add up to 1, which is not wanted."),
]
_FACTORS = {
    2.0: "2",
    4.0: "4",
    100.0: "100, as between a percentage and a proportion",
    np.sqrt(2): "√2",
    np.log(10): "ln 10, as between `np.log` and `np.log10`",
    np.log(2): "ln 2, as between `np.log` and `np.log2`",
    2 * np.pi: "2π",
    np.sqrt(2 * np.pi): "√(2π)",
    np.pi: "π",
    1.959964: "1.96",
    1.959964 / 1.644854: "1.96 / 1.645, as between a two-sided and a one-sided quantile",
}
_OFFSETS = {np.log(2): "ln 2", np.log(2 * np.pi): "ln 2π", np.log(2 * np.pi) / 2: "½ ln 2π"}


def function_of_it(part: Part) -> str:
    return _first(part, _FUNCTIONS)


def rearranged(part: Part) -> str:
    return _first(part, _ARRANGEMENTS) if part.failing[0].wanted.size > 1 else ""


def named_constant(part: Part) -> str:
    """A random answer may fit two constants, and then neither is named."""
    found = []
    for c, name in _FACTORS.items():
        for power in (1, -1):
            if part.follows(lambda w, _, k=c**power: w * k):  # type: ignore[misc]
                found.append(f"is {_too(power)} by a factor of {name}.")
    if not found and part.follows(lambda w, _: -2 * w):
        return "is −2 times the right value."
    found = found or [
        f"is {_too(sign)} by {name}: a constant term is missing or extra."
        for c, name in _OFFSETS.items()
        for sign in (1, -1)
        if part.follows(lambda w, _, k=sign * c: w + k)  # type: ignore[misc]
    ]
    return found[0] if len(found) == 1 or (found and " of 2." in found[0]) else ""


def input_factor(part: Part) -> str:
    for name, quantity in _quantities(part):
        for power in (1, -1):
            if part.follows(lambda w, x, q=quantity, k=power: w * q(x) ** k):  # type: ignore[misc]
                return f"is the right value {'times' if power > 0 else 'divided by'} {name}."
    return ""


def input_offset(part: Part) -> str:
    for name, quantity in _quantities(part, terms=True):
        for sign in (1, -1):
            if part.follows(lambda w, x, q=quantity, k=sign: w + k * q(x)):  # type: ignore[misc]
                return f"is the right value {'plus' if sign > 0 else 'minus'} {name}."
    return ""


def any_constant(part: Part) -> str:
    """Only if it holds on every case, since one case fits some constant whatever the slip."""
    if not len(part.failing) == len(part.samples) > 1:
        return ""
    got, wanted = (np.concatenate([getattr(s, a).ravel() for s in part.failing]) for a in _SIDES)
    factor, offset = np.nanmedian(got / wanted), np.nanmedian(got - wanted)
    digits = 2 if part.random else 4
    if f"{factor:.{digits}g}" not in ("0", "1") and part.follows(lambda w, _: w * factor, 1):
        return f"is always {factor:.{digits}g} times the right value: check a constant factor."
    if part.follows(lambda w, _: w + offset, fitted=1):
        return f"is always {_too(offset)} by {abs(offset):.{digits}g}: check a constant term."
    return ""


def rounded(part: Part) -> str:
    ways: Table = [
        (np.floor, "has been rounded down, as `//`, `int` and an integer array all do."),
        (np.trunc, "has lost its fraction, as happens with `int` or in an integer array."),
        (np.ceil, "has been rounded up. Return it unrounded."),
        *(
            (lambda w, k=k: np.round(w, k), f"has been rounded to {k} decimals. Keep them all.")
            for k in range(9)
        ),
    ]
    if part.random or len({x for s in part.failing for x in s.got[np.isfinite(s.got)][:50]}) < 3:
        return ""
    for way, words in ways:
        if all(np.allclose(way(s.wanted), s.got, 1e-13, 0, equal_nan=True) for s in part.samples):
            return words
    if all(np.array_equal(np.ceil(s.got - 1e-9), s.wanted) for s in part.samples):
        return "should be rounded up to a whole number."
    return ""


def reordered(part: Part, names: list[str]) -> str:
    """Parts or columns in another order. ``part`` is the whole answer."""
    for order in list(permutations(range(len(part.columns()))))[1:]:
        if part.follows(lambda w, _, o=order: w[..., o]):  # type: ignore[misc]
            moved = [names[j] for j, k in enumerate(order) if j != k]
            if len(moved) == 2:
                return f"has the right values, but {' and '.join(moved)} are swapped."
            return f"has the right values, but in the order {', '.join(names[k] for k in order)}."
    return ""


def nearly(part: Part) -> str:
    """An observation only: a slip in a small term looks just like a rough method."""
    worst = max(np.max(abs(s.got / s.wanted - 1)[~s.right]) for s in part.failing)
    if part.random or not worst < 1e-3:
        return ""
    return f"agrees to about {int(-np.log10(worst))} digits, which is not close enough."


def simple_slips(part: Part) -> list[str]:
    """All the commonest slips that fit, for an answer that is a single value."""
    table: Table = [*_FUNCTIONS[:9], (np.flip, "has its ends the wrong way round.")]
    for c in (2.0, 100.0):
        table += [
            (partial(np.multiply, c**k), f"is {_too(k)} by a factor of {_FACTORS[c]}.")
            for k in (1, -1)
        ]
    return [words for f, words in table if f is not np.abs and part.follows(_alone(f))]


PATTERNS = [
    function_of_it,
    rearranged,
    named_constant,
    input_factor,
    input_offset,
    any_constant,
    rounded,
]
_SIDES = ("got", "wanted")


def _first(part: Part, table: Table) -> str:
    return next((words for f, words in table if part.follows(_alone(f))), "")


def _alone(function: Callable[[Vector], Any]) -> Guess:
    return lambda wanted, _: function(wanted)


def _too(direction: float) -> str:
    return "too large" if direction > 0 else "too small"


_OF_A_SIZE: dict[str, Callable[[Any], Any]] = {
    "n": lambda n: n,
    "√n": np.sqrt,
    "n − 1": lambda n: n - 1,
    "(n − 1)/n": lambda n: (n - 1) / n,
    "√((n − 1)/n)": lambda n: np.sqrt((n - 1) / n),
    "(n + 1)/n": lambda n: (n + 1) / n,
    "√(n − 1)": lambda n: np.sqrt(n - 1),
    "n²": np.square,
    "n√n": lambda n: n**1.5,
}
_OF_A_MATRIX: dict[str, Callable[[Any, Any], Any]] = {
    "p": lambda n, p: p,
    "n/p": lambda n, p: n / p,
    "n − p": lambda n, p: n - p,
    "(n − p)/n": lambda n, p: (n - p) / n,
    "√((n − p)/n)": lambda n, p: np.sqrt((n - p) / n),
}
_OF_A_VALUE: dict[str, Callable[[Any], Any]] = {
    "`{}`": lambda v: v,
    "the square of `{}`": np.square,
    "the square root of `{}`": np.sqrt,
}
_TERMS_OF_A_SIZE: dict[str, Callable[[Any], Any]] = {
    "n": lambda n: n,
    "ln n": np.log,
    "½ n ln 2π": lambda n: n * _LOG_2PI / 2,
}
_TERMS_OF_A_VALUE: dict[str, Callable[[Any], Any]] = {
    "`{}`": lambda v: v,
    "the logarithm of `{}`": np.log,
}


def _quantities(part: Part, terms: bool = False) -> Iterator[tuple[str, Quantity]]:
    """Functions of the inputs that are often left out, or put in once too often."""
    sizes, values = (_TERMS_OF_A_SIZE, _TERMS_OF_A_VALUE) if terms else (_OF_A_SIZE, _OF_A_VALUE)
    sample, found = part.failing[0], []

    def add(words: str, name: str, function: Callable[[Any], Any]) -> None:
        found.append((words, lambda inputs: function(np.asarray(inputs[name], dtype=float))))

    for name, value in sample.inputs.items():
        try:
            array = np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            continue
        if array.shape in ((), sample.wanted.shape):
            for words, f in values.items():
                add(words.format(name), name, f)
        if array.ndim:
            what = "length" if array.ndim == 1 else "number of rows"
            for words, f in sizes.items():
                where = f"{words}, where n is the {what} of `{name}`"
                add(where, name, lambda a, f=f: f(np.float64(len(a))))  # type: ignore[misc]
            add(f"the sum of `{name}`", name, np.sum)
        if array.ndim == 2 and not terms:
            for words, g in _OF_A_MATRIX.items():
                where = f"{words}, where `{name}` has n rows and p columns"
                add(where, name, lambda a, g=g: g(*np.array(a.shape, float)))  # type: ignore[misc]
    yield from found
