"""Refits of the maximum of two exponentials, hundreds at a time."""

from dataclasses import dataclass

import numpy as np

from course_lib._base.checks import Array
from course_lib._inference.model import Refits
from course_lib._numerics.iteration import Members, Point, ascend


@dataclass
class _Rate(Point):
    information: Array  # in units of 1/λ²


def both_rates(start: Array, times: tuple[Array, Array], counts: tuple[Array, Array]) -> Refits:
    """Refit to the times with u = 1 and those with u = 0, each taken ``counts`` times."""
    found = [solve(start[j], times[j], counts[j], times[1 - j], counts[1 - j]) for j in (0, 1)]
    rates, se = np.transpose(found, (1, 2, 0))
    one_sided = int(np.isnan(rates).any(axis=1).sum())
    return Refits(rates, {"u was all 0 or all 1": one_sided} if one_sided else {}, se)


def solve(
    start: float, seen: Array, seen_count: Array, limits: Array, limit_count: Array
) -> tuple[Array, Array]:
    """One rate and its standard error for each row of counts; nan where no time is seen.

    With m seen times of sum S, and g(t) = t/(e^t − 1), EM's fixed point solves

        F(λ) = m + Σ g(λz) − λS = 0.

    F is convex and falling, so its tangents lead to the root from any start. No step need be
    refused, so the likelihood is never computed. About four steps do the work of twenty of EM.
    """
    m, total = seen_count.sum(axis=1), np.vecdot(seen_count, seen)
    m[m == 0] = np.nan

    def visit(x: Array, members: Members, _: object = None) -> _Rate:
        rows = slice(None) if len(members) == len(m) else members
        count, z = limit_count[rows], limits[rows] if limits.ndim == 2 else limits
        t = np.minimum(x * z, 300.0)  # g is nothing there, and e^t is finite
        g = t / np.expm1(t)
        residual = m[rows] + np.vecdot(count, g) - x[:, 0] * total[rows]
        t += g
        t *= g
        information = m[rows] + np.vecdot(count, t)
        share, zero = residual / (information - residual), np.zeros(len(members))
        return _Rate(
            x=x + zero[:, None],
            value=zero,
            change=x * share[:, None],
            decrement=share**2,
            tolerance=zero + 1e-14,
            floor=zero - np.inf,
            information=information,
        )

    end, _ = ascend(visit(np.array([[start]]), np.arange(len(m))), visit, max_steps=500)
    rate = np.where(end.usable & ~end.converged, np.inf, (end.x + end.change)[:, 0])
    return rate, rate / np.sqrt(end.information)
