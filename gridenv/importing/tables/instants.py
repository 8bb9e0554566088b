"""Read the times of a log, whose rows are events and follow no step.

The columns, dates and zones are understood as those of a series are. But a row whose time cannot
be read is marked, and does not stop the others.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridenv.arrays import Floats
from gridenv.importing.tables import dates
from gridenv.importing.tables.doubts import warn
from gridenv.importing.tables.options import ReadOptions
from gridenv.importing.tables.records import Records
from gridenv.importing.tables.slots import Slots, find_slots, parse_times
from gridenv.importing.tables.time_columns import TimeColumns, stated_zone
from gridenv.importing.tables.timeline import zone_of
from gridenv.importing.tables.times_of_day import numbered_times
from gridenv.importing.tables.zones import parse_zone, to_utc

_DAY = 86_400


def read_instants(
    records: Records, sides: Sequence[TimeColumns], options: ReadOptions
) -> tuple[Floats, str | None]:
    """Read each row's start and end from the two sets of columns in `sides`, and their zone.

    The seconds since 1970 are [start or end, row]: in UTC if the zone is known, NaN if unreadable.
    """
    seconds = np.full((2, len(records.lines)), np.nan)
    is_timed = parse_times(records, sides[0])[1] & parse_times(records, sides[1])[1]
    if not is_timed.any():
        return seconds, None
    both = [find_slots(records.take(is_timed), columns) for columns in sides]
    days = _days(both, sides, options)
    start, end = (
        (_seconds(day) + _time_of_day(slots, day, options))[slots.of_row]
        for slots, day in zip(both, days, strict=True)
    )
    if _date_columns(sides[0]) == _date_columns(sides[1]):  # one date, so a night ends a day later
        end = np.where(end < start, end + _DAY, end)
    offsets = np.array([slots.field("utc_offset")[slots.of_row] for slots in both])
    has_offset = ~np.isnan(offsets)

    zones, doubts = [], []
    for side, clock in enumerate((start, end)):
        # A zone that only one of the two names is that of both.
        columns = sides[side if stated_zone(records.layouts[0], sides[side]) else 1 - side]
        zone, unsure = zone_of(both[side], columns, options.timezone)
        if zone is None and has_offset.any() and not has_offset[side].all():
            is_bare = np.isnan(both[side].field("utc_offset"))
            raise both[side].error(is_bare, "has no zone, but other times have. Set timezone=.")
        # In the hour that is repeated, a start is the earlier time and an end the later.
        local = to_utc(pd.DatetimeIndex(clock.astype("datetime64[s]")), parse_zone(zone or "UTC"))
        seconds[side, is_timed] = np.where(
            has_offset[side], clock - offsets[side], _seconds(local[side])
        )
        zones.append(zone or ("UTC" if has_offset.any() else None))
        doubts += [] if has_offset[side].all() else unsure
    is_date = ~(np.nan_to_num([start, end]) % _DAY).any(axis=1)
    for side in np.flatnonzero(is_date)[:1]:
        error = both[side].error(
            np.ones(1, dtype=bool),
            "is at midnight, as all its column is. If another column has the time of day, list "
            'both, as in time=["Date", "Time"].',
        )
        if is_date.all():
            raise error
        doubts.append(str(error))
    for doubt in dict.fromkeys(doubts):
        warn(doubt)
    return seconds, zones[0]


def _date_columns(columns: TimeColumns) -> list[str]:
    return [name for part, name in columns.items() if part in ("stamp", "date", "day")]


def _seconds(times: pd.DatetimeIndex) -> Floats:
    return np.asarray((times.to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s"))


def _time_of_day(slots: Slots, days: pd.DatetimeIndex, options: ReadOptions) -> Floats:
    if "hour" in slots.table or "period" in slots.table:
        step = options.step_minutes and 60 * options.step_minutes
        return numbered_times(slots, days, parse_zone("UTC"), "start", step).seconds
    return np.nan_to_num(slots.field("seconds"))


def _days(
    both: list[Slots], sides: Sequence[TimeColumns], options: ReadOptions
) -> list[pd.DatetimeIndex]:
    """Return each side's days, in the one order of day, month and year that fits most rows."""
    side = 0 if dates.order_marks(both[0]) else 1
    readings: dict[dates.Order, pd.DatetimeIndex] = {}
    for order in dates.possible_orders(both[side], sides[side], options):
        first, second = (dates.written_days(slots, order, options) for slots in both)
        days = pd.DatetimeIndex(first.append(second))
        if not any(map(days.equals, readings.values())):
            readings[order] = days
    unread = {order: len(days) - len(days.dropna()) for order, days in readings.items()}
    orders = dates.likeliest_orders(both[side], readings, unread, is_log=True)
    if len(orders) > 1:
        raise both[side].error(both[side].table["order_mark"] != "", dates.order_advice(orders[-1]))
    days, count = readings[orders[0]], len(both[0].table)
    return [days[:count], days[count:]]
