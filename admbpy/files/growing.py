"""Files that grow together for a long time, as a chain's do."""

import contextlib
import io
from collections.abc import Sequence
from pathlib import Path

from admbpy.files.writing import still_locked, writing


class GrowingFiles:
    """They stay open, so that on Windows other programs can read them but cannot lock them."""

    def __init__(self, paths: Sequence[Path]) -> None:
        still_locked(paths)  # a virus scanner looks at every new file
        self._streams: dict[Path, io.FileIO] = {}
        with contextlib.ExitStack() as opened:
            for path in paths:
                with writing(path):
                    self._streams[path] = opened.enter_context(io.FileIO(path, "a"))
            self.close = opened.pop_all().close

    def append(self, pieces: Sequence[bytes]) -> None:
        """Add a piece to each file, in their order. After an error or Ctrl-C, none of them has grown."""
        lengths = [stream.seek(0, io.SEEK_END) for stream in self._streams.values()]
        try:
            for (path, stream), piece in zip(self._streams.items(), pieces, strict=True):
                with writing(path):
                    rest = memoryview(piece)
                    while rest:
                        rest = rest[stream.write(rest) :]
        except BaseException:
            for stream, length in zip(self._streams.values(), lengths, strict=True):
                with contextlib.suppress(OSError):
                    stream.truncate(length)
            raise
