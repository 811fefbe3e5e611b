"""The line that shows a long fit's progress on a terminal."""

import io
import sys
import threading

import pytest

from admbpy.driver import status


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.shows_progress = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        if "] Phase 1 of 1" in text:
            self.shows_progress.set()
        return super().write(text)

    def screen(self):
        lines = []
        for line in self.getvalue().split("\n"):
            shown = ""
            for part in line.split("\r"):
                shown = part + shown[len(part) :]
            lines.append(shown.rstrip())
        return "\n".join(lines)


@pytest.fixture
def model(write_model, monkeypatch):
    monkeypatch.setattr(status, "QUIET_SECONDS", 0)
    monkeypatch.setattr(status, "_SECONDS_BETWEEN_REDRAWS", 0.001)
    return write_model("""
        def parameters(self, declare):
            declare.number("x", start=1)
        def between_phases(self, p, run):
            import sys, time
            if sys.stderr.isatty():
                sys.stderr.shows_progress.wait(30)
            print("half", end="")
            time.sleep(0.02)
            print(" a line")
        def objective(self, p, run):
            return p.x**2
    """)


def test_progress_is_shown_and_leaves_no_trace(command, model, monkeypatch):
    piped, terminal = command("run", model), Terminal()
    with monkeypatch.context() as patch:
        for name in ("stdout", "stderr"):
            patch.setattr(sys, name, terminal)
        command("run", model)
    assert terminal.shows_progress.is_set() and piped.err == ""
    assert terminal.screen() == piped.out and "half a line" in piped.out
