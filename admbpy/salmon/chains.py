"""Sampling a stock's model until its chains can be trusted."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

import admbpy
from admbpy.errors import AdmbWarning
from admbpy.salmon._arrays import require_count

if TYPE_CHECKING:
    from admbpy.inference.sampling.result import Posterior
    from admbpy.model.definition import Model


@dataclass(frozen=True, eq=False)
class Chains:
    """A posterior, with the verdict on it that a goal analysis needs."""

    MOST_R_HAT: ClassVar[float] = 1.01
    MOST_DIVERGENT: ClassVar[float] = 0.005

    posterior: "Posterior"

    @property
    def diagnostics(self) -> dict[str, float]:
        """The worst R-hat and effective size of any parameter or state, and the share of draws that diverged."""
        r_hat, bulk, _ = self.posterior.parameter_measures.T
        divergent = self.posterior.divergences / self.posterior.parameter_values[..., 0].size
        return {"r_hat": float(np.max(r_hat)), "effective_size": float(np.min(bulk)), "divergent": divergent}

    @property
    def problems(self) -> list[str]:
        """Why the draws cannot be trusted; empty if they can."""
        r_hat, divergent = self.diagnostics["r_hat"], self.diagnostics["divergent"]
        found = []
        if not r_hat < self.MOST_R_HAT:
            found.append(
                f"the chains disagree: R-hat reaches {r_hat:.3f}, and should be under {self.MOST_R_HAT}"
            )
        if not divergent < self.MOST_DIVERGENT:
            found.append(f"{divergent:.1%} of draws diverged, and under {self.MOST_DIVERGENT:.1%} should")
        return found


def sample_chains(
    model: "type[Model]",
    data: Mapping[str, object],
    *,
    draws: int,
    chains: int = 4,
    warmup: int = 500,
    seed: int = 0,
    workers: int | None = None,
    progress: bool | Callable[[float], None] = False,
) -> Chains:
    """Sample a model with NUTS from its starting values, and again with more care if the chains have problems.

    The second run is twice as long, and takes shorter steps.

    Parameters
    ----------
    model, data, chains, warmup, seed, workers, progress
        As for `admbpy.sample`.
    draws
        The total over all chains.

    Returns
    -------
    Chains

    Warns
    -----
    AdmbWarning
        If the second run has problems too.
    """
    require_count("chains", chains, most=1000)
    for length, adapt_delta in ((1, 0.95), (2, 0.99)):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AdmbWarning)  # `problems` takes their place
            posterior = admbpy.sample(
                model,
                data,
                chains=chains,
                draws=length * -(-draws // chains),
                warmup=length * warmup,
                seed=seed,
                from_mode=False,
                adapt_delta=adapt_delta,
                workers=workers,
                progress=progress,
            )
        if not (result := Chains(posterior)).problems:
            break
    for problem in result.problems:
        warnings.warn(problem, AdmbWarning, stacklevel=3)
    return result
