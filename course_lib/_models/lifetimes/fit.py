"""What every fitted lifetime distribution can do: probabilities, quantiles and bands."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from course_lib._base.checks import Array, Seed, as_array, check_choice, tail_probabilities
from course_lib._base.errors import warn
from course_lib._inference.delta import propagate
from course_lib._inference.likelihood import LikelihoodFit
from course_lib._inference.resampling.intervals import quantiles
from course_lib._models.lifetimes import bands, laws
from course_lib._models.lifetimes.model import LifetimeModel
from course_lib._models.lifetimes.records import as_ages


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LifetimeFit(LikelihoodFit):
    """A fitted lifetime distribution: what the results of `weibull` and `glfp` have in common.

    ``simulate`` repeats the study with new lifetimes, and returns the columns time, failed and
    entry. A censored unit keeps its censoring time. A failed one is given a later one, drawn from
    the Kaplan-Meier estimate of the censoring distribution.

    Examples
    --------
    >>> import course_lib as cl
    >>> fans = cl.datasets.load("genfan")
    >>> life = cl.weibull(fans.hours, fans.failed)
    >>> life.cdf(8000).round(3), life.band(8000).round(3)
    (np.float64(0.247), array([0.143, 0.392]))
    """

    _model: LifetimeModel

    def cdf(self, t: ArrayLike) -> Array:
        """The share of units that fail by age t."""
        return self._cdf(as_ages(t), self.params)

    def survival(self, t: ArrayLike) -> Array:
        """The share of units that outlive age t, accurate even where `cdf` has rounded to 1."""
        t = as_ages(t)
        return np.exp(-laws.cumulative_hazard(self._curve(t).height) * (t > 0))

    def hazard(self, t: ArrayLike) -> Array:
        """The rate of failure among units that have reached age t > 0."""
        t = as_ages(t)
        if np.any(t == 0):
            raise ValueError("t must be positive; at age 0 the hazard may be infinite.")
        curve = self._curve(t)
        return laws.cumulative_hazard(curve.height) * curve.slope / t

    def cdf_gradient(self, t: ArrayLike) -> Array:
        """The derivatives of F(t) in `params`, along the last axis."""
        t = as_ages(t)
        curve = self._curve(t)
        hazard = laws.cumulative_hazard(curve.height) * (t > 0)
        return np.stack([np.exp(-hazard) * hazard * part for part in curve.partials], axis=-1)

    def quantile(self, q: ArrayLike) -> Array:
        """The age by which a share q of units has failed; 0.1 gives the "B10 life"."""
        return np.exp(self._log_quantile(q))

    def quantile_interval(self, q: ArrayLike, *, level: float = 0.95, side: str = "both") -> Array:
        """A Wald interval for the log of each quantile, mapped back; the last axis is its ends."""
        z = ndtri(tail_probabilities(level, side))
        log_time = self._log_quantile(q)
        curve = self._model.law(log_time, self.params)
        with np.errstate(over="ignore"):
            return np.exp(log_time[..., None] + z * (self._se(curve) / curve.slope)[..., None])

    def band(
        self,
        t: ArrayLike,
        *,
        level: float = 0.95,
        method: str = "logit",
        side: str = "both",
        scheme: str = "cases",
        n_resamples: int = 999,
        rng: Seed = None,
        n_jobs: int = 1,
    ) -> Array:
        """Pointwise confidence limits for F(t), of shape ``(*t.shape, 2)``.

        Parameters
        ----------
        t : float or array_like
        level : float
        method : {"logit", "wald", "tangent", "bootstrap"}
            "wald" is F ± z se, the only one that can leave [0, 1]. "logit" does the same for
            logit F. "tangent" moves along the axis of log time and puts both ends back into F.
            "bootstrap" takes percentiles of the refitted curves.
        side : {"both", "lower", "upper"}
            The open end of a one-sided band is 0 or 1.
        scheme, n_resamples, rng, n_jobs
            For the bootstrap band; see `bootstrap`.
        """
        check_choice(method, "method", ("logit", "wald", "tangent", "bootstrap"))
        t, tails = as_ages(t), np.array(tail_probabilities(level, side))
        ends = np.zeros((*t.shape, 2)) + tails  # an open end keeps its 0 or 1
        closed = np.flatnonzero((tails > 0) & (tails < 1))
        if method == "bootstrap":
            boot = self.bootstrap(scheme=scheme, n_resamples=n_resamples, rng=rng, n_jobs=n_jobs)
            curves = np.array([self._cdf(t, params) for params in boot.replicates])
            columns = curves.reshape(len(curves), -1).T
            limits = [quantiles(column, tails[closed])[0] for column in columns]
            edges = list(np.reshape(np.transpose(limits), (-1, *t.shape)))
        else:
            curve = self._curve(t)
            se = self._se(curve)
            tangent = partial(
                bands.tangent_edge, log_time=_log(t), law=self._model.law, params=self.params
            )
            edge = {"wald": bands.wald_edge, "logit": bands.logit_edge}.get(method, tangent)
            edges = [edge(curve, se, z) * (t > 0) for z in ndtri(tails[closed])]
        ends[..., closed] = np.stack(edges, axis=-1)
        return ends

    def _curve(self, t: Array) -> laws.Curve:
        return self._model.law(_log(t), self.params)

    def _cdf(self, t: Array, params: Array) -> Array:
        return laws.probability(self._model.law(_log(t), params).height) * (t > 0)

    def _log_quantile(self, q: ArrayLike) -> Array:
        q = as_array(q, "q")
        if np.any((q <= 0) | (q >= 1)):
            raise ValueError("q must lie strictly between 0 and 1; for 10% write 0.1.")
        return laws.log_time_at(laws.paper_height(q), self._model.law, self.params)

    def _se(self, curve: laws.Curve) -> Array:
        """The standard error of log H, by the delta method."""
        held = [name for name, se in zip(self.names, self.se, strict=True) if not np.isfinite(se)]
        if held:
            warn(
                f"These limits treat {', '.join(held)} as known, since the data do not determine "
                "them. They may be too narrow, and mean nothing beyond the oldest unit."
            )
        rows = np.stack(curve.partials, axis=-1).reshape(-1, len(self.names))
        # In blocks, because only the diagonal of J Σ Jᵀ is wanted.
        blocks = np.array_split(rows, 1 + len(rows) // 100)
        variances = np.concatenate([np.diag(propagate(block, self._gain)) for block in blocks])
        return np.sqrt(np.maximum(variances, 0)).reshape(np.shape(curve.height))

    def _counts(self) -> dict[str, int]:
        return {"units": self.n_obs, "failures": int(self._model.tally.failures.sum())}


def _log(t: Array) -> Array:
    """log t, with a stand-in at age 0, where callers put F = 0 themselves."""
    return np.log(np.where(t > 0, t, 1.0))
