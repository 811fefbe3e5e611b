"""ADMB's maps between the optimiser's unbounded x and a parameter's natural value."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import autograd.numpy as anp
import numpy as np
from numpy.typing import NDArray

from admbpy.arrays import Floats
from admbpy.errors import AdmbWarning

_HALF = 0.4999999999999999  # keeps the barrier's logarithms finite at the bounds
_BARRIER = 1e-6


class Transform:
    """For a vector of parameters, some of them bounded. `logistic` is ADMB's `-hbf`."""

    def __init__(self, lower: Floats, upper: Floats, scale: Floats, logistic: bool = False) -> None:
        self.lower, self.upper, self.scale, self.logistic = lower, upper, scale, logistic
        self.is_bounded = np.isfinite(lower)
        self._bounded, self._free = np.flatnonzero(self.is_bounded), np.flatnonzero(~self.is_bounded)
        self._order = np.argsort(np.concatenate([self._bounded, self._free]))
        self._low = lower[self._bounded]
        self._width = upper[self._bounded] - self._low

    def natural(self, x: Any) -> tuple[Any, Any]:
        """The natural values and the barrier penalty. Differentiable."""
        x = x if np.all(self.scale == 1) else x / self.scale
        if not len(self._bounded):
            return x, 0.0
        if self.logistic:
            share, barrier = 0.5 + 0.5 * anp.tanh(0.5 * x[self._bounded]), 0.0
        else:
            share = 0.5 + _HALF * anp.sin(x[self._bounded] * (math.pi / 2))
            logs = anp.log((share + 1e-40) * (1.0 - share + 1e-40) * 4.0)
            barrier = anp.sum(logs * (-_BARRIER / self._width))
        return anp.concatenate([self._low + self._width * share, x[self._free]])[self._order], barrier

    def internal(self, natural: Floats) -> Floats:
        x = np.array(natural, dtype=float)
        above_low = x[self._bounded] - self._low
        if self.logistic:
            x[self._bounded] = -np.log(1e-20 + np.maximum(self._width - above_low, 0) / (1e-20 + above_low))
        else:
            x[self._bounded] = np.arcsin(np.clip(2 * above_low / self._width - 1, -1, 1)) * (2 / math.pi)
        x *= self.scale
        return x

    def folded(self, x: Floats) -> Floats:
        """The x that `internal` would give for the same values, without rounding them near a bound."""
        if self.logistic:
            return x
        unscaled = x / self.scale
        reflected = 1 - np.abs((unscaled + 1) % 4 - 2)
        return np.where(self.is_bounded & (np.abs(unscaled) > 1), reflected * self.scale, x)

    def slope(self, x: Floats) -> Floats:
        """The derivative of each natural value with respect to its x."""
        bounded, slope = (x / self.scale)[self._bounded], np.ones(len(x))
        if self.logistic:
            decay = np.exp(-np.abs(bounded))
            slope[self._bounded] = self._width * decay / (1 + decay) ** 2
        else:
            slope[self._bounded] = self._width * (math.pi / 4) * np.cos(bounded * (math.pi / 2))
        return slope / self.scale

    def barrier_curvature(self, x: Floats) -> Floats:
        """What the barrier adds to the diagonal of the Hessian."""
        curvature = np.zeros(len(x))
        if not self.logistic:
            cosine = np.cos((x / self.scale)[self._bounded] * (math.pi / 2))
            curvature[self._bounded] = _BARRIER / self._width * (math.pi**2 / 2) / cosine**2
        return curvature / self.scale**2

    def moved_inside(self, natural: Floats, labels: Sequence[str] | NDArray[np.object_]) -> Floats:
        """Starting values from a file may lie outside their bounds. ADMB moves them just inside."""
        margin = np.minimum(0.001, 0.01 * (self.upper - self.lower))
        inside = np.where(natural < self.lower, self.lower + margin, natural)
        inside = np.where(natural > self.upper, self.upper - margin, inside)
        for i in np.flatnonzero(inside != natural).tolist():
            warnings.warn(
                f"{labels[i]} starts at {natural[i]:g}, outside its bounds {self.lower[i]:g} to "
                f"{self.upper[i]:g}; it is moved to {inside[i]:g}",
                AdmbWarning,
                stacklevel=2,
            )
        return inside
