"""Link functions, which map the mean to the scale of the linear predictor."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from course_lib._base.checks import Array


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Link:
    """A monotone link ``eta = g(mu)``, as three functions that act element by element.

    Attributes
    ----------
    name : str
        What summaries call the link.
    function : callable
        The linear predictor for a mean, infinite for a mean that is only approached.
    inverse : callable
        The mean for a linear predictor, nan where there is none.
    slope : callable
        The derivative of the mean with respect to the linear predictor.

    Examples
    --------
    >>> import numpy as np
    >>> import course_lib as cl
    >>> loglog = cl.Link(
    ...     name="loglog",
    ...     function=lambda mu: -np.log(-np.log(mu)),
    ...     inverse=lambda eta: np.exp(-np.exp(-eta)),
    ...     slope=lambda eta: np.exp(-eta - np.exp(-eta)),
    ... )
    >>> cl.irls([[1]], [3], trials=[10], link=loglog).fitted.round(6)
    array([0.3])
    """

    name: str
    function: Callable[[Array], Array]
    inverse: Callable[[Array], Array]
    slope: Callable[[Array], Array]

    def __repr__(self) -> str:
        return f"<{self.name} link>"

    def __reduce_ex__(self, protocol: Any) -> Any:
        # Lambdas cannot be pickled, so a built-in link travels by name.
        if LINKS.get(self.name) is self:
            return _built_in, (self.name,)
        return super().__reduce_ex__(protocol)


def _built_in(name: str) -> Link:
    return LINKS[name]


def _positive(eta: Array) -> Array:
    return np.where(eta >= 0, eta, np.nan)


IDENTITY = Link(name="identity", function=np.positive, inverse=np.positive, slope=np.ones_like)
LOG = Link(name="log", function=np.log, inverse=np.exp, slope=np.exp)
LOGIT = Link(
    name="logit",
    function=special.logit,
    inverse=special.expit,
    slope=lambda eta: special.expit(eta) * special.expit(-eta),
)
PROBIT = Link(
    name="probit",
    function=special.ndtri,
    inverse=special.ndtr,
    slope=lambda eta: np.exp(-(eta**2) / 2) / np.sqrt(2 * np.pi),
)
CLOGLOG = Link(
    name="cloglog",
    function=lambda mu: np.log(-np.log1p(-mu)),
    inverse=lambda eta: -np.expm1(-np.exp(eta)),
    slope=lambda eta: np.exp(eta - np.exp(np.minimum(eta, 700))),
)
INVERSE = Link(
    name="inverse",
    function=lambda mu: 1 / mu,
    inverse=lambda eta: 1 / eta,
    slope=lambda eta: -1 / eta**2,
)
INVERSE_SQUARED = Link(
    name="inverse_squared",
    function=lambda mu: 1 / _positive(mu) ** 2,
    inverse=lambda eta: 1 / np.sqrt(eta),
    slope=lambda eta: -0.5 / eta**1.5,
)
SQRT = Link(
    name="sqrt",
    function=np.sqrt,
    inverse=lambda eta: _positive(eta) ** 2,
    slope=lambda eta: 2 * eta,
)

LINKS = {
    link.name: link
    for link in (IDENTITY, LOG, LOGIT, PROBIT, CLOGLOG, INVERSE, INVERSE_SQUARED, SQRT)
}
