"""One gradient of the Yukon model as a long chain takes it, beside TMB's. Neither side has bounds."""

import subprocess
import timeit
from collections.abc import Mapping
from typing import Any

import numpy as np

import admbpy
from admbpy.api import prepare
from admbpy.inference.sampling.target import Target
from admbpy.tape.boxes import record
from admbpy.tape.derivatives import gradient_tape
from admbpy.tape.straight import straight
from scripts.benchmarks.common import ROOT, Options, Row, has_tmb, timed

_MODEL, _GRADIENTS = "yukon_summer_chum", 20_000


def run(options: Options) -> list[Row]:
    if not has_tmb():
        return []
    folder, fit = options.folder("tmb", *(ROOT / "scripts" / "tmb").glob("yukon.*")), admbpy.fit(_MODEL)
    (folder / "inputs.R").write_text(f"data <- {_in_r(fit.data)}\nparameters <- {_in_r(fit.parameters)}\n")
    timed(["Rscript", "-e", "TMB::compile('yukon.cpp', '-O3', framework = 'TMBad')"], folder)

    problem = prepare(_MODEL, start=fit.parameters)
    target = Target.of(problem, problem.start, problem.layout.last_phase, "compiled", joint=True)
    tape = gradient_tape(record(target.energy, target.start))
    result = np.zeros(len(tape.outputs))
    timer = timeit.Timer(straight(tape, target.start.copy(), result))

    def both() -> tuple[float, float]:
        ours = timer.timeit(_GRADIENTS) / _GRADIENTS
        printed = subprocess.run(["Rscript", "yukon.R"], cwd=folder, capture_output=True, check=True).stdout
        objective, theirs = map(float, printed.split())
        if abs(objective - result[0]) > 1e-6:
            raise RuntimeError(f"TMB's objective is {objective}, and admbpy's {result[0]}")
        return 1e6 * ours, 1e6 * theirs

    ours, theirs = np.median([both() for _ in range(options.repeats)], axis=0).tolist()
    return [Row(f"{_MODEL}: one gradient in a long chain", "µs", ours, theirs, "TMB", at_most=0.5)]


def _in_r(arrays: Mapping[str, Any]) -> str:
    def written(array: Any) -> str:
        numbers = f"c({', '.join(map(repr, np.ravel(array).astype(float).tolist()))})"
        return f"matrix({numbers}, {len(array)}, byrow = TRUE)" if np.ndim(array) == 2 else numbers

    return "list(\n" + ",\n".join(f"{name} = {written(array)}" for name, array in arrays.items()) + "\n)"
