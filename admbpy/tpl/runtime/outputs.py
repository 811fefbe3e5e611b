"""C++'s output streams, with its number formats and ADMB's layout of arrays."""

import functools
import math
import os
import struct
import sys
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any

from admbpy.errors import InputError
from admbpy.files.writing import open_stream, write_stream
from admbpy.tape.functions import value_of
from admbpy.tpl.runtime.arrays import Array
from admbpy.tpl.runtime.failures import Failure, warn
from admbpy.tpl.runtime.language import mode

_BUFFERED_PIECES = 2048


class ios:
    """The values are those of GCC's library, since a template can print them."""

    app, ate, binary, input, out, trunc = 1, 2, 4, 8, 16, 32
    fixed, scientific, floatfield, showpoint, left, right, adjustfield = 4, 256, 260, 1024, 32, 128, 176
    beg, cur, end = 0, 1, 2
    hex, showpos, uppercase = 8, 2048, 16384


_STYLES = {ios.fixed: "f", ios.scientific: "e"}
_CODES = {str: "%s", int: "%d", float: "%g"}
Manipulator = Callable[["Output"], Any]


@functools.cache
def _real_format(flags: int, digits: int, width: int = 0) -> str:
    style = _STYLES.get(flags & ios.floatfield, "g")
    marks = "+" * bool(flags & ios.showpos) + "#" * bool(flags & ios.showpoint)
    return f"{marks}{max(width, 1)}.{digits}{style.upper() if flags & ios.uppercase else style}"


class Output:
    """Formats what is written, and keeps the text until it is flushed."""

    is_heard = True  # a string stream is not, and what is computed from its text must not change when muted

    def __init__(self) -> None:
        self.digits, self.next_width, self.flags, self.padding = 6, 0, 0, " "
        self.pieces: list[Any] = []
        self.failed = False

    def write(self, *items: Any) -> "Output":
        if mode.muted and self.is_heard:
            return self
        codes: list[Any] = [*map(_CODES.get, map(type, items)), None]
        done = 0
        while done < len(items):
            is_plain = not (self.next_width or self.flags & (ios.hex | ios.showpos))
            stop = codes.index(None, done) if is_plain else done
            if stop > done:  # a run of plain items is formatted in one step
                text = (
                    "".join(codes[done:stop]).replace("g", _real_format(self.flags, self.digits))
                    % items[done:stop]
                )
                self.pieces.append("".join(map(self._text, items[done:stop])) if "nan" in text else text)
            if stop < len(items):
                self._write_one(items[stop])
            done = stop + 1
        if len(self.pieces) > _BUFFERED_PIECES:
            self.flush()
        return self

    def _write_one(self, item: Any) -> None:
        if isinstance(item, Array):
            self._array(item, self.next_width)
        elif callable(item):
            item(self)
        else:
            self.pieces.append(self._padded(self._text(item), self.next_width))
            self.next_width = 0

    def _array(self, array: Array, width: int) -> None:
        if array.rank == 1 and array.zero == "":
            self.pieces.append("\n".join(array))
        elif array.rank == 1:
            self.pieces.append(self._vector(array.items(), width))
        for position, row in enumerate(array.items() if array.rank > 1 else (), start=1):
            self._array(row, width)
            if position < len(array) or array.rank > 3:
                self.pieces.append("\n")
        self.next_width = width if type(array.zero) is int else 0

    def _vector(self, items: list[Any], width: int) -> str:
        kinds = set(map(type, items))
        is_plain = not width or (self.padding == " " and not self.flags & ios.left)
        if is_plain and (kinds == {float} or (kinds == {int} and not self.flags & (ios.hex | ios.showpos))):
            code = _real_format(self.flags, self.digits, width) if float in kinds else f"{max(width, 1)}d"
            text = f" %{code}" * len(items) % tuple(items)
            if "nan" not in text:  # which has a sign in C
                return text
        return "".join([f" {self._padded(self._text(x), width)}" for x in items])

    def _padded(self, text: str, width: int) -> str:
        return text.ljust(width, self.padding) if self.flags & ios.left else text.rjust(width, self.padding)

    def _text(self, item: Any) -> str:
        if isinstance(item, int) and self.flags & ios.hex:
            return format(item & 0xFFFFFFFF, "X" if self.flags & ios.uppercase else "x")
        if isinstance(item, str | int):
            return item if isinstance(item, str) else format(item, "+d" if self.flags & ios.showpos else "d")
        number = item if type(item) is float else value_of(item)
        if number != number:
            return "-nan" if math.copysign(1, number) < 0 else "nan"
        return format(number, _real_format(self.flags, self.digits))

    def precision(self, digits: int | None = None) -> int:
        old, self.digits = (
            self.digits,
            self.digits if digits is None else min(digits, 500) if digits >= 0 else 6,
        )
        return old

    def width(self, width: int | None = None) -> int:
        old, self.next_width = self.next_width, self.next_width if width is None else min(width, 10_000)
        return old

    def setf(self, flags: int, field: int = 0) -> int:
        old, self.flags = self.flags, self.flags & ~field | flags
        return old

    def all_flags(self, flags: int | None = None) -> int:
        return self.setf(0) if flags is None else self.setf(flags, self.flags)

    def write_characters(self, text: str, count: int = 1) -> "Output":
        """C++'s `write` and `put`, which leave the width for the next item."""
        width = self.width(0)
        self.write(text[:count]).width(width)
        return self

    def unsetf(self, flags: int) -> int:
        return self.setf(0, flags)

    def fill(self, padding: str) -> None:
        self.padding = padding[:1] or " "

    def flush(self) -> None:
        """A string stream keeps its text."""

    close = flush

    def contents(self) -> str:
        return "".join(self.pieces)

    def set_contents(self, text: str) -> None:
        self.pieces = [text]

    def clear(self) -> None:
        self.failed = False

    def good(self) -> bool:
        return not self.failed

    def fail(self) -> bool:
        return self.failed

    def __bool__(self) -> bool:
        return not self.failed

    is_open, bad, remaining = good, fail, contents


class Console(Output):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name
        self.file: Output | None = None  # where the template has sent it instead

    def write(self, *items: Any) -> Output:
        super().write(*items)
        self.flush()
        return self

    def flush(self) -> None:
        text, self.pieces = self.contents(), []
        (getattr(sys, self.name) if self.file is None else self.file).write(text)


_open_files: "weakref.WeakSet[OutputFile]" = weakref.WeakSet()
_lost: list[InputError] = []  # from streams that went out of scope, where nothing can be raised


def flush_files() -> None:
    for file in list(_open_files):
        file.flush()
    if _lost:
        first = _lost[0]
        _lost.clear()
        raise first


class OutputFile(Output):
    """It holds no file open between writes, so a model can be pickled, and Windows can replace the file."""

    def __init__(self, name: str | None = None, flags: int = 0) -> None:
        super().__init__()
        self.path: Path | None = None
        self.position: int | None = 0  # None to append
        if name is not None:
            self.open(name, flags)

    def open(self, name: str, flags: int = 0) -> None:
        if mode.muted:
            return
        self.close()
        flush_files()
        self.position, self.failed = None if flags & ios.app else 0, False
        try:
            self.path = open_stream(name, append=bool(flags & ios.app))
        except (OSError, ValueError) as error:
            self.failed = True
            cause = getattr(error, "strerror", error)
            warn(f"{name!r} cannot be written ({cause}); the run goes on, as in ADMB")
        _open_files.add(self)

    def _encoded(self) -> bytes:
        return self.contents().replace("\n", os.linesep).encode(errors="replace")

    def flush(self) -> None:
        content, self.pieces = self._encoded(), []
        if content and self.path:
            end = write_stream(self.path, content, self.position)
            self.position = None if self.position is None else end

    def close(self) -> None:
        self.flush()
        self.path = self.path if mode.muted else None

    def is_open(self) -> bool:
        return self.path is not None

    def __del__(self) -> None:
        try:
            self.flush()
        except InputError as error:
            _lost.append(error)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, pieces=[])
        _open_files.add(self)


class BinaryOutputFile(OutputFile):
    def write(self, *items: Any) -> Output:
        for item in () if mode.muted else items:
            for x in item.flat() if isinstance(item, Array) else [item]:
                if isinstance(x, str) or callable(x):
                    raise Failure("a uostream takes only numbers and arrays")
                self.pieces.append(
                    struct.pack("<i", x) if isinstance(x, int) else struct.pack("<d", value_of(x))
                )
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


fixed, scientific, defaultfloat = (
    setiosflags(flag, ios.floatfield) for flag in (ios.fixed, ios.scientific, 0)
)
left, right = (setiosflags(flag, ios.adjustfield) for flag in (ios.left, ios.right))
in_hex, in_decimal = setiosflags(ios.hex), resetiosflags(ios.hex)
showpoint, noshowpoint = setiosflags(ios.showpoint), resetiosflags(ios.showpoint)
showpos, noshowpos = setiosflags(ios.showpos), resetiosflags(ios.showpos)
uppercase, nouppercase = setiosflags(ios.uppercase), resetiosflags(ios.uppercase)


def setfixed() -> Manipulator:
    return fixed


def setscientific() -> Manipulator:
    return scientific


def setshowpoint() -> Manipulator:
    return showpoint


def ofstream(name: str | None = None, flags: int = 0) -> Output:
    return OutputFile(name, flags)


def uostream(name: str | None = None, flags: int = 0) -> Output:
    return BinaryOutputFile(name, flags)


def ostringstream() -> Output:
    stream = Output()
    stream.is_heard = False
    return stream


def rename_file(name: str, new_name: str) -> int:
    return _change_files(os.replace, name, new_name)


def remove_file(name: str) -> int:
    return _change_files(os.remove, name)


def _change_files(change: Callable[..., None], *names: str) -> int:
    if mode.muted:
        return 0
    flush_files()
    try:
        change(*names)
    except (OSError, ValueError):
        return -1
    return 0
