"""The page that `admbpy goal --report` writes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from admbpy.goal import results
from admbpy.goal.analysis import Analysis, CurveResult
from admbpy.report import spawner_recruit_figures as figures
from admbpy.report.page import Headline, Input, Page, format_number


def goal_page(analysis: Analysis, title: str, command: Sequence[str], source: Input) -> Page:
    table, curve = analysis.table, analysis.curve
    method = curve.name if curve else "Percentile and risk methods"
    subtitle = f"{method}; data from {table.years[0]} to {table.years[-1]}"
    page = Page(
        title, subtitle, command=command, seed=analysis.settings.seed if curve else None, inputs=[source]
    )
    _summary(page, analysis)
    _goals(page, analysis)
    if curve:
        _curve(page, analysis, curve)
    elif analysis.risk:
        page.section("Risk").figure(
            figures.risk_figure(analysis.risk),
            "A higher goal prompts more needless action, and misses fewer real drops.",
        )
    data = page.section("Data")
    data.items(results.account(analysis))
    data.table(results.data_table(analysis))
    return page


def _summary(page: Page, analysis: Analysis) -> None:
    section, spec = page.section("Summary"), results.fish_format(analysis)
    headlines = [
        Headline("Goal given", results.describe_range(analysis, goal.lower, goal.upper))
        for goal in analysis.settings.goals[:1]
    ]
    if curve := analysis.curve:
        for name, label in (
            ("s_msy", "Escapement at MSY (S_msy)"),
            ("msy", "Maximum sustained yield"),
        ):
            point = curve.points[name]
            interval = results.describe_range(analysis, point.lower, point.upper)
            detail = f"{100 * analysis.settings.level:g}% interval: {interval}"
            headlines.append(Headline(label, format_number(point.estimate, spec), detail))
    for goal in analysis.candidates[: 1 if curve else 2]:
        headlines.append(
            Headline("Candidate goal", results.describe_range(analysis, goal.lower, goal.upper), goal.basis)
        )
    last = analysis.table.years[~np.isnan(analysis.table.spawners)][-1]
    headlines.append(Headline(f"Escapement in {last}", format_number(analysis.counts[-1], spec)))
    section.headlines(*headlines)
    for caution in analysis.cautions:
        section.notice(caution.message, "bad" if caution.code in ("no_goal", "not_converged") else "warning")
    if not analysis.cautions:
        section.notice("None of the checks on the data or the fit raised a warning.", "good")
    for line in results.describe_fit(analysis):
        section.text(line)


def _goals(page: Page, analysis: Analysis) -> None:
    section = page.section("Goal ranges")
    goals = [*analysis.settings.goals, *analysis.candidates]
    figure = figures.escapement_figure(analysis.table.years, analysis.table.spawners, goals)
    section.figure(
        figure, "Past escapements" + (" against each range; the first is shaded." if goals else ".")
    )
    for table in results.goal_tables(analysis):
        section.table(table)


def _curve(page: Page, analysis: Analysis, curve: CurveResult) -> None:
    broods, settings = curve.broods, analysis.settings
    goal = next(iter([*settings.goals, *analysis.candidates]), None)
    shared: dict[str, Any] = {
        "level": settings.level,
        "goal": goal,
        "estimate": curve.fit and curve.fit.curve,
    }
    shared |= {"spawners": broods.spawners, "recruits": broods.recruits}
    band = "The band is the uncertainty of the curve, not the scatter of single years."

    section = page.section("Curve")
    limits: dict[str, Any] = {
        "spawner_limits": broods.spawner_limits,
        "recruit_limits": broods.recruit_limits,
    }
    section.figure(
        figures.curve_figure(curve.draws, curve.conventions, years=broods.years, **shared, **limits),
        f"Recruits from each brood. {band}",
    )
    for table in results.estimate_tables(analysis, curve):
        section.table(table)
    page.section("Yield").figure(
        figures.yield_figure(curve.draws, curve.conventions, **shared), f"Recruits less spawners. {band}"
    )
    if curve.profiles:
        section = page.section("Profiles")
        section.figure(
            figures.profile_figure(curve.profiles, goal=goal, probability=settings.probability),
            "The share of draws that reach each target. A range is where its line is above the guide.",
        )
        section.table(results.profile_table(analysis, curve, 50))
    if curve.fit:
        page.section("Residuals").figure(
            figures.residual_figure(curve.fit),
            "Runs of one sign, or bars outside the grey band, mean that productivity has changed over time.",
        )
