"""Spawner-recruit curves, each one estimate or an array of draws."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from admbpy.errors import InputError
from admbpy.salmon._arrays import Floats, as_floats


@dataclass(frozen=True, kw_only=True)
class Conventions:
    """The two choices on which reports and tools differ. Neither has a default.

    `s_msy` is "exact", or "hilborn" for Hilborn's (1985) approximation to the Ricker curve's S_msy.
    `bias_corrected` adds sigma^2 / (2 (1 - phi^2)) to ln alpha: mean recruitment in place of the median.
    """

    s_msy: Literal["exact", "hilborn"]
    bias_corrected: bool

    def __post_init__(self) -> None:
        if self.s_msy not in ("exact", "hilborn"):
            raise InputError(f's_msy must be "exact" or "hilborn", not {self.s_msy!r}')
        if not isinstance(self.bias_corrected, bool | np.bool_):
            raise InputError(f"bias_corrected must be True or False, not {self.bias_corrected!r}")

    def __str__(self) -> str:
        formula = "exact S_msy" if self.s_msy == "exact" else "Hilborn's S_msy"
        return f"{formula}; alpha {'bias-corrected' if self.bias_corrected else 'not bias-corrected'}"


@dataclass(frozen=True, eq=False, init=False)
class Curve(ABC):
    """Parameters in fish: numbers, or arrays with one value a draw.

    `ln_alpha` is never bias-corrected. `sigma` is the SD of the log residuals' innovations, and `phi`
    their lag-one autocorrelation.
    """

    name: ClassVar[str]
    ln_alpha: Floats
    beta: Floats
    sigma: Floats
    phi: Floats

    def __init__(
        self, ln_alpha: ArrayLike, beta: ArrayLike, sigma: ArrayLike = 0.0, phi: ArrayLike = 0.0
    ) -> None:
        given = {"ln_alpha": ln_alpha, "beta": beta, "sigma": sigma, "phi": phi}
        arrays = [as_floats(name, value) for name, value in given.items()]
        shapes = {array.shape for array in arrays} - {()}
        if len(shapes) > 1 or any(array.size == 0 for array in arrays):
            found = ", ".join(f"{name} {array.shape}" for name, array in zip(given, arrays, strict=True))
            raise InputError(f"each parameter must be one number or have one value a draw; found {found}")
        for name, array in zip(given, np.broadcast_arrays(*arrays), strict=True):
            if not np.isfinite(array).all():
                raise InputError(f"{name} has a missing or infinite value")
            # Draws by chain are pooled, and one estimate becomes a NumPy float.
            object.__setattr__(self, name, array.flatten() if shapes else array[()])
        if np.any(self.sigma < 0):
            raise InputError("sigma cannot be negative")
        if np.any(np.abs(self.phi) >= 1):
            raise InputError("phi must lie strictly between -1 and 1")

    @property
    def n_draws(self) -> int:
        return int(np.size(self.ln_alpha))

    def log_productivity(self, *, bias_corrected: bool) -> Floats:
        """ln alpha, with the lognormal correction if asked.

        Parameters
        ----------
        bias_corrected
            True for the mean, and false for the median.
        """
        return self.ln_alpha + (self.sigma**2 / (2 * (1 - self.phi**2)) if bias_corrected else 0)

    def recruits(self, spawners: ArrayLike, *, bias_corrected: bool) -> Floats:
        """Mean (bias-corrected) or median recruits. With draws, the first axis is the draw.

        Parameters
        ----------
        spawners
            One escapement or several.
        bias_corrected
            True for the mean, and false for the median.
        """
        counts = as_floats("spawners", spawners)
        shape = np.shape(self.beta) + (1,) * counts.ndim
        productivity = np.reshape(self.log_productivity(bias_corrected=bias_corrected), shape)
        with np.errstate(over="ignore", invalid="ignore"):
            recruits = counts * np.exp(productivity - self._crowding(np.reshape(self.beta, shape) * counts))
        return np.where(counts == 0, 0.0, recruits)[()]

    def residuals(self, spawners: ArrayLike, recruits: ArrayLike) -> Floats:
        """Return ln R less the median curve's ln R.

        Parameters
        ----------
        spawners, recruits
            By brood, or by draw and brood.
        """
        parents, offspring = as_floats("spawners", spawners), as_floats("recruits", recruits)
        ln_alpha, beta = np.expand_dims(self.ln_alpha, -1), np.expand_dims(self.beta, -1)
        return np.log(offspring / parents) - ln_alpha + self._crowding(beta * parents)

    def applicable(self, conventions: Conventions) -> Conventions:
        """The conventions as they apply to this kind of curve.

        Parameters
        ----------
        conventions
            Those that were asked for.
        """
        return conventions

    @staticmethod
    @abstractmethod
    def _crowding(scaled_spawners: Floats) -> Floats:
        """What density takes from ln(R/S), given beta S."""


class Ricker(Curve):
    """R = alpha S exp(-beta S)."""

    name = "Ricker"

    @staticmethod
    def _crowding(scaled_spawners: Floats) -> Floats:
        return scaled_spawners


class BevertonHolt(Curve):
    """R = alpha S / (1 + beta S), which rises to a capacity of alpha / beta."""

    name = "Beverton-Holt"

    def __init__(
        self, ln_alpha: ArrayLike, beta: ArrayLike, sigma: ArrayLike = 0.0, phi: ArrayLike = 0.0
    ) -> None:
        super().__init__(ln_alpha, beta, sigma, phi)
        if np.any(self.beta < 0):
            raise InputError("a Beverton-Holt beta cannot be negative")

    @classmethod
    def from_capacity(cls, alpha: ArrayLike, capacity: ArrayLike, sigma: ArrayLike = 0.0) -> Self:
        """From the form R = alpha S / (1 + alpha S / capacity).

        Parameters
        ----------
        alpha, capacity
            Recruits per spawner at low escapement, and the most recruits.
        sigma
            The SD of the log residuals.
        """
        slope, limit = as_floats("alpha", alpha), as_floats("capacity", capacity)
        if np.any(slope <= 0) or np.any(limit <= 0):
            raise InputError("alpha and capacity must be above 0")
        return cls(np.log(slope), slope / limit, sigma)

    def applicable(self, conventions: Conventions) -> Conventions:
        """Hilborn's approximation is for the Ricker curve alone, so S_msy is always exact.

        Parameters
        ----------
        conventions
            Those that were asked for.
        """
        return replace(conventions, s_msy="exact")

    @staticmethod
    def _crowding(scaled_spawners: Floats) -> Floats:
        return np.log1p(scaled_spawners)
