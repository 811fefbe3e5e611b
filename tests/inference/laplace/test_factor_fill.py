"""The sparse factor's ordering keeps it sparse."""

import numpy as np
import pytest
from scipy import sparse

from admbpy.inference.laplace.factor import Sparse

N = 900


def band(n):
    return sparse.diags([-1.0, 2.5, -1.0], [-1, 0, 1], (n, n))


def arrow():
    """The first effect meets every other, as a shared intercept does."""
    matrix = sparse.lil_matrix(band(N))
    matrix[0, 2:] = matrix[2:, 0] = 0.01
    return matrix


@pytest.mark.parametrize(
    ("matrix", "most_work"),
    [(band(N), N), (arrow(), 4 * N), (sparse.kronsum(band(30), band(30)), 30**2 * N / 3)],
    ids=["a random walk has no fill", "nor has an arrow", "a grid has far less than its band"],
)
def test_shuffled_structures(matrix, most_work):
    order = np.random.default_rng(1).permutation(N)
    dense = matrix.toarray()[np.ix_(order, order)]
    rows, columns = (places.astype(np.int32) for places in np.nonzero(np.tril(dense)))
    factor = Sparse(rows, columns)
    assert factor.work <= most_work
    assert np.log(factor.update(dense[rows, columns])).sum() == pytest.approx(np.linalg.slogdet(dense)[1])
    np.testing.assert_allclose(dense @ factor.solve(1.0 * order), order, atol=1e-9)
    np.testing.assert_allclose(factor.inverse_entries(), np.linalg.inv(dense)[rows, columns], atol=1e-12)
