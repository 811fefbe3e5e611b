import numpy as np
import pytest
from pytest import approx

from admbpy import salmon
from admbpy.errors import InputError


@pytest.mark.parametrize("seed", range(4))
def test_broods_come_back_from_the_runs_that_they_made(seed):
    random = np.random.default_rng(seed)
    ages, returns = np.array([3, 5, 4, 7]), random.uniform(1, 100, (30, 4))
    runs = np.stack([np.roll(column, age) for column, age in zip(returns.T, ages, strict=True)], axis=1)
    kept = random.permutation(np.delete(np.arange(30), 15))
    table = salmon.brood_table(1980 + kept, np.ones(29), runs[kept], ages)
    broods = table.years - 1980
    expected = np.where((broods > 22) | np.isin(broods, 15 - ages), np.nan, returns.sum(axis=1)[broods])
    assert table.recruits == approx(expected, nan_ok=True)


def test_columns_of_one_total_age_are_pooled_and_an_empty_age_holds_no_brood_back():
    table = salmon.brood_table(range(4), [1] * 4, [[1, 2, 0]] * 4, [2, 2, 3])
    assert table.recruits == approx([3, 3, np.nan, np.nan], nan_ok=True)


def test_only_broods_that_lack_little_are_filled():
    runs = np.outer([100, 100, 200, 300, 500], [0.95, 0.05])
    scaled, mean = (
        salmon.brood_table(range(5), [1] * 5, runs, [1, 2], fill=how) for how in ("scale", "mean")
    )
    assert scaled.recruits[3:] == approx([500, np.nan], nan_ok=True)
    assert mean.recruits[3:] == approx([475 + 12, np.nan], nan_ok=True)
    assert mean.to_frame().ages_estimated.tolist() == [0, 0, 0, 1, 0]


def test_counts_percentages_and_proportions_give_the_same_run():
    ages = [[30, 90], [25, 75], [0.25, 0.75], [np.nan, 8], [np.nan, np.nan]]
    expected = [[25, 75]] * 3 + [[0, 100]]
    assert salmon.run_by_age([100] * 5, ages) == approx(np.array([*expected, [np.nan] * 2]), nan_ok=True)
    assert salmon.run_by_age([100] * 5, ages, unaged="mean")[-1] == approx([18.75, 81.25])


def test_a_fishery_that_takes_none_of_the_stock_may_be_unknown():
    catch = salmon.stock_catch({"bay": [100, 200], "sea": [np.nan, 50]}, {"bay": [0.5, 0.25], "sea": 0})
    assert catch == approx([50, 50])


def test_a_brood_is_as_good_as_its_worst_year():
    assert salmon.run_grade("Excellent", salmon.Grade.GOOD, " fair") is salmon.Grade.FAIR
    grades = salmon.brood_grades(
        range(5), ["good"] * 5, ["poor", "good", "excellent", "fair", "good"], [1, 2]
    )
    assert [str(grade) for grade in grades] == ["good", "fair", "fair", "None", "None"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: salmon.brood_table([1, 2], [1, 1], [[1, 1]] * 2, [3]), "1 ages for 2 columns"),
        (lambda: salmon.brood_table([1, 2], [1, 1], [[1]] * 2, [1.2]), "whole number"),
        (lambda: salmon.run_by_age([1, 2], [[1, 1], [1, -1]]), "row 2, column 2 is -1"),
        (lambda: salmon.stock_catch({"bay": [1]}, {"Bay": 0.5}), "check Bay, bay"),
        (lambda: salmon.stock_catch({"bay": [1]}, {"bay": 50}), "fraction"),
        (lambda: salmon.stock_share([90], [100], [20]), "cannot come from the 80"),
        (lambda: salmon.run_grade("good", "fine", "good"), "'fine' is not a grade"),
        (lambda: salmon.habitat_estimate([1], [5e6], 2), "more than the reach"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
