"""The functions that the processor does itself. `protocols` says which of Python's each stands for."""

import math

from admbpy.arrays import Longs
from admbpy.native import apart
from admbpy.tape import operations as op
from admbpy.tpl.executor import containers, numbers, vectors
from admbpy.tpl.executor.cells import (
    APPEND_TAG,
    ARGUMENTS,
    ARRAY,
    CALLEE,
    CLASS,
    CLASS_CELL,
    CLOSURE,
    CONSTANT,
    DATA,
    DECLINED,
    DETAIL,
    DONE,
    EXACT,
    FIELD,
    FIELDS,
    FIRST_ARGUMENT,
    HOST,
    ITEMS,
    KIND,
    LENGTH,
    LIST,
    LIST_CLASS,
    LOOKUP,
    LOOKUP_ENTRIES,
    LOOKUP_SIZE,
    METHOD,
    MISSING,
    MOST_ARGUMENTS,
    N_ARGUMENTS,
    NATIVE,
    NATIVE_LEAST,
    NEEDS_LEDGER,
    NEEDS_LOOKUP,
    NEEDS_MEMORY,
    NONE,
    PLACE,
    PROPERTY,
    PROTOTYPE,
    REAL,
    REAL_CLASS,
    RECORD,
    REDIRECTED,
    RESULT,
    SIZE,
    STREAM,
    TARGET,
    TEXT,
    TRACED_CLASS,
    TUPLE_CLASS,
    UNSET,
    WANTED,
    WHOLE,
    WHOLE_CLASS,
    WRITE_TAG,
    ZERO,
    is_sequence,
    lacks_space,
    live,
    move,
    move_all,
    new_block,
    number,
    pass_on,
    put_number,
    put_tag,
    whole,
)
from admbpy.tpl.runtime.random_numbers import word_after

# These are `on_two`. The detail that goes with the first four, and with PLAIN_MATH, is an operation of the tape.
OPERATE, SWAPPED, UPDATE, EACH, BOUNDED_EXP, INITIALIZE, ASSIGN = range(1, 8)
PLAIN_MATH, ON_WHOLE_NUMBERS, SELECT, CONVERT, SAME, TYPE = range(8, 14)
SIZE_OF, ITEM, PUT, SLICE, BUILD, LISTED, ITERATED, APPEND, TOTAL = range(14, 23)
APPLY, PART, VECTOR, ALLOCATE, MADE, ADD_MULTIPLE, ADD_TO_ROW, SEED = range(23, 31)
GET_ATTRIBUTE, SET_ATTRIBUTE, HAS_ATTRIBUTE, CALL_METHOD, METHOD_OF, BLANK, SPREAD = range(31, 38)
TO_WHOLE, TO_REAL, TO_PLAIN, TO_TRUTH, PLAIN_TO_WHOLE = range(5)  # details of CONVERT

FOR_SETTING = 1  # added to a lookup's key


@apart
def perform(m: Longs, ledger: Longs, which: int, detail: int, to: int, a: int, count: int) -> int:
    """`a` is the first of `count` arguments, which may be changed. Their number has been checked."""
    if numbers.lacks_room(m, ledger, 4):
        return NEEDS_LEDGER
    b, tag = a + 2, m[a + 1]
    if which <= ASSIGN:
        return on_two(m, ledger, which, detail, to, a, b if count > 1 else a, vectors.AS_NEW)
    if which == SELECT:
        return numbers.select(m, ledger, to, a, b, b + 2)
    if which == CALL_METHOD:
        return _call_method(m, to, a, count)
    if which == GET_ATTRIBUTE:
        return _get_attribute(m, to, a, count)
    if which == SET_ATTRIBUTE:
        return _set_attribute(m, ledger, a)
    if which == TYPE:
        return move(m, to, class_cell(m, ledger, tag)) if class_cell(m, ledger, tag) else DECLINED
    if which == SAME:
        return put_number(m, to, float(is_same(m, a, b) != detail), WHOLE)
    if which == ITEM:
        place = containers.locate(m, ledger, a, b, count - 1)
        return move(m, to, place) if place else DECLINED
    if which == PUT:
        return containers.put(m, ledger, a, b, b + 2, count - 2)
    if which == APPLY:
        return _apply(m, ledger, detail, to, a, count)
    if which == ADD_MULTIPLE:
        return vectors.add_multiple(m, ledger, a, b, b + 2)
    if which == ADD_TO_ROW:
        return vectors.add_to_row(m, ledger, a, b, b + 2, b + 4)
    if which == SEED:
        return _seed(m, ledger, a, b)
    if which == VECTOR:
        put_number(m, b + 2, 0.0, detail)
        return containers.allocate(m, ledger, to, 1, a, b + 2)
    if which == ALLOCATE:
        rank, bounds = whole(m, a), m[b + 1] & PLACE
        is_regular = is_sequence(m[b + 1]) and m[bounds + LENGTH] == 2 * rank > 0
        return containers.allocate(m, ledger, to, rank, m[bounds + ITEMS], b + 2) if is_regular else DECLINED
    if which == MADE:
        return containers.made(m, ledger, to, a, count)
    if which == PART:
        return containers.part(m, ledger, to, a, b, b + 2)
    if which == TOTAL:
        if count == 1 and detail and tag >= ARRAY:
            move(m, b, (tag & PLACE) + ZERO)
        elif count == 1:
            put_number(m, b, 0.0, WHOLE)
        return vectors.total(m, ledger, to, a, b)
    if which == SIZE_OF:
        if tag < ARRAY and not is_sequence(tag):
            return DECLINED
        size = containers.size_of(m, tag & PLACE) if tag >= ARRAY else m[(tag & PLACE) + LENGTH]
        return put_number(m, to, float(size), WHOLE)
    if which == SLICE:
        return containers.sliced(m, ledger, to, a, count)
    if which == BUILD:
        return containers.sequence(m, detail, to, a, count, 0, 0)
    if which == ITERATED and is_sequence(tag):
        return move(m, to, a)
    if which in (LISTED, ITERATED):
        return containers.listed(m, detail, to, a)
    if which == APPEND:
        return containers.append_to(m, tag & PLACE, b) if tag & KIND == LIST else DECLINED
    if which == CONVERT:
        return _convert(m, ledger, detail, to, a)
    if which == ON_WHOLE_NUMBERS:
        return numbers.on_whole_numbers(m, ledger, detail, to, a, b)
    if which == PLAIN_MATH:  # `math` raises an error where the processor would give infinity or NaN
        b = b if count > 1 else a
        if max(tag, m[b + 1]) >= live(ledger) or numbers.operate(m, ledger, detail, RESULT, a, b) != DONE:
            return DECLINED
        return move(m, to, RESULT) if math.fabs(number(m, RESULT)) < math.inf else DECLINED
    if which in (HAS_ATTRIBUTE, METHOD_OF):
        return _ask_class(m, which, to, a)
    if which == BLANK:
        return _blank(m, to, a)
    return _spread(m, a) if which == SPREAD else DECLINED


@apart
def on_two(m: Longs, ledger: Longs, which: int, code: int, to: int, a: int, b: int, outcome_as: int) -> int:
    """The functions whose arguments need not be side by side. One that takes one argument is given it twice."""
    if which == INITIALIZE:
        return containers.fill(m, a, (m[a + 1] & PLACE) + ZERO) if m[a + 1] >= ARRAY else DECLINED
    if which == ASSIGN:
        if containers.assign(m, a, b) != DONE:
            return DECLINED
        pass_on(m, to, a)
        return DONE
    if which == BOUNDED_EXP:
        if a != b and m[b + 1] >= live(ledger):
            return DECLINED
        outcome = vectors.well_within(m, ledger, RESULT, a, float(code) if a == b else number(m, b))
        if outcome != DONE or number(m, RESULT) == 0.0:
            return DECLINED if outcome == DONE else outcome
        code, b = op.EXP, a
    if which == SWAPPED:
        a, b = b, a
    if max(m[a + 1], m[b + 1]) < HOST:
        return numbers.operate(m, ledger, code, to, a, b)
    if which <= UPDATE:
        if code == op.EQUAL or code == op.NOT_EQUAL:
            if not (_is_simple(m, a) and _is_simple(m, b)):
                return DECLINED
            return put_number(m, to, float((m[a + 1] == m[b + 1]) == (code == op.EQUAL)), WHOLE)
        if is_sequence(m[a + 1]):
            return DECLINED if which == UPDATE else containers.on_sequence(m, ledger, code, to, a, b)
        if which == UPDATE and m[a + 1] >= HOST:
            outcome_as = vectors.IN_PLACE
        elif code == op.MULTIPLY and min(m[a + 1], m[b + 1]) >= ARRAY:
            return vectors.dot(m, ledger, to, a, b)
        if code > op.DIVIDE and code != op.NEGATIVE:
            return DECLINED
    return vectors.on_vectors(m, ledger, code, to, a, b, outcome_as)


def _is_simple(m: Longs, cell: int) -> bool:
    """Equal strings share one tag."""
    return bool(m[cell + 1] <= NONE or (m[cell + 1] & KIND == HOST and m[cell] == TEXT))


def _apply(m: Longs, ledger: Longs, outcome_as: int, to: int, a: int, count: int) -> int:
    """A vector's `map`, `zip` and `update`, where the function is an operation."""
    function, other = m[a + 2] if m[a + 3] & KIND == HOST else 0, a + 4 if count == 3 else a
    if function <= 0 or m[function + NATIVE] > SWAPPED or m[function + NATIVE_LEAST] != count - 1:
        return DECLINED
    if m[function + NATIVE] == SWAPPED and m[other + 1] < HOST and outcome_as == vectors.AS_NEW:
        return vectors.on_vectors(m, ledger, m[function + DETAIL], to, other, a, vectors.AS_NEW)
    if m[function + NATIVE] != OPERATE:
        return DECLINED
    return vectors.on_vectors(m, ledger, m[function + DETAIL], to, a, other, outcome_as)


def _convert(m: Longs, ledger: Longs, wanted: int, to: int, a: int) -> int:
    value, tag = number(m, a), m[a + 1]
    if wanted == PLAIN_TO_WHOLE and tag < live(ledger):
        wanted = TO_WHOLE
    if tag >= HOST or wanted == PLAIN_TO_WHOLE or (wanted == TO_WHOLE and not math.fabs(value) < EXACT):
        return DECLINED
    if wanted == TO_WHOLE:
        return put_number(m, to, float(numbers.fixed(m, ledger, a)), WHOLE)
    if wanted == TO_TRUTH:
        numbers.guard(m, ledger, a, op.EQUAL if value == 0.0 else op.NOT_EQUAL, 0.0)
        return put_number(m, to, float(value != 0.0), WHOLE)
    return put_number(m, to, value, tag | REAL if wanted == TO_REAL else REAL)


def _seed(m: Longs, ledger: Longs, words: int, seed: int) -> int:
    if m[words + 1] & KIND != LIST or m[seed + 1] >= HOST:
        return DECLINED
    block, word = m[words + 1] & PLACE, numbers.fixed(m, ledger, seed)
    for index in range(m[block + LENGTH]):
        put_number(m, m[block + ITEMS] + 2 * index, float(word), WHOLE)
        word = word_after(word, index)
    return DONE


def is_same(m: Longs, a: int, b: int) -> bool:
    return bool(m[a + 1] == m[b + 1] and (m[a + 1] >= HOST or m[a] == m[b]))


def class_cell(m: Longs, ledger: Longs, tag: int) -> int:
    """0 if only CPython knows."""
    if tag >= RECORD:
        return int(m[(tag & PLACE) + CLASS] + CLASS_CELL)
    if tag < HOST:
        return (TRACED_CLASS if tag >= live(ledger) else REAL_CLASS) if tag & REAL else WHOLE_CLASS
    return (LIST_CLASS if tag & KIND == LIST else TUPLE_CLASS) if is_sequence(tag) else 0


def look_up(m: Longs, record: int, name: int, purpose: int) -> int:
    """The entry for a name in a record's class. It is 0 if CPython has yet to fill it in."""
    key = m[record + CLASS] << 28 | (name & PLACE) << 1 | purpose
    slot = key * 0x2545F4914F6CDD1D >> 40
    while True:
        entry = LOOKUP + LOOKUP_SIZE * (slot & (LOOKUP_ENTRIES - 1))
        if m[entry] == key:
            return int(entry)
        if not m[entry]:
            m[WANTED], m[TARGET] = key, entry
            return 0
        slot += 1


def _redirect(m: Longs, callee: int, first: int, count: int) -> int:
    move(m, CALLEE, callee)
    m[FIRST_ARGUMENT], m[N_ARGUMENTS] = first, count
    return REDIRECTED


def _get_attribute(m: Longs, to: int, a: int, count: int) -> int:
    """`getattr(owner, name)`, or with a default."""
    if m[a + 1] < RECORD:
        return DECLINED
    record = m[a + 1] & PLACE
    entry = look_up(m, record, m[a + 3], 0)
    if not entry:
        return NEEDS_LOOKUP
    kind = m[entry + 1]
    if kind == FIELD and m[record + m[entry + 2] + 1] != UNSET:
        return move(m, to, record + m[entry + 2])
    if kind == METHOD:
        return containers.sequence(m, CLOSURE, to, entry + 2, 1, a, 1)
    if kind == PROPERTY:
        return _redirect(m, entry + 2, a, 1)
    if kind == CONSTANT:
        return move(m, to, entry + 2)
    return move(m, to, a + 4) if count == 3 else DECLINED


def _set_attribute(m: Longs, ledger: Longs, a: int) -> int:
    if m[a + 1] < RECORD:
        return DECLINED
    record, value = m[a + 1] & PLACE, a + 4
    entry = look_up(m, record, m[a + 3], FOR_SETTING)
    if not entry:
        return NEEDS_LOOKUP
    if m[entry + 1] == PROPERTY:
        move(m, a + 2, a)
        return _redirect(m, entry + 2, a + 2, 2)
    if m[entry + 1] != FIELD:
        return DECLINED
    field = m[entry + 2]
    if m[a + 1] < ARRAY or field == ZERO:
        return move(m, record + field, value)
    # The fast ways trust an array to hold a list and plain bounds.
    if field == DATA:
        return move(m, record + field, value) if m[value + 1] & KIND == LIST else DECLINED
    if m[value + 1] >= HOST:
        return DECLINED
    return put_number(m, record + field, float(numbers.fixed(m, ledger, value)), WHOLE)


def _call_method(m: Longs, to: int, a: int, count: int) -> int:
    """The arguments are the method's name, its owner, and then its own."""
    if m[a + 3] & KIND == HOST and m[a + 2] == STREAM and m[a + 1] == m[WRITE_TAG]:
        return containers.write(m, to, a + 2, count - 2)
    if m[a + 3] & KIND == LIST and m[a + 1] == m[APPEND_TAG] and count == 3:
        return containers.append_to(m, m[a + 3] & PLACE, a + 4)
    if m[a + 3] < RECORD:
        return DECLINED
    record = m[a + 3] & PLACE
    entry = look_up(m, record, m[a + 1], 0)
    if not entry:
        return NEEDS_LOOKUP
    if m[entry + 1] == METHOD:
        return _redirect(m, entry + 2, a + 2, count - 1)
    if m[entry + 1] == FIELD or m[entry + 1] == CONSTANT:
        return _redirect(m, record + m[entry + 2] if m[entry + 1] == FIELD else entry + 2, a + 4, count - 2)
    return DECLINED


def _ask_class(m: Longs, which: int, to: int, a: int) -> int:
    if m[a + 1] < RECORD:
        return put_tag(m, to, NONE) if which == METHOD_OF else DECLINED
    record = m[a + 1] & PLACE
    entry = look_up(m, record, m[a + 3], 0)
    if not entry:
        return NEEDS_LOOKUP
    if which == METHOD_OF:
        return move(m, to, entry + 2) if m[entry + 1] == METHOD else put_tag(m, to, NONE)
    is_unset = m[entry + 1] == FIELD and m[record + m[entry + 2] + 1] == UNSET
    return put_number(m, to, float(m[entry + 1] != MISSING and not is_unset), WHOLE)


def _blank(m: Longs, to: int, a: int) -> int:
    """`object.__new__(cls)`. The detail of a class that has records is the address of its own descriptor."""
    if m[a + 1] & KIND != HOST or m[a] <= 0 or m[m[a] + NATIVE] or not m[m[a] + DETAIL]:
        return DECLINED
    tag = m[m[m[a] + DETAIL] + PROTOTYPE + 1]
    prototype = tag & PLACE
    if lacks_space(m, m[prototype + SIZE]):
        return NEEDS_MEMORY
    record = new_block(m, m[prototype + SIZE], m[prototype + CLASS])
    move_all(m, record + FIELDS, prototype + FIELDS, m[record + SIZE] // 2 - 1)
    return put_tag(m, to, (tag & KIND) + record)


def _spread(m: Longs, a: int) -> int:
    """`function(*items)`."""
    items = m[a + 3] & PLACE
    if not is_sequence(m[a + 3]) or m[items + LENGTH] > MOST_ARGUMENTS:
        return DECLINED
    _redirect(m, a, ARGUMENTS, m[items + LENGTH])
    move_all(m, ARGUMENTS, m[items + ITEMS], m[items + LENGTH])
    return REDIRECTED
