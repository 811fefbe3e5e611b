"""C's files. A `FILE*` is a whole number that stands for one of the streams here, and 0 is NULL."""

import re
from typing import Any

from admbpy.tpl.runtime.failures import Failure, Refusal
from admbpy.tpl.runtime.inputs import Input, Keyboard, ifstream
from admbpy.tpl.runtime.language import mode
from admbpy.tpl.runtime.outputs import Console, Output, flush_files, ios, ofstream
from admbpy.tpl.runtime.texts import formatted

STDIN, STDOUT, STDERR = 1, 2, 3
_END_OF_FILE = -1
_DIRECTIVE = re.compile(r"%(\*?)(\d{0,9})[hlLz]*([diufFeEgGsc%]|\[\^?\]?[^\]]*\])|\s+|.", re.DOTALL)
_SPACE = re.compile(r"\s*")
_WHOLE = re.compile(r"[-+]?[0-9]{1,30}")
_REAL = re.compile(r"[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?|inf(?:inity)?|nan)", re.IGNORECASE)
_FIELDS: dict[str, tuple[re.Pattern[str], type]] = {
    **dict.fromkeys("diu", (_WHOLE, int)),
    **dict.fromkeys("fFeEgG", (_REAL, float)),
    "s": (re.compile(r"\S+"), str),
    "c": (re.compile(r".+", re.DOTALL), str),
    "%": (re.compile("%"), str),
}


def _field(conversion: str) -> tuple[re.Pattern[str], type]:
    if conversion in _FIELDS:
        return _FIELDS[conversion]
    negation = "^" * conversion.startswith("[^")
    members = re.escape(conversion[1 + len(negation) : -1]).replace(r"\-", "-")
    try:
        return re.compile(f"[{negation}{members}]+"), str
    except re.error:
        raise Failure(f"%{conversion[:40]} is not a set of characters") from None


def _take(stream: Input, pattern: re.Pattern[str], width: int = 0) -> str | None:
    limit = stream.position + width if width else len(stream.text) + 1
    match = pattern.match(stream.text, stream.position, limit)
    stream.position = match.end() if match else stream.position
    stream.ended |= len(stream.text) == stream.position < limit  # C has looked for one more character
    return match[0] if match else None


def _scan(stream: Input, layout: str, targets: list[Any]) -> int:
    """C's scanf formats. Returns how many targets were given a value."""
    count = 0
    for directive in _DIRECTIVE.finditer(layout):
        is_skipped, width, conversion = directive.groups()
        if directive[0] == "%":
            raise Refusal(f"the format {layout[directive.start() :][:8]!r} is not supported for reading")
        if directive[0].isspace() or (conversion and conversion[0] not in "c["):
            _take(stream, _SPACE)
        if directive[0].isspace():
            continue
        pattern, kind = _field(conversion) if conversion else (re.compile(re.escape(directive[0])), str)
        text = _take(stream, pattern, int(width or conversion in ("c", "%", None)))
        if text is None:
            return _END_OF_FILE if stream.ended and not count else count
        if conversion not in (None, "%") and not is_skipped:
            if count == len(targets) or not isinstance(getattr(targets[count], "value", None), kind):
                raise Failure(f"the format has no variable of the right type for {directive[0]}")
            targets[count].value, count = kind(text), count + 1
    return count


def sscanf(text: str, layout: str, *targets: Any) -> int:
    return _scan(Input(text), layout, list(targets))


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
        stream = ifstream(name) if access[0] == "r" else ofstream(name, ios.app * (access[0] == "a"))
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
        self.fputs(chr(code & 255), handle)
        return code

    def puts(self, text: str) -> int:
        return self.fputs(f"{text}\n", STDOUT)

    def fprintf(self, handle: int, layout: str, *values: Any) -> int:
        return self.fputs(formatted(layout, *values), handle)

    def printf(self, layout: str, *values: Any) -> int:
        return self.fprintf(STDOUT, layout, *values)

    def fscanf(self, handle: int, layout: str, *targets: Any) -> int:
        return _scan(self._reader(handle), layout, list(targets))

    def scanf(self, layout: str, *targets: Any) -> int:
        return self.fscanf(STDIN, layout, *targets)

    def fgetc(self, handle: int = STDIN) -> int:
        stream = self._reader(handle)
        text = _take(stream, _FIELDS["c"][0], 1)
        return ord(text) if text else _END_OF_FILE

    def fgets(self, target: Any, size: int, handle: int) -> str:
        """Empty text stands for the null pointer."""
        stream = self._reader(handle)
        start, limit = stream.position, stream.position + max(size - 1, 0)
        end = stream.text.find("\n", start, limit) + 1 or limit
        line = str(stream.text[start:end])
        stream.position, stream.ended = start + len(line), end > len(stream.text)
        target.value = line or target.value
        return line

    def feof(self, handle: int) -> bool:
        return isinstance(stream := self._file(handle), Input) and stream.ended

    def rewind(self, handle: int) -> None:
        self._reader(handle).seekg(0)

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
