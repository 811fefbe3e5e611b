"""The .std and .cor files, which share their first four columns."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.files.par import floats_of
from admbpy.files.text import read_text

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class CorFile:
    log_determinant: float
    table: "pd.DataFrame"  # as `read_std` gives
    correlation: Floats


def _rows(names: Sequence[str], values: Floats, sd: Floats) -> tuple[str, list[str]]:
    width = max(map(len, names))
    cells = enumerate(zip(names, values.tolist(), sd.tolist(), strict=True), start=1)
    rows = [
        f"  {i:4d}   {name:<{width + 1}}{value:11.4e} {spread:10.4e}" for i, (name, value, spread) in cells
    ]
    return " " * max(width - 5, 0), rows


def format_std(names: Sequence[str], values: Floats, sd: Floats) -> str:
    padding, rows = _rows(names, values, sd)
    return "\n".join([f" index   name {padding}  value      std.dev", *rows, ""])


def format_cor(
    names: Sequence[str], values: Floats, sd: Floats, correlation: Floats, log_determinant: float
) -> str:
    padding, rows = _rows(names, values, sd)
    columns = "".join(f" {i:4d}   " for i in range(1, len(rows) + 1))
    lines = [
        f" The logarithm of the determinant of the hessian = {log_determinant:g}",
        f" index   name  {padding}  value      std.dev   {columns}",
        *(
            f"{row} " + " %7.4f" * (i + 1) % tuple(correlation[i, : i + 1].tolist())
            for i, row in enumerate(rows)
        ),
    ]
    return "\n".join([*lines, ""])


def _parse(
    path: str | os.PathLike[str], lines: list[str], header: int
) -> tuple["pd.DataFrame", list[list[float]]]:
    """`header` is the line of the column headings. Returns the first four columns, and what follows them."""
    import pandas as pd

    if len(lines) < header or lines[header - 1].split()[:2] != ["index", "name"]:
        raise InputError(f"{path}, line {header}: the headings 'index name value std.dev' are missing")
    names, numbers = list[str](), list[list[float]]()
    for number, line in enumerate(lines[header:], start=header + 1):
        if words := line.split():
            if len(words) != (4 if header == 1 else 5 + len(names)):
                raise InputError(f"{path}, line {number}: the row is cut off, or has too many values")
            names.append(words[1])
            numbers.append(floats_of(words[2:], path, number))
    columns = {"name": names, "value": [row[0] for row in numbers], "sd": [row[1] for row in numbers]}
    return pd.DataFrame(columns, index=pd.RangeIndex(1, len(names) + 1, name="index")), [
        r[2:] for r in numbers
    ]


def read_std(path: str | os.PathLike[str]) -> "pd.DataFrame":
    """Read the estimates and their standard deviations.

    Parameters
    ----------
    path
        A .std file.

    Returns
    -------
    pandas.DataFrame
        The columns `name`, `value` and `sd`, indexed from 1 as in the file.
    """
    return _parse(path, read_text(path).split("\n"), header=1)[0]


def read_cor(path: str | os.PathLike[str]) -> CorFile:
    """Read the correlations of the estimates.

    Parameters
    ----------
    path
        A .cor file.

    Returns
    -------
    CorFile
        `log_determinant` of the Hessian, `table` as `read_std` gives it, and the whole `correlation` matrix.
    """
    lines = read_text(path).split("\n")
    table, triangle = _parse(path, lines, header=2)
    correlation = np.zeros((len(table), len(table)))
    for i, row in enumerate(triangle):
        correlation[i, : i + 1] = correlation[: i + 1, i] = row
    return CorFile(floats_of([lines[0].rpartition("=")[2].strip()], path, 1)[0], table, correlation)
