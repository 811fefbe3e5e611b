"""The Bayesian age-structured state-space Ricker model of Hamazaki et al. (2012), for any stock.

Recruits follow a Ricker curve with AR(1) residuals. Each brood's ages are Dirichlet. Fisheries take their shares
of the run in turn. Runs or escapements, harvests and ages are all observed with error.

The objective is minus the log posterior. Sampled as written, its latent states form funnels with sigma, sigma_R0
and D. So each `z_` parameter is a state less its approximate mean, over its approximate SD, given both the data
and the parameters above it. Each `f` is minus a log density, the Jacobian included.

A fit integrates the states out by the Laplace approximation. `posterior.sample_stock` samples everything.
"""

from collections.abc import Mapping
from typing import Any

import autograd.numpy as np

from admbpy import DataSource, Declarations, Model, Run, Values
from admbpy.tape.special import erfc, gammaln

from .guide import Guide, brood_index

# The report's priors. phi is uniform on (-1, 1).
NORMAL_PRECISION = 1e-6  # of ln_alpha and beta, both above 0, and of the first broods' mean ln R
PRECISION_PRIOR = (0.001, 0.001)  # shape and rate of the gamma priors on 1 / sigma^2 and 1 / sigma_R0^2
MATURITY_PRIOR = (0.005, 0.005)  # likewise, on each age's Dirichlet parameter
HARVEST_RATE_PRIOR = (0.1, 0.1)  # beta, on each fishery's share of the fish that reach it
LARGEST_RESIDUAL_0 = 5.0  # of the brood before the first with known spawners

FEWEST_BROODS = 5
_BEND = 0.1  # ln_alpha and beta * S bend away from 0 over about this distance
_SPARED_BEND = 0.15  # and the fish that are spared, over this share of the harvest


class StateSpaceRicker(Model):
    """Age-structured state-space Ricker model for any stock (Hamazaki et al. 2012)"""

    name = "kuskokwim_spawner_recruit"

    @classmethod
    def from_table(cls, table: Any) -> Mapping[str, Any]:
        from .table import assemble

        return assemble(table)

    def data(self, read: DataSource) -> None:
        first_year, last_year, youngest, oldest = map(read.integer, ("fyear", "lyear", "fage", "lage"))
        read.require("fage", youngest >= 1, "the youngest age must be at least 1")
        read.require("lage", oldest >= youngest, "the oldest age cannot be below the youngest")
        cause = f"at least {FEWEST_BROODS} years' spawners must have offspring in the data"
        read.require("lyear", last_year - first_year + 1 - youngest >= FEWEST_BROODS, cause)
        self.years = years = range(first_year, last_year + 1)
        self.ages = range(youngest, oldest + 1)
        self.broods = range(first_year - oldest, last_year - youngest + 1)
        n_fisheries = read.count("nfishery")

        def with_cv(name: str, *columns: int) -> tuple[Any, Any]:
            values, cv = read.array(name, years, *columns), read.array(f"{name}_cv", years, *columns)
            read.require(name, values >= 0, "it cannot be negative")
            read.require(f"{name}_cv", (cv > 0) | (values == 0), "an observation needs a CV above 0")
            return values, np.sqrt(np.log1p(cv**2))

        # A run or escapement of 0 was not observed. A harvest of 0 is a fishery that was closed.
        self.run, self.run_sd = with_cv("run")
        self.escapement, self.escapement_sd = with_cv("escapement")
        self.harvest, self.harvest_sd = with_cv("harvest", n_fisheries)
        caught = self.harvest.sum(axis=1)
        read.require("run", (self.run == 0) | (self.run > caught), "a run must be more than its harvest")
        self.age_counts = read.matrix("age_counts", years, self.ages)
        read.require("age_counts", self.age_counts >= 0, "it cannot be negative")
        if len(self.ages) > 1:
            read.require("age_counts", self.age_counts.any(axis=0), "no year has a fish of this age")

        spawned = self.escapement > 0
        run = np.where(spawned, self.escapement + caught, self.run)
        read.require("run", np.sum(run > 0) >= FEWEST_BROODS, "too few years have a run or an escapement")
        errors = (self.escapement * self.escapement_sd) ** 2 + np.sum(
            (self.harvest * self.harvest_sd) ** 2, 1
        )
        run_cv = np.where(spawned, np.sqrt(errors) / np.where(spawned, run, 1.0), self.run_sd)
        self.guide = Guide.of(run, run_cv, caught, self.age_counts, oldest)

    def parameters(self, declare: Declarations) -> None:
        declare.number("z_ln_alpha")
        declare.number("z_beta", start=1)
        declare.number("atanh_phi")
        declare.number("ln_sigma", start=-1)
        declare.number("z_mean_ln_R0", random=True)
        declare.number("ln_sigma_R0", start=-1)
        declare.vector("z_R", self.broods, random=True)
        if len(self.ages) > 1:
            declare.vector("ln_gamma", self.ages, start=np.log(50 * self.guide.mean_ages))
            declare.matrix("z_maturity", self.broods, self.ages[:-1], random=True)
        declare.vector("z_harvest", int(np.sum(self.harvest > 0)), random=True)

    def objective(self, p: Values, run: Run) -> Any:
        curve, f_curve = self.curve(p)
        maturity, f_maturity = self.maturity(p, run)
        attempted = self.attempted_harvest(p)
        ln_R, residuals, f_recruits = self.recruitment(p, curve, maturity, attempted)

        cells = brood_index(len(self.years), len(self.ages))
        N_at_age = np.exp(ln_R)[cells] * maturity[cells, np.arange(len(self.ages))]
        N = np.sum(N_at_age, axis=1)
        S, H, f_harvest = self.fisheries(N, attempted)
        f_counts = (
            lognormal(self.run, N, self.run_sd)
            + lognormal(self.escapement, S, self.escapement_sd)
            + lognormal(self.harvest, H, self.harvest_sd)
        )
        aged = self.age_counts > 0
        f_ages = np.sum(self.age_counts.sum(axis=1) * np.log(N)) - np.sum(
            self.age_counts[aged] * np.log(N_at_age[aged])
        )

        for name, value in curve.items():
            run.sdreport(name, value)
        run.sdreport("sigma_R0", np.exp(p.ln_sigma_R0))
        run.sdreport("N", N, self.years)
        run.sdreport("S", S, self.years)
        run.sdreport("R", np.exp(ln_R), self.broods)
        run.sdreport("residual", residuals, self.broods[self.ages[-1] :])
        for name in ("ln_alpha", "beta", "phi", "sigma", "N", "S", "R"):
            run.report(name, np.squeeze(run.derived[name].values))
        return f_curve + f_maturity + f_recruits + f_harvest + f_counts + f_ages

    def curve(self, p: Values) -> tuple[dict[str, Any], Any]:
        """The data fix ln(R/S) at the typical escapement, and fix it less well as phi nears 1."""
        guide, phi, sigma = self.guide, np.tanh(p.atanh_phi), np.exp(p.ln_sigma)
        crowding, ln_slope_beta = positive(p.z_beta, _BEND)
        n_broods = len(self.broods) - self.ages[-1]
        spread = np.sqrt(sigma**2 / (n_broods * (1 - phi) ** 2 + 1 - phi**2) + 1 / np.sum(guide.precision))
        ln_alpha, ln_slope_alpha = positive(
            guide.ln_return_per_spawner + crowding + spread * p.z_ln_alpha, _BEND
        )
        beta = crowding / guide.typical_spawners
        f = 0.5 * NORMAL_PRECISION * (ln_alpha**2 + beta**2) + precision_prior(p.ln_sigma)
        f = f - ln_slope_alpha - np.log(spread) - ln_slope_beta - np.log(1 - phi**2)
        return {"ln_alpha": ln_alpha, "beta": beta, "phi": phi, "sigma": sigma}, f

    def maturity(self, p: Values, run: Run) -> tuple[Any, Any]:
        """Broods by ages. A Dirichlet is a series of betas: the share of a brood's rest that returns at each age."""
        if len(self.ages) == 1:
            return np.ones((len(self.broods), 1)), 0.0
        gamma = np.exp(p.ln_gamma)
        D, (shape, rate) = np.sum(gamma), MATURITY_PRIOR
        f = rate * D - shape * np.sum(p.ln_gamma) + len(self.broods) * (np.sum(gammaln(gamma)) - gammaln(D))
        weights, rest, shares = gamma + self.guide.age_counts, 1.0, []
        for age in range(len(self.ages) - 1):
            now, later = weights[:, age], np.sum(weights[:, age + 1 :], axis=1)
            spread = np.sqrt(1 / now + 1 / later)
            logit = np.log(now / later) + spread * p.z_maturity[:, age]
            odds = np.exp(logit)
            f = f + np.sum(np.sum(gamma[age:]) * np.log(1 + odds) - gamma[age] * logit - np.log(spread))
            rest = rest / (1 + odds)
            shares.append(rest * odds)
        run.sdreport("D", D)
        run.sdreport("pi", gamma / D, self.ages)
        return np.stack([*shares, rest], axis=1), f

    def recruitment(
        self, p: Values, curve: dict[str, Any], maturity: Any, attempted: Any
    ) -> tuple[Any, Any, Any]:
        """ln R and the Ricker residuals, brood by brood, since each year's spawners come from earlier broods."""
        ln_alpha, beta, phi, sigma = curve.values()
        ln_R, f = self.first_broods(p)
        n_ages, oldest, wanted = len(self.ages), self.ages[-1], np.sum(attempted, axis=1)
        ages = np.arange(n_ages)
        residuals: list[Any] = []
        for year, broods in enumerate(brood_index(len(self.broods) - oldest, n_ages)):
            N = np.sum(np.exp(np.array([ln_R[brood] for brood in broods])) * maturity[broods, ages])
            spared = self.spared(N, wanted[year], year)[0]
            S = N * spared / (spared + wanted[year])
            ricker = np.log(S) + ln_alpha - beta * S
            if residuals:
                mean, sd = ricker + phi * residuals[-1], sigma
            else:  # the residual before this one is integrated out
                mean, sd = ricker, sigma / np.sqrt(1 - phi**2)
            value, f_brood = self.normal_state(p, year + oldest, mean, sd)
            ln_R.append(value)
            residuals.append(value - ricker)
            f = f + f_brood
        beyond = (np.abs(phi * residuals[0]) - LARGEST_RESIDUAL_0) / (sigma * np.sqrt(2))
        return np.array(ln_R), np.array(residuals), f - np.log(erfc(beyond) / 2)

    def first_broods(self, p: Values) -> tuple[list[Any], Any]:
        """Broods whose spawners precede the data share one lognormal."""
        first, sigma = slice(self.ages[-1]), np.exp(p.ln_sigma_R0)
        precision = self.guide.precision[first] + 1e-3
        weights = precision / (1 + precision * sigma**2)
        spread = np.sum(weights) ** -0.5
        mean = np.sum(weights * self.guide.ln_recruits[first]) * spread**2 + spread * p.z_mean_ln_R0
        ln_R, f = self.normal_state(p, first, mean, sigma)
        f = f + 0.5 * NORMAL_PRECISION * mean**2 - np.log(spread) + precision_prior(p.ln_sigma_R0)
        return [ln_R[brood] for brood in range(self.ages[-1])], f

    def normal_state(self, p: Values, broods: int | slice, mean: Any, sd: Any) -> tuple[Any, Any]:
        """ln R, whose prior is normal. It is measured from the prior where data are weak, and else from the data."""
        on_prior = 1 / (1 + self.guide.precision[broods] * sd**2)
        deviate = (1 - on_prior) * (self.guide.ln_recruits[broods] - mean) / sd + np.sqrt(on_prior) * p.z_R[
            broods
        ]
        return mean + sd * deviate, 0.5 * np.sum(deviate**2 - np.log(on_prior))

    def attempted_harvest(self, p: Values) -> Any:
        """Years by fisheries: the harvest, if the run is well above it. So a harvest stays put as the run moves."""
        fished = self.harvest > 0
        z = np.concatenate([np.zeros(1), p.z_harvest])[fished * np.cumsum(fished).reshape(fished.shape)]
        return self.harvest * np.exp(self.harvest_sd * z)

    def spared(self, N: Any, wanted: Any, years: int | slice) -> tuple[Any, Any]:
        """The run is divided in proportion to `wanted` and this. Also returns its slope in the run."""
        caught = self.harvest.sum(axis=1)[years]
        left, ln_slope = positive(N - wanted, _SPARED_BEND * np.where(caught > 0, caught, 1.0))
        is_counted = self.escapement[years] > 0
        return np.where(is_counted, self.escapement[years], left), np.where(is_counted, 0.0, np.exp(ln_slope))

    def fisheries(self, N: Any, attempted: Any) -> tuple[Any, Any, Any]:
        """Spawners, and harvests by fishery."""
        wanted, (a, b) = np.sum(attempted, axis=1), HARVEST_RATE_PRIOR
        spared, slope = self.spared(N, wanted, slice(None))
        f, passing = -np.sum(np.log(1 + wanted * slope / spared)), spared
        for fishery in reversed(range(self.harvest.shape[1])):
            fished, taken = self.harvest[:, fishery] > 0, attempted[:, fishery]
            rate = taken[fished] / (taken + passing)[fished]
            escaping = passing[fished] / (taken + passing)[fished]
            f, passing = f - np.sum(a * np.log(rate) + b * np.log(escaping)), passing + taken
        return spared * N / passing, attempted * (N / passing)[:, None], f

    def headline(self, run: Run) -> str:
        from admbpy import salmon

        curve = salmon.Ricker(*(run.derived[name].values[0] for name in ("ln_alpha", "beta", "sigma", "phi")))
        points = salmon.reference_points(curve, salmon.Conventions(s_msy="hilborn", bias_corrected=True))
        return (
            f"ln alpha {curve.ln_alpha:.2f}, S_msy {points.s_msy:,.0f} ({points.conventions}).\n"
            "This is the posterior's mode. For its medians and intervals, run: admbpy goal TABLE --model state-space"
        )


def positive(x: Any, bend: Any) -> tuple[Any, Any]:
    """`x` itself when well above `bend`, and falling towards 0 below it; and the log of the slope."""
    return bend * np.logaddexp(0.0, x / bend), -np.logaddexp(0.0, -x / bend)


def precision_prior(ln_sigma: Any) -> Any:
    shape, rate = PRECISION_PRIOR
    return 2 * shape * ln_sigma + rate * np.exp(-2 * ln_sigma)


def lognormal(observed: Any, expected: Any, sd: Any) -> Any:
    seen = observed > 0
    return 0.5 * np.sum((np.log(expected[seen] / observed[seen]) / sd[seen]) ** 2)
