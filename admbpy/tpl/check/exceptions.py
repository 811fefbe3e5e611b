"""`throw`, and what a `catch` makes of it."""

from admbpy.tpl import tree
from admbpy.tpl.check import widths
from admbpy.tpl.check.conversions import copied
from admbpy.tpl.check.records import record_of
from admbpy.tpl.datatypes import BOOL, STRING, VOID, Type
from admbpy.tpl.source import Place
from admbpy.tpl.tree import Assignment, Call, Expression, Literal, Operation, Variable

EXCEPTION = Type("exception")


def thrown(value: Expression, place: Place) -> Expression:
    """If nothing catches it, the run stops with its text, or with what its `what()` says."""
    if value.type == EXCEPTION:
        return Call(VOID, place, "again", [], value, acts=True)
    if value.type == STRING and place.source.is_built_in:  # a fault that C++ would not even notice
        return Call(VOID, place, "thrown", [value], acts=True)
    held = tree.scratch("_thrown", value.type, place)
    text: Expression = held if value.type == STRING else Literal(STRING, place, "an exception")
    record = record_of(value.type)
    if record and (what := record.calls.best(record.inherited("what"), [])):
        said = record.calls.invoke(what, [], place, held)
        text = said if said.type == STRING else text
    kept = Operation(
        value.type, place, ",", [Assignment(value.type, place, held, "", copied(value, value.type)), held]
    )
    return Call(VOID, place, "throw", [kept, Literal(STRING, place, _name(value.type)), text], acts=True)


def is_caught(exception: Variable, type: Type) -> Expression:
    """Whether a handler of this type takes it."""
    place = exception.place
    if record := record_of(type.parts[0] if type.is_pointer else type):
        method = "points_to" if type.is_pointer else "is_of"
        return Call(BOOL, place, method, [tree.ClassName(VOID, place, record.emitted)], exception)
    return Call(BOOL, place, "is_named", [Literal(STRING, place, _name(type))], exception)


def _name(type: Type) -> str:
    """C++ converts nothing on its way to a handler: not a whole number to a real one, nor one text to another."""
    return (
        (type.spelling or "adstring")
        if type == STRING
        else widths.basic(type)
        if type.is_number
        else str(type)
    )
