"""Letting a function of numbers take arrays of one shape in the place of any of them."""

from collections.abc import Callable
from typing import Any

from admbpy.tpl.runtime.arrays import Array
from admbpy.tpl.runtime.failures import Failure

Number = Any  # a float, a recorded number or one of autograd's boxes
Numbers = Any  # one of those, or an Array of them
Function = Callable[..., Any]


def each(function: Function) -> Function:
    def apply(x: Numbers) -> Numbers:
        return x.map(function) if type(x) is Array else function(x)

    vars(apply)["of_elements"] = function
    return apply


def _check_rank(shape: Array, x: Numbers) -> None:
    if type(x) is Array and x.rank != shape.rank:
        raise Failure("these arrays have different numbers of indexes")


def pairwise(function: Function) -> Function:
    """`broadcast` for two arguments, which is the common case and needs no lists."""

    def apply(a: Numbers, b: Numbers) -> Numbers:
        if type(a) is Array:
            if type(b) is Array and a.rank != b.rank:
                _check_rank(a, b)
            return a.zip(function, b)
        return b.map(lambda y: function(a, y)) if type(b) is Array else function(a, b)

    vars(apply)["of_elements"] = function
    return apply


def _spread(x: Numbers, shape: Array) -> list[Number]:
    """What `x` gives to each element of `shape`."""
    _check_rank(shape, x)
    return shape.zip(lambda _, y: y, x).flat()


def broadcast(function: Function) -> Function:
    def apply(*arguments: Numbers) -> Numbers:
        arrays = [x for x in arguments if type(x) is Array]
        if not len(arrays):
            return function(*arguments)
        result = arrays[0].map(lambda _: 0.0)
        columns = [_spread(x, result) for x in arguments]
        result.put_flat([function(*[column[i] for column in columns]) for i in range(len(columns[0]))])
        return result

    return apply
