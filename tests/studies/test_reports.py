"""The three studies that fit a model, in their short form."""

import numpy as np
import pandas as pd
import pytest

import admbpy
from admbpy import salmon, studies
from admbpy.studies import Agreement


@pytest.mark.parametrize(
    ("name", "matches", "consistent", "misprints", "figures", "drawn"),
    [
        ("yukon_summer_chum", 63, 234, 2, 11, "figure_07_ages"),
        ("kuskokwim_chinook", 485, 87, 3, 6, "figure_6_leave_one_out"),
        ("kuskokwim_spawner_recruit", 30, 45, 3, 10, "figure_10_models"),
    ],
)
def test_the_report_is_reproduced(name, matches, consistent, misprints, figures, drawn):
    study = studies.reproduce(name, short=True, workers=1)
    assert not study.misses
    counts = study.counts()
    assert [counts[kind] for kind in (Agreement.MATCH, Agreement.CONSISTENT)] == [matches, consistent]
    assert counts[Agreement.MISPRINT] == misprints
    assert len(study.figures) == figures
    assert all(axes.has_data() for axes in study.figures[drawn]().axes)


def test_log_rmse_and_implied_escapement_skip_years_without_a_count():
    assert salmon.log_rmse([np.e, 0, np.nan, np.e**-3], [1, 5, 5, 1]) == pytest.approx(np.sqrt(5))
    implied = salmon.implied_escapement([[10, 0], [np.nan, 4]], np.log([3, 5]))
    assert implied == pytest.approx(np.array([[30, np.nan], [np.nan, 20]]), nan_ok=True)
    for call in (lambda: salmon.log_rmse([0], [1]), lambda: salmon.implied_escapement([[1, 2]], [1])):
        with pytest.raises(admbpy.InputError):
            call()


def test_project_history_counts_windows_in_years_and_not_in_rows():
    counts = pd.DataFrame({"weir": [10, 20, 60, 7]}, index=[2000, 2007, 2008, 2010])
    row = salmon.project_history(counts, windows=(3,)).loc["weir"]
    assert row.tolist() == pytest.approx([4, 30, 40, np.nan, 7], nan_ok=True)
