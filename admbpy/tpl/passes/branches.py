"""Rewriting branches on a parameter's value, so that one recording serves on both sides of them.

A plain `if` leaves a guard in the recording, and the objective is recorded again each time a guard fails.
Where both sides only compute numbers, they are both recorded and the results merged, which needs no guard.
"""

from functools import reduce
from typing import Any

from admbpy.tpl import tree
from admbpy.tpl.categories import is_temporary
from admbpy.tpl.check.conversions import converted
from admbpy.tpl.datatypes import BOOL, VOID, Type
from admbpy.tpl.passes import effects
from admbpy.tpl.runtime.program import OBJECTIVE_SECTIONS
from admbpy.tpl.tree import (
    Assignment,
    Call,
    Expression,
    Invoke,
    Operation,
    Statement,
    Symbol,
    Variable,
    expressions_in,
    root_of,
    statements_in,
    subexpressions,
)

_MAX_DEPTH = 4


def merge_branches(program: tree.Unit) -> None:
    for function in tree.reached_from([f for f in program.functions if f.python in OBJECTIVE_SECTIONS]):
        rewriter = _Rewriter(function)
        function.body = rewriter.body(function.body, set())


class _Rewriter:
    def __init__(self, function: tree.Function) -> None:
        self.names = {s.symbol.python for s in statements_in(function.body) if isinstance(s, tree.Define)}
        self.names |= {parameter.python for parameter in function.parameters}
        self.varying: set[Symbol | None] = set()  # doubles that hold value() of something
        self.own_arrays: set[Symbol | None] = set()  # local ones that share their elements with nothing older
        for statement in statements_in(function.body):
            if (
                isinstance(statement, tree.Define)
                and statement.symbol.type.rank
                and is_temporary(statement.value)
            ):
                self.own_arrays.add(statement.symbol)
            match statement:
                case tree.Define(symbol=symbol, value=value) if symbol.type.kind == "double":
                    self.varying.update([symbol] if self.varies(value) else [])
                case tree.Evaluate(Assignment(target=target, value=value)) if target.type.kind == "double":
                    self.varying.update([root_of(target)] if self.varies(value) else [])

    def varies(self, node: Expression) -> bool:
        """Whether a value may depend on the parameters. A wrong answer either way costs only time."""
        if node.type.kind == "int":
            return False
        if node.type.kind == "dvariable" or (isinstance(node, Variable) and node.symbol in self.varying):
            return True
        return any(map(self.varies, node.operands()))

    def body(self, statements: list[Statement], reset: set[Any]) -> list[Statement]:
        """`reset` are the variables and rows, by `_spelling`, to which the function has given a value by now."""
        result: list[Statement] = []
        for statement in statements:
            overwritten = _overwritten([statement])  # before a merge rewrites it
            result += self._statement(statement, reset)
            reset = reset.union(overwritten)
        return result

    def _statement(self, statement: Statement, reset: set[Any]) -> list[Statement]:
        if isinstance(statement, tree.If) and any(map(self.varies, statement.expressions())):
            replaced = self._replaced(statement)
            if self._can_merge(statement, 0, reset.union(map(root_of, replaced))):
                # A merge reads the old value, which would seem to tie each evaluation to the one before.
                return [
                    *(_zeroed(target, statement) for target in replaced),
                    self._merged(statement, None, 1),
                ]
            if all(map(_is_pure, statement.expressions())) and all(map(_only_prints, statement.bodies())):
                statement.branches = [
                    (Call(BOOL, test.place, "peek", [self._unguarded(test)]), body)
                    for test, body in statement.branches
                ]
                return [statement]
        for nested in statement.bodies():
            nested[:] = self.body(nested, reset)
        self._choices(statement)
        return [statement]

    def _choices(self, statement: Statement) -> None:
        for expression in statement.expressions():
            for node in subexpressions(expression):
                is_choice = isinstance(node, Operation) and node.operator == "if" and _is_real(node.type)
                if (
                    is_choice
                    and isinstance(node, Operation)
                    and self.varies(node.arguments[0])
                    and _is_pure(node)
                ):
                    test, *sides = node.arguments
                    deferred = [tree.Deferred(side.type, side.place, side) for side in sides]
                    choice = Call(node.type, node.place, "choose", [self._unguarded(test), *deferred])
                    node.operator, node.arguments = ",", [choice]

    def _unguarded(self, test: Expression) -> Expression:
        """The condition as a value of 0 or 1, without Python's `and`, `or` and `not`, which would branch."""
        if isinstance(test, Operation) and test.operator in ("and", "or", "not") and self.varies(test):
            first, *rest = map(self._unguarded, test.arguments)
            if rest and not self.varies(test.arguments[0]):
                return Operation(BOOL, test.place, test.operator, [first, *rest])
            name = {"and": "both", "or": "either", "not": "negation"}[test.operator]
            return Call(
                BOOL, test.place, name, [first, *(tree.Deferred(BOOL, test.place, side) for side in rest)]
            )
        return converted(test, BOOL)

    def _can_merge(self, statement: tree.If, depth: int, reset: set[Any]) -> bool:
        if depth + len(statement.branches) > _MAX_DEPTH or not all(map(_is_pure, statement.expressions())):
            return False
        # A member that one side leaves alone may hold a value from the last evaluation, and a merge would read it.
        tested = {root_of(node) for test in statement.expressions() for node in subexpressions(test)}
        reset = reset | tested
        for inner in (inner for body in statement.bodies() for inner in body):
            match inner:
                case tree.Comment():
                    fits = True
                case tree.Define(symbol=symbol, value=value):
                    fits = symbol.type.is_number and not symbol.is_member and _is_pure(value)
                case tree.If():
                    fits = self._can_merge(inner, depth + len(statement.branches), reset)
                case tree.Evaluate(Assignment(target=target, operator=sign, value=value)):
                    was_set = root_of(target) in reset or _is_within(_spelling(target), reset)
                    is_fresh = bool(sign) or was_set or _starts_afresh(target)
                    fits = is_fresh and _is_real(target.type) and _is_pure(target) and _is_pure(value)
                case _:
                    fits = False
            if not fits:
                return False
        return True

    def _replaced(self, statement: tree.If) -> list[Expression]:
        """The variables and elements that every side sets and that nothing in it reads."""
        found = _overwritten([statement])
        if not found:
            return []
        inner = list(statements_in([statement]))
        changes = [
            s.expression
            for s in inner
            if isinstance(s, tree.Evaluate) and isinstance(s.expression, Assignment)
        ]
        written = {id(node) for change in changes if not change.operator for node in _owners(change.target)}
        read = {
            n.symbol for n in expressions_in([statement]) if isinstance(n, Variable) and id(n) not in written
        }
        own = {s.symbol for s in inner if isinstance(s, tree.Define)}
        return [
            target
            for target in found.values()
            if not any(self._may_share(root_of(target), symbol) for symbol in read)
            and not any(isinstance(node, Variable) and node.symbol in own for node in subexpressions(target))
        ]

    def _may_share(self, target: Symbol | None, read: Symbol) -> bool:
        """Whether reading one variable may show what is put in another."""
        if target is None or target is read:
            return True
        pair = target, read
        is_alike = _stored_kind(target.type) == _stored_kind(read.type)
        return is_alike and all(map(_is_reachable, pair)) and any(map(self._is_second_name, pair))

    def _is_second_name(self, symbol: Symbol) -> bool:
        if symbol.type.rank:
            return symbol.is_field or not (symbol.is_member or symbol in self.own_arrays)
        return symbol.type.is_pointer or (symbol.is_reference and symbol.is_boxed)

    def _merged(self, statement: tree.If, outer: Variable | None, depth: int) -> Statement:
        (test, chosen), *others = statement.branches
        otherwise = statement.otherwise
        if others:
            otherwise = [tree.If(others, otherwise)]
            otherwise[0].place = others[0][0].place
        if self.varies(test):
            name = "side" if depth == 1 else f"side_{depth}"
            while name in self.names:
                name += "_"
            side = Variable(VOID, test.place, Symbol(name, name, VOID))
            sides = Call(VOID, test.place, "sides", [self._unguarded(test)], outer)
            merged: Statement = tree.Both(
                side.symbol, sides, *(self._side(b, side, depth + 1) for b in (chosen, otherwise))
            )
        else:
            merged = tree.If([(test, self._side(chosen, outer, depth))], self._side(otherwise, outer, depth))
        merged.place = statement.place
        return merged

    def _side(self, body: list[Statement], side: Variable | None, depth: int) -> list[Statement]:
        for position, statement in enumerate(body):
            if isinstance(statement, tree.If):
                body[position] = self._merged(statement, side, depth)
            elif (
                side and isinstance(statement, tree.Evaluate) and isinstance(statement.expression, Assignment)
            ):
                change = statement.expression
                if change.operator in ("+", "-"):
                    change.value = Call(change.type, change.place, "only", [change.value], side)
                    continue
                if change.operator:
                    change.value = Operation(
                        change.type, change.place, change.operator, [change.target, change.value]
                    )
                change.operator = ""
                change.value = Call(change.type, change.place, "merge", [change.value, change.target], side)
        return body


def _is_real(type: Type) -> bool:
    return type.is_number and not type.is_whole


def _stored_kind(type: Type) -> str:
    return _stored_kind(type.parts[0]) if type.is_pointer else type.kind


def _is_reachable(symbol: Symbol) -> bool:
    """Whether anything but its own name could lead to it."""
    return bool(symbol.type.rank or symbol.type.is_pointer or symbol.is_member or symbol.is_boxed)


def _starts_afresh(target: Expression) -> bool:
    if not isinstance(target, Variable):
        return False
    symbol = target.symbol
    return symbol.keyword == "objective_function_value" or not (symbol.is_member or symbol.is_reference)


def _is_pure(expression: Expression) -> bool:
    """Whether it may be evaluated needlessly, or twice. The template's own functions might never return."""
    nodes = list(subexpressions(expression))
    return not effects.written_by(nodes) and not any(effects.acts(n) or isinstance(n, Invoke) for n in nodes)


def _zeroed(target: Expression, before: Statement) -> Statement:
    zero = tree.Literal(target.type, target.place, 0.0)
    return tree.placed(tree.Evaluate(Assignment(target.type, target.place, target, "", zero)), before.place)


def _owners(target: Expression) -> list[Expression]:
    return [target, *(_owners(target.array) if isinstance(target, tree.Element) else [])]


def _overwritten(body: list[Statement]) -> dict[Any, Expression]:
    found: dict[Any, Expression] = {}
    for statement in body:
        match statement:
            case tree.Evaluate(
                Assignment(target=target, operator="")
                | Call(name="assign" | "initialize", target=Expression() as target)
            ):
                found[_spelling(target)] = target
            case tree.If():
                first, *others = map(_overwritten, statement.bodies())
                found |= {
                    key: target for key, target in first.items() if all(key in other for other in others)
                }
    return found


def _spelling(node: Expression) -> Any:
    """Equal for two expressions that are written alike."""
    match node:
        case Variable(symbol=symbol, owner=owner):
            return (symbol, _spelling(owner)) if owner else symbol
        case tree.Literal(value=value):
            return value
        case tree.Element(array=array, indexes=indexes):
            return reduce(lambda whole, index: ("[]", whole, _spelling(index)), indexes, _spelling(array))
        case Operation():
            return node.operator, *map(_spelling, node.operands())
    return node


def _is_within(spelling: Any, places: set[Any]) -> bool:
    """Whether a place is one of some, or is an element of one."""
    is_element = isinstance(spelling, tuple) and spelling[0] == "[]"
    return spelling in places or (is_element and _is_within(spelling[1], places))


def _only_prints(body: list[Statement]) -> bool:
    for statement in body:
        match statement:
            case tree.Comment():
                continue
            case tree.Evaluate(Call(name="write", target=tree.Builtin(), arguments=items)) if all(
                map(_is_pure, items)
            ):
                continue
        return False
    return True
