"""A review as text for the screen, and as plain data for JSON."""

import math
import textwrap
from dataclasses import asdict
from typing import Any

import numpy as np

import admbpy
from admbpy.goal import results
from admbpy.goal.analysis import Analysis, CurveResult
from admbpy.goal.review import Review
from admbpy.report.page import Table, format_number
from admbpy.salmon import ProbabilityProfile

_WIDTH = 110


def as_text(review: Review) -> str:
    """Return what ``admbpy goal`` prints.

    Parameters
    ----------
    review
        From `analyse`.
    """
    if review.is_of_one_stock:
        return _stock_text(review.analyses[0])
    parts = ["\n".join([_account(one), *_warnings(one)]) for one in review.analyses]
    parts.append("\n".join(map(_wrap, results.describe_review(review))))
    parts.append(_tabulate(results.summary_table(review)))
    parts += (_wrap(f"WARNING: {name} is not analysed: {error}") for name, error in review.failed.items())
    return "\n\n".join([*parts, "For one stock's full results, give --stock NAME."])


def _stock_text(analysis: Analysis) -> str:
    parts = [_account(analysis), "\n".join(map(_wrap, results.describe_fit(analysis)))]
    if curve := analysis.curve:
        parts += map(_tabulate, results.estimate_tables(curve))
        if analysis.last_review:
            parts.append(_tabulate(results.comparison_table(analysis, analysis.last_review, curve)))
        if curve.profiles:
            parts.append(_tabulate(results.profile_table(analysis, curve, 24)))
    parts += map(_tabulate, results.goal_tables(analysis))
    return "\n\n".join([*parts, "\n".join(_warnings(analysis)) or "No warnings."])


def _account(analysis: Analysis) -> str:
    first, *rest = results.account(analysis)
    return "\n".join([first, *(_wrap(line, "  ") for line in rest)])


def _warnings(analysis: Analysis) -> list[str]:
    return [_wrap(f"WARNING: {caution}") for caution in analysis.cautions]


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


def as_json(results_of: Review | Analysis) -> dict[str, Any]:
    """Return what ``admbpy goal --json`` prints, as lists, dictionaries, numbers and text.

    Parameters
    ----------
    results_of
        A review, or one of its stocks. A review of several stocks has each one's results under ``"stocks"``.

    Returns
    -------
    dict
        With the keys in docs/setting-a-goal.md. What is unbounded or unknown is None.
    """
    if isinstance(results_of, Analysis):
        return dict(_plain(_stock_data(results_of)))
    if results_of.is_of_one_stock:
        return as_json(results_of.analyses[0])
    return {
        "version": admbpy.__version__,
        "stocks": list(map(as_json, results_of.analyses)),
        "failed": {name: str(error) for name, error in results_of.failed.items()},
        "passed_over": dict(results_of.reading.passed_over),
    }


def _stock_data(analysis: Analysis) -> dict[str, Any]:
    table, curve, plain = analysis.table, analysis.curve, analysis.least_squares
    result: dict[str, Any] = {
        "version": admbpy.__version__,
        "stock": table.name or None,
        "layout": table.layout,
        "n_years": analysis.n_years,
    }
    if curve:
        result |= {name: plain and getattr(plain.curve, name) for name in ("ln_alpha", "beta", "sigma")}
    result |= {
        "model": analysis.model,
        "columns": dict(table.columns),
        "unused_columns": table.unused,
        "notes": [*table.notes, *analysis.notes],
        "warnings": [asdict(caution) for caution in analysis.cautions],
        "goals": results.measured_goals(analysis),
        "goal_history": [
            {"year": y, "lower": g.lower, "upper": g.upper} for y, g in analysis.history.items()
        ],
        "escapements": {"year": table.years, "spawners": table.spawners},
    }
    if curve:
        broods = curve.broods
        result |= {
            "method": analysis.method,
            "conventions": asdict(curve.conventions),
            "level": analysis.settings.level,
            "draws": curve.draws.n_draws,
            "seed": analysis.settings.seed,
            **_estimates(curve),
            "diagnostics": curve.diagnostics,
            "broods": {"year": broods.years, "spawners": broods.spawners, "recruits": broods.recruits},
            "left_out": [{"year": year, "reason": why} for year, why in sorted(analysis.left_out.items())],
            "profiles": _profiles(curve, curve.profiles),
            "overfishing": _profiles(curve, curve.overfishing),
            "last_review": analysis.last_review and _estimates(analysis.last_review),
        }
    return result


def _estimates(curve: CurveResult) -> dict[str, object]:
    return {
        "parameters": {name: asdict(value) for name, value in curve.parameters.items()},
        "reference_points": {name: asdict(value) for name, value in curve.points.items()},
    }


def _profiles(curve: CurveResult, profiles: list[ProbabilityProfile]) -> dict[str, np.ndarray]:
    if not profiles:
        return {}
    rows = results.profile_rows(curve, 200)
    return {"escapement": profiles[0].escapement[rows]} | {
        one.target: one.probability[rows] for one in profiles
    }


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
