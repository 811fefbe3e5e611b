"""ADMB's command line: exact matches, the first occurrence wins, and an unknown flag is not an error."""

import math
import os
import warnings
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TypeVar, overload

from admbpy.driver.flag_table import NEEDS, REFUSED, SYNONYMS, VALUE_OF
from admbpy.errors import AdmbWarning, InputError

Default = TypeVar("Default")
Number = TypeVar("Number", int, float)


def _is_number(word: str) -> bool:
    try:
        return math.isfinite(float(word.partition(",")[0]))
    except ValueError:
        return False


class Flags:
    """`"-mcr" in flags` tests for a flag, and the methods convert its value."""

    def __init__(self, argv: Sequence[str]) -> None:
        self.argv = list(argv)
        self._given: dict[str, list[str | None]] = {}
        self._unknown: list[str] = []
        self.words: list[str] = []  # those that are neither a flag nor a flag's value
        remaining = self.argv[::-1]
        while remaining:
            word = remaining.pop()
            flag, equals, attached = word.partition("=") if word.startswith("--") else (word, "", "")
            if word.startswith("-I") and word[2:] and Path(word[2:]).is_dir():  # as a compiler takes it
                flag, equals, attached = "-I", "=", word[2:]
            flag = SYNONYMS.get(flag, flag)
            if flag in VALUE_OF:
                self._given.setdefault(flag, []).append(attached if equals else self._value(flag, remaining))
            elif word.startswith("-I") and os.path.isdir(word[2:]):  # as a compiler takes it
                self._given.setdefault("-I", []).append(word[2:])
            elif word.startswith("-") and not _is_number(word):
                self._unknown.append(word)
                while remaining and _is_number(remaining[-1]):
                    remaining.pop()
            else:
                self.words.append(word)

    @staticmethod
    def _value(flag: str, remaining: list[str]) -> str | None:
        wanted, following = VALUE_OF[flag], remaining[-1] if remaining else "-"
        if wanted.startswith("[") or flag == "-hbf":  # `-hbf 1` is common, though ADMB ignores the number
            return remaining.pop() if _is_number(following) else None
        if wanted and following.startswith("-") and not _is_number(following):
            raise InputError(f"{flag} needs a value: {flag} {wanted}")
        return remaining.pop() if wanted else None

    def __contains__(self, flag: str) -> bool:
        return flag in self._given

    def check(self, model_name: str, own_flags: Collection[str]) -> None:
        """Refuse what would change the answer but is not built, and warn of whatever else has no meaning."""
        for flag in self._unknown:
            if flag in REFUSED and flag not in own_flags:
                raise InputError(REFUSED[flag])
        ignored = [f"unknown flag {flag}" for flag in self._unknown if flag not in own_flags]
        if not own_flags:  # adnuts repeats the program's name as its first argument
            ignored += [f"the word {word!r}" for word in self.words if Path(word).stem != model_name]
        for what in ignored:
            warnings.warn(f"{what} is ignored; -help lists the flags", AdmbWarning, stacklevel=2)
        for flag, needed in NEEDS.items():
            if flag in self and needed not in self:
                warnings.warn(f"{flag} has no effect without {needed}", AdmbWarning, stacklevel=2)

    def texts(self, flag: str) -> list[str]:
        return [value for value in self._given.get(flag, []) if value is not None]

    @overload
    def text(self, flag: str) -> str | None: ...
    @overload
    def text(self, flag: str, default: str) -> str: ...
    def text(self, flag: str, default: str | None = None) -> str | None:
        value = self._given.get(flag, [None])[0]
        return default if value is None else value

    def choice(self, flag: str, choices: Collection[str], default: Default) -> str | Default:
        value = self.text(flag)
        if value is not None and value not in choices:
            raise InputError(f"there is no {flag.lstrip('-')} {value!r}; choose {' or '.join(choices)}")
        return default if value is None else value

    def numbers(self, flag: str, least: float = -math.inf, whole: bool = False) -> list[float]:
        """A comma-separated list, empty if the flag is absent. A whole number may be written 1e+05."""
        text = self.text(flag)
        words = [] if text is None else text.rstrip(",").split(",")
        if not all(
            _is_number(w) and float(w) >= least and (float(w).is_integer() or not whole) for w in words
        ):
            limit = f" of at least {least:g}" if math.isfinite(least) else ""
            raise InputError(f"{flag} {text}: this needs a {'whole ' if whole else ''}number{limit}")
        return [float(word) for word in words]

    def integers(self, flag: str, least: float = -math.inf) -> list[int]:
        return [int(number) for number in self.numbers(flag, least, whole=True)]

    def number(self, flag: str, default: float, least: float = -math.inf) -> float:
        return self._single(flag, self.numbers(flag, least) or [default])

    @overload
    def integer(self, flag: str, *, least: float = ...) -> int | None: ...
    @overload
    def integer(self, flag: str, default: int, least: float = ...) -> int: ...
    def integer(self, flag: str, default: int | None = None, least: float = -math.inf) -> int | None:
        numbers = self.integers(flag, least)
        return self._single(flag, numbers) if numbers else default

    def _single(self, flag: str, numbers: list[Number]) -> Number:
        if len(numbers) > 1:
            raise InputError(f"{flag} {self.text(flag)}: this needs one number, with no commas")
        return numbers[0]
