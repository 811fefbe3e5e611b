"""What a name in an expression stands for."""

import difflib
from collections.abc import Iterator

from admbpy.tpl.check import library, pointers, supplied
from admbpy.tpl.check.classes import Classes
from admbpy.tpl.check.constants import whole_constant
from admbpy.tpl.check.conversions import uncalled
from admbpy.tpl.check.functions import Functions
from admbpy.tpl.check.overloads import Match
from admbpy.tpl.check.records import lineage_of, record_of
from admbpy.tpl.check.scopes import Entity, Scopes
from admbpy.tpl.check.types import Types
from admbpy.tpl.datatypes import C_STRING, INT, MODEL
from admbpy.tpl.parse import syntax
from admbpy.tpl.parse.type_names import last_part
from admbpy.tpl.source import Place, TemplateError, Unsupported
from admbpy.tpl.tree import Builtin, Expression, Literal, Symbol, Variable

_STREAM_CLASSES = ("ios", "ios_base", "ofstream", "ifstream", "fstream")
_STANDARD_VALUES = ("nullopt", "ignore")  # the headers have a function that makes each


def is_standard(name: syntax.Name) -> bool:
    return name.name.rpartition("::")[0] == "std"


def library_name(name: str) -> str:
    return library.unqualified(name.removeprefix("std::"))


class NameChecker:
    def __init__(self) -> None:
        self.scopes = Scopes()
        self.types = Types(self.scopes)
        self.functions = Functions(self.types)
        self.classes = Classes(self.functions)
        self.types.check, self.types.instantiate = self.check, self.classes.instantiate
        self.objective: Symbol | None = None

    def check(self, node: syntax.Expression) -> Expression:
        raise NotImplementedError

    def argument(self, node: syntax.Expression) -> Expression:
        raise NotImplementedError

    def each(self, nodes: list[syntax.Expression]) -> list[Expression]:
        return [self.argument(node) for node in nodes]

    def find(self, name: syntax.Name) -> Entity | None:
        if "::" not in name.name:
            return self.scopes.find(name.name)
        return (
            None if is_standard(name) else self.scopes.find(last_part(name.name), self.types.scopes_of(name))
        )

    def this(self, place: Place) -> Expression | None:
        symbol = self.scopes.frame.this
        return Variable(symbol.type, place, symbol) if symbol else None

    def variable(self, symbol: Symbol, place: Place, owner: Expression | None = None) -> Expression:
        if symbol.refusal:
            raise Unsupported(f"'{symbol.name}' cannot be used: {symbol.refusal}", place)
        if symbol.literal:
            return Literal(symbol.literal.type, place, symbol.literal.value)
        symbol.is_used = True
        owner = (owner or self._owner(symbol, place)) if symbol.is_field else None
        variable = Variable(symbol.type, place, symbol, owner)
        return pointers.pointee(variable) if symbol.is_indirect else variable

    def objects(self, place: Place) -> Iterator[Expression]:
        """The object of the method in hand. If that is a lambda, then that of the method which made it, and so on."""
        found = self.this(place)
        while found and (record := record_of(found.type)):
            yield found
            outer = record.variables.get(supplied.OUTER)
            found = Variable(outer.type, place, outer, found) if outer else None

    def _owner(self, symbol: Symbol, place: Place) -> Expression:
        for found in self.objects(place):
            if any(symbol in scope.variables.values() for scope in lineage_of(found.type)):
                return found
        raise Unsupported(f"the field {symbol.name} is used here without its object", place)

    def name(self, node: syntax.Name) -> Expression:
        name, place, plain = node.name, node.place, library_name(node.name)
        found = self.objective if plain == "pobjfun" else self.find(node)
        if isinstance(found, Symbol):
            return self.variable(found, place)
        if isinstance(found, list):
            return self.functions.as_value(found, place, None)
        if name.startswith("pad_") and isinstance(held := self.scopes.find(name[4:]), Symbol):
            return pointers.address(self.variable(held, place))  # ADMB's pointer to a `!!CLASS` member
        if name == "this":
            own = (found for found in self.objects(place) if str(found.type) != supplied.CLOSURE)
            return pointers.address(next(own, Builtin(MODEL, place, "null")))
        # `initial_params::sd_phase` is a variable, and `sd_phase` alone is a function.
        if plain in library.NAMES and not (plain == name and name in library.FUNCTIONS):
            python, type = library.NAMES[plain]
            return (
                pointers.address(Builtin(type.parts[0], place, python))
                if type.is_pointer
                else Builtin(type, place, python)
            )
        if plain in library.CONSTANTS:
            value, type = library.CONSTANTS[plain]
            return Literal(type, place, value)
        if name == "__LINE__":
            return Literal(INT, place, place.line)
        if name in ("__FILE__", "__func__", "__FUNCTION__"):
            overload = self.scopes.frame.overload
            function = last_part(overload.declared.node.name.name) if overload else "userfunction"
            return Literal(C_STRING, place, place.source.path.name if "FILE" in name else function)
        scope, _, last = plain.rpartition("::")
        if scope in _STREAM_CLASSES and last in library.STREAM_FLAGS:
            return Builtin(INT, place, f"ios.{last}".replace("ios.in", "ios.input"))
        if plain in library.FUNCTIONS:
            return self.library_function(node)
        if plain in _STANDARD_VALUES and isinstance(maker := self.types.standard(plain), list):
            return self.functions.invoke(Match(maker[0], {}), [], place)
        raise self.undeclared(node, self.scopes.visible(), "is not declared")

    def library_function(self, node: syntax.Name) -> Expression:
        if library.FUNCTIONS[library_name(node.name)][0].arguments and node.name not in ("exit", "ad_exit"):
            raise TemplateError(f"{node.name} is a function: it needs parentheses", node.place)
        return uncalled(node.name, node.place)

    def undeclared(self, node: syntax.Name, known: list[str], problem: str) -> TemplateError:
        is_own = (
            "::" in node.name
            and not node.name.startswith(("std::", "::"))
            and any(self.types.scopes_of(node))
        )
        if ("::" in node.name and not is_own) or node.name in library.ABSENT:
            return Unsupported(f"{node.name} is not supported", node.place)
        close = difflib.get_close_matches(node.name[:100], known, n=1, cutoff=0.75)
        return TemplateError(
            f"'{node.name}' {problem}" + (f"; is it '{close[0]}'?" if close else ""), node.place
        )

    def objective_variable(self, place: Place) -> Variable:
        assert self.objective is not None
        return Variable(self.objective.type, place, self.objective)

    def constant(self, node: syntax.Expression) -> int:
        value = whole_constant(self.check(node))
        if value is None:
            raise Unsupported(
                "a constant that admbpy cannot work out in translation is not supported", node.place
            )
        return value
