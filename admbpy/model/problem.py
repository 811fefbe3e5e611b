"""A model with its data read and its parameters declared, ready to evaluate."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import autograd.numpy as anp
import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.model.data import DataSource
from admbpy.model.definition import Model, Run
from admbpy.model.parameters import Declarations, Layout, StartSource, Values
from admbpy.model.reuse import SharedRecording
from admbpy.tape.boxes import RecordingBox, gather
from admbpy.tape.scalar import Scalar

# Kept outside the Problem, which is sent to other processes.
_shared: "WeakKeyDictionary[Problem, SharedRecording]" = WeakKeyDictionary()


@dataclass(frozen=True)
class Evaluation:
    """A run of the model on plain numbers."""

    objective: float
    p: Values
    run: Run


@dataclass(frozen=True, eq=False)
class Problem:
    model: Model
    data: dict[str, Any]
    layout: Layout
    start: Floats

    @classmethod
    def prepare(
        cls, model: Model, source: DataSource, starts: StartSource | None = None, random: Iterable[str] = ()
    ) -> "Problem":
        model.data(source)
        declare = Declarations(starts)
        model.parameters(declare)
        for name in random:
            declare.amend(name, random=True)
        layout = Layout(tuple(declare.declared.values()))
        p = layout.unpack(np.concatenate([np.empty(0), *declare.starts]))
        model.preliminary(p)
        # A template's preliminary calculations may still have changed phases or scale factors.
        layout = Layout(tuple(declare.declared.values()))
        start = layout.pack(p)
        if not np.isfinite(start).all():
            i = int(np.argmin(np.isfinite(start)))
            raise InputError(
                f"parameter {layout.labels[i]} starts at {start[i]}, which is not a finite number"
            )
        return cls(model, source.values, layout, start)

    def call(self, p: Values, run: Run) -> Any:
        """The model's objective, on any kind of number."""
        if self._shares_one_recording and any(isinstance(x, RecordingBox) for x in vars(p).values()):
            return _shared.setdefault(self, SharedRecording()).call(self._objective, p, run)
        return self._objective(p, run)

    @property
    def _shares_one_recording(self) -> bool:
        return self.layout.last_phase > 1 and type(self.model).between_phases is Model.between_phases

    def _objective(self, p: Values, run: Run) -> Any:
        result = self.model.objective(p, run)
        if type(result) is Scalar:
            return gather([result])[0]
        if result is None or isinstance(result, tuple | list) or anp.size(result) != 1:
            hint = "it has no `return`" if result is None else "is a sum missing?"
            raise InputError(f"the objective of {self.model.name} must return one number; {hint}")
        return anp.ravel(result)[0] if anp.ndim(result) else result

    def evaluate(self, values: Floats, run: Run) -> Evaluation:
        """Run the model on the values of all its parameters, just as they are."""
        p = self.layout.unpack(values)
        with np.errstate(all="ignore"):
            return Evaluation(float(self.call(p, run)), p, run)
