"""A replay that also gives the gradient, by the chain rule taken backward along a list of edges."""

import numpy as np

from admbpy.arrays import Floats, Ints
from admbpy.native import kernel
from admbpy.tape.derivatives import FIRST_CONSTANT, NONE, Extension, partial
from admbpy.tape.graph import Tape
from admbpy.tape.operations import INPUT, gate
from admbpy.tape.replay import Replay
from admbpy.tape.rules import ONE

UNREACHED, OF_THE_OUTPUT = 0, 1  # places among the adjoints


class Gradient:
    """Calling it returns the tape's first output, its gradient for the first `n` inputs, and the other outputs.

    The result is None at a point where a guard fails, and its array is reused by the next call. An edge is three
    numbers: it adds to one adjoint the product of another and a slope, which is a node of `forward`.
    """

    def __init__(self, tape: Tape, n: int) -> None:
        extension = Extension(tape, stop=n)
        uses, places = np.zeros((2, len(tape)), dtype=np.int32)
        edges = np.empty(6 * int(np.count_nonzero(extension.varies)), dtype=np.int32)
        places[tape.outputs[0]] = OF_THE_OUTPUT
        used = _list_edges(*extension.arrays, extension.varies, len(tape), uses, places, edges)
        self.edges, self.of_inputs = edges[:used], places[:n].copy()
        self.adjoints = np.zeros(max(int(places.max()), OF_THE_OUTPUT) + 1)
        extended = extension.finished(tape.outputs)
        del extension, uses, places  # to make room for the next step's
        self.forward = forward = Replay(extended)
        self.edges[2::3] = forward.order[self.edges[2::3]]
        self.outputs = np.empty(n + len(tape.outputs))
        sizes = np.array([used, len(self.adjoints), n, len(tape.outputs)], dtype=np.int32)
        self._pull_back = _pull_back.bind(
            sizes, self.edges, forward.values, self.adjoints, self.of_inputs, forward.outputs, self.outputs
        )

    def __call__(self, point: Floats) -> Floats | None:
        if self.forward(point) is None:
            return None
        self._pull_back()
        return self.outputs


@kernel
def _list_edges(
    code: Ints,
    left: Ints,
    right: Ints,
    state: Ints,
    start: Ints,
    steps: Ints,
    answer: Ints,
    varies: Ints,
    n: int,
    uses: Ints,
    places: Ints,
    edges: Ints,
) -> int:
    """A term that is used once shares the adjoint of its sum, and so needs no edge."""
    for node in range(n):
        if varies[node] and code[node] > INPUT:
            uses[left[node]] += 1
            uses[right[node]] += 1
    used, last_place = 0, OF_THE_OUTPUT
    for node in range(n - 1, -1, -1):
        if places[node] == UNREACHED or code[node] <= INPUT:
            continue
        for side in range(2):
            operand = right[node] if side else left[node]
            slope = (
                partial(code, left, right, state, start, steps, answer, node, side)
                if varies[operand]
                else NONE
            )
            if slope == state[FIRST_CONSTANT] + ONE and uses[operand] == 1:
                places[operand] = places[node]
            elif slope != NONE:
                if places[operand] == UNREACHED:
                    last_place += 1
                    places[operand] = last_place
                edges[used], edges[used + 1], edges[used + 2] = places[operand], places[node], slope
                used += 3
    return used


@kernel
def _pull_back(
    sizes: Ints, edges: Ints, values: Floats, adjoints: Floats, of_inputs: Ints, ends: Floats, outputs: Floats
) -> None:
    for place in range(sizes[1]):
        adjoints[place] = 0.0
    adjoints[OF_THE_OUTPUT] = 1.0
    for k in range(0, sizes[0], 3):
        adjoints[edges[k]] += gate(adjoints[edges[k + 1]], values[edges[k + 2]])
    outputs[0], n = ends[0], sizes[2]
    for i in range(n):
        outputs[1 + i] = adjoints[of_inputs[i]]
    for i in range(1, sizes[3]):
        outputs[n + i] = ends[i]
