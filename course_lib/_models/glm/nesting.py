"""Whether one GLM lies inside another, as a test of the one against the other requires."""

import numpy as np

from course_lib._base.checks import listed

from .attributes import Attributes
from .solver.basis import basis_of
from .solver.matrix import side_by_side


def check_nested(smaller: Attributes, larger: Attributes) -> None:
    """Raise unless the two fits share their data, and the larger can reproduce the smaller."""
    _check_same_law(smaller, larger)
    _check_same_rows(smaller, larger)

    def beyond(inner: Attributes, outer: Attributes) -> list[str]:
        gap = inner.offset - outer.offset
        gap[np.abs(gap) <= 1e-14 * np.abs(inner.offset)] = 0.0
        X = side_by_side(outer._solution.X, inner._solution.X, gap[:, None])
        new = basis_of(X).kept[len(outer.names) :]
        return [name for name, is_new in zip([*inner.names, "offset"], new, strict=True) if is_new]

    if extra := beyond(smaller, larger):
        if not beyond(larger, smaller):
            raise ValueError("The first model contains the second; put the smaller model first.")
        raise ValueError(
            f"The models are not nested: the larger cannot reproduce the smaller's "
            f"{listed(extra)}. Compare them by AIC instead."
        )
    if smaller.rank == larger.rank:
        raise ValueError("The two models are the same model, so there is nothing to test.")


def _check_same_law(first: Attributes, second: Attributes) -> None:
    """Judged by what they compute, since a copy of a user's family is another object."""
    mu = first.fitted
    names = [(fit.family.name, fit.link.name, fit.family.dispersion) for fit in (first, second)]
    values = [(fit.family.variance(mu), fit.link.function(mu)) for fit in (first, second)]
    if names[0] != names[1] or not np.array_equal(values[0], values[1], equal_nan=True):
        raise ValueError("The models are not nested: they differ in family or link.")


def _check_same_rows(first: Attributes, second: Attributes) -> None:
    if first.n_obs != second.n_obs:
        raise ValueError(
            f"The models were not fitted to the same rows: one used {first.n_obs} and the other "
            f"{second.n_obs}. Drop the rows with missing values first, and fit both again."
        )
    # Labels may differ innocently, between an array and a table; not if each fit dropped rows.
    dropped = first._seen.warnings and second._seen.warnings
    pairs = (first.y, second.y), (first.weights, second.weights)
    if (dropped and not first.rows.equals(second.rows)) or not all(
        np.allclose(a, b, rtol=1e-12, atol=0) for a, b in pairs
    ):
        raise ValueError(
            "The models were not fitted to the same rows in the same order, with the same "
            "responses, trials and weights."
        )
