"""What `=`, `+=`, `++` and the like mean for each type."""

from admbpy.tpl import tree
from admbpy.tpl.categories import is_assignable
from admbpy.tpl.check import pointers, widths
from admbpy.tpl.check.conversions import converted, described, is_listed_text, retyped
from admbpy.tpl.check.library import SETTERS
from admbpy.tpl.check.operators import TEXTS, binary, mismatch
from admbpy.tpl.datatypes import C_STRING, CHAR, DVARIABLE, INT, STRING, VOID, Type, spelled
from admbpy.tpl.source import Place, TemplateError, Unsupported, warn
from admbpy.tpl.tree import Assignment, Call, Expression, Literal, Operation

_IN_PLACE = {"": "assign", "+": "add", "-": "subtract", "*": "multiply", "/": "divide"}


def assignment(sign: str, target: Expression, value: Expression, place: Place) -> Expression:
    """`sign` is what stands before the `=`."""
    type = target.type
    if isinstance(target, Call) and target.name == "pointer_at":  # one of ADMB's own pointers
        return assignment(sign, target.arguments[0], pointers.target_or_none(converted(value, type)), place)
    if isinstance(target, tree.Variable) and target.symbol.is_constant and type.is_value:
        raise TemplateError(f"'{target.symbol.name}' is const, and cannot be changed", target.place)
    if type.rank:
        return _array_assignment(sign, target, value, place)
    if isinstance(target, tree.Builtin) and target.name in SETTERS:
        value = binary(sign, target, value, place) if sign else value
        return Call(VOID, place, SETTERS[target.name], [converted(value, type)], acts=True)
    if isinstance(target, tree.Builtin):
        raise Unsupported(
            f"changing {target.name.removeprefix('admb.').rstrip('()')} is not supported", place
        )
    if isinstance(target, tree.Value):
        operation = [Literal(STRING, place, sign)] if sign else []
        return Call(type, place, "store", [pointers.reference(target), converted(value, type), *operation])
    if isinstance(target, Call) and target.name == "characters" and type == CHAR:
        text, position = target.arguments
        if not is_assignable(text):
            raise Unsupported("changing a character through this kind of pointer is not supported", place)
        character = converted(binary(sign, target, value, place) if sign else value, CHAR)
        old = text if text.type.is_c_text else Call(STRING, place, "str", [text])  # only a char* points
        return assignment("", text, Call(STRING, place, "with_character", [old, position, character]), place)
    if type == STRING and sign == "+" and value.type == INT and not type.is_c_text:
        value = converted(value, STRING)
    target = pointers.referable(target)
    if type == DVARIABLE and not is_assignable(target):
        warn("this is not a variable, so the value that it is given is lost, as in ADMB", target.place)
        return binary(sign, target, value, place) if sign else Operation(type, place, ",", [target, value])
    if not is_assignable(target):
        raise TemplateError("this is not a variable, so it cannot be given a value", target.place)
    if not sign:
        is_pointer = type.is_c_text and isinstance(target, tree.Variable) and not target.symbol.extent
        value = pointing_into(value) if is_pointer else value
        return Assignment(type, place, target, "", converted(value, type))
    result = binary(sign, target, value, place)
    stored = converted(result, type)
    if isinstance(stored, Operation) and stored.operator == sign and stored.arguments[0] is target:
        return Assignment(type, place, target, sign, stored.arguments[1])
    if any(isinstance(node, Assignment | tree.Invoke) for node in tree.subexpressions(target)):
        where = pointers.address(target)  # so that it is found only once
        held = tree.scratch("_place", where.type, place)
        change = assignment(sign, pointers.pointee(held), value, place)
        return Operation(type, place, ",", [Assignment(where.type, place, held, "", where), change])
    return Assignment(type, place, target, "", stored)


def _array_assignment(sign: str, target: Expression, value: Expression, place: Place) -> Expression:
    value = converted(value, target.type) if is_listed_text(value.type, target.type) else value
    type, given = target.type, value.type
    if type.kind == "adstring" and sign == "+" and given in TEXTS:
        return Call(type, place, "append", [value], target, changes=[target])
    if sign not in _IN_PLACE or given.rank not in ((0,) if sign in ("*", "/") else (0, type.rank)):
        hint = "; see elem_prod and elem_div" if sign in ("*", "/") else ""
        raise mismatch(f"{sign}=", target, value, place, hint)
    if not (type.kind == "dvariable" and given.kind == "double"):
        value = converted(value, Type(type.kind, given.rank))
    if sign and type.is_whole and sign == "/":
        raise Unsupported("'/=' on an array of whole numbers is not supported", place)
    is_own_element = isinstance(value, tree.Element) and tree.root_of(value) is tree.root_of(target)
    if sign and is_own_element and given == Type("dvariable") and (type.rank > 1 or sign == "*"):
        value = pointers.reference(value)  # ADMB reads it again as it goes, and so sees it change
    return Call(type, place, _IN_PLACE[sign], [value], target, changes=[target])


def step(sign: str, operand: Expression, place: Place, yields_old: bool) -> Expression:
    if operand.type.is_c_array:  # a `char**`, or a parameter such as `double rows[][2]`
        raise Unsupported(f"'{sign}' of a pointer to texts or to rows is not supported", place)
    if operand.type.rank and not yields_old:
        amount = Literal(INT, place, 1 if sign == "++" else -1)
        return Call(operand.type, place, "shift_by", [amount], operand, changes=[operand])
    if operand.type.is_c_text:
        return _next_character(sign, operand, place, yields_old)
    if not (operand.type.is_number or operand.type.is_pointer or operand.type == CHAR):
        raise TemplateError(f"'{sign}' cannot follow {described(operand.type)}", place)
    if sign == "++" and widths.basic(operand.type) in ("unsigned int", "unsigned long"):
        operand = retyped(operand, spelled(INT, "long"))  # no count goes far enough to wrap
    result = assignment(sign[0], operand, Literal(INT, place, 1), place)
    if isinstance(result, Assignment) and result.operator:
        result.yields_old = yields_old
    elif yields_old:
        return converted(
            binary("-" if sign == "++" else "+", result, Literal(INT, place, 1), place), operand.type
        )
    return result


def _next_character(sign: str, text: Expression, place: Place, yields_old: bool) -> Expression:
    """A `char*` is the text from where it points, so it can only move on."""
    if sign == "--" or (isinstance(text, tree.Variable) and text.symbol.is_reference):
        raise Unsupported(f"'{sign}' of this char* is not supported", place)
    moved = assignment("", text, Call(C_STRING, place, "substr", [text, Literal(INT, place, 1)]), place)
    old = tree.scratch("_place", C_STRING, place)
    steps = [Assignment(C_STRING, place, old, "", text), moved, old]
    return Operation(C_STRING, place, ",", steps) if yields_old else moved


def pointing_into(text: Expression) -> Expression:
    """The value for a `char*` variable. If it is given another such variable, it can then change that one's text."""
    if isinstance(text, tree.Variable) and text.type.is_c_text:
        return Call(C_STRING, text.place, "text_at", [pointers.reference(text)])
    return text
