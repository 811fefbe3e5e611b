"""What the library's headers need and C++ cannot say. Each takes the checked arguments of its call."""

from collections.abc import Callable

from admbpy.tpl import tree
from admbpy.tpl.categories import is_lvalue
from admbpy.tpl.check import pointers
from admbpy.tpl.check.records import record_of
from admbpy.tpl.datatypes import CHAR, INT, VOID, pointer_to
from admbpy.tpl.tree import Call, Expression, Literal


def _rebind(place: Expression, value: Expression) -> Expression:
    """Put this very object, array or value where there is none yet, with no constructor or assignment."""
    return tree.Assignment(VOID, place.place, place, "", value)


def _destroy(element: Expression) -> Expression:
    record = record_of(element.type)
    return (
        record.destroyed(element)
        if record and record.needs_destroying()
        else Literal(VOID, element.place, None)
    )


def _letters(text: Expression) -> Expression:
    """A pointer to the first character of a string."""
    return Call(pointer_to(CHAR), text.place, "letters", [pointers.reference(text)])


def _length(block: Expression) -> Expression:
    """How many elements there are from where a pointer points."""
    return Call(INT, block.place, "length", [], block)


def _move(node: Expression) -> Expression:
    return tree.Moved(node.type, node.place, node) if node.type.definition and is_lvalue(node) else node


PRIVATE: dict[str, Callable[..., Expression]] = {
    "_rebind": _rebind,
    "_destroy": _destroy,
    "_letters": _letters,
    "_length": _length,
}
PUBLIC: dict[str, Callable[..., Expression]] = {"move": _move, "forward": lambda node: node}
