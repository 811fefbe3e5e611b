"""What every benchmark uses: its options, its rows of results, and timed commands."""

import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
ADMBPY_RUN = (sys.executable, "-m", "admbpy.run")


@dataclass(frozen=True)
class Options:
    scratch: Path  # an empty folder
    repeats: int = 5
    cases: Path | None = None  # a JSON list of public models, and the folder of their repositories
    repos: Path | None = None

    @property
    def admb(self) -> str | None:
        """Real ADMB's compile command, if it is on the PATH."""
        return shutil.which("admb")

    def folder(self, name: str, *files: Path) -> Path:
        """A new folder holding copies of `files`."""
        folder = self.scratch / name
        folder.mkdir(parents=True)
        for file in files:
            shutil.copy(file, folder)
        return folder


@dataclass(frozen=True)
class Row:
    """One measurement beside its peer's. The target is for `ours / theirs`, or for `ours` if there is no peer."""

    what: str
    unit: str
    ours: float
    theirs: float | None = None
    peer: str = ""
    at_most: float | None = None
    at_least: float | None = None

    @property
    def figure(self) -> float:
        return self.ours if self.theirs is None else self.ours / self.theirs

    @property
    def met(self) -> bool:
        return (self.at_most is None or self.figure <= self.at_most) and (
            self.at_least is None or self.figure >= self.at_least
        )


def timed(command: Sequence[str | Path], folder: Path, environment: Mapping[str, str] | None = None) -> float:
    """The wall-clock seconds of a whole process, which must succeed."""
    start = time.perf_counter()
    done = subprocess.run(command, cwd=folder, env={**os.environ, **(environment or {})}, capture_output=True)
    seconds = time.perf_counter() - start
    if done.returncode:
        raise RuntimeError(f"{command} failed: {(done.stdout + done.stderr).decode(errors='replace')[-500:]}")
    return seconds


def median_of(repeats: int, measure: Callable[[], float]) -> float:
    return statistics.median(measure() for _ in range(repeats))
