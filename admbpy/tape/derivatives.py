"""Differentiation as a rewrite of one tape into another, so that any order comes from one mechanism."""

import numpy as np

from admbpy.arrays import Ints
from admbpy.native import kernel
from admbpy.tape.graph import Tape, simplified
from admbpy.tape.operations import ADD, CONSTANT, COUNT, GATE, INPUT, NEGATIVE, SUBTRACT
from admbpy.tape.rules import (
    FIRST_STEP_SLOT,
    LEFT_SLOT,
    MAX_SLOTS,
    MINUS_ONE,
    NO_DERIVATIVE,
    ONE,
    RESULT_SLOT,
    RIGHT_SLOT,
    ZERO,
)
from admbpy.tape.rules import rules as all_rules

NONE = -1  # in place of a node whose value is always zero

# `Extension.state`: the number of nodes so far, the node of the rules' first constant, then a rule's slots.
LENGTH, FIRST_CONSTANT, SLOTS = range(3)


class Extension:
    """A copy of a tape, with room for the nodes that `partial` and `pull_back` append.

    Those two kernels take `arrays` as their first arguments. `varies` marks the nodes that have a
    derivative with respect to the inputs from `first` up to `stop`.
    """

    def __init__(self, tape: Tape, first: int = 0, stop: int | None = None) -> None:
        counts = np.bincount(tape.code, minlength=COUNT)
        rules = all_rules()
        self.tape, self.rules = tape, rules
        self.varies = np.zeros(len(tape), dtype=np.int32)
        self.varies[first : tape.n_inputs if stop is None else stop] = 1
        _mark_varying(len(tape), tape.code, tape.left, tape.right, rules.answer, self.varies)
        self.one, self.zero = len(tape) + ONE, len(tape) + ZERO
        self.state = np.zeros(SLOTS + MAX_SLOTS, dtype=np.int32)
        self.state[FIRST_CONSTANT], self.state[LENGTH] = len(tape), len(tape) + len(rules.constants)
        places = np.arange(len(rules.constants), dtype=np.int32)
        self.code = np.concatenate([tape.code, np.full_like(places, CONSTANT)])
        self.left = np.concatenate([tape.left, len(tape.constants) + places])
        self.right = np.concatenate([tape.right, np.zeros_like(places)])
        # Each side of an operation takes its rule's steps, a product and a sum.
        self.room_for_one_sweep = int(counts @ (np.diff(rules.start) + 2).reshape(-1, 2).sum(axis=1))
        self.reserve(self.room_for_one_sweep + len(tape.outputs))

    def reserve(self, room: int) -> None:
        used = int(self.state[LENGTH])
        if used + room >= 2**31:
            raise MemoryError("the derivative of this objective has more than 2,000 million operations")
        if used + room > len(self.code):
            columns = np.empty((3, used + room), dtype=np.int32)
            columns[:, :used] = self.code[:used], self.left[:used], self.right[:used]
            self.code, self.left, self.right = columns

    @property
    def arrays(self) -> tuple[Ints, ...]:
        return (
            self.code,
            self.left,
            self.right,
            self.state,
            self.rules.start,
            self.rules.steps,
            self.rules.answer,
        )

    def finished(self, outputs: Ints) -> Tape:
        """The extended tape, as yet unsimplified."""
        used, constants = self.state[LENGTH], np.concatenate([self.tape.constants, self.rules.constants])
        ends = np.where(outputs == NONE, self.zero, outputs).astype(np.int32)
        code, left, right = self.code[:used], self.left[:used], self.right[:used]
        return Tape(code, left, right, constants, self.tape.n_inputs, ends, self.tape.guards)


def gradient_tape(tape: Tape) -> Tape:
    """A tape whose outputs are `tape`'s first output and then its gradient."""
    extension = Extension(tape)
    adjoint = np.full(len(tape), NONE, dtype=np.int32)
    adjoint[tape.outputs[0]] = extension.one
    _sweep_back(*extension.arrays, extension.varies, adjoint, len(tape))
    return simplified(extension.finished(np.append(tape.outputs[:1], adjoint[: tape.n_inputs])))


def partials_tape(tape: Tape) -> tuple[Tape, Ints]:
    """The nodes that vary with the inputs, and a tape that gives the two partial derivatives of each."""
    extension = Extension(tape)
    varying = np.flatnonzero(extension.varies)[tape.n_inputs :].astype(np.int32)
    partials = np.empty(2 * len(varying), dtype=np.int32)
    _all_partials(*extension.arrays, extension.varies, varying, len(varying), partials)
    return simplified(extension.finished(partials)), varying


@kernel
def _mark_varying(n: int, code: Ints, left: Ints, right: Ints, answer: Ints, varies: Ints) -> None:
    for i in range(n):
        if code[i] > INPUT:
            through_left = answer[2 * code[i]] != NO_DERIVATIVE and varies[left[i]]
            varies[i] = through_left or (answer[2 * code[i] + 1] != NO_DERIVATIVE and varies[right[i]])


def append(code: Ints, left: Ints, right: Ints, state: Ints, operation: int, x: int, y: int) -> int:
    node = state[LENGTH]
    code[node], left[node], right[node] = operation, x, y
    state[LENGTH] = node + 1
    return node


def partial(
    code: Ints,
    left: Ints,
    right: Ints,
    state: Ints,
    start: Ints,
    steps: Ints,
    answer: Ints,
    node: int,
    side: int,
) -> int:
    """Append the derivative of `node` with respect to its left (0) or right (1) operand."""
    rule = 2 * code[node] + side
    if answer[rule] == NO_DERIVATIVE:
        return NONE
    slots = state[SLOTS:]
    slots[LEFT_SLOT], slots[RIGHT_SLOT], slots[RESULT_SLOT] = left[node], right[node], node
    for k in range(start[rule], start[rule + 1]):
        step = steps[3 * k :]
        if step[0] == CONSTANT:
            made = state[FIRST_CONSTANT] + step[1]
        else:
            made = append(code, left, right, state, step[0], slots[step[1]], slots[step[2]])
        slots[FIRST_STEP_SLOT + k - start[rule]] = made
    return slots[answer[rule]]


def pull_back(
    code: Ints,
    left: Ints,
    right: Ints,
    state: Ints,
    start: Ints,
    steps: Ints,
    answer: Ints,
    varies: Ints,
    adjoint: Ints,
    node: int,
) -> None:
    """Add the chain rule's term for `node` to the adjoints of its operands."""
    one = state[FIRST_CONSTANT] + ONE
    for side in range(2):
        operand = right[node] if side else left[node]
        if not varies[operand]:
            continue
        slope = partial(code, left, right, state, start, steps, answer, node, side)
        if slope == NONE:
            continue
        term, so_far = adjoint[node], adjoint[operand]
        falls = slope == state[FIRST_CONSTANT] + MINUS_ONE
        if slope != one and not falls:
            term = slope if term == one else append(code, left, right, state, GATE, term, slope)
        if so_far != NONE:
            term = append(code, left, right, state, SUBTRACT if falls else ADD, so_far, term)
        elif falls:
            term = append(code, left, right, state, NEGATIVE, term, term)
        adjoint[operand] = term


@kernel
def _sweep_back(
    code: Ints,
    left: Ints,
    right: Ints,
    state: Ints,
    start: Ints,
    steps: Ints,
    answer: Ints,
    varies: Ints,
    adjoint: Ints,
    n: int,
) -> None:
    for node in range(n - 1, -1, -1):
        if adjoint[node] != NONE and code[node] > INPUT:
            pull_back(code, left, right, state, start, steps, answer, varies, adjoint, node)


@kernel
def _all_partials(
    code: Ints,
    left: Ints,
    right: Ints,
    state: Ints,
    start: Ints,
    steps: Ints,
    answer: Ints,
    varies: Ints,
    nodes: Ints,
    n: int,
    partials: Ints,
) -> None:
    for k in range(2 * n):
        node, side = nodes[k >> 1], k & 1
        partials[k] = NONE
        if varies[right[node] if side else left[node]]:
            partials[k] = partial(code, left, right, state, start, steps, answer, node, side)
