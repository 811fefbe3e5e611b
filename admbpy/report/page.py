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
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import admbpy
from admbpy.files.naming import free_name, starts_with
from admbpy.files.text import read_bytes
from admbpy.files.writing import write_files, writing
from admbpy.report.workbook import format_workbook
from admbpy.tables.read import format_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Level = Literal["good", "note", "warning", "bad"]

# How a page of ours is told from a user's file of the same name.
_SIGNATURE = "<!DOCTYPE html>\n<!-- admbpy report -->"
WORKBOOK = "all_tables.xlsx"
_PRINT_DPI = 300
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


@dataclass(frozen=True)
class _Picture:
    name: str
    caption: str
    source: str  # the figure as an image, in which nothing can run
    files: dict[str, bytes]  # by suffix

    @classmethod
    def of(cls, figure: "Figure", caption: str, name: str, downloads: bool) -> "_Picture":
        from admbpy.report.style import render

        # A control character in a label would make the SVG unreadable.
        svg = re.sub(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]", b" ", render(figure, "svg"))
        figure.set_layout_engine(None)  # it has been laid out, which is half the work of drawing it
        kind, content = ("png", render(figure, "png")) if len(svg) > _LARGEST_SVG else ("svg+xml", svg)
        files = {".svg": svg, ".png": render(figure, "png", _PRINT_DPI)} if downloads else {}
        return cls(name, caption, f"data:image/{kind};base64,{base64.b64encode(content).decode()}", files)


@dataclass
class Section:
    title: str
    downloads: bool = False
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

    def figure(self, figure: "Figure", caption: str, name: str = "") -> None:
        """Make the figure with `style.new_figure`, which draws users' text as it is written.

        `name` names its files, if the page has downloads; by default the section's title does.
        """
        self.blocks.append(("figure", _Picture.of(figure, caption, name or self.title, self.downloads)))


class Page:
    """Inputs are checksummed when the page is made, unless given as `Input`s taken earlier.

    With `downloads`, the tables are also written as one workbook, and each figure as PNG and SVG.
    """

    def __init__(
        self,
        title: str,
        subtitle: str = "",
        *,
        command: Sequence[str],
        seed: int | None = None,
        inputs: Iterable[Input | str | os.PathLike[str]] = (),
        downloads: bool = False,
    ) -> None:
        self.title, self.subtitle, self.seed, self.downloads = title, subtitle, seed, downloads
        self.command = command_line(command)
        self.inputs = list(dict.fromkeys(one if isinstance(one, Input) else Input.of(one) for one in inputs))
        self.sections: list[Section] = []

    def section(self, title: str) -> Section:
        self.sections.append(Section(title, self.downloads))
        return self.sections[-1]

    def write(self, path: str | os.PathLike[str]) -> Path:
        """Write NAME.html, NAME_tables/ and any NAME_figures/, and return the page's path.

        An earlier report is replaced. If the name belongs to anything else, NAME_2.html is written instead.
        """
        tables, pictures = self._by_file("table"), self._by_file("figure")
        in_tables: dict[str, str | bytes] = {f"{stem}.csv": _csv(table) for stem, table in tables.items()}
        if self.downloads and tables:
            in_tables[WORKBOOK] = format_workbook(tables)
        in_figures = {
            stem + end: content for stem, one in pictures.items() for end, content in one.files.items()
        }

        def beside(page: Path) -> dict[Path, str | bytes]:
            folders = (tables_folder(page), in_tables), (figures_folder(page), in_figures)
            return {folder / name: content for folder, files in folders for name, content in files.items()}

        target = free_name(Path(path), lambda page: self._may_write(page, beside(page)))
        # The page goes first: it is the record that the files beside it are ours to replace.
        files = {target: self._render(target, tables, pictures), **beside(target)}
        for folder in {file.parent for file in files}:
            with writing(folder):
                folder.mkdir(parents=True, exist_ok=True)
        write_files({**files, **{stale: None for stale in listed_files(target) if stale not in files}})
        return target

    def _may_write(self, target: Path, files: Collection[Path]) -> bool:
        if (target.exists() and not starts_with(target, _SIGNATURE)) or any(
            f.parent.is_file() for f in files
        ):
            return False
        ours, inputs = set(listed_files(target)), {one.path.resolve() for one in self.inputs}
        return all(file in ours and file.resolve() not in inputs for file in {*ours, *files} if file.exists())

    def _by_file(self, wanted: str) -> dict[str, Any]:
        """The tables or the figures, each under a stem of its own for its files."""
        stems: dict[str, Any] = {}
        for block in (block for section in self.sections for kind, block in section.blocks if kind == wanted):
            stem = re.sub(r"[^a-z0-9]+", "_", block.name.lower()).strip("_")[:60] or wanted
            if re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", stem):  # devices, on Windows
                stem += f"_{wanted}"
            stems[free_name(Path(stem), lambda name: name.name not in stems).name] = block
        return stems

    def _render(self, target: Path, tables: dict[str, Table], pictures: dict[str, _Picture]) -> str:
        import jinja2

        here = resources.files("admbpy.report")
        environment = jinja2.Environment(
            autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
        )
        table_stems, figure_stems = iter(tables), iter(pictures)
        html = environment.from_string((here / "page.html").read_text(encoding="utf-8")).render(
            page=self,
            css=(here / "page.css").read_text(encoding="utf-8"),
            version=admbpy.__version__,
            written=datetime.datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %z"),
            folder=tables_folder(target).name,
            figures_folder=figures_folder(target).name,
            workbook=WORKBOOK if self.downloads and tables else "",
            lay_out=lambda table: _lay_out(table, f"{next(table_stems)}.csv"),
            next_figure=lambda: next(figure_stems),
        )
        return _SIGNATURE + "\n" + _UNPRINTABLE.sub("\ufffd", html)


def command_line(words: Sequence[str]) -> str:
    """A command as it is typed on this system."""
    if os.name != "nt":
        return shlex.join(words)
    quoted = (subprocess.list2cmdline([word]) for word in words)  # which quotes only for spaces
    return " ".join(
        f'"{one}"' if one[0] != '"' and re.search(r"[^\w=:./\\-]", one) else one for one in quoted
    )


def tables_folder(page: Path) -> Path:
    return page.with_name(f"{page.stem}_tables")


def figures_folder(page: Path) -> Path:
    return page.with_name(f"{page.stem}_figures")


def listed_files(page: Path) -> list[Path]:
    """The files beside a page that it names as its own."""
    if not starts_with(page, _SIGNATURE):
        return []
    text = page.read_text(encoding="utf-8", errors="replace")
    tables = [
        tables_folder(page) / name for name in re.findall(r' data-(?:csv|workbook)="(\w+\.\w+)">', text)
    ]
    stems = re.findall(r' data-figure="(\w+)">', text)
    return tables + [figures_folder(page) / f"{stem}.{kind}" for stem in stems for kind in ("png", "svg")]


def _csv(table: Table) -> str:
    text = _UNPRINTABLE.sub("\ufffd", format_csv(table.headings, table.rows))
    return text if text.isascii() else "\ufeff" + text  # Excel needs the mark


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
