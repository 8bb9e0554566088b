"""Judge a series of energy by its size, by the shape of its mean day, and by what it is called."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridenv.arrays import Floats
from gridenv.importing.tables.names import tidy
from gridenv.importing.tables.zones import parse_zone

MOST_HOME_KWH_A_DAY = 500.0  # twice what a large house with cars uses in a Nordic winter

SOLAR = re.compile(r"solar|solaire|[fp]h?otovolt|(?<![a-z])pv")
RENEWABLE = re.compile(rf"wind(?!ow)|vind|[eé][oó]li|{SOLAR.pattern}")
GENERATION = re.compile(r"generat|produ[ck]|output|erzeug|supply|yield|plant")
USE = re.compile(
    r"(?<!down)load|demand|consum|consomm|usage|verbr[a]?u|import|afname|bezug|nutzung"
)
EXPORT = re.compile(r"export|injec|feed.?in|einspeis|teruglever|returned|to.grid")
REACTIVE = re.compile(r"reactive|blind|varh")

_DARK = 0.02  # of the day's peak: an inverter draws a little at night
_LEAST_DARK_HOURS, _LEAST_LIGHT_HOURS = 4, 5
_LEAST_LIKENESS = 0.85  # to half a sine wave


def is_called(pattern: re.Pattern[str], *names: str) -> bool:
    """Whether any of the names has one of the pattern's words."""
    return any(pattern.search(tidy(name).casefold()) for name in names)


class Profile(NamedTuple):
    """A series' mean kWh in each hour of the day. `is_local` is false for hours in UTC."""

    hourly: Floats
    is_local: bool

    @property
    def daily_kwh(self) -> float:
        return float(np.nansum(self.hourly))

    @property
    def is_home_sized(self) -> bool:
        return abs(self.daily_kwh) <= MOST_HOME_KWH_A_DAY

    @property
    def middle_hour(self) -> float:
        """The centre of the day's energy, on the circle of the clock."""
        turns = np.exp(2j * np.pi * (np.arange(24) + 0.5) / 24)
        return float(np.angle(np.nansum(self.hourly * turns)) * 12 / np.pi % 24)

    @property
    def is_one_hump(self) -> bool:
        """Whether the day rises from nothing and falls back to it, as the sun does."""
        from_midnight = np.roll(self.hourly, 12 - round(self.middle_hour))
        light = np.flatnonzero(from_midnight > _DARK * from_midnight.max(initial=0))
        if not len(light) or not _LEAST_LIGHT_HOURS <= np.ptp(light) + 1 <= 24 - _LEAST_DARK_HOURS:
            return False
        day = from_midnight[light[0] : light[-1] + 1]
        hump = np.sin(np.pi * (np.arange(len(day)) + 0.5) / len(day))
        return bool(np.ptp(day) > 0 and np.corrcoef(day, hump)[0, 1] > _LEAST_LIKENESS)

    @property
    def is_solar(self) -> bool:
        return self.is_one_hump and (not self.is_local or 8 < self.middle_hour < 17)


def profiles(kwh: pd.DataFrame, step_minutes: float, timezone: str | None) -> dict[str, Profile]:
    """Return the profile of each column of kWh a step. An hour with no value is NaN."""
    index = pd.DatetimeIndex(kwh.index)
    is_local = index.tz is None or timezone not in (None, "UTC")
    if index.tz is not None and timezone:
        index = index.tz_convert(parse_zone(timezone))
    means = kwh.groupby(index.hour).mean().reindex(range(24)) * 60 / step_minutes
    if step_minutes > 60:
        means = means.ffill().bfill()
    # Taking each column from the frame would copy its `attrs`, which list every column.
    columns = zip(means.columns, means.to_numpy().T, strict=True)
    return {str(name): Profile(one, is_local) for name, one in columns}


def take_turns(energy: pd.DataFrame) -> bool:
    """Whether these are one meter's day and night registers: one counts at a time."""
    counting = (energy.to_numpy() > 0).sum(axis=1)
    return bool((energy > 0).any().all() and np.mean(counting > 1) < 0.1 < np.mean(counting == 1))
