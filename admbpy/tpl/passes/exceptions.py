"""Where Python's `try` is needed. A function that has one runs slowly, so only what may catch something keeps it."""

from admbpy.tpl import tree
from admbpy.tpl.datatypes import VOID
from admbpy.tpl.tree import Call, Statement, expressions_in, placed


def place_handlers(program: tree.Unit) -> None:
    """Drop each `try` that nothing inside it throws to, and destroy the objects that an exception passes."""
    catching = [function for function in program.functions if function.has_handlers]
    if not catching:
        return
    throwing = {f for f in program.functions if _throws(f.body, set())}
    while more := {f for f in program.functions if f not in throwing and _throws(f.body, throwing)}:
        throwing |= more
    for function in tree.reached_from(catching):
        _rewrite(function.body, throwing)


def _throws(body: list[Statement], throwing: set[tree.Function]) -> bool:
    for node in expressions_in(body):
        if isinstance(node, tree.Invoke) and throwing.intersection(
            [node.function, *node.function.overriders]
        ):
            return True
        if isinstance(node, Call) and (node.name in tree.THROWS or (throwing and _is_unknown_function(node))):
            return True
    return False


def _is_unknown_function(call: Call) -> bool:
    return any(operand.type.kind == "function" for operand in call.operands())


def _rewrite(body: list[Statement], throwing: set[tree.Function]) -> None:
    for position, statement in reversed(list(enumerate(body))):
        for inner in statement.bodies():
            _rewrite(inner, throwing)
        if isinstance(statement, tree.Try) and not _throws(statement.body, throwing):
            body[position : position + 1] = statement.body
        elif isinstance(statement, tree.Define) and statement.ending:
            _destroy_on_throw(body, position + 1, statement.ending, throwing)


def _destroy_on_throw(
    body: list[Statement], start: int, ending: tree.Expression, throwing: set[tree.Function]
) -> None:
    """The object lives from `start` up to the statement that destroys it, or else to the end of the body."""
    end = next((k for k in range(start, len(body)) if ending in body[k].expressions()), len(body))
    if _throws(body[start:end], throwing):
        caught = tree.scratch("_passing", VOID, ending.place)
        again = Call(VOID, ending.place, "again", [], caught, acts=True)
        handler = [tree.evaluated(ending), tree.evaluated(again)]
        body[start:end] = [placed(tree.Try(body[start:end], caught.symbol, handler), ending.place)]
