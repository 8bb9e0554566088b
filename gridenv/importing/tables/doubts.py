"""Tell the caller where a file has gaps, or was read in the likelier of two ways."""

from gridenv.errors import warn_of


class DoubtWarning(UserWarning):
    """The file may mean something else. The message names the option that settles it."""


class GapWarning(UserWarning):
    """Some steps between the first and the last have no value."""


def warn(message: str, category: type[Warning] = DoubtWarning) -> None:
    """Warn at the line that called gridenv, unless `without_doubts` holds."""
    warn_of([category(message)])
