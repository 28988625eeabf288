"""Separation: directions in which the likelihood rises for ever.

Let s be +1 for a response that is fitted best by eta = +inf, and -1 for one fitted best by -inf.
The data are separated if some direction d has s x'd >= 0 on those rows, x'd = 0 on all others,
and s x'd > 0 somewhere. Rows where it is positive are fitted perfectly in the limit. The other
rows are then an ordinary data set, and fix every coefficient that stays finite.
"""

from typing import Any

import numpy as np
import scipy

from course_lib._base.checks import Array, Mask

from ..responses import Responses
from .basis import basis_of
from .design import Design
from .matrix import Matrix
from .steps import Run

SLACK = 1e-9  # how far a constraint, scaled to unit length, may be broken


def certified_finite(run: Run) -> Mask:
    """A proof, at no cost, that a converged fit in an orthonormal basis is not separated.

    Along a separating direction every row pulls the same way, so the score cannot vanish unless
    the information does: the decrement is at least the smallest eigenvalue of the information,
    divided by the square of the largest ratio of a row's weight to its score. That ratio is at
    most 1 for canonical links, and below 1000 for the others.
    """
    largest_variance = np.einsum("bij,bij->b", run.last.root, run.last.root)
    return run.converged & rules_out_separation(run.last.tolerance, largest_variance)


def rules_out_separation(decrement: Any, largest_variance: Any) -> Any:
    """The inequality behind `certified_finite`, for upper bounds on these two."""
    return decrement * largest_variance < 1e-7


def drifting(design: Design, data: Responses, run: Run) -> Mask:
    """Whether the deviance has stopped falling only because some mean is running off to a limit.

    The linear predictor of such a row can move a long way without the deviance noticing.
    """
    room = data.room(design.times(run.beta) + data.offset)
    variances = design.variances(run.last.root)
    play = np.sqrt(run.last.tolerance[:, None] * variances) / np.where(np.isfinite(room), room, 1.0)
    return np.any((play > 0.03) & (data.weights > 0), axis=1)


def certified_separated(X: Array, signs: Array, used: Mask, directions: Array) -> Mask:
    """Whether each direction, such as the last step of a fit that ran away, separates its data.

    X has rows of unit length; ``signs`` and ``used`` have a row for each direction.
    """
    moves = np.where(used, directions @ X.T, 0.0)
    gains = np.where(signs == 0, -np.abs(moves), signs * moves)
    best = gains.max(axis=1)
    return (best > 0) & (gains.min(axis=1) >= -SLACK * best)


def separated_rows(X: Matrix, signs: Array, candidates: Mask, among: Mask) -> Mask:
    """The largest set of candidate rows that one direction separates, holding the others still."""
    found = np.zeros(len(X), dtype=bool)
    if not candidates.any():
        return found
    free = basis_of(X[~candidates], among=among).outside(X[candidates])
    left = np.flatnonzero(candidates)[free.any(axis=1)]
    if len(left) == 0:
        return found
    A, _ = balanced(signs[left, None] * free[free.any(axis=1)])
    # A solution may leave at zero some rows that another would move. Rows already found need
    # no more protection, since enough of the earlier direction restores them.
    while len(left):
        direction = minimise(-A.mean(axis=0), A, np.zeros(len(A)), box=1.0)
        if direction is None or not (moved := A @ direction > 100 * SLACK).any():
            break
        found[left[moved]] = True
        left, A = left[~moved], A[~moved]
    return found


def escape_route(cone: Array) -> Array:
    """The direction that makes every entry of ``cone @ d`` positive by the widest margin."""
    A, T = balanced(cone)
    direction = widest_direction(A)
    # Only rows within rounding of a tie can make the programme fail, and they carry no vote.
    return T @ (A.mean(axis=0) if direction is None else direction)


def fixed_signs(cone: Array, escape: Array, moves: Array, most: int | None = None) -> Mask:
    """For each row m of ``moves``, whether m'd has one sign for every d with ``cone @ d > 0``.

    If not, then m'd can be zero too, and any finite value of that quantity fits equally well.
    Only the ``most`` distinct rows that are nearest to zero along ``escape`` are examined.
    """
    A, T = balanced(cone)
    targets, where = np.unique(unit_rows(np.nan_to_num(moves) @ T), axis=0, return_inverse=True)
    margins, fixed = targets @ np.linalg.lstsq(T, escape)[0], np.ones(len(targets), dtype=bool)
    for i in np.argsort(np.where(targets.any(axis=1), np.abs(margins), np.inf))[:most]:
        # By Farkas's lemma the sign is fixed just when m is a non-negative mixture of the rows.
        distance = scipy.optimize.nnls(A.T, np.copysign(1, margins[i]) * targets[i])[1]
        fixed[i] = distance < 100 * SLACK
    return fixed[where.ravel()]


# The linear programmes behind all this.


def minimise(cost: Array, A: Array, floor: Array, *, box: float | None = None) -> Array | None:
    """Minimise ``cost @ d`` subject to ``A @ d >= floor`` and ``|d| <= box``; None if impossible.

    Few of the rows matter at the solution. So start with some, and add those that the answer
    breaks until it breaks none: a million rows then cost a few small programmes.
    """
    batch = 100 + 10 * A.shape[1]
    used = np.zeros(len(A), dtype=bool)
    used[:: len(A) // batch + 1] = True
    while True:
        result = scipy.optimize.linprog(
            cost,
            A_ub=-A[used],
            b_ub=-floor[used],
            bounds=(None, None) if box is None else (-box, box),
            options={"primal_feasibility_tolerance": SLACK / 10},
        )
        if not result.success:
            return None
        shortfall = np.where(used, 0.0, floor - A @ result.x)
        broken = np.flatnonzero(shortfall > SLACK)
        if len(broken) == 0:
            return result.x
        used[broken[np.argsort(-shortfall[broken])[:batch]]] = True


def balanced(A: Array) -> tuple[Array, Array]:
    """Rows of ``A @ T`` at unit length, and T, chosen so that they point every way they can.

    Neither change alters which signs ``A @ d`` can take, but together they stop a covariate's
    units, or one wild row, from hiding the other rows inside the solver's tolerance.
    """
    sizes = [np.median(np.abs(column[column != 0])) if column.any() else 1.0 for column in A.T]
    scaled = unit_rows(A / sizes)
    basis = basis_of(scaled)
    return unit_rows(basis.apply(scaled)), basis.to_params / np.reshape(sizes, (-1, 1))


def unit_rows(A: Array) -> Array:
    """Each row divided by its length, unless it is zero."""
    lengths = np.linalg.norm(A, axis=1, keepdims=True)
    return A / np.where(lengths > 0, lengths, 1.0)


def widest_direction(A: Array) -> Array | None:
    """The d in the unit box whose smallest ``A @ d`` is largest, if that is positive."""
    if A.shape[1] == 0:
        return None
    cost = np.append(np.zeros(A.shape[1]), -1.0)
    best = minimise(cost, np.column_stack([A, -np.ones(len(A))]), np.zeros(len(A)), box=1.0)
    return best[:-1] if best is not None and best[-1] > SLACK else None
