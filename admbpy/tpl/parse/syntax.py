"""The parser's tree: what the template says, before any name is looked up."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

from admbpy.tpl.datatypes import Type
from admbpy.tpl.source import Place


class Node:
    place: Place

    def at(self, place: Place) -> Self:
        self.place = place
        return self


class Expression(Node):
    is_bracketed = False


@dataclass(eq=False)
class TypeName(Node):
    """`name` may be qualified. `arguments` holds the template arguments of each of its parts that has any."""

    name: str
    arguments: dict[int, list["TypeArgument"]] = field(default_factory=dict)
    pointers: int = 0
    reference: bool = False
    specifiers: frozenset[str] = frozenset()  # const, static, virtual and the like
    signature: list["Variable"] | None = None  # of a pointer to a function that returns this type
    member_of: "TypeName | None" = None  # the class, if that function is a method
    is_pack: bool = False  # `...` follows it
    like: Expression | None = None  # the operand of decltype
    resolved: Type | None = None  # in code that the checker writes for itself

    @property
    def constant(self) -> bool:
        return not self.specifiers.isdisjoint(("const", "_CONST", "constexpr"))

    @property
    def static(self) -> bool:
        return "static" in self.specifiers


TypeArgument = TypeName | Expression


class TypeParameter(NamedTuple):
    name: str
    default: TypeArgument | None = None
    is_pack: bool = False


@dataclass(eq=False)
class Number(Expression):
    value: int | float
    type: str = ""  # if it is neither an int nor a double


@dataclass(eq=False)
class Text(Expression):
    value: str
    is_character: bool = False


@dataclass(eq=False)
class Name(Expression):
    """`name` may be qualified, as in `ios::app`. `arguments` are as in a TypeName."""

    name: str
    arguments: dict[int, list[TypeArgument]] = field(default_factory=dict)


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
    member: Name
    through_pointer: bool = False


@dataclass(eq=False)
class Construct(Expression):
    """A cast in any spelling, or a temporary such as `dvector(1, n)`."""

    type: TypeName
    arguments: list[Expression]
    is_cast: bool = False
    is_checked: bool = False  # dynamic_cast


@dataclass(eq=False)
class New(Expression):
    type: TypeName
    arguments: list[Expression]
    count: Expression | None = None


@dataclass(eq=False)
class SizeOf(Expression):
    operand: TypeArgument


@dataclass(eq=False)
class Lambda(Expression):
    """`captures` maps each name listed to whether it is taken by reference. The name "" stands for the rest."""

    captures: dict[str, bool]
    function: "Function"
    values: dict[str, Expression] = field(default_factory=dict)  # of captures such as `[n = k + 1]`


@dataclass(eq=False)
class Expansion(Expression):
    """`pattern...`: a copy for each argument of a pack. With an `operator`, a fold of those copies."""

    pattern: TypeArgument
    operator: str = ""
    from_left: bool = False
    start: Expression | None = None


@dataclass(eq=False)
class PackSize(Expression):
    """`sizeof...(pack)`."""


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
    parts: list[str] = field(default_factory=list)  # the names in `auto [first, second]`
    class_parameters: list[TypeParameter] = field(default_factory=list)  # of a class template's static member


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


CAUGHT = "exception in hand"  # the name of what a bare `throw;` throws again


@dataclass(eq=False)
class Try(Statement):
    """Each handler has its parameter, or None for `catch (...)`."""

    body: list[Statement]
    handlers: list[tuple[Variable | None, list[Statement]]]


@dataclass(eq=False)
class If(Statement):
    """A whole chain of `else if`, kept flat however long it is."""

    branches: list[tuple[Expression, list[Statement]]]
    otherwise: list[Statement]
    is_constant: bool = False  # `if constexpr`, which has a single branch


@dataclass(eq=False)
class Loop(Statement):
    start: list[Statement]
    condition: Expression | None
    step: Expression | None
    body: list[Statement]
    tests_first: bool = True


@dataclass(eq=False)
class ForEach(Statement):
    variable: Variable
    collection: Expression
    body: list[Statement]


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
class Goto(Statement):
    label: str


@dataclass(eq=False)
class Target(Statement):
    """`label:`."""

    label: str


@dataclass(eq=False)
class Distributed(Statement):
    """`subject ~ density(arguments)`."""

    subject: Expression
    density: Apply


@dataclass(eq=False)
class Foreign(Statement):
    """C++ that was recognised and not parsed, such as a union. Any use of `name` is refused."""

    name: str
    what: str


@dataclass(eq=False)
class Alias(Statement):
    """`typedef`, or `using name = type`."""

    name: str
    type: TypeName


@dataclass(eq=False)
class Using(Statement):
    name: Name
    is_namespace: bool


@dataclass(eq=False)
class Enumeration(Statement):
    name: str
    constants: list[tuple[Name, Expression | None]]
    is_scoped: bool


@dataclass(eq=False)
class Namespace(Statement):
    name: str
    body: list[Statement]


@dataclass(eq=False)
class Class(Statement):
    """`members` is None where it is only announced. A specialisation's name has arguments."""

    name: Name
    bases: list[TypeName]
    members: list[Statement] | None
    type_parameters: list[TypeParameter] | None = None
    stands_for: TypeName | None = None  # `template <...> using name = type`


CONSTRUCTOR, DESTRUCTOR, CONVERSION = "constructor of", "destructor of", "operator to"


@dataclass(eq=False)
class Function(Statement):
    """The last part of the name of a special member is one of the three above, which no template can spell."""

    result: TypeName
    name: Name
    parameters: list[Variable]
    body: list[Statement] | None
    heading: str = ""  # FUNCTION and the like; empty for a C++ function
    type_parameters: list[TypeParameter] = field(default_factory=list)
    class_parameters: list[TypeParameter] = field(default_factory=list)  # if defined outside a class template
    initialisers: list[Construct] = field(default_factory=list)
    is_const: bool = False
    equals: str = ""  # 0, default or delete
    mentioned: set[str] = field(default_factory=set)  # every name in its body
    comments: list[str] = field(default_factory=list)


@dataclass(eq=False)
class Template:
    sections: dict[str, Block] = field(default_factory=dict)
    functions: list[Function] = field(default_factory=list)
    initial_values: list[tuple[Name, Expression]] = field(default_factory=list)
    runtime: dict[str, list[float]] = field(default_factory=dict)
