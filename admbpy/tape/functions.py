"""Functions of single numbers that work alike on floats, Scalars and autograd's boxes, and never raise."""

import math
from collections.abc import Callable
from typing import Any

import autograd.numpy as anp
import numpy as np

from admbpy.tape import operations as op
from admbpy.tape import special
from admbpy.tape.scalar import Scalar, operation, quotient, raised
from admbpy.tape.tracer import Box, getval


def _unary(code: int, fast: Callable[[float], float], general: Any) -> Callable[[Any], Any]:
    """`fast` is `math`'s version, which raises where `general`, autograd's, gives infinity or NaN."""

    def function(x: Any) -> Any:
        recorded = type(x) is Scalar
        if not recorded and isinstance(x, Box):
            return general(x)
        given = x.value if recorded else x
        try:
            value = fast(given)
        except (ValueError, OverflowError):
            with np.errstate(all="ignore"):
                value = float(general(given))
        return operation(code, x, x, value) if recorded else value

    function.__name__ = general.__name__
    return function


exp = _unary(op.EXP, math.exp, anp.exp)
expm1 = _unary(op.EXPM1, math.expm1, anp.expm1)
log = _unary(op.LOG, math.log, anp.log)
log1p = _unary(op.LOG1P, math.log1p, anp.log1p)
sqrt = _unary(op.SQRT, math.sqrt, anp.sqrt)
square = _unary(op.SQUARE, lambda x: x * x, anp.square)
fabs = _unary(op.FABS, math.fabs, anp.fabs)
floor = _unary(op.FLOOR, lambda x: float(math.floor(x)), anp.floor)
sin = _unary(op.SIN, math.sin, anp.sin)
cos = _unary(op.COS, math.cos, anp.cos)
tan = _unary(op.TAN, math.tan, anp.tan)
arcsin = _unary(op.ARCSIN, math.asin, anp.arcsin)
arccos = _unary(op.ARCCOS, math.acos, anp.arccos)
arctan = _unary(op.ARCTAN, math.atan, anp.arctan)
sinh = _unary(op.SINH, math.sinh, anp.sinh)
cosh = _unary(op.COSH, math.cosh, anp.cosh)
tanh = _unary(op.TANH, math.tanh, anp.tanh)
lgamma = _unary(op.LGAMMA, math.lgamma, special.gammaln)
erf = _unary(op.ERF, math.erf, special.erf)
erfc = _unary(op.ERFC, math.erfc, special.erfc)
detach = _unary(op.DETACH, float, special.detach)


def value_of(x: Any) -> float:
    """The plain value, unguarded: for output, never for anything that the objective depends on."""
    return x.value if type(x) is Scalar else float(getval(x))


def fix(x: Any) -> float:
    """The plain value, with a guard that fails wherever it would be another."""
    value = value_of(x)
    bool(x == value if value == value else x != x)
    return value


def _binary(code: int, plain: Callable[[float, float], float], general: Any) -> Callable[[Any, Any], Any]:
    def function(x: Any, y: Any) -> Any:
        if type(x) is Scalar or type(y) is Scalar:
            return operation(code, x, y, float(plain(value_of(x), value_of(y))))
        return general(x, y) if isinstance(x, Box) or isinstance(y, Box) else float(plain(x, y))

    return function


arctan2 = _binary(op.ARCTAN2, math.atan2, anp.arctan2)
polygamma = _binary(op.POLYGAMMA, special.polygamma, special.polygamma)


def divide(x: Any, y: Any) -> Any:
    return quotient(x, y) if isinstance(x, float | int) and isinstance(y, float | int) else x / y


def power(x: Any, y: Any) -> Any:
    return raised(x, y) if isinstance(x, float | int) and isinstance(y, float | int) else x**y


def ceil(x: Any) -> Any:
    return -floor(-x)


def gate(condition: Scalar, x: Any) -> Any:
    if type(x) is not Scalar and x in (0, 1):
        return condition if x else 0.0
    return operation(op.GATE, condition, x, value_of(x) if condition.value else 0.0)


def select(condition: Any, chosen: Any, other: Any) -> Any:
    """`chosen if condition else other`, recorded with both sides and so with no guard.

    `condition` is the result of a comparison: 0 or 1. NaN on the side not taken does no harm.
    """
    if type(condition) is not Scalar:
        return chosen if condition else other
    if chosen is other:
        return chosen
    return gate(condition, chosen) + gate(1.0 - condition, other)


def maximum(x: Any, y: Any) -> Any:
    """The larger, or `x` in a tie."""
    return select(y > x, y, x)


def minimum(x: Any, y: Any) -> Any:
    """The smaller, or `x` in a tie."""
    return select(y < x, y, x)
