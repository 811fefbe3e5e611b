"""Copies of the template's state.

An evaluation changes few of a large template's numbers, and seldom the shape of anything. So one image of the state is
kept for as long as its shapes last, and a snapshot holds only the numbers that differ from it.
"""

import numpy as np

from admbpy.arrays import Longs, Mask
from admbpy.native import float_of, kernel
from admbpy.tpl.executor.cells import (
    ARRAY,
    HOST,
    PLACE,
    REAL,
    SIZE,
)
from admbpy.tpl.executor.memory import Memory, end_of_cells, first_cell

_ANOTHER_SHAPE = -1


class Image:
    """Every block that a root leads to, with its numbers as plain ones. Real zeros are not stored."""

    def __init__(self, memory: Memory, root: int, n_objects: int) -> None:
        self.memory = memory
        blocks, objects = memory.reach(np.array([root]), n_objects)
        self.tags = np.concatenate([blocks, HOST + np.flatnonzero(objects)])
        starts = np.sort(blocks & PLACE)
        assert not np.any(starts % 2), "cells are counted in pairs of words"
        stops = starts + memory.words[starts + SIZE]
        is_apart = starts[1:] != stops[:-1]
        self._starts, self._stops = starts[np.append(True, is_apart)], stops[np.append(is_apart, True)]
        self._n_pairs = int(np.sum(stops - starts)) // 2
        self._words = np.empty(2 * self._n_pairs, dtype=np.int64)  # pages that are never written cost nothing
        # Bits for each pair of the memory's words: whether it is a cell and no part of a shape; whether it is stored.
        self._is_cell, self._is_stored = np.zeros((2, int(stops[-1]) // 128 + 1), dtype=np.int64)
        _mark_cells(memory.words, len(blocks), blocks, self._is_cell)
        _take(memory.words, *self._parts)
        memory.keepers.add(self)

    @property
    def _parts(self) -> tuple[int, Longs, Longs, Longs, Longs, Longs]:
        return len(self._starts), self._starts, self._stops, self._words, self._is_stored, self._is_cell

    def differences(self) -> Longs | None:
        """A row for each cell that holds another number now: its address, and its value and tag in the image.

        They are in order. The result is None if any shape differs.
        """
        found = np.empty((self._n_pairs, 3), dtype=np.int64)
        count = _differences(self.memory.words, *self._parts, found)
        return None if count == _ANOTHER_SHAPE else found[:count]

    def restore(self) -> None:
        _put_back(self.memory.words, *self._parts[:-1])

    def cells(self) -> Longs:
        return 2 * np.flatnonzero(np.unpackbits(self._is_cell.view(np.uint8), bitorder="little"))

    def among(self, cells: Longs) -> Longs:
        """Those of `cells` that it has, and that hold numbers."""
        cells = union(cells)
        cells = cells[cells < 128 * len(self._is_cell)]
        cells = cells[self._is_cell[cells // 128] >> (cells // 2 % 64) & 1 != 0]
        return cells[self.memory.words[cells + 1] < HOST]


class Snapshot:
    """The state as it is now."""

    def __init__(self, image: Image, differences: Longs) -> None:
        self.image, self._cells = image, differences[:, 0].copy()
        self._words = _pairs(image.memory.words)[self._cells // 2]

    def restore(self) -> None:
        self.image.restore()
        _pairs(self.image.memory.words)[self._cells // 2] = self._words

    def changes(self, live: int, rounding: float = 0.0) -> Longs | None:
        """The cells that hold another number now, or one with a tag of `live` or more; None if any shape differs."""
        others = self.image.differences()
        if others is None:
            return None
        found, own = np.empty(len(others) + len(self._cells), dtype=np.int64), (self._cells, self._words)
        words = self.image.memory.words
        return found[: _changes(words, len(self._cells), *own, len(others), others, live, rounding, found)]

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
        stop = end_of_cells(m, blocks[i]) if blocks[i] < ARRAY else 0
        for pair in range(first_cell(m, blocks[i]) >> 1, stop >> 1):
            is_cell[pair >> 6] |= 1 << (pair & 63)


def _bit(bits: Longs, cell: int) -> int:
    return int(bits[cell >> 7] >> (cell >> 1 & 63) & 1)


@kernel
def _take(
    m: Longs, n: int, starts: Longs, stops: Longs, words: Longs, is_stored: Longs, is_cell: Longs
) -> None:
    used = 0
    for span in range(n):
        for cell in range(starts[span], stops[span], 2):
            tag = m[cell + 1] & REAL if m[cell + 1] < HOST and _bit(is_cell, cell) else m[cell + 1]
            if m[cell] or tag != REAL:
                words[used], words[used + 1], used = m[cell], tag, used + 2
                is_stored[cell >> 7] |= 1 << (cell >> 1 & 63)


@kernel
def _put_back(m: Longs, n: int, starts: Longs, stops: Longs, words: Longs, is_stored: Longs) -> None:
    used = 0
    for span in range(n):
        for cell in range(starts[span], stops[span], 2):
            m[cell], m[cell + 1] = 0, REAL
            if _bit(is_stored, cell):
                m[cell], m[cell + 1], used = words[used], words[used + 1], used + 2


@kernel
def _differences(
    m: Longs,
    n: int,
    starts: Longs,
    stops: Longs,
    words: Longs,
    is_stored: Longs,
    is_cell: Longs,
    found: Longs,
) -> int:
    count, used = 0, 0
    for span in range(n):
        for cell in range(starts[span], stops[span], 2):
            value, tag = 0, REAL
            if _bit(is_stored, cell):
                value, tag, used = words[used], words[used + 1], used + 2
            if not (value ^ m[cell]) | (tag ^ m[cell + 1]):
                continue
            if max(tag, m[cell + 1]) < HOST and _bit(is_cell, cell):
                found[3 * count], found[3 * count + 1], found[3 * count + 2] = cell, value, tag
                count += 1
            elif tag < HOST or tag != m[cell + 1]:
                return _ANOTHER_SHAPE
    return count


@kernel
def _changes(
    m: Longs,
    n: int,
    cells: Longs,
    words: Longs,
    n_others: int,
    others: Longs,
    live: int,
    rounding: float,
    found: Longs,
) -> int:
    """Go through a snapshot's own cells and the image's differences together."""
    count, i, k = 0, 0, 0
    while i < n or k < n_others:
        if k == n_others or (i < n and cells[i] <= others[3 * k]):
            cell, value, tag, i = cells[i], words[2 * i], words[2 * i + 1], i + 1
        else:
            cell, value, tag = others[3 * k], others[3 * k + 1], others[3 * k + 2]
        k += k < n_others and others[3 * k] == cell
        is_near = abs(float_of(value) - float_of(m[cell])) < rounding * abs(float_of(value))
        if (value != m[cell] and not is_near) or (tag ^ m[cell + 1]) & REAL or m[cell + 1] >= live:
            found[count], count = cell, count + 1
    return count
