"""The order in which a call's arguments are worked out, where more than one of them has an effect.

C++ leaves it open. GCC, with which ADMB's models are built, takes the last argument first, and ADMB's operators are
calls too. So `f(randn(rng), randn(rng))` gives its first draw to the second argument.
"""

from admbpy.tpl import tree
from admbpy.tpl.check.conversions import STREAM_KINDS
from admbpy.tpl.passes import effects
from admbpy.tpl.tree import Assignment, Call, Expression, Invoke, Operation

_OPERATORS = ("quotient", "remainder", "filled")  # calls only in Python


def last_argument_first(program: tree.Unit) -> None:
    count = 0
    for function in program.functions:
        for statement in tree.statements_in(function.body):
            for expression in statement.expressions():
                nodes = list(tree.subexpressions(expression))
                changing = {node for node in nodes if _has_effect(node)}
                for node in nodes if len(changing) > 1 else ():
                    count += _reorder(node, changing, count)


def _has_effect(node: Expression) -> bool:
    if isinstance(node, Invoke):
        return node.arguments is not None and (node.function.acts or bool(effects.written_by([node])))
    return isinstance(node, Assignment) or (isinstance(node, Call) and node.acts)


def _reorder(node: Expression, changing: set[Expression], count: int) -> int:
    """Have the first argument with an effect work out the later ones. Returns how many it keeps meanwhile."""
    arguments, movable = _arguments(node)
    positions = [k for k in movable if not changing.isdisjoint(tree.subexpressions(arguments[k]))]
    steps: list[Expression] = []
    for position in positions[:0:-1]:
        value = arguments[position]
        name = f"_argument_{count + len(steps) + 1}"
        arguments[position] = kept = tree.scratch(name, value.type, value.place)
        steps.append(Assignment(value.type, value.place, kept, "", value))
    if steps:
        first = arguments[positions[0]]
        arguments[positions[0]] = Operation(first.type, first.place, ",", [*steps, first])
    return len(steps)


def _arguments(node: Expression) -> tuple[list[Expression], list[int]]:
    """Those of what is a call in C++, and the positions of the ones that are passed as values."""
    if isinstance(node, Invoke) and node.arguments and not node.in_order:
        parameters = enumerate(node.function.parameters)
        return node.arguments, [k for k, parameter in parameters if not effects.is_handle(parameter)]
    is_call = isinstance(node, Call) and node.type.kind not in STREAM_KINDS and node.name not in _OPERATORS
    is_admbs = isinstance(node, Operation) and node.operator in "+-*/" and not _is_plain(node)
    if isinstance(node, Call | Operation) and (is_call or is_admbs):
        return node.arguments, list(range(len(node.arguments)))
    return [], []


def _is_plain(node: Expression) -> bool:
    return node.type.is_pointer or all(
        o.type.is_number and o.type.kind != "dvariable" for o in node.operands()
    )
