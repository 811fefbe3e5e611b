"""Section 4: trends in productivity, and year effects that stocks share."""

import numpy as np
import pandas as pd

from admbpy import salmon
from admbpy.studies import Study, within
from admbpy.studies.ayk_methods import figures

NO_BROOD_TABLES = "The report does not print the brood tables that it fitted."
ANVIK_DIFFERS = (
    "The report's Anvik brood table (1972 to 1999, as revised in 2006) is not printed. Ours is "
    "that of Clark and "
    "Sandone (1972 to 1993), which stops before the poor broods of the 1990s, so the values are "
    "not comparable."
)
_SOURCE = "Section 4"
_ROUNDING = within(0.001)


def run(study: Study, broods: salmon.BroodTable) -> None:
    simple = study.read("published_loglog_regression.csv", index="stock")
    multiple = study.read("published_multiple_regression.csv", index="stock")
    _identities(study, simple, multiple)

    trend = salmon.productivity_trend(broods.spawners, broods.recruits, broods.years)
    statistics = {name: value for name, value in vars(trend).items() if np.ndim(value) == 0}
    study.table("section4_anvik_statistics", pd.DataFrame([statistics]))
    study.table("section4_anvik_series", pd.DataFrame({k: v for k, v in vars(trend).items() if np.ndim(v)}))
    figures.productivity(study, trend)
    printed = simple[["r_squared", "slope"]].join(multiple[["beta_year", "beta_density"]])
    ours = [[statistics[name] for name in printed.columns]]
    study.not_reproducible(_SOURCE, "Regressions", ANVIK_DIFFERS, printed.loc[["anvik"]], ours)
    study.not_reproducible(_SOURCE, "Regressions", NO_BROOD_TABLES, printed.drop("anvik"))
    _shared_year_effects(study)


def _identities(study: Study, simple: pd.DataFrame, multiple: pd.DataFrame) -> None:
    """Some of the printed statistics follow from the others, whatever the data were."""
    # The slope over the correlation is the ratio of the two axes' SDs.
    null = 1 / (1 + simple.slope**2 / simple.r_squared)
    reason = (
        "The report's null model takes the variance of ln(R/S) where independence of R and S calls "
        "for that of "
        "ln R. These values follow the report; productivity_trend uses ln R."
    )
    study.compare(_SOURCE, "Null r2 from slope, r2", simple.null_r_squared, null, _ROUNDING, reason=reason)
    reason = "The null slopes need an SD that is not printed. If R and S are independent, the slope is -1."
    study.not_reproducible(_SOURCE, "Null slope", reason, simple.null_slope)
    reason = "With equal SDs, the null model's correlation is -0.707; its slope is -1."
    study.misprint(_SOURCE, "Null slope, equal SDs", -0.7072, None, reason)

    # Standardised coefficients solve the normal equations, which give back the other two correlations.
    with_density = -np.sqrt(simple.r_squared)
    between = (with_density - multiple.beta_density) / multiple.beta_year
    with_year = multiple.beta_year + multiple.beta_density * between
    implied = pd.DataFrame(
        {
            "null_r_squared": null,
            "multiple_r_squared": multiple.beta_year * with_year + multiple.beta_density * with_density,
            "detrended_r_squared": (with_density - with_year * between) ** 2 / (1 - with_year**2),
        }
    )
    study.table("section4_implied_by_printed_statistics", implied)
    reason = (
        "The printed r2, coefficients and multiple R2 of the Anvik, and those of the Andreafsky, "
        "cannot all come "
        "from one set of years. The report does not show which is at fault."
    )
    for name, printed, ours in (
        ("Multiple R2 from betas, r2", multiple.r_squared, implied.multiple_r_squared),
        ("Detrended r2 from betas, r2", simple.detrended_r_squared, implied.detrended_r_squared),
    ):
        study.compare(_SOURCE, name, printed[["kwiniuk"]], ours[["kwiniuk"]], within(0.002))
        study.not_reproducible(_SOURCE, name, reason, printed.drop("kwiniuk"), ours.drop("kwiniuk"))


def _shared_year_effects(study: Study) -> None:
    matrix = study.read("published_residual_correlation.csv", index="stock")
    printed = study.read("published_pca.csv", index="stock").loc[matrix.index]
    loadings, share = salmon.first_component(matrix)
    study.table(
        "section4_first_component", pd.DataFrame({"loading": loadings, "variance_share": share}, matrix.index)
    )
    study.compare(_SOURCE, "Eigenvector from the matrix", printed.pc1_loading, loadings, _ROUNDING)
    study.compare(_SOURCE, "Its variance, %", printed.pc1_pct_variance.iloc[0], 100 * share, within(0.5))
    pairs = matrix.where(np.triu(np.ones(matrix.shape, bool), 1)).stack().dropna()
    study.not_reproducible(_SOURCE, "Residual correlations", NO_BROOD_TABLES, pairs)

    # Three stocks with trends and density dependence of their own, and year effects of known correlation.
    random, years, correlation = np.random.default_rng(study.seed), np.arange(1, 1001), 0.6
    shared = random.normal(0, 0.4 * np.sqrt(correlation), len(years))
    trends = {}
    for name, decline, slope in (("A", 0.002, -0.5), ("B", 0.001, -0.7), ("C", 0.0, -0.9)):
        spawners = random.lognormal(11, 0.6, len(years))
        effects = shared + random.normal(0, 0.4 * np.sqrt(1 - correlation), len(years))
        recruits = spawners * np.exp(1.5 - decline * years + slope * (np.log(spawners) - 11) + effects)
        trends[f"Stock {name}"] = salmon.productivity_trend(spawners, recruits, years)
    found = salmon.synchrony(trends)
    ours = found.correlation[np.triu_indices(3, 1)]
    # Four standard errors, for 1,000 years.
    study.check(
        "Simulation", "Residual correlation", [correlation] * 3, ours, within(0.08), cells=["AB", "AC", "BC"]
    )
    study.check(
        "Simulation",
        "First component's share",
        (1 + 2 * correlation) / 3,
        found.variance_share,
        within(0.04),
    )
    figures.synchrony(study, found)
