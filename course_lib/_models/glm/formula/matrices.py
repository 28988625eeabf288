"""The model matrix for the values of a formula's variables: an array, or a sparse matrix.

formulaic decides which columns there are and how each factor is coded. Given every row, it builds
the matrix a column at a time, which is slow and large if a factor has many levels. It is then
shown a single row, and the other rows are coded here in the same way.
"""

import math
import warnings
from collections.abc import Mapping
from contextlib import suppress
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
import scipy
from formulaic import ModelSpec
from formulaic.errors import DataMismatchWarning

from .names import plain_errors
from .variables import Values, Variable

_MANY_LEVELS = 8  # a term with more is mostly zeros
_MANY_ZEROS = 2**18


class _UnusualCodingError(Exception):
    """Only formulaic knows what to make of this variable."""


def key(i: int) -> str:
    """What formulaic calls a variable, whose own name might be "1" or hold anything."""
    return f"\0{i}\0"


def materialise(spec: Any, values: Mapping[Variable, Values], n: int) -> tuple[ModelSpec, Any]:
    """The specification as the data complete it, and the matrix, from a formula or from that."""
    # Offsets come last, so leaving them out changes no key.
    known = {key(i): found for i, found in enumerate(values.values())}
    if _mostly_zeros(getattr(spec, "formula", spec), known, n):
        first = _by_formulaic(spec, {k: found.take(slice(1)) for k, found in known.items()}, 1)
        with suppress(_UnusualCodingError):
            return first.model_spec, _sparse(first.model_spec, known, n)
    X = _by_formulaic(spec, known, n)
    return X.model_spec, np.asarray(X, dtype=float)


def positions(levels: pd.Index, given: Any) -> Any:
    """Where each value stands among the levels, or -1. Each distinct value is looked up once."""
    codes, distinct = pd.factorize(given, use_na_sentinel=False)
    return levels.get_indexer(pd.Index(distinct, tupleize_cols=False).astype(object))[codes]


def _by_formulaic(spec: Any, known: Mapping[str, Values], n: int) -> Any:
    context = {name: found.for_formulaic() for name, found in known.items()}
    rows = pd.DataFrame(index=pd.RangeIndex(n))
    with (
        plain_errors("The formula"),
        warnings.catch_warnings(action="error", category=DataMismatchWarning),
    ):
        return spec.get_model_matrix(rows, context=context, output="numpy", na_action="ignore")


def _mostly_zeros(terms: Any, known: Mapping[str, Values], n: int) -> bool:
    levels = {k: len(found.data.categories) for k, found in known.items() if found.kind == "factor"}
    cells = (math.prod(levels.get(factor.expr, 1) for factor in term.factors) for term in terms)
    columns = sum(count for count in cells if count > _MANY_LEVELS)
    return columns > 2 * _MANY_LEVELS and n * columns >= _MANY_ZEROS


def _sparse(spec: ModelSpec, known: Mapping[str, Values], n: int) -> Any:
    parts = []
    for product in (each for term in spec.structure or () for each in term.scoped_terms):
        coded = [_coded(spec, f.factor.expr, known, f.reduced) for f in product.factors]
        part = reduce(_interaction, coded or [_column(np.ones(n))])
        parts.append(part if product.scale == 1 else product.scale * part)
    X = scipy.sparse.hstack(parts, format="csr")
    if X.shape[1] != len(spec.column_names):
        raise _UnusualCodingError
    return X


def _coded(spec: ModelSpec, name: str, known: Mapping[str, Values], reduced: bool) -> Any:
    """The columns of one variable, less one if it is ``reduced`` to leave room for an intercept."""
    values = known[name]
    if values.kind == "factor":
        state = spec.encoder_state[name][1].get("contrasts")
        if state is None:
            raise _UnusualCodingError
        levels = pd.Index(state.levels, tupleize_cols=False)
        if (codes := positions(levels, values.data.categories)[values.data.codes]).min() < 0:
            raise _UnusualCodingError
        coding = state.get_coding_matrix(reduced_rank=reduced, sparse=True)
        return scipy.sparse.csr_array(coding, dtype=float)[codes]
    columns = values.for_formulaic()
    about = columns.__formulaic_metadata__
    if not isinstance(columns, dict):
        return _column(values.data)
    dropped = [about.drop_field] if reduced and about.spans_intercept else []
    kept = [_column(column) for field, column in columns.items() if field not in dropped]
    return scipy.sparse.hstack(kept, format="csr")


def _column(values: Any) -> Any:
    n = len(values)
    places = np.zeros(n, dtype=np.int32), np.arange(n + 1, dtype=np.int32)
    return scipy.sparse.csr_array((values, *places), shape=(n, 1))


def _interaction(first: Any, second: Any) -> Any:
    """Every column of one times every column of the other, with the first varying faster."""
    # Each entry of the second multiplies a copy of the first's row.
    copies = first[np.repeat(np.arange(second.shape[0]), np.diff(second.indptr))]
    sizes, width = np.diff(copies.indptr), first.shape[1]
    values = copies.data * np.repeat(second.data, sizes)
    columns = copies.indices + width * np.repeat(second.indices, sizes)
    shape = first.shape[0], width * second.shape[1]
    return scipy.sparse.csr_array((values, columns, copies.indptr[second.indptr]), shape=shape)
