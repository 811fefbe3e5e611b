"""Anvik runs and brood tables, under each assumption about the mixed-stock catch."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from admbpy import salmon
from admbpy.studies import Study

AGES = (3, 4, 5, 6)
FAVOURED_MODEL = 2


@dataclass(frozen=True)
class Reconstruction:
    """Each frame and series has a row a calendar year."""

    escapement: pd.Series
    females: pd.Series
    run: pd.Series
    run_by_age: pd.DataFrame

    def broods(self, *, females: bool = False, fill: bool = True) -> salmon.BroodTable:
        """With `fill`, the last brood takes the mean number at age 6, as in the report."""
        spawners = self.females if females else self.escapement
        return salmon.brood_table(
            spawners.index, spawners, self.run_by_age, AGES, fill="mean" if fill else "none"
        )


def reconstruct(study: Study) -> dict[int, Reconstruction]:
    """The three mixed-stock models, by number."""

    def read(file: str, index: str = "year") -> pd.DataFrame:
        return study.read(file, index=index, study="anvik_chum")

    fish = read("input_table01_escapement_harvest.csv")
    sampled = read("input_table03_escapement_age_sex.csv")
    columns = [f"pct_age_{age}" for age in AGES]
    catch_ages = read("input_table04_catch_age.csv")[columns].to_numpy(copy=True) / 100
    # The report's age 6 in the catch is whatever the younger ages leave, and not the printed percentage.
    catch_ages[:, -1] = np.maximum(0, 1 - catch_ages[:, :-1].sum(axis=1))
    catches = {"lower": fish.lower_yukon_utilization, "district 4": fish.filter(like="y4_").sum(axis=1)}

    models = {}
    for number, shares in (read("input_mixed_stock_models.csv", "model") / 100).iterrows():
        inriver = fish.escapement + shares.pct_inriver * fish.inriver_harvest
        catch = salmon.stock_catch(catches, {"lower": shares.pct_lower_yukon, "district 4": shares.pct_y4})
        by_age = salmon.run_by_age(inriver, sampled[columns]) + catch[:, None] * catch_ages
        models[number] = Reconstruction(
            escapement=fish.escapement,
            females=fish.escapement * sampled.pct_female / 100,
            run=inriver + catch,
            run_by_age=pd.DataFrame(by_age, fish.index, [f"age_{age}" for age in AGES]),
        )
    return models
