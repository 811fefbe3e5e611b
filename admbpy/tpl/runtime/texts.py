"""The texts of ADMB and C++, the command line and the clock."""

import math
import os
import time
from typing import Any

import numpy as np

from admbpy.tape.functions import value_of
from admbpy.tpl.runtime.arrays import Array
from admbpy.tpl.runtime.c_strings import strcpy
from admbpy.tpl.runtime.failures import Failure


def to_text(x: Any, width: int = 17, decimals: int = -1) -> str:
    """ADMB's `str`."""
    if isinstance(x, int) and (width, decimals) == (17, -1):
        return str(x)
    x = value_of(x)
    if decimals < 0:
        digits = min(width - 7, 10)
        return f"{x:{min(max(width, 8), 49) + (x < 0)}.{digits if digits >= 0 else 6}e}"
    decimals = min(decimals, 11)
    magnitude = int(math.log10(abs(x))) if 0 < abs(x) < math.inf else 0
    return f"{x:{min(max(width, magnitude), 49) + decimals + (x < 0)}.{decimals}f}"


def to_string(x: Any) -> str:
    return str(x) if isinstance(x, int | str) else f"{value_of(x):f}"


def itoa(number: int, *rest: Any) -> str:
    """`itoa(n, base)` or `itoa(n, buffer, base)`."""
    if not 2 <= rest[-1] <= 10:
        raise Failure("itoa is supported in the bases 2 to 10")
    text = np.base_repr(number, rest[-1])
    return strcpy(rest[0], text) if rest[1:] else text


def getenv(name: str) -> str:
    return os.environ.get(name, "")


def to_lower(text: str) -> str:
    return text.lower()


def to_upper(text: str) -> str:
    return text.upper()


def characters(text: str, first: int, last: int | None = None) -> str:
    """Counted from 1. Just past the end stands C's terminating zero."""
    if last is None and first == len(text) + 1:
        return "\0"
    last = first if last is None else last
    if first < 1 or last > len(text):
        raise Failure(f"characters {first} to {last} are outside a text of {len(text)}")
    return text[first - 1 : last]


def find_text(text: str, part: str, start: int = 0) -> int:
    return text.find(part, start) if start >= 0 else -1


def rfind_text(text: str, part: str, last: int = -1) -> int:
    return text.rfind(part, 0, last + len(part) if last >= 0 else None)


def find_first_of(text: str, letters: str, start: int = 0) -> int:
    return next((i for i in range(start, len(text)) if text[i] in letters), -1) if start >= 0 else -1


def find_first_not_of(text: str, letters: str, start: int = 0) -> int:
    return find_first_of(text, "".join(set(text) - set(letters)), start)


def find_last_of(text: str, letters: str) -> int:
    return max(map(text.rfind, letters), default=-1)


def find_last_not_of(text: str, letters: str) -> int:
    return len(text.rstrip(letters)) - 1


def is_empty(text: str) -> bool:
    return not text


# A method that changes its text is given the text, and then a reference to it.
def replace_text(text: str, target: Any, start: int, count: int, new: str) -> None:
    if not 0 <= start <= len(text):
        raise Failure(f"position {start} is outside a text of {len(text)} characters")
    target.value = text[:start] + new + (text[start + count :] if count >= 0 else "")


def erase_text(text: str, target: Any, start: int = 0, count: int = -1) -> None:
    replace_text(text, target, start, count, "")


def insert_text(text: str, target: Any, start: int, new: str) -> None:
    replace_text(text, target, start, 0, new)


def append_text(text: str, target: Any, more: str) -> None:
    target.value = text + more


def to_lower_shared(target: Any) -> str:
    """ADMB changes a copy of the text, and so the text too, since a copy shares its characters."""
    return strcpy(target, target.value.lower())


def to_upper_shared(target: Any) -> str:
    return strcpy(target, target.value.upper())


def to_lower_in_place(text: str, target: Any) -> None:
    target.value = text.lower()


def to_upper_in_place(text: str, target: Any) -> None:
    target.value = text.upper()


def position_in(part: str, text: str) -> int:
    return text.find(part) + 1


def option_match(count: int, words: Array, flag: str, values: Any = None) -> int:
    """The flag's place on the command line, or -1. `values` is told how many words follow before the next flag."""
    given = words.items()[:count]
    place = given.index(flag) if flag in given else -1
    if values is not None:
        following = given[place + 1 :] if place >= 0 else []
        values.value = next((k for k, word in enumerate(following) if word.startswith("-")), len(following))
    return place


def seconds_now(target: Any = None) -> int:
    now = int(time.time())
    if hasattr(target, "value"):
        target.value = now
    return now


def clock() -> int:
    return int(time.process_time() * 1_000_000)


def steady_seconds() -> float:
    return time.perf_counter()


def strdate(target: Any) -> str:
    return strcpy(target, time.strftime("%m/%d/%y"))


def strtime(target: Any) -> str:
    return strcpy(target, time.strftime("%H:%M:%S"))


def ctime(moment: Any) -> str:
    return time.ctime(getattr(moment, "value", moment)) + "\n"


def localtime(moment: Any) -> int:
    """A `tm` is just the time, since a template can only hand it on."""
    return int(getattr(moment, "value", moment))


def strftime(target: Any, size: int, layout: str, moment: Any) -> int:
    try:
        text = time.strftime(layout, time.localtime(localtime(moment)))
    except (ValueError, OverflowError, OSError):
        raise Failure(f"strftime cannot show this time as {layout[:60]!r}") from None
    return len(strcpy(target, text)) if len(text) < size else 0


def difftime(later: Any, earlier: Any) -> Any:
    return later - earlier + 0.0
