"""The parts of ADMB's `function_minimizer` that a template's own `mcmc_eval` calls."""

from typing import Any

import numpy as np

from admbpy.inference.objective import Objective
from admbpy.model.problem import Evaluation
from admbpy.tpl.runtime.arrays import Array
from admbpy.tpl.runtime.declaring import Declaring
from admbpy.tpl.runtime.failures import Failure, Refusal


class Minimiser(Declaring):
    """Part of `Admb`."""

    minimised: Objective | None = None  # only while `mcmc_eval` runs
    latest: Evaluation | None = None

    def _objective_for(self, name: str, count: int) -> Objective:
        if self.minimised is None:
            raise Refusal(f"{name} is supported only in a template's own function_minimizer::mcmc_eval")
        if count < len(self.minimised.labels):
            raise Failure(f"{name} needs {len(self.minimised.labels)} values, one a parameter, not {count}")
        return self.minimised

    def set_current_phase(self, phase: int) -> None:
        if phase != self.current_phase():
            raise Refusal("changing current_phase is not supported")

    def set_active_random_effects(self) -> None:
        if any(parameter.random for parameter in self.declare.declared.values()):
            raise Refusal("set_active_random_effects is not supported in a model that has random effects")

    def restore_all_values(self, given: Array, place: Any) -> None:
        """Give the active parameters these values, from `place` on."""
        rest = given.sub(place.value, given.high).items()
        objective, values = (
            self._objective_for("restore_all_values", len(rest)),
            np.array(self.current_values()),
        )
        values[objective.active] = rest[: len(objective.labels)]
        self.load(objective.problem.layout.unpack(values), objective.active)
        place.value += len(objective.labels)

    def xinit(self, target: Array) -> None:
        """The active parameters' values, on the unbounded scale of the search."""
        objective = self._objective_for("xinit", len(target))
        values = np.array(self.current_values())[objective.active]
        inside = np.clip(values, objective.transform.lower, objective.transform.upper)
        target.sub(target.low, target.low + len(values) - 1).put(
            objective.transform.internal(inside).tolist()
        )

    def get_monte_carlo_value(self, count: int, given: Array) -> float:
        """The objective with its penalties, at a point on that scale."""
        objective = self._objective_for("get_monte_carlo_value", len(given))
        point = np.array(given.items()[: len(objective.labels)])
        self.latest = objective.evaluate(point, mceval_phase=True)
        return float(self.latest.objective + objective.penalty_at(point))
