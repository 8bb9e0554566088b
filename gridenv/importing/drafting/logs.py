"""Recognises a charging log, and drafts the car whose stays it lists."""

import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gridenv.errors import InputError
from gridenv.importing.drafting.flags import STAY_KEYS, Flags, advice_as_flags
from gridenv.importing.scenarios.stay_file import SIDES, STAY_OPTIONS, StayColumns, read_stays
from gridenv.importing.tables.column_units import detect_unit
from gridenv.importing.tables.layout import Layout, find_layout
from gridenv.importing.tables.names import fold, words
from gridenv.importing.tables.options import listed
from gridenv.importing.tables.origins import name_of, open_origin
from gridenv.importing.tables.time_columns import Part, read_moment, time_part
from gridenv.importing.tables.units import parse_unit

_SIDE_WORDS = (
    re.compile(r"in|from|von|van|(start|begin|arriv|connect|plugin|created|début|debut).*"),
    re.compile(r"out|to|bis|tot|fin|(end|stop|depart|disconnect|unplug|plugout|finish|eind).*"),
)
_ENERGY = re.compile(r"energ|consum|usage|volume|charged|delivered|lademenge")
_NOT_METERED = re.compile(r"request|capacity|battery|saving|meter.?(start|stop|end)|price|cost")
# A driver's stays belong to one home. Failing that, a charger's do.
_OWNERS = ("user|driver|customer|card|rfid|vehicle|home|house|^car$", "charge[rp]|station|evse")
_CHARGER_KILOWATTS = (7.2, 11, 22, 50, 150, 350)
_DAY = 86_400


@dataclass
class Log:
    """Files of one form. `keys` are those of their `stays` table, less `file`."""

    paths: list[Path]
    layout: Layout
    keys: dict[str, Any]
    max_power: float = _CHARGER_KILOWATTS[0]
    users: int = 0
    timezone: str | None = None  # in which its times were read
    notes: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return name_of([path.name for path in self.paths])


def find_logs(flags: Flags) -> list[Log]:
    """The files that have a row for each stay. Those with one header are one log."""
    logs: dict[frozenset[str], Log] = {}
    for file in flags.files:
        options = flags.options(file)
        named = {key: options[key] for key in STAY_KEYS if key in options}
        try:
            sheets = open_origin(file, options.get("sheet"), options.get("encoding"))[0]
            layout = find_layout(sheets[0])
        except InputError:  # reading it as a series reports this
            continue
        sides = {key: _side(layout, side) for key, side in zip(SIDES, _SIDE_WORDS, strict=True)}
        if not named.keys() >= {*SIDES} and not _has_stays(layout, *sides.values()):
            continue
        keys: dict[str, Any] = {key: one[0] if len(one) == 1 else one for key, one in sides.items()}
        keys |= _energy(layout, flags, file, options) | _owner(layout) | named
        keys |= {"sheet": layout.source.sheet} if len(sheets) > 1 else {}
        where: dict[str, list[str]] = {}
        for name, value in flags.pairs("where", file):
            if fold(name) in map(fold, layout.names):
                where.setdefault(name, []).append(value)
        keys |= {key: options[key] for key in STAY_OPTIONS if key in options}
        keys |= {"where": where} if where else {}
        logs.setdefault(frozenset(layout.names), Log([], layout, keys)).paths.append(file)
    return list(logs.values())


def settle(log: Log, timezone: str | None, most_homes: int) -> None:
    """Read the log, to count its users and to choose a charger that can serve its stays."""
    source = StayColumns.parse("stays", {"file": log.paths, **log.keys}, Path())
    with advice_as_flags(log.paths[0]):
        stays = read_stays(source, timezone)
    log.timezone = stays.timezone
    if timezone and stays.timezone == timezone and "timezone" not in log.keys:
        log.notes.append(f"{log.name}: times that state no zone are read in {timezone}.")
    log.users = 0 if stays.user is None else int(stays.user.max()) + 1
    if log.users > most_homes:
        log.notes.append(
            f"{log.name} has {log.users} values of {log.keys.pop('by')!r}, too many for a home "
            "each, so its stays are dealt to the homes in turn."
        )
        log.users = 0
    hours = np.maximum(stays.plug_out - stays.plug_in, 900) / 3600
    power = np.quantile(stays.energy / hours, 0.95)
    log.max_power = next((one for one in _CHARGER_KILOWATTS if one >= power), round(power))
    log.notes.append(f"Assumed: each charger gives {log.max_power:g} kW. If not, set max_power.")


def _side(layout: Layout, side: re.Pattern[str]) -> list[str]:
    """The columns that give the time of the plug-in, or of the plug-out."""
    own: dict[Part | None, str] = {}
    for name in layout.columns:
        is_own = any(map(side.fullmatch, words(name)))
        # A meter's reading at the start could pass for a spreadsheet's serial date.
        is_reading = parse_unit(name) or re.search("meter|reading|index|energ", fold(name))
        if is_own and any(layout.columns[name]) and not is_reading:
            own.setdefault(time_part(layout, name, is_named=True), name)
    zone = [own["zone"]] if "zone" in own else []
    if "stamp" in own:
        return [own["stamp"], *zone]
    dates = [
        own.get("date"),
        *(name for name in layout.columns if time_part(layout, name) == "date"),
    ]
    date = next(filter(None, dates), None)
    return [date, own["clock"], *zone] if date and "clock" in own else []


def _has_stays(layout: Layout, starts: list[str], ends: list[str]) -> bool:
    """A series may have a start and an end too, but its rows follow on or last one step each."""
    if not starts or not ends or starts == ends or layout.across:
        return False
    first, last = (_times_of_day(layout, names) for names in (starts, ends))
    lengths = [(end - start) % _DAY for start, end in zip(first, last, strict=False)]
    if 2 * sum(end == start for end, start in zip(last, first[1:], strict=False)) > len(first):
        return False
    # An end may be written as the interval's last minute or second.
    (minutes, count), *_ = Counter(-(-length // 300) * 5 for length in lengths).most_common(1)
    step = np.diff([*sorted(set(first)), min(first) + _DAY]).min() / 60
    return not (2 * count > len(lengths) and (minutes <= 60 or minutes in (step, 1440)))


def _times_of_day(layout: Layout, names: list[str]) -> list[int]:
    name = [name for name in names if layout.kinds[name] != "text"][-1]
    return [(moment and moment.seconds) or 0 for moment in map(read_moment, layout.columns[name])]


def _energy(layout: Layout, flags: Flags, file: Path, options: dict[str, Any]) -> dict[str, str]:
    given = {fold(name): unit for name, unit in flags.pairs("unit", file)}
    names = [name for name, kind in layout.kinds.items() if kind == "number"]
    names = [name for name in (*names, *layout.cell_units) if not _NOT_METERED.search(fold(name))]
    names.sort(key=lambda name: (fold(name) not in given, not _ENERGY.search(fold(name))))
    for name in listed(options.get("energy", names)):
        text = given.get(fold(name)) or options.get("unit")
        unit = parse_unit(text) if text else detect_unit(layout, name)
        if unit and unit.kind == "energy":
            return {"energy": name} | ({"unit": unit.symbol} if text else {})
    raise InputError(
        f"{file.name} looks like a charging log, but no column is in a known unit of energy. Give "
        f'one, as in --unit "{options.get("energy") or next(iter(names), "COLUMN")}=kWh".'
    )


def _owner(layout: Layout) -> dict[str, str]:
    for pattern in _OWNERS:
        for name, cells in layout.columns.items():
            is_named = re.search(pattern, fold(name)) and not words(name) & {"type", "model"}
            is_id = layout.kinds[name] == "text" or all(map(str.isdigit, filter(None, cells)))
            if is_named and is_id and sum(map(bool, cells)) > 0.9 * len(cells):
                return {"by": name}
    return {}
