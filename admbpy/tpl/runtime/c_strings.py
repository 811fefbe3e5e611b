"""C's functions for text and memory. A `char*` is the text that it points at, and empty text stands for NULL."""

import re
import string
from typing import Any

from admbpy.tape.functions import value_of
from admbpy.tpl.runtime.arrays import Array
from admbpy.tpl.runtime.failures import Failure, Refusal
from admbpy.tpl.runtime.language import Cell

_CONVERSION = re.compile(r"%([-+ #0]*(?:\*|\d{0,3})(?:\.(?:\*|\d{0,3}))?)[hlLz]*([diuxXoeEfFgGsc%])")
_LEADING_REAL = re.compile(r"\s*[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_DIGITS = string.digits + string.ascii_lowercase


class _Inside(str):
    """A `char*` into another variable's text, through which that text can be changed.

    `memory` is the variable's characters as this pointer last saw them, with any that a zero has cut off.
    """

    variable: Any
    memory: str
    start: int


def _inside(variable: Any, memory: str, start: int) -> str:
    pointer = _Inside(_until_zero(memory[start:]))
    pointer.variable, pointer.memory, pointer.start = variable, memory, start
    return pointer


def _until_zero(memory: str) -> str:
    return memory.partition("\0")[0]


def text_at(variable: Any, offset: int = 0) -> str:
    """A pointer into a variable's text. Older translations give the text itself."""
    variable = Cell(variable) if isinstance(variable, str) else variable
    text = variable.value
    return substr(text, offset) if isinstance(text, _Inside) else _inside(variable, text, offset)


def substr(text: str, start: int, length: int = -1) -> str:
    """Also `pointer + start`."""
    if isinstance(text, _Inside) and length < 0:
        return _inside(text.variable, text.memory, text.start + start)
    return text[start:] if length < 0 else text[start : start + length]


def _overwritten(pointer: _Inside, offset: int, new: str) -> str:
    if pointer.variable.value != _until_zero(pointer.memory):
        raise Refusal(
            "writing through a char* is not supported once the text that it points into has changed"
        )
    place = pointer.start + offset
    memory = pointer.memory[:place].ljust(place, "\0") + new + pointer.memory[place + len(new) :]
    pointer.variable.value = _until_zero(memory)
    return _inside(pointer.variable, memory, pointer.start)


def with_character(text: str, position: int, character: str) -> str:
    """The text with one character replaced, counted from 1. C's terminating zero ends it."""
    if isinstance(text, _Inside):
        return _overwritten(text, position - 1, character)
    return _until_zero(text[: position - 1].ljust(position - 1) + character + text[position:])


def strcpy(target: Any, text: str) -> str:
    old = target.value
    target.value = _overwritten(old, 0, f"{text}\0") if isinstance(old, _Inside) else str(text)
    return str(text)


def _found(variable: Any, place: int) -> str:
    return text_at(variable, place) if place >= 0 else ""


def strstr(variable: Any, part: str) -> str:
    return _found(variable, text_at(variable).find(part))


def strchr(variable: Any, code: int) -> str:
    return _found(variable, f"{text_at(variable)}\0".find(chr(code & 255)))


def strrchr(variable: Any, character: str) -> str:
    return _found(variable, text_at(variable).rfind(character))


def strpbrk(variable: Any, letters: str) -> str:
    return _found(variable, next((k for k, letter in enumerate(text_at(variable)) if letter in letters), -1))


def reaches(pointer: Any, offset: int) -> bool:
    """For `realloc`, which must know how long a block is."""
    return bool(pointer.value.reaches(offset))


def fill_text(target: Any, code: int, count: int) -> str:
    """`memset`."""
    return strncpy(target, _until_zero(chr(code & 255) * count), count)


def strcmp(a: str, b: str) -> int:
    return (a > b) - (a < b)


def strncmp(a: str, b: str, count: int) -> int:
    return strcmp(a[:count], b[:count])


def strcasecmp(a: str, b: str) -> int:
    return strcmp(a.lower(), b.lower())


def strcat(target: Any, text: str) -> str:
    return strcpy(target, target.value + text)


def strncpy(target: Any, text: str, count: int) -> str:
    """As in C, a copy that is cut short has no end of its own."""
    return strcpy(target, text if len(text) < count else text[:count] + target.value[count:])


def strncat(target: Any, text: str, count: int) -> str:
    return strcat(target, text[:count])


def tolower(code: int) -> int:
    return code + 32 * isupper(code)


def toupper(code: int) -> int:
    return code - 32 * islower(code)


def isupper(code: int) -> bool:
    return ord("A") <= code <= ord("Z")


def islower(code: int) -> bool:
    return ord("a") <= code <= ord("z")


def isalpha(code: int) -> bool:
    return isupper(code) or islower(code)


def isdigit(code: int) -> bool:
    return ord("0") <= code <= ord("9")


def isspace(code: int) -> bool:
    return code == ord(" ") or ord("\t") <= code <= ord("\r")


def formatted(template: str, *values: Any) -> str:
    """C's printf formats."""
    remaining = list(values)

    def convert(match: re.Match[str]) -> str:
        if match[2] == "%":
            return "%"
        if len(remaining) <= match[1].count("*"):
            raise Failure(f"the format has no value for {match[0]}")
        layout = re.sub(r"\*", lambda _: str(max(min(int(remaining.pop(0)), 999), -999)), match[1])
        value = remaining.pop(0)
        if isinstance(value, Array) or (isinstance(value, str) and match[2] not in "sc"):
            raise Failure(f"{match[0]} cannot show this value")
        return f"%{layout}{match[2]}" % (value if isinstance(value, str | int) else value_of(value))

    return _CONVERSION.sub(convert, template)


def sprintf(target: Any, template: str, *values: Any) -> int:
    return len(strcpy(target, formatted(template, *values)))


def snprintf(target: Any, size: int, template: str, *values: Any) -> int:
    text = formatted(template, *values)
    if size > 0:
        strcpy(target, text[: size - 1])
    return len(text)


def _leading(pattern: re.Pattern[str], text: str, rest: Any) -> str:
    """What `pattern` matches at the start of the text. `rest`, unless it is NULL, is given what follows."""
    found = match[0] if (match := pattern.match(text)) else ""
    if hasattr(rest, "value"):
        rest.value = text[len(found) :]
    return found or "0"


def atoi(text: str) -> int:
    return strtol(text, None, 10)


def atof(text: str) -> float:
    return strtod(text, None)


def strtod(text: str, rest: Any) -> float:
    return float(_leading(_LEADING_REAL, text, rest))


def strtol(text: str, rest: Any, base: int) -> int:
    if base == 0:  # the text says which
        start = text.lstrip().lstrip("+-").lower()
        base = 16 if start.startswith("0x") else 8 if start.startswith("0") else 10
    if not 2 <= base <= len(_DIGITS):
        raise Failure(f"there is no base {base}")
    prefix = "(?:0x)?" if base == 16 else ""
    pattern = re.compile(rf"\s*[-+]?{prefix}[{_DIGITS[:base]}]{{1,64}}", re.IGNORECASE | re.ASCII)
    return int(_leading(pattern, text, rest), base)
