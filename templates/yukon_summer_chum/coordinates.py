"""The coordinates in which NUTS samples the Yukon model. They change how fast a chain mixes, and no result.

Each deviation feeds every later year, which bends the posterior into a curved ridge. So NUTS moves in ln R (of
the part of each brood that has been seen) in place of the deviations, and in their mean, which the model never
sees, in place of ln_mu_R0. The log of the equilibrium escapement stands in for s_beta.

`from_coordinates` undoes the model's `recruitment`, so a change to how the residuals follow one another there
needs its inverse here.
"""

from collections.abc import Callable, Mapping
from typing import Any

import autograd.numpy as np

from admbpy import Indexed, Values

TRACE_OF_A_BROOD = 0.05


class SamplerCoordinates:
    # What is used of the model.
    ages: range
    broods: range
    brood_years: Any
    total_harvest: Any
    controls: dict[str, dict[str, Any]]
    deviations_sum_to_zero: bool
    proportions_returning: Callable[..., Any]
    recruitment: Callable[..., tuple[Indexed, Indexed]]
    ln_recruits_per_spawner: Callable[..., Any]
    escapement: Callable[..., tuple[Any, Any]]

    def to_coordinates(self, p: Values) -> Mapping[str, Any]:
        coordinates = {"s_beta": np.log(p.ln_alpha / p.s_beta)} if self.has_equilibrium else {}
        if self.deviations_sum_to_zero:
            coordinates["ln_mu_R0"] = mean = np.mean(p.ln_Rdevs_re)
            p.ln_Rdevs_re, p.ln_madev_re = p.ln_Rdevs_re - mean, p.ln_madev_re - np.mean(p.ln_madev_re)
        returning = self.proportions_returning(p)
        R, _ = self.recruitment(p, returning)
        return coordinates | {"ln_Rdevs_re": np.log(R.values) + self.ln_share_seen(returning)}

    def from_coordinates(self, c: Values) -> tuple[Mapping[str, Any], Any]:
        parameters, log_jacobian, n_early = {}, 0.0, self.ages[-1]
        if self.has_equilibrium:  # the rest of the Jacobian is constant
            parameters["s_beta"] = c.s_beta = c.ln_alpha * np.exp(-c.s_beta)
            log_jacobian = np.log(c.s_beta)
        if self.deviations_sum_to_zero:
            c.ln_madev_re = c.ln_madev_re - np.mean(c.ln_madev_re)
        returning = self.proportions_returning(c)
        ln_R = c.ln_Rdevs_re - self.ln_share_seen(returning)
        N = np.sum(returning * Indexed(self.broods, np.exp(ln_R))[self.brood_years], axis=0)
        S = self.escapement(N - self.total_harvest)[0][: len(self.broods) - n_early]
        residual = ln_R[n_early:] - np.log(S) - self.ln_recruits_per_spawner(c, S)
        late = residual - c.phi * np.concatenate([np.array([c.resid0]), residual[:-1]])
        mean, ln_mu_R0 = 0.0, c.ln_mu_R0
        if self.deviations_sum_to_zero:
            parameters["ln_mu_R0"] = (np.sum(ln_R[:n_early]) + np.sum(late)) / n_early
            mean, ln_mu_R0 = c.ln_mu_R0, parameters["ln_mu_R0"]
        deviations = np.concatenate([ln_R[:n_early] - ln_mu_R0, late]) + mean
        return parameters | {"ln_Rdevs_re": deviations}, log_jacobian

    @property
    def has_equilibrium(self) -> bool:
        """Whether the controls leave s_beta free, and keep the equilibrium escapement positive."""
        alpha, beta = self.controls["ln_alpha"], self.controls["s_beta"]
        return bool(alpha["lower"] > 0 and beta["lower"] >= 0 and beta["phase"] >= 0)

    def ln_share_seen(self, returning: Any) -> Any:
        """Of a brood that has partly returned, the data measure only that part. Of a mere trace they say little."""
        brood = self.brood_years
        partial = [year for year in self.broods if np.sum(brood == year) < len(self.ages)]
        shares = {year: np.log(np.sum(returning[brood == year]) + TRACE_OF_A_BROOD) for year in partial}
        return np.array([shares.get(year, 0.0) for year in self.broods])
