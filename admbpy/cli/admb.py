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
from admbpy.files.text import write_atomic

# Fast, safe, random effects, debugging and static linking: a launcher is the same with any of them.
_WITHOUT_EFFECT = "fsrgpO"
_REFUSED = {"c": "an object file", "d": "a shared library"}
_WINDOWS_PROGRAM = "admbpy-admb.exe"
_BATCH = f'@"%~dp0{_WINDOWS_PROGRAM}" %*\r\n@exit /b %errorlevel%\r\n'
_USAGE = f"""\
admb, by admbpy {admbpy.__version__}: makes a launcher from a template, with no C++ compiler.

usage: admb [-f] [-s] [-r] [-g] [-p] [--allow-system] MODEL[.tpl] ...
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
        for template in _templates([word for word in argv if word != "--allow-system"]):
            build(template, "--allow-system" in argv)
    return 0


def _templates(words: list[str]) -> list[str]:
    for option in (word for word in words if word.startswith("-")):
        if not set(option[1:]) <= {*_WITHOUT_EFFECT, *_REFUSED}:
            raise InputError(f"admb has no option {option}; `admb` alone lists them")
        for letter in _REFUSED.keys() & option:
            raise InputError(f"-{letter} asks for {_REFUSED[letter]}, which admbpy does not make")
    names = [word for word in words if not word.startswith("-")]
    for name in names:
        if Path(name).suffix.lower() in (".c", ".cc", ".cpp", ".cxx", ".o", ".obj"):
            raise InputError(f"{name}: admbpy links no C++ files; #include the source in GLOBALS_SECTION")
    if not names:
        raise InputError("name a template, as in `admb -f model`")
    return names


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
    write_atomic(folder / "admb.cmd", _BATCH)
    return [folder / "admb.cmd", program]


def _is_command(path: Path) -> bool:
    return is_ours(path) or starts_with(path, _BATCH)
