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

from admbpy.model.definition import Derived, Run
from admbpy.model.parameters import Values
from admbpy.tape import boxes, scalar
from admbpy.tape.functions import value_of
from admbpy.tape.replay import Replay


class _DependsOnPhase(Exception):
    pass


class _RunOfAnyPhase(Run):
    def __getattribute__(self, name: str) -> Any:
        if name in ("phase", "last_phase", "sd_phase", "weights"):
            raise _DependsOnPhase
        return super().__getattribute__(name)


@dataclass(frozen=True)
class _Recorded:
    program: Replay
    derived: list[Derived]  # whose values are their lengths
    held: tuple[Any, ...]  # what the tape takes as constant


class SharedRecording:
    def __init__(self) -> None:
        self._recorded: _Recorded | None = None
        self._possible = True

    def call(self, objective: Callable[[Values, Run], Any], p: Values, run: Run) -> Any:
        """`objective(p, run)`, within an open recording."""
        result = self._from_tape(objective, p, run) if self._possible else None
        if result is None:
            self._possible = False  # a model whose branches change would be recorded twice each time
            return objective(p, run)
        return result

    def _from_tape(self, objective: Callable[[Values, Run], Any], p: Values, run: Run) -> Any:
        layout = run.layout
        free = [parameter for parameter, place in layout if (layout.phase[place] >= 0).any()]
        fixed = [p[parameter.name] for parameter in layout.parameters if parameter not in free]
        if any(isinstance(value, boxes.RecordingBox) for value in fixed):
            return None
        held = (run.mc_phase, run.mceval_phase, *(np.asarray(value).tobytes() for value in fixed))
        inputs = [x for parameter in free for x in boxes.elements(p[parameter.name])]
        point = np.array([value_of(x) for x in inputs])
        if self._recorded is None or self._recorded.held != held:
            blind = _RunOfAnyPhase(
                layout, 0, False, False, mc_phase=run.mc_phase, mceval_phase=run.mceval_phase
            )

            def of_free_parameters(flat: Any) -> Any:
                values, ends = dict(vars(p)), itertools.accumulate(parameter.size for parameter in free)
                for parameter, end in zip(free, ends, strict=True):
                    part = anp.reshape(flat[end - parameter.size : end], parameter.shape)
                    values[parameter.name] = part if parameter.shape else flat[end - 1]
                value = anp.reshape(objective(Values(values), blind), 1)
                return anp.concatenate([value, *(quantity.values for quantity in blind.derived.values())])

            try:
                program = Replay(boxes.record(of_free_parameters, point))
            except _DependsOnPhase:
                return None
            derived = [replace(quantity, values=len(quantity.values)) for quantity in blind.derived.values()]
            self._recorded = _Recorded(program, derived, held)

        results = self._recorded.program(point)
        if results is None:
            return None
        outputs = iter(scalar.splice(self._recorded.program.tape, inputs, results.tolist()))
        value = boxes.gather([next(outputs)])[0]
        for quantity in self._recorded.derived:
            values = boxes.gather(list(itertools.islice(outputs, quantity.values)))
            run.derived[quantity.name] = replace(quantity, values=values)
        return value
