"""What `&`, `*` and the other operators mean for pointers."""

from admbpy.tpl.categories import is_assignable, is_lvalue
from admbpy.tpl.check.conversions import converted, described, retyped, whole
from admbpy.tpl.datatypes import BOOL, INT, LIST, VOID, Type, pointer_to
from admbpy.tpl.source import Place, TemplateError
from admbpy.tpl.tree import Assignment, Call, Element, Expression, Literal, Operation, Reference


def address(node: Expression) -> Expression:
    type, place = pointer_to(node.type), node.place
    match node:
        case Element(array=array, indexes=[Literal(value=0)]) if array.type.is_pointer:
            return array
        case Element(array=array, indexes=[index]) if array.type.is_pointer:
            return Operation(type, place, "+", [array, index])
        case Element(array=array, indexes=[*outer, index]):
            row = Element(Type(node.type.kind, node.type.rank + 1), place, array, outer) if outer else array
            return Call(type, place, "pointer_into", [row, index], changes=[row])
        case _ if not node.type.is_value:
            return Call(type, place, "pointer_at", [node], changes=[node] if node.type.rank else [])
        case Operation(operator="if", arguments=[test, *sides]):
            return Operation(type, place, "if", [test, *map(address, sides)])
        case Operation(operator=",", arguments=[*before, last]):
            return Operation(type, place, ",", [*before, address(last)])
        case Assignment(target=target, yields_old=False):
            return Operation(type, place, ",", [node, address(target)])
    handle = (
        Reference(node.type, place, node) if is_assignable(node) else Call(node.type, place, "Cell", [node])
    )
    return Call(type, place, "address", [handle])


def block_of(values: list[Expression], element: Type, place: Place) -> Expression:
    """A pointer to new memory that holds these."""
    return Call(pointer_to(element), place, "block", [Operation(LIST, place, "[]", values)])


def to_first_element(node: Expression) -> Expression:
    """A C array as a pointer, and anything else as it is."""
    if not node.type.is_c_array:
        return node
    return address(Element(node.type.indexed(1), node.place, node, [Literal(INT, node.place, 0)]))


def pointee(node: Expression, index: Expression | None = None) -> Expression:
    if not node.type.is_pointer or node.type.parts[0] == VOID:
        raise TemplateError(f"{described(node.type)} is not a pointer to anything", node.place)
    if index is None and isinstance(node, Call) and node.name == "pointer_at":
        return retyped(node.arguments[0], node.type.parts[0])
    return Element(node.type.parts[0], node.place, node, [index or Literal(INT, node.place, 0)])


def target_or_none(node: Expression) -> Expression:
    """The library holds a stream itself, where C++ holds a pointer to it."""
    is_null = Call(BOOL, node.place, "is_null", [], node)
    is_plain = isinstance(node, Call) and node.name == "pointer_at"
    nothing = Literal(node.type.parts[0], node.place, None)
    return (
        pointee(node)
        if is_plain
        else Operation(nothing.type, node.place, "if", [is_null, nothing, pointee(node)])
    )


def referable(node: Expression) -> Expression:
    """The same value, as something that can be given another if C++ allows that, as in `(c ? a : b) = 1`."""
    is_roundabout = node.type.is_value and is_lvalue(node) and not is_assignable(node)
    is_cast = isinstance(node, Operation) and len(node.arguments) == 1
    return pointee(address(node)) if is_roundabout and not is_cast else node


def without_pointer(node: Expression) -> Expression:
    """The library takes a reference where C takes a pointer to a single value."""
    if isinstance(node, Call) and node.name == "address":
        return node.arguments[0]
    if node.type.is_pointer and node.type.parts[0].is_value:
        return Reference(node.type.parts[0], node.place, pointee(node))
    return node


def binary(sign: str, left: Expression, right: Expression, place: Place) -> Expression | None:
    if sign == "+" and not left.type.is_pointer:
        left, right = right, left
    if sign in ("+", "-") and left.type.is_pointer and right.type.is_whole:
        return Operation(left.type, place, sign, [left, whole(right)])
    left, right = (
        side if side.type.is_pointer else converted(side, other.type)
        for side, other in ((left, right), (right, left))
    )
    if sign in ("==", "!="):
        is_value = left.type.parts[0].is_value
        same = (
            Call(BOOL, place, "equals", [right], left)
            if is_value
            else Call(BOOL, place, "same_object", [left, right])
        )
        return same if sign == "==" else Operation(BOOL, place, "not", [same])
    distance = Call(INT, place, "distance_from", [right], left)
    if sign in ("<", "<=", ">", ">="):
        return Operation(BOOL, place, sign, [distance, Literal(INT, place, 0)])
    return distance if sign == "-" else None


def reference(node: Expression) -> Expression:
    """A handle through which it can be given a new value."""
    node = referable(node)
    if not (is_assignable(node) and node.type.is_value):
        raise TemplateError("this must be a variable, since it is given a new value", node.place)
    return Reference(node.type, node.place, node)
