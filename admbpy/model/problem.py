"""A model with its data read and its parameters declared, ready to evaluate."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.model.data import DataSource
from admbpy.model.definition import Model, Run
from admbpy.model.parameters import Declarations, Layout, StartSource, Values
from admbpy.model.reuse import SharedRecording
from admbpy.model.written import WrittenObjective, plain_copy
from admbpy.tape.boxes import RecordingBox, gather
from admbpy.tape.scalar import Scalar

# Kept outside the Problem, which is sent to other processes.
_shared: "WeakKeyDictionary[Problem, SharedRecording]" = WeakKeyDictionary()


@dataclass(frozen=True)
class Evaluation:
    """A run of the model on plain numbers."""

    objective: float
    given: Values  # which a template may have assigned to
    run: Run
    is_shared: bool = True

    @property
    def p(self) -> Values:
        """A written model's report gets a copy, so that what it does to `p` leaves the estimates alone."""
        return self.given if self.is_shared else plain_copy(self.given)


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
        if self.model.is_translated:
            result = self.model.objective(p, run)
            return gather([result])[0] if type(result) is Scalar else result
        if self._shares_one_recording and any(isinstance(x, RecordingBox) for x in vars(p).values()):
            return _shared.setdefault(self, SharedRecording()).call(self._written, p, run)
        return self._written(p, run)

    @property
    def _shares_one_recording(self) -> bool:
        return self.layout.last_phase > 1 and type(self.model).between_phases is Model.between_phases

    @cached_property
    def _written(self) -> WrittenObjective:
        return WrittenObjective(self.model, self.data)

    def evaluate(self, values: Floats, run: Run) -> Evaluation:
        """Run the model on the values of all its parameters, just as they are."""
        p = self.layout.unpack(values)
        with np.errstate(all="ignore"):
            return Evaluation(float(self.call(p, run)), p, run, is_shared=self.model.is_translated)
