"""From the name of a type to the type: qualified names, instances of class templates, and deduction."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from admbpy.tpl import tree
from admbpy.tpl.check import parameters, widths
from admbpy.tpl.check.scopes import ClassTemplate, Entity, Scope, Scopes
from admbpy.tpl.datatypes import (
    C_STRING,
    CHAR,
    INT,
    MANIPULATOR,
    MODEL,
    OUTPUT,
    STRING,
    TYPES,
    Type,
    pointer_to,
    reference_to,
    spelled,
    unreferenced,
)
from admbpy.tpl.parse import syntax
from admbpy.tpl.parse.type_names import last_part
from admbpy.tpl.source import Place, Unsupported

Argument = Type | int  # of a template
Bindings = dict[str, Argument]

_BUILT_IN = {name: spelled(type, name) for name, type in TYPES.items()}
# The library gives these structures of C, and pointers to them, as one whole number.
OPAQUE = {name: spelled(INT, name) for name in ("stat", "tm", "FILE")}
C_ARRAY = "_c_array"  # the class of a C array of anything but numbers
# These are members of many classes of the C++ library, and mean the same in all.
_MEMBER_TYPES = {
    "size_type": _BUILT_IN["size_t"],
    **dict.fromkeys(("pos_type", "off_type", "streamoff", "difference_type"), _BUILT_IN["long"]),
    **dict.fromkeys(("fmtflags", "openmode"), INT),
}


@dataclass(eq=False)
class Instantiated(Scope):
    """The scope of a class, which knows the template and the arguments that it was made from."""

    template: ClassTemplate = field(kw_only=True)
    arguments: tuple[Argument, ...] = field(kw_only=True)


class Types:
    """The checker supplies the four things that depend on later stages."""

    check: Callable[[syntax.Expression], tree.Expression]
    constant: Callable[[syntax.Expression], int]
    instantiate: Callable[[ClassTemplate, tuple[Argument, ...], Place], Scope]
    standard: Callable[[str], Entity | None]  # a name of the C++ library

    def __init__(self, scopes: Scopes) -> None:
        self.scopes = scopes

    def of(self, name: syntax.TypeName, extents: int = 0) -> Type:
        """The type of a variable; `extents` counts its square brackets."""
        type, pointers = name.resolved or self._plain(name), name.pointers
        # In the headers, a `T*` points into a block even if T is char.
        if type == CHAR and pointers + extents and (name.name == "char" or not name.place.source.is_built_in):
            type, extents, pointers = C_STRING, pointers + extents - 1, 0
        for _ in range(0 if type.spelling in OPAQUE else pointers):
            type = pointer_to(type)
        if name.signature is not None:
            owner = self.of(name.member_of) if name.member_of else MODEL  # the model's own need no object
            parts = (type, *[owner] * (owner != MODEL), *map(self.passed_as, name.signature))
            type = MANIPULATOR if parts == (OUTPUT, OUTPUT) else Type("function", parts=parts)
        if extents and type.rank == 0 and (type.is_numeric or (type.kind == "adstring" and extents == 1)):
            return spelled(Type("int" if type.is_whole else type.kind, extents), f"{type.spelling}[]")
        for _ in range(extents):
            type = self.standard_class(C_ARRAY, (type,), name.place)
        return type

    def of_parameter(self, node: syntax.Variable) -> Type:
        """A parameter's `[]` means a pointer."""
        type = self.of(node.type, len(node.extents))
        return self.decayed(type) if node.extents else type

    def passed_as(self, node: syntax.Variable) -> Type:
        """What stands for a parameter in the type of its function."""
        type, written = self.of_parameter(node), node.type
        is_changed = written.reference and not written.constant and "&&" not in written.specifiers
        return reference_to(type) if is_changed and type.is_value else type

    def decayed(self, type: Type) -> Type:
        """A C array as a pointer to its first element. One of texts, or of rows of numbers, stays as it is."""
        if type.is_c_array and type.rank == 1 and type.is_numeric:
            return pointer_to(type.indexed(1))
        own = type.definition
        if isinstance(own, Instantiated) and own.template.node.name.name == C_ARRAY:
            assert isinstance(own.arguments[0], Type)
            return pointer_to(own.arguments[0])
        return type

    def standard_class(self, name: str, arguments: tuple[Argument, ...], place: Place) -> Type:
        template = self.standard(name)
        assert isinstance(template, ClassTemplate)
        type = self.instantiate(template, arguments, place).type
        assert type is not None
        return type

    def _plain(self, name: syntax.TypeName) -> Type:
        if name.like:
            return self.check(name.like).type
        if last_part(name.name) == "function" and name.arguments:
            signature, *_ = next(iter(name.arguments.values()))
            if isinstance(signature, syntax.TypeName):
                return self.of(signature)
        found = self.named(name)
        type = found.type if isinstance(found, Scope) else found or OPAQUE.get(name.name)
        type = type or _MEMBER_TYPES.get(last_part(name.name))
        if not isinstance(type, Type):
            refused = self.scopes.find(name.name)
            if isinstance(refused, tree.Symbol) and refused.refusal:
                raise Unsupported(f"'{name.name}' cannot be used: {refused.refusal}", name.place)
            raise Unsupported(f"the type {name.name} is not supported", name.place)
        return type

    def named(self, name: syntax.Name | syntax.TypeName, parts: int | None = None) -> Type | Scope | None:
        """The type or namespace that the name, or its first `parts`, stands for."""
        parts = parts or name.name.count("::") + 1
        found = self.written(name, parts)
        given = name.arguments.get(parts - 1)
        if isinstance(found, Instantiated) and given is not None:
            found = found.template
        if isinstance(found, ClassTemplate):
            bindings = self._class_arguments(found, given, name.place)
            if found.node.stands_for is None:
                return self.instantiate(found, tuple(bindings.values()), name.place)
            with self.scopes.inside(bound(found.home, bindings, name.place)):
                return self.of(found.node.stands_for)
        return found

    def written(self, name: syntax.Name | syntax.TypeName, parts: int) -> Type | Scope | ClassTemplate | None:
        """The same, but that a class is left as it is written."""
        *prefix, last = name.name.split("::")[:parts]
        if not prefix and last in ("", "std"):
            return self.scopes.globals
        scopes = () if prefix == ["std"] else self.scopes_of(name, parts)
        found = next((scope.types[last] for scope in scopes if last in scope.types), None)
        if found is None and prefix in ([], [""], ["std"]):
            standard = _BUILT_IN.get(last) or self.standard(last)
            return standard if isinstance(standard, Type | Scope | ClassTemplate) else None
        return found

    def scopes_of(self, name: syntax.Name | syntax.TypeName, parts: int | None = None) -> Iterable[Scope]:
        """Where the last part of a name is looked for."""
        parts = parts or name.name.count("::") + 1
        if parts == 1:
            return self.scopes.frame.scope.outwards()
        outer = self.named(name, parts - 1)
        scope = outer.definition if isinstance(outer, Type) else outer
        return scope.lineage() if isinstance(scope, Scope) else ()

    def argument(self, node: syntax.TypeArgument) -> Argument:
        if not isinstance(node, syntax.TypeName):
            return self.constant(node)
        if node.name and not node.like and self.named(node) is None:
            name = syntax.Name(node.name, node.arguments).at(node.place)
            if isinstance(self.scopes.find(last_part(node.name), self.scopes_of(name)), tree.Symbol):
                return self.constant(name)
        return self.of(node)

    def _class_arguments(
        self, template: ClassTemplate, given: list[syntax.TypeArgument] | None, place: Place
    ) -> Bindings:
        parameters, name = template.node.type_parameters or [], template.node.name.name
        known = dict(zip((p.name for p in parameters), map(self.argument, given or []), strict=False))
        bindings = self.with_defaults(parameters, known, template.home)
        if given is None and bindings is None:
            raise Unsupported(f"{name} without its template arguments is not supported", place)
        if bindings is None or len(given or []) > len(parameters):
            raise Unsupported(f"{name} with {len(given or [])} template argument(s) is not supported", place)
        return bindings

    def with_defaults(
        self, parameters: list[syntax.TypeParameter], known: Bindings, home: Scope
    ) -> Bindings | None:
        """A value for every parameter, in their order, or None if one has none."""
        bindings: Bindings = {}
        for name, default, _ in parameters:
            if name in known:
                bindings[name] = known[name]
            elif default is None:
                return None
            else:
                with self.scopes.inside(bound(home, bindings, default.place)):
                    bindings[name] = self.argument(default)
        return bindings

    def deduce(
        self, pattern: syntax.TypeArgument, given: Argument, names: list[str], known: Bindings
    ) -> None:
        """Add to `known` what `given` shows of the type parameters that `pattern` holds."""
        if not isinstance(pattern, syntax.TypeName):
            return
        if pattern.signature is not None and isinstance(given, Type) and given.kind == "function":
            for parameter, part in zip(pattern.signature, given.parts[1:], strict=False):
                self.deduce(parameter.type, unreferenced(part), names, known)
            given = given.parts[0]
        for _ in range(pattern.pointers):
            if not isinstance(given, Type) or not (given.is_pointer or given.is_c_array):
                return
            given = given.parts[0] if given.is_pointer else Type(given.kind, given.rank - 1)
        if pattern.name in names:
            if isinstance(given, Type) and given.kind == "dvariable":
                given = Type(*given)  # not a prevariable or a parameter
            known.setdefault(pattern.name, given)
        elif isinstance(given, Type) and isinstance(given.definition, Scope):
            inner = pattern.arguments.get(pattern.name.count("::"), [])
            for scope in given.definition.lineage() if inner else ():
                if isinstance(scope, Instantiated) and scope.template.node.name.name == last_part(
                    pattern.name
                ):
                    for part_pattern, argument in zip(inner, scope.arguments, strict=False):
                        self.deduce(part_pattern, argument, names, known)

    def fitted(
        self,
        parameters: list[syntax.TypeParameter],
        patterns: list[syntax.TypeArgument],
        arguments: tuple[Argument, ...],
        home: Scope,
    ) -> Bindings | None:
        """The values of the parameters with which `patterns` spell `arguments`, if there are any."""
        known: Bindings = {}
        for pattern, argument in zip(patterns, arguments, strict=False):
            self.deduce(pattern, argument, [parameter.name for parameter in parameters], known)
        if len(known) < len(parameters):
            return None
        with self.scopes.inside(bound(home, known, patterns[0].place) if patterns else home):
            spelt = identity(map(self.argument, patterns))
        return known if spelt == identity(arguments[: len(patterns)]) else None


def bound(home: Scope, bindings: Bindings, place: Place) -> Scope:
    """A scope in which a template's parameters have their values."""
    if not bindings:
        return home
    scope = Scope(home)
    for name, value in bindings.items():
        if isinstance(value, Type):
            scope.types[name] = value
        else:
            scope.variables[name] = tree.Symbol(name, "", INT, literal=tree.Literal(INT, place, value))
    return scope


def identity(arguments: Iterable[Argument]) -> tuple[object, ...]:
    """Instances differ if an argument does, or if it is a different kind of number, text or stream."""
    return tuple((a, variety(a)) if isinstance(a, Type) else a for a in arguments)


def variety(type: Type) -> str:
    """What tells a type from the others that are equal to it."""
    if type.is_numeric and not (type.is_enum or parameters.is_parameter_class(type)):
        return widths.basic(type)
    return type.spelling or ("adstring" if type == STRING else "")
