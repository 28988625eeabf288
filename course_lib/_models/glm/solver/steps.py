"""Iteratively reweighted least squares, for a whole batch of data sets at once.

A single fit is a batch of one. Coefficients have shape (batch, p).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from course_lib._base.checks import Array, Mask
from course_lib._numerics.iteration import Members, Point, ascend

from ..responses import Responses
from .design import Design, inverse_cholesky

_TOLERANCE = 1e-16  # for the Newton decrement, as a share of one observation's deviance
_ROUNDING = 2e-15  # the relative error of a linear predictor or a mean
_MOST_PRODUCTS = 2**24  # numbers in the triple products that Firth's exact curvature needs


class Step(NamedTuple):
    """What one pass over the data reveals, for each member of the batch."""

    deviance: Array
    change: Array  # the proposed change in the coefficients
    decrement: Array  # the fall in deviance that the change should bring
    root: Array  # M, where M'M is the inverse of the information
    trace: Array  # of the information


Stepper = Callable[[Design, Responses, Array], Step]


@dataclass
class Iterate(Point):
    """A point whose value is minus the deviance, with the curvature that its step found."""

    root: Array
    trace: Array


class Run(NamedTuple):
    """Where the iteration ended, for each member of the batch."""

    last: Iterate
    path: list[Array]
    step: Stepper

    @property
    def beta(self) -> Array:
        return self.last.x

    @property
    def deviance(self) -> Array:
        return -self.last.value

    @property
    def converged(self) -> Mask:
        return self.last.converged


def scoring_step(design: Design, data: Responses, beta: Array) -> Step:
    """One step of Fisher scoring.

    Regressing the working response z = eta + (y - mu) / slope on X with weights
    W = slope**2 / variance gives beta + (X'WX)^-1 X'W(z - eta). Solving for the change, rather
    than for beta itself, lets each step repair the rounding error of the one before.
    """
    eta = design.times(beta)
    eta += data.offset
    deviance, row_scores, working_weights = data.terms(eta)  # row_scores is W(z - eta)
    root, trace = design.inverse_root(working_weights)
    return solved(deviance, design.gather(row_scores), root, trace)


def solved(deviance: Array, score: Array, root: Array, trace: Array) -> Step:
    """Multiply the score by the inverse of the information."""
    standardised = np.einsum("bij,bj->bi", root, score)
    change = np.einsum("bij,bi->bj", root, standardised)
    return Step(deviance, change, np.einsum("bi,bi->b", standardised, standardised), root, trace)


def margins(data: Responses) -> Callable[..., tuple[Any, Any]]:
    """A rule for the decrement that counts as zero, and the floor under minus the next deviance.

    It takes the deviance, the trace of the information, the squared length of the coefficients
    and the sum of the prior weights, for one data set or for a batch.
    """
    mean, offset = np.array(data.typical), float(data.offset.dot(data.offset))
    unit_weight, share = float(mean**2 / data.family.variance(mean)), _TOLERANCE / len(data.offset)

    def rule(deviance: Any, trace: Any, squares: Any, total: Any) -> tuple[Any, Any]:
        # The decrement that rounding alone can produce, which is all that a perfect fit has left.
        noise = _ROUNDING**2 * (unit_weight * total + trace * (squares + offset))
        size = abs(deviance)
        return share * size + noise, -deviance - (1e-13 * size + 2 * (size * noise) ** 0.5 + noise)

    return rule


def iterate(
    design: Design, data: Responses, start: Array, *, step: Stepper = scoring_step, limit: int = 30
) -> Run:
    """Try up to ``limit`` steps, halving any that makes a mean invalid or raises the deviance."""
    judge = margins(data)

    def survey(beta: Array, members: Responses) -> Iterate:
        deviance, change, decrement, root, trace = step(design, members, beta)
        terms = design.coefficients(beta) * design.lengths
        limits = judge(deviance, trace, np.vecdot(terms, terms), members.weights.sum(axis=1))
        return Iterate(beta, -deviance, change, decrement, *limits, root, trace)

    def visit(trial: Array, members: Members, _: Array) -> Iterate:
        there = survey(trial, data if len(members) == len(first.x) else data.members(members))
        there.value[~np.isfinite(there.decrement)] = np.nan  # no step could be taken from there
        return there

    first = survey(start, data)
    first.x = start + np.zeros_like(first.change)  # the batch may share its start
    return Run(*ascend(first, visit, max_trials=limit), step)


def best_run(
    design: Design, data: Responses, first: Array, step: Stepper, *, limit: int = 400
) -> Run:
    """Iterate from each start, and keep the earliest run that no other clearly beats."""
    runs = [iterate(design, data, beta[None], step=step, limit=limit) for beta in first]
    deviances = np.nan_to_num([run.deviance[0] for run in runs], nan=np.inf)
    tied = np.flatnonzero(deviances <= deviances.min() + 1e-10 * abs(deviances.min()))
    return max((runs[i] for i in tied), key=lambda run: bool(run.converged[0]))


def newton_step(design: Design, data: Responses, beta: Array) -> Step:
    """Scoring with the observed information, which converges quadratically under any link.

    A row's observed weight is minus the slope of its score. Taking that by a difference spares
    every family and link a further derivative, and affects the speed only, not the answer.
    """
    eta = design.times(beta) + data.offset
    deviance, row_scores, expected = data.terms(eta)
    room = data.room(eta)
    h = np.where(np.isfinite(room), 1e-3 * room, 1e-4)
    observed = (data.terms(eta - h)[1] - data.terms(eta + h)[1]) / ((eta + h) - (eta - h))
    observed = np.where(np.isfinite(observed), observed, expected)
    # Away from a maximum the observed information need not be positive definite.
    least = 1e-6 * np.minimum(expected, np.median(expected, axis=1, keepdims=True))
    root, trace = design.inverse_root(np.maximum(np.abs(observed), least))
    if (observed < 0).any():
        exact, pivots = inverse_cholesky(design.information(observed))
        root = np.where(np.all(pivots[:, :, None] > 0, axis=1, keepdims=True), exact, root)
    return solved(deviance, design.gather(row_scores), root, trace)


def firth_step(
    design: Design, data: Responses, beta: Array, *, whole: Design | None = None
) -> Step:
    """A Newton step on the penalised deviance.

    When some coefficients are held fixed, ``design`` has the free columns only, but the penalty
    is still that of the ``whole`` model matrix.
    """
    whole = design if whole is None else whole
    eta = design.times(beta) + data.offset
    deviance, row_scores, working_weights = data.terms(eta)
    root, _ = whole.inverse_root(working_weights)
    penalty = 2 * np.log(np.abs(np.einsum("bii->bi", root))).sum(axis=1)

    rows = whole.X @ root.mT
    leverage = working_weights * np.einsum("bij,bij->bi", rows, rows)
    mu = special.expit(eta)
    # The penalty acts like adding half of its leverage to each row's successes and failures.
    score = (row_scores + leverage * (0.5 - mu)) @ design.X
    root, trace = design.inverse_root(working_weights + leverage * mu * (1 - mu))

    # That picture ignores how the leverages move, and converges slowly in small samples. Use
    # the exact curvature wherever it is affordable and positive definite.
    if rows[0].size * design.X.shape[1] <= _MOST_PRODUCTS:
        curvature = design.information(working_weights - leverage * (0.5 - 3 * mu * (1 - mu)))
        tilted = (rows * (working_weights * (1 - 2 * mu))[:, :, None]).mT
        slopes = np.zeros((len(rows), design.X.shape[1], rows.shape[2] ** 2))
        for j, column in enumerate(design.X.T):
            slopes[:, j] = ((tilted * column) @ rows).reshape(len(rows), -1)
        exact, pivots = inverse_cholesky(curvature + slopes @ slopes.mT / 2)
        root = np.where(np.all(pivots[:, :, None] > 0, axis=1, keepdims=True), exact, root)
    return solved(deviance + penalty, score, root, trace)
