"""From files and flags to offers, each with the columns that are taken from it."""

from collections.abc import Iterator
from typing import NamedTuple

from gridenv.errors import InputError, suggest
from gridenv.importing.drafting.energy import hourly_energy
from gridenv.importing.drafting.flags import STAY_KEYS, Flags, of_a_series
from gridenv.importing.drafting.logs import Log, find_logs, settle
from gridenv.importing.drafting.offer import Offer
from gridenv.importing.drafting.roles import settle_rows, take_energy
from gridenv.importing.drafting.rows import keep_by_name
from gridenv.importing.drafting.sequels import join_sequels
from gridenv.importing.drafting.weather import is_weather, take_outdoor, unit_advice
from gridenv.importing.scenarios.columns import OUTDOOR
from gridenv.importing.tables.names import find_name, fold
from gridenv.importing.tables.selection import match_columns
from gridenv.importing.tables.temperatures import bare_degrees
from gridenv.importing.tables.units import require_unit

_FLAG_OF_FIELD = {"spot_price": "price", "supply": "supply", "load": "load"}
_UNIT_ADVICE = 'Give it with --unit "COLUMN=UNIT", where UNIT is like kWh, MW or EUR/MWh.'
_MOST_HOMES_OF_A_LOG = 200


class Assigned(NamedTuple):
    offers: list[Offer]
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
    offers = [Offer([file], of_a_series(flags.options(file))) for file in files]
    offers = _assign_series(offers, flags, [name for log in logs for name in log.layout.names])
    timezone = offers[0].timezone if offers else flags.timezone
    for log in logs:
        settle(log, timezone, sum(offer.homes for offer in offers) or _MOST_HOMES_OF_A_LOG)
    return Assigned(offers, logs, timezone)


def _assign_series(offers: list[Offer], flags: Flags, of_logs: list[str]) -> list[Offer]:
    """A field that a flag names takes those columns. The others are judged."""
    zone_question = _set_timezone(offers, flags)
    offers = join_sequels(offers)
    _apply_where(offers, flags, of_logs)
    for offer, name, unit in _matching(offers, flags, "unit", of_logs):
        if degrees := bare_degrees(unit):
            offer.temperatures[name] = str(degrees)
        else:
            offer.units[name] = require_unit(unit)
    for field, flag in _FLAG_OF_FIELD.items():
        for offer, name, _ in _matching(offers, flags, flag, []):
            offer.taken[field] = list(dict.fromkeys([*offer.taken.get(field, []), name]))
    for offer in offers:
        if not is_weather(offer):
            keep_by_name(offer)
            _check_units(offer)
    take_outdoor(offers)
    if zone_question:
        raise InputError(zone_question)
    for offer in offers:
        # This finds the running totals among the columns that flags name.
        hourly_energy(offer, [*offer.taken.get("supply", ()), *offer.taken.get("load", ())])
    questions = [(offer, take_energy(offer, _open_fields(flags, offer))) for offer in offers]
    if not flags.by_name["price"]:
        _take_price(offers)
    for offer, question in questions:
        if question and not offer.taken:
            raise InputError(question)
    _check(offers, has_logs=bool(of_logs))
    for offer in offers:
        if offer.taken:
            settle_rows(offer)
        # This learns of a clock that ignores daylight saving.
        if "spot_price" in offer.taken:
            offer.read(offer.taken["spot_price"], offer.by)
        for name in offer.taken.get(OUTDOOR, ()):
            offer.read([name], unit=offer.temperatures[name])
    return offers


def _open_fields(flags: Flags, offer: Offer) -> set[str]:
    """A flag for one file leaves the others to be judged."""
    return {field for field in ("supply", "load") if not flags.values(field, offer.paths[0])}


def _set_timezone(offers: list[Offer], flags: Flags) -> str | None:
    """The scenario's zone is the flag's, or else the one local zone of the files, or a question."""
    stated = {offer.whole.timezone or offer.options.get("timezone") for offer in offers}
    given = {offer.options.get("timezone") for offer in offers}
    local = list(stated - {None, "UTC"})
    unzoned = [o for o in offers if not (o.whole.timezone or o.options.get("timezone"))]
    names = ", ".join(offer.name for offer in unzoned[:4]) + ", ..." * (len(unzoned) > 4)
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
    for offer in offers:
        offer.timezone = timezone
    return None


def _apply_where(offers: list[Offer], flags: Flags, of_logs: list[str]) -> None:
    every = list(dict.fromkeys([*(name for one in offers for name in one.whole.filters), *of_logs]))
    for offer in offers:
        chosen: dict[str, list[str]] = {}
        for name, text in flags.pairs("where", offer.paths[0]):
            key = find_name(name, every, "The data", "filter column")
            if values := offer.whole.filters.get(key):
                texts = [text] if fold(text) in map(fold, values) else text.split(",")
                place = f"{offer.name}: column {key!r}"
                chosen.setdefault(key, []).extend(
                    find_name(t, values, place, "value") for t in texts
                )
        for key, values in chosen.items():
            offer.keep(key, list(dict.fromkeys(values)))


def _matching(
    offers: list[Offer], flags: Flags, flag: str, of_logs: list[str]
) -> Iterator[tuple[Offer, str, str]]:
    """Each column that a flag names, with what follows the = of --unit."""
    every = list(dict.fromkeys([*(name for offer in offers for name in offer.units), *of_logs]))
    for offer in offers:
        file = offer.paths[0]
        pairs = (
            flags.pairs(flag, file)
            if flag == "unit"
            else [(t, "") for t in flags.values(flag, file)]
        )
        for pattern, text in pairs:
            for name in match_columns(pattern, every, every, "The data"):
                if name in offer.units:
                    yield offer, name, text


def _check_units(offer: Offer) -> None:
    for name in (name for names in offer.taken.values() for name in names):
        if offer.units[name] is None:
            raise InputError(f"{offer.name} gives no unit for {name!r}. {_UNIT_ADVICE}")
    if not offer.units:
        raise InputError(f"{offer.name} has no column of numbers. Leave the file out.")
    if not any(offer.units.values()):
        garbled = "" if "".join(offer.units).isascii() else " If these look garbled, give the "
        garbled += 'encoding, as in --option "encoding=cp932".' * bool(garbled)
        raise InputError(
            f"{offer.name} has no column in a known unit of power, energy or price. "
            f"{_UNIT_ADVICE} {suggest('', offer.units)}{garbled}{unit_advice(offer)}"
        )


def _take_price(offers: list[Offer]) -> None:
    """The first price, preferring a file of its own: one beside meter readings is a tariff."""
    for offer in sorted(offers, key=lambda one: ("load" in one.taken, bool(one.taken))):
        for name, unit in offer.units.items():
            if unit and unit.kind == "price":
                offer.taken["spot_price"] = [name]
                return


def _check(offers: list[Offer], *, has_logs: bool) -> None:
    if sum(len(offer.taken.get("spot_price", [])) for offer in offers) > 1:
        raise InputError('--price matches several columns. Name one, as --price "FILE:COLUMN".')
    if not has_logs and not any(offer.taken.keys() - {"load"} for offer in offers):
        raise InputError(
            "No column looks like a price or generation, so the homes have no energy to buy. "
            "Add such a file, or name the column with --price or --supply."
        )
