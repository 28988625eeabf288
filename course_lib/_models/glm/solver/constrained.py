"""The least deviance when some coefficients are held fixed, and so have joined the offset."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from course_lib._base.checks import Array

from ..responses import Responses
from .boundary import barrier, near_edge, walled_in
from .design import Design
from .single import solve
from .starts import starts
from .steps import Run, best_run, firth_step, iterate, newton_step, scoring_step

Outcome = tuple[float, bool]  # a deviance, and whether it had stopped falling


def refit(
    design: Design,
    data: Responses,
    warm: Array | None,
    anchored: Callable[[float], list[Responses]],
) -> Outcome:
    """Start from ``warm``; if that proves nothing, from the anchors and from the usual starts."""
    found = []
    if warm is not None:
        step = scoring_step if data.link is data.family.link else newton_step
        run = iterate(design, data, warm, step=step)
        if not near_edge(design, data, run.beta)[0]:
            found.append(_outcome(design, data, run))
            if found[0][1] and data.one_peak:
                return found[0]
    if design.shape[1] and not (data.one_peak and data.at_edge.any()):
        # A start that is much worse than a peak already found will hardly lead to a better one.
        (n, p), (least, sure) = design.shape, _least(found)
        most = least * (1 + 8 * p / n) if sure else np.inf
        found += [_from_offset(design, start) for start in anchored(most)]
    if len(first := starts(design, data)) == 0:
        return _least(found or [(np.inf, True)])
    if data.at_edge.any():
        found.append(_outcome(design, data, barrier(design, data, first[-1:])[0]))
    elif np.isfinite(data.valid_range).any() and not _least(found)[1]:
        found.append(_outcome(design, data, walled_in(design, data, first[-1:])))
    if (data.escapes.any() and not data.one_peak) or not _least(found)[1]:
        best = solve(design.columns, data)
        found.append((best.deviance, best.converged))
    elif not data.one_peak:
        cold = iterate(design, data, first, limit=6).beta  # scoring is the cheaper, far from a peak
        run = iterate(design, data, cold, step=newton_step)
        found += [_outcome(design, data, run, i) for i in range(len(first))]
    return _least(found)


def firth_refit(design: Design, warm: Array, whole: Design, data: Responses) -> Outcome:
    """The same for the penalised deviance, whose penalty is that of the ``whole`` model."""
    first = np.vstack([warm, starts(design, data)])
    run = best_run(design, data, first, partial(firth_step, whole=whole))
    return run.deviance[0], run.converged[0]


def _from_offset(design: Design, data: Responses) -> Outcome:
    # The iteration judges rounding by the size of eta, which means nothing in a row given up.
    ideal = np.abs(data.link.function(data.y))
    reach = 1e8 * (ideal.max(where=np.isfinite(ideal), initial=0.0) or 1.0)
    near = replace(data, offset=np.clip(data.offset, -reach, reach))
    start = np.zeros((1, design.shape[1]))
    return _outcome(design, data, iterate(design, near, start, step=newton_step, limit=60))


def _outcome(design: Design, data: Responses, run: Run, i: int = 0) -> Outcome:
    """The deviance may settle while the coefficients drift; and a wild step may look converged."""
    eta = design.times(run.beta[i]) + data.offset
    deviance = data.deviances(eta).sum() if np.isfinite(run.deviance[i]) else np.inf
    mean = np.array(data.typical)
    usual = mean**2 / data.family.variance(mean) * data.weights.mean()
    slack = 1e-6 * (deviance + usual) if run.converged[i] else 1e-10 * deviance
    return deviance, bool(run.last.decrement[i] < slack < np.inf)


def _least(found: list[Outcome]) -> Outcome:
    least = min((deviance for deviance, _ in found if not np.isnan(deviance)), default=np.inf)
    return least, any(sure and deviance <= least * (1 + 1e-8) for deviance, sure in found)
