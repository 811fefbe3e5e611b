"""`admbpy init MODEL FOLDER`: a copy of a bundled model and its table, to edit."""

import argparse
import os
from importlib import resources
from pathlib import Path

from admbpy.errors import InputError
from admbpy.files.writing import write_files
from admbpy.loading import bundled_models


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="admbpy init", description="Copy a bundled model and its table into a folder, to edit."
    )
    parser.add_argument("model", choices=bundled_models(), metavar="MODEL", help=", ".join(bundled_models()))
    parser.add_argument(
        "folder", type=Path, metavar="FOLDER", help="made if need be; no file in it is replaced"
    )
    parser.add_argument("--tpl", action="store_true", help="copy the ADMB template and its .dat instead")
    options = parser.parse_args(argv)

    files = _files(options.model, options.tpl)
    _copy(files, options.folder)
    script = f"{options.model}.tpl" if options.tpl else "model.py"
    data = next(name for suffix in (".csv", ".dat") for name in files if name.endswith(suffix))
    print(f"Wrote {', '.join(files)} in {options.folder}.")
    print(f"Edit {data} or {script}, then in that folder run:\n\n    python -m admbpy.run {script} --report")
    return 0


def _files(model: str, as_template: bool) -> dict[str, bytes]:
    bundled = {file.name: file for file in resources.files(f"admbpy.templates.{model}").iterdir()}
    if as_template:
        if f"{model}.tpl" not in bundled:
            raise InputError(f"{model} has no ADMB template; leave out --tpl")
        suffixes = (".tpl", ".dat", ".ctl", ".pin")
    else:
        # With a .dat beside it, an edit to the table would be passed over.
        suffixes = (".py", ".csv" if f"{model}.csv" in bundled else ".dat", ".ctl", ".pin")
    names = sorted(name for name in bundled if name.endswith(suffixes) and name != "__init__.py")
    if not any(name.endswith((".csv", ".dat")) for name in names):
        raise InputError(
            f"{model} extends another bundled model and has no data of its own; run it with --data TABLE"
        )
    return {name: bundled[name].read_bytes() for name in names}


def _copy(files: dict[str, bytes], folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        present = {name.casefold() for name in os.listdir(folder)}
    except OSError as error:
        raise InputError(f"{folder}: cannot be used as a folder ({error.strerror})") from None
    if taken := [name for name in files if name.casefold() in present]:
        raise InputError(
            f"{folder}: already has {', '.join(taken)}, so nothing was written; choose another folder"
        )
    write_files({folder / name: content for name, content in files.items()})
