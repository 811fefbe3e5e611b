"""`admbpy build MODEL.tpl`: make a launcher that stands in for the template's ADMB executable."""

import argparse
import contextlib
import os
import posixpath
from dataclasses import replace
from pathlib import Path

from admbpy.cli.launcher import Contents, is_ours, program_path, write_launcher
from admbpy.errors import InputError
from admbpy.files.naming import free_name
from admbpy.files.text import find_file
from admbpy.tpl.source import ALONE, Linked, Source, open_source


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="admbpy build",
        description="Make MODEL (MODEL.exe on Windows) beside the template. It takes ADMB's flags.",
    )
    parser.add_argument("template", metavar="MODEL.tpl", help="the .tpl may be left off")
    parser.add_argument("--allow-system", action="store_true", help="let it run commands with system()")
    parser.add_argument("--lenient", action="store_true", help="let it read data as loosely as ADMB does")
    add_linking_arguments(parser)
    options = parser.parse_intermixed_args(argv)
    linked = Linked.of(options.sources, options.include_folders)
    build(options.template, options.allow_system, linked, options.lenient)
    return 0


def add_linking_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sources", nargs="*", metavar="FILE.cpp", help="further C++ files that the template uses"
    )
    parser.add_argument(
        "-I",
        dest="include_folders",
        action="append",
        default=[],
        metavar="DIR",
        help="look in DIR for included files; may be repeated",
    )


def build(name: str, allow_system: bool, linked: Linked = ALONE, lenient: bool = False) -> None:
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
        contents = replace(_translated(template, linked), allow_system=allow_system, lenient=lenient)
    except InputError:
        _clear(target)  # or a script that ignores the failure would go on to run the model as it used to be
        raise
    _clear(target)
    write_launcher(target, contents)
    print(f"Built {target}")


def _translated(template: Path, linked: Linked) -> Contents:
    """Translate, to find any fault now and to learn which files the template includes."""
    from admbpy.tpl import compiler

    files = {}

    def open_and_keep(path: Path) -> Source | None:
        if source := open_source(path):
            files[posixpath.normpath(source.path.as_posix())] = source.text
        return source

    linked = Linked(*(tuple(_seen_from(template.parent, path) for path in paths) for paths in linked))
    with contextlib.chdir(template.parent):
        compiler.compiled(template.name, open_and_keep, linked)
    return Contents(template.name, files, linked=linked)


def _seen_from(folder: Path, path: Path) -> Path:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve()))
    except ValueError:  # on another drive
        return path.resolve()


def _clear(target: Path) -> None:
    """Somebody with no compiler could not make a real executable again, so it is kept."""
    if is_ours(target):
        target.unlink()
    elif os.path.lexists(target):
        kept = free_name(target.with_name(f"{target.name}.old"), lambda path: not os.path.lexists(path))
        target.rename(kept)
        print(f"{target} was not made by admbpy, and is now {kept}")
