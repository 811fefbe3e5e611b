"""Tables as one Excel workbook, in which text stays text."""

import io
import math
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol

_LONGEST_NAME, _LONGEST_TEXT = 31, 32_767  # Excel's limits
_WIDEST = 60
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Tabular(Protocol):
    @property
    def caption(self) -> str: ...
    @property
    def headings(self) -> Sequence[str]: ...
    @property
    def rows(self) -> Sequence[Sequence[object]]: ...
    @property
    def formats(self) -> Sequence[str]: ...


def format_workbook(tables: Mapping[str, Tabular]) -> bytes:
    """Return an xlsx file with a sheet for each table: its caption, its headings, and its numbers in full."""
    from openpyxl import Workbook
    from openpyxl.cell import Cell, WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, bold = Workbook(write_only=True), Font(bold=True)
    for name, table in tables.items():
        sheet = book.create_sheet(name[: _LONGEST_NAME - 2] if len(name) > _LONGEST_NAME else name)
        sheet.freeze_panes = "A3"
        for at, heading in enumerate(table.headings):
            texts = (heading, *(row[at] for row in table.rows[:100] if isinstance(row[at], str)))
            sheet.column_dimensions[get_column_letter(at + 1)].width = min(
                max(12, *map(len, map(str, texts))) + 2, _WIDEST
            )

        def cells(row: Iterable[object], specs: Sequence[str] = (), font: Font | None = None) -> list[Cell]:
            made = []
            for at, value in enumerate(map(_value, row)):
                cell = WriteOnlyCell(book.worksheets[-1], value)
                if isinstance(value, str):
                    # Not a formula now, nor after someone edits the cell.
                    cell.data_type, cell.quotePrefix = "s", value.startswith(("=", "+", "-", "@"))
                elif specs and specs[at]:
                    cell.number_format = _number_format(specs[at])
                if font:
                    cell.font = font
                made.append(cell)
            return made

        sheet.append(cells([table.caption]))
        sheet.append(cells(table.headings, font=bold))
        for row in table.rows:
            sheet.append(cells(row, table.formats))
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _value(value: object) -> str | float | bool | None:
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, numbers.Real):
        number = float(value)
        return (
            None
            if math.isnan(number)
            else number
            if math.isfinite(number)
            else "-" * (number < 0) + "unbounded"
        )
    return _NOT_IN_XML.sub("\ufffd", str(value))[:_LONGEST_TEXT]


def _number_format(spec: str) -> str:
    """Excel's form of a spec such as ",.0f"."""
    match = re.fullmatch(r"(,?)(?:\.(\d+))?([fd%])", spec)
    if not match:
        return "General"
    decimals = "0" * int(match[2] or 0)
    return ("#,##0" if match[1] else "0") + ("." + decimals if decimals else "") + "%" * (match[3] == "%")
