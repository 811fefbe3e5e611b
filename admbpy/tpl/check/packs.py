"""A function template with a variable number of arguments, written out for one number of them."""

import copy
import functools
from dataclasses import fields, is_dataclass
from typing import Any

from admbpy.tpl.parse import syntax
from admbpy.tpl.source import Unsupported

_EMPTY_FOLDS = {"&&": 1, "||": 0, ",": 0}


def has_pack(function: syntax.Function) -> bool:
    return bool(function.parameters) and function.parameters[-1].type.is_pack


def expanded(function: syntax.Function, count: int) -> syntax.Function:
    """The same function, with `count` ordinary parameters in place of its pack."""
    pack, types = function.parameters[-1], [p.name for p in function.type_parameters if p.is_pack]
    if len(types) != 1:
        raise Unsupported("this kind of variable number of arguments is not supported", pack.place)
    writer = _Writer({pack.name, *types}, count)
    result: syntax.Function = writer.copy(function, None)
    result.parameters[-1:] = [writer.copy(pack, position) for position in range(count)]
    for parameter in result.parameters:
        parameter.type.is_pack = False
    result.type_parameters = [p for p in function.type_parameters if not p.is_pack]
    result.type_parameters += [syntax.TypeParameter(_numbered(types[0], k)) for k in range(count)]
    return result


def _numbered(name: str, position: int) -> str:
    return f"{name}_{position + 1}_"


class _Writer:
    def __init__(self, packs: set[str], count: int) -> None:
        self.packs, self.count = packs, count

    def copy(self, node: Any, position: int | None) -> Any:
        """A copy of any part of a tree. With a `position`, the name of a pack means that member of it."""
        match node:
            case list():
                return [made for item in node for made in self._spliced(item, position)]
            case tuple() if type(node) is tuple:
                return tuple(self.copy(item, position) for item in node)
            case dict():
                return {key: self.copy(value, position) for key, value in node.items()}
            case set():  # the names that a function mentions
                return node | {_numbered(name, k) for name in self.packs & node for k in range(self.count)}
            case syntax.PackSize():
                return syntax.Number(self.count).at(node.place)
            case syntax.Expansion():
                return self._folded(node)
            case syntax.Node() if is_dataclass(node):
                made = copy.copy(node)
                vars(made).update({f.name: self.copy(getattr(node, f.name), position) for f in fields(node)})
                is_named = isinstance(node, syntax.Name | syntax.TypeName | syntax.Variable)
                if position is not None and is_named and vars(made)["name"] in self.packs:
                    vars(made)["name"] = _numbered(vars(made)["name"], position)
                return made
        return node

    def _each(self, pattern: syntax.Node) -> list[Any]:
        return [self.copy(pattern, position) for position in range(self.count)]

    def _spliced(self, item: Any, position: int | None) -> list[Any]:
        is_listed = isinstance(item, syntax.Expansion) and not item.operator
        return self._each(item.pattern) if is_listed else [self.copy(item, position)]

    def _mentions_pack(self, node: Any) -> bool:
        if isinstance(node, list):
            return any(map(self._mentions_pack, node))
        if isinstance(node, syntax.Name):
            return node.name in self.packs
        return isinstance(node, syntax.Node) and any(map(self._mentions_pack, vars(node).values()))

    def _folded(self, fold: syntax.Expansion) -> syntax.Expression:
        sign, place = fold.operator, fold.place
        operands: list[syntax.Expression]
        if fold.start and self._mentions_pack(fold.start):  # `(all + ... + 0)`
            operands, from_left = [*self._each(fold.start), self.copy(fold.pattern, None)], False
        else:
            start = [self.copy(fold.start, None)] if fold.start else []
            operands, from_left = [*start, *self._each(fold.pattern)], fold.from_left
        if not operands:
            return syntax.Number(_EMPTY_FOLDS.get(sign, 0)).at(place)

        def joined(done: syntax.Expression, more: syntax.Expression) -> syntax.Expression:
            return syntax.Binary(sign, *((done, more) if from_left else (more, done))).at(place)

        return functools.reduce(joined, operands if from_left else operands[::-1])
