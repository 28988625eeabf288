"""Newton's step on one surface: always uphill, within bounds, and away from a saddle."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from course_lib._base.checks import Array, Mask
from course_lib._base.errors import quietly
from course_lib._numerics.iteration import Members, Point, ascend
from course_lib._numerics.steps import EPSILON

TOLERANCE = 1e-20
STALLED = "no step in the direction of the gradient raises the function"
_PATIENCE = 10  # Newton steps between shortcuts


class Parabola(NamedTuple):
    """The quadratic approximation to a function at a point."""

    score: Array
    information: Array
    error: Array | float = 0.0  # of the information, where it was found numerically
    # Under strong correlation, the same measured again along the columns of `basis`.
    basis: Array | None = None
    along: "Parabola | None" = None

    def moved(self, move: Array) -> "Parabola":
        """The same parabola, seen from another point."""
        along = None
        if self.basis is not None and self.along:
            along = self.along.moved(np.linalg.solve(self.basis, move).astype(float))
        return self._replace(score=self.score - self.information @ move, along=along)

    def turned_back(self, basis: Array) -> "Parabola":
        """In the parameters themselves, a parabola that was measured along ``basis``."""
        lengths = np.linalg.norm(basis, axis=1)
        back = np.linalg.inv(basis / lengths[:, None]) / lengths
        inner, best = self.sharpest(np.ones(len(basis), bool))
        error = np.sqrt(back.T**2 @ np.broadcast_to(self.error, back.shape) ** 2 @ back**2)
        return Parabola(
            self.score @ back, back.T @ self.information @ back, error, basis @ inner, best
        )

    def sharpest(self, free: Mask) -> tuple[Array, "Parabola"]:
        """The best directions in which only ``free`` parameters move, and the parabola in them."""
        basis, best = np.eye(free.size), self
        if self.basis is not None and self.along and not self.basis[np.ix_(~free, free)].any():
            basis, best = self.basis, self.along
        if free.all():
            return basis, best
        block = np.ix_(free, free)
        error = np.broadcast_to(best.error, basis.shape)[block]
        return basis[:, free], Parabola(best.score[free], best.information[block], error)


class Surface(Protocol):
    """A function to be maximised between two bounds."""

    low: Array
    high: Array

    def value(self, x: Array) -> float: ...  # −inf outside the domain

    def parabola(self, x: Array) -> Parabola: ...


class Climb(NamedTuple):
    """Where Newton's method went."""

    path: list[Array]
    values: list[float]
    decrements: list[float]
    parabola: Parabola  # at the end of the path
    held: Mask  # which parameters press against a bound
    failure: str  # empty if it converged

    @property
    def is_moving(self) -> bool:
        return "still moving" in self.failure


def principal_axes(score: Array, information: Array) -> tuple[Array, Array, Array]:
    """A scale for each parameter, and the eigenvalues and eigenvectors on that scale."""
    scale = np.sqrt(np.abs(information.diagonal(0, -2, -1)))
    scale = np.where(scale > 0, scale, np.where(score != 0, np.abs(score), 1))
    return scale, *np.linalg.eigh(information / scale[..., None, :] / scale[..., None])


def newton_step(score: Array, information: Array) -> tuple[Array, Array | None]:
    """Return information⁻¹ score, made to point uphill, and a way out if this is no maximum.

    The matrix is scaled to a unit diagonal, so that units do not matter, and its eigenvalues are
    replaced by their absolute values. That changes nothing near a proper maximum.
    """
    scale, curvatures, axes = principal_axes(score, information)
    step = uphill(score, scale, curvatures, axes)
    return step, axes[:, 0] / scale if curvatures.min(initial=0) < -1e-6 else None


def uphill(score: Array, scale: Array, curvatures: Array, axes: Array) -> Array:
    """That step from the principal axes, for one problem or for a row of each."""
    sizes = np.abs(curvatures)
    safe = np.maximum(sizes, 1e-12 * sizes.max(axis=-1, keepdims=True, initial=0))
    along = np.vecdot(axes.mT, (score / scale)[..., None, :]) / np.where(safe > 0, safe, 1)
    return np.vecdot(axes, along[..., None, :]) / scale


# From a point, and a square root of the inverse information near it, to a point no lower.
Shortcut = Callable[[Array, Array], Array]


@quietly
def climb(
    surface: Surface,
    start: Array,
    *,
    tolerance: float,
    max_iterations: int,
    bold: bool = False,
    shortcut: Shortcut | None = None,
) -> Climb:
    """Take Newton steps until the decrement, score · step, falls below ``tolerance``.

    A ``bold`` climb also doubles a step that gained more than the parabola promised. If the way is
    long, a ``shortcut`` is tried every so often, and the climb ends if even that gains nothing.
    """
    walk = _Walk(surface, tolerance, bold, shortcut)
    first = walk.survey(start, surface.value(start))
    end, path = ascend(first, walk.visit, max_steps=max_iterations, halvings=30)
    if not end.usable[0]:
        failure = "the derivatives are not finite at the last point"
    elif end.converged[0]:
        failure = ""
    elif len(path) > max_iterations:
        failure = f"it was still moving after {max_iterations} iterations"
    else:
        failure = "" if walk.near_top else STALLED
    return Climb(
        [x[0] for x in path], walk.values, walk.decrements, walk.parabola, walk.held, failure
    )


class _Walk:
    """A surface as the loop sees it, a batch of one. The attributes describe the latest point."""

    def __init__(
        self, surface: Surface, tolerance: float, bold: bool, shortcut: Shortcut | None
    ) -> None:
        self.shortcut = shortcut
        self.surface, self.tolerance, self.bold = surface, tolerance, bold
        self.bounded = np.isfinite([surface.low, surface.high]).any()
        self.values: list[float] = []
        self.decrements: list[float] = []

    def survey(self, x: Array, value: float) -> Point:
        """Measure the parabola at a point that has been accepted, and plan the next step."""
        self.values.append(value)
        self.x, self.parabola, self.held = x, self.surface.parabola(x), np.zeros(x.size, bool)
        score, information = self.parabola[:2]
        if not (np.isfinite(score).all() and np.isfinite(information).all()):
            return _point(x, value, score, np.nan, np.nan, np.nan)
        self.step, decrement, escape, self.held = _bounded_step(self.surface, x, self.parabola)

        # A log-likelihood has a natural unit. A function that is tiny throughout has not.
        unit = min(1.0, max(abs(self.values[0]), abs(value))) or 1.0
        rounding = 16 * EPSILON * abs(value)
        margin, tolerance = 1e-9 * unit + rounding, self.tolerance * unit
        # So close to the top the gain is lost in rounding, and only the derivatives can see it.
        close = decrement < 1e-9 * unit + 10 * rounding
        self.floor = value - margin if close else value
        if (
            close
            and self.decrements
            and decrement >= self.decrements[-1]
            and value < self.values[-2] + 10 * margin
        ):
            tolerance = np.inf  # even they have stopped improving
        self.decrements.append(decrement)
        self.near_top = decrement <= tolerance or decrement < 1e-6 * unit + 100 * rounding
        if decrement <= tolerance and escape is not None:  # a saddle or a minimum
            self.step = escape if score @ escape >= 0 else -escape
            self.floor, tolerance = value + margin, -np.inf
        return _point(x, value, self.step, decrement, tolerance, self.floor)

    def visit(self, trial: Array, _: Members, share: Array) -> Point | None:
        """Try a point. The derivatives cost far more than the value, so they wait for a gain."""
        if self.shortcut and self._is_creeping():
            return None
        length, reached = share[0], self._value(trial[0])
        if not reached > self.floor:
            return None
        if self.bold and (decrement := self.decrements[-1]) > 0.9:
            if length == 1 and reached - self.floor > 1.1 * decrement / 2:
                while length < 2**20 and (further := self._along(2 * length)) > reached + 1e-3:
                    length, reached = 2 * length, further
            elif length < 1:  # the first gain may lie far beyond the best one
                while (nearer := self._along(length / 2)) > reached:
                    length, reached = length / 2, nearer
        x = self._inside(self.x + length * self.step)
        if self.shortcut and len(self.values) % _PATIENCE == 0:
            x = self.shortcut(x, self._root())
            reached = self.surface.value(x)
        return self.survey(x, reached)

    def _is_creeping(self) -> bool:
        """Whether the steps keep promising and never gain, as beside a corner or an edge."""
        if len(self.values) <= _PATIENCE + 1:
            return False
        gain = self.values[-1] - self.values[-_PATIENCE - 1]
        return gain < 1e-3 * min(1, *self.decrements[-_PATIENCE:])

    def _root(self) -> Array:
        basis, at = self.parabola.sharpest(~self.held)
        scale, curvatures, axes = principal_axes(at.score, at.information)
        return basis @ (axes / np.sqrt(np.abs(curvatures).clip(1e-12)) / scale[:, None])

    def _along(self, length: float) -> float:
        return self._value(self.x + length * self.step)

    def _value(self, point: Array) -> float:
        point = self._inside(point)
        moved = np.isfinite(point).all() and (point != self.x).any()
        return self.surface.value(point) if moved else -np.inf

    def _inside(self, point: Array) -> Array:
        """Stop just short of a bound, where the function may be undefined."""
        if not self.bounded:
            return point
        x, most = self.x, 1 - 1e-6
        lowest, highest = x + most * (self.surface.low - x), x + most * (self.surface.high - x)
        return np.minimum(np.maximum(point, lowest), highest)


def _point(x: Array, value: float, step: Array, *numbers: float) -> Point:
    return Point(x[None], np.array([value]), step[None], *np.array(numbers)[:, None])


def _bounded_step(
    surface: Surface, x: Array, at: Parabola
) -> tuple[Array, float, Array | None, Mask]:
    """The Newton step, with parameters that press against a nearby bound sent towards it."""
    room = np.where(at.score > 0, surface.high, surface.low) - x
    overshoots = np.abs(at.score) > np.abs(room) * at.information.diagonal()
    held = np.isfinite(room) & overshoots & (at.score * room < 1e-3)
    if at.along is None and not held.any():
        step, way_out = newton_step(at.score, at.information)
        return step, float(at.score @ step), way_out, held
    basis, rest = at.sharpest(~held)
    step, way_out = newton_step(rest.score, rest.information)
    decrement = float(rest.score @ step + at.score[held] @ room[held])
    escape = None if way_out is None else basis @ way_out
    return np.where(held, room, basis @ step), decrement, escape, held
