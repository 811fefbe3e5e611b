"""A function as instructions that are not yet at any address, and the means of writing one."""

import ast
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from admbpy.arrays import Ints
from admbpy.tpl.executor.cells import MOST_ARGUMENTS
from admbpy.tpl.executor.processor import CALL, FOR_ONE_USE, MOVE

# What a word of the code stands for.
LITERAL, REGISTER, CONSTANT, MEMBER, LABEL = range(5)
# How a constant is found: as it is; by its dotted name; in `protocols`; as a function within this one; as the
# text of a lambda for CPython to run.
VALUE, NAMED, PROTOCOL, INNER, SOURCE = range(5)


class Unsupported(Exception):
    """The function is left to CPython."""


class Operand(NamedTuple):
    kind: int
    number: int


@dataclass(frozen=True, eq=False)
class Routine:
    words: Ints
    kinds: Ints
    n_registers: int  # the parameters come first
    constants: list[tuple[int, Any]]
    members: list[str]  # the template's variables that it names
    positions: Ints  # a row for each call: its place in the code, first and last line, first and last column


class Writer:
    def __init__(self) -> None:
        self._code: list[tuple[int, int]] = []
        self._constants: dict[Any, tuple[int, int, Any]] = {}
        self._members: dict[str, int] = {}
        self._labels: list[int] = []
        self._positions: list[tuple[int, ...]] = []
        self.used = self._most_used = 0  # registers

    def register(self) -> Operand:
        self.used += 1
        self._most_used = max(self._most_used, self.used)
        return Operand(REGISTER, self.used - 1)

    def constant(self, how: int, what: Any) -> Operand:
        key = how, what if how == INNER else repr(what)
        return Operand(CONSTANT, self._constants.setdefault(key, (len(self._constants), how, what))[0])

    def member(self, name: str) -> Operand:
        return Operand(MEMBER, self._members.setdefault(name, len(self._members)))

    def label(self) -> Operand:
        self._labels.append(-1)
        return Operand(LABEL, len(self._labels) - 1)

    def place(self, label: Operand) -> None:
        self._labels[label.number] = len(self._code)

    def emit(self, *words: int | Operand) -> None:
        self._code += [(LITERAL, word) if isinstance(word, int) else word for word in words]

    def move(self, to: Operand | None, source: Operand) -> Operand:
        if to is not None and to != source:
            self.emit(MOVE, to, source)
        return to or source

    def call(
        self, node: Any, to: Operand | None, callee: Operand | str, *arguments: Operand, as_: int = CALL
    ) -> Operand:
        """A callee given as text is one of the `protocols`."""
        if len(arguments) > MOST_ARGUMENTS:
            raise Unsupported
        to = to or self.register()
        self.mark(node)
        function = self.constant(PROTOCOL, callee) if isinstance(callee, str) else callee
        self.emit(as_, to, function, len(arguments), *arguments)
        return to

    def for_one_use(self, result: Operand) -> None:
        """Say that only one call will use a register, if the latest instruction is a call that sets it."""
        start = self._positions[-1][0] if self._positions else len(self._code)
        words = self._code[start:]
        if len(words) > 3 and words[0][1] >= CALL and words[1] == result and len(words) == 4 + words[3][1]:
            self._code[start] = LITERAL, words[0][1] | FOR_ONE_USE

    def mark(self, node: ast.expr | ast.stmt) -> None:
        ends = node.end_lineno or node.lineno, node.end_col_offset or 0
        self._positions.append((len(self._code), node.lineno, ends[0], node.col_offset, ends[1]))

    def routine(self) -> Routine:
        kinds, words = np.array(self._code, dtype=np.int32).T.copy()
        words[kinds == LABEL] = np.array(self._labels, dtype=np.int32)[words[kinds == LABEL]]
        constants = [(how, what) for _, how, what in self._constants.values()]
        positions = np.array(self._positions, dtype=np.int32).reshape(-1, 5)
        return Routine(words, kinds, self._most_used, constants, list(self._members), positions)
