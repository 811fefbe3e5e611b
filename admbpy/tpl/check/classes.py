"""Declaring classes, making the instances of class templates, and filling in their members."""

from collections.abc import Callable, Hashable, Iterator
from typing import TypeGuard

from admbpy.tpl import tree
from admbpy.tpl.check import supplied
from admbpy.tpl.check.functions import Functions
from admbpy.tpl.check.records import ASSIGNMENT, Record
from admbpy.tpl.check.scopes import ClassTemplate, Frame, Overload, Scope, identifier
from admbpy.tpl.check.types import Argument, bound, identity
from admbpy.tpl.datatypes import TYPES, Type
from admbpy.tpl.parse import syntax
from admbpy.tpl.parse.syntax import CONSTRUCTOR, DESTRUCTOR
from admbpy.tpl.parse.type_names import last_part
from admbpy.tpl.source import Place, TemplateError, Unsupported
from admbpy.tpl.tree import Expression

MAX_CLASSES, MAX_ANCESTORS = 1000, 60


class Classes:
    declare_member: Callable[[Record, syntax.Statement], None]  # one that is no method
    first_value: Callable[[syntax.Variable, Type, Expression], Expression]
    data_class: Callable[[], ClassTemplate]  # `model_data`, as a base

    def __init__(self, functions: Functions) -> None:
        self.functions, self.types, self.scopes = functions, functions.types, functions.scopes
        self.records: list[Record] = []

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
        record.refusal = record.refusal or _rival_methods(record, node.place)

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


def _rival_methods(record: Record, place: Place) -> Unsupported | None:
    """C++ keeps apart the like-named virtual methods of two bases, where Python would let one hide the other."""
    bases: dict[tuple[str, Hashable], Record] = {}
    for base in record.base_records() if record.bases[1:] else ():
        for scope in base.lineage():
            for name, overload in ((n, o) for n, all in scope.functions.items() for o in all if o.is_virtual):
                is_overridden = any(own.signature == overload.signature for own in record.own(name))
                if bases.setdefault((name, overload.signature), base) is not base and not is_overridden:
                    return Unsupported(f"a virtual {name} from each of two bases is not supported", place)
    return None


def _outline(node: syntax.Class) -> list[object]:
    """What is the same wherever one class is written out again, as in a header that several files include."""
    return [
        (member.name.name, member.mentioned) if isinstance(member, syntax.Function) else member.name
        for member in node.members or []
        if isinstance(member, syntax.Function | syntax.Variable)
    ]


def _inherits_constructors(member: syntax.Node) -> TypeGuard[syntax.Using]:
    return isinstance(member, syntax.Using) and len(set(member.name.name.split("::")[-2:])) == 1


def _is_copy(overload: Overload, record: Record) -> bool:
    node = overload.declared.node
    types = [parameter.type for parameter in node.parameters]
    if len(types) != 1 or node.type_parameters or types[0].pointers or node.equals == "delete":
        return False
    with record.calls.scopes.inside(overload.declared.home):
        return types[0].resolved == record.type or record.calls.types.named(types[0]) is record
