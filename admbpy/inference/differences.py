"""A Hessian by finite differences of an exact gradient."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from admbpy.arrays import Floats

_STEP = 1e-4  # relative to max(|x|, 1)
_LONGEST_STEP = 0.05  # in SDs, with the other parameters held
_FURTHER = 100


def mended(hessian: Floats, gradient: Callable[[Floats], Floats], x: Floats) -> Floats:
    """An exact Hessian, with differences in place of any entries that are not finite.

    Second derivatives can overflow where the first do not, as those of `log(p + DBL_MIN)` do at 0.
    """
    is_finite = np.isfinite(hessian)
    if is_finite.all():
        return hessian
    with np.errstate(all="ignore"):
        return np.where(is_finite, hessian, Differences(gradient, x).central)


class Differences:
    """`forward` takes one gradient a parameter, and `central` one more."""

    def __init__(self, gradient: Callable[[Floats], Floats], x: Floats) -> None:
        self._gradient, self._x, self._centre = gradient, np.array(x), gradient(x)
        self._size = np.maximum(np.abs(x), 1.0)
        self._steps = _STEP * self._size
        self._forward_rows = [self._fitted_row(i) for i in range(len(x))]
        self.forward = self._symmetric(self._forward_rows)

    @cached_property
    def central(self) -> Floats:
        return self._symmetric([self._central_row(i, row) for i, row in enumerate(self._forward_rows)])

    @cached_property
    def is_delicate(self) -> bool:
        """Whether some direction is so flat that the error of `forward` could matter."""
        scale = np.sqrt(np.abs(np.diagonal(self.forward)))
        if not (np.isfinite(self.forward).all() and scale.all()):
            return False
        return bool(np.any(np.linalg.eigvalsh(self.forward / np.outer(scale, scale)) < 1e-3))

    def distance_to(self, x: Floats) -> float:
        """In SDs, or relative to the parameters themselves if that is more."""
        scale = np.maximum(np.sqrt(np.abs(np.diagonal(self.forward))), 1 / self._size)
        return float(np.linalg.norm((x - self._x) * np.nan_to_num(scale, nan=1e10)))

    def _row(self, i: int, step: float) -> Floats:
        moved = self._x.copy()
        moved[i] += step
        return (self._gradient(moved) - self._centre) / (moved[i] - self._x[i])

    def _fitted_row(self, i: int) -> Floats:
        """Shorten a step that turns out to be long for its parameter, or to end where there is no gradient."""
        for retries_left in range(4, -1, -1):
            row = self._row(i, self._steps[i])
            length = self._steps[i] * math.sqrt(abs(row[i]))
            if length <= _LONGEST_STEP or not retries_left or self._steps[i] < 1e-9 * abs(self._x[i]):
                break
            self._steps[i] *= max(0.1 * _LONGEST_STEP / length, 1e-3) if math.isfinite(length) else 0.03
        return row

    def _central_row(self, i: int, ahead: Floats) -> Floats:
        """Two sides that disagree over a step of a tiny part of an SD are lost in rounding, so go further."""
        step = self._steps[i]
        behind = self._row(i, -step)
        size = abs(ahead[i]) + abs(behind[i])
        if abs(ahead[i] - behind[i]) > 0.01 * size and _FURTHER * step * math.sqrt(size) < _LONGEST_STEP:
            further = self._row(i, _FURTHER * step) + self._row(i, -_FURTHER * step)
            if np.isfinite(further).all():
                return 0.5 * further
        return 0.5 * (ahead + behind)

    def _symmetric(self, rows: list[Floats]) -> Floats:
        matrix = np.reshape(rows, (len(rows), len(rows)))
        return 0.5 * (matrix + matrix.T)
