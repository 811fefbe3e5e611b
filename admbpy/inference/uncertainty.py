"""Standard deviations from the exact Hessian, by the delta method."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.inference.curvature import Curvature
from admbpy.inference.objective import Objective, Remainder
from admbpy.model.problem import Evaluation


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
    disputed: tuple[str, ...] = ()  # quantities whose value and SD are not of the same thing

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
    objective: Objective, x: Floats, curvature: Curvature, evaluation: Evaluation
) -> Uncertainty:
    """`evaluation` is at `x`, in the sd phase."""
    derived = list(evaluation.run.derived.values())
    half = curvature.half
    assert half is not None
    values = np.concatenate([np.empty(0), *(quantity.values for quantity in derived)])
    places = np.concatenate([np.flatnonzero(objective.active), np.flatnonzero(objective.random)])
    differentiated, jacobian, remainder = objective.propagation(x, len(values))
    if len(x) + len(jacobian) != len(places) + len(values):
        raise InputError("the model's sdreport quantities change from one evaluation to the next")
    layout = objective.problem.layout
    labels, moves = [label for quantity in derived for label in quantity.labels], jacobian @ half
    rounding = 1e-6 * np.linalg.norm(moves[len(moves) - len(values) :], axis=1)
    agree = np.isclose(
        differentiated, values, 1e-7, np.nan_to_num(rounding, posinf=0) + 1e-10, equal_nan=True
    )
    estimates, transform = layout.pack(evaluation.p)[places], objective.transform
    # ADMB scales the SD of a parameter that a template overwrites for the value that it is given.
    overwritten = estimates[: len(x)] != objective.values_at(x)[objective.active]
    slope = np.where(overwritten, transform.slope(transform.internal(estimates[: len(x)])), curvature.slope)
    return Uncertainty(
        labels=[*layout.labels[places], *labels],
        file_names=[*layout.file_names[places], *(q.name for q in derived for _ in q.values)],
        values=np.concatenate([estimates, values]),
        n_parameters=len(x),
        factor=np.concatenate([slope[:, None] * half, moves]),
        places=places,
        remainder=remainder,
        disputed=tuple(
            f"{labels[i]} ({values[i]:.6g} and {differentiated[i]:.6g})" for i in np.flatnonzero(~agree)
        ),
    )
