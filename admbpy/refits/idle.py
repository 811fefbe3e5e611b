"""Parameters on which the objective does not depend at all, once the data that they describe are left out."""

from dataclasses import replace

import numpy as np

from admbpy.errors import named
from admbpy.inference.result import Fit
from admbpy.model.definition import Run
from admbpy.model.parameters import Layout, Mask
from admbpy.model.problem import Evaluation, Problem
from admbpy.refits.results import Refit

_ELSEWHERE = (0.27, 0.81)  # two other values to try, as shares of the way between the bounds


def idle_elements(fit: Fit) -> Mask:
    layout = fit.problem.layout
    centred = np.concatenate([parameter.flat("centred") for parameter in layout.parameters]) != 0
    suspects = layout.active(fit.phase) & ~centred & ~layout.random
    if fit.curvature is not None:
        suspects &= np.isin(layout.labels, fit.verdict.not_identified)
    idle = np.zeros(len(suspects), dtype=bool)
    usual = _moved(fit, idle, 0.0).objective
    for index in np.flatnonzero(suspects):
        one = np.arange(len(idle)) == index
        idle[index] = all(_moved(fit, one, share).objective == usual for share in _ELSEWHERE)
    return idle


def held_fixed(fit: Fit, idle: Mask) -> Problem:
    layout = fit.problem.layout
    phases = np.where(idle, -1, layout.phase)
    parameters = (replace(p, phase=phases[place]) if idle[place].any() else p for p, place in layout)
    return replace(fit.problem, layout=Layout(tuple(parameters)), start=fit.values)


def without_idle(fit: Fit, idle: Mask) -> Refit:
    """The result, with NaN for the idle parameters and for every reported number that depends on one."""
    layout, usual = fit.problem.layout, _moved(fit, idle & False, 0.0).run
    others = [_moved(fit, idle, share).run for share in _ELSEWHERE]
    report, unknown = dict(fit.report), list(layout.labels[idle])
    for label, value in usual.reported.items():
        differs = np.any([other.reported[label] != value for other in others], axis=0)
        if label in report and np.any(differs):
            report[label] = np.where(differs, np.nan, report[label])[()]
    for name, quantity in usual.derived.items():
        differs = np.any([other.derived[name].values != quantity.values for other in others], axis=0)
        unknown += list(np.array(quantity.labels)[differs])

    note = f"nothing is left to inform {named(list(layout.labels[idle]))}"
    verdict = replace(fit.verdict, notes=(*fit.verdict.notes, note))
    refit = Refit.of(replace(fit, verdict=verdict, report=report, values=np.where(idle, np.nan, fit.values)))
    refit.table.loc[refit.table.index.isin(unknown)] = np.nan
    for quantity in fit.quantities:
        refit.by_name[quantity.name].loc[np.isin(quantity.labels, unknown)] = np.nan
    return refit


def _moved(fit: Fit, which: Mask, share: float) -> Evaluation:
    layout, values = fit.problem.layout, fit.values.copy()
    lower, upper, bounded = layout.lower[which], layout.upper[which], np.isfinite(layout.lower[which])
    with np.errstate(invalid="ignore"):
        values[which] = np.where(bounded, lower + share * (upper - lower), values[which] + 2 * share - 1)
    return fit.problem.evaluate(values, Run(layout, fit.phase, True, sd_phase=True))
