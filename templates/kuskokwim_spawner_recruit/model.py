"""The Bayesian age-structured state-space Ricker model of Hamazaki et al. (2012), for any stock.

For brood y, age a, year t and fishery k:

    ln R[y] = ln S[y] + ln alpha - beta S[y] + e[y]      e[y] ~ Normal(phi e[y - 1], sigma)
    p[y, ] ~ Dirichlet(gamma)
    N[t] = the sum over a of R[t - a] p[t - a, a]
    H[t, k] = u[t, k] times the fish that reach fishery k, and S[t] is what the last one leaves

Runs or escapements, and harvests, are observed with lognormal error, and ages as a multinomial sample.

The objective is minus the log posterior, and each `f` is minus a log density. A fit integrates the states out by
the Laplace approximation, and `posterior.sample_stock` samples everything. Both move in the coordinates of
coordinates.py, which change their speed and not the posterior: an equation or a prior can be edited here alone.
"""

from typing import Any

import autograd.numpy as np

from admbpy import DataSource, Declarations, Run, Values
from admbpy.special import erfc, gammaln
from admbpy.stocks import StockModel, TableLayout

from .coordinates import Coordinates, States
from .data import Observations, brood_index

# The report's priors. phi is uniform on (-1, 1).
NORMAL_PRECISION = 1e-6  # of ln_alpha and beta, both above 0, and of the first broods' mean ln R
PRECISION_PRIOR = (0.001, 0.001)  # shape and rate of the gamma priors on 1 / sigma^2 and 1 / sigma_R0^2
MATURITY_PRIOR = (0.005, 0.005)  # likewise, on each age's Dirichlet parameter
HARVEST_RATE_PRIOR = (0.1, 0.1)  # beta, on each fishery's share of the fish that reach it
LARGEST_RESIDUAL_0 = 5.0  # of the brood before the first with known spawners


class StateSpaceRicker(StockModel):
    """Age-structured state-space Ricker model for any stock (Hamazaki et al. 2012)"""

    name = "kuskokwim_spawner_recruit"

    @classmethod
    def table_layout(cls) -> TableLayout:
        from .table import LAYOUT

        return LAYOUT

    def data(self, read: DataSource) -> None:
        self.seen = Observations.of(read)
        self.coordinates = Coordinates(self.seen)

    def parameters(self, declare: Declarations) -> None:
        self.coordinates.declare(declare)

    def objective(self, p: Values, run: Run) -> Any:
        seen, (x, ln_jacobian) = self.seen, self.coordinates.states(p)
        oldest = seen.ages[-1]

        # The run, by year and age, and its way through the fisheries.
        broods = brood_index(len(seen.years), len(seen.ages))
        N_at_age = np.exp(x.ln_R)[broods] * x.p[broods, np.arange(len(seen.ages))]
        N = S = np.sum(N_at_age, axis=1)
        harvests = []
        for fishery in range(seen.harvest.shape[1]):
            harvests.append(S * x.u[:, fishery])
            S = S * x.one_less_u[:, fishery]
        H, q = np.stack(harvests, axis=1), N_at_age / N[:, None]

        # The Ricker curve, for the broods whose spawners are in the data.
        parents = S[: len(seen.broods) - oldest]
        e = x.ln_R[oldest:] - (np.log(parents) + x.ln_alpha - x.beta * parents)

        f_states = recruitment(x, e) + normal(x.ln_R[:oldest] - x.mean_ln_R0, x.sigma_R0) + maturity(x)
        f_counts = (
            lognormal(seen.run, N, seen.run_sd)
            + lognormal(seen.escapement, S, seen.escapement_sd)
            + lognormal(seen.harvest, H, seen.harvest_sd)
        )
        aged = seen.age_counts > 0
        f_ages = -np.sum(seen.age_counts[aged] * np.log(q[aged]))

        self.report_states(run, x, N, S, e, q)
        return priors(x) + harvest_rates(x, seen) + f_states + f_counts + f_ages - ln_jacobian

    def report_states(self, run: Run, x: States, N: Any, S: Any, e: Any, q: Any) -> None:
        seen = self.seen
        if len(seen.ages) > 1:
            run.sdreport("D", np.sum(x.gamma))
            run.sdreport("pi", x.gamma / np.sum(x.gamma), seen.ages)
        for name in ("ln_alpha", "beta", "phi", "sigma", "sigma_R0"):
            run.sdreport(name, getattr(x, name))
        run.sdreport("N", N, seen.years)
        run.sdreport("S", S, seen.years)
        run.sdreport("R", np.exp(x.ln_R), seen.broods)
        run.sdreport("residual", e, seen.broods[seen.ages[-1] :])
        if len(seen.ages) > 1:
            run.sdreport("q", q, seen.years, seen.ages)
        for name in ("ln_alpha", "beta", "phi", "sigma", "N", "S", "R"):
            run.report(name, np.squeeze(run.derived[name].values))

    def headline(self, run: Run) -> str:
        from admbpy import salmon

        curve = salmon.Ricker(*(run.derived[name].values[0] for name in ("ln_alpha", "beta", "sigma", "phi")))
        points = salmon.reference_points(curve, salmon.Conventions(s_msy="hilborn", bias_corrected=True))
        return (
            f"ln alpha {curve.ln_alpha:.2f}, S_msy {points.s_msy:,.0f} ({points.conventions}).\n"
            "This is the posterior's mode. For its medians and intervals, run: admbpy goal TABLE --model state-space"
        )


def priors(x: States) -> Any:
    f = 0.5 * NORMAL_PRECISION * (x.ln_alpha**2 + x.beta**2 + x.mean_ln_R0**2)
    f = f + gamma_density(x.sigma**-2, *PRECISION_PRIOR) + gamma_density(x.sigma_R0**-2, *PRECISION_PRIOR)
    return f if x.gamma is None else f + gamma_density(x.gamma, *MATURITY_PRIOR)


def recruitment(x: States, e: Any) -> Any:
    """The residuals are AR(1). The one before the first is stationary within its limits, and is integrated out."""
    beyond = (np.abs(x.phi * e[0]) - LARGEST_RESIDUAL_0) / (x.sigma * np.sqrt(2))
    f_first = normal(e[:1], x.sigma / np.sqrt(1 - x.phi**2)) - np.log(erfc(beyond) / 2)
    return f_first + normal(e[1:] - x.phi * e[:-1], x.sigma)


def maturity(x: States) -> Any:
    """Each brood's ages are Dirichlet."""
    if x.gamma is None:
        return 0.0
    f_constant = np.sum(gammaln(x.gamma)) - gammaln(np.sum(x.gamma))
    return len(x.p) * f_constant - np.sum((x.gamma - 1) * np.sum(np.log(x.p), axis=0))


def harvest_rates(x: States, seen: Observations) -> Any:
    """The report's prior is nearly all at 0 and 1, which only a counted harvest can overcome.

    So the logit of a rate whose harvest is not known is normal, like that fishery's in the other years.
    """
    (a, b), counted, unknown = HARVEST_RATE_PRIOR, seen.harvest > 0, seen.harvest_unknown
    f = np.sum((1 - a) * np.log(x.u[counted]) + (1 - b) * np.log(x.one_less_u[counted]))
    if not unknown.any():
        return f
    ln_u, ln_rest, fisheries = np.log(x.u[unknown]), np.log(x.one_less_u[unknown]), np.nonzero(unknown)[1]
    mean, sd = (usual[fisheries] for usual in seen.usual_logits)
    return f + normal(ln_u - ln_rest - mean, sd) + np.sum(ln_u + ln_rest)


def normal(deviations: Any, sd: Any) -> Any:
    return np.sum(0.5 * (deviations / sd) ** 2 + np.log(sd))


def gamma_density(value: Any, shape: float, rate: float) -> Any:
    return np.sum((1 - shape) * np.log(value) + rate * value)


def lognormal(observed: Any, expected: Any, sd: Any) -> Any:
    counted = observed > 0
    return 0.5 * np.sum((np.log(expected[counted] / observed[counted]) / sd[counted]) ** 2)
