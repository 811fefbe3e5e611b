"""Profiles against closed forms, and the .plt file against ADMB's."""

import math
from pathlib import Path

import autograd.numpy as anp
import numpy as np
import pytest
from scipy import optimize, stats

import admbpy
from admbpy.files import read_plt

ADMB = Path(__file__).parent / "admb"
Z = stats.norm.ppf(0.975)
Y = np.array([3.1, 4.7, 2.2, 6.0, 4.4])


class Sample(admbpy.Model):
    def parameters(self, declare):
        declare.number("mean")
        declare.number("sd", lower=0.01, upper=100, start=1)

    def objective(self, p, run):
        run.sdreport("pair", [p.sd**2, 7.0])
        return len(Y) * anp.log(p.sd) + 0.5 * anp.sum((Y - p.mean) ** 2) / p.sd**2


def one_number(objective, **options):
    members = {
        "parameters": lambda self, d: d.number("x", **options),
        "objective": lambda self, p, run: objective(p.x),
    }
    return type("M", (admbpy.Model,), members)


@pytest.mark.parametrize(("level", "engine"), [(0.95, "compiled"), (0.5, "autograd"), (0.999, "compiled")])
def test_a_normal_mean_with_its_sd_profiled_out(level, engine):
    profile = admbpy.profile(Sample, "mean", level=level, engine=engine)
    half = Y.std() * math.sqrt(math.expm1(stats.chi2(1).ppf(level) / len(Y)))
    assert (profile.lower, profile.upper) == pytest.approx(
        (Y.mean() - half, Y.mean() + half), abs=1e-4 * half
    )
    rise = 0.5 * len(Y) * np.log1p(((profile.values - Y.mean()) / Y.std()) ** 2)
    np.testing.assert_allclose(profile.table["objective"] - profile.objective.min(), rise, atol=1e-6)


def test_a_derived_quantity_has_the_limits_of_the_parameter_behind_it():
    fit = admbpy.fit(Sample)
    sd, variance = admbpy.profile(fit, "sd"), admbpy.profile(fit, "pair[1]")

    def excess(v):
        return len(Y) * (math.log(v / Y.var()) + Y.var() / v - 1) - Z**2

    limits = optimize.brentq(excess, 0.01, Y.var()), optimize.brentq(excess, Y.var(), 100)
    assert (variance.lower, variance.upper) == pytest.approx(limits, rel=1e-4)
    assert (sd.lower**2, sd.upper**2) == pytest.approx(limits, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "message"),
    [("pair", r"such as pair\[1\]"), ("pair[2]", "deviation is 0"), ("nothing", "is not an")],
)
def test_what_has_no_profile(name, message):
    with pytest.raises(admbpy.InputError, match=message):
        admbpy.profile(Sample, name)


def test_a_bound_ends_the_interval():
    with pytest.warns(admbpy.AdmbWarning, match="lower limit of x is not set by the data"):
        profile = admbpy.profile(one_number(lambda x: 0.5 * (x - 1) ** 2, lower=0, upper=10), "x")
    assert (profile.lower, profile.upper) == pytest.approx((0, 1 + Z), abs=1e-4)


def test_an_estimate_on_its_bound():
    with pytest.warns(admbpy.AdmbWarning, match="lower limit"):
        profile = admbpy.profile(one_number(lambda x: 2 * (x - 2) ** 2 + 100 * x, lower=0, upper=10), "x")
    assert profile.lower == pytest.approx(0, abs=1e-6)
    assert profile.upper == pytest.approx(max(np.roots([2, 92, -(Z**2) / 2])), rel=1e-3)


def test_a_profile_that_levels_off_has_no_limit():
    with pytest.warns(admbpy.AdmbWarning, match="x has no upper limit"):
        profile = admbpy.profile(one_number(lambda x: (1 - anp.exp(-x)) ** 2, start=0.1), "x")
    assert profile.upper == math.inf
    assert profile.lower == pytest.approx(-math.log(1 + Z / math.sqrt(2)), rel=1e-4)


def test_a_better_minimum_is_reported():
    with pytest.warns(admbpy.AdmbWarning, match="the fit is not the best"):
        profile = admbpy.profile(one_number(lambda x: (x**2 - 1) ** 2 + 0.3 * x, start=1.0), "x")
    assert profile.estimate > 0 > -1 > profile.lower


def test_a_dev_vector_and_a_model_with_random_effects():
    class Mixed(admbpy.Model):
        def parameters(self, declare):
            declare.vector("u", len(Y), random=True)
            declare.number("mean")
            declare.dev_vector("d", 3, lower=-10, upper=10)

        def objective(self, p, run):
            run.sdreport("first", p.mean + p.u[0])
            return 0.5 * (
                anp.sum((Y - p.mean - p.u) ** 2 + p.u**2) + anp.sum((p.d - np.array([1, 2, 6])) ** 2)
            )

    fit = admbpy.fit(Mixed)
    for name, centre, sd in (
        ("mean", Y.mean(), math.sqrt(2 / 5)),
        ("d[2]", -1, math.sqrt(2 / 3)),
        ("first", (Y[0] + Y.mean()) / 2, math.sqrt(2 / 5) / 2),
    ):
        profile = admbpy.profile(fit, name)
        assert (profile.lower, profile.upper) == pytest.approx((centre - Z * sd, centre + Z * sd), abs=1e-4)
    with pytest.raises(admbpy.InputError, match="random effect"):
        admbpy.profile(fit, "u[1]")


def test_lprof_writes_admbs_density_with_exact_limits(command):
    assert command("run", ADMB / "pair.tpl", "-lprof").code == 0
    linear = read_plt("a_long_n.plt")
    assert linear.name == "a_long_name"
    assert linear.profile.narrowest[0.95] == pytest.approx((2 - Z / 2, 2 + Z / 2), abs=2e-3)
    assert linear.normal.less_than[0.975] == pytest.approx(2 + Z / 2, abs=1e-5)

    ours, theirs = read_plt("exp_b.plt").profile, read_plt(ADMB / "exp_b.plt").profile
    truth = stats.lognorm(math.hypot(0.5, 0.2), scale=math.e)
    np.testing.assert_allclose(ours.density, truth.pdf(ours.values), atol=0.005 * ours.density.max())
    assert ours.greater_than[0.95] == pytest.approx(truth.ppf(0.05), rel=2e-3)
    assert ours.less_than[0.975] == pytest.approx(truth.ppf(0.975), rel=2e-3)
    assert ours.less_than[0.9] == pytest.approx(
        theirs.less_than[0.9], rel=0.06
    )  # ADMB's are from a coarse grid

    def wording(path):
        lines = (
            [word for word in line.split() if not word[-1].isdigit()]
            for line in Path(path).read_text().split("\n")
        )
        return [line for line in lines if line]

    assert wording("exp_b.plt") == wording(ADMB / "exp_b.plt")


def test_two_names_with_the_same_first_eight_letters(command, write_model):
    model = write_model("""
        def parameters(self, declare):
            declare.number("x")
        def objective(self, p, run):
            run.likeprof("escapement_1", p.x)
            run.likeprof("escapement_2", 2 * p.x)
            return p.x**2
    """)
    assert command("run", model, "-lprof").code == 0
    assert [read_plt(f"{stem}.plt").name for stem in ("escapeme", "escapement_2")] == [
        "escapement_1",
        "escapement_2",
    ]


def test_the_density_of_a_profile_that_levels_off_is_cut(command, write_model):
    model = write_model("""
        def parameters(self, declare):
            declare.number("x", start=0.1)
        def objective(self, p, run):
            run.likeprof("y", p.x)
            return 4 * (1 - np.exp(-p.x)) ** 2
    """)
    assert "the profile of y levels off" in command("run", model, "-lprof").err
    assert 2 < read_plt("y.plt").profile.values.max() < 20


def test_a_plt_file_that_is_cut_off(folder):
    text = (ADMB / "exp_b.plt").read_text()
    for length in (0, 100, len(text) // 2, len(text) - 120):
        (folder / "cut.plt").write_text(text[:length])
        with pytest.raises(admbpy.InputError, match=r"cut\.plt"):
            read_plt("cut.plt")
