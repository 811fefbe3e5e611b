"""The errors and warnings that are meant for users."""


class InputError(ValueError):
    """A file, table, flag or model that cannot be used. The message names the place and the cause."""


class AdmbWarning(UserWarning):
    """Something that did not stop the run, but that its user should know."""
