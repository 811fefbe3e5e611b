"""Warnings for the objects whose destructors admbpy does not run, where that could be noticed.

Python frees memory by itself, so a destructor that only frees memory is never missed.
"""

from collections.abc import Iterator

from admbpy.tpl import tree
from admbpy.tpl.check.classes import Record, record_of
from admbpy.tpl.datatypes import Type
from admbpy.tpl.parse import syntax
from admbpy.tpl.source import warn

_FREEING_METHODS = ("deallocate", "clear")


def warn_of_missed_destructors(records: list[Record], functions: list[tree.Function]) -> None:
    """`records` are the classes that have objects."""
    noticed = _noticed(records)
    if not noticed:
        return
    for holder in records:
        held = [record_of(argument) for argument in holder.arguments if isinstance(argument, Type)]
        if _is_standard(holder) and not holder.first_use.source.is_built_in:
            for record in (record for record in held if record and record in noticed):
                message = (
                    f"admbpy does not run the destructor of {record.name} for what a {holder.name} holds"
                )
                warn(message, holder.first_use)
    for function in functions:
        for node in _temporaries(function):
            if (made := record_of(node.type)) and made in noticed and not node.place.source.is_built_in:
                message = "for a temporary object or a copy that is passed by value, such as this"
                warn(f"admbpy does not run the destructor of {made.name} {message}", node.place)


def _is_standard(record: Record) -> bool:
    return record.template.node.place.source.is_built_in


def _noticed(records: list[Record]) -> set[Record]:
    """The classes whose destruction does more than free memory."""
    records = list(records)
    for record in records:
        records += [part for part in record.parts() if part not in records]
    found = {record for record in records if not _is_standard(record) and _has_effects(record)}
    while more := {r for r in records if r not in found and not found.isdisjoint(r.parts())}:
        found |= more
    return found


def _has_effects(record: Record) -> bool:
    fields = {symbol.name for symbol, _ in record.fields}
    return not all(_only_frees(statement, fields) for statement in record.destructor_code())


def _only_frees(statement: syntax.Statement, fields: set[str]) -> bool:
    match statement:
        case (
            syntax.Comment()
            | syntax.Variable()
            | syntax.Evaluate(expression=syntax.Prefix(operator="delete"))
        ):
            return True
        case syntax.Evaluate(expression=syntax.Apply(target=syntax.Member(member=method))):
            return method.name in _FREEING_METHODS
        case syntax.Evaluate(
            expression=syntax.Binary("=", syntax.Name(name), syntax.Name() | syntax.Number())
        ):
            return name in fields
        case syntax.Block(body=inner) | syntax.Loop(body=inner):
            return all(_only_frees(each, fields) for each in inner)
        case syntax.If(branches=branches, otherwise=otherwise):
            bodies = [*(body for _, body in branches), otherwise]
            return all(_only_frees(each, fields) for body in bodies for each in body)
    return False


def _temporaries(function: tree.Function) -> Iterator[tree.Invoke]:
    """The calls that give a new object, which no variable, field, pointer or caller then takes over."""
    owned: set[tree.Expression] = set()
    for statement in tree.statements_in(function.body):
        if isinstance(statement, tree.Define | tree.Jump):
            owned.update(statement.expressions())
    for node in tree.expressions_in(function.body):  # each comes before its operands
        if isinstance(node, tree.Assignment):
            owned.add(node.value)
        elif isinstance(node, tree.Call) and node.name == "pointer_at":
            owned.update(node.arguments)
        elif isinstance(node, tree.Invoke) and node not in owned and _gives_new_object(node):
            yield node


def _gives_new_object(call: tree.Invoke) -> bool:
    """A constructor is called on a blank object, or else on the part of one that is of a base class."""
    if call.function.result.definition:
        return not call.function.returns_reference
    return isinstance(call.receiver, tree.Call) and isinstance(call.receiver.target, tree.ClassName)
