"""The sizes of C++'s numbers. Python has one int and one float, so narrower ones are made by wrapping and rounding.

A type's spelling tells its size. Signed arithmetic is left alone, since C++ promises nothing if that overflows.
"""

from admbpy.tpl.datatypes import BOOL, DOUBLE, INT, Type, spelled
from admbpy.tpl.runtime import language
from admbpy.tpl.tree import Call, Expression, Literal, Operation

SIZE, FLOAT = spelled(INT, "unsigned long"), spelled(DOUBLE, "float")

_SYNONYMS = {
    "short": ("int16_t",),
    "long": ("int64_t", "time_t", "clock_t", "streampos", "streamsize", "ptrdiff_t", "ssize_t"),
    "unsigned short": ("uint16_t",),
    "unsigned int": ("uint32_t", "uint"),
    "unsigned long": ("uint64_t", "size_t"),
    "float": (),
}
_BASIC = {name: basic for basic, names in _SYNONYMS.items() for name in (basic, *names)}
_BITS = {"short": 16, "int": 32, "long": 64, "float": 32, "double": 64, "bool": 8, "char": 8}
_BY_RANK = (INT, spelled(INT, "unsigned int"), spelled(INT, "long"), SIZE, FLOAT, DOUBLE)
_RANKS = {type.spelling or type.kind: rank for rank, type in enumerate(_BY_RANK)}


def basic(type: Type) -> str:
    """Its name in C++ itself, such as `unsigned long` for a size_t."""
    return _BASIC.get(type.spelling, type.kind)


def bits(type: Type) -> int | None:
    return _BITS.get(basic(type).removeprefix("unsigned "))


def is_unsigned(type: Type) -> bool:
    return basic(type).startswith("unsigned")


def common(*types: Type) -> Type:
    """The type in which C++ does arithmetic on these plain numbers."""
    return _BY_RANK[max([_RANKS.get(basic(type), 0) for type in types])]


def narrowed(node: Expression, wanted: Type) -> Expression:
    """A number, as one of the same kind and perhaps another size."""
    given = node.type
    if given.spelling == wanted.spelling or wanted.rank:
        return node
    if wanted.kind == "double":
        is_count = isinstance(node, Call) and node.name == "float"  # exact up to 16 million, and very common
        return fitted(node, wanted) if basic(wanted) == "float" and not is_count else node
    if wanted.spelling == "bool" and wanted == INT:  # an element of a C array of them
        return Operation(wanted, node.place, "+", [truth_of(node), Literal(INT, node.place, 0)])
    if wanted != INT or basic(given) == basic(wanted):
        return node
    # The library takes whole numbers of any size, and spells none.
    wanted = wanted if wanted.spelling else spelled(INT, "long")
    (low, high), (least, most) = _range(given), _range(wanted)
    return node if least <= low and high <= most else fitted(node, wanted)


def truth_of(number: Expression) -> Expression:
    return Operation(BOOL, number.place, "!=", [number, Literal(INT, number.place, 0)])


def computed(node: Expression) -> Expression:
    """The result of arithmetic, as its type holds it."""
    is_narrow = node.type.spelling and (is_unsigned(node.type) or basic(node.type) == "float")
    return fitted(node, node.type) if is_narrow else node


def fitted(node: Expression, type: Type) -> Expression:
    name = "single" if type == DOUBLE else "unsigned" if is_unsigned(type) else "signed"
    size = [] if type == DOUBLE else [bits(type)]
    if (
        isinstance(node, Call)
        and node.name == "unsigned"
        and (bits(node.type) or 0) >= (bits(type) or 0)
        and size
    ):
        node = node.arguments[0]  # the bits that this would drop are dropped anyway
    if isinstance(node, Literal):
        return Literal(type, node.place, getattr(language, name)(node.value, *size))
    return Call(type, node.place, name, [node, *(Literal(INT, node.place, count) for count in size)])


def _range(type: Type) -> tuple[int, int]:
    count = 1 << (bits(type) or 0)
    return (0, count) if is_unsigned(type) else (-count // 2, count // 2)
