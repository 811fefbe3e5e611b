"""The files of a running chain. Each is whole after every batch of draws, so a chain may be stopped at any time."""

import os
import time
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from admbpy.arrays import Floats
from admbpy.driver.histograms import Histograms
from admbpy.driver.session import Session
from admbpy.errors import AdmbWarning, InputError
from admbpy.files.hst import HstFile, format_hst, read_hst
from admbpy.files.psv import PsvFile, format_draws, format_header
from admbpy.files.text import find_file, write_atomic
from admbpy.inference.sampling.chains import Batch
from admbpy.inference.sampling.metropolis import Metropolis
from admbpy.inference.sampling.target import Target
from admbpy.model.bounds import Transform

_ADAPTATION_HEADER = "accept_stat__,stepsize__,treedepth__,n_leapfrog__,divergent__,energy__,lp__\n"
_SCALE = Metropolis.statistics.index("scale")
_SECONDS_BETWEEN_HISTOGRAMS = 10.0


def _append(path: Path, content: str | bytes) -> None:
    try:
        with path.open("ab") as stream:
            stream.write(content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from None


def checked_psv(path: Path, target: Target) -> PsvFile:
    file = PsvFile.at(path)
    if file.n_parameters != len(target):
        raise InputError(
            f"{path}: holds draws of {file.n_parameters:,} parameters, but {target.problem.model.name} estimates "
            f"{len(target):,}; is it from another model, or from other phases?"
        )
    done = 0
    for block in file.blocks():
        for row, i in np.argwhere(target.outside(block))[:1]:
            raise InputError(
                f"{path}, draw {done + row + 1:,}: {target.labels[i]} is {block[row, i]:g}, which is not within its "
                f"bounds {target.lower[i]:g} to {target.upper[i]:g}; is the file from another model?"
            )
        done += len(block)
    return file


class SavedDraws:
    """A .psv file that is added to. Nothing on disk changes before `begin`."""

    def __init__(self, path: Path, target: Target, continued: bool) -> None:
        self.path, self._target = path, target
        self.earlier = checked_psv(path, target) if continued and find_file(path) else None
        if self.earlier:
            self.path = self.earlier.path

    def begin(self) -> None:
        if self.earlier is None:
            write_atomic(self.path, format_header(len(self._target)))
        elif self.earlier.spare_bytes:
            warnings.warn(
                f"{self.path}: its last draw was cut off, and is dropped", AdmbWarning, stacklevel=2
            )
            os.truncate(self.path, self.earlier.offset(self.earlier.n_draws))

    def add(self, points: Floats) -> None:
        _append(self.path, format_draws(self._target.centred(points)))

    @property
    def n_earlier(self) -> int:
        return self.earlier.n_draws if self.earlier else 0


class ChainFiles:
    """`tag` goes before each file's suffix, to tell one chain's from another's. `stride` is 0 to save no draws."""

    def __init__(
        self, session: Session, target: Target, tag: str, stride: int, iterations: int, seed: int
    ) -> None:
        flags = session.flags
        self._target, self._stride, self._seed = target, stride, seed
        self._nuts, self._rwm, self._continued = "-nuts" in flags, "-rwm" in flags, "-mcr" in flags
        self._logistic = self._nuts or session.settings.logistic
        self.draws = SavedDraws(Path(f"{session.name}{tag}.psv"), target, self._continued)
        self._hst = Path(f"{session.name}{tag}.hst")
        self._tables = {Path(f"unbounded{tag}.csv"): ""} if self._nuts or self._rwm else {}
        if self._nuts:
            self._tables[Path(f"adaptation{tag}.csv")] = _ADAPTATION_HEADER
        elif self._rwm:
            self._tables[Path(f"rwm_lp{tag}.txt")] = "log-posterior\n"
        self.earlier = self._earlier_hst() if self._continued and not self._nuts else None
        planned = 1 if "-duration" in flags else iterations
        self._histograms = (
            None if self._nuts else Histograms(target, "-nosdmcmc" not in flags, planned, self.earlier)
        )
        self._latest: Batch | None = None
        self._due = 0.0

    def _earlier_hst(self) -> HstFile | None:
        earlier = read_hst(self._hst) if find_file(self._hst) else None
        if earlier and (len(earlier.state) != len(self._target) or self._target.outside(earlier.state).any()):
            raise InputError(f"{self._hst}: its parameter values do not fit this model; is it from another?")
        if earlier and not (earlier.scale > 0 and earlier.iterations > 0 and np.all(earlier.bin_widths > 0)):
            raise InputError(f"{self._hst}: its sample size, scaling factor and step sizes must be above 0")
        return earlier

    def last_point(self) -> Floats | None:
        """Where -mcr takes the chain up. After a kill the .hst file is older than the last draw."""
        saved, hst = self.draws.earlier, find_file(self._hst)
        if (
            saved
            and saved.n_draws
            and not (self.earlier and hst and hst.stat().st_mtime >= saved.path.stat().st_mtime)
        ):
            point = next(saved.blocks(saved.n_draws - 1))[0]
        elif self.earlier:
            point = self.earlier.state
        else:
            return None
        return np.clip(point, self._target.lower, self._target.upper)

    @property
    def strides(self) -> list[int]:
        return [k for k in (self._stride, self._histograms.kept.stride if self._histograms else 0) if k]

    def take(self, batch: Batch, first_saved: int) -> None:
        if self._latest is None:
            self._begin()
        if self._stride:
            saved = batch.every(self._stride, first_saved)
            self.draws.add(saved.points)
            tables = [
                self._unbounded(saved.points),
                saved.statistics if self._nuts else -saved.energies[:, None],
            ]
            for path, rows in zip(self._tables, tables, strict=False):
                line = ",".join(["%.10g"] * rows.shape[1]) + "\n"
                _append(path, "".join(line % tuple(row) for row in rows.tolist()))
        if self._histograms:
            self._histograms.take(batch)
        rescaled = self._latest and self._latest.statistics[-1, _SCALE] != batch.statistics[-1, _SCALE]
        self._latest = batch
        if rescaled or time.monotonic() > self._due:
            self.write_histograms()

    def _begin(self) -> None:
        if self._nuts or not self._continued:
            self._hst.unlink(missing_ok=True)
        if self._stride:
            self.draws.begin()
            for path, header in self._tables.items():
                if not (self.draws.earlier and path.exists()):
                    write_atomic(path, header)

    def _unbounded(self, points: Floats) -> Floats:
        if not self._tables:
            return points
        one = self._target.objective.transform
        lower, upper, scale = (np.tile(row, len(points)) for row in (one.lower, one.upper, one.scale))
        return Transform(lower, upper, scale, self._logistic).internal(points.ravel()).reshape(points.shape)

    def write_histograms(self) -> None:
        if self._histograms and (latest := self._latest):
            file = self._histograms.file(
                latest.done, latest.statistics[-1, _SCALE], latest.points[-1], self._seed
            )
            write_atomic(self._hst, format_hst(file))
        self._due = time.monotonic() + _SECONDS_BETWEEN_HISTOGRAMS


def put_in_order(pooled: SavedDraws, chains: Sequence[ChainFiles], skipped: int) -> None:
    """Pooled draws are written as they come, so that a kill leaves them. This sets them chain after chain."""
    files = [(PsvFile.at(chain.draws.path), chain.draws.n_earlier) for chain in chains]
    with pooled.path.open("r+b") as stream:
        stream.seek(files[0][0].offset(pooled.n_earlier))
        for file, earlier in files:
            for block in file.blocks(earlier + skipped):
                stream.write(format_draws(block))
        stream.truncate()
