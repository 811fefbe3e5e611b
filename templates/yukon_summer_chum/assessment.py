"""What `--report` says of the Yukon River, beyond what it says of any model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from admbpy import Fit, Values
from admbpy.stocks import AERIAL, WEIR, Abundance, Arrays, Counts, Data, Floats, Project, River

GOAL = (500_000, 1_200_000)
GOAL_SOURCE = (
    "the biological escapement goal recommended by Hamazaki and Conitz (2015), ADF&G Fishery Manuscript 15-07"
)
RETROSPECTIVE_YEARS = 5

# What the report calls each project, by its column.
NAMES = {
    "pilot": "Pilot Station sonar",
    "anvik": "Anvik escapement",
    "andreafsky_east_weir": "East Fork Andreafsky weir",
    "andreafsky_east_aerial": "East Fork Andreafsky aerial",
    "andreafsky_west_aerial": "West Fork Andreafsky aerial",
    "weir_kaltag": "Kaltag tower",
    "weir_nulato": "Nulato tower",
    "weir_henshaw": "Henshaw weir",
    "weir_gisasa": "Gisasa weir",
    "weir_hogatza": "Hogatza weir",
    "weir_chena": "Chena tower",
    "weir_salcha": "Salcha tower",
    "aerial_rodo": "Rodo aerial",
    "aerial_nulato_south": "South Fork Nulato aerial",
    "aerial_nulato_north": "North Fork Nulato aerial",
    "aerial_gisasa": "Gisasa aerial",
    "aerial_hogatza": "Hogatza aerial",
    "aerial_tozitna": "Tozitna aerial",
}

# By column of the table: the series' name in the data, and its kind.
_LOWER_RIVER = {
    "pilot": ("obs_plt", "sonar"),
    "anvik": ("obs_anvk", "escapement"),
    "andreafsky_east_weir": ("obs_w_andr", WEIR),
    "andreafsky_east_aerial": ("obs_a_andr_e", AERIAL),
    "andreafsky_west_aerial": ("obs_a_andr_w", AERIAL),
}
_UPRIVER = {WEIR: ("obs_wS", "nweir"), AERIAL: ("obs_aS", "naerial")}


class Yukon(River):
    title = "Yukon River summer chum salmon"
    goal, goal_source = GOAL, GOAL_SOURCE
    names = NAMES
    retrospective_years = RETROSPECTIVE_YEARS
    intervals = (
        "The 95% intervals are lognormal, from the delta-method CVs of N and S. Harvests are taken as known, "
        "and, as published, the sonar has twice the weight that its SD implies. Both make the intervals narrower."
    )
    length = "lyear"

    def abundance(self, data: Data, estimate: Arrays, sd: Arrays) -> tuple[Abundance, Abundance]:
        run, escapement = (Abundance(estimate[name], sd[name] / estimate[name]) for name in ("N", "S"))
        return run, escapement

    def counts(self, data: Data) -> Counts:
        return Counts(np.sum(data["obs_H"], axis=0), data["obs_wS"], data["obs_aS"], first_year=data["fyear"])

    def projects(self, model: Any, fit: Fit) -> list[Project]:
        data = fit.data
        ln_expected = model.ln_expected_counts(Values(fit.parameters), fit["S"]["estimate"].to_numpy())
        found = [
            Project(kind, data[key], np.exp(ln_expected[key]), name, sets_scale=name == "pilot")
            for name, (key, kind) in _LOWER_RIVER.items()
        ]
        for kind, (key, _) in _UPRIVER.items():
            found += [
                Project(kind, row, np.exp(ln_expected[key][j]), place=j) for j, row in enumerate(data[key])
            ]
        return found

    def age_composition(self, fit: Fit) -> tuple[Sequence[int], Floats, Floats]:
        data, by_age = fit.data, fit.report["N_ta"]
        observed = np.where(data["efN"] > 0, data["obs_age_p"], np.nan)
        return range(data["fage"], data["lage"] + 1), observed, by_age / by_age.sum(axis=0)

    def without(self, data: Data, project: Project) -> Data:
        if project.place is None:
            key = _LOWER_RIVER[project.name][0]
            return {**data, key: np.zeros_like(data[key])}
        key, size = _UPRIVER[project.kind]
        return {**data, size: data[size] - 1, key: np.delete(data[key], project.place, axis=0)}
