"""The two ways in: ``glm`` for a formula and ``irls`` for a model matrix."""

from __future__ import annotations

import sys
from collections import ChainMap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from course_lib._base.checks import Array, Mask, as_array, as_names, nearest
from course_lib._base.errors import ConvergenceError, quietly
from course_lib._base.labels import by_name, row_labels, same_rows
from course_lib._base.tables import to_pandas

from .families import BINOMIAL, FAMILIES, Family
from .links import LINKS, LOGIT, Link
from .model import GLM
from .observations import Observations, observations, per_row, refuse, rows_that_count, table
from .result import GLMFit, doubts
from .solver.matrix import Matrix, as_matrix, stored, unfinished
from .solver.single import solve

if TYPE_CHECKING:
    from .formula.recipe import Recipe
    from .formula.variables import Values

T = TypeVar("T", Family, Link)


def glm(
    formula: str,
    data: Any,
    *,
    family: str | Family = "binomial",
    link: str | Link | None = None,
    trials: str | ArrayLike | None = None,
    weights: str | ArrayLike | None = None,
    offset: str | ArrayLike | None = None,
    firth: bool = False,
    start: ArrayLike | None = None,
) -> GLMFit:
    """Fit a generalised linear model given by a formula, following the conventions of R's glm.

    Rows with a missing value are dropped with a warning. Rows with zero weight or zero trials
    are dropped too. ``fit.rows`` labels those that remain.

    Parameters
    ----------
    formula : str
        As in R, such as ``"y ~ I(x^2) + g * z + factor(year) + offset(log(exposure))"``. It may
        also use ``np``, ``pd``, and functions and constants that are visible where ``glm`` is
        called. A binomial response may be ``cbind(successes, failures)``, or be boolean, or have
        two levels, of which the later is the success.
    data : DataFrame or mapping
        A column for each variable, from pandas or polars.
    family : str or Family
        "gaussian", "binomial", "poisson", "gamma", "inverse_gaussian", "quasibinomial" or
        "quasipoisson".
    link : str or Link, optional
        "identity", "log", "logit", "probit", "cloglog", "inverse", "inverse_squared" or "sqrt".
        By default the family's canonical link.
    trials : str or array_like, optional
        The number of binomial trials in each row. The response then counts successes.
    weights : str or array_like, optional
        Prior weights: the variance of a row is divided by its weight. They may also count the
        cases in a frequency table; whatever would be wrong if they do comes with a warning.
    offset : str or array_like, optional
        A known part of the linear predictor.
    firth : bool
        Use Firth's penalty, which keeps a logistic regression finite under separation.
    start : array_like, optional
        Coefficients to start from. They are not needed for convergence.

    Returns
    -------
    GLMFit

    Examples
    --------
    >>> import course_lib as cl
    >>> shuttle = cl.datasets.load("space_shuttle")
    >>> cl.glm("failed ~ temperature", shuttle).params.round(4)
    array([15.0429, -0.2322])
    """
    from .formula.columns import column
    from .formula.recipe import Formula  # formulaic is slow to import, and irls does without it

    family, link = _choose(family, link, firth)
    data, labels = table(data, "data")
    given = {"trials": trials, "weights": weights, "offset": offset}
    named = {role: value for role, value in given.items() if isinstance(value, str)}
    given |= {role: column(data, name) for role, name in named.items()}
    caller = sys._getframe(1)
    scope = ChainMap(caller.f_locals, caller.f_globals)
    parsed = Formula(formula, data, list(named.values()), scope)
    name = parsed.response.name

    extras = _extras(given, len(data), labels)
    complete, used, warnings = rows_that_count(parsed.missing(), extras, data.index)
    if "trials" in extras and (empty := complete & (extras["trials"] == 0)).any():
        _check_no_successes(_response(parsed.response_in(empty), name, data.index[empty], extras))
    frame, rows = parsed.frame(used), data.index[used]
    extras = {role: values[used] for role, values in extras.items()}
    response = _response(frame.response, name, rows, extras)

    # The formula may itself leave out rows, as cut() does beyond its breaks.
    _, used, more = rows_that_count(frame.missing(), extras, rows)
    if not used.all():
        response, extras = response[used], {role: values[used] for role, values in extras.items()}
    recipe, X, inline, doubts = frame.build(used)
    if inline is not None:
        refuse(~np.isfinite(inline), inline, response.index, "offset", "it must be finite")
        extras["offset"] = extras.get("offset", 0.0) + inline
    seen = observations(
        response, name, response.index, extras, family, link, warnings + more + doubts
    )
    X = X if isinstance(X, np.ndarray) else stored(X)
    _check_finite(X, unfinished(X), recipe.names, seen.rows)
    source = named.get("offset", offset is not None)
    return _fit(X, recipe.names, seen, firth, start, recipe, source)


def irls(
    X: ArrayLike,
    y: ArrayLike,
    *,
    family: str | Family = "binomial",
    link: str | Link | None = None,
    trials: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    firth: bool = False,
    start: ArrayLike | None = None,
    names: Sequence[str] | None = None,
) -> GLMFit:
    """Fit a generalised linear model given by a model matrix.

    Parameters
    ----------
    X : array_like or sparse matrix, shape (n, p)
        The model matrix. No intercept is added, so include a column of ones if you want one. Any
        matrix or array of ``scipy.sparse`` will do.
    y : array_like, shape (n,)
    family, link, trials, weights, offset, firth, start
        As for `glm`.
    names : sequence of str, optional
        For the coefficients. By default the column names of a DataFrame, or ``x[0]``, ``x[1]``...

    Returns
    -------
    GLMFit

    Examples
    --------
    >>> import numpy as np
    >>> import course_lib as cl
    >>> fit = cl.irls([[1, 0], [1, 0], [1, 1], [1, 1]], [2, 4, 5, 7], family="poisson")
    >>> np.exp(fit.params).round(6)
    array([3., 2.])
    """
    family, link = _choose(family, link, firth)
    X, y, trials, weights, offset = same_rows(
        X=X, y=y, trials=trials, weights=weights, offset=offset
    )
    labels = row_labels(y if row_labels(X) is None else X)
    X, y = to_pandas(X), to_pandas(y)
    matrix = as_matrix(X, "X")
    own = X.iloc[0] if isinstance(X, pd.DataFrame) else None
    columns = as_names(names, matrix.shape[1], "x", values=own)
    if np.shape(y) not in ((len(matrix),), (len(matrix), 1)):
        raise ValueError(f"y has shape {np.shape(y)}, but needs a value for each of X's rows.")
    rows = pd.RangeIndex.from_range(range(len(matrix))) if labels is None else labels
    y = y.iloc[:, 0] if isinstance(y, pd.DataFrame) else np.ravel(y) if np.ndim(y) == 2 else y
    # A Series would add a fifth to the time of a small fit.
    plain = type(y) is np.ndarray and y.dtype.kind in "biuf"
    response: Any = y if plain else pd.Series(y)
    name = "y" if plain or response.name is None else str(response.name)

    extras = _extras({"trials": trials, "weights": weights, "offset": offset}, len(rows), None)
    suspects = unfinished(matrix)
    missing = {name: np.isnan(y) if plain else response.isna().to_numpy()}
    missing |= {columns[j]: np.isnan(matrix[:, j]) for j in suspects}
    complete, used, warnings = rows_that_count(missing, extras, rows)
    if "trials" in extras and (empty := complete & (extras["trials"] == 0)).any():
        _check_no_successes(pd.Series(response[empty], name=name).set_axis(rows[empty]))
    if np.count_nonzero(used) < len(used):
        matrix, response, rows = matrix[used], response[used], rows[used]
        extras = {role: values[used] for role, values in extras.items()}
    seen = observations(response, name, rows, extras, family, link, warnings)
    _check_finite(matrix, suspects, columns, rows)
    return _fit(matrix, columns, seen, firth, start, None, offset is not None)


def _choose(family: str | Family, link: str | Link | None, firth: bool) -> tuple[Family, Link]:
    chosen = _look_up(family, "family", Family, FAMILIES)
    pair = chosen, chosen.link if link is None else _look_up(link, "link", Link, LINKS)
    if not isinstance(firth, bool | np.bool_):
        raise TypeError(f"firth must be True or False, not {firth!r}.")
    if firth and pair != (BINOMIAL, LOGIT):
        raise ValueError("firth=True needs family='binomial' with the logit link.")
    return pair


def _look_up(value: str | T, what: str, kind: type[T], known: Mapping[str, T]) -> T:
    if isinstance(value, kind):
        return value
    if not isinstance(value, str):
        raise TypeError(f"{what} must be a name or a course_lib.{kind.__name__}, not {value!r}.")
    if value not in known:
        raise ValueError(f"There is no {what} {value!r}. {nearest(value, list(known))}")
    return known[value]


def _extras(given: Mapping[str, Any], n: int, labels: pd.Index | None) -> dict[str, Array]:
    return {role: per_row(v, role, n, labels) for role, v in given.items() if v is not None}


def _response(values: Values, name: str, rows: pd.Index, extras: dict[str, Array]) -> pd.Series:
    """The left side of a formula. Successes and failures put their sum among the ``extras``."""
    data = values.data
    if values.kind == "logical":
        data = pd.arrays.BooleanArray(data == 1, values.missing)
    elif data.shape[1:] == (2,) and "trials" not in extras:
        for counts in data.T:
            refuse(counts < 0, counts, rows, f"A count in {name}", "it cannot be negative")
        data, extras["trials"] = data[:, 0], data.sum(axis=1)
    elif data.shape[1:] not in ((), (1,)):
        raise ValueError(
            f"The response {name} must be one column, or else cbind(successes, failures) with no "
            "trials= beside it."
        )
    return pd.Series(data[:, 0] if data.ndim == 2 else data, index=rows, name=name, copy=True)


def _check_no_successes(response: pd.Series) -> None:
    counts = pd.to_numeric(response, errors="coerce").to_numpy(float)
    wrong: Mask = np.abs(counts) > 0
    refuse(wrong, counts, response.index, str(response.name), "that row has no trials")


def _check_finite(X: Matrix, suspects: list[int], names: Sequence[str], rows: pd.Index) -> None:
    for j in suspects:
        refuse(~np.isfinite(X[:, j]), X[:, j], rows, names[j], "covariates must be finite")


@quietly
def _fit(
    X: Matrix,
    names: Sequence[str],
    seen: Observations,
    firth: bool,
    start: ArrayLike | None,
    recipe: Recipe | None,
    offset_source: str | bool,
) -> GLMFit:
    if X.shape[1] == 0:
        raise ValueError("The model has no terms; for an intercept alone write 'y ~ 1'.")
    if start is not None:
        start = as_array(by_name(start, "start", names), "start", ndim=1)
        if len(start) != X.shape[1]:
            raise ValueError(f"start has {len(start)} values for {X.shape[1]} coefficients.")
        if not np.isfinite(seen.responses.terms((X @ start + seen.responses.offset)[None])[0][0]):
            raise ValueError("start puts a mean outside the valid range; change it or omit it.")

    solution = solve(X, seen.responses, firth=firth, start=start)
    if not solution.converged:
        offset = " Check too that the offset is on the scale of the link, such as a log exposure."
        raise ConvergenceError(
            f"The fit did not converge. Under the {seen.responses.link.name} link the likelihood "
            "may have no maximum; try another link or fewer "
            f"terms.{offset if offset_source else ''}",
            solution.path,
        )
    model = GLM(seen, solution, tuple(names))
    return GLMFit(
        solution.params,
        solution.covariance,
        names=model.names,
        warnings=seen.warnings + doubts(model),
        path=solution.path,
        dispersion=solution.dispersion,
        firth=bool(firth),
        _df=solution.dispersion_df,
        _model=model,
        _recipe=recipe,
        _offset_source=offset_source,
    )
