"""Judges which columns of a file are generation and which are homes, by name and by the data."""

import re
from typing import Literal

import numpy as np
import pandas as pd

from gridenv.importing.drafting.energy import hourly_energy, profiles_of, take_turns
from gridenv.importing.drafting.offer import Offer
from gridenv.importing.drafting.rows import first_choices, keep_first, keep_homes
from gridenv.importing.tables.profiles import (
    EXPORT,
    GENERATION,
    RENEWABLE,
    SOLAR,
    USE,
    Profile,
    is_called,
)

Verdict = Literal["renewable", "generation", "home", "export", "region", "large"]

_UNSURE: dict[Verdict, str] = {
    "export": "{name!r} is energy that a home exports, which is neither its use nor its generation",
    "region": "{name!r} is load in {unit}, {daily:,.0f} kWh a day: a region's, and no generation",
    "large": "{name!r} has {daily:,.0f} kWh a day, too much for a home, and may be load or supply",
}
_MOST_REGISTERS = 4
_MOST_STANDBY = 0.05  # of its peak: what a plant may draw while it stands still


def take_energy(offer: Offer, wanted: set[str]) -> str | None:
    """Take columns for the `wanted` fields. Returns a question, if none could be taken."""
    hourly = hourly_energy(offer, offer.unused)
    found = {name: list(profiles_of(offer, frame).values()) for name, frame in hourly.items()}
    verdicts = _verdicts(offer, found)

    def named(verdict: Verdict) -> list[str]:
        names = first_choices([name for name in verdicts if verdicts[name] == verdict])
        # A meter's total, beside its use in each step, is the same energy.
        return [name for name in names if name not in offer.running_totals] or names

    guesses = {"supply": named("renewable") or named("generation"), "load": named("home")}
    offer.taken |= {field: names for field, names in guesses.items() if names and field in wanted}
    for name in guesses["supply"] if "supply" in wanted else []:
        least, most = np.nanmin(hourly[name]), np.nanmax(hourly[name])
        offer.clips_supply |= bool(-_MOST_STANDBY * most < least < 0)
    homes = guesses["load"] if "load" in wanted and not offer.open_keys else []
    if 1 < len(homes) <= _MOST_REGISTERS and take_turns(
        pd.concat([hourly[n] for n in homes], axis=1)
    ):
        offer.adds_columns = True
        offer.notes.append(f"{offer.name}: its columns take turns, so they add up to one home.")
    unsure = [name for name in verdicts if verdicts[name] in _UNSURE]
    for name in unsure:
        unit, daily = offer.units[name], found[name][0].daily_kwh
        cause = _UNSURE[verdicts[name]].format(name=name, unit=unit and unit.symbol, daily=daily)
        if not offer.taken:
            own = f"{offer.paths[0].name}:{name}"
            return (
                f'{offer.name}: {cause}. Leave the file out, or give --load "{own}" to make it a '
                f'home, or --supply "{own}" if it is generation after all.'
                + " In place of the column's name, * takes them all."
                * (len(unsure) > 1)
            )
        if verdicts[name] != "large":
            offer.notes.append(f"{offer.name}: {cause}. It is not used.")
    return None


def settle_rows(offer: Offer) -> None:
    """Narrow a long table to the series that its fields need."""
    homes = offer.taken.get("load", [])
    if len(homes) > 1 and offer.open_keys:
        offer.notes.append(
            f"For a home for each {offer.open_keys[0]}, name one column with --load."
        )
    if len(homes) == 1:
        keep_homes(offer, homes[0])
    else:
        keep_first(offer)


def _verdicts(offer: Offer, found: dict[str, list[Profile]]) -> dict[str, Verdict]:
    own = {
        name: _verdict(offer, name, series, is_alone=len(found) == 1)
        for name, series in found.items()
        if any(one.daily_kwh for one in series) or is_called(EXPORT, name)
    }
    is_in_kilowatts = {name: (unit := offer.units[name]) and unit.factor <= 1 for name in found}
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


def _verdict(offer: Offer, name: str, series: list[Profile], *, is_alone: bool) -> Verdict:
    """A column's own name counts first, then its shape and size, then the file's name."""
    names = [name, *(value for values in offer.where.values() for value in values)]
    is_small = sum(one.is_home_sized for one in series) > len(series) / 2

    def is_file_called(pattern: re.Pattern[str]) -> bool:
        return is_alone and is_called(pattern, offer.paths[0].stem)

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
