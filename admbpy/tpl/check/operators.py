"""What each C++ operator means for each pair of types."""

from admbpy.tpl import tree
from admbpy.tpl.check import pointers, widths
from admbpy.tpl.check.conversions import (
    STREAM_KINDS,
    converted,
    cost,
    described,
    real,
    truth,
    uncalled,
    whole,
)
from admbpy.tpl.check.supplied import CLOSURE
from admbpy.tpl.datatypes import (
    BOOL,
    C_STRING,
    CHAR,
    DVARIABLE,
    INT,
    MANIPULATOR,
    NULL,
    OVERLOADED,
    STRING,
    VOID,
    Type,
    widest,
)
from admbpy.tpl.source import Place, TemplateError, Unsupported, warn
from admbpy.tpl.tree import Assignment, Call, Expression, Literal, Operation

COMPARISONS = {"<", "<=", ">", ">=", "==", "!="}
_BITWISE = {"&", "|", "^", "<<", ">>"}
_PRODUCT_RANKS = {(1, 1): 0, (1, 2): 1, (2, 1): 1, (2, 2): 2}
TEXTS = (STRING, CHAR)


def binary(sign: str, left: Expression, right: Expression, place: Place) -> Expression:
    a, b = left.type, right.type
    if sign in ("&&", "||"):
        return Operation(BOOL, place, "and" if sign == "&&" else "or", [_boolean(left), _boolean(right)])
    if a.kind in STREAM_KINDS and sign in ("<<", ">>"):
        return _transfer(sign, left, right, place)
    if a.is_pointer or b.is_pointer or (sign in "+-" and a.is_c_array and b.is_whole):
        left, right = map(pointers.to_first_element, (left, right))
        if result := pointers.binary(sign, left, right, place):
            return result
    if sign in COMPARISONS:
        return _comparison(sign, left, right, place)
    if sign == "+" and STRING in (a, b) and (result := _text_sum(left, right, place)):
        return result
    if sign == "-" and a.is_c_text and b.is_c_text:
        return Operation(INT, place, "-", [Call(INT, place, "len", [side]) for side in (right, left)])
    left, right = (whole(side) if side.type == CHAR else side for side in (left, right))
    a, b = left.type, right.type
    if a.is_number and b.is_number:
        return _arithmetic(sign, left, right, place)
    if a.is_numeric and b.is_numeric and sign in "+-*/":
        return _array_arithmetic(sign, left, right, place)
    if sign == "&" and a.rank == b.rank == 1 and a.is_numeric and b.is_numeric:
        return Call(Type(widest(a, b, Type("double")), 1), place, "joined", [real(left), real(right)])
    raise mismatch(sign, left, right, place)


def _text_sum(left: Expression, right: Expression, place: Place) -> Expression | None:
    a, b = left.type, right.type
    if a in TEXTS and b in TEXTS:
        return Operation(
            next((t for t in (a, b) if t.spelling == "string"), STRING), place, "+", [left, right]
        )
    if a.is_c_text and b.is_whole:
        if isinstance(left, Literal):
            warn("as in ADMB, this skips that many characters of the text; str() writes a number", place)
        return Call(C_STRING, place, "substr", [left, right])
    return None


def mismatch(sign: str, left: Expression, right: Expression, place: Place, hint: str = "") -> TemplateError:
    return TemplateError(
        f"'{sign}' cannot join {described(left.type)} and {described(right.type)}{hint}", place
    )


def _boolean(node: Expression) -> Expression:
    """Python's `and` and `or` yield an operand, where C++'s yield 0 or 1."""
    node = truth(node)
    return converted(node, BOOL) if node.type.is_number else Call(BOOL, node.place, "bool", [node])


def _comparison(sign: str, left: Expression, right: Expression, place: Place) -> Expression:
    a, b = left.type, right.type
    if "function" in (a.kind, b.kind) and NULL not in (a, b):
        if not any(isinstance(side, Literal) for side in (left, right)):
            raise Unsupported("comparing pointers to functions is not supported", place)
        a, b = (NULL if side.is_number else side for side in (a, b))
    if NULL in (a, b) and sign in ("==", "!="):
        is_set = truth(right if a == NULL else left)
        return converted(is_set, BOOL) if sign == "!=" else Operation(BOOL, place, "not", [is_set])
    if a == STRING and b == INT:  # ADMB takes the number for a character's code
        right, b = converted(right, STRING), STRING
    if not (a in TEXTS and b in TEXTS):
        left, right = (whole(side) if side.type == CHAR else side for side in (left, right))
        if not (left.type.is_number and right.type.is_number):
            raise mismatch(sign, left, right, place)
        left, right = _alike(left, right)
    return Operation(BOOL, place, sign, [left, right])


def _alike(left: Expression, right: Expression) -> list[Expression]:
    """Two numbers, converted to their common type if that could change either."""
    type = widths.common(left.type, right.type)
    is_exact = DVARIABLE in (left.type, right.type) or not type.spelling
    return [left, right] if is_exact else [converted(left, type), converted(right, type)]


def divisor(node: Expression) -> Expression:
    """Python raises an exception where C++ divides by zero and goes on."""
    if node.type.rank or (isinstance(node, Literal) and node.value != 0):
        return node
    return Call(node.type, node.place, "ieee", [node])


def _arithmetic(sign: str, left: Expression, right: Expression, place: Place) -> Expression:
    if left.type.is_whole and right.type.is_whole:
        type = widths.common(left.type, *([] if sign in ("<<", ">>") else [right.type]))
        operands = [whole(side) if side.type == BOOL else side for side in (left, right)]
        if sign in "/%":
            return Call(type, place, "quotient" if sign == "/" else "remainder", _alike(*operands))
        return widths.computed(Operation(type, place, sign, operands))
    if sign == "%" or sign in _BITWISE:
        raise mismatch(sign, left, right, place, "; it takes whole numbers")
    type = DVARIABLE if DVARIABLE in (left.type, right.type) else widths.common(left.type, right.type)
    left, right = _alike(left, right)
    return widths.computed(Operation(type, place, sign, [left, divisor(right) if sign == "/" else right]))


def _array_arithmetic(sign: str, left: Expression, right: Expression, place: Place) -> Expression:
    a, b = left.type, right.type
    rank: int | None = max(a.rank, b.rank)
    if a.rank and b.rank:
        rank = _PRODUCT_RANKS.get((a.rank, b.rank)) if sign == "*" else a.rank if a.rank == b.rank else None
        if rank is None or sign == "/":
            raise mismatch(sign, left, right, place, "; see elem_div" if sign == "/" else "")
    arrays = [side for side in (a, b) if side.rank]
    if sign in "+-" and rank == 1 and all(side.is_whole for side in arrays) and widest(a, b) != "dvariable":
        # ADMB has ivector + int and nothing closer, so a real number is cut to a whole one.
        operands = [side if side.type.rank else whole(side) for side in (left, right)]
        return Operation(Type("int", 1), place, sign, operands)
    operands = [real(side) if side.type.rank else side for side in (left, right)]
    return Operation(Type(widest(a, b, Type("double")), rank or 0), place, sign, operands)


def _transfer(sign: str, stream: Expression, item: Expression, place: Place) -> Expression:
    writes, is_two_way = sign == "<<", stream.type.spelling in ("stringstream", "fstream")
    if writes != stream.type.kind.endswith("ostream") and not is_two_way:
        raise TemplateError(f"'{sign}' cannot follow {described(stream.type)}", place)
    if item.type.kind == "function" and item.type.parts == (stream.type, stream.type):  # a manipulator
        return Call(stream.type, place, "", [stream], item, acts=True)
    changes = []
    if writes and isinstance(item, tree.Invoke) and item.arguments is None:
        item = uncalled(item.function.python, item.place)
    if writes and (item.type.is_pointer or item.type.kind in STREAM_KINDS):
        item = Literal(STRING, item.place, "(address)")  # in ADMB it differs from run to run
    if writes and not (item.type.is_numeric or item.type.kind in ("adstring", "char", MANIPULATOR.kind)):
        raise TemplateError(f"{described(item.type)} cannot be written", item.place)
    name = "write" if writes else "read_character" if item.type == CHAR else "read"
    if not writes and isinstance(item, tree.Variable) and "line_adstring" in item.symbol.keyword:
        return Call(stream.type, place, "read_line", [pointers.reference(item)], stream, acts=True)
    if not writes and item.type.rank:
        changes = [item]
    elif not writes:
        item = pointers.reference(item)
    if isinstance(stream, Call) and stream.name == name and stream.target and name != "read_character":
        # One call takes a whole chain, unless an item's own effects must come after what is before it.
        acts = (
            isinstance(n, tree.Invoke | Assignment) or getattr(n, "changes", 0)
            for n in tree.subexpressions(item)
        )
        if not any(acts) and (writes or isinstance(getattr(item, "inner", item), tree.Variable)):
            stream.arguments.append(item)
            stream.changes += changes
            return stream
    return Call(stream.type, place, name, [item], stream, changes=changes, acts=True)


def characters(text: Expression, indexes: list[Expression], place: Place) -> Expression:
    """An adstring counts from 1; a C or C++ string from 0."""
    is_argument = isinstance(text, tree.Element) and isinstance(text.array, tree.Builtin)
    if is_argument or text.type.spelling in ("char", "string"):
        indexes = [binary("+", index, Literal(INT, place, 1), place) for index in indexes]
    return Call(STRING if indexes[1:] else CHAR, place, "characters", [text, *indexes])


def prefix(sign: str, operand: Expression, place: Place) -> Expression:
    type = operand.type
    if sign == "!":
        is_null = Call(BOOL, place, "is_null", [], operand)
        return is_null if type.is_pointer else Operation(BOOL, place, "not", [truth(operand)])
    if sign == "&":
        return operand if type.kind in ("function", OVERLOADED.kind) else pointers.address(operand)
    if sign == "*":
        first = Literal(INT, place, 0)
        if type.is_c_text:
            return characters(operand, [first], place)
        if type.is_c_array:
            return tree.Element(type.indexed(1), place, operand, [first])
        return operand if type.kind == "function" or type.spelling == "tm" else pointers.pointee(operand)
    operand = whole(operand) if type == CHAR else operand
    type = operand.type
    if not type.is_numeric or (sign == "~" and not (type.is_whole and type.rank == 0)):
        raise TemplateError(f"'{sign}' cannot stand before {described(type)}", place)
    operand = whole(operand) if type == BOOL else operand
    type = widths.common(type) if type.is_number and type.is_whole else type
    if isinstance(operand, Literal) and sign == "-":
        return widths.computed(Literal(type, place, -operand.value))
    return operand if sign == "+" else widths.computed(Operation(type, place, sign, [operand]))


def conditional(condition: Expression, chosen: Expression, other: Expression, place: Place) -> Expression:
    a, b = chosen.type, other.type
    if a.is_numeric and b.is_numeric and a.rank == b.rank:
        is_plain = a.is_number and DVARIABLE not in (a, b) and not a == b == BOOL
        a = (
            a
            if a.spelling == b.spelling != ""
            else widths.common(a, b)
            if is_plain
            else Type(widest(a, b), a.rank)
        )
    elif VOID in (a, b) or (NULL in (a, b) and (a.is_number or b.is_number)):  # one side throws, or is idle
        chosen, other = (Literal(INT, place, 0) if side.type == NULL else side for side in (chosen, other))
        a, b = chosen.type, other.type
        return Operation(b if a == VOID else a, place, "if", [truth(condition), chosen, other])
    elif OVERLOADED in (a, b) or (a != b and str(a) == str(b) == CLOSURE):
        return tree.Overloaded(
            OVERLOADED,
            place,
            lambda wanted: conditional(condition, converted(chosen, wanted), converted(other, wanted), place),
        )
    elif b == STRING or (b.parts and not a.parts) or cost(b, a) is None:
        a = b
    return Operation(a, place, "if", [truth(condition), converted(chosen, a), converted(other, a)])
