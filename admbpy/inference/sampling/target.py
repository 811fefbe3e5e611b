"""The density that a chain samples: exp(-objective), uniform within the bounds."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import autograd.numpy as anp
import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.inference.choosing import make_objective
from admbpy.inference.objective import Objective
from admbpy.inference.result import Fit
from admbpy.model.definition import Derived, Run, aside
from admbpy.model.problem import Evaluation, Problem
from admbpy.tape.boxes import record
from admbpy.tape.engines import Compiled, Interpreted
from admbpy.tape.graph import Tape
from admbpy.tape.stepped import Stepped, Stepper

MAX_DENSE = 2_000  # parameters; above this a full matrix costs more than most gradients
_IN_A_CHAIN = {"sd_phase": True, "mc_phase": True}

# Chains share one model and one recorder, so only replays run side by side.
model_lock = threading.RLock()


class Target:
    """Its points are the sampled parameters on their own scale, with dev vectors not yet centred."""

    def __init__(self, objective: Objective) -> None:
        self.objective, self.problem, self.sampled = objective, objective.problem, objective.active
        self.labels = list(objective.labels)
        self.lower, self.upper = objective.transform.lower, objective.transform.upper
        self.start = self.inside(objective.values[self.sampled])
        before = [0, *np.cumsum(self.sampled).tolist()]
        self.dev_vectors = [
            slice(before[place.start], before[place.stop])
            for parameter, place in self.problem.layout
            if parameter.centred and self.sampled[place].any()
        ]

    @staticmethod
    def of(problem: Problem, values: Floats, phase: int, engine: str, joint: bool) -> "Target":
        """Fixed parameters stay at `values`. Random effects are sampled if `joint`, else integrated out."""
        objective = (Objective if joint else make_objective)(problem, values, phase, True, True, engine)
        return MarginalTarget(objective) if objective.integrates else Target(objective)

    def __len__(self) -> int:
        return len(self.labels)

    def inside(self, point: Floats) -> Floats:
        return self.objective.transform.moved_inside(point, self.labels)

    def covariance(self, fit: Fit) -> Floats | None:
        """The fit's covariance of the sampled parameters; of very many random effects, only the variances."""
        rows = fit.uncertainty
        if rows is None:
            return None
        if len(self) == rows.n_parameters:
            return rows.of_parameters().covariance
        order = np.argsort(rows.places)
        return rows.covariance[np.ix_(order, order)] if len(self) <= MAX_DENSE else rows.sd[order] ** 2

    def new_run(self, plain: bool) -> Run:
        return self.objective.new_run(plain=plain, **_IN_A_CHAIN)

    def energy(self, point: Any) -> Any:
        """Minus the log density. Differentiable."""
        p, penalty = self.objective.spread(point)
        return self.problem.call(p, self.new_run(plain=False)) + penalty

    def stepper(self, **flags: bool) -> Stepper | None:
        """What evaluates `energy` at machine speed, if the model can be run so."""
        run = self.objective.new_run(plain=False, **(flags or _IN_A_CHAIN))
        stepped = self.objective.stepped(self.energy, lambda: self._head, run)
        return stepped.stepper if stepped else None

    @cached_property
    def own_stepper(self) -> Stepper | None:
        return self.stepper()

    @cached_property
    def _head(self) -> Tape:
        return record(self.objective.head, self.start)

    def tape(self) -> Tape | None:
        """A recording of `energy`, unless the model has to be run for each value."""
        if self.own_stepper:
            return self.tape_at(self.start)
        function = self.objective.on_engine(self.energy, self.start)
        return function.recordings[0].tape if isinstance(function, Compiled) else None

    def tape_at(self, point: Floats) -> Tape | None:
        """None if a replay would leave out something that the model does there, such as counting or writing."""
        stepper = self.own_stepper
        tape = stepper.record_aside(point) if stepper else record(self.energy, point)
        return tape if tape.holds() else None

    def plain_energies(self) -> Callable[[Floats], float]:
        """`energy` by running the model, for one chain's use."""

        def energy(point: Floats) -> float:
            p, penalty = self.objective.spread(point.copy())
            with model_lock, np.errstate(all="ignore"):
                return float(self.problem.call(p, self.new_run(plain=True)) + penalty)

        return self.own_stepper.value if self.own_stepper else energy

    @contextmanager
    def unseen(self) -> Iterator[None]:
        """For an evaluation that is not one of the chain's, and so is neither counted nor heard."""
        with model_lock, aside(self.problem.model):
            yield

    def values_at(self, point: Floats) -> Floats:
        """Those of every parameter, as the model sees them."""
        values = self.objective.values.copy()
        values[self.sampled] = self.centred(point)
        return values

    def evaluate(self, point: Floats, **flags: Any) -> Evaluation:
        with model_lock if flags else self.unseen():
            return self.problem.evaluate(
                self.values_at(point), self.objective.new_run(**(flags or _IN_A_CHAIN))
            )

    def centred(self, points: Floats) -> Floats:
        """A point, or rows of them, as the model sees them."""
        points = points.copy()
        for place in self.dev_vectors:
            points[..., place] -= points[..., place].mean(axis=-1, keepdims=True)
        return points

    def outside(self, points: Floats) -> Any:
        """Which values no chain could have saved. Centring can take a dev vector past its bounds."""
        slack = 1e-5 * (self.upper - self.lower)
        for place in self.dev_vectors:
            slack[place] = math.inf
        return ~(np.isfinite(points) & (points >= self.lower - slack) & (points <= self.upper + slack))

    def confirm(self, point: Floats, energy: float) -> None:
        """A chain is valid only if the objective depends on the parameters and the data alone."""
        with self.unseen():
            plain = self.plain_energies()(point)
        if not math.isclose(energy, plain, rel_tol=1e-8, abs_tol=1e-6):
            raise InputError(
                f"the objective was {energy:.10g} in the chain and {plain:.10g} when run again at the same "
                "values, so it depends on something besides its parameters and data; the draws are not valid"
            )

    @cached_property
    def quantities(self) -> list[Derived]:
        """The sdreport quantities, for their names and shapes."""
        return list(self.evaluate(self.start).run.derived.values())

    def derived(self, points: Floats) -> Floats:
        """The sdreport quantities, a row for each point."""
        with model_lock:
            size = sum(len(quantity.values) for quantity in self.quantities)
            if not size * len(points):
                return np.empty((len(points), size))
            moved: Any = np.diff(points, axis=0, prepend=math.nan).any(axis=1)
            function, distinct = self._derived_function, points[moved]
            if isinstance(function, Stepped):
                rows = function.values_at_each(distinct)
            else:
                rows = [function.values(point) for point in distinct]
        if any(len(row) != size for row in rows):
            raise InputError("the model's sdreport quantities change from one evaluation to the next")
        return np.array(rows)[np.cumsum(moved) - 1]

    @cached_property
    def _derived_function(self) -> Compiled | Interpreted:
        def derived(point: Any) -> Any:
            run = self.new_run(plain=False)
            self.problem.call(self.objective.spread(point)[0], run)
            return anp.concatenate([quantity.values for quantity in run.derived.values()])

        stepped = self.objective.stepped(derived, lambda: self._head, self.new_run(plain=False), derived=True)
        return stepped or self.objective.on_engine(derived, self.start)


class MarginalTarget(Target):
    """The fixed effects alone, under the Laplace approximation. It cannot be recorded."""

    objective: Any

    def marginal(self) -> Any:
        """A new one for each chain, because each search for the effects' mode starts from the last."""
        return self.objective.on_natural_scale(**_IN_A_CHAIN)

    def stepper(self, **flags: bool) -> None:
        return None

    def tape(self) -> None:
        return None

    def plain_energies(self) -> Callable[[Floats], float]:
        with model_lock:
            return self.marginal().function.value

    def evaluate(self, point: Floats, **flags: Any) -> Evaluation:
        with model_lock:
            return self._shared.evaluate(point, **(flags or _IN_A_CHAIN))

    def confirm(self, point: Floats, energy: float) -> None:
        with model_lock:
            plain = self.evaluate(point).objective + self._shared.penalty_at(point)
        if not math.isclose(energy, plain, rel_tol=1e-6, abs_tol=1e-3):
            raise InputError(
                f"the marginal objective was {energy:.10g} in the chain and {plain:.10g} when found again at the "
                "same values, so the random effects may have several modes; sample them too, with -mcmc2"
            )

    @cached_property
    def _shared(self) -> Any:
        return self.objective.on_natural_scale()

    @cached_property
    def _derived_function(self) -> Any:
        return self.marginal().derived_function
