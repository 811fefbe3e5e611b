"""C's files. A `FILE*` is a whole number that stands for one of the streams here, and 0 is NULL."""

import struct
from pathlib import Path
from typing import Any

from admbpy.files.text import read_bytes
from admbpy.tape.functions import value_of
from admbpy.tpl.runtime.c_strings import formatted, strcpy, strncpy
from admbpy.tpl.runtime.failures import Failure, Refusal
from admbpy.tpl.runtime.inputs import Input, Keyboard
from admbpy.tpl.runtime.language import mode
from admbpy.tpl.runtime.outputs import Console, Output, OutputFile, flush_files, ios, ofstream
from admbpy.tpl.runtime.scanning import END_OF_FILE, scan

STDIN, STDOUT, STDERR = 1, 2, 3
_NEEDS_BINARY = 'is supported for numbers only in a FILE that is opened with "b", as Windows needs'


def _characters(stream: Input, count: int) -> str:
    text = str(stream.text[stream.position : stream.position + count])
    stream.position += len(text)
    stream.ended |= len(text) < count
    return text


class _BinaryReader(Input):
    """Each character of its text is a byte of the file."""

    def _load(self, path: Path) -> str:
        return read_bytes(path).decode("latin-1")


class _BinaryWriter(OutputFile):
    """Its pieces are text, in which bytes that are not ASCII stand as Python's surrogates."""

    def _encoded(self) -> bytes:
        return self.contents().encode(errors="surrogateescape")


def _layout(number: Any, size: int) -> struct.Struct:
    codes = {1: "b", 2: "h", 4: "i", 8: "q"} if isinstance(number, int) else {4: "f", 8: "d"}
    return struct.Struct(f"<{codes[size]}")


class Stdio:
    """Part of `Admb`."""

    def __init__(self) -> None:
        self.cout, self.cerr, self.cin = Console("stdout"), Console("stderr"), Keyboard()
        self._files: dict[int, Input | Output] = {STDIN: self.cin, STDOUT: self.cout, STDERR: self.cerr}
        self._newest = STDERR
        self._descriptors: list[Output] = []

    def _file(self, handle: int) -> Input | Output:
        if handle not in self._files:
            raise Failure("this FILE has been closed" if handle else "this FILE is NULL: it was not opened")
        return self._files[handle]

    def _reader(self, handle: int) -> Input:
        if not isinstance(stream := self._file(handle), Input):
            raise Failure("this FILE is open for writing, not reading")
        stream.wait_for_text()
        return stream

    def _writer(self, handle: int) -> Output:
        if not isinstance(stream := self._file(handle), Output):
            raise Failure("this FILE is open for reading, not writing")
        return stream

    def fopen(self, name: str, access: str) -> int:
        if not access.startswith(("r", "w", "a")) or (access.startswith("r") and "+" in access):
            raise Refusal(f"fopen is supported for reading, writing or appending, not for {access[:8]!r}")
        reader, writer = (_BinaryReader, _BinaryWriter) if "b" in access else (Input, OutputFile)
        stream = reader() if access[0] == "r" else writer()
        stream.open(name, ios.app * (access[0] == "a"))
        if stream.fail():
            return 0
        self._newest += 1
        self._files[self._newest] = stream
        return self._newest

    def freopen(self, name: str, access: str, console: int) -> int:
        if console not in (STDOUT, STDERR):
            raise Refusal("freopen is supported only to send stdout or stderr to a file")
        if handle := self.fopen(name, access):
            (self.cout if console == STDOUT else self.cerr).file = self._writer(handle)
        return handle and console

    def fclose(self, handle: int) -> int:
        stream = self._file(handle)
        stream.close()
        is_kept = handle <= STDERR or (mode.muted and isinstance(stream, Output) and stream.is_open())
        if not is_kept:
            del self._files[handle]
        return 0

    def fflush(self, handle: int | None) -> int:
        flush_files()
        return 0

    def fputs(self, text: str, handle: int) -> int:
        self._writer(handle).write(text)
        return len(text)

    def fputc(self, code: int, handle: int = STDOUT) -> int:
        is_binary, byte = isinstance(self._file(handle), _BinaryWriter), bytes([code & 255])
        self.fputs(byte.decode("ascii" if is_binary else "latin-1", "surrogateescape"), handle)
        return code

    def puts(self, text: str) -> int:
        return self.fputs(f"{text}\n", STDOUT)

    def fprintf(self, handle: int, layout: str, *values: Any) -> int:
        return self.fputs(formatted(layout, *values), handle)

    def printf(self, layout: str, *values: Any) -> int:
        return self.fprintf(STDOUT, layout, *values)

    def fscanf(self, handle: int, layout: str, *targets: Any) -> int:
        return scan(self._reader(handle), layout, list(targets))

    def scanf(self, layout: str, *targets: Any) -> int:
        return self.fscanf(STDIN, layout, *targets)

    def fgetc(self, handle: int = STDIN) -> int:
        text = _characters(self._reader(handle), 1)
        return ord(text) if text else END_OF_FILE

    def ungetc(self, code: int, handle: int) -> int:
        stream = self._reader(handle)
        if code != END_OF_FILE:
            start = max(stream.position - 1, 0)
            stream.text = stream.text[:start] + chr(code) + stream.text[stream.position :]
            stream.seekg(start)
        return code

    def fgets(self, target: Any, size: int, handle: int) -> str:
        """Empty text stands for the null pointer."""
        stream = self._reader(handle)
        start, limit = stream.position, stream.position + max(size - 1, 0)
        line = _characters(stream, (stream.text.find("\n", start, limit) + 1 or limit) - start)
        return line and strcpy(target, line)

    def fread_text(self, target: Any, size: int, count: int, handle: int) -> int:
        text = _characters(self._reader(handle), size * count)
        strncpy(target, text.partition("\0")[0], len(text))
        return len(text) // max(size, 1)

    def fwrite_text(self, text: str, size: int, count: int, handle: int) -> int:
        self.fputs(text[: size * count].ljust(size * count, "\0"), handle)
        return count

    def fread_number(self, target: Any, size: int, handle: int) -> bool:
        if not isinstance(stream := self._reader(handle), _BinaryReader):
            raise Refusal(f"fread {_NEEDS_BINARY}")
        content = _characters(stream, size).encode("latin-1")
        if len(content) == size:
            (target.value,) = _layout(target.value, size).unpack(content)
        return len(content) == size

    def fwrite_number(self, number: Any, size: int, handle: int) -> None:
        if not isinstance(stream := self._writer(handle), _BinaryWriter):
            raise Refusal(f"fwrite {_NEEDS_BINARY}")
        try:
            if isinstance(number, int):
                content = number.to_bytes(size, "little", signed=number < 0)
            else:
                content = _layout(number, size).pack(value_of(number))
        except OverflowError:
            raise Failure(f"{number} does not fit in {size} bytes") from None
        stream.write(content.decode("ascii", "surrogateescape"))

    def feof(self, handle: int) -> bool:
        return isinstance(stream := self._file(handle), Input) and stream.ended

    def rewind(self, handle: int) -> None:
        self.fseek(handle, 0, 0)

    def _extent(self, handle: int) -> tuple[int, int]:
        """The position in a file, and its length."""
        if handle <= STDERR:
            raise Refusal("fseek and ftell are not supported for stdin, stdout or stderr")
        if isinstance(stream := self._file(handle), Input):
            return stream.position, len(stream.text)
        assert isinstance(stream, OutputFile)
        stream.flush()
        length = stream.path.stat().st_size if stream.path else 0
        return length if stream.position is None else stream.position, length

    def ftell(self, handle: int) -> int:
        return self._extent(handle)[0]

    def fseek(self, handle: int, offset: int, origin: int) -> int:
        stream, (position, length) = self._file(handle), self._extent(handle)
        if not 0 <= origin <= 2 or (position := offset + (0, position, length)[origin]) < 0:
            return -1
        if isinstance(stream, Input):
            stream.seekg(position)
        elif isinstance(stream, OutputFile) and stream.position is not None and not mode.muted:
            if position > length:
                raise Refusal("fseek is not supported past the end of a file that is being written")
            stream.position = position
        return 0

    def clearerr(self, handle: int) -> None:
        self._file(handle).clear()

    def open_descriptor(self, name: str, flags: int, *permissions: int) -> int:
        """C's `open`, which templates use only to send their screen output to a file."""
        if not flags & 3:
            raise Refusal("open is supported only for writing")
        self._descriptors.append(ofstream(name))
        return len(self._descriptors) + 2

    def dup2(self, descriptor: int, console: int) -> int:
        """admbpy's own messages stay on the screen."""
        if console not in (1, 2) or not 3 <= descriptor < len(self._descriptors) + 3:
            raise Refusal("dup2 is supported only to send cout or cerr to a file")
        (self.cout, self.cerr)[console - 1].file = self._descriptors[descriptor - 3]
        return console

    def close_descriptor(self, descriptor: int) -> int:
        return 0
