"""Likelihood profiles of a parameter or a derived quantity.

Each point comes from a fit in which a stiff spring pulls the quantity towards a chosen value. Wherever the
quantity then comes to rest, the objective is the least that is possible there, so the point is exact.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import TYPE_CHECKING

import autograd.numpy as anp
import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.inference.choosing import make_objective
from admbpy.inference.objective import Objective
from admbpy.inference.optimise import Search
from admbpy.inference.result import Fit
from admbpy.tape.engines import Differentiable

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_STEPS, DEFAULT_STEP_SIZE = 8, 0.5  # to each side, and in SDs
_STIFFNESS = 1_000.0  # of the spring, against the profile's own curvature
_SPARE_STEPS = 40
_BETTER = 1e-3  # a fall in the objective which shows that the fit was not at its minimum


@dataclass(frozen=True, eq=False, repr=False)
class Profile:
    """`lower` and `upper` are the likelihood-ratio limits at `level`; infinite if the profile never gets there."""

    name: str
    estimate: float
    sd: float  # by the delta method
    level: float
    lower: float
    upper: float
    values: Floats  # of the quantity, ascending
    objective: Floats  # the least that is possible at each of them
    warnings: tuple[str, ...]
    # The rest is for admbpy's own use.
    roots: Floats  # the signed root of twice the rise in the objective
    gradient_norms: Floats  # of the quantity, with respect to the parameters
    parameters: Floats  # a row of the estimated ones, on their own scale, for each of `values`
    in_density: slice  # leaves out a tail that levels off, whose mass would have no end

    @property
    def table(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame({"value": self.values, "objective": self.objective})

    def density(self, parts: int) -> tuple[Floats, Floats]:
        """ADMB's density for the quantity, with each step cut into `parts`: the values, and the density there."""
        from scipy.interpolate import PchipInterpolator

        known, roots, norms = (row[self.in_density] for row in (self.values, self.roots, self.gradient_norms))
        count = len(known)
        values = np.interp(np.arange((count - 1) * parts + 1) / parts, np.arange(count), known)
        norms = np.maximum(norms, 1e-12 * norms.max())
        root, log_norm = PchipInterpolator(known, np.column_stack([roots, np.log(norms)]))(values).T
        density = np.exp(-0.5 * root**2 - (log_norm - log_norm.min()))
        return values, density / np.trapezoid(density, values)

    def overview(self) -> str:
        return (
            f"Profile of {self.name}: estimate {self.estimate:.6g}, {100 * self.level:g}% likelihood-ratio interval "
            f"{self.lower:.6g} to {self.upper:.6g}"
        )

    def __repr__(self) -> str:
        return "\n".join([self.overview(), *self.warnings])


@dataclass(frozen=True)
class _Point:
    x: Floats
    value: float  # of the quantity
    objective: float
    gradient_norm: float
    converged: bool = True


class _Spring:
    """The objective, plus a spring that pulls the quantity towards `aim`."""

    def __init__(self, function: Differentiable, quantity: Differentiable, aim: float, spread: float) -> None:
        self.function, self.quantity, self.aim, self.stiffness = (
            function,
            quantity,
            aim,
            _STIFFNESS / spread**2,
        )

    def value(self, point: Floats) -> float:
        return self.value_and_gradient(point)[0]

    def value_and_gradient(self, point: Floats) -> tuple[float, Floats]:
        (value, gradient), (quantity, slope) = (
            f.value_and_gradient(point) for f in (self.function, self.quantity)
        )
        pull = self.stiffness * (quantity - self.aim)
        with np.errstate(all="ignore"):
            return value + 0.5 * pull * (quantity - self.aim), gradient + pull * slope

    def hessian(self, point: Floats) -> Floats:
        quantity, slope = self.quantity.value_and_gradient(point)
        bend = np.outer(slope, slope) + (quantity - self.aim) * self.quantity.hessian(point)
        return self.function.hessian(point) + self.stiffness * bend


class _ThroughModes:
    """A derived quantity of a model with random effects. Its curvature is left out: a search only steers by it."""

    def __init__(self, objective: Objective, row: int) -> None:
        self._derived, self._row = objective.derived_function, row

    def value(self, point: Floats) -> float:
        return float(self._derived.values(point)[self._row])

    def value_and_gradient(self, point: Floats) -> tuple[float, Floats]:
        return self.value(point), self._derived.jacobian(point)[self._row]

    def hessian(self, point: Floats) -> Floats:
        return np.zeros((len(point), len(point)))


class Profiler:
    def __init__(self, fit: Fit, engine: str = "compiled") -> None:
        if fit.uncertainty is None:
            raise InputError("a profile needs a fit that converged and has standard deviations")
        self._rows = fit.uncertainty
        self._objective = make_objective(fit.problem, fit.values, fit.phase, engine=engine)

    def profile(
        self, name: str, level: float = 0.95, steps: int = DEFAULT_STEPS, step_size: float = DEFAULT_STEP_SIZE
    ) -> Profile:
        """The profile is followed for `steps * step_size` SDs to each side, and at least for 4."""
        if not 0 < level < 1:
            raise InputError(f"level must be between 0 and 1, not {level}")
        if not (0.001 <= step_size <= 10 and 1 <= steps <= 10_000):
            raise InputError(f"the profile of {name} needs 1 to 10,000 steps, each of 0.001 to 10 SDs")
        row = self._row(name)
        quantity, sd = self._quantity(row), float(self._rows.sd[row])
        if not sd > 0:
            raise InputError(f"{name} has no profile: its standard deviation is 0")
        best, cut = self._point(quantity, self._objective.start), NormalDist().inv_cdf(0.5 + level / 2)
        reach = max(steps * step_size, DEFAULT_STEPS * DEFAULT_STEP_SIZE, cut + 0.5)
        sides = [_Side(self, quantity, best, direction * sd, step_size, reach) for direction in (-1, 1)]
        lower, upper = (side.limit(cut) for side in sides)
        points = [*sides[0].points[:0:-1], *sides[1].points]
        if len(points) < 2:
            raise InputError(f"{name} has no profile: no fit could move it from its estimate")
        values, objective, norms = np.array([(p.value, p.objective, p.gradient_norm) for p in points]).T
        roots = np.sign(values - best.value) * np.sqrt(2 * np.maximum(objective - best.objective, 0))
        below, above = (max(len(side.points) - steps - 2, 0) * side.levels_off for side in sides)
        found = [message for side in sides if (message := side.shortfall(name, cut))]
        if objective.min() < best.objective - _BETTER:
            found.append(
                f"the fit is not the best: with {name} at {values[objective.argmin()]:.6g} the objective is lower by "
                f"{best.objective - objective.min():.4g}. Fit again from there"
            )
        if unconverged := [f"{p.value:.4g}" for p in points if not p.converged]:
            found.append(
                f"the profile of {name} may be too narrow: no convergence at {', '.join(unconverged)}"
            )
        return Profile(
            name,
            best.value,
            sd,
            level,
            lower,
            upper,
            values,
            objective,
            tuple(found),
            roots,
            norms,
            np.array([self._objective.values_at(p.x)[self._objective.active] for p in points]),
            slice(below, len(points) - above),
        )

    def _row(self, name: str) -> int:
        rows = self._rows
        if name not in rows.labels:
            near = [label for label in rows.labels if label.startswith(f"{name}[")]
            hint = (
                f"name one element, such as {near[0]}" if near else "the names are those in the fit's table"
            )
            raise InputError(f"{name} is not an estimated number or an sdreport number; {hint}")
        row = rows.labels.index(name)
        if rows.n_parameters <= row < len(rows.places):
            raise InputError(f"{name} is a random effect, which is integrated out and so has no profile")
        return row

    def _quantity(self, row: int) -> Differentiable:
        objective, places = self._objective, self._rows.places
        if row >= len(places):
            if objective.integrates:
                return _ThroughModes(objective, row - len(places))
            return objective.on_engine(lambda x: objective.derived(x)[row - len(places)], objective.start)
        weights = 1.0 * (np.arange(len(objective.start)) == row)
        for parameter, place in objective.problem.layout:
            if parameter.centred and place.start <= places[row] < place.stop:
                first = row - (places[row] - place.start)
                weights[first : first + parameter.size] -= 1 / parameter.size
        return objective.on_engine(
            lambda x: anp.dot(weights, objective.transform.natural(x)[0]), objective.start
        )

    def _point(self, quantity: Differentiable, x: Floats, converged: bool = True) -> _Point:
        objective = self._objective
        value, slope = quantity.value_and_gradient(x)
        norm = float(np.linalg.norm(slope / objective.transform.slope(x)))
        return _Point(x, value, objective.function.value(x), norm, converged)

    def pulled(self, quantity: Differentiable, start: Floats, aim: float, spread: float) -> _Point:
        search = Search(
            _Spring(self._objective.function, quantity, aim, spread), start, crit=1e-5, maxfn=3_000
        )
        best = search.minimise()
        hessian = np.nan_to_num(search.hessian())
        scale = 1 / np.sqrt(np.maximum(np.abs(np.diagonal(hessian)), 1e-200))
        gradient = scale * best.gradient
        # Twice what a Newton step would gain. Unlike the gradient, it does not depend on the parameters' units.
        if not best.is_finite:
            return self._point(quantity, best.x, converged=False)
        gain = float(gradient @ np.linalg.lstsq(hessian * np.outer(scale, scale), gradient)[0])
        return self._point(quantity, best.x, abs(gain) < 1e-4)


class _Side:
    """The points from the estimate outwards, in the direction of `spread`'s sign."""

    def __init__(
        self,
        profiler: Profiler,
        quantity: Differentiable,
        best: _Point,
        spread: float,
        size: float,
        reach: float,
    ) -> None:
        self._profiler, self._quantity, self._direction = profiler, quantity, math.copysign(1.0, spread)
        self.points, self.at_end, self._reach = [best], False, reach - 0.1 * size
        for _ in range(int(reach / size) + _SPARE_STEPS):
            last = self.points[-1]
            point = profiler.pulled(quantity, last.x, last.value + size * spread, spread)
            share, rise = (point.value - last.value) / (size * spread), self._root(point) - self._root(last)
            if not share > 1e-3:
                self.at_end = point.converged  # a bound, or the end of the quantity's range
                return
            if not abs(rise) < 2 * size:
                spread /= 2
                continue
            self.points.append(point)
            if self._root(point) > self._reach:
                return
            # The SD of an estimate on its bound is far too small. Further out, a long step could miss a dip.
            most_growth = 3.0 if 0 <= self._root(point) < size / 2 else 1.4
            spread *= size / max(abs(rise) / min(max(share, 0.5), 1.0), size / most_growth)

    @property
    def levels_off(self) -> bool:
        return not self.at_end and self._root(self.points[-1]) <= self._reach

    def _root(self, point: _Point) -> float:
        rise = point.objective - self.points[0].objective
        return math.copysign(math.sqrt(2 * abs(rise)), rise)

    def limit(self, cut: float) -> float:
        """Where the signed root last rises through `cut`. Points are added there until one is very near."""
        from scipy.interpolate import PchipInterpolator

        for attempt in range(6):
            roots, values = (
                np.array(column)
                for column in zip(*((self._root(p), p.value) for p in self.points), strict=True)
            )
            inner = int(np.flatnonzero(roots < cut)[-1])
            if inner == len(roots) - 1:
                return float(values[-1]) if self.at_end else self._direction * math.inf
            excess = PchipInterpolator(self._direction * values, roots - cut)
            between = self._direction * np.linspace(values[inner], values[inner + 1], 200)
            guess = self._direction * float(np.interp(0.0, excess(between), between))
            if np.abs(roots[inner : inner + 2] - cut).min() < 0.01 or attempt == 5:
                break
            spread = (values[inner + 1] - values[inner]) / (roots[inner + 1] - roots[inner])
            point = self._profiler.pulled(
                self._quantity, self.points[inner].x, guess + cut * spread / _STIFFNESS, spread
            )
            if not 0 < (point.value - values[inner]) / (values[inner + 1] - values[inner]) < 1:
                break
            self.points.insert(inner + 1, point)
        return guess

    def shortfall(self, name: str, cut: float) -> str | None:
        last, side = self.points[-1], "upper" if self._direction > 0 else "lower"
        if self._root(last) >= cut:
            return None
        if self.at_end:
            return f"the {side} limit of {name} is not set by the data: its range ends at {last.value:.6g}"
        return (
            f"{name} has no {side} limit: as far as it could be followed, to {last.value:.4g}, the objective rises "
            f"by only {last.objective - self.points[0].objective:.3g}"
        )
