"""A report as one HTML file that needs nothing else, with its tables beside it as CSV.

Everything handed to a page is text, never markup.
"""

import base64
import datetime
import hashlib
import math
import numbers
import os
import re
import shlex
import subprocess
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import admbpy
from admbpy.errors import InputError
from admbpy.files.naming import free_name, starts_with
from admbpy.files.text import read_bytes, write_atomic
from admbpy.tables.read import format_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Level = Literal["good", "note", "warning", "bad"]

# How a page of ours is told from a user's file of the same name.
_SIGNATURE = "<!DOCTYPE html>\n<!-- admbpy report -->"
_ROWS_SHOWN = 1_000
_LARGEST_SVG = 400_000  # bytes; past this, as with a cloud of draws, a PNG is smaller
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff]")


@dataclass(frozen=True)
class Headline:
    """One of the few numbers that a reader came for."""

    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Table:
    """`name` names the CSV file. `formats` has a spec for each column, such as ",.0f"; "" chooses one."""

    name: str
    caption: str
    headings: Sequence[str]
    rows: Sequence[Sequence[object]]
    formats: Sequence[str] = ()
    shown: bool = True  # if not, the page only names the CSV file


@dataclass(frozen=True)
class Input:
    path: Path
    size: int
    sha256: str

    @classmethod
    def of(cls, path: str | os.PathLike[str]) -> "Input":
        content = read_bytes(path)
        return cls(Path(path), len(content), hashlib.sha256(content).hexdigest())


@dataclass
class Section:
    title: str
    blocks: list[tuple[str, Any]] = field(default_factory=list)

    def text(self, text: str) -> None:
        self.blocks.append(("text", text))

    def notice(self, text: str, level: Level = "warning") -> None:
        self.blocks.append(("notice", {"text": text, "level": level}))

    def items(self, lines: Iterable[str]) -> None:
        if listed := list(lines):
            self.blocks.append(("items", listed))

    def preformatted(self, text: str) -> None:
        self.blocks.append(("preformatted", text))

    def headlines(self, *headlines: Headline) -> None:
        self.blocks.append(("headlines", headlines))

    def table(self, table: Table) -> None:
        if any(len(row) != len(table.headings) for row in table.rows):
            raise ValueError(f"table {table.name} has a row that does not match its headings")
        self.blocks.append(("table", table))

    def figure(self, figure: "Figure", caption: str) -> None:
        """Make the figure with `style.new_figure`, which draws users' text as it is written."""
        self.blocks.append(("figure", {"source": _data_address(figure), "caption": caption}))


class Page:
    """Inputs are checksummed when the page is made, unless given as `Input`s taken earlier."""

    def __init__(
        self,
        title: str,
        subtitle: str = "",
        *,
        command: Sequence[str],
        seed: int | None = None,
        inputs: Iterable[Input | str | os.PathLike[str]] = (),
    ) -> None:
        self.title, self.subtitle, self.seed = title, subtitle, seed
        self.command = subprocess.list2cmdline(command) if os.name == "nt" else shlex.join(command)
        self.inputs = list(dict.fromkeys(one if isinstance(one, Input) else Input.of(one) for one in inputs))
        self.sections: list[Section] = []

    def section(self, title: str) -> Section:
        self.sections.append(Section(title))
        return self.sections[-1]

    def write(self, path: str | os.PathLike[str]) -> Path:
        """Write NAME.html and NAME_tables/*.csv, and return the page's path.

        An earlier report is replaced. If the name belongs to anything else, NAME_2.html is written instead.
        """
        target = free_name(Path(path), self._may_write)
        folder = tables_folder(target)
        tables = self._tables_by_file()
        html = self._render(folder.name, tables)
        stale = set(_listed_tables(target)) - set(tables)
        try:
            (folder if tables else target.parent).mkdir(parents=True, exist_ok=True)
            # The page goes first: it is the record that the tables beside it are ours to replace.
            write_atomic(target, html)
            for name in stale:
                (folder / name).unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"{error.filename}: cannot be written ({error.strerror})") from None
        for name, table in tables.items():
            text = _UNPRINTABLE.sub("\ufffd", format_csv(table.headings, table.rows))
            write_atomic(folder / name, text if text.isascii() else "\ufeff" + text)  # Excel needs the mark
        return target

    def _may_write(self, target: Path) -> bool:
        folder = tables_folder(target)
        if (target.exists() and not starts_with(target, _SIGNATURE)) or folder.is_file():
            return False
        ours = set(_listed_tables(target))
        present = [folder / name for name in {*ours, *self._tables_by_file()} if (folder / name).exists()]
        inputs = {one.path.resolve() for one in self.inputs}
        return all(file.name in ours and file.resolve() not in inputs for file in present)

    def _tables_by_file(self) -> dict[str, Table]:
        files: dict[str, Table] = {}
        for section in self.sections:
            for table in (block for kind, block in section.blocks if kind == "table"):
                stem = re.sub(r"[^a-z0-9]+", "_", table.name.lower()).strip("_")[:60] or "table"
                if re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", stem):  # devices, on Windows
                    stem += "_table"
                files[free_name(Path(f"{stem}.csv"), lambda name: name.name not in files).name] = table
        return files

    def _render(self, folder: str, tables: dict[str, Table]) -> str:
        import jinja2

        here = resources.files("admbpy.report")
        environment = jinja2.Environment(
            autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
        )
        file_names = iter(tables)
        html = environment.from_string((here / "page.html").read_text(encoding="utf-8")).render(
            page=self,
            css=(here / "page.css").read_text(encoding="utf-8"),
            version=admbpy.__version__,
            written=datetime.datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %z"),
            folder=folder,
            lay_out=lambda table: _lay_out(table, next(file_names)),
        )
        return _SIGNATURE + "\n" + _UNPRINTABLE.sub("\ufffd", html)


def tables_folder(page: Path) -> Path:
    return page.with_name(f"{page.stem}_tables")


def _listed_tables(page: Path) -> list[str]:
    if not starts_with(page, _SIGNATURE):
        return []
    return re.findall(r' data-csv="(\w+\.csv)">', page.read_text(encoding="utf-8", errors="replace"))


def format_number(value: object, spec: str = "") -> str:
    """A cell as people read it. Without a spec: four digits, thousands marked, and years left plain."""
    if value is None or isinstance(value, bool):
        return {None: "\u2013", True: "yes", False: "no"}[value]
    if not isinstance(value, numbers.Real):
        return str(value)
    number = float(value)
    if math.isnan(number):
        return "\u2013"
    if math.isinf(number):
        return "unbounded" if number > 0 else "-unbounded"
    if spec:
        return format(int(number) if spec.endswith("d") else number, spec)
    if isinstance(value, numbers.Integral) and abs(number) < 10_000:
        return str(value)
    return f"{number:,.0f}" if 1000 <= abs(number) < 1e12 else f"{number:.4g}"


def _lay_out(table: Table, file: str) -> dict[str, Any]:
    shown = table.rows[: _ROWS_SHOWN if table.shown else 0]
    specs = table.formats or [""] * len(table.headings)
    return {
        "file": file,
        "numeric": [any(isinstance(row[at], numbers.Real) for row in shown) for at in range(len(specs))],
        "rows": [[format_number(*pair) for pair in zip(row, specs, strict=True)] for row in shown],
        "hidden": len(table.rows) - len(shown),
    }


def _data_address(figure: "Figure") -> str:
    """Embed a figure as an image, in which nothing can run."""
    from admbpy.report.style import render

    kind, content = "svg+xml", render(figure, "svg")
    # A control character in a label would make the SVG unreadable.
    content = re.sub(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]", b" ", content)
    if len(content) > _LARGEST_SVG:
        kind, content = "png", render(figure, "png")
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
