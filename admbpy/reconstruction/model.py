"""The run reconstruction of any river.

The fish at a place are the escapement plus the harvests upstream of it. A project counts a share of them, known
or estimated, with lognormal error. Its variance is that of its own CV, if it has one, plus that of its group.
"""

from typing import Any

import autograd.numpy as anp
import numpy as np

from admbpy.arrays import Floats
from admbpy.model.data import DataSource
from admbpy.model.definition import Model, Run
from admbpy.model.parameters import Declarations, Values

# The restricted fit's prior on each group's SD: lognormal, with 95% of its mass between 0.05 and 2.5.
PRIOR_MEDIAN, PRIOR_LN_SD = 0.35, 1.0
SMALLEST_SD = 0.001
NO_GROUP = -1
EFFECTS = ("ln_escapement", "ln_share", "ln_harvest")  # every parameter but the groups' SDs
_LEAST_ESCAPING = 0.05  # for starting values


class RiverModel(Model):
    """Projects and harvests are rows, and years columns. A count or a share of 0 is one that is not known."""

    name = "reconstruction"

    def data(self, read: DataSource) -> None:
        self.restricted = bool(read.integer("restricted"))
        first_year = read.integer("first_year")
        self.years = range(first_year, first_year + read.count("n_years"))
        n_projects, n_harvests = read.count("n_projects"), read.count("n_harvests")
        self.counts = read.matrix("counts", n_projects, self.years)
        self.count_variance = np.log1p(read.matrix("count_cv", n_projects, self.years) ** 2)
        self.share, self.group = (
            read.vector("share", n_projects),
            read.vector("group", n_projects, whole=True),
        )
        self.harvests = read.matrix("harvests", n_harvests, self.years)
        self.harvest_variance = np.log1p(read.matrix("harvest_cv", n_harvests, self.years) ** 2)
        self.upstream = read.matrix("upstream", n_projects, n_harvests)  # 1 for a harvest above the project
        self.places, self.place_of = np.unique(self.upstream, axis=0, return_inverse=True)
        self.counted = self.counts > 0
        self.estimated = self.counted.any(axis=0)
        self.estimated_years = np.array(self.years)[self.estimated].tolist()
        self.uncertain = (self.harvest_variance > 0) & self.estimated

    def parameters(self, declare: Declarations) -> None:
        escapement, share = first_guess(self.counts, self.share, self.upstream @ self.harvests)
        n_groups = self.group.max() + 1
        # To integrate over all but the SDs is what restricted maximum likelihood does.
        random = bool(self.restricted and n_groups)
        start = np.log(escapement[self.estimated])
        declare.vector("ln_escapement", self.estimated_years, start=start, random=random)
        unknown = np.flatnonzero(self.share == 0)
        declare.vector("ln_share", (unknown + 1).tolist(), start=np.log(share[unknown]), random=random)
        reported = self.harvests[self.uncertain]
        declare.vector("ln_harvest", len(reported), start=np.log(reported), random=random)
        bounds = {} if self.restricted else {"lower": np.log(SMALLEST_SD), "upper": -np.log(SMALLEST_SD)}
        declare.vector("ln_sd", n_groups, start=np.log(PRIOR_MEDIAN), **bounds)

    def objective(self, p: Values, run: Run) -> Any:
        run.sdreport("ln_run", self.ln_run(p), self.estimated_years)
        if run.plain:
            run.report("expected", np.where(self.estimated, np.exp(self.ln_expected(p)), np.nan))
            run.report("variance", self.count_variance + self.group_variance(p.ln_sd)[:, None])
        f = normal(self.errors(p), self.variances(p.ln_sd))
        return f + prior(p.ln_sd) if self.restricted else f

    def fish(self, p: Values) -> tuple[Any, Any]:
        """The escapements, with 1 for a year that is not estimated, and the harvests."""
        escapement = _filled(np.ones(len(self.years)), self.estimated, anp.exp(p.ln_escapement))
        return escapement, _filled(self.harvests, self.uncertain, anp.exp(p.ln_harvest))

    def ln_run(self, p: Values) -> Any:
        escapement, harvests = self.fish(p)
        return anp.log(escapement + anp.sum(harvests, axis=0))[self.estimated]

    def ln_expected(self, p: Values) -> Any:
        """By project and year: what it would count without error."""
        escapement, harvests = self.fish(p)
        ln_share = _filled(np.log(np.where(self.share > 0, self.share, 1.0)), self.share == 0, p.ln_share)
        return ln_share[:, None] + anp.log(escapement + anp.dot(self.places, harvests))[self.place_of]

    def errors(self, p: Values) -> Any:
        """ln(observed / expected): of the counts, and then of the harvests that have a CV."""
        of_counts = np.log(self.counts[self.counted]) - self.ln_expected(p)[self.counted]
        return anp.concatenate([of_counts, np.log(self.harvests[self.uncertain]) - p.ln_harvest])

    def variances(self, ln_sd: Any) -> Any:
        """Those of `errors`."""
        project, _ = np.nonzero(self.counted)
        of_counts = self.count_variance[self.counted] + self.group_variance(ln_sd)[project]
        return anp.concatenate([of_counts, self.harvest_variance[self.uncertain]])

    def group_variance(self, ln_sd: Any) -> Any:
        """By project. NO_GROUP picks the 0 at the end."""
        return anp.concatenate([anp.exp(2 * ln_sd), np.zeros(1)])[self.group]


def normal(errors: Any, variance: Any) -> Any:
    """The negative log density."""
    return 0.5 * anp.sum(anp.log(2 * np.pi * variance) + errors**2 / variance)


def prior(ln_sd: Any) -> Any:
    return normal(ln_sd - np.log(PRIOR_MEDIAN), PRIOR_LN_SD**2)


def first_guess(counts: Floats, share: Floats, harvest_upstream: Floats) -> tuple[Floats, Floats]:
    """Rough escapements and shares, spreading out from the known shares. NaN where they do not reach."""
    counted, escapement = counts > 0, np.full(counts.shape[1], np.nan)
    share = np.where(share > 0, share, np.nan)
    while (reached := np.isnan(escapement) & counted[share > 0].any(axis=0)).any():
        fish = np.where(counted, counts / share[:, None], np.nan)
        implied = np.maximum(fish - harvest_upstream, _LEAST_ESCAPING * fish)
        escapement[reached] = np.nanmedian(implied[:, reached], axis=0)
        scaled = np.isnan(share) & counted[:, escapement > 0].any(axis=1)
        ratios = np.where(counted, counts / (escapement + harvest_upstream), np.nan)
        share[scaled] = [np.nanmedian(row) for row in ratios[scaled]]
    return escapement, share


def _filled(known: Floats, chosen: Any, values: Any) -> Any:
    """`known`, with `values` in the chosen places."""
    index = np.arange(known.size).reshape(known.shape)
    index[chosen] = known.size + np.arange(len(values))
    return anp.concatenate([known.ravel(), values])[index]
