"""C++'s implicit conversions and ADMB's constructors, written out as calls."""

from abc import ABC, abstractmethod
from dataclasses import replace

from admbpy.tpl import tree
from admbpy.tpl.categories import is_assignable, is_lvalue, is_temporary
from admbpy.tpl.check import widths
from admbpy.tpl.datatypes import (
    BINARY_INPUT,
    BINARY_OUTPUT,
    BOOL,
    CHAR,
    DOUBLE,
    DVARIABLE,
    GENERATOR,
    INPUT,
    INT,
    LIST,
    NULL,
    OUTPUT,
    OVERLOADED,
    SPLINE,
    STRING,
    VOID,
    Definition,
    Type,
    unreferenced,
)
from admbpy.tpl.source import Place, TemplateError, Unsupported, warn
from admbpy.tpl.tree import Call, Expression, Literal, Operation

USER_CONVERSION = 10  # the cost of a conversion that takes a constructor
STREAM_KINDS = {stream.kind for stream in (INPUT, OUTPUT, BINARY_INPUT, BINARY_OUTPUT)}
_ARRAY_MAKERS = {0: "array", 1: "vector", 2: "matrix"}


class Convertible(Definition, ABC):
    """What conversions need to know of a class."""

    @abstractmethod
    def depth_of(self, base: Type) -> int | None:
        """How far up its ancestry that class is, if it is there."""

    @abstractmethod
    def cost_from(self, given: Type) -> int | None: ...

    @abstractmethod
    def cost_to(self, wanted: Type) -> int | None: ...

    @abstractmethod
    def converted(self, node: Expression, wanted: Type | None) -> Expression | None:
        """The call of its closest conversion operator, or of any if nothing is `wanted`."""

    @abstractmethod
    def constructed(self, arguments: list[Expression], place: Place) -> Expression: ...


def _class_of(type: Type) -> Convertible | None:
    return type.definition if isinstance(type.definition, Convertible) else None


def depth(given: Type, base: Type) -> int | None:
    """0 for the same type, more for a base class, and otherwise None."""
    own = _class_of(given)
    return 0 if given == base else own.depth_of(base) if own and base.definition else None


def cost(given: Type, wanted: Type) -> int | None:
    """How far apart two types are, for choosing among overloads. None if there is no conversion."""
    if given == wanted or (given == NULL and (wanted.parts or wanted == STRING)):
        return 0
    if given.definition or wanted.definition:
        return _class_cost(given, wanted)
    if given.is_pointer and wanted.is_pointer:
        return 3 if wanted.parts[0] == VOID else depth(given.parts[0], wanted.parts[0])
    if given.is_c_array and wanted.is_pointer:
        return 0 if wanted.parts[0] == Type(given.kind, given.rank - 1) else None
    if is_listed_text(given, wanted):
        return USER_CONVERSION + 4
    if wanted.kind == "function" and (given == OVERLOADED or serves_as(given, wanted)):
        return 1
    if (given.parts and wanted == BOOL) or (given == LIST and wanted.is_value):
        return 4
    if CHAR in (given, wanted) and (given.is_number or wanted.is_number) and given.kind != "dvariable":
        return 3 if INT in (given, wanted) else USER_CONVERSION + 3 if wanted.kind == "dvariable" else 4
    if given.is_numeric and wanted.is_numeric and given.rank == wanted.rank:
        if given.kind == "dvariable":
            return None
        if given.rank or wanted.kind == "dvariable":
            return USER_CONVERSION + 2 * (given.rank > 0 and "double" not in (given.kind, wanted.kind))
        return 1 if given.is_whole and wanted.is_whole else 2
    return 3 if (given, wanted) == (CHAR, STRING) else None


def _class_cost(given: Type, wanted: Type) -> int | None:
    source, result = _class_of(given), _class_of(wanted)
    if (steps := depth(given, wanted)) is not None:
        return steps
    if source and (outwards := source.cost_to(wanted)) is not None:
        return outwards
    return result.cost_from(given) if result else None


def serves_as(function: Type, wanted: Type) -> bool:
    """Whether a function can be called as one of another type with nothing to convert, in Python."""

    def passes(given: Type, taken: Type) -> bool:
        return given == taken or (given, taken) == (DOUBLE, DVARIABLE)

    if function.kind != "function" or len(function.parts) != len(wanted.parts):
        return False
    (result, *taken), (expected, *given) = (map(unreferenced, type.parts) for type in (function, wanted))
    return (expected == VOID or passes(result, expected)) and all(map(passes, given, taken))


def is_listed_text(given: Type, wanted: Type) -> bool:
    """ADMB makes a dvector or a dmatrix from C text such as "{1, 2}"."""
    return given.is_c_text and wanted.kind == "double" and wanted.rank in (1, 2)


def converted(node: Expression, wanted: Type) -> Expression:
    given, place = node.type, node.place
    if given == wanted:
        return widths.narrowed(node, wanted)
    if (special := _specially_converted(node, wanted)) is not None:
        return special
    if is_listed_text(given, wanted):
        return constructed(wanted, [node], place)
    if wanted == BOOL and given.rank == 0:
        return widths.truth_of(node) if given.is_number else truth(node)
    if (given, wanted) == (INT, STRING):  # ADMB takes it for a character's code
        return Call(STRING, place, "chr", [Operation(INT, place, "&", [node, Literal(INT, place, 255)])])
    if given.is_pointer and given.parts[0] == VOID and wanted.is_c_text:
        raise Unsupported("taking memory as characters is not supported", place)
    if cost(given, wanted) is None:
        has_derivative = given.kind == "dvariable" and wanted.is_numeric and given.rank == wanted.rank
        hint = "; value() takes its value without the derivative" if has_derivative else ""
        raise TemplateError(f"{described(given)} cannot become {described(wanted)}{hint}", place)
    if wanted.rank:
        if wanted.is_whole:
            return Call(wanted, place, "integers", [node])
        return node if is_temporary(node) and not given.is_whole else Call(wanted, place, "reals", [node])
    if wanted.is_number and wanted.spelling and wanted.kind != "dvariable":
        node = widths.truth_of(node) if wanted.spelling == "bool" else node
        return widths.narrowed(converted(node, Type(wanted.kind)), wanted)
    if isinstance(node, Literal) and given.is_number and wanted.is_number and abs(node.value) < 1e300:
        return Literal(wanted, place, int(node.value) if wanted.is_whole else float(node.value))
    if given == CHAR:
        return node if wanted == STRING else converted(Call(INT, place, "ord", [node]), wanted)
    if wanted == CHAR:
        return Call(CHAR, place, "chr", [Operation(INT, place, "&", [whole(node), Literal(INT, place, 255)])])
    if wanted == INT:
        return Call(INT, place, "integer", [node])
    if given == BOOL:
        return Operation(wanted, place, "*", [Literal(DOUBLE, place, 1.0), node])
    return Call(wanted, place, "float", [node]) if given == INT else node


def _specially_converted(node: Expression, wanted: Type) -> Expression | None:
    """Objects, pointers and lists in braces."""
    given, place = node.type, node.place
    source, result = _class_of(given), _class_of(wanted)
    if isinstance(node, tree.Overloaded):
        if picked := node.pick(wanted):
            return picked
        raise Unsupported(f"taking this function as {described(wanted)} of that type is not supported", place)
    if given.kind == wanted.kind == "function":
        is_named = isinstance(node, tree.Invoke) and node.arguments is None  # the emitter can then adapt it
        if not (is_named and serves_as(given, wanted)):
            raise Unsupported("taking this function as one of another type is not supported", place)
        return replace(node, type=wanted)
    if depth(given, wanted):
        return retyped(node, wanted)
    if source and (operator_call := source.converted(node, wanted)):
        return converted(operator_call, wanted)
    if result and result.cost_from(given) is not None:
        return result.constructed([node], place)
    if isinstance(node, Operation) and given == LIST:
        return _from_list(node, wanted)
    if wanted.parts and (given == NULL or (isinstance(node, Literal) and node.value == 0)):
        return constructed(wanted, [], place)
    if given == NULL and (
        wanted.is_value or wanted.rank
    ):  # NULL is 0, and ADMB has constructors that take it
        return constructed(wanted, [], place)
    if wanted.is_pointer and given.is_c_array and cost(given, wanted) is not None:
        return Call(wanted, place, "pointer_into", [node, Literal(INT, place, 0)], changes=[node])
    return retyped(node, wanted) if wanted.is_pointer and cost(given, wanted) is not None else None


def _from_list(node: Operation, wanted: Type) -> Expression:
    if wanted.rank and not wanted.is_c_array and node.arguments:
        raise Unsupported(f"a list in braces for {described(wanted)} is not supported", node.place)
    return constructed(wanted, node.arguments, node.place)


def described(type: Type) -> str:
    name = str(type)
    return "nothing (void)" if name == "void" else f"an {name}" if name[0].lower() in "aeio" else f"a {name}"


def all_described(arguments: list[Expression]) -> str:
    return ", ".join(described(argument.type) for argument in arguments) or "no arguments"


def real(node: Expression) -> Expression:
    return converted(node, Type("double", node.type.rank)) if node.type.is_whole else node


def whole(node: Expression) -> Expression:
    return converted(node, INT)


def shares_text(node: Expression, wanted: Type) -> bool:
    """ADMB's copy of an adstring has the same characters as the original, and so is a second name for it."""
    return (
        node.type == STRING and wanted.spelling == "adstring" and node.type.spelling not in ("char", "string")
    )


def copied(node: Expression, wanted: Type) -> Expression:
    """What a copy constructor gives: an array shares its elements with the original, but not its bounds."""
    result = converted(node, wanted)
    is_chosen = isinstance(result, Operation) and result.operator == "if"
    if (own := _class_of(wanted)) and (is_lvalue(result) or is_chosen or depth(node.type, wanted)):
        return own.constructed([result], node.place)
    is_shifted = isinstance(result, Call) and result.name == "shift" and result.target
    if wanted.rank and (is_lvalue(result) or is_shifted or is_chosen):
        return Call(wanted, node.place, "shared", [], target=result)
    return result


def truth(node: Expression) -> Expression:
    if node.type.is_number or node.type.kind in STREAM_KINDS:
        return node
    if isinstance(node, tree.Invoke) and node.arguments is None:
        return uncalled(node.function.python, node.place)
    if node.type.is_pointer:
        return Operation(BOOL, node.place, "not", [Call(BOOL, node.place, "is_null", [], node)])
    if node.type.kind in ("function", NULL.kind):
        return Operation(BOOL, node.place, "is not", [node, Literal(NULL, node.place, None)])
    if (own := _class_of(node.type)) and (tested := own.converted(node, BOOL)):
        return truth(tested)
    if node.type == CHAR:
        return whole(node)
    if node.type.rank:
        return Call(BOOL, node.place, "allocated", [node])
    if node.type == STRING:
        return Call(BOOL, node.place, "bool", [node])
    raise TemplateError(f"{described(node.type)} is neither true nor false", node.place)


def uncalled(name: str, place: Place) -> Expression:
    """C++ takes a function's name for its address, which is never null."""
    warn(f"{name} is not called, since it has no parentheses; as in ADMB, it counts as true", place)
    return Literal(BOOL, place, True)


def bounds(arguments: list[Expression]) -> list[Expression]:
    """An array's bounds. That of a ragged array is itself an array, with an element for each row."""
    for position, argument in enumerate(arguments):
        if argument.type.rank > position // 2:
            raise TemplateError(f"{described(argument.type)} cannot be a bound here", argument.place)
    return [converted(argument, Type("int", argument.type.rank)) for argument in arguments]


def new_array(type: Type, arguments: list[Expression], place: Place) -> Expression:
    if len(arguments) % 2 or len(arguments) > 2 * type.rank:
        raise TemplateError(f"{described(type)} takes {2 * type.rank} bounds, not {len(arguments)}", place)
    maker = {"int": "i", "adstring": "text_"}.get(type.kind, "") + _ARRAY_MAKERS.get(type.rank, "array")
    rank = [Literal(INT, place, type.rank)] if type.rank > 2 else []
    return Call(type, place, maker, [*rank, *bounds(arguments)])


def constructed(type: Type, arguments: list[Expression], place: Place) -> Expression:
    """`type(arguments)`."""
    name = type.spelling or str(type)
    if own := _class_of(type):
        is_same = len(arguments) == 1 and arguments[0].type == type
        return copied(arguments[0], type) if is_same else own.constructed(arguments, place)
    if len(arguments) == 1 and (arguments[0].type == LIST or arguments[0].type.definition):
        return copied(arguments[0], type)
    if type.parts and not arguments:
        return tree.Builtin(type, place, "null") if type.is_pointer else Literal(type, place, None)
    if type == STRING and len(arguments) == 2 and arguments[0].type == INT:
        return _repeated_character(arguments, place)
    if type.is_value:
        if len(arguments) > 1:
            raise TemplateError(f"{described(type)} takes one value, not {len(arguments)}", place)
        if not arguments:
            zero = {"bool": False, "int": 0, "adstring": "", "char": " "}.get(type.kind, 0.0)
            return Literal(type, place, zero)
        if type == STRING and arguments[0].type == INT:  # adstring(n) is room for n characters, all blank
            return Operation(STRING, place, ",", [arguments[0], Literal(STRING, place, "")])
        return retyped(converted(arguments[0], type), type)
    given = arguments[0].type if len(arguments) == 1 else None
    if given and given.rank == type.rank and (type.rank or given.kind == type.kind):
        return retyped(copied(arguments[0], type), type)
    if type.rank and given == STRING and type.is_numeric:
        return converted(Call(Type("double", type.rank), place, "array_from_text", arguments), type)
    if type.rank:
        return new_array(type, arguments, place)
    if type == GENERATOR and len(arguments) == 1:
        return Call(type, place, "random_number_generator", [whole(arguments[0])], acts=True)
    if type == SPLINE and [argument.type.rank for argument in arguments] in ([1, 1], [1, 1, 0], [1, 1, 0, 0]):
        return Call(type, place, "cubic_spline_function", [real(argument) for argument in arguments])
    if name == "ostrstream" and len(arguments) == 2 and is_assignable(buffer := arguments[0]):
        return Call(
            type, place, name, [tree.Reference(buffer.type, place, buffer), whole(arguments[1])], acts=True
        )
    if type.kind in STREAM_KINDS and len(arguments) <= 2 and name not in ("ostream", "istream", "ostrstream"):
        wanted = [converted(argument, to) for argument, to in zip(arguments, (STRING, INT), strict=False)]
        return Call(type, place, name, wanted, acts=True)
    raise Unsupported(f"{name} with {len(arguments)} argument(s) is not supported", place)


def _repeated_character(arguments: list[Expression], place: Place) -> Expression:
    """`string(count, character)`, or `adstring(1, n)`, which is room for n characters, all blank."""
    if arguments[1].type == CHAR:
        return Operation(STRING, place, "*", arguments)
    return Operation(STRING, place, ",", [*arguments, Literal(STRING, place, "")])


def retyped(node: Expression, type: Type) -> Expression:
    """A cast changes which overloads apply, even where it leaves the value as it is."""
    is_same = node.type == type and type.spelling in ("", node.type.spelling)
    if isinstance(node, Literal) or (node.type == type and not is_same):
        return replace(node, type=type)
    return node if is_same else Operation(type, node.place, ",", [node])
