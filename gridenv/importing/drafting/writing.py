"""Writes the commented TOML for some groups of files and charging logs."""

import json
import os
import textwrap
from pathlib import Path
from typing import Any

from gridenv.importing.drafting.assigning import Assigned
from gridenv.importing.drafting.file_group import FileGroup
from gridenv.importing.drafting.flags import STAY_KEYS
from gridenv.importing.scenarios.columns import OUTDOOR

_FIELDS = {
    "spot_price": "The price at which the provider buys what its supply does not cover.",
    "supply": "The provider's own generation. Columns are added up.",
    "load": "Meter readings, one series for each home.",
}
_SETTINGS = """\
[episodes]
hours = 24          # from local midnight
step_minutes = 60
split = { train = 8, validation = 1, test = 4 }  # of every 13 weeks, or days if the data is short
# stress = [[2021-02-01, 2021-02-28]]            # first and last days to set aside

[utility]
family = "isoelastic"
elasticity = 0.05   # twice the price cuts use by about 3.5%, near a trial's result in London
# reference_price = 0.1  # per kWh, at which homes use their load; the median price if left out
"""
_LISTED = 20
_IN_ONE_LINE = 2
_SUPPLY_SHARE = 0.8
_HOMES, _FLAT_PRICE = 20, 0.2
_CAR = """
# A car in each home that the log has stays for. docs/devices.md describes its other keys.
[[device]]
kind = "ev"
max_power = {max_power:g}  # kW
[device.stays]
"""
_HEAT_PUMP = """
# A heat pump in each home. docs/devices.md describes the keys of the pump and its house.
[[device]]
kind = "heat_pump"
home = "all"
cop = { process = "cop" }  # follows the outdoor temperature
[device.outdoor]
"""
_KEYS_OF_FORMAT_2 = {"yearfirst", "start", "missing", "cumulative", "add_columns"}


def draft(assigned: Assigned, out: Path) -> tuple[str, list[str]]:
    """The text of the scenario file `out`, and notes on each choice in it."""
    groups, notes, tables, version = assigned.groups, list[str](), "", 1
    for field, meaning in _FIELDS.items():
        having = [(group, keys) for group in groups for keys in _tables(group, field, out)]
        for group, keys in having:
            names = keys.get("columns") or [keys["column"]]
            notes.append(f"{field}: {_listed(names, 4)} from {group.name}")
            if field == "supply":
                keys["share"] = round(_SUPPLY_SHARE / len(having), 3)
            if keys.get("cumulative") and "cumulative" not in group.options:
                notes.append(
                    "These are cumulative readings (running totals): differences are used."
                )
            has_lists = list in map(type, [keys["file"], *keys.get("where", {}).values()])
            version = 2 if has_lists or keys.keys() & _KEYS_OF_FORMAT_2 else version
            heading = f"[{field}]" if len(having) == 1 else f"[[{field}]]"
            tables += f"\n# {meaning}\n{heading}\n{_body(group, keys)}"
    if devices := _devices(assigned, out, notes):
        tables, version = tables + devices, 3
    for group in groups:
        notes += group.notes if group.taken else [f"{group.name} is not used."]
    settings = _SETTINGS
    if assigned.logs:
        noon = "\nstart_hour = 12     # so that a night's charging is in one episode"
        settings = settings.replace("          # from local midnight", noon)
    return f"{_header(assigned, version, notes)}{tables}\n{settings}", notes


def _devices(assigned: Assigned, out: Path, notes: list[str]) -> str:
    text = ""
    for log in assigned.logs:
        keys = {"file": _one_or_list([_relative(path, out) for path in log.paths]), **log.keys}
        text += _CAR.format(max_power=log.max_power)
        text += "".join(f"{key} = {_toml(value)}\n" for key, value in keys.items())
        named = ", ".join(f"{key} = {_inline(keys[key])}" for key in STAY_KEYS if key in keys)
        notes += [f"ev: stays from {log.name}, with {named}", *log.notes]
    for group in assigned.groups:
        for keys in _tables(group, OUTDOOR, out):
            name = keys["column"]
            if group.temperatures[name] != group.whole.temperatures.get(name):
                keys["unit"] = group.temperatures[name]
            text += _HEAT_PUMP + _body(group, keys)
            notes.append(f"heat_pump: outdoor temperature {_toml(name)} from {group.name}")
    return text


def _header(assigned: Assigned, version: int, notes: list[str]) -> str:
    groups, logs, timezone = assigned
    zones = [*(group.whole.timezone for group in groups), *(log.timezone for log in logs)]
    if timezone is None and "UTC" in zones:
        notes.append("Days start at midnight UTC. For local days, set timezone.")
    lines = [
        "# A gridenv scenario. Energy is read as kWh and prices as per kWh.",
        "# The keys are described in gridenv's docs/scenario-files.md.",
        f"format = {version}",
        "",
        "# Days start at midnight in this zone. It is also the zone of files that state none.",
        f"timezone = {_toml(timezone)}" if timezone else '# timezone = "Europe/Berlin"',
        "# battery = 5  # kWh in each home; 8 hours of its mean load if left out",
    ]
    if not any("load" in group.taken for group in groups):
        notes.append("No meter readings: the homes are synthetic.")
        homes = max((log.users for log in logs), default=0) or _HOMES
        lines.append(
            f"homes = {homes}  # synthetic, using 10 kWh a day on average; or add a [load] file"
        )
    if not any(group.taken.keys() & {"spot_price", "supply"} for group in groups):
        notes.append(f"Assumed: a flat price of {_FLAT_PRICE}, since no file has prices or supply.")
        lines.append(f"spot_price = {_FLAT_PRICE}  # per kWh; or add a [spot_price] file")
    elif not any("spot_price" in group.taken for group in groups):
        notes.append("No prices: supply is a hard cap.")
    return "\n".join(lines) + "\n"


def _tables(group: FileGroup, field: str, out: Path) -> list[dict[str, Any]]:
    """One table for the columns that share their keys."""
    alike: dict[tuple[str | None, bool], list[str]] = {}
    for name in group.taken.get(field, []):
        unit = group.units[name]
        given = unit.symbol if unit and unit != group.survey.columns[name] else None
        alike.setdefault((given, name in group.running_totals), []).append(name)
    files = [_relative(path, out) for path in group.paths]
    where = dict(group.where)
    if group.by and field == "spot_price":  # each home's row repeats it
        where[group.by] = group.survey.filters.get(group.by, where.get(group.by, []))[:1]
    elif group.by and field == "supply":
        where.setdefault(group.by, group.survey.filters.get(group.by, []))
    tables = []
    for (unit_symbol, is_total), names in alike.items():
        keys = {
            "file": _one_or_list(files),
            "column" if len(names) == 1 else "columns": _one_or_list(names),
            "by": group.by if field == "load" else None,
            "where": {key: _one_or_list(values) for key, values in where.items()},
            "unit": unit_symbol,
            "cumulative": is_total,
            "clip_negative": group.clips_supply and field == "supply",
            "add_columns": group.adds_columns and field == "load",
        }
        tables.append({key: value for key, value in keys.items() if value} | group.options)
    return tables


def _one_or_list(values: list[str]) -> str | list[str]:
    return values[0] if len(values) == 1 else values


def _relative(path: Path, out: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), out.resolve().parent)).as_posix()
    except ValueError:  # on another Windows drive
        return path.resolve().as_posix()


def _body(group: FileGroup, keys: dict[str, Any]) -> str:
    remarks = {
        "share": "  # scaled to this share of the homes' load",
        "clip_negative": "  # what the plant draws while it stands still is read as zero",
    }
    lines = [f"{key} = {_toml(value)}{remarks.get(key, '')}" for key, value in keys.items()]
    others = {"Other columns": group.unused} | {
        f"Values of {_toml(name)}": values for name, values in group.whole.filters.items()
    }
    for label, names in others.items():
        if names:
            lines.append(f"# {label}:")
            lines += textwrap.indent(_listed(names, _LISTED, ",\n"), "#     ").split("\n")
    return "\n".join(lines) + "\n"


def _listed(names: list[str], most: int, separator: str = ", ") -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return separator.join(map(_toml, names[:most])) + more


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(k)} = {_inline(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list) and len(value) > _IN_ONE_LINE:
        return "[\n" + "".join(f"    {_toml(one)},\n" for one in value) + "]"
    return _inline(value)


def _inline(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)
