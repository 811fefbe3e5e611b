"""An engine for a model that runs at machine speed, and so is recorded for replay only where that pays."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, ExitStack
from typing import Protocol

import numpy as np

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
    def record_step(self, point: Floats) -> tuple[Tape, tuple[float, Floats]]: ...
    def record_aside(self, point: Floats) -> Tape:
        """This evaluation leaves no trace."""

    def record_once(self, point: Floats) -> Tape:
        """As `record_aside`, but the tape has no guards, and so takes less memory."""

    def results(self, point: Floats) -> Floats:
        """The outputs that `record_aside` would record. This is an evaluation, unless it is made `aside`."""

    def aside(self) -> AbstractContextManager[None]: ...

    def before_replay(self) -> None: ...
    def carried(self) -> Floats:
        """What the model has kept from its last evaluation, as the further inputs of its latest tape."""

    def replayed(self, point: Floats, carried: Floats) -> None:
        """A replay has stood for an evaluation. `carried` are the tape's further outputs."""

    def when_over(self, release: Callable[[], None]) -> None:
        """Have a function called when the next phase begins."""

    def will_repeat(self) -> None:
        """The model is about to be run along the branches of the latest replays."""


class Stepped(Compiled):
    """`function` is the same function as Python, for checking."""

    def __init__(self, function: Function, stepper: Stepper) -> None:
        super().__init__(function)
        self.stepper = stepper
        stepper.when_over(self.recordings.clear)
        self._wait, self._direct, self._hits, self._misses = _LEAST_WAIT, 0, 0, 0

    def value(self, point: Floats) -> float:
        outputs = self._replayed(point)
        return self.stepper.value(point) if outputs is None else float(outputs[0])

    def value_and_gradient(self, point: Floats) -> tuple[float, Floats]:
        outputs = self._replayed(point)
        if outputs is not None:
            return float(outputs[0]), outputs[1 : 1 + len(point)].copy()
        if self.recordings or self._direct < self._wait:
            self._direct += 1
            return self.stepper.value_and_gradient(point)
        tape, result = self.stepper.record_step(point)
        self._keep(tape, point)
        return result

    def values(self, point: Floats) -> Floats:
        return self.values_at_each([point])[0]

    def values_at_each(self, points: Iterable[Floats]) -> list[Floats]:
        rows, is_aside = [], False
        with ExitStack() as stack:
            for point in points:
                row = self._values_without_running(point)
                if row is None and not is_aside:
                    stack.enter_context(self.stepper.aside())
                    is_aside = True
                rows.append(self.stepper.results(point) if row is None else row)
        return rows

    def _values_without_running(self, point: Floats) -> Floats | None:
        """From the latest recording, or from a new one if that is due."""
        outputs = self._holding("value", point) if self._misses < _REPAYS else None
        if outputs is not None:
            self._hits, self._misses = self._hits + 1, 0
            return outputs.copy()
        self._misses, self._direct = self._misses + 1, self._direct + 1
        if self.recordings and self._direct < self._wait:
            return None
        self._wait = min(5 * self._wait, _MOST_WAIT)
        return super().values(point)

    def values_and_jacobian(self, point: Floats) -> tuple[Floats, Floats]:
        once = Recording(self.stepper.record_once(point))
        jacobian = self._once(once, "jacobian", point)
        return once.value.outputs, jacobian

    def expect(self, point: Floats) -> None:
        """The model is about to be run at a point."""
        if self._holding("gradient", point) is not None:
            self.stepper.will_repeat()

    def record_at(self, point: Floats) -> Recording:
        self.recordings.clear()  # before the next takes as much memory
        return self._keep(self.stepper.record_aside(point), point)

    def _replay(self, program: str, point: Floats) -> Floats:
        """What is not a step of a search: it is no evaluation of the model."""
        self.stepper.before_replay()
        result = self._holding(program, point)
        return (
            self._once(self.record_at(point), program, self._with_carried(point))
            if result is None
            else result
        )

    def _holding(self, program: str, point: Floats) -> Floats | None:
        if not self.recordings or not self.recordings[0].holds():
            return None
        return getattr(self.recordings[0], program)(self._with_carried(point))

    def _with_carried(self, point: Floats) -> Floats:
        return (
            np.append(point, self.stepper.carried())
            if self.recordings[0].tape.n_inputs > len(point)
            else point
        )

    def _keep(self, tape: Tape, point: Floats) -> Recording:
        self.recordings[:] = [Recording(tape, len(point))]
        self.times_recorded += 1
        self._direct = self._hits = self._misses = 0
        return self.recordings[0]

    def _replayed(self, point: Floats) -> Floats | None:
        if not self.recordings:
            return None
        self.stepper.before_replay()
        recording = self.recordings[0]
        holds = recording.holds()
        outputs = recording.gradient(self._with_carried(point)) if holds else None
        if outputs is not None:
            self._hits, self._misses = self._hits + 1, 0
            recording.advance()
            self.stepper.replayed(point, outputs[1 + len(point) :])
        elif (misses := self._misses + 1) < _MISSES_IN_A_ROW and holds:
            self._misses = misses
        else:
            self._wait = _LEAST_WAIT if self._hits >= _REPAYS else min(3 * self._wait, _MOST_WAIT)
            self.recordings[:] = []
        return outputs
