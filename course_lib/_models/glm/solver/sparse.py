"""A model matrix that is mostly zeros, as one with a factor of many levels is."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from course_lib._base.checks import Array

FULL = 1 / 8  # a column with a greater share of non-zeros is quicker to use in an array
_LEAST_COLUMNS = 16  # sparse ones, and
_LEAST_ZEROS = 2**18  # about so many zeros in them, for sparse storage to be worth its overhead
_BLOCK = 2**18  # numbers at a time, where a product has to be dense


class SparseMatrix:
    """A few ``full`` columns, at the positions ``where``, and the ``rest`` in compressed rows.

    It is indexed and multiplied as an array is, so most of the solver takes either.
    """

    __array_ufunc__ = None  # so that `array @ self` comes here

    def __init__(self, full: Array, where: NDArray[np.intp], rest: Any) -> None:
        self.full, self.where, self.rest = np.asfortranarray(full), where, rest
        self.shape: tuple[int, int] = rest.shape

    @classmethod
    def of(cls, matrix: Any) -> SparseMatrix:
        """From any sparse matrix of SciPy's, which is left as it was."""
        rest = scipy.sparse.csr_array(matrix, dtype=float, copy=True)
        rest.sum_duplicates()
        rest.eliminate_zeros()
        full = np.bincount(rest.indices, minlength=rest.shape[1]) > FULL * rest.shape[0]
        values = rest[:, full].toarray()
        rest.data[full[rest.indices]] = 0.0
        rest.eliminate_zeros()
        return cls(values, np.flatnonzero(full), rest.copy())

    def __len__(self) -> int:
        return self.shape[0]

    def __reduce__(self) -> Any:
        return SparseMatrix, (self.full, self.where, self.rest)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        array = self.rest.toarray()
        array[:, self.where] = self.full
        return array

    def __abs__(self) -> SparseMatrix:
        return SparseMatrix(np.abs(self.full), self.where, abs(self.rest))

    def __getitem__(self, key: Any) -> Any:
        """``X[rows]``, or ``X[:, columns]``, which is an array unless it is still worth this."""
        if not isinstance(key, tuple):
            return SparseMatrix(self.full[key], self.where, self.rest[key])
        chosen = np.arange(self.shape[1])[key[1]]
        place = np.full(self.shape[1], -1)
        place[self.where] = np.arange(len(self.where))
        place = place[chosen.ravel()]
        where = np.flatnonzero(place >= 0)
        part = SparseMatrix(self.full[:, place[where]], where, self.rest[:, chosen.ravel()])
        if chosen.ndim and pays(*part.shape, len(where)):
            return part
        return np.asarray(part).reshape(len(self), *chosen.shape)

    def __matmul__(self, right: Array) -> Array:
        product = self.rest @ right
        product += self.full @ right[self.where]
        return product

    def __rmatmul__(self, left: Array) -> Array:
        product = np.array([self._transposed @ row for row in np.atleast_2d(left)])
        product = product.reshape(*left.shape[:-1], self.shape[1])
        product[..., self.where] = left @ self.full
        return product

    @cached_property
    def _transposed(self) -> Any:
        return self.rest.T

    @cached_property
    def _row_counts(self) -> NDArray[np.intp]:
        return np.diff(self.rest.indptr)

    @cached_property
    def _most_in_a_row(self) -> int:
        return int(self._row_counts.max(initial=0))

    def to_scipy(self) -> Any:
        """All the columns in one compressed matrix."""
        places = scipy.sparse.eye_array(self.shape[1], format="csr")[self.where]
        return self.rest + scipy.sparse.csr_array(self.full) @ places

    def combined(self, mixing: Array) -> SparseMatrix:
        """``self @ mixing``, for a ``mixing`` that leaves most columns sparse."""
        full = mixing[self.where].any(axis=0)
        rest = self.rest @ scipy.sparse.csr_array(mixing * ~full)
        return SparseMatrix(self @ mixing[:, full], np.flatnonzero(full), rest)

    def gram(self, weights: Array) -> Array:
        """X'WX."""
        rest, p = self.rest, self.shape[1]
        weighted = rest.data * np.repeat(weights, self._row_counts)
        if self._most_in_a_row <= 1:  # no two columns meet, as with a single factor
            gram = np.diag(np.bincount(rest.indices, weighted * rest.data, p).astype(float))
        else:
            right = scipy.sparse.csr_array((weighted, rest.indices, rest.indptr), rest.shape)
            gram = (self._by_columns @ right).toarray()
        gram[self.where] = crossed = (self.full.T * weights) @ self
        gram[:, self.where] = crossed.T
        return gram

    @cached_property
    def _by_columns(self) -> Any:
        return self._transposed.tocsr()

    def lengths(self) -> Array:
        """Of the columns."""
        squares = np.bincount(self.rest.indices, self.rest.data**2, self.shape[1]).astype(float)
        squares[self.where] = np.vecdot(self.full.T, self.full.T)
        return np.sqrt(squares)

    def sizes(self) -> Array:
        """The largest absolute value in each column, which is nan if any value is."""
        sizes = np.zeros(self.shape[1])
        with np.errstate(invalid="ignore"):
            np.maximum.at(sizes, self.rest.indices, np.abs(self.rest.data))
        sizes[self.where] = np.abs(self.full).max(axis=0, initial=0.0)
        return sizes

    def root_of_gram(self, weights: Array) -> Array:
        """An upper triangle R with R'R = X'WX, as accurate as QR would make it.

        X'WX itself serves in every direction but the few in which the columns nearly cancel.
        Only those are multiplied out, and given to QR.
        """
        gram = self.gram(weights)
        used = np.diag(gram) > 0
        lengths = np.sqrt(np.diag(gram)[used])
        values, vectors = np.linalg.eigh(gram[np.ix_(used, used)] / lengths / lengths[:, None])
        weak = values < 1e-4
        directions, back = np.zeros((2, len(gram), len(values)))
        directions[used], back[used] = vectors / lengths[:, None], vectors * lengths[:, None]

        small, crossed = np.zeros((0, weak.sum())), np.zeros((weak.sum(), len(gram)))
        for rows in blocks(len(self), weak.sum()) if weak.any() else ():
            block, roots = self[rows], np.sqrt(weights[rows, None])
            columns = roots * (block @ directions[:, weak])
            small = triangle_of(small, columns)
            crossed += (roots * columns).T @ block
        spreads = np.sqrt(values[~weak, None])
        overlap = (crossed @ directions[:, ~weak]).T / spreads
        strong = spreads * back[:, ~weak].T + overlap @ back[:, weak].T
        padding = np.zeros((len(gram) - len(strong) - len(small), len(gram)))
        return triangle_of(strong, small @ back[:, weak].T, padding)

    def companions(self) -> Iterator[tuple[int, int, float]]:
        """Each column that has the rows of an earlier indicator, as ``g:x`` has those of ``g``.

        With it come that indicator, and the multiple of it that centres the column.
        """
        if np.all(self.rest.data == 1):
            return
        columns, indicators = self._by_columns, dict[bytes, tuple[int, float]]()
        for j in np.flatnonzero(np.diff(columns.indptr)):
            entries = slice(*columns.indptr[j : j + 2])
            values, rows = columns.data[entries], columns.indices[entries].tobytes()
            if rows in indicators:
                host, level = indicators[rows]
                yield int(j), host, np.sort(values)[len(values) // 2] / level
            elif np.all(values == values[0]):
                indicators[rows] = int(j), values[0]

    def signature(self) -> Iterator[Array]:
        """A few columns of numbers, in all of which two rows agree just if they are equal."""
        yield from self.full.T
        rest = self.rest.sorted_indices()
        for k in range(self._most_in_a_row):
            places = np.where(self._row_counts > k, rest.indptr[:-1] + k, -1)
            yield from (np.append(values, -1.0)[places] for values in (rest.indices, rest.data))


def triangle_of(*parts: Array) -> Array:
    """R in the QR factorisation of some matrices, one above another."""
    return np.asarray(np.linalg.qr(np.vstack(parts), mode="r"))


def pays(n: int, p: int, full: int) -> bool:
    """Whether to hold n by p numbers sparsely, when so many of the columns are full."""
    return p - full >= max(_LEAST_COLUMNS, full) and n * (p - full) >= _LEAST_ZEROS


def blocks(n: int, width: int, *, sparse: bool = False) -> list[slice]:
    """Runs of n rows, each few enough that so many numbers to a row stay in the cache."""
    if n <= 2**9:
        return [slice(0, n)] if n else []
    if sparse:  # a run then costs more to set up, and has a dense X'WX of its own
        height = max(_BLOCK // 4, width**2 // 2)
    else:
        height = max(min(_BLOCK // max(width, 1), 2**13), 4 * width)
    return [slice(start, start + height) for start in range(0, n, height)]
