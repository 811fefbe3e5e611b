"""Eigenvalues of symmetric matrices, by Householder's reduction and the implicit QL method, and Gauss's rules.

ADMB neither sorts the values nor fixes the vectors' signs. The conventions below give its order and signs.
"""

import math

from admbpy.tape import functions as fn
from admbpy.tpl.runtime import mathematics as m
from admbpy.tpl.runtime.algebra import Rows, dot, identity_rows, square_matrix, square_rows, symmetrize
from admbpy.tpl.runtime.arrays import Array, made
from admbpy.tpl.runtime.elementwise import Number
from admbpy.tpl.runtime.failures import Failure
from admbpy.tpl.runtime.language import ieee
from admbpy.tpl.runtime.sorting import sort

_MOST_SWEEPS = 60  # for one eigenvalue


def _reflect(rows: Rows, size: int, basis: Rows) -> Number:
    """Clear row `size` up to its last element before the diagonal, and return what that element becomes."""
    normal = rows[size][:size]
    squares = dot(normal, normal, size)
    if size == 1 or squares == 0.0:
        return normal[size - 1]
    element = -fn.sqrt(squares) if normal[size - 1] > 0 else fn.sqrt(squares)
    half = squares - normal[size - 1] * element  # half the normal's squared length
    normal[size - 1] = normal[size - 1] - element
    image = [dot(rows[i], normal, size) / half for i in range(size)]
    along = dot(image, normal, size) / (half + half)
    image = [image[i] - along * normal[i] for i in range(size)]
    for i in range(size):
        for j in range(size):
            rows[i][j] = rows[i][j] - (normal[i] * image[j] + image[i] * normal[j])
    for items in basis:
        share = dot(items, normal, size) / half
        for j in range(size):
            items[j] = items[j] - share * normal[j]
    return element


def _sweep(values: list[Number], links: list[Number], first: int, last: int, basis: Rows) -> None:
    """One QL step with Wilkinson's shift, on the block from `first` to `last`."""
    gap = (values[first + 1] - values[first]) / ieee(2.0 * links[first])
    lead = values[last] - values[first] + links[first] / (gap + m.copysign(m.hypot(gap, 1.0), gap))
    sine, cosine, moved = 1.0, 1.0, 0.0
    for i in reversed(range(first, last)):
        bulge, link = sine * links[i], cosine * links[i]
        length = m.copysign(m.hypot(bulge, lead), fn.select(fn.fabs(bulge) >= fn.fabs(lead), bulge, lead))
        links[i + 1] = length
        sine, cosine = bulge / ieee(length), lead / ieee(length)
        value = values[i + 1] - moved
        turned = (values[i] - value) * sine + 2.0 * cosine * link
        moved, lead = sine * turned, cosine * turned - link
        values[i + 1] = value + moved
        for items in basis:
            a, b = items[i], items[i + 1]
            items[i] = cosine * a - sine * b
            items[i + 1] = sine * a + cosine * b
    values[first] = values[first] - moved
    links[first] = lead
    links[last] = 0.0


def _block_end(values: list[Number], links: list[Number], first: int) -> int:
    for i in range(first, len(values) - 1):
        scale = fn.fabs(values[i]) + fn.fabs(values[i + 1])
        if fn.fabs(links[i]) + scale == scale:
            return i
    return len(values) - 1


def _diagonalise(values: list[Number], links: list[Number], basis: Rows) -> None:
    """`links[i]` joins `values[i]` to the next. The rows of `basis` are turned along with the matrix."""
    for first in range(len(values)):
        sweeps, last = 0, _block_end(values, links, first)
        while last != first:
            if sweeps == _MOST_SWEEPS:
                raise Failure("the eigenvalues of this matrix do not converge")
            _sweep(values, links, first, last, basis)
            sweeps, last = sweeps + 1, _block_end(values, links, first)


def _eigenvalues(matrix: Array, basis: Rows) -> list[Number]:
    rows = square_rows(symmetrize(square_matrix(square_rows(matrix), 1)))
    links = [0.0] * len(rows)
    for size in reversed(range(1, len(rows))):
        links[size - 1] = _reflect(rows, size, basis)
    values = [items[i] for i, items in enumerate(rows)]
    _diagonalise(values, links, basis)
    return values


def eigenvalues(matrix: Array) -> Array:
    """Of the matrix's symmetric part, counted from 1."""
    return made(_eigenvalues(matrix, identity_rows(0)), 1)


def eigenvectors(matrix: Array, values: Array | None = None) -> Array:
    """One a column, in the order of `eigenvalues`."""
    basis = identity_rows(len(matrix))
    found = made(_eigenvalues(matrix, basis), 1)
    if values is not None:
        values.shift(1).assign(found)
    return square_matrix(basis, 1)


def _gauss_rule(links: list[Number], mass: float, points: Array, weights: Array) -> None:
    """Golub and Welsch's method."""
    if len(points) != len(weights):
        raise Failure(f"there are {len(points)} points, but {len(weights)} weights")
    values, first_row = [0.0] * len(points), [1.0] + [0.0] * (len(points) - 1)
    _diagonalise(values, links, [first_row])
    order = made([0] * len(points), 0, 1, 0)
    points.put_flat(sort(made(values, 0), order).items())
    weights.put_flat([mass * fn.square(first_row[i]) for i in order])


def gauss_hermite(points: Array, weights: Array) -> None:
    """From the largest point down, as in ADMB."""
    _gauss_rule([fn.sqrt(0.5 * (i + 1)) for i in range(len(points))], fn.sqrt(math.pi), points, weights)
    points.multiply(-1.0)


def normalized_gauss_hermite(points: Array, weights: Array) -> None:
    gauss_hermite(points, weights)
    weights.assign(m.elem_prod(weights, m.exp(m.square(points))) * m.M_SQRT2)
    points.multiply(m.M_SQRT2)


def gauss_legendre_between(low: Number, high: Number, points: Array, weights: Array) -> None:
    _gauss_rule([i / fn.sqrt(4.0 * i * i - 1.0) for i in range(1, len(points) + 1)], 1.0, points, weights)
    points.assign(0.5 * (low + high) + points * (0.5 * (high - low)))
    weights.multiply(high - low)


def gauss_legendre(points: Array, weights: Array) -> None:
    gauss_legendre_between(0.0, 1.0, points, weights)
