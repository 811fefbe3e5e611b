"""Strings, the command line and the clock."""

import math
import re
import time
from typing import Any

from admbpy.tape.functions import value_of
from admbpy.tpl.runtime.arrays import Array
from admbpy.tpl.runtime.failures import Failure

_CONVERSION = re.compile(r"%([-+ #0]*\d{0,3}(?:\.\d{0,3})?)[hlLz]*([diuxXoeEfFgGsc%])")
_LEADING_REAL = re.compile(r"\s*[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_LEADING_WHOLE = re.compile(r"\s*[-+]?\d{1,30}")


def formatted(template: str, *values: Any) -> str:
    """C's printf formats."""
    remaining = list(values)

    def convert(match: re.Match[str]) -> str:
        if match[2] == "%":
            return "%"
        if not remaining:
            raise Failure(f"the format has no value for {match[0]}")
        value = remaining.pop(0)
        if isinstance(value, Array) or (isinstance(value, str) and match[2] not in "sc"):
            raise Failure(f"{match[0]} cannot show this value")
        return f"%{match[1]}{match[2]}" % (value if isinstance(value, str | int) else value_of(value))

    return _CONVERSION.sub(convert, template)


def sprintf(target: Any, template: str, *values: Any) -> int:
    target.value = formatted(template, *values)
    return len(target.value)


def snprintf(target: Any, size: int, template: str, *values: Any) -> int:
    length = sprintf(target, template, *values)
    target.value = target.value[: max(size - 1, 0)]
    return length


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
    if rest[-1] != 10:
        raise Failure("itoa is supported in base 10 alone")
    text = str(number)
    return strcpy(rest[0], text) if rest[1:] else text


def atoi(text: str) -> int:
    return int(match[0]) if (match := _LEADING_WHOLE.match(text)) else 0


def atof(text: str) -> float:
    return float(match[0]) if (match := _LEADING_REAL.match(text)) else 0.0


def strcmp(a: str, b: str) -> int:
    return (a > b) - (a < b)


def strcpy(target: Any, text: str) -> str:
    target.value = text
    return text


def strcat(target: Any, text: str) -> str:
    return strcpy(target, target.value + text)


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


def substr(text: str, start: int, length: int = -1) -> str:
    return text[start:] if length < 0 else text[start : start + length]


def find_text(text: str, part: str, start: int = 0) -> int:
    return text.find(part, start) if start >= 0 else -1


def rfind_text(text: str, part: str, last: int = -1) -> int:
    return text.rfind(part, 0, last + len(part) if last >= 0 else None)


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


def ctime(moment: Any) -> str:
    return time.ctime(getattr(moment, "value", moment)) + "\n"


def difftime(later: Any, earlier: Any) -> Any:
    return later - earlier + 0.0
