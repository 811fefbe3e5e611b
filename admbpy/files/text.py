"""Finding and decoding files."""

import codecs
import os
from collections.abc import Sequence
from pathlib import Path

from admbpy.errors import InputError

MAX_FILE_BYTES = 256 * 2**20

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def find_file(path: str | os.PathLike[str]) -> Path | None:
    """Return the file of that name, or failing that the only one that differs from it in case alone."""
    wanted = Path(path)
    if os.path.isfile(wanted):
        return wanted
    found = Path(wanted.anchor)
    for part in wanted.parts[1 if wanted.anchor else 0 :]:
        if not os.path.exists(found / part):
            names = os.listdir(found) if os.path.isdir(found) else []
            matches = sorted(name for name in names if name.casefold() == part.casefold())
            if len(matches) > 1:
                raise InputError(f"{wanted}: could be any of {', '.join(matches)}; give the exact name")
            if not matches:
                return None
            part = matches[0]
        found /= part
    return found if os.path.isfile(found) else None


def locate(name: str, folders: Sequence[Path]) -> Path:
    """The file of that name in the first of `folders` to have one."""
    for folder in folders:
        if found := find_file(folder / name):
            return found
    raise InputError(f"{name}: no such file")


def read_bytes(path: str | os.PathLike[str], limit: int = MAX_FILE_BYTES) -> bytes:
    found = find_file(path)
    if found is None:
        raise InputError(f"{path}: {'is a folder, not a file' if os.path.isdir(path) else 'no such file'}")
    try:
        if found.stat().st_size > limit:
            raise InputError(f"{path}: the file is larger than the limit of {limit / 2**20:g} MB")
        return found.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None


def read_text(path: str | os.PathLike[str], limit: int = MAX_FILE_BYTES) -> str:
    """Return a file's text, whatever editor saved it, with every line ending as a newline."""
    return decode(read_bytes(path, limit), str(path))


def decode(content: bytes, name: str) -> str:
    encoding = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)
    if encoding is None and b"\0" in content[:1024]:
        even, odd = content[0:1024:2].count(0), content[1:1024:2].count(0)
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding not in (None, "utf-8-sig"):
            raise InputError(f"{name}: is not a text file, or is cut off") from None
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{name}: is not a text file")
    # Old DOS editors end a file with Ctrl-Z.
    return text.removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
