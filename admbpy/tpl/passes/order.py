"""The order in which a call's arguments are worked out, where one of them has an effect that another can see.

C++ leaves it open. GCC, with which ADMB's models are built, takes the last argument first, and ADMB's operators are
calls too. So `f(randn(rng), randn(rng))` gives its first draw to the second argument, and in
`posfun(x, 0.1, penalty) + 10 * penalty` the product is of the penalty as it was before.
"""

from admbpy.tpl import tree
from admbpy.tpl.categories import is_assignable
from admbpy.tpl.check.conversions import STREAM_KINDS
from admbpy.tpl.datatypes import DVARIABLE
from admbpy.tpl.passes import effects
from admbpy.tpl.tree import Assignment, Call, Expression, Invoke, Operation, Symbol, Variable, subexpressions

_CALLS_ONLY_IN_PYTHON = ("quotient", "remainder", "filled", "throw")

_Effects = dict[Expression, set[Symbol]]  # the nodes that have one, and what each writes


def last_argument_first(program: tree.Unit) -> None:
    count = 0
    for function in program.functions:
        for statement in tree.statements_in(function.body):
            for expression in statement.expressions():
                nodes = list(subexpressions(expression))
                found = _effects_of([node for node in nodes if node is not expression])
                for node in nodes if found else ():
                    count += _reorder(node, found, count)


def _effects_of(nodes: list[Expression]) -> _Effects:
    found: _Effects = {}
    for node in nodes:
        if isinstance(node, Assignment | Call) or (isinstance(node, Invoke) and node.arguments is not None):
            references = [operand for operand in node.operands() if isinstance(operand, tree.Reference)]
            written = effects.written_by([node, *references])
            if written or effects.acts(node):
                found[node] = written
    return found


def _reorder(node: Expression, found: _Effects, count: int) -> int:
    """Have the first argument whose turn matters work out the later ones. Returns how many it keeps meanwhile."""
    arguments, is_reference = _arguments(node)
    parts = {k: list(subexpressions(arguments[k])) for k in is_reference}
    changing = {k for k in parts if not found.keys().isdisjoint(parts[k])}
    written = {symbol for k in changing for part in parts[k] for symbol in found.get(part, ())}
    involved = [k for k in parts if k in changing or any(_may_read(part, written) for part in parts[k])]
    steps: list[Expression] = []
    for position in involved[::-1] if involved[1:] else ():
        value = arguments[position]
        # A variable that is passed by reference is read only in the call, and so after all the others.
        is_read_last = is_reference[position] and is_assignable(value) and position not in changing
        if position != involved[0] and not is_read_last:
            name = f"_argument_{count + len(steps) + 1}"
            arguments[position] = kept = tree.scratch(name, value.type, value.place)
            steps.append(Assignment(value.type, value.place, kept, "", value))
    if steps:
        first = arguments[involved[0]]
        arguments[involved[0]] = Operation(first.type, first.place, ",", [*steps, first])
    return len(steps)


def _may_read(node: Expression, symbols: set[Symbol]) -> bool:
    if isinstance(node, Invoke):
        return any(symbol.is_member for symbol in symbols)
    return isinstance(node, Variable) and node.symbol in symbols


def _arguments(node: Expression) -> tuple[list[Expression], dict[int, bool]]:
    """Those of what is a call in C++. For each that Python passes as a value, whether C++ passes a reference."""
    if isinstance(node, Invoke) and node.arguments and not node.in_order:
        parameters = enumerate(node.function.parameters)
        return node.arguments, {k: each.is_reference for k, each in parameters if not effects.is_handle(each)}
    is_call = (
        isinstance(node, Call)
        and node.type.kind not in STREAM_KINDS
        and node.name not in _CALLS_ONLY_IN_PYTHON
    )
    is_admbs = isinstance(node, Operation) and node.operator in "+-*/" and not _is_plain(node)
    if isinstance(node, Call | Operation) and (is_call or is_admbs):
        return node.arguments, {
            k: each.type == DVARIABLE or each.type.rank > 0
            for k, each in enumerate(node.arguments)
            if not isinstance(each, tree.Reference)
        }
    return [], {}


def _is_plain(node: Expression) -> bool:
    return node.type.is_pointer or all(
        o.type.is_number and o.type.kind != "dvariable" for o in node.operands()
    )
