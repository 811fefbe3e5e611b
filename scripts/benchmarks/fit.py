"""The two run reconstructions, beside ADMB on their .tpl twins, or else beside the autograd engine."""

import itertools
import re
import subprocess
import sys
import time
import timeit
from collections.abc import Callable
from typing import Any

import numpy as np

import admbpy
from admbpy.api import prepare
from admbpy.files.par import read_par
from admbpy.inference.objective import Objective
from admbpy.tape.boxes import record
from admbpy.tape.derivatives import gradient_tape
from admbpy.tape.straight import straight
from scripts.benchmarks.common import ADMBPY_RUN, ROOT, Options, Row, timed

MODELS = ("yukon_summer_chum", "kuskokwim_chinook")

# ADMB has no flag that times a gradient. So a copy of the twin takes this many of them, when its fit is over.
_GRADIENTS = 2000
_TIMER = f"""
FINAL_SECTION
  int n = initial_params::nvarcalc();
  independent_variables x(1, n);
  dvector g(1, n);
  initial_params::xinit(x);
  gradient_structure::set_YES_DERIVATIVES();
  clock_t began = clock();
  for (int k = 0; k < {_GRADIENTS}; k++)
  {{
    dvariable total = initial_params::reset(dvar_vector(x));
    userfunction();
    total += f;
    gradcalc(n, g);
  }}
  cout << "gradient seconds " << double(clock() - began) / CLOCKS_PER_SEC / {_GRADIENTS} << endl;
"""
_PEAK_MEMORY = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
"""


def run(options: Options) -> list[Row]:
    return [row for model in MODELS for row in _rows(model, options)]


def _rows(model: str, options: Options) -> list[Row]:
    folder, caches, fit = options.folder(model), itertools.count(), admbpy.fit(model)

    def command(cache: int) -> float:
        return timed([*ADMBPY_RUN, model], folder, {"ADMBPY_CACHE": str(folder / f"cache{cache}")})

    at_estimate = prepare(model, start=fit.parameters)
    measures = {
        "cold": lambda: command(next(caches)),
        "warm": lambda: command(0),
        "refit": lambda: _seconds(lambda: admbpy.fit(model)),
        "gradient": _gradient_timer(at_estimate),
        "chain": _chain_gradient_timer(at_estimate),
        "tenfold": _gradient_timer(prepare(model, _ten_times_the_years(fit.data))),
    }
    peer, limits, repeats = "ADMB", [1.0, 0.75, 0.5, 1.0], options.repeats
    if options.admb:
        measures |= _admb_measures(model, options, fit.objective)
    else:
        peer, limits, repeats = "autograd engine", [1.0] * 4, 1
        measures["peer command"] = lambda: timed([*ADMBPY_RUN, model, "--engine", "autograd"], folder)
        measures["peer fit"] = lambda: _seconds(lambda: admbpy.fit(model, engine="autograd"))
        measures["peer gradient"] = _gradient_timer(at_estimate, "autograd")
    # Each round takes every measure in turn, so that a busy spell on the machine slows both sides.
    rounds = [[measure() for measure in measures.values()] for _ in range(repeats)]
    took = dict(zip(measures, np.median(rounds, axis=0).tolist(), strict=True))

    gradient = 1e6 * took["gradient"]
    rows = [
        Row(f"{model}: command, empty cache", "s", took["cold"], took["peer command"], peer, limits[0]),
        Row(f"{model}: command, warm cache", "s", took["warm"], took["peer command"], peer, limits[1]),
        Row(f"{model}: the same, against the run alone", "s", took["warm"], took["peer fit"], peer),
        Row(f"{model}: one gradient", "µs", gradient, 1e6 * took["peer gradient"], peer, limits[2]),
        Row(
            f"{model}: one in a long chain",
            "µs",
            1e6 * took["chain"],
            1e6 * took["peer gradient"],
            peer,
            0.15,
        ),
        Row(f"{model}: refit in Python", "s", took["refit"], took["peer fit"], peer, limits[3]),
        Row(
            f"{model}: gradient, 10 times the years",
            "µs",
            1e6 * took["tenfold"],
            gradient,
            "as published",
            12,
        ),
    ]
    if sys.platform != "win32":
        measure = [sys.executable, "-c", _PEAK_MEMORY, *ADMBPY_RUN, model]
        peak = float(subprocess.run(measure, cwd=folder, capture_output=True, check=True).stdout)
        rows.append(Row(f"{model}: peak memory", "MB", peak, at_most=400))
    return rows


def _seconds(action: Any) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def _gradient_timer(problem: Any, engine: str = "compiled") -> Callable[[], float]:
    """As the optimiser calls it, from Python, bounds and penalties included."""
    objective = Objective(problem, problem.start, problem.layout.last_phase, engine=engine)
    timer = timeit.Timer(
        lambda: objective.function.value_and_gradient(objective.start), timer=time.process_time
    )
    timer.timeit(1)
    count, _ = timer.autorange()
    return lambda: timer.timeit(count) / count


def _chain_gradient_timer(problem: Any) -> Callable[[], float]:
    """As NUTS calls it once it has been compiled, but from Python."""
    objective = Objective(problem, problem.start, problem.layout.last_phase)
    tape = gradient_tape(record(objective.penalised, objective.start))
    timer = timeit.Timer(
        straight(tape, objective.start.copy(), np.zeros(len(tape.outputs))), timer=time.process_time
    )
    return lambda: timer.timeit(_GRADIENTS * 10) / (_GRADIENTS * 10)


def _ten_times_the_years(data: dict[str, Any]) -> dict[str, Any]:
    """The same observations over and over. The Yukon's arrays have years last, the Kuskokwim's first."""
    by_calendar = "lyear" in data
    years = data["lyear"] - data["fyear"] + 1 if by_calendar else data["nyear"]
    axis = -1 if by_calendar else 0
    longer = {
        name: np.concatenate([value] * 10, axis)
        if np.ndim(value) and np.shape(value)[axis] == years
        else value
        for name, value in data.items()
    }
    return longer | ({"lyear": data["lyear"] + 9 * years} if by_calendar else {"nyear": 10 * years})


def _admb_measures(model: str, options: Options, objective: float) -> dict[str, Callable[[], float]]:
    sources = [
        path for path in (ROOT / "templates" / model).iterdir() if path.suffix in (".tpl", ".dat", ".ctl")
    ]
    plain, timing = (options.folder(f"{model}_{kind}", *sources) for kind in ("admb", "admb_gradient"))
    template, compile_it = timing / f"{model}.tpl", [str(options.admb), "-f", model]
    template.write_text(template.read_text() + _TIMER)
    timed(compile_it, timing)

    def fit() -> float:
        seconds = timed([plain / model], plain)
        reached = read_par(plain / f"{model}.par").objective
        if abs(reached - objective) > 1e-4:
            print(
                f"ADMB stopped at {reached:g} on {model}, not at {objective:g}, so its run time is too short"
            )
        return seconds

    def gradient() -> float:
        printed = subprocess.run(
            [timing / model, "-nohess"], cwd=timing, capture_output=True, text=True
        ).stdout
        return float(re.findall(r"gradient seconds (\S+)", printed)[0])

    return {
        "peer command": lambda: timed(compile_it, plain) + fit(),
        "peer fit": fit,
        "peer gradient": gradient,
    }
