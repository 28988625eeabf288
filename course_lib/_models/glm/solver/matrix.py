"""What is done alike to a model matrix that is an array and to one that is sparse."""

import math
from typing import Any, TypeAlias

import numpy as np
import scipy
from numpy.typing import NDArray

from course_lib._base.checks import Array, as_array

from .sparse import FULL, SparseMatrix, blocks, pays

Matrix: TypeAlias = Array | SparseMatrix


def stored(X: Any) -> Matrix:
    """An array of floats or a sparse matrix of SciPy's, in whichever form suits its zeros."""
    n, p = X.shape
    if not isinstance(X, np.ndarray):
        matrix = SparseMatrix.of(X)
        return matrix if pays(n, p, len(matrix.where)) else np.asarray(matrix)
    if not pays(n, p, 0) or not pays(n, p, np.sum(np.mean(X[spread(n, 500)] != 0, 0) > FULL)):
        return X
    parts = [scipy.sparse.csr_array(X[rows]) for rows in blocks(n, p)]
    return SparseMatrix.of(scipy.sparse.vstack(parts))


def as_matrix(value: Any, name: str, *, vector: tuple[int, int] = (-1, 1)) -> Matrix:
    """A copy of a user's matrix, dense or sparse. One dimension is given the shape ``vector``."""
    if not hasattr(type(value), "tocsr"):
        X = as_array(value, name, ndim=(1, 2), finite=False)
    elif value.ndim <= 2 and value.dtype.kind in "biuf" and 0 not in value.shape:
        X = value
    else:
        X = as_array(value.toarray(), name, ndim=(1, 2))  # which says what is wrong
    return stored(X if X.ndim == 2 else X.reshape(vector))


def unfinished(X: Matrix) -> list[int]:
    """The columns that hold a nan or an infinity."""
    if isinstance(X, SparseMatrix):
        return np.flatnonzero(~np.isfinite(X.sizes())).tolist()
    values = X.ravel(order="K")
    if math.isfinite(np.vdot(values, values)):  # the quickest way to read every number
        return []
    return np.flatnonzero(~np.isfinite(X).all(axis=0)).tolist()


def side_by_side(*parts: Matrix) -> Matrix:
    """The columns of several matrices."""
    if all(isinstance(part, np.ndarray) for part in parts):
        return np.hstack(parts)
    each = (
        part.to_scipy() if isinstance(part, SparseMatrix) else scipy.sparse.csr_array(part)
        for part in parts
    )
    return stored(scipy.sparse.hstack(list(each)))


def spread(n: int, size: int) -> NDArray[np.intp]:
    """One of n rows from each of ``size`` equal runs, in no rhythm that the data could share."""
    runs = np.arange(min(size, n))
    return ((runs + runs * (5**0.5 - 1) / 2 % 1) * (n / len(runs))).astype(np.intp)


def squared_rows(X: Matrix, right: Array) -> Array:
    """The squared length of each row of ``X @ right``, without holding that product."""
    squares = np.empty(len(X))
    for rows in blocks(len(X), right.shape[1]):
        product = X[rows] @ right
        squares[rows] = np.einsum("ij,ij->i", product, product)
    return squares
