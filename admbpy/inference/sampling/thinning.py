"""Keeping a chain's draws in a bounded amount of memory."""

import math

import numpy as np

from admbpy.arrays import Floats
from admbpy.inference.sampling.chains import Batch


class Thinned:
    """Rows for the iterations from `first` on that are multiples of `stride`, which doubles past `most` rows."""

    def __init__(self, width: int, stride: int = 1, first: int = 0, most: float = math.inf) -> None:
        self.stride, self.first, self._most = stride, first, most
        self._parts = [np.empty((0, 1 + width))]  # each row starts with its iteration
        self._count = 0

    def wanted(self, batch: Batch) -> Batch:
        return batch.every(self.stride, self.first)

    def add(self, batch: Batch, *columns: Floats) -> None:
        """`batch` is what `wanted` returned."""
        self._parts.append(np.column_stack([batch.iterations, *columns]))
        self._count += len(batch.iterations)
        while self._count > self._most:
            self.thin_to(2 * self.stride)

    def thin_to(self, stride: int) -> None:
        rows = np.concatenate(self._parts)
        self._parts, self.stride = [rows[rows[:, 0] % stride == 0]], stride
        self._count = len(self._parts[0])

    @property
    def rows(self) -> Floats:
        return np.concatenate(self._parts)[:, 1:]


class Draws(Thinned):
    """One chain's points after warm-up, each followed by the sampler's statistics."""

    def __init__(
        self, n: int, statistics: tuple[str, ...], stride: int, warmup: int, most: float = math.inf
    ) -> None:
        super().__init__(n + len(statistics), stride, warmup, most)
        self.statistics, self.divergences, self.transitions = statistics, 0, 0

    def take(self, batch: Batch) -> None:
        if "diverged" in self.statistics:  # counted before thinning, which would hide some
            diverged = batch.every(1, self.first).statistics[:, self.statistics.index("diverged")]
            self.divergences += int(diverged.sum())
            self.transitions += len(diverged)
        kept = self.wanted(batch)
        self.add(kept, kept.points, kept.statistics)
