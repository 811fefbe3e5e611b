"""How often `admbpy reconstruct`'s 95% intervals hold the truth. docs/any-river.md has the results.

python -m scripts.reconstruction_coverage [--replicates 150] [--seed 1] [RIVER ...]
"""

import argparse
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from tabulate import tabulate

from admbpy.arrays import Floats
from admbpy.reconstruction import reconstruct
from admbpy.reconstruction.result import METHODS


@dataclass(frozen=True)
class Design:
    years: int
    weirs: int
    aerials: int
    sonar_years: int  # the last ones
    operating: float = 1.0  # the chance that a weir or a survey has a count in a year
    weir_sd: float = 0.3
    aerial_sd: float = 0.55
    harvest_cv: float = 0.0


DESIGNS = {
    "large": Design(years=45, weirs=6, aerials=14, sonar_years=9, operating=0.5),
    "middling": Design(years=25, weirs=2, aerials=3, sonar_years=6, operating=0.8, harvest_cv=0.1),
    "small": Design(years=15, weirs=1, aerials=1, sonar_years=4),
    "precise": Design(years=15, weirs=1, aerials=1, sonar_years=4, weir_sd=0.1, aerial_sd=0.25),
}
_SONAR_CV = 0.1


def simulate(design: Design, rng: np.random.Generator) -> tuple[pd.DataFrame, dict[str, Floats]]:
    """A table, and the true runs and escapements."""

    def observed(fish: Floats, sd: float) -> Floats:
        return fish * rng.lognormal(0, sd, design.years)

    run = observed(np.full(design.years, 150_000.0), 0.4)
    below = run * rng.uniform(0.1, 0.45, design.years)
    above = (run - below) * rng.uniform(0.02, 0.12, design.years)
    escapement = run - below - above
    table = pd.DataFrame(index=pd.RangeIndex(2025 - design.years, 2025, name="year"))
    for name, harvest in (("harvest below", below), ("harvest above", above)):
        table[name] = observed(harvest, np.sqrt(np.log1p(design.harvest_cv**2)))
        table[f"{name} cv"] = design.harvest_cv
    sonar = observed(run - below, np.sqrt(np.log1p(_SONAR_CV**2)))
    table["sonar"] = np.where(table.index >= 2025 - design.sonar_years, sonar, np.nan)
    table["sonar cv"] = _SONAR_CV
    for kind, count, share, sd in (
        ("weir", design.weirs, 0.05, design.weir_sd),
        ("aerial", design.aerials, 0.008, design.aerial_sd),
    ):
        for number in range(1, count + 1):
            counts = observed(share * rng.uniform(0.3, 1.7) * escapement, sd)
            table[f"{kind} {number}"] = np.where(rng.random(design.years) < design.operating, counts, np.nan)
    return table, {"run": run, "escapement": escapement}


def coverage(name: str, replicates: int, seed: int) -> list[Sequence[object]]:
    """For each method: the share of fits that fail, and of the others' intervals that hold."""
    rng = np.random.default_rng(seed)
    rows: list[Sequence[object]] = []
    rivers = [simulate(DESIGNS[name], rng) for _ in range(replicates)]
    for method in METHODS:
        scores = []
        for table, truth in rivers:
            result = reconstruct(table, method=method)
            if result.failure:
                continue
            found = result.estimates
            known = found["run"].notna().to_numpy()
            held = [
                (found[f"{q}_lower"] <= true) & (true <= found[f"{q}_upper"]) for q, true in truth.items()
            ]
            error = np.log(found["escapement"] / truth["escapement"]).mean()
            scores.append(
                [*(one[known].mean() for one in held), error, bool(result.warnings and known.all())]
            )
        table_of_scores = np.array(scores or [[np.nan] * 4])
        run, escapement, bias, warned = table_of_scores.mean(axis=0)
        se = table_of_scores[:, 1].std() / np.sqrt(len(table_of_scores))  # the years of one fit go together
        rows.append((name, method, 1 - len(scores) / replicates, run, escapement, se, bias, warned))
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rivers", nargs="*", metavar="RIVER", help=", ".join(DESIGNS))
    parser.add_argument("--replicates", type=int, default=150)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    rows = itertools.chain(
        *(coverage(name, options.replicates, options.seed) for name in options.rivers or DESIGNS)
    )
    headings = ("River", "Method", "Failed", "Run held", "Escapement held", "SE", "Bias", "Warned")
    print(tabulate(rows, headings, floatfmt=".1%"))


if __name__ == "__main__":
    main()
