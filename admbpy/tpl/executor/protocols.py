"""What Python's operators and built-in functions mean on the machine.

Most have a fast way in `natives`. Where that declines, the function here runs, itself on the machine.
"""

import builtins
import math
import operator
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, NoReturn

from admbpy.tape import functions as fn
from admbpy.tape import operations as op
from admbpy.tpl.executor import natives as native
from admbpy.tpl.executor import numbers
from admbpy.tpl.executor.cells import CLOSURE, LIST, MOST_ARGUMENTS, REAL, TUPLE, WHOLE
from admbpy.tpl.executor.vectors import AS_NEW, IN_PLACE
from admbpy.tpl.runtime import arrays
from admbpy.tpl.runtime.algebra import add_to_row
from admbpy.tpl.runtime.arrays import Array, dot
from admbpy.tpl.runtime.language import ieee, integer
from admbpy.tpl.runtime.mathematics import MFEXP_BOUND, mfexp
from admbpy.tpl.runtime.random_numbers import fill_from_seed


class Substitute(NamedTuple):
    otherwise: Callable[..., Any] | None = None  # by default, the function that it stands for
    native: int = 0
    detail: int = 0
    arguments: tuple[int, int] = (1, 1)  # the least and the most that the fast way takes


class InCPython:
    """A function that is not to be replaced by its substitute."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)


def method_of(owner: Any, name: str) -> Any:
    """A record's method. Anything else has none."""


def _binary(name: str, reflected: str, function: Callable[[Any, Any], Any], in_place: str = "") -> Any:
    in_cpython = InCPython(function)

    def operate(a: Any, b: Any) -> Any:
        own = method_of(a, in_place) if in_place != "" else None
        own = method_of(a, name) if own is None else own
        if own is not None:
            return own(a, b)
        other = method_of(b, reflected)
        return in_cpython(a, b) if other is None else other(b, a)

    return operate


def _unary(name: str, function: Callable[[Any], Any]) -> Any:
    in_cpython = InCPython(function)

    def operate(a: Any) -> Any:
        own = method_of(a, name)
        return in_cpython(a) if own is None else own(a)

    return operate


_getitem, _setitem = InCPython(operator.getitem), InCPython(operator.setitem)
_list, _next = InCPython(list), InCPython(next)


def item(owner: Any, *key: Any) -> Any:
    own = method_of(owner, "__getitem__")
    return (_getitem if own is None else own)(owner, key[0] if len(key) == 1 else key)


def put(value: Any, owner: Any, *key: Any) -> None:
    own = method_of(owner, "__setitem__")
    (_setitem if own is None else own)(owner, key[0] if len(key) == 1 else key, value)


def iterate(items: Any) -> Any:
    return items.items() if type(items) is Array else _list(items)


def unpack(items: Any, count: int) -> Any:
    if len(items := iterate(items)) != count:
        raise ValueError(f"{len(items)} values cannot be unpacked into {count}")
    return items


def extend(items: list[Any], more: Any) -> None:
    for each in more:
        items.append(each)


def method(name: str, owner: Any, *arguments: Any) -> Any:
    return getattr(owner, name)(*arguments)


def with_keywords(names: tuple[str, ...], function: Any, arguments: Any, *values: Any) -> Any:
    return function(*arguments, **dict(zip(names, values, strict=True)))


def spread(function: Any, arguments: Any) -> Any:
    return function(*arguments)


def fail(error: BaseException) -> NoReturn:
    raise error


def constructor(record_class: Any) -> Callable[..., Any]:
    has_start = record_class.__init__ is not object.__init__

    def construct(*arguments: Any) -> Any:
        record = object.__new__(record_class)
        if has_start:
            method_of(record, "__init__")(*((record,) + arguments))  # noqa: RUF005  (one step on the machine)
        return record

    return construct


def _isinstance(value: Any, kind: type) -> bool:
    return True if type(value) is kind else issubclass(type(value), kind)


def _zip(*sequences: Any) -> list[Any]:
    if len(sequences) == 2:
        a, b = iterate(sequences[0]), iterate(sequences[1])
        return [(a[i], b[i]) for i in range(min(len(a), len(b)))]
    columns = [iterate(sequence) for sequence in sequences]
    count = min([len(column) for column in columns]) if columns else 0
    return [tuple([column[i] for column in columns]) for i in range(count)]


def _map(function: Any, first: Any, *more: Any) -> list[Any]:
    if not more:
        return [function(each) for each in first]
    return [function(*row) for row in _zip(first, *more)]


def _enumerate(sequence: Any, start: int = 0) -> list[Any]:
    items = iterate(sequence)
    return [(start + i, items[i]) for i in range(len(items))]


def _reversed(sequence: Any) -> list[Any]:
    items = iterate(sequence)
    return [items[i] for i in range(len(items) - 1, -1, -1)]


def _range(first: int, stop: int | None = None, step: int = 1) -> list[int]:
    return [i for i in range(0 if stop is None else first, first if stop is None else stop, step)]  # noqa: C416


def _sum(items: Any, total: Any = 0) -> Any:
    for each in items:
        total = total + each
    return total


def _extreme(beats: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    def choose(*given: Any) -> Any:
        items = iterate(given[0]) if len(given) == 1 else given
        best = items[0]
        for each in items:
            if beats(each, best):
                best = each
        return best

    return choose


def _any_is(truth: bool) -> Callable[[Any], bool]:
    def look(items: Any) -> bool:
        for each in items:
            if bool(each) == truth:
                return truth
        return not truth

    return look


def _first(items: Any, *default: Any) -> Any:
    """`next` of a generator, which on the machine is a list."""
    if type(items) is not list:
        return _next(items, *default)
    return items[0] if items else default[0]


_ANY, _TWO = (0, MOST_ARGUMENTS), (2, 2)
PROTOCOLS: dict[str, Any] = {
    "item": item,
    "put": put,
    "iterate": iterate,
    "unpack": unpack,
    "extend": extend,
    "append": list.append,
    "method": method,
    "with keywords": InCPython(with_keywords),
    "spread": spread,
    "raise": InCPython(fail),
    **{
        name: getattr(builtins, name)
        for name in ("getattr", "setattr", "bool", "isinstance", "list", "tuple")
    },
    **{name: getattr(operator, name) for name in ("neg", "pos", "invert", "index")},
    "is": operator.is_,
    "is not": operator.is_not,
    "slice": InCPython(lambda items, start, stop: items[start:stop]),
    "set slice": InCPython(
        lambda items, start, stop, value: operator.setitem(items, slice(start, stop), value)
    ),
    **{name: object() for name in ("new list", "new tuple", "closure")},  # whose fast ways never decline
}
SUBSTITUTES: dict[Any, Substitute] = {
    item: Substitute(None, native.ITEM, 0, (2, MOST_ARGUMENTS)),
    put: Substitute(None, native.PUT, 0, (3, MOST_ARGUMENTS)),
    iterate: Substitute(None, native.ITERATED, LIST),
    method: Substitute(InCPython(method), native.CALL_METHOD, 0, (2, MOST_ARGUMENTS)),
    method_of: Substitute(None, native.METHOD_OF, 0, _TWO),
    spread: Substitute(InCPython(spread), native.SPREAD, 0, _TWO),
    PROTOCOLS["slice"]: Substitute(None, native.SLICE, 0, (3, 3)),
    PROTOCOLS["set slice"]: Substitute(None, native.SLICE, 0, (4, 4)),
    PROTOCOLS["new list"]: Substitute(None, native.BUILD, LIST, _ANY),
    PROTOCOLS["new tuple"]: Substitute(None, native.BUILD, TUPLE, _ANY),
    PROTOCOLS["closure"]: Substitute(None, native.BUILD, CLOSURE, _ANY),
    list: Substitute(None, native.LISTED, LIST),
    tuple: Substitute(None, native.LISTED, TUPLE),
    list.append: Substitute(None, native.APPEND, 0, _TWO),
    getattr: Substitute(None, native.GET_ATTRIBUTE, 0, (2, 3)),
    setattr: Substitute(None, native.SET_ATTRIBUTE, 0, (3, 3)),
    hasattr: Substitute(None, native.HAS_ATTRIBUTE, 0, _TWO),
    object.__new__: Substitute(None, native.BLANK),
    type: Substitute(None, native.TYPE),
    len: Substitute(_unary("__len__", len), native.SIZE_OF),
    sum: Substitute(_sum, native.TOTAL, 0, (1, 2)),
    abs: Substitute(_unary("__abs__", abs), native.OPERATE, op.FABS),
    int: Substitute(None, native.CONVERT, native.TO_WHOLE),
    operator.index: Substitute(None, native.CONVERT, native.TO_WHOLE),
    float: Substitute(None, native.CONVERT, native.TO_REAL),
    bool: Substitute(None, native.CONVERT, native.TO_TRUTH),
    fn.value_of: Substitute(InCPython(fn.value_of), native.CONVERT, native.TO_PLAIN),
    operator.is_: Substitute(None, native.SAME, 0, _TWO),
    operator.is_not: Substitute(None, native.SAME, 1, _TWO),
    operator.neg: Substitute(_unary("__neg__", operator.neg), native.OPERATE, op.NEGATIVE),
    isinstance: Substitute(_isinstance),
    zip: Substitute(_zip),
    map: Substitute(_map),
    next: Substitute(_first),
    enumerate: Substitute(_enumerate),
    reversed: Substitute(_reversed),
    ieee: Substitute(lambda x: x),
    min: Substitute(_extreme(operator.lt)),
    max: Substitute(_extreme(operator.gt)),
    any: Substitute(_any_is(True)),
    all: Substitute(_any_is(False)),
    range: Substitute(_range),
    math.isnan: Substitute(lambda x: x != x),
    math.isfinite: Substitute(lambda x: abs(x) < math.inf),
    math.floor: Substitute(lambda x: int(fn.floor(x))),
    math.ceil: Substitute(lambda x: int(fn.ceil(x))),
    fn.divide: Substitute(None, native.OPERATE, op.DIVIDE, _TWO),
    fn.power: Substitute(None, native.OPERATE, op.POWER, _TWO),
    fn.select: Substitute(None, native.SELECT, 0, (3, 3)),
    fn.gate: Substitute(InCPython(fn.gate), native.OPERATE, op.GATE, _TWO),
    dot: Substitute(None, native.OPERATE, op.MULTIPLY, _TWO),
    Array.items: Substitute(None, native.LISTED, LIST),
    Array.map: Substitute(None, native.APPLY, AS_NEW, _TWO),
    Array.zip: Substitute(None, native.APPLY, AS_NEW, (3, 3)),
    Array.update: Substitute(None, native.APPLY, IN_PLACE, (3, 3)),
    Array.total: Substitute(None, native.TOTAL, 1),
    Array.add_multiple: Substitute(None, native.ADD_MULTIPLE, 0, (3, 3)),
    arrays.made: Substitute(None, native.MADE, 0, (2, 4)),
    arrays.allocate: Substitute(None, native.ALLOCATE, 0, (3, 3)),
    arrays.vector: Substitute(None, native.VECTOR, REAL, _TWO),
    arrays.ivector: Substitute(None, native.VECTOR, WHOLE, _TWO),
    arrays.taken_from: Substitute(None, native.SWAPPED, op.SUBTRACT, _TWO),
    arrays.divided_into: Substitute(None, native.SWAPPED, op.DIVIDE, _TWO),
    add_to_row: Substitute(None, native.ADD_TO_ROW, 0, (4, 4)),
    mfexp: Substitute(None, native.BOUNDED_EXP, int(MFEXP_BOUND), (1, 2)),
    integer: Substitute(None, native.CONVERT, native.PLAIN_TO_WHOLE),
    fill_from_seed: Substitute(None, native.SEED, 0, _TWO),
    Array.assign: Substitute(None, native.ASSIGN, 0, _TWO),
    Array.initialize: Substitute(None, native.INITIALIZE),
    Array.sub: Substitute(None, native.PART, 0, (3, 3)),
}

for _name, _code in (
    ("add", op.ADD),
    ("subtract", op.SUBTRACT),
    ("multiply", op.MULTIPLY),
    ("divide", op.DIVIDE),
):
    SUBSTITUTES[getattr(Array, _name)] = Substitute(None, native.UPDATE, _code, _TWO)

for _name, _function in vars(fn).items():
    _code = getattr(op, _name.upper(), 0) if _name.islower() else 0
    if _code and _function not in SUBSTITUTES:
        _count = 2 if _code < op.LESS else 1
        SUBSTITUTES[_function] = Substitute(InCPython(_function), native.OPERATE, _code, (_count, _count))
        if _name != "floor" and (_plain := getattr(math, _name.replace("arc", "a"), None)):
            SUBSTITUTES[_plain] = Substitute(None, native.PLAIN_MATH, _code, (_count, _count))

_ARITHMETIC = {"add": op.ADD, "sub": op.SUBTRACT, "mul": op.MULTIPLY, "truediv": op.DIVIDE, "pow": op.POWER}
_WHOLE = {"floordiv": numbers.FLOOR_DIVIDE, "mod": numbers.MODULO, "lshift": numbers.SHIFT_LEFT}
_WHOLE |= {"rshift": numbers.SHIFT_RIGHT, "and": numbers.AND, "or": numbers.OR, "xor": numbers.XOR}
for _name, _code in (_ARITHMETIC | _WHOLE).items():
    for _prefix, _way in (("", native.OPERATE), ("i", native.UPDATE)):
        _function = PROTOCOLS[_prefix + _name] = getattr(operator, f"__{_prefix}{_name}__")
        _otherwise = _binary(f"__{_name}__", f"__r{_name}__", _function, f"__i{_name}__" if _prefix else "")
        SUBSTITUTES[_function] = Substitute(
            _otherwise, native.ON_WHOLE_NUMBERS if _name in _WHOLE else _way, _code, _TWO
        )

for _name, _reflected, _code in (
    *(("lt", "gt", op.LESS), ("le", "ge", op.LESS_EQUAL), ("gt", "lt", op.LESS), ("ge", "le", op.LESS_EQUAL)),
    *(("eq", "eq", op.EQUAL), ("ne", "ne", op.NOT_EQUAL)),
):
    _function = PROTOCOLS[_name] = getattr(operator, _name)
    _otherwise, _way = _binary(f"__{_name}__", f"__{_reflected}__", _function), _name[0] == "g"
    SUBSTITUTES[_function] = Substitute(_otherwise, native.SWAPPED if _way else native.OPERATE, _code, _TWO)


def substitute_for(function: Any) -> Substitute:
    """The library's `exp`, `elem_prod` and the like are an operation done to each element."""
    inner = SUBSTITUTES.get(getattr(function, "of_elements", None))
    if inner and inner.native == native.OPERATE:
        return Substitute(None, native.EACH, inner.detail, inner.arguments)
    return SUBSTITUTES.get(function, Substitute()) if isinstance(function, Hashable) else Substitute()
