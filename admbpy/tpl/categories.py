"""What an expression of the typed tree stands for: a place that lasts, or only a value."""

from admbpy.tpl import tree
from admbpy.tpl.datatypes import DVARIABLE
from admbpy.tpl.tree import Call, Expression, Operation


def is_temporary(node: Expression) -> bool:
    """Whether an array is newly made, and so shares its elements with nothing."""
    return (isinstance(node, Operation) and node.operator in "+-*/") or (
        isinstance(node, Call) and not node.target
    )


def is_assignable(node: Expression) -> bool:
    return isinstance(node, tree.Variable | tree.Element | tree.Value)


def is_prevariable(node: Expression) -> bool:
    """An element of one of ADMB's arrays of variables. It is no dvariable, so a `const dvariable&` gets a copy."""
    array = node.array.type if isinstance(node, tree.Element) else None
    return array is not None and node.type == DVARIABLE and array.rank > 0 and not array.is_c_array


def is_lvalue(node: Expression) -> bool:
    """Whether it is something that exists apart from this expression."""
    match node:
        case Operation(operator=",", arguments=[*_, last]):
            return is_lvalue(last)
        case Operation(operator="if", arguments=[_, *sides]):
            return all(is_lvalue(side) and side.type == node.type for side in sides)
        case tree.Invoke(function=function):
            return function.returns_reference
        case tree.Assignment():
            return not node.yields_old
    return is_assignable(node) or isinstance(node, tree.Moved)


def is_expiring(node: Expression) -> bool:
    """Whether nothing needs it after this expression, so that it may be moved from."""
    return not is_lvalue(node) or isinstance(node, tree.Moved)


def is_constant(node: Expression) -> bool:
    """Whether it is a variable that is declared const, or a field of one."""
    if not isinstance(node, tree.Variable):
        return False
    return node.symbol.is_constant or (
        node.owner is not None and not node.symbol.is_mutable and is_constant(node.owner)
    )
