"""Linear algebra for one model matrix under a whole batch of weights."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from course_lib._base.checks import Array

from .matrix import Matrix
from .sparse import SparseMatrix, blocks

_MOST_PRODUCTS = 2**23  # numbers in the table of products of columns: 64 MB
_BLOCK = 2048  # rows at a time, which keeps the weighted copy in the processor's cache
_WEAK_PIVOT = 1e-6  # below this share of its diagonal entry, Cholesky has lost too many digits


class Design:
    """A model matrix ``X`` of shape (n, p), as a rule with orthonormal columns.

    Weights have shape (batch, n). Sums are taken over ``columns``, which have the given
    ``lengths`` and equal ``X @ to_basis``. Here they are those of X itself, but see `implicit`.
    """

    def __init__(self, X: Array) -> None:
        self.X = np.asfortranarray(X)
        self.columns: Matrix = self.X
        self.shape, self.lengths, self.to_basis = X.shape, np.ones(X.shape[1]), np.eye(X.shape[1])

    def coefficients(self, beta: Array) -> Array:
        """The multiples of ``columns`` that give the same linear predictor."""
        return beta

    def coordinates(self, coefficients: Array) -> Array:
        """The inverse of `coefficients`."""
        return coefficients

    def times(self, beta: Array) -> Array:
        """X beta, for each row of beta."""
        return beta @ self.X.T

    def gather(self, values: Array) -> Array:
        """X'v, for each row v of values."""
        return values @ self.X

    def variances(self, roots: Array) -> Array:
        """The variance of each row's linear predictor, for each result of `inverse_root`."""
        return np.sum((self.X @ roots.mT) ** 2, axis=2)

    @cached_property
    def _products(self) -> tuple[Array, NDArray[np.intp]]:
        """The product of each pair of columns, and where the pairs go in a p by p matrix."""
        p = self.X.shape[1]
        first, second = np.triu_indices(p)
        place = np.zeros((p, p), dtype=int)
        place[first, second] = place[second, first] = np.arange(len(first))
        return self.X[:, first] * self.X[:, second], place

    def information(self, weights: Array) -> Array:
        """X'WX for each row of weights."""
        n, p = self.X.shape
        if len(weights) > 2 and n * p * (p + 1) / 2 <= _MOST_PRODUCTS:
            # X'WX is linear in W, so a single matrix product serves the whole batch.
            products, place = self._products
            return (weights @ products)[:, place]
        total = np.zeros((len(weights), p, p))
        for start in range(0, n, _BLOCK):
            block = self.X[start : start + _BLOCK]
            total += (block.T * weights[:, None, start : start + _BLOCK]) @ block
        return total

    def inverse_root(self, weights: Array) -> tuple[Array, Array]:
        """Matrices M with M'M the inverse of X'WX, and the trace of each X'WX."""
        information = self.information(weights)
        root, pivots = inverse_cholesky(information)
        diagonal = np.einsum("bii->bi", information)
        trace = np.einsum("bi->b", diagonal)
        strong = pivots > _WEAK_PIVOT * diagonal
        if not strong.all() and len(self.X) >= self.X.shape[1]:
            # Forming X'WX squares the condition number. QR works on the square root instead.
            weak = ~strong.all(axis=1) & np.isfinite(trace)
            upper = np.linalg.qr(np.sqrt(weights[weak])[:, :, None] * self.X, mode="r")
            root[weak] = invert_lower(np.swapaxes(upper, 1, 2))
        return root, trace


def gram(X: Matrix, weights: Array) -> Array:
    """X'WX for one set of weights, none of them negative."""
    if isinstance(X, SparseMatrix):
        return X.gram(weights)
    if len(X) > 2**14:
        return np.sum([gram(X[rows], weights[rows]) for rows in blocks(*X.shape)], axis=0)
    scaled = X.T * np.sqrt(weights)
    return scaled.dot(scaled.T)


def accurate(root: Array, matrix: Array) -> bool:
    """Whether the inverse of a matrix's Cholesky factor has kept ten digits."""
    return bool((root * root).dot(matrix.diagonal()).max() < 1 / _WEAK_PIVOT)


def inverse_cholesky(matrices: Array) -> tuple[Array, Array]:
    """Inverses of the Cholesky factors, and the pivots: nan where not positive definite."""
    size, p, _ = matrices.shape
    if size == 1 and p > 0:
        lower, failed = lapack.dpotrf(matrices[0], lower=True)
        lower = lower[None] * (np.nan if failed else 1.0)
        return invert_lower(lower), np.einsum("bii->bi", lower) ** 2
    # LAPACK spends longer being called than working on a small matrix, and one failure would
    # stop the whole stack. So build the inverse a row at a time, with the batch as the fast axis.
    stack = np.ascontiguousarray(matrices.transpose(1, 2, 0))
    root, pivots = np.zeros((p, p, size)), np.empty((p, size))
    for j in range(p):
        row = np.einsum("ikb,kb->ib", root[:j, :j], stack[j, :j])
        pivots[j] = stack[j, j] - np.einsum("ib,ib->b", row, row)
        root[j, j] = 1 / np.sqrt(pivots[j])
        root[j, :j] = -np.einsum("ib,ikb->kb", row, root[:j, :j]) * root[j, j]
    return root.transpose(2, 0, 1), pivots.T


def invert_lower(lower: Array) -> Array:
    """The inverse of each of a stack of lower triangles, or nan."""
    inverse = np.full(lower.shape, np.nan)
    for b, matrix in enumerate(lower):
        result, singular = lapack.dtrtri(matrix, lower=True)
        if not singular:
            inverse[b] = result
    return inverse
