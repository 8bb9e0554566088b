"""Move readings that were taken at uneven times onto a regular grid."""

import numpy as np
import pandas as pd

from gridenv.arrays import Integers
from gridenv.importing.tables.gaps import usual_step

_ROUND_MINUTES = np.array([1, 2, 3, 5, 10, 15, 20, 30, 60, 120, 180, 240, 360, 720, 1440])
_ROUND_STEPS = np.r_[1, 2, 5, 10, 15, 30, 60 * _ROUND_MINUTES]
_LEAST_REGULAR = 0.05  # the share of the times that follow one step after another
_MOST_SLACK = 600  # seconds


def slack(step: int) -> float:
    """Return how many seconds a reading may be early or late, and still count as on time."""
    return min(step / 10, _MOST_SLACK)


def intended_step(times: Integers) -> int | None:
    """Return the usual step between sorted distinct times, or a round one if they are uneven."""
    step, lengths = usual_step(times), np.diff(times)
    if step is None:
        return None
    share, fits = np.mean(lengths == step), not (lengths % step).any()
    if (fits and share >= _LEAST_REGULAR) or (step % 60 == 0 and share > 0.5):
        return step
    return int(_ROUND_STEPS[np.abs(np.log(_ROUND_STEPS / np.median(lengths))).argmin()])


def lateness(times: Integers, step: int) -> Integers:
    """Return the seconds by which each time follows the nearest point of the grid they suggest."""
    phases, counts = np.unique(times % step, return_counts=True)
    phase = int(phases[counts.argmax()])
    if 2 * counts.max() <= len(times):
        turns = np.exp(2j * np.pi * phases / step) @ counts
        phase = 60 * round(float(np.angle(turns)) / (2 * np.pi) * step / 60)
        is_scattered = abs(turns) < len(times) / 2
        phase = 0 if is_scattered or abs(phase) <= slack(step) else phase
    return (times - phase + step // 2) % step - step // 2


def is_nearest(times: Integers, late: Integers, series: np.ndarray) -> np.ndarray:
    """Mark the reading of each series that is nearest to each point of the grid."""
    distance = pd.Series(2 * np.abs(late) + (late > 0))  # of two as near, the earlier
    return np.asarray(distance == distance.groupby([times - late, series]).transform("min"))
