"""-mcmc, -rwm and -nuts, which draw from the posterior, and -mceval, which runs the model at the draws."""

import contextlib
import warnings
from dataclasses import replace
from pathlib import Path

from admbpy.driver import chain_inputs
from admbpy.driver.chain_files import ChainFiles
from admbpy.driver.chain_options import ChainOptions
from admbpy.driver.saved_draws import Columns, Earlier
from admbpy.driver.session import Session
from admbpy.errors import AdmbWarning, InputError
from admbpy.files.psv import PsvFile
from admbpy.inference.choosing import make_objective
from admbpy.inference.sampling.chains import progress_bar
from admbpy.inference.sampling.mceval import evaluate_each
from admbpy.inference.sampling.result import Posterior
from admbpy.inference.sampling.runner import ChainRunner, ChainStart
from admbpy.inference.sampling.target import Target

_MOST_DIAGNOSED = 4_000  # draws of each chain


def check_chain_inputs(session: Session, options: ChainOptions) -> None:
    """Refuse now, before a fit has replaced any file, what `run_chains` would refuse after it."""
    trial, problem = replace(session, inputs=[]), session.problem
    with warnings.catch_warnings(action="ignore"):
        target = Target.of(problem, problem.start, session.last_phase, session.settings.engine, options.joint)
        if Path(options.start_file or "") != Path(
            session.file_name("par")
        ):  # which the fit is about to write
            chain_inputs.pinned_start(trial, options, target)
        Earlier.read(session.name, options, target)
        if not session.options.hessian:
            chain_inputs.covariance_of(trial, options, target)


def run_chains(session: Session, options: ChainOptions) -> None:
    target = chain_inputs.target_of(session, options)
    if options.kind == "-mcmc" and options.histograms and not target.quantities:
        message = "no chain is run: as in ADMB, -mcmc needs an sdreport or likeprof quantity, or -nosdmcmc"
        warnings.warn(message, AdmbWarning, stacklevel=2)
        return
    earlier = Earlier.read(session.name, options, target)
    pinned = chain_inputs.pinned_start(session, options, target)
    runner = ChainRunner(
        target,
        options.settings,
        chain_inputs.covariance_of(session, options, target),
        earlier.ends(options.numbers)
        if options.continued
        else [ChainStart(n, pinned) for n in options.numbers],
        seed=options.seed,
        thin=options.stride or 1,
        warmup=options.warmup,
        most_kept=_MOST_DIAGNOSED,
    )
    files = ChainFiles(session, options, earlier)
    try:
        posterior = runner.run(files, seconds=options.seconds, progress=not session.options.quiet)
    except BaseException:
        with contextlib.suppress(InputError):  # the first failure is the one to report
            files.finish()
        raise
    files.finish()
    if options.continued and options.stride:
        # The whole of a continued chain is judged, less a tenth for the warm-up that it began with.
        saved = files.own_draws
        first = min(file.n_draws for file in saved) // 10
        posterior = replace(posterior, parameter_values=earlier.columns.spaced(saved, first, _MOST_DIAGNOSED))
    session.chain = posterior
    if (done := min(runner.done)) < options.settings.iterations:
        session.say(
            f"-duration ended the sampling after {done:,} of {options.settings.iterations:,} iterations."
        )
    session.say(f"{_what_was_saved(files, options)}\n{posterior.overview()}")
    for message in posterior.warnings:
        warnings.warn(message, AdmbWarning, stacklevel=2)
    session.latest = target.evaluate(runner.last_points[0])


def _what_was_saved(files: ChainFiles, options: ChainOptions) -> str:
    if not options.stride:
        return "No draws were saved, as -mcsave was not given."
    file = files.all_draws
    if options.pooled:
        note = f", without warm-up. Each chain has its own files, such as {files.own_draws[0].path}"
    else:
        warmup = min(options.warmup_rows, file.n_draws)
        note = f"; the first {warmup:,} {'is' if warmup == 1 else 'are'} warm-up" if warmup else ""
    return f"{file.path} holds {file.n_draws:,} draw{'s' * (file.n_draws != 1)}{note}."


def evaluate_draws(session: Session) -> None:
    problem, phase, file = session.problem, session.last_phase, PsvFile.at(session.file_name("psv"))
    # Only the number of columns shows whether the file has the random effects. If it has not, they are found.
    joint = file.n_parameters == problem.layout.active(phase).sum()
    target = Target.of(problem, problem.start, phase, session.settings.engine, joint)
    columns = Columns(target, with_modes=False)
    columns.checked(file).require_whole()
    session.inputs.append(file.path)
    if not file.n_draws:
        raise InputError(f"{file.path}: holds no draws")
    if problem.model.own_mceval:
        session.latest = problem.model.own_mceval(make_objective(problem, problem.start, phase))
    else:
        with progress_bar(file.n_draws, not session.options.quiet, "Evaluating", " draws") as advance:
            session.latest = evaluate_each(target, file.blocks(), advance)
    session.say(f"Evaluated the {file.n_draws:,} draws in {file.path}.")
    if session.options.report:
        session.chain = Posterior("saved", None, {}, 0, target, columns.spaced([file], 0, _MOST_DIAGNOSED))
