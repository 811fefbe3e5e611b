"""Sorting. Equal keys end in the order that ADMB's quicksort leaves them, since rows and indexes show it."""

from admbpy.tape import functions as fn
from admbpy.tpl.runtime.arrays import Array, made
from admbpy.tpl.runtime.elementwise import Number
from admbpy.tpl.runtime.failures import Failure

_SHORT = 4  # a stretch with no more steps than this is left to the insertion sort


def _swap(order: list[int], i: int, j: int) -> None:
    kept = order[i]
    order[i] = order[j]
    order[j] = kept


def _partition(keys: list[float], order: list[int], low: int, high: int) -> tuple[int, int]:
    """Around the median of three. Returns the end of the lower part and the start of the upper."""
    middle = (low + high) // 2
    if keys[order[middle]] < keys[order[low]]:
        _swap(order, middle, low)
    if keys[order[high]] < keys[order[middle]]:
        _swap(order, middle, high)
        if keys[order[middle]] < keys[order[low]]:
            _swap(order, middle, low)
    pivot, left, right = keys[order[middle]], low + 1, high - 1
    while left <= right:
        while keys[order[left]] < pivot:
            left += 1
        while pivot < keys[order[right]]:
            right -= 1
        if left <= right:
            _swap(order, left, right)
            left, right = left + 1, right - 1
    return right, left


def _roughly_sort(keys: list[float], order: list[int], low: int, high: int) -> None:
    while True:
        end, start = _partition(keys, order, low, high)
        # The shorter part goes first, which keeps the recursion shallow.
        if end - low > high - start:
            if high - start > _SHORT:
                _roughly_sort(keys, order, start, high)
            high = end
        else:
            if end - low > _SHORT:
                _roughly_sort(keys, order, low, end)
            low = start
        if high - low <= _SHORT:
            return


def _order_of(given: list[Number]) -> list[int]:
    keys, count = [fn.value_of(key) for key in given], len(given)
    order = [position for position in range(count)]  # noqa: C416  (the executor has no `list`)
    if count > _SHORT:
        _roughly_sort(keys, order, 0, count - 1)
    least = 0
    for i in range(1, min(count, _SHORT + 1)):
        if keys[order[i]] < keys[order[least]]:
            least = i
    if least:
        _swap(order, 0, least)
    for i in range(2, count):
        j = i
        while j > 0 and keys[order[j]] < keys[order[j - 1]]:
            _swap(order, j, j - 1)
            j -= 1
    for i in range(1, count):  # a recording holds only while the order and the ties do
        if not given[order[i - 1]] < given[order[i]]:
            bool(given[order[i - 1]] == given[order[i]])
    return order


def sort(x: Array, option: Array | int | None = None, stack_size: int = 0) -> Array:
    """A matrix is sorted on the column `option`. For a vector, `option` receives the old indexes."""
    order = _order_of(x.items() if x.rank == 1 else [row[option] for row in x])
    if type(option) is Array:
        if len(option) != len(x):
            raise Failure(f"sort needs an index of {len(x)} elements, not {len(option)}")
        option.put_flat([x.low + position for position in order])
    return x.like([x[x.low + position] for position in order]).map(lambda element: element)


def count_factor(values: Array, tolerance: float = 0.5) -> int:
    """How many values differ from all before them."""
    items = values.items()
    return sum(not any(abs(x - y) < tolerance for y in items[:i]) for i, x in enumerate(items))


def unique(values: Array) -> Array:
    ordered = sort(values).items()
    return made([x for k, x in enumerate(ordered) if k == 0 or x != ordered[k - 1]], 1)
