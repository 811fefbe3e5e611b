"""Typing expressions: names, indexes, calls and methods."""

import difflib
import warnings

from admbpy.errors import AdmbWarning
from admbpy.tpl import tree
from admbpy.tpl.check import library, operators
from admbpy.tpl.check.conversions import (
    bounds,
    constructed,
    converted,
    copied,
    described,
    is_assignable,
    real,
    whole,
)
from admbpy.tpl.check.functions import Functions
from admbpy.tpl.check.library_calls import library_call, matching, no_overload
from admbpy.tpl.check.scopes import Scopes
from admbpy.tpl.datatypes import BOOL, CHAR, DOUBLE, DVARIABLE, FUNCTION, INT, SPLINE, STRING, VOID, Type
from admbpy.tpl.parse import syntax
from admbpy.tpl.source import Place, TemplateError, Unsupported
from admbpy.tpl.tree import Builtin, Call, Element, Expression, Literal, Symbol, Variable

# Methods of a declared parameter or likeprof_number, with their results.
_PARAMETER_METHODS = {
    **dict.fromkeys(("set_scalefactor", "set_stepnumber", "set_stepsize", "set_phase_start"), VOID),
    "set_initial_value": VOID,
    "get_phase_start": INT,
    "get_minb": DOUBLE,
    "get_maxb": DOUBLE,
    "get_scalefactor": DOUBLE,
}


class ExpressionChecker:
    def __init__(self, scopes: Scopes, functions: Functions) -> None:
        self.scopes, self.functions = scopes, functions
        self.objective: Symbol | None = None

    def check(self, node: syntax.Expression) -> Expression:
        place = node.place
        match node:
            case syntax.Name():
                return self._name(node)
            case syntax.Apply():
                return self._apply(node)
            case syntax.Number(value=value):
                return Literal(INT if isinstance(value, int) else DOUBLE, place, value)
            case syntax.Binary(operator=sign):
                return self._binary(sign, node)
            case syntax.Text(value=text):
                return Literal(CHAR if node.is_character else STRING, place, text)
            case syntax.Prefix():
                return self._prefix(node)
            case syntax.Postfix(operator=sign):
                return operators.step(sign, self.check(node.operand), place, yields_old=True)
            case syntax.Conditional():
                condition, chosen, other = map(self.check, (node.condition, node.chosen, node.other))
                return operators.conditional(condition, chosen, other, place)
            case syntax.Member():
                return self._field(node)
            case syntax.Construct():
                return self._construct(node)
        raise Unsupported("a list in braces is supported only as the first value of a C array", place)

    def each(self, nodes: list[syntax.Expression]) -> list[Expression]:
        return [self.check(node) for node in nodes]

    def _binary(self, sign: str, node: syntax.Binary) -> Expression:
        if sign[-1] != "=" or sign in operators.COMPARISONS:
            return operators.binary(sign, self.check(node.left), self.check(node.right), node.place)
        if isinstance(node.left, syntax.Name) and not self.scopes.find(node.left.name):
            if library.unqualified(node.left.name) in library.MEMORY_VARIABLES:
                return Literal(VOID, node.place, None)
            if node.left.name in library.MINIMISER_VARIABLES:
                message = f"setting {node.left.name} here has no effect; use RUNTIME_SECTION or a flag"
                warnings.warn(node.left.place.describe(message), AdmbWarning, stacklevel=1)
                return Literal(VOID, node.place, None)
        target, value = self.check(node.left), self.check(node.right)
        if isinstance(target, Variable) and target.symbol.keyword.endswith(("_prior", "_penalty")):
            return tree.Assignment(VOID, node.place, target, "", converted(value, target.type))
        return operators.assignment(sign[:-1], target, value, node.place)

    def _prefix(self, node: syntax.Prefix) -> Expression:
        operand = self.check(node.operand)
        is_objective = isinstance(operand, Variable) and operand.symbol is self.objective
        if (node.operator == "&" and operand.type == FUNCTION) or (node.operator == "*" and is_objective):
            return operand
        return operators.prefix(node.operator, operand, node.place)

    def _construct(self, node: syntax.Construct) -> Expression:
        type, arguments = self.functions.type_of(node.type), self.each(node.arguments)
        if type == VOID:
            return tree.Operation(VOID, node.place, ",", arguments)
        if node.type.reference and len(arguments) == 1 and arguments[0].type == type:
            return arguments[0]
        if node.type.pointers and len(arguments) == 1 and arguments[0].type.kind == "null pointer":
            return converted(arguments[0], type)
        if type.is_whole and arguments and arguments[0].type.kind == "dvariable":
            given = arguments[0]
            arguments = [Call(Type("double", given.type.rank), given.place, "value", [given])]
        return constructed(type, node.type.name, arguments, node.place)

    def _name(self, node: syntax.Name) -> Expression:
        name, place = node.name, node.place
        symbol = self.scopes.find(name.removeprefix("model_data::").removeprefix("model_parameters::"))
        plain = library.unqualified(name)
        symbol = self.objective if plain == "pobjfun" else symbol
        if symbol is not None:
            if symbol.refusal:
                raise Unsupported(f"'{name}' cannot be used: {symbol.refusal}", place)
            symbol.is_used = True
            return Variable(symbol.type, place, symbol)
        if plain in library.NAMES:
            python, type = library.NAMES[plain]
            return Builtin(type, place, python)
        if plain in library.CONSTANTS:
            value, type = library.CONSTANTS[plain]
            return Literal(type, place, value)
        if name in ("__FILE__", "__LINE__"):
            return (
                Literal(INT, place, place.line)
                if "LINE" in name
                else Literal(STRING, place, place.source.path.name)
            )
        scope, _, last = name.rpartition("::")
        if scope in ("ios", "ios_base", "ofstream", "ifstream", "fstream") and last in library.STREAM_FLAGS:
            return Builtin(INT, place, f"ios.{last}".replace("ios.in", "ios.input"))
        if function := self.functions.only(last):
            return tree.Invoke(FUNCTION, place, function, None)
        if last in library.FUNCTIONS:
            raise TemplateError(f"{last} is a function: it needs parentheses", place)
        raise self._undeclared(node, self.scopes.visible(), "is not declared")

    def _undeclared(self, node: syntax.Name, known: list[str], problem: str) -> TemplateError:
        if "::" in node.name or node.name in library.ABSENT or node.name == "this":
            return Unsupported(f"{node.name} is not supported", node.place)
        close = difflib.get_close_matches(node.name[:100], known, n=1, cutoff=0.75)
        return TemplateError(
            f"'{node.name}' {problem}" + (f"; is it '{close[0]}'?" if close else ""), node.place
        )

    def _apply(self, node: syntax.Apply) -> Expression:
        target = node.target
        if isinstance(target, syntax.Member) and target.name == "elem":
            return self._index(self.check(target.target), self.each(node.arguments), node)
        if isinstance(target, syntax.Member) and target.name != "sd" and not node.square:
            return self._method(target, node.arguments)
        if isinstance(target, syntax.Name) and not node.square:
            symbol = self.scopes.find(target.name)
            # A number cannot be indexed, so this is the function of the same name.
            is_function = symbol is not None and symbol.type.is_number and target.name in library.FUNCTIONS
            if symbol is None or is_function:
                return self.call(target, node.arguments)
        return self._index(self.check(target), self.each(node.arguments), node)

    def _index(self, array: Expression, indexes: list[Expression], node: syntax.Apply) -> Expression:
        type, place = array.type, node.place
        if type == SPLINE and len(indexes) == 1 and indexes[0].type.is_numeric:
            return Call(Type("dvariable", indexes[0].type.rank), place, "at", [real(indexes[0])], array)
        if type.kind == "vector" and node.square:
            return Element(type.parts[0], place, array, [whole(indexes[0])])
        if type == STRING and len(indexes) in (1, 2):
            return self._characters(array, [whole(index) for index in indexes], node)
        name = f"'{node.target.name}'" if isinstance(node.target, syntax.Name) else "this"
        if type.rank == 1 and len(indexes) == 2:
            return Call(Type(type.kind, 1), place, "sub", [whole(index) for index in indexes], array)
        if type.rank and len(indexes) == 1 and indexes[0].type == Type("int", 1):
            return Call(Type(type.kind, type.rank), place, "pick", indexes, array)
        if not 0 < len(indexes) <= type.rank:
            takes = f"at most {type.rank}" if type.rank else "no"
            raise TemplateError(f"{name} is {described(type)}, which takes {takes} indexes", place)
        indexes = [whole(index) for index in indexes]
        result = Type(type.kind, type.rank - len(indexes))
        if isinstance(array, Element) and array.array.type.rank:
            return Element(result, place, array.array, array.indexes + indexes)
        return Element(result, place, array, indexes)

    def _characters(self, text: Expression, indexes: list[Expression], node: syntax.Apply) -> Expression:
        """An adstring counts from 1; a C or C++ string from 0."""
        symbol = tree.root_of(text)
        is_argument = isinstance(text, Element) and isinstance(text.array, Builtin)
        if is_argument or (symbol is not None and symbol.keyword in ("char", "string")):
            indexes = [
                operators.binary("+", index, Literal(INT, node.place, 1), node.place) for index in indexes
            ]
        return Call(STRING if indexes[1:] else CHAR, node.place, "characters", [text, *indexes])

    def call(self, callee: syntax.Name, nodes: list[syntax.Expression]) -> Expression:
        name, place = library.unqualified(callee.name).removeprefix("model_parameters::"), callee.place
        if name in library.MEMORY_FUNCTIONS:
            return Literal(VOID, place, None)
        if name not in self.functions.defined and name not in library.FUNCTIONS and name != "active":
            known = [*self.functions.defined, *library.FUNCTIONS, *self.scopes.visible()]
            raise self._undeclared(callee, known, "is not declared, nor a function that admbpy has")
        arguments = self.each(nodes)
        signature = matching(library.FUNCTIONS.get(name, []), arguments)
        only_library = (
            signature is not None and callee.name.startswith("::") and self.functions.is_member(name)
        )
        if not only_library and (own := self.functions.call(name, arguments, place, signature is not None)):
            return own
        if name == "active" and len(arguments) == 1:
            return self._about_parameter("active", arguments[0], [], BOOL, place)
        if signature is None:
            refusal = no_overload(name, arguments, place)
            is_contributed = name in ("get_ft", "dmultinom", "dmvlogistic", "spline", "splint")
            raise Unsupported(f"{refusal.message} in admbpy", place) if is_contributed else refusal
        if name == "value" and arguments[0].type == DVARIABLE and is_assignable(arguments[0]):
            return tree.Value(DOUBLE, place, arguments[0])
        return library_call(signature, arguments, place)

    def _about_parameter(
        self, service: str, subject: Expression, arguments: list[Expression], result: Type, place: Place
    ) -> Expression:
        """The run knows a parameter by its name, and an element of an `init_number_vector` by its index."""
        indexes = subject.indexes if isinstance(subject, Element) else []
        named = subject.array if isinstance(subject, Element) else subject
        symbol = named.symbol if isinstance(named, Variable) else None
        if symbol is None or not symbol.keyword.startswith(("init_", "random_", "likeprof")):
            if symbol is not None and not symbol.is_member:
                raise Unsupported(f"{service} of a function's argument is not supported", place)
            raise TemplateError(f"{service} needs a parameter declared with init_", subject.place)
        name = Literal(STRING, place, symbol.name)
        return Call(result, place, f"admb.{service}", [name, *arguments, *indexes], acts=result == VOID)

    def _method(self, member: syntax.Member, nodes: list[syntax.Expression]) -> Expression:
        target, arguments = self.check(member.target), self.each(nodes)
        name, place, type = member.name, member.place, target.type
        if name in _PARAMETER_METHODS and len(arguments) == name.startswith("set_"):
            return self._about_parameter(name, target, arguments, _PARAMETER_METHODS[name], place)
        if type.kind == "vector" and (name, len(arguments)) == ("push_back", 1):
            return Call(VOID, place, name, [copied(arguments[0], type.parts[0])], target, changes=[target])
        if type.kind == "vector" and name == "size":
            return Call(INT, place, name, [], target)
        if type.is_number and name == "initialize" and not arguments:
            return operators.assignment("", target, Literal(INT, place, 0), place)
        if type.rank > 2 and name.startswith(("row", "col")) and name[3:] in ("min", "max", "size"):
            target = Call(Type(type.kind, 2), place, "first_matrix", [], target)
        if type.rank > 3 and name.startswith("slice"):
            raise Unsupported(
                f"{name} of {described(type)} is not supported; use indexmin and indexmax", place
            )
        signatures = library.METHODS.get("array" if type.rank else type.kind, {}).get(name)
        if type.rank == 1 and name.startswith(("row", "col")):
            raise TemplateError(f"{name} needs a matrix, not {described(type)}", place)
        if signatures is None:
            raise Unsupported(f"the method {name} of {described(type)} is not supported", place)
        if name == "allocate" and not (len(arguments) == 1 and arguments[0].type.rank):
            arguments = bounds(arguments)
        signature = matching(signatures, arguments)
        if signature is None:
            raise no_overload(name, arguments, place)
        call = library_call(signature, arguments, place, target)
        if type == STRING:
            call.target, call.arguments = None, [target, *call.arguments]
        return call

    def _field(self, member: syntax.Member) -> Expression:
        if member.name == "gmax":
            return Builtin(DOUBLE, member.place, "admb.gmax")
        target = self.check(member.target)
        symbol = target.symbol if isinstance(target, Variable) else None
        if member.name == "phase_start" and target.type.kind == "initial_params":
            return Call(INT, member.place, "get_phase_start", [], target)
        if member.name == "sd" and symbol is not None and symbol.keyword.startswith(("sdreport", "likeprof")):
            name = Literal(STRING, member.place, symbol.name)
            return Call(Type("double", symbol.type.rank), member.place, "admb.sd", [name])
        if member.name == "sd":
            raise TemplateError("only an sdreport variable has .sd", member.place)
        if member.name in library.METHODS["array"] or member.name == "close":
            raise TemplateError(f"{member.name} is a method: it needs parentheses", member.place)
        raise Unsupported(
            f"the field {member.name} of {described(target.type)} is not supported", member.place
        )

    def objective_variable(self, place: Place) -> Variable:
        assert self.objective is not None
        return Variable(DVARIABLE, place, self.objective)
