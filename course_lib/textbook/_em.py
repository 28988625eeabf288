"""Repeat an EM update until little distance remains, step by step or in jumps."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from course_lib._base.checks import Array
from course_lib._base.errors import ConvergenceError


def em(
    update: Callable,
    start: ArrayLike,
    *,
    tolerance: float = 1e-8,
    max_iterations: int = 100_000,
) -> Array:
    """Repeat an EM update, and stop on the estimated distance to its fixed point.

    The plain form of :func:`course_lib.em`. It never sees the log-likelihood, so it cannot tell
    a peak from another fixed point, or a right update from a wrong one.

    Parameters
    ----------
    update : callable
        One E-step and one M-step: takes a vector of parameters and returns the next.
    start : array_like
        The first iterate.
    tolerance : float
        Stop when d / (1 − ρ) is at most this fraction of each parameter, where d is the last step
        and ρ is the ratio of its length to that of the step before.
    max_iterations : int
        The most steps to take.

    Returns
    -------
    ndarray
        The iterates, one to a row. The last is the estimate.

    Raises
    ------
    ConvergenceError
        If the iterations run out.

    Examples
    --------
    The genetic linkage counts (125, 18, 20, 34):

    >>> def update(theta):
    ...     v = 125 * theta / (2 + theta)
    ...     return (v + 34) / (v + 72)
    >>> em(update, 0.5)[-1].round(7)
    array([0.6268215])
    """
    path, previous = [np.array(start, dtype=float, ndmin=1)], np.inf
    for _ in range(max_iterations):
        theta = np.array(update(path[-1].copy()), ndmin=1)
        d = theta - path[-1]
        path.append(theta)
        length = float(np.linalg.norm(d))
        rho, previous = length / previous, length
        if length == 0 or np.all(abs(d) <= (1 - rho) * tolerance * abs(theta)):
            return np.array(path)
    raise ConvergenceError("The iterations ran out before EM settled.", path)


def squarem(
    update: Callable,
    start: ArrayLike,
    *,
    loglik: Callable,
    valid: Callable,
    tolerance: float = 1e-8,
    max_iterations: int = 10_000,
) -> tuple[Array, int]:
    """Speed EM up by cycles of two steps, a jump along them, and a third step to settle.

    The plain form of :func:`course_lib.em` with ``accelerate=True``.

    Parameters
    ----------
    update, start
        As for :func:`em`.
    loglik : callable
        The log-likelihood of the observed data. A jump that ends lower than one plain step would
        have done is discarded.
    valid : callable
        Whether a vector of parameters is inside the parameter space. A jump outside is discarded.
    tolerance : float
        Stop when the stride times the first step of a cycle, which estimates the distance that
        remains, is at most this fraction of each parameter.
    max_iterations : int
        The most cycles to make.

    Returns
    -------
    theta : ndarray
        The estimate.
    cycles : int
        The number of cycles, each of which called ``update`` at most three times.

    Raises
    ------
    ConvergenceError
        If the cycles run out.

    Examples
    --------
    The genetic linkage counts (125, 18, 20, 34):

    >>> def update(theta):
    ...     v = 125 * theta / (2 + theta)
    ...     return (v + 34) / (v + 72)
    >>> def loglik(theta):
    ...     return 125 * np.log(2 + theta) + 38 * np.log(1 - theta) + 34 * np.log(theta)
    >>> theta, cycles = squarem(update, 0.5, loglik=loglik, valid=lambda theta: 0 < theta < 1)
    >>> theta.round(7), cycles
    (array([0.6268215]), 3)
    """
    theta = np.array(start, dtype=float, ndmin=1)
    for cycle in range(1, max_iterations + 1):
        first = np.array(update(theta.copy()), ndmin=1)
        second = np.array(update(first.copy()), ndmin=1)
        d, b = first - theta, second - 2 * first + theta
        s = np.maximum(np.linalg.norm(d) / np.linalg.norm(b), 1) if b.any() else 1
        if np.all(s * abs(d) <= tolerance * abs(theta)):
            return second, cycle
        jump = theta + 2 * s * d + s**2 * b
        landing = np.array(update(jump), ndmin=1) if valid(jump) else second
        theta = landing if loglik(landing) >= loglik(first) else second
    raise ConvergenceError("The cycles ran out before SQUAREM settled.")
