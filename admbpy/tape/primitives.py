"""How each of autograd's primitives acts on object arrays of Scalars, where NumPy's own way will not do."""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from admbpy.tape import functions as fn
from admbpy.tape import linalg
from admbpy.tape.scalar import Scalar, is_comparison


def _maximum(x: Any, y: Any) -> Any:
    """A tie shares the derivative, as in autograd, and NaN wins, as in NumPy."""
    return fn.select(x > y, x, fn.select(x < y, y, 0.5 * (x + y)))


def _minimum(x: Any, y: Any) -> Any:
    return fn.select(x < y, x, fn.select(x > y, y, 0.5 * (x + y)))


def _logaddexp(x: Any, y: Any) -> Any:
    shift = fn.detach(fn.maximum(x, y))
    return shift + fn.log(fn.exp(x - shift) + fn.exp(y - shift))


def _expit(x: Any) -> Any:
    small = fn.exp(fn.select(x > 0, -x, x))
    return fn.select(x > 0, 1.0, small) / (1.0 + small)


def _sign(x: Any) -> Any:
    return 1.0 * (x > 0) - 1.0 * (x < 0)


def _rint(x: Any) -> Any:
    nearest = fn.floor(x + 0.5)
    return nearest - fn.select(nearest == x + 0.5, nearest - 2.0 * fn.floor(0.5 * nearest), 0.0)


def _betaln(a: Any, b: Any) -> Any:
    return fn.lgamma(a) + fn.lgamma(b) - fn.lgamma(a + b)


def _gamma(x: Any) -> Any:
    odd_negative = (x < 0) * (fn.floor(x) != 2.0 * fn.floor(0.5 * x))
    return fn.select(odd_negative, -1.0, 1.0) * fn.exp(fn.lgamma(x))


def _xlogy(x: Any, y: Any) -> Any:
    return fn.select((x == 0) * (y == 0), 0.0, x * fn.log(y))


def _normal_logpdf(x: Any, loc: Any = 0.0, scale: Any = 1.0) -> Any:
    return -0.5 * fn.square(fn.divide(x - loc, scale)) - fn.log(scale) - 0.5 * math.log(2 * math.pi)


def _normal_cdf(x: Any, loc: Any = 0.0, scale: Any = 1.0) -> Any:
    return 0.5 * fn.erfc(fn.divide(loc - x, scale * math.sqrt(2.0)))


def _t_logpdf(x: Any, df: Any, loc: Any = 0.0, scale: Any = 1.0) -> Any:
    kernel = -0.5 * (df + 1) * fn.log1p(fn.divide(fn.square(fn.divide(x - loc, scale)), df))
    return kernel - _betaln(0.5 * df, 0.5) - 0.5 * fn.log(df) - fn.log(scale)


def _truth(x: Any) -> Any:
    return x if is_comparison(x) else x != 0


def _both(x: Any, y: Any) -> Any:
    return _truth(x) * _truth(y)


def _either(x: Any, y: Any) -> Any:
    return (x == 0) * (y == 0) == 0


_SAME_NAME = "exp expm1 log log1p sqrt square fabs floor ceil divide power detach polygamma erf erfc"
_TRIGONOMETRIC = "sin cos tan arcsin arccos arctan arctan2 sinh cosh tanh"
_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    **{name: getattr(fn, name) for name in f"{_SAME_NAME} {_TRIGONOMETRIC}".split()},
    "less": operator.lt,
    "less_equal": operator.le,
    "equal": operator.eq,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "not_equal": operator.ne,
    **dict.fromkeys(("logical_and", "bitwise_and"), _both),
    **dict.fromkeys(("logical_or", "bitwise_or"), _either),
    **dict.fromkeys(("logical_not", "invert"), lambda x: x == 0),
    **dict.fromkeys(("logical_xor", "bitwise_xor"), lambda x, y: (x != 0) != (y != 0)),
    **dict.fromkeys(("psi", "digamma"), lambda x: fn.polygamma(0.0, x)),
    **dict.fromkeys(("trunc", "fix"), lambda x: _sign(x) * fn.floor(abs(x))),
    **dict.fromkeys(("rint", "round", "around"), _rint),
    "where": lambda condition, x, y: fn.select(_truth(condition), x, y),
    "clip": lambda x, low, high: _clip(
        x, -math.inf if low is None else low, math.inf if high is None else high
    ),
    "maximum": _maximum,
    "minimum": _minimum,
    "fmax": lambda x, y: fn.select(x != x, y, fn.select(y != y, x, _maximum(x, y))),
    "fmin": lambda x, y: fn.select(x != x, y, fn.select(y != y, x, _minimum(x, y))),
    "sign": _sign,
    "isnan": lambda x: x != x,
    "isinf": lambda x: abs(x) == math.inf,
    "isfinite": lambda x: abs(x) < math.inf,
    "remainder": lambda x, y: x - y * fn.floor(fn.divide(x, y)),
    "floor_divide": lambda x, y: fn.floor(fn.divide(x, y)),
    "reciprocal": lambda x: fn.divide(1.0, x),
    "hypot": lambda x, y: fn.sqrt(x * x + y * y),
    "exp2": lambda x: fn.exp(x * math.log(2.0)),
    "log2": lambda x: fn.log(x) / math.log(2.0),
    "log10": lambda x: fn.log(x) / math.log(10.0),
    "arcsinh": lambda x: fn.select(x < 0, -1.0, 1.0) * _arcsinh_of_size(fn.select(x < 0, -x, x)),
    "arccosh": lambda x: fn.log(x + fn.sqrt(x * x - 1.0)),
    "arctanh": lambda x: 0.5 * (fn.log1p(x) - fn.log1p(-x)),
    "logaddexp": _logaddexp,
    "expit": _expit,
    "logit": lambda x: fn.log(x) - fn.log1p(-x),
    "gammaln": fn.lgamma,
    "gamma": _gamma,
    "betaln": _betaln,
    "norm.logpdf": _normal_logpdf,
    "norm.pdf": lambda *arguments: fn.exp(_normal_logpdf(*arguments)),
    "norm.cdf": _normal_cdf,
    "t.logpdf": _t_logpdf,
    "poisson.logpmf": lambda k, mean: _xlogy(k, mean) - mean - fn.lgamma(k + 1.0),
    "gamma.logpdf": lambda x, a: _xlogy(a - 1.0, x) - x - fn.lgamma(a),
    "beta.logpdf": lambda x, a, b: _xlogy(a - 1.0, x) + _xlogy(b - 1.0, 1.0 - x) - _betaln(a, b),
}


def _clip(x: Any, low: Any, high: Any) -> Any:
    return fn.select(x <= low, low, fn.select(x >= high, high, x))


def _arcsinh_of_size(x: Any) -> Any:
    return fn.log1p(x + x * x / (1.0 + fn.sqrt(1.0 + x * x)))


def _each(function: Callable[..., Any], *arguments: Any) -> Any:
    if all(type(x) is Scalar or isinstance(x, float) for x in arguments):
        return function(*arguments)
    return np.frompyfunc(function, len(arguments), 1)(*arguments)


def _reduction(pairwise: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    combine = np.frompyfunc(pairwise, 2, 1, identity=None)

    def reduce(x: Any, axis: int | None = None, keepdims: bool = False) -> Any:
        return combine.reduce(np.asarray(x, dtype=object), axis=axis, keepdims=keepdims)

    return reduce


_largest = _reduction(_maximum)


def _logsumexp(x: Any, axis: int | None = None, b: Any = 1.0, keepdims: bool = False) -> Any:
    shift = _each(fn.detach, _largest(x, axis, keepdims=True))
    total = shift + _each(fn.log, np.sum(b * _each(fn.exp, x - shift), axis=axis, keepdims=True))
    return total if keepdims else np.squeeze(total, axis)[()]


def _variance(x: Any, axis: int | None = None, ddof: int = 0, keepdims: bool = False) -> Any:
    count = np.size(x, axis)
    deviations = x - np.sum(x, axis=axis, keepdims=True) / count
    return np.sum(deviations * deviations, axis=axis, keepdims=keepdims) / (count - ddof)


def _as_objects(x: Any, dtype: Any = None, ndmin: int = 0, **_: Any) -> Any:
    if dtype is not None and np.dtype(dtype) != np.float64:
        raise TypeError("only 64-bit floats are recorded")
    return np.array(x, dtype=object, ndmin=ndmin)


_WHOLE_ARRAY: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(("max", "amax"), _largest),
    **dict.fromkeys(("min", "amin"), _reduction(_minimum)),
    **{name: getattr(linalg, name) for name in ("cholesky", "solve", "inv", "det", "slogdet")},
    **dict.fromkeys(("real", "conjugate"), lambda x: x),
    "any": lambda x, **options: _reduction(_either)(_each(lambda y: y != 0, x), **options),
    "all": lambda x, **options: _reduction(_both)(_each(lambda y: y != 0, x), **options),
    "norm": lambda x, axis=None: _each(fn.sqrt, np.sum(x * x, axis=axis)),
    "var": _variance,
    "std": lambda *arguments, **options: _each(fn.sqrt, _variance(*arguments, **options)),
    "logsumexp": _logsumexp,
    "full": lambda shape, value, dtype=None: np.full(shape, value, dtype=object),
    "astype": lambda x, dtype, *_, **__: _as_objects(x, dtype),
    "_array_from_scalar_or_array": lambda extra, options, x: _as_objects(x, *extra, **options),
    "array_from_args": lambda extra, options, *parts: _as_objects(
        [np.asarray(x)[()] for x in parts], *extra, **options
    ),
}


def name_of(primitive: Any) -> str:
    """`norm.logpdf` for a method of a SciPy distribution, and otherwise the function's own name."""
    owner = getattr(getattr(primitive.fun, "__self__", None), "name", None)
    name = getattr(primitive.fun, "__name__", "")
    return f"{owner}.{name}" if isinstance(owner, str) else name


@functools.cache
def on_scalars(primitive: Any) -> Callable[..., Any]:
    """Return the version of `primitive` for object arrays. NumPy's own adds, indexes and reshapes them."""
    name = name_of(primitive)
    home = getattr(primitive.fun, "__module__", None) or "numpy"
    if home.partition(".")[0] in ("numpy", "scipy", "autograd", "admbpy"):  # not a user's namesake
        if name in _ELEMENTWISE:
            return functools.partial(_each, _ELEMENTWISE[name])
        if name in _WHOLE_ARRAY:
            return _WHOLE_ARRAY[name]
    own: Callable[..., Any] = primitive.fun
    return own
