"""The functions of a Python module as routines.

The subset is what a translation and the numeric library need. An expression outside it, such as a formatted
string, is left to CPython; so is a whole function that has a statement outside it, such as `try`. Three things
differ from Python: a closure takes the values that its variables have when it is made, generators and `zip`,
`map` and the like give lists, and global names are read once.
"""

import ast
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from admbpy.tpl.executor import processor as cpu
from admbpy.tpl.executor.expressions import (
    FAST,
    OPERATORS,
    Expressions,
    Surroundings,
    edges,
    indexes,
    is_plain_key,
    names_in,
)
from admbpy.tpl.executor.routine import INNER, NAMED, VALUE, Operand, Routine, Unsupported
from admbpy.tpl.runtime.language import beyond
from admbpy.tpl.runtime.program import Program

Definition = ast.FunctionDef | ast.Lambda
Key = tuple[
    str, int, int, int
]  # a function's name and first line, and the line and column at which its body ends


def lower(source: str, known: Mapping[str, Any]) -> dict[Key, Routine | None]:
    """Every function in the source, or None for one that is left to CPython. `known` is the module's namespace."""
    routines: dict[Key, Routine | None] = {}

    def visit(parent: ast.AST, around: Surroundings) -> None:
        for node in ast.iter_child_nodes(parent):
            if isinstance(node, ast.ClassDef):
                found = known.get(node.name)
                is_template = isinstance(found, type) and issubclass(found, Program)
                visit(node, replace(around, template=found if is_template else None))
            elif isinstance(node, Definition):
                first = min(part.lineno for part in [node, *getattr(node, "decorator_list", [])])
                key = getattr(node, "name", "<lambda>"), first, node.end_lineno or 0, node.end_col_offset or 0
                try:
                    routines[key] = _Function(node, around).routine()
                except (Unsupported, RecursionError):
                    routines[key] = None
                if not around.template:  # whose inner functions are only ever made by the machine
                    visit(node, replace(around, enclosing=around.enclosing | set(_bound_in(node))))
            else:
                visit(node, around)

    visit(ast.parse(source), Surroundings(known))
    return routines


def _own_nodes(parent: ast.AST) -> Iterator[ast.AST]:
    waiting = list(ast.iter_child_nodes(parent))
    while waiting:
        yield (node := waiting.pop())
        if isinstance(node, ast.comprehension):
            waiting += [node.iter, *node.ifs]
        elif not isinstance(node, Definition):
            waiting += ast.iter_child_nodes(node)


def _bound_in(function: Definition) -> list[str]:
    """Its parameters, then its other variables."""
    given = function.args
    names = [argument.arg for argument in [*given.posonlyargs, *given.args, *filter(None, [given.vararg])]]
    for node in _own_nodes(function):
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.append(node.id)
        elif isinstance(node, ast.FunctionDef):
            names.append(node.name)
    return list(dict.fromkeys(names))


class _Function(Expressions):
    def __init__(self, node: Definition, around: Surroundings, captured: tuple[str, ...] = ()) -> None:
        super().__init__(around)
        if node.args.kwonlyargs or node.args.kwarg:
            raise Unsupported
        self.variables = {name: self.register() for name in (*captured, *_bound_in(node))}
        self.loops: list[tuple[Operand, Operand]] = []  # where `continue` and `break` go
        self.statements(node.body if isinstance(node, ast.FunctionDef) else [ast.Return(node.body)])
        self.emit(cpu.RETURN, self.constant(VALUE, None))

    def closure(self, node: Definition, to: Operand | None) -> Operand:
        own, given = _bound_in(node), node.args
        captured = tuple(name for name in names_in(node) if name in self.variables and name not in own)
        if (
            given.defaults
            or given.vararg
            or getattr(node, "decorator_list", None)
            or getattr(node, "name", "") in captured
        ):
            raise Unsupported
        inner = (
            _Function(node, self.around, captured).routine(),
            len(captured) + len(given.posonlyargs + given.args),
        )
        return self.call(
            node, to, "closure", self.constant(INNER, inner), *map(self.variables.__getitem__, captured)
        )

    def comprehension(self, node: ast.ListComp | ast.GeneratorExp) -> Operand:
        result, outer = self.call(node, None, "new list"), self.variables

        def clauses(rest: list[ast.comprehension]) -> None:
            if not rest:
                self.call(node, None, "append", result, self.value(node.elt))
                return

            def turn() -> None:
                for test in rest[0].ifs:
                    self.jump_if(test, False, self.loops[-1][0])
                clauses(rest[1:])

            self._loop(rest[0].target, rest[0].iter, turn, [], own_variables=True)

        clauses(node.generators)
        self.variables = outer
        return result

    def statements(self, nodes: list[ast.stmt]) -> None:
        for node in nodes:
            used = self.used
            self._statement(node)
            self.used = used

    def _statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Pass() | ast.Expr(ast.Constant()) | ast.AnnAssign(value=None):
                pass
            case ast.Expr(given):
                self.value(given)
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(parts)) if _pair_up(targets, parts):
                for target, value in zip(
                    targets, [self.value(part, self.register()) for part in parts], strict=True
                ):
                    self._store(target, value)
            case ast.Assign([target], given) | ast.AnnAssign(target=target, value=ast.expr() as given):
                self._store(target, self.value(given, self.variable(target)))
            case ast.Assign(targets, given):
                value = self.value(given, self.register())
                for target in targets:
                    self._store(target, value)
            case ast.AugAssign(target, sign, given) if type(sign) in OPERATORS:
                self._update(node, target, type(sign), given)
            case ast.Return(given):
                self.emit(cpu.RETURN, self.value(given or ast.Constant(None)))
            case ast.If():
                self._if(node)
            case ast.While(test, body, otherwise):
                start, onward, end = self.label(), self.label(), self.label()
                self.emit(cpu.JUMP, onward)
                self._turns(start, onward, end, lambda: self.statements(body))
                self.jump_if(test, False, done := self.label())
                self.emit(cpu.JUMP, start)
                self.place(done)
                self.statements(otherwise)
                self.place(end)
            case ast.For(target, items, body, otherwise):
                self._loop(target, items, lambda: self.statements(body), otherwise)
            case ast.Continue() | ast.Break():
                self.emit(cpu.JUMP, self.loops[-1][isinstance(node, ast.Break)])
            case ast.Raise(ast.expr() as error):
                self.call(node, None, "raise", self.in_cpython(error, None))
            case ast.Assert(test):
                self.jump_if(test, True, holds := self.label())
                self.call(node, None, "raise", self.constant(NAMED, "AssertionError"))
                self.place(holds)
            case ast.FunctionDef(name):
                self.closure(node, self.variables[name])
            case _:
                raise Unsupported

    def _if(self, node: ast.If) -> None:
        end, rest, used = self.label(), list[ast.stmt]([node]), self.used
        while len(rest) == 1 and isinstance(branch := rest[0], ast.If):
            self.jump_if(branch.test, False, otherwise := self.label())
            self.used, rest = used, branch.orelse
            self.statements(branch.body)
            if rest:
                self.emit(cpu.JUMP, end)
            self.place(otherwise)
        self.statements(rest)
        self.place(end)

    def _store(self, target: ast.expr, value: Operand) -> None:
        if own := self.variable(target):
            self.move(own, value)
            return
        match target:
            case ast.Attribute(owner, name):
                self.call(target, None, "setattr", self.value(owner), self.constant(VALUE, name), value)
            case ast.Subscript(owner, ast.Slice(start, stop, None)):
                self.call(target, None, "set slice", *self.operands(edges(owner, start, stop)), value)
            case ast.Subscript(owner, key) if is_plain_key(key):
                if self._holds(target, (ast.NamedExpr, ast.Call)):
                    value = self.move(self.register(), value)
                self._put(target, value, self.operands([owner, *indexes(key)]))
            case ast.Tuple(parts) | ast.List(parts) if not any(
                isinstance(part, ast.Starred) for part in parts
            ):
                items = self.call(target, None, "unpack", value, self.constant(VALUE, len(parts)))
                for position, part in enumerate(parts):
                    place = self.constant(VALUE, position)
                    self._store(part, self.item(target, self.variable(part), [items, place]))
            case _:
                raise Unsupported

    def _put(self, node: ast.expr, value: Operand, place: list[Operand]) -> None:
        self.call(node, None, "put", value, *place, as_={2: cpu.PUT, 3: cpu.PUT_2}.get(len(place), cpu.PUT_N))

    def _update(self, node: ast.stmt, target: ast.expr, sign: type, given: ast.expr) -> None:
        def updated(old: Operand, value: Operand, to: Operand) -> Operand:
            return self.call(node, to, f"i{OPERATORS[sign]}", old, value, as_=FAST.get(sign, cpu.CALL))

        if own := self.variable(target):
            old, value = self.operands([target, given], for_a_call=True)
            updated(old, value, own)
        elif isinstance(target, ast.Attribute):
            place = [self.value(target.value), self.constant(VALUE, target.attr)]
            old = self.call(target, None, "getattr", *place, as_=cpu.ATTRIBUTE)
            self.call(target, None, "setattr", *place, updated(old, self.argument(given), old))
        elif isinstance(target, ast.Subscript) and is_plain_key(target.slice):
            place = self.operands([target.value, *indexes(target.slice)], before=given)
            old = self.item(target, None, place)
            self._put(target, updated(old, self.argument(given), old), place)
        else:
            raise Unsupported

    def _turns(self, start: Operand, onward: Operand, end: Operand, body: Callable[[], None]) -> None:
        self.place(start)
        self.loops.append((onward, end))
        body()
        self.loops.pop()
        self.place(onward)

    def _loop(
        self,
        target: ast.expr,
        items: ast.expr,
        body: Callable[[], None],
        otherwise: list[ast.stmt],
        own_variables: bool = False,
    ) -> None:
        final = None  # the variable that is left with the counter's last value, as in C++
        match items, otherwise:
            case ast.NamedExpr(ast.Name(name), count), [
                ast.Assign([final_target], ast.Call(function, [ast.Name(same)]))
            ]:
                if name == same and self.known(function) is beyond:
                    items, otherwise, final = count, [], final_target
        counter, start, onward, end = self.register(), self.label(), self.label(), self.label()
        if isinstance(items, ast.Call) and self.known(items.func) is range and not items.keywords:
            first, stop, step = [*[ast.Constant(0)][len(items.args) - 1 :], *items.args, ast.Constant(1)][:3]
            self._limit(first, counter)
            step_on, limits = cpu.COUNT, [self._limit(stop, None), self._limit(step, None)]
        else:
            step_on, limits = cpu.NEXT, [self.call(items, None, "iterate", self.value(items))]
            self.move(counter, self.constant(VALUE, 0))
        if own_variables:
            self.variables = self.variables | {name: self.register() for name in names_in(target)}
        current = self.variable(target) or self.register()

        def turn() -> None:
            self._store(target, current)
            body()

        self.emit(cpu.JUMP, onward)
        self._turns(start, onward, end, turn)
        self.emit(step_on, current, counter, *limits, start)
        if final:
            self._store(final, counter)
        self.statements(otherwise)
        self.place(end)

    def _limit(self, node: ast.expr, to: Operand | None) -> Operand:
        match node:
            case ast.Constant(int()) | ast.UnaryOp(ast.USub(), ast.Constant(int())):
                return self.value(node, to)
        return self.call(node, to, "index", self.value(node), as_=cpu.INDEX)


def _pair_up(targets: list[ast.expr], parts: list[ast.expr]) -> bool:
    return len(targets) == len(parts) and not any(isinstance(node, ast.Starred) for node in targets + parts)
