"""The state-space model, against its own equations written plainly and against simulated stocks."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logit

import admbpy
from admbpy import salmon
from admbpy.api import prepare
from admbpy.files.dat import format_dat
from admbpy.model.definition import Run
from admbpy.studies import Study
from admbpy.studies.kuskokwim_spawner_recruit.inputs import stock_table
from admbpy.templates.kuskokwim_spawner_recruit import posterior, table
from admbpy.templates.kuskokwim_spawner_recruit.model import StateSpaceRicker

TRUTH = {"ln_alpha": 1.6, "beta": 1 / 500, "sigma": 0.4, "phi": 0.4}


def simulated(seed, n_years=25, ages=(3, 4, 5), shares=(0.2, 0.5, 0.3)):
    rng, total = np.random.default_rng(seed), n_years + 15
    by_age, residual, rows = np.zeros((total + ages[-1], len(ages))), 0.0, []
    by_age[: ages[-1]] = 500 * np.array(shares)
    for year in range(total):
        run = by_age[year].sum()
        spawners = run * rng.beta(4, 4)
        residual = TRUTH["phi"] * residual + TRUTH["sigma"] * rng.normal()
        recruits = spawners * np.exp(TRUTH["ln_alpha"] - TRUTH["beta"] * spawners + residual)
        by_age[year + np.array(ages), range(len(ages))] += recruits * rng.dirichlet(40 * np.array(shares))
        counts = np.array([spawners, run - spawners]) * np.exp([0.15, 0.05] * rng.normal(size=2))
        rows.append([1980 + year, *counts, 0.15, 0.05, 80, *rng.multinomial(80, by_age[year] / run) / 80])
    columns = ["year", "escapement", "harvest", "cv_S", "cv_harvest", "efn", *(f"age_{a}" for a in ages)]
    return pd.DataFrame(rows[15:], columns=columns)


@pytest.fixture(scope="module")
def awkward():
    """Two fisheries, sometimes closed or uncounted; years with an escapement, a run or neither; unaged years."""
    rng = np.random.default_rng(0)
    harvest = rng.uniform(100, 200, (8, 2)) * (rng.random((8, 2)) > 0.25)
    harvest[[1, 2, 6], [0, 1, 0]] = -1
    harvest[[0, 3, 4]] = rng.uniform(100, 200, (3, 2))
    return {
        "fyear": 2001,
        "lyear": 2008,
        "fage": 2,
        "lage": 4,
        "nfishery": 2,
        "run": np.array([900, 0, 0, 420, 1500, 0, 700, 800.0]),
        "escapement": np.array([0, 500, 0, 0, 0, 650, 0, 0.0]),
        "run_cv": np.full(8, 0.2),
        "escapement_cv": np.full(8, 0.1),
        "harvest": harvest,
        "harvest_cv": np.full((8, 2), 0.1),
        "age_counts": rng.integers(0, 12, (8, 3)) * (np.arange(8) != 3)[:, None],
    }


def natural(problem, x):
    """The published model's own parameters, in one vector and by name."""
    states = problem.model.coordinates.states(problem.layout.unpack(x))[0]
    named = {
        "curve": np.array([states.ln_alpha, states.beta, states.phi]),
        "precisions": np.array([states.sigma, states.sigma_R0]) ** -2,
        "mean_ln_R0": states.mean_ln_R0,
        "gamma": states.gamma,
        "ln_R": states.ln_R,
        "maturity": states.p[:, :-1],
        "rates": states.u[problem.data["harvest"] != 0],
    }
    return np.concatenate([np.ravel(value) for value in named.values()]), named


def usual_logit(data, fishery):
    logits = []
    for harvest, run, escapement in zip(data["harvest"], data["run"], data["escapement"], strict=True):
        if harvest.min() >= 0 and harvest[fishery] and run + escapement:
            logits.append(
                logit(harvest[fishery] / ((run or escapement + harvest.sum()) - harvest[:fishery].sum()))
            )
    return np.mean(logits), np.std(logits, ddof=1) * np.sqrt(1 + 1 / len(logits))


def log_posterior(data, curve, precisions, mean_ln_R0, gamma, ln_R, maturity, rates):
    (ln_alpha, beta, phi), (sigma, sigma_0) = curve, precisions**-0.5
    maturity = np.column_stack([maturity, 1 - maturity.sum(axis=1)])
    total = stats.norm.logpdf([ln_alpha, beta, mean_ln_R0], 0, 1000).sum()
    total += stats.gamma.logpdf(precisions, 0.001, scale=1000).sum()
    total += stats.gamma.logpdf(gamma, 0.005, scale=200).sum()
    total += stats.dirichlet.logpdf(maturity.T, gamma).sum()
    total += stats.norm.logpdf(ln_R[:4], mean_ln_R0, sigma_0).sum()

    def observed(value, expected, cv):
        return stats.norm.logpdf(np.log(value / expected), 0, np.sqrt(np.log1p(cv**2))) if value else 0.0

    rates, residuals = list(rates), []
    for year in range(8):
        by_age = np.array(
            [np.exp(ln_R[year + 4 - age]) * maturity[year + 4 - age, age - 2] for age in (2, 3, 4)]
        )
        fish, sample = by_age.sum(), data["age_counts"][year]
        total += observed(data["run"][year], fish, 0.2) + sample @ np.log(by_age / fish)
        for fishery in np.flatnonzero(data["harvest"][year]):
            rate, harvest = rates.pop(0), data["harvest"][year, fishery]
            if harvest > 0:
                total += stats.beta.logpdf(rate, 0.1, 0.1) + observed(harvest, rate * fish, 0.1)
            else:
                total += stats.norm.logpdf(logit(rate), *usual_logit(data, fishery)) - np.log(
                    rate * (1 - rate)
                )
            fish *= 1 - rate
        total += observed(data["escapement"][year], fish, 0.1)
        if year + 4 < len(ln_R):
            residuals.append(ln_R[year + 4] - np.log(fish) - ln_alpha + beta * fish)
    before = np.linspace(-5, 5, 4001)
    joint = stats.norm.pdf(before, 0, sigma / np.sqrt(1 - phi**2)) * stats.norm.pdf(
        residuals[0], phi * before, sigma
    )
    innovations = np.array(residuals[1:]) - phi * np.array(residuals[:-1])
    return total + np.log(np.trapezoid(joint, before)) + stats.norm.logpdf(innovations, 0, sigma).sum()


def test_the_objective_is_the_published_posterior_in_other_coordinates(awkward):
    problem, rng, gaps = prepare(StateSpaceRicker, awkward), np.random.default_rng(1), []
    for _ in range(3):
        x = problem.start + 0.7 * rng.standard_normal(len(problem.start))
        steps = 1e-5 * np.eye(len(x))
        jacobian = np.array([natural(problem, x + h)[0] - natural(problem, x - h)[0] for h in steps]) / 2e-5
        density = log_posterior(awkward, **natural(problem, x)[1]) + np.linalg.slogdet(jacobian)[1]
        gaps.append(density + problem.evaluate(x, Run(problem.layout, 1, True)).objective)
    assert np.ptp(gaps) < 1e-5


def test_a_simulated_stock_is_recovered_through_gaps_in_its_data():
    frame = simulated(1)
    hidden = frame.harvest[[3, 12, 18]].to_numpy()
    frame.loc[[11, 12], "escapement"] = np.nan
    frame.loc[[3, 12, 18], "harvest"] = np.nan
    frame.loc[[7, 16], "age_3":] = np.nan
    result = posterior.sample_stock(frame, draws=4000, workers=1)
    assert not result.problems
    for name, true in TRUTH.items():
        assert 0.005 < np.mean(getattr(result.curve, name) < true) < 0.995, name
    shares_below = np.mean((result.draws["N"] - result.draws["S"])[:, [3, 12, 18]] < hidden, axis=0)
    assert (np.abs(shares_below - 0.5) < 0.495).all()
    assert result.recruits.shape == result.draws["S"].shape == (4000, 25)
    assert np.isnan(result.recruits[0]).tolist() == [False] * 22 + [True] * 3


def test_one_age_with_exact_counts_is_the_ar1_regression():
    frame = simulated(2, 40, ages=(2,), shares=(1.0,)).assign(cv_S=0.0, cv_harvest=0.0)
    fit = admbpy.fit(StateSpaceRicker, frame)
    spawners, run = frame.escapement.to_numpy(), (frame.escapement + frame.harvest).to_numpy()
    regression = salmon.fit_ricker(spawners[:-2], run[2:], ar1=True).curve
    for name in ("ln_alpha", "beta"):
        assert abs(fit.report[name] - getattr(regression, name)) < 0.2 * fit[name].sd.item()


def test_the_bundled_files_are_the_reports_baseline():
    data = table.assemble(stock_table(Study("kuskokwim_spawner_recruit", "")))
    assert format_dat(data) == format_dat(table.assemble()) == table.TABLE.with_suffix(".dat").read_text()


def test_the_command_line_gives_the_published_curve(command):
    outcome = command("run", "kuskokwim_spawner_recruit")
    s_msy = float(outcome.out.split("S_msy ")[1].split()[0].replace(",", ""))
    assert outcome.code == 0 and s_msy == pytest.approx(65_440, rel=0.05)


def test_rare_ages_are_pooled_and_assumptions_are_named():
    built = table.build(simulated(3).assign(age_6=0.002).drop(columns=["efn", "cv_harvest"]))
    assert (built.data["fage"], built.data["lage"]) == (3, 5)
    assert built.data["age_counts"].sum(axis=1) == pytest.approx(100, abs=1)
    assert [("cv_harvest" in text, "efn" in text) for text in built.warnings] == [
        (True, False),
        (False, True),
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.drop(columns="cv_S"), "needs a column of CVs"),
        (lambda f: f.assign(cv_S=f.cv_S.mask(f.year == 1999)), "CV of the escapement is blank in 1999"),
        (lambda f: f.assign(efn=f.efn.mask(f.year == 1999)), "sample size is blank in 1999"),
        (lambda f: f.assign(harvest=f.harvest.mask(f.year > 1996)), "needs a harvest in 3 years"),
        (lambda f: f[["year", "escapement"]], "needs runs with ages"),
        (lambda f: f.head(7), "at least 5 years' spawners"),
    ],
)
def test_unusable_tables_are_refused(change, message):
    with pytest.raises(admbpy.InputError, match=message):
        admbpy.read_data(StateSpaceRicker, change(simulated(3)))
