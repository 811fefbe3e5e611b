"""The unbounded coordinates in which NUTS moves: logits of bounded parameters, or a model's own choice."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import autograd.numpy as anp
import numpy as np

from admbpy.arrays import Floats, Mask
from admbpy.errors import InputError
from admbpy.inference.sampling.target import Target, model_lock
from admbpy.model.parameters import Values
from admbpy.tape.engines import Compiled, Differentiable, Interpreted
from admbpy.tape.stepped import Stepper

_OUT_OF_REACH = 6.0  # SDs
_NEAREST_SHARE = 1e-12  # of the range: how near to a bound a chain may start


def logits(points: Floats, lower: Floats, upper: Floats) -> Floats:
    """Unbounded parameters are left as they are."""
    with np.errstate(all="ignore"):
        least = _NEAREST_SHARE * (upper - lower)
        odds = np.maximum(points - lower, least) / np.maximum(upper - points, least)
        return np.where(np.isfinite(lower), np.log(odds), points)


class Space:
    """A position has one coordinate in the place of each sampled parameter, whose SDs may be known roughly."""

    def __init__(self, target: Target, sd: Floats | None = None) -> None:
        self.target, self.model = target, target.problem.model
        layout = target.problem.layout
        self._names: list[str] = []
        if not target.objective.integrates:
            self._names = list(self.model.to_coordinates(self._named(target.start)) or ())
        replaced = np.zeros(len(target.sampled), dtype=bool)
        for name in self._names:
            if name not in layout.places:
                raise InputError(f"to_coordinates of {self.model.name} names {name}, which is no parameter")
            replaced[layout.places[name]] = True
        if (replaced & ~target.sampled).any():  # the change of variables needs all of them free
            self._names, replaced[:] = [], False
        bounded, replaced = np.isfinite(target.lower), replaced[target.sampled]
        room = np.minimum(target.start - target.lower, target.upper - target.start)
        for place in target.dev_vectors:
            # Logits would bend the thin slab in which the mean is held, so bounds out of reach are left as walls.
            if (
                sd is not None
                and not target.objective.integrates
                and np.all(room[place] > _OUT_OF_REACH * sd[place])
            ):
                replaced[place] = True
        self.is_logit = bounded & ~replaced
        self._logit, self._other = np.flatnonzero(self.is_logit), np.flatnonzero(~self.is_logit)
        self._order = np.argsort(np.concatenate([self._logit, self._other]))
        self._walled = np.flatnonzero(bounded & replaced)
        self._to_point: Compiled | Interpreted | None = None

    @property
    def is_models_own(self) -> bool:
        return bool(self._names)

    @property
    def is_number(self) -> Mask:
        """Which coordinates stand for a parameter of one element."""
        sizes = [parameter.size for parameter in self.target.problem.layout.parameters]
        return (np.repeat(sizes, sizes) == 1)[self.target.sampled]

    def position(self, point: Floats) -> Floats:
        target = self.target
        if self._names:
            point = self._with(point, self.model.to_coordinates(self._named(point)))
        return np.where(self.is_logit, logits(point, target.lower, target.upper), point)

    def point(self, position: Any) -> tuple[Any, Any]:
        """The target's point, and the log of the Jacobian determinant. Differentiable."""
        target, point, log_jacobian = self.target, position, 0.0
        if len(self._logit):
            low = target.lower[self._logit]
            width, logit = target.upper[self._logit] - low, position[self._logit]
            denominator = 1.0 + anp.exp(-logit)
            log_jacobian = np.log(width).sum() - anp.sum(logit) - 2.0 * anp.sum(anp.log(denominator))
            point = anp.concatenate([low + width / denominator, position[self._other]])[self._order]
        if self._names:
            parameters, own_term = self.model.from_coordinates(self._named(point))
            point, log_jacobian = self._with(point, parameters), log_jacobian + own_term
        return point, log_jacobian

    def energy(self, position: Any) -> Any:
        """Minus the log density of a position. Differentiable."""
        point, log_jacobian = self.point(position)
        energy = self.target.energy(point) - log_jacobian
        if len(self._walled):
            values = point[self._walled]
            outside = (values < self.target.lower[self._walled]) | (values > self.target.upper[self._walled])
            energy = energy + anp.sum(anp.where(outside, math.inf, 0.0))
        return energy

    def through(self, function: Differentiable | Stepper) -> Callable[[Floats], tuple[float, Floats]]:
        """The value and gradient of `energy`, from those of a target that cannot be recorded."""

        def value_and_gradient(position: Floats) -> tuple[float, Floats]:
            with np.errstate(all="ignore"):
                point, log_jacobian = self.point(position)
                if not math.isfinite(log_jacobian):
                    return math.nan, np.full(len(point), math.nan)
                value, gradient = function.value_and_gradient(point)
                tilt = np.tanh(position / 2)
                slope = (self.target.upper - self.target.lower) * (1 - tilt**2) / 4
                return value - log_jacobian, np.where(self.is_logit, gradient * slope + tilt, gradient)

        return value_and_gradient

    def points(self, positions: Floats) -> tuple[Floats, Floats]:
        """`point` for each row."""
        with model_lock:
            function = self._function(positions[0])
            rows = np.array([function.values(position) for position in positions])
        return rows[:, :-1], rows[:, -1]

    def jacobian(self, position: Floats) -> Floats:
        with model_lock:
            return self._function(position).jacobian(position)[:-1]

    def confirm(self, first: Floats, second: Floats) -> None:
        """A wrong change of variables would sample another density, with nothing to show for it."""
        if not self._names:
            return
        positions = np.array([first, second])
        points, declared = self.points(positions)
        with model_lock:
            returned = self.points(np.array([self.position(point) for point in points]))[0]
        if not np.allclose(returned, points, rtol=1e-6, atol=1e-8):
            raise InputError(f"from_coordinates of {self.model.name} does not undo its to_coordinates")
        true = [np.linalg.slogdet(self.jacobian(position))[1] for position in positions]
        gap = (declared[1] - declared[0]) - (true[1] - true[0])
        if not abs(gap) < 1e-6 * (1.0 + abs(true[1] - true[0])):
            raise InputError(
                f"from_coordinates of {self.model.name} returns the wrong log Jacobian: between two points, "
                f"its change is out by {gap:.3g}"
            )

    def _function(self, position: Floats) -> Compiled | Interpreted:
        def point_and_jacobian(position: Any) -> Any:
            point, log_jacobian = self.point(position)
            return anp.concatenate([point, anp.reshape(log_jacobian, (1,))])

        if self._to_point is None:
            self._to_point = self.target.objective.on_engine(point_and_jacobian, position)
        return self._to_point

    def _named(self, point: Any) -> Values:
        target = self.target
        order = np.argsort(np.argsort(~target.sampled, kind="stable"))
        values = anp.concatenate([point, target.objective.values[~target.sampled]])[order]
        return Values(
            {
                parameter.name: anp.reshape(values[place], parameter.shape)
                if parameter.shape
                else values[place.start]
                for parameter, place in target.problem.layout
            }
        )

    def _with(self, point: Any, replacements: Mapping[str, Any]) -> Any:
        if set(replacements) != set(self._names):
            raise InputError(
                f"the coordinates of {self.model.name} must always be for {', '.join(self._names)}"
            )
        parts, used = [], 0
        for parameter, place in self.target.problem.layout:
            count = int(self.target.sampled[place].sum())
            given = replacements.get(parameter.name)
            if given is not None and anp.size(given) != count:
                raise InputError(f"the coordinates in place of {parameter.name} must be {count} in number")
            parts.append(point[used : used + count] if given is None else anp.reshape(given, (count,)))
            used += count
        return anp.concatenate(parts)
