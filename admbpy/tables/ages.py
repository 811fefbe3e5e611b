"""The columns of a table that hold ages, and what their numbers are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from admbpy.arrays import Floats
from admbpy.tables.years import Column, YearTable, heading_key, without_remarks

OLDEST_AGE = 10
_SHARE = r"(?:pct|percent|prop|p)"
_AGE = re.compile(
    rf"(?:{_SHARE}\.?)?(?P<prefix>(?:(?:b|r|rec|recruits?|returns?)\.?)?(?:aged?|a|x|))\.?(?!0$)"
    rf"(?P<first>\d{{1,2}})(?:\.(?P<ocean>\d))?(?P<years>\.?(?:yo|yrs?|years?(?:\.olds?)?))?(?:\.{_SHARE})?"
)
_CLOSE = 0.02  # rounding, and a rare age without a column, leave a total this far from its ages' sum


@dataclass(frozen=True, eq=False)
class AgeColumns:
    columns: tuple[Column, ...]
    ages: np.ndarray  # each column's total age
    values: Floats  # years by columns, NaN where blank

    @property
    def sums(self) -> Floats:
        """NaN in a year with no ages."""
        sums = np.nansum(self.values, axis=1)
        return np.where(sums > 0, sums, np.nan)

    @property
    def whole(self) -> int | None:
        """1 for proportions, 100 for percentages, and None for counts."""
        sums = self.sums[~np.isnan(self.sums)]
        return next(
            (whole for whole in (1, 100) if np.sum(np.abs(sums / whole - 1) < 0.03) > len(sums) / 2), None
        )

    def add_up_to(self, total: Floats) -> bool:
        return mostly_equal(self.sums, total)


def mostly_equal(first: Floats, second: Floats, tolerance: float = _CLOSE) -> bool:
    """Whether two series agree in most of the years that have both."""
    both = (first > 0) & (second > 0)
    return bool(np.sum(np.abs(first[both] / second[both] - 1) <= tolerance) > max(both.sum() / 2, 1))


def _parts(column: Column) -> re.Match[str] | None:
    return _AGE.fullmatch(heading_key(without_remarks(column.heading)) or column.key)


def age_columns(columns: Sequence[Column]) -> list[Column]:
    """R4 and R5 are recruits by age, but Recruits2 alone is another version of the recruits."""
    parts = {column: match for column in columns if (match := _parts(column))}
    doubtful = [
        column
        for column, match in parts.items()
        if re.fullmatch(r"(b|r|rec|recruits?|returns?)\.?", match["prefix"]) and not match["ocean"]
    ]
    are_ages = len(doubtful) > 1 and all(2 <= int(parts[column]["first"]) <= 47 for column in doubtful)
    return [column for column in parts if are_ages or column not in doubtful]


def age_sets(table: YearTable, columns: Sequence[Column]) -> list[AgeColumns]:
    """The ages of a table. It may give them more than once, as in fish and then as percentages."""
    groups: list[dict[tuple[str, str], Column]] = [{}]
    for column in columns:
        parts = _parts(column)
        assert parts is not None
        if (parts["first"], parts["ocean"]) in groups[-1]:
            groups.append({})
        groups[-1][parts["first"], parts["ocean"]] = column
    for group in groups[1:]:
        if len(group) == 1 and (age := next(iter(group))) in groups[0]:
            table.only([groups[0][age], group[age]])
    found = []
    for group in filter(None, groups):
        chosen = tuple(group.values())
        values = np.column_stack([table.numbers(column) for column in chosen])
        found.append(AgeColumns(chosen, np.array(_total_ages(table, chosen)), values))
    return found


def _total_ages(table: YearTable, columns: Sequence[Column]) -> list[int]:
    parts = {column: match for column in columns if (match := _parts(column))}
    is_european = any(match["ocean"] for match in parts.values())
    # 12, 13 and 22 are European ages without their point. In Gilbert and Rich's 42, the first digit is larger.
    pairs = [match["first"] for match in parts.values()]
    lacks_points = all(len(pair) == 2 for pair in pairs) and any(pair[0] <= pair[1] for pair in pairs)
    totals = []
    for column, match in parts.items():
        total = int(match["first"])
        if lacks_points and not is_european:
            total = sum(map(int, match["first"])) + 1
        elif is_european and not match["years"]:  # a spreadsheet shows the European age 1.0 as 1
            total += int(match["ocean"] or 0) + 1
        if re.search(r"\d\s*[-/&+\u2013]\s*\d|[-\s]\.\d", column.heading):
            cause = "is not one total age (A4) or one European age (a1.2)"
        elif is_european and match["prefix"] and not (match["ocean"] or match["years"]):
            cause = "is a total age, among European ages such as a1.2; use one kind"
        elif not 1 <= total <= OLDEST_AGE:
            cause = f"would be age {total}; a European age needs its point, as in a1.2"
        else:
            totals.append(total)
            continue
        raise table.header_error(f"column {column.heading} {cause}")
    return totals
