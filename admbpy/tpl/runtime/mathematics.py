"""ADMB's functions of numbers, which also apply to each element of an array, and its sums over arrays."""

import builtins
import functools
import math
import operator
from collections.abc import Callable
from typing import Any

from admbpy.tape import functions as fn
from admbpy.tape.scalar import Scalar
from admbpy.tpl.runtime.arrays import Array, made
from admbpy.tpl.runtime.failures import Failure
from admbpy.tpl.runtime.language import Cell, ieee, mode

M_PI, M_PI_2, M_E, M_LN2, M_LN10, M_SQRT2 = (
    math.pi,
    math.pi / 2,
    math.e,
    math.log(2),
    math.log(10),
    math.sqrt(2),
)


def each(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def apply(x: Any) -> Any:
        return x.map(function) if type(x) is Array else function(x)

    return apply


def broadcast(function: Callable[..., Any]) -> Callable[..., Any]:
    """Let any of a function's arguments be arrays of one shape."""

    @functools.wraps(function)
    def apply(*arguments: Any) -> Any:
        first = next((argument for argument in arguments if type(argument) is Array), None)
        if first is None:
            return function(*arguments)
        if any(type(argument) is Array and argument.rank != first.rank for argument in arguments):
            raise Failure("these arrays have different numbers of indexes")
        columns = [first.matched(a) if type(a) is Array else [a] * len(first) for a in arguments]
        return made(list(map(function if first.rank == 1 else apply, *columns)), first.low, first.rank)

    return apply


exp, expm1, log, log1p, sqrt, square = map(each, (fn.exp, fn.expm1, fn.log, fn.log1p, fn.sqrt, fn.square))
sin, cos, tan, asin, acos, atan = map(each, (fn.sin, fn.cos, fn.tan, fn.arcsin, fn.arccos, fn.arctan))
sinh, cosh, tanh, erf, erfc, gammln = map(each, (fn.sinh, fn.cosh, fn.tanh, fn.erf, fn.erfc, fn.lgamma))
fabs, floor, ceil, value = map(each, (fn.fabs, fn.floor, fn.ceil, fn.detach))
log10 = each(lambda x: math.log10(x) if type(x) is float and x > 0 else fn.log(x) / M_LN10)
log2 = each(lambda x: math.log2(x) if type(x) is float and x > 0 else fn.log(x) / M_LN2)
cube = each(lambda x: x * x * x)
fourth = each(lambda x: fn.square(fn.square(x)))
factln = each(lambda x: fn.lgamma(x + 1.0))
invlogit = each(lambda x: 1.0 / (1.0 + fn.exp(-x)))
trunc_real = each(lambda x: fn.select(x < 0, fn.ceil(x), fn.floor(x)))
round_real = each(lambda x: fn.select(x < 0, fn.ceil(x - 0.5), fn.floor(x + 0.5)))
atan2 = broadcast(fn.arctan2)
fmod = broadcast(lambda x, y: x - y * trunc_real(x / ieee(y)))
log_comb = broadcast(lambda n, k: factln(n) - factln(k) - factln(n - k))
_power = broadcast(fn.power)


def pow(base: Any, exponent: Any) -> Any:
    if type(base) is Array or type(exponent) is Array:
        return _power(base, exponent)
    return fn.power(base, exponent)


def whole_power(base: Array, exponent: Any) -> Array:
    """ADMB's `pow` of an ivector cuts the exponent, and the results, to whole numbers."""
    return base.map(lambda x: int(fn.power(x, int(fn.fix(exponent)))))


@each
def sfabs(x: Any) -> Any:
    """`fabs` with its corner rounded within 0.001 of zero."""
    size = fn.fabs(x)
    return fn.select(size > 1e-3, size, x * x * (2e3 - 1e6 * size))


def _mfexp(x: Any, bound: float = 60.0) -> Any:
    # The two outer pieces take twenty operations, so they are left to a guard until some step needs them.
    if type(x) is not Scalar or (abs(x.value) < 0.5 * bound and not mode.overflowed):
        if x * x <= bound * bound:
            return fn.exp(x)
    elif abs(x.value) > bound:
        mode.overflowed = True
    above, below = fn.select(x > bound, x - bound, 0.0), fn.select(x < -bound, -bound - x, 0.0)
    inside = fn.maximum(fn.minimum(x, bound), -bound)
    return fn.exp(inside) * ((2.0 - 1.0 / (1.0 + above)) / (2.0 - 1.0 / (1.0 + below)))


def mfexp(x: Any, bound: Any = None) -> Any:
    """`exp` between -60 and 60, and beyond them a curve that levels off."""
    function = _mfexp if bound is None else functools.partial(_mfexp, bound=fn.fix(bound))
    return x.map(function) if type(x) is Array else function(x)


@broadcast
def posfun(x: Any, least: Any, penalty: Any = None) -> Any:
    is_low = x < least
    if type(is_low) is not Scalar and not is_low:
        return x
    (penalty or Cell(0.0)).value += fn.select(is_low, 0.01 * fn.square(x - least), 0.0)
    return fn.select(is_low, least / ieee(2.0 - x / ieee(least)), x)


@broadcast
def posfun2(x: Any, least: Any, penalty: Any) -> Any:
    is_low, gap = x < least, (least - x) / ieee(least)
    penalty.value += fn.select(is_low, 0.01 * cube(cube(gap)), 0.0)
    return fn.select(is_low, least / ieee(1.0 + gap * (1.0 + gap * (1.0 + gap))), x)


@broadcast
def mf_upper_bound(x: Any, most: Any, penalty: Any) -> Any:
    excess = x - most
    penalty.value += fn.select(x > most, fn.square(excess), 0.0)
    return fn.select(x > most, most + (1.0 + 2.0 * excess) / ieee(1.0 + excess), x)


@broadcast
def mf_upper_bound2(x: Any, most: Any, penalty: Any) -> Any:
    penalty.value += fn.select(x > most, 0.01 * fn.square(x - most), 0.0)
    return fn.select(x > most, x - x / ieee(2.0 - most / ieee(x)) + most, x)


def isnan(x: Any) -> Any:
    return x != x


def isinf(x: Any) -> Any:
    return fn.fabs(x) == math.inf


def isfinite(x: Any) -> Any:
    return fn.fabs(x) < math.inf


def elem_prod(a: Any, b: Any) -> Any:
    return _paired(operator.mul, a, b)


def elem_div(a: Any, b: Any) -> Any:
    return _paired(lambda x, y: x / ieee(y), a, b)


def _paired(function: Callable[[Any, Any], Any], a: Any, b: Any) -> Any:
    return (
        a.zip(function, b) if type(a) is type(b) is Array and a.rank == b.rank else broadcast(function)(a, b)
    )


def _elements(x: Any) -> list[Any]:
    return x.flat() if type(x) is Array else [x]


def sum(x: Array) -> Any:
    return builtins.sum(x.items() if x.rank == 1 else map(sum, x.items()), x.zero)


def norm2(x: Any) -> Any:
    return builtins.sum([element * element for element in _elements(x)], getattr(x, "zero", 0.0))


def norm(x: Any) -> Any:
    total = norm2(x)
    return fn.select(total == 0.0, 0.0, fn.sqrt(total))


def size_count(x: Any) -> int:
    return x.size_count() if type(x) is Array else 1


def mean(x: Any) -> Any:
    return builtins.sum(_elements(x), 0.0) / ieee(size_count(x))


def var(x: Any) -> Any:
    """With the divisor n."""
    return norm2(x - mean(x)) / ieee(size_count(x))


def std_dev(x: Any) -> Any:
    return fn.sqrt(var(x))


def _extreme(choose: Callable[[Any, Any], Any], first: Any, second: Any) -> Any:
    if second is not None:
        return choose(first, second)
    if not first.size_count():
        raise Failure("this array has no elements")
    return functools.reduce(choose, first.flat())


def max(first: Any, second: Any = None) -> Any:
    return _extreme(fn.maximum, first, second)


def min(first: Any, second: Any = None) -> Any:
    return _extreme(fn.minimum, first, second)


def allocated(x: Array) -> bool:
    return len(x) > 0


def first_difference(x: Array) -> Array:
    items = x.items()
    return x.like(list(map(operator.sub, items[1:], items)))


def sort(x: Array, option: Any = None, stack_size: int = 0) -> Array:
    """A matrix is sorted on the column `option`. For a vector, `option` receives the old indexes."""
    keys = x.items() if x.rank == 1 else [row[option] for row in x]
    order = sorted(range(len(keys)), key=lambda position: fn.value_of(keys[position]))
    for earlier, later in zip(order, order[1:], strict=False):
        bool(keys[earlier] <= keys[later])  # a recording holds only while the order does
    if isinstance(option, Array):
        option.put_flat([x.low + position for position in order])
    items = x.items()
    return x.like([items[position] for position in order]).map(lambda element: element)


def adromb(function: Callable[[Any], Any], low: Any, high: Any, steps: int) -> Any:
    """Romberg's integral, from trapezoid rules of 1, 2, 4 ... 2**steps intervals."""
    if steps > 24:
        raise Failure(f"adromb with {steps} steps would take more than 2**24 evaluations")
    width = high - low
    estimates = [0.5 * width * (function(low) + function(high))]
    for level in range(steps):
        count = 2**level
        midpoints = builtins.sum(function(low + (k + 0.5) / count * width) for k in range(count))
        estimates.append(0.5 * (estimates[-1] + width * midpoints / count))
    for level in range(1, steps + 1):
        weight = 4.0**level
        estimates = [(weight * b - a) / (weight - 1) for a, b in zip(estimates, estimates[1:], strict=False)]
    return estimates[0]
