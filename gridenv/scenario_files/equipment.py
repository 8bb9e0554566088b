"""The [[device]] and [[feeder]] tables, to and from the values of TOML and JSON."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import gridenv.devices  # noqa: F401 (registers the built-in kinds)
from gridenv.errors import InputError, suggest, within
from gridenv.model.device import KINDS, Device
from gridenv.model.feeder import Feeder
from gridenv.scenario_files.values import checked_table, fields_to_stored, to_numbers, to_source

_FEEDER_KEYS = ("homes", "max_power", "max_reverse_power", "overload_price")


def equipment_from_stored(
    table: Mapping[str, Any], homes: int, read: Callable[[Any], Any] = to_source
) -> dict[str, Any]:
    """The `devices` and `feeders` arguments. `read` turns each of a device's values."""
    devices, feeders = [], []
    for place, given in enumerate(tables_under(table, "device"), start=1):
        with within(f"[[device]] {place}"):
            devices.append(_device(given, homes, read))
    for place, given in enumerate(tables_under(table, "feeder"), start=1):
        with within(f"[[feeder]] {place}"):
            feeders.append(_feeder(given, homes))
    return {"devices": devices, "feeders": feeders}


def tables_under(table: Mapping[str, Any], key: str) -> list[Any]:
    """The [[key]] tables, if there are any."""
    tables = table.get(key, [])
    if not isinstance(tables, list) or not all(isinstance(one, Mapping) for one in tables):
        raise InputError(
            f"{key} is not a list of tables. Start each with [[{key}]], in two brackets."
        )
    return tables


def _require(given: Mapping[str, Any], keys: Sequence[str]) -> None:
    for key in keys:
        if key not in given:
            raise InputError(f"{key} is missing. Add {key} = ...")


def _homes(given: Any, homes: int) -> Any:
    return range(homes) if isinstance(given, str) and given == "all" else to_numbers(given)


def _feeder(given: Mapping[str, Any], homes: int) -> Feeder:
    keys = checked_table(given, _FEEDER_KEYS)
    _require(keys, ["homes", "max_power"])
    arguments = {}
    for name, value in keys.items():
        with within(name):
            arguments[name] = _homes(value, homes) if name == "homes" else to_numbers(value)
    return Feeder(**arguments)


def _device(given: Mapping[str, Any], homes: int, read: Callable[[Any], Any]) -> Device:
    _require(given, ["kind"])
    kinds = {name: kind for name, kind in KINDS.items() if _has_only_parameters(kind)}
    if not isinstance(given["kind"], str) or given["kind"] not in kinds:
        raise InputError(
            f"Unknown kind {given['kind']!r:.60}. {suggest(given['kind'], kinds)} For a device of "
            "your own, import the module that defines it first."
        )
    kind = kinds[given["kind"]]
    keys = checked_table(given, ["kind", *kind.declared()])
    _require(
        keys, [one.name for one in dataclasses.fields(kind) if one.default is dataclasses.MISSING]
    )
    parameters = {}
    for name in keys.keys() - {"kind"}:
        with within(name):
            parameters[name] = _homes(keys[name], homes) if name == "home" else read(keys[name])
    return kind(**parameters)


def _has_only_parameters(kind: type[Device]) -> bool:
    return len(kind.declared()) == len(dataclasses.fields(kind))


def equipment_to_stored(devices: Sequence[Device], feeders: Sequence[Feeder]) -> dict[str, Any]:
    """The inverse of `equipment_from_stored`. It has no key for what is absent."""
    stored: dict[str, list[Any]] = {"device": [], "feeder": []}
    for device in devices:
        is_registered = type(device).__qualname__ == KINDS[device.kind].__qualname__
        if not is_registered or not _has_only_parameters(type(device)):
            raise InputError(
                f"{type(device).__name__} cannot be stored. Give it a kind of its own, and declare "
                "each of its fields with parameter()."
            )
        stored["device"].append(
            {"kind": device.kind} | fields_to_stored(device._stored_parameters())
        )
    for feeder in feeders:
        stored["feeder"].append(fields_to_stored({k: getattr(feeder, k) for k in _FEEDER_KEYS}))
    return {key: tables for key, tables in stored.items() if tables}
