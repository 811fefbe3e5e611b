"""Section 6: the life-history model, as reconstructed, and its harvest policies."""

import numpy as np
import pandas as pd

from admbpy import salmon
from admbpy.studies import Study, percent, within
from admbpy.studies.anvik_chum.runs import AGES, Reconstruction
from admbpy.studies.ayk_methods import figures

# Chum go to sea as fry. The survivals are assumed: they set the number of fry and the maturation rates, and
# change no reference point, yield or policy.
_CHUM = salmon.Stages([(0, age - 1) for age in AGES], ocean_survival=[0.03, 0.6, 0.7, 0.8, 0.85])
_VARIANTS = {"CR": 0.0, "VRc 0.1": 0.1, "VRc 0.2": 0.2, "VR": None}
_FLOORS, _RATES = np.arange(0, 800_001, 5_000), np.linspace(0, 1, 101)
_PASSES = 8  # through the series of survivals, for the long-term yield
_RECONSTRUCTION = (
    "The report prints no equations, rates or data for its life-history model. Ours is a "
    "reconstruction from its "
    "description, fitted to the Anvik brood table of Clark and Sandone."
)


def run(
    study: Study, anvik: Reconstruction, curves: dict[str, salmon.CurveFit], conventions: salmon.Conventions
) -> None:
    _recover_known_rates(study)
    broods = anvik.broods(fill=False)
    corrected = conventions.bias_corrected
    fits = {
        name: salmon.fit_life_history(broods.years, broods.spawners, broods.returns, _CHUM, survival_cv=cv)
        for name, cv in _VARIANTS.items()
    }
    study.require(
        "Reconstruction", "Failed Anvik fits", sum(not f.fit.verdict.ok for f in fits.values()), at_most=0
    )
    for caution in dict.fromkeys(caution for fit in fits.values() for caution in fit.cautions):
        study.note(f"Anvik life-history fits: {caution}")
    hindsight, long_term = (
        {
            name: salmon.search_policies(fit, _FLOORS, _RATES, bias_corrected=corrected, repeats=repeats)
            for name, fit in fits.items()
        }
        for repeats in (1, _PASSES)
    )
    plan = salmon.foresight_plan(fits["VR"], bias_corrected=corrected)
    _write_tables(study, fits, {"table's years": hindsight, "long term": long_term}, plan, conventions)
    figures.curves(study, curves, fits, conventions)
    figures.survival(study, fits)
    figures.policy_surfaces(study, "hindsight", f"{plan.years[0]} to {plan.years[-1]}", hindsight)
    figures.policy_surfaces(study, "long_term", "long term", long_term)
    figures.foresight(study, plan, anvik)

    fixed, constant = long_term["CR"].best(harvest_rate=1), long_term["CR"].best(minimum_escapement=0)
    printed = study.read("published_section6_table1.csv", index=["model", "stock"])
    for model, name, column, ours in (
        ("cr_fixed_escapement", "CR fixed escapement", "s_msy", [fixed.minimum_escapement, fixed.mean_yield]),
        (
            "cr_constant_harvest_rate",
            "CR harvest rate",
            "u_msy",
            [constant.harvest_rate, constant.mean_yield],
        ),
    ):
        rows = printed.loc[model][[column, "yield"]]
        study.not_reproducible("Section 6", name, _RECONSTRUCTION, rows.loc[["anvik"]], [ours])
        reason = "The report prints neither its life-history model nor these stocks' brood tables."
        study.not_reproducible("Section 6", name, reason, rows.drop("anvik"))
    study.not_reproducible("Section 6", "Figures 1 to 3: VR, VRc and policies", _RECONSTRUCTION)

    # With constant survival the simulated search must find the closed form, to within a step of its grid.
    points = salmon.reference_points(fits["CR"].cycle.curve(), conventions)
    study.check("Closed form", "CR search: S_msy", points.s_msy, fixed.minimum_escapement, within(_FLOORS[1]))
    study.check("Closed form", "CR search: U_msy", points.u_msy, constant.harvest_rate, within(_RATES[1]))
    study.check("Closed form", "CR search: MSY", points.msy, long_term["CR"].best().mean_yield, percent(0.1))
    gain = plan.catch.mean() / hindsight["VR"].best().mean_yield
    study.require("Reconstruction", "Foresight's yield over the best policy's", gain, at_least=1)


def _recover_known_rates(study: Study) -> None:
    """Fit each variant to 1,000 broods simulated from it. Tolerances are about four of VR's standard errors."""
    spawners = np.random.default_rng([study.seed, 1]).lognormal(np.log(300_000), 1.0, 1000)
    rows = []
    for name, true_cv, given_cv in (("CR", 0.0, 0.0), ("VRc", 0.2, 0.2), ("VR", 0.4, None)):
        truth = salmon.LifeCycle(_CHUM, 500, 9e7, (), (0.05, 0.5, 0.9), true_cv, [0.25] * len(AGES))
        returns, deviations = truth.simulate(spawners, seed=study.seed)
        fit = salmon.fit_life_history(
            np.arange(len(spawners)), spawners, returns, _CHUM, survival_cv=given_cv
        )
        checks = {"fry_per_spawner": percent(18), "fry_capacity": percent(10), "maturation": within(0.01)}
        for rate, tolerance in (checks | ({"survival_cv": within(0.04)} if given_cv is None else {})).items():
            known, found = getattr(truth, rate), getattr(fit.cycle, rate)
            study.check("Simulation", f"{name} recovers {rate.replace('_', ' ')}", known, found, tolerance)
            rows += [(name, rate, *pair) for pair in zip(np.ravel(known), np.ravel(found), strict=True)]
        if true_cv:
            agreement = np.corrcoef(deviations, fit.deviations)[0, 1]
            study.require(
                "Simulation", f"{name} yearly survival, correlation with truth", agreement, at_least=0.8
            )
    study.table(
        "section6_simulation_recovery", pd.DataFrame(rows, columns=["model", "rate", "truth", "estimate"])
    )


def _write_tables(
    study: Study,
    fits: dict[str, salmon.LifeHistoryFit],
    searches: dict[str, dict[str, salmon.PolicySearch]],
    plan: salmon.HarvestPlan,
    conventions: salmon.Conventions,
) -> None:
    stem = "section6_reconstruction"
    study.table(
        f"{stem}_rates", pd.concat({name: fit.fit.table for name, fit in fits.items()}, names=["model"])
    )
    years = pd.Index(fits["VR"].entry_years, name="ocean_entry_year")
    study.table(
        f"{stem}_log_survival", pd.DataFrame({name: fit.deviations for name, fit in fits.items()}, years)
    )

    rows = []
    for name, fit in fits.items():
        for corrected in (False, True):
            choice = salmon.Conventions(s_msy=conventions.s_msy, bias_corrected=corrected)
            points = salmon.reference_points(fit.cycle.curve(), choice)
            about = {"model": name, "survival_cv": fit.cycle.survival_cv, "aic": fit.fit.aic}
            rows.append(about | points.as_dict() | {"conventions": str(points.conventions)})
    study.table(f"{stem}_reference_points", pd.DataFrame(rows))

    kinds = {"fixed escapement": {"harvest_rate": 1}, "constant rate": {"minimum_escapement": 0}, "both": {}}
    best = [
        {"model": name, "period": period, "policy": kind}
        | vars(search.best(**line))
        | {"conventions": str(search.conventions)}
        for period, by_model in searches.items()
        for name, search in by_model.items()
        for kind, line in kinds.items()
    ]
    study.table(f"{stem}_best_policies", pd.DataFrame(best))
    yearly = {
        name: getattr(plan, name) for name in ("run", "escapement", "catch", "harvest_rate", "cut_short")
    }
    frame = pd.DataFrame({"year": plan.years} | yearly | {"conventions": str(plan.conventions)})
    study.table(f"{stem}_foresight_plan", frame)
