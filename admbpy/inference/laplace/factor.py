"""Factoring symmetric matrices of one pattern: solving, the determinant, and entries of the inverse."""

import math
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from admbpy.arrays import Floats, Ints, Longs
from admbpy.native import kernel

_ALWAYS_DENSE = 100  # rows
_NEVER_DENSE = 15_000
_FULL_ROW = 10  # times the root of the number of rows: the threshold of Amestoy, Davis and Duff's AMD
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
    """L D L' in the order of minimum degree. L has a unit diagonal, and the rest of it is kept by columns.

    SciPy has no sparse Cholesky factor, and the packages that have one lack wheels for some Pythons.
    """

    def __init__(self, rows: Ints, columns: Ints) -> None:
        from scipy.sparse import csr_matrix

        self._n = n = int(rows[-1]) + 1
        self._position = _minimum_degree(rows, columns, n)
        i, j = self._position[rows], self._position[columns]
        self._entries = np.maximum(i, j), np.minimum(i, j)
        self._pattern = csr_matrix((np.ones(len(rows), bool), self._entries), shape=(n, n))
        counts = np.zeros(n, np.int64)
        self._trace_fill(counts, np.empty(0, np.int32))
        self._starts = np.concatenate([[0], np.cumsum(counts)])
        self.work = float(np.sum(counts.astype(float) ** 2))

    def update(self, values: Floats) -> Floats:
        n, layout = self._n, self._layout
        stored = np.zeros(n + len(layout.rows))
        stored[layout.places] = values
        self._pivots, self._lower = stored[:n], stored[n:]
        by_rows = layout.row_starts, layout.columns, layout.by_rows
        _factorise(n, self._starts, layout.rows, *by_rows, self._lower, self._pivots, np.empty(n))
        return self._pivots[self._position]

    def solve(self, sides: Floats) -> Floats:
        answers = np.empty(sides.T.shape)
        answers[..., self._position] = sides.T
        factor = self._starts, self._layout.rows, self._lower, self._pivots
        _substitute(self._n, answers.size // self._n, *factor, answers.reshape(-1))
        return answers[..., self._position].T

    def inverse_entries(self) -> Floats:
        n, layout = self._n, self._layout
        inverse = np.zeros(n + len(layout.rows))
        _invert(n, self._starts, layout.rows, self._lower, self._pivots, inverse, inverse[n:])
        return inverse[layout.places]

    def _trace_fill(self, ends: Longs, rows: Ints) -> None:
        starts, columns = self._pattern.indptr.astype(np.int64), self._pattern.indices.astype(np.int32)
        parents, visited = np.full((2, self._n), -1, np.int32)
        _trace_fill(self._n, starts, columns, parents, visited, ends, rows, len(rows))

    @cached_property
    def _layout(self) -> "_Layout":
        """Found only when it is needed, since `work` may show that a dense factor is better."""
        n, rows = self._n, np.empty(self._starts[-1], np.int32)
        self._trace_fill(self._starts[:-1].copy(), rows)
        columns = np.repeat(np.arange(n), np.diff(self._starts))
        (i, j), by_rows = self._entries, np.argsort(rows, kind="stable").astype(np.int64)
        places = np.where(i == j, i, n + np.searchsorted(columns * n + rows, j * n + i))
        row_starts = np.concatenate([[0], np.cumsum(np.bincount(rows, minlength=n))])
        return _Layout(rows, places, row_starts, columns[by_rows].astype(np.int32), by_rows)


class _Layout(NamedTuple):
    rows: Ints  # of L's entries, column by column
    places: Longs  # of the matrix's entries, among the diagonal and then L's entries
    # L's entries again, row by row: where each row starts, their columns, and their places.
    row_starts: Longs
    columns: Ints
    by_rows: Longs


def _minimum_degree(rows: Ints, columns: Ints, n: int) -> Longs:
    """Each row's position in SuperLU's ordering. Rows that are nearly full would slow it greatly, and go last."""
    from scipy.sparse import csc_matrix
    from scipy.sparse.linalg import spilu

    is_full = np.bincount(np.concatenate([rows, columns])) > _FULL_ROW * math.sqrt(n)
    kept = (rows == columns) | ~(is_full[rows] | is_full[columns])
    pattern = csc_matrix(
        (np.where(rows == columns, 1.0, 0.0)[kept], (rows[kept], columns[kept])), shape=(n, n)
    )
    # SciPy offers the ordering only with a factor, and that of the identity costs next to nothing.
    position = spilu(
        pattern, drop_tol=1.0, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True}
    ).perm_c
    return np.argsort(np.lexsort((position, is_full))).astype(np.int64)


@kernel
def _trace_fill(
    n: int, starts: Longs, columns: Ints, parents: Ints, visited: Ints, ends: Longs, rows: Ints, room: int
) -> None:
    """Row k of L has the columns on the paths from row k of the matrix up the elimination tree to k.

    Each entry moves its column's end on by one, and is written to `rows` if there is `room`.
    """
    for k in range(n):
        visited[k] = k
        for a in range(starts[k], starts[k + 1]):
            j = columns[a]
            while visited[j] != k:
                visited[j] = k
                if parents[j] < 0:
                    parents[j] = k
                if room > 0:
                    rows[ends[j]] = k
                ends[j] += 1
                j = parents[j]


@kernel
def _factorise(
    n: int,
    starts: Longs,
    rows: Ints,
    row_starts: Longs,
    columns: Ints,
    by_rows: Longs,
    lower: Floats,
    pivots: Floats,
    row: Floats,
) -> None:
    """In place of the matrix. Each row of L comes from a triangular solve with the rows above it."""
    for k in range(n):
        for e in range(row_starts[k], row_starts[k + 1]):
            row[columns[e]] = lower[by_rows[e]]
        for e in range(row_starts[k], row_starts[k + 1]):
            j, at = columns[e], by_rows[e]
            solved = row[j]
            for a in range(starts[j], at):
                row[rows[a]] -= lower[a] * solved
            lower[at] = solved / pivots[j]
            pivots[k] -= lower[at] * solved


@kernel
def _substitute(
    n: int, count: int, starts: Longs, rows: Ints, lower: Floats, pivots: Floats, sides: Floats
) -> None:
    """Solve for `count` right-hand sides, which lie one after another, in place."""
    for side in range(count):
        x = sides[side * n :]
        for j in range(n):
            solved = x[j]
            for a in range(starts[j], starts[j + 1]):
                x[rows[a]] -= lower[a] * solved
        for j in range(n - 1, -1, -1):
            solved = x[j] / pivots[j]
            for a in range(starts[j], starts[j + 1]):
                solved -= lower[a] * x[rows[a]]
            x[j] = solved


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
