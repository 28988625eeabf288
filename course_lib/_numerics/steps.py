"""Choosing the step of a finite difference from the behaviour of the function.

Candidate steps form a ladder, each rung about twice the one below. The search looks for the
highest rung at which the function is still close to a parabola. That test compares differences of
the function with each other, so the units of neither x nor f enter it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

EPSILON = 2.0**-52
# Not exactly 2, so that the steps cannot all be multiples of the period of a periodic function.
RATIO = 2**0.93
# The share of a difference that may come from terms beyond the parabola.
_TOLERATED = 0.05


class Rung(NamedTuple):
    """The undivided differences of a function at one step."""

    step: float
    first: float  # about step × f′
    second: float  # about step² × f″
    noise: float  # the rounding error in one value of f
    context: float = 0.0  # how far f moves, when the differences alone understate it


# Rung 0 is the first guess. The differences are nan where the step leaves the domain of f.
Ladder: TypeAlias = Callable[[float], Rung]


class Shape(NamedTuple):
    """What two neighbouring rungs say about the function."""

    signal: float  # the size of the differences
    bend: float  # the part of them that a parabola does not explain
    share: float  # bend as a share of signal, or 0 if it could be rounding error


def shape(ladder: Ladder, k: int, order: int, noise: float) -> Shape:
    """Compare rung ``k`` with the rung below, scaled up as it would be for a parabola."""
    upper = ladder(k)
    if not math.isfinite(upper.first + upper.second):
        return Shape(math.nan, math.nan, math.nan)
    lower = ladder(k - 1)
    ratio = upper.step / lower.step
    odd = abs(upper.first - ratio * lower.first)
    even = abs(upper.second - ratio**2 * lower.second)
    signal = max(abs(upper.first), abs(upper.second), upper.context, abs(lower.second))
    if not math.isfinite(odd + even):
        return Shape(math.nan, math.nan, math.nan)
    floor = 16 * max(noise, upper.noise)
    share = max(odd, even) / max(signal, odd) if max(odd, even) > floor else 0.0
    if order == 2 and even > floor:  # a steep slope must not hide what the curvature does
        share = max(share, even / max(abs(upper.second), odd, upper.context, even))
    return Shape(signal, max(odd, even), share)


def _advice(ladder: Ladder, k: int, order: int, size: float, noise: float, eager: bool) -> float:
    """How many rungs to climb from ``k``: 0 to stay, and ±inf if only the direction is known."""
    signal, bend, share = shape(ladder, k, order, noise)
    if not share <= 5 * _TOLERATED:
        return -math.inf
    if share > _TOLERATED:
        return -1
    rung, noise = ladder(k), max(noise, ladder(k).noise)
    if signal <= 16 * noise:
        return math.inf

    def rungs(growth: float) -> int:  # for a quantity that goes as the square of the step
        # In this order, max also takes the nan that an overflow leaves for no growth.
        return math.floor(math.log(min(max(1e-300, growth), 1e300), RATIO) / 2)

    # A parabola has no scale of its own. Rounding is negligible once the differences are as
    # large as f itself, and going far beyond that, or beyond the unit of a log-likelihood,
    # could only hide finer features.
    size = max(size, noise / EPSILON / 1e3 if noise > rung.noise else 0)
    if share < 1e-4 and abs(rung.second) > 300 * max(size, 1):
        return min(-1, rungs(30 * max(size, 1) / abs(rung.second)))
    wanted = max(size, 1) if share else size
    reached = signal if order == 1 else max(abs(rung.second), rung.context, signal / 1e3)
    if eager and reached > 1e-4 * wanted:
        climb = 0
    else:
        room = rungs(_TOLERATED / (share or max(bend / signal, noise / signal, 1e-300)))
        climb = min(room if share else max(room, 1), rungs(4 * wanted / reached))
    if climb <= 0 and not shape(ladder, k - 1, order, noise).share <= 2 * _TOLERATED:
        return -math.inf  # it only looked smooth by chance
    return max(climb, 0)


def find_rung(
    ladder: Ladder,
    order: int,
    size: float,
    limits: tuple[int, int],
    *,
    start: int = 0,
    noise: float = 0.0,
    eager: bool = False,
) -> int:
    """Return the rung from which to extrapolate a derivative of the given order.

    ``size`` is |f| at the point, ``limits`` are the lowest and highest rungs allowed, and
    ``noise`` is any error in f beyond rounding. An ``eager`` search trusts its first guess more.
    """
    too_small, too_large = limits[0] - 1, limits[1] + 1
    k, leap = min(max(start, limits[0]), limits[1]), 2
    while True:
        climb = _advice(ladder, k, order, size, noise, eager)
        if climb == 0:
            return k
        too_small, too_large = (k, too_large) if climb > 0 else (too_small, k)
        if too_large - too_small <= 1:
            return max(too_small, limits[0])
        if math.isinf(climb):
            climb, leap = math.copysign(leap, climb), 2 * leap
        k += int(climb)
        if not too_small < k < too_large:
            k = (too_small + too_large) // 2 if too_large <= limits[1] else limits[1]
