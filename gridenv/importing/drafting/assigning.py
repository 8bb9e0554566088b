"""From files and flags to groups of files, each with the columns that are taken from it."""

from collections.abc import Iterator
from typing import NamedTuple

from gridenv.errors import InputError, suggest
from gridenv.importing.drafting.file_group import FileGroup
from gridenv.importing.drafting.flags import FLAG_OF_FIELD, STAY_KEYS, Flags, of_a_series
from gridenv.importing.drafting.logs import Log, find_logs, settle
from gridenv.importing.drafting.roles import is_weather, take_energy, take_outdoor, unit_advice
from gridenv.importing.drafting.rows import keep_by_name, settle_rows
from gridenv.importing.drafting.sequels import join_sequels
from gridenv.importing.scenarios.columns import OUTDOOR
from gridenv.importing.tables.names import find_name, fold
from gridenv.importing.tables.selection import match_columns
from gridenv.importing.tables.units import bare_degrees, require_unit

_UNIT_ADVICE = 'Give it with --unit "COLUMN=UNIT", where UNIT is like kWh, MW or EUR/MWh.'
_MOST_HOMES_OF_A_LOG = 200


class Assigned(NamedTuple):
    groups: list[FileGroup]
    logs: list[Log]
    timezone: str | None


def assign(flags: Flags) -> Assigned:
    """Charging logs become cars. The other files hold series."""
    logs = find_logs(flags)
    files = [file for file in flags.files if not any(file in log.paths for log in logs)]
    if not logs and any(flags.options(file).keys() & STAY_KEYS for file in files):
        raise InputError(
            "No file is known as a charging log. Name its times with --option plug_in=COLUMN and "
            "--option plug_out=COLUMN. For a series, leave out these options, energy and by."
        )
    groups = [FileGroup([file], of_a_series(flags.options(file))) for file in files]
    groups = _assign_series(groups, flags, [name for log in logs for name in log.layout.names])
    timezone = groups[0].timezone if groups else flags.timezone
    for log in logs:
        settle(log, timezone, sum(group.homes for group in groups) or _MOST_HOMES_OF_A_LOG)
    return Assigned(groups, logs, timezone)


def _assign_series(groups: list[FileGroup], flags: Flags, of_logs: list[str]) -> list[FileGroup]:
    """A field that a flag names takes those columns. The others are judged."""
    zone_question = _set_timezone(groups, flags)
    groups = join_sequels(groups)
    _apply_where(groups, flags, of_logs)
    for group, name, unit in _matching(groups, flags, "unit", of_logs):
        if degrees := bare_degrees(unit):
            group.temperatures[name] = str(degrees)
        else:
            group.units[name] = require_unit(unit)
    for field, flag in FLAG_OF_FIELD.items():
        for group, name, _ in _matching(groups, flags, flag, []):
            group.taken[field] = list(dict.fromkeys([*group.taken.get(field, []), name]))
    for group in groups:
        if not is_weather(group):
            keep_by_name(group)
            _check_units(group)
    take_outdoor(groups)
    if zone_question:
        raise InputError(zone_question)
    for group in groups:
        # This finds the running totals among the columns that flags name.
        group.hourly_energy([*group.taken.get("supply", ()), *group.taken.get("load", ())])
    questions = [(group, take_energy(group, _open_fields(flags, group))) for group in groups]
    if not flags.by_name["price"]:
        _take_price(groups)
    for group, question in questions:
        if question and not group.taken:
            raise InputError(question)
    _check(groups, has_logs=bool(of_logs))
    for group in groups:
        if group.taken:
            settle_rows(group)
        # This learns of a clock that ignores daylight saving.
        if "spot_price" in group.taken:
            group.read(group.taken["spot_price"], group.by)
        for name in group.taken.get(OUTDOOR, ()):
            group.read([name], unit=group.temperatures[name])
    return groups


def _open_fields(flags: Flags, group: FileGroup) -> set[str]:
    """A flag for one file leaves the others to be judged."""
    return {field for field in ("supply", "load") if not flags.values(field, group.paths[0])}


def _set_timezone(groups: list[FileGroup], flags: Flags) -> str | None:
    """The scenario's zone is the flag's, or else the one local zone of the files, or a question."""
    stated = {group.whole.timezone or group.options.get("timezone") for group in groups}
    given = {group.options.get("timezone") for group in groups}
    local = list(stated - {None, "UTC"})
    unzoned = [one for one in groups if not (one.whole.timezone or one.options.get("timezone"))]
    names = ", ".join(group.name for group in unzoned[:4]) + ", ..." * (len(unzoned) > 4)
    timezone = flags.timezone or (given.pop() if len(given) == 1 else None)
    if timezone is None and len(local) == 1:
        timezone = local[0]
        if unzoned:
            unzoned[0].notes.append(
                f"Assumed: {names} is in {timezone} too. If not, set its timezone."
            )
    elif timezone is None and unzoned and len(stated) > 1:
        return (
            f"{names} states no time zone, but other files do. Give the zone of its clock with "
            "--timezone, as in --timezone Europe/Berlin."
        )
    for group in groups:
        group.timezone = timezone
    return None


def _apply_where(groups: list[FileGroup], flags: Flags, of_logs: list[str]) -> None:
    every = list(dict.fromkeys([*(name for one in groups for name in one.whole.filters), *of_logs]))
    for group in groups:
        chosen: dict[str, list[str]] = {}
        for name, text in flags.pairs("where", group.paths[0]):
            key = find_name(name, every, "The data", "filter column")
            if values := group.whole.filters.get(key):
                texts = [text] if fold(text) in map(fold, values) else text.split(",")
                place = f"{group.name}: column {key!r}"
                chosen.setdefault(key, []).extend(
                    find_name(t, values, place, "value") for t in texts
                )
        for key, values in chosen.items():
            group.keep(key, list(dict.fromkeys(values)))


def _matching(
    groups: list[FileGroup], flags: Flags, flag: str, of_logs: list[str]
) -> Iterator[tuple[FileGroup, str, str]]:
    """Each column that a flag names, with what follows the = of --unit."""
    every = list(dict.fromkeys([*(name for group in groups for name in group.units), *of_logs]))
    for group in groups:
        for pattern, text in flags.pairs(flag, group.paths[0]):
            for name in match_columns(pattern, every, every, "The data"):
                if name in group.units:
                    yield group, name, text


def _check_units(group: FileGroup) -> None:
    for name in (name for names in group.taken.values() for name in names):
        if group.units[name] is None:
            raise InputError(f"{group.name} gives no unit for {name!r}. {_UNIT_ADVICE}")
    if not group.units:
        raise InputError(f"{group.name} has no column of numbers. Leave the file out.")
    if not any(group.units.values()):
        garbled = "" if "".join(group.units).isascii() else " If these look garbled, give the "
        garbled += 'encoding, as in --option "encoding=cp932".' * bool(garbled)
        raise InputError(
            f"{group.name} has no column in a known unit of power, energy or price. "
            f"{_UNIT_ADVICE} {suggest('', group.units)}{garbled}{unit_advice(group)}"
        )


def _take_price(groups: list[FileGroup]) -> None:
    """The first price, preferring a file of its own: one beside meter readings is a tariff."""
    for group in sorted(groups, key=lambda one: ("load" in one.taken, bool(one.taken))):
        for name, unit in group.units.items():
            if unit and unit.kind == "price":
                group.taken["spot_price"] = [name]
                return


def _check(groups: list[FileGroup], *, has_logs: bool) -> None:
    if sum(len(group.taken.get("spot_price", [])) for group in groups) > 1:
        raise InputError('--price matches several columns. Name one, as --price "FILE:COLUMN".')
    if not has_logs and not any(group.taken.keys() - {"load"} for group in groups):
        raise InputError(
            "No column looks like a price or generation, so the homes have no energy to buy. "
            "Add such a file, or name the column with --price or --supply."
        )
