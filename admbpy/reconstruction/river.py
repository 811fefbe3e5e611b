"""A described river, in the terms that the report takes."""

from collections.abc import Sequence

import numpy as np

from admbpy.arrays import Floats
from admbpy.inference.result import Fit
from admbpy.reconstruction.averaging import averaged_sds
from admbpy.reconstruction.model import RiverModel
from admbpy.reconstruction.roles import Role
from admbpy.salmon.reconstruction import Abundance, Counts, Project
from admbpy.stocks.protocol import Arrays, Data, River


class DescribedRiver(River):
    """`fitted` has the roles of the projects, in the model's order."""

    tributary_goal_source = "those in the table of projects"
    intervals = "The 95% intervals are lognormal, and include the uncertainty of each project's share."

    def __init__(self, title: str, fitted: Sequence[Role]) -> None:
        self.title, self.fitted = title, tuple(fitted)
        self.names = {role.column: role.name for role in fitted}
        self.tributary_goals = {role.column: role.goal for role in fitted if role.goal}

    def abundance(self, data: Data, estimate: Arrays, sd: Arrays) -> tuple[Abundance, Abundance]:
        def by_year(values: Floats) -> Floats:
            spread = np.full(data["n_years"], np.nan)
            spread[data["counts"].any(axis=0)] = values
            return spread

        sd = averaged_sds(data, estimate, sd)
        run, escapement = (
            Abundance(by_year(np.exp(estimate[name])), by_year(sd[name]))
            for name in ("ln_run", "ln_escapement")
        )
        return run, escapement

    def counts(self, data: Data) -> Counts:
        none = data["counts"][:0]  # every project here has a name, so none is known by its counts
        return Counts(data["harvests"].sum(axis=0), none, none, data["first_year"])

    def projects(self, model: RiverModel, fit: Fit) -> list[Project]:
        alone = np.count_nonzero(model.share) == 1
        return [
            Project(role.kind, observed, expected, role.column, sets_scale=bool(alone and role.share))
            for role, observed, expected in zip(
                self.fitted, model.counts, fit.report["expected"], strict=True
            )
        ]
