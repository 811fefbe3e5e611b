"""-mcmc, -rwm and -nuts, which draw from the posterior, and -mceval, which runs the model at the draws."""

import math
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from admbpy.arrays import Floats
from admbpy.driver import chain_inputs
from admbpy.driver.chain_files import ChainFiles, SavedDraws, checked_psv, put_in_order
from admbpy.driver.session import Session
from admbpy.errors import AdmbWarning, InputError
from admbpy.files.psv import PsvFile
from admbpy.inference.sampling import metropolis, nuts
from admbpy.inference.sampling.chains import (
    DEFAULT_SEED,
    MAX_CHAINS,
    Batch,
    generator_for,
    progress_bar,
    run_side_by_side,
)
from admbpy.inference.sampling.mceval import evaluate_each
from admbpy.inference.sampling.result import Posterior
from admbpy.inference.sampling.target import Target
from admbpy.inference.sampling.thinning import Draws

_MOST_DIAGNOSED = 4_000  # draws of each chain


def run_chains(session: Session) -> None:
    flags, target = session.flags, chain_inputs.target_of(session)
    classic = "-nuts" not in flags and "-rwm" not in flags
    if classic and "-nosdmcmc" not in flags and not target.quantities:
        message = "no chain is run: as in ADMB, -mcmc needs an sdreport or likeprof quantity, or -nosdmcmc"
        warnings.warn(message, AdmbWarning, stacklevel=2)
        return
    run = _Run(session, target)
    try:
        with progress_bar(len(run.files) * run.iterations, flags.integer("-display") != 0) as run.advance:
            run_side_by_side([run.chain(index) for index in range(len(run.files))], run.receive)
    finally:
        run.finish_files()
    session.results["chain"] = posterior = run.posterior()
    session.say("\n".join([*run.account(), posterior.overview()]))
    for message in posterior.warnings:
        warnings.warn(message, AdmbWarning, stacklevel=2)
    session.latest = target.evaluate(run.last_points[0])


class _Run:
    """The chains of one command."""

    def __init__(self, session: Session, target: Target) -> None:
        flags, self.target = session.flags, target
        self.uses_nuts, self.continued = "-nuts" in flags, "-mcr" in flags
        self.seed = max(flags.integer("-mcseed", 0), 0) or DEFAULT_SEED
        self.first_number, count = flags.integer("-chain", 1, least=1), flags.integer("--chains", 1, least=1)
        if count > MAX_CHAINS:
            raise InputError(f"--chains {count}: the most is {MAX_CHAINS}")
        self.stride = flags.integer("-mcsave", int(self.uses_nuts or "-rwm" in flags), least=0)
        self.seconds = 60 * flags.number("-duration", math.inf, least=0)
        settings = (chain_inputs.nuts_settings if self.uses_nuts else chain_inputs.metropolis_settings)(flags)
        self.iterations = settings.iterations
        self.warmup = settings.warmup if self.uses_nuts else min(settings.warmup, self.iterations // 2)
        self.first_saved = self.warmup if self.continued else 0

        several = "--chains" in flags
        tags = [f".chain{self.first_number + k}" for k in range(count)] if several else [""]
        self.files = [
            ChainFiles(session, target, tag, self.stride, self.iterations, self.seed) for tag in tags
        ]
        self.pooled = (
            SavedDraws(session.path("psv"), target, self.continued) if several and self.stride else None
        )
        self._pooled_hst = session.path("hst")
        pinned = chain_inputs.pinned_start(session, target)
        self.starts = self._ends() if self.continued else [(pinned, 1.0)] * count
        covariance = chain_inputs.covariance_of(session, target)
        self.sampler: nuts.Nuts | metropolis.Metropolis
        if isinstance(settings, nuts.NutsSettings):
            self.sampler = nuts.Nuts(target, settings, covariance)
        else:
            assert covariance is not None
            self.sampler = metropolis.Metropolis(target, settings, covariance)

        statistics = self.sampler.statistics
        self.kept = [
            Draws(len(target), statistics, self.stride or 1, self.warmup, _MOST_DIAGNOSED) for _ in tags
        ]
        self.done, self.deadlines = [0] * count, [math.inf] * count
        self.last_points = [target.start] * count
        self.advance: Callable[[int], object] = lambda _: None

    def _ends(self) -> list[tuple[Floats | None, float]]:
        """Each chain's last point and scale. One that was stopped before its first draw takes another's."""
        ends = [(files.last_point(), files.earlier.scale if files.earlier else 1.0) for files in self.files]
        found = [end for end in ends if end[0] is not None]
        if not found:
            raise InputError(
                f"-mcr has no chain to continue: {self.files[0].draws.path} is missing or holds no draws"
            )
        return [found[0] if end[0] is None else end for end in ends]

    def chain(self, index: int) -> Iterator[Batch]:
        files, (start, scale) = self.files[index], self.starts[index]
        # A continued chain must not use the same random numbers again.
        before = (
            (files.draws.n_earlier, files.earlier.iterations if files.earlier else 0)
            if self.continued
            else ()
        )
        generator = generator_for(self.seed, self.first_number + index, *before)
        self.deadlines[index] = time.monotonic() + self.seconds
        if isinstance(self.sampler, nuts.Nuts):
            yield from self.sampler.chain(generator, start)
        else:
            yield from self.sampler.chain(
                generator, lambda: [self.kept[index].stride, *files.strides], start, scale
            )

    def receive(self, index: int, batch: Batch) -> bool:
        if self.pooled and not any(self.done):
            self.pooled.begin()
            self._pooled_hst.unlink(missing_ok=True)  # it would be another chain's
        self.files[index].take(batch, self.first_saved)
        self.advance(batch.done - self.done[index])
        self.done[index], self.last_points[index] = batch.done, batch.points[-1]
        if self.pooled:
            self.pooled.add(batch.every(self.stride, self.warmup).points)
        self.kept[index].take(batch)
        return time.monotonic() < self.deadlines[index]

    def _rows_of_warmup(self) -> int:
        return 0 if self.continued else math.ceil(self.warmup / self.stride)

    def finish_files(self) -> None:
        begun = [files for files, done in zip(self.files, self.done, strict=True) if done]
        for files in begun:
            files.write_histograms()
        if self.pooled and begun:
            put_in_order(self.pooled, begun, self._rows_of_warmup())

    def posterior(self) -> Posterior:
        posterior = Posterior.of(self.sampler, self.seed, self.kept)
        if not (self.continued and self.stride):
            return posterior
        # The whole of a continued chain is judged, less a tenth for the warm-up that it began with.
        files = [PsvFile.at(files.draws.path) for files in self.files]
        return replace(posterior, parameter_values=_spaced(files, min(file.n_draws for file in files) // 10))

    def account(self) -> list[str]:
        lines = []
        if min(self.done) < self.iterations:
            lines.append(
                f"-duration ended the sampling after {min(self.done):,} of {self.iterations:,} iterations."
            )
        if not self.stride:
            return [*lines, "No draws were saved, as -mcsave was not given."]
        file = PsvFile.at((self.pooled or self.files[0].draws).path)
        if self.pooled:
            note = f", without warm-up. Each chain has its own files, such as {self.files[0].draws.path}"
        else:
            warmup = min(self._rows_of_warmup(), file.n_draws)
            note = f"; the first {warmup:,} {'is' if warmup == 1 else 'are'} warm-up" if warmup else ""
        return [*lines, f"{file.path} holds {file.n_draws:,} draw{'s' * (file.n_draws != 1)}{note}."]


def _spaced(files: Sequence[PsvFile], first: int) -> Floats:
    """Evenly spaced draws by chain, the same number from each, and few enough to keep in memory."""
    length = min(file.n_draws for file in files)
    wanted = np.arange(first, length, max(math.ceil((length - first) / _MOST_DIAGNOSED), 1))
    chains = np.empty((len(files), len(wanted), files[0].n_parameters))
    for chain, file in zip(chains, files, strict=True):
        done = 0
        for block in file.blocks():
            here = (wanted >= done) & (wanted < done + len(block))
            chain[here], done = block[wanted[here] - done], done + len(block)
    return chains


def evaluate_draws(session: Session) -> None:
    problem, path, phase = session.problem, session.path("psv"), chain_inputs.last_phase(session)
    # Only the number of columns shows whether the chain sampled the random effects.
    joint = PsvFile.at(path).n_parameters == problem.layout.active(phase).sum()
    target = Target.of(problem, problem.start, phase, session.settings.engine, joint)
    file = checked_psv(path, target)
    file.require_whole()
    session.inputs.append(file.path)
    if not file.n_draws:
        raise InputError(f"{path}: holds no draws")
    shown = session.flags.integer("-display") != 0
    with progress_bar(file.n_draws, shown, "Evaluating", " draws") as advance:
        session.latest = evaluate_each(target, file.blocks(), advance)
    session.say(f"Evaluated the {file.n_draws:,} draws in {file.path}.")
    if "--report" in session.flags:
        session.results["chain"] = Posterior("saved", None, {}, 0, target, _spaced([file], 0))
