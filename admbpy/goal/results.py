"""A goal analysis as tables, for the screen and the page alike, and as plain data for JSON."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

import admbpy
from admbpy import salmon
from admbpy.goal.analysis import Analysis, CurveResult
from admbpy.report.page import Table, format_number
from admbpy.salmon import GoalRange
from admbpy.tables.years import year_spans

_MEANINGS = {
    "ln_alpha": ("ln alpha", "log recruits per spawner at low escapement, not bias-corrected"),
    "beta": ("beta", "density dependence, per spawner"),
    "sigma": ("sigma", "SD of the log residuals"),
    "phi": ("phi", "lag-one correlation of the residuals"),
    "s_msy": ("S_msy", "escapement for maximum sustained yield"),
    "u_msy": ("U_msy", "harvest rate at S_msy"),
    "msy": ("MSY", "maximum sustained yield"),
    "s_gen": ("S_gen", "escapement that rebuilds to S_msy in a generation"),
    "s_max": ("S_max", "escapement for the most recruits"),
    "r_max": ("R_max", "the most recruits"),
    "s_eq": ("S_eq", "escapement that just replaces itself"),
}
_STATISTICS = {
    "contrast": "contrast",
    "r_squared": "R-squared",
    "p_value": "p-value of beta",
    "aic": "AIC",
    "durbin_watson": "Durbin-Watson",
    "r_hat": "largest R-hat",
    "effective_size": "smallest effective sample",
    "divergent": "share of draws divergent",
}
_STATUSES = ("below", "within", "above")


def fish_format(analysis: Analysis) -> str:
    """Whole fish, unless the table seems to count in thousands or millions."""
    typical = float(np.median(analysis.counts))
    return ",.0f" if typical >= 200 else ",.1f" if typical >= 20 else ",.3f"


def describe_range(analysis: Analysis, lower: float, upper: float) -> str:
    spec = fish_format(analysis)
    if math.isinf(lower):
        return "unbounded"
    return f"{lower:{spec}} " + ("or more" if math.isinf(upper) else f"to {upper:{spec}}")


def account(analysis: Analysis) -> list[str]:
    """What was read, what each column was taken for, and what was left out."""
    table = analysis.table
    lines = [f"{table.source}: {table.layout}, {table.years[0]} to {table.years[-1]}"]
    lines.append("columns: " + ", ".join(f"{heading} = {role}" for heading, role in table.columns.items()))
    if table.unused:
        lines.append("not used: " + ", ".join(table.unused))
    return [*lines, *table.notes, *analysis.notes]


def describe_fit(analysis: Analysis) -> list[str]:
    curve = analysis.curve
    if curve is None:
        counts = analysis.counts
        contrast = f"; contrast {counts.max() / counts.min():.1f}" if counts.min() > 0 else ""
        span = describe_range(analysis, counts.min(), counts.max())
        return [f"{len(counts)} escapements, from {span}{contrast}."]
    years = curve.fit.years if curve.fit else analysis.table.years
    fitted = f"{len(years)} {'broods' if curve.fit else 'years'} ({year_spans(years)})"
    statistics = (
        f"{label} {format_number(curve.diagnostics[name])}"
        for name, label in _STATISTICS.items()
        if name in curve.diagnostics
    )
    return [
        f"{curve.name}, fitted to {fitted}: {', '.join(statistics)}.",
        f"Conventions: {curve.conventions}. Intervals: {curve.method}, seed {analysis.settings.seed}.",
    ]


def estimate_tables(analysis: Analysis, curve: CurveResult) -> list[Table]:
    level = f"{100 * analysis.settings.level:g}%"
    headings = [
        "Quantity",
        "Estimate" if curve.fit else "Median",
        f"Lower {level}",
        f"Upper {level}",
        "Meaning",
    ]
    return [
        Table(
            name,
            caption,
            headings,
            [
                [_MEANINGS[key][0], *asdict(value).values(), _MEANINGS[key][1]]
                for key, value in values.items()
            ],
        )
        for name, caption, values in (
            ("parameters", "Parameters", curve.parameters),
            ("reference_points", f"Reference points ({curve.conventions})", curve.points),
        )
    ]


def _measure(analysis: Analysis, goal: GoalRange) -> dict[str, Any]:
    """A goal against the past escapements and, where there is one, the curve."""
    statuses = goal.status(analysis.table.spawners)
    measures: dict[str, Any] = {"basis": goal.basis, "lower": goal.lower, "upper": goal.upper}
    measures |= {f"years_{status}": statuses.count(status) for status in _STATUSES}
    if curve := analysis.curve:
        drawn = curve.fit.curve if curve.fit else curve.draws
        for side, bound in (("lower", goal.lower), ("upper", goal.upper)):
            expected = chance = math.nan
            if math.isfinite(bound):
                expected = salmon.expected_yield(drawn, curve.conventions, [bound]).median[0]
                chance = salmon.yield_profile(curve.draws, curve.conventions, [bound]).probability[0]
            measures |= {f"yield_at_{side}": expected, f"chance_of_90_percent_msy_at_{side}": chance}
    elif risk := analysis.risk:
        measures["risk_of_needless_action"] = float(risk.needless_action(goal.lower))
        measures["risk_of_missing_a_75_percent_drop"] = float(risk.missed_action(goal.lower, 0.75))
    return measures


def goal_tables(analysis: Analysis) -> list[Table]:
    measured = [_measure(analysis, goal) for goal in (*analysis.settings.goals, *analysis.candidates)]
    if not measured:
        return []
    fish = fish_format(analysis)

    def table(name: str, caption: str, *columns: tuple[str, str, str]) -> Table:
        keys, headings, formats = zip(("basis", "Basis", ""), *columns, strict=True)
        return Table(name, caption, headings, [[goal[key] for key in keys] for goal in measured], formats)

    past = ((f"years_{status}", f"Years {status}", "d") for status in _STATUSES)
    tables = [
        table(
            "goal_ranges", "Candidate goal ranges", ("lower", "Lower", fish), ("upper", "Upper", fish), *past
        )
    ]
    sides = ("lower", "upper")
    if analysis.curve:
        yields = ((f"yield_at_{side}", f"Yield, {side}", fish) for side in sides)
        chances = ((f"chance_of_90_percent_msy_at_{side}", f"Chance, {side}", ".0%") for side in sides)
        caption = "At each bound: the expected yield, and the chance of 90% of MSY"
        tables.append(table("goal_yields", caption, *yields, *chances))
    elif analysis.risk:
        caption = f"Risks of acting after {analysis.risk.low_years} years running below the lower bound"
        needless = ("risk_of_needless_action", "Needless action", ".0%")
        missed = ("risk_of_missing_a_75_percent_drop", "Missing a 75% drop", ".0%")
        tables.append(table("goal_risks", caption, needless, missed))
    return tables


def profile_table(analysis: Analysis, curve: CurveResult, points: int) -> Table:
    """About so many rows of the profiles, as far as any of them has a chance worth showing."""
    grid = curve.profiles[0].escapement
    chances = np.array([profile.probability for profile in curve.profiles])
    end = int(np.flatnonzero(chances.max(axis=0) >= 0.05 * chances.max())[-1]) + 1
    step = next(step for step in (1, 2, 5, 10, 20, 50, 100, 200, len(grid)) if end / step <= points)
    rows = np.column_stack([grid, *chances])[step : end + step : step].tolist()
    headings = ["Escapement", *(profile.target for profile in curve.profiles)]
    formats = [fish_format(analysis), *[".2f"] * len(chances)]
    return Table("profiles", "Profiles: the chance of reaching each target", headings, rows, formats)


def data_table(analysis: Analysis) -> Table:
    table, fish = analysis.table, fish_format(analysis)
    if analysis.curve is None:
        rows = list(zip(table.years, table.spawners, strict=True))
        return Table("escapements", "Escapements", ["Year", "Escapement"], rows, ["d", fish])
    broods = analysis.curve.broods
    columns = {"Spawners": broods.spawners}
    if broods.by_age:
        columns |= {
            f"Age {age}": fish for age, fish in zip(broods.by_age.ages, broods.by_age.returns.T, strict=True)
        }
    columns["Recruits"] = broods.recruits
    with np.errstate(divide="ignore", invalid="ignore"):
        per_spawner = broods.recruits / broods.spawners
    rows = list(zip(broods.years, *columns.values(), per_spawner, strict=True))
    caption = "Brood table" + ("" if analysis.curve.fit else " (posterior medians)")
    formats = ["d", *[fish] * len(columns), ".2f"]
    return Table("brood_table", caption, ["Brood year", *columns, "R/S"], rows, formats)


def as_json_data(analysis: Analysis) -> dict[str, Any]:
    """The keys are listed in docs/setting-a-goal.md. What is unbounded or unknown is None."""
    table, curve, plain = analysis.table, analysis.curve, analysis.least_squares
    result: dict[str, Any] = {
        "version": admbpy.__version__,
        "layout": table.layout,
        "n_years": analysis.n_years,
    }
    if curve:
        result |= {name: plain and getattr(plain.curve, name) for name in ("ln_alpha", "beta", "sigma")}
    result |= {
        "model": analysis.model,
        "columns": table.columns,
        "unused_columns": table.unused,
        "notes": [*table.notes, *analysis.notes],
        "warnings": [asdict(caution) for caution in analysis.cautions],
        "goals": [_measure(analysis, goal) for goal in (*analysis.settings.goals, *analysis.candidates)],
    }
    if curve:
        broods = curve.broods
        result |= {
            "conventions": asdict(curve.conventions),
            "level": analysis.settings.level,
            "draws": curve.draws.n_draws,
            "seed": analysis.settings.seed,
            "parameters": {name: asdict(value) for name, value in curve.parameters.items()},
            "reference_points": {name: asdict(value) for name, value in curve.points.items()},
            "diagnostics": curve.diagnostics,
            "broods": {"year": broods.years, "spawners": broods.spawners, "recruits": broods.recruits},
            "profiles": {},
        }
        if curve.profiles:
            profiles = profile_table(analysis, curve, 200)
            keys = ["escapement", *profiles.headings[1:]]
            result["profiles"] = dict(zip(keys, zip(*profiles.rows, strict=True), strict=True))
    return _plain(result)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
