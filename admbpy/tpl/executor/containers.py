"""The processor's fast ways with lists and vectors.

Each may decline, as it does at any index out of range. The Python that it stands for then runs, and says what is wrong.
"""

from admbpy.arrays import Longs
from admbpy.native import apart
from admbpy.tape import operations as op
from admbpy.tpl.executor.cells import (
    ARRAY,
    ARRAY_CLASS,
    ARRAY_SIZE,
    CLASS,
    DATA,
    DECLINED,
    DONE,
    FIELDS,
    FREE,
    HIGH,
    HOST,
    ITEMS,
    KIND,
    LENGTH,
    LIST,
    LIST_HEADER,
    LOW,
    MOST_OUTPUT,
    NEEDS_MEMORY,
    NONE,
    OFFSET,
    OUTPUT_LIST,
    OUTPUT_STREAM,
    PLACE,
    RANK,
    REAL,
    RESULT,
    SCRATCH,
    SIZE,
    TUPLE,
    UNSET,
    WHOLE,
    ZERO,
    is_sequence,
    is_spare,
    lacks_space,
    live,
    move,
    move_all,
    new_block,
    new_list,
    number,
    put_number,
    put_tag,
    whole,
)
from admbpy.tpl.executor.numbers import fixed

_LONGEST = 1 << 31
_MOST_AT_ONCE = 1 << 26  # words; a larger array is made a row at a time


def element(m: Longs, tag: int, index: float) -> int:
    """The cell of an array or a sequence at an index, or 0."""
    block = tag & PLACE
    if tag >= ARRAY:
        if not number(m, block + LOW) <= index <= number(m, block + HIGH):
            return 0
        index, block = index + number(m, block + OFFSET), m[block + DATA + 1] & PLACE
    elif not is_sequence(tag):
        return 0
    elif index < 0.0:
        index += m[block + LENGTH]
    return m[block + ITEMS] + 2 * int(index) if 0.0 <= index < m[block + LENGTH] else 0


def plain_element(m: Longs, ledger: Longs, container: int, index: int) -> int:
    """`element` from two cells, if the index is a plain number. The container's cell may be 0."""
    return element(m, m[container + 1], number(m, index)) if container and m[index + 1] < live(ledger) else 0


@apart
def locate(m: Longs, ledger: Longs, container: int, indexes: int, count: int) -> int:
    """The cell at several indexes, which may also come as one tuple; or 0."""
    if count == 1 and m[indexes + 1] & KIND == TUPLE and m[container + 1] >= ARRAY:
        key = m[indexes + 1] & PLACE
        indexes, count = m[key + ITEMS], m[key + LENGTH]
    for i in range(count):
        if not container or m[indexes + 2 * i + 1] >= HOST or count > 8:
            return 0
        container = element(m, m[container + 1], fixed(m, ledger, indexes + 2 * i))
    return container


def put(m: Longs, ledger: Longs, value: int, container: int, indexes: int, count: int) -> int:
    place = locate(m, ledger, container, indexes, count)
    if not place or m[container + 1] & KIND == TUPLE:
        return DECLINED
    if m[container + 1] >= ARRAY and m[place + 1] >= ARRAY:  # a row keeps its place, and takes the elements
        return assign(m, place, value)
    return move(m, place, value)


def size_of(m: Longs, array: int) -> int:
    return int(number(m, array + HIGH) - number(m, array + LOW)) + 1


def first_item(m: Longs, cell: int) -> int:
    """The first cell of an array that has some items, or else 0."""
    if m[cell + 1] < ARRAY:
        return 0
    array = m[cell + 1] & PLACE
    data, offset = m[array + DATA + 1] & PLACE, number(m, array + OFFSET)
    first, last = number(m, array + LOW) + offset, number(m, array + HIGH) + offset
    return m[data + ITEMS] + 2 * int(first) if 0.0 <= first <= last < m[data + LENGTH] else 0


def first_of_vector(m: Longs, cell: int) -> int:
    return (
        first_item(m, cell) if m[cell + 1] >= ARRAY and number(m, (m[cell + 1] & PLACE) + RANK) == 1.0 else 0
    )


def beside(m: Longs, vector: int, cell: int) -> int:
    """The cell of a number, or the first of a vector with the same bounds as `vector`; or 0."""
    if m[cell + 1] < HOST:
        return cell
    first, other = first_of_vector(m, cell), m[cell + 1] & PLACE
    return first if first and m[other + LOW] == m[vector + LOW] and m[other + HIGH] == m[vector + HIGH] else 0


def copy_of(m: Longs, array: int) -> int:
    twin = new_block(m, ARRAY_SIZE, m[array + CLASS])
    for word in range(FIELDS, ARRAY_SIZE):
        m[twin + word] = m[array + word]
    return twin


def use_up(m: Longs, cell: int) -> None:
    """Take back the room of a spare vector, if nothing has been made since."""
    if is_spare(m, cell):
        vector = m[cell + 1] & PLACE
        if m[FREE] == vector + ARRAY_SIZE + m[vector + ARRAY_SIZE + SIZE]:
            m[FREE] = vector
        put_tag(m, cell, NONE)


def new_array(m: Longs, to: int, data: int, low: float, rank: float, zero: int) -> int:
    array = new_block(m, ARRAY_SIZE, m[ARRAY_CLASS])
    put_tag(m, array + DATA, LIST + data)
    put_number(m, array + OFFSET, 0.0 - low, WHOLE)
    put_number(m, array + LOW, low, WHOLE)
    put_number(m, array + HIGH, low + m[data + LENGTH] - 1.0, WHOLE)
    put_number(m, array + RANK, rank, WHOLE)
    move(m, array + ZERO, zero)
    return put_tag(m, to, ARRAY + array)


def made(m: Longs, ledger: Longs, to: int, a: int, count: int) -> int:
    """`made(items, low, rank, zero)`."""
    if count < 3:
        put_number(m, a + 4, 1.0, WHOLE)
    if count < 4:
        put_number(m, a + 6, 0.0, REAL)
    if m[a + 1] & KIND != LIST or max(m[a + 3], m[a + 5]) >= live(ledger):
        return DECLINED
    if lacks_space(m, ARRAY_SIZE):
        return NEEDS_MEMORY
    return new_array(m, to, m[a + 1] & PLACE, float(whole(m, a + 2)), number(m, a + 4), a + 6)


@apart
def allocate(m: Longs, ledger: Longs, to: int, rank: int, bounds: int, zero: int) -> int:
    """An array that is not ragged or empty, from a run of its bounds. It is made from the last index outward."""
    words, count = 0, 1
    for low in range(bounds, bounds + 4 * rank, 4):
        n = whole(m, low + 2) - whole(m, low) + 1
        if max(m[low + 1], m[low + 3]) >= live(ledger) or not 0 < n < _MOST_AT_ONCE or words > _MOST_AT_ONCE:
            return DECLINED
        words, count = words + count * (ARRAY_SIZE + LIST_HEADER + 2 * n), count * n
    if words > _MOST_AT_ONCE:
        return DECLINED
    if lacks_space(m, words):
        return NEEDS_MEMORY
    row, stride = 0, 0
    for inner in range(rank):
        low, first = bounds + 4 * (rank - 1 - inner), m[FREE]
        n = whole(m, low + 2) - whole(m, low) + 1
        count //= n
        for _ in range(count):
            data = new_list(m, n)
            for cell in range(data + LIST_HEADER, data + LIST_HEADER + 2 * n, 2):
                m[cell], m[cell + 1], row = (
                    0 if inner else m[zero],
                    row if inner else m[zero + 1],
                    row + stride,
                )
            new_array(m, RESULT, data, float(whole(m, low)), inner + 1.0, zero)
        row, stride = ARRAY + first + LIST_HEADER + 2 * n, ARRAY_SIZE + LIST_HEADER + 2 * n
    return move(m, to, RESULT)


@apart
def assign(m: Longs, target: int, value: int) -> int:
    if m[value + 1] < HOST:
        return fill(m, target, value)
    if m[target + 1] == m[value + 1]:
        return DONE
    first, vector = first_of_vector(m, target), m[target + 1] & PLACE
    source = beside(m, vector, value) if first else 0
    if not source:
        return DECLINED
    move_all(m, first, source, size_of(m, vector))
    use_up(m, value)
    return DONE


@apart
def fill(m: Longs, target: int, value: int) -> int:
    """Give one value to every element. It may decline part of the way, since doing it again does no harm."""
    first, array, bits, tag = first_item(m, target), m[target + 1] & PLACE, m[value], m[value + 1]
    if not first:
        return DECLINED
    stop = first + 2 * size_of(m, array)
    if number(m, array + RANK) == 1.0:
        for cell in range(first, stop, 2):
            m[cell], m[cell + 1] = bits, tag
        return DONE
    for row in range(first, stop, 2):
        if fill(m, row, value) != DONE:
            return DECLINED
    return DONE


def part(m: Longs, ledger: Longs, to: int, cell: int, low_cell: int, high_cell: int) -> int:
    """`vector.sub(low, high)`."""
    vector, low, high = m[cell + 1] & PLACE, number(m, low_cell), number(m, high_cell)
    if max(m[low_cell + 1], m[high_cell + 1]) >= live(ledger) or not first_of_vector(m, cell):
        return DECLINED
    if not number(m, vector + LOW) <= low <= high <= number(m, vector + HIGH):
        return DECLINED
    if lacks_space(m, ARRAY_SIZE):
        return NEEDS_MEMORY
    twin = copy_of(m, vector)
    put_number(m, twin + LOW, low, WHOLE)
    put_number(m, twin + HIGH, high, WHOLE)
    return put_tag(m, to, ARRAY + twin)


@apart
def sequence(m: Longs, kind: int, to: int, first: int, count: int, then: int, then_count: int) -> int:
    """A new list, tuple or closure of one run of cells and then another."""
    if lacks_space(m, LIST_HEADER + 2 * (count + then_count)):
        return NEEDS_MEMORY
    block = new_list(m, count + then_count)
    move_all(m, block + LIST_HEADER, first, count)
    move_all(m, block + LIST_HEADER + 2 * count, then, then_count)
    return put_tag(m, to, kind + block)


def listed(m: Longs, kind: int, to: int, cell: int) -> int:
    """A copy of the items of a sequence or an array."""
    block, first = m[cell + 1] & PLACE, first_item(m, cell)
    if first:
        return sequence(m, kind, to, first, size_of(m, block), 0, 0)
    if is_sequence(m[cell + 1]):
        return sequence(m, kind, to, m[block + ITEMS], m[block + LENGTH], 0, 0)
    return DECLINED


def on_sequence(m: Longs, ledger: Longs, code: int, to: int, a: int, b: int) -> int:
    """`+` and `*` with a list or a tuple on the left."""
    kind, block, other = m[a + 1] & KIND, m[a + 1] & PLACE, m[b + 1] & PLACE
    items, n = m[block + ITEMS], m[block + LENGTH]
    if code == op.ADD and m[b + 1] & KIND == kind:
        return sequence(m, kind, to, items, n, m[other + ITEMS], m[other + LENGTH])
    if code != op.MULTIPLY or m[b + 1] >= HOST or not n * number(m, b) < _LONGEST:
        return DECLINED
    times = max(fixed(m, ledger, b), 0)
    if lacks_space(m, LIST_HEADER + 2 * n * times):
        return NEEDS_MEMORY
    result = new_list(m, n * times)
    for i in range(n):
        for k in range(times):
            move(m, result + LIST_HEADER + 2 * (i + n * k), items + 2 * i)
    return put_tag(m, to, kind + result)


def _edge(m: Longs, ledger: Longs, cell: int, default: int, length: int) -> int:
    if m[cell + 1] == NONE:
        return default
    index = fixed(m, ledger, cell)
    return max(index + length, 0) if index < 0 else min(index, length)


def sliced(m: Longs, ledger: Longs, to: int, arguments: int, count: int) -> int:
    """`items[start:stop]` from those three, or with a fourth of the same length, its assignment."""
    tag, start_cell, stop_cell, value = m[arguments + 1], arguments + 2, arguments + 4, arguments + 6
    if not is_sequence(tag) or max(m[start_cell + 1], m[stop_cell + 1]) > NONE:
        return DECLINED
    block = tag & PLACE
    start = _edge(m, ledger, start_cell, 0, m[block + LENGTH])
    n = max(_edge(m, ledger, stop_cell, m[block + LENGTH], m[block + LENGTH]) - start, 0)
    if count == 3:
        return sequence(m, tag & KIND, to, m[block + ITEMS] + 2 * start, n, 0, 0)
    source = m[value + 1] & PLACE
    if tag & KIND != LIST or not is_sequence(m[value + 1]) or m[source + LENGTH] != n:
        return DECLINED
    move_all(m, m[block + ITEMS] + 2 * start, m[source + ITEMS], n)
    return DONE


@apart
def append_to(m: Longs, block: int, value: int) -> int:
    items, length = m[block + ITEMS], m[block + LENGTH]
    holder = block if items == block + LIST_HEADER else items - FIELDS
    if items + 2 * length >= holder + m[holder + SIZE]:
        if lacks_space(m, FIELDS + 4 * length + 16):
            return NEEDS_MEMORY
        m[block + ITEMS] = new_block(m, FIELDS + 4 * length + 16, 0) + FIELDS
        move_all(m, m[block + ITEMS], items, length)
    m[block + LENGTH] = length + 1
    return move(m, m[block + ITEMS] + 2 * length, value)


def write(m: Longs, to: int, stream: int, count: int) -> int:
    """Note the items that follow a stream, for CPython to format many statements' worth at once."""
    pending, words = m[OUTPUT_LIST], 0
    if m[pending + LENGTH] + count + 2 > MOST_OUTPUT:
        return DECLINED
    for item in range(stream + 2, stream + 2 + 2 * count, 2):
        if m[item + 1] == UNSET or (m[item + 1] >= LIST and not first_of_vector(m, item)):
            return DECLINED
        words += ARRAY_SIZE + LIST_HEADER + 2 * size_of(m, m[item + 1] & PLACE) if m[item + 1] >= LIST else 0
    if lacks_space(m, words):
        return NEEDS_MEMORY
    if m[OUTPUT_STREAM] != m[stream + 1]:
        m[OUTPUT_STREAM] = m[stream + 1]
        put_tag(m, SCRATCH, UNSET)
        append_to(m, pending, SCRATCH)
        append_to(m, pending, stream)
    for item in range(stream + 2, stream + 2 + 2 * count, 2):
        if m[item + 1] >= LIST:
            vector = m[item + 1] & PLACE
            listed(m, LIST, item, item)
            new_array(m, item, m[item + 1] & PLACE, number(m, vector + LOW), 1.0, vector + ZERO)
        append_to(m, pending, item)
    return move(m, to, stream)
