"""`admbpy goal TABLE`: reference points and candidate escapement goals for any stock."""

import argparse
import json
import math
import re
import sys
import textwrap
from collections.abc import Callable
from pathlib import Path

from admbpy.cli.main import FAILED_FIT
from admbpy.errors import InputError
from admbpy.goal import results
from admbpy.goal.analysis import MODELS, Analysis, GoalSettings, analyse, chosen_model
from admbpy.report.page import Input, Table, format_number, tables_folder
from admbpy.salmon import Conventions, GoalRange
from admbpy.stocks.goal_table import GoalTable, read_goal_table
from admbpy.stocks.spans import parse_span

_ROLES = ("spawners", "recruits", "run", "harvest")
_CURVE_OPTIONS = ("bias_correct", "s_msy", "level", "probability", "draws", "target_yield")
_ESCAPEMENT_OPTIONS = ("measurement_error", "percentiles", "low_years")
_WIDTH = 110


def main(argv: list[str]) -> int:
    options = _parser().parse_args(argv)
    table = read_goal_table(
        options.table,
        named={role: getattr(options, role) for role in _ROLES if getattr(options, role)},
        sheet=options.sheet,
        decimal={"point": ".", "comma": ",", None: None}[options.decimal],
        years=(options.first_year, options.last_year),
    )
    source = Input.of(options.table)
    settings = _settings(options)
    _refuse_idle_options(options, table, chosen_model(table, settings))
    analysis = analyse(table, settings)
    print(
        json.dumps(results.as_json_data(analysis), indent=1, allow_nan=False)
        if options.json
        else _text(analysis)
    )
    if options.report:
        from admbpy.goal.page import goal_page

        stem = source.path.stem + (
            f"_{re.sub(r'[^A-Za-z0-9]+', '_', options.sheet)}" if options.sheet else ""
        )
        title = options.title or f"Escapement goal: {options.sheet or source.path.stem}"
        written = goal_page(analysis, title, ["admbpy", "goal", *argv], source).write(
            Path(f"{stem}_goal.html")
        )
        message = f"Wrote {written}, and its tables in {tables_folder(written)}"
        print(message if options.json else "\n" + message, file=sys.stderr if options.json else sys.stdout)
    return FAILED_FIT if any(caution.code == "not_converged" for caution in analysis.cautions) else 0


def _between(kind: type, least: float, most: float) -> Callable[[str], float]:
    def convert(text: str) -> float:
        try:
            if least <= kind(text) <= most:
                return kind(text)
        except ValueError:
            pass
        noun = "a whole number" if kind is int else "a number"
        raise argparse.ArgumentTypeError(f"must be {noun} from {least:,} to {most:,}, not {text}")

    return convert


def _ages(text: str) -> tuple[int, int]:
    lower, upper = parse_span(text)
    if not (lower.is_integer() and upper.is_integer()):
        raise argparse.ArgumentTypeError(f"must be two total ages, such as 4-7, not {text}")
    return int(lower), int(upper)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="admbpy goal",
        usage="admbpy goal TABLE [--report] [--json] [options]",
        description="Reference points and candidate escapement goals, from a table of spawners and recruits, "
        "of runs with ages, or of escapements.",
    )
    add = parser.add_argument
    add("table", metavar="TABLE", help="CSV, TSV or xlsx, with one row a year")
    add("--report", action="store_true", help="write TABLE_goal.html, and its tables as CSV")
    add("--title", help="the report's title")
    add("--json", action="store_true", help="print the result as JSON, and nothing else")
    add("--model", choices=MODELS, help="default: ricker, or escapement if that is all the table has")
    add(
        "--goal",
        type=parse_span,
        action="append",
        metavar="LOW-HIGH",
        help="a goal to compare; may be repeated",
    )

    add = parser.add_argument_group("the table").add_argument
    for role in _ROLES:
        add(f"--{role}", metavar="COLUMN", help=f"the column that holds the {role}")
    add("--sheet", metavar="NAME", help="the workbook's sheet")
    add("--decimal", choices=("point", "comma"), help="the decimal mark, if the file does not settle it")
    add("--first-year", type=int, default=-math.inf, metavar="YEAR", help="leave out earlier rows")
    add("--last-year", type=int, default=math.inf, metavar="YEAR", help="leave out later rows")

    add = parser.add_argument_group("curves").add_argument
    share = _between(float, 0.5, 0.999)
    add("--bias-correct", action="store_true", default=None, help="use mean recruitment, not the median")
    add("--s-msy", choices=("exact", "hilborn"), help="the formula for a Ricker S_msy (default: exact)")
    add("--level", type=share, metavar="P", help="the intervals' coverage (default: 0.9)")
    add("--probability", type=share, metavar="P", help="the chance that a range must reach (default: 0.8)")
    add("--target-yield", type=_between(float, 0, 10**9), metavar="FISH", help="also profile this yield")
    add(
        "--draws",
        type=_between(int, 100, 100_000),
        metavar="N",
        help="default: 2000, or 8000 for state-space",
    )
    add("--seed", type=_between(int, 0, 2**32 - 1), metavar="N", help="default: 0")

    add = parser.add_argument_group("runs with ages").add_argument
    add("--ages", type=_ages, metavar="4-7", help="pool younger and older fish into these total ages")
    add("--unaged", choices=("missing", "mean"), help="a year without ages (default: missing)")
    add("--fill", choices=("none", "scale", "mean"), help="estimate up to 10%% of a brood (default: none)")

    add = parser.add_argument_group("escapements alone").add_argument
    add(
        "--measurement-error", choices=("high", "low"), help="high for surveys, low for weirs (default: both)"
    )
    add("--percentiles", type=parse_span, metavar="25-75", help="in place of the tiers")
    add("--low-years", type=_between(int, 1, 20), metavar="N", help="low years before action (default: 3)")
    return parser


def _settings(options: argparse.Namespace) -> GoalSettings:
    given = {name: value for name, value in vars(options).items() if value is not None}
    return GoalSettings(
        conventions=Conventions(s_msy=options.s_msy or "exact", bias_corrected=bool(options.bias_correct)),
        goals=tuple(GoalRange(lower, upper, "Goal given") for lower, upper in options.goal or ()),
        **{name: value for name, value in given.items() if name in GoalSettings.__dataclass_fields__},
    )


def _refuse_idle_options(options: argparse.Namespace, table: GoalTable, model: str) -> None:
    """An option that changed nothing must not pass for one that was applied."""
    idle = list(_CURVE_OPTIONS if model == "escapement" else _ESCAPEMENT_OPTIONS)
    if model == "beverton-holt":
        idle.append("s_msy")
    if model == "escapement" or not table.ages:
        idle += ["ages", "unaged", "fill"]
    elif model == "state-space":
        idle += ["unaged", "fill"]
    for name in idle:
        if getattr(options, name) is not None:
            raise InputError(
                f"--{name.replace('_', '-')} does not apply to the {model} model "
                f"on {table.source} ({table.layout})"
            )


def _text(analysis: Analysis) -> str:
    first, *rest = results.account(analysis)
    parts = ["\n".join([first, *(_wrap(line, "  ") for line in rest)])]
    parts.append("\n".join(map(_wrap, results.describe_fit(analysis))))
    if curve := analysis.curve:
        parts += map(_tabulate, results.estimate_tables(analysis, curve))
        if curve.profiles:
            parts.append(_tabulate(results.profile_table(analysis, curve, 24)))
    parts += map(_tabulate, results.goal_tables(analysis))
    parts.append("\n".join(_wrap(f"WARNING: {caution}") for caution in analysis.cautions) or "No warnings.")
    return "\n\n".join(parts)


def _wrap(line: str, indent: str = "") -> str:
    return textwrap.fill(
        line, _WIDTH, initial_indent=indent, subsequent_indent=indent + "  ", break_on_hyphens=False
    )


def _tabulate(table: Table) -> str:
    from tabulate import tabulate

    specs = table.formats or [""] * len(table.headings)
    rows = [
        [format_number(*pair).replace("\u2013", "-") for pair in zip(row, specs, strict=True)]
        for row in table.rows
    ]
    sides = ["left" if isinstance(cell, str) else "right" for cell in table.rows[0]]
    return f"{table.caption}\n{tabulate(rows, table.headings, disable_numparse=True, colalign=sides)}"
