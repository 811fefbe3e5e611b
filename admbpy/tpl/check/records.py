"""One class of the template's: how its objects are made, copied, converted and destroyed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from admbpy.tpl import tree
from admbpy.tpl.check import pointers, supplied
from admbpy.tpl.check.conversions import (
    USER_CONVERSION,
    Convertible,
    all_described,
    converted,
    copied,
    cost,
    described,
)
from admbpy.tpl.check.functions import Functions
from admbpy.tpl.check.overloads import Match
from admbpy.tpl.check.scopes import Frame, Overload, Scope, Written
from admbpy.tpl.check.types import Instantiated, bound
from admbpy.tpl.datatypes import INT, LIST, STRING, VOID, Type
from admbpy.tpl.parse import syntax
from admbpy.tpl.parse.syntax import CONSTRUCTOR, CONVERSION, DESTRUCTOR
from admbpy.tpl.parse.type_names import last_part
from admbpy.tpl.source import Place, TemplateError, Unsupported
from admbpy.tpl.tree import Call, Expression, Literal, Operation, Symbol

ASSIGNMENT = "operator="


class Field(NamedTuple):
    symbol: Symbol
    node: syntax.Variable


@dataclass(eq=False)
class Record(Instantiated, Convertible):
    """A class, or one instance of a class template."""

    name: str = field(kw_only=True)
    calls: Functions = field(kw_only=True)
    emitted: tree.Class = field(kw_only=True)
    first_value: Callable[[syntax.Variable, Type, Expression], Expression] = field(kw_only=True)
    fields: list[Field] = field(default_factory=list)
    refusal: Unsupported | None = None
    is_built: bool = False  # whether any object is of just this class
    is_converting: bool = False  # C++ applies only one conversion of the user's at a time

    @property
    def own_type(self) -> Type:
        return Type("object", definition=self)

    def base_records(self) -> list["Record"]:
        return [base for base in self.filled().bases if isinstance(base, Record)]

    def own(self, name: str) -> list[Overload]:
        return self.filled().functions.get(name, [])

    def inherited(self, name: str) -> list[Overload]:
        return [overload for scope in self.lineage() for overload in scope.functions.get(name, ())]

    def depth_of(self, base: Type) -> int | None:
        return next((n for n, scope in enumerate(self.lineage()) if scope.type == base), None)

    def cost_from(self, given: Type) -> int | None:
        if given == LIST:
            return 0 if self.template.node.name.name == "initializer_list" else USER_CONVERSION
        if self.is_converting:
            return None
        implicit = [o for o in self.own(CONSTRUCTOR) if not _is_explicit(o)]
        self.is_converting = True
        try:
            match = self.calls.best(implicit, [Literal(given, self.template.node.place, None)])
        finally:
            self.is_converting = False
        return USER_CONVERSION + match.distance if match else None

    def _conversions(self, wanted: Type | None) -> list[tuple[int, Overload]]:
        found = []
        for overload in self.inherited(CONVERSION):
            with self.calls.scopes.inside(overload.declared.home):
                result = self.calls.types.of(overload.declared.node.result)
            if wanted is None or wanted == result:
                found.append((0, overload))
            elif (
                not (result.definition or _is_explicit(overload))
                and (steps := cost(result, wanted)) is not None
            ):
                found.append((steps, overload))
        return sorted(found, key=lambda pair: pair[0])

    def _calls_like(self, wanted: Type | None) -> bool:
        return wanted is not None and wanted.kind == "function" and len(self.own("operator()")) == 1

    def cost_to(self, wanted: Type) -> int | None:
        costs = (steps for steps, overload in self._conversions(wanted) if not _is_explicit(overload))
        steps = next(costs, 0 if self._calls_like(wanted) else None)
        return None if steps is None else USER_CONVERSION + steps

    def converted(self, node: Expression, wanted: Type | None) -> Expression | None:
        if self._calls_like(wanted):
            return self.calls.as_value(self.own("operator()"), node.place, copied(node, node.type))
        found = self._conversions(wanted)
        return self.calls.invoke(Match(found[0][1], {}), [], node.place, node) if found else None

    def constructed(self, arguments: list[Expression], place: Place) -> Expression:
        self.is_built = True
        blank = Call(self.own_type, place, "", [], tree.ClassName(VOID, place, self.emitted))
        return self.initialised(blank, arguments, place)

    def initialised(self, target: Expression, arguments: list[Expression], place: Place) -> Expression:
        """The call of a constructor on an object, or on the part of one that is of this class."""
        self.filled()
        if self.refusal:
            cause = place if self.is_standard else self.refusal.place
            raise Unsupported(f"{self.name} cannot be used: {self.refusal.message}", cause)
        match arguments:
            case [Operation() as listed] if listed.type == LIST:
                constructors, arguments, is_listed = *self._for_list(listed), True
            case _:
                constructors, is_listed = self.own(CONSTRUCTOR), False
        match = self.calls.best(constructors, arguments)
        if match is None:
            given = all_described(arguments)
            if self.is_standard:
                raise Unsupported(f"making {described(self.own_type)} from {given} is not supported", place)
            raise TemplateError(f"{self.name} has no constructor that takes {given}", place)
        call = self.calls.invoke(match, arguments, place, target)
        assert isinstance(call, tree.Invoke)
        call.type, call.in_order = self.own_type, is_listed
        return call

    def _for_list(self, listed: Operation) -> tuple[list[Overload], list[Expression]]:
        """The constructors that a list in braces may mean, and the arguments that it gives them."""
        if self.is_standard and self.template.node.name.name == "array":
            listed = _without_outer_braces(listed)
        takes_list = [overload for overload in self.own(CONSTRUCTOR) if _takes_list(overload)]
        if takes_list and listed.arguments and self._can_list(listed, takes_list[0]):
            return takes_list, [listed]
        arguments = self._unlisted(listed)
        if aggregate := self._aggregate(len(arguments)):
            return aggregate, list(map(self._for_field, self.fields, arguments))
        return self.own(CONSTRUCTOR), arguments

    def _can_list(self, listed: Operation, constructor: Overload) -> bool:
        """In `vector<string>{3, "a"}`, the items cannot all be elements, and so are a constructor's arguments."""
        with self.calls.scopes.inside(constructor.declared.home):
            own = record_of(self.calls.types.of(constructor.declared.node.parameters[0].type))
        element = own.arguments[0] if own else None
        return not isinstance(element, Type) or all(
            (item.type == INT and element.is_pointer) or cost(item.type, element) is not None
            for item in listed.arguments
        )

    def _for_field(self, own: Field, item: Expression) -> Expression:
        if not own.node.extents or own.symbol.type == STRING:
            return item
        if item.type != LIST:
            raise Unsupported(
                "leaving out the braces around the values of an array is not supported", item.place
            )
        with self.calls.scopes.inside(self):
            return self.first_value(own.node, own.symbol.type, item)

    def _unlisted(self, listed: Operation) -> list[Expression]:
        if self.template.node.name.name != "initializer_list" or not isinstance(self.arguments[0], Type):
            return listed.arguments
        items = [copied(item, self.arguments[0]) for item in listed.arguments]
        first = pointers.block_of(items, self.arguments[0], listed.place)
        return [first, Literal(INT, listed.place, len(listed.arguments))]

    def _aggregate(self, count: int) -> list[Overload]:
        """A class with no constructor of its own takes its first fields from a list."""
        if not 0 < count <= len(self.fields) or any(
            not o.declared.node.equals for o in self.own(CONSTRUCTOR)
        ):
            return []
        name = f"{count} fields of"
        if name not in self.functions:
            listed = [
                (symbol.name, symbol.type.parts[0] if symbol.is_indirect else symbol.type)
                for symbol, _ in self.fields[:count]
            ]
            self.functions[name] = [
                self.as_member(supplied.field_constructor(listed, self.template.node.place), self)
            ]
        return self.functions[name]

    def as_member(self, node: syntax.Function, home: Scope) -> Overload:
        written = Written(node, home, self.template.file)
        return Overload(written, self, (), [p.value for p in node.parameters], written, is_method=True)

    def assigned(self, target: Expression, value: Expression, place: Place) -> Expression:
        match = self.calls.best(self.own(ASSIGNMENT), [value])
        if match is None:
            return self.assigned(target, converted(value, self.own_type), place)
        return self.calls.invoke(match, [value], place, target)

    def destructor(self) -> Overload:
        return self.own(DESTRUCTOR)[0]

    @property
    def is_standard(self) -> bool:
        return self.template.node.place.source.is_built_in

    def needs_destroying(self, around: tuple["Record", ...] = ()) -> bool:
        """Whether its destructor, or that of any part of it, has code to run."""
        if self in around or not self.own(DESTRUCTOR) or self.template.node.name.name == supplied.CLOSURE:
            return False
        written = self.definition_of(self.destructor())
        types = [symbol.type for symbol, node in self.fields if not node.type.reference]
        if written and self.is_standard and "_destroy" in written.node.mentioned:  # it only ends its elements
            types += [argument for argument in self.arguments if isinstance(argument, Type)]
        elif written and not all(isinstance(s, syntax.Comment) for s in written.node.body or []):
            return True
        parts = [*self.base_records(), *filter(None, map(record_of, types))]
        return any(part.needs_destroying((*around, self)) for part in parts)

    def destroyed(self, target: Expression, is_direct: bool = True) -> Expression:
        return self.calls.invoke(Match(self.destructor(), {}), [], target.place, target, is_direct)

    def definition_of(self, overload: Overload) -> Written | None:
        """A member that is defined outside the class may give the template's parameters other names."""
        name = last_part(overload.declared.node.name.name)
        outside = sorted(self.template.outside, key=lambda written: len(written.node.class_parameters))
        for written in () if overload.defined else outside:
            node = written.node
            if last_part(node.name.name) != name:
                continue
            patterns = node.name.arguments.get(node.name.name.count("::") - 1, [])
            bindings = self.calls.types.fitted(node.class_parameters, patterns, self.arguments, written.home)
            home = bound(self, bindings or {}, node.place)
            with self.calls.scopes.entering(Frame(home, written.file)):
                if bindings is not None and self.calls.signature(node) == overload.signature:
                    overload.defined = Written(node, home, written.file)
                    break
        return overload.defined


def record_of(type: Type) -> Record | None:
    return type.definition if isinstance(type.definition, Record) else None


def lineage_of(type: Type) -> Iterator[Scope]:
    """Its class and that one's ancestors, if it is an object."""
    record = record_of(type)
    return record.lineage() if record else iter(())


def _is_explicit(overload: Overload) -> bool:
    return "explicit" in overload.declared.node.result.specifiers


def _without_outer_braces(listed: Operation) -> Operation:
    """In `std::array<int, 2> a{{1, 2}}`, the inner braces are those of the C array that it wraps."""
    match listed.arguments:
        case [Operation() as inner] if inner.type == LIST:
            return inner
    return listed


def _takes_list(overload: Overload) -> bool:
    return [last_part(p.type.name) for p in overload.declared.node.parameters] == ["initializer_list"]
