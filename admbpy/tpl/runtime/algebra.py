"""Matrices: rows and columns, factorisations, and cubic splines."""

from typing import Any

from admbpy.tape import functions as fn
from admbpy.tpl.runtime import mathematics
from admbpy.tpl.runtime.arrays import Array, made, zeros_for_row
from admbpy.tpl.runtime.elementwise import Number, Numbers
from admbpy.tpl.runtime.failures import Failure
from admbpy.tpl.runtime.language import ieee

Rows = list[list[Number]]

# A recording keeps the pivots that it was made with, while each stays this large beside its column.
_LEAST_PIVOT_SHARE = 1e-5
NATURAL_END = 1e30  # as a spline's slope


def trans(m: Array) -> Array:
    return m.columns()


def row(m: Array, index: int) -> Array:
    return m[index].map(lambda x: x)


def column(m: Array, index: int) -> Array:
    return made([m[i, index] for i in range(m.low, m.high + 1)], m.low, 1, m.zero)


def rowsum(m: Array) -> Array:
    return made([items.total() for items in m], m.low, 1, m.zero)


def colsum(m: Array, index: int | None = None) -> Numbers:
    if index is not None:
        return column(m, index).total()
    totals = zeros_for_row(m, m.zero)
    for items in m:
        totals.add(items)
    return totals


def diagonal(m: Array) -> Array:
    return made([m[i, i] for i in range(m.low, m.high + 1)], m.low, 1, m.zero)


def trace(m: Array) -> Number:
    return mathematics.sum(diagonal(m))


def outer_prod(a: Array, b: Array) -> Array:
    return made([b * x for x in a], a.low, 2)


def identity_matrix(low: int, high: int) -> Array:
    return square_matrix(identity_rows(high - low + 1), low)


def identity_rows(size: int) -> Rows:
    return [[1.0 if i == j else 0.0 for j in range(size)] for i in range(size)]


def symmetrize(m: Array) -> Array:
    return (m + m.columns()) * 0.5


def square_matrix(rows: Rows, low: int) -> Array:
    return made([made(items, low) for items in rows], low, 2)


def square_rows(m: Array) -> Rows:
    for items in m:
        if len(items) != len(m):
            raise Failure(f"this needs a square matrix, not one of {len(m)} rows and {len(items)} columns")
    return [items.items() for items in m]


def dot(a: list[Number], b: list[Number], count: int) -> Number:
    """Of the first `count` elements."""
    total = 0.0
    for k in range(count):
        total = total + a[k] * b[k]
    return total


def _pivot_row(rows: Rows, k: int) -> int:
    """Row `k` itself, unless another is ten times as large in that column."""
    best = k
    for i in range(k + 1, len(rows)):
        if abs(fn.value_of(rows[i][k])) > abs(fn.value_of(rows[best][k])):
            best = i
    return best if abs(fn.value_of(rows[k][k])) < 0.1 * abs(fn.value_of(rows[best][k])) else k


def add_to_row(items: list[Number], factor: Number, other: list[Number], first: int) -> None:
    for j in range(first, len(items)):
        items[j] = items[j] + factor * other[j]


def _eliminate(rows: Rows) -> float:
    """Gaussian elimination in place, to upper triangular form. Returns the sign of the row swaps."""
    sign, size = 1.0, len(rows)
    for k in range(size):
        best = _pivot_row(rows, k)
        top = rows[best]
        if best != k:
            rows[best] = rows[k]
            rows[k] = top
            sign = -sign
        below = 0.0
        for i in range(k + 1, size):
            below = below + fn.fabs(rows[i][k])
        # If not, there is nothing below it to eliminate; either way this is the recording's guard.
        if not fn.fabs(top[k]) > _LEAST_PIVOT_SHARE * below and below == 0.0:
            continue
        reciprocal = 1.0 / ieee(top[k])
        for i in range(k + 1, size):
            items = rows[i]
            add_to_row(items, -(items[k] * reciprocal), top, k + 1)
    return sign


class _Elimination:
    """A square matrix, and any right-hand sides beside it, in triangular form."""

    __slots__ = ("pivots", "rows", "swaps")

    def __init__(self, m: Array, sides: Rows | None = None) -> None:
        rows = square_rows(m)
        self.rows = rows if sides is None else [a + b for a, b in zip(rows, sides, strict=True)]
        self.swaps = _eliminate(self.rows)
        self.pivots = [items[i] for i, items in enumerate(self.rows)]

    def solution(self) -> Rows:
        size = len(self.rows)
        for i in reversed(range(size)):
            items = self.rows[i]
            for k in range(i + 1, size):
                add_to_row(items, -items[k], self.rows[k], size)
            for j in range(size, len(items)):
                items[j] = items[j] / ieee(items[i])
        return [items[size:] for items in self.rows]

    def log_size(self) -> Number:
        total = 0.0
        for pivot in self.pivots:
            total = total + fn.log(fn.fabs(pivot))
        return total

    def sign(self) -> Number:
        sign = self.swaps
        for pivot in self.pivots:
            sign = sign * fn.select(pivot < 0, -1.0, fn.select(pivot == 0, 0.0, 1.0))
        return sign


def solve(m: Array, sides: Array, log_determinant: Any = None, sign: Any = None) -> Array:
    system = _Elimination(m, [[x] if sides.rank == 1 else x.items() for x in m.matched(sides)])
    if log_determinant is not None:
        log_determinant.value = system.log_size()
    if sign is not None:
        sign.value = int(fn.fix(system.sign())) if type(sign.value) is int else system.sign()
    if sides.rank == 1:
        return made([items[0] for items in system.solution()], m.colmin())
    return made([made(items, sides.colmin()) for items in system.solution()], m.colmin(), 2)


def inv(m: Array, log_determinant: Any = None, sign: Any = None) -> Array:
    return solve(m, identity_matrix(m.low, m.high), log_determinant, sign)


def det(m: Array) -> Number:
    system = _Elimination(m)
    product = system.swaps
    for pivot in system.pivots:
        product = product * pivot
    return product


def ln_det(m: Array, sign: Any = None) -> Number:
    """The logarithm of the determinant's size."""
    system = _Elimination(m)
    if sign is not None:
        sign.value = int(fn.fix(system.sign()))
    return system.log_size()


def _cholesky(m: Array) -> Rows:
    """From the lower triangle alone. It holds NaN if the matrix is not positive definite."""
    factor = square_rows(m)
    for i, items in enumerate(factor):
        for j in range(i):
            items[j] = (items[j] - dot(items, factor[j], j)) / ieee(factor[j][j])
        items[i] = fn.sqrt(items[i] - dot(items, items, i))
        for j in range(i + 1, len(items)):
            items[j] = 0.0
    return factor


def choleski_decomp(m: Array) -> Array:
    factor = _cholesky(m)
    for i, items in enumerate(factor):
        if not items[i] > 0:
            raise Failure("a Cholesky factor needs a positive definite matrix")
    return square_matrix(factor, m.low)


def ln_det_choleski(m: Array) -> Number:
    return 2.0 * mathematics.sum(mathematics.log(diagonal(choleski_decomp(m))))


def normal_prior_term(covariance: Array, effects: Array) -> Number:
    """What ADMB adds for a `normal_prior`: the negative log density, less its constant."""
    whitened, total = effects.items(), 0.0
    if len(whitened) != len(covariance):
        raise Failure(f"a normal_prior of {len(whitened)} effects has a matrix of {len(covariance)} rows")
    for i, items in enumerate(_cholesky(covariance)):
        whitened[i] = (whitened[i] - dot(whitened, items, i)) / ieee(items[i])
        total = total + 0.5 * fn.square(whitened[i]) + fn.log(items[i])
    return total


def expm(m: Array) -> Array:
    """The matrix exponential, by Taylor's series of a halved matrix and repeated squaring."""
    m = square_matrix(square_rows(m), m.low)
    size, halvings, divisor = mathematics.sum(mathematics.fabs(m)), 2, 4.0
    while halvings < 200 and size > divisor:
        halvings, divisor = halvings + 2, divisor * 4.0
    term = identity_matrix(m.low, m.high)
    result = term
    for k in range(1, 19):
        term = term * m / (k * divisor)
        result = result + term
    for _ in range(halvings):
        result = result * result
    return result


def orthpoly(points: int, degree: int, lowest: int = 0) -> Array:
    """Orthonormal polynomials at 1, 2 ... `points`, a column for each degree."""
    basis = made([made([fn.power(j + 1.0, d) for j in range(points)], 1) for d in range(degree + 1)], 0, 2)
    for d in range(degree + 1):
        for earlier in range(d):
            basis[d].subtract((basis[d] * basis[earlier]) * basis[earlier])
        basis[d].divide(mathematics.norm(basis[d]))
    return basis.sub(lowest, degree).columns()


def spline(x: Array, y: Array, first_slope: Number, last_slope: Number) -> Array:
    """The second derivatives of a cubic spline. A slope above 0.99e30 asks for a natural end."""
    knots, values, n = x.items(), y.items(), len(x)
    widths = [knots[i + 1] - knots[i] for i in range(n - 1)]
    if n < 2 or len(values) < n or not all(width > 0 for width in widths):
        raise Failure("a spline needs two or more knots, in increasing order, and a value for each")
    slopes = [(values[i + 1] - values[i]) / widths[i] for i in range(n - 1)]
    # The equations are tridiagonal: the first sweep leaves curvature[i] + ratio[i] * curvature[i + 1].
    ratio, curvature = [0.0] * n, [0.0] * n
    if not first_slope > 0.99 * NATURAL_END:
        ratio[0] = 0.5
        curvature[0] = 3.0 * (slopes[0] - first_slope) / widths[0]
    for i in range(1, n - 1 if last_slope > 0.99 * NATURAL_END else n):
        width, slope = (widths[i], slopes[i]) if i < n - 1 else (0.0, last_slope)
        pivot = 2.0 * (widths[i - 1] + width) - widths[i - 1] * ratio[i - 1]
        ratio[i] = width / pivot
        curvature[i] = (6.0 * (slope - slopes[i - 1]) - widths[i - 1] * curvature[i - 1]) / pivot
    for i in reversed(range(n - 1)):
        curvature[i] = curvature[i] - ratio[i] * curvature[i + 1]
    return made(curvature, x.low)


def splint(x: Array, y: Array, curvature: Array, at: Number) -> Number:
    """Beyond the knots, the end pieces go on. The three vectors need not start at one index."""
    i, last = 0, len(x) - 1
    while last - i > 1:
        middle = (i + last) // 2
        i, last = (i, middle) if at < x[x.low + middle] else (middle, last)
    width = x[x.low + i + 1] - x[x.low + i]
    right = (at - x[x.low + i]) / ieee(width)
    left, j, k = 1.0 - right, y.low + i, curvature.low + i
    bend = (left * left - 1.0) * left * curvature[k] + (right * right - 1.0) * right * curvature[k + 1]
    return left * y[j] + right * y[j + 1] + bend * (width * width / 6.0)


class Spline:
    __slots__ = ("curvature", "x", "y")

    def __init__(self, x: Array, y: Array, first_slope: Number, last_slope: Number) -> None:
        self.x, self.y, self.curvature = x.shared(), y.shared(), spline(x, y, first_slope, last_slope)

    def at(self, points: Numbers) -> Numbers:
        if type(points) is Array:
            return points.map(lambda point: splint(self.x, self.y, self.curvature, point))
        return splint(self.x, self.y, self.curvature, points)


def cubic_spline_function(x: Array, y: Array, first_slope: Number = 0.0, last_slope: Number = 0.0) -> Spline:
    return Spline(x, y, first_slope, last_slope)
