"""The power law as a model: its estimate, its draws and its refits.

Scores here are in beta and log m, where m = lambda T^beta, because those two are uncorrelated.
"""

from dataclasses import replace

import numpy as np

from course_lib._base.checks import Array
from course_lib._inference.delta import propagate
from course_lib._inference.model import Model, NoEstimateError
from course_lib._models.growth.bounds import estimate_beta
from course_lib._models.growth.history import GroupedCounts, History

_LARGEST_LOG = 300  # of T^beta, beyond which lambda is too extreme to compute with


class PowerLaw(Model):
    """A resample remembers the history that was fitted, whose m and T its score refers to."""

    kind = "reliability growth"

    def __init__(self, history: History, fitted: History | None = None) -> None:
        self.history, self.fitted = history, fitted or history
        self.counts, self.n_obs = history.counts, history.total

    @property
    def data(self) -> Array:
        return (
            self.history.counts if isinstance(self.history, GroupedCounts) else self.history.times
        )

    def fingerprint(self) -> Array:
        return np.concatenate([self.history.times, self.history.counts, [self.history.end]])

    def estimate(self) -> tuple[Array, Array]:
        """The iterates of beta and lambda, and the covariance at the last."""
        betas = estimate_beta(self.history)
        logs = betas * np.log(self.history.end)
        rates = self.history.total * np.exp(-np.clip(logs, -_LARGEST_LOG, _LARGEST_LOG))
        path = np.column_stack([betas, rates])
        working, jacobian = self.curvature(path[-1])
        cov = propagate(jacobian, working)
        if abs(logs[-1]) > _LARGEST_LOG:
            path[:, 1] = cov[1] = cov[:, 1] = np.nan
        return path, cov

    def curvature(self, params: Array) -> tuple[Array, Array]:
        """The covariance of beta and log m, and the Jacobian of beta and lambda in those."""
        (beta, rate), history = params, self.history
        jacobian = np.array([[1, 0], [-rate * np.log(history.end), rate]])
        return np.diag([1 / history.information(beta), 1 / history.total]), jacobian

    def draw(self, params: Array, rng: np.random.Generator) -> "PowerLaw":
        """Repeat the test, and stop it as the original was stopped."""
        history, beta, m = self.history, params[0], self.history.total
        if isinstance(history, GroupedCounts):
            return self.reweight(rng.poisson(m * np.exp(history.log_shares(beta))).astype(float))
        # On the scale (t / T)^beta, failures come at the constant rate m.
        if history.stopped_by_failure:
            times = history.end * (np.cumsum(rng.exponential(size=m)) / m) ** (1 / beta)
        else:
            times = history.end * np.sort(rng.random(rng.poisson(m))) ** (1 / beta)
        end = times[-1] if history.stopped_by_failure else history.end
        return PowerLaw(replace(history, times=times, counts=np.ones_like(times), end=end), history)

    def draw_counts(self, size: int, rng: np.random.Generator) -> Array:
        """To fix the number of failures, as other models do, would treat m as known."""
        return rng.poisson(self.history.counts, (size, self.n_rows)).astype(float)

    def reweight(self, counts: Array) -> "PowerLaw":
        return PowerLaw(replace(self.history, counts=counts), self.history)

    def refit(self, start: Array) -> tuple[Array, Array]:
        history = self.history
        if history.total == 0:
            raise NoEstimateError("there was no failure")
        at_start = isinstance(history, GroupedCounts) and history.counts[0] == history.total
        if at_start or history.counts @ history.log_fraction == 0:
            raise NoEstimateError("every failure was at the same end of the test")
        path, cov = self.estimate()
        return path[-1], np.sqrt(np.diag(cov))

    def score(self, params: Array) -> Array:
        history, beta = self.history, params[0]
        overrun = np.log(history.end / self.fitted.end)  # zero unless a failure stops the test
        surplus = history.total - self.fitted.total * np.exp(beta * overrun)
        return np.array([history.score(beta) + surplus * overrun, surplus])

    def case_scores(self, params: Array) -> Array:
        return np.column_stack([self.history.scores(params[0]), np.ones(self.n_rows)])
