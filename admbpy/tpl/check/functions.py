"""The template's own functions and methods: overloads, function templates, and which of them are reached."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from admbpy.tpl import tree
from admbpy.tpl.check import parameters, pointers, widths
from admbpy.tpl.check.conversions import (
    USER_CONVERSION,
    converted,
    copied,
    cost,
    is_constant,
    is_expiring,
    shares_text,
)
from admbpy.tpl.check.scopes import Frame, Overload, Scope, Written, identifier
from admbpy.tpl.check.types import Argument, Bindings, Types, bound, identity
from admbpy.tpl.datatypes import C_STRING, INT, LIST, NULL, OVERLOADED, Type, pointer_to
from admbpy.tpl.parse import syntax
from admbpy.tpl.parse.type_names import last_part
from admbpy.tpl.source import Place, TemplateError, Unsupported

MAX_INSTANCES = 3000
DEDUCED = Type("auto")  # the result of a function, until its first `return` has been checked
_LAST_RESORT = 3 * USER_CONVERSION


@dataclass(eq=False)
class Instance:
    """An overload with its type parameters filled in."""

    overload: Overload
    bindings: Bindings
    function: tree.Function


class Match(NamedTuple):
    distance: int
    preference: tuple[int, ...]  # among those at one distance
    overload: Overload
    bindings: Bindings


class Functions:
    check_body: Callable[[Instance], None]

    def __init__(self, types: Types) -> None:
        self.types, self.scopes = types, types.scopes
        self.instances: dict[tuple[Overload, Hashable], Instance] = {}
        self.unchecked: list[Instance] = []
        self.dispatched: dict[Instance, None] = {}  # virtual methods that are called as such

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
            is_any_variable = type.kind == "dvariable" and not parameters.is_parameter_class(type)
            return type, "df1b2" in written.name, is_any_variable or _spelling(type)

        is_conversion = node.name.name.endswith(syntax.CONVERSION)
        listed = [syntax.Variable(node.result, "")] if is_conversion else node.parameters
        passing = [(p.type.reference and p.type.constant, "&&" in p.type.specifiers) for p in listed]
        return *map(meaning, listed), *passing, node.is_const, len(names), bool(self._own_arguments(node))

    def _own_arguments(self, node: syntax.Function) -> list[syntax.TypeArgument]:
        """Those of a specialisation."""
        return node.name.arguments.get(node.name.name.count("::"), [])

    def visible(self, name: str, scope: Scope) -> list[Overload]:
        frame = self.scopes.frame
        return [
            overload
            for overload in scope.functions.get(name, ())
            if overload.files is None or frame.file in overload.files or frame.sees_every_file
        ]

    def best(
        self,
        overloads: Sequence[Overload],
        arguments: list[tree.Expression],
        given: Sequence[Argument] = (),
        receiver: tree.Expression | None = None,
    ) -> Match | None:
        """The closest overload that fits. `given` holds the template arguments that the call names."""
        on_constant = receiver is not None and is_constant(receiver)
        matches = []
        for overload in overloads:
            try:
                matches.append(self._match(overload, arguments, given))
            except Unsupported:
                if len(overloads) == 1:
                    raise
        return min(
            filter(None, matches),
            key=lambda match: (*match[:2], match.overload.declared.node.is_const != on_constant),
            default=None,
        )

    def _match(
        self, overload: Overload, arguments: list[tree.Expression], given: Sequence[Argument]
    ) -> Match | None:
        node, home = overload.declared.node, overload.declared.home
        if len(arguments) > len(node.parameters) or None in overload.defaults[len(arguments) :]:
            return None
        names = [parameter.name for parameter in node.type_parameters]
        known: Bindings = dict(zip(names, given, strict=False))
        for parameter, argument in zip(node.parameters, arguments, strict=False) if names else ():
            is_array = bool(parameter.extents) and argument.type.rank > 0
            type = Type(argument.type.kind) if is_array else argument.type
            self.types.deduce(parameter.type, type, names, known)
        bindings = self.types.with_defaults(node.type_parameters, known, home)
        if bindings is None or node.equals == "delete":
            return None
        with self.scopes.inside(bound(home, bindings, node.place)):
            if (
                given
                and not names
                and list(map(self.types.argument, self._own_arguments(node))) != list(given)
            ):
                return None
            wanted = [self.types.of_parameter(parameter) for parameter in node.parameters[: len(arguments)]]
        distances = [
            _distance(argument, type, parameter.type, parameter.type.name in names)
            for argument, type, parameter in zip(arguments, wanted, node.parameters, strict=False)
        ]
        if None in distances:
            return None
        preference = (
            overload.defined is None and overload.owner.type is None,
            is_twin(node),
            sum(
                parameters.steps_to_class(a, w) or 0 if parameters.is_parameter_class(w) else 2
                for a, w in zip(arguments, wanted, strict=True)
            ),
            sum(
                _size_step(a.type, w) if w.is_numeric else a.type.spelling != w.spelling
                for a, w in zip(arguments, wanted, strict=True)
            ),
            bool(names) or (not given and bool(self._own_arguments(node))),
            sum(p.type.name in names and not p.type.pointers for p in node.parameters),
            sum(
                (p.type.constant != is_constant(a)) + (not _binds(p.type, a))
                for a, p in zip(arguments, node.parameters, strict=False)
                if p.type.reference
            ),
        )
        return Match(sum(filter(None, distances)), preference, overload, bindings)

    def instance(self, overload: Overload, bindings: Bindings) -> Instance:
        key = (overload, identity(bindings.values()))
        if key not in self.instances:
            if len(self.instances) >= MAX_INSTANCES:
                place = overload.declared.node.place
                raise TemplateError(f"the template has more than {MAX_INSTANCES:,} functions", place)
            instance = self.instances[key] = Instance(overload, bindings, self._header(overload, bindings))
            if instance.function.result == DEDUCED:
                self.check_body(instance)
            else:
                self.unchecked.append(instance)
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
        function.gives_up_result = "&&" in node.result.specifiers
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
        instance = self.instance(overload, match.bindings)
        function = instance.function
        if function.result == DEDUCED:
            raise Unsupported("a function whose result is auto cannot call itself", place)
        with self.scopes.entering(Frame(bound(declared.home, match.bindings, place), declared.file)):
            defaults = [self.types.check(value) for value in overload.defaults[len(arguments) :] if value]
        passed = list(map(_passed, arguments + defaults, function.parameters))
        for argument, parameter in zip(arguments, function.parameters, strict=False):
            passed += parameters.passed_identity(argument) if parameter.identity else []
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

        def value(overload: Overload, bindings: Bindings) -> tree.Expression:
            function = self.instance(overload, bindings).function
            type = Type("function", parts=(function.result, *(p.type for p in function.parameters)))
            return tree.Invoke(type, place, function, None, receiver)

        def pick(wanted: Type) -> tree.Expression | None:
            match = self.best(usable, [tree.Literal(part, place, None) for part in wanted.parts[1:]])
            picked = value(match.overload, match.bindings) if match else None
            return picked if picked and picked.type == wanted else None

        if not usable:
            raise Unsupported("pointers to members are not supported", place)
        is_single = len(usable) == 1 and not usable[0].declared.node.type_parameters
        return value(usable[0], {}) if is_single else tree.Overloaded(OVERLOADED, place, pick)


def is_twin(node: syntax.Function) -> bool:
    """Under ADMB, random effects need a second copy of each function, for its df1b2 types."""
    return any("df1b2" in parameter.type.name for parameter in node.parameters)


def _passed(argument: tree.Expression, parameter: tree.Symbol) -> tree.Expression:
    if not parameter.is_reference:
        return copied(argument, parameter.type)
    if parameter.type.spelling == "adstring" and not shares_text(argument, parameter.type):
        return tree.Operation(parameter.type, argument.place, ",", [converted(argument, parameter.type)])
    return pointers.referable(converted(argument, parameter.type))


def _spelling(type: Type) -> str:
    """What tells it from the other types that are equal to it."""
    is_plain = type.is_number and type.kind != "dvariable" and not type.spelling.startswith("enum ")
    return widths.basic(type) if is_plain else type.spelling


def _size_step(given: Type, wanted: Type) -> int:
    """0 for a number of the same size, 1 for an int or a double, to which C++ promotes, and otherwise 2."""
    size = widths.basic(wanted)
    return 0 if size == widths.basic(given) else 1 if size == wanted.kind else 2


def _binds(reference: syntax.TypeName, argument: tree.Expression) -> bool:
    """Whether it is the kind of reference that is meant for the argument: `&&` for what nothing else needs."""
    return ("&&" in reference.specifiers) == is_expiring(argument)


def _is_repeat(node: syntax.Function, known: syntax.Function) -> bool:
    """Whether it is the same text of a header, met again in another file."""
    return node.place.offset == known.place.offset and node.place.source.text == known.place.source.text


def _distance(
    argument: tree.Expression, wanted: Type, written: syntax.TypeName, is_deduced: bool
) -> int | None:
    given = argument.type
    if wanted.is_pointer and given == INT and isinstance(argument, tree.Literal) and argument.value == 0:
        return 3
    if wanted.spelling.startswith("enum ") and given.spelling != wanted.spelling:
        return None
    if parameters.is_parameter_class(wanted) and parameters.steps_to_class(argument, wanted) is None:
        return None
    distance = cost(given, wanted)
    if distance is None or given in (LIST, NULL):
        return distance
    if "&&" in written.specifiers and not (distance or is_expiring(argument) or is_deduced):
        return distance + _LAST_RESORT
    if "&&" in written.specifiers:
        return distance
    if written.reference and not written.constant and distance and not given.definition:
        return distance + _LAST_RESORT  # it would change only a converted copy
    return distance + (given.spelling.startswith("enum ") and given.spelling != wanted.spelling)
