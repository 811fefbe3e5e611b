"""When a replay can stand for running a template, whose variables keep their values between evaluations.

Before a recording, each cell that evaluations change is given a node of its own, a mark. Afterwards the ledger
shows just which of them were read before they were set, and what depended on them.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from admbpy.arrays import Floats, Ints, Longs, Mask
from admbpy.native import kernel
from admbpy.tape import operations as op
from admbpy.tape.graph import EXPIRED, Tape
from admbpy.tape.ledger import FIRST, GUARD, LENGTH, Ledger, code_at, left_at, right_at
from admbpy.tape.replay import Replay
from admbpy.tpl.executor.cells import REAL
from admbpy.tpl.executor.heap import NOT_RECORDING, Heap
from admbpy.tpl.executor.memory import Snapshot, union, without

# Templates often divide data by their sum at every evaluation, which after the first changes only the last bits.
_ROUNDING = 1e-14


class Marks:
    def __init__(self, heap: Heap, ledger: Ledger, cells: Longs) -> None:
        self.heap, self.ledger, self.cells = heap, ledger, cells
        self.before: Floats = heap.words[cells].view(np.float64)
        self.nodes = _constants(ledger, self.before)
        heap.words[cells + 1] = 2 * (ledger.header[FIRST] + self.nodes.astype(np.int64)) + (
            heap.words[cells + 1] & REAL
        )

    def close(self) -> None:
        """Note what the evaluation has left in the cells."""
        words, first = self.heap.words, self.ledger.header[FIRST]
        self.after: Floats = words[self.cells].view(np.float64)
        ends = (words[self.cells + 1] >> 1) - first
        is_plain = ends < 0
        ends[is_plain] = _constants(self.ledger, self.after[is_plain])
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


@dataclass(frozen=True)
class Finding:
    tape: Tape
    scratch: Longs  # cells that depend on the parameters
    lags: bool  # whether anything depends on what the evaluation before computed
    remembered: Longs  # the cells through which the outputs do


def analysed(
    marks: Marks,
    was_computed: Mask,
    n_inputs: int,
    outputs: Ints,
    premise: "Unchanged | None",
    exact: bool,
    may_carry: bool,
) -> Finding:
    """With `exact`, a replay must leave out nothing that a later evaluation or a report could see.

    Otherwise it may leave out what depends on the path of a search, provided that the outputs do not.
    With `may_carry`, the tape takes what it reads of the evaluation before as further inputs and outputs.
    """
    ledger, varies, guards = marks.ledger, marks.varying(), marks.ledger.guards()
    is_scratch, on_counts = varies[marks.ends] != 0, guards[varies[guards] == 0]
    guards = guards[varies[guards] != 0]
    read_by_others = marks.read_by(marks.ends[marks.is_set])
    pinned = marks.feeding(outputs, guards, *((on_counts, marks.ends[marks.is_set]) if exact else ()))
    moved = pinned & marks.is_set
    is_settled = ~is_scratch & np.isclose(marks.after, marks.before, rtol=_ROUNDING, atol=0.0)
    remembered = (
        pinned
        & ((marks.is_set & ~is_settled) | (was_computed & ~marks.is_set))
        & (marks.has_changed | (marks.before != 0))
    )
    if remembered.any():
        remembered &= marks.read_by(outputs)
    found = marks.cells[is_scratch], bool(np.any(read_by_others & is_scratch)), marks.cells[remembered]
    carried = moved & (is_scratch | ~is_settled) & may_carry
    moved &= ~carried
    if premise is None or np.any(moved & marks.has_changed & ~is_settled):
        return Finding(replace(ledger.tape(n_inputs, outputs, guards), premise=EXPIRED), *found)

    premise.free, premise.carried = union(premise.free, marks.cells[~pinned | carried]), marks.cells[carried]
    counts = ~is_scratch & ~pinned & (marks.feeding(on_counts) | (marks.is_set & read_by_others))
    if len(on_counts) or counts.any():
        premise.counters = _Counters(marks, counts, on_counts)
    # What the outputs read must end as it began, or the next evaluation would differ from this one.
    moved &= is_scratch
    steady = len(ledger) + np.arange(int(moved.sum()), dtype=np.int32)
    ledger.extend(np.full_like(steady, op.EQUAL), marks.ends[moved], marks.nodes[moved], np.empty(0))
    outputs, guards = np.append(outputs, marks.ends[carried]), np.append(guards, steady)
    return Finding(
        replace(ledger.tape(n_inputs, outputs, guards, marks.nodes[carried]), premise=premise), *found
    )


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

    def __init__(self, state: Snapshot, free: Longs, n_runs: Callable[[], int]) -> None:
        self.free, self.carried = free, free[:0]
        self.counters: _Counters | None = None
        self.counted: tuple[Longs, Longs] | None = None  # what the last replay changed
        self.surprises = free[:0]  # the cells that broke it
        self._state, self._n_runs, self._checked, self._is_intact = state, n_runs, -1, True

    def holds(self) -> bool:
        if self._checked != self._n_runs():
            changes, self._checked = self._state.changes(NOT_RECORDING, _ROUNDING), self._n_runs()
            self.surprises = self.surprises if changes is None else without(changes, self.free)
            self._is_intact = changes is not None and not len(self.surprises)
        return self._is_intact and (self.counters is None or self.counters.hold())

    def advance(self) -> None:
        self.counted = self.counters.advance() if self.counters else None
