"""Find, report and, on request, fill the steps that have no value."""

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from gridenv.errors import InputError
from gridenv.importing.tables.doubts import GapWarning, warn
from gridenv.importing.tables.options import Fill

MAX_VALUES = 100_000_000
_LISTED_GAPS = 100
_STEPS_OF_A_CHANGE = 23


def check_size(steps: int, series: int, place: str) -> None:
    """Refuse a table that would not fit in memory, as one stray date can cause."""
    if steps * series > MAX_VALUES:
        raise InputError(
            f"{place} spans {steps:,} steps of {series:,} series, and the limit is "
            f"{MAX_VALUES:,} values. Look for a stray date, or choose fewer series."
        )


def report_gaps(frame: pd.DataFrame, step: pd.Timedelta, place: str) -> None:
    """Warn of the steps that lack a value in some column, and note their first runs in `attrs`."""
    index = pd.DatetimeIndex(frame.index)
    complete = index[frame.notna().all(axis=1).to_numpy()]
    bounds = complete.insert(0, index[0] - step).insert(len(complete) + 1, index[-1] + step)
    absent = np.asarray((bounds[1:] - bounds[:-1]) // step) - 1
    gaps = [
        {"start": (bounds[i] + step).isoformat(), "steps": int(absent[i])}
        for i in np.flatnonzero(absent)[:_LISTED_GAPS].tolist()
    ]
    frame.attrs.update(absent_steps=int(absent.sum()), gaps=gaps)
    if count := int(absent.sum()):
        warn(
            f"{place} has no value for {count:,} step{'s' * (count > 1)}, from {gaps[0]['start']}. "
            'To fill gaps, read it with fill="linear", "previous" or "zero".',
            GapWarning,
        )


def with_every_step(frame: pd.DataFrame, step: pd.Timedelta, place: str) -> pd.DataFrame:
    """Return a row for every step from the first to the last."""
    check_size((frame.index[-1] - frame.index[0]) // step + 1, frame.shape[1], place)
    return frame.asfreq(to_offset(step))


def fill_gaps(frame: pd.DataFrame, fill: Fill) -> pd.DataFrame:
    """Only "zero" reaches beyond a column's own span."""
    if fill == "zero":
        return frame.fillna(0.0)
    if fill == "previous":
        return frame.ffill(limit_area="inside")
    return frame.interpolate(limit_area="inside")


def check_one_step(index: pd.Index, step: pd.Timedelta, place: str) -> None:
    """Refuse to fill between readings of energy that, for a day or more, cover longer steps."""
    lengths = pd.Series(index).diff()
    runs = lengths.groupby((lengths != lengths.shift()).cumsum()).transform("size")
    is_longer = (lengths > step) & (runs >= _STEPS_OF_A_CHANGE)
    if is_longer.any():
        row = int(is_longer.argmax())
        raise InputError(
            f"{place} changes its step to {lengths[row].total_seconds() / 60:g} minutes at "
            f"{index[row - 1]}, so filling would count that energy several times. Leave out fill=, "
            "or export one step."
        )


def usual_step(seconds: np.ndarray) -> int | None:
    """Return the commonest difference between sorted distinct times, the shortest of equals."""
    differences, counts = np.unique(np.diff(seconds), return_counts=True)
    return int(differences[counts.argmax()]) if len(counts) else None
