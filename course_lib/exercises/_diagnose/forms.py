"""Answers that hold the right numbers in the wrong shape, and errors put into words."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from .._compare import Reference, close, numbers

# What, done to the student's array, gives the right one.
_MENDS: list[tuple[Callable[[Any], Any], str]] = [
    (np.transpose, "is the transpose of the right array: its rows should be columns."),
    (np.squeeze, "has the right values, with an axis too many. Flatten it."),
    (np.sum, "holds the separate terms. Add them up."),
    (np.mean, "holds the separate terms. Average them."),
    (np.prod, "holds the separate factors. Multiply them together."),
    (lambda a: a.sum(axis=0), "has not been summed over its rows."),
    (lambda a: a.sum(axis=1), "has not been summed over its columns."),
    (np.diagonal, "is a matrix of which only the diagonal is wanted."),
    (lambda a: np.sqrt(np.diagonal(a)), "is a matrix. Take the square roots of its diagonal."),
    (np.trace, "is a matrix of separate products, where their sum is wanted."),
    (lambda a: a[1:], "has one entry too many, at the start."),
    (lambda a: a[:-1], "has one entry too many, at the end."),
    (lambda a: a[-1], "holds every step, where only the last is wanted."),
]
# What, done to the right array, gives the student's.
_LOSSES: list[tuple[Callable[[Any], Any], str]] = [
    (np.ravel, "has the right values, but flattened."),
    (np.diagonal, "is only the diagonal of the matrix that is wanted."),
    (lambda w: np.sqrt(np.diagonal(w)), "holds the square roots of the diagonal, not the matrix."),
    (np.sum, "is the total, where the separate values are wanted."),
    (np.mean, "is the mean, where the separate values are wanted."),
    (lambda w: w[1:], "leaves out the first entry."),
    (lambda w: w[:-1], "leaves out the last entry."),
    (lambda w: w[-1], "is only the last of the values that are wanted."),
    (lambda w: w[0], "is only the first of the values that are wanted."),
]
_ERRORS = {
    r"NameError: name '(\w+)'": "`{}` is not defined. Check its spelling, and that the cell which "
    "defines or imports it has run.",
    r"UnboundLocalError: .*?'(\w+)'": "`{}` is used before it has a value, on this input at least.",
    r"broadcast together with shapes (\(.*?\)) ?(\(.*?\))": "Arrays of shapes {} and {} cannot be "
    "combined entry by entry. Check for `*` in place of `@`, or a missing `[:, None]`.",
    r"matmul: Input operand|shapes \S+ and \S+ not aligned": "The two sides of a matrix product do "
    "not fit: the columns of the first must match the rows of the second. Check for a `.T`.",
    r"truth value of an? \w+": "`if`, `and`, `or`, `max` and `min` take single values, and were "
    "given an array. Use `np.where`, `&`, `|` or `np.maximum`.",
    r"only \S+ arrays can be converted": "An array went where one number is needed, as in `float` "
    "or a function of `math`. NumPy's functions take arrays.",
    r"index (-?\d+) is out of bounds .* size (\d+)": "Index {} is past the end of {} entries. "
    "Python counts from 0.",
    r"'float\w*' object cannot be interpreted as an int": "A count must be an integer, and `/` "
    "always gives a float. Use `//` or `int`.",
    r"bitwise_xor|for \^": "In Python a power is written `**`, not `^`.",
    r"'(?:numpy\.\w+|float|int)' object is not callable": "Round brackets follow a number or an "
    "array. Check for a missing `*`, or for `( )` in place of `[ ]`.",
    r"takes \d+ positional|missing \d+ required": "A function was called with the wrong number of "
    "arguments. Keep the first line of your answer as it was given.",
    r"f\(a\) and f\(b\) must have different signs": "The bracket given to the root finder does not "
    "hold a root on this input.",
    r"Integers to negative integer powers": "NumPy refuses a negative power of an integer. Use a "
    "float, such as `2.0`.",
}


def reshaped(answers: list[Any], references: list[Reference]) -> str:
    """How arrays of the wrong shape hold the right values, on every case."""
    rows = [
        (got, wanted, r.tolerance.reshape(wanted.shape))
        for answer, r in zip(answers, references, strict=True)
        if (got := numbers(answer)) is not None and (wanted := numbers(r.example)) is not None
    ]
    if len(rows) < len(answers) or len({x for _, w, _ in rows for x in w.flat[:20]}) < 4:
        return ""
    for mend, words in _MENDS:
        if all(_holds(lambda: (mend(g), w, t)) for g, w, t in rows):  # noqa: B023
            return words
    for lose, words in _LOSSES:
        if all(_holds(lambda: (g, lose(w), abs(lose(w + t) - lose(w)))) for g, w, t in rows):  # noqa: B023
            return words
    return ""


def error_in_words(message: str) -> str:
    """What one of the commonest exceptions means."""
    for pattern, words in _ERRORS.items():
        if match := re.search(pattern, message.partition(" (in `")[0]):
            return words.format(*match.groups())
    return ""


def _holds(sides: Callable[[], tuple[Any, Any, Any]]) -> bool:
    try:
        got, wanted, tolerance = sides()
    except (IndexError, ValueError):
        return False
    return np.shape(got) == np.shape(wanted) and bool(close(got, wanted, tolerance).all())
