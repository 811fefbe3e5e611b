"""The tape's instruction set: each operation's code, and its formula as the replay computes it.

Every operation takes two operands; those that need one are given it twice. No derivative is written here:
`rules` takes them from autograd.
"""

import math

CONSTANT, INPUT = 0, 1
ADD, SUBTRACT, MULTIPLY, DIVIDE, GATE, POWER, ARCTAN2, POLYGAMMA = range(2, 10)
LESS, LESS_EQUAL, EQUAL, NOT_EQUAL, FLOOR, DETACH = range(10, 16)
NEGATIVE, SQUARE, SQRT, FABS, EXP, EXPM1, LOG, LOG1P = range(16, 24)
SIN, COS, TAN, ARCSIN, ARCCOS, ARCTAN, SINH, COSH, TANH, LGAMMA, ERF, ERFC = range(24, 36)
COUNT = 36


def gate(x: float, y: float) -> float:
    """A product in which zero beats infinity and NaN, so that a branch not taken cannot spoil a result."""
    product = x * y
    return 0.0 if (x == 0.0) | (y == 0.0) else product


def polygamma(order: float, x: float) -> float:
    """Step up to where the asymptotic series (Abramowitz and Stegun 6.3.18, 6.4.11) is exact."""
    if not x > -1e6:
        return math.nan
    factorial = math.exp(math.lgamma(order + 1.0))
    total = 0.0
    while x < 15.0 + order:
        reciprocal = 1.0 / x
        step = factorial * reciprocal
        for _ in range(int(order)):
            step *= reciprocal
        total += step
        x += 1.0
    scale = factorial / math.pow(x, order)
    total += (-math.log(x) if order == 0.0 else scale / order) + 0.5 * scale / x
    term = scale * (order + 1.0) / (2.0 * x * x)
    for k in range(1, 8):
        total += _bernoulli(k) * term
        term *= (2 * k + order) * (2 * k + order + 1.0) / ((2 * k + 1) * (2 * k + 2) * x * x)
    return total if int(order) % 2 else -total


_EVEN_BERNOULLI = tuple(enumerate((1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6), start=1))


def _bernoulli(k: int) -> float:
    for position, number in _EVEN_BERNOULLI:
        if position == k:
            return number
    return 0.0


def apply(code: int, x: float, y: float) -> float:
    """One operation. It is compiled into the replay once for each code, where the tests fold away."""
    if code == ADD:
        return x + y
    if code == SUBTRACT:
        return x - y
    if code == MULTIPLY:
        return x * y
    if code == DIVIDE:
        return x / y
    if code == GATE:
        return gate(x, y)
    if code == NEGATIVE:
        return -x
    if code == SQUARE:
        return x * x
    if code == EXP:
        return math.exp(x)
    if code == LOG:
        return math.log(x)
    return math.nan


def apply_rare(code: int, x: float, y: float) -> float:
    """The operations that are too few in a model, or too slow, to gain from a loop of their own."""
    if code == LESS:
        return x < y
    if code == LESS_EQUAL:
        return x <= y
    if code == EQUAL:
        return x == y
    if code == NOT_EQUAL:
        return x != y
    if code == POWER:
        return math.pow(x, y)
    if code == ARCTAN2:
        return math.atan2(x, y)
    if code == POLYGAMMA:
        return polygamma(x, y)
    for candidate, function in _LIBRARY:
        if code == candidate:
            return function(x)
    return x


_LIBRARY = (
    *((FLOOR, math.floor), (SQRT, math.sqrt), (FABS, math.fabs), (EXPM1, math.expm1), (LOG1P, math.log1p)),
    *((SIN, math.sin), (COS, math.cos), (TAN, math.tan), (SINH, math.sinh), (COSH, math.cosh)),
    *((TANH, math.tanh), (ARCSIN, math.asin), (ARCCOS, math.acos), (ARCTAN, math.atan)),
    *((LGAMMA, math.lgamma), (ERF, math.erf), (ERFC, math.erfc)),
)
COMMON = tuple((code,) for code in (GATE, ADD, MULTIPLY, SUBTRACT, DIVIDE, NEGATIVE, SQUARE, EXP, LOG))
