"""ADMB's functions of numbers, which also apply to each element of an array, and its sums over arrays."""

import math
import operator

from admbpy.tape import functions as fn
from admbpy.tpl.runtime.arrays import Array
from admbpy.tpl.runtime.elementwise import Function, Number, Numbers, each, pairwise
from admbpy.tpl.runtime.failures import Failure
from admbpy.tpl.runtime.language import ieee

M_PI, M_PI_2, M_E = math.pi, math.pi / 2, math.e
M_LN2, M_LN10, M_SQRT2 = math.log(2), math.log(10), math.sqrt(2)
MFEXP_BOUND = 60.0

exp, expm1, log, log1p, sqrt, square = map(each, (fn.exp, fn.expm1, fn.log, fn.log1p, fn.sqrt, fn.square))
sin, cos, tan, asin, acos, atan = map(each, (fn.sin, fn.cos, fn.tan, fn.arcsin, fn.arccos, fn.arctan))
sinh, cosh, tanh, erf, erfc, gammln = map(each, (fn.sinh, fn.cosh, fn.tanh, fn.erf, fn.erfc, fn.lgamma))
fabs, floor, ceil, value = map(each, (fn.fabs, fn.floor, fn.ceil, fn.detach))
pow, atan2 = pairwise(fn.power), pairwise(fn.arctan2)


def _logarithm(x: Number, base: float, log_base: float) -> Number:
    """Exact at the powers of the base, since templates cut it to a whole number."""
    result = fn.log(x) / log_base
    plain = fn.detach(result)
    nearest = fn.floor(plain + 0.5)
    is_exact = (fn.power(base, nearest) == x) * (fn.fabs(plain) < math.inf)
    return result + fn.select(is_exact, nearest - plain, 0.0)


@each
def log10(x: Number) -> Number:
    return _logarithm(x, 10.0, M_LN10)


@each
def log2(x: Number) -> Number:
    return _logarithm(x, 2.0, M_LN2)


@each
def cube(x: Number) -> Number:
    return x * x * x


@each
def fourth(x: Number) -> Number:
    return fn.square(fn.square(x))


@each
def factln(x: Number) -> Number:
    return fn.lgamma(x + 1.0)


@pairwise
def log_comb(n: Number, k: Number) -> Number:
    return factln(n) - factln(k) - factln(n - k)


def tgamma(x: Number) -> Number:
    """From its value between 1 and 2, so that it is exact at whole numbers."""
    if not fn.fabs(x) < 200.0:
        return 0.0 if x < 0 else x * math.inf
    factor = 1.0
    while x > 2.0:
        x = x - 1.0
        factor = factor * x
    while x < 1.0:
        factor = factor / ieee(x)
        x = x + 1.0
    return factor * fn.exp(fn.lgamma(x))


@each
def invlogit(x: Number) -> Number:
    return 1.0 / (1.0 + fn.exp(-x))


def copysign(size: Number, sign: Number) -> Number:
    return fn.select(sign < 0, -fn.fabs(size), fn.fabs(size))


def hypot(x: Number, y: Number) -> Number:
    return fn.sqrt(x * x + y * y)


def cbrt(x: Number) -> Number:
    root = copysign(fn.power(fn.fabs(x), 1.0 / 3.0), x)
    return fn.select(x == 0.0, 0.0, root - (root - x / ieee(root * root)) / 3.0)


def asinh(x: Number) -> Number:
    size = fn.select(x < 0, -x, x)
    result = fn.log1p(size + x * x / (1.0 + hypot(1.0, x)))
    return fn.select(x < 0, -result, result)


def acosh(x: Number) -> Number:
    return fn.log(x + fn.sqrt(x - 1.0) * fn.sqrt(x + 1.0))


def atanh(x: Number) -> Number:
    return 0.5 * (fn.log1p(x) - fn.log1p(-x))


@each
def trunc_real(x: Number) -> Number:
    return fn.select(x < 0, fn.ceil(x), fn.floor(x))


@each
def round_real(x: Number) -> Number:
    """Halves go away from zero."""
    whole = trunc_real(x)
    return fn.select(fn.fabs(x - whole) >= 0.5, whole + copysign(1.0, x), whole)


def _halves(x: Number) -> tuple[Number, Number]:
    """Two numbers of 26 bits that add up to `x` (Veltkamp)."""
    scaled = 134217729.0 * x
    high = scaled - (scaled - x)
    return high, x - high


@pairwise
def fmod(x: Number, y: Number) -> Number:
    """C's remainder is exact, so the product is taken with its rounding error (Dekker)."""
    count = trunc_real(x / ieee(y))
    a, b = _halves(count)
    c, d = _halves(fn.detach(y))
    product = count * y
    rest = (x - product) - (((a * c - fn.detach(product)) + a * d + b * c) + b * d)
    return fn.select(rest * x < 0, rest + copysign(y, x), rest)


@pairwise
def whole_power(base: Number, exponent: Number) -> int:
    """ADMB's `pow` with an ivector cuts the other argument, and the results, to whole numbers."""
    return int(fn.power(int(fn.fix(base)), int(fn.fix(exponent))))


@each
def sfabs(x: Number) -> Number:
    """`fabs` with its corner rounded within 0.001 of zero."""
    size = fn.fabs(x)
    return fn.select(size > 1e-3, size, x * x * (2e3 - 1e6 * size))


def _levelled(excess: Number) -> Number:
    """From 1 with a slope of 1, towards 2."""
    return 2.0 - 1.0 / (1.0 + excess)


def is_well_within(x: Numbers, bound: Number) -> bool:
    """Whether a number's size, or every element of an array, is below half of `bound`.

    If so, a recording holds while it is below the whole.
    """
    sizes = x.flat() if type(x) is Array else [fn.fabs(x)]
    if not all(fn.value_of(size) < 0.5 * fn.value_of(bound) for size in sizes):
        return False
    return all(bool(size < bound) for size in sizes)


def _mfexp_of_element(x: Number, bound: Number) -> Number:
    if fn.value_of(x) < 0.5 * fn.value_of(bound) and x < bound:
        return fn.exp(x)
    return fn.exp(fn.minimum(x, bound)) * _levelled(fn.select(x > bound, x - bound, 0.0))


def mfexp(x: Numbers, bound: Number = MFEXP_BOUND) -> Numbers:
    """`exp` up to 60, and then a curve that levels off. That of a number, but not of an array, does so at -60 too."""
    # Far from the bounds a guard stands for the outer pieces. Near them they are recorded too, and need none.
    if type(x) is Array:
        if x.rank > 1:
            return x.like([mfexp(row, bound) for row in x])
        return x.map(fn.exp) if is_well_within(x, bound) else x.zip(_mfexp_of_element, bound)
    if is_well_within(x, bound):
        return fn.exp(x)
    above, below = fn.select(x > bound, x - bound, 0.0), fn.select(x < -bound, -bound - x, 0.0)
    return fn.exp(fn.maximum(fn.minimum(x, bound), -bound)) * (_levelled(above) / _levelled(below))


def capped_exp(x: Array, bound: Number) -> Array:
    """What `mfexp` is for an array of dvariables with a bound of its own."""
    return x.map(lambda element: fn.exp(fn.minimum(element, bound)))


def isnan(x: Number) -> Number:
    return x != x


def isinf(x: Number) -> Number:
    return fn.fabs(x) == math.inf


def isfinite(x: Number) -> Number:
    return fn.fabs(x) < math.inf


def doubleEqual(a: Number, b: Number, decimals: int) -> Number:
    margin = fn.power(10.0, -decimals)
    return (b - margin < a) * (a < b + margin) > 0


elem_prod, elem_div = pairwise(operator.mul), pairwise(fn.divide)


def sum(x: Numbers) -> Number:
    return x.total() if type(x) is Array else x


def norm2(x: Numbers) -> Number:
    if type(x) is not Array or (x.rank == 1 and type(x.zero) is float):
        return x * x
    total = x.zero
    for item in x:
        total = total + norm2(item)
    return total


def norm(x: Numbers) -> Number:
    total = norm2(x)
    return fn.select(total == 0.0, 0.0, fn.sqrt(total))


def size_count(x: Numbers) -> int:
    return x.size_count() if type(x) is Array else 1


def mean(x: Numbers) -> Number:
    return sum(x) / ieee(float(size_count(x)))


def mean_of_variables(x: Array) -> Number:
    """That of an empty dvar_vector is 0."""
    return mean(x) if len(x) else 0.0


def var(x: Numbers) -> Number:
    """With the divisor n."""
    return norm2(x - mean(x)) / ieee(float(size_count(x)))


def std_dev(x: Numbers) -> Number:
    return fn.sqrt(var(x))


def _extreme(choose: Function, x: Array) -> Number:
    elements = x.flat()
    if not len(elements):
        raise Failure("this array has no elements")
    best = elements[0]
    for element in elements[1:]:
        best = choose(best, element)
    return best


def max(first: Numbers, second: Number = None, third: Number = None) -> Number:
    if second is None:
        return _extreme(fn.maximum, first)
    return fn.maximum(first, second if third is None else fn.maximum(second, third))


def min(first: Numbers, second: Number = None) -> Number:
    return _extreme(fn.minimum, first) if second is None else fn.minimum(first, second)


def fmax(a: Number, b: Number) -> Number:
    """C's passes over a NaN."""
    return fn.select(a != a, b, fn.maximum(a, b))


def fmin(a: Number, b: Number) -> Number:
    return fn.select(a != a, b, fn.minimum(a, b))


def allocated(x: Array) -> bool:
    return len(x) > 0


def first_difference(x: Array) -> Array:
    return x.like([x[i + 1] - x[i] for i in range(x.low, x.high)])


def adromb(function: Function, low: Number, high: Number, steps: int) -> Number:
    """Romberg's integral, from trapezoid rules of 1, 2, 4 ... 2**steps intervals."""
    if steps > 24:
        raise Failure(f"adromb with {steps} steps would take more than 2**24 evaluations")
    width, count = high - low, 1
    estimates = [0.5 * width * (function(low) + function(high))] * (steps + 1)
    for level in range(steps):
        midpoints = 0.0
        for k in range(count):
            midpoints = midpoints + function(low + (k + 0.5) / count * width)
        estimates[level + 1] = 0.5 * (estimates[level] + width * midpoints / count)
        count *= 2
    weight = 1.0
    for level in range(steps):
        weight *= 4.0
        for k in range(steps - level):
            estimates[k] = (weight * estimates[k + 1] - estimates[k]) / (weight - 1.0)
    return estimates[0]
