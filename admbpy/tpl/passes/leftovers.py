"""A number that is declared in a loop with no value, and then set on only some of its turns.

C++ promises nothing about the other turns, but compiled code finds what the last turn left, and GMACS relies on
that. Such a variable is therefore declared once, at the start of its function. Any other starts at zero.
"""

from admbpy.tpl import tree
from admbpy.tpl.check.scopes import unused
from admbpy.tpl.tree import Define, Statement, expressions_in, statements_in


def keep_leftovers(program: tree.Unit) -> None:
    for function in program.functions:
        kept = _taken_out(function.body, in_loop=False)
        names = {
            s.symbol.python for s in statements_in(function.body if kept else []) if isinstance(s, Define)
        }
        names |= {parameter.python for parameter in function.parameters}
        for definition in kept:
            definition.symbol.python = unused(definition.symbol.python, names)
            names.add(definition.symbol.python)
        function.body[:0] = kept


def _taken_out(body: list[Statement], in_loop: bool) -> list[Define]:
    kept = [
        statement
        for position, statement in enumerate(body)
        if in_loop and isinstance(statement, Define) and statement.is_blank
        if _is_set_at_times(statement.symbol, body[position + 1 :])
    ]
    body[:] = [statement for statement in body if statement not in kept]
    for statement in body:
        for inner in statement.bodies():
            kept += _taken_out(inner, in_loop or isinstance(statement, tree.Loop))
    return kept


def _is_set_at_times(symbol: tree.Symbol, following: list[Statement]) -> bool:
    """Whether the first statement to name it is a branch, which does no more than give it a value."""
    for statement in following:
        nodes = list(expressions_in([statement]))
        if uses := {node for node in nodes if isinstance(node, tree.Variable) and node.symbol is symbol}:
            settings = {
                node.target for node in nodes if isinstance(node, tree.Assignment) and not node.operator
            }
            return isinstance(statement, tree.If | tree.Switch) and uses <= settings
    return False
