"""Quasi-Newton steps, which learn the curvature from the gradients that they meet.

A Hessian by differences costs at least 2p² values of the function, and a step here from p to 4p.
That pays when there are many parameters, and in a long, bent valley, which needs many short steps.

Slopes are measured along the columns of a matrix ``root``, where root rootᵀ is the current guess
at the inverse information. Along them the guess is the identity matrix, so neither units nor
correlation matter, and the step is the slope itself.
"""

import numpy as np

from course_lib._base.checks import Array
from course_lib._base.errors import quietly
from course_lib._numerics.steps import EPSILON
from course_lib._numerics.surfaces import Objective

# Difference formulas, from cheap to exact: the step, the multiples of it, and their weights.
_FORMULAS = [
    (3e-8, [1], [1.0]),
    (3e-6, [1, -1], [1 / 2, -1 / 2]),
    (2e-4, [1, -1, 2, -2], [2 / 3, -2 / 3, -1 / 12, 1 / 12]),
]
_BEST = len(_FORMULAS) - 1


@quietly
def glide(
    objective: Objective, x: Array, root: Array, *, tolerance: float, in_valley: bool = False
) -> tuple[Array, Array]:
    """Take BFGS steps from ``x`` until slope · slope falls to ``tolerance`` or to rounding error.

    The slopes come from the cheapest difference formula that is still good enough. If the steps
    gain slowly, a rough Hessian replaces the guess; but ``in_valley``, Newton's method has already
    failed to do better. Returns the last point, or ``x`` itself if it gained nothing, and the root.
    """
    start, lowest = x, (height := objective.value(x))
    formula = _BEST if objective.gradient is not None else 1 if in_valley else 0
    steps = 100 * x.size if in_valley else 100 + 10 * x.size
    slope, idle = _slopes(objective, x, height, root, formula), 0
    patience, promised = max(4, x.size // 6), slope @ slope
    for count in range(1, steps):
        if count % patience == 0 and not in_valley:
            if slope @ slope > 1e-5 * promised:  # it would be cheaper to measure than to learn
                root = root @ _rough_root(objective, x, height, root)
                slope = _slopes(objective, x, height, root, formula)
            promised = slope @ slope
        promise, size = float(slope @ slope), _size(objective, height)
        error = 2 * EPSILON * np.sqrt(size * x.size) / _FORMULAS[formula][0]  # of the slope
        if not tolerance < promise < np.inf or idle == 3:
            break
        unseen = 1e3 * EPSILON * size  # a gain that only the slopes can see
        if promise < (error * (1 / 4 if formula == _BEST else 30)) ** 2:
            length, reached = 0.0, -np.inf
        elif promise < unseen:
            length, reached = 1.0, objective.inside(x + root @ slope)
        else:
            length, reached = _best_length(objective, x, height, root @ slope, promise)

        if reached > height - unseen * (promise < unseen):
            step = length * slope
            x, height, before = x + root @ step, reached, slope
            slope = _slopes(objective, x, height, root, formula)
            idle += promise < min(unseen, float(slope @ slope))
            root, slope = _learn(root, step, before, slope)
        elif formula < _BEST:
            formula += 1
            slope = _slopes(objective, x, height, root, formula)
        else:
            break
    # Towards a maximum at infinity, the steps can end among peaks that are only rounding error.
    return x if height - lowest > 1e3 * objective.noise_along(x, 1e-13 * x) else start, root


def _learn(root: Array, step: Array, before: Array, slope: Array) -> tuple[Array, Array]:
    """BFGS in its product form: turn the directions so that the guess fits the last step."""
    if not (bend := step @ (before - slope)) > 0:
        return root, slope
    change = step / np.sqrt(bend * (step @ step)) - (before - slope) / bend
    return root + np.outer(root @ step, change), slope + change * (step @ slope)


def _rough_root(objective: Objective, x: Array, height: float, root: Array) -> Array:
    """A root of the inverse information along ``root``, from one value for each pair of columns."""
    h = 1e-4 * np.sqrt(_size(objective, height))
    sides = h * root.T
    ahead, behind = (objective.values(x + way) - height for way in (sides, -sides))
    bends = np.diag(ahead + behind)
    for i in range(1, len(sides)):
        bends[i, :i] = objective.values(x + sides[i] + sides[:i]) - height - ahead[i] - ahead[:i]
    if not np.isfinite(bends).all():
        return np.eye(len(sides))
    curvatures, axes = np.linalg.eigh(bends / h**2)
    return axes / np.sqrt(np.abs(curvatures).clip(1e-6)) @ axes.T


def _size(objective: Objective, height: float) -> float:
    """The size of f, which sets its rounding error. A value near 0 may be a difference."""
    return max(abs(height), min(objective.size, 1))


def _slopes(objective: Objective, x: Array, height: float, root: Array, formula: int) -> Array:
    if objective.gradient is not None:
        return objective.gradient(x).ravel() @ root
    share, multiples, weights = _FORMULAS[formula]
    h = share * np.sqrt(_size(objective, height))
    rises = [objective.values(x + k * h * root.T) - height for k in multiples]
    return np.dot(weights, rises) / h


def _best_length(
    objective: Objective, x: Array, height: float, step: Array, promise: float
) -> tuple[float, float]:
    """A good multiple of the step, and the height there. ``promise`` is the slope along it."""
    length, reached = 1.0, objective.inside(x + step)
    if reached > height + 0.6 * promise:  # it bends less than we thought
        while (
            length < 2**20 and (further := objective.inside(x + 2 * length * step)) > reached + 1e-6
        ):
            length, reached = 2 * length, further
    while not reached > height + 0.1 * length * promise and length > 1e-12:
        shortfall = 1 + (height - reached) / (promise * length)
        length *= max(0.1, 0.5 / max(shortfall, 1))  # to the top of a parabola
        reached = objective.inside(x + length * step)
    return length, reached
