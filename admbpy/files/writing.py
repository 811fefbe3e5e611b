"""Writing results, so that neither a full disk, a kill nor another program leaves the files of two runs together.

On Windows another program can stand in the way in two degrees. One that only reads a file, as R or a virus
scanner does, lets it be overwritten but not replaced or removed: the file is "held". Excel allows none of the
three: the file is "locked".
"""

import contextlib
import os
import shutil
import sys
import time
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TypeVar

from admbpy.errors import AdmbWarning, InputError, named
from admbpy.files.naming import free_name

Content = str | bytes | Iterable[bytes]
Name = TypeVar("Name", bound=str | os.PathLike[str])

FILES_CAN_BE_LOCKED = sys.platform == "win32"
PATIENCE_SECONDS = 3.0  # a scanner or a sync client has usually let go by then
SPARE_FOLDER = "new_results"

# Where the streams whose own files were locked have gone instead.
_diverted_streams: dict[Path, Path] = {}


class LockedError(InputError):
    """Some files are locked, so all that was to be written is in the folder `kept_in` instead."""

    def __init__(self, message: str, kept_in: Path) -> None:
        super().__init__(message)
        self.kept_in = kept_in

    def __reduce__(self) -> tuple[type["LockedError"], tuple[str, Path]]:
        return type(self), (str(self), self.kept_in)


def write_file(path: str | os.PathLike[str], content: Content) -> None:
    """Write one file, as `write_files` does."""
    write_files({Path(path): content})


def write_files(files: Mapping[Name, Content | None]) -> None:
    """Write files that belong together, and remove those whose content is None.

    Everything is first written under other names, so a full disk changes nothing. Then the old files go, before
    any new one comes: after a kill, those that exist are all old or all new. The first file is replaced in one
    step, and so is never missing. A held file is overwritten where it is, or emptied if it was to be removed.

    Parameters
    ----------
    files
        Contents by path. Text is written as UTF-8, with its line ends as they are. The folders must exist.

    Raises
    ------
    LockedError
        If any of the files is locked. None has then changed, and the new ones are in a folder beside them.
    InputError
        If a file cannot be written for any other reason.
    """
    contents = {Path(name): content for name, content in files.items()}
    staged: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            if content is not None:
                staged[path] = path.with_name(f".{path.name}.{os.getpid()}.tmp")
                _stage(path, staged[path], content)
        if locked := still_locked(contents):
            raise _keep_elsewhere(staged, locked)
        first = next(iter(staged), None)
        for path in reversed(contents):
            if path != first:
                _remove(path)
        for path, scratch in staged.items():
            _put_in_place(scratch, path)
    finally:
        for scratch in staged.values():
            with contextlib.suppress(OSError):
                scratch.unlink()


@contextlib.contextmanager
def writing(path: str | os.PathLike[str]) -> Iterator[None]:
    """Within this, a failure of the system is reported as one to write `path`."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from None


def still_locked(paths: Iterable[Path]) -> list[Path]:
    """Those of the files that are locked, and stay so for a few seconds."""
    locked, deadline = list(paths), time.monotonic() + PATIENCE_SECONDS
    while (locked := list(filter(is_locked, locked))) and time.monotonic() < deadline:
        time.sleep(0.05)
    return locked


def is_locked(path: Path) -> bool:
    try:
        if FILES_CAN_BE_LOCKED and path.is_file():
            path.open("r+b").close()
    except PermissionError:
        return True
    return False


def describe_locked(paths: Iterable[Path]) -> str:
    names = [str(path) for path in paths]
    return (
        f"{named(names)}: cannot be written, because {'they are' if names[1:] else 'it is'} "
        "read-only or open in another program, such as Excel"
    )


def _stage(path: Path, scratch: Path, content: Content) -> None:
    if path.is_dir():
        raise InputError(f"{path}: cannot be written, because it is a folder")
    content = content.encode() if isinstance(content, str) else content
    with writing(path), scratch.open("wb") as stream:
        stream.writelines([content] if isinstance(content, bytes) else content)


def _remove(path: Path) -> None:
    with writing(path):
        try:
            if not path.is_dir():
                path.unlink(missing_ok=True)
        except PermissionError:  # held
            path.write_bytes(b"")


def _put_in_place(scratch: Path, path: Path) -> None:
    with writing(path):
        try:
            os.replace(scratch, path)
        except PermissionError:  # one of the two is held
            shutil.copyfile(scratch, path)


def _keep_elsewhere(staged: Mapping[Path, Path], locked: list[Path]) -> LockedError:
    root = Path(os.path.commonpath([path.absolute().parent for path in (*staged, *locked)]))
    folder = _spare_folder(root)
    for path, scratch in staged.items():
        kept = folder / path.absolute().relative_to(root)
        with writing(kept):
            kept.parent.mkdir(parents=True, exist_ok=True)
        _put_in_place(scratch, kept)
    return LockedError(
        f"{describe_locked(locked)}. The earlier files are as they were, and the new ones are in {folder}",
        folder,
    )


def _spare_folder(parent: Path) -> Path:
    folder = free_name(parent / SPARE_FOLDER, lambda path: not os.path.lexists(path))
    with writing(folder):
        folder.mkdir()
    return _from_working_folder(folder)


def _from_working_folder(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def open_stream(name: str | os.PathLike[str], append: bool) -> Path:
    """Make or empty a file that a model writes a little at a time, and return the path for `write_stream`.

    If the file is locked, the stream goes to a folder beside it, with a warning. Any other failure is an
    OSError, because C++ lets a model go on after it.
    """
    path = Path(name).absolute()
    if not append:
        _diverted_streams.pop(path, None)
    _stream_file(path, append).open("ab" if append else "wb").close()
    return path


def write_stream(path: Path, content: bytes, position: int | None) -> int:
    """Write at `position`, or at the end if that is None or beyond the end, and return the position after."""
    with writing(_from_working_folder(path)):
        file = _stream_file(path, keep_contents=True)
        with file.open("r+b" if position is not None and file.exists() else "ab") as stream:
            if position is not None:
                stream.seek(min(position, stream.seek(0, os.SEEK_END)))
            stream.write(content)
            return stream.tell()


def _stream_file(path: Path, keep_contents: bool) -> Path:
    file = _diverted_streams.get(path, path)
    if not still_locked([file]):
        return file
    spare = _spare_folder(path.parent) / path.name
    if keep_contents:
        shutil.copyfile(file, spare)
    _diverted_streams[path] = spare.absolute()
    message = f"{describe_locked([_from_working_folder(file)])}. The new one is {spare}"
    warnings.warn(message, AdmbWarning, stacklevel=2)
    return spare
