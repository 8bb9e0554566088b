"""From a scenario's table of keys to the scenario."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridenv.errors import InputError, within
from gridenv.model.checks import numbers, one_each, whole
from gridenv.model.device import is_random
from gridenv.model.fields import BY_CELL, BY_HOME, BY_STEP
from gridenv.model.limits import check_size
from gridenv.model.problem import Problem
from gridenv.model.schema import check_keys, check_type
from gridenv.scenario_files.equipment import equipment_from_stored
from gridenv.scenario_files.stored_data import data_from_stored
from gridenv.scenario_files.values import (
    COMMON_KEYS,
    FORMAT,
    checked_table,
    tables_in,
    to_source,
    to_utility,
)
from gridenv.scenarios.equipment import step_hours_of
from gridenv.scenarios.process import Process
from gridenv.scenarios.processes import Noisy
from gridenv.scenarios.scenario import FixedScenario, Scenario
from gridenv.scenarios.synthetic import RANDOM_FIELDS, RandomScenario

_RANDOM = ("profile", "taste", "sunshine")
UNTIMED_ONLY = ("steps", "steps_per_day", "step_hours", "start_hour", *_RANDOM)
_TIMED_ONLY = ("load", "timezone", "episodes", "max_use_factor")


def check_table(table: Mapping[str, Any]) -> None:
    """Of a scenario file's top-level keys."""
    checked_table(table, (*COMMON_KEYS, *UNTIMED_ONLY, *_TIMED_ONLY))
    if not isinstance(table["name"], str):
        raise InputError(f"name is {table['name']!r:.60}. Put it in quotes.")


def from_undated(table: dict[str, Any]) -> Scenario:
    """The scenario for the keys of a scenario file, all of whose values stand in the table."""
    refuse_keys(table, _TIMED_ONLY, "needs a series from a file with timestamps")
    return _untimed(table)


def names_files(table: Mapping[str, Any]) -> bool:
    """Whether a dict is written as a scenario file is, and not as a scenario is stored."""
    devices = tables_in(table.get("device"))
    has_devices = any("stays" in one or fields_from_files(one) for one in devices)
    return "data" not in table and (has_devices or bool(fields_from_files(table)))


def fields_from_files(table: Mapping[str, Any]) -> list[str]:
    return [key for key, value in table.items() if any("file" in t for t in tables_in(value))]


def from_stored(table: Mapping[str, Any]) -> Scenario:
    """The scenario for a dict from `to_dict`, less its format."""
    if "data" not in table:
        check_type("name", table.get("name", ""), str)
        return _untimed(checked_table(table, (*COMMON_KEYS, *UNTIMED_ONLY)))
    check_keys("a stored data scenario", table, ["data"])
    try:
        return data_from_stored(table["data"])
    except InputError as error:
        raise InputError(f"Its data is damaged. {error} Store it again with to_dict.") from None


def without_format(table: Mapping[str, Any]) -> dict[str, Any]:
    """Check the version before the keys, since a newer format may have others."""
    if (version := whole("format", table.get("format", 1), 1)) > FORMAT:
        raise InputError(
            f"It has format {version}, but this gridenv reads up to format {FORMAT}. "
            "Upgrade gridenv."
        )
    return {key: value for key, value in table.items() if key != "format"}


def refuse_keys(table: Mapping[str, Any], keys: tuple[str, ...], cause: str) -> None:
    for key in keys:
        if key in table:
            raise InputError(f"{key} {cause}, or leave {key} out.")


def _untimed(table: dict[str, Any]) -> Scenario:
    if "supply" not in table:
        raise InputError("supply is missing. Add supply = [8, 7, 6], or 0 with a spot_price.")
    settings: dict[str, Any] = {
        key: table.pop(key) for key in ("name", "shortage_penalty", "start_hour") if key in table
    }
    given_hours = table.pop("step_hours", None)
    step_hours, steps_per_day = step_hours_of(given_hours, table.pop("steps_per_day", None))
    listed: dict[str, Any] = {key: table.pop(key) for key in ("device", "feeder") if key in table}
    homes, steps = table.pop("homes", None), table.pop("steps", None)
    fields = {}
    for key, value in table.items():
        with within(key):
            fields[key] = to_utility(value) if key == "utility" else to_source(value)
    random = [key for key, value in fields.items() if isinstance(value, Process)]
    for key in random:
        if key not in (*RANDOM_FIELDS, "taste", "sunshine"):
            raise InputError(f"{key} cannot be a process. Only {', '.join(RANDOM_FIELDS)} can.")
    if homes is None:
        homes = _length(fields, [*BY_HOME, *BY_CELL]) or 1
    check_size(whole("homes", homes, 1), 1)
    equipment = equipment_from_stored(listed, homes)
    parameters = [one for device in equipment["devices"] for one in device.parameters().values()]
    is_fixed = not (random or fields.keys() & _RANDOM or any(map(is_random, parameters)))
    if steps is None:
        steps = _length(fields, [*BY_STEP, *_RANDOM]) or (1 if is_fixed else steps_per_day)
    check_size(homes, whole("steps", steps, 1))
    settings["steps_per_day"] = steps_per_day
    if listed or given_hours is not None:
        fields |= equipment | {"step_hours": step_hours}
    if not is_fixed:
        return RandomScenario(homes=homes, steps=steps, **settings, **fields)
    for key, count, each in (("supply", steps, "step"), ("demand", homes, "home")):
        fields[key] = one_each(key, numbers(key, fields.get(key, np.inf), "limit"), count, each)
    return FixedScenario(Problem(**fields), **settings)


def _length(fields: Mapping[str, Any], keys: list[str]) -> int:
    """The length of the first of these fields that is a list, or 0."""
    given = (fields[key] for key in keys if key in fields)
    values: list[Any] = [one.mean if isinstance(one, Noisy) else one for one in given]
    return next((len(v) for v in values if isinstance(v, list) or np.ndim(v)), 0)
