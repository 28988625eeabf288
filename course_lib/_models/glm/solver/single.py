"""Fit one data set: plain scoring first, and harder methods only when that proves nothing."""

import numpy as np

from course_lib._base.checks import Array, Mask
from course_lib._base.errors import quietly

from ..responses import Responses
from .basis import Basis, basis_of
from .boundary import barrier, near_edge
from .design import Design
from .implicit import design_of
from .matrix import Matrix
from .ordinary import ordinary_fit
from .separation import certified_finite, drifting, separated_rows
from .solution import Solution
from .starts import by_degrees, starts
from .steps import Run, best_run, firth_step, iterate, newton_step, scoring_step


class NoValidMeanError(ValueError):
    """No coefficients keep every mean inside the family's bounds."""


@quietly  # a trial step may overflow or leave the valid region, and is refused
def solve(
    X: Matrix, data: Responses, *, firth: bool = False, start: Array | None = None
) -> Solution:
    """Maximise the likelihood of a single data set whose weights are all positive."""
    whole = basis = basis_of(X)
    separated, boundary = np.zeros(len(X), dtype=bool), np.zeros(len(X), dtype=bool)
    rest: Mask | slice = slice(None)
    rows, responses, paths = X, data, []  # of the rows that are not yet known to be separated
    beta, converged, root = np.zeros(0), True, None
    while len(rows):
        simple = data.one_peak and not firth and basis.rank > 0
        design = design_of(rows, basis, copy=not simple)
        given = None if start is None else design.gather(X @ start)
        peak = ordinary_fit(design, responses, given) if simple else None
        if peak and peak.root is not None:
            beta, root = peak.beta, peak.root
            paths.append(peak.path @ basis.to_params.T)
            break
        if peak and (lost := _lost(rows, design, responses, basis, peak.beta)).any():
            paths.append(peak.path @ basis.to_params.T)
        else:
            design = design_of(rows, basis) if design.columns is rows else design
            attempt = _attempt(rows, design, responses, basis, firth, given)
            basis, run, lost, boundary[rest] = attempt
            paths.append(np.concatenate(run.path) @ basis.to_params.T)
        if not lost.any():
            # The last step is too small to matter to the deviance, but it is free, and doubles
            # the number of correct digits.
            converged = bool(run.converged[0])
            polish = converged and not boundary.any()
            beta = run.beta[0] + (run.last.change[0] if polish else 0.0)
            root = run.last.root[0] if polish and run.step is scoring_step else None
            break
        separated[rest] = lost
        rest, start = ~separated, None
        rows, responses = X[rest], data.rows(rest)
        basis = basis_of(rows, among=whole.kept)
    path = np.concatenate(paths) if paths else np.zeros((0, X.shape[1]))
    if whole.null.size:
        path[:, ~whole.kept] = np.nan
    return Solution(X, data, firth, whole, basis, beta, converged, path, separated, root, boundary)


def _attempt(
    X: Matrix, design: Design, data: Responses, basis: Basis, firth: bool, start: Array | None
) -> tuple[Basis, Run, Mask, Mask]:
    """The basis finally used, the iteration, the separated rows and the rows on the boundary."""
    first, none = starts(design, data), np.zeros(len(X), dtype=bool)
    if start is not None:
        first = np.vstack([start, first])
    if len(first) == 0:
        raise NoValidMeanError(
            f"No coefficients give every row a valid {data.family.name} mean under the "
            f"{data.link.name} link. Add an intercept, check the offset or choose another link."
        )
    if firth:
        return basis, best_run(design, data, first, firth_step), none, none

    run = iterate(design, data, first[:1])
    inside = not near_edge(design, data, run.beta)[0]
    finite = run.converged[0] and (certified_finite(run)[0] or not data.escapes.any())
    if inside and finite and data.one_peak:
        return basis, run, none, none

    lost = _lost(X, design, data, basis, run.beta[0])
    if lost.any():
        return basis, run, lost, none
    if inside:
        others = first[:0] if data.one_peak and run.converged[0] else first[1:]
        if not run.converged[0] and np.isinf(data.valid_range).all() and data.offset.any():
            others = np.vstack([by_degrees(design, data), others])
        limit = 30 if data.at_edge.any() else 400  # a boundary could hold it up for ever
        onward = best_run(design, data, np.vstack([run.beta, others]), newton_step, limit=limit)
        continued = np.array_equal(onward.path[0], run.beta)
        run = onward._replace(path=run.path + onward.path[1:]) if continued else onward
    boundary = none
    if data.at_edge.any() and (near_edge(design, data, run.beta)[0] or not run.converged[0]):
        run, (boundary,) = barrier(design, data, first[-1:])
    candidates = _settled(design, data, run.beta[0]) if run.converged[0] else data.escapes[0] != 0
    lost = separated_rows(X, data.escapes[0], candidates, basis.kept)
    if not data.one_peak:
        run.last.tolerance[drifting(design, data, run)] = -np.inf  # so it has not converged
    elif not lost.any() and not boundary.any() and not certified_finite(run)[0]:
        basis, run = _without_wild_rows(X, data, basis, run, _settled(design, data, run.beta[0]))
    return basis, run, lost, boundary & ~lost.any()


def _lost(X: Matrix, design: Design, data: Responses, basis: Basis, beta: Array) -> Mask:
    """The rows that an iteration which has reached beta shows to be separated."""
    return separated_rows(X, data.escapes[0], _settled(design, data, beta), basis.kept)


def _settled(design: Design, data: Responses, beta: Array) -> Mask:
    """Rows that could be separated and are by now fitted almost perfectly."""
    mu = data.link.inverse(design.times(beta) + data.offset)
    return (data.escapes[0] != 0) & (np.abs(mu - data.y[0]) < 1e-4 * abs(data.typical))


def _without_wild_rows(
    X: Matrix, data: Responses, basis: Basis, run: Run, wild: Mask
) -> tuple[Basis, Run]:
    """Start again from the fit to the other rows, in a basis that suits them.

    A covariate value far enough out holds nearly all the information until its row is fitted to
    many digits, so the steps are tiny and the iteration seems to have converged.
    """
    tame = basis_of(X[~wild], among=basis.kept)
    if not wild.any() or tame.rank < basis.rank:
        return basis, run
    design, others = design_of(X, tame), data.rows(~wild)
    part = design_of(X[~wild], tame)
    guess = best_run(part, others, starts(part, others), newton_step)
    again = iterate(design, data, guess.beta, step=newton_step, limit=400)
    lower = again.deviance[0] < run.deviance[0]
    if again.converged[0] and (lower or _settled(design, data, again.beta[0])[wild].all()):
        return tame, again._replace(path=guess.path + again.path[1:])
    return basis, run
