"""Evaluates the density wherever a sampler's machine code asks, by replay if a recording holds there."""

import math
from collections.abc import Callable

import numpy as np

from admbpy.arrays import Floats, Ints
from admbpy.inference.sampling.target import Target, model_lock
from admbpy.native import kernel
from admbpy.native.relay import Call, relay
from admbpy.tape.boxes import record
from admbpy.tape.derivatives import gradient_tape
from admbpy.tape.engines import Function
from admbpy.tape.graph import Tape
from admbpy.tape.lanes import in_lanes, share_not_vectorised
from admbpy.tape.replay import LANES, Replay, lane_rows, replay

_MOST_RECORDINGS = 32
_MOST_NODES = 8_000_000  # in all of a chain's recordings together
_RECORDINGS_EARNED = 0.1  # by each point that the latest recording misses
# Where a replay gives NaN, the model itself may raise one of these. The density there is zero either way.
_UNDEFINED = (ArithmeticError, np.linalg.LinAlgError)
_SLOW_OPERATION = 10.0  # the cost of pow or lgamma in one lane, against an addition in all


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
        try:
            if np.isfinite(self.point).all():
                return self._fill_result()
        except _UNDEFINED:
            pass
        self.result[:] = math.nan

    def _fill_result(self) -> None:
        with model_lock:
            self.result[0], self.result[1:] = self._function(self.point.copy())


class ReplayedGradients(Gradients):
    """Each chain has its own, so that no chain's rounding depends on what another has recorded."""

    def __init__(self, function: Function, tape: Tape) -> None:
        self.point, self.result = np.zeros(tape.n_inputs), np.zeros(1 + tape.n_inputs)
        self._recorded = function
        with model_lock:
            self._replays = [self._replay_of(tape)]  # the most recently used first
        self._most = _most_recordings(tape)

    def serve(self, sampler: Call) -> None:
        while relay(sampler, self._replays[0]):
            self._evaluate()

    def _fill_result(self) -> None:
        for position in range(len(self._replays)):
            if self._replays[position]():
                self._replays.insert(0, self._replays.pop(position))
                return
        with model_lock:
            tape = record(self._recorded, self.point)
            self._replays = [self._replay_of(tape), *self._replays[: self._most - 1]]
            if not self._replays[0]():  # a knife-edge comparison; the recording is of this very point
                self._replay_of(tape.unguarded())()

    def _replay_of(self, tape: Tape) -> Call:
        *arguments, _ = Replay(gradient_tape(tape)).arguments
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


class Energies:
    """Evaluates the columns of `points`. `results` has a row for their energies and a row for which are known."""

    def __init__(self, target: Target, tape: Tape | None) -> None:
        self.points, self.results = lane_rows(len(target)), lane_rows(2)
        self._target, self._plain = target, target.plain_energies()
        self._replays: list[Call] = []  # the most recently used first
        self._recordings_allowed = 0.0
        self.lanes = 1
        if tape is not None:
            # Each further lane is used about three quarters as often as the one before.
            cost_of_a_lane = _SLOW_OPERATION * share_not_vectorised(tape)
            self.lanes = max(range(1, LANES + 1), key=lambda k: (1 - 0.75**k) / (1 + k * cost_of_a_lane))
            self._most, self._recordings_allowed = _most_recordings(tape), _MOST_RECORDINGS
            with model_lock:
                self._replays.append(in_lanes(tape, self.points, self.results, self.lanes))

    def plain(self, point: Floats) -> float:
        try:
            with model_lock:
                return self._plain(point)
        except _UNDEFINED:
            return math.nan

    def serve(self, sampler: Call, stuck_at: Callable[[], int]) -> None:
        """Run the sampler to its end. It stops early at a lane that is not known, which `stuck_at` names."""
        while True:
            if self._replays:
                relay(sampler, self._replays[0])
            else:
                while sampler():
                    pass
            if (lane := stuck_at()) < 0:
                return
            self._evaluate(lane)

    def _evaluate(self, lane: int) -> None:
        for position in range(1, len(self._replays)):
            self._replays[position]()
            if self.results[1, lane]:
                self._replays.insert(0, self._replays.pop(position))
                self._recordings_allowed += _RECORDINGS_EARNED
                return
        point = self.points[:, lane].copy()
        self.results[:, lane] = energy, _ = self.plain(point), 1.0
        with model_lock:
            if self._replays and math.isfinite(energy):
                # Where nearly every point takes new branches, recording them all would only waste time.
                self._recordings_allowed += _RECORDINGS_EARNED
                if self._recordings_allowed >= 1:
                    self._recordings_allowed -= 1
                    new = in_lanes(record(self._target.energy, point), self.points, self.results, self.lanes)
                    self._replays = [new, *self._replays[: self._most - 1]]


def _most_recordings(tape: Tape) -> int:
    return int(np.clip(_MOST_NODES // len(tape), 2, _MOST_RECORDINGS))
