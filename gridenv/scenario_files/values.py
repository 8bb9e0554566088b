"""Numbers, processes and utilities, to and from the values of TOML and JSON."""

import dataclasses
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from gridenv.errors import InputError, suggest, within
from gridenv.model.checks import choice
from gridenv.model.fields import BY_CELL, BY_HOME, BY_STEP
from gridenv.model.utility import FAMILIES, Utility
from gridenv.scenarios.device_processes import ChargeNeeded, Cop, PlugIn, PlugOut, Temperature
from gridenv.scenarios.process import Process
from gridenv.scenarios.processes import Noisy, Outages, Solar, SpotPrice, Sum, Wind

# Format 2 only adds keys, and is written only where one of them is used. Format 3 marks the
# devices that `init` writes, whose data files an earlier release could misread, and feeders with
# limits by step, a reverse limit or an overload price.
FORMAT = 3
KEYS_OF_FORMAT_2 = ("max_export", "export_price", "step_hours", "start_hour", "device", "feeder")
COMMON_KEYS = (
    "name",
    "homes",
    "shortage_penalty",
    *BY_STEP,
    *BY_HOME,
    *BY_CELL,
    "storage_cost",
    "utility",
    "device",
    "feeder",
)
PROCESSES: dict[str, type[Process]] = {
    "noisy": Noisy,
    "solar": Solar,
    "wind": Wind,
    "outages": Outages,
    "spot_price": SpotPrice,
    "sum": Sum,
    "plug_in": PlugIn,
    "plug_out": PlugOut,
    "charge_needed": ChargeNeeded,
    "temperature": Temperature,
    "cop": Cop,
}
_TAGS = {kind: {"process": name} for name, kind in PROCESSES.items()} | {
    kind: {"family": name} for name, kind in FAMILIES.items()
}
# The keys of each table in a file. They are listed, so that no change to a class can alter them.
PARAMETERS: dict[type, tuple[str, ...]] = {
    Noisy: ("mean", "variation", "persistence"),
    Solar: ("peak", "clearness", "variation", "persistence"),
    Wind: ("capacity", "variation", "persistence"),
    Outages: ("source", "rate", "hours", "loss"),
    SpotPrice: ("typical", "variation", "persistence", "spike_rate", "spike_size", "negative_rate"),
    Sum: ("parts",),
    PlugIn: ("night", "chance", "hour", "variation"),
    PlugOut: ("night", "hour", "variation", "late"),
    ChargeNeeded: ("median", "variation"),
    Temperature: ("mean", "variation", "persistence"),
    Cop: ("flow",),
    FAMILIES["log"]: ("weight", "scale"),
    FAMILIES["quadratic"]: ("peak", "slope"),
    FAMILIES["isoelastic"]: ("peak", "scale", "elasticity"),
}


def checked_table(table: Any, keys: Collection[str]) -> dict[str, Any]:
    """Return a copy of `table`, which may have only these keys."""
    if not isinstance(table, Mapping):
        raise InputError(f"{table!r:.60} is not a table. Give one with keys from {list(keys)}.")
    for key in table:
        if key not in keys:
            # TOML gives a key added at the end of a file to the last table.
            is_misplaced = key in COMMON_KEYS
            advice = (
                "Write it above the first [table]." if is_misplaced else suggest(key, keys, most=30)
            )
            raise InputError(f"Unknown key {key!r}{' here' * is_misplaced}. {advice}")
    return dict(table)


def tables_in(value: Any) -> list[Mapping[str, Any]]:
    """The value if it is a table, or the tables that it lists."""
    parts = value if isinstance(value, list) else [value]
    return [part for part in parts if isinstance(part, Mapping)]


def to_numbers(value: Any) -> Any:
    """A number or nested lists of them. JSON has no infinity, so "inf" stands for it."""
    if isinstance(value, list):
        return [to_numbers(one) for one in value]
    if isinstance(value, str) and value == "inf":
        return np.inf
    if isinstance(value, bool) or not isinstance(value, int | float | np.ndarray):
        raise InputError(f"{value!r:.60} is not a number. Write numbers without quotes or units.")
    return value


def to_source(value: Any) -> Any:
    """Numbers, a process, or the sum of a list that holds processes."""
    if not tables_in(value):
        return to_numbers(value)
    table = {"process": "sum", "parts": value} if isinstance(value, list) else value
    if "process" not in table:
        checked_table(table, [*table.keys() & {"column", "columns"}, "process", "file"])
        raise InputError('A table needs process = "..." or file = "...".')
    kind = PROCESSES[choice("process", table["process"], PROCESSES)]
    given = _arguments(kind, table, "process")
    if kind is not Sum:
        return kind(
            **{k: (to_source if k == "source" else to_numbers)(v) for k, v in given.items()}
        )
    if not isinstance(given["parts"], list):
        raise InputError("parts must be a list of processes and numbers.")
    return Sum(tuple(map(to_source, given["parts"])))


def to_utility(value: Any) -> Any:
    """One utility, or a list with one for each home."""
    if isinstance(value, list):
        return [to_utility(one) for one in value]
    if not isinstance(value, Mapping):
        raise InputError(f'{value!r:.60} is not a table. Write [utility], then family = "log".')
    kind = FAMILIES[choice("family", value.get("family", "log"), FAMILIES)]
    return kind(**{key: to_numbers(one) for key, one in _arguments(kind, value, "family").items()})


def _arguments(kind: Any, table: Mapping[str, Any], tag: str) -> dict[str, Any]:
    given = checked_table(table, [tag, *PARAMETERS[kind]])
    for field in dataclasses.fields(kind):
        if field.default is dataclasses.MISSING and field.name not in given:
            raise InputError(f"{tag} {table[tag]!r} needs {field.name} = ...")
    return {key: value for key, value in given.items() if key != tag}


def to_stored(value: Any) -> Any:
    """The inverse of `to_numbers`, `to_source` and `to_utility`."""
    if isinstance(value, Process | Utility) or callable(value):
        if type(value) not in _TAGS:
            raise InputError(
                "A custom process or utility is Python code, so it cannot be stored. "
                "Use the built-in ones, or put its values in a data file."
            )
        parameters = {key: to_stored(getattr(value, key)) for key in PARAMETERS[type(value)]}
        return _TAGS[type(value)] | parameters
    if isinstance(value, list | tuple):
        return [to_stored(one) for one in value]
    array = np.asarray(value, dtype=np.float64)
    return np.where(np.isinf(array), "inf", array.astype(object)).tolist()


def fields_to_stored(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Each field that is not None, as JSON values."""
    stored = {}
    for key, value in fields.items():
        if value is not None:
            with within(key):
                stored[key] = to_stored(value)
    return stored
