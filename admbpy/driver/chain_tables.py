"""The tables that adnuts reads beside a .psv file. It pairs their rows with the draws by position."""

import itertools
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from admbpy.arrays import Floats
from admbpy.driver.chain_options import Kind
from admbpy.errors import AdmbWarning
from admbpy.inference.sampling.chains import Batch
from admbpy.inference.sampling.target import Target
from admbpy.model.bounds import Transform

_ADAPTATION_HEADER = b"accept_stat__,stepsize__,treedepth__,n_leapfrog__,divergent__,energy__,lp__\n"


@dataclass(frozen=True)
class Table:
    name: str
    written_by: tuple[Kind, ...]
    header: bytes
    width: int
    numbers: Callable[[Batch], Floats]

    def format(self, batch: Batch) -> bytes:
        line = ",".join(["%.10g"] * self.width) + "\n"
        return "".join(line % tuple(row) for row in self.numbers(batch).tolist()).encode()

    def count_rows(self) -> int:
        """On disk, without one that is cut off."""
        return sum(1 for _ in self._whole_rows())

    def has_just(self, n_rows: int) -> bool:
        """Whether the file holds that many rows, and nothing after them."""
        ends_whole = Path(self.name).is_file() and all(line.endswith(b"\n") for line in self._lines())
        return ends_whole and self.count_rows() == n_rows

    def matched_to(self, n_draws: int) -> Iterator[bytes]:
        """The file's contents with a row for each draw. Rows are written before their draws, so a kill leaves more."""
        if (missing := n_draws - self.count_rows()) > 0:
            message = f"{self.name} lacks {missing:,} of the earlier draws' rows, which are filled with NA"
            warnings.warn(message, AdmbWarning, stacklevel=2)
        yield self.header
        yield from itertools.islice(self._whole_rows(), n_draws)
        yield from itertools.repeat(b",".join([b"NA"] * self.width) + b"\n", missing)

    def _whole_rows(self) -> Iterator[bytes]:
        rows = itertools.islice(self._lines(), int(bool(self.header)), None)
        return (row for row in rows if row.endswith(b"\n"))

    def _lines(self) -> Iterator[bytes]:
        if Path(self.name).is_file():
            with open(self.name, "rb") as stream:
                yield from stream


def tables_for(tag: str, target: Target, logistic: bool) -> list[Table]:
    """Those of every sampler. `logistic` is the bounds' transform in the table of unbounded values."""

    def unbounded(batch: Batch) -> Floats:
        one, points = target.objective.transform, batch.points
        lower, upper, scale = (np.tile(row, len(points)) for row in (one.lower, one.upper, one.scale))
        return Transform(lower, upper, scale, logistic).internal(points.ravel()).reshape(points.shape)

    return [
        Table(f"unbounded{tag}.csv", ("-nuts", "-rwm"), b"", len(target), unbounded),
        Table(f"adaptation{tag}.csv", ("-nuts",), _ADAPTATION_HEADER, 7, lambda batch: batch.statistics),
        Table(f"rwm_lp{tag}.txt", ("-rwm",), b"log-posterior\n", 1, lambda batch: -batch.energies[:, None]),
    ]
