"""The coordinates in which the state-space model is fitted and sampled. They do not change its posterior.

Sampled as the paper writes them, the states form funnels with sigma, sigma_R0 and the Dirichlet's parameters. So
each `z_` parameter is a state less its approximate mean, over its approximate SD, given both the data and the
parameters above it. Each `j` is the logarithm of a Jacobian, less a constant.
"""

from dataclasses import dataclass
from typing import Any

import autograd.numpy as np

from admbpy import Declarations, Values

from .data import Observations, brood_index
from .guide import Guide

_BEND = 0.1  # ln_alpha and beta * S bend away from 0 over about this distance
_SPARED_BEND = 0.15  # and the fish that are spared, over this share of the harvest


@dataclass(frozen=True)
class States:
    """The paper's parameters and states. The Jacobian is to these, with each SD as its precision."""

    ln_alpha: Any
    beta: Any
    phi: Any
    sigma: Any
    mean_ln_R0: Any  # of the broods whose spawners precede the data
    sigma_R0: Any
    gamma: Any  # by age; None if there is only one
    ln_R: Any  # by brood
    p: Any  # broods by ages: the shares that return
    u: Any  # years by fisheries: the harvest rates
    one_less_u: Any  # which keeps its digits when nearly all are caught


class Coordinates:
    def __init__(self, seen: Observations) -> None:
        self.seen, self.guide = seen, Guide.of(seen)
        self.oldest = seen.ages[-1]

    def declare(self, declare: Declarations) -> None:
        seen = self.seen
        declare.number("z_ln_alpha")
        declare.number("z_beta", start=1)
        declare.number("atanh_phi")
        declare.number("ln_sigma", start=-1)
        declare.number("z_mean_ln_R0", random=True)
        declare.number("ln_sigma_R0", start=-1)
        declare.vector("z_R", seen.broods, random=True)
        if len(seen.ages) > 1:
            declare.vector("ln_gamma", seen.ages, start=np.log(50 * self.guide.mean_ages))
            declare.matrix("z_maturity", seen.broods, seen.ages[:-1], random=True)
        declare.vector("z_harvest", int(np.sum(self.guide.harvest > 0)), random=True)

    def states(self, z: Values) -> tuple[States, Any]:
        """The states, and the logarithm of their Jacobian."""
        curve, j_curve = self.curve(z)
        gamma, p, j_maturity = self.maturity(z)
        mean_ln_R0, sigma_R0, first, j_first = self.first_broods(z)
        attempted = self.attempted_harvest(z)
        ln_R, j_recruits = self.recruits(z, curve, first, p, attempted)
        u, one_less_u, j_rates = self.rates(self.runs(ln_R, p), attempted)
        states = States(*curve, mean_ln_R0, sigma_R0, gamma, ln_R, p, u, one_less_u)
        return states, j_curve + j_maturity + j_first + j_recruits + j_rates

    def curve(self, z: Values) -> tuple[tuple[Any, Any, Any, Any], Any]:
        """The data fix ln(R/S) at the typical escapement, and fix it less well as phi nears 1."""
        guide, phi, sigma = self.guide, np.tanh(z.atanh_phi), np.exp(z.ln_sigma)
        crowding, j_beta = positive(z.z_beta, _BEND)
        n_broods = len(self.seen.broods) - self.oldest
        spread = np.sqrt(sigma**2 / (n_broods * (1 - phi) ** 2 + 1 - phi**2) + 1 / np.sum(guide.precision))
        ln_alpha, j_alpha = positive(guide.ln_return_per_spawner + crowding + spread * z.z_ln_alpha, _BEND)
        j = j_alpha + np.log(spread) + j_beta + np.log(1 - phi**2) - 2 * z.ln_sigma
        return (ln_alpha, crowding / guide.typical_spawners, phi, sigma), j

    def maturity(self, z: Values) -> tuple[Any, Any, Any]:
        """A Dirichlet is a series of betas: the share of a brood's rest that returns at each age."""
        n_ages = len(self.seen.ages)
        if n_ages == 1:
            return None, np.ones((len(self.seen.broods), 1)), 0.0
        gamma, j = np.exp(z.ln_gamma), np.sum(z.ln_gamma)
        weights, rest, shares = gamma + self.guide.age_counts, 1.0, []
        for age in range(n_ages - 1):
            now, later = weights[:, age], np.sum(weights[:, age + 1 :], axis=1)
            spread = np.sqrt(1 / now + 1 / later)
            odds = now / later * np.exp(spread * z.z_maturity[:, age])
            rest, j = rest / (1 + odds), j + np.sum(np.log(spread))
            shares.append(rest * odds)
        p = np.stack([*shares, rest], axis=1)
        return gamma, p, j + np.sum(np.log(p))

    def first_broods(self, z: Values) -> tuple[Any, Any, Any, Any]:
        first, sigma = slice(self.oldest), np.exp(z.ln_sigma_R0)
        precision = self.guide.precision[first] + 1e-3
        weights = precision / (1 + precision * sigma**2)
        spread = np.sum(weights) ** -0.5
        mean = np.sum(weights * self.guide.ln_recruits[first]) * spread**2 + spread * z.z_mean_ln_R0
        ln_R, j = self.between(z, first, mean, sigma)
        return mean, sigma, ln_R, j + np.log(spread) - 2 * z.ln_sigma_R0

    def recruits(
        self, z: Values, curve: tuple[Any, ...], first: Any, p: Any, attempted: Any
    ) -> tuple[Any, Any]:
        """ln R about what the curve expects of it, brood by brood, since spawners come from earlier broods."""
        ln_alpha, beta, phi, sigma = curve
        ages, wanted = np.arange(len(self.seen.ages)), np.sum(attempted, axis=1)
        ln_R, j, residual = [first[brood] for brood in range(self.oldest)], 0.0, 0.0
        for year, broods in enumerate(brood_index(len(self.seen.broods) - self.oldest, len(ages))):
            N = np.sum(np.exp(np.array([ln_R[brood] for brood in broods])) * p[broods, ages])
            spared = self.spared(N, wanted[year], year)[0]
            S = N * (spared / (spared + wanted[year]))
            ricker = np.log(S) + ln_alpha - beta * S
            sd = sigma if year else sigma / np.sqrt(1 - phi**2)
            value, j_brood = self.between(z, year + self.oldest, ricker + phi * residual, sd)
            ln_R.append(value)
            j, residual = j + j_brood, value - ricker
        return np.array(ln_R), j

    def between(self, z: Values, broods: int | slice, mean: Any, sd: Any) -> tuple[Any, Any]:
        """ln R is measured from its prior where the data are weak, and else from the data."""
        on_prior = 1 / (1 + self.guide.precision[broods] * sd**2)
        spread = sd * np.sqrt(on_prior)
        centre = mean + (1 - on_prior) * (self.guide.ln_recruits[broods] - mean)
        return centre + spread * z.z_R[broods], np.sum(np.log(spread))

    def runs(self, ln_R: Any, p: Any) -> Any:
        broods = brood_index(len(self.seen.years), len(self.seen.ages))
        return np.sum(np.exp(ln_R)[broods] * p[broods, np.arange(len(self.seen.ages))], axis=1)

    def attempted_harvest(self, z: Values) -> Any:
        """Years by fisheries: the harvest, if the run is well above it. So a harvest stays put as the run moves."""
        fished = self.guide.harvest > 0
        deviates = np.concatenate([np.zeros(1), z.z_harvest])[
            fished * np.cumsum(fished).reshape(fished.shape)
        ]
        return self.guide.harvest * np.exp(self.guide.harvest_sd * deviates)

    def spared(self, N: Any, wanted: Any, years: int | slice) -> tuple[Any, Any]:
        """The run is divided in proportion to `wanted` and this. Also returns its slope in the run."""
        caught, anchor = self.guide.harvest.sum(axis=1)[years], self.guide.anchor[years]
        left, ln_slope = positive(N - wanted, _SPARED_BEND * np.where(caught > 0, caught, 1.0))
        return np.where(anchor > 0, anchor, left), np.where(anchor > 0, 0.0, np.exp(ln_slope))

    def rates(self, N: Any, attempted: Any) -> tuple[Any, Any, Any]:
        wanted = np.sum(attempted, axis=1)
        passing, slope = self.spared(N, wanted, slice(None))
        j, taken, passed = np.sum(np.log(1 + wanted * slope / passing)), [], []
        for fishery in reversed(range(attempted.shape[1])):
            reaching = passing + attempted[:, fishery]
            taken.append(attempted[:, fishery] / reaching)
            passed.append(passing / reaching)
            passing = reaching
        u, one_less_u, fished = (
            np.stack(taken[::-1], axis=1),
            np.stack(passed[::-1], axis=1),
            self.guide.harvest > 0,
        )
        return u, one_less_u, j + np.sum(np.log(u[fished]) + np.log(one_less_u[fished]))


def positive(x: Any, bend: Any) -> tuple[Any, Any]:
    """`x` itself when well above `bend`, and falling towards 0 below it; and the log of the slope."""
    return bend * np.logaddexp(0.0, x / bend), -np.logaddexp(0.0, -x / bend)
