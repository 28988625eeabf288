"""The power law as a model: its estimate, its draws and its refits.

Scores here are in beta and log m, where m = lambda T^beta, because those two are uncorrelated.
"""

from dataclasses import replace

import numpy as np

from course_lib._base.checks import Array
from course_lib._base.errors import quietly
from course_lib._inference.delta import propagate
from course_lib._inference.model import Model, Refits
from course_lib._models.growth.bounds import estimate_beta
from course_lib._models.growth.history import GroupedCounts, History
from course_lib._numerics.iteration import Members, Point, ascend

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

    def refit_counts(self, params: Array, counts: Array) -> Refits:
        history, totals = self.history, counts.sum(axis=1)
        if isinstance(history, GroupedCounts):
            return _refits(totals, *_grouped_betas(history, counts, params[0]), history.end)
        return _refits(totals, *_exact_betas(totals, counts @ history.log_fraction), history.end)

    def refit_draws(self, params: Array, size: int, rng: np.random.Generator) -> Refits:
        tests = (self.draw(params, rng).history for _ in range(size))
        if isinstance(self.history, GroupedCounts):
            return self.refit_counts(params, np.array([test.counts for test in tests]))
        summaries = [(test.times.size, test.log_fraction.sum(), test.end) for test in tests]
        totals, sums, ends = np.array(summaries).T
        return _refits(totals, *_exact_betas(totals, sums), ends)

    def score(self, params: Array) -> Array:
        history, beta = self.history, params[0]
        overrun = np.log(history.end / self.fitted.end)  # zero unless a failure stops the test
        surplus = history.total - self.fitted.total * np.exp(beta * overrun)
        return np.array([history.score(beta) + surplus * overrun, surplus])

    def case_scores(self, params: Array) -> Array:
        return np.column_stack([self.history.scores(params[0]), np.ones(self.n_rows)])


@quietly
def _exact_betas(totals: Array, sums: Array) -> tuple[Array, Array]:
    """The estimates and their information, from each test's sum of log(t / T)."""
    betas = -totals / sums
    return betas, totals / betas**2


@quietly
def _grouped_betas(groups: GroupedCounts, counts: Array, start: float) -> tuple[Array, Array]:
    """The same for each row of counts, by Newton's method."""

    def visit(beta: Array, members: Members, _: Array | None = None) -> Point:
        terms = groups.log_shares(beta), groups.scores(beta), groups.curvatures(beta)
        value, score, information = np.vecdot(counts[members], terms)
        # A step from above can overshoot zero, but not if it is taken in log beta.
        change = beta[:, 0] * np.expm1(np.minimum(score / information / beta[:, 0], 1))
        decrement = score * score / information
        floor = np.where(
            decrement < 1e-6 * totals[members], -np.inf, value
        )  # else lost in rounding
        return Point(beta, value, change[:, None], decrement, 1e-22 * totals[members], floor)

    totals = counts.sum(axis=1)
    betas = np.where(counts[:, [0, -1]].max(axis=1) < totals, start, np.nan)[:, None]
    end, _ = ascend(visit(betas, np.arange(len(counts))), visit, max_steps=200)
    betas = np.where(end.converged[:, None], end.x, np.nan)
    return betas[:, 0], np.vecdot(counts, groups.curvatures(betas))


@quietly
def _refits(totals: Array, betas: Array, information: Array, ends: Array | float) -> Refits:
    logs = betas * np.log(ends)
    rates = np.where(np.abs(logs) > _LARGEST_LOG, np.nan, totals * np.exp(-logs))
    params = np.column_stack([betas, rates])
    spread = np.sqrt(np.log(ends) ** 2 / information + 1 / totals)  # of log lambda
    se = np.column_stack([information**-0.5, rates * spread])
    lost = ~np.isfinite(betas)
    params[lost] = se[lost] = np.nan
    reasons = {
        "there was no failure": totals == 0,
        "every failure was at the same end of the test": lost & (totals > 0),
    }
    return Refits(params, {why: int(rows.sum()) for why, rows in reasons.items() if rows.any()}, se)
