"""The processor's arithmetic, which enters on the ledger whatever depends on a number that is on it."""

import math

from admbpy.arrays import Longs
from admbpy.native import apart
from admbpy.tape import operations as op
from admbpy.tape.ledger import FIRST, GUARD, append, computed, has_room
from admbpy.tape.operations import apply
from admbpy.tpl.executor.cells import (
    DECLINED,
    DONE,
    EXACT,
    HOST,
    NEEDS_LEDGER,
    REAL,
    SCRATCH,
    WANTED,
    WHOLE,
    live,
    move,
    number,
    put_number,
    whole,
)

FLOOR_DIVIDE, MODULO, AND, OR, XOR, SHIFT_LEFT, SHIFT_RIGHT = range(7)
_MOST_NODES = 8  # that any one step below enters, for each element
_IN_A_LOOP_OF_THEIR_OWN = tuple((code,) for code in (op.ADD, op.SUBTRACT, op.MULTIPLY, op.DIVIDE, op.EXP))


def lacks_room(m: Longs, ledger: Longs, elements: int) -> bool:
    if has_room(ledger, _MOST_NODES * elements):
        return False
    m[WANTED] = _MOST_NODES * elements
    return True


def node_of(m: Longs, ledger: Longs, cell: int) -> int:
    if m[cell + 1] >= live(ledger):
        return int((m[cell + 1] >> 1) - ledger[FIRST])
    return append(ledger, op.CONSTANT, 0, 0, number(m, cell))


def tag_of(ledger: Longs, node: int) -> int:
    return int(2 * (ledger[FIRST] + node))


def _entered(m: Longs, ledger: Longs, code: int, a: int, b: int, result: float) -> int:
    """The tag of a result, but for its last bit. Adding 0 and multiplying by 0 or 1 enter nothing."""
    if min(m[a + 1], m[b + 1]) < live(ledger):
        is_left = m[a + 1] < live(ledger)
        constant, other = number(m, a if is_left else b), m[b + 1 if is_left else a + 1] & ~REAL
        if constant == 0.0:
            if code == op.ADD or (code == op.SUBTRACT and not is_left):
                return int(other)
            if result == 0.0 and (code == op.MULTIPLY or code == op.GATE or (code == op.DIVIDE and is_left)):
                return 0
        elif constant == 1.0 and (
            code == op.MULTIPLY or code == op.GATE or (code == op.DIVIDE and not is_left)
        ):
            return int(other)
    left = node_of(m, ledger, a)
    return tag_of(ledger, append(ledger, code, left, node_of(m, ledger, b), result))


def combine(m: Longs, ledger: Longs, code: int, to: int, a: int, b: int, result: float) -> None:
    """Store the result of an operation on two numbers. There must be room on the ledger."""
    tag = (m[a + 1] | m[b + 1]) & REAL
    if max(m[a + 1], m[b + 1]) >= live(ledger):
        tag |= _entered(m, ledger, code, a, b, result) | _is_real(code)
    else:
        tag = WHOLE if op.LESS <= code <= op.NOT_EQUAL else tag | _is_real(code)
    put_number(m, to, result if tag & REAL else result + 0.0, tag)  # a whole number is never -0


def _is_real(code: int) -> bool:
    is_signed = op.NEGATIVE <= code <= op.SQUARE or code == op.FABS or op.LESS <= code <= op.NOT_EQUAL
    return not (code <= op.MULTIPLY or is_signed)


def arithmetic(m: Longs, ledger: Longs, code: int, to: int, a: int, b: int) -> bool:
    """The fast way for the four commonest operations. Returns false to leave it to `operate`."""
    top = max(m[a + 1], m[b + 1])
    if top >= live(ledger) and (top >= HOST or not has_room(ledger, 2)):
        return False
    result = apply(code, number(m, a), number(m, b))
    if code != op.DIVIDE and not (m[a + 1] | m[b + 1]) & REAL and not math.fabs(result) < EXACT:
        return False
    combine(m, ledger, code, to, a, b, result)
    return True


@apart
def operate(m: Longs, ledger: Longs, code: int, to: int, a: int, b: int) -> int:
    """Any operation of the tape, on two numbers."""
    if lacks_room(m, ledger, 1):
        return NEEDS_LEDGER
    if code == op.POWER and m[b + 1] < live(ledger) <= m[a + 1]:
        exponent = number(m, b)
        if exponent == 1.0:
            return put_number(m, to, number(m, a), m[a + 1] | REAL)
        if exponent == 2.0 or exponent == 0.5:
            code, b = op.SQUARE if exponent == 2.0 else op.SQRT, a
    result = computed(code, number(m, a), number(m, b))
    if code <= op.MULTIPLY and not (m[a + 1] | m[b + 1]) & REAL and not math.fabs(result) < EXACT:
        return DECLINED
    combine(m, ledger, code, to, a, b, result)
    return DONE


@apart
def elementwise(
    m: Longs, ledger: Longs, code: int, n: int, to: int, a: int, a_step: int, b: int, b_step: int
) -> int:
    """An operation on runs of cells, in order. A step of 0 repeats one number."""
    any_tag, real = 0, REAL
    for i in range(n):
        both = m[a + a_step * i + 1] | m[b + b_step * i + 1]
        any_tag, real = any_tag | both, real & both
    if any_tag >= HOST:
        return DECLINED
    is_plain = any_tag < live(ledger) and real and not op.LESS <= code <= op.NOT_EQUAL
    if lacks_room(m, ledger, n if any_tag >= live(ledger) else 1):
        return NEEDS_LEDGER
    for (known,) in _IN_A_LOOP_OF_THEIR_OWN:
        if code == known:
            for i in range(n if is_plain else 0):
                x, y = a + a_step * i, b + b_step * i
                put_number(m, to + 2 * i, apply(known, number(m, x), number(m, y)), REAL)
            for i in range(0 if is_plain else n):
                x, y = a + a_step * i, b + b_step * i
                combine(m, ledger, known, to + 2 * i, x, y, apply(known, number(m, x), number(m, y)))
            return DONE
    for i in range(n):
        x, y = a + a_step * i, b + b_step * i
        if is_plain:
            put_number(m, to + 2 * i, computed(code, number(m, x), number(m, y)), REAL)
        else:
            operate(m, ledger, code, to + 2 * i, x, y)
    return DONE


def select(m: Longs, ledger: Longs, to: int, condition: int, chosen: int, other: int) -> int:
    if m[condition + 1] >= HOST or (
        m[condition + 1] >= live(ledger) and max(m[chosen + 1], m[other + 1]) >= HOST
    ):
        return DECLINED
    if m[condition + 1] < live(ledger) or (m[chosen] == m[other] and m[chosen + 1] == m[other + 1]):
        return move(m, to, chosen if number(m, condition) != 0.0 else other)
    operate(m, ledger, op.GATE, chosen, condition, chosen)
    put_number(m, SCRATCH, 1.0, REAL)
    operate(m, ledger, op.SUBTRACT, condition, SCRATCH, condition)
    operate(m, ledger, op.GATE, other, condition, other)
    return operate(m, ledger, op.ADD, to, chosen, other)


def highest_tag(m: Longs, n: int, a: int, a_step: int, b: int, b_step: int) -> int:
    top = 0
    for i in range(n):
        top = max(top, m[a + a_step * i + 1], m[b + b_step * i + 1])
    return top


@apart
def accumulate(m: Longs, ledger: Longs, total: int, n: int, a: int, b: int) -> int:
    """Add a run of cells to `total`, or if `b` is given, the products of two runs."""
    top = max(highest_tag(m, n, a, 2, b if b else a, 2), m[total + 1])
    if top >= HOST:
        return DECLINED
    if top < live(ledger):
        result, tag = number(m, total), m[total + 1]
        for i in range(n):
            result += number(m, a + 2 * i) * number(m, b + 2 * i) if b else number(m, a + 2 * i)
            tag |= m[a + 2 * i + 1]
        return put_number(m, total, result, tag & REAL)
    if lacks_room(m, ledger, n):
        return NEEDS_LEDGER
    for i in range(n):
        term = a + 2 * i
        if b:
            combine(m, ledger, op.MULTIPLY, SCRATCH, term, b + 2 * i, number(m, term) * number(m, b + 2 * i))
            term = SCRATCH
        combine(m, ledger, op.ADD, total, total, term, number(m, total) + number(m, term))
    return DONE


@apart
def add_multiple(m: Longs, ledger: Longs, n: int, totals: int, factor: int, terms: int) -> int:
    top = max(highest_tag(m, n, totals, 2, terms, 2), m[factor + 1])
    if top >= HOST:
        return DECLINED
    if top >= live(ledger) and lacks_room(m, ledger, n):
        return NEEDS_LEDGER
    least, multiple, multiple_tag = live(ledger), number(m, factor), m[factor + 1]
    for i in range(n if top < least else 0):
        put_number(m, totals + 2 * i, number(m, totals + 2 * i) + multiple * number(m, terms + 2 * i), REAL)
    for i in range(0 if top < least else n):
        total, term_tag, product = totals + 2 * i, m[terms + 2 * i + 1], multiple * number(m, terms + 2 * i)
        if min(multiple_tag, term_tag, m[total + 1]) >= least:
            node = append(ledger, op.MULTIPLY, (multiple_tag - least) >> 1, (term_tag - least) >> 1, product)
            result = number(m, total) + product
            node = append(ledger, op.ADD, (m[total + 1] - least) >> 1, node, result)
            put_number(m, total, result, least + 2 * node + REAL)
        else:
            combine(m, ledger, op.MULTIPLY, SCRATCH, factor, terms + 2 * i, product)
            combine(m, ledger, op.ADD, total, total, SCRATCH, number(m, total) + product)
    return DONE


@apart
def well_within(m: Longs, ledger: Longs, to: int, n: int, first: int, bound: float, in_size: int) -> int:
    top = highest_tag(m, n, first, 2, first, 2)
    if top >= HOST:
        return DECLINED
    for i in range(n):
        value = number(m, first + 2 * i)
        if not (math.fabs(value) if in_size else value) < 0.5 * bound:
            return put_number(m, to, 0.0, WHOLE)
    if top >= live(ledger):
        if lacks_room(m, ledger, n):
            return NEEDS_LEDGER
        limit = append(ledger, op.CONSTANT, 0, 0, bound)
        for i in range(n):
            if m[first + 2 * i + 1] >= live(ledger):
                node = node_of(m, ledger, first + 2 * i)
                if in_size:
                    node = append(ledger, op.FABS, node, node, math.fabs(number(m, first + 2 * i)))
                holds = append(ledger, op.LESS, node, limit, 1.0)
                append(ledger, GUARD, holds, holds, 1.0)
    return put_number(m, to, 1.0, WHOLE)


@apart
def guard(m: Longs, ledger: Longs, cell: int, code: int, other: float) -> None:
    """Have the recording hold only where a number compares so with a constant. There must be room."""
    if live(ledger) <= m[cell + 1] < HOST:
        node = node_of(m, ledger, cell)
        holds = append(ledger, code, node, append(ledger, op.CONSTANT, 0, 0, other), 1.0)
        append(ledger, GUARD, holds, holds, 1.0)


def fixed(m: Longs, ledger: Longs, cell: int) -> int:
    """A number as an index or a count. The recording then holds only while that stays the same."""
    if m[cell + 1] >= live(ledger):
        guard(m, ledger, cell, op.EQUAL, number(m, cell))
    return whole(m, cell)


def on_whole_numbers(m: Longs, ledger: Longs, which: int, to: int, a: int, b: int) -> int:
    """Python's operators that the tape lacks."""
    if max(m[a + 1], m[b + 1]) >= HOST or (m[a + 1] | m[b + 1]) & REAL:
        return DECLINED
    if which <= MODULO and number(m, b) == 0.0:
        return DECLINED
    if which == FLOOR_DIVIDE and max(m[a + 1], m[b + 1]) >= live(ledger):  # a count of evaluations, say
        operate(m, ledger, op.DIVIDE, SCRATCH, a, b)
        operate(m, ledger, op.FLOOR, to, SCRATCH, SCRATCH)
        return put_number(m, to, number(m, to) + 0.0, m[to + 1] & ~REAL)
    x, y = fixed(m, ledger, a), fixed(m, ledger, b)
    if which <= MODULO:
        quotient = x // y - (x % y != 0 and (x < 0) != (y < 0))
        result = quotient if which == FLOOR_DIVIDE else x - quotient * y
    elif which <= XOR:
        result = x & y if which == AND else x | y if which == OR else x ^ y
    elif not 0 <= y < 53 or (which == SHIFT_LEFT and abs(x) >= 1 << (53 - y)):
        return DECLINED
    else:
        result = x << y if which == SHIFT_LEFT else x >> y
    return put_number(m, to, float(result), WHOLE)
