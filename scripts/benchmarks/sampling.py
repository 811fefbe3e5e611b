"""The Yukon model's posterior: ADMB's million-draw workflow, and NUTS. Each command is run once, as a process."""

from pathlib import Path

import numpy as np

from admbpy.files.psv import read_psv
from admbpy.inference.sampling.diagnostics import measure
from scripts.benchmarks.common import ADMBPY_RUN, ROOT, Options, Row, cpu_seconds, timed

MODEL = "yukon_summer_chum"
METROPOLIS = ("-mcmc", "1000000", "-mcsave", "1000")
_TWIN = [ROOT / "templates" / MODEL / name for name in (f"{MODEL}.tpl", f"{MODEL}.dat", "proj.ctl")]
_WARMUP_ROWS = 3
_ADMB_NUTS_ITERATIONS = 2_000  # half of them are warm-up


def run(options: Options) -> list[Row]:
    folder, ours = options.folder("admbpy"), [*ADMBPY_RUN, MODEL]
    for first_use in (["-mcmc", "100"], ["-nuts", "-mcmc", "10"]):  # fills the cache of machine code
        timed([*ours, *first_use], folder)
    chain, evaluation = (cpu_seconds([*ours, *flags], folder)[0] for flags in (METROPOLIS, ["-mceval"]))
    seconds, r_hat, effective = _nuts(ours, folder)
    twin = options.folder("twin", *_TWIN)
    timed([*ADMBPY_RUN, f"{MODEL}.tpl", "-nuts", "-mcmc", "10"], twin)
    twin_seconds, twin_r_hat, twin_effective = _nuts([*ADMBPY_RUN, f"{MODEL}.tpl"], twin)

    admb_chain, admb_evaluation, admb_rate, sampler = (
        _admb(options) if options.admb else (None, None, None, "")
    )
    peer = "ADMB" if options.admb else ""
    return [
        Row(
            "Yukon, -mcmc 1000000 -mcsave 1000",
            "CPU s",
            chain,
            admb_chain,
            peer,
            at_most=0.1 if peer else None,
        ),
        Row("Yukon, -mceval of its 1,000 draws", "CPU s", evaluation, admb_evaluation, peer),
        Row("Yukon template, -nuts --chains 4", "CPU s", twin_seconds),
        Row("  largest R-hat", "", twin_r_hat),
        Row("  smallest bulk effective size", "draws", twin_effective),
        Row(
            "  for each CPU second",
            "draws",
            twin_effective / twin_seconds,
            admb_rate,
            sampler,
            at_least=10 if peer else None,
        ),
        Row("Yukon with its own coordinates, -nuts --chains 4", "CPU s", seconds),
        Row("  largest R-hat", "", r_hat, at_most=1.01),
        Row("  smallest bulk effective size", "draws", effective, at_least=400),
        Row("  for each CPU second", "draws", effective / seconds),
    ]


def _nuts(command: list[str], folder: Path) -> tuple[float, float, float]:
    seconds = cpu_seconds([*command, "-nuts", "--chains", "4"], folder)[0]
    r_hat, effective, _ = measure(read_psv(folder / f"{MODEL}.psv").reshape(4, -1, 109)).T
    return seconds, r_hat.max(), effective.min()


def _admb(options: Options) -> tuple[float, float, float, str]:
    """The seconds of its chain and of -mceval, and the effective draws per CPU second of its better sampler."""
    folder = options.folder("admb", *_TWIN)
    timed([str(options.admb), "-f", MODEL], folder)
    # From the published starting values ADMB does not always find the minimum, so it is given the estimate.
    estimate = ROOT / "reference_outputs" / MODEL / "admb" / f"{MODEL}.par"
    program = [str(folder / MODEL), "-ainp", str(estimate), "-phase", "3", "-nox"]

    def rate(seconds: float, warmup: int) -> float:
        return float(measure(read_psv(folder / f"{MODEL}.psv")[np.newaxis, warmup:])[:, 1].min()) / seconds

    chain = cpu_seconds([*program, *METROPOLIS], folder)[0]
    rates = {"ADMB -mcmc": rate(chain, _WARMUP_ROWS)}
    evaluation = cpu_seconds([*program, "-mceval"], folder)[0]
    nuts = [*program, "-hbf", "-nuts", "-mcmc", str(_ADMB_NUTS_ITERATIONS), "-mcseed", "1"]
    rates["ADMB -nuts"] = rate(cpu_seconds(nuts, folder)[0], _ADMB_NUTS_ITERATIONS // 2)
    better = max(rates, key=rates.__getitem__)
    return chain, evaluation, rates[better], better
