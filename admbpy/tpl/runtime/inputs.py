"""C++'s input streams, and ADMB's cifstream, which skips comments."""

import os
import re
import struct
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from admbpy.files.text import find_file, read_bytes, read_text
from admbpy.tpl.runtime.arrays import Array, made
from admbpy.tpl.runtime.c_strings import atof
from admbpy.tpl.runtime.failures import Failure, warn
from admbpy.tpl.runtime.outputs import Output, flush_files, ios, ofstream, ostringstream

_WORD = re.compile(r"\s*(\S+)")
_WHOLE = re.compile(r"\s*([-+]?\d+)")
_REAL = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)")
_CHARACTER = re.compile(r"\s*(\S)")
_SPACE_AND_COMMENTS = re.compile(r"(?:\s++|#[^\n]*+)*+")
_PATTERNS: dict[type, re.Pattern[str]] = {str: _WORD, int: _WHOLE, float: _REAL}


def portable_path(name: str) -> Path:
    """A template written on Windows names its folders with backslashes."""
    return Path(name if os.path.exists(name) else name.replace("\\", "/"))


files_read: dict[Path, None] = {}  # by the template itself in this run, for the report's checksums


def _kind_of(value: Any) -> type:
    return str if isinstance(value, str) else int if isinstance(value, int) else float


class Input:
    """As in C++, a failed read makes later ones do nothing. Unlike C++, it warns unless it may just end a loop."""

    def __init__(self, text: Any = "") -> None:
        self.text, self.name = text, ""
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
        return read_text(path)

    def wait_for_text(self) -> None:
        """A file has all of its text from the start."""

    def _take(self, pattern: re.Pattern[str]) -> str | None:
        match = pattern.match(self.text, self.position)
        self.failed = match is None
        self.position = match.end() if match else self.position
        self.ended = self.position >= len(self.text) if match else not _WORD.match(self.text, self.position)
        return match[1] if match else None

    def _next(self, old: Any) -> Any:
        if self.failed:
            return old
        kind = _kind_of(old)
        word = self._take(_PATTERNS[kind])
        return kind(word) if word is not None else old if self.ended else kind()

    def read(self, *targets: Any) -> "Input":
        for target in targets:
            if isinstance(target, Array):
                target.put_flat([self._next(old) for old in target.flat()])
            else:
                target.value = self._next(target.value)
            if self.failed and (self.is_missing or not self.ended or isinstance(target, Array)) and self.name:
                cause = "ends too soon" if self.ended else "has no number here"
                warn(f"{self.name} {'is missing' if self.is_missing else cause}, {self._after_failure}")
        return self

    _after_failure = "so this is not read; the run goes on, as in ADMB"

    def read_optional(self, target: Any, default: Any) -> "Input":
        """A read after which the template asks whether its target is still the `default`."""
        return self if self.is_missing and target.value == default else self.read(target)

    def read_character(self, target: Any) -> "Input":
        target.value = target.value if self.failed else self._take(_CHARACTER) or target.value
        return self

    def rest_of_line(self, target: Any, until: str = "\n") -> "Input":
        self.failed |= self.ended
        if not self.failed:
            end = self.text.find(until, self.position)
            end = len(self.text) if end < 0 else end
            self.failed, self.ended = self.position >= len(self.text), end == len(self.text)
            target.value, self.position = self.text[self.position : end], min(end + 1, len(self.text))
        return self

    def getline(self, target: Any, limit: int = 0, until: str = "\n") -> "Input":
        return self.rest_of_line(target, until)

    def read_line(self, target: Any) -> "Input":
        """For a line_adstring."""
        return self.getline(target)

    def peek(self) -> int:
        self.ended |= not self.failed and self.position >= len(self.text)
        return -1 if self.failed or self.ended else ord(self.text[self.position])

    def get(self) -> int:
        code = self.peek()
        self.position, self.failed = self.position + (code >= 0), code < 0
        return code

    def get_character(self, target: Any) -> "Input":
        target.value = chr(code) if (code := self.get()) >= 0 else target.value
        return self

    def contents(self) -> str:
        return str(self.text)

    def set_contents(self, text: str) -> None:
        self.text, self.position = text, 0

    def remaining(self) -> str:
        """What `out << in.rdbuf()` copies."""
        rest, self.position = self.text[self.position :], len(self.text)
        return str(rest)

    def ignore(self, count: int = 1, until: str = "") -> "Input":
        found = self.text.find(until, self.position, self.position + count) if until else -1
        self.position = found + 1 if found >= 0 else self.position + count
        return self

    def get_file_name(self) -> str:
        return self.name

    def tellg(self) -> int:
        return self.position

    def seekg(self, offset: int, origin: int = ios.beg) -> "Input":
        start = {ios.cur: self.position, ios.end: len(self.text)}.get(origin, 0)
        self.position, self.ended = max(start + offset, 0), False
        return self

    def close(self) -> None:
        self.text, self.position = self.text[:0], 0

    def clear(self) -> None:
        self.failed = self.ended = False

    def eof(self) -> bool:
        return self.ended or self.is_missing  # the second spares a loop that in C++ would never end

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


class CommentedInput(Input):
    """ADMB's cifstream. It takes a whole word for each number, and gives 0 where it finds none."""

    _after_failure = "so 0 is read and the run goes on"

    def _skip(self) -> None:
        skipped = _SPACE_AND_COMMENTS.match(self.text, self.position)
        self.position = skipped.end() if skipped else self.position

    def _next(self, old: Any) -> Any:
        self._skip()
        kind, word = _kind_of(old), _WORD.match(self.text, self.position)
        found = _PATTERNS[kind].match(word[1]) if word and not self.failed else None
        self.position = word.end() if word else self.position
        self.failed, self.ended = found is None, word is None
        return kind(found[1]) if found else kind()

    def getline(self, target: Any, limit: int = 0, until: str = "\n") -> Input:
        self._skip()
        return self.rest_of_line(target, until)


class Keyboard(Input):
    def wait_for_text(self) -> None:
        sys.stdout.flush()
        if self.position >= len(self.text) and sys.stdin:
            self.text, self.position = sys.stdin.readline(), 0

    def _take(self, pattern: re.Pattern[str]) -> str | None:
        sys.stdout.flush()
        while not _WORD.match(self.text, self.position) and sys.stdin and (line := sys.stdin.readline()):
            self.text, self.position = line, 0
        return super()._take(pattern)


class BinaryInput(Input):
    def _load(self, path: Path) -> bytes:
        return read_bytes(path)

    def read(self, *targets: Any) -> Input:
        if self.is_missing or self.position < len(self.text):
            return super().read(*targets)
        self.failed = self.ended = True  # after a whole record, which is how a loop over them ends
        return self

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
    return _opened(CommentedInput(), name)


def uistream(name: str | None = None, flags: int = 0) -> Input:
    return _opened(BinaryInput(), name)


def stat(name: str, facts: Any) -> int:
    """0 if there is such a file or folder. `facts` is left as it is, since no template can look inside it."""
    return 0 if os.path.exists(portable_path(name)) or find_file(portable_path(name)) else -1


def _lines_of_words(name: str) -> list[list[str]]:
    return [re.findall(r"[^ ,#:=]+", line) for line in ifstream(name).contents().split("\n")]


def numRows4VarFromFile(name: str, label: str) -> int:
    return sum(label in words for words in _lines_of_words(name))


def findValFromFile(name: str, label: str, count: int) -> Array:
    """A row for each place where the file has this label, with the `count` numbers that follow it."""
    words = [word for line in _lines_of_words(name) for word in line]
    rows = [words[k + 1 : k + 1 + count] for k, word in enumerate(words) if word == label]
    if not rows or len(rows[-1]) < count:
        raise Failure(f"{name} does not have {label} with {count} value(s) after it")
    return made([made([atof(word) for word in row], 1) for row in rows], 1, 2)


def istringstream(text: str = "") -> Input:
    return Input(text)


class TextStream(Output):
    """A stringstream, from which what has been written can be read."""

    def __init__(self, text: str = "") -> None:
        super().__init__()
        self._reader = Input()
        self.set_contents(text)

    def set_contents(self, text: str) -> None:
        super().set_contents(text)
        self._reader.position = 0

    def _reading(self, read: Callable[..., Input], *arguments: Any) -> "TextStream":
        self._reader.text, self._reader.failed = self.contents(), self.failed
        self.pieces, self.failed = [self._reader.text], read(*arguments).failed
        return self

    def read(self, *targets: Any) -> "TextStream":
        return self._reading(self._reader.read, *targets)

    def read_character(self, target: Any) -> "TextStream":
        return self._reading(self._reader.read_character, target)

    def rest_of_line(self, target: Any, until: str = "\n") -> "TextStream":
        return self._reading(self._reader.rest_of_line, target, until)

    def eof(self) -> bool:
        return self._reader.ended

    def good(self) -> bool:
        return not (self.failed or self.eof())

    def clear(self) -> None:
        self.failed = self._reader.ended = False


def stringstream(text: str = "") -> TextStream:
    return TextStream(text)


class ostrstream:
    """It writes into an array of characters. It is no `Output`, since the executor may put off writing to those."""

    def __init__(self, buffer: Any, size: int) -> None:
        self._buffer, self._size, self._stream = buffer, size, ostringstream()

    def write(self, *items: Any) -> "ostrstream":
        self._buffer.value = self._stream.write(*items).contents()[: self._size].partition("\0")[0]
        return self

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_stream"), name)


def fstream(name: str | None = None, flags: int = 0) -> Input | Output:
    """For writing if its flags ask for that alone, and otherwise for reading."""
    return ofstream(name, flags) if flags & (ios.out | ios.app) and not flags & ios.input else ifstream(name)


def getline(stream: Input, target: Any, until: str = "\n") -> Input:
    return stream.rest_of_line(target, until)
