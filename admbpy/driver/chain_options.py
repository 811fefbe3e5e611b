"""What the command line asks of a chain."""

import math
import warnings
from dataclasses import dataclass
from typing import Literal

from admbpy.driver.flags import Flags
from admbpy.errors import AdmbWarning, InputError
from admbpy.inference.sampling import metropolis, nuts
from admbpy.inference.sampling.chains import DEFAULT_SEED, MAX_CHAINS
from admbpy.inference.sampling.runner import SamplerSettings

_METROPOLIS_ONLY = ("-mcscale", "-mcnoscale", "-mcrb", "-mcmult", "-mcprobe", "-mcgrope", "-mcu")
_NUTS_ONLY = (
    *("-max_treedepth", "-adapt_delta", "-hyeps", "-adapt_mass", "-adapt_mass_dense"),
    *("-adapt_init_buffer", "-adapt_term_buffer", "-adapt_window"),
)

Kind = Literal["-mcmc", "-rwm", "-nuts"]


@dataclass(frozen=True)
class ChainOptions:
    kind: Kind  # the first two are one sampler, with different files
    settings: SamplerSettings
    seed: int
    numbers: range  # of the chains
    pooled: bool  # whether each chain has files of its own, beside one .psv for all
    stride: int  # between saved draws, or 0 to save none
    seconds: float
    continued: bool
    joint: bool  # whether random effects are sampled
    histograms: bool  # whether the .hst file has any
    unit_covariance: bool
    start_file: str | None

    @classmethod
    def of(cls, flags: Flags) -> "ChainOptions":
        kind: Kind = "-nuts" if "-nuts" in flags else "-rwm" if "-rwm" in flags else "-mcmc"
        first, count = flags.integer("-chain", 1, least=1), flags.integer("--chains", 1, least=1)
        if count > MAX_CHAINS:
            raise InputError(f"--chains {count}: the most is {MAX_CHAINS}")
        return cls(
            kind=kind,
            settings=_nuts_settings(flags) if kind == "-nuts" else _metropolis_settings(flags),
            seed=max(flags.integer("-mcseed", 0), 0) or DEFAULT_SEED,
            numbers=range(first, first + count),
            pooled="--chains" in flags,
            stride=flags.integer("-mcsave", int(kind != "-mcmc"), least=0),
            seconds=60 * flags.number("-duration", math.inf, least=0),
            continued="-mcr" in flags,
            joint="-mcmc2" in flags,
            histograms="-nosdmcmc" not in flags,
            unit_covariance="-mcdiag" in flags,
            start_file=flags.text("-mcpin"),
        )

    @property
    def warmup(self) -> int:
        """The iterations that are left out of the summary and of the pooled draws."""
        warmup = self.settings.warmup
        return warmup if self.kind == "-nuts" else min(warmup, self.settings.iterations // 2)

    @property
    def warmup_rows(self) -> int:
        """How many of them a chain's own .psv file gains. A continued chain saves none."""
        return 0 if self.continued else math.ceil(self.warmup / self.stride)

    @property
    def tags(self) -> list[str]:
        """What goes before the suffix of each chain's files."""
        return [f".chain{number}" for number in self.numbers] if self.pooled else [""]


def _iterations(flags: Flags, default: int) -> int:
    return flags.integer("-mcmc2", flags.integer("-mcmc", default, least=1), least=1)


def _within(flags: Flags, flag: str, default: float, low: float, high: float) -> float:
    value = flags.number(flag, default)
    if flags.text(flag) is not None and not low < value < high:
        limit = f" and under {high:g}" if high < math.inf else ""
        raise InputError(f"{flag} {flags.text(flag)}: this needs a number over {low:g}{limit}")
    return value


def _warn_of_idle(flags: Flags, others: tuple[str, ...], why: str) -> None:
    for flag in others:
        if flag in flags:
            warnings.warn(f"{flag} has no effect {why}", AdmbWarning, stacklevel=2)


def _nuts_settings(flags: Flags) -> nuts.NutsSettings:
    if "-rwm" in flags:
        raise InputError("-nuts and -rwm are two samplers; give one of them")
    _warn_of_idle(flags, _METROPOLIS_ONLY, "with -nuts")
    usual = nuts.NutsSettings()
    iterations = _iterations(flags, usual.iterations)
    halved = (flags.text("-mcmc") or flags.text("-mcmc2")) and "-mcr" not in flags
    warmup = flags.integer("-warmup", iterations // 2 if halved else usual.warmup, least=0)
    if "-mcr" in flags:  # the tuning was not saved, so it is done again, before the iterations asked for
        iterations += warmup
    if warmup > iterations:
        raise InputError(
            f"-warmup {warmup} is more than the chain's {iterations} iterations, which include it"
        )
    depth = flags.integer("-max_treedepth", usual.max_depth, least=1)
    if depth > nuts.MAX_DEPTH:
        raise InputError(f"-max_treedepth {depth}: the most is {nuts.MAX_DEPTH}")
    return nuts.NutsSettings(
        iterations=iterations,
        warmup=warmup,
        acceptance=_within(flags, "-adapt_delta", usual.acceptance, 0, 1),
        max_depth=depth,
        step_size=_within(flags, "-hyeps", 1.0, 0, math.inf) if "-hyeps" in flags else None,
        dense="-adapt_mass" not in flags or "-adapt_mass_dense" in flags,
        first_buffer=flags.integer("-adapt_init_buffer", usual.first_buffer, least=0),
        last_buffer=flags.integer("-adapt_term_buffer", usual.last_buffer, least=0),
        window=flags.integer("-adapt_window", usual.window, least=2),
        unit_metric="-mcdiag" in flags,
    )


def _metropolis_settings(flags: Flags) -> metropolis.MetropolisSettings:
    _warn_of_idle(flags, _NUTS_ONLY, "without -nuts")
    usual = metropolis.MetropolisSettings()
    iterations = _iterations(flags, usual.iterations)
    warmup = flags.integer("-warmup", iterations // 2 if "-rwm" in flags else usual.warmup, least=0)
    weakening = flags.integer("-mcrb", 5, least=1) if "-mcrb" in flags else None
    if weakening and weakening > 9:
        raise InputError(f"-mcrb {weakening}: this needs a whole number from 1 to 9")
    probing = [_within(flags, flag, 0.05, 0, 0.5) for flag in ("-mcprobe", "-mcgrope") if flag in flags]
    return metropolis.MetropolisSettings(
        iterations=iterations,
        warmup=0 if "-mcnoscale" in flags or "-mcr" in flags else flags.integer("-mcscale", warmup, least=0),
        multiplier=_within(flags, "-mcmult", 1.0, 0, math.inf),
        weakening=weakening,
        probing=probing[0] if probing else 0.0,
        uniform="-mcu" in flags,
    )
