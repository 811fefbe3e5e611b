"""What `--report` says of the Kuskokwim River, beyond what it says of any model."""

from typing import Any

import numpy as np

from admbpy import Fit
from admbpy.stocks import AERIAL, WEIR, Abundance, Arrays, Counts, Data, Project, River

GOAL = (65_000, 120_000)
GOAL_SOURCE = (
    "the drainagewide sustainable escapement goal, from Hamazaki et al. (2012), "
    "as given in ADF&G's report on the 2022 run reconstruction"
)
TRIBUTARY_GOALS = {"w.kwe": (4_100, 7_500), "w.geo": (1_800, 3_300), "w.kog": (4_800, 8_800)}
TRIBUTARY_GOAL_SOURCE = "those that Hamazaki et al. (2012) recommended for the weirs"
RETROSPECTIVE_YEARS = 5

# What the report calls each project, by its column.
NAMES = {
    "In.river": "Total run estimate",
    "cpue": "Commercial catch rate",
    "w.kwe": "Kwethluk weir",
    "w.tul": "Tuluksak weir",
    "w.sal": "Salmon (Aniak) weir",
    "w.geo": "George weir",
    "w.kog": "Kogrukluk weir",
    "w.tat": "Tatlawiksuk weir",
    "w.tak": "Takotna weir",
    "w.pit": "Salmon (Pitka) weir",
    "a.kwe": "Kwethluk aerial",
    "a.kis": "Kisaralik aerial",
    "a.tul": "Tuluksak aerial",
    "a.sla": "Salmon (Aniak) aerial",
    "a.kip": "Kipchuk aerial",
    "a.ank": "Aniak aerial",
    "a.hlk": "Holokuk aerial",
    "a.osk": "Oskawalik aerial",
    "a.hlt": "Holitna aerial",
    "a.che": "Cheeneetnuk aerial",
    "a.gag": "Gagaryah aerial",
    "a.pit": "Pitka aerial",
    "a.ber": "Bear aerial",
    "a.slp": "Salmon (Pitka) aerial",
}


class Kuskokwim(River):
    title = "Kuskokwim River Chinook salmon"
    goal, goal_source = GOAL, GOAL_SOURCE
    tributary_goals, tributary_goal_source = TRIBUTARY_GOALS, TRIBUTARY_GOAL_SOURCE
    names = NAMES
    retrospective_years = RETROSPECTIVE_YEARS
    forecast = True
    intervals = (
        "A run's 95% interval is lognormal, from the SD of log_trun. "
        "An escapement's is the same less the harvest, which is taken as known."
    )
    length = "nyear"

    def abundance(self, data: Data, estimate: Arrays, sd: Arrays) -> tuple[Abundance, Abundance]:
        run = np.exp(estimate["log_trun"])
        return Abundance(run, sd["log_trun"]), Abundance(run, sd["log_trun"], less=data["tcatch"])

    def counts(self, data: Data) -> Counts:
        return Counts(data["tcatch"], data["esc_w"].T, data["esc_a"].T)

    def projects(self, model: Any, fit: Fit) -> list[Project]:
        report = fit.report
        run, escapement = report["Total Run"], report["TotalEscapement"]
        found = [Project("total run", model.in_river, run, "In.river", sets_scale=True)]
        gears = zip(("unrestricted", "monofilament"), model.cpue, report["q"], strict=True)
        found += [Project("catch rate", rates, q * run, "cpue", part=gear) for gear, rates, q in gears]
        for kind, table, scales in (
            (WEIR, model.weirs, report["wesc"]),
            (AERIAL, model.aerials, report["aesc"]),
        ):
            found += [
                Project(kind, table[:, j], escapement / scale, place=j) for j, scale in enumerate(scales)
            ]
        return found

    def without(self, data: Data, project: Project) -> Data:
        if project.place is None:  # the catch rates
            return {**data, **{name: np.zeros_like(data[name]) for name in ("ceff", "ccat", "creg")}}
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
