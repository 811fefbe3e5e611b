"""The joint objective's derivatives, on either engine. Its point is the fixed effects and then the random."""

import weakref
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import autograd
import autograd.numpy as anp
import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.inference.laplace.factor import factor_for
from admbpy.tape.engines import Compiled, Function, Interpreted, Recording
from admbpy.tape.graph import Tape
from admbpy.tape.sparse import WeightedGradient
from admbpy.tape.sparse_hessian import SparseHessian, sparse_hessian

_SINGULAR = 1e-13  # a pivot this small beside its diagonal entry is rounding


class System:
    """The second derivatives along one branch of the model, and the factor of the effects' Hessian."""

    def __init__(self, hessian: SparseHessian, hessian_times: Any) -> None:
        self.hessian = hessian
        self.hessian_times = hessian_times  # (point, vector), for fixed and random effects together
        self.on_diagonal = np.flatnonzero(hessian.rows == hessian.columns)
        self.factor = factor_for(hessian.rows, hessian.columns)
        self.pivots: Floats | None = None  # None unless `factor` is of a positive definite matrix
        self._factored: Floats | None = None

    def factorise(self, values: Floats) -> bool:
        """Whether the matrix is positive definite. It costs nothing to ask again for the latest one."""
        if self._factored is None or not np.array_equal(values, self._factored):
            self._factored, pivots = values, self.factor.update(values)
            self.pivots = pivots if np.all(pivots > _SINGULAR * np.abs(values[self.on_diagonal])) else None
        return self.pivots is not None

    def without(self, values: Floats, held: Any) -> Floats:
        """The matrix with the identity in the rows and columns of effects that are `held`."""
        if not held.any():
            return values
        rows, columns = self.hessian.rows, self.hessian.columns
        return np.where(held[rows] | held[columns], rows == columns, values)


@dataclass(frozen=True, eq=False)
class Site:
    point: Floats
    value: float
    gradient: Floats
    branch: Recording | None

    @property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self.value) and np.isfinite(self.gradient).all())


class Joint:
    def __init__(self, function: Compiled | Interpreted, n_fixed: int, lower: Floats, upper: Floats) -> None:
        self.function, self.n_fixed, self.lower, self.upper = function, n_fixed, lower, upper
        self.is_bounded = bool(np.isfinite(lower).any())
        self._systems: weakref.WeakKeyDictionary[Recording, System] = weakref.WeakKeyDictionary()

    def at(self, x: Floats, effects: Floats) -> Site:
        """Effects beyond a bound are put on it."""
        point = np.concatenate([x, np.clip(effects, self.lower, self.upper) if self.is_bounded else effects])
        value, gradient = self.function.value_and_gradient(point)
        branch = self.function.recordings[0] if isinstance(self.function, Compiled) else None
        return Site(point, value, gradient, branch)

    def system(self, site: Site) -> System:
        if site.branch is None:
            return self._by_autograd
        if site.branch not in self._systems:
            tape = site.branch.gradient_tape
            try:
                hessian = sparse_hessian(tape, self.n_fixed)
            except MemoryError as error:
                raise InputError(
                    f"too many of the {len(self.lower):,} random effects interact with each other ({error}); a "
                    "dev vector, a running sum or a function of a total links all its effects"
                ) from None
            self._systems[site.branch] = System(hessian, _HessianTimes(tape))
        return self._systems[site.branch]

    @cached_property
    def _by_autograd(self) -> System:
        hessian = _ByAutograd(self.function.function, self.n_fixed, len(self.lower))
        return System(hessian, hessian.times)


class _HessianTimes:
    def __init__(self, gradient: Tape) -> None:
        self._tape = gradient.with_outputs(gradient.outputs[1:])

    def __call__(self, point: Floats, vector: Floats) -> Floats:
        return self._product(point, vector)

    @cached_property
    def _product(self) -> WeightedGradient:
        return WeightedGradient(self._tape)


class _ByAutograd:
    """A dense Hessian from plain autograd: the reference, and the way for a model that cannot be recorded."""

    def __init__(self, function: Function, n_fixed: int, n: int) -> None:
        self.rows, self.columns = (places.astype(np.int32) for places in np.tril_indices(n))
        self.cost = float(n)
        self._function, self._n_fixed = function, n_fixed

    def _entries(self, point: Any) -> Any:
        def of_effects(effects: Any) -> Any:
            return self._function(anp.concatenate([point[: self._n_fixed], effects]))

        return autograd.hessian(of_effects)(point[self._n_fixed :])[self.rows, self.columns]

    def values(self, point: Floats) -> Floats:
        return Interpreted(self._entries).values(point)

    def weighted_gradient(self, point: Floats, weights: Floats) -> Floats:
        return Interpreted(lambda z: anp.dot(weights, self._entries(z))).value_and_gradient(point)[1]

    def times(self, point: Floats, vector: Floats) -> Floats:
        gradient = autograd.grad(self._function)
        return Interpreted(lambda z: anp.dot(vector, gradient(z))).value_and_gradient(point)[1]
