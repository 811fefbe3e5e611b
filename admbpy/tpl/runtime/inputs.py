"""C++'s input streams, and ADMB's cifstream, which skips comments."""

import os
import re
import struct
import sys
from pathlib import Path
from typing import Any

from admbpy.files.text import find_file, read_bytes, read_text
from admbpy.tpl.runtime.arrays import Array
from admbpy.tpl.runtime.failures import warn
from admbpy.tpl.runtime.outputs import flush_files

_WORD = re.compile(r"\s*(\S+)")
_WHOLE = re.compile(r"\s*([-+]?\d+)")
_REAL = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)")
_CHARACTER = re.compile(r"\s*(\S)")
_COMMENT = re.compile(r"(?<!\S)#[^\n]*")


def portable_path(name: str) -> Path:
    """A template written on Windows names its folders with backslashes."""
    return Path(name if os.path.exists(name) else name.replace("\\", "/"))


files_read: dict[Path, None] = {}  # by the template itself in this run, for the report's checksums


class Input:
    """As in C++, a failed read gives 0 and makes later reads do nothing. Unlike C++, an array's failure warns."""

    def __init__(self, text: Any = "", skips_comments: bool = False) -> None:
        self.text, self.name, self.skips_comments = text, "", skips_comments
        self.position, self.failed, self.ended, self.is_missing = 0, False, False, False

    def open(self, name: str, flags: int = 0) -> None:
        flush_files()
        path = find_file(portable_path(name)) if name else None
        self.name, self.position, self.ended = name, 0, False
        self.failed = self.is_missing = path is None
        self.text = self._load(path) if path else ""
        if path:
            files_read[path] = None

    def _load(self, path: Path) -> Any:
        return _COMMENT.sub("", read_text(path)) if self.skips_comments else read_text(path)

    def _take(self, pattern: re.Pattern[str]) -> str | None:
        match = pattern.match(self.text, self.position)
        self.failed = match is None
        self.position = match.end() if match else self.position
        self.ended = self.position >= len(self.text) if match else not _WORD.match(self.text, self.position)
        return match[1] if match else None

    def _next(self, old: Any) -> Any:
        if self.failed:
            return old
        kind = str if isinstance(old, str) else int if isinstance(old, int) else float
        word = self._take(_WORD if kind is str else _WHOLE if kind is int else _REAL)
        if word is not None and kind is not str and self.skips_comments:
            rest = _WORD.match(self.text, self.position - 1)  # a cifstream takes a whole word for each number
            self.position = rest.end() if rest else self.position
        return kind(word) if word is not None else old if self.ended else kind()

    def read(self, *targets: Any) -> "Input":
        for target in targets:
            if isinstance(target, Array):
                target.put_flat([self._next(old) for old in target.flat()])
            else:
                target.value = self._next(target.value)
            if self.failed and (self.is_missing or not self.ended or isinstance(target, Array)) and self.name:
                cause = (
                    "is missing"
                    if self.is_missing
                    else "ends too soon"
                    if self.ended
                    else "has no number here"
                )
                warn(f"{self.name} {cause}, so this is not read; the run goes on, as in ADMB")
        return self

    def read_character(self, target: Any) -> "Input":
        target.value = target.value if self.failed else self._take(_CHARACTER) or target.value
        return self

    def getline(self, target: Any, limit: int = 0, until: str = "\n") -> "Input":
        self.failed |= self.position >= len(self.text)
        if not self.failed:
            end = self.text.find(until, self.position)
            end = len(self.text) if end < 0 else end
            target.value, self.position = self.text[self.position : end], end + 1
        self.ended = self.failed or self.position > len(self.text)
        return self

    def read_line(self, target: Any) -> "Input":
        """ADMB's line_adstring: the rest of this line, or if that is empty, the next line that is not."""
        while self.text.startswith("\n", self.position):
            self.position += 1
        return self.getline(target)

    def ignore(self, count: int = 1, until: str = "") -> "Input":
        found = self.text.find(until, self.position, self.position + count) if until else -1
        self.position = found + 1 if found >= 0 else self.position + count
        return self

    def tellg(self) -> int:
        return self.position

    def seekg(self, position: int) -> "Input":
        self.position, self.ended = max(position, 0), False
        return self

    def close(self) -> None:
        self.text, self.position = self.text[:0], 0

    def clear(self) -> None:
        self.failed = self.ended = False

    def eof(self) -> bool:
        return self.ended or self.is_missing

    def good(self) -> bool:
        return not (self.failed or self.ended)

    def fail(self) -> bool:
        return self.failed

    def bad(self) -> bool:
        return False

    def is_open(self) -> bool:
        return not self.is_missing

    def __bool__(self) -> bool:
        return not self.failed


class Keyboard(Input):
    def _take(self, pattern: re.Pattern[str]) -> str | None:
        sys.stdout.flush()
        while not _WORD.match(self.text, self.position) and sys.stdin and (line := sys.stdin.readline()):
            self.text, self.position = line, 0
        return super()._take(pattern)


class BinaryInput(Input):
    def _load(self, path: Path) -> bytes:
        return read_bytes(path)

    def _next(self, old: Any) -> Any:
        layout = struct.Struct("<i" if isinstance(old, int) else "<d")
        if self.failed or self.position + layout.size > len(self.text):
            self.failed = self.ended = True
            return old
        self.position += layout.size
        return layout.unpack_from(self.text, self.position - layout.size)[0]


def _opened(stream: Input, name: str | None) -> Input:
    if name is not None:
        stream.open(name)
    return stream


def ifstream(name: str | None = None, flags: int = 0) -> Input:
    return _opened(Input(), name)


def cifstream(name: str | None = None, flags: int = 0) -> Input:
    return _opened(Input(skips_comments=True), name)


def uistream(name: str | None = None, flags: int = 0) -> Input:
    return _opened(BinaryInput(), name)


def stat(name: str, facts: Any) -> int:
    """0 if there is such a file or folder. `facts` is left as it is, since no template can look inside it."""
    return 0 if os.path.exists(portable_path(name)) or find_file(portable_path(name)) else -1


def istringstream(text: str = "") -> Input:
    return Input(text)


def getline(stream: Input, target: Any, until: str = "\n") -> Input:
    return stream.getline(target, 0, until)
