"""The typed tree: every name resolved, every overload chosen and every C++ conversion written out."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from admbpy.tpl.datatypes import Type
from admbpy.tpl.source import Place


@dataclass(eq=False)
class Symbol:
    name: str
    python: str
    type: Type
    is_member: bool = False  # it outlives a call: a declared, global or static variable
    keyword: str = ""  # such as init_vector
    is_constant: bool = False
    is_reference: bool = False
    refusal: str = ""  # why any use of it is refused
    is_used: bool = False
    # Found by `effects`:
    is_boxed: bool = False  # held in a Cell, since something changes it through a reference
    outlives_loops: bool = False  # read outside the loops that count it


@dataclass(eq=False)
class Expression:
    type: Type
    place: Place

    def operands(self) -> list["Expression"]:
        return []


@dataclass(eq=False)
class Literal(Expression):
    value: Any


@dataclass(eq=False)
class Builtin(Expression):
    """A name of the runtime, or with `admb.` before it, of the run."""

    name: str


@dataclass(eq=False)
class Variable(Expression):
    symbol: Symbol


@dataclass(eq=False)
class Element(Expression):
    array: Expression
    indexes: list[Expression]

    def operands(self) -> list[Expression]:
        return [self.array, *self.indexes]


@dataclass(eq=False)
class Operation(Expression):
    """One of Python's operators. `if` has the operands condition, chosen, other; `,` yields its last."""

    operator: str
    arguments: list[Expression]

    def operands(self) -> list[Expression]:
        return self.arguments


@dataclass(eq=False)
class Call(Expression):
    """A call of the runtime. `changes` lists the arrays that it alters; `acts` means any other effect."""

    name: str
    arguments: list[Expression]
    target: Expression | None = None
    keywords: dict[str, Expression] = field(default_factory=dict)
    changes: list[Expression] = field(default_factory=list)
    acts: bool = False

    def operands(self) -> list[Expression]:
        return [*([self.target] if self.target else []), *self.arguments, *self.keywords.values()]


@dataclass(eq=False)
class Invoke(Expression):
    """A call of one of the template's functions, or without arguments, the function itself."""

    function: "Function"
    arguments: list[Expression] | None

    def operands(self) -> list[Expression]:
        return self.arguments or []


@dataclass(eq=False)
class Wrapped(Expression):
    inner: Expression

    def operands(self) -> list[Expression]:
        return [self.inner]


class Reference(Wrapped):
    """A handle through which the runtime can change a single value."""


class Value(Wrapped):
    """`value(x)` of a single variable or element, which ADMB returns as a reference."""


class Deferred(Wrapped):
    """An expression that the runtime evaluates only if it needs to."""


@dataclass(eq=False)
class Assignment(Expression):
    """`operator` is empty for `=`. With `yields_old` it is `i++` or `i--`."""

    target: Expression
    operator: str
    value: Expression
    yields_old: bool = False

    def operands(self) -> list[Expression]:
        return [self.value, self.target]


class Statement:
    place: Place
    note = ""

    def expressions(self) -> list[Expression]:
        return []

    def bodies(self) -> list[list["Statement"]]:
        return []


@dataclass(eq=False)
class Comment(Statement):
    text: str


@dataclass(eq=False)
class Evaluate(Statement):
    expression: Expression

    def expressions(self) -> list[Expression]:
        return [self.expression]


@dataclass(eq=False)
class Define(Statement):
    symbol: Symbol
    value: Expression
    once: bool = False  # a static local

    def expressions(self) -> list[Expression]:
        return [self.value]


@dataclass(eq=False)
class If(Statement):
    branches: list[tuple[Expression, list[Statement]]]
    otherwise: list[Statement]

    def expressions(self) -> list[Expression]:
        return [condition for condition, _ in self.branches]

    def bodies(self) -> list[list[Statement]]:
        return [*(body for _, body in self.branches), self.otherwise]


@dataclass(eq=False)
class Both(Statement):
    """An `if` on a parameter's value, whose two sides are both recorded and then merged."""

    side: Symbol
    sides: Expression
    chosen: list[Statement]
    otherwise: list[Statement]

    def expressions(self) -> list[Expression]:
        return [self.sides]

    def bodies(self) -> list[list[Statement]]:
        return [self.chosen, self.otherwise]


@dataclass(eq=False)
class Loop(Statement):
    start: list[Statement]
    condition: Expression | None
    step: list[Statement]
    body: list[Statement]
    tests_first: bool = True
    counter: Symbol | None = None  # set by `effects` where the loop is a plain count
    limits: tuple[Expression, Expression, int] | None = None

    def expressions(self) -> list[Expression]:
        return [self.condition] if self.condition else []

    def bodies(self) -> list[list[Statement]]:
        return [self.start, self.body, self.step]


@dataclass(eq=False)
class Switch(Statement):
    """Each case has its labels, with None for `default`, and runs on into the next unless it breaks."""

    subject: Expression
    cases: list[tuple[list[Expression | None], list[Statement]]]

    def expressions(self) -> list[Expression]:
        return [self.subject]

    def bodies(self) -> list[list[Statement]]:
        return [body for _, body in self.cases]


@dataclass(eq=False)
class Jump(Statement):
    keyword: str
    value: Expression | None = None

    def expressions(self) -> list[Expression]:
        return [self.value] if self.value else []


@dataclass(eq=False)
class Function:
    """A function or a section."""

    python: str
    place: Place
    result: Type
    parameters: list[Symbol] = field(default_factory=list)
    body: list[Statement] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)
    decorator: str = ""
    # Found by `effects`, and true of the functions that it calls too:
    writes: set[Symbol] = field(default_factory=set)
    acts: bool = False


@dataclass(eq=False)
class Unit:
    """Everything that one template defines."""

    functions: list[Function]
    settings: dict[str, Any]


def subexpressions(root: Expression) -> Iterator[Expression]:
    waiting = [root]
    while waiting:
        node = waiting.pop()
        yield node
        waiting += node.operands()


def statements_in(body: list[Statement]) -> Iterator[Statement]:
    waiting = body[::-1]
    while waiting:
        statement = waiting.pop()
        yield statement
        for inner in reversed(statement.bodies()):
            waiting += inner[::-1]


def expressions_in(body: list[Statement]) -> Iterator[Expression]:
    for statement in statements_in(body):
        for expression in statement.expressions():
            yield from subexpressions(expression)


def root_of(node: Expression) -> Symbol | None:
    """The variable that an element, row or slice belongs to."""
    while True:
        if isinstance(node, Element):
            node = node.array
        elif isinstance(node, Value):
            node = node.inner
        elif isinstance(node, Call) and node.target is not None:
            node = node.target
        else:
            return node.symbol if isinstance(node, Variable) else None
