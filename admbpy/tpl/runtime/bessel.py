"""Bessel functions of whole order. Equation numbers are those of Abramowitz and Stegun."""

import math

from admbpy.tape import functions as fn
from admbpy.tpl.runtime.elementwise import Number
from admbpy.tpl.runtime.failures import Failure
from admbpy.tpl.runtime.language import ieee

_EULER = 0.5772156649015329
_LARGEST = 100_000  # of an order, and of the argument of J and Y
_OVERFLOW = 720.0  # I is infinite from here on
_INTERVALS = 96  # of the integral for K


def _check(order: int) -> None:
    if not 0 <= order <= _LARGEST:
        raise Failure(f"the order of a Bessel function must be from 0 to {_LARGEST:,}, not {order}")


def _first_kind(x: Number, order: int, sign: float) -> list[Number]:
    """J (`sign` -1) or I (`sign` 1) of every order up to where they vanish, from their ratios (9.1.73)."""
    _check(order)
    if sign < 0 and fn.fabs(x) > _LARGEST:
        raise Failure(f"the argument of besselJ and besselY must be within {_LARGEST:,}")
    size, count = fn.fabs(x) if sign < 0 else fn.minimum(fn.fabs(x), _OVERFLOW), 48
    while count < order + 1.3 * size + 30.0:  # it doubles, so that its guards seldom fail
        count *= 2
    values: list[Number] = [0.0] * (count + 2)
    for k in range(count, 0, -1):
        values[k] = x / ieee(2.0 * k + sign * x * values[k + 1])
    values[0] = total = 1.0
    for k in range(1, count + 1):
        values[k] = values[k] * values[k - 1]
        if k % 2 == 0:
            total = total + 2.0 * values[k]
    scale = (1.0 if sign < 0 else fn.cosh(x)) / ieee(total)  # 9.1.46 and 9.6.39
    return [scale * value for value in values]


def _raised(zeroth: Number, first: Number, x: Number, order: int, sign: float) -> Number:
    """Y (`sign` -1) or K (`sign` 1) by the recurrence, which for these two is stable upwards."""
    _check(order)
    for k in range(1, order + 1):
        zeroth, first = first, 2.0 * k / ieee(x) * first + sign * zeroth
    return zeroth


def besselJ(x: Number, order: int) -> Number:
    return _first_kind(x, order, -1.0)[order]


def besselI(x: Number, order: int) -> Number:
    return _first_kind(x, order, 1.0)[order]


def besselY(x: Number, order: int) -> Number:
    """From Neumann's series in J (9.1.88)."""
    j, logarithm = _first_kind(x, 1, -1.0), fn.log(0.5 * x) + _EULER
    zeroth, first, sign = logarithm * j[0], (logarithm - 1.0) * j[1] - j[0] / ieee(x), 1.0
    for k in range(1, len(j) // 2):
        zeroth = zeroth + sign * 2.0 / k * j[2 * k]
        first = first + sign * (2.0 * k + 1.0) / (k * (k + 1.0)) * j[2 * k + 1]
        sign = -sign
    return 2.0 / math.pi * _raised(zeroth, first, x, order, -1.0)


def besselK(x: Number, order: int) -> Number:
    """The trapezoid rule on 9.6.24, up to where the integrand has fallen by a factor of exp(45)."""
    excess = 45.0 / ieee(fn.detach(x))
    step = fn.log1p(excess + fn.sqrt(excess * (excess + 2.0))) / _INTERVALS
    zeroth = first = 0.5 * fn.exp(-x)
    for k in range(1, _INTERVALS + 1):
        stretch = fn.cosh(k * step)
        height = fn.exp(-x * stretch)
        zeroth, first = zeroth + height, first + height * stretch
    return step * _raised(zeroth, first, x, order, 1.0)
