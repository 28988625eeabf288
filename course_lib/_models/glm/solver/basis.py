"""An orthonormal basis for the columns of a model matrix, and which columns add nothing to it.

Every fit runs in this basis and is mapped back at the end. The units and origins of the covariates
then have no say in conditioning, convergence or rank.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
import scipy
from scipy.linalg import lapack

from course_lib._base.checks import Array, Mask
from course_lib._base.errors import quietly

from .matrix import Matrix, squared_rows
from .sparse import SparseMatrix, blocks, triangle_of

_MANY_ROWS = 2**13
_DEPENDENT = 1e-11  # a column is aliased if less than this share of it is new
_ROUNDING = 4e-15  # the relative error that stored data may carry from earlier arithmetic
_NEGLIGIBLE = 1e-9  # a sum this small beside its terms has cancelled exactly


@dataclass(frozen=True, eq=False)
class Basis:
    """``(X @ shift) @ rotation`` has orthonormal columns, and ``(X @ shift) @ null`` is zero."""

    shift: Array  # centres the columns, by subtracting multiples of the intercept
    rotation: Array
    null: Array
    kept: Mask  # the columns that are not combinations of earlier ones

    @property
    def rank(self) -> int:
        return self.rotation.shape[1]

    @cached_property
    def to_params(self) -> Array:
        """The matrix that turns coordinates in the basis into coefficients of X."""
        to_params = self.shift @ self.rotation
        if self.null.size and to_params[~self.kept].any():
            # Centring drew on a column that is itself aliased, so pass its share to the others.
            moves = self.shift @ self.null
            own = [np.flatnonzero(column)[-1] for column in self.null.T]
            to_params -= moves @ np.linalg.solve(moves[own], to_params[own])
        return to_params

    @property
    def null_params(self) -> Array:
        """Changes to the coefficients, one to a column, that leave every fitted value alone."""
        return self.outside(np.eye(len(self.kept)))

    def centred(self, X: Matrix) -> Any:
        """``X @ shift``. Taking this first is exact, and keeps a timestamp's last digits."""
        return X.combined(self.shift) if isinstance(X, SparseMatrix) else X @ self.shift

    def apply(self, X: Matrix) -> Array:
        """The rows of X in this basis."""
        if isinstance(X, SparseMatrix) or len(X) <= _MANY_ROWS:
            return self.centred(X) @ self.rotation
        columns = np.empty((self.rank, len(X)))
        for rows in blocks(*X.shape):
            np.matmul(self.rotation.T, self.centred(X[rows]).T, out=columns[:, rows])
        return columns.T

    def times(self, X: Matrix, beta: Array) -> Array:
        """``apply(X) @ beta``, without holding the matrix."""
        slopes = self.rotation @ beta
        return self._by_rows(X, lambda centred: centred @ slopes)

    def variances(self, X: Matrix, root: Array) -> Array:
        """The squared length of each row of ``apply(X) @ root.T``, likewise."""
        factor = self.rotation @ root.T
        return self._by_rows(X, lambda centred: squared_rows(centred, factor))

    def _by_rows(self, X: Matrix, value: Callable[[Matrix], Array]) -> Array:
        if isinstance(X, SparseMatrix) or len(X) == 0:
            return value(self.centred(X))
        return np.concatenate([value(self.centred(X[rows])) for rows in blocks(*X.shape)])

    def outside(self, X: Any) -> Array:
        """The part of each row of X on which the rows that made the basis say nothing."""
        if not self.null.size:
            return np.zeros((len(X), 0))
        centred, size = self.centred(X), np.abs(self.null)
        part = centred @ self.null
        noise = abs(centred) @ (_NEGLIGIBLE * size) + abs(X) @ (10 * _ROUNDING * size)
        return np.where(np.abs(part) > noise, part, 0.0)


def basis_of(X: Matrix, *, among: Mask | None = None) -> Basis:
    """Take the columns in order, all or only those in ``among``, keeping each that is new."""
    p = X.shape[1]
    if among is not None and not among.all():
        part, places = basis_of(X[:, among]), np.eye(p)[:, among]
        shift, kept = np.eye(p), among.copy()
        shift[np.ix_(among, among)], kept[among] = part.shift, part.kept
        return Basis(shift, places @ part.rotation, places @ part.null, kept)
    shift = _centring(X)
    if (rotation := _by_cholesky(X, shift)) is not None:
        return Basis(shift, rotation, np.zeros((p, 0)), np.ones(p, dtype=bool))
    return _by_gram_schmidt(_triangle(X, shift), shift)


@quietly
def _by_cholesky(X: Matrix, shift: Array) -> Array | None:
    """The rotation, if it is plain from X'X that no column comes near to being aliased."""
    if 0 in X.shape:
        return None
    gram = _centred_gram(X, shift)
    upper, failed = lapack.dpotrf(gram)
    rotation, squares = lapack.dtrtri(upper)[0], gram.diagonal()
    sizes = squares.tolist()
    if failed or not 1e-280 < min(sizes) <= max(sizes) < 1e280:
        return None
    # Centring can make a column look sound when it varies by little more than its rounding.
    spreads = np.vecdot(rotation, rotation)
    plain = squares.dot(spreads) < 1e5 and squares.dot(shift * shift).dot(spreads) < 1e24
    return rotation if plain else None


def _centred_gram(X: Matrix, shift: Array) -> Array:
    if len(X) > _MANY_ROWS or isinstance(X, SparseMatrix):
        # Centring afterwards spares a pass over X, and is good enough unless much cancels.
        raw = X.gram(np.ones(len(X))) if isinstance(X, SparseMatrix) else X.T @ X
        mixing = scipy.sparse.csr_array(shift) if isinstance(X, SparseMatrix) else shift
        if np.all((gram := mixing.T @ raw @ mixing).diagonal() > 1e-3 * raw.diagonal()):
            return gram
    if isinstance(X, SparseMatrix):
        return X.combined(shift).gram(np.ones(len(X)))
    parts = (X[rows].dot(shift) for rows in blocks(*X.shape))
    return reduce(np.add, (part.T.dot(part) for part in parts))


def _by_gram_schmidt(triangle: Array, shift: Array) -> Basis:
    p = len(shift)
    lengths = np.hypot.reduce(triangle, axis=0)
    uncentred = np.hypot.reduce(triangle @ (2 * np.eye(p) - shift), axis=0)
    kept, null, rank = np.zeros(p, dtype=bool), [], 0
    directions, rotation = np.zeros((2, p, p))  # one to a row
    for j in range(p):
        residual, combination = triangle[:, j], np.eye(1, p, j)[0]
        for _ in range(2):  # Gram-Schmidt needs a second pass to stay orthogonal
            along = directions[:rank] @ residual
            residual = residual - along @ directions[:rank]
            combination = combination - along @ rotation[:rank]
        new = np.hypot.reduce(residual)
        if new > np.abs(combination) @ (_DEPENDENT * lengths + _ROUNDING * uncentred):
            directions[rank], rotation[rank] = residual / new, combination / new
            kept[j], rank = True, rank + 1
        else:
            parts = np.abs(combination) * lengths
            real = (parts > max(_NEGLIGIBLE * parts.max(), 10 * new)) | (np.arange(p) == j)
            null.append(np.where(real, combination, 0.0))
    return Basis(shift, rotation[:rank].T.copy(), np.reshape(null, (len(null), p)).T, kept)


def intercept_column(X: Matrix) -> int | None:
    """The position of the first column that is constant and not zero."""
    if isinstance(X, SparseMatrix):
        return None if (j := intercept_column(X.full)) is None else int(X.where[j])
    for j, (first, last) in enumerate(
        zip(X[0].tolist(), X[-1].tolist(), strict=True) if len(X) else ()
    ):
        if first == last != 0 and not np.count_nonzero(X[:, j] != first):
            return j
    return None


def _centring(X: Matrix) -> Array:
    """Subtract a median from each column after the intercept; a wild value would drag a mean."""
    shift = np.eye(X.shape[1])
    if isinstance(X, SparseMatrix):
        shift[np.ix_(X.where, X.where)] = _centring(X.full)
        for column, indicator, multiple in X.companions():
            shift[indicator, column] = -multiple
    elif (j := intercept_column(X)) is not None:
        sample = X[:: len(X) // 500 + 1, j + 1 :].copy()
        sample.sort(axis=0)
        shift[j, j + 1 :] = sample[len(sample) // 2] / -X[0, j]
    return shift


def _triangle(X: Matrix, shift: Array) -> Array:
    """R in the QR factorisation of the centred matrix."""
    p = len(shift)
    if isinstance(X, SparseMatrix):
        centred = X.combined(shift)
        sizes = np.where((sizes := centred.sizes()) > 0, sizes, 1.0)  # lest squares overflow
        return centred.combined(np.diag(1 / sizes)).root_of_gram(np.ones(len(X))) * sizes
    factor = np.zeros((0, p))
    for rows in blocks(*X.shape):
        factor = triangle_of(factor, X[rows] @ shift)
    return np.vstack([factor, np.zeros((p - len(factor), p))])
