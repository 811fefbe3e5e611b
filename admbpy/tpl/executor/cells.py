"""How the machine's memory is laid out. It is one array of 64-bit words, and an address is an index in it.

A cell is two words, a value and a tag. A number's value is the bits of a float, even if it is whole. Its tag is
1 if it is real, plus twice its node's number if a recording made it. Node numbers only rise, so a number from an
earlier recording is as good as plain. Any other tag is a kind plus the address of a block.
"""

import math

from admbpy.arrays import Longs
from admbpy.native import bits_of, float_of
from admbpy.tape.ledger import FIRST

WHOLE, REAL = 0, 1
EXACT = 2.0**53  # a whole number this large is left to CPython

# In place of an address, a HOST tag has an index in the table of CPython's objects.
HOST, LIST, TUPLE, CLOSURE, RECORD, ARRAY = (kind << 60 for kind in range(1, 7))
KIND, PLACE = 7 << 60, (1 << 60) - 1
NONE, UNSET = HOST, HOST + 1
# The value beside a HOST tag is one of these, or for a function the address of its descriptor, or else 0.
TEXT, STREAM = -1, -2
# Beside an ARRAY tag, this marks a vector that only its cell knows of, and that one instruction is about to use.
# That may store its result there. Whatever passes the vector on must drop the mark.
SPARE = -3

# A block's address and size are even. It begins with that size in words, and its class. A record's fields follow.
SIZE, CLASS, FIELDS = 0, 1, 2
VISITED = 1 << 62
# A list, tuple or closure goes on with its length and the address of its items, which follow until it grows.
LENGTH, ITEMS, LIST_HEADER = 2, 3, 4
ARRAY_FIELDS = ("data", "offset", "low", "high", "rank", "zero")
DATA, OFFSET, LOW, HIGH, RANK, ZERO, ARRAY_SIZE = range(FIELDS, FIELDS + 14, 2)

# A function's descriptor. It has a fast way in `NATIVE`, instructions at `ENTRY`, or both.
NATIVE, DETAIL, NATIVE_LEAST, NATIVE_MOST = range(4)
ENTRY, REGISTERS, SAVED, LEAST, MOST, VARIADIC, DEFAULTS, ACTIVE, DESCRIPTOR_SIZE = range(4, 13)
UNLINKED, IN_CPYTHON = -1, -2
# A class's descriptor: a cell for the class, and one for a record to copy.
CLASS_CELL, PROTOTYPE = 0, 2

# The first words hold the processor's state, and what it has stopped to ask for.
COUNTER, DEPTH, FREE, LIMIT, WANTED, TARGET, FIRST_ARGUMENT, N_ARGUMENTS, EPOCH, MEMO_ENTRY = range(10)
CALLEE, RESULT, TRUTH, SCRATCH, WHOLE_CLASS, REAL_CLASS, TRACED_CLASS, LIST_CLASS, TUPLE_CLASS = range(
    10, 28, 2
)
RESUME_AT, APPEND_TAG, WRITE_TAG, ARRAY_CLASS = range(28, 32)
# What has been written and not yet formatted: a list of items, with UNSET and then a stream where that changes.
OUTPUT_LIST, OUTPUT_STREAM = 32, 33
MOST_OUTPUT = 1 << 14
MOST_ARGUMENTS = 2048
ARGUMENTS = 34 + 2 * MOST_ARGUMENTS  # with room before them for what a closure puts in front

# A frame: where to go on, the function, where its result goes, and a tag for its registers as they were.
RESUME, FUNCTION, RESULT_PLACE, SAVED_TAG, FRAME_SIZE = range(5)
STACK, MOST_FRAMES = ARGUMENTS + 2 * MOST_ARGUMENTS, 10_000

# What a name means in a class: a key, one of these kinds, and a cell or else a field's place.
FIELD, METHOD, PROPERTY, CONSTANT, MISSING = range(5)
LOOKUP, LOOKUP_ENTRIES, LOOKUP_SIZE = STACK + FRAME_SIZE * MOST_FRAMES, 1 << 14, 4

# Answers from CPython that hold until `EPOCH` changes: the epoch, the callee, four arguments, the answer.
MEMO, MEMO_ENTRIES, MEMO_SIZE, MEMO_ARGUMENTS = LOOKUP + LOOKUP_SIZE * LOOKUP_ENTRIES, 1 << 12, 12, 4
HEAP = MEMO + MEMO_SIZE * MEMO_ENTRIES

# How a step ends. At any from HALTED on, the processor stops; it repeats the instruction if it needed something.
DONE, DECLINED, REDIRECTED, HALTED, CALLS_HOST, PAUSED, TOO_DEEP = range(7)
NEEDS_MEMORY, NEEDS_LEDGER, NEEDS_LINKING, NEEDS_LOOKUP = range(7, 11)


def number(m: Longs, cell: int) -> float:
    return float_of(m[cell])


def whole(m: Longs, cell: int) -> int:
    """Any value is safe here: one that is not a small number comes out as an index that nothing has."""
    value = number(m, cell)
    return int(value) if math.fabs(value) < EXACT else -(1 << 53)


def put_number(m: Longs, cell: int, value: float, tag: int) -> int:
    m[cell], m[cell + 1] = bits_of(value), tag
    return DONE


def put_tag(m: Longs, cell: int, tag: int) -> int:
    m[cell], m[cell + 1] = 0, tag
    return DONE


def move(m: Longs, to: int, source: int) -> int:
    m[to], m[to + 1] = m[source], m[source + 1]
    return DONE


def is_spare(m: Longs, cell: int) -> bool:
    return bool(m[cell + 1] >= ARRAY and m[cell] == SPARE)


def pass_on(m: Longs, to: int, source: int) -> None:
    m[to], m[to + 1] = 0 if m[source + 1] >= ARRAY else m[source], m[source + 1]


def move_all(m: Longs, to: int, source: int, count: int) -> None:
    """The two ranges may overlap."""
    if to <= source:
        for i in range(count):
            move(m, to + 2 * i, source + 2 * i)
    else:
        for i in range(count - 1, -1, -1):
            move(m, to + 2 * i, source + 2 * i)


def live(ledger: Longs) -> int:
    """The least tag of a number on the open recording."""
    return int(2 * ledger[FIRST])


def is_sequence(tag: int) -> bool:
    return LIST <= tag < CLOSURE


def lacks_space(m: Longs, words: int) -> bool:
    if m[FREE] + words <= m[LIMIT]:
        return False
    m[WANTED] = words
    return True


def new_block(m: Longs, words: int, of_class: int) -> int:
    block = m[FREE]
    m[block + SIZE], m[block + CLASS], m[FREE] = words, of_class, block + words
    return int(block)


def new_list(m: Longs, length: int) -> int:
    """Its items are for the caller to fill."""
    block = new_block(m, LIST_HEADER + 2 * length, 0)
    m[block + LENGTH], m[block + ITEMS] = length, block + LIST_HEADER
    return block
