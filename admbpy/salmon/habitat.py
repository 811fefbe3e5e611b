"""Juveniles from habitat area (Stanford and Whited, in Hilborn et al. 2007, section 7)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from admbpy.errors import InputError
from admbpy.salmon._arrays import Floats, as_series


@dataclass(frozen=True, eq=False)
class HabitatEstimate:
    juveniles: float  # in the study reach
    per_km2: Floats  # of floodplain, by habitat type
    split: str

    def for_floodplains(self, km2: ArrayLike) -> Floats:
        """Juveniles in other rivers' floodplains, as rivers by habitat types, if they are like the reach.

        Parameters
        ----------
        km2
            The area of each river's floodplain.
        """
        return np.outer(as_series("floodplain area", np.atleast_1d(km2)), self.per_km2)


def habitat_estimate(
    density_per_m2: ArrayLike,
    area_m2: ArrayLike,
    reach_km2: float,
    *,
    expansion: float = 1.0,
    split: Literal["abundance", "area"] = "abundance",
) -> HabitatEstimate:
    """Expand densities by habitat type to a study reach, and to a square kilometre of its floodplain.

    `expansion` allows for juveniles that left before sampling. `split="area"` shares the total among
    habitat types by their area and ignores their densities, as the 2007 report does.

    Parameters
    ----------
    density_per_m2, area_m2
        Juveniles per square metre of each habitat type, and its area in the reach.
    reach_km2
        The area of the reach's floodplain.
    expansion
        A factor on every density.
    split
        How the total is shared among the types.

    Returns
    -------
    HabitatEstimate
    """
    density = as_series("density", density_per_m2)
    area = as_series("area", area_m2, len(density))
    if split not in ("abundance", "area"):
        raise InputError(f'split must be "abundance" or "area", not {split!r}')
    if not (np.isfinite(density * area).all() and area.sum() > 0 and 0 < expansion < np.inf):
        raise InputError("every habitat type needs a density and an area, and the expansion must be above 0")
    if not area.sum() <= reach_km2 * 1e6 < np.inf:
        raise InputError(f"the habitats cover {area.sum() / 1e6:g} km2, more than the reach's {reach_km2:g}")
    by_type = expansion * density * area
    total = float(by_type.sum())
    return HabitatEstimate(
        total, (by_type if split == "abundance" else total * area / area.sum()) / reach_km2, split
    )
