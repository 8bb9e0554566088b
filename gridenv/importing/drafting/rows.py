"""Chooses the rows of a long table: which kinds of reading count, and whose they are."""

import re

from gridenv.errors import InputError
from gridenv.importing.drafting.file_group import FileGroup
from gridenv.importing.tables.profiles import (
    EXPORT,
    GENERATION,
    REACTIVE,
    RENEWABLE,
    USE,
    is_called,
    profiles,
    take_turns,
)

# Columns that would count the same energy twice, if there are others.
SECOND_CHOICE = re.compile(r"forecast|prognos|total|capacity|curtail|(?<![a-z])dc(?![a-z])")
_KIND = re.compile(r"regist|tarif|channel|categor|type|direction|flow|rate|obis")


def first_choices(names: list[str]) -> list[str]:
    return [name for name in names if not is_called(SECOND_CHOICE, name)] or names


def keep_by_name(group: FileGroup) -> None:
    """Keep the rows that are named as use beside exports, or as wind and sun beside other fuels."""
    for key, values in group.whole.filters.items():
        if key in group.where or not group.open_keys:
            continue
        active = [value for value in values if not is_called(REACTIVE, value)]
        others = [
            v for v in active if any(is_called(p, v) for p in (EXPORT, GENERATION, RENEWABLE))
        ]
        used = [value for value in active if is_called(USE, value) and value not in others]
        plants = [value for value in active if is_called(RENEWABLE, value)]
        if plants and (len(others) > 1 or not used) and "load" not in group.taken:
            kept = first_choices(plants)
        elif used and len(used) < len(values) and "supply" not in group.taken:
            kept = first_choices(used)
        else:
            continue
        group.keep(key, kept)
        group.notes.append(f"{group.name}: the rows where {key} is {' or '.join(kept)}.")


def settle_rows(group: FileGroup) -> None:
    """Narrow a long table to the series that its fields need."""
    homes = group.taken.get("load", [])
    if len(homes) > 1 and group.open_keys:
        group.notes.append(
            f"For a home for each {group.open_keys[0]}, name one column with --load."
        )
    if len(homes) == 1:
        _keep_homes(group, homes[0])
        return
    while group.open_keys:  # of several zones or nodes, keep the first
        key = group.open_keys[0]
        group.keep(key, group.survey.filters[key][:1])
        group.notes.append(
            f"Assumed: the rows where {key} is {group.where[key][0]}. If not, change where."
        )


def _keep_homes(group: FileGroup, column: str) -> None:
    """Keep each home's use, and none of its generation."""
    for key in [key for key in group.open_keys if is_called(_KIND, key)]:
        _keep_kinds_of_use(group, column, key)
    while len(group.open_keys) > 1:
        _keep_kinds_of_use(group, column, group.open_keys[-1])
    for key in group.open_keys:
        group.by = key
        found = profiles(group.in_kilowatt_hours([column], key), 60, group.timezone)
        homes = [name for name, profile in found.items() if not profile.is_solar]
        if 0 < len(homes) < len(found):
            group.keep(key, homes)
            left_out = ", ".join(name for name in found if name not in homes)
            group.notes.append(f"{group.name}: {key} {left_out:.80} looks solar, and is left out.")


def _keep_kinds_of_use(group: FileGroup, column: str, key: str) -> None:
    energy = group.in_kilowatt_hours([column], key)
    solar = {name for name, one in profiles(energy, 60, group.timezone).items() if one.is_solar}
    kinds = [value for value in group.survey.filters[key] if value not in solar] or sorted(solar)
    if len(kinds) > 1 and not ({*kinds} <= {*energy} and take_turns(energy[kinds])):
        flags = " ".join(f'--where "{key}={kind}"' for kind in kinds[:4])
        raise InputError(
            f"{group.name} has several kinds of reading under {key!r}. Choose one, or repeat the "
            f"flag for all that add up to a home's use: {flags}"
        )
    group.keep(key, kinds)
    group.notes.append(f"{group.name}: the rows where {key} is {' or '.join(kinds)}.")
