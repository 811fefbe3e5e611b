import numpy as np
import pytest

from scripts.reconstruction_coverage import Design, simulate


@pytest.fixture
def river():
    """Twelve simulated years of two harvests, a sonar in the last five, two weirs and a survey."""
    table, _ = simulate(Design(years=12, weirs=2, aerials=1, sonar_years=5), np.random.default_rng(4))
    return table.drop(columns=["harvest below cv", "harvest above cv"])
