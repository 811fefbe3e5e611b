"""Whole numbers that must be known in translation, such as an enum's values and a template's arguments."""

import operator
from collections.abc import Callable

from admbpy.tpl.runtime import language
from admbpy.tpl.runtime.failures import Failure
from admbpy.tpl.tree import Call, Expression, Literal, Operation, Variable

_MAX_SHIFT = 64

_FOLDS: dict[tuple[str, int], Callable[..., int]] = {
    ("+", 2): operator.add,
    ("-", 2): operator.sub,
    ("*", 2): operator.mul,
    ("&", 2): operator.and_,
    ("|", 2): operator.or_,
    ("^", 2): operator.xor,
    ("<<", 2): lambda a, b: a << min(b, _MAX_SHIFT),
    (">>", 2): operator.rshift,
    ("<", 2): operator.lt,
    ("<=", 2): operator.le,
    (">", 2): operator.gt,
    (">=", 2): operator.ge,
    ("==", 2): operator.eq,
    ("!=", 2): operator.ne,
    ("and", 2): lambda a, b: a and b,
    ("or", 2): lambda a, b: a or b,
    ("-", 1): operator.neg,
    ("~", 1): operator.invert,
    ("not", 1): operator.not_,
    ("if", 3): lambda test, chosen, other: chosen if test else other,
    **dict.fromkeys(((",", 1), ("ord", 1), ("integer", 1)), int),
    **{(name, 2): getattr(language, name) for name in ("quotient", "remainder", "signed", "unsigned")},
}


def whole_constant(node: Expression) -> int | None:
    match node:
        case Literal(value=int(value)):
            return int(value)
        case Literal(value=str(character)) if node.type.kind == "char":
            return ord(character[0])
        case Variable(symbol=symbol):
            return symbol.constant
        case Operation(operator=name, arguments=arguments) | Call(name=name, arguments=arguments):
            fold = _FOLDS.get((name, len(arguments)))
            values = list(map(whole_constant, arguments)) if fold else []
            try:
                return int(fold(*values)) if fold and None not in values else None
            except (Failure, ValueError):  # a division by zero, or a negative shift
                return None
    return None
