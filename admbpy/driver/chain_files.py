"""The files of running chains. They agree after every batch of draws, so a chain may be stopped at any time."""

import contextlib
import itertools
import math
import os
import time
import warnings
from pathlib import Path

from admbpy.driver.chain_options import ChainOptions
from admbpy.driver.chain_tables import tables_for
from admbpy.driver.histograms import Histograms
from admbpy.driver.saved_draws import Earlier, EarlierChain
from admbpy.driver.session import Session
from admbpy.errors import AdmbWarning, InputError
from admbpy.files.growing import GrowingFiles
from admbpy.files.hst import format_hst
from admbpy.files.psv import PsvFile, format_draws, format_header
from admbpy.files.writing import Content, describe_locked, is_locked, still_locked, writing
from admbpy.inference.sampling.chains import Batch
from admbpy.inference.sampling.metropolis import Metropolis
from admbpy.inference.sampling.runner import Recorder

_SCALE = Metropolis.statistics.index("scale")
_SECONDS_BETWEEN_HISTOGRAMS = 10.0


class ChainFiles(Recorder):
    """Those of every chain of one command. Nothing on disk changes until there is a draw to save."""

    def __init__(self, session: Session, options: ChainOptions, earlier: Earlier) -> None:
        self._session, self._options, self._earlier = session, options, earlier
        self._pooled = _psv_name(session, "", earlier.pooled) if options.pooled and options.stride else None
        self._chains = [
            _OneChain(session, options, earlier, tag, chain, self._pooled)
            for tag, chain in zip(options.tags, earlier.chains, strict=True)
        ]
        self._folder: Path | None = None  # once they are begun

    def strides(self, chain: int) -> list[int]:
        histograms = self._chains[chain].histograms
        return [k for k in (self._options.stride, histograms.kept.stride if histograms else 0) if k]

    def take(self, chain: int, batch: Batch, is_last: bool) -> None:
        if self._folder is None:
            if self._options.continued:
                self._take_up()
            self._session.write(self._beginnings())
            self._folder = self._session.folder
        self._chains[chain].take(batch, self._folder)
        if is_last:
            self._chains[chain].close()

    def finish(self) -> None:
        for chain in self._chains:
            chain.close()
        for chain in self._chains:
            chain.write_histograms()
        if self._pooled and self._folder is not None:
            self._put_pooled_in_order(self._pooled)

    @property
    def own_draws(self) -> list[PsvFile]:
        """Each chain's .psv file."""
        return [self._saved(chain.psv) for chain in self._chains]

    @property
    def all_draws(self) -> PsvFile:
        """The .psv file that -mceval reads."""
        return self._saved(self._pooled or self._chains[0].psv)

    def _saved(self, name: str) -> PsvFile:
        return PsvFile.at((self._folder or Path()) / name)

    def _beginnings(self) -> dict[str, Content | None]:
        """One set, so that no chain's new files are ever beside another's old ones."""
        files: dict[str, Content | None] = {}
        if self._pooled:
            files[self._session.file_name("hst")] = None  # it would be a single chain's
            if not self._earlier.pooled:
                files[self._pooled] = format_header(len(self._earlier.columns))
        for chain in self._chains:
            files |= chain.beginnings()
        return files

    def _take_up(self) -> None:
        """A continued chain cannot move to another folder, as its earlier draws are here."""
        if self._session.locked:
            raise InputError(f"the chain is not continued: {self._session.locked}")
        if not self._options.stride:
            return
        if locked := still_locked(Path(name) for chain in self._chains for name in chain.growing):
            raise InputError(f"{describe_locked(locked)}. The chain is as it was")
        for file in (self._earlier.pooled, *(chain.psv for chain in self._earlier.chains)):
            if file and file.spare_bytes:
                message = f"{file.path}: its last draw was cut off, and is dropped"
                warnings.warn(message, AdmbWarning, stacklevel=2)
                with writing(file.path):
                    os.truncate(file.path, file.offset(file.n_draws))

    def _put_pooled_in_order(self, name: str) -> None:
        """Pooled draws are saved as they come, so that a kill leaves them. This sets them chain after chain."""
        earlier, skipped = self._earlier, self._options.warmup_rows
        blocks = itertools.chain(
            earlier.pooled.blocks() if earlier.pooled else (),
            *(
                file.blocks(chain.n_draws + skipped)
                for file, chain in zip(self.own_draws, earlier.chains, strict=True)
            ),
        )
        header = format_header(len(earlier.columns))
        self._session.write({name: itertools.chain([header], map(format_draws, blocks))})


class _OneChain:
    """`tag` goes before each file's suffix, to tell one chain's from another's."""

    def __init__(
        self,
        session: Session,
        options: ChainOptions,
        all_earlier: Earlier,
        tag: str,
        earlier: EarlierChain,
        pooled: str | None,
    ) -> None:
        self._session, self._options, self._earlier, self._pooled = session, options, earlier, pooled
        self._columns, target = all_earlier.columns, all_earlier.columns.target
        self.psv, self._hst = _psv_name(session, tag, earlier.psv), f"{session.name}{tag}.hst"
        tables = tables_for(tag, target, logistic=options.kind == "-nuts" or session.settings.logistic)
        self._tables = [table for table in tables if options.kind in table.written_by]
        self._other_tables = [table for table in tables if options.kind not in table.written_by]
        self.histograms: Histograms | None = None
        if options.kind != "-nuts":
            planned = options.settings.iterations if options.seconds == math.inf else 1
            self.histograms = Histograms(target, options.histograms, planned, earlier.hst)
        self._open: GrowingFiles | None = None
        self._latest: Batch | None = None
        self._histograms_due = 0.0

    @property
    def growing(self) -> list[str]:
        """The tables come first, so that a draw which is saved always has its rows."""
        return [*(table.name for table in self._tables), self.psv, *filter(None, [self._pooled])]

    def beginnings(self) -> dict[str, Content | None]:
        files: dict[str, Content | None] = {}
        if self._options.stride and self._earlier.psv:
            n_draws = self._earlier.n_draws
            files |= {
                table.name: table.matched_to(n_draws) for table in self._tables if not table.has_just(n_draws)
            }
        elif self._options.stride:
            files[self.psv] = format_header(len(self._columns))
            files |= {table.name: table.header for table in self._tables}
            files |= dict.fromkeys(self._tables_of_replaced_chain())
        if not self._earlier.hst:
            files[self._hst] = None
        return files

    def _tables_of_replaced_chain(self) -> list[str]:
        """Another sampler's. Their names could be anyone's, so only those with a row for each old draw count."""
        with contextlib.suppress(InputError):
            n_draws = PsvFile.at(self.psv).n_draws
            return [table.name for table in self._other_tables if table.has_just(n_draws)]
        return []

    def take(self, batch: Batch, folder: Path) -> None:
        if self._options.stride:
            self._open = self._open or GrowingFiles([folder / name for name in self.growing])
            self._open.append(self._pieces(batch))
        previous, self._latest = self._latest, batch
        if self.histograms:
            self.histograms.take(batch)
            rescaled = previous and previous.statistics[-1, _SCALE] != batch.statistics[-1, _SCALE]
            if (rescaled or time.monotonic() > self._histograms_due) and not is_locked(folder / self._hst):
                self.write_histograms()

    def _pieces(self, batch: Batch) -> list[bytes]:
        options = self._options
        saved = batch.every(options.stride, options.warmup if options.continued else 0)
        rows = self._columns.rows(saved.points)
        pieces = [*(table.format(saved) for table in self._tables), format_draws(rows)]
        return [*pieces, format_draws(rows[saved.iterations >= options.warmup])] if self._pooled else pieces

    def close(self) -> None:
        if self._open:
            self._open.close()

    def write_histograms(self) -> None:
        if self.histograms and len(self.histograms.kept.rows) and (latest := self._latest):
            scale, state = latest.statistics[-1, _SCALE], latest.points[-1]
            file = self.histograms.file(latest.done, scale, state, self._options.seed)
            self._session.write({self._hst: format_hst(file)})
        self._histograms_due = time.monotonic() + _SECONDS_BETWEEN_HISTOGRAMS


def _psv_name(session: Session, tag: str, earlier: PsvFile | None) -> str:
    """An earlier file's name may differ in case."""
    return str(earlier.path) if earlier else f"{session.name}{tag}.psv"
