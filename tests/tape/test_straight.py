"""A tape's own machine code against its replay."""

import autograd.numpy as np
import numpy
import pytest

from admbpy.tape import special, straight
from admbpy.tape.boxes import record
from admbpy.tape.derivatives import gradient_tape
from admbpy.tape.replay import Replay


def function(x):
    total = np.sum(np.where(x > 0, np.log(x**2 + 1) * x, np.tanh(x) ** 3)) + special.gammaln(3 + x[0] ** 2)
    for _ in range(60):
        x = np.exp(-(x[::-1] ** 2)) / (2 + np.sin(x)) - x * 0.3
    return total + np.sum(x) if total > 2 else -total


@pytest.mark.skipif(not straight.MOST_NODES, reason="nothing is compiled while indexes are checked")
def test_every_bit_and_every_guard_is_the_replays():
    tape = gradient_tape(record(function, [1.0, 2.0, 3.0]))
    point, result, replay = numpy.zeros(3), numpy.zeros(4), Replay(tape)
    call, outcomes = straight.straight(tape, point, result), []
    for point[:] in numpy.random.default_rng(1).normal(size=(60, 3)):
        expected = replay(point)
        outcomes.append(call())
        assert outcomes[-1] == (expected is not None)
        assert expected is None or numpy.array_equal(result, expected)
    assert 5 < sum(outcomes) < 55
