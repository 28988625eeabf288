"""Model matrices from formulas. formulaic does the work; this module makes its errors plain."""

import ast
import builtins
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula, ModelSpec
from formulaic.errors import DataMismatchWarning, FormulaicError
from formulaic.transforms import TRANSFORMS

from course_lib._base.checks import Array, listed, nearest

_FROM_R = {
    "cbind": "Put the successes on the left of ~ and pass trials=.",
    "factor": "Write C(x) for a factor.",
    "sqrt": "Write np.sqrt(x).",
}
_TYPES = ("bool", "int", "float", "str")


def as_frame(data: Any, name: str) -> pd.DataFrame:
    """A table from a DataFrame, a mapping of columns, or a single row."""
    if isinstance(data, pd.Series):
        data = data.to_dict()
    if isinstance(data, Mapping) and all(np.ndim(v) == 0 for v in data.values()):
        data = [data]
    try:
        frame = pd.DataFrame(data)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must be a DataFrame or a dict of columns: {error}.") from None
    if len(frame) == 0:
        raise ValueError(f"{name} has no rows.")
    return frame


def column(data: pd.DataFrame, name: str) -> pd.Series:
    """One column, or an error that suggests the nearest name."""
    if name not in data.columns:
        hint = nearest(name, list(data.columns))
        raise ValueError(f"There is no column {name!r} in the data. {hint}")
    if isinstance(data[name], pd.DataFrame):
        raise ValueError(f"The data have more than one column called {name!r}; rename one.")
    return data[name]


@dataclass(frozen=True, eq=False)
class Parsed:
    """A formula, the columns that it reads, and the caller's functions and constants it uses."""

    formula: Any
    columns: list[str]
    context: dict[str, Any]


def parse(text: str, data: pd.DataFrame, reserved: list[str], scope: Mapping[str, Any]) -> Parsed:
    """Read a formula. A dot stands for every column but the response and those ``reserved``."""
    if not isinstance(text, str):
        raise TypeError("formula must be text such as 'y ~ x'; for a model matrix use irls.")
    available = [str(name) for name in data.columns if name not in reserved]
    with _plain_errors():
        formula: Any = Formula(text, _context={"__formulaic_variables_available__": available})
    if "|" in re.sub(r"\(.*\)|`.*`|\{.*\}", "", text) or not hasattr(formula, "lhs"):
        raise ValueError(f"formula must have the form 'response ~ terms', not {text!r}.")
    if len(formula.lhs) != 1:
        raise ValueError(f"There must be one response. {_FROM_R['cbind']}")

    columns, context = [], {}
    for factor in _factors(formula.lhs, formula.rhs):
        for name, role in _mentions(factor):
            if role == "column" or (role == "value" and name in data.columns):
                columns.append(str(column(data, name).name))
            elif name == "offset" and role == "call":
                context[name] = np.asarray
            elif name in TRANSFORMS:
                continue
            elif name in scope and not _is_column_like(scope[name], data):
                context[name] = scope[name]
            elif not (role == "call" and hasattr(builtins, name)) and name not in _TYPES:
                dotted = next((c for c in available if c.startswith(f"{name}.")), None)
                hint = f"Inside a function, write `{dotted}` with backticks." if dotted else None
                hint = hint or _FROM_R.get(name) or nearest(name, [*available, *reserved])
                kind = "function" if role == "call" else "column"
                raise ValueError(f"There is no {kind} {name!r} for the formula to use. {hint}")
    return Parsed(formula, list(dict.fromkeys(columns)), context)


def _is_column_like(value: Any, data: pd.DataFrame) -> bool:
    """A stray variable of the caller's must never stand in for a misspelt column."""
    return isinstance(value, np.ndarray | pd.Series) and value.shape[:1] == (len(data),)


def _mentions(factor: Any) -> Iterator[tuple[str, str]]:
    """Each name in a factor, as a "column" for certain, a "call", or some other "value".

    formulaic's own list cuts a name at a dot, and omits a column named like a transform.
    """
    if factor.eval_method.value == "lookup":
        yield factor.expr, "column"
    elif factor.eval_method.value == "python":
        quoted = r"`([^`]*)`|\bQ\(['\"](.*?)['\"]\)"
        yield from (("".join(groups), "column") for groups in re.findall(quoted, factor.expr))
        with _plain_errors():
            nodes = list(ast.walk(ast.parse(re.sub(quoted, "(0)", factor.expr).strip())))
        called = [node.func for node in nodes if isinstance(node, ast.Call)]
        names = [node for node in nodes if isinstance(node, ast.Name)]
        local = {node.arg for node in nodes if isinstance(node, ast.arg)}
        local |= {node.id for node in names if isinstance(node.ctx, ast.Store)}
        yield from ((n.id, "call" if n in called else "value") for n in names if n.id not in local)


def _factors(*sides: Any) -> list[Any]:
    return [factor for side in sides for term in side for factor in term.factors]


def tidy(data: pd.DataFrame, formula: Any) -> pd.DataFrame:
    """Complete rows with plain types: no unused levels, and no integers that could overflow."""
    expressions = [factor.expr for factor in _factors(formula)]
    inside_c = " ".join(e for e in expressions if e.startswith("C("))
    columns = {}
    for name, values in data.reset_index(drop=True).infer_objects().items():
        if isinstance(values.dtype, pd.CategoricalDtype):
            values = values.cat.remove_unused_categories()
        elif values.dtype.kind in "mM" and name in expressions:
            raise TypeError(f"{name} holds dates or durations; turn it into a number of days.")
        elif values.dtype.kind == "b":
            values = values.astype(bool)
        elif values.dtype.kind in "iu" and re.search(rf"\b{re.escape(str(name))}\b", inside_c):
            values = values.astype(np.int64)
        elif values.dtype.kind in "iuf" or pd.api.types.infer_dtype(values) == "decimal":
            values = values.astype(float)
        elif pd.api.types.is_string_dtype(values):
            values = values.astype(object)
        columns[name] = values
    return pd.DataFrame(columns, index=pd.RangeIndex(len(data)), copy=False)


def response_of(parsed: Parsed, data: pd.DataFrame) -> pd.Series:
    """The left side of the formula."""
    (term,) = parsed.formula.lhs
    if len(term.factors) == 1 and term.factors[0].expr in data.columns:
        return data[term.factors[0].expr]
    values = _evaluate(parsed.formula.lhs, tidy(data, parsed.formula.lhs), parsed.context)
    if values.shape[1] != 1:
        raise ValueError(f"The response {term} must give one number for each row.")
    return pd.Series(np.asarray(values)[:, 0], index=data.index, name=str(term))


@dataclass(frozen=True, eq=False)
class Recipe:
    """How the model matrix was made, so that new data can be treated in the same way."""

    text: str
    spec: ModelSpec
    columns: list[str]
    context: dict[str, Any]

    @property
    def _is_offset(self) -> list[bool]:
        return [bool(re.fullmatch(r"offset\(.*\)", name)) for name in self.spec.column_names]

    @property
    def names(self) -> list[str]:
        pairs = zip(self.spec.column_names, self._is_offset, strict=True)
        return [str(name) for name, offset in pairs if not offset]

    @property
    def terms(self) -> dict[str, list[int]]:
        """The columns of each term."""
        position = np.cumsum(np.logical_not(self._is_offset)) - 1
        return {
            str(term): position[where].tolist()
            for term, where in self.spec.term_indices.items()
            if where and not self._is_offset[where[0]]
        }

    def split(self, matrix: Any) -> tuple[Array, Array | None]:
        """The model matrix, and the sum of any ``offset(...)`` terms."""
        X, offsets = np.asarray(matrix, dtype=float), np.array(self._is_offset, dtype=bool)
        return (X[:, ~offsets], X[:, offsets].sum(axis=1)) if offsets.any() else (X, None)

    def matrix(self, new: pd.DataFrame) -> tuple[Array, Array | None]:
        """``split`` for complete rows of new data."""
        for expression, state in self.spec.factor_contrasts.items():
            match = re.fullmatch(r"C\(\s*`?([^,`]+?)`?\s*(,.*)?\)", expression.expr)
            name = match[1] if match else expression.expr
            if name in new.columns and not (seen := new[name].isin(state.levels)).all():
                i = int(np.argmin(seen))
                raise ValueError(
                    f"{name} is {new[name].tolist()[i]!r} in row {new.index[i]}, a level not seen "
                    f"at fitting. The levels are {listed(list(state.levels))}."
                )
        return self.split(_evaluate(self.spec, tidy(new, self.spec.formula), self.context))


def build(text: str, parsed: Parsed, data: pd.DataFrame) -> tuple[Recipe, Array, Array | None]:
    """The right side of the formula: its recipe, model matrix and offset."""
    right = parsed.formula.rhs
    matrix = _evaluate(right, tidy(data, right), parsed.context)
    for factor, state in matrix.model_spec.factor_contrasts.items():
        if len(state.levels) < 2:
            raise ValueError(
                f"{factor} has only the level {state.levels[0]!r} in the rows used, so there is "
                "nothing to compare it with. Remove it from the formula."
            )
        numbers = pd.to_numeric(pd.Series(state.levels).astype(str), errors="coerce").dropna()
        as_text = factor.expr in data.columns and data[factor.expr].dtype != "category"
        if as_text and len(numbers) > max(10, 0.8 * len(state.levels)) and (numbers % 1).any():
            raise ValueError(
                f"{factor} holds numbers stored as text, so each value would get a coefficient "
                f"of its own. Convert it with pandas.to_numeric, or write C({factor})."
            )
    read = {name for factor in _factors(right) for name, _ in _mentions(factor)}
    columns = [name for name in parsed.columns if name in read]
    recipe = Recipe(text, matrix.model_spec, columns, parsed.context)
    return recipe, *recipe.split(matrix)


def _evaluate(spec: Any, data: pd.DataFrame, context: dict[str, Any]) -> Any:
    with _plain_errors(), np.errstate(all="ignore"):  # the caller names any row that is not finite
        return spec.get_model_matrix(data, context=context, output="numpy", na_action="ignore")


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="error", category=DataMismatchWarning):
            yield
    except (FormulaicError, DataMismatchWarning, SyntaxError) as error:
        message = re.sub(r"\x1b\[[0-9;]*m", "", str(error)).split(" They are being cast")[0]
        raise ValueError(f"The formula cannot be evaluated. {message}") from None
