"""An offer's columns as hourly energy, to judge them by."""

import warnings

import numpy as np
import pandas as pd

from gridenv.importing.drafting.offer import Offer
from gridenv.importing.tables import GapWarning, to_steps
from gridenv.importing.tables.profiles import Profile, profiles
from gridenv.importing.tables.totals import is_running_total


def hourly_energy(offer: Offer, names: list[str]) -> dict[str, pd.DataFrame]:
    """For each of these columns that is no price, a series for each value of each open key."""
    units = {name: unit for name in names if (unit := offer.units[name]) and unit.kind != "price"}
    if offer.open_keys:
        return {
            name: pd.concat(
                [in_kilowatt_hours(offer, [name], key) for key in offer.open_keys],
                axis=1,
                sort=True,
            )
            for name in units
        }
    found: dict[str, pd.DataFrame] = {}
    for unit in dict.fromkeys(units.values()):
        frame = in_kilowatt_hours(offer, [name for name in units if units[name] == unit])
        found |= {str(name): frame[[name]] for name in frame}
    return {name: found[name] for name in units if name in found}


def in_kilowatt_hours(offer: Offer, columns: list[str], by: str | None = None) -> pd.DataFrame:
    """`columns` share a unit. Running totals are noted in the offer, and differenced."""
    unit = offer.units[columns[0]]
    assert unit is not None
    read = offer.read(columns, by, unit=unit.symbol)
    rising = [
        name
        for name, series in read.items()
        if unit.kind == "energy"
        and "cumulative" not in offer.options
        and is_running_total(series.to_numpy(), is_energy=True)
    ]
    parts = [read.drop(columns=read.columns if by and rising else rising)]
    if rising:
        totals = columns if by else list(map(str, rising))
        offer.running_totals.update(totals)
        parts.append(offer.read(totals, by, unit=unit.symbol, cumulative=True))
    with warnings.catch_warnings(action="ignore", category=GapWarning):
        hourly = [to_steps(part, 60) for part in parts if len(part.columns)]
    return pd.concat(hourly, axis=1, sort=True)


def profiles_of(offer: Offer, energy: pd.DataFrame) -> dict[str, Profile]:
    return profiles(energy, 60, offer.timezone)


def take_turns(energy: pd.DataFrame) -> bool:
    """Whether these are one meter's day and night registers: one counts at a time."""
    counting = (energy.to_numpy() > 0).sum(axis=1)
    return bool((energy > 0).any().all() and np.mean(counting > 1) < 0.1 < np.mean(counting == 1))
