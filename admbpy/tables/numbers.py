"""Numbers as people type them and spreadsheets save them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

Cell = str | float  # a blank cell is ""

_MISSING = frozenset({"", "na", "n/a", "n.a.", "<na>", "#n/a", "nan", "nd", "n/d", "no data", "null", "."})
_DASHES = re.compile(r"[-\u2010-\u2015\u2212]+")
_SPACED_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([ '\u2019]\d{3})+([.,]\d+)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_MARK = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{group}]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?", re.ASCII
    )
    for mark, group in (".,", ",.")
}
_OTHER = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
# A slip such as 12,34 for 12,345 must not turn a whole file into decimal commas.
_CELLS_TO_PROVE_COMMA = 3


def tidy(text: str) -> str:
    """Drop invisible characters and surplus spaces, of any kind."""
    if not (text.isascii() and text.isprintable()):
        text = "".join(c for c in text if c.isspace() or unicodedata.category(c) not in ("Cf", "Cc"))
    return " ".join(text.split())


def is_missing(cell: Cell) -> bool:
    if isinstance(cell, str):
        return cell.casefold() in _MISSING or _DASHES.fullmatch(cell) is not None
    return math.isnan(cell)


def _bare(text: str) -> tuple[str, bool]:
    """Return a number's sign, digits and marks alone, and whether it is a percentage."""
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    text = text.removeprefix("'").replace("\u2212", "-")
    if text.startswith("(") and text.endswith(")"):  # the accounting format's minus
        text = "-" + text[1:-1].strip()
    percent = text.endswith("%")
    text = text.removesuffix("%").strip()
    if _SPACED_THOUSANDS.fullmatch(text):
        text = re.sub("[ '\u2019]", "", text)
    return text, percent


def _read(text: str, mark: str) -> float | None:
    digits, percent = _bare(text)
    if not _WITH_MARK[mark].fullmatch(digits):
        return None
    digits = digits.replace(_OTHER[mark], "").replace(mark, ".")
    if percent and "e" not in digits.lower():
        return float(digits + "e-2")  # dividing by 100 would round a second time
    return float(digits) / (100 if percent else 1)


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number under either decimal mark."""
    if isinstance(cell, str):
        return any(_read(cell, mark) is not None for mark in ".,")
    return not math.isnan(cell)


@dataclass(frozen=True)
class NumberStyle:
    """A file's decimal mark, or None if the file does not settle it."""

    mark: str | None = "."
    disputed: bool = False  # some cells use the other mark
    note: str = ""

    def read(self, cell: Cell) -> float:
        """Return a cell's value, NaN if it is missing. Raises ValueError with the cause."""
        if is_missing(cell):
            return math.nan
        value = self._read_text(cell) if isinstance(cell, str) else cell
        if not abs(value) < 1e15:
            raise ValueError(f"{shown(cell)} is too large to be right")
        return value

    def _read_text(self, text: str) -> float:
        point, comma = _read(text, "."), _read(text, ",")
        if point is None and comma is None:
            raise ValueError(f"{shown(text)} is not a number; a missing value is a blank, NA or a dash")
        if point is not None and comma is not None and point != comma and (self.disputed or not self.mark):
            raise ValueError(
                f"{shown(text)} is ambiguous: it could be {max(point, comma):g} or {min(point, comma):g}, "
                "and the file does not settle which; save it without thousands separators, or as xlsx "
                "(admbpy goal also takes --decimal point or --decimal comma)"
            )
        value = comma if self.mark == "," else point
        if value is None:
            mark = _MARK_NAMES[self.mark or "."]
            raise ValueError(f"{shown(text)} is not a number in a file whose decimal mark is a {mark}")
        return value


def shown(cell: Cell) -> str:
    """A cell as a message quotes it."""
    if not isinstance(cell, str):
        return f"{cell:.15g}"
    return f"'{cell}'" if len(cell) <= 60 else f"'{cell[:57]}...'"


def settle_style(columns: Iterable[Sequence[Cell]], delimiter: str) -> NumberStyle:
    """Work out the decimal mark from the cells that can be read in only one way."""
    proofs = {".": 0, ",": 0}
    doubtful: dict[str, str] = {}
    grouping: set[str] = set()
    for column in columns:
        texts = [_bare(cell)[0] for cell in column if isinstance(cell, str)]
        has_small_whole = any(re.fullmatch(r"[1-9]\d{0,2}", text) for text in texts)
        has_large_whole = any(re.fullmatch(r"\d{4,}", text) for text in texts)
        stored = [cell for cell in column if not isinstance(cell, str)]
        # Among a workbook's stored thousands, a typed 12,300 is thousands too.
        is_in_thousands = len(stored) > len(texts) and sorted(stored)[len(stored) // 2] >= 1000
        for text in texts:
            if _EITHER_WAY.fullmatch(text):
                doubtful.setdefault(text[-4], text)
                # No number format writes both 850 and 12,300 unless the comma groups thousands.
                if is_in_thousands or (text.endswith("0") and has_small_whole and not has_large_whole):
                    grouping.add(text[-4])
            elif len(marks := [mark for mark in ".," if _WITH_MARK[mark].fullmatch(text)]) == 1:
                is_grouped = _OTHER[marks[0]] in text
                proofs[marks[0]] += _CELLS_TO_PROVE_COMMA if is_grouped else 1

    mark: str | None
    if proofs[","] > proofs["."] and (delimiter == ";" or proofs[","] >= _CELLS_TO_PROVE_COMMA):
        mark = ","
    elif proofs["."] or not doubtful or delimiter == "," or grouping == {","}:
        mark = "."
    elif grouping == {"."} and delimiter == ";":
        mark = ","
    else:
        mark = "." if delimiter != ";" and set(doubtful) == {"."} and not grouping else None
    if mark is None:
        return NumberStyle(None)

    disputed = proofs[_OTHER[mark]] > 0
    remarks = ["the decimal mark is a comma"] if mark == "," and proofs[","] else []
    example = doubtful.get(_OTHER[mark]) or (not proofs[mark] and delimiter != "," and doubtful.get(mark))
    if example and not disputed:
        remarks.append(f"{example} is read as {_read(example, mark):g}, and others like it likewise")
    return NumberStyle(mark, disputed, "; ".join(remarks))
