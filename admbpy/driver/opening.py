"""Finding and reading a run's data and starting values."""

import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from admbpy.driver.flags import Flags
from admbpy.driver.options import Options
from admbpy.driver.session import Session
from admbpy.errors import InputError
from admbpy.files.dat import DatFile
from admbpy.files.par import BinaryStarts, TextStarts
from admbpy.files.text import find_file, locate
from admbpy.loading import bundle_folder, model_folders, own_table
from admbpy.model.data import DataSource, NamedData
from admbpy.model.definition import Model
from admbpy.model.problem import Problem

if TYPE_CHECKING:
    from admbpy.stocks.preparing import TableData


def open_session(model_class: type[Model], name: str, flags: Flags, options: Options) -> Session:
    model = model_class()
    model.name, model.argv = name, flags.argv
    # A model's own files come second, so that an edited copy in the working folder wins.
    folders = [Path(), *model_folders(model_class)]
    table = _table(model_class, flags, folders)
    files: list[DatFile] = []

    def open_file(file_name: str) -> DatFile:
        files.append(DatFile(file_name, partial(locate, folders=folders), lenient="--lenient" in flags))
        return files[-1]

    source: DataSource
    if table:
        source, model.table_years = NamedData(table.data, open_file), list(table.stock.years)
    elif (data_name := flags.text("-ind")) is not None:
        source = open_file(os.fspath(locate(data_name, [Path()])))
    else:
        source = open_file(model.data_file or f"{name}.dat")
    starts = _starts(name, flags)
    problem = Problem.prepare(model, source, starts, flags.texts("--random"))

    data_paths = [path for file in files for path in file.opened]
    inputs = [*(table.inputs if table else []), *data_paths, *([starts.path] if starts else [])]
    session = Session(model.name, flags, options, problem, inputs, table)  # a template may change its name
    for path in data_paths:
        session.say(f"Data: {path} ({'in the working folder' if path.parent == Path() else _whose(path)})")
    if starts:
        session.say(f"Starting values: {starts.path}")
    for reader in (*files, *([starts] if starts else [])):
        reader.warn_of_leftovers()
    return session


def _whose(path: Path) -> str:
    return "bundled" if path.is_relative_to(bundle_folder()) else "not in the working folder"


def _table(model_class: type[Model], flags: Flags, folders: list[Path]) -> "TableData | None":
    if not any(flag in flags for flag in ("--data", "--drop", "--last-year")):
        if "-ind" in flags or not own_table(model_class, folders):
            return None
    elif "-ind" in flags:
        raise InputError("-ind reads a .dat file, and --data, --drop and --last-year a table; give one kind")
    elif "--data" not in flags and (edited := find_file(f"{model_class.name}.dat")):
        raise InputError(
            f"{edited}: --drop and --last-year work on a table, not on this file; add --data TABLE"
        )
    from admbpy.stocks.preparing import prepare

    path = Path(flags.text("--data", "")) if "--data" in flags else None
    return prepare(
        model_class, path, flags.texts("--drop"), flags.integer("--last-year"), sheet=flags.text("--sheet")
    )


def _starts(name: str, flags: Flags) -> TextStarts | BinaryStarts | None:
    if (text_name := flags.text("-ainp")) is not None:
        return TextStarts(locate(text_name, [Path()]))
    if (binary_name := flags.text("-binp")) is not None:
        return BinaryStarts(locate(binary_name, [Path()]))
    if path := find_file(f"{name}.bin"):
        return BinaryStarts(path)
    path = find_file(f"{name}.pin")
    return TextStarts(path) if path else None
