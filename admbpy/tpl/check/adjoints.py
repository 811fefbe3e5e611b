"""Functions whose authors wrote their derivatives by hand.

Such a function computes on plain numbers, and then tells ADMB how to differentiate the result. It either gives
each partial derivative, which is then used as it is, or names a second function that does the reverse sweep. In
that case the first function's own arithmetic is differentiated, if `passes.adjoints` finds that to be sound.
"""

import re
from dataclasses import replace

from admbpy.tpl.categories import is_assignable
from admbpy.tpl.check import assignments, operators
from admbpy.tpl.check.conversions import converted, retyped
from admbpy.tpl.datatypes import DOUBLE, DVARIABLE, Type
from admbpy.tpl.parse import syntax
from admbpy.tpl.source import Place, Unsupported
from admbpy.tpl.tree import Call, Expression

_SAVES_FOR_SWEEP = re.compile(r"save_\w+_position")
_BOOKKEEPING = re.compile(r"save_\w+_(position|value|string)|set_gradient_stack|ADJOINT_CODE")
_IN_SWEEP = re.compile(r"restore_\w+_(position|derivatives?)")


def has_adjoint(function: syntax.Function) -> bool:
    return any(map(_SAVES_FOR_SWEEP.fullmatch, function.mentioned))


def is_adjoint(function: syntax.Function) -> bool:
    return any(map(_IN_SWEEP.fullmatch, function.mentioned))


def is_bookkeeping(name: str) -> bool:
    return bool(_BOOKKEEPING.fullmatch(name))


def with_derivative(node: Expression) -> Expression:
    """`value(x)`, typed as a plain number and still carrying its derivative."""
    type = Type("double", node.type.rank)
    if type.rank:
        return Call(type, node.place, "reals", [node])
    return replace(node, type=type) if is_assignable(node) else retyped(node, type)


def as_variable(node: Expression) -> Expression:
    type = Type("dvariable", node.type.rank)
    return retyped(converted(node, type), type)


def derivatives_given(name: str, nodes: list[syntax.Expression]) -> list[syntax.Expression]:
    """If the call gives derivatives: the result, and then each argument with the derivative by it."""
    if name.startswith("AD_SET_DERIVATIVES"):
        return nodes
    if not (name.startswith("set_gradient_stack") and len(nodes) >= 4):
        return []

    def variable(node: syntax.Expression) -> syntax.Expression:
        match node:
            case syntax.Prefix("&", syntax.Apply(syntax.Name("value"), [inner])):
                return inner
        raise Unsupported("this way of giving a derivative by hand is not supported", node.place)

    return [
        node if position % 2 == 0 < position else variable(node) for position, node in enumerate(nodes[1:])
    ]


def with_given_derivatives(given: list[Expression], place: Place) -> Expression:
    """Each term added to the result is zero, and has the derivative that was given."""
    result, *pairs = given
    if len(pairs) % 2 or any(node.type != DVARIABLE for node in (result, *pairs[::2])):
        raise Unsupported("this way of giving a derivative by hand is not supported", place)
    total: Expression = Call(DOUBLE, place, "value", [result])
    for argument, derivative in zip(pairs[::2], pairs[1::2], strict=True):
        step = operators.binary("-", argument, Call(DOUBLE, place, "value", [argument]), place)
        total = operators.binary("+", total, operators.binary("*", derivative, step, place), place)
    return assignments.assignment("", result, total, place)
