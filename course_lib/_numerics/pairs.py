"""A large Hessian in one piece, from six values of the function for each pair of parameters.

The ladders along the axes have already shown which steps suit the function, so the pairs need no
search of their own. Instead the result is tested: the matrix has to predict the curvature along
lines on which every coordinate moves.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from course_lib._base.checks import Array
from course_lib._numerics.extrapolation import Limit
from course_lib._numerics.limits import limit
from course_lib._numerics.steps import EPSILON, RATIO, Ladder, Rung

Rises = Callable[[Array], Array]  # f(x + move) − f(x), for each row of moves

_WANTED = 1e-10  # the error in an entry, as a share of the two curvatures on the diagonal
_TOO_BLURRED = 1e-7  # a test whose own error is greater than this could prove nothing
_LINES = 3


def all_pairs(
    rises: Rises, size: float, ladders: list[Ladder], axes: list[Limit]
) -> tuple[Array, Array] | None:
    """The Hessian and its error, or None if it cannot pass the test. ``size`` is |f(x)|."""
    diagonal, errors = np.array([axis[:2] for axis in axes]).T
    scale, own = np.sqrt(np.abs(diagonal)), errors / np.abs(diagonal)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (scale.size, scale.size))
    lines = signs[:_LINES] / scale
    along, blur = np.array([_curvature(rises, size, line)[:2] for line in lines]).T
    if not (blur < _TOO_BLURRED * scale.size).all():
        return None
    allowed = 5 * max(_WANTED, np.median(own), np.max(blur) / scale.size)

    tops = [_first_rung(ladder, axis) for ladder, axis in zip(ladders, axes, strict=True)]
    table = _Table()
    for k in range(4):  # a fourth rung is seldom needed
        rungs = [ladder(top - k) for ladder, top in zip(ladders, tops, strict=True)]
        h, seconds = np.array([(rung.step, rung.second) for rung in rungs]).T
        mixed = table.add(_mixed(rises, h, seconds, signs), np.outer(h * scale, h * scale))
        hessian = mixed + np.diag(diagonal)
        # With random signs, the errors of all p² entries add up to about p times one of them.
        gaps = along - np.sum(lines @ hessian * lines, axis=1)
        error = np.sqrt(np.mean(gaps**2)) / scale.size
        if k >= 2 and error < allowed:
            shares = np.maximum(3 * error, np.maximum.outer(own, own))
            return hessian, shares * np.outer(scale, scale)
    return None


def all_columns(
    gradient: Callable[[Array], Array], x: Array, steps: Array
) -> tuple[Array, Array] | None:
    """The Hessian from a gradient, and its error. ``steps`` are conditional standard errors.

    Each mixed derivative is found twice, along different coordinates, and the two must agree.
    """
    table, hessian = _Table(), np.zeros((x.size, x.size))
    for k in range(4, 9):
        h = (np.abs(x) + steps / RATIO**k) - np.abs(x)
        rises = np.array([gradient(x + move) - gradient(x - move) for move in np.diag(h)]).T
        before, hessian = hessian, table.add(rises / (2 * h), (h / steps) ** 2)
        scale = np.sqrt(np.abs(hessian.diagonal()))
        scales = np.outer(scale, scale)
        error = np.abs(hessian - hessian.T) + np.abs(hessian - before) + 1e-13 * scales
        if (error < _WANTED * scales).all():
            return (hessian + hessian.T) / 2, (error + error.T) / 2
    return None


class _Table:
    """Richardson's extrapolation of many difference quotients at once."""

    def __init__(self) -> None:
        self.row: list[Array] = []
        self.areas: list[Array] = []

    def add(self, quotients: Array, area: Array) -> Array:
        """The best estimate, given one more rung, whose error is in proportion to ``area``."""
        row = [quotients]
        for above, larger in zip(self.row, reversed(self.areas), strict=True):
            row.append(row[-1] + (row[-1] - above) / (larger / area - 1))
        self.row, self.areas = row, [*self.areas, area]
        return row[-1]


def _first_rung(ladder: Ladder, axis: Limit) -> int:
    """One rung above the highest two that give the curvature along an axis by themselves."""
    for k in range(axis.rung, axis.rung - 8, -1):
        h, seconds = np.array([(ladder(j).step, ladder(j).second) for j in (k, k - 1)]).T
        long, short = seconds / h / h
        extrapolated = short + (short - long) / ((h[0] / h[1]) ** 2 - 1)
        rounding = 4 * ladder(k - 1).noise / h[1] / h[1]
        if abs(extrapolated - axis.value) <= max(_WANTED * abs(axis.value), axis.error, rounding):
            break
    return k + 1


def _mixed(rises: Rises, h: Array, seconds: Array, signs: Array) -> Array:
    """What the second difference along a diagonal has beyond those along its two sides.

    The pairs share their sides, and so the errors in them. The ``signs`` choose between the two
    diagonals at random, which keeps those errors from adding up along any one direction.
    """
    sides, mixed = np.diag(h), np.zeros((h.size, h.size))
    for i in range(1, h.size):
        moves = sides[i] + signs[i, :i, None] * sides[:i]
        second = rises(moves) + rises(-moves)
        mixed[i, :i] = (second - seconds[i] - seconds[:i]) / (2 * h[i]) / (signs[i, :i] * h[:i])
    return mixed + mixed.T


def _curvature(rises: Rises, size: float, line: Array) -> Limit:
    """The second derivative along a line that is about a standard error long in each coordinate."""

    @cache
    def ladder(k: float) -> Rung:
        h = RATIO**k * math.sqrt(min(size, 1) or 1)
        below, above = rises(np.outer([-h, h], line)).tolist()
        noise = 2 * EPSILON * (size + max(abs(below), abs(above)))
        return Rung(h, (above - below) / 2, above + below, noise)

    return limit(ladder, 2, 2, size, (-40, 20), eager=True, checks=1)
