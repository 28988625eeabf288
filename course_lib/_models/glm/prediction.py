"""Predicted means, with their standard errors and confidence bands."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from course_lib._base.checks import Array, Mask, check_choice, listed, nearest
from course_lib._base.errors import quietly, warn
from course_lib._base.labels import parameter_labels
from course_lib._base.tables import to_pandas

from .attributes import Attributes
from .observations import per_row, refuse, table
from .solver.matrix import Matrix, as_matrix, stored, unfinished
from .solver.separation import fixed_signs

if TYPE_CHECKING:
    from .formula.recipe import Recipe


class Prediction(Attributes):
    """The methods of a `GLMFit` that predict."""

    @quietly
    def predict(self, new: Any = None, *, scale: str = "response", offset: Any = None) -> Array:
        """Return the estimated mean for each row of new data.

        Parameters
        ----------
        new : DataFrame, mapping or array_like, optional
            The columns that the formula reads, or for `irls` rows of the model matrix. By default
            the rows that were fitted. A row with a missing value gives nan.
        scale : {"response", "link"}
            The mean, which for the binomial families is a probability, or the linear predictor.
        offset : str or array_like, optional
            Takes the place of the fit's offset, and is needed if that was given as an array. If
            the fit had one both in its formula and as an argument, it replaces the second.
        """
        eta, _ = _linear(self, new, scale, offset)
        return eta if scale == "link" else self.link.inverse(eta)

    @quietly
    def predict_se(self, new: Any = None, *, scale: str = "response", offset: Any = None) -> Array:
        """Return the standard error of each value that `predict` gives, by the delta method."""
        eta, se = _linear(self, new, scale, offset)
        return (
            se if scale == "link" else np.where(np.isinf(se), se, se * np.abs(self.link.slope(eta)))
        )

    @quietly
    def band(
        self, new: Any = None, *, level: float = 0.95, scale: str = "response", offset: Any = None
    ) -> Array:
        """Return a pointwise confidence band for the mean, in an array of shape (rows, 2).

        It is a Wald interval for the linear predictor, from Student's t if the dispersion is
        estimated, and is mapped through the link, so it keeps to the range of the mean. Where
        separation makes the linear predictor infinite there is no Wald interval, and the band is
        the whole range. The other arguments are those of `predict`.
        """
        z = self._quantiles(level)
        eta, se = _linear(self, new, scale, offset)
        ends = np.where(np.isinf(se), 0.0, eta)[:, None] + z * se[:, None]
        if scale == "link":
            return ends
        low, high = self._seen.responses.valid_range
        if np.isinf(self.link.inverse(np.array(0.0))) and self.family.bounds[0] < 0:
            # A mean of either sign is allowed, and the link has a pole between the two.
            ends[(ends[:, 0] < 0) & (ends[:, 1] > 0)] = [-0.0, 0.0]
        else:
            ends = np.clip(ends, low, high)
        return np.sort(self.link.inverse(ends), axis=1)


def _linear(fit: Attributes, new: Any, scale: str, offset: Any) -> tuple[Array, Array]:
    """The linear predictor and its standard error."""
    check_choice(scale, "scale", ("response", "link"))
    solution = fit._solution
    if new is None:
        if offset is not None:
            raise ValueError("offset goes with new data; pass the rows to predict as well.")
        X, eta = solution.X, fit.linear_predictor.copy()
    else:
        X, known, labels = _new_rows(fit, new, offset)
        eta = _beyond_the_data(fit, X, solution.basis.times(X, solution.beta) + known, labels)
    se = np.sqrt(fit.dispersion) * np.sqrt(solution.basis.variances(X, solution.root))
    return eta, np.where(np.isfinite(eta), se, np.abs(eta))


def _beyond_the_data(fit: Attributes, X: Matrix, eta: Array, labels: pd.Index) -> Array:
    """Allow for rows that separation, aliasing or the range of the mean make special."""
    solution, complete = fit._solution, ~np.isnan(eta)
    if fit.separated:
        free = solution.basis.outside(X)
        runs_off = complete & free.any(axis=1)
        eta[runs_off] = np.copysign(np.inf, free @ solution.escape[0])[runs_off]
        fixed = fixed_signs(solution.cone, solution.escape[0], free, most=100)
        if (unsure := runs_off & ~fixed).any():
            warn(
                f"Under separation the data do not determine the prediction for rows such as "
                f"{listed(labels[unsure][:5])}, which lie between the separated groups. "
                "Each is given the limit of the nearer group."
            )
    if (unknown := complete & solution.whole.outside(X).any(axis=1)).any():
        eta[unknown] = np.nan
        warn(
            f"The prediction is nan for rows {listed(labels[unknown], 5)}: it depends on "
            f"the aliased coefficients {listed(fit.aliased)}. Refit without them."
        )
    low, high = fit.family.bounds
    mu = fit.link.inverse(eta)
    slack = 1e-8 * abs(solution.responses.typical)
    if (invalid := ~np.isnan(eta) & ~((low - slack <= mu) & (mu <= high + slack))).any():
        warn(
            f"The model gives no valid {fit.family.name} mean for rows "
            f"{listed(labels[invalid], 5)}: the {fit.link.name} link does not reach so far."
        )
    return eta


def _new_rows(fit: Attributes, new: Any, offset: Any) -> tuple[Matrix, Array, pd.Index]:
    """The model matrix and the offset for new data; the offset is nan in incomplete rows."""
    if offset is None and fit._offset_source is True:
        raise ValueError("The fit has an offset, so pass offset= for the new rows too, or 0.")
    if fit._recipe is None:
        X, labels = _new_matrix(fit, new)
        known = per_row(0.0 if offset is None else offset, "offset", len(X), labels)
        complete = ~np.isnan(abs(X) @ np.ones(X.shape[1]))
    else:
        data, labels = table(new, "new")
        X, known, complete = _by_formula(fit, fit._recipe, data, labels, offset)
        X = X if isinstance(X, np.ndarray) else stored(X)
    labels = pd.RangeIndex(len(X)) if labels is None else labels
    for j in unfinished(X):
        name, values = fit.names[j], X[:, j]
        refuse(complete & ~np.isfinite(values), values, labels, name, "covariates must be finite")
    if missing := np.sum(~complete | np.isnan(known)):
        warn(
            f"The prediction is nan for {missing} of {len(X)} rows, which have missing values or "
            "values that the formula leaves out."
        )
    return X, np.where(complete, known, np.nan), labels


def _by_formula(
    fit: Attributes, recipe: Recipe, data: pd.DataFrame, labels: pd.Index | None, offset: Any
) -> tuple[Any, Array, Mask]:
    """The matrix, the offset and the complete rows. ``offset`` replaces the one that was fitted."""
    from .formula.columns import column

    if (offset := (fit._offset_source or None) if offset is None else offset) is None:
        return recipe.matrix(data)
    offset = column(data, offset) if isinstance(offset, str) else offset
    given = per_row(offset, "offset", len(data), labels)
    if fit._offset_source or recipe.offset_columns is None:  # the fit added the two, if it had two
        X, inline, complete = recipe.matrix(data)
        return X, inline + given, complete
    if set(recipe.offset_columns) <= set(data.columns):
        _, inline, complete = recipe.matrix(data)
        if not np.allclose(inline[complete], given[complete], atol=0, equal_nan=True):
            warn(
                "offset= replaces the offset in the formula, to which the new rows give other "
                "values. Leave out either offset= or the columns that the formula's offset reads."
            )
    X, _, complete = recipe.matrix(data, offsets=False)
    return X, given, complete


def _new_matrix(fit: Attributes, new: Any) -> tuple[Any, pd.Index | None]:
    """Rows of the model matrix, matched by name if they have any of the coefficients' names."""
    labels, p = new.index if isinstance(new, pd.DataFrame) else None, len(fit.names)
    new = new.tocsr() if hasattr(type(new), "tocsr") else to_pandas(new)  # one kind is a dict
    names = list(new.columns) if isinstance(new, pd.DataFrame) else parameter_labels(new) or []
    one_column = isinstance(new, pd.Series) and p == 1
    if isinstance(new, Mapping) or (set(fit.names) & set(map(str, names)) and not one_column):
        new = table(new, "new")[0]
        for name in fit.names:
            if name not in new.columns:
                raise ValueError(f"new has no column {name!r}. {nearest(name, list(new.columns))}")
        new = new[list(fit.names)]
    X = as_matrix(new, "new", vector=(-1, 1) if p == 1 else (1, -1))
    if X.shape[1] != p:
        raise ValueError(f"new has {X.shape[1]} columns but needs {p}, counting any intercept.")
    return X, new.index if one_column else labels
