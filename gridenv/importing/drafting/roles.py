"""Judges which columns of a file are generation, homes or the weather, by name and by the data."""

import re
from typing import Literal

import numpy as np
import pandas as pd

from gridenv.importing.drafting.file_group import FileGroup
from gridenv.importing.drafting.rows import first_choices
from gridenv.importing.scenarios.columns import OUTDOOR
from gridenv.importing.tables.names import fold
from gridenv.importing.tables.profiles import (
    EXPORT,
    GENERATION,
    RENEWABLE,
    SOLAR,
    USE,
    Profile,
    is_called,
    profiles,
    take_turns,
)
from gridenv.importing.tables.units import CALLED_TEMPERATURE

Verdict = Literal["renewable", "generation", "home", "export", "region", "large"]

_UNSURE: dict[Verdict, str] = {
    "export": "{name!r} is energy that a home exports, which is neither its use nor its generation",
    "region": "{name!r} is load in {unit}, {daily:,.0f} kWh a day: a region's, and no generation",
    "large": "{name!r} has {daily:,.0f} kWh a day, too much for a home, and may be load or supply",
}
_NOT_THE_AIR = re.compile(r"dew|wet|soil|ground|water|sea|indoor|inside|room|apparent|feel|min|max")
_MOST_REGISTERS = 4
_MOST_STANDBY = 0.05  # of its peak: what a plant may draw while it stands still


def take_energy(group: FileGroup, wanted: set[str]) -> str | None:
    """Take columns for the `wanted` fields. Returns a question, if none could be taken."""
    hourly = group.hourly_energy(group.unused)
    found = {name: [*profiles(one, 60, group.timezone).values()] for name, one in hourly.items()}
    verdicts = _verdicts(group, found)

    def named(verdict: Verdict) -> list[str]:
        names = first_choices([name for name in verdicts if verdicts[name] == verdict])
        # A meter's total, beside its use in each step, is the same energy.
        return [name for name in names if name not in group.running_totals] or names

    guesses = {"supply": named("renewable") or named("generation"), "load": named("home")}
    group.taken |= {field: names for field, names in guesses.items() if names and field in wanted}
    for name in guesses["supply"] if "supply" in wanted else []:
        least, most = np.nanmin(hourly[name]), np.nanmax(hourly[name])
        group.clips_supply |= bool(-_MOST_STANDBY * most < least < 0)
    homes = guesses["load"] if "load" in wanted and not group.open_keys else []
    if 1 < len(homes) <= _MOST_REGISTERS and take_turns(
        pd.concat([hourly[n] for n in homes], axis=1)
    ):
        group.adds_columns = True
        group.notes.append(f"{group.name}: its columns take turns, so they add up to one home.")
    unsure = [name for name in verdicts if verdicts[name] in _UNSURE]
    for name in unsure:
        unit, daily = group.units[name], found[name][0].daily_kwh
        cause = _UNSURE[verdicts[name]].format(name=name, unit=unit and unit.symbol, daily=daily)
        if not group.taken:
            own = f"{group.paths[0].name}:{name}"
            return (
                f'{group.name}: {cause}. Leave the file out, or give --load "{own}" to make it a '
                f'home, or --supply "{own}" if it is generation after all.'
                + " In place of the column's name, * takes them all."
                * (len(unsure) > 1)
            )
        if verdicts[name] != "large":
            group.notes.append(f"{group.name}: {cause}. It is not used.")
    return None


def _verdicts(group: FileGroup, found: dict[str, list[Profile]]) -> dict[str, Verdict]:
    own = {
        name: _verdict(group, name, series, is_alone=len(found) == 1)
        for name, series in found.items()
        if any(one.daily_kwh for one in series) or is_called(EXPORT, name)
    }
    is_in_kilowatts = {name: (unit := group.units[name]) and unit.factor <= 1 for name in found}
    if not any(own[name] == "home" and is_in_kilowatts[name] for name in own):
        # Beside power stations, a small column in megawatts is a small station.
        is_of_a_grid = any(not one.is_home_sized for series in found.values() for one in series)
        return {name: own[name] for name in own if not (is_of_a_grid and own[name] == "home")}
    # Beside homes, a large or an empty one is a home too. `check` warns of it.
    return {
        name: "home"
        if own.get(name, "large") in ("large", "region") and is_in_kilowatts[name]
        else own.get(name, "large")
        for name in found
    }


def _verdict(group: FileGroup, name: str, series: list[Profile], *, is_alone: bool) -> Verdict:
    """A column's own name counts first, then its shape and size, then the file's name."""
    names = [name, *(value for values in group.where.values() for value in values)]
    is_small = sum(one.is_home_sized for one in series) > len(series) / 2

    def is_file_called(pattern: re.Pattern[str]) -> bool:
        return is_alone and is_called(pattern, group.paths[0].stem)

    if is_called(EXPORT, *names) and not is_called(USE, *names):
        return "export"
    if is_called(USE, *names) and not all(one.is_solar for one in series):
        return "home" if is_small else "region"
    if is_called(RENEWABLE, *names) or all(one.is_solar for one in series):
        return "renewable"
    if is_called(GENERATION, *names):
        return "generation"
    if is_small:
        is_wind = is_file_called(RENEWABLE) and not is_file_called(SOLAR)
        return "renewable" if is_wind and not is_file_called(USE) else "home"
    if is_file_called(USE):
        return "region"
    return "generation" if is_file_called(RENEWABLE) or is_file_called(GENERATION) else "large"


def take_outdoor(groups: list[FileGroup]) -> None:
    """Take the air's temperature from the first file that holds no energy and no price."""
    for group in filter(is_weather, groups):
        names = sorted(group.temperatures, key=lambda name: _rank_as_outdoor(group, name))
        group.taken[OUTDOOR] = names[:1]
        return


def is_weather(group: FileGroup) -> bool:
    return bool(group.temperatures) and not group.taken and not any(group.units.values())


def unit_advice(group: FileGroup) -> str:
    """For a file whose temperature has no unit."""
    names = [name for name in group.units if CALLED_TEMPERATURE.search(name.casefold())]
    return f' If it holds the weather, give --unit "{names[0]}=C", or F or K.' if names else ""


def _rank_as_outdoor(group: FileGroup, name: str) -> tuple[bool, bool, bool]:
    is_flagged = group.temperatures[name] != group.whole.temperatures.get(name)
    is_named = CALLED_TEMPERATURE.search(name.casefold())
    return not is_flagged, bool(_NOT_THE_AIR.search(fold(name))), not is_named
