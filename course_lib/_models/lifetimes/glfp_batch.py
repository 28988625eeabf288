"""GLFP fits to many resamples at once, for those that end on a plain maximum."""

import numpy as np

from course_lib._base.checks import Array
from course_lib._base.errors import quietly
from course_lib._models.lifetimes import search
from course_lib._models.lifetimes.glfp_likelihood import GLFPLikelihood
from course_lib._models.lifetimes.laws import paper_height
from course_lib._models.lifetimes.records import Tally
from course_lib._numerics.ascent import principal_axes, uphill
from course_lib._numerics.iteration import Members, Point, ascend

_PATIENCE = 25  # steps; a resample that needs more is better off alone


@quietly
def plain_maxima(tallies: list[Tally], start: Array) -> tuple[Array, Array]:
    """The estimates and their standard errors, and nan wherever there is any reason for doubt."""
    batch, everyone = _stacked(tallies), np.arange(len(tallies))
    anchors = paper_height(search.central_quantiles(batch, start))

    def visit(x: Array, members: Members, _: Array | None = None) -> Point:
        some = Tally(batch.time[members], batch.failures[members], batch.leaving[members])
        surface = GLFPLikelihood(some, anchors[members])
        value, (score, information) = surface.value(x), surface.parabola(x)[:2]
        curvatures = np.abs(information.diagonal(0, 1, 2))
        is_sane = (np.abs(information).max(axis=(1, 2)) < 1e100) & (curvatures.min(axis=1) > 1e-100)
        value[~is_sane], information[~is_sane] = np.nan, np.eye(5)
        change = uphill(score, *principal_axes(score, information))
        decrement = np.vecdot(score, change)
        floor = value - 1e-9 * (decrement < 1e-9)
        return Point(x, value, change, decrement, np.full(len(x), 1e-12), floor)

    first = visit(search.to_working(np.tile(start, (len(tallies), 1)), anchors), everyone)
    end, _ = ascend(first, visit, max_trials=_PATIENCE)
    params = search.to_natural(end.x, anchors)

    surface = GLFPLikelihood(batch, anchors)
    information = surface.parabola(end.x).information
    information[~end.converged] = np.eye(5)
    early = np.vecdot(surface.early_share(end.x), batch.failures)
    is_plain = (
        end.converged
        & (params[:, 0] <= params[:, 1])
        & (np.minimum(early, batch.failures.sum(axis=1) - early) >= 5)
        & (params[:, 2:4].min(axis=1) > 1e-8)
        & (np.linalg.eigvalsh(information)[:, 0] > 1e-3)
    )
    information[~is_plain], params[~is_plain] = np.eye(5), np.nan
    jacobian = search.natural_jacobian(end.x, anchors)
    return params, np.sqrt(np.vecdot(jacobian @ np.linalg.inv(information), jacobian))


def _stacked(tallies: list[Tally]) -> Tally:
    """A row for each tally. The shorter ones repeat their last time, with nothing happening."""
    time, failures, leaving = np.zeros((3, len(tallies), max(t.time.size for t in tallies)))
    for row, tally in enumerate(tallies):
        end = tally.time.size
        time[row, :end], time[row, end:] = tally.time, tally.time[-1]
        failures[row, :end], leaving[row, :end] = tally.failures, tally.leaving
    return Tally(time, failures, leaving)
