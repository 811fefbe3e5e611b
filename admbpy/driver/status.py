"""A line on a terminal that says what a long run is doing."""

import contextlib
import shutil
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any, TextIO, cast

QUIET_SECONDS = 1.0  # the line appears only once nothing has been printed for this long
_SECONDS_BETWEEN_REDRAWS = 0.25


class StatusLine:
    """Assign to `text` at any time. It is drawn by a thread, because one step of a fit can take minutes."""

    def __init__(self) -> None:
        self.text = ""
        self._lock = threading.RLock()
        self._terminal = sys.stderr
        self._drawn = 0  # characters
        self._at_start_of_line = True
        self._began = self._last_printed = time.monotonic()

    @contextlib.contextmanager
    def shown(self, wanted: bool) -> Iterator[None]:
        """Within this the line is kept up to date, if stderr is a terminal, and makes way for other output."""
        if not (wanted and sys.stderr and sys.stderr.isatty()):
            yield
            return
        self._terminal, stopped = sys.stderr, threading.Event()
        thread = threading.Thread(target=self._redraw_until, args=(stopped,), daemon=True)
        with (
            contextlib.redirect_stdout(self._sharing(sys.stdout)),
            contextlib.redirect_stderr(self._sharing(sys.stderr)),
        ):
            thread.start()
            try:
                yield
            finally:
                stopped.set()
                thread.join()
                self._draw("")

    def print_through(self, stream: TextIO, text: str) -> int:
        with self._lock:
            if text:
                self._draw("")
                self._at_start_of_line, self._last_printed = text.endswith("\n"), time.monotonic()
            return stream.write(text)

    def _sharing(self, stream: TextIO) -> TextIO:
        return cast(TextIO, _SharedTerminal(stream, self)) if stream and stream.isatty() else stream

    def _redraw_until(self, stopped: threading.Event) -> None:
        while not stopped.wait(_SECONDS_BETWEEN_REDRAWS):
            with self._lock:
                now = time.monotonic()
                if self._at_start_of_line and now - self._last_printed >= QUIET_SECONDS:
                    minutes, seconds = divmod(int(now - self._began), 60)
                    self._draw(self.text and f"[{minutes}:{seconds:02d}] {self.text}")

    def _draw(self, line: str) -> None:
        """With spaces and carriage returns alone, which every Windows console understands."""
        if line or self._drawn:
            line = line[: shutil.get_terminal_size().columns - 1]
            self._terminal.write(f"\r{line.ljust(self._drawn)}\r")
            self._terminal.flush()
            self._drawn = len(line)


class _SharedTerminal:
    """A stream that clears the status line before anything else is printed."""

    def __init__(self, stream: TextIO, status: StatusLine) -> None:
        self._stream, self._status = stream, status

    def write(self, text: str) -> int:
        return self._status.print_through(self._stream, text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
