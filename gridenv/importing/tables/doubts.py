"""Tell the caller where a file was read in the likelier of two ways."""

import warnings
from collections.abc import Iterable


class DoubtWarning(UserWarning):
    """The file may mean something else. The message names the option that settles it."""


def warn_of_doubts(doubts: Iterable[str]) -> None:
    """Warn the caller of a public function."""
    for doubt in doubts:
        warnings.warn(doubt, DoubtWarning, stacklevel=3)
