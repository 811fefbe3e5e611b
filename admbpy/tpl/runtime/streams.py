"""C++'s streams, with its number formats and ADMB's layout of arrays."""

import math
import os
import re
import struct
import sys
import warnings
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any

from admbpy.errors import AdmbWarning
from admbpy.files.text import find_file, read_bytes, read_text
from admbpy.tape.functions import value_of
from admbpy.tpl.runtime.arrays import Array
from admbpy.tpl.runtime.failures import Failure
from admbpy.tpl.runtime.language import mode

_BUFFERED_PIECES = 4096
_WORD = re.compile(r"\s*(\S+)")
_WHOLE = re.compile(r"\s*([-+]?\d+)")
_REAL = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)")
_CHARACTER = re.compile(r"\s*(\S)")
_COMMENT = re.compile(r"(?<!\S)#[^\n]*")


class ios:
    """The values are those of GCC's library, since a template can print them."""

    app, ate, binary, input, out, trunc = 1, 2, 4, 8, 16, 32
    fixed, scientific, floatfield, showpoint, left, right, adjustfield = 4, 256, 260, 1024, 32, 128, 176


Manipulator = Callable[["Output"], Any]


class Output:
    """Formats what is written, and hands the text to `emit`."""

    def __init__(self) -> None:
        self.digits, self.next_width, self.flags, self.padding = 6, 0, 0, " "
        self.pieces: list[Any] = []
        self.failed = False

    def write(self, *items: Any) -> "Output":
        if mode.muted:
            return self
        for item in items:
            if isinstance(item, Array):
                self._array(item, self.next_width)
            elif callable(item):
                item(self)
            else:
                self.pieces.append(self._padded(self._text(item), self.next_width))
                self.next_width = 0
        if len(self.pieces) > _BUFFERED_PIECES:
            self.flush()
        return self

    def _array(self, array: Array, width: int) -> None:
        if array.rank == 1 and array.zero == "":
            self.pieces += [f"{text}\n" for text in array]
        elif array.rank == 1:
            self.pieces.append("".join([f" {self._padded(self._text(x), width)}" for x in array.items()]))
        for position, row in enumerate(array.items() if array.rank > 1 else (), start=1):
            self._array(row, width)
            if position < len(array) or array.rank > 3:
                self.pieces.append("\n")
        self.next_width = width if type(array.zero) is int else 0

    def _padded(self, text: str, width: int) -> str:
        return text.ljust(width, self.padding) if self.flags & ios.left else text.rjust(width, self.padding)

    def _text(self, item: Any) -> str:
        if isinstance(item, str | int):
            return item if isinstance(item, str) else str(int(item))
        number = item if type(item) is float else value_of(item)
        if number != number:
            return "-nan" if math.copysign(1, number) < 0 else "nan"
        style = {ios.fixed: "f", ios.scientific: "e"}.get(self.flags & ios.floatfield, "g")
        return format(number, f"{'#' if self.flags & ios.showpoint else ''}.{self.digits}{style}")

    def precision(self, digits: int | None = None) -> int:
        old, self.digits = self.digits, self.digits if digits is None else min(digits, 500) if digits >= 0 else 6
        return old

    def width(self, width: int | None = None) -> int:
        old, self.next_width = self.next_width, self.next_width if width is None else min(width, 10_000)
        return old

    def setf(self, flags: int, field: int = 0) -> int:
        old, self.flags = self.flags, self.flags & ~field | flags
        return old

    def unsetf(self, flags: int) -> int:
        return self.setf(0, flags)

    def fill(self, padding: str) -> None:
        self.padding = padding[:1] or " "

    def flush(self) -> None:
        """A string stream keeps its text."""

    close = flush

    def contents(self) -> str:
        return "".join(self.pieces)

    def clear(self) -> None:
        self.failed = False

    def good(self) -> bool:
        return not self.failed

    def fail(self) -> bool:
        return self.failed

    __bool__, is_open, bad = good, good, fail


class Console(Output):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name

    def write(self, *items: Any) -> Output:
        super().write(*items)
        self.flush()
        return self

    def flush(self) -> None:
        text, self.pieces = self.contents(), []
        getattr(sys, self.name).write(text)


_open_files: "weakref.WeakSet[OutputFile]" = weakref.WeakSet()


def flush_files() -> None:
    for file in list(_open_files):
        file.flush()


class OutputFile(Output):
    """It holds no file open between writes, so a model can be pickled, and Windows can replace the file."""

    def __init__(self, name: str | None = None, flags: int = 0) -> None:
        super().__init__()
        self.path: str | None = None
        self.position: int | None = 0  # None to append
        if name is not None:
            self.open(name, flags)

    def open(self, name: str, flags: int = 0) -> None:
        self.close()
        if mode.muted:
            return
        flush_files()
        self.position, self.failed = None if flags & ios.app else 0, False
        try:
            with open(name, "ab" if flags & ios.app else "wb"):
                self.path = os.path.abspath(name)
        except (OSError, ValueError) as error:
            self.failed = True
            cause = getattr(error, "strerror", error)
            warnings.warn(f"the template cannot write {name!r} ({cause})", AdmbWarning, stacklevel=2)
        _open_files.add(self)

    def _encoded(self) -> bytes:
        return self.contents().replace("\n", os.linesep).encode(errors="replace")

    def flush(self) -> None:
        if self.pieces and self.path:
            content, self.pieces = self._encoded(), []
            exists = self.position is not None and os.path.exists(self.path)
            with open(self.path, "r+b" if exists else "ab") as file:
                if self.position is not None:
                    file.seek(min(self.position, file.seek(0, os.SEEK_END)))
                file.write(content)
                self.position = None if self.position is None else file.tell()
        self.pieces = []

    def close(self) -> None:
        self.flush()
        self.path = None

    def is_open(self) -> bool:
        return self.path is not None

    def __del__(self) -> None:
        self.flush()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, pieces=[])
        _open_files.add(self)


class BinaryOutputFile(OutputFile):
    def write(self, *items: Any) -> Output:
        for item in () if mode.muted else items:
            for x in item.flat() if isinstance(item, Array) else [item]:
                if isinstance(x, str) or callable(x):
                    raise Failure("a uostream takes only numbers and arrays")
                self.pieces.append(struct.pack("<i", x) if isinstance(x, int) else struct.pack("<d", value_of(x)))
        return self

    def _encoded(self) -> bytes:
        return b"".join(self.pieces)


def endl(stream: Output) -> None:
    stream.pieces.append("\n")


def flush(stream: Output) -> None:
    stream.flush()


def setprecision(digits: int) -> Manipulator:
    return lambda stream: stream.precision(digits)


def setw(width: int) -> Manipulator:
    return lambda stream: stream.width(width)


def setfill(padding: str) -> Manipulator:
    return lambda stream: stream.fill(padding)


def setiosflags(flags: int, field: int = 0) -> Manipulator:
    return lambda stream: stream.setf(flags, field)


def resetiosflags(flags: int) -> Manipulator:
    return setiosflags(0, flags)


fixed, scientific, defaultfloat = (setiosflags(flag, ios.floatfield) for flag in (ios.fixed, ios.scientific, 0))
left, right = (setiosflags(flag, ios.adjustfield) for flag in (ios.left, ios.right))
showpoint, noshowpoint = setiosflags(ios.showpoint), resetiosflags(ios.showpoint)


def setfixed() -> Manipulator:
    return fixed


def setscientific() -> Manipulator:
    return scientific


def setshowpoint() -> Manipulator:
    return showpoint


def portable_path(name: str) -> Path:
    """A template written on Windows names its folders with backslashes."""
    return Path(name if os.path.exists(name) else name.replace("\\", "/"))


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
                cause = "is missing" if self.is_missing else "ends too soon" if self.ended else "holds text"
                message = f"{self.name} {cause} where the template reads from it; the run goes on, as in ADMB"
                warnings.warn(message, AdmbWarning, stacklevel=2)
        return self

    def read_character(self, target: Any) -> "Input":
        target.value = target.value if self.failed else self._take(_CHARACTER) or target.value
        return self

    def getline(self, target: Any, limit: int = 0) -> "Input":
        self.failed |= self.position >= len(self.text)
        if not self.failed:
            end = self.text.find("\n", self.position)
            end = len(self.text) if end < 0 else end
            target.value, self.position = self.text[self.position : end], end + 1
        self.ended = self.failed or self.position > len(self.text)
        return self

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


def ofstream(name: str | None = None, flags: int = 0) -> Output:
    return OutputFile(name, flags)


def uostream(name: str | None = None, flags: int = 0) -> Output:
    return BinaryOutputFile(name, flags)


def ostringstream() -> Output:
    return Output()


stringstream = ostringstream


def ifstream(name: str | None = None, flags: int = 0) -> Input:
    return _opened(Input(), name)


def cifstream(name: str | None = None, flags: int = 0) -> Input:
    return _opened(Input(skips_comments=True), name)


def uistream(name: str | None = None, flags: int = 0) -> Input:
    return _opened(BinaryInput(), name)


def istringstream(text: str = "") -> Input:
    return Input(text)


def getline(stream: Input, target: Any) -> Input:
    return stream.getline(target)


def remove_file(name: str) -> int:
    if mode.muted:
        return 0
    flush_files()
    try:
        os.remove(name)
    except (OSError, ValueError):
        return -1
    return 0
