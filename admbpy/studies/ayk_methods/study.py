"""Hilborn et al. (2007): other ways to an escapement goal.

The report prints none of its brood tables. Its arithmetic is compared with; its methods are then run on the
Anvik brood table of Clark and Sandone (2001), and on simulated data whose truth is known.
"""

import numpy as np
import pandas as pd

from admbpy import salmon
from admbpy.studies import Study, percent, within
from admbpy.studies.anvik_chum.runs import AGES, FAVOURED_MODEL, reconstruct
from admbpy.studies.ayk_methods import figures, life_history, trends

TITLE = "Alternative methods for escapement goals (Hilborn et al. 2007)"

CONVENTIONS = salmon.Conventions(s_msy="hilborn", bias_corrected=False)
_THOUSAND = 1000  # Table 1's b is for thousands of fish


def run(study: Study) -> None:
    study.note(
        f"Ricker: {CONVENTIONS}. Beverton-Holt and life-history models: exact S_msy; alpha not "
        "bias-corrected."
    )
    study.note(
        "The report prints no brood tables, so its matches are of arithmetic from its printed "
        "statistics. The "
        "life-history model is a reconstruction from the report's description."
    )
    anvik = reconstruct(study)[FAVOURED_MODEL]
    broods = anvik.broods()
    _grades(study, broods)
    trends.run(study, broods)
    fits = _curves(study, broods)
    life_history.run(study, anvik, fits, CONVENTIONS)
    _habitat(study)


def _grades(study: Study, broods: salmon.BroodTable) -> None:
    periods = study.read("input_anvik_grades.csv")
    rows = periods.iloc[np.searchsorted(periods.last_year, broods.years)]
    grades = rows[["escapement", "harvest", "age"]].set_axis(pd.Index(broods.years, name="year"))
    runs = [salmon.run_grade(*parts) for parts in grades.itertuples(index=False)]
    by_brood = salmon.brood_grades(broods.years, list(grades.escapement), runs, AGES)
    grades["run"], grades["brood"] = [str(grade) for grade in runs], [str(grade or "") for grade in by_brood]
    study.table("section3_anvik_grades_model_labelled", grades)
    reason = "The report defines the grades and rates no stock. Ours, for the Anvik, are model-labelled."
    study.not_reproducible("Section 3", "Grade of the Anvik runs", reason, ours=str(min(runs)))


def _curves(study: Study, broods: salmon.BroodTable) -> dict[str, salmon.CurveFit]:
    source = "Section 6"
    printed = study.read("published_section6_table1.csv", index=["model", "stock"])
    data = broods.spawners, broods.recruits, broods.years
    fits = {"beverton_holt": salmon.fit_beverton_holt(*data), "ricker": salmon.fit_ricker(*data)}
    recomputed, refitted = [], []
    for model, fit in fits.items():
        rows, name = printed.loc[model], fit.curve.name
        alpha, beta = np.exp(fit.curve.ln_alpha), fit.curve.beta
        curves: salmon.Curve
        if model == "ricker":
            curves, b = salmon.Ricker(np.log(rows.a), rows.b / _THOUSAND), beta * _THOUSAND
        else:
            curves, b = (
                salmon.BevertonHolt.from_capacity(rows.a, rows.b * _THOUSAND),
                alpha / beta / _THOUSAND,
            )
        points = salmon.reference_points(curves, CONVENTIONS)
        # a and b are printed to three figures.
        study.compare(source, f"{name} S_msy from a, b", rows.s_msy, points.s_msy, percent(1))
        study.compare(source, f"{name} U_msy from a, b", rows.u_msy, points.u_msy, within(0.006))
        study.compare(source, f"{name} yield from a, b", rows["yield"], points.msy, percent(1))
        columns = {"model": model} | points.as_dict() | {"conventions": str(points.conventions)}
        recomputed.append(rows[["a", "b"]].assign(**columns))

        anvik, others = rows.loc[["anvik"], ["a", "b"]], rows.drop("anvik")[["a", "b"]]
        study.not_reproducible(source, f"{name} fit", trends.ANVIK_DIFFERS, anvik, [[alpha, b]])
        study.not_reproducible(source, f"{name} fit", trends.NO_BROOD_TABLES, others)
        own = salmon.reference_points(fit.curve, CONVENTIONS)
        statistics = {"model": model, "a": alpha, "b": b, "sigma": fit.curve.sigma, "aic": fit.aic}
        refitted.append(statistics | own.as_dict() | {"conventions": str(own.conventions)})
    study.table("section6_reference_points_from_printed_parameters", pd.concat(recomputed))
    study.table("section6_anvik_curve_fits", pd.DataFrame(refitted))

    yields = printed["yield"].unstack("model")
    gains = 100 * (1 / yields[list(fits)].div(yields.cr_fixed_escapement, axis=0) - 1).to_numpy()
    reason = (
        "The text has the life-history model's yield 30 to 40% above the curves'; Table 1's yields "
        "differ from that."
    )
    study.misprint(source, "Gain in yield, %", "30 to 40", f"{gains.min():.0f} to {gains.max():.0f}", reason)
    return fits


def _habitat(study: Study) -> None:
    source = "Section 7"
    types = study.read("input_habitat_density_area.csv", index="habitat")
    constants = study.read("input_habitat_constants.csv", index="quantity").value
    floodplains = study.read("input_floodplain_area.csv", index="river").floodplain_km2
    reach = types.density_per_m2, types.area_m2, constants.study_reach_km2
    by_area = salmon.habitat_estimate(*reach, expansion=constants.outmigration_multiplier, split="area")
    by_abundance = salmon.habitat_estimate(*reach, expansion=constants.outmigration_multiplier)
    shares = types.area_m2 / types.area_m2.sum()
    rivers = pd.DataFrame(by_area.for_floodplains(floodplains), floodplains.index, "juveniles_" + types.index)
    splits = {"per_km2_split_by_area": by_area.per_km2, "per_km2_split_by_abundance": by_abundance.per_km2}
    study.table("section7_habitat_types", types.assign(area_proportion=shares, **splits))
    study.table("section7_juveniles_by_river", rivers)
    figures.habitat(study, rivers)

    totals = study.read("published_habitat_totals.csv", index="quantity").value
    study.compare(source, "Juveniles", totals, [by_area.juveniles, by_area.per_km2.sum()], within(1))
    printed = study.read("published_habitat_tables2_3.csv", index="habitat")
    share, wrong = printed.area_proportion, "pfsb"
    study.compare(source, "Table 2, share of area", share.drop(wrong), shares.drop(wrong), within(0.005))
    reason = "The parafluvial share of the printed areas rounds to 0.16; the printed shares add up to 1.01."
    study.misprint(source, f"Table 2, share of area ({wrong})", share[wrong], shares[wrong], reason)
    reason = (
        "The report splits the juveniles among habitat types by area, and so ignores their "
        "different densities. "
        "section7_habitat_types.csv also has the split by abundance."
    )
    study.compare(
        source, "Table 3, per km2", printed.juveniles_per_km2, by_area.per_km2, within(1), reason=reason
    )
    table = study.read("published_habitat_table4.csv", index="river")[rivers.columns]
    study.compare(source, "Table 4, juveniles", table, rivers.loc[table.index], within(4))
