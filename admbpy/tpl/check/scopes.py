"""C++'s nested scopes, and a Python name for each variable in them."""

import keyword
from collections.abc import Iterator
from contextlib import contextmanager

from admbpy.tpl import v1
from admbpy.tpl.datatypes import Type
from admbpy.tpl.runtime.program import attribute_name
from admbpy.tpl.source import Place, TemplateError
from admbpy.tpl.tree import Symbol

# Generated code uses these inside functions, so a local variable must not hide them.
_TAKEN = {
    *keyword.kwlist,
    *v1.__all__,
    *("self", "admb", "abs", "float", "hasattr", "len", "range", "str", "ord", "chr", "bool", "_"),
}


class Scopes:
    def __init__(self) -> None:
        self.globals: dict[str, Symbol] = {}
        self.members: list[dict[str, Symbol]] = []  # those visible here, outermost first
        self.blocks: list[dict[str, Symbol]] = []
        self.attributes: set[str] = set()

    def find(self, name: str) -> Symbol | None:
        if name.startswith("::"):
            return self.globals.get(name[2:])
        for scope in (*reversed(self.blocks), *reversed(self.members), self.globals):
            if name in scope:
                return scope[name]
        return None

    def visible(self) -> list[str]:
        return [name for scope in (*self.blocks, *self.members, self.globals) for name in scope]

    @contextmanager
    def block(self) -> Iterator[None]:
        self.blocks.append({})
        try:
            yield
        finally:
            self.blocks.pop()

    def attribute(self, name: str) -> str:
        """A name on `self` that nothing else has."""
        python = _unused(attribute_name(name), self.attributes)
        self.attributes.add(python)
        return python

    def member(self, name: str, type: Type) -> Symbol:
        return Symbol(name, self.attribute(name), type, is_member=True)

    def local(self, name: str, type: Type) -> Symbol:
        """Python has one scope for a whole function, so a variable that hides another gets a new name."""
        live = {symbol.python for block in self.blocks for symbol in block.values() if not symbol.is_member}
        python = attribute_name(name)
        return Symbol(name, _unused(python + "_" * (python in _TAKEN), live), type)

    def add(self, scope: dict[str, Symbol], name: str, symbol: Symbol, place: Place) -> Symbol:
        if name in scope:
            raise TemplateError(f"'{name}' is already declared", place)
        scope[name] = symbol
        return symbol


def _unused(name: str, taken: set[str]) -> str:
    candidate, number = name, 1
    while candidate in taken:
        number += 1
        candidate = f"{name}_{number}"
    return candidate
