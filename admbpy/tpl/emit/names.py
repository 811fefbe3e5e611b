"""Python names for classes and their members, chosen once all of them are known."""

from collections.abc import Hashable

from admbpy.tpl import tree
from admbpy.tpl.check.scopes import TAKEN, unused


def name_classes(program: tree.Unit) -> list[tree.Class]:
    """The classes that the code needs, each after its bases."""
    needed = {function.owner for function in program.functions}
    taken = {*TAKEN, "Template", "Model", "sys", "main"}
    for function in program.functions if program.classes else ():
        taken.update(parameter.python for parameter in function.parameters)
        taken.update(
            s.symbol.python
            for s in tree.statements_in(function.body)
            if isinstance(s, tree.Define) and not s.symbol.is_member
        )
        needed.update(
            n.definition for n in tree.expressions_in(function.body) if isinstance(n, tree.ClassName)
        )
    classes = [*dict.fromkeys(a for c in program.classes if c in needed for a in reversed(c.lineage()))]
    for definition in classes:
        definition.python = unused(definition.python, taken)
        taken.add(definition.python)
    _name_members(classes, program.functions)
    return classes


def _name_members(classes: list[tree.Class], functions: list[tree.Function]) -> None:
    """In Python every method is virtual, so two members of one object share a name only if one overrides."""
    virtual: dict[Hashable, str] = {}
    for function in functions:
        if function.slot is not None:
            function.python = virtual.setdefault(
                function.slot, unused(function.python, set(virtual.values()))
            )
    names = {
        definition: {f.python for f in functions if f.owner is definition and f.slot}
        for definition in classes
    }
    for definition in classes:
        related = {a for other in classes if definition in other.lineage() for a in other.lineage()}
        taken = set().union(*(names[other] for other in related))
        methods = [f for f in functions if f.owner is definition and f.slot is None]
        members: list[tree.Symbol | tree.Function] = [*definition.fields, *methods]
        for member in members:
            member.python = unused(member.python, taken)
            taken.add(member.python)
            names[definition].add(member.python)
