"""C++'s implicit conversions and ADMB's constructors, written out as calls."""

from admbpy.tpl import tree
from admbpy.tpl.datatypes import (
    BINARY_INPUT,
    BINARY_OUTPUT,
    BOOL,
    CHAR,
    DOUBLE,
    GENERATOR,
    INPUT,
    INT,
    NULL,
    OUTPUT,
    SPLINE,
    STRING,
    Type,
)
from admbpy.tpl.source import Place, TemplateError, Unsupported
from admbpy.tpl.tree import Call, Expression, Literal, Operation

USER_CONVERSION = 10  # the cost of a conversion that takes a constructor
STREAM_KINDS = {stream.kind for stream in (INPUT, OUTPUT, BINARY_INPUT, BINARY_OUTPUT)}
_ARRAY_MAKERS = {0: "array", 1: "vector", 2: "matrix"}


def cost(given: Type, wanted: Type) -> int | None:
    """How far apart two types are, for choosing among overloads. None if there is no conversion."""
    if given[:2] == wanted[:2] or (given == NULL and (wanted.pointer or wanted == STRING)):
        return 0
    if given.is_numeric and wanted.is_numeric and given.rank == wanted.rank:
        if given.kind == "dvariable":
            return None
        if given.rank or wanted.kind == "dvariable":
            return USER_CONVERSION + 2 * (given.rank > 0 and "double" not in (given.kind, wanted.kind))
        return 1 if given.is_whole and wanted.is_whole else 2
    return 3 if (given, wanted) in ((CHAR, STRING), (CHAR, INT), (INT, CHAR)) else None


def is_temporary(node: Expression) -> bool:
    """Whether an array is newly made, and so shares its elements with nothing."""
    return (isinstance(node, Operation) and node.operator in "+-*/") or (
        isinstance(node, Call) and not node.target
    )


def is_assignable(node: Expression) -> bool:
    return isinstance(node, tree.Variable | tree.Element | tree.Value)


def converted(node: Expression, wanted: Type) -> Expression:
    given, place = node.type, node.place
    if given[:2] == wanted[:2]:
        return node
    if wanted.pointer and (given == NULL or (isinstance(node, Literal) and node.value == 0)):
        return Literal(wanted, place, None)
    if wanted == BOOL and given.rank == 0:
        return (
            Operation(BOOL, place, "!=", [node, Literal(INT, place, 0)]) if given.is_number else truth(node)
        )
    if (given, wanted) == (INT, STRING):  # ADMB takes it for a character's code
        return Call(STRING, place, "chr", [Operation(INT, place, "&", [node, Literal(INT, place, 255)])])
    if cost(given, wanted) is None:
        has_derivative = given.kind == "dvariable" and wanted.is_numeric and given.rank == wanted.rank
        hint = "; value() takes its value without the derivative" if has_derivative else ""
        raise TemplateError(f"{described(given)} cannot become {described(wanted)}{hint}", place)
    if wanted.rank:
        if wanted.is_whole:
            return Call(wanted, place, "integers", [node])
        return node if is_temporary(node) and not given.is_whole else Call(wanted, place, "reals", [node])
    if isinstance(node, Literal) and given.is_number and wanted.is_number and abs(node.value) < 1e300:
        return Literal(wanted, place, int(node.value) if wanted.is_whole else float(node.value))
    if given == NULL:
        return Literal(STRING, place, "")
    if CHAR in (given, wanted):
        return node if wanted == STRING else Call(wanted, place, "ord" if given == CHAR else "chr", [node])
    if wanted == INT:
        return Call(INT, place, "integer", [node])
    if given == BOOL:
        return Operation(wanted, place, "*", [Literal(DOUBLE, place, 1.0), node])
    return Call(wanted, place, "float", [node]) if given == INT else node


def described(type: Type) -> str:
    name = str(type)
    return "nothing (void)" if name == "void" else f"an {name}" if name[0] in "aio" else f"a {name}"


def real(node: Expression) -> Expression:
    return converted(node, Type("double", node.type.rank)) if node.type.is_whole else node


def whole(node: Expression) -> Expression:
    return converted(node, INT)


def copied(node: Expression, wanted: Type) -> Expression:
    """What a copy constructor gives: an array shares its elements with the original, but not its bounds."""
    result = converted(node, wanted)
    is_shifted = isinstance(result, Call) and result.name == "shift" and result.target
    if wanted.rank and not wanted.pointer and (is_assignable(result) or is_shifted):
        return Call(wanted, node.place, "shared", [], target=result)
    return result


def truth(node: Expression) -> Expression:
    if node.type.is_number or node.type.kind in STREAM_KINDS:
        return node
    if node.type.pointer:
        return Operation(BOOL, node.place, "is not", [node, Literal(NULL, node.place, None)])
    if node.type.rank:
        return Call(BOOL, node.place, "allocated", [node])
    if node.type in (STRING, CHAR):
        return Call(BOOL, node.place, "bool", [node])
    raise TemplateError(f"{described(node.type)} is neither true nor false", node.place)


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
    return Call(type._replace(pointer=False), place, maker, [*rank, *bounds(arguments)])


def constructed(type: Type, name: str, arguments: list[Expression], place: Place) -> Expression:
    """`name(arguments)`, where `name` is the C++ class."""
    type = type._replace(pointer=False)
    if type.is_value:
        if len(arguments) > 1:
            raise TemplateError(f"{described(type)} takes one value, not {len(arguments)}", place)
        if not arguments:
            zero = {"bool": False, "int": 0, "adstring": "", "char": " "}.get(type.kind, 0.0)
            return Literal(type, place, zero)
        if type == STRING and arguments[0].type == INT:  # adstring(n) is room for n characters, all blank
            return Operation(STRING, place, ",", [arguments[0], Literal(STRING, place, "")])
        return _retyped(converted(arguments[0], type), type)
    given = arguments[0].type if len(arguments) == 1 else None
    if given and given.rank == type.rank and (type.rank or given.kind == type.kind):
        return _retyped(copied(arguments[0], type), type)
    if type.rank and given == STRING and type.is_numeric:
        return converted(Call(Type("double", type.rank), place, "array_from_text", arguments), type)
    if type.rank:
        return new_array(type, arguments, place)
    if type.kind == "vector" and not arguments:
        return Call(type, place, "StdVector", [Operation(type, place, "[]", [])])
    if type.kind == "stat":
        return Literal(type, place, None)
    if type == GENERATOR and len(arguments) == 1:
        return Call(type, place, "random_number_generator", [whole(arguments[0])], acts=True)
    if type == SPLINE and [argument.type.rank for argument in arguments] in ([1, 1], [1, 1, 0], [1, 1, 0, 0]):
        return Call(type, place, "cubic_spline_function", [real(argument) for argument in arguments])
    if type.kind in STREAM_KINDS and len(arguments) <= 2 and name not in ("ostream", "istream"):
        wanted = [converted(argument, to) for argument, to in zip(arguments, (STRING, INT), strict=False)]
        return Call(type, place, name, wanted, acts=True)
    raise Unsupported(f"{name} with {len(arguments)} argument(s) is not supported", place)


def _retyped(node: Expression, type: Type) -> Expression:
    """A cast changes which overloads apply, even where it leaves the value as it is."""
    return node if node.type == type else Operation(type, node.place, ",", [node])
