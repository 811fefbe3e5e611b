"""A study's comparisons as text."""

import textwrap
from collections.abc import Sequence

from tabulate import tabulate

from admbpy.studies.comparison import Agreement, Comparison, format_value
from admbpy.studies.study import Study

_WIDTH = 110
_COLUMN_WIDTHS = (14, 48, 13, 13, 13, 22)
# A quantity with more cells than this is shown by its worst one.
_CELLS_SHOWN = 3
_TOTALS = {
    Agreement.MATCH: "Matches",
    Agreement.CONSISTENT: "Consistent",
    Agreement.MISS: "Misses",
    Agreement.MISPRINT: "Misprints",
    Agreement.NOT_REPRODUCIBLE: "Not reproducible",
    Agreement.CHECKED: "Other checks",
}


def format_study(study: Study, *, every_cell: bool = False) -> str:
    """One line a quantity, then the reasons. Misses are always shown cell by cell."""
    groups: dict[tuple[str, str, Agreement, str], list[Comparison]] = {}
    for row in study.comparisons:
        groups.setdefault((row.source, row.quantity, row.verdict, row.reason), []).append(row)
    reasons: dict[str, int] = {}
    lines = []
    for (source, quantity, verdict, reason), rows in groups.items():
        mark = f" [{reasons.setdefault(reason, len(reasons) + 1)}]" if reason else ""
        shown, lead = rows, ""
        if len(rows) > _CELLS_SHOWN and verdict is not Agreement.MISS and not every_cell:
            shown = [max(rows, key=lambda row: row.tolerance_used)]
            lead = f"{'first' if verdict is Agreement.NOT_REPRODUCIBLE else 'worst'} of {len(rows)}: "
        for row in shown:
            name = f"{quantity} ({lead}{row.cell})" if row.cell else quantity
            values = format_value(row.published), format_value(row.ours)
            texts = (source, name, *values, row.tolerance, f"{verdict}{mark}")
            lines.append(
                [textwrap.fill(text, width) for text, width in zip(texts, _COLUMN_WIDTHS, strict=True)]
            )
    table = tabulate(
        lines,
        ["Source", "Quantity", "Published", "Ours", "Tolerance", "Agreement"],
        disable_numparse=True,
        colalign=("left", "left", "right", "right", "right", "left") if lines else None,
    )
    heading = f"{study.name}: {study.title}" + (" (short form)" if study.short else "")
    notes = [textwrap.fill(note, _WIDTH) for note in study.notes]
    footnotes = [
        textwrap.fill(f"[{n}] {text}", _WIDTH, subsequent_indent="    ") for text, n in reasons.items()
    ]
    return "\n".join([heading, "=" * len(heading), *notes, "", table, "", *footnotes]).rstrip() + "\n"


def format_totals(studies: Sequence[Study]) -> str:
    """How many values earned each verdict, study by study."""
    rows = [(study.name, *map(study.counts().get, _TOTALS)) for study in studies]
    return str(tabulate(rows, ["Study", *_TOTALS.values()]))
