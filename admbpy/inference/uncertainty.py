"""Standard deviations from the exact Hessian, by the delta method."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.inference.objective import Objective, Remainder
from admbpy.model.definition import Derived

_INVOLVED = 0.1  # of the largest weight in a direction with no curvature


@dataclass(frozen=True, eq=False)
class Curvature:
    """The Hessian at a point, on the optimiser's scale."""

    hessian: Floats
    slope: Floats  # of each natural value with respect to its x
    inverse: Floats | None  # None unless the Hessian is positive definite
    unidentified: tuple[int, ...]

    @classmethod
    def at(cls, objective: Objective, x: Floats) -> "Curvature":
        hessian = objective.hessian(x)
        hessian, slope = 0.5 * (hessian + hessian.T), objective.transform.slope(x)
        undefined = ~np.isfinite(hessian).all(axis=0)
        if undefined.any():
            return cls(hessian, slope, None, tuple(np.flatnonzero(undefined).tolist()))
        diagonal = np.abs(np.diagonal(hessian))
        scale = 1 / np.sqrt(np.where(diagonal > 1e-200, diagonal, 1.0))
        eigenvalues, axes = np.linalg.eigh(hessian * np.outer(scale, scale))
        flat = eigenvalues <= objective.singular_below
        if flat.any():
            weight = np.abs(axes[:, flat])
            involved = (weight > _INVOLVED * weight.max(axis=0)).any(axis=1)
            return cls(hessian, slope, None, tuple(np.flatnonzero(involved).tolist()))
        half = axes * scale[:, None] / np.sqrt(eigenvalues)
        inverse = half @ half.T
        return cls(hessian, slope, inverse, _uninformed(objective, x, hessian, inverse))

    @property
    def sd(self) -> Floats:
        """On the parameters' own scale."""
        assert self.inverse is not None
        return np.abs(self.slope) * np.sqrt(np.diagonal(self.inverse))

    @property
    def log_determinant(self) -> float:
        """On the parameters' own scale."""
        return float(np.linalg.slogdet(self.hessian)[1] - 2 * np.log(np.abs(self.slope)).sum())


def _uninformed(objective: Objective, x: Floats, hessian: Floats, inverse: Floats) -> tuple[int, ...]:
    """Parameters that the data do not determine, although the Hessian can be inverted."""
    transform = objective.transform
    if objective.integrates:  # there is no barrier, and the search stops wherever the objective levels out
        sd = np.abs(transform.slope(x)) * np.sqrt(np.diagonal(inverse))
        flat = sd > 10 * (transform.upper - transform.lower)
    else:  # the barrier alone gives some curvature to a bounded parameter that the objective ignores
        from_barrier = transform.barrier_curvature(x) * np.diagonal(inverse)
        flat = (from_barrier > 0.01) & (np.abs(x / transform.scale) < 0.9)
    # A parameter that has run off towards infinity keeps a trace of curvature, all on one side.
    steps = 1 / np.sqrt(np.diagonal(hessian))
    suspect = steps > 100 * np.maximum(np.abs(x), 1.0)
    for i in np.flatnonzero(~transform.is_bounded & suspect):
        step = np.where(np.arange(len(x)) == i, np.copysign(np.minimum(steps, 10 * (np.abs(x) + 1)), x), 0.0)
        least = objective.function.value(x) + 0.01 * 0.5 * (step[i] / steps[i]) ** 2
        flat[i] = not objective.function.value(x + step) > least
    return tuple(np.flatnonzero(flat).tolist())


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The rows of ADMB's .std file: the estimated parameters, the random effects, the derived quantities."""

    labels: list[str]
    file_names: list[str]
    values: Floats
    n_parameters: int
    factor: Floats  # times its transpose, the covariance; with random effects, the fixed effects' share of it
    places: NDArray[np.intp]  # of the parameters and random effects, among all the model's values
    remainder: Remainder | None = None

    @property
    def n_effects(self) -> int:
        return len(self.places) - self.n_parameters

    @cached_property
    def sd(self) -> Floats:
        sd = np.linalg.norm(self.factor, axis=1)
        return np.hypot(sd, np.sqrt(self.remainder.variance)) if self.remainder else sd

    @cached_property
    def covariance(self) -> Floats:
        return self.factor @ self.factor.T + (self.remainder.covariance() if self.remainder else 0.0)

    @property
    def correlation(self) -> Floats:
        """A constant has correlation 0 with everything, itself included, as in ADMB."""
        divisor = np.where(self.sd > 0, self.sd, 1.0)
        return self.covariance / divisor / divisor[:, None]

    def of_parameters(self) -> "Uncertainty":
        """The first `n_parameters` rows, whose covariance is small however many others there are."""
        n = self.n_parameters
        return Uncertainty(
            self.labels[:n], self.file_names[:n], self.values[:n], n, self.factor[:n], self.places[:n]
        )


def delta_method(
    objective: Objective, x: Floats, curvature: Curvature, derived: list[Derived]
) -> Uncertainty:
    """`derived` is from a plain evaluation at `x` in the sd phase."""
    assert curvature.inverse is not None
    spread = np.sqrt(np.diagonal(curvature.inverse))
    eigenvalues, axes = np.linalg.eigh(curvature.inverse / np.outer(spread, spread))
    half = spread[:, None] * axes * np.sqrt(np.maximum(eigenvalues, 0.0))
    values = np.concatenate([np.empty(0), *(quantity.values for quantity in derived)])
    places = np.concatenate([np.flatnonzero(objective.active), np.flatnonzero(objective.random)])
    jacobian, remainder = objective.propagation(x, len(values))
    if len(x) + len(jacobian) != len(places) + len(values):
        raise InputError("the model's sdreport quantities change from one evaluation to the next")
    layout = objective.problem.layout
    return Uncertainty(
        labels=[*layout.labels[places], *(label for quantity in derived for label in quantity.labels)],
        file_names=[*layout.file_names[places], *(q.name for q in derived for _ in q.values)],
        values=np.concatenate([objective.values_at(x)[places], values]),
        n_parameters=len(x),
        factor=np.concatenate([curvature.slope[:, None] * half, jacobian @ half]),
        places=places,
        remainder=remainder,
    )
