"""-lprof: profiles each likeprof quantity, and writes its .plt file."""

import math
import re
import warnings
from statistics import NormalDist

import numpy as np

from admbpy.driver.session import Session
from admbpy.errors import AdmbWarning, InputError
from admbpy.files.plt import LEVELS, Curve, PltFile, format_plt
from admbpy.inference.profile import DEFAULT_STEP_SIZE, DEFAULT_STEPS, Profile, Profiler
from admbpy.inference.result import Fit
from admbpy.model.definition import as_text

_ROWS_A_STEP = 7
_FINE_PARTS = 400  # of each step, for the limits


def run_profiles(session: Session, fit: Fit) -> None:
    names = [quantity.name for quantity in fit.quantities if quantity.profiled]
    if not names:
        warnings.warn("-lprof does nothing, as the model has no likeprof quantity", AdmbWarning, stacklevel=2)
    profiler, stems = Profiler(fit, session.settings.engine), set()
    for name in names:
        stem = full = re.sub(r"\W", "_", name)
        if full[:8].casefold() in stems:
            session.say(
                f"{name} shares its first 8 letters with another quantity, so its file has its full name."
            )
            while stem.casefold() in stems:
                stem += "_"
        else:
            stem = full[:8]
        stems.add(stem.casefold())
        plt, pvl = f"{stem}.plt", f"{full}.pvl"
        session.write({plt: None, pvl: None})
        session.status.text = f"Profiling {name}"
        steps = session.problem.model.profile_steps.get(name, {})
        try:
            profile = profiler.profile(
                name,
                steps=int(steps.get("number", DEFAULT_STEPS)),
                step_size=steps.get("size", DEFAULT_STEP_SIZE),
            )
        except InputError as error:
            warnings.warn(str(error), AdmbWarning, stacklevel=2)
            continue
        session.profiles[name] = profile
        parameters = _format_pvl(profile) if session.options.profile_parameters else None
        session.write({plt: format_plt(_plt_file(profile)), pvl: parameters})
        session.say(f"{profile.overview()} ({plt})")
        kept = profile.values[profile.in_density]
        if len(kept) < len(profile.values):
            warnings.warn(
                f"the profile of {name} levels off, so the limits in {plt} depend on where its density is cut: "
                f"at {kept[0]:.4g} and {kept[-1]:.4g}",
                AdmbWarning,
                stacklevel=2,
            )
        for message in profile.warnings:
            warnings.warn(message, AdmbWarning, stacklevel=2)
    session.status.text = ""


def _format_pvl(profile: Profile) -> str:
    """Step 0 is the estimate."""
    steps = np.arange(len(profile.values)) - np.searchsorted(profile.values, profile.estimate)
    sigmas = (profile.values - profile.estimate) / profile.sd
    return "".join(
        f"#Step {step}\n#num sigmas {sigma:g}\n{as_text(row)}\n"
        for step, sigma, row in zip(steps, sigmas, profile.parameters, strict=True)
    )


def _plt_file(profile: Profile) -> PltFile:
    values, density = profile.density(_FINE_PARTS)
    edges = np.concatenate([values[:1], 0.5 * (values[1:] + values[:-1]), values[-1:]])
    mass = density * np.diff(edges)
    mass /= mass.sum()
    below, by_density = np.concatenate([[0.0], np.cumsum(mass)]), np.argsort(-density, kind="stable")
    narrowest = {}
    for level in LEVELS:
        chosen = by_density[: np.searchsorted(np.cumsum(mass[by_density]), level) + 1]
        narrowest[level] = float(edges[chosen.min()]), float(edges[chosen.max() + 1])
    values, density = profile.density(_ROWS_A_STEP)
    greater = {level: float(np.interp(1 - level, below, edges)) for level in LEVELS}
    less = {level: float(np.interp(level, below, edges)) for level in LEVELS}

    normal = NormalDist(profile.estimate, profile.sd)
    quantile, grid = normal.inv_cdf, np.linspace(-4, 4, 2 * DEFAULT_STEPS * _ROWS_A_STEP + 1)
    approximation = Curve(
        profile.estimate + profile.sd * grid,
        np.exp(-0.5 * grid**2) / (profile.sd * math.sqrt(math.tau)),
        {level: (quantile(0.5 - level / 2), quantile(0.5 + level / 2)) for level in LEVELS},
        {level: quantile(1 - level) for level in LEVELS},
        {level: quantile(level) for level in LEVELS},
    )
    return PltFile(profile.name, Curve(values, density, narrowest, greater, less), approximation)
