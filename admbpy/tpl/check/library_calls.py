"""Matching a call against the library's signatures."""

from admbpy.tpl import tree
from admbpy.tpl.categories import is_assignable
from admbpy.tpl.check.conversions import all_described, converted, real
from admbpy.tpl.check.library import CHANGING_METHODS, Signature
from admbpy.tpl.datatypes import (
    BOOL,
    C_STRING,
    CHAR,
    DOUBLE,
    DVARIABLE,
    GENERATOR,
    INPUT,
    INT,
    MANIPULATOR,
    OUTPUT,
    STRING,
    VOID,
    Type,
    widest,
)
from admbpy.tpl.source import Place, TemplateError
from admbpy.tpl.tree import Call, Expression

_FIXED_RESULTS = {
    "i": INT,
    "b": BOOL,
    "d": DOUBLE,
    "V": DVARIABLE,
    "s": STRING,
    "t": C_STRING,
    "M": MANIPULATOR,
    "-": VOID,
}
_RANKS = {"i": 0, "n": 0, "v": 1, "I": 1, "m": 2}


def _is_long(node: Expression) -> bool:
    """ADMB's older generator takes a `long&`. C++ makes any other seed a new random_number_generator."""
    return isinstance(node, tree.Variable) and node.symbol.keyword == "long" and not node.symbol.is_constant


def _fits(code: str, argument: Expression, strictly: bool) -> bool:
    """Unless `strictly`, a real number may be cut to a whole one."""
    given = argument.type
    if code in _RANKS:
        is_cut = code in "iI" and not given.is_whole
        allowed = not is_cut or (code == "i" and not strictly and given.kind == "double")
        return given.is_numeric and given.rank == _RANKS[code] and allowed
    return {
        "b": given == BOOL,
        "V": given == DVARIABLE,
        "Y": given.kind == DVARIABLE.kind and given.rank > 0,
        "d": given.is_number and given != DVARIABLE,
        "P": given.is_numeric and given.kind != DVARIABLE.kind,
        "L": given == INT and _is_long(argument),
        "x": given.is_numeric,
        "A": given.rank > 0 and given.is_numeric,
        "W": given.rank == 1 and given.is_numeric,
        "B": given.rank == 2,
        "s": given in (STRING, CHAR),
        "g": given.kind == GENERATOR.kind or given == INT,
        "<": given.kind in (INPUT.kind, OUTPUT.kind),  # a stringstream is both
        "c": given in (CHAR, INT),
        "f": given.kind == "function",
        "?": given != VOID,
    }[code]


def _codes(signature: Signature, count: int) -> list[str]:
    codes = signature.arguments
    if not codes or not codes[-1].endswith("..."):
        return codes
    return codes[:-1] + [codes[-1].replace("...", "?")] * (count + 1 - len(codes))


def matching(signatures: list[Signature], arguments: list[Expression]) -> Signature | None:
    for strictly in (True, False):
        for signature in signatures:
            codes = _codes(signature, len(arguments))
            if len(codes) == len(arguments) and all(
                _fits(code[-1], argument, strictly) for code, argument in zip(codes, arguments, strict=True)
            ):
                return signature
    return None


def no_overload(name: str, arguments: list[Expression], place: Place) -> TemplateError:
    given = all_described(arguments)
    return TemplateError(f"{name} cannot be called with {given}", place)


def _by_reference(node: Expression) -> Expression:
    if isinstance(node, tree.Reference):  # the template has passed its address
        return node
    if is_assignable(node):
        return tree.Reference(node.type, node.place, node)
    if isinstance(node, Call) and node.name == "substr" and node.type is C_STRING:  # `buffer + n`
        node = Call(C_STRING, node.place, "text_at", [_by_reference(node.arguments[0]), node.arguments[1]])
    return Call(node.type, node.place, "Cell", [node])


def library_call(
    signature: Signature, arguments: list[Expression], place: Place, target: Expression | None = None
) -> Call:
    call = Call(VOID, place, signature.python, [], target, acts=signature.acts)
    call.type = _result(signature.result, [node.type for node in ([target] if target else []) + arguments])
    if target is not None and target.type == STRING and call.type == VOID:
        call.arguments.append(_by_reference(target))
    for code, argument in zip(_codes(signature, len(arguments)), arguments, strict=True):
        if code[0] == "&" and argument.type.rank:
            call.changes.append(argument)
        elif code[0] == "&":
            argument = _by_reference(argument)
        elif code == "g" and argument.type == INT:
            argument = Call(GENERATOR, argument.place, "random_number_generator", [argument])
        elif code in ("i", "c"):
            argument = converted(argument, INT)
        elif (code in "vmxP" and argument.type.rank) or (code in "nxdP" and signature.result in "nx"):
            argument = real(argument)
        call.arguments.append(argument)
    if target is not None and signature.python.startswith(CHANGING_METHODS):
        call.changes.append(target)
    if (
        signature[:3] == (["L"], "-", "fill_randu")
        and call.target
        and call.target.type == Type("dvariable", 2)
    ):
        call.name = "fill_randn"  # a slip in ADMB, which a template's results depend on
    return call


def _result(code: str, given: list[Type]) -> Type:
    if code in _FIXED_RESULTS:
        return _FIXED_RESULTS[code]
    if code == "I":
        return Type("int", 1)
    if code == "Y":
        return Type(DVARIABLE.kind, given[0].rank)
    if code in "=eR":
        first = given[0]
        return Type(first.kind, {"=": first.rank, "e": 0, "R": first.rank - 1}[code])
    rank = given[-1].rank if code == "X" else _RANKS.get(code, max((type.rank for type in given), default=0))
    return Type("double" if code == "D" else widest(DOUBLE, *given), rank)
