"""Coefficients from which to start the iteration."""

from dataclasses import replace

import numpy as np

from course_lib._base.checks import Array

from ..responses import Responses
from .design import Design
from .separation import minimise
from .steps import iterate, newton_step, solved


def starts(design: Design, data: Responses) -> Array:
    """Valid coefficients to start from, one set to a row, with the usual choice first.

    The usual choice regresses the working response at mu = y, nudged off the bounds. Nothing
    keeps that inside the valid region, so a constant mean stands behind it.
    """
    y, X = data.y[0], design.X
    level = data.link.function(np.array(data.typical))
    low, high = data.family.bounds
    gaps = np.minimum(y - low, high - y)
    nudge = min(gaps.min(where=gaps > 0, initial=np.inf), data.typical - low, high - data.typical)
    eta = data.link.function(
        np.where(y == low, y + nudge / 2, np.where(y == high, y - nudge / 2, y))
    )
    eta = np.where(np.isfinite(eta), eta, level)
    deviance, row_scores, working_weights = data.terms(eta[None])
    target = (working_weights * (eta - data.offset) + row_scores) @ X
    usual = solved(deviance, target, *design.inverse_root(working_weights)).change[0]

    both = np.array([usual, constant_mean(design, data)])
    if data.link in data.family._direct and np.isinf(data.valid_range).all():
        return both[np.isfinite(both).all(axis=1)]  # every finite eta is valid
    deviance = np.array([data.terms((X @ beta + data.offset)[None])[0][0] for beta in both])
    if np.isfinite(deviance).any():
        return both[np.isfinite(deviance)]
    return _deepest_point(X, data, float(level))


def constant_mean(design: Design, data: Responses) -> Array:
    """The least-squares fit of eta to its typical value. The columns must be orthonormal."""
    return (data.link.function(np.array(data.typical)) - data.offset) @ design.X


def _deepest_point(X: Array, data: Responses, level: float) -> Array:
    """Coefficients that keep every eta as far inside the valid range as ``level`` is, or nearly."""
    low, high = data.valid_range
    sides = [(sign, end) for sign, end in ((1, low), (-1, high)) if np.isfinite(end)]
    if not sides:
        return np.zeros((1, X.shape[1]))
    unit = float(data.room(np.array(level)))
    A = np.vstack([np.column_stack([sign * X, -np.ones(len(X))]) for sign, _ in sides])
    floor = np.concatenate([sign * (end - data.offset) / unit for sign, end in sides])
    depth = np.eye(1, A.shape[1], X.shape[1])
    best = minimise(-depth[0], np.vstack([-depth, A]), np.append(-1.0, floor))
    if best is None or best[-1] <= 1e-9:
        return np.zeros((0, X.shape[1]))
    return unit * best[None, :-1]


def by_degrees(design: Design, data: Responses) -> Array:
    """A start for an offset so large that nearly every weight underflows: bring it in gradually."""
    absorbed = data.offset @ design.X
    offset = data.offset - design.X @ absorbed
    doublings = int(np.log2(max(np.abs(offset).max(), 1.0)))
    guess = before = (constant_mean(design, data) + absorbed)[None]
    for share in 2.0 ** np.arange(-doublings, 0):
        partial = replace(data, offset=share * offset)
        beta = iterate(design, partial, guess, step=newton_step, limit=100).beta
        guess, before = beta + 2 * (beta - before), beta
    return guess - absorbed
