"""The state-space model's posterior for a stock, in the terms of `admbpy.salmon`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import admbpy
from admbpy import salmon

from .model import StateSpaceRicker

MOST_R_HAT, MOST_DIVERGENT = salmon.Chains.MOST_R_HAT, salmon.Chains.MOST_DIVERGENT
_WARMUP = 500


@dataclass(frozen=True, eq=False)
class StockPosterior:
    """`draws["N"]` and `draws["S"]` are by draw and year, `draws["q"]` by age too, and `draws["R"]` by brood."""

    draws: admbpy.Posterior
    years: range
    broods: range  # the first few hatched before the first year

    @cached_property
    def curve(self) -> salmon.Ricker:
        return salmon.Ricker(*(self.draws[name] for name in ("ln_alpha", "beta", "sigma", "phi")))

    @property
    def recruits(self) -> Any:
        """By draw and year of spawning. It is NaN for the last years, whose offspring have not begun to return."""
        known = self.draws["R"][:, self.years[0] - self.broods[0] :]
        return np.pad(known, ((0, 0), (0, len(self.years) - known.shape[1])), constant_values=np.nan)

    @property
    def diagnostics(self) -> dict[str, float]:
        """The worst of any parameter or latent state, and the share of draws that diverged."""
        return salmon.Chains(self.draws).diagnostics

    @property
    def problems(self) -> list[str]:
        """Why the draws cannot be trusted; empty if they can."""
        return salmon.Chains(self.draws).problems


def sample_stock(
    data: Mapping[str, Any] | Any = None,
    *,
    draws: int = 8_000,
    chains: int = 4,
    seed: int = 1,
    workers: int | None = None,
    progress: bool | Callable[[float], None] = False,
) -> StockPosterior:
    """Sample the model for a table, or for its own data. `draws` is the total over all chains.

    If the chains have `problems`, they are run once more, for twice as long and with shorter steps. It warns if
    those have any too.
    """
    values = admbpy.read_data(StateSpaceRicker, data)
    years = range(values["fyear"], values["lyear"] + 1)
    broods = range(years[0] - values["lage"], years[-1] - values["fage"] + 1)
    run = salmon.sample_chains(
        StateSpaceRicker,
        values,
        draws=draws,
        chains=chains,
        warmup=_WARMUP,
        seed=seed,
        workers=workers,
        progress=progress,
    )
    return StockPosterior(run.posterior, years, broods)
