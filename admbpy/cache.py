"""What is slow to make and safe to lose, kept on disk. A cache that is stale, damaged or unwritable costs only time."""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

Kept = TypeVar("Kept")

MOST_BYTES = 300_000_000
_DIGEST_BYTES = 32


def folder() -> Path | None:
    """None where the user has no home folder."""
    if chosen := os.environ.get("ADMBPY_CACHE"):
        return Path(chosen)
    # These are platformdirs' answers, which takes a twentieth of a short run to import.
    if sys.platform == "win32":
        path = Path(os.environ.get("LOCALAPPDATA", ""), "admbpy", "Cache")
    elif sys.platform == "darwin":
        path = Path(os.path.expanduser("~/Library/Caches/admbpy"))
    else:
        path = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "admbpy")
    return path if path.is_absolute() else None


@functools.cache
def installation() -> str:
    """A stamp that changes with Python's version and with any edit of admbpy's own code."""

    def stamps(place: str) -> Iterator[str]:
        for entry in os.scandir(place):
            if entry.name.endswith((".py", ".hpp")):
                status = entry.stat()
                yield f"{entry.path} {status.st_size} {status.st_mtime_ns}"
            elif entry.is_dir() and "." not in entry.name and entry.name not in _NEVER_COMPILED:
                yield from stamps(entry.path)

    return digest(sys.version, *sorted(stamps(os.path.dirname(__file__))))


_NEVER_COMPILED = ("__pycache__", "reference_outputs", "templates", "studies")


def digest(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode(errors="surrogatepass")).hexdigest()[:32]


def remembered(name: str, stamp: str, make: Callable[[], Kept]) -> Kept:
    """What `make` gives, from the cache if it was kept under this name with this stamp."""
    kept = read(name, stamp)
    if kept is not None:
        found: Kept = pickle.loads(kept)
        return found
    made = make()
    write(name, stamp, pickle.dumps(made))
    return made


def read(name: str, stamp: str) -> bytes | None:
    """The content only if it is whole and has this stamp: running damaged code would crash the process."""
    place = folder()
    try:
        stored = (place / digest(name)).read_bytes() if place else b""
    except OSError:
        return None
    content = stored[_DIGEST_BYTES:]
    return content if _seal(stamp, content) == stored[:_DIGEST_BYTES] else None


def write(name: str, stamp: str, content: bytes) -> None:
    if place := folder():
        scratch = place / f"{digest(name)}.{os.getpid()}.tmp"
        try:
            place.mkdir(parents=True, exist_ok=True)
            scratch.write_bytes(_seal(stamp, content) + content)
            os.replace(scratch, place / digest(name))
            if len(content) > MOST_BYTES // 1000 or digest(name).startswith("0"):  # often enough
                _prune(place)
        except OSError:
            with contextlib.suppress(OSError):
                scratch.unlink()


def _prune(place: Path) -> None:
    """Remove the entries that have gone longest unused, beyond the limit. Nothing else in the folder is touched."""
    entries = [
        (entry.stat(), entry.path) for entry in os.scandir(place) if re.fullmatch("[0-9a-f]{32}", entry.name)
    ]
    total = 0
    for status, path in sorted(entries, key=lambda entry: -max(entry[0].st_atime, entry[0].st_mtime)):
        total += status.st_size
        if total > MOST_BYTES:
            os.remove(path)


def _seal(stamp: str, content: bytes) -> bytes:
    seal = hashlib.sha256(stamp.encode())
    seal.update(content)
    return seal.digest()
