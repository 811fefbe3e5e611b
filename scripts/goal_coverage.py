"""How often the 90% intervals of `admbpy goal` hold the truth, on simulated stocks.

python scripts/goal_coverage.py [--stocks N] [CASE ...]
"""

import argparse
import warnings
from dataclasses import dataclass

import numpy as np
from scipy.special import expit
from tabulate import tabulate

from admbpy import AdmbWarning, salmon
from admbpy.arrays import Floats

CONVENTIONS = salmon.Conventions(s_msy="exact", bias_corrected=False)
MATURITY = {4: 0.25, 5: 0.5, 6: 0.25}
YEARS_TO_SETTLE = 20


@dataclass(frozen=True)
class Case:
    broods: int = 35
    phi: float | None = None  # None fits independent residuals
    is_ricker: bool = True
    feeds_back: bool = False  # escapements are what a fishery leaves of earlier broods
    walk: float = 0.0  # the SD of ln alpha's yearly change
    cv: float = 0.0  # of the counts of spawners
    uses_nuts: bool = False


CASES = {
    "ricker": Case(),
    "ricker-short": Case(broods=15),
    "ricker-fished": Case(feeds_back=True),
    "ar1-none": Case(phi=0.0),
    "ar1-moderate": Case(phi=0.4),
    "ar1-strong": Case(phi=0.7),
    "ar1-short": Case(broods=20, phi=0.5),
    "ar1-fished": Case(phi=0.5, feeds_back=True),
    "beverton-holt": Case(is_ricker=False),
    "bayes-ar1": Case(phi=0.7, uses_nuts=True),
    "bayes-counted": Case(cv=0.3, uses_nuts=True),
    "bayes-varying": Case(walk=0.15, uses_nuts=True),
    "bayes-beverton-holt-ar1": Case(phi=0.5, is_ricker=False, uses_nuts=True),
}


def simulate(case: Case, generator: np.random.Generator) -> tuple[salmon.Curve, Floats, Floats]:
    """The true curve, the counts of spawners, and the recruits."""
    kind, beta = (salmon.Ricker, 1e-5) if case.is_ricker else (salmon.BevertonHolt, 2e-5)
    phi, sigma, n = case.phi or 0.0, 0.45, case.broods + YEARS_TO_SETTLE
    curve = kind(1.7, beta, sigma, phi)
    residuals = generator.normal(0, sigma, n)
    residuals[0] /= np.sqrt(1 - phi**2)
    for year in range(1, n):
        residuals[year] += phi * residuals[year - 1]
    walk = generator.normal(0, case.walk, n).cumsum()
    residuals += walk - walk[YEARS_TO_SETTLE:].mean()

    spawners, recruits = generator.lognormal(np.log(90_000), 0.55, n), np.zeros(n)
    for year in range(n):
        if case.feeds_back and year >= max(MATURITY):
            run = sum(share * recruits[year - age] for age, share in MATURITY.items())
            spawners[year] = run * expit(generator.normal(0, 0.7))
        recruits[year] = curve.recruits(spawners[year], bias_corrected=False) * np.exp(residuals[year])
    counts = spawners * generator.lognormal(0, np.sqrt(np.log1p(case.cv**2)), n)
    return curve, counts[YEARS_TO_SETTLE:], recruits[YEARS_TO_SETTLE:]


def draws_for(case: Case, spawners: Floats, recruits: Floats, seed: int) -> salmon.Curve:
    if case.uses_nuts:
        return salmon.sample_curve(
            spawners,
            recruits,
            curve="ricker" if case.is_ricker else "beverton-holt",
            productivity="varying" if case.walk else "constant" if case.phi is None else "ar1",
            spawner_cv=case.cv or None,
            draws=1000,
            chains=1,
            seed=seed,
        ).curve
    if case.is_ricker:
        return salmon.curve_draws(
            salmon.fit_ricker(spawners, recruits, ar1=case.phi is not None), 1000, seed=seed
        )
    return salmon.curve_draws(salmon.fit_beverton_holt(spawners, recruits), 1000, seed=seed)


def coverage(case: Case, stocks: int) -> list[float | None]:
    """The percentage of stocks whose interval holds phi, S_msy and MSY."""
    generator, hits = np.random.default_rng(1), []
    for seed in range(stocks):
        truth, spawners, recruits = simulate(case, generator)
        drawn = draws_for(case, spawners, recruits, seed)
        true, found = (salmon.reference_points(curve, CONVENTIONS) for curve in (truth, drawn))
        pairs = (drawn.phi, truth.phi), (found.s_msy, true.s_msy), (found.msy, true.msy)
        hits.append([0.05 <= np.mean(values < value) <= 0.95 for values, value in pairs])
    phi, *points = (100 * np.mean(hits, axis=0)).tolist()
    return [None if case.phi is None else phi, *points]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)}")
    parser.add_argument("--stocks", type=int, help="default: 1000, or 200 for a case that uses NUTS")
    options = parser.parse_args()
    warnings.simplefilter("ignore", AdmbWarning)
    rows = []
    for name in options.cases or CASES:
        stocks = options.stocks or (200 if CASES[name].uses_nuts else 1000)
        rows.append([name, stocks, *coverage(CASES[name], stocks)])
    print(tabulate(rows, ["Case", "Stocks", "phi", "S_msy", "MSY"], floatfmt=".1f"))


if __name__ == "__main__":
    main()
