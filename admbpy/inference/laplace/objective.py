"""The function that a phase minimises when some of its parameters are random effects."""

import copy
import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import autograd.numpy as anp
import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import InputError, named
from admbpy.inference.laplace.conditional import Conditional
from admbpy.inference.laplace.joint import Joint
from admbpy.inference.laplace.marginal import Marginal
from admbpy.inference.laplace.modes import Mode, NoMode
from admbpy.inference.objective import MEAN_PENALTY, Findings, Objective, Propagation
from admbpy.model.bounds import Transform
from admbpy.model.definition import Run
from admbpy.model.problem import Evaluation
from admbpy.tape.boxes import elements, record
from admbpy.tape.engines import Compiled, Interpreted
from admbpy.tape.scalar import Scalar
from admbpy.tape.sparse import Dependence

_ANOTHER_MODE = 1e-3  # a distance in an effect's SDs


class MarginalObjective(Objective):
    """`x` holds the fixed effects alone. A `point` is `x` and then the random effects, on their own scale.

    As in ADMB-RE, bounds add no barrier, and the integral is over the effects' own scale even if they have bounds.
    """

    integrates = True
    singular_below = 1e-7  # the Hessian is by finite differences

    def __init__(self, joint: Objective) -> None:
        layout, bounds, values = joint.problem.layout, joint.transform, joint.values.copy()
        values[joint.active] = bounds.natural(joint.start)[0]  # moved inside their bounds
        super().__init__(joint.problem, values, joint.phase, joint.last_phase, bounds.logistic, joint.engine)
        self.joint, self._effect_labels, self._effects_start = (
            joint,
            layout.labels[self.random],
            values[self.random],
        )
        fixed = ~layout.random[joint.active]
        self._order = np.argsort(np.argsort(~fixed, kind="stable"))
        self._run_flags: dict[str, Any] = {}

    def independent(self, values: Floats) -> "MarginalObjective":
        """It shares the recording, but follows modes of its own."""
        other, shared = copy.copy(self), self.function
        vars(other).pop("derived_function", None)
        other.start, other._effects_start = self.transform.internal(values[self.active]), values[self.random]
        other.function = Marginal(shared.joint, other._effects_start, shared.weights, shared.constant)
        return other

    def on_natural_scale(self, **run_flags: Any) -> "MarginalObjective":
        """The same function of the fixed effects' own values, whose bounds are then for the caller to keep."""
        other, n = copy.copy(self), len(self.start)
        for cached in ("function", "derived_function"):
            vars(other).pop(cached, None)
        other.transform = Transform(np.full(n, -math.inf), np.full(n, math.inf), np.ones(n))
        other.start, other._run_flags = self.transform.natural(self.start)[0], run_flags
        return other

    def new_run(self, **flags: Any) -> Run:
        return super().new_run(**{**self._run_flags, **flags})

    def spread(self, natural: Any) -> Any:
        raise TypeError("the modes cannot be differentiated through: use `function` or `derived_function`")

    def _spread_point(self, point: Any) -> Any:
        n = len(self.start)
        natural = anp.concatenate([self.transform.natural(point[:n])[0], point[n:]])
        return self.joint.spread(natural[self._order])

    def _joint_derived(self, point: Any) -> Any:
        return self.derived_from(self._spread_point(point)[0])

    @cached_property
    def function(self) -> Marginal:  # type: ignore[override]
        layout, point = self.problem.layout, np.concatenate([self.start, self._effects_start])
        weighs = False

        def objective(z: Any) -> Any:
            nonlocal weighs
            p, penalty = self._spread_point(z)
            run = self.new_run(plain=False)
            value = self.problem.call(p, run)
            weighs = weighs or bool(run.weights)
            return value + penalty

        engine = self.on_engine(objective, point)
        if isinstance(engine, Interpreted):
            engine.value(point)
        joint = Joint(engine, len(self.start), layout.lower[self.random], layout.upper[self.random])
        # The mean of a dev vector is no effect, so what its penalty adds to the integral is taken off again.
        sizes = [p.size for p, place in layout if p.centred and self.random[place].any()]
        constant = -sum(0.5 * math.log(MEAN_PENALTY / size / math.pi) for size in sizes)
        weights = self._weights(point) if weighs else np.ones(len(self._effects_start))
        return Marginal(joint, self._effects_start, weights, constant)

    def _weights(self, point: Floats) -> Floats:
        """Recorded numbers know their nodes, so those that the model passes to `run.weigh` can be recognised."""
        weights, n = np.full(len(point), math.nan), len(self.start)

        def look(z: Any) -> Any:
            run, inputs = self.new_run(plain=False), elements(z)
            self.problem.call(self._spread_point(z)[0], run)
            places = {number.node: i for i, number in enumerate(inputs) if i >= n}
            for weight, effects in run.weights:
                parts = effects if isinstance(effects, list | tuple) else [effects]
                numbers = [x for part in parts for x in elements(part) if type(x) is Scalar]
                for i in (places[x.node] for x in numbers if type(x) is Scalar and x.node in places):
                    label = self._effect_labels[i - n]
                    if not 0 < weight < math.inf:
                        raise InputError(
                            f"the multinomial weight of {label} is {weight:g}; it must be above 0"
                        )
                    if weights[i] != weight and not math.isnan(weights[i]):
                        raise InputError(
                            f"{label} has two multinomial weights, {weights[i]:g} and {weight:g}"
                        )
                    weights[i] = weight
            return 0.0

        record(look, point)
        if np.isnan(weights).all():
            raise InputError("multinomial weights are given, but to no random effect")
        return np.nan_to_num(weights[n:], nan=1.0)

    def _point(self, x: Floats) -> Floats:
        """With the effects at their mode, or where they started if they have none."""
        mode = self.function.mode(x)
        return mode.site.point if mode else np.concatenate([x, self._effects_start])

    def values_at(self, x: Floats) -> Floats:
        return self.problem.layout.pack(self._spread_point(self._point(x))[0])

    def penalty_at(self, x: Floats) -> float:
        return float(self._spread_point(self._point(x))[1])

    def evaluate(self, x: Floats, **flags: Any) -> Evaluation:
        evaluation, mode = super().evaluate(x, **flags), self.function.mode(x)
        integral = self.function.value_at(mode) - mode.site.value if mode else math.nan
        evaluation.run.marginal_objective = marginal = evaluation.objective + integral
        return replace(evaluation, objective=marginal)

    def hessian(self, x: Floats) -> Floats:
        return self.function.precise_hessian(x)

    def recorded_at(self, x: Floats) -> tuple[Compiled | Interpreted, Floats, Any]:
        return (
            self.function.joint.function,
            self._point(x),
            np.concatenate([self.labels, self._effect_labels]),
        )

    @cached_property
    def derived_function(self) -> "_Derived":  # type: ignore[override]
        return _Derived(self)

    def propagation(self, x: Floats, n_derived: int) -> Propagation:
        from scipy import sparse

        mode, n = self.function.mode(x), len(self._effects_start)
        assert mode is not None
        moves, values = self.function.sensitivity(mode), np.empty(0)
        rows = [sparse.csr_matrix((len(x), n)), sparse.identity(n, format="csr")]
        if n_derived:
            derived = _Derived(self)
            values, jacobian = derived.values(x), derived.at_mode(mode)
            rows.append(jacobian[:, len(x) :])
            moves = np.concatenate([moves, jacobian[:, : len(x)].toarray() + rows[-1] @ moves])
        return Propagation(values, moves, Conditional(mode, sparse.vstack(rows, format="csr")))

    def findings(self, x: Floats, failed: bool) -> Findings:
        marginal, found = self.function, Findings()
        failure, mode = marginal.failure, marginal.mode(x)
        if mode is None:
            found.faults.append(f"the random effects cannot be integrated out: {self._why(marginal.failure)}")
            return found
        if failure and failed:
            found.faults.append(f"the search had to back off from values at which {self._why(failure)}")
        if mode.held.any():
            low = mode.site.point[len(x) :] <= marginal.joint.lower
            for i in np.flatnonzero(mode.held):
                found.on_bound[self._effect_labels[i]] = "lower" if low[i] else "upper"
            found.faults.append(
                "the Laplace approximation does not hold for a random effect on its bound: "
                + named(list(found.on_bound))
            )
        if np.any(marginal.weights != 1):
            found.notes.append(
                "as in ADMB, the SD of a weighted random effect is for all its groups together"
            )
        found.notes.extend(self._other_mode(x, mode))
        return found

    def _why(self, failure: NoMode | None) -> str:
        assert failure is not None
        labels = list(self._effect_labels[failure.effects])
        return failure.cause + (f" for {named(labels)}" if labels else "")

    def _other_mode(self, x: Floats, mode: Mode) -> list[str]:
        """A search follows one mode from step to step. Starting afresh shows whether there are others."""
        try:
            with np.errstate(all="ignore"):
                other = self.function.mode_from_start(x, most_steps=100)
        except NoMode:
            return []
        gaps = np.abs(other.site.point - mode.site.point)[len(x) :] * np.sqrt(
            mode.hessian[mode.system.on_diagonal]
        )
        if gaps.max() < _ANOTHER_MODE:
            return []
        return [
            f"the random effects have ANOTHER MODE, with objective {self.function.value_at(other):.6f}, which the "
            f"Laplace approximation leaves out: {named(list(self._effect_labels[gaps >= 0.1 * gaps.max()]))}"
        ]


class _Derived:
    """The sdreport quantities as a function of the fixed effects, with the random ones at their mode."""

    def __init__(self, objective: MarginalObjective) -> None:
        self._objective = objective
        self._engine: Compiled | Interpreted | None = None

    def _on_engine(self, point: Floats) -> Compiled | Interpreted:
        self._engine = self._engine or self._objective.on_engine(self._objective._joint_derived, point)
        return self._engine

    def values(self, x: Floats) -> Floats:
        point = self._objective._point(x)
        return self._on_engine(point).values(point) * (1.0 if self._objective.function.mode(x) else math.nan)

    def jacobian(self, x: Floats) -> Floats:
        mode = self._objective.function.mode(x)
        if mode is None:
            return np.full((len(self.values(x)), len(x)), math.nan)
        return self.at_mode(mode) @ np.concatenate(
            [np.eye(len(x)), self._objective.function.sensitivity(mode)]
        )

    def at_mode(self, mode: Mode) -> Any:
        """The sparse Jacobian for the fixed and random effects, as if they were independent."""
        from scipy.sparse import csr_matrix

        point = mode.site.point
        engine = self._on_engine(point)
        if isinstance(engine, Interpreted):
            return csr_matrix(engine.jacobian(point))
        dependence = Dependence(engine.recording_at(point).tape)
        shape = len(dependence.starts) - 1, len(point)
        return csr_matrix((dependence.values(point), dependence.columns, dependence.starts), shape=shape)
