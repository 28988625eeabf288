"""An orthonormal basis for the columns of a model matrix, and which columns add nothing to it.

Every fit runs in this basis and is mapped back at the end. The units and origins of the covariates
then have no say in conditioning, convergence or rank.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from course_lib._base.checks import Array, Mask

_BLOCK = 4096  # rows handled at a time, so that no copy of the whole matrix is needed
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

    @property
    def to_params(self) -> Array:
        """The matrix that turns coordinates in the basis into coefficients of X."""
        return self.shift @ self.rotation

    @property
    def null_params(self) -> Array:
        """Changes to the coefficients, one to a column, that leave every fitted value alone."""
        return self.outside(np.eye(len(self.kept)))

    def apply(self, X: Array) -> Array:
        """The rows of X in this basis."""
        columns = np.empty((self.rank, len(X)))
        for rows in _blocks(len(X)):
            # Two products, not one: centring first is exact, and keeps a timestamp's last digits.
            columns[:, rows] = self.rotation.T @ (self.shift.T @ X[rows].T)
        return columns.T

    def times(self, X: Array, beta: Array) -> Array:
        """``apply(X) @ beta``, without holding the matrix."""
        slopes, product = self.rotation @ beta, np.empty(len(X))
        for rows in _blocks(len(X)):
            product[rows] = (X[rows] @ self.shift) @ slopes
        return product

    def outside(self, X: Array) -> Array:
        """The part of each row of X on which the rows that made the basis say nothing."""
        centred, size = X @ self.shift, np.abs(self.null)
        part = centred @ self.null
        noise = (_NEGLIGIBLE * np.abs(centred) + 10 * _ROUNDING * np.abs(X)) @ size
        return np.where(np.abs(part) > noise, part, 0.0)


def basis_of(X: Array, *, among: Mask | None = None) -> Basis:
    """Take the columns in order, all or only those in ``among``, keeping each that is new."""
    p = X.shape[1]
    among = np.ones(p, dtype=bool) if among is None else among
    shift = _centring(X, among)
    triangle = _triangle(X, shift, among)
    lengths = np.hypot.reduce(triangle, axis=0)
    uncentred = np.hypot.reduce(triangle @ (2 * np.eye(p) - shift), axis=0)

    kept, null = np.zeros(p, dtype=bool), []
    directions, rotation = np.zeros((p, 0)), np.zeros((p, 0))
    for j in np.flatnonzero(among):
        residual, combination = triangle[:, j], np.eye(1, p, int(j))[0]
        for _ in range(2):  # Gram-Schmidt needs a second pass to stay orthogonal
            along = residual @ directions
            residual, combination = residual - directions @ along, combination - rotation @ along
        new = np.hypot.reduce(residual)
        if new > np.abs(combination) @ (_DEPENDENT * lengths + _ROUNDING * uncentred):
            kept[j] = True
            directions = np.column_stack([directions, residual / new])
            rotation = np.column_stack([rotation, combination / new])
        else:
            parts = np.abs(combination) * lengths
            real = (parts > max(_NEGLIGIBLE * parts.max(), 10 * new)) | (np.arange(p) == j)
            null.append(np.where(real, combination, 0.0))
    return Basis(shift, rotation, np.reshape(null, (len(null), p)).T, kept)


def intercept_column(X: Array) -> int | None:
    """The position of the first column that is constant and not zero."""
    if len(X) == 0:
        return None
    head = X[:64]
    likely = np.flatnonzero((head == X[0]).all(axis=0) & (X[0] != 0))
    return next((int(j) for j in likely if (X[:, j] == X[0, j]).all()), None)


def _blocks(n: int) -> list[slice]:
    return [slice(start, start + _BLOCK) for start in range(0, n, _BLOCK)]


def _centring(X: Array, among: Mask) -> Array:
    """Subtract a median from each column after the intercept; a wild value would drag a mean."""
    shift, j = np.eye(X.shape[1]), intercept_column(X)
    if j is not None and among[j]:
        sample = np.sort(X[:: len(X) // 500 + 1, j + 1 :], axis=0)
        shift[j, j + 1 :] = -sample[len(sample) // 2] / X[0, j]
    return shift


def _triangle(X: Array, shift: Array, among: Mask) -> Array:
    """R in the QR factorisation of the centred matrix, by Cholesky when that is accurate."""

    def block(rows: slice) -> Array:
        return X[rows] @ shift[:, among]

    p, k = len(among), int(among.sum())
    triangle, gram = np.zeros((p, p)), np.zeros((k, k))
    with np.errstate(all="ignore"):
        for part in map(block, _blocks(len(X))):
            gram += part.T @ part
        lengths = np.sqrt(np.diag(gram))
        cosines = gram / np.outer(lengths, lengths)
    representable = k > 0 and np.all((lengths > 1e-140) & (lengths < 1e140))
    if representable and linalg.eigvalsh(cosines, check_finite=False)[0] > 1e-5:
        factor = np.linalg.cholesky(cosines).T * lengths
    else:
        factor = np.zeros((0, k))
        for part in map(block, _blocks(len(X))):
            factor = np.asarray(np.linalg.qr(np.vstack([factor, part]), mode="r"))
    triangle[: len(factor), among] = factor
    return triangle
