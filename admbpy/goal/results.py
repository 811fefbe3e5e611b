"""A goal analysis as lines and tables, for the screen and the page alike."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from admbpy import salmon
from admbpy.goal.analysis import Analysis, CurveResult
from admbpy.goal.chances import MISSED_DROP, NEEDLESS_ACTION, chances
from admbpy.goal.review import Review
from admbpy.goal.settings import MODELS
from admbpy.report.page import Table, format_number
from admbpy.salmon import GoalRange, ProbabilityProfile
from admbpy.tables.years import year_spans

_MEANINGS = {
    "ln_alpha": ("ln alpha", "log recruits per spawner at low escapement, not bias-corrected"),
    "beta": ("beta", "density dependence, per spawner"),
    "sigma": ("sigma", "SD of the log residuals"),
    "phi": ("phi", "lag-one correlation of the residuals"),
    "sigma_walk": ("sigma walk", "SD of the yearly change in ln alpha"),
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
_SIDES = ("lower", "upper")


def fish_format(analysis: Analysis) -> str:
    """Whole fish, unless the table seems to count in thousands or millions."""
    typical = float(np.median(analysis.counts))
    return ",.0f" if typical >= 200 else ",.1f" if typical >= 20 else ",.3f"


def describe_range(analysis: Analysis, lower: float, upper: float) -> str:
    spec = fish_format(analysis)
    if math.isinf(lower):
        return "unbounded"
    return f"{lower:{spec}} " + ("or more" if math.isinf(upper) else f"to {upper:{spec}}")


def describe_goal(analysis: Analysis, goal: GoalRange) -> str:
    return describe_range(analysis, goal.lower, goal.upper)


def account(analysis: Analysis) -> list[str]:
    """What was read, what each column was taken for, and what was left out."""
    table = analysis.table
    lines = [f"{table.source}: {table.layout}, {table.years[0]} to {table.years[-1]}"]
    lines.append("columns: " + ", ".join(f"{heading} = {role}" for heading, role in table.columns.items()))
    if table.unused:
        lines.append("not used: " + ", ".join(table.unused))
    by_reason: dict[str, list[int]] = {}
    for year, reason in sorted(analysis.left_out.items()):
        by_reason.setdefault(reason, []).append(year)
    left_out = (f"  {year_spans(years)}: {reason}" for reason, years in by_reason.items())
    # The reasons follow the note that says which broods are not fitted.
    after = next((at + 1 for at, note in enumerate(analysis.notes) if "are not fitted" in note), 0)
    return [*lines, *table.notes, *analysis.notes[:after], *left_out, *analysis.notes[after:]]


def describe_fit(analysis: Analysis) -> list[str]:
    curve = analysis.curve
    if curve is None:
        counts = analysis.counts
        contrast = f"; contrast {counts.max() / counts.min():.1f}" if counts.min() > 0 else ""
        span = describe_range(analysis, counts.min(), counts.max())
        return [f"{len(counts)} escapements, from {span}{contrast}."]
    years = analysis.table.years if curve.counts else curve.broods.years[curve.broods.complete]
    fitted = f"{len(years)} {'years' if curve.counts else 'broods'} ({year_spans(years)})"
    statistics = (
        f"{label} {format_number(curve.diagnostics[name])}"
        for name, label in _STATISTICS.items()
        if name in curve.diagnostics
    )
    return [
        f"{curve.name}, fitted to {fitted}: {', '.join(statistics)}.",
        f"Conventions: {curve.conventions}. "
        f"Intervals: {curve.draws.n_draws:,} {curve.origin}, seed {analysis.settings.seed}.",
    ]


def describe_priors(analysis: Analysis) -> list[str]:
    model, curve = analysis.model, analysis.curve
    if curve is None or analysis.method == "bootstrap":
        return []
    if model == "state-space":
        return ["Priors: those of Hamazaki et al. (2012), with ln alpha and beta above 0."]
    priors = ["ln alpha"]
    if model.startswith("beverton-holt"):
        priors.append("beta S / (1 + beta S) at the mean escapement, from 0 to 0.999")
    else:
        priors.append("beta, of either sign" if curve.fit else "beta, above 0")
    priors.append("ln sigma" if curve.fit else "each SD, from 0 to 10")
    priors += ["phi, from -0.98 to 0.98"] * model.endswith("ar1")
    return [f"Priors are flat in: {'; '.join(priors)}."]


def describe_review(review: Review) -> list[str]:
    first, reading = review.analyses[0], review.reading
    lines = [f"{reading.path}: {len(review.analyses)} stocks. Model: {MODELS[first.model]}."]
    if first.curve:
        lines[0] += f" Conventions: {first.curve.conventions}."
    return lines + [f"{name} is not used: {reason}." for name, reason in reading.passed_over.items()]


def summary_table(review: Review) -> Table:
    """A row for each stock, with the first of its candidates."""
    has_curves, rows = review.analyses[0].curve is not None, []
    for analysis in review.analyses:
        row: list[object] = [analysis.table.name, analysis.n_years]
        if curve := analysis.curve:
            row += [curve.parameters["ln_alpha"].estimate, *asdict(curve.points["s_msy"]).values()]
            row.append(curve.points["msy"].estimate)
        goal = analysis.rounded(analysis.candidates[0]) if analysis.candidates else None
        row += [goal.lower, goal.upper, goal.basis] if goal else [math.nan, math.nan, "none"]
        rows.append([*row, len(analysis.cautions)])
    level, fish = f"{100 * review.settings.level:g}%", max(map(fish_format, review.analyses))
    columns = {"Stock": "", "Broods" if has_curves else "Years": "d"}
    if has_curves:
        columns |= {"ln alpha": ".2f"} | dict.fromkeys(
            ["S_msy", f"Lower {level}", f"Upper {level}", "MSY"], fish
        )
    columns |= {"Goal from": fish, "Goal to": fish, "Basis": "", "Warnings": "d"}
    return Table(
        "stocks", "The stocks, each with a candidate goal", list(columns), rows, list(columns.values())
    )


def estimate_tables(curve: CurveResult) -> list[Table]:
    level = f"{100 * curve.settings.level:g}%"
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


def comparison_table(analysis: Analysis, before: CurveResult, now: CurveResult) -> Table:
    old, new = (curve.parameters | curve.points for curve in (before, now))
    rows: list[list[object]] = []
    for key in [key for key in new if key in old and key not in ("s_gen", "r_max")]:
        was, has_become = old[key].estimate, new[key].estimate
        change = has_become / was - 1 if key in now.points and 0 < was < math.inf else math.nan
        rows.append([_MEANINGS[key][0], *asdict(old[key]).values(), *asdict(new[key]).values(), change])
    years = before.broods.years[before.broods.complete]
    source = f"broods {year_spans(years)}" if len(years) else before.origin
    level = f"{100 * analysis.settings.level:g}%"
    headings = [
        "Quantity",
        "Last review",
        "Lower then",
        "Upper then",
        "Now",
        "Lower now",
        "Upper now",
        "Change",
    ]
    caption = f"The last review ({before.name}, {source}) and this one, with {level} intervals"
    return Table("last_review", caption, headings, rows, [""] * 7 + [".0%"])


def measured_goals(analysis: Analysis) -> list[dict[str, Any]]:
    """Each goal against the past escapements and, where there is one, the curve."""
    measured = []
    for goal in (*analysis.given, *analysis.candidates):
        found = chances(analysis, goal.lower, goal.upper)
        rounded = analysis.rounded(goal) if goal in analysis.candidates else goal
        one: dict[str, Any] = {"basis": goal.basis, "lower": goal.lower, "upper": goal.upper}
        one |= {"rounded_lower": rounded.lower, "rounded_upper": rounded.upper}
        one |= {f"years_{status}": getattr(found, f"years_{status}") for status in _STATUSES}
        if found.expected_yield:
            for side, expected, chance in zip(
                _SIDES, found.expected_yield, found.targets["90% of MSY"], strict=True
            ):
                one |= {f"yield_at_{side}": expected, f"chance_of_90_percent_msy_at_{side}": chance}
            one["chance_of_overfishing_at_lower"] = next(iter(found.overfishing.values()))[0]
        if found.risks:
            one["risk_of_needless_action"] = found.risks[NEEDLESS_ACTION]
            one["risk_of_missing_a_75_percent_drop"] = found.risks[MISSED_DROP]
        measured.append(one)
    return measured


def goal_tables(analysis: Analysis) -> list[Table]:
    measured = measured_goals(analysis)
    if not measured:
        return []
    fish = fish_format(analysis)
    for goal in measured:
        goal["rounded"] = describe_range(analysis, goal["rounded_lower"], goal["rounded_upper"])

    def table(name: str, caption: str, *columns: tuple[str, str, str]) -> Table:
        keys, headings, formats = zip(("basis", "Basis", ""), *columns, strict=True)
        return Table(name, caption, headings, [[goal[key] for key in keys] for goal in measured], formats)

    bounds = ((side, side.capitalize(), fish) for side in _SIDES)
    past = ((f"years_{status}", f"Years {status}", "d") for status in _STATUSES)
    tables = [table("goal_ranges", "Candidate goal ranges", *bounds, *past, ("rounded", "Rounded", ""))]
    if analysis.curve:
        yields = ((f"yield_at_{side}", f"Yield, {side}", fish) for side in _SIDES)
        reached = ((f"chance_of_90_percent_msy_at_{side}", f"Chance, {side}", ".0%") for side in _SIDES)
        overfished = ("chance_of_overfishing_at_lower", "Overfishing, lower", ".0%")
        caption = (
            "At each bound: the expected yield, the chance of 90% of MSY, and that of too few spawners for it"
        )
        tables.append(table("goal_yields", caption, *yields, *reached, overfished))
    elif analysis.risk:
        caption = f"Risks of acting after {analysis.risk.low_years} years running below the lower bound"
        needless = ("risk_of_needless_action", "Needless action", ".0%")
        missed = ("risk_of_missing_a_75_percent_drop", "Missing a 75% drop", ".0%")
        tables.append(table("goal_risks", caption, needless, missed))
    if analysis.history:
        tables.append(_history_table(analysis))
    return tables


def _history_table(analysis: Analysis) -> Table:
    table, history, fish = analysis.table, analysis.history, fish_format(analysis)
    rows = []
    for (year, goal), end in zip(history.items(), [*list(history)[1:], math.inf], strict=True):
        statuses = goal.status(table.spawners[(table.years >= year) & (table.years < end)])
        rows.append([year, goal.lower, goal.upper, *map(statuses.count, _STATUSES)])
    headings = ["From", "Lower", "Upper", *(f"Years {status}" for status in _STATUSES)]
    caption = "Past goals, and the escapements while each was in force"
    return Table("goal_history", caption, headings, rows, ["d", fish, fish, "d", "d", "d"])


def profile_rows(curve: CurveResult, points: int) -> slice:
    """About so many rows of the profiles, as far as any of them has a chance worth showing."""
    best = np.max([profile.probability for profile in curve.profiles], axis=0)
    end = int(np.flatnonzero(best >= 0.05 * best.max())[-1]) + 1
    step = next(step for step in (1, 2, 5, 10, 20, 50, 100, 200, len(best)) if end / step <= points)
    return slice(step, end + step, step)


def profile_table(analysis: Analysis, curve: CurveResult, points: int) -> Table:
    caption = "Profiles: the chance of reaching each target"
    return _chances_table("profiles", caption, analysis, curve.profiles, profile_rows(curve, points))


def overfishing_table(analysis: Analysis, curve: CurveResult, points: int) -> Table:
    caption = "The chance of overfishing"
    return _chances_table("overfishing", caption, analysis, curve.overfishing, profile_rows(curve, points))


def _chances_table(
    name: str, caption: str, analysis: Analysis, profiles: Sequence[ProbabilityProfile], rows: slice
) -> Table:
    values = np.column_stack([profiles[0].escapement, *(profile.probability for profile in profiles)])
    headings = ["Escapement", *(profile.target for profile in profiles)]
    return Table(
        name, caption, headings, values[rows].tolist(), [fish_format(analysis), *[".2f"] * len(profiles)]
    )


def counts_table(analysis: Analysis, curve: CurveResult) -> Table:
    columns = {
        f"{name}, {part}": getattr(series, part)
        for name, series in curve.counts.items()
        for part in ("observed", "median", "lower", "upper")
    }
    rows = list(zip(analysis.table.years, *columns.values(), strict=True))
    formats = ["d", *[fish_format(analysis)] * len(columns)]
    return Table("counts", "The counts and their fits", ["Year", *columns], rows, formats, shown=False)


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
    caption = "Brood table" + (" (posterior medians)" if analysis.curve.counts else "")
    headings, formats = ["Brood year", *columns, "R/S"], ["d", *[fish] * len(columns), ".2f"]
    if analysis.left_out:
        rows = [(*row, analysis.left_out.get(row[0], "")) for row in rows]
        headings, formats = [*headings, "Left out"], [*formats, ""]
    return Table("brood_table", caption, headings, rows, formats)


def exchange_tables(analysis: Analysis) -> list[Table]:
    """The draws, the broods and the goals, under the names that ADF&G's EGprocess package takes."""
    if analysis.curve is None:
        return []
    draws, broods = analysis.curve.draws, analysis.curve.broods
    headings = ["lnalpha", "beta", "phi", "sigma"]
    values = np.column_stack([draws.ln_alpha, draws.beta, draws.phi, draws.sigma])
    if not isinstance(draws, salmon.Ricker):
        caption = "The draws, which EGprocess would take for those of a Ricker curve"
        return [Table("draws_beverton_holt", caption, headings, values.tolist(), shown=False)]
    usable = (draws.beta > 0) & (draws.ln_alpha > 0)  # its formula would give the others a negative S_msy
    caption = "For EGprocess, the draws" + (
        "" if usable.all() else f" but for {np.sum(~usable):,} with no S_msy"
    )
    rows = list(zip(broods.years, broods.spawners, broods.recruits, strict=True))
    tables = [
        Table("draws", caption, headings, values[usable].tolist(), shown=False),
        Table("egprocess_brood", "For EGprocess, the broods", ["yr", "S", "R"], rows, shown=False),
    ]
    history = analysis.history or {int(broods.years[0]): goal for goal in analysis.given[:1]}
    if goals := [(year, g.lower, g.upper if math.isfinite(g.upper) else None) for year, g in history.items()]:
        tables.append(
            Table("egprocess_goals", "For EGprocess, the goals", ["yr", "lb", "ub"], goals, shown=False)
        )
    return tables
