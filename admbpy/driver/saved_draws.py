"""A chain's points as the rows of a .psv file, and what an earlier chain has left for -mcr."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from admbpy.arrays import Floats
from admbpy.driver.chain_options import ChainOptions
from admbpy.errors import InputError
from admbpy.files.hst import HstFile, read_hst
from admbpy.files.psv import PsvFile
from admbpy.files.text import find_file
from admbpy.inference.sampling.runner import ChainStart
from admbpy.inference.sampling.target import MarginalTarget, Target, model_lock


class Columns:
    """The sampled parameters and, if `with_modes`, the modes of the random effects that are integrated out."""

    def __init__(self, target: Target, with_modes: bool) -> None:
        self.target = target
        active = target.problem.layout.active(target.objective.phase)
        self._saved = active if with_modes else target.sampled
        self._is_sampled = target.sampled[self._saved]
        self._marginal = target.marginal() if with_modes and isinstance(target, MarginalTarget) else None

    def __len__(self) -> int:
        return len(self._is_sampled)

    def rows(self, points: Floats) -> Floats:
        if self._marginal is None:
            return self.target.centred(points)
        rows = np.empty((len(points), len(self)))
        with model_lock:
            for i, point in enumerate(points):
                stayed = i > 0 and np.array_equal(point, points[i - 1])
                rows[i] = rows[i - 1] if stayed else self._marginal.values_at(point)[self._saved]
        return rows

    def points(self, file: PsvFile, first: int = 0) -> Iterator[Floats]:
        """The sampled parameters of each draw from number `first`, some rows at a time."""
        return (block[:, self._is_sampled] for block in file.blocks(first))

    def checked(self, file: PsvFile) -> PsvFile:
        target = self.target
        if file.n_parameters != len(self):
            raise InputError(
                f"{file.path}: holds draws of {file.n_parameters:,} parameters, but {target.problem.model.name} "
                f"estimates {len(self):,}; is it from another model, or from other phases?"
            )
        done = 0
        for block in self.points(file):
            for row, i in np.argwhere(target.outside(block))[:1]:
                raise InputError(
                    f"{file.path}, draw {done + row + 1:,}: {target.labels[i]} is {block[row, i]:g}, which is not "
                    f"within its bounds {target.lower[i]:g} to {target.upper[i]:g}; is the file from another model?"
                )
            done += len(block)
        return file

    def spaced(self, files: Sequence[PsvFile], first: int, most: int) -> Floats:
        """Up to `most` evenly spaced points from each file, the same number from each."""
        length = min(file.n_draws for file in files)
        wanted = np.arange(first, length, max(math.ceil((length - first) / most), 1))
        chains = np.empty((len(files), len(wanted), len(self.target)))
        for chain, file in zip(chains, files, strict=True):
            done = 0
            for block in self.points(file):
                here = (wanted >= done) & (wanted < done + len(block))
                chain[here], done = block[wanted[here] - done], done + len(block)
        return chains


@dataclass(frozen=True)
class EarlierChain:
    psv: PsvFile | None = None
    hst: HstFile | None = None
    last_point: Floats | None = None

    @property
    def n_draws(self) -> int:
        return self.psv.n_draws if self.psv else 0


@dataclass(frozen=True)
class Earlier:
    """What the chains of a command add to. Without -mcr, that is nothing."""

    columns: Columns
    chains: list[EarlierChain]
    pooled: PsvFile | None = None

    @classmethod
    def read(cls, name: str, options: ChainOptions, target: Target) -> "Earlier":
        # ADMB's Metropolis sampler saves the random effects' modes, and its NUTS does not.
        columns = Columns(target, with_modes=options.kind != "-nuts")
        if not options.continued:
            return cls(columns, [EarlierChain()] * len(options.tags))
        files = [_psv_if_any(f"{name}{tag}.psv") for tag in options.tags]
        pooled = _psv_if_any(f"{name}.psv") if options.pooled else None
        if first := next(filter(None, [*files, pooled]), None):
            columns = Columns(target, with_modes=first.n_parameters != len(target))
        chains = [
            _earlier_chain(psv, None if options.kind == "-nuts" else find_file(f"{name}{tag}.hst"), columns)
            for tag, psv in zip(options.tags, files, strict=True)
        ]
        if all(chain.last_point is None for chain in chains):
            raise InputError(
                f"-mcr has no chain to continue: {name}{options.tags[0]}.psv is missing or holds no draws"
            )
        return cls(columns, chains, pooled and columns.checked(pooled))

    def ends(self, numbers: range) -> list[ChainStart]:
        """Where each chain is taken up. One that was stopped before its first draw takes another's place."""
        begun = next(chain for chain in self.chains if chain.last_point is not None)
        starts = []
        for number, chain in zip(numbers, self.chains, strict=True):
            end = begun if chain.last_point is None else chain
            history = chain.n_draws, chain.hst.iterations if chain.hst else 0
            starts.append(ChainStart(number, end.last_point, end.hst.scale if end.hst else 1.0, history))
        return starts


def _psv_if_any(name: str) -> PsvFile | None:
    return PsvFile.at(name) if find_file(name) else None


def _earlier_chain(psv: PsvFile | None, hst_path: Path | None, columns: Columns) -> EarlierChain:
    target, psv = columns.target, psv and columns.checked(psv)
    hst = _checked_hst(hst_path, target) if hst_path else None
    point = hst.state if hst else None
    # After a kill the .hst file is older than the last draw.
    if psv and psv.n_draws and not (hst_path and hst_path.stat().st_mtime >= psv.path.stat().st_mtime):
        point = next(columns.points(psv, psv.n_draws - 1))[0]
    return EarlierChain(psv, hst, None if point is None else np.clip(point, target.lower, target.upper))


def _checked_hst(path: Path, target: Target) -> HstFile:
    hst = read_hst(path)
    if len(hst.state) != len(target) or target.outside(hst.state).any():
        raise InputError(f"{path}: its parameter values do not fit this model; is it from another?")
    if not (hst.scale > 0 and hst.iterations > 0 and np.all(hst.bin_widths > 0)):
        raise InputError(f"{path}: its sample size, scaling factor and step sizes must be above 0")
    return hst
