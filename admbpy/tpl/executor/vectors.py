"""The processor's arithmetic on vectors. Like its other fast ways, each may decline."""

from admbpy.arrays import Longs
from admbpy.native import apart
from admbpy.tpl.executor import numbers
from admbpy.tpl.executor.cells import (
    ARRAY,
    ARRAY_SIZE,
    DATA,
    DECLINED,
    DONE,
    HIGH,
    HOST,
    ITEMS,
    KIND,
    LENGTH,
    LIST,
    LIST_HEADER,
    LOW,
    NEEDS_LEDGER,
    NEEDS_MEMORY,
    NONE,
    OFFSET,
    PLACE,
    REAL,
    RESULT,
    SCRATCH,
    SPARE,
    WHOLE,
    ZERO,
    is_sequence,
    is_spare,
    lacks_space,
    live,
    move,
    new_list,
    number,
    put_number,
    put_tag,
    whole,
)
from admbpy.tpl.executor.containers import (
    beside,
    copy_of,
    first_item,
    first_of_vector,
    new_array,
    size_of,
    use_up,
)
from admbpy.tpl.executor.numbers import accumulate, elementwise

AS_NEW, AS_SPARE, IN_PLACE = range(3)  # where the outcome of an operation on vectors goes
_MOST_AT_ONCE = 1 << 20  # elements of a matrix


def _step(m: Longs, cell: int) -> int:
    return 0 if m[cell + 1] < HOST else 2


@apart
def on_vectors(m: Longs, ledger: Longs, code: int, to: int, a: int, b: int, outcome_as: int) -> int:
    """An operation on each element of a vector, with a number or the matching element of another."""
    shape = a if m[a + 1] >= ARRAY or outcome_as == IN_PLACE else b
    x = first_of_vector(m, shape)
    if not x:
        return DECLINED
    vector, y = m[shape + 1] & PLACE, x
    if a != b:
        other = beside(m, vector, b if shape == a else a)
        if not other:
            return DECLINED
        x, y = x if shape == a else other, other if shape == a else y
    n, holder = size_of(m, vector), a if outcome_as == IN_PLACE or is_spare(m, a) else b
    if outcome_as == IN_PLACE or is_spare(m, holder):
        vector, results = m[holder + 1] & PLACE, x if holder == a else y
    elif lacks_space(m, ARRAY_SIZE + LIST_HEADER + 2 * n):
        return NEEDS_MEMORY
    else:
        vector, data = copy_of(m, vector), new_list(m, n)
        put_tag(m, vector + DATA, LIST + data)
        put_number(m, vector + OFFSET, 0.0 - number(m, vector + LOW), WHOLE)
        results = data + LIST_HEADER
    if vector != m[shape + 1] & PLACE:
        move(m, vector + ZERO, (m[shape + 1] & PLACE) + ZERO)
    outcome = elementwise(m, ledger, code, n, results, x, _step(m, a), y, _step(m, b))
    if outcome != DONE:
        return outcome
    if is_spare(m, holder):
        put_tag(m, holder, NONE)
    use_up(m, b)
    m[to], m[to + 1] = SPARE if outcome_as == AS_SPARE else 0, ARRAY + vector
    return DONE


@apart
def dot(m: Longs, ledger: Longs, to: int, a: int, b: int) -> int:
    x, vector = first_of_vector(m, a), m[a + 1] & PLACE
    y = beside(m, vector, b) if x and m[b + 1] >= ARRAY else 0
    if not y:
        return with_matrix(m, ledger, to, a, b)
    put_number(m, RESULT, 0.0, REAL)
    outcome = accumulate(m, ledger, RESULT, size_of(m, vector), x, y)
    if outcome != DONE:
        return outcome
    use_up(m, b)
    use_up(m, a)
    return move(m, to, RESULT)


@apart
def with_matrix(m: Longs, ledger: Longs, to: int, a: int, b: int) -> int:
    """A vector times a matrix, or a matrix times a vector."""
    is_left = first_of_vector(m, a) != 0
    vector, matrix = a if is_left else b, b if is_left else a
    weights, rows, whole_matrix = first_of_vector(m, vector), first_item(m, matrix), m[matrix + 1] & PLACE
    if not weights or not rows or not first_of_vector(m, rows):
        return DECLINED
    first_row, given = m[rows + 1] & PLACE, m[vector + 1] & PLACE
    inner, outer = whole_matrix if is_left else first_row, first_row if is_left else whole_matrix
    n_rows, width = size_of(m, whole_matrix), size_of(m, first_row)
    if (
        m[given + LOW] != m[inner + LOW]
        or m[given + HIGH] != m[inner + HIGH]
        or n_rows * width > _MOST_AT_ONCE
    ):
        return DECLINED
    if numbers.lacks_room(m, ledger, n_rows * width):
        return NEEDS_LEDGER
    if lacks_space(m, ARRAY_SIZE + LIST_HEADER + 2 * size_of(m, outer)):
        return NEEDS_MEMORY
    data = new_list(m, size_of(m, outer))
    results = data + LIST_HEADER
    for i in range(size_of(m, outer)):
        put_number(m, results + 2 * i, 0.0, REAL)
    for i in range(n_rows):
        row = beside(m, first_row, rows + 2 * i)
        if not row:
            return DECLINED
        if is_left:
            outcome = numbers.add_multiple(m, ledger, width, results, weights + 2 * i, row)
        else:
            outcome = accumulate(m, ledger, results + 2 * i, width, row, weights)
        if outcome != DONE:
            return DECLINED
    put_number(m, SCRATCH, 0.0, REAL)
    return new_array(m, to, data, number(m, outer + LOW), 1.0, SCRATCH)


def total(m: Longs, ledger: Longs, to: int, items: int, start: int) -> int:
    """Python's `sum` of a sequence or a vector."""
    block, first = m[items + 1] & PLACE, first_of_vector(m, items)
    if not first and not is_sequence(m[items + 1]):
        return DECLINED
    move(m, RESULT, start)
    n = size_of(m, block) if first else m[block + LENGTH]
    outcome = accumulate(m, ledger, RESULT, n, first if first else m[block + ITEMS], 0)
    return move(m, to, RESULT) if outcome == DONE else outcome


def add_multiple(m: Longs, ledger: Longs, cell: int, factor: int, other: int) -> int:
    first, vector = first_of_vector(m, cell), m[cell + 1] & PLACE
    source = beside(m, vector, other) if first and m[factor + 1] < HOST <= m[other + 1] else 0
    return numbers.add_multiple(m, ledger, size_of(m, vector), first, factor, source) if source else DECLINED


def add_to_row(m: Longs, ledger: Longs, cell: int, factor: int, other: int, first_cell: int) -> int:
    items, terms, first = m[cell + 1] & PLACE, m[other + 1] & PLACE, whole(m, first_cell)
    if m[cell + 1] & KIND != LIST or not is_sequence(m[other + 1]) or m[first_cell + 1] >= live(ledger):
        return DECLINED
    if not 0 <= first <= m[items + LENGTH] <= m[terms + LENGTH]:
        return DECLINED
    n = m[items + LENGTH] - first
    return numbers.add_multiple(
        m, ledger, n, m[items + ITEMS] + 2 * first, factor, m[terms + ITEMS] + 2 * first
    )


def well_within(m: Longs, ledger: Longs, to: int, cell: int, bound: float) -> int:
    first = cell if m[cell + 1] < HOST else first_of_vector(m, cell)
    if not first:
        return DECLINED
    n = 1 if first == cell else size_of(m, m[cell + 1] & PLACE)
    return numbers.well_within(m, ledger, to, n, first, bound, 1 if first == cell else 0)
