"""From a climb to the peak of a user's function, or to the reason why there is none."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from course_lib._base.checks import Array, Mask, picked
from course_lib._base.errors import ConvergenceError, quietly, warn
from course_lib._numerics.ascent import Climb
from course_lib._numerics.differences import first_derivatives
from course_lib._numerics.functions import Function
from course_lib._numerics.newton import converged_path
from course_lib._numerics.peak import Peak, examine
from course_lib._numerics.rescue import rescue
from course_lib._numerics.search import maximise
from course_lib._numerics.surfaces import Objective

_KNOWN = "the other standard errors treat that value as known. Use a profile interval."
_DOUBTS = {
    "on_bound": "The maximum is on the bound of {}, where curvature gives no standard error; "
    + _KNOWN,
    "corner": "The maximum is at a corner or a jump in {}, where curvature gives no standard "
    f"error; {_KNOWN} A function with corners often has several maxima, so try other starts.",
    "edge": "The maximum is at the edge of the support in {}: just beyond it the function is not "
    f"finite. Curvature gives no standard error there; {_KNOWN} If the model has no such edge, "
    "look for overflow or log(0) in the function, or for a bound that was not declared.",
    "flat": "The information matrix is singular where the search ended: the data do not "
    "determine {} separately there, so they have no standard error. Fix or remove a parameter. "
    "If an estimate is very large, the maximum may be at infinity, or need another start.",
    "misleading": "The function is nothing like a parabola in {}, so curvature gives no standard "
    "error. The maximum may be at infinity or on a ridge, or there may be a higher one. Look at "
    "the profile, and try other starts.",
    "rough": "Rounding error in the function hides its curvature in {}, so there is no standard "
    "error. The likelihood may rise without limit there, as when a model can fit the data exactly. "
    "If not, look for single precision or a difference of nearly equal numbers.",
}
_UPSIDE_DOWN = (
    "The function has a proper minimum at {}, so it may be a negative log-likelihood or another "
    "loss to be minimised. This search maximises: change the sign."
)


def finish(objective: Objective, run: Climb) -> tuple[Peak, str]:
    """Return the peak to which a climb leads, and a remark if the function has the wrong sign."""
    peak, start = examine(objective, run), run.path[0]
    # A climb that has come this high is on its way to an overflow, and past rescue.
    is_sane = peak.height < 1e100
    if is_sane and not peak.is_proper and not _wrong_slopes(objective, start, None).any():
        peak = rescue(objective, peak)
    if not (peak.run.failure or _may_be_upside_down(objective, peak)):
        return peak, ""
    negative = objective.negated()
    pit = examine(negative, maximise(negative, start, max_iterations=30))
    if not pit.is_proper or pit.on_bound.all():
        return peak, ""
    remark = _UPSIDE_DOWN.format(np.array2string(pit.params.squeeze(), precision=6, threshold=8))
    if peak.is_proper and not peak.edge.any():  # on its bounds, this may be just what was asked for
        return peak, remark
    path = np.array(peak.run.path)
    raise ConvergenceError(f"No proper maximum was found. {remark}", path.squeeze())


def _may_be_upside_down(objective: Objective, peak: Peak) -> bool:
    """A maximised loss ends on bounds, at an overflow or on a plateau, in every parameter."""
    start, end = peak.run.path[0], peak.run.path[-1]
    if np.isfinite(peak.cov).any() or peak.corner.any():
        return False
    if peak.on_bound.all():
        return 2 * objective.value((start + end) / 2) < objective.value(start) + peak.height
    return bool(peak.edge.any() or not (peak.run.parabola.information.diagonal() > 0).all())


def doubts_about(peak: Peak, names: Sequence[str]) -> list[str]:
    """A message for each reason why some parameters have no standard error."""
    masks = {reason: getattr(peak, reason) for reason in _DOUBTS}
    return [_DOUBTS[why].format(picked(names, mask)) for why, mask in masks.items() if mask.any()]


def fit_fields(
    peak: Peak, remark: str, shape: tuple[int, ...], names: Sequence[str]
) -> dict[str, Any]:
    """What a `LikelihoodFit` keeps of a peak. This raises or warns of whatever is wrong with it."""
    path = converged_path(peak.run, shape)
    doubts = doubts_about(peak, names) + [remark] * bool(remark)
    return {
        "params": peak.params.reshape(shape),
        "cov": peak.cov,
        "names": names,
        "warnings": tuple(map(warn, doubts)),
        "path": path,
        "_loglik": peak.height,
    }


def check_gradient(objective: Objective, x: Array, se: Array, names: Sequence[str]) -> None:
    """Raise if the user's gradient disagrees with the function a little way from the maximum.

    A gradient that is wrong by a factor finds the right maximum, but not the right curvature.
    """
    se = np.where(se > 0, se, np.nan)
    nearby = x + np.nan_to_num(np.minimum(se, objective.high - x)) / 10
    if (wrong := _wrong_slopes(objective, nearby, se)).any():
        raise ValueError(
            f"gradient is not the derivative of the function in {picked(names, wrong)}; "
            "correct it, or leave it out to have it found numerically."
        )


@quietly
def _wrong_slopes(objective: Objective, x: Array, se: Array | None) -> Mask:
    if objective.gradient is None or not np.isfinite(objective.value(x)):
        return np.zeros(x.size, bool)
    box = (objective.low, objective.high)
    (slope,), (error,), _ = first_derivatives(Function(objective.f, "f", x), box, se)
    gap = np.abs(objective.gradient(x) - slope) - 10 * error
    return gap > 1e-3 * (np.abs(slope) + (0 if se is None else 0.1 / se))
