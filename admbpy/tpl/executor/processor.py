"""The loop that executes instructions.

An instruction is an operation and its operands, which are the addresses of cells or places in the code. Each
function has cells of its own for its variables and constants, and the template's variables have theirs.
"""

from admbpy.arrays import Ints, Longs
from admbpy.native import apart, kernel
from admbpy.tape import operations as op
from admbpy.tape.ledger import has_room
from admbpy.tape.operations import apply_rare
from admbpy.tpl.executor import containers, natives, numbers, vectors
from admbpy.tpl.executor.cells import (
    ACTIVE,
    ARGUMENTS,
    CALLEE,
    CALLS_HOST,
    CLOSURE,
    COUNTER,
    DECLINED,
    DEFAULTS,
    DEPTH,
    DETAIL,
    DONE,
    ENTRY,
    EPOCH,
    FIELD,
    FIRST_ARGUMENT,
    FRAME_SIZE,
    FUNCTION,
    HALTED,
    HOST,
    IN_CPYTHON,
    ITEMS,
    KIND,
    LEAST,
    LENGTH,
    LIST,
    LIST_HEADER,
    LOOKUP,
    MEMO,
    MEMO_ARGUMENTS,
    MEMO_ENTRIES,
    MEMO_ENTRY,
    MEMO_SIZE,
    METHOD,
    MOST,
    MOST_ARGUMENTS,
    N_ARGUMENTS,
    NATIVE,
    NATIVE_LEAST,
    NATIVE_MOST,
    NEEDS_LEDGER,
    NEEDS_LINKING,
    NEEDS_MEMORY,
    NONE,
    PAUSED,
    PLACE,
    REAL,
    RECORD,
    REDIRECTED,
    REGISTERS,
    RESULT,
    RESULT_PLACE,
    RESUME,
    RESUME_AT,
    SAVED,
    SAVED_TAG,
    TARGET,
    TOO_DEEP,
    TRUTH,
    TUPLE,
    UNLINKED,
    UNSET,
    VARIADIC,
    WANTED,
    WHOLE,
    is_sequence,
    lacks_space,
    live,
    move,
    move_all,
    new_list,
    number,
    pass_on,
    put_number,
)

HALT = 0
MOVE = 1  # to, from
JUMP = 2  # place
JUMP_IF = 3  # cell, the truth at which to jump, place, a function that finds the truth of an object
TEST = 4  # comparison, two cells, place if true, place if false; goes on unless both are plain numbers
IS_TYPE = 5  # cell, class, place if true, place if false; goes on if the cell holds one of CPython's objects
IS_SAME = 6  # two cells, place if true, place if false
COUNT = 7  # variable, counter, stop, step, place of the loop's body
NEXT = 8  # variable, counter, sequence, place of the loop's body
RETURN = 9  # cell
CALL = 10  # to, function, the number of arguments, then those
# These are calls too, with a fast way for the usual case.
ADD, SUBTRACT, MULTIPLY, DIVIDE, ITEM, ITEM_2, ITEM_N, PUT, PUT_2, PUT_N, ATTRIBUTE, INDEX = range(11, 23)

FOR_ONE_USE = 1 << 8  # added to a call whose result is only ever an argument of another

_COMPARISONS = tuple((code,) for code in (op.LESS, op.LESS_EQUAL, op.EQUAL, op.NOT_EQUAL))
_TURNS_BETWEEN_PAUSES = 1 << 22  # Python sees Ctrl-C only between runs


@kernel
def run(m: Longs, code: Ints, ledger: Longs) -> int:
    """Go on from `m[COUNTER]` until something is needed of Python, and return what."""
    here, turns = m[COUNTER], _TURNS_BETWEEN_PAUSES
    while True:
        now = code[here:]
        instruction = now[0] & (FOR_ONE_USE - 1)
        if instruction == MOVE:
            move(m, now[1], now[2])
            here += 3
            continue
        elif instruction == ADD:
            if numbers.arithmetic(m, ledger, op.ADD, now[1], now[4], now[5]):
                here += 6
                continue
        elif instruction == SUBTRACT:
            if numbers.arithmetic(m, ledger, op.SUBTRACT, now[1], now[4], now[5]):
                here += 6
                continue
        elif instruction == MULTIPLY:
            if numbers.arithmetic(m, ledger, op.MULTIPLY, now[1], now[4], now[5]):
                here += 6
                continue
        elif instruction == DIVIDE:
            if numbers.arithmetic(m, ledger, op.DIVIDE, now[1], now[4], now[5]):
                here += 6
                continue
        elif instruction == ITEM:
            place = containers.plain_element(m, ledger, now[4], now[5])
            if place:
                move(m, now[1], place)
                here += 6
                continue
        elif instruction == ITEM_2:
            place = containers.plain_element(m, ledger, now[4], now[5])
            place = containers.plain_element(m, ledger, place, now[6])
            if place:
                move(m, now[1], place)
                here += 7
                continue
        elif instruction == PUT:
            place = containers.plain_element(m, ledger, now[5], now[6])
            if place and m[place + 1] < HOST and m[now[5] + 1] & KIND != TUPLE:
                move(m, place, now[4])
                here += 7
                continue
        elif instruction == PUT_2:
            place = containers.plain_element(m, ledger, now[5], now[6])
            place = containers.plain_element(m, ledger, place, now[7])
            if place and m[place + 1] < HOST:
                move(m, place, now[4])
                here += 8
                continue
        elif instruction == ITEM_N:
            place = now[4]
            for i in range(5, 4 + now[3]):
                place = containers.plain_element(m, ledger, place, now[i])
            if place:
                move(m, now[1], place)
                here += 4 + now[3]
                continue
        elif instruction == PUT_N:
            place = now[5]
            for i in range(6, 4 + now[3]):
                place = containers.plain_element(m, ledger, place, now[i])
            if place and m[place + 1] < HOST:
                move(m, place, now[4])
                here += 4 + now[3]
                continue
        elif instruction == IS_TYPE:
            place = natives.class_cell(m, ledger, m[now[1] + 1])
            here = (now[3] if m[place + 1] == m[now[2] + 1] else now[4]) if place else here + 5
            continue
        elif instruction == IS_SAME:
            here = now[3] if natives.is_same(m, now[1], now[2]) else now[4]
            continue
        elif instruction == ATTRIBUTE:
            place = _field(m, m[now[4] + 1], m[now[5] + 1])
            if place:
                move(m, now[1], place)
                here += 6
                continue
        elif instruction == INDEX:
            if m[now[4] + 1] < live(ledger):
                move(m, now[1], now[4])
                here += 5
                continue
        elif instruction == TEST:
            if max(m[now[2] + 1], m[now[3] + 1]) >= live(ledger):
                here += 6
            else:
                here = now[4] if _compares(now[1], number(m, now[2]), number(m, now[3])) else now[5]
            continue
        elif instruction == COUNT:
            counter, stop, step = number(m, now[2]), number(m, now[3]), number(m, now[4])
            if (stop - counter) * step > 0.0:
                put_number(m, now[1], counter, WHOLE)
                put_number(m, now[2], counter + step, WHOLE)
                here, turns = now[5], turns - 1
                if turns < 0:
                    return _stop(m, here, PAUSED)
            else:
                here += 6
            continue
        elif instruction == NEXT:
            place = containers.plain_element(m, ledger, now[3], now[2])
            if place:
                move(m, now[1], place)
                put_number(m, now[2], number(m, now[2]) + 1.0, WHOLE)
            here = now[4] if place else here + 5
            continue
        elif instruction == JUMP:
            here, turns = now[1], turns - 1
            if turns < 0:
                return _stop(m, here, PAUSED)
            continue
        elif instruction == JUMP_IF:
            truth = (
                int(number(m, now[1]) != 0.0) if m[now[1] + 1] < live(ledger) else _truth(m, ledger, now[1])
            )
            if truth == NEEDS_LEDGER:
                return _stop(m, here, NEEDS_LEDGER)
            if truth >= 0:
                here = now[3] if truth == now[2] else here + 5
                continue
        elif instruction == RETURN:
            here = leave(m, now[1])
            continue
        elif instruction == HALT:
            return HALTED

        if instruction == JUMP_IF:  # which is then repeated, and finds the answer
            callee, to, count, resume = now[4], TRUTH, 1, here
            move(m, ARGUMENTS, now[1])
        else:
            callee, to, count, resume = now[2], now[1], now[3], here + 4 + now[3]
            if _goes_straight(m, ledger, now, resume):
                here = m[COUNTER]
                continue
            for i in range(count):
                pass_on(m, ARGUMENTS + 2 * i, now[4 + i])
        outcome = _call(m, ledger, callee, to, count, resume)
        if outcome != DONE:
            m[RESUME_AT] = resume
            return _stop(m, here, outcome)
        here = m[COUNTER]


def _goes_straight(m: Longs, ledger: Longs, now: Ints, resume: int) -> bool:
    """The commonest calls need no copy of their arguments: operations, and plain functions and methods."""
    function, count, given = m[now[2]] if m[now[2] + 1] & KIND == HOST else 0, now[3], now[4:]
    if function > 0 and m[function + NATIVE] == natives.CALL_METHOD:
        function, count, given = _method(m, m[given[1] + 1], m[given[0] + 1]), count - 1, given[1:]
    if function <= 0:
        return False
    way, m[COUNTER] = m[function + NATIVE], resume
    if way and 0 < count == m[function + NATIVE_LEAST]:
        a, b, detail = given[0], given[count - 1], m[function + DETAIL]
        if way in (natives.OPERATE, natives.EACH) and max(m[a + 1], m[b + 1]) < HOST:
            return numbers.operate(m, ledger, detail, now[1], a, b) == DONE
        if way <= natives.ASSIGN and has_room(ledger, 4):
            outcome_as = vectors.AS_SPARE if now[0] & FOR_ONE_USE else vectors.AS_NEW
            return natives.on_two(m, ledger, way, detail, now[1], a, b, outcome_as) == DONE
        if way == natives.ON_WHOLE_NUMBERS and max(m[a + 1], m[b + 1]) < live(ledger):
            return numbers.on_whole_numbers(m, ledger, detail, now[1], a, b) == DONE
    if way | m[function + ACTIVE] | m[function + VARIADIC] or m[function + ENTRY] < 0 or m[DEPTH] >= LOOKUP:
        return False
    if not m[function + LEAST] <= count <= m[function + MOST]:
        return False
    for i in range(m[function + MOST]):
        argument = given[i] if i < count else m[function + DEFAULTS] + 2 * (i - m[function + LEAST])
        pass_on(m, m[function + REGISTERS] + 2 * i, argument)
    _push(m, function, now[1], resume, 0)
    return True


def _method(m: Longs, tag: int, name: int) -> int:
    """The descriptor of a record's method, or 0."""
    entry = natives.look_up(m, tag & PLACE, name, 0) if tag >= RECORD else 0
    return m[entry + 2] if entry and m[entry + 1] == METHOD else 0


def _push(m: Longs, function: int, to: int, resume: int, saved: int) -> None:
    frame = m[DEPTH]
    m[frame + RESUME], m[frame + FUNCTION], m[frame + RESULT_PLACE] = resume, function, to
    m[frame + SAVED_TAG], m[DEPTH], m[COUNTER] = saved, frame + FRAME_SIZE, m[function + ENTRY]
    m[function + ACTIVE] += 1


def _stop(m: Longs, here: int, reason: int) -> int:
    m[COUNTER] = here
    return reason


def _compares(comparison: int, x: float, y: float) -> bool:
    for (known,) in _COMPARISONS:
        if comparison == known:
            return apply_rare(known, x, y) != 0.0
    return False


def _field(m: Longs, tag: int, name: int) -> int:
    entry = natives.look_up(m, tag & PLACE, name, 0) if tag >= RECORD else 0
    if not entry or m[entry + 1] != FIELD:
        return 0
    place = (tag & PLACE) + m[entry + 2]
    return place if m[place + 1] != UNSET else 0


@apart
def _truth(m: Longs, ledger: Longs, cell: int) -> int:
    """0 or 1, or -1 if it takes a call."""
    tag = m[cell + 1]
    if tag < HOST:
        if numbers.lacks_room(m, ledger, 1):
            return NEEDS_LEDGER
        numbers.guard(m, ledger, cell, op.EQUAL if number(m, cell) == 0.0 else op.NOT_EQUAL, 0.0)
        return number(m, cell) != 0.0
    if tag == NONE or is_sequence(tag):
        return int(tag != NONE and m[(tag & PLACE) + LENGTH] > 0)
    if m[TRUTH + 1] == UNSET:
        return -1
    m[TRUTH + 1] = UNSET
    return number(m, TRUTH) != 0.0


def _call(m: Longs, ledger: Longs, callee: int, to: int, count: int, resume: int) -> int:
    """When it is DONE, `m[COUNTER]` is the next instruction."""
    first, m[COUNTER] = ARGUMENTS, resume
    while True:
        tag, function = m[callee + 1], m[callee]
        if tag & KIND == CLOSURE:  # a function, and what to put before its arguments
            callee, captured = m[(tag & PLACE) + ITEMS], m[(tag & PLACE) + LENGTH] - 1
            if first - 2 * captured < ARGUMENTS - 2 * MOST_ARGUMENTS:
                return TOO_DEEP
            first, count = first - 2 * captured, count + captured
            move_all(m, first, callee + 2, captured)
            continue
        if tag & KIND != HOST or function <= 0:
            return _ask_host(m, ledger, callee, to, first, count)
        if m[function + NATIVE] and m[function + NATIVE_LEAST] <= count <= m[function + NATIVE_MOST]:
            outcome = natives.perform(m, ledger, m[function + NATIVE], m[function + DETAIL], to, first, count)
            if outcome == REDIRECTED:
                callee, first, count = CALLEE, m[FIRST_ARGUMENT], m[N_ARGUMENTS]
                continue
            if outcome != DECLINED:
                return outcome
        if m[function + ENTRY] == UNLINKED:
            m[WANTED] = function
            return NEEDS_LINKING
        fits = m[function + LEAST] <= count and (count <= m[function + MOST] or m[function + VARIADIC])
        if m[function + ENTRY] == IN_CPYTHON or not fits:
            return _ask_host(m, ledger, callee, to, first, count)
        return _enter(m, function, to, first, count, resume)


def _enter(m: Longs, function: int, to: int, first: int, count: int, resume: int) -> int:
    registers, most = m[function + REGISTERS], m[function + MOST]
    if m[DEPTH] >= LOOKUP:
        return TOO_DEEP
    saved = 0
    if m[function + ACTIVE] | m[function + VARIADIC]:
        if lacks_space(m, 2 * (LIST_HEADER + m[function + SAVED] + count)):
            return NEEDS_MEMORY
        if m[function + ACTIVE]:  # it is calling itself
            saved = LIST + new_list(m, m[function + SAVED])
            move_all(m, (saved & PLACE) + LIST_HEADER, registers, m[function + SAVED])
        if m[function + VARIADIC]:
            containers.sequence(m, TUPLE, registers + 2 * most, first + 2 * most, max(count - most, 0), 0, 0)
    for i in range(most):
        given = first + 2 * i if i < count else m[function + DEFAULTS] + 2 * (i - m[function + LEAST])
        move(m, registers + 2 * i, given)
    _push(m, function, to, resume, saved)
    return DONE


def leave(m: Longs, result: int) -> int:
    """End the innermost call, and return the place at which its caller goes on."""
    value, tag, frame = m[result], m[result + 1], m[DEPTH] - FRAME_SIZE
    function, saved, to = m[frame + FUNCTION], m[frame + SAVED_TAG], m[frame + RESULT_PLACE]
    if saved:
        move_all(m, m[function + REGISTERS], (saved & PLACE) + LIST_HEADER, m[function + SAVED])
    m[function + ACTIVE] -= 1
    m[to], m[to + 1], m[DEPTH] = value, tag, frame
    return int(m[frame + RESUME])


@kernel
def abandon(m: Longs) -> None:
    """End the innermost call after an error."""
    m[m[DEPTH] - FRAME_SIZE + RESULT_PLACE] = RESULT
    leave(m, RESULT)


@apart
def _ask_host(m: Longs, ledger: Longs, callee: int, to: int, first: int, count: int) -> int:
    """Take the answer that CPython gave before, if that still holds. Otherwise say where it may keep one."""
    entry = 0
    if count <= MEMO_ARGUMENTS:
        mixed, is_plain = m[callee + 1], True
        for i in range(count):
            cell = first + 2 * i
            if m[cell + 1] < live(ledger):
                m[cell + 1] &= REAL
            is_plain = is_plain and (m[cell + 1] <= REAL or m[cell + 1] & KIND == HOST)
            mixed = (mixed ^ m[cell + 1] ^ m[cell] >> 32) * 0x2545F4914F6CDD1D
            mixed ^= mixed >> 29
        entry = MEMO + MEMO_SIZE * (mixed >> 20 & (MEMO_ENTRIES - 1)) if is_plain else 0
    if entry and m[entry] == m[EPOCH] * 8 + count and m[entry + 1] == m[callee + 1]:
        differs = 0
        for word in range(2 * count):
            differs |= m[entry + 2 + word] ^ m[first + word]
        if not differs:
            return move(m, to, entry + MEMO_SIZE - 2)
    move(m, CALLEE, callee)
    m[TARGET], m[FIRST_ARGUMENT], m[N_ARGUMENTS], m[MEMO_ENTRY] = to, first, count, entry
    return CALLS_HOST
