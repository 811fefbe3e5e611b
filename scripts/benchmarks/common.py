"""What every benchmark uses: its options, its rows of results, and timed commands."""

import json
import math
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).parents[2]
ADMBPY_RUN = (sys.executable, "-m", "admbpy.run")


@dataclass(frozen=True)
class Options:
    scratch: Path  # an empty folder
    repeats: int = 5
    cases: Path | None = None  # a JSON list of public models, and the folder of their repositories
    repos: Path | None = None
    long: str = ""  # the case whose chains are timed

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

    def public_models(self) -> list[dict[str, Any]]:
        return json.loads(self.cases.read_text()) if self.cases and self.repos else []

    def checked_out(self, case: dict[str, Any], side: str) -> Path:
        """A new folder holding one public model's files. It lies deep, since some models read `../data`."""
        folder = self.folder(f"{case['id']}/{side}/in/here")
        for name, source in case["files"].items():
            path = Path(os.path.normpath(folder / name))
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(self._content(case, source))
        return folder

    def _content(self, case: dict[str, Any], source: Any) -> bytes:
        """A path in the case's repository, a list of them to join, or a file of another repository."""
        if isinstance(source, list):
            return b"".join(self._content(case, part) for part in source)
        where = source if isinstance(source, dict) else case | {"path": source}
        repository = Path(str(self.repos), where["repo"].replace("/", "+"), "repo")
        show = ["git", "-C", str(repository), "show", f"{where['commit']}:{where['path']}"]
        return subprocess.run(show, capture_output=True, check=True).stdout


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


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def cost(command: Sequence[str], folder: Path, environment: Mapping[str, str] | None = None) -> Cost:
    """CPU time and peak memory, or on Windows the wall-clock time. A fit that fails its verdict still has its time."""
    nowhere, start = subprocess.DEVNULL, time.perf_counter()
    given = {**os.environ, **(environment or {})}
    with subprocess.Popen(
        command, cwd=folder, env=given, stdin=nowhere, stdout=nowhere, stderr=nowhere
    ) as process:
        if sys.platform != "win32":
            used = os.wait4(process.pid, 0)[2]
            return Cost(
                used.ru_utime + used.ru_stime, used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
            )
    return Cost(time.perf_counter() - start, math.nan)


def cpu_seconds(command: Sequence[str], folder: Path) -> tuple[float, str]:
    """With what the command printed. Windows does not report a child's CPU time: there, every core is charged."""
    before, began = os.times(), time.perf_counter()
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    after = os.times()
    used = after.children_user + after.children_system - before.children_user - before.children_system
    return used or (time.perf_counter() - began) * (os.cpu_count() or 1), done.stdout


def median_of(repeats: int, measure: Callable[[], float]) -> float:
    return statistics.median(measure() for _ in range(repeats))


def has_tmb() -> bool:
    check = ["Rscript", "-e", "library(TMB)"]
    return bool(shutil.which("Rscript")) and not subprocess.run(check, capture_output=True).returncode
