"""Clark and Sandone (2001): a Ricker escapement goal from a mixed-stock catch."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from admbpy import salmon
from admbpy.studies import Study, percent, within
from admbpy.studies.anvik_chum import figures
from admbpy.studies.anvik_chum.runs import FAVOURED_MODEL, Reconstruction, reconstruct

TITLE = "Anvik River chum salmon (Clark and Sandone 2001)"

POINT = salmon.Conventions(s_msy="exact", bias_corrected=True)
BOOTSTRAP = salmon.Conventions(s_msy="hilborn", bias_corrected=True)

_FEMALE_SHARE = 0.566
_FEMALE_SHARE_REASON = (
    "The report does not print the share of females that turns female spawners into all spawners. "
    f"{_FEMALE_SHARE} was inferred from its results, so these values test the method and not that constant. It is "
    "Table 3's mean for 1972 to 1997; the printed mean of 0.565 moves MSY by up to 1,000 fish."
)
_ONE_FISH = within(1)


def run(study: Study) -> None:
    study.note(f"Table 12 and the goals: {POINT}. Table 13 (bootstrap): {BOOTSTRAP}.")
    models = reconstruct(study)
    _stock_share(study)
    _compare_summaries(study, _runs_and_broods(study, models))
    favoured = models[FAVOURED_MODEL]
    figures.escapements_and_runs(study, favoured)

    results, intervals, goals = [], [], {}
    for spawners in ("total", "female"):
        broods = {number: model.broods(females=spawners == "female") for number, model in models.items()}
        fits = {number: salmon.fit_ricker(b.spawners, b.recruits, b.years) for number, b in broods.items()}
        results += [
            {"spawners": spawners, "model": n} | _statistics(fit, spawners) for n, fit in fits.items()
        ]
        fit = fits[FAVOURED_MODEL]
        draws = salmon.bootstrap(fit, 5_000 if study.short else 50_000, seed=study.seed)
        intervals.append({"spawners": spawners} | _bootstrap_statistics(fit, draws, spawners))
        goals[spawners] = salmon.s_msy_range(_points(fit.curve, spawners, POINT))
        figures.fit_figures(study, spawners, fit, draws, POINT, _share(spawners))
        _autocorrelation(study, spawners, fit)
    _table_12(study, pd.DataFrame(results).set_index(["spawners", "model"]))
    _table_13(study, pd.DataFrame(intervals).set_index("spawners"))
    _table_14(study, favoured, goals)


def _stock_share(study: Study) -> None:
    sonar = study.read("input_pilot_station_sonar.csv", index="year")
    catch = study.read("input_pilot_station_harvest.csv", index="year")
    fish = study.read("input_table01_escapement_harvest.csv", index="year")
    between = catch[["y2_above_sonar", "y3", "y4_30pct"]].sum(axis=1)
    stock = sonar.anvik_count + fish.inriver_harvest.reindex(sonar.index, fill_value=0)
    ours = pd.DataFrame(
        {"harvest_between": between, "anvik_return": stock, "passage": sonar.pilot_station_count}
    )
    ours["pct_anvik"] = 100 * salmon.stock_share(stock, ours.passage, between)
    study.table("stock_share", ours)

    printed = study.read("published_pilot_station_proportion.csv", index="year")
    mean = study.read("published_table_summaries.csv", index="table").value["pilot_station"]
    study.compare("Text", "Catch above the sonar", printed.harvest_between, between, _ONE_FISH)
    study.compare("Text", "Anvik share, %", printed.pct_anvik, ours.pct_anvik, within(0.05))
    study.compare("Text", "Mean Anvik share, %", mean, ours.pct_anvik.mean(), within(0.05))
    reason = (
        "Equation 2 takes 0.87 of the District 2 catch, which is the share below the sonar. The report's "
    )
    study.misprint("Equation 2", "District 2 share", 0.87, None, reason + "table uses the catch above it.")
    reason = (
        "The 1998 escapement is 471,865 in the sonar table and 471,885 in Table 1. Each is used where "
        "printed."
    )
    study.misprint("Text", "1998 escapement", sonar.anvik_count[1998], fish.escapement[1998], reason)
    reason = "The 2000 escapement is 223,072 in the account of stock status and 205,460 in the sonar table."
    study.misprint("Text", "2000 escapement", 223_072, sonar.anvik_count[2000], reason)


def _runs_and_broods(study: Study, models: dict[int, Reconstruction]) -> dict[int, pd.DataFrame]:
    """Tables 2 and 5 to 11, by number."""
    tables = {2: ("total_run", pd.DataFrame({f"run_model_{n}": model.run for n, model in models.items()}))}
    tables |= {4 + n: (f"run_by_age_model_{n}", model.run_by_age) for n, model in models.items()}
    for females, suffix, prefix in ((False, "", ""), (True, "_female", "female_")):
        broods = {
            n: model.broods(females=females).to_frame().set_index("brood_year").dropna()
            for n, model in models.items()
        }
        favoured = broods[FAVOURED_MODEL].drop(columns="ages_estimated")
        recruits = {f"recruits_model_{n}": table.recruits for n, table in broods.items()}
        tables[8 + females] = (
            f"recruits{suffix}",
            pd.DataFrame({f"{prefix}escapement": favoured.spawners} | recruits),
        )
        tables[10 + females] = (f"brood{suffix}", favoured.rename(columns={"spawners": f"{prefix}spawners"}))

    for number, (name, ours) in sorted(tables.items()):
        study.table(f"table{number:02}_{name}", ours)
        printed = study.read(f"published_table{number:02}_{name}.csv", index=ours.index.name)
        source, ours = f"Table {number}", ours.loc[printed.index]
        if "recruits_per_spawner" in printed:
            ratios = printed.pop("recruits_per_spawner")
            study.compare(source, "Recruits per spawner", ratios, ours.recruits_per_spawner, within(0.005))
        study.compare(source, "Fish", printed, ours[printed.columns], _ONE_FISH)
    return {number: ours for number, (_, ours) in tables.items()}


def _compare_summaries(study: Study, tables: dict[int, pd.DataFrame]) -> None:
    """The averages, minima and maxima under the tables, those of the input tables included."""
    inputs = {1: "escapement_harvest", 3: "escapement_age_sex", 4: "catch_age"}
    tables = tables | {n: study.read(f"input_table{n:02}_{name}.csv") for n, name in inputs.items()}
    printed = study.read("published_table_summaries.csv", index=["table", "statistic", "column"]).value
    printed = printed.drop("pilot_station", level="table")
    ours = np.array([tables[int(table)][column].agg(statistic) for table, statistic, column in printed.index])
    columns = printed.index.get_level_values("column")
    percentages, ratios = columns.str.startswith("pct"), columns == "recruits_per_spawner"
    for name, chosen, tolerance in (
        ("Counts", ~(percentages | ratios), _ONE_FISH),
        ("Percentages", percentages, within(0.05)),
        ("Recruits per spawner", ratios, within(0.005)),
    ):
        study.compare("Summary rows", name, printed[chosen], ours[chosen], tolerance)


def _share(spawners: str) -> float:
    return _FEMALE_SHARE if spawners == "female" else 1.0


def _judge(study: Study, spawners: str) -> Callable[..., None]:
    """How to compare a value that depends on `_share`."""
    return partial(study.consistent, reason=_FEMALE_SHARE_REASON) if spawners == "female" else study.compare


def _points(curve: salmon.Curve, spawners: str, conventions: salmon.Conventions) -> salmon.ReferencePoints:
    return salmon.reference_points(curve, conventions, spawner_share=_share(spawners))


def _statistics(fit: salmon.CurveFit, spawners: str) -> dict[str, object]:
    points = _points(fit.curve, spawners, POINT)
    return {
        "alpha": np.exp(fit.curve.log_productivity(bias_corrected=POINT.bias_corrected)),
        "beta": fit.curve.beta,
        "sigma": fit.curve.sigma,
        "adj_r_squared": fit.adjusted_r_squared,
        "p_value": fit.p_value,
        "n_brood_years": fit.n_years,
        **points.as_dict(),
        "conventions": str(POINT),
    }


def _table_12(study: Study, ours: pd.DataFrame) -> None:
    study.table("table12_ricker", ours)
    printed = study.read("published_table12_ricker.csv", index=["spawners", "model"])
    ours = ours.loc[printed.index].assign(pct_u_msy=100 * ours.u_msy)
    for column, name, tolerance in (
        ("alpha", "Alpha", within(1e-6)),
        ("adj_r_squared", "Adjusted R squared", within(0.0005)),
        ("p_value", "Significance", within(0.0005)),
        ("n_brood_years", "Brood years", within(0)),
    ):
        study.compare("Table 12", name, printed[column], ours[column], tolerance)
    three_figures = percent(0.5)
    study.compare("Table 12", "Beta, total", printed.beta["total"], ours.beta["total"], three_figures)
    reason = "Panel B prints beta with a minus sign, where equation 5 and panel A have it positive."
    for model, beta in printed.beta["female"].items():
        found = ours.beta["female", model]
        name = f"Beta, female, model {model}"
        study.misprint("Table 12", name, beta, found, reason, corrected=-beta, tolerance=three_figures)
    for spawners in ("total", "female"):
        for column, name, gap in (("s_msy", "S_msy", 2), ("msy", "MSY", 2), ("pct_u_msy", "U_msy %", 0.5)):
            pair = printed[column][spawners], ours[column][spawners]
            _judge(study, spawners)("Table 12", f"{name}, {spawners}", *pair, within(gap))

    for spawners, text in study.read("published_text_values.csv").groupby("spawners", sort=False):
        names = text.quantity.str.removesuffix("_approx")
        found = [ours[name][spawners, FAVOURED_MODEL] for name in names]
        quantity = f'Values given as "about", {spawners}'
        _judge(study, spawners)("Text", quantity, text.value, found, percent(5), cells=names)


def _autocorrelation(study: Study, spawners: str, fit: salmon.CurveFit) -> None:
    lags = 10
    frame = pd.DataFrame(
        {"acf": salmon.acf(fit.residuals, lags), "pacf": salmon.pacf(fit.residuals, lags)},
        index=pd.RangeIndex(1, lags + 1, name="lag"),
    )
    study.table(f"residual_autocorrelation_{spawners}", frame)
    if spawners == "total":
        significant = (frame.abs() > 1.96 / np.sqrt(fit.n_years)).sum().sum()
        study.compare("Figure 5", "Significant ACF and PACF lags", 0, significant)


def _bootstrap_statistics(fit: salmon.CurveFit, draws: salmon.Curve, spawners: str) -> dict[str, object]:
    points = _points(draws, spawners, BOOTSTRAP)
    limits = points.summary(0.9).set_index("quantity").loc["s_msy"]
    bounded = points.s_msy[np.isfinite(points.s_msy)]
    estimate = _points(fit.curve, spawners, POINT).s_msy
    return {
        "lower_90": limits["lower"],
        "upper_90": limits["upper"],
        "median": limits["median"],
        "mean": bounded.mean(),
        "sd": bounded.std(ddof=1),
        "pct_cv": 100 * bounded.std(ddof=1) / bounded.mean(),
        "bias": bounded.mean() - estimate,
        "pct_bias": 100 * (bounded.mean() / estimate - 1),
        "draws": draws.n_draws,
        "unbounded_draws": draws.n_draws - len(bounded),
        "conventions": str(BOOTSTRAP),
    }


def _table_13(study: Study, ours: pd.DataFrame) -> None:
    study.table("table13_bootstrap", ours)
    printed = study.read("published_table13_bootstrap.csv", index="spawners")
    # The tolerances cover 99% of the seeds for a bootstrap of the report's 1,000 draws.
    for spawners, upper_gap in (("total", 9), ("female", 10)):
        for limit, gap in (("lower", 3), ("upper", upper_gap)):
            pair = printed[f"{limit}_90"][spawners], ours[f"{limit}_90"][spawners]
            _judge(study, spawners)(
                "Table 13", f"{limit.capitalize()} 90% limit, {spawners}", *pair, percent(gap)
            )
    moments = ["mean", "sd", "pct_cv", "bias", "pct_bias"]
    reason = (
        "S_msy is a ratio whose divisor, beta, can come near 0, so its bootstrap mean and SD never "
        "settle: they "
        "change manyfold with the seed. Ours leave out the draws whose S_msy is unbounded."
    )
    study.not_reproducible("Table 13", "Moments", reason, printed[moments], ours.loc[printed.index, moments])


def _table_14(study: Study, model: Reconstruction, ranges: dict[str, salmon.GoalRange]) -> None:
    # The report rounds the total goal to one figure, and the female goal to two.
    goals = {"total": ranges["total"].rounded(100_000), "female": ranges["female"].rounded(10_000)}
    series = {"total": model.escapement, "female": model.females}
    status = pd.DataFrame({name: goal.status(series[name]) for name, goal in goals.items()}, model.run.index)
    rows = [
        (name, ranges[name].lower, ranges[name].upper, g.lower, g.upper, str(POINT))
        for name, g in goals.items()
    ]
    study.table(
        "goals",
        pd.DataFrame(rows, columns=["spawners", "s_msy_0.8", "s_msy_1.6", "lower", "upper", "conventions"]),
    )
    study.table("table14_status_by_year", status)
    figures.status(study, series, goals)

    by_year = study.read("published_table14_status_by_year.csv", index=["spawners", "year"]).status
    study.compare("Table 14", "Status", by_year, [status[name][year] for name, year in by_year.index])
    printed = study.read("published_table14_status_counts.csv", index=["spawners", "status"])
    for name, goal in goals.items():
        bounds = printed.loc[(name, "within"), ["goal_lower", "goal_upper"]]
        _judge(study, name)(
            "Table 14", f"Goal, {name}: 0.8 to 1.6 S_msy, rounded", bounds, [goal.lower, goal.upper]
        )
    hits = pd.DataFrame({key: status[key[0]] == key[1] for key in printed.index})
    ours = pd.DataFrame(
        {"n_years": hits.sum(), "pct_years": 100 * hits.mean(), "n_years_since_1990": hits.loc[1990:].sum()}
    ).set_axis(printed.index)
    study.table("table14_status_counts", ours)
    counts = ["n_years", "n_years_since_1990"]
    study.compare("Table 14", "Years", printed[counts], ours[counts])
    wrong = ("female", "below")
    study.compare(
        "Table 14", "Years, %", printed.pct_years.drop(wrong), ours.pct_years.drop(wrong), within(0.5)
    )
    reason = "Table 14 gives 7 of 27 years as 15%; the text has 26%."
    pair = printed.pct_years[wrong], ours.pct_years[wrong]
    study.misprint("Table 14", "Years, %, female below", *pair, reason, corrected=26, tolerance=within(0.5))
    reason = (
        "The text counts 24 total escapements that are not below the goal, then lists 12 within and 10 above."
    )
    study.misprint(
        "Text", "Years not below the goal", 24, (status.total != "below").sum(), reason, corrected=22
    )
