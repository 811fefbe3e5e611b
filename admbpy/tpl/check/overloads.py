"""Which of the functions of one name a call means."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from admbpy.tpl.categories import is_constant, is_expiring
from admbpy.tpl.check import packs, parameters, widths
from admbpy.tpl.check.conversions import USER_CONVERSION, cost
from admbpy.tpl.check.scopes import Overload
from admbpy.tpl.check.types import Argument, Bindings, Types, bound
from admbpy.tpl.datatypes import INT, LIST, NULL, Type, spelled
from admbpy.tpl.parse import syntax
from admbpy.tpl.parse.type_names import last_part
from admbpy.tpl.source import Unsupported
from admbpy.tpl.tree import Expression, Literal, Operation

_LAST_RESORT = 3 * USER_CONVERSION


class Match(NamedTuple):
    overload: Overload
    bindings: Bindings
    distance: int = 0
    preference: tuple[int, ...] = ()  # among those at one distance


class Chooser:
    def __init__(self, types: Types) -> None:
        self.types, self.scopes = types, types.scopes

    def best(
        self,
        overloads: Sequence[Overload],
        arguments: list[Expression],
        given: Sequence[Argument] = (),
        receiver: Expression | None = None,
    ) -> Match | None:
        """The closest overload that fits. `given` holds the template arguments that the call names."""
        on_constant = receiver is not None and is_constant(receiver)
        ranked = []
        for overload in overloads:
            node = overload.declared.node
            try:
                match = self._match(_for_count(overload, len(arguments)), arguments, given)
            except Unsupported:
                if len(overloads) == 1:
                    raise
                continue
            if match:
                rank = match.distance, match.preference, packs.has_pack(node), node.is_const != on_constant
                ranked.append((rank, match))
        return min(ranked, key=lambda pair: pair[0])[1] if ranked else None

    def own_arguments(self, node: syntax.Function) -> list[syntax.TypeArgument]:
        """Those of a specialisation."""
        return node.name.arguments.get(node.name.name.count("::"), [])

    def _match(
        self, overload: Overload, arguments: list[Expression], given: Sequence[Argument]
    ) -> Match | None:
        node, home = overload.declared.node, overload.declared.home
        if len(arguments) > len(node.parameters) or None in overload.defaults[len(arguments) :]:
            return None
        names = [parameter.name for parameter in node.type_parameters]
        pairs = list(zip(node.parameters, arguments, strict=False))
        known: Bindings = dict(zip(names, given, strict=False))
        for parameter, argument in pairs if names else ():
            # Only a function that asks about a parameter, as `active` does, needs an instance for its exact class.
            asks = not (overload.defined or overload.declared).node.mentioned.isdisjoint(parameters.SERVICES)
            if asks and parameter.type.name in names and (own := parameters.class_of(argument)):
                known.setdefault(parameter.type.name, spelled(argument.type, own))
            self._deduce(parameter, argument, names, known)
        bindings = self.types.with_defaults(node.type_parameters, known, home)
        if bindings is None or node.equals == "delete" or _takes_number_for_iterator(node, bindings):
            return None
        with self.scopes.inside(bound(home, bindings, node.place)):
            if (
                given
                and not names
                and list(map(self.types.argument, self.own_arguments(node))) != list(given)
            ):
                return None
            wanted = [self.types.of_parameter(parameter) for parameter, _ in pairs]
        distances = [
            _distance(argument, type, parameter.type, parameter.type.name in names)
            for (parameter, argument), type in zip(pairs, wanted, strict=True)
        ]
        if None in distances:
            return None
        preference = (
            overload.defined is None and overload.owner.type is None,
            is_twin(node),
            sum(map(_steps_to_parameter_class, arguments, wanted)),
            sum(map(_steps_to_spelling, arguments, wanted)),
            bool(names) or (not given and bool(self.own_arguments(node))),
            sum(p.type.name in names and not p.type.pointers for p in node.parameters),
            sum(_steps_to_reference(argument, parameter.type) for parameter, argument in pairs),
        )
        return Match(overload, bindings, sum(filter(None, distances)), preference)

    def _deduce(
        self, parameter: syntax.Variable, argument: Expression, names: list[str], known: Bindings
    ) -> None:
        pattern, type = parameter.type, argument.type
        if isinstance(argument, Operation) and type == LIST:
            for inner in pattern.arguments.values() if last_part(pattern.name) == "initializer_list" else ():
                for item in argument.arguments:
                    self.types.deduce(inner[0], item.type, names, known)
        elif parameter.extents and type.rank:
            self.types.deduce(pattern, Type(type.kind), names, known)
        elif parameter.extents:
            self.types.deduce(
                replace(pattern, pointers=pattern.pointers + 1), self.types.decayed(type), names, known
            )
        else:
            self.types.deduce(pattern, type if pattern.reference else self.types.decayed(type), names, known)


def is_twin(node: syntax.Function) -> bool:
    """Under ADMB, random effects need a second copy of each function, for its df1b2 types."""
    return any("df1b2" in parameter.type.name for parameter in node.parameters)


def _for_count(overload: Overload, count: int) -> Overload:
    """The overload as it is written out for so many arguments, if it has a pack."""
    declared, defined = overload.declared, overload.defined
    if not packs.has_pack(declared.node):
        return overload
    fixed = len(declared.node.parameters) - 1
    size = max(count - fixed, 0)
    if size not in overload.expansions:
        overload.expansions[size] = replace(
            overload,
            declared=replace(declared, node=packs.expanded(declared.node, size)),
            defined=defined and replace(defined, node=packs.expanded(defined.node, size)),
            defaults=[*overload.defaults[:fixed], *[None] * size],
        )
    return overload.expansions[size]


def _takes_number_for_iterator(node: syntax.Function, bindings: Bindings) -> bool:
    """The headers name a type `Iterator` where a pair of numbers means something else, as in `vector(3, 0)`."""
    type = bindings.get("Iterator")
    return (
        node.place.source.is_built_in and isinstance(type, Type) and not (type.is_pointer or type.definition)
    )


def _distance(argument: Expression, wanted: Type, written: syntax.TypeName, is_deduced: bool) -> int | None:
    given = argument.type
    if wanted.is_pointer and given == INT and isinstance(argument, Literal) and argument.value == 0:
        return 3
    if wanted.is_enum and given.spelling != wanted.spelling:
        return None
    if parameters.is_parameter_class(wanted) and parameters.steps_to_class(argument, wanted) is None:
        return None
    distance = cost(given, wanted)
    if distance is None or given in (LIST, NULL):
        return distance
    if "&&" in written.specifiers:
        return distance if distance or is_deduced or is_expiring(argument) else _LAST_RESORT
    if written.reference and not written.constant and distance and not given.definition:
        return distance + _LAST_RESORT  # it would change only a converted copy
    return distance + (given.is_enum and given.spelling != wanted.spelling)


def _steps_to_parameter_class(argument: Expression, wanted: Type) -> int:
    return parameters.steps_to_class(argument, wanted) or 0 if parameters.is_parameter_class(wanted) else 2


def _steps_to_spelling(argument: Expression, wanted: Type) -> int:
    """Among numbers: 0 for the same size, 1 for an int or a double, to which C++ promotes, and otherwise 2."""
    if not wanted.is_numeric:
        return not wanted.parts and argument.type.spelling != wanted.spelling
    size = widths.basic(wanted)
    return 0 if size == widths.basic(argument.type) else 1 if size == wanted.kind else 2


def _steps_to_reference(argument: Expression, written: syntax.TypeName) -> int:
    """A const reference is meant for what is const, and `&&` for what nothing else needs."""
    if not written.reference:
        return 0
    return (written.constant != is_constant(argument)) + (
        ("&&" in written.specifiers) != is_expiring(argument)
    )
