"""The larger of two exponential times: its likelihood, EM update and information.

Each case has a time with rate λ₀ and a time with rate λ₁. One of them is seen, and equals z.
The other is hidden, and is known only to be below z. The two rates play the same part, so every
formula is written once, for one rate with its seen times and the limits on its hidden ones.
"""

import numpy as np
import pandas as pd
from numpy.polynomial.polynomial import polyval

from course_lib._base.checks import Array, Mask
from course_lib._inference.model import Model, Refits
from course_lib._inference.resampling.influence import Influence
from course_lib._models.max_exponential.batch import both_rates
from course_lib._numerics.surfaces import Objective

LIMITS = np.zeros(2), np.full(2, np.inf)
_CHUNK = 60_000  # values in a batch of resamples, so that it stays in the processor's cache

# Below this the closed forms cancel, and the series are good to rounding.
_SMALL = 0.2
_MEAN_SERIES = (1 / 12, -1 / 720, 1 / 30240, -1 / 1209600, 1 / 47900160)
_VARIANCE_SERIES = (1 / 12, -1 / 240, 1 / 6048, -1 / 172800, 1 / 5322240, -691 / 118879488000)


def hidden_mean(rate: float, z: Array) -> Array:
    """E[x | x < z] = 1/λ − z/(e^(λz) − 1) for an exponential x, accurate for every λz."""
    t = rate * z
    small, large = np.minimum(t, _SMALL), np.maximum(t, _SMALL)
    series = 0.5 - small * polyval(small**2, _MEAN_SERIES)
    return z * np.where(t < _SMALL, series, 1 / large + np.exp(-large) / np.expm1(-large))


def hidden_variance(rate: float, z: Array) -> Array:
    """Var[x | x < z] = 1/λ² − z² e^(λz)/(e^(λz) − 1)²."""
    t = rate * z
    small, large = np.minimum(t, _SMALL), np.maximum(t, _SMALL)
    series = polyval(small**2, _VARIANCE_SERIES)
    return z**2 * np.where(t < _SMALL, series, large**-2.0 - np.exp(-large) / np.expm1(-large) ** 2)


def case_scores(rates: Array, z: Array, u: Mask) -> Array:
    """Each case's score, a row per case: the complete-data score 1/λ − x, averaged over x."""
    x = np.where(u, z, hidden_mean(rates[0], z))
    y = np.where(u, hidden_mean(rates[1], z), z)
    return 1 / rates - np.column_stack([x, y])


def log_density(rates: Array, z: Array, u: Mask) -> Array:
    """One time equals z, and the other is below z."""
    seen, hidden = np.where(u, rates[0], rates[1]), np.where(u, rates[1], rates[0])
    return np.log(seen) - seen * z + np.log(-np.expm1(-hidden * z))


class MaxExponential(Model):
    """The model for given data. `u` is true where the time with the first rate is the one seen."""

    kind = "the larger of two times"
    influence_seed = "none"

    def __init__(self, z: Array, u: Mask) -> None:
        self.z, self.u, self.n_obs = z, u, z.size
        self.chunk = max(_CHUNK // z.size, 1)
        self.seen = (z[u], z[~u])
        self.limits = (z[~u], z[u])

    @property
    def data(self) -> pd.DataFrame:
        return pd.DataFrame({"z": self.z, "u": self.u})

    def loglik(self, rates: Array) -> float:
        return float(log_density(rates, self.z, self.u).sum())

    def update(self, rates: Array) -> Array:
        """Fill in the hidden times by their means (E), then take n over each total (M)."""
        totals = [
            seen.sum() + hidden_mean(rate, limits).sum()
            for rate, seen, limits in zip(rates, self.seen, self.limits, strict=True)
        ]
        return self.z.size / np.array(totals)

    def case_scores(self, params: Array) -> Array:
        return case_scores(params, self.z, self.u)

    def objective(self) -> Objective:
        return Objective(
            self.loglik, lambda rates: self.case_scores(rates).sum(axis=0), None, *LIMITS
        )

    def complete_information(self, rates: Array) -> Array:
        return np.diag(self.z.size / rates**2)

    def missing_information(self, rates: Array) -> Array:
        """The variance of the complete-data score. One time per case is hidden: no covariance."""
        return np.diag([hidden_variance(rates[j], self.limits[j]).sum() for j in (0, 1)])

    def draw(self, params: Array, rng: np.random.Generator) -> "MaxExponential":
        (z,), (u,) = self._draw(params, 1, rng)
        return MaxExponential(z, u)

    def refit_draws(self, params: Array, size: int, rng: np.random.Generator) -> Refits:
        z, u = self._draw(params, size, rng)
        return both_rates(params, (z, z), (u.astype(float), (~u).astype(float)))

    def refit_counts(self, params: Array, counts: Array) -> Refits:
        """Cases are exchangeable, so the first columns of counts go to those with u = 1."""
        first = self.seen[0].size
        return both_rates(params, self.seen, (counts[:, :first], counts[:, first:]))

    def model_influence(self, params: Array, gain: Array, seed: int | None) -> Influence:
        """By the trapezium rule on a grid of log z."""
        log_z = np.arange(np.log(1e-6 / params.max()), np.log(60 / params.min()), 0.1)
        z, u = np.tile(np.exp(log_z), 2), np.repeat([True, False], log_z.size)
        expected = self.z.size * np.exp(log_density(params, z, u)) * z * 0.1
        kept = expected > 1e-100
        return Influence.from_cases(case_scores(params, z, u)[kept] @ gain, expected[kept])

    def _draw(self, rates: Array, size: int, rng: np.random.Generator) -> tuple[Array, Mask]:
        x, y = rng.exponential(size=(2, size, self.z.size)) / rates[:, None, None]
        return np.maximum(x, y), x >= y
