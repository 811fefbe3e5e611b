"""Both samplers on densities whose moments are known. Tolerances come from each chain's Monte Carlo error."""

import math

import autograd.numpy as anp
import numpy as np
import pytest
from scipy import integrate, signal, stats

import admbpy
from admbpy.files import read_psv
from admbpy.inference.sampling.diagnostics import measure

pytestmark = pytest.mark.filterwarnings("ignore::admbpy.AdmbWarning")
RUNS = {
    "nuts": {"sampler": "nuts", "chains": 2, "draws": 3_000, "warmup": 300},
    "metropolis": {"sampler": "metropolis", "chains": 2, "draws": 5_000, "thin": 20},
}
both_samplers = pytest.mark.parametrize("options", RUNS.values(), ids=RUNS)


def model_of(objective, declare, **methods):
    members = {"parameters": lambda self, d: declare(d), "objective": lambda self, p, run: objective(p)}
    return type("M", (admbpy.Model,), members | methods)


def assert_mean(values, expected, error_under):
    """Within 4.5 standard errors, found from the means of 50 stretches. `error_under` keeps the check sharp."""
    means = [part.mean() for part in np.array_split(np.asarray(values, dtype=float), 50)]
    error = np.std(means, ddof=1) / math.sqrt(50)
    assert error < error_under
    assert abs(np.mean(values) - expected) < 4.5 * error


@both_samplers
def test_a_correlated_normal_with_very_different_scales(options):
    sd, mean = np.array([1e-3, 1.0, 1e4]), np.array([0.5, -2.0, 3e5])
    root = np.linalg.cholesky([[1, 0.95, -0.6], [0.95, 1, -0.5], [-0.6, -0.5, 1]])
    whiten = np.linalg.inv(root) / sd
    model = model_of(lambda p: 0.5 * anp.sum(anp.dot(whiten, p.x - mean) ** 2), lambda d: d.vector("x", 3))
    posterior = admbpy.sample(model, **options)
    white = (posterior["x"] - mean) @ whiten.T
    for i in range(3):
        assert_mean(white[:, i], 0, 0.03)
        assert_mean(np.abs(white[:, i]) > 1.959964, 0.05, 0.006)
        for j in range(i + 1):
            assert_mean(white[:, i] * white[:, j], i == j, 0.04)
    assert posterior.ok


@pytest.mark.parametrize("flags", ["-nuts -mcmc 12000 -warmup 300", "-mcmc 200000 -mcsave 10"])
def test_a_flat_box_is_uniform_for_numbers_and_vectors_alike(command, write_model, flags):
    model = write_model("""
        def parameters(self, declare):
            declare.number("a", lower=2, upper=3)
            declare.vector("v", 2, lower=-10, upper=10)
        def objective(self, p, run):
            return 0 * p.a
    """)
    assert command("run", model, "-noest", "-mcdiag", "-nosdmcmc", *flags.split()).code == 0
    for share in ((read_psv("m.psv")[300:] - [2, -10, -10]) / [1, 20, 20]).T:
        assert share.min() >= 0 and share.max() <= 1
        assert_mean(share, 0.5, 0.01)
        assert_mean(np.abs(share - 0.5) > 0.45, 0.1, 0.008)


@both_samplers
def test_skewed_densities_one_of_them_highest_on_its_bound(options):
    def declare(d):
        d.number("share", lower=0, upper=1)
        d.number("wait", lower=0, upper=40, start=1)

    model = model_of(
        lambda p: -0.5 * anp.log(p.share) - 5 * anp.log(1 - p.share) + p.wait + 0.5 * p.wait**2, declare
    )
    posterior = admbpy.sample(model, **options | ({"warmup": 20_000} if "thin" in options else {}))
    assert_mean(posterior["wait"], stats.truncnorm(1, 41, loc=-1).mean(), 0.02)
    for level in (0.05, 0.5, 0.95):
        assert_mean(posterior["share"] < stats.beta(1.5, 6).ppf(level), level, 0.015)


@both_samplers
def test_a_dev_vector_is_centred_in_the_chain(options):
    model = model_of(
        lambda p: 0.5 * anp.sum((p.d - np.array([1, 2, 6])) ** 2),
        lambda d: d.dev_vector("d", 3, lower=-10, upper=10),
    )
    d = admbpy.sample(model, **options)["d"]
    assert np.abs(d.sum(axis=1)).max() < 1e-12
    for column, mean in zip(d.T, (-2, -1, 3), strict=True):
        assert_mean(column, mean, 0.03)
        assert_mean((column - mean) ** 2, 2 / 3, 0.03)


@pytest.mark.parametrize("flags", ["", "-mcu", "-mcprobe 0.4", "-mcrb 3", "-mcdiag", "-mcmult 9 -mcnoscale"])
def test_every_proposal_allows_for_its_truncation(command, write_model, flags):
    model = write_model("""
        def parameters(self, declare):
            declare.number("x", lower=-0.3, upper=2)
            declare.number("y", lower=-1.5, upper=0.4)
        def objective(self, p, run):
            return 0.5 * p.x**2 + 0.5 * ((p.y - 0.9 * p.x) / 0.4) ** 2
    """)
    assert command("run", model, "-mcmc", "4e5", "-mcsave", 10, "-nosdmcmc", *flags.split()).code == 0
    x, y = read_psv("m.psv")[250:].T

    def integral(function):
        def weighted(y, x):
            return function(x, y) * math.exp(-0.5 * x**2 - 0.5 * ((y - 0.9 * x) / 0.4) ** 2)

        return integrate.dblquad(weighted, -0.3, 2, -1.5, 0.4)[0]

    for function in (lambda x, y: x, lambda x, y: y, lambda x, y: x * y, lambda x, y: y * y):
        assert_mean(function(x, y), integral(function) / integral(lambda x, y: 1), 0.004)


def two_piece(x):
    """Normal with SD 1 below 0 and SD 3 above: a quarter of it is below 0."""
    if x < 0:
        return 0.5 * x**2
    return 0.5 * (x / 3) ** 2


@both_samplers
def test_a_branch_is_followed_wherever_the_chain_goes(options):
    def objective(self, p, run):
        run.sdreport("size", -p.x[0] if p.x[0] < 0 else p.x[0])
        return two_piece(p.x[0]) + two_piece(p.x[1])

    model = model_of(None, lambda d: d.vector("x", 2, start=1))
    model.objective = objective
    posterior = admbpy.sample(model, **options)
    for column in posterior["x"].T:
        assert_mean(column < 0, 0.25, 0.02)
    assert np.array_equal(posterior["size"], np.abs(posterior["x"][:, 0]))


@pytest.mark.parametrize("sampler", RUNS)
def test_the_engines_give_one_chain_even_with_more_branches_than_recordings(sampler):
    count = 8 if sampler == "metropolis" else 2
    model = model_of(lambda p: sum(two_piece(x - 0.1) for x in p.x), lambda d: d.vector("x", count, start=-1))
    fit = admbpy.fit(model)
    options = {
        "sampler": sampler,
        "chains": 1,
        "draws": 1_500 if sampler == "metropolis" else 25,
        "warmup": 0,
    }
    compiled, reference = (
        admbpy.sample(fit, engine=engine, **options)["x"] for engine in ("compiled", "autograd")
    )
    assert len(np.unique(compiled > 0.1, axis=0)) > (64 if sampler == "metropolis" else 2)
    np.testing.assert_allclose(compiled, reference, atol=1e-7)


@both_samplers
def test_where_the_objective_is_undefined_the_density_is_zero(options):
    model = model_of(lambda p: p.x - 2 * anp.log(p.x), lambda d: d.number("x", start=1))
    x = admbpy.sample(model, **options)["x"]
    assert_mean(x, 3, 0.08)
    assert_mean(x < stats.gamma(3).ppf(0.1), 0.1, 0.012)


@pytest.mark.parametrize("sampler", RUNS)
def test_the_engines_agree_where_a_factorisation_fails(sampler):
    def objective(p):
        root = anp.linalg.cholesky(anp.array([[1.0, p.r], [p.r, 1.0]]))
        return -0.3 * anp.log(root[1, 1])

    fit = admbpy.fit(model_of(objective, lambda d: d.number("r", start=0.1)))
    options = {"sampler": sampler, "chains": 1, "draws": 30, "warmup": 0}
    compiled, reference = (
        admbpy.sample(fit, engine=engine, **options)["r"] for engine in ("compiled", "autograd")
    )
    assert np.abs(compiled).max() < 1 and len(set(compiled)) > 3
    np.testing.assert_allclose(compiled, reference, atol=1e-6)


def test_nuts_without_a_mode_finds_its_own_scales():
    sd = np.logspace(-4, 4, 9)
    model = model_of(lambda p: 0.5 * anp.sum((p.x / sd - 30) ** 2), lambda d: d.vector("x", 9))
    for dense in (True, False):
        posterior = admbpy.sample(model, from_mode=False, dense=dense, **RUNS["nuts"])
        assert_mean(((posterior["x"] / sd - 30) ** 2).mean(axis=1), 1, 0.02)
        assert posterior.statistics["steps"].mean() < 10


def funnel(**methods):
    def declare(d):
        d.number("v")
        d.vector("x", 5)

    return model_of(
        lambda p: p.v**2 / 18 + 0.5 * anp.sum(p.x**2) * anp.exp(-p.v) + 2.5 * p.v, declare, **methods
    )


def rescaled(log_jacobian, power=0.5):
    return {
        "to_coordinates": lambda self, p: {"x": p.x * anp.exp(-0.5 * p.v)},
        "from_coordinates": lambda self, c: ({"x": c.x * anp.exp(power * c.v)}, log_jacobian * c.v),
    }


def test_a_funnel_is_reported_and_other_coordinates_cure_it():
    with pytest.warns(admbpy.AdmbWarning, match="have not mixed: v "):
        assert not admbpy.sample(funnel(), from_mode=False, chains=2, draws=1_000).ok
    posterior = admbpy.sample(funnel(**rescaled(2.5)), from_mode=False, **RUNS["nuts"])
    assert posterior.ok
    assert_mean(posterior["v"] ** 2, 9, 0.4)
    assert_mean(posterior["x"][:, 0] ** 2 * np.exp(-posterior["v"]), 1, 0.04)


@pytest.mark.parametrize(
    ("methods", "message"),
    [(rescaled(0.0), "wrong log Jacobian"), (rescaled(2.0, power=0.4), "does not undo")],
)
def test_a_wrong_change_of_variables_is_refused(methods, message):
    with pytest.raises(admbpy.InputError, match=message):
        admbpy.sample(funnel(**methods), from_mode=False, chains=1, draws=20, warmup=20)


def test_a_replaced_parameter_keeps_its_bounds():
    methods = {
        "to_coordinates": lambda self, p: {"x": 2 * p.x},
        "from_coordinates": lambda self, c: ({"x": c.x / 2}, 0.0),
    }
    model = model_of(lambda p: 0.5 * p.x**2, lambda d: d.number("x", lower=-1, upper=5), **methods)
    x = admbpy.sample(model, **RUNS["nuts"])["x"]
    assert x.min() > -1
    assert_mean(x, stats.truncnorm(-1, 5).mean(), 0.04)


@pytest.mark.parametrize("sampler", RUNS)
def test_a_model_that_remembers_its_last_evaluation_is_refused(sampler):
    def objective(self, p, run):
        self.calls = getattr(self, "calls", 0) + run.mc_phase
        return 0.5 * (p.x - self.calls) ** 2

    model = model_of(None, lambda d: d.number("x"))
    model.objective = objective
    with pytest.raises(admbpy.InputError, match="depends on something besides"):
        admbpy.sample(model, sampler=sampler, chains=1, draws=50, warmup=50)


class Groups(admbpy.Model):
    """With both SDs 1, the mean's posterior is normal about the data's with variance 2 / 4."""

    y = np.array([1.0, 2.0, 4.0, 5.0])

    def parameters(self, declare):
        declare.vector("u", 4, random=True)
        declare.number("mean", lower=-5, upper=20)

    def objective(self, p, run):
        run.sdreport("first", p.mean + p.u[0])
        return 0.5 * anp.sum((self.y - p.mean - p.u) ** 2) + 0.5 * anp.sum(p.u**2)


@pytest.mark.parametrize("sampler", RUNS)
@pytest.mark.parametrize("laplace", [False, True])
def test_random_effects_sampled_or_integrated_out(sampler, laplace):
    short = {"sampler": sampler, "chains": 1, "draws": 800 if sampler == "nuts" else 2_500, "warmup": 100}
    posterior = admbpy.sample(Groups, laplace=laplace, **(short if laplace else RUNS[sampler]))
    assert_mean(posterior["mean"], 3, 0.06)
    assert_mean((posterior["mean"] - 3) ** 2, 0.5, 0.06)
    if laplace:
        np.testing.assert_allclose(posterior["first"], (1 + posterior["mean"]) / 2)
        with pytest.raises(KeyError, match="integrated out"):
            posterior["u"]
    else:
        assert_mean((posterior["first"] - 2) ** 2, 0.625, 0.03)


@pytest.mark.parametrize("sampler", RUNS)
def test_draws_depend_only_on_the_seed_and_the_chain(sampler):
    fit = admbpy.fit(model_of(lambda p: two_piece(p.x[0] - 1) + p.x[1] ** 2, lambda d: d.vector("x", 2)))

    def draws(**options):
        return admbpy.sample(fit, sampler=sampler, draws=300, warmup=300, **options).values

    three = draws(chains=3, workers=3, seed=7)
    assert np.array_equal(three[:2], draws(chains=2, workers=1, seed=7))
    assert not np.array_equal(three[0], three[1])
    assert not np.array_equal(three[0], draws(chains=1, seed=8)[0])


def test_the_result_as_a_frame_and_for_arviz():
    class Years(admbpy.Model):
        def parameters(self, declare):
            declare.vector("x", range(2001, 2004), phase=[1, -1, 1], start=7)

        def objective(self, p, run):
            run.sdreport("grid", anp.outer(p.x, np.array([1.0, 2.0])), range(2001, 2004), ["one", "two"])
            return anp.sum(p.x**2)

    posterior = admbpy.sample(Years, chains=2, draws=400, warmup=200, thin=2)
    frame = posterior.draws
    assert list(frame.columns[:3]) == ["x[2001]", "x[2003]", "grid[2001,one]"] and frame.index[-1] == (2, 400)
    assert np.array_equal(frame["grid[2003,two]"], 2 * frame["x[2003]"])
    assert np.all(posterior["x"][:, 1] == 7) and posterior["grid"].shape == (800, 3, 2)
    assert posterior.table.loc["x[2001]", "mean"] == pytest.approx(frame["x[2001]"].mean())
    pytest.importorskip("arviz_base")
    tree = posterior.to_arviz()
    assert np.array_equal(tree.posterior["x"].sel(x_dim_0=2003).values.ravel(), frame["x[2003]"])
    assert tree.sample_stats["diverging"].dtype == bool


def test_effective_sizes_and_r_hat_of_series_that_are_known():
    noise = np.random.default_rng(1).normal(size=(4, 5_000, 4))
    noise[:, :, 1] = signal.lfilter([1], [1, -0.8], noise[:, :, 1])
    noise[0, :, 2] += 1
    noise[:, :, 3] = 0
    (_, independent, _), (_, correlated, _), (apart, _, _), constant = measure(noise)
    assert independent == pytest.approx(20_000, rel=0.1) and correlated == pytest.approx(20_000 / 9, rel=0.2)
    assert apart == pytest.approx(math.sqrt(1 + 3 / 14), abs=0.02) and np.isnan(constant).all()
    drifting = noise[:1, :, :1] + np.linspace(0, 2, 5_000)[:, None]
    assert measure(drifting)[0, 0] > 1.1 and measure(noise[:1])[0, 0] < 1.01


@pytest.mark.parametrize(
    "options",
    [{"sampler": "gibbs"}, {"chains": 0}, {"draws": 2.5}, {"seed": -1}, {"adapt_delta": 1}, {"thin": 0}],
)
def test_bad_options_are_named(options):
    with pytest.raises(admbpy.InputError, match=next(iter(options))):
        admbpy.sample(Groups, **options)
