"""What `--report` says of the Kuskokwim River, beyond what it says of any model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from admbpy import Fit
from admbpy.salmon.reconstruction import AERIAL, WEIR, Abundance, Counts, Project

TITLE = "Kuskokwim River Chinook salmon"

GOAL = (65_000, 120_000)
GOAL_SOURCE = (
    "the drainagewide sustainable escapement goal, from Hamazaki et al. (2012), "
    "as given in ADF&G's report on the 2022 run reconstruction"
)
RETROSPECTIVE_YEARS = 5
FORECAST = True  # next year's run from this year's

INTERVALS = (
    "A run's 95% interval is lognormal, from the SD of log_trun. "
    "An escapement's is the same less the harvest, which is taken as known."
)
LAST_YEAR = "nyear"  # the number in the data that is lowered to leave out the last years


def abundance(
    data: Mapping[str, Any], estimate: Mapping[str, Any], sd: Mapping[str, Any]
) -> tuple[Abundance, Abundance]:
    """Run and escapement."""
    run = np.exp(estimate["log_trun"])
    return Abundance(run, sd["log_trun"]), Abundance(run, sd["log_trun"], less=data["tcatch"])


def counts(data: Mapping[str, Any]) -> Counts:
    return Counts(data["tcatch"], data["esc_w"].T, data["esc_a"].T)


def projects(fit: Fit) -> list[Project]:
    model: Any = fit.problem.model
    report = fit.report
    run, escapement = report["Total Run"], report["TotalEscapement"]
    found = [Project("total run", model.in_river, run, "In.river", sets_scale=True)]
    for gear, rates, catchability in zip(
        ("unrestricted", "monofilament"), model.cpue, report["q"], strict=True
    ):
        found.append(Project("catch rate", rates, catchability * run, "cpue", part=gear))
    for kind, table, scales in ((WEIR, model.weirs, report["wesc"]), (AERIAL, model.aerials, report["aesc"])):
        found += [Project(kind, table[:, j], escapement / scale, place=j) for j, scale in enumerate(scales)]
    return found


def without(data: Mapping[str, Any], project: Project) -> dict[str, Any]:
    """The data less one project, for a .dat that has no table to drop it from."""
    if project.name == "cpue":
        return {**data, **{name: np.zeros_like(data[name]) for name in ("ceff", "ccat", "creg")}}
    assert project.place is not None
    table, size = ("esc_w", "nweir") if project.kind == WEIR else ("esc_a", "nair")
    counted = data[table][:, project.place]
    smallest_run = np.maximum(np.exp(data["minrun"]) - counted, data["tcatch"])
    return {
        **data,
        size: data[size] - 1,
        table: np.delete(data[table], project.place, axis=1),
        "minesc": np.maximum(data["minesc"] - counted, 0),
        "minrun": np.log(np.maximum(smallest_run, 1)),
    }
