"""What a fit shows to be wrong with a river's description, or with the fit itself."""

from collections.abc import Iterator, Sequence

import numpy as np

from admbpy.inference.result import Fit
from admbpy.reconstruction.model import SMALLEST_SD
from admbpy.reconstruction.river_table import group_names
from admbpy.reconstruction.roles import ESCAPEMENT, Role
from admbpy.refits.results import Refit
from admbpy.salmon.reconstruction import WEIR
from admbpy.stocks.assessment import Assessment
from admbpy.tables.years import year_spans

_RARE = 0.001  # a misfit is remarked on if chance would give it less often than this
_VAGUE = 1.0  # an SD of ln escapement whose interval spans a factor of fifty


def failure(fit: Fit, fitted: Sequence[Role]) -> str:
    """Why the fit gives no estimates; empty if it does."""
    exact = ((fit.data["counts"] > 0) & (fit.report["variance"] < (2 * SMALLEST_SD) ** 2)).any(axis=1)
    collapsed = group_names(role for role, is_exact in zip(fitted, exact, strict=True) if is_exact)
    if collapsed and not fit.data["restricted"]:
        return (
            f"maximum likelihood follows the counts of the group {' and '.join(collapsed)} exactly and gives them "
            "no error, as it does when projects are few; use the default method, reml"
        )
    harvests = fit.data["harvests"].sum(axis=0)[fit.data["counts"].any(axis=0)]
    escapement = np.exp(fit["ln_escapement"]["estimate"])
    if (vanished := escapement < 1e-3 * harvests).any():
        return (
            f"the counts of {year_spans(escapement.index[vanished])} leave no escapement after the harvests "
            "upstream of them; check those numbers, and which harvests are above which projects"
        )
    return Refit.of(fit).problem


def doubts(assessment: Assessment, fitted: Sequence[Role]) -> Iterator[str]:
    from scipy.special import chdtrc

    fit = assessment.fit
    counted = fit.data["counts"] > 0
    precision = np.divide(1, fit.report["variance"], out=np.zeros(counted.shape), where=counted)
    for role, project, seen, row in zip(fitted, assessment.projects, counted, precision, strict=True):
        errors, weights = np.log(project.observed[seen] / project.expected[seen]), row[seen]
        # The fit follows a count by as much as that count weighs in its year.
        freedom = max(np.sum(1 - weights / precision.sum(axis=0)[seen]), 1)
        mean = np.average(errors, weights=weights)
        if role.share and chdtrc(1, mean**2 * weights.sum()) < _RARE:
            yield (
                f"{role.name} is on average {np.expm1(mean):+.0%} from the fit, which is too much for chance. "
                f"It was taken for {role.meaning}; check its share and its place."
            )
        elif not role.group and chdtrc(freedom, np.sum(errors**2 * weights)) < _RARE:
            yield (
                f"{role.name} is further from the fit than its own errors allow, so the intervals are too "
                "narrow; give it a group in a table of projects."
            )
    shares = np.exp(fit.parameters["ln_share"])
    unknown = (role for role in fitted if role.share is None)
    of_weirs = [
        s for role, s in zip(unknown, shares, strict=True) if (role.kind, role.place) == (WEIR, ESCAPEMENT)
    ]
    if sum(of_weirs) > 1:
        known = ", ".join(role.name for role in fitted if role.share)
        yield f"The weirs count {sum(of_weirs):.0%} of the estimated escapement; check the share of {known}."
    if (vague := assessment.escapement.log_sd > _VAGUE).any():
        yield f"The data say next to nothing of the escapement in {year_spans(np.array(assessment.years)[vague])}."
