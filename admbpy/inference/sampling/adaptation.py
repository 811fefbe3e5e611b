"""Tuning NUTS during warm-up: its step size, and its metric."""

import math
from typing import Any

import numpy as np

from admbpy.arrays import Floats

_PRIOR_DRAWS = 5.0  # the weight of the old metric against a window's draws


class StepSize:
    """Dual averaging towards a mean acceptance rate, with the constants of Hoffman and Gelman (2014)."""

    def __init__(self, first: float, acceptance: float) -> None:
        self.current, self._aim = first, acceptance
        self._centre, self._log_average = math.log(10 * first), math.log(first)
        self._count, self._shortfall = 0, 0.0

    def update(self, acceptance: float) -> None:
        self._count += 1
        self._shortfall += (self._aim - acceptance - self._shortfall) / (self._count + 10)
        log_size = min(max(self._centre - math.sqrt(self._count) / 0.05 * self._shortfall, -200.0), 200.0)
        self._log_average += (log_size - self._log_average) * self._count**-0.75
        self.current = math.exp(log_size)

    @property
    def settled(self) -> float:
        return math.exp(self._log_average)


def window_edges(warmup: int, first_buffer: int, last_buffer: int, window: int) -> list[int]:
    """The iterations between which draws are gathered for a new metric. Each window is twice the last."""
    if warmup < 20:
        return []
    if first_buffer + window + last_buffer > warmup:
        first_buffer, last_buffer = int(0.15 * warmup), int(0.1 * warmup)
        window = warmup - first_buffer - last_buffer
    edges, end = [first_buffer], warmup - last_buffer
    while edges[-1] + 3 * window <= end:
        edges.append(edges[-1] + window)
        window *= 2
    return [*edges, end]


class Window:
    """The spread of a window's positions and gradients, from running sums."""

    def __init__(self, origin: Floats, factor: Floats) -> None:
        self._origin, self._factor = origin.copy(), factor
        self._pending: list[Floats] = []
        self._count, self._sums = 0, np.zeros((2, len(origin)))
        self._squares = np.zeros((2, *factor.shape))

    def add(self, position: Floats, whitened_gradient: Floats) -> None:
        self._pending.append(np.array([position - self._origin, whitened_gradient]))
        if len(self._pending) == 64:
            self._absorb()

    def _absorb(self) -> None:
        rows = np.array(self._pending).reshape(-1, *self._sums.shape).transpose(1, 0, 2)
        self._count += len(self._pending)
        self._sums += rows.sum(axis=1)
        self._squares += rows.transpose(0, 2, 1) @ rows if self._factor.ndim == 2 else (rows**2).sum(axis=1)
        self._pending = []

    def factor(self) -> Floats:
        """The metric under which positions and gradients are equally spread.

        For a normal density that is its covariance, however the draws happen to fall. So it needs far fewer
        of them than their own covariance does.
        """
        self._absorb()
        old, sums = self._factor, self._sums
        with np.errstate(all="ignore"):
            if old.ndim == 1:
                positions, gradients = self._squares - sums**2 / self._count
                new = old * _balance(positions / old**2, gradients)
            else:
                positions, gradients = self._squares - sums[:, :, None] * sums[:, None, :] / self._count
                try:
                    whitened: Any = np.linalg.solve(old, np.linalg.solve(old, positions).T)
                    new = np.linalg.qr((old @ _dense_balance(whitened, gradients)).T).R.T
                except np.linalg.LinAlgError:
                    return old
        return new if np.isfinite(new).all() else old


def _balance(positions: Floats, gradients: Floats) -> Floats:
    scale = (positions / gradients) ** 0.25
    return np.where((scale > 0) & np.isfinite(scale), np.clip(scale, 1e-4, 1e4), 1.0)


def _dense_balance(positions: Floats, gradients: Floats) -> Floats:
    """A square root of the matrix M for which `M @ gradients @ M` is `positions`, shrunk towards a diagonal."""
    scale = _balance(np.diagonal(positions), np.diagonal(gradients))
    prior = _PRIOR_DRAWS * np.eye(len(scale))
    root = np.linalg.cholesky(gradients * np.outer(scale, scale) + prior)
    values, axes = np.linalg.eigh(root.T @ (positions / np.outer(scale, scale) + prior) @ root)
    return scale[:, None] * np.linalg.solve(root.T, axes * values**0.25)
