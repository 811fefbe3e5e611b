"""R-hat and effective sizes against ArviZ's."""

import numpy as np
import pytest
from arviz_stats.base import array_stats

from admbpy.inference.sampling.diagnostics import measure


@pytest.mark.parametrize(("chains", "length"), [(4, 500), (2, 101), (1, 333), (3, 9)])
def test_measures_are_arvizs(chains, length):
    noise = np.random.default_rng(length).normal(size=(chains, length))
    sticky, alternating = np.repeat(noise, 5, axis=1)[:, :length], np.diff(noise, prepend=0)
    draws = np.array([noise, noise.cumsum(axis=1), sticky, alternating, noise + np.arange(chains)[:, None]])
    compared = draws if chains > 1 else draws[:, 0, : length // 2 * 2].reshape(len(draws), 2, -1)
    expected = [
        array_stats.rhat(compared, method="rank"),
        array_stats.ess(draws, method="bulk"),
        array_stats.ess(draws, method="tail", prob=(0.05, 0.95)),
    ]
    np.testing.assert_allclose(measure(np.moveaxis(draws, 0, 2)).T, expected, rtol=1e-9)
