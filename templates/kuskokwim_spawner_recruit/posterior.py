"""The state-space model's posterior for a stock, in the terms of `admbpy.salmon`."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import admbpy
from admbpy import salmon
from admbpy.inference.sampling.result import Posterior

from .model import StateSpaceRicker

MOST_R_HAT = 1.01
MOST_DIVERGENT = 0.005
_WARMUP = 500


@dataclass(frozen=True, eq=False)
class StockPosterior:
    """`draws["N"]` and `draws["S"]` are by draw and year, and `draws["R"]` by draw and brood."""

    draws: Posterior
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

    @cached_property
    def diagnostics(self) -> dict[str, float]:
        """The worst of any parameter or latent state, and the share of draws that diverged."""
        r_hat, bulk, _ = self.draws.parameter_measures.T
        divergent = self.draws.divergences / self.curve.n_draws
        return {"r_hat": float(np.max(r_hat)), "effective_size": float(np.min(bulk)), "divergent": divergent}

    @property
    def problems(self) -> list[str]:
        """Why the draws cannot be trusted; empty if they can."""
        r_hat, divergent = self.diagnostics["r_hat"], self.diagnostics["divergent"]
        checks = {
            f"the chains disagree: R-hat reaches {r_hat:.3f}, and should be under {MOST_R_HAT}": r_hat
            < MOST_R_HAT,
            f"{divergent:.1%} of draws diverged, and under {MOST_DIVERGENT:.1%} should": divergent
            < MOST_DIVERGENT,
        }
        return [problem for problem, passed in checks.items() if not passed]


def sample_stock(
    data: Mapping[str, Any] | Any = None,
    *,
    draws: int = 8_000,
    chains: int = 4,
    seed: int = 1,
    workers: int | None = None,
    progress: bool = False,
) -> StockPosterior:
    """Sample the model for a table, or for its own data. `draws` is the total over all chains.

    If the chains have `problems`, they are run once more, for twice as long and with shorter steps. It warns if
    those have any too.
    """
    values = admbpy.read_data(StateSpaceRicker, data)
    years = range(values["fyear"], values["lyear"] + 1)
    broods = range(years[0] - values["lage"], years[-1] - values["fage"] + 1)
    for length, adapt_delta in ((1, 0.95), (2, 0.99)):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", admbpy.AdmbWarning)  # `problems` takes their place
            posterior = admbpy.sample(
                StateSpaceRicker,
                values,
                chains=chains,
                draws=length * -(-draws // chains),
                warmup=length * _WARMUP,
                seed=seed,
                from_mode=False,
                adapt_delta=adapt_delta,
                workers=workers,
                progress=progress,
            )
            result = StockPosterior(posterior, years, broods)
        if not result.problems:
            break
    for problem in result.problems:
        warnings.warn(problem, admbpy.AdmbWarning, stacklevel=2)
    return result
