"""Straight lines through a yearly series whose residuals are AR(1), for many values of phi at once."""

from dataclasses import dataclass

import numpy as np

from admbpy.salmon._arrays import Floats, Integers, as_steps


def ar1_steps(phi: Floats, years: Integers) -> tuple[Floats, Floats]:
    """For each phi and year: the share of the last residual that carries over, and the SD of the rest."""
    carry = np.zeros((len(phi), len(years)))
    gaps, which = np.unique(np.diff(as_steps(years)), return_inverse=True)
    carry[:, 1:] = (phi[:, None] ** gaps)[:, which]
    return carry, np.sqrt((1 - carry**2) / (1 - phi[:, None] ** 2))


def whiten(values: Floats, carry: Floats, scale: Floats) -> Floats:
    return (values - carry * np.roll(values, 1, axis=-1)) / scale


@dataclass(frozen=True, eq=False)
class Regression:
    """Generalised least squares of y on x. Each array has a value for each phi, or each row of y."""

    n: int
    mean_x: Floats
    mean_y: Floats
    slope: Floats
    weight: Floats  # sigma^2 over this is the variance of `mean_y`
    spread: Floats  # likewise, of `slope`
    squares: Floats  # of the innovations
    log_scale: Floats

    @classmethod
    def of(cls, phi: Floats, years: Integers, x: Floats, y: Floats) -> "Regression":
        carry, scale = ar1_steps(phi, years)
        one, x, y = (whiten(column, carry, scale) for column in (np.ones(len(years)), x, y))
        weight = np.sum(one * one, axis=1)
        mean_x, mean_y = np.sum(one * x, axis=1) / weight, np.sum(one * y, axis=1) / weight
        x, y = x - mean_x[:, None] * one, y - mean_y[:, None] * one
        spread = np.sum(x * x, axis=1)
        slope = np.sum(x * y, axis=1) / spread
        squares = np.sum((y - slope[:, None] * x) ** 2, axis=1)
        return cls(len(years), mean_x, mean_y, slope, weight, spread, squares, np.log(scale).sum(axis=1))

    @property
    def deviance(self) -> Floats:
        """Less a constant, at the best line and sigma."""
        return self.n * np.log(np.maximum(self.squares, 1e-24)) + 2 * self.log_scale

    @property
    def log_marginal(self) -> Floats:
        """The log likelihood of phi, with the line and ln sigma integrated out."""
        squares = np.maximum(self.squares, 1e-24)
        return -self.log_scale - (np.log(self.weight * self.spread) + (self.n - 2) * np.log(squares)) / 2
