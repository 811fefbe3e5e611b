"""NumPy, SciPy and `math` as a written model sees them while it is differentiated.

A box can answer for itself when it is an operand, but not from within a list, nor when it is given to `math.exp`
or `scipy.stats`. So for the length of one evaluation, the names in the model's own files that stand for these
libraries, or for their functions, are bound to stand-ins. A stand-in calls the original unless it is given a box.
"""

import contextlib
import functools
import sysconfig
from collections.abc import Callable, Iterator
from types import FunctionType, ModuleType
from typing import Any

import autograd.numpy as anp
import numpy as np

from admbpy.tape.numpy_functions import Function, call, holds_box, operand
from admbpy.tape.scipy_functions import DISTRIBUTIONS, SPECIAL

Namespace = dict[str, Any]
Lift = Callable[[Any], Any]  # makes a box of an ordinary array

_MODULES = frozenset(
    "math numpy numpy.linalg autograd.numpy autograd.numpy.linalg scipy scipy.special scipy.stats".split()  # noqa: SIM905
)
_CONSTRUCTORS = frozenset(
    getattr(np, name)
    for name in (
        *("zeros", "ones", "empty", "full", "zeros_like", "ones_like", "empty_like", "full_like"),
        *("array", "copy", "eye", "identity", "diag", "tile", "repeat"),
    )
)
_COMPOSED = {  # the functions that autograd writes out for itself
    getattr(anp, name): getattr(np, name)
    for name in (
        *("array", "append", "concatenate", "stack", "vstack", "hstack", "column_stack"),
        *("select", "where", "mean", "std", "var"),
    )
}
_MATH: dict[str, Function] = {
    **{name: getattr(anp, name) for name in ("exp", "expm1", "log1p", "log2", "log10", "sqrt", "fabs")},
    **{
        name: getattr(anp, name)
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "isnan", "isfinite")
    },
    **{name: getattr(anp, f"arc{name[1:]}") for name in ("asin", "acos", "atan", "atan2")},
    **{name: SPECIAL[name] for name in ("erf", "erfc", "gamma")},
    "lgamma": SPECIAL["gammaln"],
    "pow": anp.power,
    "fsum": anp.sum,
    "prod": np.prod,
    "log": lambda x, base=None: anp.log(x) if base is None else anp.log(x) / anp.log(base),
}


@contextlib.contextmanager
def standing_in(model: type, lift: Lift | None) -> Iterator[None]:
    """With `lift`, the arrays that `np.zeros` and its like make are boxes, so that boxes can be stored in them."""
    originals = []
    for namespace in _own_namespaces(model):
        for name, value in namespace.items():
            if (replacement := _stand_in(value, lift)) is not value:
                originals.append((namespace, name, value))
                namespace[name] = replacement
    try:
        yield
    finally:
        for namespace, name, value in originals:
            namespace[name] = value


def _own_namespaces(model: type) -> list[Namespace]:
    """The globals of the model's methods, and of the user's other code that those can reach."""
    found = {id(each): each for each in _globals_of(model) if _package(each) != "admbpy"}
    packages, waiting = {_package(each) for each in found.values()}, list(found.values())
    while waiting:
        for namespace in (each for value in list(waiting.pop().values()) for each in _globals_of(value)):
            if id(namespace) not in found and (_package(namespace) in packages or _is_users(namespace)):
                found[id(namespace)] = namespace
                waiting.append(namespace)
    return list(found.values())


def _globals_of(value: object) -> list[Namespace]:
    if isinstance(value, type):
        methods = (getattr(each, "__func__", each) for base in value.__mro__ for each in vars(base).values())
        return [method.__globals__ for method in methods if isinstance(method, FunctionType)]
    if isinstance(value, FunctionType):
        return [value.__globals__]
    return [vars(value)] if isinstance(value, ModuleType) else []


def _package(namespace: Namespace) -> str:
    return str(namespace.get("__name__")).partition(".")[0]


def _is_users(namespace: Namespace) -> bool:
    file = namespace.get("__file__")
    is_installed = not isinstance(file, str) or file.startswith(_standard_library()) or "-packages" in file
    return not is_installed and _package(namespace) != "admbpy"


@functools.cache
def _standard_library() -> str:
    return sysconfig.get_path("stdlib")


def _stand_in(value: Any, lift: Lift | None) -> Any:
    if isinstance(value, ModuleType):
        return _Module(value, lift) if value.__name__ in _MODULES else value
    kind = type(value)
    if kind.__module__.startswith("scipy.stats") and kind.__name__.removesuffix("_gen") in DISTRIBUTIONS:
        return _Distribution(value, DISTRIBUTIONS[kind.__name__.removesuffix("_gen")])
    if kind is not FunctionType and not isinstance(value, np.ufunc | type(np.sum) | type(np.zeros)):
        return value
    function: Any = _COMPOSED.get(value) or getattr(value, "fun", value)
    name, home = getattr(function, "__name__", ""), getattr(function, "__module__", None) or ""
    if any(function is vars(module).get(name) for module in (np, np.linalg)):
        return _Function(value, _from_numpy(function), lift if function in _CONSTRUCTORS else None)
    if home == "math" and name in _MATH:
        return _Function(value, _on_arrays(_MATH[name]))
    if function is value and name in SPECIAL and (kind is np.ufunc or home.startswith("scipy.special")):
        return _Function(value, _on_arrays(SPECIAL[name]))
    return value


def _from_numpy(function: Function) -> Function:
    if isinstance(function, np.ufunc):
        return _on_arrays(function)  # which asks the boxes themselves
    return lambda *arguments, **options: call(function, arguments, options)


def _on_arrays(function: Function) -> Function:
    def convert(x: Any) -> Any:
        return operand(x) if not isinstance(x, tuple) or holds_box(x) else x  # a tuple may name axes

    return lambda *arguments, **options: function(
        *map(convert, arguments), **{name: convert(x) for name, x in options.items()}
    )


class _StandIn:
    def __init__(self, original: Any) -> None:
        self._original = original

    def __getattr__(self, name: str) -> Any:
        return getattr(self._original, name)


class _Module(_StandIn):
    def __init__(self, original: ModuleType, lift: Lift | None) -> None:
        super().__init__(original)
        self._lift = lift

    def __getattr__(self, name: str) -> Any:
        found = vars(self)[name] = _stand_in(getattr(self._original, name), self._lift)
        return found


class _Function(_StandIn):
    def __init__(self, original: Function, on_boxes: Function, lift: Lift | None = None) -> None:
        super().__init__(original)
        self._on_boxes, self._lift = on_boxes, lift

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        has_box = holds_box(arguments) or holds_box(options.values())
        result = (self._on_boxes if has_box else self._original)(*arguments, **options)
        return self._lift(result) if self._lift else result


class _Distribution(_StandIn):
    def __init__(self, original: Any, methods: dict[str, Function]) -> None:
        super().__init__(original)
        for name, method in methods.items():
            setattr(self, name, _Function(getattr(original, name), _on_arrays(method)))

    def __call__(self, *arguments: Any, **options: Any) -> "_Frozen":
        return _Frozen(self, arguments, options)


class _Frozen:
    """A distribution with its parameters given, as in `norm(0, 1)`."""

    def __init__(self, family: _Distribution, arguments: tuple[Any, ...], options: dict[str, Any]) -> None:
        self._family, self._arguments, self._options = family, arguments, options

    def __getattr__(self, name: str) -> Any:
        if isinstance(method := getattr(self._family, name, None), _Function):
            return lambda x: method(x, *self._arguments, **self._options)
        return getattr(self._family._original(*self._arguments, **self._options), name)
