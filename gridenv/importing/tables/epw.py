"""Turn an EnergyPlus weather file (EPW) into a table of air temperatures.

Eight lines of heading come first. The rows have no names, and their hour 1 runs from 00:00 to
01:00 in the standard time of the place.
"""

import datetime as dt
import math

import pandas as pd

from gridenv.errors import InputError
from gridenv.importing.tables.numbers import parse_number
from gridenv.importing.tables.sources import Source
from gridenv.importing.tables.zones import fixed_zone

_NO_READING = 99.9


def is_epw(source: Source) -> bool:
    """Whether the file has the first and the last line of an EPW's heading."""
    lines = [line.upper().lstrip('" ') for line in source.first_lines(20)]
    has_periods = any(line.startswith("DATA PERIODS") for line in lines)
    return has_periods and any(line.startswith("LOCATION") for line in lines)


def read_epw(source: Source) -> pd.DataFrame:
    """Return the start of each interval, and its dry-bulb temperature."""
    zone, minutes, rows = "", 60, []
    for line, row in enumerate(source.rows(), start=1):
        try:
            match [cell.strip().upper() for cell in row[:9]]:
                case ["LOCATION", *cells]:
                    zone = fixed_zone(round(3600 * _number(cells[7])))
                case ["DATA PERIODS", _, per_hour, *_]:
                    minutes = 60 // int(per_hour)
                case [year, *cells] if year.isdigit():
                    month, day, hour, minute = map(int, cells[:4])
                    # Hourly files write their minute as 0 or as 60.
                    within = (minute - minutes) % 60 if minutes < 60 else 0
                    start = dt.datetime(int(year) if len(year) == 4 else 2001, month, day)
                    start += dt.timedelta(hours=hour - 1, minutes=within)
                    value = _number(cells[5])
                    rows.append((start, value if value < _NO_READING else math.nan))
        except (ValueError, IndexError, ZeroDivisionError, OverflowError) as error:
            raise InputError(
                f"{source.place(line)} is no valid EPW line ({error}). Download the file again."
            ) from None
    return pd.DataFrame(rows, columns=[f"start ({zone})", "dry bulb (°C)"])


def _number(cell: str) -> float:
    if math.isinf(value := parse_number(cell.replace(",", "."), ".")):
        raise ValueError(f"{cell!r} is not a number")
    return value
