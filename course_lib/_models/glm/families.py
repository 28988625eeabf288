"""Families: each is a small bundle of functions, and the fitting code knows none by name."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy
from scipy.special import gammaln

from course_lib._base.checks import Array
from course_lib._base.errors import quietly

from .links import IDENTITY, INVERSE, INVERSE_SQUARED, LOG, LOGIT, SQRT, Link
from .tails import BINOMIAL_TERMS, Terms, saturated_loss


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Family:
    """A response distribution with mean ``mu`` and variance ``dispersion * V(mu) / weight``.

    Attributes
    ----------
    name : str
        What summaries call the family.
    link : Link
        The link used when none is named.
    variance : callable
        ``V(mu)``.
    deviance : callable
        The unit deviance ``d(y, mu)``. A response at which ``d(y, y)`` is not 0 is out of range.
    bounds : (float, float)
        The mean lies between these. Bounds of (0, 1) admit ``trials`` and two-level responses.
    dispersion : float or None
        Its known value, or None to estimate it from the Pearson residuals.
    loglik : callable or None
        ``loglik(y, weights, trials, deviance)``, the maximised log-likelihood, for the AIC.
    distribution : callable or None
        ``distribution(mu, weights, dispersion)``, a frozen SciPy distribution, for simulation and
        quantile residuals. It is the law of ``y``, or of ``weights * y`` if ``discrete``.
    discrete : bool
        Whether the response counts something.

    Examples
    --------
    A negative binomial response with a known shape of 2:

    >>> import numpy as np
    >>> from scipy.special import rel_entr
    >>> import course_lib as cl
    >>> negative_binomial = cl.Family(
    ...     name="negative_binomial",
    ...     link=cl.Link(name="log", function=np.log, inverse=np.exp, slope=np.exp),
    ...     variance=lambda mu: mu + mu**2 / 2,
    ...     deviance=lambda y, mu: 2 * (rel_entr(y, mu) - rel_entr(y + 2, mu + 2)),
    ...     bounds=(0, np.inf),
    ...     dispersion=1.0,
    ... )
    >>> cl.irls(np.ones((4, 1)), [0, 1, 2, 13], family=negative_binomial).fitted.round(6)
    array([4., 4., 4., 4.])
    """

    name: str
    link: Link
    variance: Callable[[Array], Array]
    deviance: Callable[[Array, Array], Array]
    bounds: tuple[float, float] = (-np.inf, np.inf)
    dispersion: float | None = None
    loglik: Callable[[Array, Array, Array, float], float] | None = None
    distribution: Callable[[Array, Array, float], Any] | None = None
    discrete: bool = False
    _natural: Link | None = None  # the link under which the score for eta is y - mu
    _concave: tuple[Link, ...] = ()  # links under which the log-likelihood has a single peak
    # For some links, formulas that stay accurate in the tails, and the term in y they leave in.
    _direct: Mapping[Link, Callable[[Array, Array], Terms]] = field(default_factory=dict)
    _direct_excess: Callable[[Array], Array] = np.zeros_like
    _power: int = 0  # k, if the variance is mu**k, for which the log link has such formulas

    def __repr__(self) -> str:
        return f"<{self.name} family>"

    def __reduce_ex__(self, protocol: Any) -> Any:
        # Lambdas cannot be pickled, so a built-in family travels by name.
        if FAMILIES.get(self.name) is self:
            return _built_in, (self.name,)
        return super().__reduce_ex__(protocol)


def _built_in(name: str) -> Family:
    return FAMILIES[name]


def _log_ratio(y: Array, mu: Array) -> Array:
    """log(y / mu), to full precision when the two are close as well as when they are not."""
    return np.copysign(np.log1p(np.abs(y - mu) / np.minimum(y, mu)), y - mu)


@quietly
def _count_deviance(y: Array, mu: Array) -> Array:
    return 2 * (np.where(y == 0, 0.0, y * _log_ratio(y, mu)) - (y - mu))


# Each log-likelihood is that of the saturated model less half the scaled deviance. As in R, an
# unknown dispersion is replaced here by the mean deviance rather than by the Pearson estimate.


def _gaussian_loglik(y: Array, weights: Array, trials: Array, deviance: float) -> float:
    return -np.sum(np.log(2 * np.pi * deviance / len(y) / weights) + 1) / 2


def _binomial_loglik(y: Array, weights: Array, trials: Array, deviance: float) -> float:
    ways = gammaln(trials + 1) - gammaln(trials * y + 1) - gammaln(trials * (1 - y) + 1)
    return weights @ (ways / trials - saturated_loss(y) / 2) - deviance / 2


def _poisson_loglik(y: Array, weights: Array, trials: Array, deviance: float) -> float:
    return weights @ (scipy.special.xlogy(y, y) - y - gammaln(y + 1)) - deviance / 2


def _gamma_loglik(y: Array, weights: Array, trials: Array, deviance: float) -> float:
    shape = weights.sum() / deviance
    return weights @ (shape * (np.log(shape) - 1) - gammaln(shape) - np.log(y) - 0.5)


def _inverse_gaussian_loglik(y: Array, weights: Array, trials: Array, deviance: float) -> float:
    return -weights @ (np.log(2 * np.pi * deviance / weights.sum()) + 3 * np.log(y) + 1) / 2


GAUSSIAN = Family(
    name="gaussian",
    link=IDENTITY,
    variance=np.ones_like,
    deviance=lambda y, mu: (y - mu) ** 2,
    loglik=_gaussian_loglik,
    distribution=lambda mu, w, phi: scipy.stats.norm(mu, np.sqrt(phi / w)),
    _natural=IDENTITY,
    _concave=(IDENTITY,),
)
BINOMIAL = Family(
    name="binomial",
    link=LOGIT,
    variance=lambda mu: mu * (1 - mu),
    deviance=lambda y, mu: _count_deviance(y, mu) + _count_deviance(1 - y, 1 - mu),
    bounds=(0.0, 1.0),
    dispersion=1.0,
    loglik=_binomial_loglik,
    distribution=lambda mu, w, phi: scipy.stats.binom(np.rint(w).astype(np.int64), mu),
    discrete=True,
    _natural=LOGIT,
    _concave=(*BINOMIAL_TERMS, IDENTITY),
    _direct=BINOMIAL_TERMS,
    _direct_excess=saturated_loss,
)
POISSON = Family(
    name="poisson",
    link=LOG,
    variance=np.positive,
    deviance=_count_deviance,
    bounds=(0.0, np.inf),
    dispersion=1.0,
    loglik=_poisson_loglik,
    distribution=lambda mu, w, phi: scipy.stats.poisson(w * mu),
    _natural=LOG,
    _concave=(LOG, IDENTITY, SQRT),
    _power=1,
    discrete=True,
)
GAMMA = Family(
    name="gamma",
    link=INVERSE,
    variance=np.square,
    deviance=lambda y, mu: 2 * ((y - mu) / mu - _log_ratio(y, mu)),
    bounds=(0.0, np.inf),
    loglik=_gamma_loglik,
    distribution=lambda mu, w, phi: scipy.stats.gamma(w / phi, scale=mu * phi / w),
    _concave=(INVERSE, LOG),
    _power=2,
)
INVERSE_GAUSSIAN = Family(
    name="inverse_gaussian",
    link=INVERSE_SQUARED,
    variance=lambda mu: mu**3,
    deviance=lambda y, mu: ((y - mu) / mu) ** 2 / y,
    bounds=(0.0, np.inf),
    loglik=_inverse_gaussian_loglik,
    distribution=lambda mu, w, phi: scipy.stats.invgauss(mu * phi / w, scale=w / phi),
    _concave=(INVERSE_SQUARED, INVERSE),
    _power=3,
)


def _quasi(family: Family) -> Family:
    """Keep the mean and the variance function, and give up the distribution."""
    name = f"quasi{family.name}"
    return replace(
        family, name=name, dispersion=None, loglik=None, distribution=None, discrete=False
    )


FAMILIES = {
    family.name: family
    for family in (
        GAUSSIAN,
        BINOMIAL,
        POISSON,
        GAMMA,
        INVERSE_GAUSSIAN,
        _quasi(BINOMIAL),
        _quasi(POISSON),
    )
}
