"""The tables that the page is given, each in a folder of its own."""

import os
import shutil
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

from werkzeug.utils import secure_filename

from admbpy.errors import InputError
from admbpy.files.naming import free_name
from admbpy.files.writing import write_file, writing
from admbpy.tables.rows import Sheet
from admbpy.tables.sheets import read_sheets

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".csv", ".tsv", ".txt")
_LONGEST_STEM = 40  # it comes twice in a figure's path, which Windows limits to 260 characters


@dataclass(frozen=True)
class Example:
    title: str
    description: str
    package: str
    path: str

    @property
    def content(self) -> bytes:
        return (resources.files(self.package) / self.path).read_bytes()


EXAMPLES = {
    "anvik_chum.csv": Example(
        "Anvik River chum salmon",
        "An escapement goal from a brood table (Clark and Sandone 2001).",
        "admbpy.reference_outputs",
        "anvik_chum/published_table10_brood.csv",
    ),
    "kuskokwim_chinook.csv": Example(
        "Kuskokwim River Chinook salmon",
        "A run reconstruction from weirs, aerial surveys and harvests (ADF&G, 1976 to 2022).",
        "admbpy.templates",
        "kuskokwim_chinook/kuskokwim_chinook.csv",
    ),
}


@dataclass(frozen=True)
class Upload:
    path: Path
    sheets: tuple[Sheet, ...]

    @classmethod
    def save(cls, home: Path, given_name: str, content: bytes) -> "Upload":
        """Keep a file under `home`, unless it is not a table. Its name cannot lead anywhere else."""
        stem, suffix = os.path.splitext(given_name)
        if suffix.lower() not in SUFFIXES:
            raise InputError(
                f"{given_name}: this page takes only tables. Save it as an Excel workbook (.xlsx) or as CSV"
            )
        # A command would take a name that starts with a hyphen for an option.
        stem = secure_filename(stem.replace(".", "_")[:_LONGEST_STEM]).lstrip("-") or "table"
        path = new_folder(home / stem) / f"{stem}{suffix.lower()}"
        try:
            write_file(path, content)
            return cls(path, tuple(read_sheets(path)))
        except InputError as error:
            shutil.rmtree(path.parent, ignore_errors=True)
            raise InputError(cls(path, ()).shorten(error)) from None

    @property
    def key(self) -> str:
        return self.path.parent.name

    @property
    def name(self) -> str:
        return self.path.name

    def shorten(self, message: object) -> str:
        """A message as a command gives it in the table's own folder."""
        return str(message).replace(f"{self.path.parent}{os.sep}", "")


def new_folder(wanted: Path) -> Path:
    """Make NAME, or else NAME_2 and so on, so that nothing is ever replaced."""

    def is_made(folder: Path) -> bool:
        with writing(folder):
            try:
                folder.mkdir()
            except FileExistsError:
                return False
        return True

    return free_name(wanted, is_made)
