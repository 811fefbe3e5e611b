"""Bayesian spawner-recruit curves for a brood table, sampled with NUTS."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from admbpy.errors import InputError
from admbpy.salmon._arrays import Floats, Integers, as_series, as_years, complete_broods, require_count
from admbpy.salmon.chains import Chains, sample_chains
from admbpy.salmon.curves import BevertonHolt, Curve, Ricker

Productivity = Literal["constant", "ar1", "varying"]

FEWEST_BROODS, MOST_BROODS = 6, 300
_WARMUP = 400
_NAMES = {
    "constant": "",
    "ar1": " with AR(1) residuals",
    "varying": " with productivity that varies over time",
}


@dataclass(frozen=True, eq=False)
class CurvePosterior:
    """The posterior of a curve. Arrays are by draw and by brood year, for the years that were used.

    Attributes
    ----------
    curve
        The draws. If productivity varies, its ln alpha is the mean over the years.
    productivity
        ``"constant"``, ``"ar1"`` or ``"varying"``.
    years, recruits
        The broods that were fitted.
    spawners
        The true escapements, which are the counts if no CV was given.
    ln_alphas
        Each brood's ln alpha, which differs among them only if productivity varies.
    sigma_walk
        By draw, the SD of ln alpha's yearly change; 0 unless productivity varies.
    chains
        The sampler's own results, with their `diagnostics` and `problems`.
    """

    curve: Curve
    productivity: Productivity
    years: Integers
    recruits: Floats
    spawners: Floats
    ln_alphas: Floats
    sigma_walk: Floats
    chains: Chains

    @property
    def name(self) -> str:
        return self.curve.name + _NAMES[self.productivity]

    @property
    def residuals(self) -> Floats:
        """ln R less the ln R of the mean curve, by draw and year."""
        return self.curve.residuals(self.spawners, self.recruits)

    def curve_in(self, first: int, last: int) -> Curve:
        """Return the curve with the mean productivity of some brood years.

        Parameters
        ----------
        first, last
            The years, inclusive. One or more of them must have been fitted.
        """
        chosen = (self.years >= first) & (self.years <= last)
        if not chosen.any():
            raise InputError(
                f"no brood from {first} to {last} was fitted, only {self.years[0]} to {self.years[-1]}"
            )
        curve = self.curve
        return type(curve)(self.ln_alphas[:, chosen].mean(axis=1), curve.beta, curve.sigma, curve.phi)


def sample_curve(
    spawners: ArrayLike,
    recruits: ArrayLike,
    years: ArrayLike | None = None,
    *,
    curve: Literal["ricker", "beverton-holt"] = "ricker",
    productivity: Productivity = "constant",
    spawner_cv: ArrayLike | None = None,
    draws: int = 6000,
    chains: int = 4,
    seed: int = 0,
    progress: bool | Callable[[float], None] = False,
) -> CurvePosterior:
    """Sample the posterior of a Ricker or Beverton-Holt curve.

    All priors are uniform: ln alpha without ends; a Ricker beta above 0; a Beverton-Holt curve's
    beta S / (1 + beta S), at the mean escapement, from 0 to 0.999; phi from -0.98 to 0.98; and each SD from 0 to 10.
    Chains with `problems` are run once more, twice as long and with shorter steps.

    Parameters
    ----------
    spawners, recruits, years
        By brood year. A year with a missing value is left out.
    curve
        The shape of the curve.
    productivity
        ``"ar1"`` correlates the residuals. ``"varying"`` lets ln alpha follow a random walk.
    spawner_cv
        The CV of the escapements, or of each. The true escapements are then lognormal about a common mean.
    draws, chains, seed
        `draws` is the total over all chains.
    progress
        True for a bar, or a function to call with the share of the work that is done.

    Returns
    -------
    CurvePosterior

    Warns
    -----
    AdmbWarning
        If the chains still have problems.
    """
    from admbpy.salmon._bayesian_model import PRODUCTIVITIES, SpawnerRecruitModel, walk_components

    if curve not in ("ricker", "beverton-holt"):
        raise InputError(f'curve must be "ricker" or "beverton-holt", not {curve!r}')
    if productivity not in PRODUCTIVITIES:
        raise InputError(f'productivity must be "constant", "ar1" or "varying", not {productivity!r}')
    when, parents, offspring = complete_broods(spawners, recruits, years, least=FEWEST_BROODS)
    require_count("the number of broods", len(when), FEWEST_BROODS, MOST_BROODS)
    cv = np.zeros(len(when)) if spawner_cv is None else _cv_in(when, spawner_cv, years, np.size(spawners))
    data = {
        "n": len(when),
        "is_ricker": int(curve == "ricker"),
        "productivity": PRODUCTIVITIES.index(productivity),
    }
    series = {"years": when, "spawners": parents, "recruits": offspring, "spawner_cv": cv}
    run = sample_chains(
        SpawnerRecruitModel,
        data | series,
        draws=draws,
        chains=chains,
        warmup=_WARMUP,
        seed=seed,
        progress=progress,
    )

    posterior = run.posterior
    phi = posterior["phi"] if productivity == "ar1" else 0.0
    kind = Ricker if curve == "ricker" else BevertonHolt
    drawn = kind(posterior["ln_alpha"], posterior["beta"], posterior["sigma"], phi)
    true_spawners = posterior["S"] if cv.any() else np.tile(parents, (drawn.n_draws, 1))
    walk, sigma_walk = np.zeros_like(true_spawners), np.zeros(drawn.n_draws)
    if productivity == "varying":
        # Given the parameters, each wave of the walk is normal about a share of that wave in the residuals.
        waves, variances = walk_components(when)
        sigma_walk, noise = posterior["sigma_walk"], drawn.sigma[:, None] ** 2
        share = 1 / (1 + noise / np.outer(sigma_walk**2, variances))
        observed = drawn.residuals(true_spawners, offspring) @ waves
        walk = np.random.default_rng(seed).normal(share * observed, np.sqrt(share * noise)) @ waves.T
    ln_alphas = drawn.ln_alpha[:, None] + walk
    return CurvePosterior(drawn, productivity, when, offspring, true_spawners, ln_alphas, sigma_walk, run)


def _cv_in(used: Integers, cv: ArrayLike, years: ArrayLike | None, length: int) -> Floats:
    every = as_series("spawner_cv", np.full(length, cv) if np.ndim(cv) == 0 else cv, length)
    by_year = dict(zip(as_years(years, length).tolist(), every, strict=True))
    chosen = np.array([by_year[year] for year in used])
    if np.isnan(chosen).any():
        raise InputError(
            f"the CV of the spawners is missing in {used[np.isnan(chosen)][0]}; write 0 if they are exact"
        )
    return chosen
