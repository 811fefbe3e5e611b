"""Inner problems that fail: the search backs off, or the verdict names the effects."""

import autograd.numpy as np
import pytest

import admbpy
from admbpy.errors import AdmbWarning, InputError

Y = np.array([0.5, -1.0, 2.0, 0.3])
EFFECTS = {"size": 4, "random": True}


def failed(model):
    with pytest.warns(AdmbWarning, match="failed"):
        fit = admbpy.fit(model, {})
    assert not fit.verdict.ok
    return fit


def proper(p, n=4):
    return 0.5 * np.sum(p.u[:n] ** 2) + 0.5 * np.sum((Y[:n] - p.mu - p.u[:n]) ** 2)


@pytest.mark.parametrize("size", [4, 150])
@pytest.mark.parametrize(
    ("extra", "fault"),
    [
        (lambda u: u[3] ** 2, "the Hessian is not positive definite for u[3]"),
        (lambda u: (u[2] - u[3] - 1) ** 2, "the Hessian is not positive definite for u[3], u[4]"),
        (lambda u: u[2] ** 2 + np.exp(u[3]), "the objective flattens out and has no mode for u[4]"),
        (lambda u: u[2] ** 2 + (u[3] - 1) ** 4, "the objective flattens out and has no mode for u[4]"),
        (lambda u: u[2] ** 2 - u[3] ** 2, "for u[4]"),
        (lambda u: u[2] ** 2 + u[3], "for u[4]"),
        (lambda u: u[2] ** 2 + u[3] ** 2 + 5 * np.abs(u[3] - 1), "finds no smooth mode for u[4]"),
        (lambda u: u[3] ** 2 + np.sqrt(u[2] - 1), "is not a number for u[3]"),
    ],
)
def test_effects_with_no_proper_mode_are_named(model_of, size, extra, fault):
    def objective(p, run):
        return proper(p, 2) + extra(p.u) + np.sum(p.u[4:] ** 2)

    fit = failed(model_of(objective, mu={}, u={"size": size, "random": True}))
    [message] = fit.verdict.faults
    assert message.startswith("the random effects cannot be integrated out")
    assert message.endswith(fault)
    assert np.isnan(fit.objective)
    assert fit.table["sd"].isna().all()


def test_the_search_backs_off_from_an_improper_region(model_of):
    """The precision is negative beyond 0, which the first steps cross. The estimate is 1 / mean(y**2)."""

    def objective(p, run):
        return (
            0.5 * p.precision * np.sum(p.u**2)
            - 30 * np.dot(Y, p.u) / 1000
            + 200 * p.precision
            - 4 * np.log(p.precision**2)
        )

    fit = admbpy.fit(model_of(objective, precision={"start": 1.0}, u=EFFECTS), {})
    # The marginal is 200 t - 6 log t - c / t, up to a constant.
    c = 0.5 * 0.03**2 * np.sum(Y**2)
    assert fit.verdict.ok
    assert fit.estimates["precision"] == pytest.approx(max(np.roots([200, -6, c])), rel=1e-7)


def test_a_search_that_ends_against_an_improper_region_says_so(model_of):
    fit = failed(
        model_of(lambda p, run: proper(p, 3) + (1 - p.mu) * p.u[3] ** 2 - 9 * p.mu, mu={}, u=EFFECTS)
    )
    assert fit.verdict.converged is False
    assert any("back off" in fault and fault.endswith("u[4]") for fault in fit.verdict.faults)


def test_effects_leave_a_saddle(model_of):
    def objective(p, run):
        return proper(p, 3) + (p.u[3] ** 2 - 4) ** 2

    fit = admbpy.fit(model_of(objective, mu={}, u=EFFECTS), {})
    assert abs(fit.parameters["u"][3]) == pytest.approx(2)
    assert fit["u"]["sd"][4] == pytest.approx(32**-0.5)


def test_an_effect_on_its_bound_is_a_fault(model_of):
    fit = failed(model_of(lambda p, run: proper(p), mu={}, u={**EFFECTS, "lower": -5, "upper": 0.5}))
    assert fit.verdict.on_bound == {"u[3]": "upper"}
    assert "does not hold for a random effect on its bound: u[3]" in fit.verdict.faults[0]


@pytest.mark.parametrize("bounds", [{}, {"lower": -20, "upper": 20}])
def test_an_sd_that_runs_to_zero_is_named(model_of, bounds):
    def objective(p, run):
        return 0.5 * np.sum(p.u**2) + 0.5 * np.sum((0.3 * Y - p.mu - np.exp(p.ln_sd) * p.u) ** 2)

    assert failed(model_of(objective, mu={}, ln_sd=bounds, u=EFFECTS)).verdict.not_identified == ("ln_sd",)


@pytest.mark.parametrize("unit", [1.0, 1e7])
def test_a_random_walk_with_no_steps_is_named(model_of, unit):
    """As the process SD shrinks the Hessian nears singular, and rounding ends the search early."""
    n = 500
    y = unit * ((-1.0) ** np.arange(n) + 0.3 * np.sin(np.arange(n) ** 2))

    def objective(p, run):
        steps = (n - 1) * p.ln_step + 0.5 * np.sum((p.u[1:] - p.u[:-1]) ** 2) * np.exp(-2 * p.ln_step)
        return steps + n * p.ln_error + 0.5 * np.sum((y - p.u) ** 2) * np.exp(-2 * p.ln_error)

    start = {"start": np.log(unit)}
    fit = failed(model_of(objective, ln_step=start, ln_error=start, u={"size": n, "random": True}))
    assert fit.verdict.not_identified == ("ln_step",)
    assert np.exp(fit.estimates["ln_error"]) == pytest.approx(np.std(y, ddof=1), rel=1e-4)


def test_a_short_level_series_keeps_the_sds_of_its_states(model_of):
    y = 9 + (-1.0) ** np.arange(30) + 0.3 * np.sin(np.arange(30) ** 2)

    def objective(p, run):
        return (
            29 * p.ln_step
            + 0.5 * np.sum((p.u[1:] - p.u[:-1]) ** 2) * np.exp(-2 * p.ln_step)
            + np.sum((y - p.u) ** 2)
        )

    fit = failed(model_of(objective, ln_step={}, u={"size": 30, "random": True}))
    assert (fit.verdict.converged, fit.verdict.not_identified) == (True, ("ln_step",))
    assert fit.effects["estimate"].to_numpy() == pytest.approx(np.mean(y), abs=1e-4)
    assert fit.effects["sd"].to_numpy() == pytest.approx(np.sqrt(0.5 / 30), rel=1e-3)


def test_an_sd_that_an_early_phase_sent_to_zero_comes_back(model_of):
    def objective(p, run):
        sd, y = np.exp(p.ln_sd), 3 * Y * run.last_phase
        return 0.5 * np.sum(p.u**2) + 0.5 * np.sum((y - p.mu - sd * p.u) ** 2)

    fit = admbpy.fit(model_of(objective, mu={"phase": 2}, ln_sd={"start": -14}, u=EFFECTS), {})
    assert np.exp(2 * fit.estimates["ln_sd"]) == pytest.approx(np.var(3 * Y) - 1, rel=1e-6)


def test_confounded_variances_are_named(model_of):
    def objective(p, run):
        prior = 4 * p.ln_a + 0.5 * np.sum(p.u**2) * np.exp(-2 * p.ln_a)
        return prior + 4 * p.ln_b + 0.5 * np.sum((3 * Y - p.mu - p.u) ** 2) * np.exp(-2 * p.ln_b)

    fit = failed(model_of(objective, mu={}, ln_a={"start": 0.3}, ln_b={}, u=EFFECTS))
    assert fit.verdict.not_identified == ("ln_a", "ln_b")
    assert fit.verdict.hessian_positive_definite is False
    assert fit.sd["mu"] == pytest.approx(np.std(3 * Y) / 2, rel=1e-4)


def test_a_second_mode_is_noted(model_of):
    """From its start the effect falls to the side that `mu` favours, and `mu` ends with the other sign."""

    def objective(p, run):
        return (p.u**2 - 4) ** 2 + p.mu * p.u + 50 * (p.mu - 1) ** 2

    fit = admbpy.fit(model_of(objective, mu={"start": -0.2}, u={"random": True}), {})
    assert fit.parameters["u"] > 0
    assert any("ANOTHER MODE" in note and note.endswith(": u") for note in fit.verdict.notes)


@pytest.mark.parametrize(
    ("weigh", "message"),
    [
        (lambda p, run: run.weigh(0, p.u), r"weight of u\[1\] is 0"),
        (
            lambda p, run: (run.weigh(2, p.u), run.weigh(3, p.u[1])),
            r"u\[2\] has two multinomial weights, 2 and 3",
        ),
        (lambda p, run: run.weigh(2, p.u[0]), "that interact must have the same"),
        (lambda p, run: run.weigh(2, 1.5 * p.u), "to no random effect"),
    ],
)
def test_bad_weights(model_of, weigh, message):
    def objective(p, run):
        weigh(p, run)
        return proper(p) + 0.1 * p.u[0] * p.u[1]

    with pytest.raises(InputError, match=message):
        admbpy.fit(model_of(objective, mu={}, u=EFFECTS), {})
