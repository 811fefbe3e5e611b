"""The density that a chain samples: exp(-objective), uniform within the bounds."""

import math
import threading
from functools import cached_property
from typing import Any

import autograd.numpy as anp
import numpy as np

from admbpy.errors import InputError
from admbpy.inference.objective import Objective
from admbpy.model.definition import Derived, Run
from admbpy.model.problem import Evaluation, Problem
from admbpy.native import Floats
from admbpy.tape.engines import Compiled, Interpreted

# Chains share one model and one recorder, so only replays run side by side.
model_lock = threading.RLock()


class Target:
    """Its points are the sampled parameters on their own scale, with dev vectors not yet centred.

    `values` holds every parameter: fixed ones stay there, and the others start there.
    """

    def __init__(self, problem: Problem, values: Floats, phase: int, engine: str = "compiled") -> None:
        self.problem = problem
        self.objective = objective = Objective(problem, values, phase, logistic=True, engine=engine)
        self.sampled = objective.active
        self.labels = list(objective.labels)
        self.lower, self.upper = objective.transform.lower, objective.transform.upper
        self.start = objective.transform.moved_inside(values[self.sampled], self.labels)
        position = np.cumsum(self.sampled) - self.sampled
        self._dev_vectors = [
            slice(position[place.start], position[place.start] + parameter.size)
            for parameter, place in problem.layout
            if parameter.centred and self.sampled[place].any()
        ]

    def __len__(self) -> int:
        return len(self.labels)

    def new_run(self, plain: bool) -> Run:
        return self.objective.new_run(plain=plain, sd_phase=True, mc_phase=True)

    def energy(self, point: Any) -> Any:
        """Minus the log density. Differentiable."""
        p, penalty = self.objective.spread(point)
        return self.problem.call(p, self.new_run(plain=False)) + penalty

    def plain_energy(self, point: Floats) -> float:
        with model_lock:
            return self.evaluate(point).objective + float(self.objective.spread(point)[1])

    def evaluate(self, point: Floats) -> Evaluation:
        values = self.problem.layout.pack(self.objective.spread(point)[0])
        with model_lock:
            return self.problem.evaluate(values, self.new_run(plain=True))

    def centred(self, points: Floats) -> Floats:
        """Rows of points as the model sees them."""
        points = points.copy()
        for place in self._dev_vectors:
            points[..., place] -= points[..., place].mean(axis=-1, keepdims=True)
        return points

    def confirm(self, point: Floats, energy: float) -> None:
        """A replay knows nothing of what a model carries from one evaluation to the next."""
        plain = self.plain_energy(point)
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
        result = np.empty((len(points), sum(len(quantity.values) for quantity in self.quantities)))
        with model_lock:
            for i in range(len(points) if result.size else 0):
                row = self._derived_function.values(points[i])
                if len(row) != result.shape[1]:
                    raise InputError("the model's sdreport quantities change from one evaluation to the next")
                result[i] = row
        return result

    @cached_property
    def _derived_function(self) -> Compiled | Interpreted:
        def derived(point: Any) -> Any:
            run = self.new_run(plain=False)
            self.problem.call(self.objective.spread(point)[0], run)
            return anp.concatenate([quantity.values for quantity in run.derived.values()])

        return self.objective.on_engine(derived, self.start)
