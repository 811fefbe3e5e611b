"""What a command line asks of a run. All of it is checked here, before the model can write anything."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from admbpy.driver.flags import Flags
from admbpy.errors import InputError
from admbpy.inference.fitting import SEARCHES, FitSettings
from admbpy.tape.engines import ENGINES

if TYPE_CHECKING:
    from admbpy.driver.chain_options import ChainOptions

_CHAIN_FLAGS = ("-mcmc", "-mcmc2", "-nuts", "-rwm")


@dataclass(frozen=True)
class Options:
    settings: FitSettings
    # The stages, in their order. -mceval takes the place of the next four.
    mceval: bool
    fit: bool
    hessian: bool
    profiles: bool
    chain: "ChainOptions | None"
    report: bool
    newton_steps: int | None  # from the last run's estimate, in place of the search
    # What is shown, or added to the files.
    quiet: bool
    estimates_table: bool
    gradient_table: bool
    print_every: int  # evaluations, or 0 for never
    eigenvectors: bool
    profile_parameters: bool

    @classmethod
    def of(cls, flags: Flags) -> "Options":
        mceval, display = "-mceval" in flags, flags.integer("-display", 1)
        fit = not mceval and "-noest" not in flags
        explores = not mceval and "-est" not in flags
        hessian = fit and explores and "-nohess" not in flags
        profiles = explores and "-lprof" in flags
        if profiles and not hessian:
            raise InputError("-lprof needs a fit with standard deviations, so leave out -noest and -nohess")
        return cls(
            settings=_fit_settings(flags),
            mceval=mceval,
            fit=fit,
            hessian=hessian,
            profiles=profiles,
            chain=_chain(flags) if explores else None,
            report="--report" in flags,
            newton_steps=flags.integer("-hess_step", 5, least=1) if "-hess_step" in flags else None,
            quiet=display == 0,
            estimates_table="-nox" not in flags,
            gradient_table=display == 2,
            print_every=flags.integer("-iprint", 0, least=0),
            eigenvectors="-eigvec" in flags or "-spmin" in flags,
            profile_parameters="-prsave" in flags,
        )


def _fit_settings(flags: Flags) -> FitSettings:
    crit = flags.numbers("-crit", least=0)
    return FitSettings(
        engine=flags.choice("--engine", ENGINES, "compiled"),
        maxfn=flags.integers("-maxfn", least=0),
        crit=[flags.number("-hess_step_tol", 1e-12, least=0)] if "-hess_step" in flags else crit,
        first_phase=max(flags.integer("-phase", 1, least=0), 1),
        last_phase=flags.integer("-maxph", least=1),
        logistic="-hbf" in flags,
        confirm_gradient=True if "-dd" in flags else None,
        search=flags.choice("--search", SEARCHES, "both"),
    )


def _chain(flags: Flags) -> "ChainOptions | None":
    if not any(flag in flags for flag in _CHAIN_FLAGS):
        return None
    from admbpy.driver.chain_options import ChainOptions  # a plain fit does not wait for the samplers to load

    return ChainOptions.of(flags)
