"""Turn Australia's NEM12 meter format into a long table.

A record 200 opens a channel of a meter, each 300 holds one of its days, and a 400 gives the
quality of some of that day's intervals.
"""

import datetime as dt
import math
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridenv.arrays import Floats
from gridenv.errors import InputError
from gridenv.importing.tables.sources import Source

_MINUTES_PER_DAY = 1440
_TIME = "start (UTC+10)"  # the market's time, in every state and season
_FLOWS = {"E": "import", "B": "export", "Q": "reactive", "K": "reactive"}
_NO_DATA = "N"  # a quality flag. Its values are written as zeros
_UNIT = re.compile(r"([km]?)(.*?)(h?)")  # in lower case: a prefix, a quantity, and hours
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6}


class _Channel(NamedTuple):
    meter: str
    name: str
    quantity: str  # what its unit measures, such as watts or vars


class _Day(NamedTuple):
    values: Floats
    unit: str
    updated: str


def is_nem12(source: Source) -> bool:
    """Whether the file opens as one. Retailers often leave out the record 100."""
    lines = [re.sub(r'[" ]', "", line.upper()) for line in source.first_lines(20)]
    # Empty rows and a hint for Excel may come first.
    filled = [line for line in lines if re.search(r"\w", line) and not line.startswith("SEP=")]
    first, second, *_ = *filled, "", ""
    mark = source.delimiter
    return first.startswith(f"100{mark}NEM1") or (
        first.startswith(f"200{mark}") and second.startswith(f"300{mark}")
    )


def read_nem12(source: Source) -> pd.DataFrame:
    """Return a row for each channel and interval. All get the file's longest interval."""
    days = _read_days(source)
    if not days:
        raise InputError(f"{source.path} has no record 300. Ask for NEM12 interval data.")
    count = math.gcd(*(len(day.values) for day in days.values()))
    units = {channel: day.unit for (channel, _), day in days.items()}  # each one's last
    channels = pd.DataFrame(
        [(channel.meter, channel.name, units[channel]) for channel, _ in days],
        columns=["NMI", "channel", "unit"],
        dtype="category",
    )
    channels.insert(2, "flow", channels["channel"].str[:1].map(_FLOWS).fillna("other"))
    table = channels.loc[channels.index.repeat(count)].reset_index(drop=True)
    dates = np.array([date for _, date in days], dtype="datetime64[m]")
    minutes = np.arange(0, _MINUTES_PER_DAY, _MINUTES_PER_DAY // count).astype("timedelta64[m]")
    table[_TIME] = (dates[:, None] + minutes).ravel().astype("datetime64[s]")
    table["value"] = np.concatenate(
        [_converted(day, units[channel], count) for (channel, _), day in days.items()]
    )
    return table


def _converted(day: _Day, unit: str, count: int) -> Floats:
    """Return a day as `count` intervals in `unit`. Energy is added up, and power is averaged."""
    (prefix, _, hours), (new_prefix, _, new_hours) = _unit_parts(day.unit), _unit_parts(unit)
    parts = day.values.reshape(count, -1)
    values = parts.sum(axis=1) if hours else parts.mean(axis=1)
    factor = _PREFIXES[prefix] / _PREFIXES[new_prefix]
    return np.asarray(values * factor * (24 / count) ** (len(new_hours) - len(hours)))


def _unit_parts(unit: str) -> tuple[str, ...]:
    found = _UNIT.fullmatch(unit.strip().lower())
    return found.groups() if found else ("", unit, "")


def _read_days(source: Source) -> dict[tuple[_Channel, dt.date], _Day]:
    days: dict[tuple[_Channel, dt.date], _Day] = {}
    channel, count, values = None, 0, np.zeros(0)
    for line, row in enumerate(source.rows(), start=1):
        try:
            match row:
                case ["200", meter, _, _, name, _, _, unit, minutes, *_]:
                    channel = _Channel(meter, name, _unit_parts(unit)[1])
                    count = _MINUTES_PER_DAY // int(minutes)
                case ["300", date, *cells] if channel and cells[count][:1].isalpha():
                    values = np.array([float(cell or "nan") for cell in cells[:count]])
                    if cells[count].startswith(_NO_DATA):
                        values[:] = np.nan
                    # A day may be sent again, with better readings.
                    key = channel, dt.date.fromisoformat(date)
                    update = "".join(cells[count + 3 : count + 4])
                    if key not in days or update >= days[key].updated:
                        days[key] = _Day(values, unit, update)
                case ["400", first, last, quality, *_] if quality.startswith(_NO_DATA):
                    values[int(first) - 1 : int(last)] = np.nan
                case ["200" | "300", *_]:
                    raise ValueError("its fields do not fit its channel")
        except (ValueError, IndexError, ZeroDivisionError) as error:
            raise InputError(
                f"{source.place(line)} is no valid NEM12 record {row[0]} ({error}). "
                "Download the file again."
            ) from None
    return days
