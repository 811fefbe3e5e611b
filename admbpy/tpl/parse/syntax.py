"""The parser's tree: what the template says, before any name is looked up."""

from dataclasses import dataclass, field
from typing import Self

from admbpy.tpl.source import Place


class Node:
    place: Place

    def at(self, place: Place) -> Self:
        self.place = place
        return self


@dataclass(eq=False)
class TypeName(Node):
    name: str
    pointers: int = 0
    reference: bool = False
    constant: bool = False
    static: bool = False


class Expression(Node):
    pass


@dataclass(eq=False)
class Number(Expression):
    value: int | float


@dataclass(eq=False)
class Text(Expression):
    value: str
    is_character: bool = False


@dataclass(eq=False)
class Name(Expression):
    """`name` may be qualified, as in `ios::app`."""

    name: str


@dataclass(eq=False)
class Prefix(Expression):
    operator: str
    operand: Expression


@dataclass(eq=False)
class Postfix(Expression):
    operator: str
    operand: Expression


@dataclass(eq=False)
class Binary(Expression):
    """Assignments and the comma too."""

    operator: str
    left: Expression
    right: Expression


@dataclass(eq=False)
class Conditional(Expression):
    condition: Expression
    chosen: Expression
    other: Expression


@dataclass(eq=False)
class Apply(Expression):
    """A call or an index: only the target's type tells which."""

    target: Expression
    arguments: list[Expression]
    square: bool = False


@dataclass(eq=False)
class Member(Expression):
    target: Expression
    name: str


@dataclass(eq=False)
class Construct(Expression):
    """A cast in any spelling, a temporary such as `dvector(1, n)`, or `new`."""

    type: TypeName
    arguments: list[Expression]


@dataclass(eq=False)
class Braces(Expression):
    items: list[Expression]


class Statement(Node):
    note = ""  # the comment beside it


@dataclass(eq=False)
class Comment(Statement):
    text: str


@dataclass(eq=False)
class Evaluate(Statement):
    expression: Expression


@dataclass(eq=False)
class Variable(Statement):
    """One C++ variable, or one parameter of a function."""

    type: TypeName
    name: str
    arguments: list[Expression] | None = None
    value: Expression | None = None
    extents: list[Expression | None] = field(default_factory=list)
    is_member: bool = False  # declared by !!CLASS


@dataclass(eq=False)
class Declaration(Statement):
    """A line of DATA_SECTION or PARAMETER_SECTION, such as `init_vector x(1, n)`."""

    keyword: str
    name: str
    arguments: list[Expression]
    keyword_place: Place


@dataclass(eq=False)
class Block(Statement):
    body: list[Statement]


@dataclass(eq=False)
class If(Statement):
    """A whole chain of `else if`, kept flat however long it is."""

    branches: list[tuple[Expression, list[Statement]]]
    otherwise: list[Statement]


@dataclass(eq=False)
class Loop(Statement):
    start: list[Statement]
    condition: Expression | None
    step: Expression | None
    body: list[Statement]
    tests_first: bool = True


@dataclass(eq=False)
class Switch(Statement):
    subject: Expression
    body: list[Statement]


@dataclass(eq=False)
class Label(Statement):
    """`case value:`, or `default:` when there is no value."""

    value: Expression | None


@dataclass(eq=False)
class Jump(Statement):
    keyword: str
    value: Expression | None = None


@dataclass(eq=False)
class Distributed(Statement):
    """`subject ~ density(arguments)`."""

    subject: Expression
    density: Apply


@dataclass(eq=False)
class Foreign(Statement):
    """C++ that was recognised and not parsed, such as a class. Any use of `name` is refused."""

    name: str
    what: str


@dataclass(eq=False)
class Function(Statement):
    result: TypeName
    name: str
    parameters: list[Variable]
    body: list[Statement] | None
    heading: str = ""  # FUNCTION and the like; empty for a C++ function in GLOBALS_SECTION
    type_parameters: list[str] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)


@dataclass(eq=False)
class Template:
    sections: dict[str, Block] = field(default_factory=dict)
    functions: list[Function] = field(default_factory=list)
    initial_values: list[tuple[Name, Expression]] = field(default_factory=list)
    runtime: dict[str, list[float]] = field(default_factory=dict)
