"""The profile of any log-likelihood, found by maximising over the other parameters."""

from typing import Any

import numpy as np

from course_lib._base.checks import Array
from course_lib._base.errors import quietly, warn
from course_lib._inference.estimate import Estimate
from course_lib._inference.profile import Profile
from course_lib._numerics.newton import maximise_nearby
from course_lib._numerics.surfaces import Objective


class NumericalProfile(Profile):
    """The profile of parameter ``j``. Each fit starts from the nearest so far."""

    def __init__(
        self, objective: Objective, fit: Estimate, j: int, peak: float, start: Any
    ) -> None:
        params, se = np.ravel(fit.params), np.ravel(fit.se)[j]
        self.objective, self.j, self.name = objective, j, fit.names[j]
        self.estimate, self.peak = float(params[j]), peak
        self.bounds = objective.low[j], objective.high[j]
        self.step = se if se > 0 else abs(params[j] - np.ravel(start)[j]) or abs(params[j]) or 1.0
        self.higher: list[float] = []
        self.unfinished: list[float] = []
        self._begin(params, fit.cov)

    @quietly
    def _begin(self, params: Array, cov: Array) -> None:
        j = self.j
        self.origin, self.solved = params[j], {params[j]: np.delete(params, j)}
        # How the others would follow this parameter, were the surface a parabola.
        self.drift = np.nan_to_num(np.delete(cov[j], j) / cov[j, j])

    def deviance(self, value: float) -> float:
        height = self._height(value, halvings=8)
        if height > self.peak + 1e-6 + 1e-12 * abs(self.peak):
            self.higher.append(value)
        return 2 * (self.peak - height)

    def _height(self, value: float, halvings: int) -> float:
        rest = self.objective.holding(self.j, value)
        if rest.low.size == 0:
            return rest.value(rest.low)
        # Start between the estimate and the value: a fit from further out may be on another hill.
        low, high = sorted((self.origin, value))
        between = sorted((v for v in self.solved if low <= v <= high), key=lambda v: abs(v - value))
        nearest, start, drift = between[0], self.solved[between[0]], self.drift
        if len(between) > 1:
            drift = (start - self.solved[between[1]]) / (nearest - between[1])
        guess = start + drift * (value - nearest)
        if ((rest.low < guess) & (guess < rest.high)).all():
            start = max(start, guess, key=rest.value)
        if rest.value(start) == -np.inf:  # creep up on it, in case the others can make room
            if halvings and self._height((nearest + value) / 2, halvings - 1) > -np.inf:
                return self._height(value, halvings - 1)
            return -np.inf
        run = maximise_nearby(rest, start)
        if run.failure:
            self.unfinished.append(value)
        else:
            self.solved[value] = run.path[-1]
        return run.values[-1]

    def report(self, values: Array) -> None:
        """Warn of anything met along the way."""
        if self.higher:
            warn(
                f"The log-likelihood is higher at {self.name} = {self.higher[0]:g} than at the "
                "estimate, which is therefore only a local maximum. Fit again from there."
            )
        if self.unfinished:
            warn(
                f"The fit with {self.name} held at {self.unfinished[0]:g} did not converge, so the "
                "profile may be too low there and its interval too short."
            )
