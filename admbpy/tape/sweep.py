"""A gradient straight from a ledger, for a recording that is used once."""

import functools
from collections.abc import Callable

import numpy as np

from admbpy.arrays import Floats, Ints, Longs
from admbpy.native import kernel
from admbpy.tape.ledger import GUARD, Ledger, code_at, computed, left_at, right_at, value_at
from admbpy.tape.operations import ADD, CONSTANT, INPUT, MULTIPLY, SUBTRACT, gate
from admbpy.tape.rules import (
    FIRST_STEP_SLOT,
    LEFT_SLOT,
    MAX_SLOTS,
    NO_DERIVATIVE,
    RESULT_SLOT,
    RIGHT_SLOT,
    rules,
)


@functools.cache
def rule_table() -> tuple[Ints, Ints, Ints, Floats]:
    """The rules with their constants already in slots, so that the commonest have no steps at all."""
    given = rules()
    start, steps, answer = [0], list[int](), []
    for rule, last in enumerate(given.answer.tolist()):
        slots = [LEFT_SLOT, RIGHT_SLOT, RESULT_SLOT]
        for operation, x, y in given.steps.reshape(-1, 3)[given.start[rule] : given.start[rule + 1]].tolist():
            slots.append(MAX_SLOTS + x if operation == CONSTANT else len(slots))
            steps += [] if operation == CONSTANT else [operation, slots[x], slots[y], slots[-1]]
        start.append(len(steps))
        answer.append(NO_DERIVATIVE if last == NO_DERIVATIVE else slots[last])
    assert len(answer) == 2 * GUARD and FIRST_STEP_SLOT == RESULT_SLOT + 1
    slot_values = np.concatenate([np.zeros(MAX_SLOTS), given.constants])
    return np.array(start, np.int32), np.array(steps, np.int32), np.array(answer, np.int32), slot_values


class Sweeper:
    def __init__(self) -> None:
        self.release()

    def release(self) -> None:
        self._adjoints, self._words, self._output = np.zeros(0), np.zeros(0, np.int64), np.zeros(1, np.int64)
        self._sweep: Callable[[], None] | None = None

    def gradient(self, ledger: Ledger, n_inputs: int, outputs: list[int]) -> Floats:
        """Of the sum of some nodes."""
        if len(self._adjoints) < len(ledger):
            self._adjoints, self._sweep = np.zeros(len(ledger) + len(ledger) // 4), None
        if self._sweep is None or self._words is not ledger.words:
            *rules, slots = rule_table()
            self._words = ledger.words
            self._sweep = _sweep_back.bind(ledger.words, *rules, slots.copy(), self._adjoints, self._output)
        self._output[0] = max(outputs)
        for node in outputs:
            self._adjoints[node] += 1.0
        self._sweep()
        gradient = self._adjoints[:n_inputs].copy()
        self._adjoints[:n_inputs] = 0.0
        return gradient


@kernel
def _sweep_back(
    ledger: Longs, start: Ints, steps: Ints, answer: Ints, slots: Floats, adjoints: Floats, output: Longs
) -> None:
    """It leaves zero in the adjoint of everything but the inputs."""
    for node in range(output[0], -1, -1):
        adjoint, code = adjoints[node], code_at(ledger, node)
        if code != INPUT:
            adjoints[node] = 0.0
        if code <= INPUT or adjoint == 0.0:
            continue
        left, right = left_at(ledger, node), right_at(ledger, node)
        # Sums and products are most of the nodes, and going through their rules would double the time.
        if code <= SUBTRACT:
            adjoints[left] += adjoint
            adjoints[right] += adjoint if code == ADD else -adjoint
            continue
        if code == MULTIPLY:
            adjoints[left] += gate(adjoint, value_at(ledger, right))
            adjoints[right] += gate(adjoint, value_at(ledger, left))
            continue
        load_operands(slots, value_at(ledger, left), value_at(ledger, right), value_at(ledger, node))
        for side in range(2):
            operand, rule = right if side else left, 2 * code + side
            is_idle = start[rule] < start[rule + 1] and code_at(ledger, operand) == CONSTANT
            if answer[rule] != NO_DERIVATIVE and not is_idle:
                adjoints[operand] += gate(adjoint, partial(start, steps, answer, slots, rule))


def load_operands(slots: Floats, x: float, y: float, result: float) -> None:
    slots[LEFT_SLOT], slots[RIGHT_SLOT], slots[RESULT_SLOT] = x, y, result


def partial(start: Ints, steps: Ints, answer: Ints, slots: Floats, rule: int) -> float:
    for k in range(start[rule], start[rule + 1], 4):
        slots[steps[k + 3]] = computed(steps[k], slots[steps[k + 1]], slots[steps[k + 2]])
    return float(slots[answer[rule]])
