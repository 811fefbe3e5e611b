"""Warnings about code that C++ accepts, and that seldom means what its author meant."""

from admbpy.tpl import tree
from admbpy.tpl.check.operators import COMPARISONS
from admbpy.tpl.datatypes import INT, Type
from admbpy.tpl.parse import syntax
from admbpy.tpl.source import warn

_ORDERINGS = COMPARISONS - {"==", "!="}


def in_operation(node: syntax.Binary, left: tree.Expression, right: tree.Expression) -> None:
    match node:
        case syntax.Binary("/", syntax.Number(int(top)), syntax.Number(int(bottom))) if 0 < top < bottom:
            warn(
                f"{top}/{bottom} is 0, as in ADMB, since both are whole numbers; {top}./{bottom} is not",
                node.place,
            )
        case syntax.Binary("^", _, syntax.Number(int())) if left.type == right.type == INT:
            warn("as in ADMB, ^ is exclusive or; pow() gives a power", node.place)
        case syntax.Binary(sign, syntax.Binary(inner) as first) if {
            sign,
            inner,
        } <= _ORDERINGS and not first.is_bracketed:
            warn("as in ADMB, this compares the 0 or 1 of the first comparison; && joins two", node.place)


def in_brackets(index: syntax.Expression) -> None:
    if isinstance(index, syntax.Binary) and index.operator == ",":
        warn("as in ADMB, only the last index in these square brackets counts", index.place)


def in_condition(node: syntax.Expression) -> None:
    match node:
        case syntax.Binary("=", _, syntax.Number() | syntax.Name()) if not node.is_bracketed:
            warn("as in ADMB, this = gives a value and does not compare; == compares", node.place)


def in_statement(node: syntax.Expression) -> None:
    if isinstance(node, syntax.Binary) and node.operator == "==":
        warn("as in ADMB, this == compares and changes nothing; = gives a value", node.place)


def in_objective(sections: list[tree.Function]) -> None:
    for function in tree.reached_from(sections):
        for node in tree.expressions_in(function.body):
            if isinstance(node, tree.Call) and node.name == "fabs" and node.type == Type("dvariable", 1):
                message = (
                    "so its estimates and SDs are wrong if they depend on this; admbpy uses the true one"
                )
                warn(f"ADMB 13.2 gives fabs of a dvar_vector no derivative, {message}", node.place)
                return
