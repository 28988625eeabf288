"""Coefficients from which to start the iteration."""

import math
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
    weights, target = first_regression(data)
    root, trace = design.inverse_root(weights[None])
    usual = solved(trace, design.gather(target[None]), root, trace).change[0]

    both = np.array([usual, constant_mean(design, data)])
    if data.link in data.family._direct and np.isinf(data.valid_range).all():
        return both[np.isfinite(both).all(axis=1)]  # every finite eta is valid
    deviance = np.array([data.terms(design.times(b[None]) + data.offset)[0][0] for b in both])
    if np.isfinite(deviance).any():
        return both[np.isfinite(deviance)]
    return _deepest_point(design.X, data, float(data.link.function(np.array(data.typical))))


def first_regression(data: Responses) -> tuple[Array, Array]:
    """The working weights W at mu = y, nudged off the bounds, and W times the working response."""
    y, (low, high) = data.y[0], data.family.bounds
    gaps = np.minimum(y - low, high - y)
    nudge = min(gaps.min(where=gaps > 0, initial=np.inf), data.typical - low, high - data.typical)
    mu = np.minimum(np.maximum(y, low + nudge / 2), high - nudge / 2) if nudge < np.inf else y
    eta = data.link.function(mu)
    if not math.isfinite(eta.dot(eta)):
        eta = np.where(np.isfinite(eta), eta, data.link.function(np.array(data.typical)))
    scores, weights = data.plain_terms(y, eta)
    prior = data.weights[0]
    return weights * prior, (weights * (eta - data.offset) + scores) * prior


def constant_mean(design: Design, data: Responses) -> Array:
    """The least-squares fit of eta to its typical value. The columns must be orthonormal."""
    return design.gather(data.link.function(np.array(data.typical)) - data.offset)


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
    absorbed = design.gather(data.offset)
    offset = data.offset - design.times(absorbed)
    doublings = int(np.log2(max(np.abs(offset).max(), 1.0)))
    guess = before = (constant_mean(design, data) + absorbed)[None]
    for share in 2.0 ** np.arange(-doublings, 0):
        partial = replace(data, offset=share * offset)
        beta = iterate(design, partial, guess, step=newton_step, limit=100).beta
        guess, before = beta + 2 * (beta - before), beta
    return guess - absorbed
