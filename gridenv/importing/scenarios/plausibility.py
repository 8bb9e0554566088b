"""What looks wrong in a series, given the part that it plays in a scenario."""

from pathlib import PurePath

import numpy as np
import pandas as pd

from gridenv.importing.scenarios.columns import ALL_PRICES, Columns
from gridenv.importing.tables.profiles import (
    EXPORT,
    RENEWABLE,
    SOLAR,
    USE,
    Profile,
    is_called,
    profiles,
)

_LEAST_HOME_KWH_A_DAY = 0.2
_MOST_AT_NIGHT = 0.1  # of solar's peak
_SOLAR_NOON = (10.0, 15.0)  # on the clock, within any one zone
# Per kWh. Other currencies are too unlike each other to judge.
_USUAL_PRICES, _USUAL_CURRENCIES = (0.002, 3.0), ("EUR", "USD", "GBP", "CHF", "AUD", "CAD", "NZD")


def doubts_of(source: Columns, steps: pd.DataFrame, unit: str, timezone: str | None) -> list[str]:
    """`steps` holds the source's columns as the scenario uses them, indexed by local time."""
    if source.field in ALL_PRICES:
        found = {str(steps.columns[0]): _of_price(steps, unit)}
    elif source.field in ("load", "supply", "rooftop_solar"):
        minutes = (steps.index[1] - steps.index[0]).total_seconds() / 60
        judge = _of_home if source.field == "load" else _of_plant
        found = {
            name: judge(source, name, profile._replace(is_local=timezone != "UTC"))
            for name, profile in profiles(steps, minutes, None).items()
        }
    else:
        return []
    doubtful = [(name, doubt) for name, doubt in found.items() if doubt]
    more = f" {len(doubtful) - 1} more of its series are in doubt." * (len(doubtful) > 1)
    return [
        f"{source.field}: {name!r} in {source.file} {doubt}{more}" for name, doubt in doubtful[:1]
    ]


def _of_price(steps: pd.DataFrame, unit: str) -> str | None:
    median, (low, high) = abs(float(np.nanmedian(steps))), _USUAL_PRICES
    if unit.partition("/")[0] not in _USUAL_CURRENCIES or low <= median <= high:
        return None
    return f"has a median of {median:.3g} {unit}. If the file's unit is wrong, set unit=."


def _of_home(source: Columns, name: str, profile: Profile) -> str | None:
    if profile.is_solar:
        return (
            "is zero at night and peaks at midday, as solar output does. "
            "If that is what it is, move it to [supply] or [rooftop_solar]."
        )
    if is_called(EXPORT, name) and not is_called(USE, name):
        return "is named as exported energy, not as use. If it is, leave it out."
    if not profile.is_home_sized:
        return (
            f"uses {profile.daily_kwh:,.0f} kWh a day, far more than a home. Set cumulative = true "
            "if it is a running total, unit= if the file's is wrong, or scale= if it is a region's."
        )
    if profile.daily_kwh < _LEAST_HOME_KWH_A_DAY:
        return (
            f"uses {profile.daily_kwh:.2g} kWh a day, far less than a home. "
            "Set unit= if the file's is wrong, or leave the meter out."
        )
    return None


def _of_plant(source: Columns, name: str, profile: Profile) -> str | None:
    stem = PurePath(source.file).stem
    if not is_called(RENEWABLE, name, stem) and is_called(USE, name, stem):
        return "is named as load, not as generation. If it is load, move it to [load], with scale=."
    is_solar = source.field == "rooftop_solar" or is_called(SOLAR, name) or profile.is_one_hump
    if not is_solar or not profile.daily_kwh > 0:
        return None
    if not profile.is_local:
        is_at_night = not _SOLAR_NOON[0] - 3 < profile.middle_hour < _SOLAR_NOON[1] + 3
        return (
            f"peaks at {profile.middle_hour:.0f}:00 UTC. Set timezone= at the top, for local days."
            if is_at_night and profile.is_one_hump
            else None
        )
    at_midnight = np.nanmean(profile.hourly[[23, 0, 1]]) > _MOST_AT_NIGHT * np.nanmax(
        profile.hourly
    )
    if at_midnight and not profile.is_one_hump:
        return (
            "shines at midnight, so it is not solar alone. Choose another column if it should be."
        )
    if at_midnight or not _SOLAR_NOON[0] <= profile.middle_hour <= _SOLAR_NOON[1]:
        return (
            f"{'shines at midnight and ' * bool(at_midnight)}peaks at "
            f"{profile.middle_hour:.0f}:00, not near noon. Set timezone= under it to the zone of "
            "the file's times."
        )
    return None
