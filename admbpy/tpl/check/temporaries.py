"""The destructors of temporary objects, which run at the end of the whole expression that made them."""

from collections.abc import Iterator

from admbpy.tpl import tree
from admbpy.tpl.check.records import record_of
from admbpy.tpl.check.scopes import Scopes
from admbpy.tpl.datatypes import BOOL, VOID
from admbpy.tpl.tree import Assignment, Call, Expression, Invoke, Literal, Operation, Variable

_KEEPERS = ("pointer_at", "new_block")


def destroy_temporaries(statement: tree.Statement, scopes: Scopes) -> None:
    match statement:
        case tree.Evaluate():
            statement.expression = _whole(statement.expression, scopes, is_kept=False)
        case tree.Define() | tree.Jump() if statement.value:
            statement.value = _whole(statement.value, scopes, is_kept=True)
        case tree.If():
            statement.branches = [(_whole(test, scopes), body) for test, body in statement.branches]
        case tree.Loop() if statement.condition:
            statement.condition = _whole(statement.condition, scopes)
        case tree.Switch():
            statement.subject = _whole(statement.subject, scopes)


def _whole(root: Expression, scopes: Scopes, is_kept: bool = False) -> Expression:
    """The same value, worked out before the temporaries are destroyed. Not every one of them need be made."""
    place = root.place
    nothing = Literal(VOID, place, None)
    before: list[Expression] = []
    after: list[Expression] = []
    for call in _temporaries(root, is_kept):
        record = record_of(call.type)
        if record and not call.kept_in and record.needs_destroying():
            call.kept_in = scopes.temporary("_temporary", call.type)
            held = Variable(call.type, place, call.kept_in)
            before.append(Assignment(VOID, place, held, "", nothing))
            is_made = Operation(BOOL, place, "is not", [held, nothing])
            after.append(Operation(VOID, place, "if", [is_made, record.destroyed(held), nothing]))
    if not after:
        return root
    result = Variable(root.type, place, scopes.temporary("_result", root.type))
    return Operation(
        root.type, place, ",", [*before, Assignment(root.type, place, result, "", root), *after, result]
    )


def _temporaries(node: Expression, is_kept: bool) -> Iterator[Invoke]:
    """The calls that give an object which no variable, field, pointer or caller takes over, the last made first."""
    if isinstance(node, Invoke) and not is_kept and _gives_new_object(node):
        yield node
    operands = node.operands()
    if isinstance(
        node, Invoke | Call
    ):  # GCC works out the object first, and then the arguments from the last
        objects = len(operands) - len(node.arguments or [])
        operands = operands[objects:] + operands[:objects]
    for operand in operands if isinstance(node, Invoke | Call) else operands[::-1]:
        match node:
            case Assignment():
                keeps = operand is node.value
            case Operation(operator="," | "if" | "[]"):
                keeps = is_kept
            case Invoke():  # a C array takes over its block of elements
                keeps = is_kept and isinstance(operand, Call) and operand.name == "block"
            case Call(name="block"):
                keeps = is_kept
            case _:
                keeps = isinstance(node, tree.Deferred) or (isinstance(node, Call) and node.name in _KEEPERS)
        yield from _temporaries(operand, keeps)


def _gives_new_object(call: Invoke) -> bool:
    """A constructor is called on a blank object, or else on the part of one that is of a base class."""
    if call.function.result.definition:
        return not call.function.returns_reference
    return isinstance(call.receiver, Call) and isinstance(call.receiver.target, tree.ClassName)
