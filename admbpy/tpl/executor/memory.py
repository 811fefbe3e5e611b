"""The machine's words: handing out blocks, and reclaiming them."""

import weakref
from collections.abc import Iterable
from typing import Any, Protocol

import numpy as np

from admbpy.arrays import Ints, Longs
from admbpy.native import kernel
from admbpy.tpl.executor.cells import (
    CLASS,
    DEPTH,
    EPOCH,
    FIELDS,
    FREE,
    HEAP,
    HOST,
    ITEMS,
    LENGTH,
    LIMIT,
    LIST,
    LIST_HEADER,
    PLACE,
    RECORD,
    SIZE,
    STACK,
    TRUTH,
    UNSET,
    VISITED,
)

_NURSERY = 1 << 19  # the least that is handed out between collections; it fits in a processor's cache
_LEAST_GAP = 1 << 9


class Keeper(Protocol):
    """While it exists, these blocks and objects are not reclaimed."""

    tags: Longs


class Memory:
    """Blocks never move, though `words` may be replaced by a longer array."""

    def __init__(self) -> None:
        self._adopt(np.zeros(HEAP + 8 * _NURSERY, dtype=np.int64))
        self.whole[DEPTH], self.whole[EPOCH], self.whole[TRUTH + 1] = STACK, 1, UNSET
        self.whole[FREE], self.whole[LIMIT] = HEAP, HEAP + _NURSERY
        self._top = HEAP + _NURSERY  # nothing beyond this has been handed out
        self._gaps: list[list[int]] = []
        self.permanent: list[int] = []  # tags, and the bare addresses of blocks that hold no cells
        self.keepers: weakref.WeakSet[Keeper] = weakref.WeakSet()

    def _adopt(self, words: Longs) -> None:
        self.words, self.whole = words, words.data
        self.real: Any = words.view(np.float64).data

    def block(self, size: int, of_class: int = 0) -> int:
        """This never collects, so Python may hold bare addresses while it builds something."""
        if self.whole[FREE] + size > self.whole[LIMIT] and not self.next_gap(size):
            self.grow(max(size, _NURSERY // 4))
        whole = self.whole
        block = whole[FREE]
        whole[block + SIZE], whole[block + CLASS], whole[FREE] = size, of_class, block + size
        return block

    def next_gap(self, size: int) -> bool:
        for position in range(len(self._gaps) - 1, -1, -1):
            if self._gaps[position][1] - self._gaps[position][0] >= size:
                self.whole[FREE], self.whole[LIMIT] = self._gaps.pop(position)
                return True
        return False

    def grow(self, size: int) -> None:
        start, self._top = self._top, self._top + size + size % 2
        if self._top > len(self.words):
            words = np.zeros(4 * self._top, dtype=np.int64)  # pages that are never written cost nothing
            words[:start] = self.words[:start]
            self._adopt(words)
        self.whole[FREE], self.whole[LIMIT] = start, self._top

    def reach(self, roots: Longs, n_objects: int) -> tuple[Longs, Ints]:
        """The blocks that the roots lead to, and a mark for each of CPython's objects that those hold."""
        found, objects = (
            np.empty((self._top - HEAP) // 2 + 1, dtype=np.int64),
            np.zeros(n_objects, dtype=np.int32),
        )
        return found[: _reach(self.words, len(roots), roots, found, objects)].copy(), objects

    def _in_use(self, held: Iterable[int], n_objects: int) -> tuple[Longs, Ints]:
        frames = self.words[STACK + 1 : self.whole[DEPTH]][2::4]
        roots = [np.array([*self.permanent, *held], dtype=np.int64), frames[frames > 0]]
        return self.reach(np.concatenate(roots + [kept.tags for kept in self.keepers]), n_objects)

    def cells_tagged(self, held: Iterable[int], n_objects: int, least: int, stop: int) -> Longs:
        """Every cell in use whose tag is in a range."""
        blocks, found = self._in_use(held, n_objects)[0], np.empty(self._top // 2, dtype=np.int64)
        return found[: _find_tagged(self.words, len(blocks), blocks, least, stop, found)].copy()

    def collect(self, held: Iterable[int], n_objects: int, wanted: int) -> Ints:
        """Reclaim what nothing leads to, and make room for `wanted` words. Returns the objects in use."""
        blocks, objects = self._in_use(held, n_objects)
        starts = np.sort(blocks & PLACE)
        sizes = self.words[starts + SIZE]
        gaps = np.column_stack([np.append(HEAP, starts + sizes), np.append(starts, self._top)])
        gaps = gaps[gaps[:, 1] - gaps[:, 0] >= _LEAST_GAP]
        self._gaps = gaps[::-1].tolist()
        # The time of a collection grows with what is kept, so the time between them must too.
        lacking = max(_NURSERY, int(sizes.sum()) // 2) - int(np.sum(gaps[:, 1] - gaps[:, 0]))
        if lacking > 0 or not self.next_gap(wanted):
            self.grow(max(lacking, wanted, _NURSERY // 4))
        return objects


def first_cell(m: Longs, tag: int) -> int:
    return int(m[(tag & PLACE) + ITEMS]) if LIST <= tag < RECORD else (tag & PLACE) + FIELDS


def end_of_cells(m: Longs, tag: int) -> int:
    """A block that is known by its bare address has none of its own."""
    block = tag & PLACE
    if tag < RECORD:
        return int(m[block + ITEMS] + 2 * m[block + LENGTH]) if tag >= LIST else 0
    return int(block + (m[block + SIZE] & ~VISITED))


@kernel
def _find_tagged(m: Longs, n: int, blocks: Longs, least: int, stop: int, found: Longs) -> int:
    count = 0
    for i in range(n):
        for cell in range(first_cell(m, blocks[i]), end_of_cells(m, blocks[i]), 2):
            if least <= m[cell + 1] < stop:
                found[count], count = cell, count + 1
    return count


def _visit(m: Longs, tag: int, found: Longs, count: int, objects: Ints) -> int:
    if HOST <= tag < LIST:
        objects[tag & PLACE] = 1
    elif not m[(tag & PLACE) + SIZE] & VISITED:
        m[(tag & PLACE) + SIZE] |= VISITED
        found[count] = tag
        return count + 1
    return count


@kernel
def _reach(m: Longs, n: int, roots: Longs, found: Longs, objects: Ints) -> int:
    count, done = 0, 0
    for i in range(n):
        count = _visit(m, roots[i], found, count, objects)
    while done < count:
        tag, block, done = found[done], found[done] & PLACE, done + 1
        if LIST <= tag < RECORD and m[block + ITEMS] != block + LIST_HEADER:
            count = _visit(m, m[block + ITEMS] - FIELDS, found, count, objects)
        for cell in range(first_cell(m, tag), end_of_cells(m, tag), 2):
            if m[cell + 1] >= HOST:
                count = _visit(m, m[cell + 1], found, count, objects)
    for i in range(count):
        m[(found[i] & PLACE) + SIZE] &= ~VISITED
    return count
