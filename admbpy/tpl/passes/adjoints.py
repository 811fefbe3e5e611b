"""Whether a function with hand-written derivatives can have its own arithmetic differentiated instead.

It can unless it searches: the steps of a bisection, say, have other derivatives than the root that they find.
A smooth iteration that stops at a tolerance, such as Newton's, is no search: its derivatives converge as it does.
"""

from admbpy.tpl import tree
from admbpy.tpl.source import warn
from admbpy.tpl.tree import Call, Expression, Statement, expressions_in, statements_in, subexpressions

_SIZES = ("fabs", "norm", "norm2", "square")


def refuse_unsound(program: tree.Unit) -> None:
    for function in program.functions:
        if function.has_adjoint and (cause := _why_unsound(function)):
            message = f"the hand-written derivatives of {function.python} are not supported, since {cause}"
            warn(f"{message}; the run will stop if it reaches this", function.place)
            function.body = [tree.refusal(message, function.place)]


def _why_unsound(function: tree.Function) -> str:
    for symbol in sorted(function.writes, key=lambda symbol: symbol.name):
        is_outside = symbol.is_member or (
            symbol in function.parameters and (symbol.is_reference or symbol.type.rank)
        )
        if is_outside and symbol.type.kind == "double":
            return f"it leaves a plain number in {symbol.name}"
    for caller in tree.reached_from([function]):
        loops = (statement for statement in statements_in(caller.body) if isinstance(statement, tree.Loop))
        if search := next((s for loop in loops for s in statements_in([loop]) if _decides(s)), None):
            return f"the loop at line {search.place.line} depends on the numbers that it computes"
    return ""


def _decides(statement: Statement) -> bool:
    """Whether it goes one way or another by a real number, other than to stop the run or at a tolerance."""
    only_leaves = isinstance(statement, tree.Loop)
    if isinstance(statement, tree.If) and not statement.otherwise:
        if all(_stops(body) for _, body in statement.branches):
            return False
        only_leaves = all(
            isinstance(s, tree.Jump | tree.Comment) for _, body in statement.branches for s in body
        )
    nodes = [node for expression in statement.expressions() for node in subexpressions(expression)]
    return any(_compares_reals(node) and not (only_leaves and _is_tolerance(node)) for node in nodes)


def _is_tolerance(comparison: Expression) -> bool:
    return any(isinstance(side, Call) and side.name in _SIZES for side in comparison.operands())


def _compares_reals(node: Expression) -> bool:
    return node.type.kind == "bool" and any(o.type.kind in ("double", "dvariable") for o in node.operands())


def _stops(body: list[Statement]) -> bool:
    return any(
        isinstance(node, Call) and node.name in ("admb.exit", "thrown", "throw")
        for node in expressions_in(body)
    )
