"""The state-space Ricker model beside JAGS.

Both samplers are charged all the CPU time of their process, start-up and warm-up included, and one estimator gives
both effective sizes. JAGS gets the model in the published form, with gamma variates behind the maturities.
"""

import json
import shutil
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

import admbpy
from admbpy import salmon
from admbpy.files.dat import DatFile
from admbpy.inference.sampling.diagnostics import measure
from admbpy.model.data import NamedData
from admbpy.templates.kuskokwim_spawner_recruit.data import Observations
from admbpy.templates.kuskokwim_spawner_recruit.guide import Guide
from admbpy.templates.kuskokwim_spawner_recruit.posterior import MOST_DIVERGENT, MOST_R_HAT, sample_stock
from scripts.benchmarks.common import ROOT, Options, Row, cpu_seconds

_CONVENTIONS = salmon.Conventions(s_msy="hilborn", bias_corrected=True)
_JAGS_ITERATIONS = 30_000
_MONITORED = ("ln_alpha", "beta", "sigma", "phi")
_JAGS_MODEL = """
model {
  for (year in 1:n_years) {
    for (age in 1:n_ages) {
      at_age[year, age] <- per_weight[year + n_ages - age] * weight[year + n_ages - age, age]
    }
    reaching[year, 1] <- sum(at_age[year, ])
    run[year] ~ dlnorm(log(reaching[year, 1]), run_precision[year])
    for (fishery in 1:n_fisheries) {
      rate[year, fishery] ~ dbeta(0.1, 0.1)
      harvest[year, fishery] ~ dlnorm(log(reaching[year, fishery] * rate[year, fishery]),
                                      harvest_precision[year, fishery])
      reaching[year, fishery + 1] <- reaching[year, fishery] * (1 - rate[year, fishery])
    }
  }
  for (row in 1:length(aged_year)) {
    aged[row, 1:n_ages] ~ dmulti(at_age[aged_year[row], 1:n_ages], sample_size[row])
  }
  for (age in 1:n_ages) { concentration[age] ~ dgamma(0.005, 0.005) }
  for (brood in 1:(n_years + n_ages - 1)) {
    for (age in 1:n_ages) { weight[brood, age] ~ dgamma(concentration[age], 1) }
    per_weight[brood] <- exp(ln_recruits[brood]) / sum(weight[brood, ])
  }
  for (brood in 1:oldest) { ln_recruits[brood] ~ dnorm(early_mean, early_precision) }
  for (year in 1:(n_years + n_ages - 1 - oldest)) {
    on_curve[year] <- ln_alpha + log(reaching[year, n_fisheries + 1]) - beta * reaching[year, n_fisheries + 1]
    ln_recruits[year + oldest] ~ dnorm(on_curve[year] + phi * carried[year], precision)
    carried[year + 1] <- ln_recruits[year + oldest] - on_curve[year]
  }
  carried[1] ~ dnorm(0, (1 - phi * phi) * precision) T(-5, 5)
  early_mean ~ dnorm(0, 0.000001) T(0, 30)
  early_precision ~ dgamma(0.001, 0.001)
  ln_alpha ~ dnorm(0, 0.000001) T(0, )
  beta ~ dnorm(0, 0.000001) T(0, )
  phi ~ dunif(-1, 1)
  precision ~ dgamma(0.001, 0.001)
  sigma <- pow(precision, -0.5)
}
"""


def run(options: Options) -> list[Row]:
    seconds, printed = cpu_seconds([sys.executable, "-m", __name__], ROOT)
    ours = json.loads(printed)
    what, unit = "State-space Ricker: effective draws of S_msy", "a CPU second"
    if jags := shutil.which("jags"):
        theirs = _jags_rate(jags, options.folder("jags"))
        rate = Row(what, unit, ours["s_msy"] / seconds, theirs, "JAGS", at_least=30)
    else:
        rate = Row(what, unit, ours["s_msy"] / seconds)
    return [
        rate,
        Row("State-space Ricker: largest R-hat", "", ours["r_hat"], at_most=MOST_R_HAT),
        Row(
            "State-space Ricker: divergent draws", "%", 100 * ours["divergent"], at_most=100 * MOST_DIVERGENT
        ),
    ]


def _effective_s_msy(curve: salmon.Curve, chains: int) -> float:
    return float(measure(salmon.reference_points(curve, _CONVENTIONS).s_msy.reshape(chains, -1, 1))[0, 1])


def _jags_rate(jags: str, folder: Path) -> float:
    data = admbpy.read_data("kuskokwim_spawner_recruit")
    run, harvest, counts = data["run"], data["harvest"], data["age_counts"]
    aged = counts.any(axis=1)
    guide = Guide.of(Observations.of(NamedData(data, DatFile)))
    inputs = {
        "n_years": len(run),
        "n_ages": counts.shape[1],
        "n_fisheries": harvest.shape[1],
        "oldest": data["lage"],
        "run": run,
        "run_precision": 1 / np.log1p(data["run_cv"] ** 2),
        "harvest": harvest,
        "harvest_precision": 1 / np.log1p(data["harvest_cv"] ** 2),
        "aged": counts[aged],
        "aged_year": 1 + np.flatnonzero(aged),
        "sample_size": counts[aged].sum(axis=1),
    }
    starts = {
        "ln_alpha": guide.ln_return_per_spawner + 1,
        "beta": 1 / guide.typical_spawners,
        "phi": 0,
        "precision": 10,
        "early_mean": guide.ln_recruits.mean(),
        "early_precision": 10,
        "ln_recruits": guide.ln_recruits,
        "concentration": 50 * guide.mean_ages,
        "weight": np.tile(50 * guide.mean_ages, (len(guide.ln_recruits), 1)),
        "rate": harvest / (run[:, None] - np.cumsum(harvest, axis=1) + harvest),
    }
    script = [
        'model in "model.txt"\ndata in "data.txt"\ncompile\nparameters in "starts.txt"\ninitialize\nupdate 2000',
        *(f"monitor {name}" for name in _MONITORED),
        f"update {_JAGS_ITERATIONS}\ncoda *\n",
    ]
    seeded = '".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- 1\n'
    files = {"model": _JAGS_MODEL, "data": _r_dump(inputs), "starts": seeded + _r_dump(starts)}
    for name, text in (files | {"script": "\n".join(script)}).items():
        (folder / f"{name}.txt").write_text(text)
    seconds, _ = cpu_seconds([jags, "script.txt"], folder)
    draws = np.loadtxt(folder / "CODAchain1.txt", usecols=1).reshape(len(_MONITORED), -1)
    return _effective_s_msy(salmon.Ricker(*draws), chains=1) / seconds


def _r_dump(values: Mapping[str, Any]) -> str:
    lines = []
    for name, value in values.items():
        array = np.asarray(value, dtype=float)
        text = f"c({', '.join(map(repr, array.ravel(order='F').tolist()))})"
        lines.append(
            f'"{name}" <- ' + (f"structure({text}, .Dim = c{array.shape})" if array.ndim > 1 else text)
        )
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    posterior = sample_stock()
    print(json.dumps(posterior.diagnostics | {"s_msy": _effective_s_msy(posterior.curve, chains=4)}))
