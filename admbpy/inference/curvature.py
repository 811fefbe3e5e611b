"""What the Hessian says of an estimate, and whether the objective bears it out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from admbpy.arrays import Floats, Longs
from admbpy.inference.differences import mended
from admbpy.inference.objective import Objective
from admbpy.inference.optimise import trial_at
from admbpy.inference.quadratic import Quadratic
from admbpy.inference.ridges import count_borne_out, departures
from admbpy.model.definition import aside
from admbpy.model.parameters import Mask

BARRIER_FELT = 0.01  # its share in a parameter's curvature

_INVOLVED = 0.1  # of the largest weight in a direction with no curvature
_NEGLIGIBLE = 1e-3  # a negative curvature, over a move as large as the parameters themselves
_ROUNDING = 1e-14  # of an exact Hessian that is scaled to a unit diagonal
_FOLLOWING = 0.95  # a correlation
_DUMMY_SD = 1e10  # ADMB's


@dataclass(frozen=True, eq=False)
class Curvature:
    """The Hessian at a point, on the optimiser's scale.

    A direction with no curvature is given a trace of it. Whatever moves along it then has a huge SD, and
    everything else has the SD that it would have if that direction were fixed.
    """

    hessian: Floats
    slope: Floats  # of each natural value with respect to its x
    half: Floats | None  # times its transpose, the inverse; None where there are to be no SDs
    positive_definite: bool
    unidentified: tuple[int, ...]
    overstated: tuple[int, ...] = ()  # identified, but by more than the second derivatives, which vanish

    @classmethod
    def at(cls, objective: Objective, x: Floats, known: "Curvature | None" = None) -> "Curvature":
        """`known` is what the search found there. It stands unless the model has since changed the Hessian."""
        hessian = objective.hessian(x)
        if not (objective.integrates or np.isfinite(hessian).all()):
            with aside(objective.problem.model):
                hessian = mended(hessian, lambda near: trial_at(objective.function, near).gradient, x)
        hessian = 0.5 * (hessian + hessian.T)
        if (
            known
            and np.array_equal(hessian, known.hessian)
            and np.array_equal(objective.transform.slope(x), known.slope)
        ):
            return known
        return cls.of(objective, x, Quadratic(hessian))

    @classmethod
    def of(cls, objective: Objective, x: Floats, quadratic: Quadratic) -> "Curvature":
        hessian, slope = quadratic.hessian, objective.transform.slope(x)
        undefined = ~np.isfinite(np.abs(hessian).sum(axis=0))
        if undefined.any():
            return cls(hessian, slope, None, False, _places(undefined))
        if len(x) and not hessian.any():  # a template that only calculates, and still reports through .std
            return cls(hessian, slope, _DUMMY_SD * np.eye(len(x)), False, tuple(range(len(x))))
        curvatures, axes = quadratic.curvatures, quadratic.axes
        flat = curvatures <= objective.singular_below
        if _is_saddle(x, quadratic) or not hessian.any(axis=0).all():
            weight = np.abs(axes[:, flat]) / quadratic.scale[:, None]
            return cls(
                hessian, slope, None, False, _places((weight > _INVOLVED * weight.max(axis=0)).any(axis=1))
            )
        flat[_borne_out(objective, x, quadratic)] = False
        half = axes / np.sqrt(np.maximum(np.abs(curvatures), flat * _least_curvature(objective, x, axes)))
        singular = np.sum(half[:, flat] ** 2, axis=1) > np.sum(half[:, ~flat] ** 2, axis=1)
        unidentified = singular | _held_by_bounds(objective, x, half)
        level, steep = departures(objective, x, half, ~unidentified & ~objective.transform.is_bounded)
        unidentified = _with_followers(unidentified | level, half)
        is_definite = not (flat.any() or steep.any())
        return cls(hessian, slope, half, is_definite, _places(unidentified), _places(steep & ~unidentified))

    @cached_property
    def inverse(self) -> Floats | None:
        return None if self.half is None else self.half @ self.half.T

    @property
    def sd(self) -> Floats:
        """On the parameters' own scale."""
        assert self.half is not None
        return np.abs(self.slope) * np.linalg.norm(self.half, axis=1)

    @property
    def log_determinant(self) -> float:
        """Of the matrix that was inverted, on the parameters' own scale."""
        assert self.half is not None
        return float(-2 * (np.linalg.slogdet(self.half)[1] + np.log(np.abs(self.slope)).sum()))


def _places(mask: Mask) -> tuple[int, ...]:
    return tuple(np.flatnonzero(mask).tolist())


def _borne_out(objective: Objective, x: Floats, quadratic: Quadratic) -> Longs:
    """The axes that only look flat. A heavy penalty, or a covariate such as the year squared, can leave some."""
    curvatures = quadratic.curvatures
    doubtful = np.flatnonzero((curvatures > _ROUNDING) & (curvatures <= objective.singular_below))[::-1]
    steps = quadratic.axes[:, doubtful] / np.sqrt(curvatures[doubtful])
    return doubtful[: count_borne_out(objective, x, steps)] if len(doubtful) else doubtful


def _least_curvature(objective: Objective, x: Floats, axes: Floats) -> Floats | float:
    """Along each axis. Less than this is taken for rounding, but the bounds' barrier is known to be real."""
    if objective.integrates:  # there is no barrier
        return objective.singular_below
    barrier = objective.transform.barrier_curvature(x) @ axes**2
    return np.where(
        barrier > _ROUNDING, np.minimum(barrier, objective.singular_below), objective.singular_below
    )


def _is_saddle(x: Floats, quadratic: Quadratic) -> bool:
    """Far out on a plateau the curvature can have either sign, and is no saddle."""
    if not quadratic.is_saddle:
        return False
    reach = np.abs(quadratic.axes / np.maximum(np.abs(x), 1.0)[:, None]).max(axis=0)
    return bool(np.any(quadratic.curvatures < np.minimum(-_NEGLIGIBLE * reach**2, -1e-6)))


def _held_by_bounds(objective: Objective, x: Floats, half: Floats) -> Mask:
    """Bounded parameters that the data do not determine, although the Hessian can be inverted."""
    transform, variance = objective.transform, np.sum(half**2, axis=1)
    beyond = np.abs(transform.slope(x)) * np.sqrt(variance) > 10 * (transform.upper - transform.lower)
    # The barrier alone gives some curvature to a parameter that the objective ignores. What is left of the
    # gradient can give it more, so a small share is enough if the SD is wider than the bounds.
    share = barrier_share(objective, x, half)
    return beyond | (share > np.where(variance > transform.scale**2, BARRIER_FELT, 0.5))


def barrier_share(objective: Objective, x: Floats, half: Floats) -> Floats:
    """Of what holds each parameter in place. It counts as none beside a bound, where the barrier always matters."""
    transform = objective.transform
    is_felt = (np.abs(x / transform.scale) < 0.9) & (not objective.integrates)  # which has no barrier
    return np.where(is_felt, transform.barrier_curvature(x) * np.sum(half**2, axis=1), 0.0)


def _with_followers(unidentified: Mask, half: Floats) -> Mask:
    """Whatever moves with an unidentified parameter owes its SD to the same direction."""
    unit = half / np.linalg.norm(half, axis=1)[:, None]
    return unidentified | (np.abs(unit @ unit[unidentified].T) > _FOLLOWING).any(axis=1)
