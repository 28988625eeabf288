"""Difference formulas along the coordinates of a function, centred or beside a bound."""

import math
from collections.abc import Callable
from functools import cache, partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from course_lib._base.checks import Array
from course_lib._numerics.extrapolation import Limit, extrapolate
from course_lib._numerics.functions import Function
from course_lib._numerics.limits import THOROUGH, limit
from course_lib._numerics.pairs import all_pairs
from course_lib._numerics.steps import EPSILON, RATIO, Ladder, Rung, find_rung, shape

Box = tuple[Array, Array]
Values = Callable[[Array], Array]  # of a function, at each row of a matrix
MANY = 5  # parameters, from which the mixed derivatives are most of the cost of a Hessian


class Found(NamedTuple):
    """Derivatives with their errors, and reasons to doubt them."""

    value: Array
    error: Array
    doubts: list[str]


class _Axis(NamedTuple):
    """A derivative along one coordinate, and the stencil that gave it."""

    limit: Limit
    ladder: Ladder
    side: int  # 0 if the stencil is centred, ±1 if it lies to one side


class _Neighbourhood:
    """The values of a function around a point, each computed once."""

    def __init__(
        self, f: Function, box: Box | None, steps: Array | None, noise: float = 0.0
    ) -> None:
        self.f, self.x, self.noise = f, f.origin.tolist(), noise
        self.box = None if box is None else (box[0].tolist(), box[1].tolist())
        self.centre: list[float] = (
            (f.latest if f.evaluations else f.checked(f.origin)).ravel().tolist()
        )
        self.values: dict[tuple[tuple[int, float], ...], list[float]] = {(): self.centre}
        self.checks = THOROUGH  # the most small steps by which a large one is confirmed
        self.context = 0.0  # how far the output in hand moves along its own coordinate
        hints = [0.0] * len(self.x) if steps is None else steps.tolist()
        self.hinted = [0 < hint < math.inf for hint in hints]
        self.guess = [
            hint if hinted else abs(x) / 4 if abs(x) > 1e-100 else 0.25
            for x, hint, hinted in zip(self.x, hints, self.hinted, strict=True)
        ]

    def at(self, output: int, *moves: tuple[int, float]) -> float:
        key = tuple(move for move in moves if move[1])
        if key not in self.values:
            point = self.f.origin.copy()
            for i, offset in key:
                point[i] += offset
                if self.box and not self.box[0][i] < point[i] < self.box[1][i]:
                    return math.nan
            self.values[key] = self.f.trial(point).ravel().tolist()
        return self.values[key][output]

    def step(self, i: int, k: float) -> float:
        """The step at rung ``k``, rounded so that adding it to x is exact."""
        x = abs(self.x[i])
        return max((x + self.guess[i] * RATIO ** min(k, 1000)) - x, math.ulp(x))

    def limits(self, i: int) -> tuple[int, int]:
        x, guess = abs(self.x[i]), self.guess[i]
        smallest, largest = max(32 * math.ulp(x) / guess, 1e-40), 1e20 * (max(x, guess, 1) / guess)
        return round(math.log(smallest, RATIO)), round(math.log(min(largest, 1e200), RATIO))

    def ladder(self, output: int, i: int, side: int) -> Ladder:
        context = self.context

        @cache
        def rung(k: float) -> Rung:
            h = self.step(i, k)
            below = self.at(output, (i, (side - 1) * h))
            if not math.isfinite(below):
                return Rung(h, math.nan, math.nan, math.nan)
            middle, above = self.at(output, (i, side * h)), self.at(output, (i, (side + 1) * h))
            noise = 2 * EPSILON * max(abs(below), abs(middle), abs(above), 8 * context) + self.noise
            return Rung(h, (above - below) / 2, (above - middle) + (below - middle), noise, context)

        return rung

    def along(self, output: int, i: int, order: int, guess: int | None = None) -> _Axis:
        """Differentiate along coordinate ``i``, from one side if the domain ends close by."""
        size, limits = abs(self.centre[output]), self.limits(i)
        ladder = self.ladder(output, i, 0)
        eager, guess = self.hinted[i] or guess is not None, guess or 0
        fallback = guess if eager else max(0, round(math.log(0.25 / self.guess[i], RATIO)))
        checks = min(self.checks, 1 if self.hinted[i] else THOROUGH)
        search = partial(
            limit,
            size=size,
            limits=limits,
            eager=eager,
            guess=guess,
            fallback=fallback,
            checks=checks,
        )
        found = search(ladder, order, 2)
        best = _Axis(found, ladder, 0)
        if best.limit.looseness < 1e-11 or math.isfinite(ladder(best.limit.rung + 1).second):
            return best
        if (
            shape(ladder, found.rung, order, 0.0).share > 0.01
        ):  # curvature, not the edge, stopped it
            return best
        for side in (1, -1):
            if math.isfinite(self.at(output, (i, 2 * side * self.step(i, best.limit.rung + 2)))):
                ladder = self.ladder(output, i, side)
                found = search(ladder, order, 1)
                gap = abs(found.value - best.limit.value)
                if found.error < best.limit.error and not gap > 10 * best.limit.error:
                    best = _Axis(found, ladder, side)
        return best

    def mixed(self, i: int, j: int, one: _Axis, other: _Axis) -> Limit:
        """The mixed second derivative, from the corners of a shrinking rectangle."""
        # A coordinate along which f is flat has found no scale, so it keeps its first guess.
        top_i, top_j = (a.limit.rung * math.isfinite(a.limit.looseness) for a in (one, other))

        @cache
        def rung(k: float) -> Rung:
            h, g = self.step(i, top_i + k), self.step(j, top_j + k)
            a, b, c, d = corners = [
                self.at(0, (i, (one.side + s) * h), (j, (other.side + t) * g))
                for s in (1, -1)
                for t in (1, -1)
            ]
            noise = EPSILON * max(map(abs, corners)) / 2 + self.noise / 4
            context = max(abs(a + d - 2 * self.centre[0]), abs(b + c - 2 * self.centre[0]))
            return Rung(math.sqrt(h) * math.sqrt(g), 0.0, ((a - b) - (c - d)) / 4, noise, context)

        (low_i, high_i), (low_j, high_j) = self.limits(i), self.limits(j)
        limits = max(low_i - top_i, low_j - top_j), min(high_i - top_i, high_j - top_j)
        power = 1 if one.side or other.side else 2
        checks = min(self.checks, 2)
        return limit(rung, 2, power, abs(self.centre[0]), limits, eager=True, checks=checks)

    def all_mixed(self, axes: list[_Axis], values: Values) -> tuple[Array, Array] | None:
        """The whole Hessian and its error at a fraction of the cost, if f is smooth enough."""
        if any(a.side or not a.limit.error < 1e-7 * abs(a.limit.value) for a in axes):
            return None
        (centre,), ladders, limits = self.centre, [a.ladder for a in axes], [a.limit for a in axes]
        return all_pairs(
            lambda moves: values(self.f.origin + moves) - centre, abs(centre), ladders, limits
        )

    def doubts(self, i: int, axis: _Axis, order: int) -> list[str]:
        """Report a corner or a jump: differences that do not shrink as a smooth function's do."""
        where = f"along coordinate {i}" if len(self.x) > 1 else "at this point"
        if not math.isfinite(axis.limit.value):
            return [f"{self.f.name} is not finite on either side {where}, so it has no derivative."]
        if axis.limit.rung > -20:  # a search that meets a corner is driven far down the ladder
            return []
        low, high = (shape(axis.ladder, axis.limit.rung + k, order, 0.0) for k in (2, 6))
        if low.share > 0.02 and high.share > 0.02:
            growth = math.log(high.bend / low.bend, RATIO) / 4  # 1 at a corner, 0 at a jump
            at_lowest = axis.limit.rung <= self.limits(i)[0]
            if abs(growth - 1) < 0.1 or (at_lowest and growth < 1):
                return [f"{self.f.name} has a corner or a jump {where}, so it has no derivative."]
        return []


def _negligible(axis: _Axis, axes: list[_Axis]) -> bool:
    """Whether an output ignores a coordinate but for rounding error, which is then no corner."""
    moves = [shape(a.ladder, max(a.limit.rung, 0), 1, 0.0).signal for a in (axis, *axes)]
    return moves[0] < 1e-10 * max(moves)


def first_derivatives(
    f: Function, box: Box | None = None, steps: Array | None = None, *, square: bool = False
) -> Found:
    """The Jacobian of ``f`` at its origin. ``steps`` are first guesses, such as standard errors.

    If ``f`` is a gradient (``square``), each diagonal entry sets the scale for its column.
    """
    near = _Neighbourhood(f, box, steps)
    value, error = np.empty((2, len(near.centre), len(near.x)))
    doubts: list[str] = []
    leads = [near.along(i, i, 1) for i in range(len(near.x))] if square else []
    rungs = [a.limit.rung if math.isfinite(a.limit.looseness) else None for a in leads]
    for output in range(len(near.centre)):
        if square:
            near.context = abs(leads[output].ladder(leads[output].limit.rung).first)
            axes = [
                lead if i == output else near.along(output, i, 1, rungs[i])
                for i, lead in enumerate(leads)
            ]
        else:
            axes = [near.along(output, i, 1) for i in range(len(near.x))]
        for i, axis in enumerate(axes):
            value[output, i], error[output, i] = axis.limit[:2]
            if (problems := near.doubts(i, axis, 1)) and not _negligible(axis, axes):
                doubts, error[output, i] = doubts + problems, math.inf
    return Found(value, error, list(dict.fromkeys(doubts)))


def rough_curvatures(f: Function) -> Array:
    """The size of the second derivative along each axis, to a few per cent, or else 0."""
    near, found = _Neighbourhood(f, None, None), []
    for i in range(len(near.x)):
        ladder = near.ladder(0, i, 0)
        rung = ladder(find_rung(ladder, 2, abs(near.centre[0]), near.limits(i), eager=True))
        found.append(
            (abs(rung.second) > 100 * rung.noise) * abs(rung.second) / rung.step / rung.step
        )
    return np.array(found)


def differenced_gradient(f: Function, box: Box | None = None, steps: Array | None = None) -> Found:
    """The Hessian from the gradient ``f``, taking the better of each pair of mixed derivatives."""
    value, error, doubts = first_derivatives(f, box, steps, square=True)
    better = np.where(error < error.T, value, value.T)
    better = np.where(error == error.T, (value + value.T) / 2, better)
    gap, scale = np.abs(value - value.T), np.sqrt(np.abs(np.diag(value)))
    scale = np.outer(scale, scale)
    unexplained = gap > 100 * (error + error.T) + 1e-6 * scale
    if unexplained.any():
        doubts = [*doubts, "The Jacobian of gradient is not symmetric: check its formulas."]
    return Found(
        better, np.where(unexplained, gap, np.minimum(error, error.T) + 1e-13 * scale), doubts
    )


def second_derivatives(
    f: Function,
    box: Box | None = None,
    steps: Array | None = None,
    noise: float = 0.0,
    *,
    climbing: Values | None = None,
) -> tuple[Array, Found]:
    """The gradient and the Hessian of a scalar ``f`` at its origin, from the same values.

    Someone who is ``climbing`` needs the steps to be confirmed only at the top, and passes ``f``
    in the form that takes many points at once.
    """
    near = _Neighbourhood(f, box, steps, noise)
    for near.checks in (0, 1) if climbing else (THOROUGH,):
        axes = [near.along(0, i, 2) for i in range(len(near.x))]
        slopes = [extrapolate(a.ladder, a.limit.rung, 1, 1 if a.side else 2).value for a in axes]
        pairs = zip(slopes, axes, strict=True)
        if any(slope * slope > 1e-6 * abs(a.limit.value) and not a.side for slope, a in pairs):
            break
    value, error = np.diag([a.limit.value for a in axes]), np.diag([a.limit.error for a in axes])
    if climbing and len(axes) >= MANY and (together := near.all_mixed(axes, climbing)):
        value, error = together
    else:
        for i, j in combinations(range(len(axes)), 2):
            mixed = near.mixed(i, j, axes[i], axes[j])
            value[i, j], error[i, j] = value[j, i], error[j, i] = mixed[:2]
    doubts: list[str] = []
    for i, axis in enumerate(axes):
        if problems := near.doubts(i, axis, 2):
            doubts, error[i, i] = doubts + problems, math.inf
    return np.array(slopes), Found(value, error, doubts)
