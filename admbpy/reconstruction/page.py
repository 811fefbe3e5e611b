"""The report of a described river."""

import os
from collections.abc import Sequence
from pathlib import Path

from admbpy.errors import InputError
from admbpy.reconstruction import projects_table
from admbpy.reconstruction.result import METHODS, Progress, Reconstruction
from admbpy.report.assessment.sensitivity import sensitivity
from admbpy.report.page import Page, Table
from admbpy.stocks.assessment import Earlier

SUFFIX, WITH_AGES = "_reconstruction", "with_ages"
_LONGEST_STEM = 40


def write_report(
    result: Reconstruction,
    path: str | os.PathLike[str],
    *,
    previous: str | os.PathLike[str] | None = None,
    refits: bool = True,
    command: Sequence[str] = (),
    progress: Progress | None = None,
) -> Path:
    """Write a reconstruction's page, with its tables and its figures in folders beside it.

    Parameters
    ----------
    result
        What `reconstruct` returned.
    path
        The page's file. An earlier report is replaced; any other file of that name is not.
    previous
        A table of last year's estimates to compare with, with the columns Year, Run and Escapement.
    refits
        Whether to fit again without each project and without the last years, which takes most of the time.
    command
        The command line that the page says made it.
    progress
        Called with the share of the work that is done, from 0 to 1. What it raises stops the work.

    Returns
    -------
    pathlib.Path
        The page that was written.
    """
    # These bring in matplotlib, which a reconstruction alone does not wait for.
    from admbpy.report import fit_page
    from admbpy.report.assessment.assembly import add_assessment

    tell = progress or (lambda done: None)
    earlier = Earlier.read(previous) if previous else None
    inputs = [*result.inputs, *([previous] if previous else [])]
    page = Page(result.title, command=command, inputs=inputs, downloads=True)
    if result.failure:
        section = page.section("No estimates")
        section.notice(f"The fit failed: {result.failure}.", "bad")
        for warning in result.warnings:
            section.notice(warning)
    else:
        counting = (lambda done, total: tell(0.7 * done / total)) if progress else None
        again = sensitivity(result.assessment, result.rebuild, progress=counting) if refits else None
        add_assessment(page, result.assessment, result.warnings, again, earlier)
        _add_shares(page, result)
        fit_page.add_verdict(page, result.fit)
    _add_data(page, result, Path(path).stem.removesuffix(SUFFIX))
    written = page.write(path)
    tell(1.0)
    return written


def _add_shares(page: Page, result: Reconstruction) -> None:
    section = page.section("What each project counts")
    section.text(
        f"The fit is by {METHODS[result.method]}. A share is of the fish at the project's place, and is the same "
        "in every year. The CV is estimated for a group of projects together, and is on top of any of their own."
    )
    headings = ("Project", "Taken for", "Years", "Share", "Lower 95%", "Upper 95%", "Estimated CV")
    rows = list(result.shares.itertuples(name=None))
    section.table(Table("shares", "Shares and errors", headings, rows, ("", "", "d", *[".3g"] * 3, ".0%")))


def _add_data(page: Page, result: Reconstruction, stem: str) -> None:
    section = page.section("Data")
    section.items(result.account)
    rows = projects_table.as_rows(result.river_table.roles)
    caption = "The table of projects. To change it, edit a copy and give that with --projects"
    section.table(Table("river", caption, projects_table.HEADINGS, rows, shown=False))
    if result.has_ages and not result.failure:
        try:
            table = result.run_with_ages().reset_index()
        except InputError as error:
            section.notice(f"The ages cannot be used for a goal: {error}.", "note")
            return
        rows = [list(row) for row in table.itertuples(index=False)]
        name = (
            f"{stem[:_LONGEST_STEM]}_{WITH_AGES}"  # the goal's page is named after it, so it names the river
        )
        section.table(Table(name, "For admbpy goal", list(table.columns), rows, shown=False))
