"""Typed expressions as Python text.

Whatever can fail at run time is wrapped in marks, from which `emitter` builds the map back to the template.
"""

import math

from admbpy.tpl import tree
from admbpy.tpl.categories import is_assignable
from admbpy.tpl.datatypes import unreferenced
from admbpy.tpl.passes import effects
from admbpy.tpl.tree import (
    Assignment,
    Call,
    Element,
    Expression,
    Invoke,
    Literal,
    Operation,
    Symbol,
    Variable,
)

OPEN, NUMBERED, CLOSE = "\x01", "\x02", "\x03"
LOWEST, CHOICE, NOT, COMPARISON, UNARY, ATOM = 0, 1, 4, 5, 12, 13
_PRECEDENCE = {
    "or": 2,
    "and": 3,
    "|": 6,
    "^": 7,
    "&": 8,
    "<<": 9,
    ">>": 9,
    "+": 10,
    "-": 10,
    "*": 11,
    "/": 11,
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!=", "is", "is not"), COMPARISON),
}
_PYTHON_BUILTINS = {"abs", "bool", "chr", "float", "len", "ord", "str"}


def literal(value: object) -> str:
    """The only way that a template's text enters the code: as an escaped string."""
    if isinstance(value, str):
        return '"' + value.encode("unicode_escape").decode("ascii").replace('"', '\\"') + '"'
    if isinstance(value, tuple):
        return f"({', '.join(map(literal, value))}{',' * (len(value) == 1)})"
    if isinstance(value, float) and not math.isfinite(value):
        return f'float("{value}")'
    return repr(value)


class ExpressionWriter:
    def __init__(self) -> None:
        self.marked: list[Expression] = []
        self.imports: set[str] = set()
        self.uses_admb = False
        self.program = "self"  # the template's object, which a method of a class has as an argument

    def runtime(self, name: str) -> str:
        first = name.partition(".")[0]
        if first == "admb":
            self.uses_admb = True
        elif first not in _PYTHON_BUILTINS:
            self.imports.add(first)
        return name

    def mark(self, node: Expression, text: str) -> str:
        self.marked.append(node)
        return f"{OPEN}{len(self.marked) - 1}{NUMBERED}{text}{CLOSE}"

    def variable(self, symbol: Symbol) -> str:
        if symbol.is_member:
            return f"{self.program}.{symbol.python}"
        return f"{symbol.python}.value" if symbol.is_boxed else symbol.python

    def text(self, node: Expression, at_least: int = LOWEST) -> str:
        text, precedence = self._written(node)
        return text if precedence >= at_least else f"({text})"

    def listed(self, nodes: list[Expression]) -> str:
        return ", ".join([self.text(node) for node in nodes])

    def _written(self, node: Expression) -> tuple[str, int]:
        match node:
            case Variable(owner=owner) if owner:
                return f"{self.text(owner, ATOM)}.{node.symbol.python}", ATOM
            case Variable():
                return self.variable(node.symbol), ATOM
            case Literal():
                text = literal(node.value)
                return text, UNARY if text[0] == "-" else ATOM
            case Element():
                return self.mark(node, f"{self.text(node.array, ATOM)}[{self.listed(node.indexes)}]"), ATOM
            case Operation():
                return self._operation(node)
            case Call():
                return self.mark(node, self._call(node)), ATOM
            case tree.ClassName():
                return node.definition.python, ATOM
            case tree.Builtin():
                return self.runtime(node.name), ATOM
            case Invoke(kept_in=Symbol(python=name)):
                return f"({name} := {self.mark(node, self._invoke(node))})", ATOM
            case tree.Moved():
                return self._written(node.inner)
            case Invoke():
                return self.mark(node, self._invoke(node)), ATOM
            case tree.Reference():
                return self.handle(node.inner), ATOM
            case tree.Value():
                return f"{self.runtime('value')}({self.text(node.inner)})", ATOM
            case tree.Deferred():
                return f"lambda: {self.text(node.inner)}", LOWEST
        assert isinstance(node, Assignment)
        return self._inline_assignment(node)

    def _operation(self, node: Operation) -> tuple[str, int]:
        sign, operands = node.operator, node.arguments
        if sign == "[]":
            return f"[{self.listed(operands)}]", ATOM
        if sign == ",":
            return (
                self._written(operands[0]) if len(operands) == 1 else (f"({self.listed(operands)})[-1]", ATOM)
            )
        if sign == "if":
            test, chosen = self.condition(operands[0], CHOICE + 1), self.text(operands[1], CHOICE + 1)
            return f"{chosen} if {test} else {self.text(operands[2], CHOICE)}", CHOICE
        if sign == "not":
            return f"not {self.condition(operands[0], NOT)}", NOT
        if len(operands) == 1:
            return f"{sign}{self.text(operands[0], UNARY)}", UNARY
        level = _PRECEDENCE[sign]
        left = self.text(operands[0], level + (level == COMPARISON))
        if operands[0].type.kind == "dvariable" and changes_under(operands[0], operands[1]) and level > NOT:
            # ADMB's operators take references, so they see what the right side does to the left.
            return f"(_ := {self.text(operands[1])}, {left} {sign} _)[-1]", ATOM
        text = f"{left} {sign} {self.text(operands[1], level + 1)}"
        return self.mark(node, text) if operands[0].type.rank and operands[1].type.rank else text, level

    def condition(self, node: Expression, at_least: int = LOWEST) -> str:
        """Where only truth matters, `a != 0 and b != 0` need not be spelled out."""
        if isinstance(node, Operation) and node.operator in ("and", "or"):
            level = _PRECEDENCE[node.operator]
            left, right = (
                self.condition(node.arguments[0], level),
                self.condition(node.arguments[1], level + 1),
            )
            text = f"{left} {node.operator} {right}"
            return text if level >= at_least else f"({text})"
        if isinstance(node, Call) and node.name == "bool":
            return self.text(node.arguments[0], at_least)
        return self.text(node, at_least)

    def _call(self, node: Call) -> str:
        callee = (
            f"{self.text(node.target, ATOM)}.{node.name}".rstrip(".")
            if node.target
            else self.runtime(node.name)
        )
        keywords = [f"{name}={self.text(value)}" for name, value in node.keywords.items()]
        return f"{callee}({', '.join([*map(self.text, node.arguments), *keywords])})"

    def _invoke(self, node: Invoke) -> str:
        function, receiver = node.function, self.text(node.receiver, ATOM) if node.receiver else None
        callee = f"{receiver or self.program}.{function.python}"
        if node.arguments is None:
            return self._adapted(
                node, f"{self.runtime('BoundMethod')}({callee}, {self.program})" if receiver else callee
            )
        passed = [self.program] if receiver else []
        if receiver and function.owner and node.is_direct:
            callee, passed = f"{function.owner.python}.{function.python}", [receiver, *passed]
        passed += [
            self.handle(argument) if effects.is_handle(parameter) else self.text(argument)
            for parameter, argument in zip(function.parameters, node.arguments, strict=True)
        ]
        return f"{callee}({', '.join(passed)})"

    def _adapted(self, pointer: Invoke, function: str) -> str:
        """Through a pointer, it is passed a handle wherever the pointer's type has a reference."""
        names: list[str] = []
        passed = []
        for parameter, part in zip(pointer.function.parameters, pointer.type.parts[1:], strict=False):
            names.append(name := f"_{len(names) + 1}")
            gets, needs = part != unreferenced(part), effects.is_handle(parameter)
            passed.append(
                name if gets == needs else f"{name}.value" if gets else f"{self.runtime('Cell')}({name})"
            )
        adapter = f"(lambda _: lambda {', '.join(names)}: _({', '.join(passed)}))"
        return function if names == passed else f"{adapter}({function})"

    def handle(self, node: Expression) -> str:
        """Something with a `value` that can be read and set."""
        if isinstance(node, Variable) and node.symbol.is_member:
            owner = self.text(node.owner) if node.owner else self.program
            return f'{self.runtime("ref")}({owner}, "{node.symbol.python}")'
        if isinstance(node, Variable):
            return node.symbol.python
        if isinstance(node, Element):
            return self.mark(node, f"{self.runtime('ref')}({self.listed([node.array, *node.indexes])})")
        if isinstance(node, tree.Value):
            return f"{self.runtime('ValueHandle')}({self.handle(node.inner)})"
        return f"{self.runtime('Cell')}({self.text(node)})"

    def _inline_assignment(self, node: Assignment) -> tuple[str, int]:
        target, sign = node.target, node.operator
        if isinstance(target, Variable) and not (target.symbol.is_member or target.symbol.is_boxed):
            value = Operation(node.type, node.place, sign, [target, node.value]) if sign else node.value
            text = f"({target.symbol.python} := {self.text(value)})"
            return (f"({target.symbol.python}, {text})[0]", ATOM) if node.yields_old else (text, ATOM)
        if node.yields_old:
            return f"{self.runtime('advance')}({self.handle(target)}, {sign.strip('+')}1)", ATOM
        arguments = f"{self.handle(target)}, {self.text(node.value)}" + (f', "{sign}"' if sign else "")
        return f"{self.runtime('store')}({arguments})", ATOM


def changes_under(read: Expression, other: Expression) -> bool:
    """Whether evaluating `other` may change the variable or element `read`."""
    if not (is_assignable(read) and read.type.is_value) or isinstance(other, Variable | Literal):
        return False
    return tree.root_of(read) in effects.written_by(tree.subexpressions(other))
