"""Matrices: rows and columns, factorisations, and cubic splines."""

import bisect
import math
import operator
from typing import Any

import numpy as np

from admbpy.tape import functions as fn
from admbpy.tape.scalar import Scalar
from admbpy.tpl.runtime.arrays import Array, made
from admbpy.tpl.runtime.failures import Failure
from admbpy.tpl.runtime.language import ieee

Rows = list[list[Any]]

# A recording keeps the pivots that it was made with, while each stays this large beside its column.
_LEAST_PIVOT_SHARE = 1e-5
_NUMPY_FROM = 8  # rows


def trans(m: Array) -> Array:
    return m.columns()


def row(m: Array, index: int) -> Array:
    return m[index].map(lambda x: x)


def column(m: Array, index: int) -> Array:
    return made([m[i, index] for i in range(m.low, m.high + 1)], m.low, 1, m.zero)


def rowsum(m: Array) -> Array:
    return made([sum(items, m.zero) for items in m], m.low, 1, m.zero)


def colsum(m: Array) -> Array:
    return rowsum(m.columns())


def diagonal(m: Array) -> Array:
    return made([m[i, i] for i in range(m.low, m.high + 1)], m.low, 1, m.zero)


def trace(m: Array) -> Any:
    return sum(diagonal(m), 0.0)


def outer_prod(a: Array, b: Array) -> Array:
    return made([b * x for x in a], a.low, 2)


def identity_matrix(low: int, high: int) -> Array:
    indexes = range(low, high + 1)
    return _matrix([[float(i == j) for j in indexes] for i in indexes], low)


def symmetrize(m: Array) -> Array:
    return (m + m.columns()) * 0.5


def _matrix(rows: Rows, low: int) -> Array:
    return made([made(items, low) for items in rows], low, 2)


def _square(m: Array) -> Rows:
    if any(len(items) != len(m) for items in m):
        raise Failure(f"this needs a square matrix, not one of {len(m)} rows and {m.colsize()} columns")
    return [items.items() for items in m]


def _is_large_and_plain(*parts: Rows) -> bool:
    return len(parts[0]) >= _NUMPY_FROM and all(type(x) is float for rows in parts for r in rows for x in r)


def _eliminate(rows: Rows) -> float:
    """Gaussian elimination in place, to upper triangular form. Returns the sign of the row swaps."""
    sign = 1.0
    for k in range(len(rows)):
        sizes = [abs(fn.value_of(items[k])) for items in rows[k:]]
        if sizes[0] < 0.1 * max(sizes):
            best = k + sizes.index(max(sizes))
            rows[k], rows[best], sign = rows[best], rows[k], -sign
        pivot, below = rows[k][k], rows[k + 1 :]
        if below and any(type(items[k]) is Scalar for items in rows[k:]):
            bool(fn.fabs(pivot) >= _LEAST_PIVOT_SHARE * sum(fn.fabs(items[k]) for items in below))
        tail = rows[k][k + 1 :]
        for items in below:
            if type(items[k]) is not float or items[k] != 0:
                factor = items[k] / ieee(pivot)
                items[k + 1 :] = [x - factor * y for x, y in zip(items[k + 1 :], tail, strict=True)]
    return sign


def _solved(m: Array, sides: Rows) -> tuple[Rows, list[Any], float]:
    """The solution's rows, the pivots, and the sign of the swaps."""
    square, n = _square(m), len(m)
    if _is_large_and_plain(square, sides) and np.isfinite(square).all():
        sign, log_size = np.linalg.slogdet(square)
        if sign:
            solution = np.linalg.solve(square, np.array(sides).reshape(n, -1)).tolist()
            return solution, [fn.exp(float(log_size) / n)] * n, float(sign)
    rows = [left + right for left, right in zip(square, sides, strict=True)]
    swaps = _eliminate(rows)
    solution = [[] for _ in rows]
    for i in reversed(range(n)):
        known, pivot = rows[i][i + 1 : n], ieee(rows[i][i])
        solution[i] = [
            (side - sum(a * later[j] for a, later in zip(known, solution[i + 1 :], strict=True))) / pivot
            for j, side in enumerate(rows[i][n:])
        ]
    return solution, [rows[i][i] for i in range(n)], swaps


def _log_size(pivots: list[Any]) -> Any:
    return sum((fn.log(fn.fabs(pivot)) for pivot in pivots), 0.0)


def _sign(pivots: list[Any], swaps: float) -> Any:
    return math.prod((fn.select(pivot < 0, -1.0, 1.0) for pivot in pivots), start=swaps)


def solve(m: Array, sides: Array, log_determinant: Any = None, sign: Any = None) -> Array:
    given = m.matched(sides)
    solution, pivots, swaps = _solved(m, [[x] if sides.rank == 1 else x.items() for x in given])
    if log_determinant is not None:
        log_determinant.value = _log_size(pivots)
    if sign is not None:
        sign.value = _sign(pivots, swaps)
    if sides.rank == 1:
        return made([items[0] for items in solution], m.colmin())
    return made([made(items, sides.colmin()) for items in solution], m.colmin(), 2)


def inv(m: Array) -> Array:
    return solve(m, identity_matrix(m.low, m.high))


def det(m: Array) -> Any:
    _, pivots, swaps = _solved(m, [[] for _ in m])
    return math.prod(pivots, start=swaps)


def ln_det(m: Array, sign: Any = None) -> Any:
    """The logarithm of the determinant's size."""
    _, pivots, swaps = _solved(m, [[] for _ in m])
    if sign is not None:
        sign.value = int(fn.fix(_sign(pivots, swaps)))
    return _log_size(pivots)


def cholesky_rows(square: Rows) -> Rows:
    """The lower factor without its zeros. It holds NaN if the matrix is not positive definite."""
    factor: Rows = []
    for i, given in enumerate(square):
        items: list[Any] = []
        for j in range(i):
            items.append((given[j] - sum(map(operator.mul, items, factor[j]))) / ieee(factor[j][j]))
        factor.append([*items, fn.sqrt(given[i] - sum(x * x for x in items))])
    return factor


def choleski_decomp(m: Array) -> Array:
    factor = cholesky_rows(_square(m))
    if not all(items[-1] > 0 for items in factor):
        raise Failure("choleski_decomp needs a positive definite matrix")
    return _matrix([items + [0.0] * (len(m) - len(items)) for items in factor], m.low)


def normal_prior_term(covariance: Array, effects: Array) -> Any:
    """What ADMB adds for a `normal_prior`: the negative log density, less its constant."""
    whitened: list[Any] = []
    factor = cholesky_rows(_square(covariance))
    for items, effect in zip(factor, effects, strict=True):
        whitened.append((effect - sum(map(operator.mul, whitened, items))) / ieee(items[-1]))
    return 0.5 * sum(x * x for x in whitened) + sum(fn.log(items[-1]) for items in factor)


def expm(m: Array) -> Array:
    """The matrix exponential, by Taylor's series of a halved matrix and repeated squaring."""
    size = sum(fn.fabs(x) for items in _square(m) for x in items)
    halvings = 2
    while halvings < 200 and size > 4.0 ** (halvings // 2):
        halvings += 2
    result = term = identity_matrix(m.low, m.high)
    for k in range(1, 19):
        term = term * m / (k * 2.0**halvings)
        result = result + term
    for _ in range(halvings):
        result = result * result
    return result


def spline(x: Array, y: Array, first_slope: Any, last_slope: Any) -> Array:
    """The second derivatives of a cubic spline. A slope above 0.99e30 asks for a natural end."""
    knots, values, n = x.items(), x.matched(y), len(x)
    widths = list(map(operator.sub, knots[1:], knots))
    if n < 2 or not all(width > 0 for width in widths):
        raise Failure("a spline needs two or more knots, in increasing order")
    slopes = [
        first_slope,
        *((b - a) / h for a, b, h in zip(values, values[1:], widths, strict=False)),
        last_slope,
    ]
    system, sides = [[0.0] * n for _ in range(n)], list(map(operator.sub, slopes[1:], slopes))
    for i, width in enumerate(widths):
        system[i][i] += width / 3
        system[i + 1][i + 1] += width / 3
        system[i][i + 1] = system[i + 1][i] = width / 6
    for end, slope in ((0, first_slope), (n - 1, last_slope)):
        if slope > 0.99e30:
            system[end], sides[end] = [float(j == end) for j in range(n)], 0.0
    return solve(_matrix(system, x.low), made(sides, x.low))


def splint(x: Array, y: Array, curvature: Array, at: Any) -> Any:
    """Beyond the knots, the end pieces go on."""
    i = x.low + bisect.bisect_right(x.items()[1:-1], at)
    width = x[i + 1] - x[i]
    right = (at - x[i]) / width
    left = 1.0 - right
    bend = (left * left - 1.0) * left * curvature[i] + (right * right - 1.0) * right * curvature[i + 1]
    return left * y[i] + right * y[i + 1] + bend * (width * width / 6.0)


class Spline:
    def __init__(self, x: Array, y: Array, first_slope: Any, last_slope: Any) -> None:
        self.x, self.y, self.curvature = x.shared(), y.shared(), spline(x, y, first_slope, last_slope)

    def at(self, points: Any) -> Any:
        return (
            points.map(self.at)
            if isinstance(points, Array)
            else splint(self.x, self.y, self.curvature, points)
        )


def cubic_spline_function(x: Array, y: Array, first_slope: Any = 0.0, last_slope: Any = 0.0) -> Spline:
    return Spline(x, y, first_slope, last_slope)
