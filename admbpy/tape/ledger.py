"""A recording while it is being made, in a form that Python and machine code can both add to.

The words begin with a header. Then each node has two: the bits of its value, and its operation and operands.
"""

import numpy as np

from admbpy.arrays import Floats, Ints, Longs, Mask
from admbpy.errors import InputError
from admbpy.native import apart, bits_of, float_of, kernel
from admbpy.tape import operations as op
from admbpy.tape.graph import Tape, simplified
from admbpy.tape.operations import COMMON, CONSTANT, INPUT, apply, apply_rare

MAX_NODES = 2**28 - 1
GUARD = op.COUNT  # an entry that says that its operand must not be zero

LONG = 1 << 22  # nodes, from which the memory that a ledger takes is worth some time
_NO_NODES = np.empty(0, dtype=np.int32)

# The header: the nodes so far, the room for them, and the number by which Scalars know node 0.
LENGTH, CAPACITY, FIRST, HEADER = 0, 1, 2, 4


class NotRecordable(InputError):
    """The function does something that a tape cannot hold."""


class Ledger:
    def __init__(self, capacity: int = 1024) -> None:
        self.words = np.zeros(HEADER + 2 * capacity, dtype=np.int64)
        self.words[CAPACITY] = capacity
        self.header = self.words[:HEADER].data
        self.is_guarded = True  # or else the recording is for its own point alone, and needs no guards

    def __len__(self) -> int:
        return self.header[LENGTH]

    @property
    def live(self) -> int:
        """Twice the number of its first node."""
        return 2 * self.header[FIRST]

    def value(self, node: int) -> float:
        return float_of(self.words.data[HEADER + 2 * node])

    def reserve(self, room: int) -> None:
        """This may replace `words`."""
        needed = len(self) + room
        if needed > MAX_NODES:
            raise NotRecordable(f"the objective takes more than {MAX_NODES:,} operations")
        if needed > self.header[CAPACITY]:
            # A long one fills up soon again, so that it can be pruned.
            capacity = min(
                4 * needed if needed < LONG // 4 else max(needed + needed // 8, 3 * LONG), MAX_NODES
            )
            if HEADER + 2 * capacity > len(self.words):
                # Pages that are never written cost nothing, so they are taken generously.
                self._move_to(capacity if capacity < LONG else min(3 * capacity, MAX_NODES))
            self.header[CAPACITY] = capacity

    def release(self) -> None:
        """Empty it, and give back its memory."""
        self.header[LENGTH], self.header[CAPACITY] = 0, min(self.header[CAPACITY], 3 * LONG)
        self._move_to((len(self.words) - HEADER) // 2)

    def _move_to(self, n_nodes: int) -> None:
        words, used = np.empty(HEADER + 2 * n_nodes, dtype=np.int64), HEADER + 2 * len(self)
        words[:used] = self.words[:used]
        self.words, self.header = words, words[:HEADER].data

    def prune(self, first: int, nodes: Longs) -> Ints:
        """From `first` on, keep only what some nodes and the guards need. Returns the new numbers of those nodes."""
        place = np.zeros(len(self), dtype=np.int32)
        place[nodes] = 1
        _prune(self.words, first, self.is_guarded, place)
        return place[nodes]

    def extend(self, code: Ints, left: Ints, right: Ints, leaves: Floats) -> None:
        """Append nodes and compute them. The `left` of an input or a constant is its place in `leaves`."""
        self.reserve(len(code))
        _extend(self.words, len(code), code, left, right, leaves)

    def tape(
        self, n_inputs: int, outputs: Ints, guards: Ints | None = None, carried: Ints = _NO_NODES
    ) -> Tape:
        """What the outputs and guards need. The guards are by default all that were entered.

        The constants that are `carried` become further inputs.
        """
        guards, inputs = (
            self.guards() if guards is None else guards,
            np.concatenate([np.arange(n_inputs), carried]),
        )
        place = np.zeros(len(self), dtype=np.int32)
        place[inputs] = place[outputs] = place[guards] = 1
        size, n_constants = divmod(_mark_needed(self.words, place), 2**32)
        code, left, right = (np.empty(size, dtype=np.int32) for _ in range(3))
        constants, table = np.empty(n_constants), np.zeros(2 << n_constants.bit_length(), dtype=np.int32)
        code[: len(inputs)], left[: len(inputs)], right[: len(inputs)] = INPUT, 0, 0
        place[inputs] = -1 - np.arange(len(inputs))
        n_constants = _copy_needed(
            self.words, len(inputs), place, code, left, right, constants, table, len(table) - 1
        )
        distinct = constants[:n_constants].copy()
        tape = Tape(code, left, right, distinct, len(inputs), place[outputs], place[guards])
        del place, constants, table  # to make room for the next step's
        return simplified(tape)

    def needed_by(self, nodes: Ints) -> Ints:
        needed = np.zeros(len(self), dtype=np.int32)
        needed[nodes] = 1
        _mark_needed(self.words, needed)
        return needed

    def part(self, inputs: Ints, needed: Mask, outputs: Ints, guards: Ints) -> Tape:
        """The `needed` nodes as a tape of their own, with some of their constants as its inputs."""
        is_other = needed.copy()
        is_other[inputs] = False
        nodes = np.concatenate([inputs, np.flatnonzero(is_other)])
        place = np.zeros(len(self), dtype=np.int32)
        place[nodes] = np.arange(len(nodes))
        values, entries = self.words[HEADER + 2 * nodes].view(np.float64), self.words[HEADER + 2 * nodes + 1]
        code = np.where(np.arange(len(nodes)) < len(inputs), INPUT, entries & 255).astype(np.int32)
        left = np.where(code == CONSTANT, place[nodes], place[entries >> 8 & MAX_NODES])
        return Tape(
            code, left, place[entries >> 36 & MAX_NODES], values, len(inputs), place[outputs], place[guards]
        )

    def guards(self) -> Ints:
        found = np.empty(len(self), dtype=np.int32)
        return found[: _find_guards(self.words, found) if self.is_guarded else 0].copy()


def append(ledger: Longs, code: int, left: int, right: int, value: float) -> int:
    """There must be room."""
    node = ledger[LENGTH]
    ledger[HEADER + 2 * node], ledger[HEADER + 2 * node + 1] = bits_of(value), code | left << 8 | right << 36
    ledger[LENGTH] = node + 1
    return node


def has_room(ledger: Longs, nodes: int) -> bool:
    return ledger[LENGTH] + nodes <= ledger[CAPACITY]


def value_at(ledger: Longs, node: int) -> float:
    return float_of(ledger[HEADER + 2 * node])


def code_at(ledger: Longs, node: int) -> int:
    return int(ledger[HEADER + 2 * node + 1] & 255)


def left_at(ledger: Longs, node: int) -> int:
    return int(ledger[HEADER + 2 * node + 1] >> 8 & MAX_NODES)


def right_at(ledger: Longs, node: int) -> int:
    return int(ledger[HEADER + 2 * node + 1] >> 36 & MAX_NODES)


@apart
def computed(code: int, x: float, y: float) -> float:
    for (common,) in COMMON:
        if code == common:
            return apply(common, x, y)
    return apply_rare(code, x, y)


@kernel
def _extend(ledger: Longs, n: int, code: Ints, left: Ints, right: Ints, leaves: Floats) -> None:
    for i in range(n):
        if code[i] <= INPUT:
            append(ledger, code[i], 0, 0, leaves[left[i]])
        else:
            value = computed(code[i], value_at(ledger, left[i]), value_at(ledger, right[i]))
            append(ledger, code[i], left[i], right[i], value)


@kernel
def _find_guards(ledger: Longs, found: Ints) -> int:
    count = 0
    for node in range(ledger[LENGTH]):
        if code_at(ledger, node) == GUARD:
            found[count], count = left_at(ledger, node), count + 1
    return count


@kernel
def _mark_needed(ledger: Longs, needed: Ints) -> int:
    """Returns the number of nodes needed in the high half, and of the constants among them in the low."""
    counts = 0
    for node in range(ledger[LENGTH] - 1, -1, -1):
        if needed[node]:
            counts += (1 << 32) + (code_at(ledger, node) == CONSTANT)
            if code_at(ledger, node) > INPUT:
                needed[left_at(ledger, node)] = 1
                needed[right_at(ledger, node)] = 1
    return counts


@kernel
def _prune(ledger: Longs, first: int, is_guarded: int, place: Ints) -> None:
    """Turns the marks in `place` into new numbers."""
    stop = ledger[LENGTH]
    for node in range(stop - 1, first - 1, -1):
        if (place[node] or (is_guarded and code_at(ledger, node) == GUARD)) and code_at(ledger, node) > INPUT:
            place[node], place[left_at(ledger, node)], place[right_at(ledger, node)] = 1, 1, 1
    ledger[LENGTH] = first
    for node in range(first, stop):
        if place[node]:
            left, right = left_at(ledger, node), right_at(ledger, node)
            if code_at(ledger, node) > INPUT:
                left, right = left if left < first else place[left], right if right < first else place[right]
            place[node] = append(ledger, code_at(ledger, node), left, right, value_at(ledger, node))


@kernel
def _copy_needed(
    ledger: Longs,
    n_inputs: int,
    place: Ints,
    code: Ints,
    left: Ints,
    right: Ints,
    constants: Floats,
    table: Ints,
    mask: int,
) -> int:
    """Turns the marks in `place` into new numbers, and returns the number of different constants.

    An input has its number there already, as -1 less it.
    """
    count, n_constants = n_inputs, 0
    for node in range(ledger[LENGTH]):
        if place[node] <= 0:
            place[node] = -1 - place[node]
            continue
        code[count], left[count], right[count] = code_at(ledger, node), 0, 0
        if code[count] == CONSTANT:
            bits = bits_of(value_at(ledger, node))
            slot = ((bits ^ bits >> 32) * 0x2545F4914F6CDD1D) >> 32 & mask
            while table[slot] and bits_of(constants[table[slot] - 1]) != bits:
                slot = (slot + 1) & mask
            if not table[slot]:
                constants[n_constants], n_constants = float_of(bits), n_constants + 1
                table[slot] = n_constants
            left[count] = table[slot] - 1
        else:
            left[count], right[count] = place[left_at(ledger, node)], place[right_at(ledger, node)]
        place[node], count = count, count + 1
    return n_constants
