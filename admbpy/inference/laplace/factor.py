"""Factoring symmetric matrices of one pattern: solving, the determinant, and entries of the inverse."""

from functools import cached_property
from typing import Any, Protocol

import numpy as np

from admbpy.arrays import Floats, Ints, Longs
from admbpy.native import kernel

_ALWAYS_DENSE = 100  # rows
_NEVER_DENSE = 15_000
_DENSE_SPEED = 50  # LAPACK does n**3 units of work in the time that a sparse code does n**3 / 50


class Factor(Protocol):
    """The pattern is a lower triangle with its whole diagonal, sorted by row and then by column."""

    def update(self, values: Floats) -> Floats:
        """Factor a matrix and return each row's pivot. Unless all are positive, nothing else may be called."""

    def solve(self, sides: Floats) -> Floats:
        """For a vector, or for each column of a matrix."""

    def inverse_entries(self) -> Floats:
        """The inverse, at the places of the pattern."""


def factor_for(rows: Ints, columns: Ints) -> Factor:
    n = int(rows[-1]) + 1
    if n <= _ALWAYS_DENSE or (len(rows) > n * n / 4 and n < _NEVER_DENSE):
        return Dense(rows, columns)
    sparse = Sparse(rows, columns)
    return Dense(rows, columns) if sparse.work > n**3 / _DENSE_SPEED and n < _NEVER_DENSE else sparse


class Dense:
    def __init__(self, rows: Ints, columns: Ints) -> None:
        from scipy.linalg import lapack

        self._lapack, self._places, self._n = lapack, (rows, columns), int(rows[-1]) + 1

    def update(self, values: Floats) -> Floats:
        matrix = np.zeros((self._n, self._n), order="F")
        matrix[self._places] = values
        self._lower, failed_at = self._lapack.dpotrf(matrix, lower=True, overwrite_a=True)
        return np.zeros(self._n) if failed_at else np.diagonal(self._lower) ** 2

    def solve(self, sides: Floats) -> Floats:
        return self._lapack.dpotrs(self._lower, sides, lower=True)[0]

    def inverse_entries(self) -> Floats:
        return self._lapack.dpotri(self._lower, lower=True)[0][self._places]


class Sparse:
    """QDLDL's L D L', in the order of approximate minimum degree."""

    def __init__(self, rows: Ints, columns: Ints) -> None:
        import qdldl
        from scipy.sparse import csc_matrix

        self._rows, self._columns, self._n = rows, columns, int(rows[-1]) + 1
        starts = np.searchsorted(rows, np.arange(self._n + 1))
        self._upper = csc_matrix((1.0 * (rows == columns), columns, starts), shape=(self._n, self._n))
        self._solver = qdldl.Solver(self._upper, upper=True)
        self._lower, self._pivots, order = self._solver.factors()
        self._position = np.argsort(order)
        self.work = float(np.sum(np.diff(self._lower.indptr).astype(float) ** 2))

    def update(self, values: Floats) -> Floats:
        self._upper.data[:] = values
        self._solver.update(self._upper, upper=True)
        self._lower, self._pivots, _ = self._solver.factors()
        return self._pivots[self._position]

    def solve(self, sides: Floats) -> Floats:
        if sides.ndim == 1:
            return self._solver.solve(sides)
        return np.array([self._solver.solve(np.array(side)) for side in sides.T]).reshape(-1, self._n).T

    def inverse_entries(self) -> Floats:
        starts, rows, places = self._structure
        inverse = np.zeros(self._n + len(rows))
        _invert(self._n, starts, rows, self._lower.data, self._pivots, inverse, inverse[self._n :])
        return inverse[places]

    @cached_property
    def _structure(self) -> tuple[Longs, Ints, Any]:
        """L's pattern, and where each of the matrix's entries is among the diagonal and then L's entries."""
        n, starts, rows = self._n, self._lower.indptr.astype(np.int64), self._lower.indices.astype(np.int32)
        keys = np.repeat(np.arange(n), np.diff(starts)) * n + rows
        i, j = self._position[self._rows], self._position[self._columns]
        return (
            starts,
            rows,
            np.where(i == j, i, n + np.searchsorted(keys, np.minimum(i, j) * n + np.maximum(i, j))),
        )


@kernel
def _invert(
    n: int, starts: Longs, rows: Ints, lower: Floats, pivots: Floats, diagonal: Floats, below: Floats
) -> None:
    """Takahashi's recursion: the inverse on L's pattern follows from itself, from the last column back."""
    for j in range(n - 1, -1, -1):
        stop = starts[j + 1]
        for a in range(starts[j], stop):
            k = rows[a]
            total, at = diagonal[k] * lower[a], starts[k]
            for b in range(a + 1, stop):  # column k has every later row of column j, and perhaps many more
                if rows[at] != rows[b]:
                    at = _find(rows, at, starts[k + 1], rows[b])
                below[b] -= below[at] * lower[a]
                total += below[at] * lower[b]
                at += 1
            below[a] -= total
        variance = 1.0 / pivots[j]
        for a in range(starts[j], stop):
            variance -= lower[a] * below[a]
        diagonal[j] = variance


def _find(rows: Ints, low: int, high: int, row: int) -> int:
    while high - low > 1:
        middle = (low + high) >> 1
        if rows[middle] <= row:
            low = middle
        else:
            high = middle
    return low
