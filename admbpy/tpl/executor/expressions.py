"""Python's expressions as instructions."""

import abc
import ast
import builtins
import types
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from admbpy.tape import operations as op
from admbpy.tpl.executor import processor as cpu
from admbpy.tpl.executor.routine import (
    CONSTANT,
    MEMBER,
    NAMED,
    PROTOCOL,
    REGISTER,
    SOURCE,
    VALUE,
    Operand,
    Unsupported,
    Writer,
)
from admbpy.tpl.runtime.language import ieee

OPERATORS: dict[type, str] = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.Div: "truediv",
    ast.Pow: "pow",
    ast.FloorDiv: "floordiv",
    ast.Mod: "mod",
    ast.LShift: "lshift",
    ast.RShift: "rshift",
    ast.BitAnd: "and",
    ast.BitOr: "or",
    ast.BitXor: "xor",
    ast.USub: "neg",
    ast.UAdd: "pos",
    ast.Invert: "invert",
    ast.Lt: "lt",
    ast.LtE: "le",
    ast.Gt: "gt",
    ast.GtE: "ge",
    ast.Eq: "eq",
    ast.NotEq: "ne",
    ast.Is: "is",
    ast.IsNot: "is not",
}
FAST: dict[type, int] = {ast.Add: cpu.ADD, ast.Sub: cpu.SUBTRACT, ast.Mult: cpu.MULTIPLY, ast.Div: cpu.DIVIDE}
# A comparison's operation, and whether its operands change places.
_TESTS: dict[type, tuple[int, bool]] = {
    ast.Lt: (op.LESS, False),
    ast.LtE: (op.LESS_EQUAL, False),
    ast.Eq: (op.EQUAL, False),
    ast.Gt: (op.LESS, True),
    ast.GtE: (op.LESS_EQUAL, True),
    ast.NotEq: (op.NOT_EQUAL, False),
}
_UNKNOWN = object()


@dataclass(frozen=True)
class Surroundings:
    """What is known of the names that a function does not bind."""

    known: Mapping[str, Any]  # its module's
    enclosing: frozenset[str] = frozenset()  # those of the functions around it, which hide the module's
    template: type | None = None  # the class that `self` belongs to, if that is a template


class Expressions(Writer, abc.ABC):
    def __init__(self, around: Surroundings) -> None:
        super().__init__()
        self.around = around
        self.variables: dict[str, Operand] = {}

    @abc.abstractmethod
    def closure(self, node: ast.Lambda | ast.FunctionDef, to: Operand | None) -> Operand: ...

    @abc.abstractmethod
    def comprehension(self, node: ast.ListComp | ast.GeneratorExp) -> Operand: ...

    def known(self, node: ast.expr) -> Any:
        """What a global name stands for, or a name in a module or a class."""
        if (
            isinstance(node, ast.Name)
            and node.id not in self.variables
            and node.id not in self.around.enclosing
        ):
            return self.around.known.get(node.id, getattr(builtins, node.id, _UNKNOWN))
        if isinstance(node, ast.Attribute) and isinstance(
            owner := self.known(node.value), types.ModuleType | type
        ):
            return getattr(owner, node.attr, _UNKNOWN)
        return _UNKNOWN

    def own_name(self, node: ast.expr) -> str | None:
        """The `x` of `self.x` in a template."""
        match node:
            case ast.Attribute(ast.Name("self"), name) if self.around.template:
                return name
        return None

    def variable(self, node: ast.expr) -> Operand | None:
        """The cell of a local variable, or of one of the template's."""
        if isinstance(node, ast.Name):
            return self.variables.get(node.id)
        name = self.own_name(node)
        is_data = name is not None and not hasattr(getattr(self.around.template, name, None), "__get__")
        return self.member(name) if name and is_data else None

    def operands(
        self, nodes: Sequence[ast.expr], before: ast.expr | None = None, for_a_call: bool = False
    ) -> list[Operand]:
        """Their values in order. A variable is copied if what follows could change it."""
        found = []
        for position, node in enumerate(nodes):
            value = self.argument(node) if for_a_call else self.value(node)
            later = [*nodes[position + 1 :], *filter(None, [before])]
            if value.kind != CONSTANT and later and self.variable(node):
                changers = (ast.NamedExpr, ast.Call) if value.kind == MEMBER else (ast.NamedExpr,)
                if any(self._holds(other, changers) for other in later):
                    value = self.move(self.register(), value)
            found.append(value)
        return found

    def argument(self, node: ast.expr) -> Operand:
        """A value that one call will use, and nothing else."""
        used, value = self.used, self.value(node)
        is_new = value.kind == REGISTER and value.number >= used
        if is_new and isinstance(node, ast.BinOp | ast.UnaryOp | ast.Call):
            self.for_one_use(value)
        return value

    def _holds(self, root: ast.expr, kinds: tuple[type, ...]) -> bool:
        if isinstance(root, ast.Name | ast.Constant):
            return False
        return any(
            isinstance(node, kinds) and not (isinstance(node, ast.Call) and self.known(node.func) is ieee)
            for node in ast.walk(root)
        )

    def value(self, node: ast.expr, to: Operand | None = None) -> Operand:
        """`to` is written only after everything else has been read."""
        if own := self.variable(node):
            return self.move(to, own)
        match node:
            case ast.Constant(constant):
                return self.move(to, self.constant(VALUE, constant))
            case ast.UnaryOp(ast.USub(), ast.Constant(int() | float() as number)):
                return self.move(to, self.constant(VALUE, -number))
            case ast.Name(name):
                return self.move(to, self.constant(NAMED, name))
            case ast.Attribute() if self.known(node) is not _UNKNOWN:
                return self.move(to, self.constant(NAMED, ast.unparse(node)))
            case ast.Attribute(owner, name):
                return self.call(
                    node, to, "getattr", self.value(owner), self.constant(VALUE, name), as_=cpu.ATTRIBUTE
                )
            case ast.BinOp(left, sign, right) if type(sign) in OPERATORS:
                both = self.operands([left, right], for_a_call=True)
                return self.call(node, to, OPERATORS[type(sign)], *both, as_=FAST.get(type(sign), cpu.CALL))
            case ast.UnaryOp(sign, operand) if type(sign) in OPERATORS:
                return self.call(node, to, OPERATORS[type(sign)], self.argument(operand))
            case ast.Compare(left, [sign], [right]) if type(sign) in OPERATORS:
                return self.call(node, to, OPERATORS[type(sign)], *self.operands([left, right]))
            case ast.Compare(_, [ast.In() | ast.NotIn()], [ast.Tuple() | ast.List()]) | ast.UnaryOp(
                ast.Not()
            ):
                return self._choice(node, ast.Constant(True), ast.Constant(False), to)
            case ast.Compare(ops=signs) if len(signs) > 1 and all(type(sign) in _TESTS for sign in signs):
                return self._choice(node, ast.Constant(True), ast.Constant(False), to)
            case ast.IfExp(test, chosen, other):
                return self._choice(test, chosen, other, to)
            case ast.BoolOp(logic, parts):
                result, end = self.register(), self.label()
                for part in parts[:-1]:
                    self._jump_on(part, self.value(part, result), isinstance(logic, ast.Or), end)
                self.value(parts[-1], result)
                self.place(end)
                return self.move(to, result)
            case ast.NamedExpr(ast.Name(name), given):
                return self.move(to or self.register(), self.value(given, self.variables[name]))
            case ast.Subscript(owner, ast.Slice(start, stop, None)):
                return self.call(node, to, "slice", *self.operands(edges(owner, start, stop)))
            case ast.Subscript(owner, key) if not isinstance(key, ast.Slice) and is_plain_key(key):
                return self.item(node, to, self.operands([owner, *indexes(key)]))
            case ast.List(items):
                return self._display(node, "list", items, to)
            case ast.Tuple(items):
                return self._display(node, "tuple", items, to)
            case ast.ListComp() | ast.GeneratorExp():
                return self.move(to, self.comprehension(node))
            case ast.Lambda():
                return self.closure(node, to)
            case ast.Call():
                return self._call(node, to)
        return self.in_cpython(node, to)

    def item(self, node: ast.expr, to: Operand | None, place: list[Operand]) -> Operand:
        return self.call(
            node, to, "item", *place, as_={2: cpu.ITEM, 3: cpu.ITEM_2}.get(len(place), cpu.ITEM_N)
        )

    def in_cpython(self, node: ast.expr, to: Operand | None) -> Operand:
        if any(
            isinstance(part, ast.NamedExpr | ast.Yield | ast.YieldFrom | ast.Await) for part in ast.walk(node)
        ):
            raise Unsupported
        names = [name for name in names_in(node) if name in self.variables]
        source = self.constant(SOURCE, f"lambda {', '.join(names)}: ({ast.unparse(node)})")
        return self.call(node, to, source, *(self.variables[name] for name in names))

    def _choice(self, test: ast.expr, chosen: ast.expr, other: ast.expr, to: Operand | None) -> Operand:
        to, otherwise, end = to or self.register(), self.label(), self.label()
        self.jump_if(test, False, otherwise)
        self.value(chosen, to)
        self.emit(cpu.JUMP, end)
        self.place(otherwise)
        self.value(other, to)
        self.place(end)
        return to

    def _display(self, node: ast.expr, kind: str, items: list[ast.expr], to: Operand | None) -> Operand:
        if not any(isinstance(item, ast.Starred) for item in items):
            return self.call(node, to, f"new {kind}", *self.operands(items))
        result = self.call(node, None, "new list")
        for item in items:
            is_many = isinstance(item, ast.Starred)
            part = self.value(item.value if isinstance(item, ast.Starred) else item)
            self.call(node, None, "extend" if is_many else "append", result, part)
        return self.call(node, to, kind, result)

    def _call(self, node: ast.Call, to: Operand | None) -> Operand:
        function, arguments = node.func, node.args
        known = self.known(function)
        if known is ieee:  # the processor divides as C++ does
            return self.value(arguments[0], to)
        if known in (super, locals, vars) and not arguments:
            raise Unsupported
        if known is isinstance and len(classes := list(_alternatives(arguments[1]))) > 1:
            return self._is_any(node, classes, to)
        if any(keyword.arg is None for keyword in node.keywords):
            return self.in_cpython(node, to)
        names, given = _positional(known, node)
        if names:
            parts = self.operands(
                [function, ast.copy_location(ast.List(arguments), node), *given[len(arguments) :]]
            )
            return self.call(node, to, "with keywords", self.constant(VALUE, names), *parts)
        if any(isinstance(argument, ast.Starred) for argument in given):
            return self.call(
                node, to, "spread", *self.operands([function, ast.copy_location(ast.List(given), node)])
            )
        if not isinstance(function, ast.Attribute) or known is not _UNKNOWN or self.variable(function):
            return self.call(node, to, *self.operands([function, *given], for_a_call=True))
        template, parts = self.around.template, self.operands([function.value, *given], for_a_call=True)
        if template and self.own_name(function):
            return self.call(node, to, self.constant(NAMED, f"{template.__name__}.{function.attr}"), *parts)
        return self.call(node, to, "method", self.constant(VALUE, function.attr), *parts)

    def _is_any(self, node: ast.Call, classes: list[ast.expr], to: Operand | None) -> Operand:
        subject, result, end = self.value(node.args[0]), self.register(), self.label()
        for each in classes:
            self._jump_on(node, self.call(node, result, "isinstance", subject, self.value(each)), True, end)
        self.place(end)
        return self.move(to, result)

    def jump_if(self, test: ast.expr, truth: bool, label: Operand) -> None:
        match test:
            case ast.UnaryOp(ast.Not(), operand):
                self.jump_if(operand, not truth, label)
            case ast.Call(function, [operand], []) if self.known(function) is bool:
                self.jump_if(operand, truth, label)
            case ast.BoolOp(logic, parts):
                self._jump_if_any(parts, isinstance(logic, ast.Or), truth, label, self.jump_if)
            case ast.Compare(left, [ast.In() | ast.NotIn() as sign], [ast.Tuple(items) | ast.List(items)]):
                subject, *others = self.operands([left, *items])
                pairs: list[tuple[type, Operand, Operand]] = [(ast.Eq, subject, other) for other in others]
                self._jump_if_any(pairs, True, truth == isinstance(sign, ast.In), label, self._comparer(test))
            case ast.Compare(left, [ast.Is() | ast.IsNot() as sign], [right]):
                onward = self.label()
                places = (label, onward) if truth == isinstance(sign, ast.Is) else (onward, label)
                if isinstance(left, ast.Call) and self.known(left.func) is type and len(left.args) == 1:
                    subject, other = self.operands([left.args[0], right])
                    self.emit(cpu.IS_TYPE, subject, other, *places)
                    subject = self.call(left, None, self.value(left.func), subject)
                else:
                    subject, other = self.operands([left, right])
                self.emit(cpu.IS_SAME, subject, other, *places)
                self.place(onward)
            case ast.Compare(left, signs, rest) if all(type(sign) in _TESTS for sign in signs):
                sides = self.operands([left, *rest])
                pairs = [(type(sign), a, b) for sign, a, b in zip(signs, sides, sides[1:], strict=False)]
                self._jump_if_any(pairs, False, truth, label, self._comparer(test))
            case _:
                self._jump_on(test, self.value(test), truth, label)

    def _jump_if_any(
        self,
        parts: list[Any],
        deciding: bool,
        truth: bool,
        label: Operand,
        jump_if: Callable[[Any, bool, Operand], None],
    ) -> None:
        """The whole has the truth `deciding` if any part has."""
        decided = label if deciding == truth else self.label()
        for part in parts[:-1]:
            jump_if(part, deciding, decided)
        if parts:
            jump_if(parts[-1], truth, label)
        elif deciding != truth:
            self.emit(cpu.JUMP, label)
        if deciding != truth:
            self.place(decided)

    def _comparer(self, node: ast.expr) -> Callable[[Any, bool, Operand], None]:
        def jump_if(pair: tuple[type, Operand, Operand], truth: bool, label: Operand) -> None:
            (sign, a, b), onward = pair, self.label()
            code, swapped = _TESTS[sign]
            self.emit(
                cpu.TEST,
                code,
                *((b, a) if swapped else (a, b)),
                *((label, onward) if truth else (onward, label)),
            )
            self._jump_on(node, self.call(node, None, OPERATORS[sign], a, b), truth, label)
            self.place(onward)

        return jump_if

    def _jump_on(self, node: ast.expr, value: Operand, truth: bool, label: Operand) -> None:
        self.mark(node)
        self.emit(cpu.JUMP_IF, value, int(truth), label, self.constant(PROTOCOL, "bool"))


def edges(owner: ast.expr, start: ast.expr | None, stop: ast.expr | None) -> list[ast.expr]:
    return [owner, start or ast.Constant(None), stop or ast.Constant(None)]


def indexes(key: ast.expr) -> list[ast.expr]:
    return key.elts if isinstance(key, ast.Tuple) and len(key.elts) > 1 else [key]


def is_plain_key(key: ast.expr) -> bool:
    return not any(isinstance(index, ast.Slice | ast.Starred) for index in indexes(key))


def names_in(root: ast.AST) -> list[str]:
    return list(dict.fromkeys(node.id for node in ast.walk(root) if isinstance(node, ast.Name)))


def _alternatives(classes: ast.expr) -> Iterator[ast.expr]:
    match classes:
        case ast.Tuple(parts):
            yield from parts
        case ast.BinOp(left, ast.BitOr(), right):
            yield from (*_alternatives(left), *_alternatives(right))
        case _:
            yield classes


def _positional(function: Any, call: ast.Call) -> tuple[tuple[str, ...], list[ast.expr]]:
    """The arguments, and the names of the last ones unless their places say as much."""
    keywords = [keyword for keyword in call.keywords if not (function is zip and keyword.arg == "strict")]
    names, given = tuple(str(k.arg) for k in keywords), [*call.args, *(k.value for k in keywords)]
    if isinstance(function, types.FunctionType):
        parameters = function.__code__.co_varnames[: function.__code__.co_argcount]
    else:
        parameters = ("iterable", "start") if function is enumerate or function is sum else ()
    return () if parameters[len(call.args) : len(given)] == names else names, given
