"""C's scanf formats."""

import re
from typing import Any

from admbpy.tpl.runtime.failures import Failure, Refusal
from admbpy.tpl.runtime.inputs import Input

END_OF_FILE = -1
_DIRECTIVE = re.compile(r"%(\*?)(\d{0,9})[hlLz]*([diufFeEgGsc%]|\[\^?\]?[^\]]*\])|\s+|.", re.DOTALL)
_SPACE = re.compile(r"\s*")
_WHOLE = re.compile(r"[-+]?[0-9]{1,30}")
_REAL = re.compile(r"[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?|inf(?:inity)?|nan)", re.IGNORECASE)
_FIELDS: dict[str, tuple[re.Pattern[str], type]] = {
    **dict.fromkeys("diu", (_WHOLE, int)),
    **dict.fromkeys("fFeEgG", (_REAL, float)),
    "s": (re.compile(r"\S+"), str),
    "c": (re.compile(r".+", re.DOTALL), str),
    "%": (re.compile("%"), str),
}


def _field(conversion: str) -> tuple[re.Pattern[str], type]:
    if conversion in _FIELDS:
        return _FIELDS[conversion]
    negation = "^" * conversion.startswith("[^")
    members = re.escape(conversion[1 + len(negation) : -1]).replace(r"\-", "-")
    try:
        return re.compile(f"[{negation}{members}]+"), str
    except re.error:
        raise Failure(f"%{conversion[:40]} is not a set of characters") from None


def _take(stream: Input, pattern: re.Pattern[str], width: int = 0) -> str | None:
    limit = stream.position + width if width else len(stream.text) + 1
    match = pattern.match(stream.text, stream.position, limit)
    stream.position = match.end() if match else stream.position
    stream.ended |= len(stream.text) == stream.position < limit  # C has looked for one more character
    return match[0] if match else None


def scan(stream: Input, layout: str, targets: list[Any]) -> int:
    """Returns how many targets were given a value."""
    count = 0
    for directive in _DIRECTIVE.finditer(layout):
        is_skipped, width, conversion = directive.groups()
        if directive[0] == "%":
            raise Refusal(f"the format {layout[directive.start() :][:8]!r} is not supported for reading")
        if directive[0].isspace() or (conversion and conversion[0] not in "c["):
            _take(stream, _SPACE)
        if directive[0].isspace():
            continue
        pattern, kind = _field(conversion) if conversion else (re.compile(re.escape(directive[0])), str)
        text = _take(stream, pattern, int(width or conversion in ("c", "%", None)))
        if text is None:
            return END_OF_FILE if stream.ended and not count else count
        if conversion not in (None, "%") and not is_skipped:
            if count == len(targets) or not isinstance(getattr(targets[count], "value", None), kind):
                raise Failure(f"the format has no variable of the right type for {directive[0]}")
            targets[count].value, count = kind(text), count + 1
    return count


def sscanf(text: str, layout: str, *targets: Any) -> int:
    return scan(Input(text), layout, list(targets))
