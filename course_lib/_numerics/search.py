"""The search for a maximum between bounds, from a rough start or a good one."""

import numpy as np

from course_lib._base.checks import Array
from course_lib._base.errors import quietly
from course_lib._numerics.ascent import TOLERANCE, Climb, Parabola, climb, principal_axes
from course_lib._numerics.differences import MANY, rough_curvatures
from course_lib._numerics.functions import Function
from course_lib._numerics.quasi_newton import glide
from course_lib._numerics.surfaces import Objective
from course_lib._numerics.transforms import Bounds

ENDLESS = "the function rises without limit"
_CONFIRMING = 8  # Newton steps


def maximise(
    objective: Objective, start: Array, *, max_iterations: int = 200, tolerance: float = TOLERANCE
) -> Climb:
    """Maximise between bounds from a rough start.

    With many parameters a Hessian by differences is dear, so quasi-Newton steps go first, and
    Newton's method has only to confirm the top. If it cannot, it goes the whole way itself.
    """
    if _is_dear(objective) and max_iterations > _CONFIRMING:
        if run := _by_quasi_newton(objective, start, tolerance):
            return run
        objective.steps = None
    return _by_newton(objective, start, max_iterations, tolerance)


def _is_dear(objective: Objective) -> bool:
    return objective.information is None and objective.low.size >= MANY


@quietly
def _by_quasi_newton(objective: Objective, start: Array, tolerance: float) -> Climb | None:
    """Glide up on the unconstrained scale; None unless that ends on a well-measured peak."""
    bounds = Bounds(objective.low, objective.high)
    free = objective.unconstrained(bounds) if bounds.bounded.any() else objective
    if not np.isfinite(u := bounds.unconstrain(start)).all():
        return None
    scales = rough_curvatures(Function(free.f, "f", u)) ** -0.5
    if not np.isfinite(scales).all():
        return None
    end, root = glide(free, u, np.diag(scales), tolerance=tolerance)
    x, basis = bounds.constrain(end), bounds.slope(end)[:, None] * root
    if end is u or not (objective.holds(x) and np.isfinite(basis).all()):
        return None
    objective.size = max(objective.size, free.size)
    # Along the directions that BFGS has learnt, correlation costs no digits. But they would cross
    # a bound that is near, which on the unconstrained scale shows as a long standard error.
    is_clear = (np.linalg.norm(root[bounds.bounded], axis=1) < 0.5).all()
    surface, first = (objective.turned(x, basis), 0 * x) if is_clear else (objective, x)
    run = climb(surface, first, tolerance=tolerance, max_iterations=_CONFIRMING, bold=True)
    if run.failure or not _is_sharp(run.parabola.sharpest(~run.held)[1]):
        return None
    if is_clear:
        path = [x + basis @ u for u in run.path]
        run = run._replace(path=path, parabola=run.parabola.turned_back(basis))
    return run._replace(path=[start, *run.path])


def _is_sharp(at: Parabola) -> bool:
    """Whether every curvature is positive, and far greater than the error in measuring it."""
    scale, curvatures, _ = principal_axes(at.score, at.information)
    blur = np.max(at.error / scale / scale[:, None], initial=0)
    return bool(curvatures.min(initial=1) > 1e6 * blur)


def _by_newton(objective: Objective, start: Array, max_iterations: int, tolerance: float) -> Climb:
    """Take Newton steps, first on the unconstrained scale and then on the natural one.

    The logs and logits of the bounded parameters cross orders of magnitude in a few steps, but
    they put a bound infinitely far away.
    """
    bounds = Bounds(objective.low, objective.high)
    approach: list[Array] = []
    u = bounds.unconstrain(start)
    if bounds.bounded.any() and np.isfinite(u).all():
        rough = _long_climb(objective.unconstrained(bounds), u, 1e-4, max_iterations)
        *approach, start = [start, *map(bounds.constrain, rough.path[1:])]
    run = _long_climb(objective, start, tolerance, max_iterations - len(approach))
    failure = run.failure
    if _ran_away(objective, run.path[-1], run.values[-1]):
        failure = ENDLESS
    elif run.is_moving:
        failure = f"it was still moving after {max_iterations} iterations"
    return run._replace(path=approach + run.path, failure=failure)


def _long_climb(objective: Objective, x: Array, tolerance: float, steps: int) -> Climb:
    def shortcut(x: Array, root: Array) -> Array:
        return glide(objective, x, root, tolerance=max(tolerance, 1e-8), in_valley=True)[0]

    return climb(
        objective, x, tolerance=tolerance, max_iterations=steps, bold=True, shortcut=shortcut
    )


def _ran_away(objective: Objective, x: Array, top: float) -> bool:
    """Whether only the end of the floating-point numbers stopped the climb."""
    gap = np.where(x - objective.low < objective.high - x, x - objective.low, x - objective.high)
    jammed = np.abs(gap) < np.maximum(1e-150, 8 * np.spacing(np.abs(x)))
    return np.abs(x).max() > 1e150 or bool(
        jammed.any() and top - objective.value(x + np.where(jammed, 1e3 * gap, 0)) > 0.1
    )


def maximise_nearby(objective: Objective, start: Array) -> Climb:
    """Maximise from a start so good that plain Newton is nearly always enough."""
    if _is_dear(objective) and (quick := _by_quasi_newton(objective, start, 1e-10)):
        return quick
    run = climb(objective, start, tolerance=1e-10, max_iterations=8, bold=True)
    return maximise(objective, run.path[-1], tolerance=1e-10) if run.failure else run
