"""The ages of the run, which a reconstruction hands on to `admbpy goal` with its runs."""

import re
from dataclasses import dataclass, replace

import numpy as np

from admbpy.arrays import Floats
from admbpy.tables.ages import OLDEST_AGE, age_columns, age_sets
from admbpy.tables.years import Column, YearTable

_PREFIX = re.compile(
    r"(?:(?P<harvest>h|harvest|catch)|(?P<escapement>e|esc|escapement)|run)[\W_]+(?!\d+$)", re.I
)


@dataclass(frozen=True, eq=False)
class Ages:
    years: tuple[int, ...]
    shares: dict[
        str, Floats
    ]  # of the run, or of the harvest and the escapement: by year and total age from 0
    sample_size: Floats | None  # effective

    @classmethod
    def of(cls, table: YearTable) -> "Ages":
        parts: dict[str, list[Column]] = {}
        for part, column in columns_of_ages(table).values():
            parts.setdefault(part, []).append(column)
        if not parts:
            raise table.header_error(
                "no column is an age, such as age 4, age 1.3 or E.1.3. A goal needs ages, in the river's table "
                "or in one that is given with --ages"
            )
        if "run" in parts:
            parts = {"run": parts["run"]}
        elif len(parts) == 1:
            raise table.header_error(
                f"there are ages for the {next(iter(parts))} alone. Give those of both the harvest and the "
                "escapement, or, if these stand for the whole run, head them age 4, age 5 and so on"
            )
        sample = sample_size_column(table)
        shares = {part: _shares(table, columns) for part, columns in parts.items()}
        return cls(table.years, shares, table.numbers(sample) if sample else None)

    def of_run(self, years: list[int], harvest: Floats, escapement: Floats) -> dict[str, Floats]:
        """The columns of a table for `admbpy goal`. Each part of the run is weighted by its fish."""
        rows = [self.years.index(year) if year in self.years else -1 for year in years]

        def in_years(values: Floats) -> Floats:
            return np.concatenate([values, np.full_like(values[:1], np.nan)])[rows]

        fish = {"run": harvest + escapement, "harvest": harvest, "escapement": escapement}
        by_age = np.sum(
            [
                np.where(fish[part][:, None] == 0, 0.0, fish[part][:, None] * in_years(shares))
                for part, shares in self.shares.items()
            ],
            axis=0,
        )
        by_age /= by_age.sum(axis=1, keepdims=True)
        seen = np.flatnonzero((by_age > 0).any(axis=0))
        ages = range(seen[0], seen[-1] + 1) if len(seen) else range(0)
        columns = {f"age_{age}": by_age[:, age] for age in ages}
        return columns | ({} if self.sample_size is None else {"efn": in_years(self.sample_size)})


def columns_of_ages(table: YearTable) -> dict[Column, tuple[str, Column]]:
    """For each column of ages: the part of the run that it is of, and itself with the age alone as its heading."""
    found = {}
    for column in table.columns:
        prefix = _PREFIX.match(column.heading)
        bare = replace(column, heading=column.heading[prefix.end() :]) if prefix else column
        if age_columns([bare]):
            found[column] = (prefix and prefix.lastgroup) or "run", bare
    return found


def sample_size_column(table: YearTable) -> Column | None:
    return table.find("efn", "effective sample size")


def _shares(table: YearTable, columns: list[Column]) -> Floats:
    ages = age_sets(table, columns)[0]
    by_total_age = np.nan_to_num(ages.values) @ (ages.ages[:, None] == np.arange(OLDEST_AGE + 1))
    return np.asarray(by_total_age / ages.sums[:, None])
