"""Date the rows of a table that has no dates, by their order."""

import dataclasses

import numpy as np
import pandas as pd

from gridenv.errors import InputError
from gridenv.importing.tables.options import ReadOptions
from gridenv.importing.tables.records import Codes, Records
from gridenv.importing.tables.slots import parse_cells
from gridenv.importing.tables.time_columns import Part, TimeColumns
from gridenv.importing.tables.zones import parse_zone, to_utc

_ROW_ORDER = "(row order)"
_WITHIN_DAY: dict[Part, str] = {"clock": "seconds", "hour": "hour", "period": "period"}


def needs_dates(time: TimeColumns) -> bool:
    """Whether the dates must come from the option `start` or `date`."""
    return not time.keys() & {"stamp", "date", "day"}


def with_dates(
    records: Records, time: TimeColumns, options: ReadOptions, series_keys: list[str]
) -> tuple[Records, TimeColumns]:
    """Add the column that an undated table lacks. Each series of a long table counts by itself."""
    series, _ = records.grouped(series_keys)
    if options.start is not None:
        counts = pd.Series(records.lines).groupby(series).cumcount().to_numpy()
        dated: TimeColumns = {"stamp": _ROW_ORDER}
        texts = _steps_from_start(counts.max() + 1, options)
    else:
        counts = _days_passed(records, time, series)
        if not counts.any():
            return records, time
        dated = {"date": _ROW_ORDER, **time}
        texts = (np.datetime64(str(options.date)) + np.arange(counts.max() + 1)).astype(str)
    column = pd.Categorical.from_codes(counts, pd.Index(texts))
    return dataclasses.replace(records, keys=records.keys | {_ROW_ORDER: column}), dated


def _steps_from_start(count: int, options: ReadOptions) -> np.ndarray:
    """Rows are evenly spaced in real time, whatever the clocks do."""
    start = pd.Timestamp(str(options.start))
    if start.tzinfo is None and options.timezone:
        instant = to_utc(pd.DatetimeIndex([start]), parse_zone(options.timezone))[0][0]
        if pd.isna(instant):
            raise InputError(f"start={options.start!r} does not exist in {options.timezone}.")
        start = instant.tz_localize("UTC")
    first = (start.tz_convert(None) if start.tzinfo else start).to_datetime64()
    times = first + np.arange(count) * np.timedelta64(options.step_minutes or 0, "m")
    return np.datetime_as_string(times, "s", "UTC" if start.tzinfo else "naive")


def _days_passed(records: Records, time: TimeColumns, series: Codes) -> np.ndarray:
    """A day begins where the time of day falls far back, in a table that repeats its times."""
    part = next(part for part in _WITHIN_DAY if part in time)
    key = records.keys[time[part]]
    numbers = parse_cells(part, key.categories.tolist())[_WITHIN_DAY[part]].to_numpy()
    within_day = pd.Series(numbers[key.codes]).groupby(series).ffill()
    times = pd.DataFrame([series, *(records.keys[name].codes for name in time.values())]).T
    if not times[records.has_value()].duplicated().any():
        return np.zeros(len(within_day), dtype=np.int64)
    is_new_day = within_day.groupby(series).diff() < (within_day.min() - within_day.max()) / 2
    return np.asarray(is_new_day.groupby(series).cumsum(), dtype=np.int64)
