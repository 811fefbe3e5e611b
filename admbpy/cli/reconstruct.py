"""`admbpy reconstruct TABLE`: the runs and escapements of any river."""

import argparse
import os
import sys
import textwrap
from pathlib import Path

from tabulate import tabulate

from admbpy.cli.main import FAILED_FIT
from admbpy.errors import InputError
from admbpy.files.naming import free_name
from admbpy.files.writing import write_file
from admbpy.reconstruction import Reconstruction, describe, reconstruct, write_report
from admbpy.reconstruction.page import SUFFIX, WITH_AGES
from admbpy.reconstruction.result import METHODS
from admbpy.report.page import format_number, listed_files, tables_folder
from admbpy.stocks.spans import parse_span
from admbpy.tables.read import format_csv

_THEN_GOAL = "--set-goal"
_WIDTH = 110


def main(argv: list[str]) -> int:
    split = argv.index(_THEN_GOAL) + 1 if _THEN_GOAL in argv else len(argv)
    options = _parser().parse_args(argv[:split])
    stem = "_".join(
        filter(None, (Path(options.table).stem, "".join(filter(str.isalnum, options.sheet or ""))))
    )
    if options.describe:
        return _describe(options, stem)
    if options.previous and not (options.report or options.set_goal):
        raise InputError("--previous needs --report")
    result = reconstruct(
        options.table,
        options.projects,
        ages=options.ages,
        sheet=options.sheet,
        drop=options.drop,
        last_year=options.last_year,
        method=options.method,
        goal=options.goal,
        title=options.title,
    )
    if options.set_goal and not result.failure:
        result.run_with_ages()  # a table without ages is refused before anything is written
    _show(result)
    if options.report or options.set_goal:
        command = ["admbpy", "reconstruct", *argv]
        page = write_report(
            result,
            f"{stem}{SUFFIX}.html",
            previous=options.previous,
            refits=options.report,
            command=command,
        )
        print(f"\nWrote {page}, and its tables in {tables_folder(page)}")
    if result.failure:
        return FAILED_FIT
    return _set_goal(result, page, argv[split:]) if options.set_goal else 0


def _describe(options: argparse.Namespace, stem: str) -> int:
    projects = describe(options.table, options.projects, sheet=options.sheet)
    rows = projects.to_numpy().tolist()
    path = free_name(Path(f"{stem}_projects.csv"), lambda name: not os.path.lexists(name))
    write_file(path, "\ufeff" + format_csv(list(projects.columns), rows))  # Excel needs the mark
    print(tabulate(rows, list(projects.columns), disable_numparse=True))
    print(f"\nWrote {path}. Edit it, add a row for any column that is missing, and give it with --projects")
    return 0


def _show(result: Reconstruction) -> None:
    print(result.account[0])
    for line in result.account[1:]:
        print(
            textwrap.fill(line, _WIDTH, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False)
        )
    if not result.failure:
        columns = {"Run": "run", "Escapement": "escapement"}
        estimates = result.estimates
        shown = {"Year": list(map(str, estimates.index))}
        for heading, name in columns.items():
            for label, suffix in (
                (heading, ""),
                (f"{heading[:3]} 2.5%", "_lower"),
                (f"{heading[:3]} 97.5%", "_upper"),
            ):
                shown[label] = [format_number(value, ",.0f") for value in estimates[name + suffix]]
        shown["CV of run"] = [format_number(cv, ".0%") for cv in estimates["run_cv"]]
        shown["Projects"] = list(map(str, estimates["projects"]))
        print(f"\n{tabulate(shown, 'keys', disable_numparse=True, stralign='right')}\n")
        last = {heading: values[-1] for heading, values in shown.items()}
        print(
            f"{last['Year']} run {last['Run']}, escapement {last['Escapement']}, by {METHODS[result.method]}"
        )
        if goal := result.assessment.goal:
            print(f"Against the goal: {goal.status(estimates['escapement'])[-1]}")
    sys.stdout.flush()
    for warning in result.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    if result.failure:
        print(f"FAILED: {result.failure}", file=sys.stderr)


def _set_goal(result: Reconstruction, page: Path, goal_options: list[str]) -> int:
    from admbpy.cli import goal

    defaults = ["--model", "state-space", "--report", "--title", f"Escapement goal: {result.title}"]
    table = next(file for file in listed_files(page) if file.name.endswith(f"{WITH_AGES}.csv"))
    print()
    return goal.main([os.fspath(table), *defaults, *goal_options])


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="admbpy reconstruct",
        usage="admbpy reconstruct TABLE [--report] [options]",
        description="Each year's run and escapement, from a table of a river's harvests, weirs, aerial surveys, "
        "sonar, mark-recapture estimates and catch rates.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("table", metavar="TABLE", help="CSV, TSV or a workbook, with one row a year")
    add("--report", action="store_true", help="write TABLE_reconstruction.html, and its tables as CSV")
    add(
        "--method",
        choices=list(METHODS),
        default="reml",
        help="default: reml; ml is the published Kuskokwim fit's",
    )
    add(
        _THEN_GOAL,
        action="store_true",
        help="hand the runs, CVs and ages to `admbpy goal`, with any options that follow this one",
    )

    add = parser.add_argument_group("the table").add_argument
    add("--projects", metavar="TABLE", help="says what each column is, in place of the headings")
    add(
        "--describe",
        action="store_true",
        help="fit nothing, and write such a table from the headings, to edit",
    )
    add("--ages", metavar="TABLE", help="the ages, if they are in a table of their own")
    add("--sheet", metavar="NAME", help="the workbook's sheet")
    add(
        "--drop",
        action="append",
        default=[],
        metavar="NAME",
        help="leave out a column or a kind; may be repeated",
    )
    add("--last-year", type=int, metavar="YEAR", help="leave out later rows")

    add = parser.add_argument_group("the report").add_argument
    add("--title", help="default: the table's name")
    add("--goal", type=parse_span, metavar="LOW-HIGH", help="the escapement goal")
    add("--previous", metavar="TABLE", help="last year's runs and escapements, to compare with")
    return parser
