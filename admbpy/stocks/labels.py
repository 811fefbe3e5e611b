"""Years and project names for a .dat, which may have neither, by comparing its numbers with a table's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from admbpy.arrays import Floats
from admbpy.salmon.reconstruction import AERIAL, WEIR, Counts
from admbpy.stocks.table import StockData

Match = TypeVar("Match")

# Two series are the same one, perhaps revised, if this many of their numbers agree and most of the rest do.
_FEWEST_AGREEING = 3


@dataclass(frozen=True)
class Labels:
    years: tuple[int, ...]
    names: dict[str, tuple[str, ...]]  # of the weirs, and of the aerial surveys
    dated: bool = True  # if not, the years are counted from 1
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, stock: StockData) -> "Labels":
        return cls(stock.years, {WEIR: stock.weirs, AERIAL: stock.aerials})

    def year(self, year: int) -> str:
        return str(year) if self.dated else f"year {year}"


def recognise(counts: Counts, known: tuple[Counts, Labels] | None) -> Labels:
    """Label what agrees with the known data, and number the rest. Nothing is labelled by its position."""
    length, first, notes = len(counts.harvest), counts.first_year, []
    if first is None and known:
        table, labels = known
        starts = range(labels.years[0] - length + 1, labels.years[-1] + 1)
        first = _only(
            [year for year in starts if _agree(counts.harvest, table.harvest, year - labels.years[0])]
        )
        if first is not None:
            notes.append(
                "The .dat has no years. They were found by matching its harvests with the model's table."
            )
    if first is None:
        notes.append(
            "The .dat has no years, so they are counted from 1. Fit a table with --data to have them."
        )

    names, unnamed = {}, []
    for kind, rows in ((WEIR, counts.weirs), (AERIAL, counts.aerials)):
        found: list[str | None] = [None] * len(rows)
        if known and first is not None:
            table, labels = known
            candidates = dict(
                zip(labels.names[kind], table.weirs if kind == WEIR else table.aerials, strict=True)
            )
            shift = first - labels.years[0]
            found = [
                _only([name for name in candidates if _agree(row, candidates[name], shift)]) for row in rows
            ]
        names[kind] = tuple(
            name if name and found.count(name) == 1 else f"{kind} {place}"
            for place, name in enumerate(found, 1)
        )
        unnamed += [name for name in names[kind] if name not in found]
    if len(unnamed) < len(counts.weirs) + len(counts.aerials):
        notes.append("Projects are named after the columns of the model's table that have the same counts.")
    if unnamed:
        notes.append(f"These are numbered by their place in the .dat: {', '.join(unnamed)}.")
    start = 1 if first is None else first
    return Labels(tuple(range(start, start + length)), names, first is not None, tuple(notes))


def _only(matches: Sequence[Match]) -> Match | None:
    return matches[0] if len(matches) == 1 else None


def _agree(series: Floats, known: Floats, shift: int) -> bool:
    """`series` begins `shift` years after `known`."""
    ours, theirs = series[max(-shift, 0) :], known[max(shift, 0) :]
    ours, theirs = ours[: len(theirs)], theirs[: len(ours)]
    both = (ours > 0) & (theirs > 0)
    same = int(np.sum(both & (ours == theirs)))
    return same >= _FEWEST_AGREEING and 2 * same > both.sum()
