"""`admb -f MODEL`, for scripts that compile and then run. It is a command only once somebody installs it."""

import os
import shutil
import sys
import sysconfig
from pathlib import Path

import admbpy
from admbpy.cli.build import build
from admbpy.cli.launcher import is_ours, write_program
from admbpy.cli.main import BAD_INPUT, guarded
from admbpy.errors import InputError
from admbpy.files.naming import starts_with
from admbpy.files.text import find_file
from admbpy.files.writing import write_file
from admbpy.tpl.source import SOURCE_SUFFIXES, Linked

# Fast, safe, random effects, debugging and static linking: a launcher is the same with any of them.
_WITHOUT_EFFECT = "fsrgpO"
_REFUSED = {"c": "an object file", "d": "a shared library"}
_OWN_OPTIONS = ("--allow-system", "--lenient")
_LINKED_SUFFIXES = (*SOURCE_SUFFIXES, ".o", ".obj", ".a")
_WINDOWS_PROGRAM = "admbpy-admb.exe"
_BATCH = f'@"%~dp0{_WINDOWS_PROGRAM}" %*\r\n@exit /b %errorlevel%\r\n'
_USAGE = f"""\
admb, by admbpy {admbpy.__version__}: makes a launcher from a template, with no C++ compiler.

usage: admb [-f] [-s] [-r] [-g] [-p] [--allow-system] [--lenient] [-I DIR] MODEL[.tpl] ... [FILE.cpp ...]
       admbpy admb --install [FOLDER]

The one-letter options are accepted and change nothing. --install writes the command `admb` in FOLDER, or by
default beside `admbpy`, provided that it would not hide a real ADMB there. To undo it, delete what it wrote."""


def main(argv: list[str]) -> int:
    code = guarded(lambda: _run(argv))
    if code == BAD_INPUT:  # R2admb knows a failed compilation only by this word, in lower case
        print("admb: stopped by an error", file=sys.stderr)
    return code


def _run(argv: list[str]) -> int:
    if not argv or {"-h", "-help", "--help", "--version"}.intersection(argv):
        print(_USAGE)
    elif argv[0] == "--install" and len(argv) <= 2:
        _install(Path(argv[1]) if argv[1:] else None)
    else:
        words, folders = _without_include_folders([word for word in argv if word not in _OWN_OPTIONS])
        names = _names(words)
        sources = [_source_of(name) for name in names if name.lower().endswith(_LINKED_SUFFIXES)]
        templates = [name for name in names if not name.lower().endswith(_LINKED_SUFFIXES)]
        if not templates:
            raise InputError("name a template, as in `admb -f model`")
        for template in templates:
            build(template, "--allow-system" in argv, Linked.of(sources, folders), "--lenient" in argv)
    return 0


def _without_include_folders(argv: list[str]) -> tuple[list[str], list[str]]:
    words, folders, remaining = [], [], iter(argv)
    for word in remaining:
        if word.startswith("-I"):
            folders.append(word[2:] or next(remaining, "."))
        else:
            words.append(word)
    return words, folders


def _source_of(name: str) -> Path:
    """A script that compiled its files one by one names the object files."""
    path = Path(name)
    if path.suffix.lower() in SOURCE_SUFFIXES:
        return path
    if source := next(
        filter(None, (find_file(path.with_suffix(suffix)) for suffix in SOURCE_SUFFIXES)), None
    ):
        return source
    raise InputError(f"{name}: admbpy cannot use a compiled file; name its C++ source instead")


def _names(words: list[str]) -> list[str]:
    for option in (word for word in words if word.startswith("-")):
        if not set(option[1:]) <= {*_WITHOUT_EFFECT, *_REFUSED}:
            raise InputError(f"admb has no option {option}; `admb` alone lists them")
        for letter in _REFUSED.keys() & option:
            raise InputError(f"-{letter} asks for {_REFUSED[letter]}, which admbpy does not make")
    return [word for word in words if not word.startswith("-")]


def _install(folder: Path | None) -> None:
    on_path = [found for place in os.get_exec_path() if (found := shutil.which("admb", path=place))]
    if folder is None and (real := [found for found in on_path if not _is_command(Path(found))]):
        raise InputError(
            f"{real[0]} is already on PATH, and might be hidden. To have both, name a folder "
            "(`admbpy admb --install FOLDER`), and put it first on PATH only when you want admbpy"
        )
    folder = folder or Path(sysconfig.get_path("scripts"))
    for rival in (folder / f"admb{suffix}" for suffix in ("", ".exe", ".cmd", ".bat")):
        if os.path.lexists(rival) and not _is_command(rival):
            raise InputError(f"{rival}: is not admbpy's, so nothing was written; choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    written = _write_command(folder, windows=os.name == "nt")
    print(f"Wrote {' and '.join(map(str, written))}")
    found = shutil.which("admb")
    if not (found and written[0].samefile(found)):
        print(
            f"To use it, put {folder.resolve()} first on PATH" + (f": `admb` is now {found}" if found else "")
        )


def _write_command(folder: Path, windows: bool) -> list[Path]:
    """On Windows it is a batch file, as ADMB's is: R2admb appends `2> FILE`, and starts no shell to obey that."""
    program = folder / (_WINDOWS_PROGRAM if windows else "admb")
    write_program(program, "admbpy.cli.admb", {})
    if not windows:
        return [program]
    write_file(folder / "admb.cmd", _BATCH)
    return [folder / "admb.cmd", program]


def _is_command(path: Path) -> bool:
    return is_ours(path) or starts_with(path, _BATCH)
