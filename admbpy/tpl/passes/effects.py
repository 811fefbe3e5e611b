"""What each function changes, and from that which variables need a Cell and which loops are plain counts."""

from collections.abc import Iterable

from admbpy.tpl import tree
from admbpy.tpl.categories import is_assignable
from admbpy.tpl.datatypes import INT, unreferenced
from admbpy.tpl.source import Unsupported
from admbpy.tpl.tree import (
    Assignment,
    Call,
    Expression,
    Invoke,
    Literal,
    Loop,
    Operation,
    Statement,
    Symbol,
    Variable,
    expressions_in,
    root_of,
    statements_in,
    subexpressions,
)

_SHAPE_METHODS = {
    "indexmin",
    "indexmax",
    "rowmin",
    "rowmax",
    "colmin",
    "colmax",
    "size",
    "rowsize",
    "colsize",
}
_RESHAPING = ("shift", "colshift", "allocate", "deallocate")
_ACTING = (Assignment, Call, Invoke, tree.Reference)


def analyse(program: tree.Unit) -> None:
    acting: dict[tree.Function, list[Expression]] = {
        f: [node for node in expressions_in(f.body) if isinstance(node, _ACTING)] for f in program.functions
    }
    for function in program.functions:
        # Whichever of them runs is passed the same things, so each counts as calling the other.
        for overrider in function.overriders:
            acting[function].append(_forwarded(function, overrider))
            acting[overrider].append(_forwarded(overrider, function))
    _find_writes(acting)
    for node in (node for nodes in acting.values() for node in nodes):
        if isinstance(node, tree.Reference):
            _box(node.inner)
        elif (
            isinstance(node, Call)
            and node.name == "address"
            and (symbol := root_of(_inner(node.arguments[0])))
        ):
            symbol.is_aliased = True
        elif isinstance(node, Invoke) and node.arguments is None:
            _prepare_for_pointer(node)
    _box_arguments([node for nodes in acting.values() for node in nodes if isinstance(node, Invoke)])
    for function in program.functions:
        for statement in statements_in(function.body):
            if isinstance(statement, Loop):
                _recognise_count(statement)
    for function in program.functions:
        _find_outliving(function.body, frozenset())


def _forwarded(caller: tree.Function, callee: tree.Function) -> Invoke:
    arguments: list[Expression] = [Variable(p.type, caller.place, p) for p in caller.parameters]
    return Invoke(callee.result, caller.place, callee, arguments)


def _inner(node: Expression) -> Expression:
    return node.inner if isinstance(node, tree.Wrapped) else node


def _prepare_for_pointer(pointer: Invoke) -> None:
    """Nothing shows where it is called, so whatever it changes may change at any call through a pointer."""
    function = pointer.function
    for parameter, part in zip(function.parameters, pointer.type.parts[1:], strict=False):
        if parameter.is_reference and parameter.type.is_value and parameter in function.writes:
            if parameter.keyword == "prevariable" and part == unreferenced(part):
                message = "a pointer to a function that changes a prevariable is not supported"
                raise Unsupported(message, pointer.place)
            parameter.is_boxed = True
    for symbol in function.writes:
        symbol.is_aliased |= symbol.is_member


def written_by(nodes: Iterable[Expression]) -> set[Symbol]:
    targets: list[Expression] = []
    symbols: set[Symbol | None] = set()
    for node in nodes:
        if isinstance(node, Assignment):
            targets.append(node.target)
        elif isinstance(node, Call):
            targets += node.changes
        elif isinstance(node, tree.Reference):
            targets.append(node.inner)
        elif isinstance(node, Invoke):
            callee = node.function
            symbols.update(symbol for symbol in callee.writes if symbol.is_member)
            for parameter, argument in zip(callee.parameters, node.arguments or [], strict=False):
                if parameter in callee.writes and (parameter.is_reference or not parameter.type.is_value):
                    targets.append(argument)
    symbols.update(map(root_of, targets))
    return {symbol for symbol in symbols if symbol is not None}


def acts(node: Expression) -> bool:
    return (isinstance(node, Call) and node.acts) or (isinstance(node, Invoke) and node.function.acts)


def _find_writes(acting: dict[tree.Function, list[Expression]]) -> None:
    for function, nodes in acting.items():
        function.writes = written_by(nodes)
        for statement in statements_in(function.body):
            # What is written through a second name for an array is written to the first.
            if (
                isinstance(statement, tree.Define)
                and statement.symbol.type.rank
                and statement.symbol in function.writes
            ):
                function.writes.update(filter(None, [root_of(statement.value)]))
        function.acts = any(map(acts, nodes))
    calls = {
        function: [node for node in nodes if isinstance(node, Invoke)] for function, nodes in acting.items()
    }
    is_settled = False
    while not is_settled:
        is_settled = True
        for function, nodes_called in calls.items():
            before = len(function.writes), function.acts
            function.writes |= written_by(nodes_called)
            function.acts |= any(map(acts, nodes_called))
            is_settled &= before == (len(function.writes), function.acts)


def _box(node: Expression) -> None:
    node = _inner(node)
    if isinstance(node, Variable) and not node.symbol.is_member:
        node.symbol.is_boxed = True


def is_handle(parameter: Symbol) -> bool:
    """Whether callers pass a handle on their variable and not its value."""
    return parameter.is_reference and parameter.is_boxed


def _box_arguments(calls: list[Invoke]) -> None:
    pairs = [
        (call, parameter, argument)
        for call in calls
        for parameter, argument in zip(call.function.parameters, call.arguments or [], strict=False)
        if parameter.is_reference and parameter.type.is_value
    ]
    for call, parameter, argument in pairs:
        # Even a const reference sees what the call does to the variable by any other way.
        sees_change = is_assignable(argument) and root_of(argument) in written_by([call])
        parameter.is_boxed |= parameter in call.function.writes or sees_change
    is_settled = False
    while not is_settled:
        is_settled = True
        for _, parameter, argument in pairs:
            argument = _inner(argument)
            if parameter.is_boxed and isinstance(argument, Variable) and not argument.symbol.is_member:
                is_settled &= argument.symbol.is_boxed
                _box(argument)


def _started(loop: Loop) -> tuple[Symbol, Expression] | None:
    match loop.start[-1:]:
        case [tree.Define(symbol=symbol, value=value)]:
            return symbol, value
        case [
            tree.Evaluate(
                expression=Assignment(target=Variable(symbol=symbol, owner=None), operator="", value=value)
            )
        ]:
            return symbol, value
    return None


def _recognise_count(loop: Loop) -> None:
    """`for (i = a; i <= b; i++)` is a `range` if nothing inside it changes `i` or `b`."""
    started = _started(loop)
    match loop.condition, loop.step:
        case (
            Operation(operator="<" | "<=" | ">" | ">=" as test, arguments=[Variable(symbol=tested), last]),
            [
                tree.Evaluate(
                    Assignment(target=Variable(symbol=counter), operator=sign, value=Literal(value=size))
                )
            ],
        ) if (
            started
            and started[0] is counter is tested
            and counter.type == last.type == INT
            and sign in ("+", "-")
        ):
            stride = size if sign == "+" else -size
        case _:
            return
    inside = list(expressions_in(loop.body))
    written = written_by(inside)
    if (
        counter in written
        or counter.is_boxed
        or counter.is_aliased
        or stride == 0
        or (stride > 0) != (test[0] == "<")
    ):
        return
    reshapes = any(isinstance(node, Call) and node.name.startswith(_RESHAPING) for node in inside)
    waiting = [last]
    while waiting:
        node = waiting.pop()
        if isinstance(node, Assignment | Invoke) or acts(node) or getattr(node, "changes", None):
            return
        if isinstance(node, Variable) and (
            node.symbol in written or node.symbol is counter or node.symbol.is_boxed or node.symbol.is_aliased
        ):
            return
        if isinstance(node, tree.Element) and node.array.type.is_pointer and not node.type.definition:
            return
        is_shape = (
            isinstance(node, Call) and node.name in _SHAPE_METHODS and isinstance(node.target, Variable)
        )
        waiting += [] if is_shape and not reshapes else node.operands()
    if "=" in test:
        last = _plus(last, 1 if stride > 0 else -1)
    assert started is not None
    loop.counter, loop.limits = counter, (started[1], last, stride)


def _plus(node: Expression, amount: int) -> Expression:
    if isinstance(node, Literal):
        return Literal(INT, node.place, node.value + amount)
    match node:
        case Operation(operator="+" | "-" as sign, arguments=[rest, Literal(value=int(own))]):
            node, amount = rest, amount + (own if sign == "+" else -own)
    offset = Literal(INT, node.place, abs(amount))
    return Operation(INT, node.place, "+" if amount > 0 else "-", [node, offset]) if amount else node


def _find_outliving(body: list[Statement], counting: frozenset[Symbol]) -> None:
    """Python leaves a counter at its last value and C++ one beyond, which matters only if it is read there."""
    for statement in body:
        if isinstance(statement, Loop) and statement.counter and statement.limits:
            _find_outliving(statement.start[:-1], counting)
            _mark_reads(statement.limits[:2], counting)
            _find_outliving(statement.body, counting | {statement.counter})
            continue
        started = _started(statement) if isinstance(statement, Loop) else None
        inner = counting
        if started is not None:
            _mark_reads([started[1]], counting)
            is_recounted = any(getattr(s, "counter", None) is started[0] for s in statements_in([statement]))
            inner = counting if is_recounted or started[0].is_member else counting | {started[0]}
        _mark_reads(statement.expressions(), inner)
        for nested in statement.bodies():
            _find_outliving(nested, inner)


def _mark_reads(expressions: Iterable[Expression], counting: frozenset[Symbol]) -> None:
    for expression in expressions:
        is_overwrite = isinstance(expression, Assignment) and not expression.operator
        for node in subexpressions(expression):
            if isinstance(node, Variable) and node.symbol not in counting:
                node.symbol.outlives_loops |= not (
                    is_overwrite and node is getattr(expression, "target", None)
                )
