"""The template's own functions and methods: their declarations, their instances, and calls of them."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass

from admbpy.tpl import tree
from admbpy.tpl.categories import is_prevariable
from admbpy.tpl.check import parameters, pointers
from admbpy.tpl.check.conversions import converted, copied, serves_as, shares_text
from admbpy.tpl.check.overloads import Chooser, Match, is_twin
from admbpy.tpl.check.scopes import Frame, Overload, Scope, Written, identifier
from admbpy.tpl.check.types import Bindings, Types, bound, identity, variety
from admbpy.tpl.datatypes import C_STRING, OVERLOADED, Type, pointer_to, unreferenced
from admbpy.tpl.parse import syntax
from admbpy.tpl.parse.type_names import last_part
from admbpy.tpl.source import Place, TemplateError, Unsupported

MAX_INSTANCES = 3000
DEDUCED = Type("auto")  # the result of a function, until its first `return` has been checked


@dataclass(eq=False)
class Instance:
    """An overload with its type parameters filled in."""

    overload: Overload
    bindings: Bindings
    function: tree.Function
    asked_at: Place | None  # the user's own code that first needed it


class Functions(Chooser):
    check_body: Callable[[Instance], None]

    def __init__(self, types: Types) -> None:
        super().__init__(types)
        self.instances: dict[tuple[Overload, Hashable], Instance] = {}
        self.unchecked: list[Instance] = []
        self.dispatched: dict[Instance, None] = {}  # virtual methods that are called as such
        self.object_calls = 0  # a count of the calls that may give a temporary object

    def declare(self, node: syntax.Function, owner: Scope, is_private: bool = False) -> Overload:
        """A prototype and its definition, in whichever files they stand, are one overload."""
        frame = self.scopes.frame
        written, signature = Written(node, frame.scope, frame.file), self.signature(node)
        overloads = owner.functions.setdefault(last_part(node.name.name), [])
        for overload in overloads:
            is_apart = is_private and overload.files is not None and frame.file not in overload.files
            is_another = (
                node.body is not None and overload.defined and not _is_repeat(node, overload.defined.node)
            )
            if overload.signature == signature and not is_apart and not is_another:
                break
        else:
            overload = Overload(written, owner, signature, [None] * len(node.parameters), files=set())
            overloads.append(overload)
        overload.defaults = [
            old or new.value for old, new in zip(overload.defaults, node.parameters, strict=True)
        ]
        if node.body is not None or node.equals == "default":
            overload.defined = overload.defined or written
        if overload.files is not None:
            overload.files.add(frame.file)
        return overload

    def signature(self, node: syntax.Function) -> Hashable:
        names = [parameter.name for parameter in node.type_parameters]

        def meaning(parameter: syntax.Variable) -> Hashable:
            written = parameter.type
            if written.name in names:
                return names.index(written.name), written.pointers
            try:
                type = self.types.of_parameter(parameter)
            except Unsupported:
                return last_part(written.name), written.pointers
            is_spelt = type.rank and type.kind != "dvariable"
            return type, "df1b2" in written.name, type.spelling if is_spelt else variety(type)

        is_conversion = node.name.name.endswith(syntax.CONVERSION)
        listed = [syntax.Variable(node.result, "")] if is_conversion else node.parameters
        passing = [(p.type.reference and p.type.constant, "&&" in p.type.specifiers) for p in listed]
        return *map(meaning, listed), *passing, node.is_const, len(names), bool(self.own_arguments(node))

    def visible(self, name: str, scope: Scope) -> list[Overload]:
        frame = self.scopes.frame
        return [
            overload
            for overload in scope.functions.get(name, ())
            if overload.files is None or frame.file in overload.files or frame.sees_every_file
        ]

    def instance(self, overload: Overload, bindings: Bindings, place: Place | None = None) -> Instance:
        key = (overload, identity(bindings.values()))
        if key not in self.instances:
            if len(self.instances) >= MAX_INSTANCES:
                place = overload.declared.node.place
                raise TemplateError(f"the template has more than {MAX_INSTANCES:,} functions", place)
            asked_at = place if place and not place.source.is_built_in else self.scopes.frame.asked_at
            instance = Instance(overload, bindings, self._header(overload, bindings), asked_at)
            self.instances[key] = instance
            if instance.function.result != DEDUCED:
                self.unchecked.append(instance)
                return instance
            try:
                self.check_body(instance)
            except TemplateError:
                del self.instances[key]
                raise
        return self.instances[key]

    def _header(self, overload: Overload, bindings: Bindings) -> tree.Function:
        node, name = overload.declared.node, last_part(overload.declared.node.name.name)
        with self.scopes.inside(bound(overload.declared.home, bindings, node.place)):
            result = DEDUCED if node.result.name == "auto" else self.types.of(node.result)
            types = [self.types.of_parameter(parameter) for parameter in node.parameters]
        python = identifier(name) if overload.is_method else self.scopes.attribute(name)
        function = tree.Function(python, node.place, result)
        is_alias = node.result.reference or (result.spelling == "prevariable" and not node.heading)
        function.returns_reference = is_alias and not (result.is_value and node.result.constant)
        function.is_special = name in (syntax.CONSTRUCTOR, syntax.DESTRUCTOR)
        function.slot = (name, overload.signature) if overload.is_virtual else None
        for parameter, type in zip(node.parameters, types, strict=True):
            symbol = tree.Symbol(parameter.name, "", type, keyword=type.spelling.removesuffix("[]"))
            # Each of these is itself a handle on a number or text that lives elsewhere.
            is_handle = type.spelling in ("prevariable", "adstring") or (
                type is C_STRING and not parameter.type.constant
            )
            symbol.is_reference = parameter.type.reference or is_handle
            function.parameters.append(symbol)
        function.parameters += [
            hidden for p in function.parameters for hidden in parameters.hidden_arguments(p)
        ]
        return function

    def invoke(
        self,
        match: Match,
        arguments: list[tree.Expression],
        place: Place,
        receiver: tree.Expression | None = None,
        is_direct: bool = False,
    ) -> tree.Expression:
        overload, declared = match.overload, match.overload.declared
        instance = self.instance(overload, match.bindings, place)
        function = instance.function
        if function.result == DEDUCED:
            raise Unsupported(
                "a function whose result is auto and that calls itself before any return is not supported",
                place,
            )
        with self.scopes.entering(Frame(bound(declared.home, match.bindings, place), declared.file)):
            defaults = [self.types.check(value) for value in overload.defaults[len(arguments) :] if value]
        passed = list(map(_passed, arguments + defaults, function.parameters, declared.node.parameters))
        for argument, parameter in zip(arguments, function.parameters, strict=False):
            passed += parameters.passed_identity(argument) if parameter.identity else []
        self.object_calls += function.is_special or function.result.definition is not None
        is_direct &= overload.is_virtual
        if overload.is_virtual and not is_direct:
            self.dispatched[instance] = None
        call = tree.Invoke(
            function.result, place, function, passed, receiver if overload.is_method else None, is_direct
        )
        if function.returns_reference and call.type.is_value:
            call.type = pointer_to(call.type)
            return pointers.pointee(call)
        return call

    def as_value(
        self, overloads: Iterable[Overload], place: Place, receiver: tree.Expression | None
    ) -> tree.Expression:
        """A function, to be called later through a pointer."""
        usable = [o for o in overloads if not is_twin(o.declared.node) and (receiver or not o.is_method)]

        def value(overload: Overload, bindings: Bindings) -> tree.Invoke:
            function, declared = self.instance(overload, bindings, place).function, overload.declared
            if function.returns_reference and function.result.is_value:
                raise Unsupported("a pointer to a function that returns a reference is not supported", place)
            with self.scopes.inside(bound(declared.home, bindings, place)):
                parts = (function.result, *map(self.types.passed_as, declared.node.parameters))
            return tree.Invoke(Type("function", parts=parts), place, function, None, receiver)

        def pick(wanted: Type) -> tree.Expression | None:
            match = self.best(
                usable, [tree.Literal(unreferenced(part), place, None) for part in wanted.parts[1:]]
            )
            picked = value(match.overload, match.bindings) if match else None
            return converted(picked, wanted) if picked and serves_as(picked.type, wanted) else None

        if not usable:
            raise Unsupported("naming a method without calling it is not supported", place)
        is_single = len(usable) == 1 and not usable[0].declared.node.type_parameters
        return value(usable[0], {}) if is_single else tree.Overloaded(OVERLOADED, place, pick)


def _passed(argument: tree.Expression, parameter: tree.Symbol, written: syntax.Variable) -> tree.Expression:
    if not parameter.is_reference:
        return copied(argument, parameter.type)
    spelling = parameter.type.spelling
    is_other_text = spelling == "adstring" and not shares_text(argument, parameter.type)
    if is_other_text or (spelling == "dvariable" and written.type.constant and is_prevariable(argument)):
        return tree.Operation(parameter.type, argument.place, ",", [converted(argument, parameter.type)])
    return pointers.referable(converted(argument, parameter.type))


def _is_repeat(node: syntax.Function, known: syntax.Function) -> bool:
    """Whether it is the same text of a header, met again in another file."""
    return node.place.offset == known.place.offset and node.place.source.text == known.place.source.text
