"""Which declared parameter an expression is, for `active` and the other things that only the run knows.

The run knows a parameter by its name, and an element of an `init_number_vector` by its index too. A function that
takes a `param_init_number&` or the like is passed both, after its own arguments.
"""

from admbpy.tpl.datatypes import BOOL, DOUBLE, INT, LIST, STRING, VOID, Type
from admbpy.tpl.source import Place, TemplateError, Unsupported
from admbpy.tpl.tree import Call, Element, Expression, Literal, Operation, Symbol, Variable

# What can be asked of a parameter or a likeprof_number, with the result.
SERVICES = {
    **dict.fromkeys(("set_scalefactor", "set_stepnumber", "set_stepsize", "set_phase_start"), VOID),
    **dict.fromkeys(("get_minb", "get_maxb", "get_scalefactor"), DOUBLE),
    "set_initial_value": VOID,
    "get_phase_start": INT,
    "active": BOOL,
    **dict.fromkeys(("label", "get_name"), STRING),
}


def is_parameter_class(type: Type) -> bool:
    return type.spelling.startswith(("param_init", "param_likeprof"))


def hidden_arguments(symbol: Symbol) -> list[Symbol]:
    if is_parameter_class(symbol.type):
        symbol.identity = Symbol("declared name", "", STRING), Symbol("declared indexes", "", LIST)
    return list(symbol.identity or ())


def _root(node: Expression) -> tuple[Symbol | None, list[Expression]]:
    named, indexes = (node.array, node.indexes) if isinstance(node, Element) else (node, [])
    return named.symbol if isinstance(named, Variable) else None, indexes


def identity(node: Expression) -> tuple[Expression, list[Expression]] | None:
    """Its name and its indexes."""
    (symbol, indexes), place = _root(node), node.place
    if symbol and symbol.identity:
        name, outer = (Variable(hidden.type, place, hidden) for hidden in symbol.identity)
        return name, [Operation(LIST, place, "*", [outer]), *indexes]
    if symbol and symbol.keyword.startswith(("init_", "random_", "likeprof")):
        return Literal(STRING, place, symbol.name), indexes
    return None


def passed_identity(node: Expression) -> list[Expression]:
    known = identity(node)
    assert known is not None
    return [known[0], Operation(LIST, node.place, "[]", known[1])]


def class_of(node: Expression) -> str:
    """ADMB's class for it, if it is a parameter."""
    symbol, indexes = _root(node)
    if symbol is None or identity(node) is None:
        return ""
    own = symbol.keyword if symbol.identity else f"param_{symbol.keyword}"
    return own.removesuffix("_vector" if len(indexes) == 1 else "_matrix" if indexes else "")


def steps_to_class(node: Expression, wanted: Type) -> int | None:
    """0 if it is of just that class of ADMB's, 1 if of one derived from it, and otherwise None."""
    own = class_of(node)
    bases = (own.replace("_dev", ""), own.replace("_dev", "").replace("_bounded", ""))
    return 0 if own == wanted.spelling else 1 if wanted.spelling in bases else None


def asked(service: str, subject: Expression, arguments: list[Expression], place: Place) -> Expression:
    known, result = identity(subject), SERVICES[service]
    if known is None:
        symbol, _ = _root(subject)
        if symbol is not None and (symbol.is_field or not symbol.is_member):
            raise Unsupported(
                f"{service} of a copy of a parameter, or a pointer to one, is not supported", place
            )
        raise TemplateError(f"{service} needs a parameter declared with init_", subject.place)
    function = "label_of" if result == STRING else f"admb.{service}"
    return Call(result, place, function, [known[0], *arguments, *known[1]], acts=result == VOID)
