"""Dense linear algebra on NumPy object arrays of Scalars."""

from typing import Any

import numpy as np

from admbpy.tape import functions as fn

# A recording keeps its pivots until one falls this far below the best in its column.
_PIVOT_THRESHOLD = 0.01


def cholesky(matrix: Any) -> Any:
    factor = np.zeros(matrix.shape, dtype=object)
    for j in range(len(matrix)):
        remainder = matrix[j:, j] - factor[j:, :j] @ factor[j, :j] if j else matrix[:, 0]
        factor[j, j] = fn.sqrt(remainder[0])
        factor[j + 1 :, j] = remainder[1:] * fn.divide(1.0, factor[j, j])
    return factor


def _eliminate(matrix: Any, sides: Any) -> tuple[Any, float]:
    """Reduce [matrix | sides] to upper triangular form, and give the sign of the row swaps."""
    rows = np.concatenate([matrix, sides], axis=1).astype(object)
    sign = 1.0
    for j in range(len(rows)):
        best = j + int(np.argmax([abs(fn.value_of(x)) for x in rows[j:, j]]))
        if best != j:
            rows[[j, best]], sign = rows[[best, j]], -sign
        for i in range(j + 1, len(rows)):
            bool(abs(rows[j, j]) >= _PIVOT_THRESHOLD * abs(rows[i, j]))
            rows[i, j + 1 :] -= rows[j, j + 1 :] * fn.divide(rows[i, j], rows[j, j])
    return rows, sign


def solve(matrix: Any, sides: Any) -> Any:
    n = len(matrix)
    rows, _ = _eliminate(matrix, np.reshape(sides, (n, -1)))
    solution = rows[:, n:]
    for j in reversed(range(n)):
        solution[j] = solution[j] * fn.divide(1.0, rows[j, j])
        solution[:j] -= np.outer(rows[:j, j], solution[j])
    return solution.reshape(np.shape(sides))


def inv(matrix: Any) -> Any:
    return solve(matrix, np.eye(len(matrix)))


def det(matrix: Any) -> Any:
    rows, sign = _eliminate(matrix, np.empty((len(matrix), 0)))
    return sign * np.prod(np.diagonal(rows))


def slogdet(matrix: Any) -> tuple[Any, Any]:
    rows, sign = _eliminate(matrix, np.empty((len(matrix), 0)))
    for pivot in np.diagonal(rows):
        sign = sign * fn.select(pivot < 0, -1.0, 1.0)
    return sign, sum(fn.log(abs(pivot)) for pivot in np.diagonal(rows))
