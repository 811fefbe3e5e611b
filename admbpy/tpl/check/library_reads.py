"""Reads from a file that need not exist: `in >> n; if (n == 998) ...`."""

import itertools

from admbpy.tpl import tree


def mark_optional(statements: list[tree.Statement]) -> None:
    """Tell each read of one variable which constant the very next statement tests it for.

    If the file is missing and the variable still has that value, the template has provided for it, and there is
    nothing to warn of.
    """
    code = [statement for statement in statements if not isinstance(statement, tree.Comment)]
    for statement, following in itertools.pairwise(code):
        if isinstance(statement, tree.Evaluate) and isinstance(following, tree.If):
            _mark(statement.expression, following.branches[0][0])


def _mark(call: tree.Expression, test: tree.Expression) -> None:
    if not (isinstance(call, tree.Call) and call.name == "read" and call.target):
        return
    if not (isinstance(test, tree.Operation) and test.operator in ("==", "!=")):
        return
    match call.arguments, test.arguments:
        case [tree.Reference(inner=tree.Variable() as read)], [tree.Variable() as tested, tree.Literal()]:
            if tested.symbol is read.symbol and call.target.type.spelling == "ifstream":
                call.name, call.arguments = "read_optional", [*call.arguments, test.arguments[1]]
