"""Which broods of a brood table have finished returning."""

import re
import unicodedata
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from admbpy.arrays import Floats
from admbpy.tables.ages import AgeColumns, mostly_equal
from admbpy.tables.numbers import Cell, is_missing, shown
from admbpy.tables.roles import Roles, full_heading
from admbpy.tables.rows import as_heading
from admbpy.tables.years import Column, YearTable, heading_key, year_spans

Flags = NDArray[np.bool_]

_COMMON = 0.1  # an age with this share of a usual brood is never truly absent
_NEGLIGIBLE = 0.01  # a brood that lacks less is fitted, if the table gives it a total
_UNFINISHED = re.compile(
    r"incomplete|partial|partially|unfinished|not\.(yet\.)?(complete|final|finished|returned)|in\.progress"
    r"|pending|ongoing|tbd|forecast|projected"
)
_OF_A_BROOD = re.compile(r"brood|return|recruit|(^|\.)ages?($|\.)(?!comp|sampl|data)")
_FOOTNOTE = re.compile(r"([a-r](?=\W|[A-Z])|[*\u2020\u2021]+)\W*(.*)")
_FINISHED = re.compile(r"(completed?|final|finished|full|done|yes|y|true|ok|c|x|1)(\.(brood|returns?))?")
_NO = re.compile(r"no|n|false|0")
_STATUS = re.compile(
    r"((brood|return|by)\.?)?(status|completed?|completeness|final)|use|use\.?flag|used|include"
)
_NEGATIVE_STATUS = re.compile(r"((brood|return|by)\.?)?(incomplete|partial|exclude|omit)")


@dataclass
class Unfinished:
    """The broods that cannot be fitted, each with its reason, and doubts about those that can."""

    reasons: dict[int, str] = field(default_factory=dict)
    doubts: dict[str, set[int]] = field(default_factory=dict)

    def add(self, years: np.ndarray, reason: str) -> None:
        for year in years:
            self.reasons.setdefault(int(year), reason)

    def doubt(self, years: np.ndarray, cause: str) -> None:
        self.doubts[cause] = set(years.tolist())

    def warnings(self, fitted: np.ndarray) -> list[str]:
        """The doubts about those years that are fitted after all."""
        return [
            f"broods {year_spans(kept)} {cause}; they are fitted, unless you give --leave-out"
            for cause, years in self.doubts.items()
            if (kept := years.intersection(fitted.tolist()))
        ]


def says_unfinished(cell: Cell) -> bool:
    """Whether a cell is only a word for unfinished, or uses one of a brood and not of a weir's count."""
    key = heading_key(as_heading(cell))
    return bool(_UNFINISHED.fullmatch(key) or (_UNFINISHED.search(key) and _OF_A_BROOD.search(key)))


def check_footnotes(table: YearTable, fitted: Flags, found: Unfinished) -> None:
    """Find the broods that a note calls unfinished: by its mark, or less surely by naming their years."""
    years = np.array(table.years)
    for aside in table.asides:
        text = unicodedata.normalize("NFKC", " ".join(as_heading(cell) for cell in aside.cells if cell != ""))
        mark, words = match.groups() if (match := _FOOTNOTE.fullmatch(text)) else ("", text)
        if not says_unfinished(words):
            continue
        marked = np.isin(years, [year for year, own in table.marks if own == mark])
        found.add(years[marked], f"its footnote says {shown(words)}")
        spans = re.findall(r"\b(\d{4})(?: ?(?:\W|to) ?(\d{4}))?\b", words)
        named = np.isin(
            years, [y for first, last in spans for y in range(int(first), int(last or first) + 1)]
        )
        if not named[fitted].all():  # as a title's span of years would
            found.doubt(years[named], f"are named in row {aside.number}, {shown(words)}")


def without_words(years: np.ndarray, total: Column, found: Unfinished) -> Column:
    """In place of an unfinished brood's total, a table may have a word, or the error of a sum of words."""
    cells = list(total.cells)
    for row, cell in enumerate(cells):
        if says_unfinished(cell) or cell == "#VALUE!":
            found.add(years[[row]], f"its total is {shown(cell)}")
            cells[row] = ""
    return replace(total, cells=tuple(cells))


def check_ratio(roles: Roles, per_spawner: Floats) -> None:
    """A table's own recruits per spawner show whether the right columns were taken."""
    given = roles.peek_at("recruits per spawner")
    if np.sum((given > 0) & (per_spawner > 0)) > 2 and not mostly_equal(given, per_spawner, 0.1):
        heading = full_heading(roles.column("recruits per spawner"))
        roles.warnings.append(
            f"column {heading} is not the recruits that were read over the spawners that were read"
        )


def check_sum_is_whole(roles: Roles, ages: AgeColumns) -> None:
    """A column among the ages with a heading such as Other or 7+ may be fish that the sum lacks."""
    first, last = ages.columns[0].position, ages.columns[-1].position
    for column in roles.unknown_counts():
        is_beside = column.position in (first - 1, last + 1) and re.search(r"\d|other|jack|age", column.key)
        if (is_beside or first < column.position < last) and np.any(roles.peek(column) > 0):
            roles.warnings.append(
                f"column {full_heading(column)} is not read as an age, so it is not in the recruits; "
                "if it should be, head it as one (Age 7, or 3.4)"
            )


def usual_shares(ages: AgeColumns) -> Floats:
    """Each column's share of a brood, from the half of the rows that have the most ages."""
    present = (ages.values > 0).sum(axis=1)
    rows = present >= max(1, np.median(present[present > 0])) if present.any() else present > 0
    shares = np.nan_to_num(ages.values[rows] / ages.sums[rows, None])
    return shares.mean(axis=0) if len(shares) else np.zeros(len(ages.columns))


def absent_ages(years: np.ndarray, ages: AgeColumns) -> Flags:
    """Broods by columns: the fish that were not counted, as against those that did not exist.

    A cell's fish returned in the brood year plus their age. If none of that year's common ages has a fish, the
    year was not counted, and its blanks and zeros alike are absent. Otherwise only a common age's blank is.
    """
    blank, has_fish = np.isnan(ages.values), ages.values > 0
    shares = usual_shares(ages)
    common = np.broadcast_to(shares >= min(_COMMON, shares.max()), blank.shape)
    returned_in = years[:, None] + ages.ages
    judged, counted = np.unique(returned_in[common]), np.unique(returned_in[common & has_fish])
    nearest = judged[np.abs(returned_in[..., None] - judged).argmin(axis=-1)]
    uncounted = ~np.isin(nearest, counted) | (blank & (nearest != returned_in))
    return np.asarray((uncounted | (blank & common)) & ~has_fish & has_fish.any(axis=0))


def has_staircase(years: np.ndarray, ages: AgeColumns) -> bool:
    """Whether the last rows lose their oldest ages one year at a time, as only broods do."""
    by_age = np.column_stack(
        [np.nansum(ages.values[:, ages.ages == age], axis=1) for age in np.unique(ages.ages)]
    )
    aged = by_age.sum(axis=1) > 0
    # An age that is often missing would make steps by chance.
    steady = (by_age[aged] > 0).mean(axis=0) >= 0.75 if aged.any() else np.zeros(by_age.shape[1], bool)
    last_years = [years[column > 0][-1] for column in by_age.T[steady]]
    steps = np.diff(last_years + np.unique(ages.ages)[steady]) == 0
    # So might one step, unless the table goes on to broods of which nothing has returned.
    return bool(steps.sum() >= 2 or (steps.any() and not aged[-2:].any()))


def check_ages(years: np.ndarray, ages: AgeColumns, total: Floats | None, found: Unfinished) -> None:
    """Find the broods whose ages show them to be unfinished, whatever their total says."""
    absent = absent_ages(years, ages)
    lacking = absent @ usual_shares(ages)
    if total is None:
        is_short = absent.any(axis=1)
    else:
        # A total well above its ages' sum came from elsewhere, or has been expanded for what is lacking.
        is_own = np.isnan(ages.sums) | ((total > ages.sums * (1 + lacking / 2)) & (ages.whole is None))
        is_short = (lacking >= _NEGLIGIBLE) & ~is_own & (total > 0)
        is_nearly_whole = absent.any(axis=1) & (lacking < _NEGLIGIBLE) & ~np.isnan(ages.sums)
        found.doubt(
            years[is_nearly_whole], f"lack ages that are usually under {_NEGLIGIBLE:.0%} of the return"
        )
        if ages.whole is None:
            differs = (np.abs(total / ages.sums - 1) > 0.05) | (
                (lacking >= _NEGLIGIBLE) & (total > ages.sums)
            )
            found.doubt(years[differs], "have a total that is not the sum of their ages")
        is_short |= absent.any(axis=1) & ~(total > 0)
    for row in np.flatnonzero(is_short & ~np.isnan(ages.sums)):
        lacked = np.unique(ages.ages[absent[row]])
        found.add(years[[row]], f"unfinished: no count of age{'s' * (len(lacked) > 1)} {year_spans(lacked)}")


def check_status(roles: Roles, fitted: Flags, found: Unfinished) -> None:
    """Find the broods that a column of words, or of yes and no, marks as not to be fitted."""
    years = np.array(roles.table.years)
    for column in roles.table.columns:
        if column in roles.taken or column in roles.reasons:
            continue
        keys = [heading_key(as_heading(cell)) for cell in column.cells]
        heading = heading_key(full_heading(column))
        if _NEGATIVE_STATUS.fullmatch(heading):
            marked = [
                not (is_missing(cell) or _NO.fullmatch(key))
                for cell, key in zip(column.cells, keys, strict=True)
            ]
        elif _STATUS.fullmatch(heading):
            marked = [bool(_UNFINISHED.search(key) or _NO.fullmatch(key)) for key in keys]
            _doubt_other_marks(column, years, fitted & ~np.array(marked), found)
        elif not any(marked := list(map(says_unfinished, column.cells))):
            continue
        roles.taken[column] = "status"
        for row in np.flatnonzero(marked):
            found.add(years[[row]], f"marked {shown(column.cells[row])} in column {column.name}")


def _doubt_other_marks(column: Column, years: np.ndarray, fitted: Flags, found: Unfinished) -> None:
    marks = np.array([as_heading(cell) for cell in column.cells])
    kinds = list(dict.fromkeys(marks[fitted].tolist()))
    for mark in kinds[1:]:
        if not _FINISHED.fullmatch(heading_key(mark)):
            what = shown(mark) if mark else "a blank"
            found.doubt(years[marks == mark], f"have {what} in column {column.name}")


def without_zero_ends(values: Floats) -> Floats:
    """Zeros before the first fish and after the last are a spreadsheet's sums of blanks, and not counts."""
    (counted,) = np.nonzero(values > 0)
    index = np.arange(len(values))
    return np.where((index < counted[0]) | (index > counted[-1]), np.nan, values) if len(counted) else values
