"""Copies of the template's state.

An evaluation changes few of a large template's numbers, and seldom the shape of anything. So one image of the state is
kept for as long as its shapes last, and a snapshot holds only the numbers that differ from it.
"""

import numpy as np

from admbpy.arrays import Longs, Mask
from admbpy.native import float_of, kernel
from admbpy.tpl.executor.cells import (
    ARRAY,
    FIELDS,
    HOST,
    ITEMS,
    LENGTH,
    PLACE,
    REAL,
    RECORD,
    SIZE,
)
from admbpy.tpl.executor.memory import Memory

_ANOTHER_SHAPE = -1


class Image:
    """Every block that a root leads to, with its numbers as plain ones."""

    def __init__(self, memory: Memory, root: int, n_objects: int) -> None:
        self.memory = memory
        blocks, objects = memory.reach(np.array([root]), n_objects)
        self.tags = np.concatenate([blocks, HOST + np.flatnonzero(objects)])
        starts = np.sort(blocks & PLACE)
        stops = starts + memory.words[starts + SIZE]
        is_apart = starts[1:] != stops[:-1]
        self._starts, self._stops = starts[np.append(True, is_apart)], stops[np.append(is_apart, True)]
        self._offsets = np.append(0, np.cumsum(self._stops - self._starts))
        self._words = np.empty(self._offsets[-1], dtype=np.int64)
        # A bit for each pair of the memory's words: whether it is a cell, and no part of a shape.
        self._is_cell = np.zeros(int(stops[-1]) // 128 + 1, dtype=np.int64)
        _mark_cells(memory.words, len(blocks), blocks, self._is_cell)
        _take(memory.words, *self._parts)
        memory.keepers.add(self)

    @property
    def _parts(self) -> tuple[int, Longs, Longs, Longs, Longs]:
        return len(self._starts), self._starts, self._stops, self._words, self._is_cell

    def differences(self) -> Longs | None:
        """The cells that hold another number now, in order; None if any shape differs."""
        found = np.empty(len(self._words) // 2, dtype=np.int64)
        count = _differences(self.memory.words, *self._parts, found)
        return None if count == _ANOTHER_SHAPE else found[:count].copy()

    def words_at(self, cells: Longs) -> Longs:
        """A row for each cell: its value and its tag."""
        span = np.searchsorted(self._starts, cells, "right") - 1
        return _pairs(self._words)[(self._offsets[span] + cells - self._starts[span]) // 2]

    def restore(self) -> None:
        _put_back(self.memory.words, *self._parts)

    def cells(self) -> Longs:
        return 2 * np.flatnonzero(np.unpackbits(self._is_cell.view(np.uint8), bitorder="little"))

    def among(self, cells: Longs) -> Longs:
        """Those of `cells` that it has, and that hold numbers."""
        cells = union(cells)
        cells = cells[cells < 128 * len(self._is_cell)]
        cells = cells[self._is_cell[cells // 128] >> (cells // 2 % 64) & 1 != 0]
        return cells[self.memory.words[cells + 1] < HOST]


class Snapshot:
    """The state as it is now. `cells` are the image's differences."""

    def __init__(self, image: Image, cells: Longs) -> None:
        self.image, self._cells, self._words = image, cells, _pairs(image.memory.words)[cells // 2]

    def restore(self) -> None:
        self.image.restore()
        _pairs(self.image.memory.words)[self._cells // 2] = self._words

    def changes(self, live: int, rounding: float = 0.0) -> Longs | None:
        """The cells that hold another number now, or one with a tag of `live` or more; None if any shape differs."""
        cells = self.image.differences()
        if cells is None:
            return None
        cells = union(cells, self._cells)
        before = self.image.words_at(cells)
        before[np.searchsorted(cells, self._cells)] = self._words
        return cells[: _keep_changed(self.image.memory.words, len(cells), cells, before, live, rounding)]

    def recorded_since(self, tag: int) -> Longs:
        """The cells whose numbers have this tag or a later one."""
        return self._cells[self._words[:, 1] >= tag]


def _pairs(words: Longs) -> Longs:
    return words.reshape(-1, 2)


def union(*parts: Longs) -> Longs:
    """In order. NumPy's own takes twenty times as long."""
    cells = np.sort(np.concatenate(parts))
    return cells[np.diff(cells, prepend=-1) != 0]


def is_among(cells: Longs, ordered: Longs) -> Mask:
    return np.append(ordered, -1)[np.searchsorted(ordered, cells)] == cells


def without(cells: Longs, ordered: Longs) -> Longs:
    return cells[~is_among(cells, ordered)]


@kernel
def _mark_cells(m: Longs, n: int, blocks: Longs, is_cell: Longs) -> None:
    for i in range(n):
        block = blocks[i] & PLACE
        first, stop = block + FIELDS, block + m[block + SIZE]
        if blocks[i] < HOST or blocks[i] >= ARRAY:
            continue
        if blocks[i] < RECORD:
            first, stop = m[block + ITEMS], m[block + ITEMS] + 2 * m[block + LENGTH]
        for pair in range(first >> 1, stop >> 1):
            is_cell[pair >> 6] |= 1 << (pair & 63)


def _holds_number(is_cell: Longs, cell: int, tag: int) -> bool:
    return bool(tag < HOST and is_cell[cell >> 7] >> (cell >> 1 & 63) & 1)


@kernel
def _take(m: Longs, n: int, starts: Longs, stops: Longs, words: Longs, is_cell: Longs) -> None:
    used = 0
    for span in range(n):
        for cell in range(starts[span], stops[span], 2):
            tag = m[cell + 1]
            words[used], words[used + 1] = m[cell], tag & REAL if _holds_number(is_cell, cell, tag) else tag
            used += 2


@kernel
def _put_back(m: Longs, n: int, starts: Longs, stops: Longs, words: Longs, is_cell: Longs) -> None:
    used = 0
    for span in range(n):
        for cell in range(starts[span], stops[span], 2):
            m[cell], m[cell + 1], used = words[used], words[used + 1], used + 2


@kernel
def _differences(
    m: Longs, n: int, starts: Longs, stops: Longs, words: Longs, is_cell: Longs, found: Longs
) -> int:
    count, used = 0, 0
    for span in range(n):
        for cell in range(starts[span], stops[span], 2):
            value, tag, used = words[used], words[used + 1], used + 2
            if not (value ^ m[cell]) | (tag ^ m[cell + 1]):
                continue
            if _holds_number(is_cell, cell, max(tag, m[cell + 1])):
                found[count], count = cell, count + 1
            elif tag < HOST or tag != m[cell + 1]:
                return _ANOTHER_SHAPE
    return count


@kernel
def _keep_changed(m: Longs, n: int, cells: Longs, before: Longs, live: int, rounding: float) -> int:
    count = 0
    for i in range(n):
        cell, old = cells[i], float_of(before[2 * i])
        differs = before[2 * i] != m[cell] and not abs(old - float_of(m[cell])) < rounding * abs(old)
        if differs or (before[2 * i + 1] ^ m[cell + 1]) & REAL or m[cell + 1] >= live:
            cells[count], count = cell, count + 1
    return count
