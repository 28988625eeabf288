"""The general limited failure population (GLFP): a share p is defective, and all wear out."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import logit

from course_lib._base.checks import Array, as_array
from course_lib._base.errors import warn
from course_lib._base.labels import by_name
from course_lib._inference.delta import propagate
from course_lib._inference.estimate import Estimate
from course_lib._inference.model import Model, NoEstimateError, Refits
from course_lib._inference.numerical_profile import NumericalProfile
from course_lib._inference.profile import Profile
from course_lib._models.lifetimes import diagnosis, search
from course_lib._models.lifetimes.diagnosis import NAMES
from course_lib._models.lifetimes.fit import LifetimeFit
from course_lib._models.lifetimes.glfp_batch import plain_maxima
from course_lib._models.lifetimes.glfp_likelihood import GLFPLikelihood
from course_lib._models.lifetimes.laws import draw_glfp, glfp_law, paper_height
from course_lib._models.lifetimes.model import NO_MAXIMUM, LifetimeModel
from course_lib._models.lifetimes.records import Tally, as_ages, as_records
from course_lib._numerics.surfaces import Objective

_WORKING_NAMES = ("log_tp1", "log_tp2", "log_sigma1", "log_sigma2", "logit_p")
_LOW, _HIGH = np.array([-np.inf, -np.inf, 0, 0, 0]), np.array([np.inf] * 4 + [1])
_BATCH = 2**13  # times in a batch of resamples, whose gradients then fit in the cache
_NO_ANCHORS = np.zeros(2)  # with these the two quantiles are exp(mu1) and exp(mu2)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GLFPFit(LifetimeFit):
    """A fitted GLFP model, as `glfp` returns it, with parameters mu1, mu2, sigma1, sigma2, p.

    Attributes
    ----------
    working : Estimate
        The same fit and its covariance in (log t_p1, log t_p2, log sigma1, log sigma2, logit p).
    quantiles : ndarray
        p1 and p2: t_pj is the pj quantile of mode j.

    Examples
    --------
    >>> import course_lib as cl
    >>> units = cl.datasets.load("defective_sample")
    >>> life = cl.glfp(units.time, units.failed, count=units["count"])
    >>> life["p"].interval(method="logit").round(3), life.early_share([100, 1000]).round(2)
    (array([0.107, 0.127]), array([0.98, 0.  ]))
    """

    working: Estimate
    quantiles: Array
    _maxima: Array
    _held_cov: Array  # `cov`, but with undetermined parameters held fixed

    @property
    def maxima(self) -> pd.DataFrame:
        """Every distinct maximum that the search found, highest first."""
        return pd.DataFrame(self._maxima, columns=["loglik", *NAMES], copy=True)

    def early_share(self, t: ArrayLike) -> Array:
        """The probability that a failure at age t was caused by mode 1."""
        curve = self._curve(np.maximum(as_ages(t), np.finfo(float).tiny))
        return -curve.partials[0] / np.maximum(curve.slope, np.finfo(float).tiny)

    def _heading(self) -> tuple[str, dict[str, Any]]:
        facts = {"log-likelihood": self.loglik, "maxima found": len(self._maxima)}
        return "GLFP fit", self._counts() | facts

    @property
    def _gain(self) -> Array:
        return self._held_cov

    def _profile(self, j: int) -> Profile:
        return _UnboundedProfile(self, j)


class _UnboundedProfile(NumericalProfile):
    """A profile asked for on the natural scale, and found on the log or logit scale."""

    def __init__(self, fit: GLFPFit, j: int) -> None:
        super().__init__(fit._model.objective(), fit, j, fit.loglik, fit.path[0])
        surface = GLFPLikelihood(fit._model.tally, _NO_ANCHORS)
        self.objective = Objective(
            surface.value,
            lambda x: surface.parabola(x).score,
            lambda x: surface.parabola(x).information,
            surface.low,
            surface.high,
        )
        working = search.to_working(fit.params, _NO_ANCHORS)
        self._begin(working, diagnosis.covariance(surface, working)[0])

    def _height(self, value: float, halvings: int) -> float:
        if self.j == 4:
            value = logit(np.clip(value, 1e-100, 1 - 1e-15))
        elif self.j >= 2:
            value = np.log(max(value, 1e-100))
        return super()._height(value, halvings=0)


def glfp(
    time: ArrayLike,
    failed: ArrayLike,
    *,
    count: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    quantiles: ArrayLike | None = None,
    start: ArrayLike | None = None,
) -> GLFPFit:
    """Fit F(t) = 1 - (1 - p F1(t)) (1 - F2(t)), where F1 and F2 are Weibull distributions.

    A share p of units is defective and can fail early, by mode 1; every unit can wear out, by
    mode 2. The likelihood often has several maxima. Of those that up to 14 starts lead to, with
    mu1 <= mu2, the highest is returned. There may be others, and the highest need not be the one
    that makes physical sense: look at ``.maxima``, and choose another with `start`.

    The supremum is not an estimate: it is infinite, where a mode shrinks to a spike on one failure
    time. Spikes on fewer than five failures are passed over.

    Parameters
    ----------
    time, failed, count, entry : array_like
        As for `weibull`.
    quantiles : (float, float), optional
        The p1 and p2 of ``.working``. By default each is half of the share of its mode's
        distribution that the data reach, which keeps the correlations small.
    start : array_like, optional
        A value of (mu1, mu2, sigma1, sigma2, p) to try in place of the search, which then runs
        only if this leads to no maximum. It picks out one maximum, and saves time in simulations.

    Warns
    -----
    InferenceWarning
        Naming the parameters, if the data cannot tell two modes apart, leave some parameters
        undetermined, or support a rival maximum within 3 units of log-likelihood. For each rival
        it gives the log-likelihood and a `start` that leads there.

    Examples
    --------
    >>> import course_lib as cl
    >>> units = cl.datasets.load("defective_sample")
    >>> life = cl.glfp(units.time, units.failed, count=units["count"])
    >>> life.params.round(3), round(life.loglik, 2)
    (array([ 5.058, 10.684,  0.726,  0.864,  0.117]), -11971.08)
    """
    records = as_records(time, failed, count, entry)
    tally = records.tally
    start, quantiles = _checked(tally, start, quantiles)
    single = search.single_weibull(tally)
    maxima = search.find_maxima(tally, start, single)
    best = maxima[0]
    if quantiles is None:
        quantiles = search.central_quantiles(tally, best.params)

    central = _Curvature(tally, best.params)
    doubts = diagnosis.doubts(central.surface, central.point, maxima, single.loglik)
    anchors = paper_height(quantiles)
    shift = np.eye(5)
    shift[[0, 1], [2, 3]] = best.params[2:4] * (anchors - central.anchors)
    working = search.to_working(best.params, anchors)
    working_cov = propagate(shift, central.working) + central.unknown
    return GLFPFit(
        best.params,
        central.natural + central.unknown,
        names=NAMES,
        warnings=tuple(map(warn, doubts)),
        path=best.path,
        working=Estimate(working, working_cov, names=_WORKING_NAMES, warnings=tuple(doubts)),
        quantiles=quantiles,
        _maxima=np.array([[maximum.loglik, *maximum.params] for maximum in maxima]),
        _held_cov=central.natural,
        _model=GLFP(records),
        _loglik=best.loglik,
    )


class GLFP(LifetimeModel):
    law, lifetimes = staticmethod(glfp_law), staticmethod(draw_glfp)

    def objective(self) -> Objective:
        surface = GLFPLikelihood(self.tally, _NO_ANCHORS)

        def loglik(params: Array) -> float:
            return surface.value(search.to_working(params, _NO_ANCHORS))

        def score(params: Array) -> Array:
            working = search.to_working(params, _NO_ANCHORS)
            slopes = np.diag(search.natural_jacobian(working, _NO_ANCHORS))
            return surface.parabola(working).score / slopes

        return Objective(loglik, score, None, _LOW, _HIGH)

    def refit_all(self, models: Iterable[Self], start: Array) -> Refits:
        """Newton's method takes the resamples in batches, and `refit` those that it leaves."""
        models, parts = iter(models), []
        while some := list(islice(models, max(_BATCH // self.tally.time.size, 1))):
            params, se = plain_maxima([model.tally for model in some], _off_the_bound(start))
            failures: dict[str, int] = {}
            left = np.flatnonzero(np.isnan(params[:, 0]))
            if left.size:
                params[left], failures, se[left] = super().refit_all([some[i] for i in left], start)
            parts.append(Refits(params, failures, se))
        return Refits.joined(parts)

    def refit(self, start: Array) -> tuple[Array, Array]:
        tally = self.tally
        if np.count_nonzero(tally.failures) < 2:
            raise NoEstimateError(NO_MAXIMUM)
        best = search.climb_in_order(tally, _off_the_bound(start))
        best = best or search.find_maxima(tally, None, search.single_weibull(tally))[0]
        curvature = _Curvature(tally, best.params)
        return best.params, np.sqrt(np.diag(curvature.natural + curvature.unknown))

    def irregularity(self, smaller: Model) -> str:
        return "with one failure mode, the parameters of the other mean nothing"


def _off_the_bound(start: Array) -> Array:
    """At p = 1 the surface is level in logit p, and a resample could never leave."""
    return np.append(start[:4], min(start[4], 0.99))


class _Curvature:
    """The covariance at a maximum, judged at the central quantiles whichever ones are reported."""

    def __init__(self, tally: Tally, params: Array) -> None:
        self.anchors = paper_height(search.central_quantiles(tally, params))
        self.surface = GLFPLikelihood(tally, self.anchors)
        self.point = search.to_working(params, self.anchors)
        self.working, flat = diagnosis.covariance(self.surface, self.point)
        self.natural = propagate(search.natural_jacobian(self.point, self.anchors), self.working)
        self.unknown = np.where(flat | flat[:, None], np.nan, 0)


def _checked(
    tally: Tally, start: ArrayLike | None, quantiles: ArrayLike | None
) -> tuple[Array | None, Array | None]:
    if (distinct := np.count_nonzero(tally.failures)) < 5:
        raise ValueError(
            f"glfp has five parameters and needs failures at five or more different times, but "
            f"there are {distinct}; use weibull()."
        )
    if start is not None:
        start = as_array(by_name(start, "start", NAMES), "start", ndim=1)
        if start.size != 5 or not np.all((start > _LOW) & (start <= _HIGH)):
            raise ValueError(
                "start must be (mu1, mu2, sigma1, sigma2, p), with positive sigmas and 0 < p <= 1."
            )
    if quantiles is not None:
        quantiles = as_array(quantiles, "quantiles", ndim=1)
        if quantiles.size != 2 or not np.all((quantiles > 0) & (quantiles < 1)):
            raise ValueError("quantiles must be two probabilities strictly between 0 and 1.")
    return start, quantiles
