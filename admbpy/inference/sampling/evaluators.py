"""Evaluates the density wherever a sampler's machine code asks, by replay if a recording holds there."""

from collections.abc import Callable

import numpy as np

from admbpy.inference.sampling.target import model_lock
from admbpy.native import Floats, Ints, kernel
from admbpy.native.relay import Call, relay
from admbpy.tape.boxes import record
from admbpy.tape.derivatives import gradient_tape
from admbpy.tape.engines import Function
from admbpy.tape.graph import Tape
from admbpy.tape.replay import Program, replay

_MOST_RECORDINGS = 32
_MOST_NODES = 20_000_000  # in all of a chain's recordings together


class Gradients:
    """Puts the value and gradient at `point` in `result`."""

    def __init__(self, n: int, function: Callable[[Floats], tuple[float, Floats]]) -> None:
        self.point, self.result = np.zeros(n), np.zeros(1 + n)
        self._function = function

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        self.point[:] = point
        self._evaluate()
        return float(self.result[0]), self.result[1:].copy()

    def serve(self, sampler: Call) -> None:
        """Run the sampler to its end. It returns 1 whenever it needs an evaluation."""
        while sampler():
            self._evaluate()

    def _evaluate(self) -> None:
        with model_lock:
            self.result[0], self.result[1:] = self._function(self.point.copy())


class ReplayedGradients(Gradients):
    """Each chain has its own, so that no chain's rounding depends on what another has recorded."""

    def __init__(self, function: Function, tape: Tape) -> None:
        self.point, self.result = np.zeros(tape.n_inputs), np.zeros(1 + tape.n_inputs)
        self._recorded = function
        with model_lock:
            self._replays = [self._replay_of(tape)]  # the most recently used first
        self._most = int(np.clip(_MOST_NODES // (3 * len(tape)), 2, _MOST_RECORDINGS))

    def serve(self, sampler: Call) -> None:
        while relay(sampler, self._replays[0]):
            self._evaluate(skip=1)

    def _evaluate(self, skip: int = 0) -> None:
        for position in range(skip, len(self._replays)):
            if self._replays[position]():
                self._replays.insert(0, self._replays.pop(position))
                return
        with model_lock:
            tape = record(self._recorded, self.point)
            self._replays = [self._replay_of(tape), *self._replays[: self._most - 1]]
            if not self._replays[0]():  # a knife-edge comparison; the recording is of this very point
                self._replay_of(tape.unguarded())()

    def _replay_of(self, tape: Tape) -> Call:
        *arguments, _ = Program(gradient_tape(tape)).arguments
        return Call.of(_replay_at, self.point, *arguments, self.result)


@kernel
def _replay_at(
    point: Floats,
    sizes: Ints,
    edges: Ints,
    code: Ints,
    left: Ints,
    right: Ints,
    guards: Ints,
    ends: Ints,
    values: Floats,
    result: Floats,
) -> int:
    for i in range(sizes[2] - 1):
        values[i] = point[i]
    return replay(sizes, edges, code, left, right, guards, ends, values, result)
