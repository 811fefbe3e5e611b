"""`admb -f MODEL`, for scripts that compile and then run. It is a command only once somebody installs it."""

import os
import shutil
import sys
import sysconfig
from pathlib import Path

import admbpy
from admbpy.cli.build import build
from admbpy.cli.launcher import is_ours, program_path, write_program
from admbpy.cli.main import BAD_INPUT, guarded
from admbpy.errors import InputError

# Fast, safe, random effects, debugging and static linking: a launcher is the same with any of them.
_WITHOUT_EFFECT = "fsrgpO"
_REFUSED = {"c": "an object file", "d": "a shared library"}
_USAGE = f"""\
admb, by admbpy {admbpy.__version__}: makes a launcher from a template, with no C++ compiler.

usage: admb [-f] [-s] [-r] [-g] [-p] [--allow-system] MODEL[.tpl] ...
       admbpy admb --install [FOLDER]

The one-letter options are accepted and change nothing. --install writes the command `admb` in FOLDER, or by
default beside `admbpy`, provided that it would not hide a real ADMB there. Delete that file to undo it."""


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
    target = program_path(folder or Path(sysconfig.get_path("scripts")), "admb")
    on_path = [found for place in os.get_exec_path() if (found := shutil.which("admb", path=place))]
    real = [found for found in on_path if not is_ours(found)]
    if real and folder is None:
        raise InputError(
            f"{real[0]} is already on PATH, and might be hidden. To have both, name a folder "
            "(`admbpy admb --install FOLDER`), and put it first on PATH only when you want admbpy"
        )
    # On Windows ADMB's own command is admb.cmd, which an admb.exe beside it would hide.
    for rival in (target, *(target.with_suffix(suffix) for suffix in (".cmd", ".bat"))):
        if os.path.lexists(rival) and not is_ours(rival):
            raise InputError(f"{rival}: is not admbpy's, so nothing was written; choose another folder")
    target.parent.mkdir(parents=True, exist_ok=True)
    write_program(target, "admbpy.cli.admb", {})
    print(f"Wrote {target}")
    found = shutil.which("admb")
    if not (found and target.samefile(found)):
        print(
            f"To use it, put {target.parent.resolve()} first on PATH"
            + (f": `admb` is now {found}" if found else "")
        )
