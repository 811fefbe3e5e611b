"""The errors and warnings that are meant for users."""

from collections.abc import Sequence

_MOST_NAMED = 20


class InputError(ValueError):
    """A file, table, flag or model that cannot be used. The message names the place and the cause."""


class AdmbWarning(UserWarning):
    """Something that did not stop the run, but that its user should know."""


def named(labels: Sequence[str]) -> str:
    """A list for a message, cut short if it is long."""
    more = f" and {len(labels) - _MOST_NAMED} more" if len(labels) > _MOST_NAMED else ""
    return ", ".join(labels[:_MOST_NAMED]) + more or "none"
