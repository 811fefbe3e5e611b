"""The pages that `admbpy goal --report` writes, and the files beside them."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from admbpy.goal import results, review
from admbpy.goal.analysis import Analysis, CurveResult
from admbpy.goal.review import Review
from admbpy.goal.settings import MODELS
from admbpy.report.page import WORKBOOK, Headline, Input, Page, format_number, listed_files, tables_folder


@dataclass(frozen=True)
class Report:
    """The files of a report.

    Attributes
    ----------
    page
        One HTML file that needs nothing else. For several stocks it is their summary.
    workbook
        The page's tables, one to a sheet.
    files
        Those two, each table as CSV, and each figure as PNG and SVG.
    stocks
        If there are several stocks, each one's own report, by name.
    """

    page: Path
    workbook: Path
    files: tuple[Path, ...]
    stocks: dict[str, "Report"]


def write_report(
    results_of: Review,
    folder: str | os.PathLike[str] = ".",
    *,
    title: str | None = None,
    command: Sequence[str] | None = None,
) -> Report:
    """Write TABLE_goal.html, with its tables, its draws and its figures in folders beside it.

    It replaces an earlier report, and never another file.

    Parameters
    ----------
    results_of
        From `analyse`. The file that was read must still be there, for its checksum.
    folder
        Where to write; it is made if need be.
    title
        By default, from the name of the stock or the file.
    command
        The command to record. By default, one that gives the same report.

    Returns
    -------
    Report
    """
    reading, settings = results_of.reading, results_of.settings
    command = command or [*review.command(reading, settings), *[f"--title={title}"] * bool(title), "--report"]
    draws_file = [settings.last_review] if isinstance(settings.last_review, str | os.PathLike) else []
    inputs = [Input.of(path) for path in (reading.path, *draws_file)]
    sheet = reading.corrections.sheet

    def write(page: Page, stock: str, stocks: dict[str, Report]) -> Report:
        words = (re.sub(r"[\W_]+", "_", name).strip("_")[:60] for name in dict.fromkeys([sheet or "", stock]))
        written = page.write(Path(folder) / "_".join([reading.path.stem, *filter(None, words), "goal.html"]))
        return Report(written, tables_folder(written) / WORKBOOK, (written, *listed_files(written)), stocks)

    def new_page(name: str, subtitle: str, has_draws: bool) -> Page:
        heading = title if title and results_of.is_of_one_stock else f"{title or 'Escapement goal'}: {name}"
        seed = settings.seed if has_draws else None
        return Page(heading, subtitle, command=command, seed=seed, inputs=inputs, downloads=True)

    reports = {}
    for analysis in results_of.analyses:
        table = analysis.table
        subtitle = f"{MODELS[analysis.model]}; data from {table.years[0]} to {table.years[-1]}"
        page = new_page(table.name or sheet or reading.path.stem, subtitle, analysis.curve is not None)
        reports[table.name] = write(_fill(page, analysis), table.name, {})
    if results_of.is_of_one_stock:
        return next(iter(reports.values()))
    page = new_page(
        sheet or reading.path.stem, f"{len(reports)} stocks", results_of.analyses[0].curve is not None
    )
    return write(_fill_summary(page, results_of, reports), "", reports)


def _fill_summary(page: Page, several: Review, reports: dict[str, Report]) -> Page:
    section = page.section("Summary")
    for name, error in several.failed.items():
        section.notice(f"{name} is not analysed: {error}", "bad")
    for line in results.describe_review(several):
        section.text(line)
    section.table(results.summary_table(several))
    section = page.section("Each stock's page")
    section.items(f"{name}: {report.page.name}" for name, report in reports.items())
    if warned := [f"{one.table.name}: {caution}" for one in several.analyses for caution in one.cautions]:
        page.section("Warnings").items(warned)
    return page


def _fill(page: Page, analysis: Analysis) -> Page:
    from admbpy.report import spawner_recruit_figures as figures

    _summary(page, analysis)
    section, goals = page.section("Goal ranges"), [*analysis.given, *analysis.candidates]
    shaded = "the goal of each year is shaded" if analysis.history else "the first is shaded"
    section.figure(
        figures.escapement_figure(
            analysis.table.years, analysis.table.spawners, goals, history=analysis.history
        ),
        "Past escapements" + (f" against each range; {shaded}." if goals else "."),
        "escapements",
    )
    for table in results.goal_tables(analysis):
        section.table(table)
    if curve := analysis.curve:
        _curve(page, analysis, curve)
        _checks(page, analysis, curve)
    elif analysis.risk:
        caption = "A higher goal prompts more needless action, and misses fewer real drops."
        page.section("Risk").figure(figures.risk_figure(analysis.risk), caption, "risks")
    data = page.section("Data")
    data.items(results.account(analysis))
    for table in (results.data_table(analysis), *results.exchange_tables(analysis)):
        data.table(table)
    return page


def _summary(page: Page, analysis: Analysis) -> None:
    section, spec = page.section("Summary"), results.fish_format(analysis)
    headlines = [Headline(goal.basis, results.describe_goal(analysis, goal)) for goal in analysis.given[:1]]
    if curve := analysis.curve:
        for name, label in (("s_msy", "Escapement at MSY (S_msy)"), ("msy", "Maximum sustained yield")):
            point = curve.points[name]
            interval = results.describe_range(analysis, point.lower, point.upper)
            detail = f"{100 * analysis.settings.level:g}% interval: {interval}"
            headlines.append(Headline(label, format_number(point.estimate, spec), detail))
    for goal in analysis.candidates[: 1 if curve else 2]:
        rounded = results.describe_goal(analysis, analysis.rounded(goal))
        headlines.append(Headline("Candidate goal", rounded, f"{goal.basis}, rounded"))
    last = analysis.table.years[~np.isnan(analysis.table.spawners)][-1]
    headlines.append(Headline(f"Escapement in {last}", format_number(analysis.counts[-1], spec)))
    section.headlines(*headlines)
    for caution in analysis.cautions:
        section.notice(caution.message, "bad" if caution.code in ("no_goal", "not_converged") else "warning")
    if not analysis.cautions:
        section.notice("None of the checks on the data or the fit raised a warning.", "good")
    for line in [*results.describe_fit(analysis), *results.describe_priors(analysis)]:
        section.text(line)


def _curve(page: Page, analysis: Analysis, curve: CurveResult) -> None:
    from admbpy.report import spawner_recruit_figures as figures

    broods, settings = curve.broods, analysis.settings
    goal = next(iter([*analysis.given, *analysis.candidates]), None)
    shared: dict[str, Any] = {"level": settings.level, "goal": goal, "estimate": curve.estimate}
    shared |= {"spawners": broods.spawners, "recruits": broods.recruits}
    limits: dict[str, Any] = {
        "spawner_limits": broods.spawner_limits,
        "recruit_limits": broods.recruit_limits,
    }
    band = "The band is the uncertainty of the curve, not the scatter of single years."

    section = page.section("Curve")
    figure = figures.curve_figure(curve.draws, curve.conventions, years=broods.years, **shared, **limits)
    section.figure(figure, f"Recruits from each brood. {band}", "curve")
    for table in results.estimate_tables(curve):
        section.table(table)
    figure = figures.yield_figure(curve.draws, curve.conventions, **shared)
    page.section("Yield").figure(figure, f"Recruits less spawners. {band}", "yield")
    if curve.profiles:
        section = page.section("Profiles")
        section.figure(
            figures.profile_figure(curve.profiles, goal=goal, probability=settings.probability),
            "The share of draws that reach each target. A range is where its line is above the guide.",
            "profiles",
        )
        section.table(results.profile_table(analysis, curve, 50))
        section = page.section("Overfishing")
        section.figure(
            figures.profile_figure(
                curve.overfishing, goal=goal, title="Overfishing profiles", label="Probability"
            ),
            "The share of draws in which so few fish spawn that the sustained yield falls short of a share of MSY.",
            "overfishing",
        )
        section.table(results.overfishing_table(analysis, curve, 50))
    if analysis.last_review:
        from admbpy.goal.figures import comparison_figure

        section = page.section("Last review")
        caption = "The curve and the chance of 90% of MSY, at the last review and now."
        section.figure(comparison_figure(analysis.last_review, curve, goal), caption, "last_review")
        section.table(results.comparison_table(analysis, analysis.last_review, curve))


def _checks(page: Page, analysis: Analysis, curve: CurveResult) -> None:
    from admbpy.goal import figures
    from admbpy.report.spawner_recruit_figures import residual_figure

    interval = f"{100 * analysis.settings.level:g}% intervals"
    drift = "Runs of one sign mean that productivity has changed over time."
    if curve.fit:
        caption = f"{drift} So do bars outside the grey band."
        page.section("Residuals").figure(residual_figure(curve.fit), caption, "residuals")
    if curve.productivity:
        caption = f"ln alpha by brood year: the median and {interval}."
        page.section("Productivity").figure(
            figures.productivity_figure(curve.productivity), caption, "productivity"
        )
    if curve.residuals:
        caption = f"Each brood's residual about the curve: medians and {interval}. {drift}"
        page.section("Residuals").figure(figures.residual_figure(curve.residuals), caption, "residuals")
    if curve.counts:
        section = page.section("Fit to the data")
        caption = f"The model's medians and {interval}, and what was counted."
        section.figure(figures.counts_figure(curve.counts), caption, "counts")
        section.table(results.counts_table(analysis, curve))
        if curve.age_shares:
            caption = f"Each age's share of the run: the model's medians and {interval}, and the samples."
            section.figure(figures.ages_figure(curve.age_shares), caption, "ages")
    if curve.chains:
        caption = "A colour for each chain. Chains that have mixed overlap, and show no trend."
        page.section("Chains").figure(figures.trace_figure(curve), caption, "traces")
