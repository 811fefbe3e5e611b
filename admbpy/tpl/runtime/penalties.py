"""Functions that keep a quantity within bounds, and add to a penalty that they are handed by reference."""

from typing import Any

from admbpy.tape import functions as fn
from admbpy.tpl.runtime import mathematics as m
from admbpy.tpl.runtime.arrays import Array
from admbpy.tpl.runtime.elementwise import Function, Number, Numbers, pairwise
from admbpy.tpl.runtime.failures import warn
from admbpy.tpl.runtime.language import Cell, ieee

Reference = Any  # something with a `value` that can be set


def _penalised(function: Function, x: Numbers, limit: Numbers, penalty: Reference) -> Numbers:
    if type(x) is Array or type(limit) is Array:
        return pairwise(lambda a, b: function(a, b, penalty))(x, limit)
    return function(x, limit, penalty)


def _posfun(x: Number, least: Number, penalty: Reference) -> Number:
    is_low = x < least
    penalty.value = penalty.value + fn.select(is_low, 0.01 * fn.square(x - least), 0.0)
    return fn.select(is_low, least / ieee(2.0 - x / ieee(least)), x)


def posfun(x: Numbers, least: Numbers, penalty: Reference = None) -> Numbers:
    """With an array of limits it is qfclib's, which also changes `x` itself."""
    result = _penalised(_posfun, x, least, Cell(0.0) if penalty is None else penalty)
    return x.assign(result).shared() if type(x) is Array and type(least) is Array else result


def dfposfun(x: Number, least: Number) -> Number:
    return fn.select(x < least, 1.0 / ieee(fn.square(2.0 - x / ieee(least))), 1.0)


def _posfun2(x: Number, least: Number, penalty: Reference) -> Number:
    is_low, gap = x < least, (least - x) / ieee(least)
    penalty.value = penalty.value + fn.select(is_low, 0.01 * m.cube(m.cube(gap)), 0.0)
    return fn.select(is_low, least / ieee(1.0 + gap * (1.0 + gap * (1.0 + gap))), x)


def posfun2(x: Numbers, least: Numbers, penalty: Reference) -> Numbers:
    return _penalised(_posfun2, x, least, penalty)


def _upper_bound(x: Number, most: Number, penalty: Reference) -> Number:
    excess = x - most
    penalty.value = penalty.value + fn.select(x > most, fn.square(excess), 0.0)
    return fn.select(x > most, most + (1.0 + 2.0 * excess) / ieee(1.0 + excess), x)


def mf_upper_bound(x: Numbers, most: Numbers, penalty: Reference) -> Numbers:
    return _penalised(_upper_bound, x, most, penalty)


def _upper_bound2(x: Number, most: Number, penalty: Reference) -> Number:
    penalty.value = penalty.value + fn.select(x > most, 0.01 * fn.square(x - most), 0.0)
    return fn.select(x > most, x - x / ieee(2.0 - most / ieee(x)) + most, x)


def mf_upper_bound2(x: Numbers, most: Numbers, penalty: Reference) -> Numbers:
    return _penalised(_upper_bound2, x, most, penalty)


def _bounded(
    x: Numbers, low: Number, high: Number, penalty: Reference, weight: float, half: float
) -> Numbers:
    share = half * m.sin(x * m.M_PI_2) + 0.5
    barrier = m.sum(m.log(share + 1e-40) + m.log(1.0 - share + 1e-40) + 2.0 * m.M_LN2)
    penalty.value = penalty.value - weight / ieee(high - low) * barrier
    return low + (high - low) * share


def boundp(x: Numbers, low: Number, high: Number, penalty: Reference) -> Numbers:
    """The sine transform of a bounded parameter."""
    return _bounded(x, low, high, penalty, 1e-6, 0.4999999999999999)


def boundp_of_data(x: Number, low: Number, high: Number, penalty: Reference = None) -> Number:
    """For a double, the barrier is a thousand times as high."""
    if penalty is None:
        return low + (high - low) * (0.5 * fn.sin(x * m.M_PI_2) + 0.5)
    return _bounded(x, low, high, penalty, 1e-3, 0.499999999999999)


def boundpin(given: Number, low: Number, high: Number, scale: Number = 1.0) -> Number:
    """The inverse of `boundp`."""
    x = fn.detach(given)
    if x < low or x > high:
        warn("boundpin was given a value outside its bounds, and takes one just inside them, as in ADMB")
        margin = fn.minimum(0.001, 0.01 * (high - low))
        x = low + margin if x < low else high - margin
    return scale * fn.arcsin(2.0 * (x - low) / ieee(high - low) - 1.0) / m.M_PI_2


def normalize_p(shares: Array, penalty: Number) -> Array:
    """It scales `shares` itself. qfclib takes the penalty by value, so that never changes."""
    return shares.divide(m.sum(shares)).shared()
