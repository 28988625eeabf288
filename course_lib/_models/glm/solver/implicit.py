"""The design of a large fit, whose orthonormal columns are never written out.

That would cost a dense matrix a second copy, and a sparse one its zeros. So every sum is taken
over the matrix as it stands, and only the p by p results are carried into the basis.
"""

from functools import cached_property

import numpy as np

from course_lib._base.checks import Array, Mask
from course_lib._base.errors import quietly

from .basis import Basis
from .design import Design, accurate, gram, inverse_cholesky, invert_lower
from .matrix import Matrix, squared_rows
from .sparse import SparseMatrix

_LARGE = 2**18  # numbers in a dense matrix that is better not copied
_MOST_CANCELLING = 100  # the size of the terms that may add up to a column of unit length


@quietly
def design_of(X: Matrix, basis: Basis, *, copy: bool = True) -> Design:
    """X in the basis. Without ``copy``, a large dense X is used as it is, if that is accurate."""
    sparse = isinstance(X, SparseMatrix) and basis.rank > 0
    if (sparse or (not copy and len(X) * basis.rank >= _LARGE)) and basis.kept.all():
        to_basis = _inverse(basis.to_params)
        lengths = X.lengths() if isinstance(X, SparseMatrix) else np.linalg.norm(to_basis, axis=0)
        moderate = np.all((lengths > 1e-50) & (lengths < 1e50))
        if moderate and not _cancelling(basis.to_params, lengths).any():
            return Implicit(X, to_basis, basis.to_params, lengths)
    return _conditioned(basis.centred(X), basis) if sparse else Design(basis.apply(X))


def _conditioned(centred: SparseMatrix, basis: Basis) -> "Implicit":
    """Scale the columns, and write out in the basis the few that nearly repeat earlier ones."""
    sizes = centred.sizes()[basis.kept]
    mixing = np.eye(len(basis.kept))[:, basis.kept] / sizes
    columns, from_basis = centred.combined(mixing), basis.rotation[basis.kept] * sizes[:, None]
    to_basis, lengths = _inverse(from_basis), columns.lengths()
    if (weak := _cancelling(from_basis, lengths)).any():
        mixing[:, weak], to_basis[:, weak] = basis.rotation[:, weak], np.eye(len(weak))[:, weak]
        columns, from_basis, lengths[weak] = centred.combined(mixing), _inverse(to_basis), 1.0
    return Implicit(columns, to_basis, from_basis, lengths)


def _inverse(upper: Array) -> Array:
    return invert_lower(upper.T[None])[0].T


def _cancelling(from_basis: Array, lengths: Array) -> Mask:
    return np.linalg.norm(from_basis * lengths[:, None], axis=0) > _MOST_CANCELLING


class Implicit(Design):
    """The design Q for which ``columns`` is ``Q @ to_basis``, an upper triangle."""

    def __init__(self, columns: Matrix, to_basis: Array, from_basis: Array, lengths: Array) -> None:
        self.columns, self.shape, self.lengths = columns, columns.shape, lengths
        self.to_basis, self.from_basis = to_basis, from_basis

    @cached_property
    def X(self) -> Array:  # type: ignore[override]
        """For the few methods, such as Firth's, that need every row in full."""
        return np.asfortranarray(self.columns @ self.from_basis)

    def coefficients(self, beta: Array) -> Array:
        return beta @ self.from_basis.T

    def coordinates(self, coefficients: Array) -> Array:
        return coefficients @ self.to_basis.T

    def times(self, beta: Array) -> Array:
        return (self.columns @ self.coefficients(beta).T).T

    def gather(self, values: Array) -> Array:
        """A small level's score is what the large ones leave of the intercept's.

        So round the values to a grid on which their sums are exact, and add the rest apart.
        """
        grid = 2 * np.abs(values).sum(axis=-1, keepdims=True)
        coarse = (values + grid) - grid
        return (coarse @ self.columns + (values - coarse) @ self.columns) @ self.from_basis

    def information(self, weights: Array) -> Array:
        grams = np.array([gram(self.columns, row) for row in weights])
        return self.from_basis.T @ grams @ self.from_basis

    def inverse_root(self, weights: Array) -> tuple[Array, Array]:
        assert isinstance(self.columns, SparseMatrix), "a dense one serves ordinary fits only"
        roots, traces = np.empty((len(weights), *self.to_basis.shape)), np.empty(len(weights))
        for b, row in enumerate(weights):
            sums = self.columns.gram(row)
            root, traces[b] = inverse_cholesky(sums[None])[0][0], sums.diagonal() @ self.lengths**-2
            if np.isfinite(traces[b]) and not accurate(root, sums) and sums.diagonal().all():
                root = invert_lower(self.columns.root_of_gram(row).T[None])[0]
            roots[b] = self.coordinates(root)
        return roots, traces

    def variances(self, roots: Array) -> Array:
        return np.array([squared_rows(self.columns, self.from_basis @ root.T) for root in roots])
