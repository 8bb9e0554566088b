"""Chooses the rows of a long table: which kinds of reading count, and whose they are."""

import re

from gridenv.errors import InputError
from gridenv.importing.drafting.energy import in_kilowatt_hours, profiles_of, take_turns
from gridenv.importing.drafting.offer import Offer
from gridenv.importing.tables.profiles import (
    EXPORT,
    GENERATION,
    REACTIVE,
    RENEWABLE,
    USE,
    is_called,
)

# Columns that would count the same energy twice, if there are others.
SECOND_CHOICE = re.compile(r"forecast|prognos|total|capacity|curtail|(?<![a-z])dc(?![a-z])")
_KIND = re.compile(r"regist|tarif|channel|categor|type|direction|flow|rate|obis")


def first_choices(names: list[str]) -> list[str]:
    return [name for name in names if not is_called(SECOND_CHOICE, name)] or names


def keep_by_name(offer: Offer) -> None:
    """Keep the rows that are named as use beside exports, or as wind and sun beside other fuels."""
    for key, values in offer.whole.filters.items():
        if key in offer.where or not offer.open_keys:
            continue
        active = [value for value in values if not is_called(REACTIVE, value)]
        others = [
            v for v in active if any(is_called(p, v) for p in (EXPORT, GENERATION, RENEWABLE))
        ]
        used = [value for value in active if is_called(USE, value) and value not in others]
        plants = [value for value in active if is_called(RENEWABLE, value)]
        if plants and (len(others) > 1 or not used) and "load" not in offer.taken:
            kept = first_choices(plants)
        elif used and len(used) < len(values) and "supply" not in offer.taken:
            kept = first_choices(used)
        else:
            continue
        offer.keep(key, kept)
        offer.notes.append(f"{offer.name}: the rows where {key} is {' or '.join(kept)}.")


def keep_first(offer: Offer) -> None:
    """Of several zones or nodes, keep the first."""
    while offer.open_keys:
        key = offer.open_keys[0]
        offer.keep(key, offer.survey.filters[key][:1])
        offer.notes.append(
            f"Assumed: the rows where {key} is {offer.where[key][0]}. If not, change where."
        )


def keep_homes(offer: Offer, column: str) -> None:
    """Keep each home's use, and none of its generation."""
    for key in [key for key in offer.open_keys if is_called(_KIND, key)]:
        _keep_kinds_of_use(offer, column, key)
    while len(offer.open_keys) > 1:
        _keep_kinds_of_use(offer, column, offer.open_keys[-1])
    for key in offer.open_keys:
        offer.by = key
        found = profiles_of(offer, in_kilowatt_hours(offer, [column], key))
        homes = [name for name, profile in found.items() if not profile.is_solar]
        if 0 < len(homes) < len(found):
            offer.keep(key, homes)
            left_out = ", ".join(name for name in found if name not in homes)
            offer.notes.append(f"{offer.name}: {key} {left_out:.80} looks solar, and is left out.")


def _keep_kinds_of_use(offer: Offer, column: str, key: str) -> None:
    energy = in_kilowatt_hours(offer, [column], key)
    solar = {name for name, profile in profiles_of(offer, energy).items() if profile.is_solar}
    kinds = [value for value in offer.survey.filters[key] if value not in solar] or sorted(solar)
    if len(kinds) > 1 and not ({*kinds} <= {*energy} and take_turns(energy[kinds])):
        flags = " ".join(f'--where "{key}={kind}"' for kind in kinds[:4])
        raise InputError(
            f"{offer.name} has several kinds of reading under {key!r}. Choose one, or repeat the "
            f"flag for all that add up to a home's use: {flags}"
        )
    offer.keep(key, kinds)
    offer.notes.append(f"{offer.name}: the rows where {key} is {' or '.join(kinds)}.")
