"""ADMB's `integrate`: an integral to a tolerance, between limits that may be infinite."""

import math

from admbpy.tape import functions as fn
from admbpy.tpl.runtime.arrays import Array, vector
from admbpy.tpl.runtime.eigen import gauss_legendre
from admbpy.tpl.runtime.elementwise import Function, Number
from admbpy.tpl.runtime.failures import warn

_POINTS = 15  # of Gauss's rule for one piece
_TOLERANCE = 1e-10  # for one piece, beside the first estimate of the whole
_MOST_PIECES = 500


def _piece(function: Function, low: Number, high: Number, points: Array, weights: Array) -> Number:
    total: Number = 0.0
    for point, weight in zip(points, weights, strict=True):
        total = total + weight * function(low + point * (high - low))
    return total * (high - low)


def _from_0_to_1(function: Function) -> Number:
    """Each piece is halved until its halves add up to it."""
    points, weights = vector(1, _POINTS), vector(1, _POINTS)
    gauss_legendre(points, weights)
    whole = _piece(function, 0.0, 1.0, points, weights)
    total: Number = 0.0
    waiting = [(0.0, 1.0, whole)]
    for _ in range(_MOST_PIECES):
        low, high, estimate = waiting[0]
        middle = 0.5 * (low + high)
        left, right = (
            _piece(function, low, middle, points, weights),
            _piece(function, middle, high, points, weights),
        )
        waiting = waiting[1:]
        if fn.fabs(left + right - estimate) > _TOLERANCE * (fn.fabs(whole) + fn.fabs(left) + fn.fabs(right)):
            waiting = waiting + [(low, middle, left), (middle, high, right)]  # noqa: RUF005  (the executor's subset)
        else:
            total = total + left + right
        if not len(waiting):
            return total
    warn("this integral does not reach its tolerance, and may be wrong")
    return total + sum([piece[2] for piece in waiting])


def adaptive_integral(function: Function, low: Number, high: Number) -> Number:
    if low > high:
        return -adaptive_integral(function, high, low)
    if low == -math.inf and high == math.inf:
        return adaptive_integral(function, low, 0.0) + adaptive_integral(function, 0.0, high)
    if low == -math.inf:
        return _from_0_to_1(lambda t: function(high - (1.0 - t) / t) / (t * t))
    if high == math.inf:
        return _from_0_to_1(lambda t: function(low + (1.0 - t) / t) / (t * t))
    return _from_0_to_1(lambda t: function(low + t * (high - low))) * (high - low)
