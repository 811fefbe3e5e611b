"""An engine for a model that runs at machine speed, and so is recorded for replay only where that pays."""

from typing import Protocol

from admbpy.arrays import Floats
from admbpy.tape.engines import Compiled, Function, Recording
from admbpy.tape.graph import Tape

# Making a replay takes about as long as ten direct gradients, and each replay a small share of one.
_LEAST_WAIT, _MOST_WAIT, _REPAYS = 1, 512, 10
_MISSES_IN_A_ROW = 3


class Stepper(Protocol):
    """Each of the first three is one evaluation of the model."""

    def value(self, point: Floats) -> float: ...
    def value_and_gradient(self, point: Floats) -> tuple[float, Floats]: ...
    def record(self, point: Floats, aside: bool) -> Tape:
        """An evaluation that is `aside` leaves no trace."""

    def before_replay(self) -> None: ...
    def replayed(self, point: Floats) -> None: ...
    def will_repeat(self) -> None:
        """The model is about to be run along the branches of the latest replays."""


class Stepped(Compiled):
    """`function` is the same function as Python, for checking."""

    def __init__(self, function: Function, stepper: Stepper) -> None:
        super().__init__(function)
        self.stepper = stepper
        self._wait, self._direct, self._hits, self._misses = _LEAST_WAIT, 0, 0, 0

    def value(self, point: Floats) -> float:
        outputs = self._replayed(point)
        return self.stepper.value(point) if outputs is None else float(outputs[0])

    def value_and_gradient(self, point: Floats) -> tuple[float, Floats]:
        outputs = self._replayed(point)
        if outputs is None and (self.recordings or self._direct < self._wait):
            self._direct += 1
            return self.stepper.value_and_gradient(point)
        if outputs is None:
            outputs = self._once(self._keep(self.stepper.record(point, aside=False)), "gradient", point)
        return float(outputs[0]), outputs[1:].copy()

    def expect(self, point: Floats) -> None:
        """The model is about to be run at a point."""
        if self.recordings and self.recordings[0].holds() and self.recordings[0].gradient(point) is not None:
            self.stepper.will_repeat()

    def record_at(self, point: Floats) -> Recording:
        return self._keep(self.stepper.record(point, aside=True))

    def _replay(self, program: str, point: Floats) -> Floats:
        """What is not a step of a search: it is no evaluation of the model."""
        self.stepper.before_replay()
        for recording in self.recordings:
            if recording.holds() and (result := getattr(recording, program)(point)) is not None:
                return result
        return self._once(self.record_at(point), program, point)

    def _keep(self, tape: Tape) -> Recording:
        self.recordings = [Recording(tape)]
        self.times_recorded += 1
        self._direct = self._hits = self._misses = 0
        return self.recordings[0]

    def _replayed(self, point: Floats) -> Floats | None:
        if not self.recordings:
            return None
        self.stepper.before_replay()
        recording = self.recordings[0]
        holds = recording.holds()
        outputs = recording.gradient(point) if holds else None
        if outputs is not None:
            self._hits, self._misses = self._hits + 1, 0
            recording.advance()
            self.stepper.replayed(point)
        elif (misses := self._misses + 1) < _MISSES_IN_A_ROW and holds:
            self._misses = misses
        else:
            self._wait = _LEAST_WAIT if self._hits >= _REPAYS else min(3 * self._wait, _MOST_WAIT)
            self.recordings = []
        return outputs
