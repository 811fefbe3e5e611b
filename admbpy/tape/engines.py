"""Two ways to evaluate and differentiate one function, with one interface and one result."""

import functools
import warnings
from collections.abc import Callable
from typing import Any, Protocol

import autograd
import numpy as np

from admbpy.arrays import Floats
from admbpy.tape import special
from admbpy.tape.boxes import record
from admbpy.tape.collection import without_collection
from admbpy.tape.derivatives import gradient_tape
from admbpy.tape.gradient import Gradient
from admbpy.tape.graph import Tape
from admbpy.tape.jacobian import hessian, jacobian
from admbpy.tape.replay import Replay

Function = Callable[[Any], Any]

_RECORDINGS_KEPT = 4


class Differentiable(Protocol):
    """A function from a vector to a number. Where it is undefined, the results are NaN or infinite."""

    def value(self, point: Floats) -> float: ...
    def value_and_gradient(self, point: Floats) -> tuple[float, Floats]: ...
    def hessian(self, point: Floats) -> Floats: ...


class Recording:
    """One tape, and the programs made from it as they are needed.

    If the tape has inputs after the first `n`, those and its outputs after the first are what the model keeps.
    """

    def __init__(self, tape: Tape, n: int | None = None) -> None:
        self.tape, self._n = tape, tape.n_inputs if n is None else n

    def unguarded(self) -> "Recording":
        return Recording(self.tape.unguarded(), self._n)

    def holds(self) -> bool:
        return self.tape.holds()

    def advance(self) -> None:
        if self.tape.premise:
            self.tape.premise.advance()

    @functools.cached_property
    def gradient_tape(self) -> Tape:
        return gradient_tape(self.tape)

    @functools.cached_property
    def value(self) -> Replay:
        return Replay(self.tape)

    @functools.cached_property
    def gradient(self) -> Gradient:
        return Gradient(self.tape, self._n)

    def jacobian(self, point: Floats) -> Floats | None:
        return jacobian(self.value, point)

    def hessian(self, point: Floats) -> Floats | None:
        return hessian(self.gradient, point)


class Compiled:
    """Replays a recording, and records again wherever the function would take another branch."""

    def __init__(self, function: Function) -> None:
        self.function = function
        self.recordings: list[Recording] = []  # the most recently used first
        self.times_recorded = 0

    def record_at(self, point: Floats) -> Recording:
        tape = record(self.function, point)
        self.times_recorded += 1
        # What was built for a tape still serves if only its premise had lapsed.
        same = next((kept for kept in self.recordings if tape.premise and kept.tape.is_same(tape)), None)
        others = [kept for kept in self.recordings if kept is not same]
        self.recordings = [same or Recording(tape), *others[: _RECORDINGS_KEPT - 1]]
        self.recordings[0].tape = tape
        return self.recordings[0]

    def recording_at(self, point: Floats) -> Recording:
        """A recording that holds at `point`, made only if none of those kept does."""
        self._replay("value", point)
        return self.recordings[0]

    def value(self, point: Floats) -> float:
        return float(self._replay("value", point)[0])

    def values(self, point: Floats) -> Floats:
        return self._replay("value", point).copy()

    def value_and_gradient(self, point: Floats) -> tuple[float, Floats]:
        outputs = self._replay("gradient", point)
        return float(outputs[0]), outputs[1:].copy()

    def jacobian(self, point: Floats) -> Floats:
        return self._replay("jacobian", point)

    def values_and_jacobian(self, point: Floats) -> tuple[Floats, Floats]:
        """For a function that is wanted at no other point."""
        return self.values(point), self.jacobian(point)

    def hessian(self, point: Floats) -> Floats:
        return _symmetric(self._replay("hessian", point))

    def _replay(self, program: str, point: Floats) -> Floats:
        for position, recording in enumerate(self.recordings):
            result = getattr(recording, program)(point) if recording.holds() else None
            if result is not None:
                recording.advance()
                if position:
                    self.recordings.insert(0, self.recordings.pop(position))
                return result
        return self._once(self.record_at(point), program, point)

    @staticmethod
    def _once(recording: Recording, program: str, point: Floats) -> Floats:
        """A recording is of this very point, so it holds even if the replay rounds a comparison otherwise."""
        result = getattr(recording, program)(point)
        return getattr(recording.unguarded(), program)(point) if result is None else result


class Interpreted:
    """Plain autograd: hundreds of times slower, and the reference that `Compiled` is checked against."""

    def __init__(self, function: Function) -> None:
        self.function = function

    def value(self, point: Floats) -> float:
        return float(self.values(point)[0])

    def values(self, point: Floats) -> Floats:
        return np.ravel(_quietly(self.function, point)).astype(float)

    def value_and_gradient(self, point: Floats) -> tuple[float, Floats]:
        value, gradient = _quietly(autograd.value_and_grad(self.function), point)
        return float(value), gradient

    def jacobian(self, point: Floats) -> Floats:
        return _quietly(autograd.jacobian(self.function), point).reshape(-1, len(point))

    def values_and_jacobian(self, point: Floats) -> tuple[Floats, Floats]:
        return self.values(point), self.jacobian(point)

    def hessian(self, point: Floats) -> Floats:
        def rows(x: Floats) -> Floats:
            pull_back, _ = autograd.make_vjp(autograd.grad(self.function))(x)
            with special.following_values():
                return np.array([pull_back(direction) for direction in np.eye(len(x))]).reshape(
                    len(x), len(x)
                )

        return _symmetric(_quietly(rows, point))


def _symmetric(matrix: Floats) -> Floats:
    return 0.5 * (matrix + matrix.T)


def _quietly(function: Function, point: Floats) -> Any:
    with np.errstate(all="ignore"), warnings.catch_warnings(), without_collection():
        warnings.filterwarnings("ignore", "Output seems independent of input")
        return function(np.array(point, dtype=float))


ENGINES: dict[str, type[Compiled] | type[Interpreted]] = {"compiled": Compiled, "autograd": Interpreted}
