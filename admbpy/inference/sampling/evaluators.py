"""Evaluates the density wherever a sampler's machine code asks, by replay if a recording holds there."""

import math
import time
from collections.abc import Callable

import numpy as np

from admbpy.arrays import Floats, Ints
from admbpy.inference.sampling.target import Target, model_lock
from admbpy.native import kernel
from admbpy.native.relay import Call, relay
from admbpy.tape import straight
from admbpy.tape.boxes import record
from admbpy.tape.derivatives import gradient_tape
from admbpy.tape.engines import Function
from admbpy.tape.graph import Tape
from admbpy.tape.lanes import in_lanes, share_not_vectorised
from admbpy.tape.replay import LANES, Replay, lane_rows, replay

_MOST_RECORDINGS = 32
_MOST_NODES = 8_000_000  # in all of a chain's recordings together
_WORTH_COMPILING = 1.0  # seconds of a chain; the draws are the same whenever that comes
_MOST_DECLINED = 1000  # points that compiled code has left to a replay
_JUDGED_AFTER = 50  # points
# Where a replay gives NaN, the model itself may raise one of these. The density there is zero either way.
_UNDEFINED = (ArithmeticError, np.linalg.LinAlgError)
_SLOW_OPERATION = 10.0  # the cost of pow or lgamma in one lane, against an addition in all


ValueAndGradient = Callable[[Floats], tuple[float, Floats]]


class Gradients:
    """Puts the value and gradient at `point` in `result`."""

    def __init__(self, n: int, function: ValueAndGradient) -> None:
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

    def __init__(
        self, target: Target, function: Function, tape: Tape, direct: ValueAndGradient | None
    ) -> None:
        """`direct` is the same function, for a model that is quick to run."""
        n = len(target)
        self.point, self.result = np.zeros(n), np.zeros(1 + n)
        self._seconds, self._declined = 0.0, 0
        self._compiled: tuple[Call, Tape] | None = None
        self._recorded, self._direct, self._budget = function, direct, _Budget(target, tape)
        with model_lock:
            self._replays = (
                [(self._replay_of(tape), tape)] if tape.holds() else []
            )  # the most recently used first

    def serve(self, sampler: Call) -> None:
        began = time.thread_time()
        self._budget.replays_pay(_JUDGED_AFTER)
        while relay(sampler, self._quickest()) if self._replays else sampler():
            self._evaluate()
            if (
                self._replays
                and self._quickest() is not self._replays[0][0]
                and np.isfinite(self.result).all()
            ):
                self._declined += 1
        self._seconds += time.thread_time() - began
        if self._seconds > _WORTH_COMPILING and self._replays:
            self._seconds, tape = -math.inf, self._replays[0][1]
            with model_lock:
                if len(gradient := gradient_tape(tape)) <= straight.MOST_NODES:
                    self._compiled = straight.straight(gradient, self.point, self.result), tape

    def _quickest(self) -> Call:
        replay, tape = self._replays[0]
        is_of_use = self._compiled and self._compiled[1] is tape and self._declined < _MOST_DECLINED
        return self._compiled[0] if self._compiled and is_of_use else replay

    def _fill_result(self) -> None:
        for position in range(len(self._replays)):
            if self._replays[position][0]():
                self._replays.insert(0, self._replays.pop(position))
                return
        with model_lock:
            if self._direct:
                self.result[0], self.result[1:] = self._direct(self.point.copy())
                self._replays = [(replay, tape) for replay, tape in self._replays if tape.holds()]
                if not (self._budget.after_miss() and np.isfinite(self.result[0])):
                    return
                self._budget.spend()
            tape = record(self._recorded, self.point)
            if tape.holds():
                self._replays = [(self._replay_of(tape), tape), *self._replays[: self._budget.most_kept - 1]]
            # On a knife-edge a replay may round a comparison otherwise, but the recording is of this very point.
            if not self._direct and not (tape.holds() and self._replays[0][0]()):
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
        self._replays: list[tuple[Call, Tape]] = []  # the most recently used first
        self._budget = _Budget(target, tape)
        self.lanes = 1
        if tape is not None:
            # Each further lane is used about three quarters as often as the one before.
            cost_of_a_lane = _SLOW_OPERATION * share_not_vectorised(tape)
            self.lanes = max(range(1, LANES + 1), key=lambda k: (1 - 0.75**k) / (1 + k * cost_of_a_lane))
            with model_lock:
                self._add(tape)

    def plain(self, point: Floats) -> float:
        try:
            with model_lock:
                energy = self._plain(point)
                self._replays = [(replay, tape) for replay, tape in self._replays if tape.holds()]
                return energy
        except _UNDEFINED:
            return math.nan

    def serve(self, sampler: Call, stuck_at: Callable[[], int], iterations: int) -> None:
        """Run the sampler to its end. It stops early at a lane that is not known, which `stuck_at` names."""
        while True:
            if self._replays:
                relay(sampler, self._replays[0][0])
            else:
                while sampler():
                    pass
            if (lane := stuck_at()) < 0:
                break
            self._evaluate(lane)
        if not self._budget.replays_pay(iterations):
            self._replays = []

    def _add(self, tape: Tape) -> None:
        replay = in_lanes(tape, self.points, self.results, self.lanes)
        self._replays = [(replay, tape), *self._replays[: self._budget.most_kept - 1]]

    def _evaluate(self, lane: int) -> None:
        may_record = self._budget.after_miss()
        for position in range(1, len(self._replays)):
            self._replays[position][0]()
            if self.results[1, lane]:
                self._replays.insert(0, self._replays.pop(position))
                return
        point = self.points[:, lane].copy()
        self.results[:, lane] = energy, _ = self.plain(point), 1.0
        if may_record and math.isfinite(energy):
            self._budget.spend()
            with model_lock:
                if tape := self._target.tape_at(point):
                    self._add(tape)


class _Budget:
    """When to record again. Where nearly every point takes new branches, recording them all only wastes time."""

    def __init__(self, target: Target, tape: Tape | None) -> None:
        # A template runs about as fast as three replays, and any other model hundreds of times more slowly.
        self._is_quick = target.own_stepper is not None
        self.most_kept = 2 if self._is_quick or tape is None else _most_recordings(tape)
        self._credit = float(self.most_kept if tape is not None else 1 if self._is_quick else -math.inf)
        self._earned = 0.02 if self._is_quick else 0.1  # by each point that the latest recording misses
        self._misses = self._points = 0

    def after_miss(self) -> bool:
        self._misses, self._credit = self._misses + 1, self._credit + self._earned
        return self._credit >= 1

    def spend(self) -> None:
        self._credit -= 1

    def replays_pay(self, points: int) -> bool:
        """Say how many points have been evaluated since this was last asked."""
        self._points += points
        if not self._is_quick or self._points < _JUDGED_AFTER:
            return True
        pay, self._misses, self._points = 4 * self._misses < self._points, 0, 0
        self._earned = 0.02 if pay else self._earned / 2
        return pay


def _most_recordings(tape: Tape) -> int:
    return int(np.clip(_MOST_NODES // len(tape), 2, _MOST_RECORDINGS))
