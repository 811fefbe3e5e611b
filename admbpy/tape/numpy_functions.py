"""Any NumPy function, on arguments that hold boxes.

Autograd's version is used where it has one that is right for every shape. Some functions are written here in terms
of those. All others run as NumPy wrote them, on arrays of objects with one box for each element.
"""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import autograd.numpy as anp
import numpy as np

from admbpy.tape.scalar import NotRecordable
from admbpy.tape.tracer import Box, differentiable, stacked

Function = Callable[..., Any]

_IGNORED_BY_AUTOGRAD = frozenset(("where", "initial"))  # its rules take these options, and pass over them


def call(function: Function, arguments: Sequence[Any], options: Mapping[str, Any]) -> Any:
    if options.get("out") is not None:
        raise TypeError(f"{function.__name__}() cannot write to `out`; assign its result instead")
    options = {name: value for name, value in options.items() if name != "out"}
    if function in _REARRANGING and arguments and hasattr(array := as_array(arguments[0]), "rearranged"):
        return array.rearranged(lambda each: function(each, *arguments[1:], **options))
    if function in _REWRITTEN:
        return _REWRITTEN[function](*arguments, **options)
    primitive = differentiable(function)
    if primitive is None or holds_box(options.values()) or not _IGNORED_BY_AUTOGRAD.isdisjoint(options):
        return by_element(function, *arguments, **options)
    try:
        return primitive(*map(as_array, arguments), **options)
    except (TypeError, NotImplementedError, NotRecordable) as refusal:  # a rule may lack some options
        try:
            return by_element(function, *arguments, **options)
        except (TypeError, ValueError, AttributeError):
            raise refusal from None


def holds_box(items: Iterable[Any]) -> bool:
    for item in items:
        if isinstance(item, Box):
            return True
        if isinstance(item, list | tuple) and holds_box(item):
            return True
        if type(item) is np.ndarray and item.dtype == object and holds_box(item.flat):
            return True
    return False


def as_array(x: Any) -> Any:
    """A box for a list or array of boxes, an array for a pandas object, and anything else as it is."""
    if isinstance(x, Box | float | int):
        return x
    if hasattr(x, "to_numpy"):
        x = x.to_numpy()
    if not holds_box([x]):
        return x
    if isinstance(x, np.ndarray):
        return anp.reshape(stacked(list(x.flat)), x.shape) if x.ndim else x[()]
    return stacked([as_array(item) for item in x])


def operand(x: Any) -> Any:
    """As `as_array`, and an array for a list of plain numbers too."""
    x = as_array(x)
    return np.asarray(x) if isinstance(x, list | tuple | range) else x


def spread(x: Any, shape: tuple[int, ...]) -> Any:
    """Broadcast, in the one way for which autograd sums the derivatives back."""
    if anp.shape(x) == shape:
        return x
    if np.broadcast_shapes(anp.shape(x), shape) != shape:
        raise ValueError(f"could not broadcast an array from the shape {anp.shape(x)} to {shape}")
    return x + np.zeros(shape)


def by_element(function: Function, *arguments: Any, **options: Any) -> Any:
    objects = [_objects(x) for x in arguments]
    result = function(*objects, **{name: _objects(x) for name, x in options.items()})
    if result is None:  # it works in place, as `fill_diagonal` does
        arguments[0][...] = _from_objects(objects[0])
    if isinstance(result, list | tuple):
        return type(result)(map(_from_objects, result))
    return _from_objects(result)


def _objects(x: Any) -> Any:
    if isinstance(x, list | tuple) and holds_box(x):
        return type(x)(_objects(item)[()] if isinstance(item, Box) else _objects(item) for item in x)
    if not isinstance(x, Box):
        return x.to_numpy() if hasattr(x, "to_numpy") else x
    if hasattr(x, "__array__"):  # the result of a comparison, say
        return np.asarray(x)
    flat = anp.ravel(x)
    return np.fromiter((flat[i] for i in range(len(flat))), object, len(flat)).reshape(x.shape)


def _from_objects(x: Any) -> Any:
    x = as_array(x)
    return x.astype(float) if isinstance(x, np.ndarray) and x.dtype == object else x


def _asarray(x: Any, dtype: Any = None, **_: Any) -> Any:
    x = as_array(x)
    return x if dtype is None or np.dtype(dtype) in (x.dtype, object) else x.astype(dtype)


def _array(x: Any, dtype: Any = None, *, ndmin: int = 0, **_: Any) -> Any:
    x = _asarray(x, dtype)
    return anp.array(x, ndmin=ndmin) if ndmin else anp.array(x)


def _joining(join: Function) -> Function:
    return lambda parts, *rest, **options: join([operand(part) for part in parts], *rest, **options)


def _full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    filled = as_array(fill_value) + np.zeros(shape)
    return filled if dtype is None else filled.astype(dtype)


def _full_like(a: Any, fill_value: Any, dtype: Any = None) -> Any:
    a = operand(a)
    return _full(anp.shape(a), fill_value, anp.result_type(a) if dtype is None else dtype)


def where(condition: Any, *sides: Any) -> Any:
    if not sides:
        return anp.nonzero(condition)
    condition, chosen, other = map(operand, (condition, *sides))
    shape = np.broadcast_shapes(*map(anp.shape, (condition, chosen, other)))
    return anp.where(condition, *(spread(x, shape) if isinstance(x, Box) else x for x in (chosen, other)))


def _select(condlist: Sequence[Any], choicelist: Sequence[Any], default: Any = 0.0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = where(condition, choice, default)
    return default


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    a, low, high = map(operand, (a, min if a_min is None else a_min, max if a_max is None else a_max))
    a = a if low is None else where(a <= low, low, a)
    return a if high is None else where(a >= high, high, a)


def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    x, xp, fp = map(operand, (x, xp, fp))
    slope = anp.diff(fp) / anp.diff(xp)
    if holds_box((x, xp)):  # every piece is recorded, since a point may move from one to another
        pieces = range(len(slope))
    else:
        pieces = [np.clip(np.searchsorted(xp, x, side="right") - 1, 0, len(slope) - 1)]  # type: ignore[assignment]
    result = fp[0] if left is None else left
    for k in pieces:
        result = where(x < xp[k], result, fp[k] + slope[k] * (x - xp[k]))
    return where(x > xp[-1], fp[-1] if right is None else right, result)


def _linspace(start: Any, stop: Any, num: int = 50, endpoint: bool = True) -> Any:
    return start + _outer(np.linspace(0.0, 1.0, num, endpoint), stop - start).reshape(
        num, *anp.shape(stop - start)
    )


def _outer(a: Any, b: Any) -> Any:
    return anp.reshape(operand(a), (-1, 1)) * anp.ravel(operand(b))


def _sort(a: Any, axis: int = -1, **_: Any) -> Any:
    a = as_array(a)
    return call(np.take_along_axis, (a, anp.argsort(a, axis), axis), {})


def _quantile(a: Any, q: Any, axis: int | None = None) -> Any:
    ordered = _sort(anp.ravel(as_array(a)) if axis is None else anp.moveaxis(as_array(a), axis, 0), 0)
    position = np.asarray(q) * (len(ordered) - 1)
    below, above = np.floor(position).astype(int), np.ceil(position).astype(int)
    share = np.reshape(position - below, position.shape + (1,) * (ordered.ndim - 1))
    return ordered[below] + share * (ordered[above] - ordered[below])


def _diag(v: Any, k: int = 0) -> Any:
    v = as_array(v)
    return anp.diag(v, k) if v.ndim == 1 else call(np.diagonal, (v, k), {})


def _bincount(x: Any, weights: Any, minlength: int = 0) -> Any:
    x, weights = operand(x), operand(weights)
    return stacked([anp.sum(weights[x == group]) for group in range(max(np.max(x) + 1, minlength))])


def _average(a: Any, axis: int | None = None, weights: Any = None) -> Any:
    a, weights = operand(a), operand(weights)
    if weights is None:
        return anp.mean(a, axis=axis)
    if axis is not None and weights.ndim < a.ndim:
        weights = anp.reshape(weights, [-1 if k == axis % a.ndim else 1 for k in range(a.ndim)])
    return anp.sum(a * weights, axis=axis) / anp.sum(weights, axis=axis)


def _cov(m: Any, y: Any = None, rowvar: bool = True, ddof: int = 1) -> Any:
    series = [operand(x) if rowvar else anp.transpose(operand(x)) for x in (m, y) if x is not None]
    rows = anp.vstack(series)
    deviations = rows - anp.mean(rows, axis=1, keepdims=True)
    return anp.squeeze(deviations @ anp.transpose(deviations)) / (rows.shape[1] - ddof)


def _corrcoef(x: Any, y: Any = None, rowvar: bool = True) -> Any:
    covariance = _cov(x, y, rowvar)
    sd = anp.sqrt(anp.diag(covariance))
    return covariance / _outer(sd, sd)


def _polyfit(x: Any, y: Any, deg: int) -> Any:
    powers = np.vander(np.asarray(x, dtype=float), deg + 1)
    sizes = np.linalg.norm(powers, axis=0)
    return np.linalg.pinv(powers / sizes) / sizes[:, None] @ as_array(y)


def _nan_to_num(x: Any, *, nan: float = 0.0) -> Any:
    largest = np.finfo(float).max
    return _clip(where(anp.isnan(as_array(x)), nan, x), -largest, largest)


def _nansum(a: Any, axis: int | None = None, keepdims: bool = False) -> Any:
    return anp.sum(where(anp.isnan(as_array(a)), 0.0, a), axis=axis, keepdims=keepdims)


def _nanmean(a: Any, axis: int | None = None, keepdims: bool = False) -> Any:
    known = where(anp.isnan(as_array(a)), 0.0, 1.0)
    return _nansum(a, axis, keepdims) / anp.sum(known, axis=axis, keepdims=keepdims)


def _named(names: str) -> list[Function]:
    return [getattr(np, name) for name in names.split()]


# These only choose elements and place them. Some give a view, which shares its elements with the original.
_REARRANGING = frozenset(
    _named("reshape ravel transpose squeeze expand_dims swapaxes moveaxis flip flipud fliplr broadcast_to")
    + _named("diagonal tile repeat roll take take_along_axis delete")
)
_REWRITTEN: dict[Function, Function] = {
    **{query: lambda a, name=query.__name__: getattr(as_array(a), name) for query in (np.shape, np.ndim)},
    **{join: _joining(getattr(anp, join.__name__)) for join in _named("concatenate stack vstack hstack")},
    **{
        slow: functools.partial(by_element, slow) for slow in _named("prod pad")
    },  # autograd's divides by zero
    **dict.fromkeys((np.asarray, np.asanyarray, np.ascontiguousarray), _asarray),
    **dict.fromkeys((np.array, np.copy), _array),
    np.result_type: anp.result_type,
    np.column_stack: _joining(anp.column_stack),
    np.append: lambda arr, values, axis=None: anp.append(operand(arr), operand(values), axis),
    np.full: _full,
    np.full_like: _full_like,
    np.where: where,
    np.select: _select,
    np.clip: _clip,
    np.interp: _interp,
    np.linspace: _linspace,
    np.outer: _outer,
    np.sort: _sort,
    np.quantile: _quantile,
    np.percentile: lambda a, q, axis=None: _quantile(a, np.divide(q, 100), axis),
    np.median: lambda a, axis=None: _quantile(a, 0.5, axis),
    np.diag: _diag,
    np.bincount: _bincount,
    np.average: _average,
    np.polyfit: _polyfit,
    np.cbrt: lambda x: anp.sign(x) * anp.abs(x) ** (1 / 3),
    np.float_power: anp.power,
    **dict.fromkeys((np.deg2rad, np.radians), lambda x: x * (np.pi / 180)),
    **dict.fromkeys((np.rad2deg, np.degrees), lambda x: x * (180 / np.pi)),
    np.cov: _cov,
    np.corrcoef: _corrcoef,
    np.nan_to_num: _nan_to_num,
    np.nansum: _nansum,
    np.nanmean: _nanmean,
    np.linalg.eigvals: lambda a: anp.linalg.eig(as_array(a))[0],
    np.linalg.eigvalsh: lambda a: anp.linalg.eigh(as_array(a))[0],
}
