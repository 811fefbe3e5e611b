"""Compare `admbpy reconstruct` with two of ADF&G's own models, on their data. docs/any-river.md has the results.

    python -m scripts.compare_reconstructions Kuskokwim_Chinook Chilkat_Sockeye

The arguments are clones of github.com/commfish/Kuskokwim_Chinook and github.com/commfish/Chilkat_Sockeye.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from tabulate import tabulate

from admbpy.reconstruction import Reconstruction, describe, reconstruct

Row = tuple[str, str, float, float, float]

_HARVEST_CV = 0.05  # as the department assumes
_EEK_PER_KWETHLUK = 0.534  # the department adds the Eek River after its fit, by this ratio


def kuskokwim(clone: Path) -> list[Row]:
    """The 2024 model, with the Bethel sonar, two mark-recapture series and harvests with error."""
    table = pd.read_csv(clone / "2024/Data/Kusko_Chinook_RR_Input_2024.csv")
    lower = table["H.Sub.l"].fillna((table["H.Sub"] * (table["H.Sub.l"] / table["H.Sub"]).mean()).round())
    table["harvest below"] = table[["H.Com", "H.Sports", "H.Test"]].sum(axis=1) + lower
    table["harvest above"] = table["H.Sub"] - lower
    indices = describe(table).query("share == 'estimated'")
    rows = [
        {"column": "harvest below", "kind": "harvest", "place": "below", "cv": _HARVEST_CV},
        {"column": "harvest above", "kind": "harvest", "place": "above", "cv": _HARVEST_CV},
        {"column": "tmr", "kind": "mark-recapture", "place": "run"},
        {"column": "sonar", "kind": "sonar", "place": "passage"},
        {
            "column": "mr",
            "kind": "mark-recapture",
            "place": "escapement",
            "share": "estimated",
            "group": "none",
        },
    ]
    projects = pd.concat([pd.DataFrame(rows), indices])

    output = pd.read_csv(clone / "2024/Outputs/Chinook_RR_output_3.csv", index_col=0)
    ln_run, with_eek = (output.filter(regex=rf"^{name}(\.|$)", axis=0) for name in ("log_trun", "t_esc"))
    found = []
    for method in ("ml", "reml"):
        result = reconstruct(table, projects, method=method)
        ours = result.estimates
        eek = 1 + _EEK_PER_KWETHLUK * result.shares.loc["w.kwe", "share"]
        found += [
            _row("Kuskokwim run", result, ours["run"], np.exp(ln_run["Estimate"])),
            _row("Kuskokwim CV of run", result, ours["run_cv"], ln_run["Std.Error"]),
            _row(
                "Kuskokwim escapement, with the Eek", result, eek * ours["escapement"], with_eek["Estimate"]
            ),
        ]
        print(f"Kuskokwim, {method}: objective {result.fit.objective:.4f}", *result.warnings, sep="\n  ")
    return found


def chilkat(clone: Path) -> list[Row]:
    """The 2023 state-space model, in which a sonar sets the scale of a weir and of a mark-recapture series."""
    table = pd.read_csv(clone / "2023_analysis/data/chilkat_sockeye.csv")
    posterior = pd.read_csv(clone / "2023_analysis/output/rjags/statsquants.csv", index_col="variable")
    escapement = posterior.loc[[f"S[{n + 1}]" for n in range(len(table))]]
    found = []
    for label, group in (("its own CVs alone", "none"), ("an estimated error too", "indices")):
        index = {"place": "escapement", "share": "estimated", "group": group}
        rows = [
            {"column": "hbelow", "kind": "harvest", "place": "below"},
            {"column": "DS", "kind": "sonar", "place": "escapement"},
            {"column": "weir", "kind": "weir", **index},
            {"column": "mr", "kind": "mark-recapture", **index},
        ]
        result = reconstruct(table, pd.DataFrame(rows))
        ours, their_cv = result.estimates, escapement["SD"] / escapement["Mean"]
        found += [
            _row(f"Chilkat escapement, {label}", result, ours["escapement"], escapement["50%"]),
            _row(f"Chilkat CV of escapement, {label}", result, ours["escapement_cv"], their_cv),
        ]
        print(f"Chilkat, {label}:", result.shares.round(3).to_string(), *result.warnings, sep="\n")
    print("The department's shares:", posterior.loc[["q.weir", "q.mr"], ["50%", "2.5%", "97.5%"]], sep="\n")
    return found


def _row(quantity: str, result: Reconstruction, ours: pd.Series, theirs: pd.Series) -> Row:
    gaps = ours.to_numpy() / theirs.to_numpy() - 1
    return quantity, result.method, gaps.mean(), np.abs(gaps).mean(), np.abs(gaps).max()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kuskokwim", type=Path)
    parser.add_argument("chilkat", type=Path)
    clones = parser.parse_args()
    rows = [*kuskokwim(clones.kuskokwim), *chilkat(clones.chilkat)]
    print(tabulate(rows, ("Quantity", "Method", "Mean difference", "Mean size", "Largest"), floatfmt=".4%"))


if __name__ == "__main__":
    main()
