"""One recording of a model's objective for all its phases, where the model cannot tell them apart.

Running Python code is most of a small fit's time. So the objective is recorded once, as a function of every
parameter that is ever estimated, and that tape is copied into each phase's own.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import autograd.numpy as anp
import numpy as np

from admbpy.arrays import Floats
from admbpy.model.definition import Run
from admbpy.model.parameters import Parameter, Values
from admbpy.tape import boxes, scalar
from admbpy.tape.functions import value_of
from admbpy.tape.replay import Replay

ObjectiveFunction = Callable[[Values, Run], Any]


@dataclass(frozen=True)
class _Recorded:
    program: Replay
    run: Run  # as the model left it
    fixed: list[bytes]  # the values that the tape takes as constant

    def holds(self, run: Run, fixed: list[bytes]) -> bool:
        return fixed == self.fixed and all(
            getattr(run, question) == getattr(self.run, question) for question in self.run.consulted
        )


class SharedRecording:
    def __init__(self) -> None:
        self._recorded: _Recorded | None = None
        self._worthwhile = True

    def call(self, objective: ObjectiveFunction, p: Values, run: Run) -> Any:
        """`objective(p, run)`, within an open recording."""
        result = self._from_tape(objective, p, run) if self._worthwhile else None
        # A model whose branches change would be recorded twice each time, and one that asks for the phase
        # would be copied for nothing.
        if result is None or "phase" in run.consulted:
            self._worthwhile, self._recorded = False, None
        return objective(p, run) if result is None else result

    def _from_tape(self, objective: ObjectiveFunction, p: Values, run: Run) -> Any:
        layout = run.layout
        free = [parameter for parameter, place in layout if (layout.phase[place] >= 0).any()]
        others = [p[parameter.name] for parameter in layout.parameters if parameter not in free]
        if any(isinstance(value, boxes.RecordingBox) for value in others):
            return None
        fixed = [np.asarray(value).tobytes() for value in others]
        inputs = [x for parameter in free for x in boxes.elements(p[parameter.name])]
        point = np.array([value_of(x) for x in inputs])
        if self._recorded is None or not self._recorded.holds(run, fixed):
            own = run.afresh()
            self._recorded = _Recorded(_record(objective, p, own, free, point), own, fixed)

        recorded = self._recorded
        results = None if recorded.run.weights else recorded.program(point)
        if results is None:
            return None
        run.consulted |= recorded.run.consulted
        outputs = iter(scalar.splice(recorded.program.tape, inputs, results.tolist()))
        value = boxes.gather([next(outputs)])[0]
        for quantity in recorded.run.derived.values():
            values = boxes.gather(list(itertools.islice(outputs, len(quantity.values))))
            run.derived[quantity.name] = replace(quantity, values=values)
        return value


def _record(
    objective: ObjectiveFunction, p: Values, run: Run, free: list[Parameter], point: Floats
) -> Replay:
    """The objective and then the sdreport quantities, as a function of the `free` parameters."""

    def of_free_parameters(flat: Any) -> Any:
        values, ends = dict(vars(p)), itertools.accumulate(parameter.size for parameter in free)
        for parameter, end in zip(free, ends, strict=True):
            part = anp.reshape(flat[end - parameter.size : end], parameter.shape)
            values[parameter.name] = part if parameter.shape else flat[end - 1]
        value = anp.reshape(objective(Values(values), run), 1)
        return anp.concatenate([value, *(quantity.values for quantity in run.derived.values())])

    return Replay(boxes.record(of_free_parameters, point))
