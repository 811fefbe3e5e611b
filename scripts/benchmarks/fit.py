"""The two run reconstructions, beside ADMB on their .tpl twins, or else beside the autograd engine."""

import re
import subprocess
import sys
import time
import timeit
from pathlib import Path
from typing import Any

import numpy as np

import admbpy
from admbpy.api import prepare
from admbpy.inference.objective import Objective
from scripts.benchmarks.common import ADMBPY_RUN, ROOT, Options, Row, median_of, timed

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
    folder, repeats = options.folder(model), options.repeats
    caches = iter(range(repeats))

    def command(cache: int) -> float:
        return timed([*ADMBPY_RUN, model], folder, {"ADMBPY_CACHE": str(folder / f"cache{cache}")})

    cold = median_of(repeats, lambda: command(next(caches)))
    warm = median_of(repeats, lambda: command(0))
    fit = admbpy.fit(model)
    refit = median_of(repeats, lambda: _seconds(lambda: admbpy.fit(model)))
    gradient = _gradient_seconds(prepare(model, start=fit.parameters))

    if options.admb:
        peer, (compiling, running, peer_gradient) = "ADMB", _admb_seconds(model, options, fit.objective)
        whole, limits = compiling + running, (1.0, 0.75, 0.5, 1.0)
    else:
        peer, whole = "autograd engine", timed([*ADMBPY_RUN, model, "--engine", "autograd"], folder)
        running = _seconds(lambda: admbpy.fit(model, engine="autograd"))
        peer_gradient = _gradient_seconds(prepare(model, start=fit.parameters), "autograd")
        limits = (None,) * 4  # type: ignore[assignment]
    rows = [
        Row(f"{model}: command, empty cache", "s", cold, whole, peer, limits[0]),
        Row(f"{model}: command, warm cache", "s", warm, whole, peer, limits[1]),
        Row(f"{model}: one gradient", "µs", 1e6 * gradient, 1e6 * peer_gradient, peer, limits[2]),
        Row(f"{model}: refit in Python", "s", refit, running, peer, limits[3]),
    ]
    tenfold = _gradient_seconds(prepare(model, _ten_times_the_years(fit.data)))
    rows.append(
        Row(f"{model}: gradient, 10 times the years", "µs", 1e6 * tenfold, 1e6 * gradient, "as published", 12)
    )
    if sys.platform != "win32":
        measure = [sys.executable, "-c", _PEAK_MEMORY, *ADMBPY_RUN, model]
        peak = float(subprocess.run(measure, cwd=folder, capture_output=True, check=True).stdout)
        rows.append(Row(f"{model}: peak memory", "MB", peak, at_most=400))
    return rows


def _seconds(action: Any) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def _gradient_seconds(problem: Any, engine: str = "compiled") -> float:
    """As the optimiser calls it, from Python, bounds and penalties included."""
    objective = Objective(problem, problem.start, problem.layout.last_phase, engine=engine)
    timer = timeit.Timer(lambda: objective.function.value_and_gradient(objective.start))
    timer.timeit(1)
    count, _ = timer.autorange()
    return float(np.median(timer.repeat(3, count))) / count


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


def _admb_seconds(model: str, options: Options, objective: float) -> tuple[float, float, float]:
    """To compile, to run, and for one gradient."""
    sources = [
        path for path in (ROOT / "templates" / model).iterdir() if path.suffix in (".tpl", ".dat", ".ctl")
    ]
    folder = options.folder(f"{model}_admb", *sources)
    compile_it, program = [str(options.admb), "-f", model], [folder / model]
    compiling = median_of(options.repeats, lambda: timed(compile_it, folder))
    running = median_of(options.repeats, lambda: timed(program, folder))
    reached = float(Path(folder, f"{model}.par").read_text().split()[10])
    if abs(reached - objective) > 1e-4:
        print(f"ADMB stopped at {reached:g} on {model}, not at {objective:g}, so its run time is too short")

    template = folder / f"{model}.tpl"
    template.write_text(template.read_text() + _TIMER)
    timed(compile_it, folder)

    def gradient() -> float:
        printed = subprocess.run([*program, "-nohess"], cwd=folder, capture_output=True, text=True).stdout
        return float(re.findall(r"gradient seconds (\S+)", printed)[0])

    return compiling, running, median_of(options.repeats, gradient)
