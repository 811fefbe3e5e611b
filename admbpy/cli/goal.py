"""`admbpy goal TABLE`: reference points and candidate escapement goals for any stock."""

import argparse
import json
import re
import sys
from collections.abc import Callable
from dataclasses import fields
from typing import Any

from admbpy import goal
from admbpy.cli.main import FAILED_FIT
from admbpy.goal.settings import CHOICES, LIMITS, outside_limits
from admbpy.inference.sampling.chains import progress_bar
from admbpy.report.page import figures_folder, tables_folder
from admbpy.stocks.spans import parse_span
from admbpy.tables import corrections

_STEPS = 1000  # of the progress bar


def main(argv: list[str]) -> int:
    options = _parser().parse_args(argv)
    history: dict[int, tuple[float, float]] = {}
    for entry in options.goal_history or ():
        history |= entry if isinstance(entry, dict) else goal.read_goal_history(entry)
    options.goal_history = history
    reading = goal.read(options.table, goal.Corrections(**_given(options, goal.Corrections)))
    with progress_bar(_STEPS, what="Fitting", unit="") as advance:
        shown = 0

        def show(share: float) -> None:
            nonlocal shown
            advance(int(share * _STEPS) - shown)
            shown = int(share * _STEPS)

        review = goal.analyse(reading, goal.Settings(**_given(options, goal.Settings)), show)
    print(
        json.dumps(goal.as_json(review), indent=1, allow_nan=False) if options.json else goal.as_text(review)
    )
    if options.report:
        report = goal.write_report(review, title=options.title, command=["admbpy", "goal", *argv])
        rest = "a page for each stock" if report.stocks else f"its figures in {figures_folder(report.page)}"
        message = f"Wrote {report.page}, its tables in {tables_folder(report.page)}, and {rest}"
        print(message if options.json else "\n" + message, file=sys.stderr if options.json else sys.stdout)
    return 0 if review.converged else FAILED_FIT


def _given(options: argparse.Namespace, kind: type[goal.Corrections | goal.Settings]) -> dict[str, Any]:
    values = ((field.name, getattr(options, field.name)) for field in fields(kind))
    return {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in values
        if value is not None
    }


def _limited(name: str) -> Callable[[str], object]:
    def convert(text: str) -> object:
        try:
            value = LIMITS[name][0](text)
        except ValueError:
            value = text
        if problem := outside_limits(name, value):
            raise argparse.ArgumentTypeError(problem)
        return value

    return convert


def _whole_span(example: str) -> Callable[[str], tuple[int, int]]:
    def convert(text: str) -> tuple[int, int]:
        lower, upper = parse_span(text)
        if not (lower.is_integer() and upper.is_integer()):
            raise argparse.ArgumentTypeError(f"must be two whole numbers, such as {example}, not {text}")
        return int(lower), int(upper)

    return convert


def _years(text: str) -> list[int]:
    spans = [re.fullmatch(r"(\d{1,4})(?:-(\d{1,4}))?", part.strip()) for part in text.split(",")]
    ranges = [range(int(span[1]), int(span[2] or span[1]) + 1) for span in spans if span]
    if len(ranges) < len(spans) or not all(ranges):
        raise argparse.ArgumentTypeError(f"must be years, such as 1998,2019-2021, not {text}")
    return [year for years in ranges for year in years]


def _past_goal(text: str) -> dict[int, tuple[float, float]] | str:
    dated = re.fullmatch(r"(\d{4}):(.*)", text)
    return {int(dated[1]): parse_span(dated[2])} if dated else text


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="admbpy goal",
        usage="admbpy goal TABLE [--report] [--json] [options]",
        description="Reference points and candidate escapement goals, from a brood table, from runs with ages, "
        "or from escapements. A file may hold several stocks.",
    )
    group: Any = parser

    def add(flag: str, metavar: str | None, text: str, **options: Any) -> None:
        name = flag.removeprefix("--").replace("-", "_")
        if name in LIMITS:
            options["type"] = _limited(name)
        choices = (CHOICES | corrections.CHOICES).get(name)
        group.add_argument(flag, metavar=metavar, help=text, choices=choices, **options)

    add("table", "TABLE", "CSV, TSV, xlsx or xls, with one row a year")
    parser.add_argument(
        "--report", action="store_true", help="write TABLE_goal.html, its tables and its figures"
    )
    add("--title", None, "the report's title")
    parser.add_argument("--json", action="store_true", help="print the result as JSON, and nothing else")
    add("--model", "MODEL", f"{', '.join(goal.MODELS)} (default: ricker, if the table allows)")

    group = parser.add_argument_group("the table")
    for role in corrections.ROLES:
        add(f"--{role}", "COLUMN", f"the column that holds the {role}: its heading, or its letter as E:E")
    add(
        "--ignore", "COLUMN", "a column, or a range such as H:M, not to use; may be repeated", action="append"
    )
    add("--sheet", "NAME", "read only this sheet")
    add("--stock", "NAME", "read only this stock")
    add("--decimal", None, "the decimal mark, if the file does not settle it")
    add("--years", None, "whether a row is a brood's return or a calendar year's run")
    add("--return-age", "AGE", "the age of every fish, for runs without ages: 2 for pink salmon", type=int)
    add("--lines", None, "what to do with the odd and even years of pink salmon")
    add("--first-year", "YEAR", "leave out earlier rows", type=int)
    add("--last-year", "YEAR", "leave out later rows", type=int)
    add("--leave-out", "YEARS", "leave out these rows, such as 1998,2019-2021", type=_years, action="extend")
    add("--keep", "YEARS", "fit these broods although they look unfinished", type=_years, action="extend")

    group = parser.add_argument_group("the review")
    add("--goal", "LOW-HIGH", "a goal to compare; may be repeated", type=parse_span, action="append")
    add(
        "--goal-history",
        "YEAR:LOW-HIGH",
        "a past goal and its first year, or a file of them; may be repeated",
        type=_past_goal,
        action="append",
    )
    add(
        "--last-review",
        "YEAR",
        "the last brood that the last review fitted, or a CSV file of its draws",
        type=lambda text: int(text) if text.isdecimal() else text,
    )
    add("--multiplier", "FACTOR", "what the beta in that file must be multiplied by (default: 1)")
    add("--round-to", "FISH", "the step to which ranges are rounded (default: two digits)")

    group = parser.add_argument_group("curves")
    add("--method", None, "default: least-squares, unless the model or a brood table's CVs need bayes")
    group.add_argument("--bias-correct", action="store_true", help="use mean recruitment, not the median")
    add("--s-msy", None, "the formula for a Ricker S_msy (default: exact)")
    add("--level", "P", "the intervals' coverage (default: 0.9)")
    add("--probability", "P", "the chance that a range must reach (default: 0.8)")
    add("--target-yield", "FISH", "also profile this yield")
    add(
        "--productivity-years",
        "FIRST-LAST",
        "if productivity varies, the broods whose mean the goal rests on (default: all)",
        type=_whole_span("2010-2019"),
    )
    add("--draws", "N", "default: 2000, or 6000 for bayes and 8000 for state-space")
    add("--seed", "N", "default: 0")

    group = parser.add_argument_group("runs with ages")
    add("--ages", "4-7", "pool younger and older fish into these total ages", type=_whole_span("4-7"))
    add("--unaged", None, "a year without ages (default: missing)")
    add("--fill", None, "estimate up to 10%% of a brood (default: none)")

    group = parser.add_argument_group("escapements alone")
    add("--measurement-error", None, "high for surveys, low for weirs (default: both)")
    add("--percentiles", "25-75", "in place of the tiers", type=parse_span)
    add("--low-years", "N", "low years before action (default: 3)")
    return parser
