"""Importance sampling: how far is a posterior from its normal approximation?"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from course_lib._base.checks import Array
from course_lib._base.errors import warn
from course_lib._base.results import Result, Summary

_FEWEST_EFFECTIVE = 0.1  # as a share of the draws; an exact approximation gives about 0.9
_LARGEST_DISTANCE = 0.1
_LEAST_CONTENT = 0.9  # twice the misses that a 95% interval promises
_DEGREES_OF_FREEDOM = 3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ImportanceCheck(Result):
    """What weighted draws say about the true posterior. Made by :meth:`LaplaceFit.check`.

    Attributes
    ----------
    distance : float
        Total variation distance between the posterior and the distribution of the
        approximation's draws: the largest error in the probability of any event.
    effective_draws : float
        The number of unweighted draws that would be as informative as the weighted ones.
    n_draws : int
        The number of draws made.
    log_evidence, log_evidence_error : float
        The log evidence by importance sampling, and its Monte Carlo standard error.
    names : tuple of str
        The quantities that the remaining attributes describe.
    mean, sd : ndarray
        Posterior means and standard deviations, corrected by the weights.
    below, above : ndarray
        The posterior probability below and above each 95% interval: ideally 0.025.

    Examples
    --------
    >>> import course_lib as cl
    >>> check = cl.laplace(lambda x: -(x**2) / 2, 1.0).check(rng=1)
    >>> check.doubtful, check.distance < 0.01
    (False, True)
    """

    distance: float
    effective_draws: float
    n_draws: int
    log_evidence: float
    log_evidence_error: float
    names: tuple[str, ...]
    mean: Array
    sd: Array
    below: Array
    above: Array

    def summary(self) -> Summary:
        """Tabulate the corrected moments and the probability outside each interval."""
        columns = {"mean": self.mean, "sd": self.sd}
        columns |= {"below 95% interval": self.below, "above 95% interval": self.above}
        table = pd.DataFrame({k: np.ravel(v) for k, v in columns.items()}, index=list(self.names))
        facts = {
            "total variation distance": f"{self.distance:.3f}",
            "effective draws": f"{self.effective_draws:.0f} of {self.n_draws}",
        }
        if np.isfinite(self.log_evidence):
            facts["log evidence"] = f"{self.log_evidence:.3f} ± {self.log_evidence_error:.3f}"
        return Summary("Importance-sampling check", table, facts, self._warning_notes())


def importance_check(
    log_posterior: Callable[[Array], Array],
    report: Callable[[Array], Array],
    *,
    mode: Array,
    cov: Array,
    interval: Array,
    names: tuple[str, ...],
    normalised: bool,
    n_draws: int,
    rng: np.random.Generator,
) -> ImportanceCheck:
    """Compare N(mode, cov) with a posterior, and judge the intervals of ``report``'s outputs.

    Both functions take a row for each point.
    """
    z, log_normal, log_proposal = _propose(mode.size, n_draws, rng)
    root = np.linalg.cholesky(cov)
    points = mode + z @ root.T
    log_target = log_posterior(points)
    log_target[~np.isfinite(log_target)] = -np.inf  # outside the domain, or lost to overflow
    if np.isinf(log_target).all():
        raise ValueError("The density is zero at every draw; declare the parameters' bounds.")
    log_weights = log_target + np.log(np.diag(root)).sum() - log_proposal
    weights = _normalise(log_weights)
    effective = 1 / np.sum(weights**2)
    distance = np.abs(weights - _normalise(log_normal - log_proposal)).sum() / 2

    # Draws of negligible weight may lie where a derived quantity cannot be computed.
    counted = weights > np.finfo(float).eps * weights.max()
    values = report(points[counted])
    mean = weights[counted] @ values
    rounding = 16 * np.finfo(float).eps * np.abs(mean)  # or a constant would miss its own interval
    below = weights[counted] @ (values < interval[..., 0] - rounding)
    above = weights[counted] @ (values > interval[..., 1] + rounding)

    faults = _faults(effective / n_draws, distance, names, np.ravel(1 - below - above))
    return ImportanceCheck(
        distance=float(distance),
        effective_draws=float(effective),
        n_draws=n_draws,
        log_evidence=float(logsumexp(log_weights) - np.log(n_draws)) if normalised else np.nan,
        log_evidence_error=float(np.sqrt(max(1 / effective - 1 / n_draws, 0))),
        names=names,
        mean=mean,
        sd=np.sqrt(weights[counted] @ (values - mean) ** 2),
        below=below,
        above=above,
        warnings=faults,
    )


def _propose(size: int, n_draws: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Draw from an even mixture of a standard normal and a t; return both log densities too.

    Normal draws alone would never visit the heavy tail that they are meant to detect.
    """
    from scipy import stats  # slow to import, and needed nowhere else in this layer

    z = rng.standard_normal((n_draws, size))
    stretch = np.sqrt(_DEGREES_OF_FREEDOM / rng.chisquare(_DEGREES_OF_FREEDOM, n_draws))
    z *= np.where(rng.random(n_draws) < 0.5, stretch, 1.0)[:, None]
    log_normal = stats.norm.logpdf(z).sum(axis=1)
    log_t = stats.multivariate_t(np.zeros(size), df=_DEGREES_OF_FREEDOM).logpdf(z)
    return z, log_normal, np.logaddexp(log_normal, log_t) - np.log(2)


def _normalise(log_weights: Array) -> Array:
    return np.exp(log_weights - logsumexp(log_weights))


def _faults(
    efficiency: float, distance: float, names: tuple[str, ...], content: Array
) -> tuple[str, ...]:
    """Warn once, with every reason to distrust the approximation."""
    reasons = [
        f"the 95% interval for {name} holds probability {held:.2f}"
        for name, held in zip(names, content, strict=True)
        if held < _LEAST_CONTENT
    ]
    if distance > _LARGEST_DISTANCE:
        reasons.append(f"some probabilities are wrong by as much as {distance:.2f}")
    if efficiency < _FEWEST_EFFECTIVE:
        reasons.append(
            f"only {efficiency:.1%} of the draws are effective, so even the corrected "
            "figures are unreliable"
        )
    if not reasons:
        return ()
    remedy = "Try jacobian=True or another parameterisation, or sample the posterior by MCMC."
    return (warn(f"The Laplace approximation is poor: {'; '.join(reasons)}. {remedy}"),)
