"""Maxima at which finite coefficients put a mean on a bound, such as a probability of 1."""

from dataclasses import dataclass, fields, replace

import numpy as np

from course_lib._base.checks import Array, Mask

from ..responses import Responses
from ..tails import Terms
from .design import Design
from .steps import Run, iterate, newton_step, solved


def near_edge(design: Design, data: Responses, beta: Array) -> Mask:
    """Whether each fit has pressed a mean against a bound, where scoring cannot be trusted."""
    if data.valid_range == (-np.inf, np.inf):
        return np.zeros(len(beta), dtype=bool)
    room = data.room(design.times(beta) + data.offset)
    usual = data.room(data.link.function(np.array(data.typical)))
    return np.any(data.at_edge & (data.weights > 0) & (room < 1e-5 * usual), axis=1)


def barrier(design: Design, data: Responses, start: Array) -> tuple[Run, Mask]:
    """Approach a maximum that may be on the boundary from inside, and say which rows are on it.

    Only a response that sits on a bound lets its mean reach that bound. Nudging such responses
    inwards moves the maximum inside, and shrinking the nudge leads back to the true one.
    """

    def nudged(share: float) -> Responses:
        y = np.where(data.at_edge, data.y + share * (data.typical - data.y), data.y)
        return replace(data, y=y)

    run = iterate(design, nudged(0.1), start, step=newton_step, limit=300)
    path, rooms = run.path, []
    for stage in map(nudged, (1e-3, 1e-5, 1e-7, 1e-9, 1e-11)):
        run = iterate(design, stage, _ahead(design, stage, run), step=newton_step, limit=300)
        path += run.path
        rooms.append(data.room(design.times(run.beta) + data.offset))
    # The room left to a row on the boundary shrinks with the nudge, and any other row's settles.
    return run._replace(path=path), data.at_edge & (rooms[-1] < rooms[-2] / 3)


def walled_in(design: Design, data: Responses, start: Array) -> Run:
    """The same where the deviance stays finite at an end of the range, whatever the response.

    That is so of a normal mean of zero under the square-root link. A logarithmic wall keeps each
    row from that end, and is lowered by degrees.
    """
    parts = {field.name: getattr(data, field.name) for field in fields(data)}
    deviance = data.terms(design.times(start) + data.offset)[0][0] / data.weights.sum()
    run = iterate(design, _Walled(**parts, height=0.1 * deviance), start, step=newton_step)
    for share in 10.0 ** np.arange(-3, -12, -2):
        stage = _Walled(**parts, height=share * min(deviance, abs(run.deviance[0])))
        run = iterate(design, stage, _ahead(design, stage, run), step=newton_step, limit=100)
    return run


@dataclass(frozen=True, eq=False)
class _Walled(Responses):
    height: float

    def unit_terms(self, y: Array, eta: Array) -> Terms:
        deviance, score, weight = super().unit_terms(y, eta)
        centre = self.link.function(np.array(self.typical))
        for end in filter(np.isfinite, self.valid_range):
            ratio = (eta - end) / (centre - end)
            deviance = deviance + 2 * self.height * np.log1p(1 / np.where(ratio > 0, ratio, np.nan))
            score = score + self.height / (eta - end) / (1 + ratio)
            weight = weight + self.height / (eta - end) ** 2 * (1 + 2 * ratio) / (1 + ratio) ** 2
        return deviance, score, weight


def _ahead(design: Design, data: Responses, run: Run) -> Array:
    """Follow the tangent from the last maximum: a step with the new score and the old curvature."""
    deviance, row_scores, _ = data.terms(design.times(run.beta) + data.offset)
    guess = (
        run.beta + solved(deviance, design.gather(row_scores), run.last.root, run.last.trace).change
    )
    better = data.terms(design.times(guess) + data.offset)[0] < deviance
    return np.where(better[:, None], guess, run.beta)
