import pandas as pd
import pytest


@pytest.fixture(scope="session")
def anvik(reference):
    """Table 10 of Clark and Sandone (2001), as data."""
    return pd.read_csv(reference / "anvik_chum" / "published_table10_brood.csv")
