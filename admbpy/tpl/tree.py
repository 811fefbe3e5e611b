"""The typed tree: every name resolved, every overload chosen and every C++ conversion written out."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any

from admbpy.tpl.datatypes import STRING, VOID, Type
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
    is_field: bool = False  # a member of an object
    is_mutable: bool = False  # a field that may change even if its object is const
    holds_own_object: bool = False  # a local variable that is no second name for another
    is_indirect: bool = False  # a reference that is kept as a pointer
    literal: "Literal | None" = None  # what stands in for a name that is no variable, such as an enum's
    constant: int | None = None  # the value of a const int
    extent: "Expression | None" = None  # of an array of characters
    identity: "tuple[Symbol, Symbol] | None" = None  # the arguments that tell which parameter it is
    refusal: str = ""  # why any use of it is refused
    is_used: bool = False
    # Found by `effects`:
    is_boxed: bool = False  # held in a Cell, since something changes it through a reference
    is_aliased: bool = False  # it may change through a pointer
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
class ClassName(Expression):
    definition: "Class"


@dataclass(eq=False)
class Variable(Expression):
    symbol: Symbol
    owner: Expression | None = None  # the object of which it is a field

    def operands(self) -> list[Expression]:
        return [self.owner] if self.owner else []


@dataclass(eq=False)
class Element(Expression):
    """Of an array, or of what a pointer points to."""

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
    """A call of the runtime. `changes` lists the arrays that it alters; `acts` means any other effect.

    With no name, it calls the target itself.
    """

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
    receiver: Expression | None = None  # the object of a method
    is_direct: bool = False  # this very method, even if the object's class overrides it
    in_order: bool = False  # its arguments are worked out from the left, as those in braces are
    kept_in: Symbol | None = None  # where its result waits to be destroyed, if that is a temporary object

    def operands(self) -> list[Expression]:
        return [*([self.receiver] if self.receiver else []), *(self.arguments or [])]


@dataclass(eq=False)
class Overloaded(Expression):
    """A name of several functions, until the type that it is converted to picks one."""

    pick: Callable[[Type], Expression | None]


@dataclass(eq=False)
class Wrapped(Expression):
    inner: Expression

    def operands(self) -> list[Expression]:
        return [self.inner]


class Reference(Wrapped):
    """A handle through which the runtime can change a single value."""


class Value(Wrapped):
    """`value(x)` of a single variable or element, which ADMB returns as a reference."""


class Moved(Wrapped):
    """`std::move` of an object."""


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
    is_blank: bool = False  # a plain number that is declared with no value
    ending: Expression | None = None  # the call of its destructor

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
class Goto(Statement):
    label: str


@dataclass(eq=False)
class Target(Statement):
    label: str


@dataclass(eq=False)
class Try(Statement):
    """The handler runs for anything that the template throws, and throws again what it does not want."""

    body: list[Statement]
    exception: Symbol
    handler: list[Statement]

    def bodies(self) -> list[list[Statement]]:
        return [self.body, self.handler]


THROWS = ("throw", "again")  # the calls that raise what a handler can catch


@dataclass(eq=False)
class Function:
    """A function, a method or a section."""

    python: str
    place: Place
    result: Type
    parameters: list[Symbol] = field(default_factory=list)
    body: list[Statement] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)
    decorator: str = ""
    owner: "Class | None" = None
    returns_reference: bool = False  # to a single value, it then returns a pointer
    slot: Hashable = None  # the same for a virtual method and all that override it
    overriders: list["Function"] = field(default_factory=list)
    is_special: bool = False  # a constructor or a destructor
    has_labels: bool = False  # for a goto
    has_handlers: bool = False  # of exceptions
    has_adjoint: bool = False  # its forward code is differentiated in place of its hand-written derivatives
    # Found by `effects`, and true of the functions that it calls too:
    writes: set[Symbol] = field(default_factory=set)
    acts: bool = False


@dataclass(eq=False)
class Class:
    python: str
    bases: list["Class"] = field(default_factory=list)
    fields: list[Symbol] = field(default_factory=list)

    def lineage(self) -> list["Class"]:
        return [self, *(ancestor for base in self.bases for ancestor in base.lineage())]


@dataclass(eq=False)
class Unit:
    """Everything that one template defines."""

    functions: list[Function]
    settings: dict[str, Any]
    classes: list[Class]  # each after its bases


def placed(statement: Statement, place: Place, note: str = "") -> Statement:
    statement.place, statement.note = place, note
    return statement


def scratch(name: str, type: Type, place: Place) -> Variable:
    """A local variable of the translator's own. Its name starts with `_`, and `check.scopes` keeps it free."""
    return Variable(type, place, Symbol("", name, type))


def evaluated(node: Expression) -> Statement:
    return placed(Evaluate(node), node.place)


def refusal(message: str, place: Place) -> Statement:
    """A statement that stops the run."""
    return evaluated(Call(VOID, place, "unsupported", [Literal(STRING, place, message)], acts=True))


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


def reached_from(functions: list[Function]) -> list[Function]:
    """Those functions, and all that they may call."""
    reached = list(functions)
    for caller in reached:
        for node in expressions_in(caller.body):
            if isinstance(node, Invoke):
                reached += [f for f in (node.function, *node.function.overriders) if f not in reached]
    return reached


def root_of(node: Expression) -> Symbol | None:
    """The variable that an element, row or slice belongs to."""
    while True:
        if isinstance(node, Element):
            node = node.array
        elif isinstance(node, Value | Moved):
            node = node.inner
        elif isinstance(node, Call) and node.target is not None:
            node = node.target
        elif isinstance(node, Operation) and node.operator == "," and node.arguments:
            node = node.arguments[-1]
        else:
            return node.symbol if isinstance(node, Variable) else None
