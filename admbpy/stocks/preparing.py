"""`--data`, `--drop` and `--last-year`: from a user's table to the .dat that a run fits."""

import hashlib
import os
import sys
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from admbpy.errors import InputError
from admbpy.files.dat import format_dat
from admbpy.files.naming import free_name, starts_with
from admbpy.files.text import find_file
from admbpy.files.writing import write_file
from admbpy.model.definition import Model
from admbpy.stocks.declared import layout_of
from admbpy.stocks.protocol import TableLayout
from admbpy.stocks.table import StockData
from admbpy.tables.read import read_table
from admbpy.tables.years import YearTable, heading_key

_SIGNATURE = "# Written by admbpy from a table. The next run replaces it unless it has been edited. Check: "


@dataclass(frozen=True)
class TableData:
    stock: StockData
    dat_path: Path
    inputs: list[Path]
    account: list[str]  # what was used and what was left out
    layout: TableLayout
    _table: YearTable

    @property
    def data(self) -> dict[str, Any]:
        return self.stock.data

    def rebuild(self, drop: Iterable[str] = (), last_year: int | None = None) -> StockData:
        """The same data with more left out."""
        ending = self.stock.years[-1] if last_year is None else last_year
        return self.layout.read(self._table, [*self.stock.dropped, *drop], ending)


def prepare(
    model: type[Model],
    path: str | os.PathLike[str] | None,
    drop: Sequence[str] = (),
    last_year: int | None = None,
    sheet: str | None = None,
) -> TableData:
    """Build the model's data from a table, by default its own; say what was done, and write the .dat.

    Nothing is written if the table cannot be used.
    """
    layout = layout_of(model)
    if layout is None:
        raise InputError(
            f"{model.name}: this model reads a .dat, and declares no layout for a table, "
            "so --data, --drop and --last-year do not apply; -ind FILE names another .dat"
        )
    source = Path(layout.own_table if path is None else path)
    required = {heading_key(heading) for heading in layout.required}
    table = read_table(source, sheet, suits=required.issubset)
    names = [name for given in drop for name in ([given] if table.find(given) else given.split(","))]
    stock = layout.read(table, names, last_year)

    account = stock.account(table.source if path is not None else f"{source.name}, the model's own table")
    dat_path = free_name(Path(f"{model.name}_fitted.dat"), _may_replace)
    write_file(dat_path, _signed("".join(f"# {line}\n" for line in account) + format_dat(stock.data)))
    print(account[0])
    for line in (*account[1:], f"the data to be fitted are in {dat_path}"):
        print(textwrap.fill(line, 110, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False))
    for warning in stock.warnings:
        print(f"Warning: {table.source}: {warning}", file=sys.stderr)
    account += [f"warning: {warning}" for warning in stock.warnings]
    return TableData(stock, dat_path, [find_file(source) or source], account, layout, table)


def _signed(body: str) -> str:
    return f"{_SIGNATURE}{hashlib.sha256(body.encode(errors='replace')).hexdigest()[:12]}\n{body}"


def _may_replace(path: Path) -> bool:
    """A .dat of ours becomes the user's once it has been edited."""
    if not os.path.lexists(path):
        return True
    if not starts_with(path, _SIGNATURE):
        return False
    text = path.read_text(encoding="utf-8", errors="replace")
    return text == _signed(text.partition("\n")[2])
