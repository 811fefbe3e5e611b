"""`sizeof`, as GCC has it on a 64-bit machine."""

from typing import NamedTuple

from admbpy.tpl.check import widths
from admbpy.tpl.check.constants import whole_constant
from admbpy.tpl.check.conversions import described
from admbpy.tpl.check.records import Record, record_of
from admbpy.tpl.check.types import C_ARRAY
from admbpy.tpl.datatypes import INT, STRING, Type
from admbpy.tpl.source import Place, Unsupported
from admbpy.tpl.tree import Call, Expression, Literal, Operation, Variable

_WORD = 8
_SPELLED = {"char": _WORD, "string": 32, "adstring": 24, "bool": 1}


class _Layout(NamedTuple):
    size: int
    alignment: int


def size_of(type: Type, value: Expression | None, place: Place) -> Expression:
    """Of a type, or of a `value` of it."""
    if isinstance(value, Variable) and value.symbol.extent and type == STRING:
        return value.symbol.extent
    if value is None or not _is_array(type):
        return Literal(INT, place, _layout(type, place).size)
    record = record_of(type)
    if record and (size := record.calls.best(record.inherited("size"), [])):
        count = record.calls.invoke(size, [], place, value)
    else:
        count = Call(INT, place, "size_count", [value])
    return Operation(INT, place, "*", [count, Literal(INT, place, _layout(_element(type), place).size)])


def _is_array(type: Type) -> bool:
    record = record_of(type)
    return type.is_c_array or (record is not None and record.template.node.name.name == C_ARRAY)


def _element(array: Type) -> Type:
    record = record_of(array)
    element = record.arguments[0] if record else array.indexed(array.rank)
    assert isinstance(element, Type)
    return element


def _layout(type: Type, place: Place) -> _Layout:
    if (record := record_of(type)) and not (record.is_standard or record.base_records()):
        return _fields_layout(record, place)
    if type.parts:
        return _Layout(_WORD, _WORD)
    size = _SPELLED.get(type.spelling or type.kind) if type in (STRING, INT) else None
    size = size or (widths.bits(type) or 0) // 8
    if type.rank or not size:
        raise Unsupported(f"sizeof {described(type)} is not supported", place)
    return _Layout(size, min(size, _WORD))


def _fields_layout(record: Record, place: Place) -> _Layout:
    is_virtual = any(overload.is_virtual for overloads in record.functions.values() for overload in overloads)
    end, alignment = (_WORD, _WORD) if is_virtual else (0, 1)
    for symbol, node in record.fields:
        is_text = bool(node.extents) and node.type.name == "char" and not node.type.pointers
        element = _element(symbol.type) if _is_array(symbol.type) else symbol.type
        size, step = _Layout(1, 1) if is_text else _layout(element, place)
        for extent in filter(None, node.extents):
            with record.calls.scopes.inside(record):
                size *= whole_constant(record.calls.types.check(extent)) or 0
        end, alignment = _rounded_up(end, step) + size, max(alignment, step)
    return _Layout(_rounded_up(end, alignment) or 1, alignment)


def _rounded_up(count: int, step: int) -> int:
    return -(-count // step) * step
