"""The profile log-likelihood, and the ends of the interval that it gives."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, stats

from course_lib._base.checks import Array

from ._curvature import newton


def profile(
    loglik: Callable,
    score: Callable,
    information: Callable,
    start: ArrayLike,
    j: int,
    psi: float,
) -> float:
    """Return the highest log-likelihood with parameter ``j`` held at ``psi``.

    The plain form of :meth:`course_lib.LikelihoodFit.profile`.

    Parameters
    ----------
    loglik, score, information : callable
        Functions of the whole vector of parameters. The last two return NumPy arrays.
    start : array_like
        A whole vector of parameters, from which :func:`newton` refits the others.
    j : int
        The position of the parameter to hold, counted from 0.
    psi : float
        The value at which to hold it.

    Returns
    -------
    float
        The profile log-likelihood at ``psi``.

    Raises
    ------
    ConvergenceError
        If the refit finds no maximum.

    Examples
    --------
    >>> A = np.array([[2.0, 1.0], [1.0, 1.0]])
    >>> profile(lambda t: -t @ A @ t / 2, lambda t: -A @ t, lambda t: A, [0, 0], 0, 3.0)
    -4.5
    """
    theta = np.array(start, dtype=float, ndmin=1)
    theta[j] = psi
    free = np.delete(np.arange(len(theta)), j)  # the nuisance parameters

    def whole(lam: Array) -> Array:
        theta[free] = lam
        return theta.copy()

    path = newton(
        lambda lam: loglik(whole(lam)),
        lambda lam: score(whole(lam))[free],
        lambda lam: information(whole(lam))[np.ix_(free, free)],
        theta[free],
    )
    return float(loglik(whole(path[-1])))


def profile_limit(
    profile_loglik: Callable, top: float, inside: float, outside: float, *, level: float = 0.95
) -> float:
    """Return the end of a profile interval that lies between two values.

    The plain form of a fit's ``interval(method="profile")``.

    Parameters
    ----------
    profile_loglik : callable
        The profile log-likelihood, as a function of the one parameter: see :func:`profile`.
    top : float
        The highest log-likelihood, or its least upper bound if the estimate is infinite.
    inside, outside : float
        A value within the interval, such as the estimate, and one beyond the end that is wanted.
    level : float
        The level of the two-sided interval.

    Returns
    -------
    float
        The value at which twice the fall from ``top`` equals the χ² cut-off.

    Raises
    ------
    ValueError
        If the two values are both inside the interval, or both outside it.

    Examples
    --------
    A parabola gives back the Wald limit:

    >>> round(profile_limit(lambda psi: -(psi**2) / 2, 0.0, inside=0, outside=5), 4)
    1.96
    """
    cutoff = stats.chi2.ppf(level, 1)

    def excess(psi: float) -> float:
        return 2 * (top - profile_loglik(psi)) - cutoff

    accuracy = 1e-12 * abs(outside - inside)  # whatever the units of psi
    return optimize.brentq(excess, inside, outside, xtol=accuracy)
