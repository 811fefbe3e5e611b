"""The uncertainty that the effects, and quantities derived from them, would keep if the fixed were known."""

from functools import cached_property
from typing import Any

import numpy as np

from admbpy.arrays import Floats
from admbpy.inference.laplace.factor import Factor, factor_for
from admbpy.inference.laplace.modes import Mode

_FEW = 16  # a quantity that depends on no more effects than this needs no solve of its own
_SOLVES_ALLOWED = 2e7  # quantities times the Hessian's non-zeros
_BLOCK = 4_000_000  # numbers solved for at a time


class Conditional:
    """The covariance of `rows @ effects`, where `rows` is a SciPy CSR matrix."""

    def __init__(self, mode: Mode, rows: Any) -> None:
        # A fit outlives the tapes, which are large.
        self._pattern = mode.system.hessian.rows, mode.system.hessian.columns
        self._hessian, self._rows = mode.hessian, rows

    @cached_property
    def variance(self) -> Floats:
        rows = self._rows
        counts = np.diff(rows.indptr)
        few = counts <= 1
        if np.sum(~few) * len(self._hessian) > _SOLVES_ALLOWED:
            few = counts <= _FEW
        variance = np.empty(len(counts))
        variance[few] = self._from_inverse_entries(rows[few])
        many, width = np.flatnonzero(~few), max(_BLOCK // rows.shape[1], 1)
        if not len(many):
            return np.maximum(variance, 0.0)
        factor = self._factor()
        for first in range(0, len(many), width):
            sides = rows[many[first : first + width]].toarray().T
            variance[many[first : first + width]] = np.sum(sides * factor.solve(sides), axis=0)
        return np.maximum(variance, 0.0)

    def covariance(self) -> Floats:
        return self._rows @ self._factor().solve(self._rows.toarray().T)

    def _factor(self) -> Factor:
        factor = factor_for(*self._pattern)
        factor.update(self._hessian)
        return factor

    def _from_inverse_entries(self, rows: Any) -> Floats:
        """Widen the Hessian's pattern to each pair of effects in a row, and invert on that pattern alone."""
        n, counts = rows.shape[1], np.diff(rows.indptr)
        owner = np.repeat(np.arange(len(counts)), counts)
        partners = counts[owner]
        first = np.repeat(np.arange(len(owner)), partners)
        turn = np.arange(len(first)) - np.repeat(np.cumsum(partners) - partners, partners)
        second = rows.indptr[owner[first]] + turn
        i, j = rows.indices[first].astype(np.int64), rows.indices[second].astype(np.int64)
        own = self._pattern[0].astype(np.int64) * n + self._pattern[1]
        keys, place = np.unique(
            np.concatenate([own, np.maximum(i, j) * n + np.minimum(i, j)]), return_inverse=True
        )
        factor = factor_for((keys // n).astype(np.int32), (keys % n).astype(np.int32))
        factor.update(np.bincount(place[: len(own)], self._hessian, len(keys)).astype(float))
        terms = rows.data[first] * rows.data[second] * factor.inverse_entries()[place[len(own) :]]
        return np.bincount(owner[first], terms, len(counts)).astype(float)
