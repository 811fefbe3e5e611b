"""What `--report` says of the Yukon River, beyond what it says of any model."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from admbpy import Fit
from admbpy.salmon.reconstruction import AERIAL, WEIR, Abundance, Counts, Project

TITLE = "Yukon River summer chum salmon"

GOAL = (500_000, 1_200_000)
GOAL_SOURCE = (
    "the biological escapement goal recommended by Hamazaki and Conitz (2015), ADF&G Fishery Manuscript 15-07"
)
RETROSPECTIVE_YEARS = 5
FORECAST = False  # next year's run from this year's, which is not this fishery's method

INTERVALS = (
    "The 95% intervals are lognormal, from the delta-method CVs of N and S. Harvests are taken as known, "
    "and, as published, the sonar has twice the weight that its SD implies. Both make the intervals narrower."
)
LAST_YEAR = "lyear"  # the number in the data that is lowered to leave out the last years

# By column of the table: the series' name in the data, and its kind.
_LOWER_RIVER = {
    "pilot": ("obs_plt", "sonar"),
    "anvik": ("obs_anvk", "escapement"),
    "andreafsky_east_weir": ("obs_w_andr", WEIR),
    "andreafsky_east_aerial": ("obs_a_andr_e", AERIAL),
    "andreafsky_west_aerial": ("obs_a_andr_w", AERIAL),
}
_UPRIVER = {WEIR: ("obs_wS", "nweir"), AERIAL: ("obs_aS", "naerial")}


def abundance(
    data: Mapping[str, Any], estimate: Mapping[str, Any], sd: Mapping[str, Any]
) -> tuple[Abundance, Abundance]:
    """Run and escapement."""
    run, escapement = (Abundance(estimate[name], sd[name] / estimate[name]) for name in ("N", "S"))
    return run, escapement


def counts(data: Mapping[str, Any]) -> Counts:
    return Counts(np.sum(data["obs_H"], axis=0), data["obs_wS"], data["obs_aS"], first_year=data["fyear"])


def projects(fit: Fit) -> list[Project]:
    model: Any = fit.problem.model
    data, p = fit.data, fit.problem.layout.unpack(fit.values)
    ln_expected = model.ln_expected_counts(p, fit["S"]["estimate"].to_numpy())
    found = [
        Project(kind, data[key], np.exp(ln_expected[key]), name, sets_scale=name == "pilot")
        for name, (key, kind) in _LOWER_RIVER.items()
    ]
    for kind, (key, _) in _UPRIVER.items():
        found += [Project(kind, row, np.exp(ln_expected[key][j]), place=j) for j, row in enumerate(data[key])]
    return found


def age_composition(fit: Fit) -> tuple[Sequence[int], Any, Any]:
    """The ages, then their observed and expected shares of the run, by age and year."""
    data, by_age = fit.data, fit.report["N_ta"]
    observed = np.where(data["efN"] > 0, data["obs_age_p"], np.nan)
    return range(data["fage"], data["lage"] + 1), observed, by_age / by_age.sum(axis=0)


def without(data: Mapping[str, Any], project: Project) -> dict[str, Any]:
    """The data less one project, for a .dat that has no table to drop it from."""
    if project.place is None:
        key = _LOWER_RIVER[project.name][0]
        return {**data, key: np.zeros_like(data[key])}
    key, size = _UPRIVER[project.kind]
    return {**data, size: data[size] - 1, key: np.delete(data[key], project.place, axis=0)}
