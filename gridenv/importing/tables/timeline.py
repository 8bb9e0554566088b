"""Work out when each interval starts, from all that the file and the options say.

A file may allow several readings: the orders of a date, and two ways to stamp interval ends at a
clock change. Each is tried, and one is kept only if the evidence rules out those that differ.
"""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridenv.errors import InputError
from gridenv.importing.tables import dates
from gridenv.importing.tables.doubts import warn
from gridenv.importing.tables.names import HEADING
from gridenv.importing.tables.options import ReadOptions
from gridenv.importing.tables.slots import Slots
from gridenv.importing.tables.time_columns import TimeColumns, marked_side, stated_zone
from gridenv.importing.tables.times_of_day import clock_times, count_from_midnight, numbered_times
from gridenv.importing.tables.zones import offsets_of, parse_zone, to_utc, winter_time

_BEFORE_THE_CHANGE = pd.Timedelta(hours=2)


class FixedClockError(InputError):
    """The file's clock does not go forward in spring. It can be read in `zone`."""

    zone: str


@dataclass(frozen=True)
class Timeline:
    """The start of each slot, as naive UTC if `zone` is known. In a repeated hour it has two."""

    early: pd.DatetimeIndex
    late: pd.DatetimeIndex
    zone: str | None
    stamps: str
    step_seconds: int | None
    doubts: list[str]
    year_assumed: bool = False


def find_timeline(slots: Slots, columns: TimeColumns, options: ReadOptions) -> Timeline:
    """Return the one reading of the times that fits the evidence."""
    days: dict[dates.Order, pd.DatetimeIndex] = {}
    readings, errors = {}, []
    for order in dates.possible_orders(slots, columns, options):
        try:
            written = dates.days_in_order(slots, order, options)
            meant = dates.in_one_year(slots, written, options.year)
            if not any(map(meant.equals, days.values())):
                timeline = _read_times(slots, meant, columns, options)
                has_no_year = "day" in columns and "year" not in columns
                is_assumed = options.year is None and (has_no_year or not meant.equals(written))
                days[order], readings[order] = meant, replace(timeline, year_assumed=is_assumed)
        except InputError as error:
            errors.append(error)
    # An order whose days are sensible is not given up for one whose days are not.
    fixed_clock = [error for error in errors if isinstance(error, FixedClockError)]
    if fixed_clock and all(dates.coverage(one) < 0.5 for one in days.values()):
        raise fixed_clock[0]
    if not readings:
        raise min(errors, key=lambda error: "is not a date" in str(error))
    # A repeated hour that is a clock change under only one reading settles it.
    repeats = {order: _unexplained_repeats(slots, one) for order, one in readings.items()}
    first, *others = dates.likeliest_orders(slots, days, repeats)
    if others:
        raise slots.error(days[first] != days[others[-1]], dates.order_advice(others[-1]))
    for doubt in readings[first].doubts:
        warn(doubt)
    if options.year and days[first].year.nunique() > 1:
        warn(
            f"{slots.records.path} runs through several years, so it keeps them "
            f"and year={options.year} is not used. Leave out year=."
        )
    return readings[first]


def zone_of(slots: Slots, columns: TimeColumns, given: str | None) -> tuple[str | None, list[str]]:
    """Return the zone of the times that have no offset, and any doubt of it."""
    layouts = slots.records.layouts
    stated = stated_zone(layouts[0], columns)
    for layout in layouts[1:]:
        if (other := stated_zone(layout, columns)) and stated and other != stated:
            raise InputError(
                f"{layouts[0].source.place()} is in {stated.name}, but {layout.source.place()} is "
                f"in {other.name}. Read them apart, or export them in one zone."
            )
        stated = stated or other
    if stated is None or stated.is_sure:
        return (stated.name if stated else given), []
    if given and offsets_of(stated.name)[0] in offsets_of(given):
        return given, []
    return given, [
        f"{layouts[0].source.place()} says that its times are in {stated.name}, but they are read "
        f"in {given or 'no zone'}. Set timezone= to the region's zone if its clock changes in "
        f'summer, or else to "{winter_time(stated.name)}".'
    ]


def _read_times(
    slots: Slots, days: pd.DatetimeIndex, columns: TimeColumns, options: ReadOptions
) -> Timeline:
    zone, doubts = zone_of(slots, columns, options.timezone)
    tzinfo = parse_zone(zone or "UTC")
    names = [name for part, name in columns.items() if part not in ("zone", "year", "month")]
    side = options.stamps or next(filter(None, map(marked_side, reversed(names))), None)
    step = options.step_minutes and 60 * options.step_minutes
    if "hour" in slots.table or "period" in slots.table:
        times = numbered_times(slots, days, tzinfo, side, step)
    else:
        times = clock_times(slots, days, side, step, is_across=HEADING in names)

    offsets = slots.field("utc_offset")
    is_bare = np.isnan(offsets)
    if zone is None and is_bare.any() and not is_bare.all():
        raise slots.error(is_bare, "has no zone, but other times have. Set timezone=.")
    clock = days + pd.to_timedelta(times.seconds, unit="s")
    stated = clock - pd.to_timedelta(offsets, unit="s")
    zone = zone or (None if is_bare.all() else "UTC")

    doubts = doubts if is_bare.any() else []
    if times.may_be_ends and options.start is None and not options.cumulative:
        doubts.append(
            f"{slots.records.path} begins one step after midnight, as times "
            "that mark the end of each step do, but they are read as starts. "
            'Set stamps="end" or stamps="start".'
        )

    # At a clock change, an end is written in the clock time of its start or in its own.
    shifts = [0, times.step_seconds or 0] if times.stamps == "end" else [0]
    has_value = slots.table["has_value"].to_numpy()
    timelines = []
    for shift in pd.to_timedelta(shifts, unit="s"):
        early, late = (instants - shift for instants in to_utc(clock + shift, tzinfo))
        if times.is_counted:
            early, late = count_from_midnight(slots, days, times, tzinfo, early, late)
        else:
            early, late = _with_late_change(early, late, clock, tzinfo, has_value)
        early, late = (
            pd.DatetimeIndex(np.where(stated.isna(), instants, stated)).as_unit("s")
            for instants in (early, late)
        )
        skipped = has_value & np.asarray(early.isna())
        if not skipped.any():
            timelines.append(Timeline(early, late, zone, times.stamps, times.step_seconds, doubts))
    if not timelines:
        own = stated_zone(slots.records.layouts[0], columns)
        raise _skipped_error(slots, days, skipped, zone, is_stated=bool(own and own.is_sure))
    return min(timelines, key=lambda timeline: _unexplained_repeats(slots, timeline))


def _with_late_change(
    early: pd.DatetimeIndex,
    late: pd.DatetimeIndex,
    clock: pd.DatetimeIndex,
    zone: dt.tzinfo,
    has_value: np.ndarray,
) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    """Some meters put their clock forward late, so 02:00 stands for a 03:00 that is absent."""
    skipped = np.asarray(early.isna())
    if not (skipped & has_value).any():
        return early, late
    in_winter_time = to_utc(clock - _BEFORE_THE_CHANGE, zone)[0] + _BEFORE_THE_CHANGE
    meant, others = in_winter_time[skipped & has_value], early[has_value].dropna()
    if meant.isin(others).any() or not (others > meant.max()).any():
        return early, late
    return early.where(~skipped, in_winter_time), late.where(~skipped, in_winter_time)


def _skipped_error(
    slots: Slots, days: pd.DatetimeIndex, skipped: np.ndarray, zone: str | None, *, is_stated: bool
) -> InputError:
    day = days[int(skipped.argmax())]
    ends = pd.DatetimeIndex([day + pd.Timedelta(hours=hours) for hours in (-12, 36)])
    first, last = to_utc(ends, parse_zone(zone or "UTC"))[0]
    if zone is None or last - first >= ends[1] - ends[0]:
        where = f"in {zone}" if zone else "in a day of 24 hours"
        fix = "Correct the line" if zone and is_stated else "Set timezone= to the file's zone"
        return slots.error(skipped, f"does not exist {where}. {fix}.")
    on_the_day = np.asarray(days == day) & slots.table["has_value"].to_numpy()
    fix = f'set timezone="{winter_time(zone)}"; if it is in UTC, timezone="UTC"'
    if is_stated:  # the option cannot overrule it
        fix = f"change the zone that it states to {winter_time(zone)}"
    problem = (
        f"does not exist in {zone}, or is one too many: {day:%Y-%m-%d} has {on_the_day.sum()} "
        f"rows, but is a 23-hour day there. If the file ignores daylight saving, {fix}."
    )
    error = FixedClockError(str(slots.error(skipped, problem)))
    error.zone = winter_time(zone)
    return error


def _unexplained_repeats(slots: Slots, timeline: Timeline) -> int:
    rows = slots.table["rows"]
    return int(((rows > rows.median()) & (timeline.early == timeline.late)).sum())
