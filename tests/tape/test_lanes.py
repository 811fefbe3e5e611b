"""The vector replay and the vector deviates, against the C library and the scalar replay."""

import autograd.numpy as anp
import numpy as np
import pytest
from scipy import stats

from admbpy.arrays import Floats, Longs
from admbpy.inference.sampling.native import Normals, truncated_normal
from admbpy.native import kernel
from admbpy.tape import special
from admbpy.tape.boxes import record
from admbpy.tape.lanes import in_lanes
from admbpy.tape.replay import LANES, Replay, lane_rows


def replayed(tape, points, used=LANES):
    """The output and whether it is known, for each row of `points`."""
    columns, results = lane_rows(tape.n_inputs), lane_rows(2)
    call, found = in_lanes(tape, columns, results, used), []
    for rows in points.reshape(-1, used, tape.n_inputs):
        columns[:, :used], results[:] = rows.T, 0.0
        call()
        found.append(results[:, :used].T.copy())
    return np.concatenate(found).T


@pytest.mark.parametrize("function", [anp.exp, anp.log])
def test_exp_and_log_are_right_to_the_last_places(function):
    generator = np.random.default_rng(1)
    edges = [
        0.0,
        -0.0,
        1.0,
        -1.0,
        np.nan,
        np.inf,
        -np.inf,
        5e-324,
        1e-310,
        1.7e308,
        709.7,
        710,
        -745,
        -746,
        700,
        -700,
    ]
    ordinary = [
        generator.uniform(-720, 720, 4000),
        generator.normal(1, 0.3, 4000),
        1 + generator.normal(0, 1e-9, 800),
    ]
    x = generator.permutation(np.concatenate([edges, *ordinary, np.exp(generator.uniform(-740, 709, 4000))]))
    values, _ = replayed(record(lambda z: function(z[0]), [1.0]), x)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(values, function(x), rtol=4.5e-16, atol=5e-324)


@pytest.mark.parametrize("seed", range(20))
def test_random_programs_agree_with_the_scalar_replay(seed):
    steps = [
        *[lambda a, b: a + b] * 5,
        *(lambda a, b: a - b, lambda a, b: anp.tanh(a * b), lambda a, b: a / (1 + b**2), lambda a, b: a + a),
        *(
            lambda a, b: anp.exp(-anp.abs(a)),
            lambda a, b: anp.log(1 + a**2),
            lambda a, b: anp.where(a < b, a, -b),
        ),
        *(lambda a, b: special.gammaln(2 + anp.sin(a)), lambda a, b: anp.sqrt(1 + a * a) + 3.0),
    ]

    def function(x):
        generator, nodes = np.random.default_rng(seed), list(x)
        for _ in range(120):
            a, b = (nodes[-min(int(generator.geometric(0.3)), len(nodes))] for _ in range(2))
            nodes.append(steps[generator.integers(len(steps))](a, b))
        return sum(nodes[::7]) + nodes[-1] if x[0] + x[1] + x[2] > 0 else nodes[-2]

    tape, used = record(function, np.ones(4)), (LANES, 3)[seed % 2]
    points, program = np.random.default_rng(seed).normal(size=(24, 4)), Replay(tape)
    values, known = replayed(tape, points, used)
    assert np.array_equal(known, points[:, :3].sum(axis=1) > 0)
    np.testing.assert_allclose(
        values[known == 1], [program(point)[0] for point in points[known == 1]], rtol=1e-9
    )


@pytest.mark.parametrize(("function", "expected"), [(lambda x: x[1], 5.0), (lambda x: 2.5, 2.5)])
def test_a_tape_with_nothing_to_compute(function, expected):
    assert np.all(replayed(record(function, [0.0, 0.0]), np.tile([4.0, 5.0], (LANES, 1)))[0] == expected)


def test_deviates_are_independent_and_normal():
    normals, generator = Normals(10_000, 21), np.random.default_rng(1)
    normals.draw(generator)
    first = normals.values.copy()
    normals.draw(generator)
    assert stats.kstest(first.ravel(), "norm").pvalue > 1e-3
    assert stats.kstest((first**2).sum(axis=1), stats.chi2(21).cdf).pvalue > 1e-3
    # The two halves of a draw share their radii, and must be independent all the same.
    columns = np.concatenate([first[:5_000], first[5_000:], normals.values[:5_000]], axis=1)
    for power in (1, 2):
        assert np.abs(np.corrcoef(columns.T**power) - np.eye(63)).max() < 5 / np.sqrt(5_000)


@kernel
def fill_truncated(state: Longs, low: float, high: float, n: int, values: Floats) -> None:
    for i in range(n):
        values[i] = truncated_normal(state, low, high)


@pytest.mark.parametrize(
    ("low", "high"), [(-0.5, 0.9), (-0.7, 0.9), (-1, 30), (0, 2), (0.5, 1.9), (3, 3.4), (3, 4), (30, 99)]
)
def test_truncated_deviates(low, high):
    values = np.zeros(50_000)
    fill_truncated(np.array([1], dtype=np.int64), low, high, len(values), values)
    assert stats.kstest(values, stats.truncnorm(low, high).cdf).pvalue > 1e-4
