"""From the report's Appendix A to the tables that its models fit."""

import pandas as pd

from admbpy.studies import Study

_FITTED_AGES = (4, 5, 6, 7)
_CLASSES_FITTED = ("1_2", "2_1", "1_3", "2_2", "1_4", "2_3", "1_5", "2_4")


def stock_table(study: Study, run_cv_factor: float = 2, sample_size: int | None = None) -> pd.DataFrame:
    """By default the baseline, which doubles the printed CVs of the run. This is the bundled model's table."""
    fish = study.read("input_run_harvest.csv", index="year").fillna(0)
    classes = study.read("input_age_composition.csv", index="year")
    ages = by_total_age(classes[[f"pct_age_{name}" for name in _CLASSES_FITTED]])
    aged = ages.sum(axis=1) > 0
    columns = {
        "run": fish.run,
        "cv_run": run_cv_factor * fish.cv_run,
        # The test fishery joins the commercial harvest, as in the report's code. Its text says subsistence.
        "harvest_commercial": fish.harvest_commercial + fish.harvest_test_fish,
        "cv_harvest_commercial": fish.cv_commercial,
        "harvest_subsistence": fish.harvest_subsistence + fish.harvest_sport,
        "cv_harvest_subsistence": fish.cv_subsistence,
        **{f"age_{age}": (ages[age] / ages.sum(axis=1)).round(4) for age in _FITTED_AGES},
        "efn": classes.effective_sample_size.mask(aged, sample_size or classes.effective_sample_size),
    }
    return pd.DataFrame(columns).reset_index()


def by_total_age(classes: pd.DataFrame) -> pd.DataFrame:
    """Add up columns such as pct_age_1_3: a fish of European age 1.3 is 5 years old."""
    totals = [sum(map(int, str(name).split("_")[-2:])) + 1 for name in classes.columns]
    return classes.T.groupby(totals).sum(min_count=1).T
