"""The deviance when some coefficients are held fixed, and the profile that follows from it."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from course_lib._base.checks import Array, Mask
from course_lib._base.errors import quietly, warn
from course_lib._inference.profile import Profile

from .solver.anchors import Anchors
from .solver.basis import basis_of
from .solver.constrained import firth_refit, refit
from .solver.implicit import design_of
from .solver.single import solve
from .solver.solution import Solution
from .solver.steps import firth_step


class GLMProfile(Profile):
    """The profile of coefficient ``j``. An estimated dispersion is held at its estimate."""

    shrink = 1.0  # of the deviance, so that a normal cut-off stands for one from Student's t

    def __init__(self, solution: Solution, j: int, name: str, se: float, peak: float) -> None:
        self.solution, self.j, self.name, self.se = solution, j, name, se
        self.estimate, self.peak = solution.params[j], peak
        fixed = np.arange(len(solution.params)) == j
        rise = cache(partial(rise_in_deviance, solution, fixed))  # set up only when it is needed
        self.rise = cache(lambda value: rise()(np.array([value])))

    def deviance(self, value: float) -> float:
        return self.shrink * np.float64(self.rise(value).deviance) / self.solution.dispersion

    def report(self, values: Array) -> None:
        finite = values[np.isfinite(values)]
        never_entered = finite.size == 0 and values[0] == values[-1]
        if never_entered or not all(self.rise(value).reliable for value in finite):
            unreliable(self.name)

    def heights(self, values: ArrayLike) -> Any:
        if np.isnan(self.estimate):
            raise ValueError(f"{self.name} is aliased, so it has no profile.")
        return super().heights(values)

    def interval(self, probabilities: tuple[float, float]) -> Array:
        solution = self.solution
        if np.isnan(self.estimate) or not solution.dispersion > 0:  # as good as Wald's
            z = ndtri(probabilities)
            return np.where(np.isinf(z), z, self.estimate + np.nan_to_num(z) * self.se)
        if solution.escape[1][self.j]:  # every value of the coefficient fits equally well
            return np.array([-np.inf, np.inf])
        self.step = self.se
        if not np.isfinite(self.se) or solution.boundary.any():  # take its value at a constant mean
            data, mean = solution.responses, np.array(solution.responses.typical)
            weight = data.link.slope(data.link.function(mean)) ** 2 / data.family.variance(mean)
            variance = solution.dispersion / (weight * data.weights.mean())
            self.step = np.sqrt(variance) * np.linalg.norm(solution.whole.to_params[self.j])
        tail = max(probabilities, key=lambda p: p * (1 - p))  # not that of an open end
        if np.isfinite(solution.dispersion_df) and tail != 0.5:
            widening = stdtrit(solution.dispersion_df, tail) / ndtri(tail)
            self.step, self.shrink = self.step * widening, widening**-2
        return super().interval(probabilities)


class Rise(NamedTuple):
    """How far the deviance rises, and whether the constrained maximum was surely found."""

    deviance: float
    reliable: bool


@quietly
def rise_in_deviance(solution: Solution, fixed: Mask) -> Callable[[Array], Rise]:
    """The rise in deviance as a function of the values of the fixed coefficients."""
    data = replace(solution.responses, far_means=True)
    X, held, eta = (
        solution.X[:, solution.whole.kept & ~fixed],
        solution.X[:, fixed],
        solution.inner_eta,
    )
    if solution.separated.any():
        # Rows that the free columns can separate are fitted perfectly whatever the offset.
        valid = np.full(len(X), data.link.function(np.array(data.typical)))
        rest = ~solve(X, replace(data, offset=valid)).separated
        if not rest.any():
            return lambda values: Rise(0.0, True)
        X, held, data, eta = X[rest], held[rest], data.rows(rest), _finite(eta[rest])
    design = design_of(X, basis_of(X))
    anchors = cache(lambda: Anchors(design, data, np.asarray(held), eta))  # seldom needed
    # Take out of the fixed columns whatever the free ones can absorb, weighted as at the estimate.
    # Starting from the estimate then amounts to following the tangent of the profile.
    weights = data.terms(eta[None])[2]
    root = design.inverse_root(weights)[0][0]

    def unabsorbed(columns: Array) -> Array:
        return columns - design.times(_finite(design.gather(columns * weights) @ root.T @ root))

    columns = unabsorbed(held.T) if isinstance(held, np.ndarray) else None

    def part(values: Array) -> Array:
        """What the fixed columns add to eta. Sparse ones would fill up if each were adjusted."""
        return unabsorbed((held @ values)[None])[0] if columns is None else values @ columns

    warm = design.gather(eta - data.offset - part(_finite(solution.params[fixed])))[None]

    least = solution.deviance
    if solution.firth:
        whole = design_of(solution.X, solution.basis)
        least = firth_step(whole, data, solution.beta[None]).deviance[0]

    @quietly
    def rise(values: Array) -> Rise:
        if (
            solution.separated.any()
            and len(values) == 1
            and _on_the_way(solution, fixed, values[0]) < 1e-10
        ):
            return Rise(0.0, True)
        moved = replace(data, offset=data.offset + part(values))
        if solution.firth:
            deviance, converged = firth_refit(design, warm, whole, moved)
        else:
            start = None if solution.boundary.any() else warm
            deviance, converged = refit(
                design, moved, start, lambda most: anchors().best(values, most)
            )
        higher_peak = deviance < least - 1e-6 * max(abs(least), solution.dispersion)
        return Rise(max(float(deviance - least), 0.0), bool(converged and not higher_peak))

    return rise


def _on_the_way(solution: Solution, fixed: Mask, value: float) -> float:
    """The rise in deviance where the way to infinity passes a value, an upper bound on the least.

    Far along it every weight has underflowed, and no iteration could find so good a point.
    """
    data = solution.responses
    direction = solution.escape[0]
    pace = (solution.basis.null_params @ direction)[fixed][0]
    distance = (value - (solution.basis.to_params @ solution.beta)[fixed][0]) / pace
    eta = solution.basis.times(solution.X, solution.beta) + data.offset
    eta += distance * (solution.basis.outside(solution.X) @ direction)
    return (
        np.nan_to_num(data.deviances(eta).sum() - solution.deviance, nan=np.inf) if pace else np.inf
    )


def _finite(values: Array) -> Array:
    return np.nan_to_num(values, posinf=0.0, neginf=0.0)


def unreliable(what: str) -> str:
    """Warn that a constrained maximum is in doubt."""
    return warn(
        f"With {what} held fixed, the refit did not converge or found a higher peak than the "
        "estimate, so the profile likelihood there is in doubt. Try another link or a bootstrap."
    )
