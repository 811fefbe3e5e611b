"""What was typed and chosen on the page."""

import argparse
from collections.abc import Iterable
from urllib.parse import urlencode

from admbpy.errors import InputError
from admbpy.stocks.spans import parse_span

# A menu whose options each fill a different field is named so, and its values are FIELD=VALUE.
_ANY_FIELD = "set"


class Answers:
    """A form's fields, without the blank ones. They travel in the page's address, so Back and Reload work."""

    def __init__(self, fields: Iterable[tuple[str, str]] = ()) -> None:
        pairs = (value.partition("=")[::2] if name == _ANY_FIELD else (name, value) for name, value in fields)
        self.pairs = list(dict.fromkeys((name, value) for name, value in pairs if value.strip()))

    def all(self, name: str) -> tuple[str, ...]:
        return tuple(value for field, value in self.pairs if field == name)

    def text(self, name: str) -> str | None:
        first, *others = self.all(name) or (None,)
        if others:
            raise InputError(f"both {first} and {others[0]} are chosen as the {name}; choose one")
        return first

    def whole(self, name: str) -> int | None:
        text = self.text(name)
        return None if text is None else _whole(name, text)

    def wholes(self, name: str) -> tuple[int, ...]:
        return tuple(_whole(name, text) for text in self.all(name))

    def span(self, name: str) -> tuple[float, float] | None:
        text = self.text(name)
        try:
            return None if text is None else parse_span(text.replace(" to ", "-"))
        except argparse.ArgumentTypeError:
            raise InputError(
                f"the {name} must be a range from low to high, such as 65,000 to 120,000, not {text}"
            ) from None

    def only(self, *names: str) -> "Answers":
        return Answers(pair for pair in self.pairs if pair[0] in names)

    def changed(self, **fields: str) -> "Answers":
        return Answers([*(pair for pair in self.pairs if pair[0] not in fields), *fields.items()])

    @property
    def query(self) -> str:
        return urlencode(self.pairs)


def _whole(name: str, text: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise InputError(f"the {name.replace('_', ' ')} must be a whole number, not {text}") from None
