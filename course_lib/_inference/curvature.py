"""From the curvature at a maximum to a covariance matrix, and when not to trust it."""

from collections.abc import Sequence

import numpy as np

from course_lib._base.checks import Array, Mask, picked
from course_lib._numerics.ascent import Climb, Surface
from course_lib._numerics.differences import first_derivatives
from course_lib._numerics.functions import Function
from course_lib._numerics.surfaces import Objective


def invert_information(information: Array, error: Array | float = 0.0) -> tuple[Array, Mask]:
    """Return the inverse, with nan for the parameters it leaves undetermined, and a mask of those.

    The matrix is scaled to a unit diagonal first, so the decision does not depend on units.
    ``error`` is the uncertainty of its entries.
    """
    diagonal = information.diagonal()
    flat = ~(diagonal > 2 * np.broadcast_to(error, information.shape).diagonal())
    scale = np.sqrt(np.where(flat, 1, diagonal))
    used = ~(flat | flat[:, None])
    curvatures, axes = np.linalg.eigh(np.where(used, information / scale / scale[:, None], 0))
    noise = np.linalg.norm(np.where(used, error / scale / scale[:, None], 0))
    kept = curvatures > 1e-11 + 3 * noise
    flat = flat | (np.linalg.norm(axes[:, ~kept], axis=1) > 1e-5 + min(10 * noise, 0.01))
    cov = (axes[:, kept] / curvatures[kept]) @ axes[:, kept].T / scale / scale[:, None]
    cov[flat] = cov[:, flat] = np.nan
    return cov, flat


def covariance_at(
    surface: Surface, run: Climb, names: Sequence[str]
) -> tuple[Array, Array, list[str]]:
    """Return the maximiser, its covariance, and a message for each reason to doubt them."""
    x, top = run.path[-1].copy(), run.values[-1]
    information = run.parabola.information
    error = np.broadcast_to(run.parabola.error, information.shape)
    doubts = []

    nearest = np.where(x - surface.low < surface.high - x, surface.low, surface.high)
    curvature = information.diagonal()
    with np.errstate(invalid="ignore"):
        touching = (curvature > 0) & (np.abs(x - nearest) * np.sqrt(curvature) < 1e-6)
    on_bound = run.held | touching | (x == nearest)
    if on_bound.any():
        x[on_bound] = nearest[on_bound]
        doubts.append(
            f"The maximum is on the bound of {picked(names, on_bound)}, where curvature gives no "
            "standard error; the other standard errors treat that value as known. Use a profile "
            "interval."
        )

    free = np.ix_(~on_bound, ~on_bound)
    # On a curved ridge, a point that is slightly off the crest sees a slight curvature along it.
    scale = np.sqrt(np.abs(curvature))
    off_crest = min(np.sqrt(abs(run.decrements[-1])), 1e-6) * np.outer(scale, scale)
    cov, flat = np.full(information.shape, np.nan), np.zeros(x.size, dtype=bool)
    cov[free], flat[~on_bound] = invert_information(information[free], (error + off_crest)[free])
    if flat.any():
        doubts.append(
            f"The information matrix is singular: the data do not determine {picked(names, flat)} "
            "separately, so they have no standard error. Fix or remove a parameter, or centre "
            "the variables if they lie far from zero."
        )

    misled = np.array([_misleads(surface, run.path[-1], top, cov, j) for j in range(x.size)])
    if misled.any():
        cov[misled] = cov[:, misled] = np.nan
        doubts.append(
            f"The function is nothing like a parabola in {picked(names, misled)}, so curvature "
            "gives no standard error. The maximum may be at infinity or on a ridge, or there may "
            "be a higher one. Look at the profile, and try other starts."
        )
    return x, cov, doubts


def _misleads(surface: Surface, x: Array, top: float, cov: Array, j: int) -> bool:
    """Whether the fall over one standard error, which is 1/2 for a parabola, is far from that."""
    if not cov[j, j] > 0:
        return False
    step = np.nan_to_num(cov[j]) / np.sqrt(cov[j, j])
    inside = [p for p in (x + step, x - step) if ((surface.low < p) & (p < surface.high)).all()]
    falls = [top - surface.value(point) for point in inside]
    return bool(falls) and (min(falls) < 1e-3 or (len(falls) == 2 and min(falls) > 1e6))


def check_gradient(objective: Objective, x: Array, se: Array, names: Sequence[str]) -> None:
    """Raise if the user's gradient disagrees with the function a little way from the maximum.

    A gradient that is wrong by a factor finds the right maximum, but not the right curvature.
    """
    se = np.where(se > 0, se, np.nan)
    nearby = x + np.nan_to_num(np.minimum(se, objective.high - x)) / 10
    if objective.gradient is None or not np.isfinite(objective.value(nearby)):
        return
    box = (objective.low, objective.high)
    (slope,), (error,), _ = first_derivatives(Function(objective.f, "f", nearby), box, se)
    gap = np.abs(objective.gradient(nearby) - slope) - 10 * error
    if (wrong := gap > 1e-3 * (np.abs(slope) + 0.1 / se)).any():
        raise ValueError(
            f"gradient is not the derivative of the function in {picked(names, wrong)}; "
            "correct it, or leave it out to have it found numerically."
        )
