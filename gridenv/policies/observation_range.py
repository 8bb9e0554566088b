"""The least and greatest value of each observation entry that an agent met in training.

A range is an array [2, entries]: the least values, then the greatest.
"""

from typing import Any

import numpy as np

from gridenv.arrays import Booleans, Floats32
from gridenv.errors import InputError

# Fresh episodes of a random scenario pass the extremes of training a little, by chance alone.
_MARGIN = 0.01  # of an entry's range
_ROUNDING = 1e-3  # the margin of an entry that never varied


class Extremes:
    """Collects the range of a batch's observations."""

    def __init__(self, envs: int, entries: int) -> None:
        # A row for each env, since reducing them at each step would take several times as long.
        self._least = np.full((envs, entries), np.inf, np.float32)
        self._greatest = -self._least
        self._is_whole = True

    def record(self, observations: Floats32) -> None:
        np.minimum(self._least, observations, out=self._least)
        np.maximum(self._greatest, observations, out=self._greatest)

    def go_on_from(self, earlier: Floats32 | None) -> None:
        """Count in the range of earlier training. If that is unknown, so is the whole."""
        if earlier is None:
            self._is_whole = False
        else:
            self.record(earlier[0])
            self.record(earlier[1])

    def range(self) -> Floats32 | None:
        met = np.array([self._least.min(axis=0), self._greatest.max(axis=0)])
        return met if self._is_whole and np.isfinite(met).all() else None


def checked_range(given: Any, entries: int) -> Floats32:
    try:
        with np.errstate(over="ignore"):
            met = np.array(given, dtype=np.float32)
    except (TypeError, ValueError, OverflowError):
        met = np.empty(0, np.float32)
    if met.shape != (2, entries) or not np.isfinite(met).all() or (met[0] > met[1]).any():
        raise InputError(
            f"observation_range is {given!r:.60}. It must be two rows of {entries} finite numbers: "
            "each entry's least value, then its greatest."
        )
    return met


def lies_outside(met: Floats32, observations: Floats32) -> Booleans:
    least, greatest = met
    margin = _MARGIN * (greatest - least) + _ROUNDING
    return np.asarray(~((observations >= least - margin) & (observations <= greatest + margin)))
