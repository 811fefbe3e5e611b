"""The function that one phase minimises: the model, behind its bounds and with ADMB's penalties."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple, Protocol

import autograd.numpy as anp
import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import AdmbWarning, InputError
from admbpy.model.bounds import Transform
from admbpy.model.definition import Run
from admbpy.model.parameters import Values
from admbpy.model.problem import Evaluation, Problem
from admbpy.tape.boxes import record
from admbpy.tape.engines import ENGINES, Compiled, Function, Interpreted
from admbpy.tape.graph import Tape
from admbpy.tape.scalar import NotRecordable
from admbpy.tape.stepped import Stepped

_ON_BOUND = 0.001  # of the distance between the bounds
MEAN_PENALTY = 10_000.0  # holds a dev vector's mean, which the model never sees, at zero


@dataclass
class Findings:
    """What an objective adds to the verdict."""

    on_bound: dict[str, str] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class Remainder(Protocol):
    """The part of a covariance that does not come from the parameters that were optimised."""

    @property
    def variance(self) -> Floats: ...
    def covariance(self) -> Floats: ...


class Propagation(NamedTuple):
    """What the delta method needs of the random effects and the sdreport quantities."""

    derived: Floats  # the values of the quantities that were differentiated
    jacobian: Floats  # the effects' rows come first
    remainder: Remainder | None = None


class Objective:
    """`values` holds every parameter: the active ones start there, and the others stay there.

    Three kinds of vector appear. `x` is the optimiser's, `natural` is the active parameters on their own
    scale, and `values` is all parameters on their own scale. Random effects are ordinary parameters here:
    `choosing.make_objective` gives the function with them integrated out.
    """

    integrates = False
    # Scaled to a unit diagonal, a singular Hessian keeps eigenvalues of about this size from rounding and from
    # the last of the gradient.
    singular_below = 1e-10

    def __init__(
        self,
        problem: Problem,
        values: Floats,
        phase: int,
        last_phase: bool = True,
        logistic: bool = False,
        engine: str = "compiled",
    ) -> None:
        if engine not in ENGINES:
            raise InputError(f"there is no engine {engine!r}; choose {' or '.join(ENGINES)}")
        layout = problem.layout
        self.problem, self.values, self.phase, self.last_phase = problem, values, phase, last_phase
        self.engine = engine
        estimated = layout.active(phase)
        if not estimated.any():
            raise InputError(f"no parameter of {problem.model.name} is estimated in phase {phase}")
        self.random = estimated & layout.random & self.integrates  # the elements that are integrated out
        self.active = active = estimated & ~self.random
        self.labels = layout.labels[active]
        self.transform = Transform(layout.lower[active], layout.upper[active], layout.scale[active], logistic)
        self.start = self.transform.internal(self.transform.moved_inside(values[active], self.labels))

    def independent(self, values: Floats) -> "Objective":
        """This function for another search, which starts at `values`."""
        return self

    def new_run(self, **flags: Any) -> Run:
        return Run(self.problem.layout, self.phase, self.last_phase, **flags)

    def spread(self, natural: Any) -> tuple[Values, Any]:
        """What the model sees, dev vectors centred, and their penalty. Differentiable."""
        p, penalty, used = {}, 0.0, 0
        for parameter, place in self.problem.layout:
            active = self.active[place]
            count = int(active.sum())
            flat = natural[used : used + count] if count else self.values[place].copy()
            used += count
            if 0 < count < len(active):
                order = np.argsort(np.argsort(~active, kind="stable"))
                flat = anp.concatenate([flat, self.values[place][~active]])[order]
            if parameter.centred and count:
                mean = anp.sum(flat) / count
                flat, penalty = flat - mean, penalty + MEAN_PENALTY * mean**2
            if len(parameter.shape) != 1:
                flat = anp.reshape(flat, parameter.shape) if parameter.shape else flat[0]
            p[parameter.name] = flat
        return Values(p), penalty

    def penalised(self, x: Any, **flags: bool) -> Any:
        """The minimised function. Differentiable."""
        natural, barrier = self.transform.natural(x)
        p, penalty = self.spread(natural)
        return self.problem.call(p, self.new_run(plain=False, **flags)) + (barrier + penalty)

    def head(self, natural: Any, penalty: Any = 0.0) -> Any:
        """All the penalties, and then the active parameters as the model sees them. Differentiable."""
        p, own = self.spread(natural)
        parts = [
            anp.ravel(p[each.name])[self.active[place]]
            for each, place in self.problem.layout
            if self.active[place].any()
        ]
        return anp.concatenate([anp.reshape(penalty + own, (1,)), *parts])

    def stepped(
        self, function: Function, head: Callable[[], Tape], run: Run, derived: bool = False
    ) -> Stepped | None:
        """`function` on the engine of a model that runs at machine speed."""
        model = self.problem.model
        if self.engine != "compiled" or not model.is_translated:
            return None
        return Stepped(function, model.stepper(head(), run, self.active, self.values, derived))

    @cached_property
    def _head_tape(self) -> Tape:
        return record(lambda x: self.head(*self.transform.natural(x)), self.start)

    def derived(self, x: Any) -> Any:
        """The sdreport quantities, end to end. Differentiable."""
        return self.derived_from(self.spread(self.transform.natural(x)[0])[0])

    def derived_from(self, p: Values) -> Any:
        run = self.new_run(plain=False, sd_phase=True)
        self.problem.call(p, run)
        return anp.concatenate([np.empty(0), *(quantity.values for quantity in run.derived.values())])

    def values_at(self, x: Floats) -> Floats:
        return self.problem.layout.pack(self.spread(self.transform.natural(x)[0])[0])

    def penalty_at(self, x: Floats) -> float:
        natural, barrier = self.transform.natural(x)
        return float(barrier + self.spread(natural)[1])

    def evaluate(self, x: Floats, **flags: Any) -> Evaluation:
        if isinstance(function := vars(self).get("function"), Stepped) and not flags.get("sd_phase"):
            function.expect(x)
        return self.problem.evaluate(self.values_at(x), self.new_run(**flags))

    @cached_property
    def function(self) -> Compiled | Interpreted:
        stepped = self.stepped(self.penalised, lambda: self._head_tape, self.new_run(plain=False))
        return stepped or self.on_engine(self.penalised, self.start)

    @cached_property
    def derived_function(self) -> Compiled | Interpreted:
        """The `values` and `jacobian` of the sdreport quantities."""
        return self._derived_at(self.start)

    def _derived_at(self, x: Floats) -> Compiled | Interpreted:
        run = self.new_run(plain=False, sd_phase=True)
        return self.stepped(self.derived, lambda: self._head_tape, run, True) or self.on_engine(
            self.derived, x
        )

    def bound_sides(self, x: Floats, sd: Floats | float = math.inf) -> Any:
        """For each parameter "lower", "upper" or "". It is on a bound only if it is also close to it in SDs."""
        natural, lower, upper = self.transform.natural(x)[0], self.transform.lower, self.transform.upper
        widest = np.where(self.transform.is_bounded, _ON_BOUND * (upper - lower), 0.0)
        margin = np.clip(3 * sd, 1e-9 * widest, widest)
        return np.select([natural - lower <= margin, upper - natural <= margin], ["lower", "upper"], "")

    def hessian(self, x: Floats) -> Floats:
        """For the SDs. A template can ask whether it is being evaluated for this."""
        if self.problem.model.asks_hessian_phase:
            run = self.new_run(plain=False, hessian_phase=True)
            function = partial(self.penalised, hessian_phase=True)
            return (
                self.stepped(function, lambda: self._head_tape, run) or self.on_engine(function, x)
            ).hessian(x)
        return self.function.hessian(x)

    def recorded_at(self, x: Floats) -> tuple[Compiled | Interpreted, Floats, Any]:
        """The function that runs the model, its argument at `x`, and that argument's labels."""
        return self.function, x, self.labels

    def propagation(self, x: Floats, n_derived: int) -> Propagation:
        if not n_derived:
            return Propagation(np.empty(0), np.empty((0, len(x))))
        if isinstance(searched := vars(self).get("function"), Stepped):
            searched.recordings.clear()  # the two together would be a large model's peak of memory
        return Propagation(*self._derived_at(x).values_and_jacobian(x))

    def findings(self, x: Floats, failed: bool) -> Findings:
        return Findings()

    def on_engine(self, function: Function, point: Floats) -> Compiled | Interpreted:
        """Wrap `function` for the chosen engine, or for autograd if it cannot be compiled at `point`."""
        wrapped = ENGINES[self.engine](function)
        if isinstance(wrapped, Compiled):
            try:
                wrapped.record_at(point)
            except NotRecordable as reason:
                warnings.warn(f"{reason}, so the slow autograd engine is used", AdmbWarning, stacklevel=2)
                self.engine = "autograd"
                return Interpreted(function)
        return wrapped
