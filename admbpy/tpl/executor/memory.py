"""The machine's words: handing out blocks, reclaiming them, and copying the template's state."""

import functools
import weakref
from collections.abc import Iterable
from typing import Any

import numpy as np

from admbpy.arrays import Ints, Longs, Mask
from admbpy.native import float_of, kernel
from admbpy.tpl.executor.cells import (
    ARRAY,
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
    REAL,
    RECORD,
    SIZE,
    STACK,
    TRUTH,
    UNSET,
    VISITED,
)

_NURSERY = 1 << 19  # the least that is handed out between collections; it fits in a processor's cache
# A snapshot's regions: any cells, those that give an array or a list its shape, and zeros, which it does not copy.
_CELLS, _SHAPE, _ZEROS = range(3)
_LEAST_GAP = 1 << 9


class Memory:
    """Blocks never move, though `words` may be replaced by a longer array."""

    def __init__(self) -> None:
        self._adopt(np.zeros(HEAP + 8 * _NURSERY, dtype=np.int64))
        self.whole[DEPTH], self.whole[EPOCH], self.whole[TRUTH + 1] = STACK, 1, UNSET
        self.whole[FREE], self.whole[LIMIT] = HEAP, HEAP + _NURSERY
        self._top = HEAP + _NURSERY  # nothing beyond this has been handed out
        self._gaps: list[list[int]] = []
        self.permanent: list[int] = []  # tags, and the bare addresses of blocks that hold no cells
        self.snapshots: weakref.WeakSet[Snapshot] = weakref.WeakSet()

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
        start, self._top = self._top, self._top + size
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

    def collect(self, held: Iterable[int], n_objects: int, wanted: int) -> Ints:
        """Reclaim what nothing leads to, and make room for `wanted` words. Returns the objects in use."""
        frames = self.words[STACK + 1 : self.whole[DEPTH]][2::4]
        roots = [np.array([*self.permanent, *held], dtype=np.int64), frames[frames > 0]]
        blocks, objects = self.reach(
            np.concatenate(roots + [kept.tags for kept in self.snapshots]), n_objects
        )
        starts = np.sort(blocks & PLACE)
        sizes = self.words[starts + SIZE]
        gaps = np.column_stack([np.append(HEAP, starts + sizes), np.append(starts, self._top)])
        gaps = gaps[gaps[:, 1] - gaps[:, 0] >= _LEAST_GAP]
        self._gaps = gaps[::-1].tolist()
        # The time of a collection grows with what is kept, so the time between them must too.
        lacking = max(_NURSERY, int(sizes.sum())) - int(np.sum(gaps[:, 1] - gaps[:, 0]))
        if lacking > 0 or not self.next_gap(wanted):
            self.grow(max(lacking, wanted, _NURSERY // 4))
        return objects


class Snapshot:
    """Everything that a record leads to, as it is now."""

    def __init__(self, memory: Memory, root: int, n_objects: int) -> None:
        self._memory = memory
        blocks, objects = memory.reach(np.array([root]), n_objects)
        self.tags = np.concatenate([blocks, HOST + np.flatnonzero(objects)])
        regions = np.empty(6 * len(blocks), dtype=np.int64)
        self._regions = regions[: _list_regions(memory.words, len(blocks), blocks, regions)]
        self._saved = np.empty(
            2 * int(self._regions[1::3][self._regions[2::3] != _ZEROS].sum()), dtype=np.int64
        )
        _copy(memory.words, len(self._regions), self._regions, self._saved, False)
        memory.snapshots.add(self)

    def restore(self) -> None:
        _copy(self._memory.words, len(self._regions), self._regions, self._saved, True)

    def changes(self, live: int, rounding: float = 0.0) -> Longs | None:
        """The cells that hold another number now, or one with a tag of `live` or more; None if any shape differs."""
        found = np.empty(int(self._regions[1::3].sum()), dtype=np.int64)
        count = _compare(
            self._memory.words, len(self._regions), self._regions, self._saved, live, rounding, found
        )
        return None if count < 0 else np.sort(found[:count])

    @functools.cached_property
    def _in_order(self) -> tuple[Longs, Longs]:
        """The start and the size of each region that is not part of a shape."""
        starts, counts, kinds = self._regions.reshape(-1, 3).T
        both = np.sort((starts << 31 | counts)[kinds != _SHAPE])
        return both >> 31, both & (1 << 31) - 1

    def cells(self) -> Longs:
        """Those that are not part of a shape, in order."""
        starts, counts = self._in_order
        return np.repeat(starts - 2 * (np.cumsum(counts) - counts), counts) + 2 * np.arange(counts.sum())

    def recorded_since(self, tag: int) -> Longs:
        """The cells whose numbers have this tag or a later one."""
        places = np.flatnonzero((self._saved[1::2] >= tag) & (self._saved[1::2] < HOST))
        starts, counts, _ = self._regions.reshape(-1, 3)[self._regions[2::3] != _ZEROS].T
        ends = np.cumsum(counts)
        region = np.searchsorted(ends, places, "right")
        return starts[region] + 2 * (places - (ends - counts)[region])

    def among(self, cells: Longs) -> Longs:
        """Those of `cells` that it has, and that hold numbers."""
        starts, counts = self._in_order
        cells = union(cells)
        region = np.searchsorted(starts, cells, "right") - 1
        cells = cells[(region >= 0) & (cells < (starts + 2 * counts)[region])]
        return cells[self._memory.words[cells + 1] < HOST]


def union(*parts: Longs) -> Longs:
    """In order. NumPy's own takes twenty times as long."""
    cells = np.sort(np.concatenate(parts))
    return cells[np.diff(cells, prepend=-1) != 0]


def is_among(cells: Longs, ordered: Longs) -> Mask:
    return np.append(ordered, -1)[np.searchsorted(ordered, cells)] == cells


def without(cells: Longs, ordered: Longs) -> Longs:
    return cells[~is_among(cells, ordered)]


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
        if tag < HOST:
            continue
        first, cells = block + FIELDS, (m[block + SIZE] & ~VISITED) // 2 - 1
        if tag < RECORD:
            first, cells = m[block + ITEMS], m[block + LENGTH]
            if first != block + LIST_HEADER:
                count = _visit(m, first - FIELDS, found, count, objects)
        for i in range(cells):
            if m[first + 2 * i + 1] >= HOST:
                count = _visit(m, m[first + 2 * i + 1], found, count, objects)
    for i in range(count):
        m[(found[i] & PLACE) + SIZE] &= ~VISITED
    return count


def _region(regions: Longs, used: int, first: int, cells: int, kind: int) -> int:
    regions[used], regions[used + 1], regions[used + 2] = first, cells, kind
    return used + 3


@kernel
def _list_regions(m: Longs, n: int, blocks: Longs, regions: Longs) -> int:
    used = 0
    for i in range(n):
        block = blocks[i] & PLACE
        if blocks[i] >= RECORD:
            kind = _SHAPE if blocks[i] >= ARRAY else _CELLS
            used = _region(regions, used, block + FIELDS, m[block + SIZE] // 2 - 1, kind)
        elif blocks[i] >= HOST:
            first, other = m[block + ITEMS], 0
            for cell in range(first, first + 2 * m[block + LENGTH], 2):
                other |= m[cell] | (m[cell + 1] ^ REAL)
            used = _region(regions, used, block + LENGTH, 1, _SHAPE)
            used = _region(regions, used, first, m[block + LENGTH], _CELLS if other else _ZEROS)
    return used


@kernel
def _copy(m: Longs, n: int, regions: Longs, saved: Longs, back: int) -> None:
    used = 0
    for k in range(0, n, 3):
        for cell in range(regions[k], regions[k] + 2 * regions[k + 1], 2):
            if regions[k + 2] == _ZEROS:
                if not back:
                    break
                m[cell], m[cell + 1] = 0, REAL
            elif back:
                m[cell], m[cell + 1], used = saved[used], saved[used + 1], used + 2
            else:
                saved[used], saved[used + 1], used = m[cell], m[cell + 1], used + 2


def _differs(bits: int, other: int, rounding: float) -> bool:
    return bits != other and not abs(float_of(bits) - float_of(other)) < rounding * abs(float_of(bits))


@kernel
def _compare(m: Longs, n: int, regions: Longs, saved: Longs, live: int, rounding: float, found: Longs) -> int:
    count, used = 0, 0
    for k in range(0, n, 3):
        for cell in range(regions[k], regions[k] + 2 * regions[k + 1], 2):
            value, tag, now = 0, REAL, m[cell + 1]
            if regions[k + 2] != _ZEROS:
                value, tag, used = saved[used], saved[used + 1], used + 2
            if regions[k + 2] == _SHAPE or max(tag, now) >= HOST:
                if tag != now or (tag < HOST and value != m[cell]):
                    return -1
            elif (tag ^ now) & REAL or now >= live or _differs(value, m[cell], rounding):
                found[count], count = cell, count + 1
    return count
