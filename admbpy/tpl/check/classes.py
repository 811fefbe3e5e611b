"""The template's own classes: their members, and how their objects are made, copied, converted and destroyed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeGuard

from admbpy.tpl import tree
from admbpy.tpl.check import supplied
from admbpy.tpl.check.conversions import USER_CONVERSION, Convertible, converted, copied, cost, described
from admbpy.tpl.check.functions import Functions
from admbpy.tpl.check.overloads import Match
from admbpy.tpl.check.scopes import ClassTemplate, Frame, Overload, Scope, Written, identifier
from admbpy.tpl.check.types import Argument, Instantiated, bound, identity
from admbpy.tpl.datatypes import INT, LIST, STRING, TYPES, VOID, Type, pointer_to
from admbpy.tpl.parse import syntax
from admbpy.tpl.parse.syntax import CONSTRUCTOR, CONVERSION, DESTRUCTOR
from admbpy.tpl.parse.type_names import last_part
from admbpy.tpl.source import Place, TemplateError, Unsupported
from admbpy.tpl.tree import Call, Expression, Literal, Operation, Symbol

MAX_CLASSES, MAX_ANCESTORS = 1000, 60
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
            return self.calls.as_value(self.own("operator()"), node.place, node)
        found = self._conversions(wanted)
        return self.calls.invoke(Match(found[0][1], {}), [], node.place, node) if found else None

    def constructed(self, arguments: list[Expression], place: Place) -> Expression:
        self.is_built = True
        blank = Call(self.own_type, place, "", [], tree.ClassName(VOID, place, self.emitted))
        return self.initialised(blank, arguments, place)

    def initialised(self, target: Expression, arguments: list[Expression], place: Place) -> Expression:
        """The call of a constructor on an object, or on the part of one that is of this class."""
        constructors = self.own(CONSTRUCTOR)
        if self.refusal:
            cause = place if self.is_standard else self.refusal.place
            raise Unsupported(f"{self.name} cannot be used: {self.refusal.message}", cause)
        is_listed = [argument.type for argument in arguments] == [LIST]
        if is_listed and isinstance(listed := arguments[0], Operation) and listed.type == LIST:
            if self.is_standard and self.template.node.name.name == "array":
                listed = _without_outer_braces(listed)
                arguments = [listed]
            takes_list = [o for o in constructors if _takes_list(o)]
            if takes_list and listed.arguments and self._can_list(listed, takes_list[0]):
                constructors = takes_list
            else:
                arguments = self._unlisted(listed)
                if aggregate := self._aggregate(len(arguments)):
                    constructors, arguments = aggregate, list(map(self._for_field, self.fields, arguments))
        match = self.calls.best(constructors, arguments)
        if match is None:
            given = ", ".join(described(argument.type) for argument in arguments) or "no arguments"
            if self.is_standard:
                raise Unsupported(f"making {described(self.own_type)} from {given} is not supported", place)
            raise TemplateError(f"{self.name} has no constructor that takes {given}", place)
        call = self.calls.invoke(match, arguments, place, target)
        assert isinstance(call, tree.Invoke)
        call.type, call.in_order = self.own_type, is_listed
        return call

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
        items = Operation(
            LIST, listed.place, "[]", [copied(item, self.arguments[0]) for item in listed.arguments]
        )
        first = Call(pointer_to(self.arguments[0]), listed.place, "block", [items])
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


class Classes:
    declare_member: Callable[[Record, syntax.Statement], None]  # one that is no method
    first_value: Callable[[syntax.Variable, Type, Expression], Expression]
    data_class: Callable[[], ClassTemplate]  # `model_data`, as a base

    def __init__(self, functions: Functions) -> None:
        self.functions, self.types, self.scopes = functions, functions.types, functions.scopes
        self.records: list[Record] = []
        self.has_destructors = False  # whether any class has one with code

    def declare(self, node: syntax.Class) -> None:
        frame, name = self.scopes.frame, last_part(node.name.name)
        if node.members is None and name in (*TYPES, "model_data", "model_parameters"):
            return  # it announces one of ADMB's own
        is_qualified = name != node.name.name
        known = (
            self.types.written(node.name, node.name.name.count("::") + 1)
            if is_qualified
            else frame.scope.types.get(name)
        )
        if not isinstance(known, ClassTemplate):
            frame.scope.types[name] = ClassTemplate(node, frame.scope, frame.file)
        elif node.name.arguments and not is_qualified:
            known.specialisations.append(node)
        elif known.node.members is None:
            announced = known.node.type_parameters or []
            known.node, known.file = node, frame.file
            if any(parameter.default for parameter in announced):
                pairs = zip(node.type_parameters or [], announced, strict=False)
                node.type_parameters = [own._replace(default=old.default) for own, old in pairs]
        elif node.members is not None and _outline(node) != _outline(known.node):
            raise TemplateError(
                f"there is already a class {name}, in {known.node.place.source.path}", node.place
            )

    def instantiate(self, template: ClassTemplate, arguments: tuple[Argument, ...], place: Place) -> Record:
        key = identity(arguments)
        if key not in template.instances:
            name = template.node.name.name + (f"<{', '.join(map(str, arguments))}>" if arguments else "")
            if len(self.records) >= MAX_CLASSES:
                raise TemplateError(f"the template has more than {MAX_CLASSES:,} classes", place)
            emitted = tree.Class(identifier(name[:100]))
            record = Record(
                template=template,
                arguments=arguments,
                name=name[:200],
                calls=self.functions,
                emitted=emitted,
                first_value=self.first_value,
            )
            record.type, record.fill = record.own_type, lambda: self._fill(record)
            template.instances[key] = record
            self.records.append(record)
        found = template.instances[key]
        assert isinstance(found, Record)
        return found

    def _fill(self, record: Record) -> None:
        template = record.template
        node, home = self._chosen(record)
        if node.members is None:  # its definition may still come
            record.fill = lambda: self._fill(record)
            record.refusal = Unsupported(f"{record.name} is announced but not defined", node.place)
            return
        record.parent, record.refusal = home, None
        record.types[last_part(node.name.name)] = record
        with self.scopes.entering(Frame(record, template.file, sees_every_file=True)):
            # Of two constructors that fit equally, the first is taken, and that must be the class's own.
            for member in [*node.bases, *sorted(node.members, key=_inherits_constructors)]:
                try:
                    self._add(record, member)
                except Unsupported as error:
                    record.refusal = record.refusal or error
            self._supply_special_members(record, node.place)

    def _chosen(self, record: Record) -> tuple[syntax.Class, Scope]:
        """The specialisation that fits, or else the class as it was first written."""
        template = record.template
        for node in sorted(template.specialisations, key=lambda node: len(node.type_parameters or [])):
            fit = self.types.fitted(
                node.type_parameters or [], node.name.arguments[0], record.arguments, template.home
            )
            if fit is not None:
                return node, bound(template.home, fit, node.place)
        names = [parameter.name for parameter in template.node.type_parameters or []]
        bindings = dict(zip(names, record.arguments, strict=True))
        return template.node, bound(template.home, bindings, template.node.place)

    def _add(self, record: Record, member: syntax.Node) -> None:
        if isinstance(member, syntax.TypeName):
            self._add_base(record, member)
        elif isinstance(member, syntax.Function) and "friend" in member.result.specifiers:
            namespace = next(scope for scope in record.template.home.outwards() if scope.type is None)
            if "::" not in member.name.name:
                self.functions.declare(member, namespace).files = None
        elif isinstance(member, syntax.Function):
            self._add_method(record, member)
        elif _inherits_constructors(member):
            self._inherit_constructors(record, member.name)
        elif isinstance(member, syntax.Statement):
            self.declare_member(record, member)

    def _add_base(self, record: Record, name: syntax.TypeName) -> None:
        is_data = self.types.named(name) is self.scopes.data
        base = (
            self.instantiate(self.data_class(), (), name.place) if is_data else self.types.of(name).definition
        )
        if not isinstance(base, Record):
            raise Unsupported(f"a class derived from {name.name} is not supported", name.place)
        if not set(base.lineage()).isdisjoint(record.lineage()):
            raise Unsupported("a class that has the same base twice is not supported", name.place)
        if sum(1 for _ in base.lineage()) > MAX_ANCESTORS:
            raise TemplateError(f"this class has more than {MAX_ANCESTORS} ancestors", name.place)
        record.refusal = record.refusal or base.refusal
        record.bases.append(base)
        record.emitted.bases.append(base.emitted)

    def _add_method(self, record: Record, node: syntax.Function) -> None:
        overload = self.functions.declare(node, record)
        overload.files, overload.is_method = None, not node.result.static
        is_own_code = node.body != [] and not node.equals and "_destroy" not in node.mentioned
        self.has_destructors |= node.name.name == DESTRUCTOR and is_own_code
        overload.is_virtual = "virtual" in node.result.specifiers or any(
            other.is_virtual and other.signature == overload.signature
            for other in record.inherited(node.name.name)
        )

    def _inherit_constructors(self, record: Record, name: syntax.Name) -> None:
        base = next(iter(self.types.scopes_of(name)), None)
        if not isinstance(base, Record):
            raise Unsupported(f"{name.name} is not supported", name.place)
        for overload in base.own(CONSTRUCTOR):
            if not _is_copy(overload, base):
                node = supplied.inherited_constructor(overload.declared.node, base.own_type, name.place)
                record.functions.setdefault(CONSTRUCTOR, []).append(
                    record.as_member(node, overload.declared.home)
                )

    def _supply_special_members(self, record: Record, place: Place) -> None:
        """C++ writes those that a class leaves out."""
        for name in (CONSTRUCTOR, DESTRUCTOR):
            if not record.own(name):
                self._add_method(record, supplied.special_member(name, [], place))
        for name in (CONSTRUCTOR, ASSIGNMENT):
            if not any(_is_copy(overload, record) for overload in record.own(name)):
                other = supplied.variable("other", record.own_type, place)
                self._add_method(record, supplied.special_member(name, [other], place))

    def overriders(self) -> Iterator[tuple[tree.Function, Overload]]:
        """Each virtual method that is called, with what it stands for in each class that has objects."""
        for instance in list(self.functions.dispatched):
            called = instance.overload
            for record in self.records:
                if record.is_built and called.owner in record.lineage():
                    alike = record.inherited(last_part(called.declared.node.name.name))
                    yield instance.function, next(o for o in alike if o.signature == called.signature)


def record_of(type: Type) -> Record | None:
    return type.definition if isinstance(type.definition, Record) else None


def lineage_of(type: Type) -> Iterator[Scope]:
    """Its class and that one's ancestors, if it is an object."""
    record = record_of(type)
    return record.lineage() if record else iter(())


def _outline(node: syntax.Class) -> list[object]:
    """What is the same wherever one class is written out again, as in a header that several files include."""
    return [
        (member.name.name, member.mentioned) if isinstance(member, syntax.Function) else member.name
        for member in node.members or []
        if isinstance(member, syntax.Function | syntax.Variable)
    ]


def _is_explicit(overload: Overload) -> bool:
    return "explicit" in overload.declared.node.result.specifiers


def _inherits_constructors(member: syntax.Node) -> TypeGuard[syntax.Using]:
    return isinstance(member, syntax.Using) and len(set(member.name.name.split("::")[-2:])) == 1


def _without_outer_braces(listed: Operation) -> Operation:
    """In `std::array<int, 2> a{{1, 2}}`, the inner braces are those of the C array that it wraps."""
    match listed.arguments:
        case [Operation() as inner] if inner.type == LIST:
            return inner
    return listed


def _takes_list(overload: Overload) -> bool:
    return [last_part(p.type.name) for p in overload.declared.node.parameters] == ["initializer_list"]


def _is_copy(overload: Overload, record: Record) -> bool:
    node = overload.declared.node
    types = [parameter.type for parameter in node.parameters]
    if len(types) != 1 or node.type_parameters or types[0].pointers or node.equals == "delete":
        return False
    with record.calls.scopes.inside(overload.declared.home):
        return types[0].resolved == record.type or record.calls.types.named(types[0]) is record
