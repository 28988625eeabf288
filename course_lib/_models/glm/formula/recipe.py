"""A formula read against a table, and the recipe by which it treats new rows in the same way."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import formulaic
import numpy as np
import pandas as pd
import scipy
from formulaic.parser.types import Factor
from formulaic.parser.types import Term as FormulaicTerm

from course_lib._base.checks import Array, Mask, listed
from course_lib._base.dtypes import kind_of
from course_lib._base.errors import warn

from .columns import column, for_fitting, like
from .expressions import Column
from .matrices import key, materialise, positions
from .names import Names
from .origin import Origin
from .syntax import Node, label, sides
from .terms import Term, Terms, is_offset
from .variables import Kind, Values, Variable

_SAYS_MISSING = ("NA", "nan", "map", "where", "mask", "cut", "qcut", "to_numeric")


class Formula:
    """The variables of a formula. A dot leaves out the response and the ``reserved`` columns."""

    def __init__(
        self, text: str, data: pd.DataFrame, reserved: Sequence[str], scope: Mapping[str, Any]
    ) -> None:
        (left, right), names = sides(text), Names(data, scope)
        self.text, self.response = text, _variable(left, names)
        others = [name for name in data.columns if name not in (*reserved, *names.columns)]
        self.right = Terms(right, self.response.name, others)
        used = dict.fromkeys(chain(*self.right.terms, self.right.offsets))
        scales = self.right.scales
        self.variables = [
            _variable(self.right.nodes[name], names) for name in used if name not in scales
        ]
        for name, node in self.right.nodes.items():
            if name not in used and node.kind == "name":
                column(data, name)  # a misspelt name must not be removed in silence
        self.columns = names.columns
        self.outside = [name for name in self.columns if name not in data.columns]

    def missing(self) -> dict[str, Mask]:
        """For each column that must be complete, the rows in which it is not."""
        needed = _needed([self.response, *self.variables])
        return {name: self.columns[name].isna().to_numpy() for name in needed}

    def response_in(self, rows: Mask) -> Values:
        """The response alone, in some of the rows."""
        columns = {name: for_fitting(self.columns[name][rows]) for name in self.response.columns}
        return self.response.fit(columns, int(rows.sum()))[1]

    def frame(self, rows: Mask) -> "ModelFrame":
        """Every variable, in some of the rows."""
        everything, n = rows.all(), int(rows.sum())
        columns = {k: for_fitting(v if everything else v[rows]) for k, v in self.columns.items()}
        return ModelFrame(self, columns, n)


class ModelFrame:
    """The values of a formula's variables, in the rows whose columns are complete."""

    def __init__(self, formula: Formula, columns: dict[str, pd.Series], n: int) -> None:
        self.formula, self.columns = formula, columns
        self.response = formula.response.fit(columns, n)[1]
        self.values = dict(variable.fit(columns, n) for variable in formula.variables)

    def missing(self) -> dict[str, Mask]:
        """For each variable, the rows that it leaves out, as ``cut`` does beyond its breaks."""
        pairs = (self.formula.response, self.response), *self.values.items()
        return {variable.name: variable.gaps(values) for variable, values in pairs}

    def build(self, rows: Mask) -> tuple["Recipe", Any, Array | None, tuple[str, ...]]:
        """The recipe, the model matrix and the offset for some of the rows, and any warnings."""
        right, values, doubts = self.formula.right, {}, []
        for variable, found in self.values.items():
            found = found if rows.all() else found.take(rows)
            if found.kind == "factor" and not variable.is_offset:
                found = found._replace(data=found.data.remove_unused_categories())
                doubts += _check_levels(variable, found)
            values[variable] = found
        factors = {variable.name: Factor(key(i)) for i, variable in enumerate(values)}
        factors |= {scale: Factor(scale, eval_method="literal") for scale in right.scales}
        terms = [[factors[name] for name in term] for term in right.terms]
        intercept = [[Factor("1", eval_method="literal")]] * right.intercept
        asked = formulaic.Formula([FormulaicTerm(term) for term in intercept + terms])
        spec, X = materialise(asked, values, int(rows.sum()))
        read = dict.fromkeys(chain(*(variable.columns for variable in values)))
        formula = self.formula
        tied = formula.outside or any(variable.witness for variable in values)
        recipe = Recipe(
            formula.text,
            spec,
            [()] * right.intercept
            + [tuple(name for name in term if name not in right.scales) for term in right.terms],
            {variable: found.kind for variable, found in values.items()},
            {name: (self.columns[name].dtype, kind_of(self.columns[name])) for name in read},
            Origin.of(formula.columns, formula.response.columns, formula.outside) if tied else None,
        )
        return recipe, X, _offset(values), (*right.warnings, *doubts)


@dataclass(frozen=True, eq=False)
class Recipe:
    """How the model matrix was made, so that new data can be treated in the same way."""

    text: str
    spec: formulaic.ModelSpec
    products: list[Term]  # the variables of each term; the intercept has none
    kinds: dict[Variable, Kind]
    held_as: dict[str, tuple[Any, str]]  # the dtype of each column, and the kind of its values
    origin: Origin | None

    @property
    def names(self) -> list[str]:
        """Of the columns of the model matrix."""
        known = {key(i): variable.name for i, variable in enumerate(self.kinds)}
        return [re.sub("\0.*?\0", lambda code: known[code[0]], n) for n in self.spec.column_names]

    @property
    def places(self) -> dict[Term, list[int]]:
        """The columns of each term."""
        pairs = zip(self.products, self.spec.term_indices.values(), strict=True)
        return {term: list(where) for term, where in pairs if where}

    @property
    def offset_columns(self) -> list[str] | None:
        """The columns that the offsets read, or None if there is no offset in the formula."""
        offsets = [variable for variable in self.kinds if variable.is_offset]
        return list(chain(*(each.columns for each in offsets))) if offsets else None

    def matrix(self, new: pd.DataFrame, *, offsets: bool = True) -> tuple[Any, Array, Mask]:
        """The model matrix and the offset for new data, and the complete rows; others are 0."""
        variables = [each for each in self.kinds if offsets or not each.is_offset]
        new, same_rows = self.origin.rejoin(new) if self.origin else (new, False)
        complete = np.ones(len(new), dtype=bool)
        for name in _needed(variables):
            complete &= column(new, name).notna().to_numpy()
        X, offset = np.broadcast_to(0.0, (len(new), len(self.names))), np.zeros(len(new))
        if not complete.any():
            return X, offset, complete
        read = dict.fromkeys(chain(*(variable.columns for variable in variables)))
        columns = {name: like(column(new, name)[complete], *self.held_as[name]) for name in read}
        values = {each: each.on(columns, int(complete.sum()), same_rows) for each in variables}
        kept = np.ones(complete.sum(), dtype=bool)
        for variable, found in values.items():
            kept &= ~variable.gaps(found)
        complete[complete] = kept
        if complete.any():
            labels = new.index[complete]
            values = {
                v: self._as_fitted(v, found.take(kept), labels) for v, found in values.items()
            }
            X = materialise(self.spec, values, len(labels))[1]
            if not complete.all():
                X = scipy.sparse.eye_array(len(new), format="csr")[:, complete] @ X
            offset[complete] = 0.0 if (inline := _offset(values)) is None else inline
        return X, offset, complete

    def _as_fitted(self, variable: Variable, values: Values, labels: pd.Index) -> Values:
        kind, code = self.kinds[variable], key(list(self.kinds).index(variable))
        if kind != "factor":
            if values.kind == "factor":
                raise TypeError(f"{variable.name} was numeric in the fit, but now it is not.")
            return values._replace(kind=kind)
        coding = self.spec.encoder_state[code][1]
        if "categories" not in coding:
            return values
        levels, given = pd.Index(coding["categories"], tupleize_cols=False), values.data
        codes = positions(levels, given)
        if (codes < 0).any():
            i = int(np.argmin(codes))
            name = variable.columns[0] if variable.name.startswith("C(") else variable.name
            raise ValueError(
                f"{name} is {given.tolist()[i]!r} in row {labels[i]}, a level not seen at fitting. "
                f"The levels are {listed(map(repr, levels.tolist()))}."
            )
        return values._replace(kind="factor", data=pd.Categorical.from_codes(codes, levels))


def _variable(node: Node, names: Names) -> Variable:
    expression = names.bind(node.parts[1] if (offset := is_offset(node)) else node)
    optional = frozenset(names.may_be_missing(node) & names.columns.keys())
    words = (each.value for each in node.walk() if each.kind in ("name", "attribute"))
    may_be_nan = bool(optional) or any(word.split(".")[-1] in _SAYS_MISSING for word in words)
    return Variable(label(node), expression, optional, may_be_nan, offset)


def _needed(variables: Iterable[Variable]) -> list[str]:
    names = (name for each in variables for name in each.columns if name not in each.optional)
    return list(dict.fromkeys(names))


def _offset(values: Mapping[Variable, Values]) -> Array | None:
    offsets = {variable.name: found for variable, found in values.items() if variable.is_offset}
    for name, found in offsets.items():
        if found.kind == "factor" or found.data.ndim > 1:
            raise ValueError(f"{name} must give one number for each row.")
    return np.sum([found.data for found in offsets.values()], axis=0) if offsets else None


def _check_levels(variable: Variable, values: Values) -> list[str]:
    """Refuse a factor that can hardly be meant, and warn of one that may not be."""
    name, levels = variable.name, values.data.categories
    if len(levels) < 2:
        raise ValueError(
            f"{name} has only the level {levels.tolist()[0]!r} in the rows used, so there is "
            "nothing to compare it with. Remove it from the formula."
        )
    if not values.from_text or not isinstance(variable.expression, Column):
        return []
    text = pd.Series(levels).astype(str).str.strip()
    numbers = pd.to_numeric(text.str.replace(r"[,$€£%]", "", regex=True), errors="coerce").dropna()
    message = (
        f"{name} holds numbers stored as text, so each value gets a coefficient of its own. "
        f"Convert it with pandas.to_numeric, or write factor({name}) if they are labels."
    )
    if len(numbers) > max(10, 0.8 * len(levels)) and (numbers % 1).any():
        raise ValueError(message)
    codes = text.str.match(r"0\d").any() or sorted(numbers) == list(range(1, 6))[: len(levels)]
    return [warn(message)] if len(numbers) > max(2, 0.7 * len(levels)) and not codes else []
