"""Refit one model to a batch of resamples, and say why any of them fails."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from course_lib._base.checks import Array, Mask
from course_lib._base.errors import quietly

from ..responses import Responses
from .basis import basis_of
from .boundary import barrier, near_edge
from .design import inverse_cholesky
from .implicit import Implicit, design_of
from .separation import balanced, certified_finite, certified_separated, drifting
from .single import NoValidMeanError, solve
from .solution import Solution
from .starts import constant_mean, starts
from .steps import Run, firth_step, iterate, newton_step, scoring_step

FITTED, SEPARATED, DEFICIENT, UNCONVERGED, INVALID, UNDECIDED = range(6)
REASONS = {
    SEPARATED: "separated",
    DEFICIENT: "lost a factor level or a column",
    UNCONVERGED: "did not converge",
    INVALID: "a simulated response was out of range",
}


class Refitter:
    """What all the resamples of a fit share."""

    def __init__(self, original: Solution) -> None:
        self.original, self.firth = original, original.firth
        self.design = design_of(original.X, original.basis)

    @quietly
    def refit(self, *, y: Array | None = None, counts: Array | None = None) -> tuple[Array, ...]:
        """Coefficients, standard errors and outcomes for new responses, or for counts of rows.

        Drawing a row twice is the same as doubling its weight, so every resample has the same
        model matrix. The few that the batch cannot settle are fitted one at a time.
        """
        data = self.original.responses
        if counts is not None:
            unweighted = np.all(data.weights == 1)
            data = replace(data, weights=counts if unweighted else counts * data.weights)
        data = data if y is None else replace(data, y=y)
        run, settled = self._iterate(data)
        outcome = np.where(settled, FITTED, UNDECIDED)
        if not settled.all():
            outcome[~settled] = self._diagnose(data.members(~settled), run.last.change[~settled])

        to_params = self.original.basis.to_params
        params = (run.beta + run.last.change) @ to_params.T
        factor = np.tensordot(run.last.root, to_params, axes=(2, 1))
        se = np.sqrt(np.einsum("bij,bij->bj", factor, factor) * self._dispersion(data, run))
        for b in np.flatnonzero(outcome == UNDECIDED):
            copies = np.ones(len(data.offset)) if counts is None else counts[b]
            outcome[b], params[b], se[b] = self._alone(data.y[b % len(data.y)], copies)
        lost = (outcome != FITTED)[:, None] | ~self.original.whole.kept
        params[lost] = se[lost] = np.nan
        return params, se, outcome

    def _iterate(self, data: Responses) -> tuple[Run, Mask]:
        """Start every resample from the estimate, and say which surely reached their maximum."""
        design, start = self.design, self.original.beta[None]
        if self.firth:
            run = iterate(design, data, start, step=firth_step, limit=100)
        elif data.link is data.family.link:
            run = iterate(design, data, start)
        else:
            run = iterate(design, data, start, step=newton_step)
        trusted = ~near_edge(design, data, run.beta)
        if _has_edge(data) and len(stuck := np.flatnonzero(~(trusted & run.converged))):
            cautious = starts(design, self.original.responses)[-1:]
            run.last.put(stuck, barrier(design, data.members(stuck), cautious)[0].last)
            trusted[stuck] = True
        elif not data.one_peak:
            # There may be several peaks. Trust the batch only if a cold start finds the same one.
            cold = iterate(design, data, constant_mean(design, data)[None], limit=10)
            other = iterate(design, data, cold.beta, step=newton_step).deviance
            trusted &= ~(np.abs(other - run.deviance) > 1e-8 * np.abs(run.deviance))
            trusted &= ~drifting(design, data, run)
        if run.step is not scoring_step:  # standard errors come from the expected information
            run.last.root = scoring_step(design, data, run.beta).root
        trusted &= certified_finite(run) if _can_escape(data) else run.converged
        return run, trusted & ~self._may_lack_rank(data, run)

    def _may_lack_rank(self, data: Responses, run: Run) -> Mask:
        """A resample without full rank can seem to converge, along a direction made of rounding."""
        doubtful = ~(np.einsum("bij,bij->b", run.last.root, run.last.root) * run.last.trace < 1e10)
        if doubtful.any() and _has_edge(data):  # a boundary makes the information huge too
            doubtful[doubtful] = self._lost_rank(_used(data.members(doubtful), doubtful.sum()))
        return doubtful

    def _diagnose(self, data: Responses, last_steps: Array) -> NDArray[np.int_]:
        """Name the failures that can be proved without a fit of their own."""
        outcome, used = np.full(len(last_steps), UNDECIDED), _used(data, len(last_steps))
        if not self.firth and _can_escape(data) and not isinstance(self.design, Implicit):
            rows, to_basis = balanced(self.design.X)
            directions = last_steps @ np.linalg.pinv(to_basis).T
            outcome[certified_separated(rows, data.escapes, used, directions)] = SEPARATED
        outcome[self._lost_rank(used)] = DEFICIENT
        return outcome

    def _lost_rank(self, used: Mask) -> Mask:
        """Resamples whose distinct rows, being too few or lacking a level, fix too little."""
        lost = np.zeros(len(used), dtype=bool)
        X, kept = self.original.X, self.original.whole.kept
        _, pivots = inverse_cholesky(self.design.information(used.astype(float)))
        suspects = np.flatnonzero(~(pivots > 1e-10).all(axis=1))
        lost[suspects] = (used[suspects].astype(float) @ abs(X[:, kept]) == 0).any(axis=1)
        for b in suspects[~lost[suspects]]:
            lost[b] = basis_of(X[used[b]], among=kept).rank < kept.sum()
        return lost

    def _dispersion(self, data: Responses, run: Run) -> Array | float:
        if data.family.dispersion is not None:
            return data.family.dispersion
        mu = data.link.inverse(self.design.times(run.beta + run.last.change) + data.offset)
        squares = data.weights * (data.y - mu) ** 2 / data.family.variance(mu)
        total = np.where((data.weights > 0) & (data.y != mu), squares, 0.0).sum(axis=1)
        return total[:, None] / (mu.shape[1] - self.original.whole.rank)

    def _alone(self, y: Array, copies: Array) -> tuple[int, Array | float, Array | float]:
        rows, data = copies > 0, self.original.responses
        if not np.all(data.family.deviance(y, y) == 0):
            return INVALID, np.nan, np.nan
        data = replace(data, y=y[None], weights=data.weights * copies).rows(rows)
        kept = self.original.whole.kept
        try:
            solution = solve(self.original.X[rows][:, kept], data, firth=self.firth)
        except NoValidMeanError:
            return UNCONVERGED, np.nan, np.nan
        if solution.whole.rank < self.original.whole.rank:
            return DEFICIENT, np.nan, np.nan
        if solution.separated.any() or not solution.converged:
            return SEPARATED if solution.separated.any() else UNCONVERGED, np.nan, np.nan
        if (dispersion := data.family.dispersion) is None:
            dispersion = np.sum(solution.pearson_residuals() ** 2) / self.original.dispersion_df
        params, se = np.full((2, len(kept)), np.nan)
        params[kept] = solution.params
        se[kept] = np.linalg.norm(solution.factor, axis=1) * np.sqrt(dispersion)
        return FITTED, params, se


def _used(data: Responses, size: int) -> Mask:
    return np.broadcast_to(data.weights > 0, (size, len(data.offset)))


def _has_edge(data: Responses) -> bool:
    return bool(np.isfinite(data.valid_range).any() and data.at_edge.any())


def _can_escape(data: Responses) -> bool:
    """Whether the family has a response, on one of its bounds, that an infinite eta fits."""
    ends = np.array([end for end in data.family.bounds if np.isfinite(end)])
    return bool(
        np.any(np.isinf(data.link.function(ends)) & (data.family.deviance(ends, ends) == 0))
    )
