"""A user's function as a surface for Newton's method, with any missing derivatives supplied."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from course_lib._base.checks import Array, BoundPairs, Mask, as_array, as_bounds
from course_lib._base.errors import quietly
from course_lib._base.skipping import Unskipped
from course_lib._numerics.ascent import Parabola
from course_lib._numerics.differences import (
    MANY,
    differenced_gradient,
    first_derivatives,
    second_derivatives,
)
from course_lib._numerics.functions import Function
from course_lib._numerics.pairs import all_columns
from course_lib._numerics.transforms import Bounds
from course_lib._numerics.whitening import sharpen

VectorFunction = Callable[[Array], Array]


class Objective:
    """A function of a vector between bounds, with its gradient and information if they are known.

    The three functions return nan outside their domain.
    """

    def __init__(
        self,
        f: Callable[[Array], Any],
        gradient: VectorFunction | None,
        information: VectorFunction | None,
        low: Array,
        high: Array,
    ) -> None:
        self.f, self.gradient, self.information = f, gradient, information
        self.low, self.high = low, high
        self.size = 0.0  # the largest |f| seen
        self.noise = 0.0  # in its values, where that has been measured
        self.steps: Array | None = None  # from the last curvature seen: a guess at the next steps
        self._source: tuple[Objective, VectorFunction] | None = None
        self._latest: tuple[Array, float, Parabola] | None = None

    @quietly
    def value(self, x: Array) -> float:
        value = np.asarray(self.f(x)).item()
        if not abs(value) < np.inf:
            return -np.inf
        self.size = max(self.size, abs(value))
        return value

    @quietly
    def slope(self, x: Array) -> Array:
        if self.gradient is not None:
            return self.gradient(x).ravel()
        return first_derivatives(Function(self.f, "f", x), (self.low, self.high), self.steps).value[
            0
        ]

    @quietly
    def parabola(self, x: Array) -> Parabola:
        if self.information is not None or x.size < 2:
            return self._measure(x)
        if self._latest and x.size >= MANY:
            where, height, found = self._latest
            move = x - where
            # So short a move changes the curvature by less than the error in measuring it.
            if 0 < move @ found.information @ move < 1e-21 * x.size * max(height, 100):
                return found.moved(move)
        room = np.minimum(x - self.low, self.high - x)
        found = sharpen(self._measure(x), room, partial(self._along, x))
        self._latest = x, abs(self.value(x)), found
        return found

    def noise_along(self, x: Array, step: Array) -> float:
        """The scatter of the function over a few steps so short that its shape cannot show."""
        fourths = np.abs(np.diff([self.inside(x + k * step) for k in range(1, 11)], 4))
        return float(np.median(fourths)) / 4 if np.isfinite(fourths).all() else 0.0

    def inside(self, x: Array) -> float:
        """The value at a point that may lie beyond the bounds."""
        return self.value(x) if self.holds(x) else -np.inf

    def values(self, points: Array) -> Array:
        """The values at the rows of a matrix; not finite if any of them is beyond the bounds."""
        if self._source:
            source, to_source = self._source
            return source.values(to_source(points))
        if not self.holds(points):
            return np.full(len(points), np.nan)
        return np.array([self.f(x) for x in points]).ravel()

    def turned(self, x: Array, basis: Array) -> "Objective":
        """The function of u at x + basis u, where a column is about one standard error long."""
        gradient = self.gradient

        def score(u: Array) -> Array:
            assert gradient is not None
            point = x + basis @ u
            return gradient(point).ravel() @ basis if self.holds(point) else u * np.nan

        turned = self._through(lambda u: x + u @ basis.T, score if gradient else None, None)
        turned.size, turned.steps = self.size, np.full(x.size, np.sqrt(min(1, self.size)))
        # Rounding x + basis u adds to the noise, and at u = 0 the differences could not guess that.
        turned.noise = max(self.noise, self.noise_along(x, 1e-5 * basis.sum(axis=1)))
        return turned

    def _along(self, x: Array, basis: Array) -> Parabola:
        return self.turned(x, basis)._measure(np.zeros(x.size))

    def _through(
        self,
        change: VectorFunction,
        gradient: VectorFunction | None,
        information: VectorFunction | None,
    ) -> "Objective":
        """The function of unbounded parameters, which ``change`` turns into this one's."""

        def value(u: Array) -> Any:
            point = change(u)
            return self.f(point) if self.holds(point) else np.array(np.nan)

        endless = np.full(self.low.size, np.inf)
        changed = Objective(value, gradient, information, -endless, endless)
        changed._source = self, change
        return changed

    def holds(self, x: Array) -> bool:
        """Whether a point lies strictly between the bounds."""
        return bool(((self.low < x) & (x < self.high)).all())

    def _measure(self, x: Array) -> Parabola:
        box, shape = (self.low, self.high), (x.size, x.size)
        score = None if self.gradient is None else self.gradient(x).ravel()
        if score is not None and not np.isfinite(score).all():
            return Parabola(score, np.full(shape, np.nan))
        if self.information is not None:
            score = self.slope(x) if score is None else score
            found = Parabola(score, self.information(x).reshape(shape))
        elif self.gradient is not None and score is not None:
            found = self._from_gradient(self.gradient, x, score)
        else:
            score, hessian = second_derivatives(
                Function(self.f, "f", x), box, self.steps, self.noise, climbing=self.values
            )
            found = Parabola(score, -hessian.value, hessian.error)
        self.steps = np.sqrt(min(1, self.size) / np.abs(found.information.diagonal()))
        return found

    def _from_gradient(self, gradient: VectorFunction, x: Array, score: Array) -> Parabola:
        box, steps, found = (self.low, self.high), self.steps, None
        if x.size >= MANY and steps is not None and self.holds(x + np.outer([-1, 1], steps)):
            found = all_columns(lambda point: gradient(point).ravel(), x, steps)
        hessian, error = (
            found or differenced_gradient(Function(gradient, "gradient", x), box, steps)[:2]
        )
        return Parabola(score, -hessian, error)

    def unconstrained(self, bounds: Bounds) -> "Objective":
        """The same function of the logs and logits of the bounded parameters."""
        gradient, information = self.gradient, self.information

        def score(u: Array) -> Array:
            assert gradient is not None
            return gradient(bounds.constrain(u)).ravel() * bounds.slope(u)

        def curvature(u: Array) -> Array:
            assert information is not None
            slope = bounds.slope(u)
            stretched = information(bounds.constrain(u)) * slope * slope[:, None]
            return stretched - np.diag(score(u) * bounds.log_jacobian_gradient(u))

        return self._through(
            bounds.constrain,
            score if gradient else None,
            curvature if gradient and information else None,
        )

    def negated(self) -> "Objective":
        """The function upside down."""

        def minus(f: Any) -> Any:
            return f and (lambda x: -f(x))

        return Objective(
            minus(self.f), minus(self.gradient), minus(self.information), self.low, self.high
        )

    def holding(self, held: int | Mask, values: float | Array) -> "Objective":
        """The function of the other parameters, with one or some of them held at ``values``."""
        f, gradient, information = self.f, self.gradient, self.information
        rest, fixed = np.delete(np.arange(self.low.size), held), np.empty(self.low.size)
        fixed[held] = values

        def whole(x: Array) -> Array:
            point = fixed.copy()
            point[rest] = x
            return point

        return Objective(
            lambda x: f(whole(x)),
            (lambda x: gradient(whole(x))[rest]) if gradient else None,
            (lambda x: information(whole(x))[rest][:, rest]) if information else None,
            self.low[rest],
            self.high[rest],
        )


def checked_objective(
    f: Callable[[Any], Any],
    name: str,
    start: Any,
    bounds: BoundPairs,
    gradient: Callable[[Any], Any] | None,
    information: Callable[[Any], Any] | None,
) -> tuple[Objective, Array]:
    """Check a user's functions at ``start``; return the objective, and the start as an array."""
    point = as_array(start, "start", ndim=(0, 1))
    low, high = as_bounds(bounds, point)
    x = point.ravel()
    function = Function(Unskipped(f, name), name, point)
    function.number(x, "start")
    score = curvature = None
    if gradient is not None:
        score = Function(Unskipped(gradient, "gradient"), "gradient", point)
        score.shaped(x, x.shape, "start")
    if information is not None:
        curvature = Function(information, "information", point)
        curvature.shaped(x, x.shape * 2, "start")
    trials = (None if wrapped is None else wrapped.trial for wrapped in (score, curvature))
    return Objective(function.trial, next(trials), next(trials), low, high), point
