"""C++'s nested scopes, what is declared in them, and a Python name for each variable."""

import keyword
import re
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace

from admbpy.tpl import tree, v1
from admbpy.tpl.datatypes import MODEL, Type
from admbpy.tpl.parse import syntax
from admbpy.tpl.runtime.program import attribute_name
from admbpy.tpl.source import Place, TemplateError
from admbpy.tpl.tree import Symbol

# Generated code uses these inside functions, so a local variable must not hide them.
TAKEN = {
    *keyword.kwlist,
    *v1.__all__,
    *("self", "program", "admb", "abs", "float", "len", "range", "str", "ord", "chr", "bool", "_"),
    *("_place", "_going", "_thrown", "_passing"),
}


@dataclass(eq=False)
class Scope:
    """A block, a namespace or a class. A name is looked for in it, then in its `bases`, then in its `parent`."""

    parent: "Scope | None" = None
    is_block: bool = False
    type: Type | None = None  # if its name is also that of a type
    variables: dict[str, Symbol] = field(default_factory=dict)
    functions: dict[str, list["Overload"]] = field(default_factory=dict)
    types: dict[str, "Type | Scope | ClassTemplate"] = field(default_factory=dict)
    bases: list["Scope"] = field(default_factory=list)  # base classes, and `using namespace`
    # The destructors to call on leaving it.
    endings: list[tuple[Symbol | None, tree.Expression]] = field(default_factory=list)
    labels: dict[str, int] = field(default_factory=dict)  # how many of those there were at each label so far
    fill: Callable[[], None] | None = None  # a class declares its members only once they are needed

    def filled(self) -> "Scope":
        fill, self.fill = self.fill, None
        if fill:
            fill()
        return self

    def lineage(self) -> Iterator["Scope"]:
        yield self.filled()
        for base in self.bases:
            yield from base.lineage()

    def outwards(self) -> Iterator["Scope"]:
        scope: Scope | None = self
        while scope:
            if scope.is_block and not scope.bases:
                yield scope
            else:
                yield from scope.lineage()
            scope = scope.parent


@dataclass(eq=False)
class Written:
    """A definition, with the scope and the source file in which its names are looked up."""

    node: syntax.Function
    home: Scope
    file: int


@dataclass(eq=False)
class Overload:
    """One function of a name. `signature` is what a prototype, its definition and an override have in common."""

    declared: Written
    owner: Scope
    signature: Hashable
    defaults: list[syntax.Expression | None]
    defined: Written | None = None
    files: set[int] | None = None  # those that declare it, or None if all can see it
    is_method: bool = False
    is_virtual: bool = False
    expansions: dict[int, "Overload"] = field(default_factory=dict)  # by the size of its pack


@dataclass(eq=False)
class ClassTemplate:
    """A class as it is written. One that is no template has no type parameters, and a single instance."""

    node: syntax.Class
    home: Scope
    file: int
    specialisations: list[syntax.Class] = field(default_factory=list)
    outside: list[Written] = field(default_factory=list)  # members that are defined outside it
    statics: dict[str, syntax.Variable] = field(default_factory=dict)  # and its static members' definitions
    instances: dict[Hashable, Scope] = field(default_factory=dict)


Entity = Symbol | list[Overload] | Type | Scope | ClassTemplate


@dataclass
class Frame:
    """Where the code in hand stands."""

    scope: Scope
    file: int = 0  # 0 is the template, and the rest are the linked files
    section: str = ""  # empty inside a function
    function: tree.Function | None = None
    overload: Overload | None = None
    this: Symbol | None = None
    sees_every_file: bool = False  # an instance of a template may call what its user declared
    always_returns: tree.Expression | None = None  # a constructor returns its object
    can_defer: bool = False  # whether a run might finish its fit without reaching the statement in hand
    jumps: dict[str, Scope] = field(
        default_factory=dict
    )  # the scope that `break`, `continue` or a label is in
    asked_at: Place | None = None  # in the library's headers: the user's own code that led here


class Scopes:
    def __init__(self) -> None:
        self.globals = Scope()
        self.model_functions = Scope(self.globals)
        self.data = Scope(self.globals, type=MODEL, bases=[self.model_functions])
        self.parameters = Scope(self.globals, type=MODEL, bases=[self.data])
        self.globals.types |= {"model_data": self.data, "model_parameters": self.parameters}
        self.frame = Frame(self.globals)
        self.attributes: set[str] = set()

    def find(self, name: str, scopes: Iterable[Scope] | None = None) -> Entity | None:
        private = self.private(name)
        for scope in self.frame.scope.outwards() if scopes is None else scopes:
            if found := scope.variables.get(private) or scope.variables.get(name):
                return found
            if name in scope.functions or name in scope.types:
                return scope.functions.get(name) or scope.types[name]
        return None

    def private(self, name: str) -> str:
        """The key of a variable that other files cannot see."""
        return f"{name} in {self.frame.file}" if self.frame.file else name

    def visible(self) -> list[str]:
        return [
            name for scope in self.frame.scope.outwards() for name in (*scope.variables, *scope.functions)
        ]

    @contextmanager
    def entering(self, frame: Frame) -> Iterator[None]:
        outer, self.frame = self.frame, frame
        try:
            yield
        finally:
            self.frame = outer

    def inside(self, scope: Scope) -> AbstractContextManager[None]:
        return self.entering(replace(self.frame, scope=scope))

    def block(self) -> AbstractContextManager[None]:
        return self.inside(Scope(self.frame.scope, is_block=True))

    def blocks(self) -> Iterator[Scope]:
        """Those of the function in hand, innermost first."""
        scope: Scope | None = self.frame.scope
        while scope and scope.is_block:
            yield scope
            scope = scope.parent

    def attribute(self, name: str) -> str:
        """A name on `self` that nothing else has."""
        python = unused(identifier(name), self.attributes)
        self.attributes.add(python)
        return python

    def member(self, name: str, type: Type) -> Symbol:
        return Symbol(name, self.attribute(name), type, is_member=True)

    def local(self, name: str, type: Type) -> Symbol:
        """Python has one scope for a whole function, so a variable that hides another gets a new name."""
        live = {s.python for block in self.blocks() for s in block.variables.values() if not s.is_member}
        python = attribute_name(name)
        return Symbol(name, unused(python + "_" * (python in TAKEN), live), type)

    def temporary(self, name: str, type: Type) -> Symbol:
        """A local variable that the template cannot name."""
        symbol = self.local(name, type)
        self.frame.scope.variables[f"hidden {symbol.python}"] = symbol
        return symbol

    def add(self, name: str, symbol: Symbol, place: Place) -> Symbol:
        if name in self.frame.scope.variables:
            raise TemplateError(f"'{name}' is already declared", place)
        self.frame.scope.variables[name] = symbol
        return symbol


_SIGN_NAMES = {
    "()": "call",
    "[]": "at",
    "->": "arrow",
    "<<": "put",
    ">>": "get",
    "+": "plus",
    "-": "minus",
    "*": "times",
    "/": "over",
    "=": "equal",
    "<": "less",
    ">": "greater",
    "!": "not",
}
_SIGN = re.compile("|".join(map(re.escape, _SIGN_NAMES)))


def identifier(name: str) -> str:
    """A Python name for one such as `operator+=` or `vector<int>`."""
    if name.startswith("operator"):
        name = _SIGN.sub(lambda sign: f"_{_SIGN_NAMES[sign[0]]}", name)
    return attribute_name(name if name.isidentifier() else "_".join(re.findall(r"\w+", name, re.ASCII)))


def unused(name: str, taken: set[str]) -> str:
    candidate, number = name, 1
    while candidate in taken:
        number += 1
        candidate = f"{name}_{number}"
    return candidate
