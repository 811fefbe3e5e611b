"""The `init_` declarations of DATA_SECTION, and `ad_comm::global_datafile`."""

import re
from typing import Any

from admbpy.errors import InputError
from admbpy.files.dat import DatFile, TokenStream
from admbpy.files.text import find_file, read_text
from admbpy.model.data import DataSource
from admbpy.tpl.runtime.arrays import Array, made, where_it_is_kept
from admbpy.tpl.runtime.failures import Failure, Refusal
from admbpy.tpl.runtime.inputs import Input, files_read, portable_path
from admbpy.tpl.runtime.outputs import flush_files, ios


def regular_axes(array: Array) -> tuple[range, ...] | None:
    """The index ranges of an array, or None if it is ragged."""
    first, axes = array, [range(array.low, array.high + 1)]
    while first.rank > 1 and len(first):
        first = first[first.low]
        axes.append(range(first.low, first.high + 1))
    if array.rank > 1 and len(array) and not where_it_is_kept(_is_shaped_as, array, array):
        return None
    return (*axes, *[range(1, 1)] * (array.rank - len(axes)))


def _is_shaped_as(array: Array, pattern: Array) -> bool:
    """Whether its bounds are the pattern's, and those of all its rows are those of the pattern's first."""
    if len(array) != len(pattern) or (len(array) > 0 and array.low != pattern.low):
        return False
    return array.rank == 1 or all(_is_shaped_as(row, pattern[pattern.low]) for row in array)


class Reading:
    """Part of `Admb`."""

    data_source: DataSource

    def __init__(self) -> None:
        self.global_datafile = _DataFile(self)
        self._positions: list[Any] = []
        self._missing: str | None = None

    @property
    def source(self) -> DataSource:
        if self._missing is not None:
            raise InputError(f"the data file {self._missing!r} does not exist")
        return self.data_source

    def read_integer(self, name: str) -> int:
        return self.source.integer(name)

    def read_number(self, name: str) -> float:
        return self.source.number(name)

    def read_word(self, name: str) -> str:
        return self.source.word(name)

    def read_line(self, name: str) -> str:
        line = self.source.stream.rest_of_line() if isinstance(self.source, DatFile) else None
        return self.source.word(name) if line is None else line

    def read(self, name: str, array: Array) -> Array:
        if array.zero == "":
            array.put([self.source.word(f"{name}[{i}]") for i in range(array.low, array.high + 1)])
        elif (axes := regular_axes(array)) is not None:
            values = self.source.array(name, *axes, whole=type(array.zero) is int)
            where_it_is_kept(Array.put_flat, array, values.ravel().tolist())
        else:
            for index, row in enumerate(array, start=array.low):
                self.read(f"{name}[{index}]", row)
        return array

    def read_table(self, name: str, file_name: str | None = None) -> Array:
        """A file of rows of numbers, of any lengths, after any comments and headings. By default the .dat."""
        path = portable_path(file_name) if file_name else self.global_datafile.stream.path
        if isinstance(self.source, DatFile) and not find_file(path):
            path = self.source.stream.path.parent / path
        files_read[find_file(path) or path] = None
        rows = []
        for number, line in enumerate(read_text(path).split("\n"), start=1):
            words = [word for word in re.split(r"[\s,;]+", line.partition("#")[0]) if word]
            try:
                rows += [made([float(word) for word in words], 1)] if words else []
            except ValueError:
                if rows or any(word[0].isdigit() for word in words):
                    raise InputError(f"{path}, line {number}: {name} needs numbers alone") from None
        while not file_name and self.global_datafile.stream.word():
            pass  # nothing of the file is left unread
        return made(rows, 1, 2)

    def change_datafile_name(self, name: str, position: int = 0) -> int:
        """Returns a number that stands for the place reached in the old file."""
        if not 0 <= position <= len(self._positions):
            raise Failure("a position must be 0, or what an earlier change_datafile_name returned")
        flush_files()
        resumed = self._positions[position - 1] if position else None
        self._missing = None
        return self.remember(self.source.switch_file(str(portable_path(name)), resumed))

    def remember(self, position: Any) -> int:
        self._positions.append(position)
        return len(self._positions)

    def recall(self, position: int) -> Any:
        return self._positions[position - 1] if 0 < position <= len(self._positions) else (0, ())

    def use_datafile(self, stream: Input | None) -> None:
        if stream is not None and stream.is_missing:
            self._missing = stream.name  # a fault only if something is read from it
        elif stream is not None and stream is not self.global_datafile:
            self.change_datafile_name(stream.name)


class _DataFile(Input):
    """`*(ad_comm::global_datafile) >> x` reads as the declarations do."""

    def __init__(self, reading: Reading) -> None:
        super().__init__()
        self._reading = reading

    @property
    def stream(self) -> TokenStream:
        if not isinstance(self._reading.source, DatFile):
            raise Failure("this template reads its data file directly, so its data cannot be given by name")
        return self._reading.source.stream

    def read(self, *targets: Any) -> Input:
        reading = self._reading
        for target in targets:
            key = getattr(target, "key", None)
            name = key if isinstance(key, str) else "a value" if not isinstance(target, Array) else "an array"
            if isinstance(target, Array):
                reading.read(name, target)
            elif isinstance(target.value, str | int):
                target.value = (reading.read_word if isinstance(target.value, str) else reading.read_integer)(
                    name
                )
            else:
                target.value = reading.read_number(name)
        return self

    def read_character(self, target: Any) -> Input:
        target.value = self._reading.read_word("a character")[0]
        return self

    def getline(self, target: Any, limit: int = 0, until: str = "\n") -> Input:
        if until != "\n":
            raise Refusal("getline on the data file is supported only to the end of a line")
        target.value = self._reading.read_line("a line")
        return self

    def rest_of_line(self, target: Any, until: str = "\n") -> Input:
        return self.getline(target, 0, until)

    def get_file_name(self) -> str:
        return str(self.stream.path)

    def peek(self) -> int:
        raise Refusal("reading the data file by characters is not supported")

    def fail(self) -> bool:
        """Only a lenient reading can go past the end."""
        source = self._reading.data_source
        return isinstance(source, DatFile) and source.is_overrun

    eof = fail

    def good(self) -> bool:
        return not self.fail()

    __bool__ = good

    def tellg(self) -> int:
        return self._reading.remember(self.stream.position)

    def seekg(self, offset: int, origin: int = ios.beg) -> Input:
        if origin != ios.beg:
            raise Refusal("seekg on the data file is supported only to its start, or to a place from tellg")
        self.stream.seek(self._reading.recall(offset))
        return self
