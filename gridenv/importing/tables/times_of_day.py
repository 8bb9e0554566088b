"""Read the time of day from clock times, or from numbered hours and periods."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridenv.importing.tables.layout import PERIOD_MINUTES
from gridenv.importing.tables.slots import Slots
from gridenv.importing.tables.uneven import intended_step
from gridenv.importing.tables.zones import first_instants

_DAY = 86_400


@dataclass(frozen=True)
class TimesOfDay:
    """Seconds from midnight to each slot's start, on the clock or, if `is_counted`, elapsed."""

    seconds: np.ndarray
    stamps: str
    step_seconds: int | None
    is_counted: bool = False
    may_be_ends: bool = False


def clock_times(
    slots: Slots, days: pd.DatetimeIndex, side: str | None, step: int | None, *, is_across: bool
) -> TimesOfDay:
    """Read clock times, which are starts unless `side` or days that close at midnight say not."""
    table = slots.table
    seconds = np.nan_to_num(slots.field("seconds")).astype(np.int64)
    if "is_interval" in table and table["is_interval"].mean() > 0.5:
        return TimesOfDay(seconds, "start", step)
    # A day written as 01:00 ... 23:00, 00:00 closes with the next midnight.
    same_day = np.r_[False, days[1:] == days[:-1]]
    rising = np.diff(seconds, prepend=0) > 0
    closes = (seconds == 0) & same_day & np.roll(rising & same_day, 1)
    if is_across or closes.sum() == (seconds == 0).sum():
        seconds = np.where(closes, _DAY, seconds)
    side = side or ("end" if seconds.max() == _DAY and seconds.min() > 0 else None)
    clock = days.to_numpy().astype(np.int64) + seconds
    length = step or intended_step(np.unique(clock[table["has_value"].to_numpy()])) or 0
    is_late = side is None and 0 < length == clock.min() % _DAY
    # Whole days of another zone may be late by whole hours, but not by less.
    if side == "end" or (is_late and length < 3600 and clock.max() % _DAY == 0):
        return TimesOfDay(seconds - length, "end", length or None)
    return TimesOfDay(seconds, "start", step, may_be_ends=bool(is_late))


def numbered_times(
    slots: Slots, days: pd.DatetimeIndex, zone: dt.tzinfo, side: str | None, step: int | None
) -> TimesOfDay:
    """Read numbered hours or periods, which count from 0 if starts and from 1 if ends."""
    table = slots.table
    numbers = table["hour" if "hour" in table else "period"]
    first, last = int(numbers.min()), int(numbers.max())
    everywhere = np.ones(len(table), dtype=bool)
    if "hour" in table and last <= 25:
        length = 3600
    elif step:
        length = step
    elif last + (first == 0) in PERIOD_MINUTES and (last > 25 or days.nunique() > 1):
        length = 60 * PERIOD_MINUTES[last + (first == 0)]
    else:
        raise slots.error(everywhere, "is a period of unknown length. Set step_minutes=.")
    may_be_either = side is None and first > 0 and "hour" in table
    if may_be_either and last < _day_lengths(days, zone).min() / 3600:
        raise slots.error(
            everywhere,
            'may number the hours from 0 or from 1. Set stamps="start" or stamps="end".',
        )
    side = side or ("start" if first == 0 else "end")
    from_one = side == "end" or ("hour" not in table and first > 0)
    seconds = (numbers - from_one) * length
    if "minute" in table:
        seconds += 60 * table["minute"]
    elif "hour" in table and "period" in table and 1 < table["period"].max() <= 12:
        seconds += (table["period"] - 1) * 3600 / table["period"].max()
    else:
        step = step or (length if "hour" not in table or len(table) == 1 else None)
    return TimesOfDay(seconds.to_numpy(np.int64), side, step, is_counted=True)


def _day_lengths(days: pd.DatetimeIndex, zone: dt.tzinfo) -> np.ndarray:
    lengths = first_instants(days + pd.Timedelta(days=1), zone) - first_instants(days, zone)
    return lengths.total_seconds().to_numpy()


def count_from_midnight(
    slots: Slots,
    days: pd.DatetimeIndex,
    times: TimesOfDay,
    zone: dt.tzinfo,
    early: pd.DatetimeIndex,
    late: pd.DatetimeIndex,
) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    """On a day of clock change, tell numbers that count on (1 to 23 or 25) from clock hours."""
    has_value, rows = slots.table["has_value"].to_numpy(), slots.table["rows"].to_numpy()
    lengths = _day_lengths(days, zone)
    # An hour 25 that is listed straight after the hour that repeats is its second pass.
    is_inserted = (times.seconds >= _DAY) & (lengths > _DAY) & np.roll(early < late, 1)
    second_pass = np.roll(late.to_numpy(), 1)
    early = pd.DatetimeIndex(np.where(is_inserted, second_pass, early))
    late = pd.DatetimeIndex(np.where(is_inserted, second_pass, late))
    signs = pd.DataFrame(
        {
            "counts": has_value & (early.isna() | (times.seconds >= _DAY)) & ~is_inserted,
            "repeats": (early < late) & (rows > np.median(rows)),
            "ends_at_24": has_value & (times.seconds >= _DAY - 3600),
        }
    )
    signs = signs.groupby(days.to_numpy()).transform("any")
    is_counted = signs["counts"] | ((lengths > _DAY) & ~signs["repeats"] & ~signs["ends_at_24"])
    counted = first_instants(days, zone) + pd.to_timedelta(times.seconds, unit="s")
    counted = pd.DatetimeIndex(counted.where(times.seconds < lengths))
    return early.where(~is_counted, counted), late.where(~is_counted, counted)
