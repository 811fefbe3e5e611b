"""`admbpy build MODEL.tpl`: make a launcher that stands in for the template's ADMB executable."""

import argparse
import contextlib
import os
import posixpath
from pathlib import Path
from typing import TYPE_CHECKING

from admbpy.cli.launcher import Contents, is_ours, program_path, write_launcher
from admbpy.errors import InputError
from admbpy.files.naming import free_name
from admbpy.files.text import find_file

if TYPE_CHECKING:
    from admbpy.tpl.source import Source


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="admbpy build",
        description="Make MODEL (MODEL.exe on Windows) beside the template. It takes ADMB's flags.",
    )
    parser.add_argument("template", metavar="MODEL.tpl", help="the .tpl may be left off")
    parser.add_argument("--allow-system", action="store_true", help="let it run commands with system()")
    options = parser.parse_args(argv)
    build(options.template, options.allow_system)
    return 0


def build(name: str, allow_system: bool) -> None:
    template = find_file(name if name.lower().endswith(".tpl") else f"{name}.tpl")
    if template is None:
        if name.lower().endswith(".py"):
            raise InputError(f"{name}: only a .tpl is built; `admbpy run {name}` takes the same flags")
        raise InputError(f"{name}: no such template")
    # The caller goes on to run the name that it gave, whatever the case of the file's.
    stem = Path(name).stem if name.lower().endswith(".tpl") else Path(name).name
    target = program_path(template.parent, stem)
    if target.is_dir():
        raise InputError(f"{target}: is a folder, and the launcher needs that name")
    try:
        contents = _translated(template, allow_system)
    except InputError:
        _clear(target)  # or a script that ignores the failure would go on to run the model as it used to be
        raise
    _clear(target)
    write_launcher(target, contents)
    print(f"Built {target}")


def _translated(template: Path, allow_system: bool) -> Contents:
    """Translate, to find any fault now and to learn which files the template includes."""
    from admbpy.tpl import compiler

    files = {}

    def open_and_keep(path: Path) -> "Source | None":
        if source := compiler.open_source(path):
            files[posixpath.normpath(source.path.as_posix())] = source.text
        return source

    with contextlib.chdir(template.parent):
        compiler.compiled(template.name, open_and_keep)
    return Contents(template.name, files, allow_system)


def _clear(target: Path) -> None:
    """Somebody with no compiler could not make a real executable again, so it is kept."""
    if is_ours(target):
        target.unlink()
    elif os.path.lexists(target):
        kept = free_name(target.with_name(f"{target.name}.old"), lambda path: not os.path.lexists(path))
        target.rename(kept)
        print(f"{target} was not made by admbpy, and is now {kept}")
