import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar

from admbpy import salmon
from admbpy.errors import InputError

EXACT = salmon.Conventions(s_msy="exact", bias_corrected=False)
HILBORN = salmon.Conventions(s_msy="hilborn", bias_corrected=False)


@pytest.mark.parametrize("kind", [salmon.Ricker, salmon.BevertonHolt])
@pytest.mark.parametrize("corrected", [False, True])
@pytest.mark.parametrize("share", [1.0, 0.55])
def test_points_meet_their_definitions_draw_by_draw(kind, corrected, share):
    random = np.random.default_rng(0)
    draws = np.stack([random.uniform(*span, 8) for span in ((0.7, 4), (1e-6, 1e-3), (0, 0.8), (-0.7, 0.7))])
    conventions = salmon.Conventions(s_msy="exact", bias_corrected=corrected)
    points = salmon.reference_points(kind(*draws), conventions, spawner_share=share)
    for i, (ln_alpha, beta, sigma, phi) in enumerate(draws.T):
        alpha = np.exp(ln_alpha + corrected * sigma**2 / 2 / (1 - phi**2))

        def recruits(s, alpha=alpha, beta=beta):
            return alpha * s * (np.exp(-beta * s) if kind is salmon.Ricker else 1 / (1 + beta * s))

        best = minimize_scalar(lambda s: s / share - recruits(s), bounds=(0, points.s_eq[i]))
        assert (points.s_msy[i], points.msy[i]) == approx((best.x, -best.fun), rel=1e-5)
        assert points.u_msy[i] == approx(-best.fun / recruits(best.x), rel=1e-5)
        assert share * recruits(points.s_gen[i]) == approx(points.s_msy[i])
        assert points.s_gen[i] < points.s_msy[i]
        assert share * recruits(points.s_eq[i]) == approx(points.s_eq[i])
        assert points.r_max[i] == approx(recruits(min(points.s_max[i], 1e18)))


def test_hilborn_formula_and_its_label():
    points = salmon.reference_points(salmon.Ricker(2.0, 1e-5), HILBORN)
    assert points.s_msy == approx(72_000)
    assert set(points.summary().conventions) == {"Hilborn's S_msy; alpha not bias-corrected"}
    assert salmon.reference_points(salmon.BevertonHolt(2.0, 1e-5), HILBORN).conventions == EXACT
    assert "too low" in salmon.reference_points(salmon.Ricker(5.0, 1e-5), HILBORN).notes[0]


def test_draws_with_no_optimum_stay_in_the_interval_and_are_counted():
    curve = salmon.Ricker([1.5, 1.5, 1.5, 1.5, -0.2], [1e-5, 1e-5, 1e-5, -1e-6, 1e-5])
    points = salmon.reference_points(curve, EXACT)
    assert points.s_msy[3:].tolist() == points.msy[3:].tolist() == [np.inf, 0]
    row = points.summary().set_index("quantity").loc["s_msy"]
    assert (row["median"], row["upper"]) == (points.s_msy[0], np.inf)
    assert [note[:12] for note in points.notes] == ["1 of 5 draws"] * 2
    assert salmon.yield_profile(curve, EXACT).probability.max() == approx(0.6)


def test_a_curve_with_no_density_dependence_gives_no_goal():
    curve = salmon.Ricker(1.0, -1e-6)
    assert salmon.candidate_goals(curve, EXACT) == []
    with pytest.raises(InputError, match="no density dependence"):
        salmon.s_msy_range(salmon.reference_points(curve, EXACT))


def test_beverton_holt_yield_range_is_the_roots_of_a_quadratic():
    # With alpha 4 and beta 1, MSY is 1 and yield is 4 S / (1 + S) - S.
    profile = salmon.yield_profile(
        salmon.BevertonHolt(np.log(4), 1e-4), EXACT, np.arange(30_000), fraction=0.9
    )
    goal = profile.range(0.5)
    assert [goal.lower, goal.upper] == approx(sorted(1e4 * np.roots([1, -2.1, 0.9])), abs=1)


def test_profiles_and_bands_follow_the_distribution_of_draws():
    from scipy.special import lambertw
    from scipy.stats import norm

    # 90% of maximum recruitment needs beta S between the two roots of x exp(1 - x) = 0.9.
    low, high = (-lambertw(-0.9 / np.e, branch).real for branch in (0, -1))
    beta = norm(1e-5, 2e-6)
    curve = salmon.Ricker(1.5, beta.ppf((np.arange(9000) + 0.5) / 9000))
    grid = np.linspace(1000, 250_000, 250)
    profile = salmon.recruitment_profile(curve, EXACT, grid)
    assert profile.probability == approx(beta.cdf(high / grid) - beta.cdf(low / grid), abs=3e-4)
    goal = profile.range(0.8)
    assert profile.at([goal.lower, goal.upper]) == approx(0.8)
    assert profile.range(0.999) is None
    band = salmon.expected_yield(curve, EXACT, grid, level=0.8)
    assert band.lower == approx(grid * np.expm1(1.5 - beta.ppf(0.9) * grid), abs=50)
    target = salmon.yield_target_profile(curve, EXACT, grid, fish=50_000)
    assert target.probability == approx(beta.cdf((1.5 - np.log1p(50_000 / grid)) / grid), abs=3e-4)


def test_a_range_that_runs_off_the_grid_is_open():
    profile = salmon.recruitment_profile(salmon.Ricker(1.5, 1e-5), EXACT, np.arange(0, 100_001, 1000))
    assert profile.range(0.9).upper == np.inf


def test_goals_round_and_classify():
    goal = salmon.tributary_goal(salmon.GoalRange(65_000, 120_000), 0.062).rounded(100, "up")
    assert (goal.lower, goal.upper) == (4100, 7500)  # the Kwethluk goal of Hamazaki et al. (2012)
    assert salmon.GoalRange(0.07 * 10_000, np.inf).rounded(100, "up").lower == 700
    assert goal.status([4099, 4100, 7500, 7501, np.nan]) == ["below", "within", "within", "above", "missing"]
    assert salmon.tributary_shares({"weir": [10, np.nan, 60]}, [100, 500, 200]) == approx({"weir": 0.2})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: salmon.Conventions(s_msy="Exact", bias_corrected=True), "exact"),
        (lambda: salmon.Conventions(s_msy="exact", bias_corrected="no"), "True or False"),
        (lambda: salmon.Ricker([1, 2], [1, 2, 3]), "one value a draw"),
        (lambda: salmon.Ricker(np.nan, 1), "ln_alpha has a missing"),
        (lambda: salmon.Ricker(1, 1, phi=1), "phi"),
        (lambda: salmon.yield_profile(salmon.Ricker(1, 1e-5), EXACT, fraction=90), "between 0 and 1"),
        (lambda: salmon.expected_yield(salmon.Ricker(1, 1e-5), EXACT, [5, 3]), "increasing"),
        (lambda: salmon.GoalRange(5, 3), "larger"),
        (lambda: salmon.tributary_shares({"weir": [10, 60]}, [100, 50]), "weir: value 2 exceeds"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
