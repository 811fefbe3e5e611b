"""The file that `admbpy build` makes in place of an ADMB executable, and how it runs.

A launcher is a short header that starts Python, and then a zip archive. The archive's `__main__.py` calls `main`
here, and its `model.json` holds the template with all that it includes. Launchers outlive the release that built
them: `main` must stay where it is, and go on reading every format that was ever written.
"""

import io
import json
import os
import posixpath
import shlex
import sys
import sysconfig
import warnings
import zipfile
import zlib
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING

import admbpy
from admbpy.cli.main import guarded
from admbpy.errors import AdmbWarning, InputError
from admbpy.files.text import read_text
from admbpy.files.writing import write_file
from admbpy.tpl.source import ALONE, Linked, Source

if TYPE_CHECKING:
    from admbpy.model.definition import Model

FORMAT = 2  # 2 adds linked files and --lenient. A launcher that needs neither is still written as 1.
_CONTENTS = "model.json"
_MAX_CONTENTS_BYTES = 64 * 2**20
_MARK = "# Made by admbpy.\n"
_MAIN = """\
import sys

try:
    from {module} import main
except ImportError as error:
    sys.exit("Error: %s needs admbpy, which %s lacks (%s)" % (sys.argv[0], sys.executable, error))
sys.exit(main(sys.argv[1:]))
"""


@dataclass(frozen=True)
class Contents:
    template: str  # one of `files`
    files: dict[str, str]  # text, by path from the template's folder
    allow_system: bool = False
    linked: Linked = ALONE  # by path from the template's folder
    lenient: bool = False

    def to_json(self) -> str:
        stored = {
            "format": 1,
            "built_by": admbpy.__version__,
            "template": self.template,
            "files": self.files,
            "allow_system": self.allow_system,
        }
        if self.lenient or self.linked != ALONE:
            stored |= {
                name: [path.as_posix() for path in paths] for name, paths in self.linked._asdict().items()
            }
            stored |= {"format": FORMAT, "lenient": self.lenient}
        return json.dumps(stored, indent=1)

    @classmethod
    def read(cls, launcher: Path) -> "Contents":
        try:
            stored = json.loads(_member(launcher, _CONTENTS, _MAX_CONTENTS_BYTES))
            newer = stored["built_by"] if stored["format"] > FORMAT else None
            if not newer and stored["template"] in stored["files"]:
                files = {str(name): str(text) for name, text in stored["files"].items()}
                linked = Linked.of(stored.get("sources", ()), stored.get("include_folders", ()))
                return cls(
                    stored["template"],
                    files,
                    stored["allow_system"] is True,
                    linked,
                    stored.get("lenient") is True,
                )
        except (AttributeError, KeyError, RecursionError, TypeError, ValueError):
            newer = None
        if newer:
            raise InputError(
                f"{launcher}: was built by admbpy {newer}, in a format that {admbpy.__version__} cannot read; "
                "upgrade admbpy, or build it again"
            )
        raise InputError(f"{launcher}: is damaged; make it again with `admbpy build`")

    def open(self, path: Path) -> Source | None:
        """As on disk, an exact name wins, and otherwise case does not matter."""
        wanted = posixpath.normpath(path.as_posix())
        similar = (name for name in self.files if name.casefold() == wanted.casefold())
        name = wanted if wanted in self.files else next(similar, None)
        return None if name is None else Source(Path(name), self.files[name])


def main(argv: list[str]) -> int:
    """Run the launcher that Python was started with."""
    launcher = Path(sys.argv[0])
    is_windows_program = os.name == "nt" and launcher.suffix.lower() == ".exe"
    name = launcher.stem if is_windows_program else launcher.name

    def run() -> int:
        from admbpy.cli.run import run_as

        contents = Contents.read(launcher)
        words = [*argv, "--lenient"] if contents.lenient else argv
        return run_as(name, lambda: _load(launcher, contents), words, like_admb=True)

    return guarded(run)


def _load(launcher: Path, contents: Contents) -> "type[Model]":
    from admbpy.tpl import translations

    _warn_if_edited(launcher, contents)
    model = translations.load(contents.template, contents.allow_system, contents.open, contents.linked)
    # The template's folder means nothing now: like ADMB, a launcher finds its data in the working folder.
    del sys.modules[model.__module__].__file__
    model.source_files = [launcher]
    return model


def _warn_if_edited(launcher: Path, contents: Contents) -> None:
    for name, text in contents.files.items():
        path = launcher.parent / name
        try:
            edited = read_text(path) != text
        except InputError:
            continue
        if edited:
            message = f"{path} is not as it was when {launcher.name} was built; build again to use it"
            warnings.warn(message, AdmbWarning, stacklevel=2)


def program_path(folder: Path, name: str) -> Path:
    return folder / (f"{name}.exe" if os.name == "nt" else name)


def program_bytes(module: str, members: dict[str, str], python: str, platform: str) -> bytes:
    """A program that runs `main` of `module`. `platform` is as `sysconfig.get_platform` gives it."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, text in {"__main__.py": _MARK + _MAIN.format(module=module), **members}.items():
            # Undated, so reproducible. Not compressed, since r4ss passes over a program of under a megabyte.
            archive.writestr(zipfile.ZipInfo(name), text)
    if platform.startswith("win"):
        # distlib's stub, as in the commands that pip installs, runs the line between itself and the archive.
        stub = {"win32": "t32.exe", "win-arm64": "t64-arm.exe"}.get(platform, "t64.exe")
        header = (resources.files("distlib") / stub).read_bytes() + f'#!"{python}"\n'.encode()
    else:
        # On another machine the Python that built it may not be there.
        script = f'p={shlex.quote(python)}\n[ -x "$p" ] || p=python3\nexec "$p" "$0" "$@"\n'
        header = b"#!/bin/sh\n" + os.fsencode(script)
    return header + stream.getvalue()


def write_program(path: Path, module: str, members: dict[str, str]) -> None:
    write_file(path, program_bytes(module, members, sys.executable, sysconfig.get_platform()))
    mode = path.stat().st_mode
    path.chmod(mode | (mode & 0o444) >> 2)  # whoever may read it may run it


def write_launcher(path: Path, contents: Contents) -> None:
    write_program(path, "admbpy.cli.launcher", {_CONTENTS: contents.to_json()})


def is_ours(path: str | os.PathLike[str]) -> bool:
    return _member(path, "__main__.py", len(_MARK)) == _MARK.encode()


def _member(path: str | os.PathLike[str], name: str, limit: int) -> bytes:
    """Empty if the file is no archive, lacks that member, or is damaged."""
    try:
        with zipfile.ZipFile(path) as archive, archive.open(name) as member:
            return member.read(limit)
    except (OSError, EOFError, KeyError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error):
        return b""
