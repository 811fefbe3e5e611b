"""A Hessian in a form that does not depend on the parameters' units."""

from functools import cached_property

import numpy as np

from admbpy.arrays import Floats

_CLEARLY_NEGATIVE = -1e-6
_CURVED = 1e-11


class Quadratic:
    """`curvatures` are the eigenvalues of the Hessian scaled to a unit diagonal, and the columns of `axes` are
    their eigenvectors in the units of x. An undefined entry counts as 0."""

    def __init__(self, hessian: Floats) -> None:
        self.hessian = hessian

    @cached_property
    def finite(self) -> Floats:
        return np.nan_to_num(self.hessian, nan=0.0, posinf=0.0, neginf=0.0)

    @cached_property
    def scale(self) -> Floats:
        size, entries = np.abs(np.diagonal(self.finite)), np.abs(self.finite)
        # At a saddle the diagonal can be next to nothing, and is then no measure of a parameter's units.
        lopsided = (entries > 100 * np.outer(np.sqrt(size), np.sqrt(size))).any(axis=0)
        size = np.where(lopsided, np.maximum(size, 1e-8 * entries.max(axis=0, initial=0.0)), size)
        return 1 / np.sqrt(np.where(size > 1e-200, size, 1.0))

    @cached_property
    def _eigen(self) -> tuple[Floats, Floats]:
        curvatures, axes = np.linalg.eigh(self.finite * self.scale * self.scale[:, None])
        return curvatures, axes * self.scale[:, None]

    @property
    def curvatures(self) -> Floats:
        return self._eigen[0]

    @property
    def axes(self) -> Floats:
        return self._eigen[1]

    @property
    def is_saddle(self) -> bool:
        return bool(np.any(self.curvatures < _CLEARLY_NEGATIVE))

    def newton_step(self, gradient: Floats) -> Floats:
        """It does not move along an axis with no curvature."""
        curved = self.curvatures > _CURVED
        return -self.axes @ np.where(
            curved, gradient @ self.axes / np.where(curved, self.curvatures, 1.0), 0.0
        )
