"""When a replay can stand for running a template, whose variables keep their values between evaluations.

Before a recording, each cell that evaluations change is given a node of its own, a mark. Afterwards the ledger
shows just which of them were read before they were set, and what depended on them.
"""

import enum
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from admbpy.arrays import Floats, Ints, Longs, Mask
from admbpy.native import kernel
from admbpy.tape import operations as op
from admbpy.tape import scalar
from admbpy.tape.graph import Tape
from admbpy.tape.ledger import FIRST, GUARD, LENGTH, Ledger, code_at, left_at, right_at
from admbpy.tape.replay import Replay
from admbpy.tpl.executor.cells import REAL
from admbpy.tpl.executor.heap import NOT_RECORDING, Heap
from admbpy.tpl.executor.snapshots import Snapshot, union, without

# Templates often divide data by their sum at every evaluation, which after the first changes only the last bits.
_ROUNDING = 1e-14


class Marks:
    def __init__(self, heap: Heap, ledger: Ledger, cells: Longs, was_computed: Mask) -> None:
        """`was_computed` says which of the cells an earlier evaluation set from the parameters."""
        self.heap, self.ledger, self.cells = heap, ledger, cells
        self.before: Floats = heap.words[cells].view(np.float64)
        self.nodes = _constants(ledger, self.before)
        heap.words[cells + 1] = 2 * (ledger.header[FIRST] + self.nodes.astype(np.int64)) + (
            heap.words[cells + 1] & REAL
        )
        self.is_left_over: Mask = was_computed & (self.before != 0)
        scalar.resume()

    def close(self) -> None:
        """Note what the evaluation has left in the cells."""
        scalar.flush()
        words, first = self.heap.words, self.ledger.header[FIRST]
        self.after: Floats = words[self.cells].view(np.float64)
        ends = (words[self.cells + 1] >> 1) - first
        is_plain = ends < 0
        ends[is_plain] = _constants(self.ledger, self.after[is_plain])
        scalar.resume()
        self.ends: Ints = ends.astype(np.int32)
        self.is_set: Mask = self.ends != self.nodes
        self.has_changed: Mask = self.before.view(np.int64) != self.after.view(np.int64)

    def read_by(self, *nodes: Ints) -> Mask:
        return self.ledger.needed_by(np.concatenate(nodes))[self.nodes] != 0

    def feeding(self, *nodes: Ints) -> Mask:
        """The cells that these nodes depend on, in this evaluation or through earlier ones."""
        found = self.read_by(*nodes)
        while (found & self.is_set).any() and (more := self.read_by(self.ends[found]) & ~found).any():
            found |= more
        return found

    def varying(self) -> Ints:
        """A mark for each node that depends on the parameters, of this evaluation or of an earlier one."""
        varies = np.zeros(len(self.ledger), dtype=np.int32)
        while True:
            _spread_forward(self.ledger.words, varies)
            lagging = self.nodes[(varies[self.ends] != 0) & (varies[self.nodes] == 0)]
            varies[lagging] = 1
            if not len(lagging):
                return varies


def _constants(ledger: Ledger, values: Floats) -> Ints:
    places, first = np.arange(len(values), dtype=np.int32), len(ledger)
    ledger.extend(np.full_like(places, op.CONSTANT), places, places, values)
    return first + places


@kernel
def _spread_forward(ledger: Longs, varies: Ints) -> None:
    for node in range(ledger[LENGTH]):
        if code_at(ledger, node) == op.INPUT:
            varies[node] = 1
        elif op.INPUT < code_at(ledger, node) < GUARD:
            varies[node] = varies[left_at(ledger, node)] | varies[right_at(ledger, node)]


class Use(enum.Enum):
    """What a tape is for, and so what its replays may leave out."""

    ANY = enum.auto()  # whatever depends on the path of a search, if the outputs do not depend on it
    SEARCH = enum.auto()  # the same, and what they do depend on is carried as further inputs and outputs
    CHAIN = enum.auto()  # the same for a template that cannot tell a chain from a search, but no output
    WATCHED_CHAIN = enum.auto()  # nothing

    @property
    def in_chain(self) -> bool:
        return self in (Use.CHAIN, Use.WATCHED_CHAIN)


class Reading:
    """What one recorded evaluation did with the marked cells. A cell is pinned if a replay depends on what it holds."""

    def __init__(self, marks: Marks, outputs: Ints, use: Use) -> None:
        self.marks, self.outputs, self.use = marks, outputs, use
        varies, guards = marks.varying(), marks.ledger.guards()
        self.guards, self._on_counts = guards[varies[guards] != 0], guards[varies[guards] == 0]
        self.is_scratch: Mask = varies[marks.ends] != 0
        self._is_passed_on = marks.read_by(marks.ends[marks.is_set])
        self.lags = bool(np.any(self._is_passed_on & self.is_scratch))
        self._is_settled = ~self.is_scratch & np.isclose(marks.after, marks.before, rtol=_ROUNDING, atol=0.0)
        if use is Use.WATCHED_CHAIN:
            self._pinned = marks.feeding(outputs, guards, marks.ends[marks.is_set])
        elif use is Use.CHAIN:
            on_branches = marks.read_by(self.guards) & ~(marks.is_set & self.is_scratch)
            self._pinned = marks.feeding(outputs, self._on_counts) | on_branches
        else:
            self._pinned = marks.feeding(outputs, self.guards)
        moving = self._pinned & marks.is_set & ~self._is_settled
        self._carried, self._steady = moving & (use is Use.SEARCH), moving & (use is not Use.SEARCH)
        self.can_repeat = not np.any(self._steady & marks.has_changed)

    def remembered(self) -> Mask:
        """The cells through which the outputs depend on an earlier evaluation."""
        marks = self.marks
        is_moving = marks.is_set & ~self._is_settled & (marks.has_changed | (marks.before != 0))
        suspects = self._pinned & (is_moving | (marks.is_left_over & ~marks.is_set))
        return suspects & marks.read_by(self.outputs) if suspects.any() else suspects

    def tape_to_repeat(self, n_inputs: int, premise: "Unchanged") -> Tape:
        marks, ledger, carried, steady = self.marks, self.marks.ledger, self._carried, self._steady
        premise.free, premise.carried = (
            union(premise.free, marks.cells[~self._pinned | carried]),
            marks.cells[carried],
        )
        counts = (
            ~self.is_scratch
            & ~self._pinned
            & (marks.feeding(self._on_counts) | (marks.is_set & self._is_passed_on))
        )
        if len(self._on_counts) or counts.any():
            premise.counters = _Counters(marks, counts, self._on_counts)
        # What is not carried must end as it began, or the next evaluation would differ from this one.
        holds = len(ledger) + np.arange(int(steady.sum()), dtype=np.int32)
        ledger.extend(np.full_like(holds, op.EQUAL), marks.ends[steady], marks.nodes[steady], np.empty(0))
        outputs, guards = np.append(self.outputs, marks.ends[carried]), np.append(self.guards, holds)
        return replace(ledger.tape(n_inputs, outputs, guards, marks.nodes[carried]), premise=premise)


class _Counters:
    """What changes from one evaluation to the next whatever the parameters, and the branches that are taken on it."""

    def __init__(self, marks: Marks, chosen: Mask, guards: Ints) -> None:
        needed = marks.ledger.needed_by(np.concatenate([marks.ends[chosen], guards])) != 0
        is_input = needed[marks.nodes]
        self._heap, self._read, self._written = marks.heap, marks.cells[is_input], marks.cells[chosen]
        self._replay = Replay(marks.ledger.part(marks.nodes[is_input], needed, marks.ends[chosen], guards))

    def hold(self) -> bool:
        return self._replay(self._heap.words[self._read].view(np.float64)) is not None

    def advance(self) -> tuple[Longs, Longs]:
        """Returns the cells, and what they held."""
        before = self._heap.words[self._written]
        self._heap.words[self._written] = self._replay.outputs.view(np.int64)
        return self._written, before


class Unchanged:
    """The premise that every cell is as the recording found it, but for some that are free to differ."""

    def __init__(self, state: Snapshot, free: Longs, n_changes: Callable[[], int]) -> None:
        self.free, self.carried = free, free[:0]
        self.counters: _Counters | None = None
        self.counted: tuple[Longs, Longs] | None = None  # what the last replay changed
        self.surprises = free[:0]  # the cells that broke it
        self._state, self._n_changes, self._checked, self._is_intact = state, n_changes, -1, True

    def holds(self) -> bool:
        if self._checked != self._n_changes():
            changes, self._checked = self._state.changes(NOT_RECORDING, _ROUNDING), self._n_changes()
            self.surprises = self.surprises if changes is None else without(changes, self.free)
            self._is_intact = changes is not None and not len(self.surprises)
        return self._is_intact and (self.counters is None or self.counters.hold())

    def advance(self) -> None:
        self.counted = self.counters.advance() if self.counters else None
