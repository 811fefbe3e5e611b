"""Reference points of a spawner-recruit curve."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from admbpy.errors import InputError
from admbpy.salmon._arrays import Floats, central, quantiles
from admbpy.salmon.curves import BevertonHolt, Conventions, Curve

if TYPE_CHECKING:
    import pandas as pd

# Past this ln alpha, Hilborn's S_msy falls away from the exact one: 1% low at 3, 24% at 5, below 0 at 7.2.
HILBORN_LIMIT = 3.0
_QUANTITIES = ("s_msy", "u_msy", "msy", "s_gen", "s_max", "r_max", "s_eq")


@dataclass(frozen=True, eq=False)
class ReferencePoints:
    """Numbers for one estimate, arrays for draws.

    A curve with no density dependence (beta of 0 or less) has infinite escapements and yields. One that
    cannot replace itself (alpha of 1 or less) has S_msy, U_msy, MSY, S_gen and S_eq of 0. Such draws stay
    in, so that intervals show them, and `notes` counts them.
    """

    s_msy: Floats  # escapement that gives maximum sustained yield
    u_msy: Floats  # harvest rate at S_msy
    msy: Floats
    s_gen: Floats  # escapement whose recruits number S_msy
    s_max: Floats  # escapement that gives the most recruits
    r_max: Floats
    s_eq: Floats  # escapement that replaces itself
    conventions: Conventions
    notes: tuple[str, ...]

    def as_dict(self) -> dict[str, Floats]:
        """Return the reference points by name."""
        return {name: getattr(self, name) for name in _QUANTITIES}

    def summary(self, level: float = 0.9) -> "pd.DataFrame":
        """One row a quantity: median, central interval, its level and the conventions.

        Parameters
        ----------
        level
            The share of the draws that the interval holds.
        """
        import pandas as pd

        rows = []
        for name, draws in self.as_dict().items():
            lower, median, upper = interval(draws, level)
            if np.size(draws) == 1:
                lower = upper = np.nan
            rows.append((name, median, lower, upper, level, str(self.conventions)))
        return pd.DataFrame(rows, columns=["quantity", "median", "lower", "upper", "level", "conventions"])


def interval(draws: ArrayLike, level: float = 0.9) -> Floats:
    """Return the lower limit, the median and the upper limit of some draws, which may be infinite.

    Parameters
    ----------
    draws
        Along the first axis.
    level
        The share of the draws that lie between the limits.
    """
    return quantiles(draws, central(level))


def reference_points(
    curve: Curve, conventions: Conventions, *, spawner_share: float = 1.0
) -> ReferencePoints:
    """S_msy, U_msy, MSY, S_gen, S_max, R_max and S_eq, draw by draw.

    For a curve fitted to part of the spawners, such as females, `spawner_share` is their share of all.
    Escapements then count that part, and yields and recruits count all fish.

    Parameters
    ----------
    curve
        One estimate, or draws.
    conventions
        The formula for S_msy, and whether to correct for bias.
    spawner_share
        Above 0 and at most 1.

    Returns
    -------
    ReferencePoints
    """
    if not 0 < spawner_share <= 1:
        raise InputError(f"spawner_share must be above 0 and at most 1, not {spawner_share:g}")
    conventions = curve.applicable(conventions)
    productivity = curve.log_productivity(bias_corrected=conventions.bias_corrected) + np.log(spawner_share)
    viable = np.maximum(productivity, 0)
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        if isinstance(curve, BevertonHolt):
            points = _beverton_holt(productivity, viable)
        else:
            points = _ricker(productivity, viable, conventions)
        u_msy = points.pop("u_msy")
        for name in ("msy", "r_max"):
            points[name] = points[name] / spawner_share
        in_fish = {
            name: np.where(value == 0, 0.0, np.where(curve.beta > 0, value / curve.beta, np.inf))[()]
            for name, value in points.items()
        }
    flags = {
        "no density dependence, so S_msy is unbounded": curve.beta <= 0,
        "under one recruit per spawner at any escapement, so no yield": productivity <= 0,
        f"ln alpha above {HILBORN_LIMIT:g}, where Hilborn's S_msy is too low": (productivity > HILBORN_LIMIT)
        & (conventions.s_msy == "hilborn"),
    }
    notes = tuple(
        f"the curve has {text}"
        if curve.n_draws == 1
        else f"{flag.sum():,} of {curve.n_draws:,} draws have {text}"
        for text, flag in flags.items()
        if np.any(flag)
    )
    return ReferencePoints(**in_fish, u_msy=np.asarray(u_msy)[()], conventions=conventions, notes=notes)


def _ricker(productivity: Floats, viable: Floats, conventions: Conventions) -> dict[str, Floats]:
    """The reference points for beta = 1."""
    from scipy.special import lambertw

    if conventions.s_msy == "exact":
        s_msy = np.where(viable > 0, 1 - lambertw(np.exp(1 - viable)).real, 0.0)
    else:
        s_msy = np.maximum(viable * (0.5 - 0.07 * viable), 0)
    return {
        "s_msy": s_msy,
        "u_msy": -np.expm1(s_msy - viable),
        "msy": np.where(s_msy > 0, s_msy * np.expm1(viable - s_msy), 0.0),
        "s_gen": -lambertw(-s_msy * np.exp(-viable)).real,
        "s_max": np.ones_like(viable),
        "r_max": np.exp(productivity - 1),
        "s_eq": viable,
    }


def _beverton_holt(productivity: Floats, viable: Floats) -> dict[str, Floats]:
    """The reference points for beta = 1."""
    s_msy, u_msy = np.expm1(viable / 2), -np.expm1(-viable / 2)
    return {
        "s_msy": s_msy,
        "u_msy": u_msy,
        "msy": s_msy**2,
        "s_gen": u_msy / (np.exp(viable / 2) - u_msy),
        "s_max": np.full_like(viable, np.inf),
        "r_max": np.exp(productivity),
        "s_eq": np.expm1(viable),
    }
