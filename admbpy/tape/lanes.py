"""Replays a tape at several points at once, one in each lane of the processor's vector registers."""

import math

import numpy as np

from admbpy.arrays import Floats, Ints
from admbpy.native import bits_of, float_of, kernel
from admbpy.native.relay import Call
from admbpy.tape import operations as op
from admbpy.tape.graph import Tape
from admbpy.tape.operations import apply, apply_rare
from admbpy.tape.replay import LANES, Replay, lane_rows

_ARITHMETIC = tuple(
    (code,) for code in (op.ADD, op.SUBTRACT, op.MULTIPLY, op.DIVIDE, op.GATE, op.SQUARE, op.NEGATIVE)
)
_SIMPLE = tuple(
    (code,) for code in (op.LESS, op.LESS_EQUAL, op.EQUAL, op.NOT_EQUAL, op.SQRT, op.FABS, op.DETACH)
)
_VECTORISED = [op.CONSTANT, op.INPUT, op.EXP, op.LOG, *(code for (code,) in _ARITHMETIC + _SIMPLE)]


def share_not_vectorised(tape: Tape) -> float:
    """Those operations are done one lane at a time."""
    return 1.0 - float(np.isin(tape.code, _VECTORISED).mean())


def in_lanes(tape: Tape, points: Floats, results: Floats, used: int = LANES) -> Call:
    """A call that replays the first output at the first `used` columns of `points`, and returns 1.

    In each lane where the guards hold it puts the output in `results[0]` and 1 in `results[1]`. It leaves
    the other lanes alone.
    """
    program = Replay(_with_sums_in_pairs(tape))
    tape, n = program.tape, len(program.tape)
    _, edges, *_, computed_once, _ = program.arguments
    assert isinstance(edges, np.ndarray) and isinstance(computed_once, np.ndarray)
    first = int(edges[0]) if len(edges) else n
    ends = np.concatenate([tape.outputs[:1], tape.guards])
    last_use, place, free = (np.zeros(n, dtype=np.int32) for _ in range(3))
    last_use[:first] = last_use[ends] = n
    count = _assign_rows(first, n, tape.left, tape.right, last_use, place, free)
    values = lane_rows(count)
    values[:first] = computed_once[:first, None]
    nodes = np.zeros((n, 3), dtype=np.int32)
    nodes[first:] = LANES * np.column_stack(
        [place[first:], place[tape.left[first:]], place[tape.right[first:]]]
    )
    sizes = np.array([tape.n_inputs, max(len(edges) - 1, 0), len(ends), used], dtype=np.int32)
    return Call.of(_replay, sizes, edges, tape.code, nodes, LANES * place[ends], values, points, results)


def _with_sums_in_pairs(tape: Tape) -> Tape:
    """In a running total each addition waits for the one before. Added in pairs, they overlap."""
    computed, is_sum = tape.code > op.INPUT, tape.code == op.ADD
    operands = [tape.left[computed], tape.right[computed], tape.outputs, tape.guards]
    uses = np.bincount(np.concatenate(operands), minlength=len(tape))
    uses_in_sums = np.bincount(np.concatenate([tape.left[is_sum], tape.right[is_sum]]), minlength=len(tape))
    partial = (is_sum & (uses == 1) & (uses_in_sums == 1)).astype(np.int32)
    place, code, left, right = (np.zeros(len(tape), dtype=np.int32) for _ in range(4))
    terms = np.zeros(2 * len(tape) + 2, dtype=np.int32)
    _pair_up(len(tape), tape.code, tape.left, tape.right, partial, terms, place, code, left, right)
    return Tape(code, left, right, tape.constants, tape.n_inputs, place[tape.outputs], place[tape.guards])


@kernel
def _pair_up(
    n: int,
    code: Ints,
    left: Ints,
    right: Ints,
    partial: Ints,
    terms: Ints,
    place: Ints,
    new_code: Ints,
    new_left: Ints,
    new_right: Ints,
) -> None:
    count = 0
    for i in range(n):
        if partial[i]:
            continue
        terms[0], terms[1], first, stop = left[i], right[i], 0, 2
        while first < stop and code[i] > op.INPUT:
            term = terms[first]
            if partial[term]:
                terms[first], terms[stop], stop = left[term], right[term], stop + 1
            else:
                terms[first], first = place[term], first + 1
        first = 0
        while first + 1 < stop:
            new_code[count], new_left[count], new_right[count] = code[i], terms[first], terms[first + 1]
            terms[stop], first, stop, count = count, first + 2, stop + 1, count + 1
        place[i] = count - 1


@kernel
def _assign_rows(first: int, n: int, left: Ints, right: Ints, last_use: Ints, place: Ints, free: Ints) -> int:
    """Give a node the row of one that is no longer needed, so that the rows stay in the cache."""
    for i in range(first):
        place[i] = i
    for i in range(first, n):
        last_use[left[i]] = max(last_use[left[i]], i)
        last_use[right[i]] = max(last_use[right[i]], i)
    count, n_free = first, 0
    for i in range(first, n):
        if n_free:
            n_free -= 1
            place[i] = free[n_free]
        else:
            place[i] = count
            count += 1
        for side in range(1 if left[i] == right[i] else 2):
            operand = right[i] if side else left[i]
            if last_use[operand] == i:
                free[n_free] = place[operand]
                n_free += 1
    return count


@kernel(vectorise=True)
def _replay(
    sizes: Ints,
    edges: Ints,
    code: Ints,
    nodes: Ints,
    ends: Ints,
    values: Floats,
    points: Floats,
    results: Floats,
) -> int:
    for i in range(LANES * sizes[0]):
        values[i] = points[i]
    for run in range(sizes[1]):
        first, stop = edges[run], edges[run + 1]
        operation = code[first]
        for (known,) in _ARITHMETIC:
            if operation == known:
                for i in range(first, stop):
                    _common(
                        known, values[nodes[3 * i] :], values[nodes[3 * i + 1] :], values[nodes[3 * i + 2] :]
                    )
                first = stop
        for (known,) in _SIMPLE:
            if operation == known:
                for i in range(first, stop):
                    _rare(
                        known,
                        LANES,
                        values[nodes[3 * i] :],
                        values[nodes[3 * i + 1] :],
                        values[nodes[3 * i + 2] :],
                    )
                first = stop
        for i in range(first, stop):
            result, x = values[nodes[3 * i] :], values[nodes[3 * i + 1] :]
            if operation == op.EXP:
                _exp(result, x)
            elif operation == op.LOG:
                log_in_lanes(result, x)
            else:
                _rare(operation, sizes[3], result, x, values[nodes[3 * i + 2] :])
    for lane in range(sizes[3]):
        holds = 1
        for k in range(1, sizes[2]):
            holds &= values[ends[k] + lane] != 0.0
        if holds:
            results[lane], results[LANES + lane] = values[ends[0] + lane], 1.0
    return 1


def _common(operation: int, result: Floats, x: Floats, y: Floats) -> None:
    for lane in range(LANES):
        result[lane] = apply(operation, x[lane], y[lane])


def _rare(operation: int, used: int, result: Floats, x: Floats, y: Floats) -> None:
    for lane in range(used):
        result[lane] = apply_rare(operation, x[lane], y[lane])


# The C library's exp and log take one number at a time. These agree with them to two units in the last place.
_ROUNDER = 1.5 * 2**52  # adding it leaves a whole number in the low bits
_LN2_HIGH = float.fromhex("0x1.62e42feep-1")  # short enough that its whole multiples are exact
_LN2_LOW = 1.9082149292705877e-10
_LOG2_E = 1 / math.log(2)
_ROOT_HALF = math.sqrt(0.5)
# Each series is summed as four interleaved ones, which do not wait for each other.
_EXP_SERIES = tuple(tuple(1 / math.factorial(k + j) for j in range(4)) for k in (10, 6, 2))
_ATANH_SERIES = tuple(tuple(2 / (k + 2 * j) for j in range(4)) for k in (19, 11, 3))


def _all_between(low: float, x: Floats, high: float) -> bool:
    inside = 1
    for lane in range(LANES):
        inside &= (x[lane] > low) & (x[lane] < high)
    return inside != 0


def _exp(result: Floats, x: Floats) -> None:
    for lane in range(LANES):
        rounded = x[lane] * _LOG2_E + _ROUNDER
        power = rounded - _ROUNDER
        rest = (x[lane] - power * _LN2_HIGH) - power * _LN2_LOW
        square, series = rest * rest, 0.0
        for a, b, c, d in _EXP_SERIES:
            series = series * (square * square) + ((a + b * rest) + (c + d * rest) * square)
        result[lane] = (1.0 + (rest + series * square)) * float_of((bits_of(rounded) + 1023) << 52)
    for lane in range(0 if _all_between(-700.0, x, 700.0) else LANES):
        if not math.fabs(x[lane]) < 700.0:
            result[lane] = math.exp(x[lane])


def log_in_lanes(result: Floats, x: Floats) -> None:
    for lane in range(LANES):
        exponent = (bits_of(x[lane]) - bits_of(_ROOT_HALF)) >> 52
        power = float_of(bits_of(_ROUNDER) + exponent) - _ROUNDER
        excess = float_of(bits_of(x[lane]) - (exponent << 52)) - 1.0
        ratio = excess / (2.0 + excess)
        square, series = ratio * ratio, 0.0
        fourth = square * square
        for a, b, c, d in _ATANH_SERIES:
            series = series * (fourth * fourth) + ((a + b * square) + (c + d * square) * fourth)
        small = power * _LN2_LOW - ratio * (excess - series * square)
        result[lane] = power * _LN2_HIGH + (excess + small)
    for lane in range(0 if _all_between(1e-300, x, 1e300) else LANES):
        if not 1e-300 < x[lane] < 1e300:
            result[lane] = math.log(x[lane])
