"""SDs that allow for the groups' errors being estimates themselves.

The delta method takes those errors at their most likely sizes. With few projects they might well be larger, and
its 95% intervals hold the truth less than 90% of the time. Here each mean squared error is averaged over the
sizes that the data and the prior allow, by importance sampling. The model is so nearly linear in its other
parameters that, given the sizes, a weighted regression fits it.
"""

from typing import cast

import autograd.numpy as anp
import numpy as np
from autograd import make_jvp

from admbpy import api
from admbpy.arrays import Floats
from admbpy.model.parameters import Values
from admbpy.reconstruction.model import EFFECTS, RiverModel, normal, prior
from admbpy.stocks.protocol import Arrays, Data

_PAIRS = 64  # of draws, each the mirror of the other
_WIDER = 1.4  # than the fit's own SDs, so that the draws reach the tails


def averaged_sds(data: Data, estimate: Arrays, sd: Arrays) -> dict[str, Floats]:
    """The SDs of `ln_run` and of the effects, from those that the fit gave. Maximum likelihood keeps its own."""
    if not (data["restricted"] and len(sd["ln_sd"]) and np.isfinite(sd["ln_sd"]).all()):
        return dict(sd)
    from scipy import linalg, sparse

    model = cast(RiverModel, api.prepare(RiverModel, data).model)
    errors, of_errors, of_runs = _linearised(model, estimate)
    design, quantities = sparse.csr_array(of_errors), np.vstack([np.eye(of_runs.shape[1]), of_runs])
    steps = np.random.default_rng(0).standard_normal((_PAIRS, len(sd["ln_sd"])))
    steps /= np.sqrt(np.mean(steps**2, axis=0))
    log_weights, squared_errors = [], []
    for step in (*steps, *-steps):
        ln_sd = estimate["ln_sd"] + _WIDER * sd["ln_sd"] * step
        variances = model.variances(ln_sd)
        weighted = design.T * (1 / variances)
        factor = linalg.cholesky((weighted @ design).toarray(), lower=True)
        shift = -linalg.cho_solve((factor, True), weighted @ errors)
        spread = linalg.solve_triangular(factor, quantities.T, lower=True)
        squared_errors.append(np.sum(spread**2, axis=0) + (quantities @ shift) ** 2)
        restricted = normal(errors + design @ shift, variances) + np.sum(np.log(np.diag(factor)))
        log_weights.append(0.5 * step @ step - restricted - prior(ln_sd))
    mean = np.average(squared_errors, axis=0, weights=np.exp(log_weights - np.max(log_weights)))
    ends = np.cumsum([len(estimate[name]) for name in EFFECTS])
    return dict(zip((*EFFECTS, "ln_run"), np.split(np.sqrt(mean), ends), strict=True))


def _linearised(model: RiverModel, estimate: Arrays) -> tuple[Floats, Floats, Floats]:
    """The errors at the estimate, their Jacobian in the effects, and that of ln run."""
    mode = np.concatenate([estimate[name] for name in EFFECTS])
    ends = np.cumsum([0, *(len(estimate[name]) for name in EFFECTS)])

    def errors_and_runs(effects: Floats) -> Floats:
        p = Values({name: effects[ends[n] : ends[n + 1]] for n, name in enumerate(EFFECTS)})
        both: Floats = anp.concatenate([model.errors(p), model.ln_run(p)])
        return both

    along = make_jvp(errors_and_runs)(mode)
    jacobian = np.column_stack([along(direction)[1] for direction in np.eye(len(mode))])
    n_errors = len(jacobian) - len(estimate["ln_run"])
    return errors_and_runs(mode)[:n_errors], jacobian[:n_errors], jacobian[n_errors:]
