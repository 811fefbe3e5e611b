"""The template's own functions: overloads, function templates, and which of them are reached."""

from collections.abc import Callable
from dataclasses import dataclass, field

from admbpy.tpl import tree
from admbpy.tpl.check.conversions import USER_CONVERSION, converted, copied, cost
from admbpy.tpl.check.scopes import Scopes
from admbpy.tpl.datatypes import CHAR, STRING, TYPES, Type
from admbpy.tpl.parse import syntax
from admbpy.tpl.source import Place, TemplateError, Unsupported

MAX_INSTANCES = 2000


@dataclass(eq=False)
class Instance:
    """A definition with its type parameters filled in."""

    definition: syntax.Function
    bindings: dict[str, Type]
    function: tree.Function


@dataclass
class Functions:
    scopes: Scopes
    check: Callable[[syntax.Expression], tree.Expression] = field(init=False)
    defined: dict[str, list[syntax.Function]] = field(default_factory=dict)
    instances: dict[tuple[syntax.Function, tuple[Type, ...]], Instance] = field(default_factory=dict)
    unchecked: list[Instance] = field(default_factory=list)
    current: Instance | None = None

    def register(self, definitions: list[syntax.Function]) -> None:
        for definition in definitions:
            if definition.body is not None:
                self.defined.setdefault(definition.name, []).append(definition)
        for prototype in definitions:
            for definition in self.defined.get(prototype.name, []) if prototype.body is None else []:
                if _spelling(prototype) == _spelling(definition):
                    for declared, parameter in zip(prototype.parameters, definition.parameters, strict=True):
                        parameter.value = parameter.value or declared.value

    def type_of(
        self, name: syntax.TypeName, extents: int = 0, bindings: dict[str, Type] | None = None
    ) -> Type:
        """The type of a variable; `extents` counts its square brackets."""
        if bindings is None:
            bindings = self.current.bindings if self.current else {}
        type = bindings.get(name.name) or TYPES.get(name.name)
        if name.name.startswith("vector<") and name.name[7:-1] in TYPES:
            type = Type("vector", parts=(TYPES[name.name[7:-1]],))
        if type is None:
            raise Unsupported(f"the type {name.name} is not supported", name.place)
        pointers = name.pointers
        if type == CHAR and pointers + extents:
            type, extents, pointers = STRING, pointers + extents - 1, 0
        if extents and type.is_value and not pointers and (type.is_numeric or extents == 1):
            return Type("int" if type.is_whole else type.kind, extents)
        if extents or pointers > 1 or (pointers and type.is_value):
            raise Unsupported(
                f"{'a C array of' if extents else 'a pointer to'} {name.name} is not supported", name.place
            )
        return type._replace(pointer=pointers > 0)

    def is_member(self, name: str) -> bool:
        return any(definition.heading for definition in self.defined.get(name, []))

    def only(self, name: str) -> tree.Function | None:
        definitions = self.defined.get(name, [])
        if len(definitions) != 1 or definitions[0].type_parameters:
            return None
        return self.instance(definitions[0], {}).function

    def instance(self, definition: syntax.Function, bindings: dict[str, Type]) -> Instance:
        key = (definition, tuple(bindings.values()))
        if key not in self.instances:
            if len(self.instances) >= MAX_INSTANCES:
                raise TemplateError(f"the template has more than {MAX_INSTANCES} functions", definition.place)
            result = self.type_of(definition.result, 0, bindings)
            if definition.result.reference and result.is_value and not definition.result.constant:
                raise Unsupported("a function that returns a reference is not supported", definition.place)
            types = [self.type_of(p.type, len(p.extents), bindings) for p in definition.parameters]
            function = tree.Function(self.scopes.attribute(definition.name), definition.place, result)
            function.comments = definition.comments
            for parameter, type in zip(definition.parameters, types, strict=True):
                symbol = tree.Symbol(parameter.name, "", type, keyword=parameter.type.name)
                symbol.is_constant = parameter.type.constant and type.is_whole
                # A prevariable is itself a handle on a number that lives elsewhere.
                symbol.is_reference = parameter.type.reference or parameter.type.name == "prevariable"
                function.parameters.append(symbol)
            self.instances[key] = Instance(definition, bindings, function)
            self.unchecked.append(self.instances[key])
        return self.instances[key]

    def call(
        self, name: str, arguments: list[tree.Expression], place: Place, library_fits: bool
    ) -> tree.Invoke | None:
        """The call of the closest overload. None if none fits, or the library's is meant."""
        in_member = self.current is None or bool(self.current.definition.heading)
        ranked = []
        for definition in self.defined.get(name, []):
            bindings = _deduced(definition, arguments)
            total = (
                self._distance(definition, bindings, arguments)
                if in_member or not definition.heading
                else None
            )
            if total is not None:
                is_df1b2 = any("df1b2" in parameter.type.name for parameter in definition.parameters)
                ranked.append(
                    ((not definition.heading, total, bool(bindings), is_df1b2), definition, bindings)
                )
        if not ranked:
            return None
        (_, total, *_), definition, bindings = min(ranked, key=lambda candidate: candidate[0])
        if library_fits and total >= USER_CONVERSION and not definition.heading:
            is_recursive = self.current is not None and self.current.definition is definition
            if is_recursive or all(argument.type.kind != "dvariable" for argument in arguments):
                return None
        function = self.instance(definition, bindings).function
        defaults = [self.check(p.value) for p in definition.parameters[len(arguments) :] if p.value]
        passed = [
            converted(argument, parameter.type)
            if parameter.is_reference
            else copied(argument, parameter.type)
            for argument, parameter in zip(arguments + defaults, function.parameters, strict=True)
        ]
        return tree.Invoke(function.result, place, function, passed)

    def _distance(
        self, definition: syntax.Function, bindings: dict[str, Type], arguments: list[tree.Expression]
    ) -> int | None:
        parameters = definition.parameters
        if len(arguments) > len(parameters) or any(p.value is None for p in parameters[len(arguments) :]):
            return None
        total = 0
        for parameter, argument in zip(parameters, arguments, strict=False):
            try:
                wanted = self.type_of(parameter.type, len(parameter.extents), bindings)
            except Unsupported:
                if len(self.defined[definition.name]) == 1:
                    raise
                return None
            distance = cost(argument.type, wanted)
            if distance is None:
                return None
            total += distance
        return total


def _spelling(function: syntax.Function) -> list[str]:
    return [parameter.type.name for parameter in function.parameters]


def _deduced(definition: syntax.Function, arguments: list[tree.Expression]) -> dict[str, Type]:
    bindings: dict[str, Type] = {}
    for parameter, argument in zip(definition.parameters, arguments, strict=False):
        if parameter.type.name in definition.type_parameters:
            bindings.setdefault(parameter.type.name, argument.type)
    return bindings
