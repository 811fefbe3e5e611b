"""The sections that the report of any fit has."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import named
from admbpy.inference.result import Fit
from admbpy.inference.verdict import Verdict
from admbpy.model.parameters import element_labels
from admbpy.report import fit_figures as figures
from admbpy.report.page import Page, Section, Table

_Z = 1.96
_NEAR_BOUND = 0.01  # of the distance between the bounds
_STRONG = 0.9
_MOST_PAIRS = 200
_MOST_IN_MATRIX = 400  # parameters, in the figure
_PANELS, _MOST_SERIES = 8, 32
_MOST_ROWS_DRAWN = 8  # of a matrix, each as a series
_VALUE = ".6g"


def is_sound(fit: Fit) -> bool:
    """Whether these are estimates, and not starting values or the place where a search gave up."""
    return fit.verdict.ok and bool(fit.verdict.converged)


def add_verdict(page: Page, fit: Fit) -> Section:
    verdict, section = fit.verdict, page.section("Verdict")
    if not verdict.ok:
        section.notice("The fit failed. Do not use the numbers on this page as estimates.", "bad")
        section.items(_causes(verdict))
    elif verdict.converged is None:
        section.notice("No fit was asked for: the numbers on this page are starting values.")
    elif verdict.hessian_positive_definite is None:
        section.notice("The fit converged. The Hessian was not computed, so it is not known to be a minimum.")
    else:
        section.notice("The fit converged to a minimum at which every parameter is determined.", "good")
    if caution := unfinished(fit):
        section.notice(caution)
    if verdict.on_bound:
        section.notice(f"On a bound, where an SD means little: {named(list(verdict.on_bound))}.")
    for note in verdict.notes:
        section.notice(f"Note: {note}.", "note")

    fitted = verdict.converged is not None
    hessian = {True: "positive definite", False: "not positive definite", None: "not computed"}
    rows = [
        ("Objective", f"{verdict.objective:.6f}"),
        ("Parameters", str(verdict.n_parameters)),
        *(
            [("Random effects", f"{verdict.n_effects:,} (Laplace approximation)")]
            if verdict.n_effects
            else []
        ),
        *([("Converged", "yes" if verdict.converged else "no")] if fitted else []),
        *([("Evaluations", f"{verdict.evaluations:,}")] if fitted else []),
        *([("Largest gradient", f"{verdict.max_gradient:.1e} ({verdict.steepest})")] if fitted else []),
        ("Hessian", hessian[verdict.hessian_positive_definite]),
    ]
    section.table(Table("verdict", "The search", ("Check", "Result"), rows))
    return section


def unfinished(fit: Fit) -> str:
    last = fit.problem.layout.last_phase
    if fit.phase >= last:
        return ""
    return f"The fit ended with phase {fit.phase} of {last}, so the later parameters were not estimated."


def _causes(verdict: Verdict) -> Iterator[str]:
    for fault in verdict.faults:
        yield f"{fault[0].upper()}{fault[1:]}."
    if verdict.converged is False and math.isfinite(verdict.max_gradient):
        yield (
            f"It did not converge: the gradient for {verdict.steepest} is still {verdict.max_gradient:.2g}. "
            "Try other starting values, or more evaluations."
        )
    if verdict.hessian_positive_definite is False:
        yield "The Hessian is not positive definite, so there are no standard deviations."
    if verdict.not_identified:
        yield (
            f"The data do not determine {named(verdict.not_identified)}. "
            "Fix what cannot be estimated with a negative phase, or add data that bear on it."
        )


class _Rows:
    """Estimated parameters, random effects, then sdreport quantities. A failed fit has no intervals."""

    def __init__(self, fit: Fit) -> None:
        layout, table = fit.problem.layout, fit.table
        self.active = layout.active(fit.phase)
        kinds = self.active & ~layout.random, self.active & layout.random
        self.places = np.concatenate([np.flatnonzero(kind) for kind in kinds])  # in the layout
        self.n_estimated = len(self.places)
        self.labels = list(table.index)
        self.estimate, self.sd = (table[column].to_numpy(float) for column in ("estimate", "sd"))
        half = _Z * self.sd if fit.verdict.ok else np.full(len(table), np.nan)
        self.lower, self.upper = self.estimate - half, self.estimate + half

    def row(self, i: int) -> tuple[Any, ...]:
        return self.labels[i], self.estimate[i], self.sd[i], self.lower[i], self.upper[i]


def _headings(fit: Fit, first: str) -> tuple[str, ...]:
    return first, "Estimate" if is_sound(fit) else "Value", "SD", "Lower 95%", "Upper 95%"


def add_estimates(page: Page, fit: Fit) -> None:
    section, layout, rows = page.section("Parameters"), fit.problem.layout, _Rows(fit)
    places = rows.places
    if fit.uncertainty and fit.verdict.ok:
        section.text(
            "An interval is the estimate give or take 1.96 SD. A profile or a chain allows for skew."
        )
    remarks = dict.fromkeys(layout.labels[layout.random], "random effect")
    remarks |= {label: f"on its {side} bound" for label, side in fit.verdict.on_bound.items()}
    remarks |= dict.fromkeys(fit.verdict.not_identified, "not identified")
    body = [
        (*rows.row(i), int(layout.phase[at]), remarks.get(rows.labels[i], "")) for i, at in enumerate(places)
    ]
    caption = "Estimates" if is_sound(fit) else "Last values, which are not estimates"
    headings = (*_headings(fit, "Parameter"), "Phase", "Remark")
    section.table(Table("parameters", caption, headings, body, ("", _VALUE, "", "", "", "d", "")))

    starts = np.zeros(len(rows.active), int)
    starts[places] = np.arange(len(places))
    vectors = [
        series
        for parameter, place in layout
        if parameter.size >= 5 and rows.active[place].all()
        for series in _series(parameter.name, parameter.axes, rows, starts[place.start])
    ]
    _draw(section, fit, vectors)
    if not rows.active.all():
        fixed = list(zip(layout.labels[~rows.active], fit.values[~rows.active], strict=True))
        section.table(Table("fixed_parameters", "Not estimated", ("Parameter", "Value"), fixed, ("", _VALUE)))


def add_bounds(page: Page, fit: Fit) -> None:
    layout, rows = fit.problem.layout, _Rows(fit)
    lower, upper = layout.lower[rows.places], layout.upper[rows.places]
    bounded = np.flatnonzero(np.isfinite(lower))
    if not len(bounded):
        return
    section, body = page.section("Bounds"), []
    for i in bounded:
        position = (rows.estimate[i] - lower[i]) / (upper[i] - lower[i])
        if side := fit.verdict.on_bound.get(rows.labels[i]):
            remark = f"on the {side} bound"
        elif rows.lower[i] < lower[i] or rows.upper[i] > upper[i]:
            remark = "its interval crosses a bound"
        elif min(position, 1 - position) < _NEAR_BOUND and math.isnan(rows.lower[i]):
            remark = "near a bound"
        else:
            continue
        body.append((rows.labels[i], rows.estimate[i], rows.sd[i], lower[i], upper[i], remark))
    if not body:
        section.text(f"No parameter is on or near a bound, of the {len(bounded)} with bounds.")
        return
    section.text(f"On or near a bound: {len(body)} of the {len(bounded)} with bounds.")
    headings = (*_headings(fit, "Parameter")[:3], "Lower bound", "Upper bound", "Remark")
    section.table(
        Table("near_bounds", "On or near a bound", headings, body, ("", _VALUE, "", _VALUE, _VALUE, ""))
    )


def add_correlations(page: Page, fit: Fit) -> None:
    if fit.uncertainty is None or fit.uncertainty.n_parameters < 2:
        return
    section, layout, block = page.section("Correlations"), fit.problem.layout, fit.uncertainty.of_parameters()
    labels, correlation = block.labels, np.clip(block.correlation, -1, 1)
    size = np.triu(np.abs(np.nan_to_num(correlation)), 1)
    strong = np.argwhere(size >= _STRONG)
    if len(strong):
        section.text(
            f"The correlation is beyond \u00b1{_STRONG} in {len(strong):,} pair{'s' * (len(strong) > 1)}. "
            "The data say more about such parameters together than about either alone."
        )
        strongest = strong[np.argsort(-size[tuple(strong.T)], kind="stable")[:_MOST_PAIRS]]
        body = [(labels[i], labels[j], correlation[i, j]) for i, j in strongest]
        caption = "Strong correlations" if len(body) == len(strong) else f"The {len(body)} strongest"
        section.table(
            Table("correlations", caption, ("Parameter", "With", "Correlation"), body, ("", "", ".3f"))
        )
    else:
        i, j = np.unravel_index(np.argmax(size), size.shape) if size.any() else (0, 1)
        section.text(
            f"No correlation is beyond \u00b1{_STRONG}. The strongest is {correlation[i, j]:.3f}, "
            f"between {labels[i]} and {labels[j]}."
        )
    if 3 <= len(labels) <= _MOST_IN_MATRIX:
        names = np.repeat([p.name for p in layout.parameters], [p.size for p in layout.parameters])[
            block.places
        ]
        figure = figures.correlation_figure(correlation, list(labels if len(labels) <= 20 else names))
        section.figure(figure, "Correlations of the parameters, in the order of their table.")


def add_derived(page: Page, fit: Fit) -> None:
    rows = _Rows(fit)
    if len(rows.labels) == rows.n_estimated:
        return
    section = page.section("Derived quantities")
    starts = itertools.accumulate(
        (len(quantity.values) for quantity in fit.quantities), initial=rows.n_estimated
    )
    found = [
        s
        for q, start in zip(fit.quantities, starts, strict=False)
        for s in _series(q.name, q.axes, rows, start)
    ]
    _draw(section, fit, found)
    body = [rows.row(i) for i in range(rows.n_estimated, len(rows.labels))]
    caption = "The sdreport quantities" + (", with SDs by the delta method" if fit.uncertainty else "")
    section.table(Table("derived", caption, _headings(fit, "Quantity"), body))


def _series(name: str, axes: Sequence[Sequence[Any]], rows: _Rows, start: int) -> list[figures.Series]:
    """A vector, or the few series that a matrix holds along its longer side."""
    shape = [len(axis) for axis in axes]
    if max(shape, default=0) < 2 or not 0 < math.prod(shape) <= _MOST_ROWS_DRAWN * max(shape):
        return []
    along = int(np.argmax(shape))

    def lines(values: Floats) -> Floats:
        block = values[start : start + math.prod(shape)].reshape(shape)
        return np.moveaxis(block, along, -1).reshape(-1, shape[along])

    names = element_labels(name, [[":"] if i == along else axis for i, axis in enumerate(axes)])
    parts = zip(
        names if len(axes) > 1 else [name], *map(lines, (rows.estimate, rows.lower, rows.upper)), strict=True
    )
    return [figures.Series(label, axes[along], *values) for label, *values in parts]


def _draw(section: Section, fit: Fit, series: list[figures.Series]) -> None:
    """Nothing is drawn from a failed fit: a figure is too easily taken out of the page."""
    if not is_sound(fit):
        return
    drawn = series[:_MOST_SERIES]
    for start in range(0, len(drawn), _PANELS):
        caption = "Estimates by index" + (", with 95% intervals." if fit.uncertainty else ".")
        section.figure(figures.series_figure(drawn[start : start + _PANELS]), caption)
    if len(series) > len(drawn):
        section.text(f"{len(series) - len(drawn)} more series are in the table alone.")
