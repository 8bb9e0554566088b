"""A scenario as JSON values that `load_scenario` takes, with no need for files."""

import copy
from collections.abc import Iterable
from typing import Any

from gridenv.errors import InputError, without_doubts
from gridenv.model.problem import Problem
from gridenv.scenario_files.building import names_files
from gridenv.scenario_files.equipment import equipment_to_stored
from gridenv.scenario_files.family import FileFamily
from gridenv.scenario_files.stored_data import data_to_stored
from gridenv.scenario_files.values import KEYS_OF_FORMAT_2, fields_to_stored
from gridenv.scenarios.builtin import built_in_name
from gridenv.scenarios.scenario import FixedScenario, Scenario
from gridenv.scenarios.series.scenario import DataScenario
from gridenv.scenarios.synthetic import RandomScenario

# The stored keys. A sweep's folders are named by a digest of the dict, so a key that is added here
# must be left out of every scenario that does not use it.
_PROBLEM_KEYS = (
    *("supply", "demand", "battery", "spot_price", "unit_cost", "storage_cost", "utility"),
    *("quadratic_cost", "max_use", "initial_charge", "charge_efficiency", "discharge_efficiency"),
    *("max_charge", "max_discharge", "rooftop_solar", "max_export", "export_price"),
)
_RANDOM_KEYS = (*_PROBLEM_KEYS, "profile", "taste", "sunshine")


def stored_form(scenario: Scenario) -> dict[str, Any]:
    """It loads to the same episodes, bit for bit. One that holds Python code is refused."""
    if built_in_name(scenario):
        return {"format": 1, "built_in": scenario.name}
    if type(scenario) is FileFamily:
        if names_files(scenario.table):
            raise InputError(
                f"{scenario.name} has both data files and values that are drawn once a season, "
                "so it cannot be stored. Give a number in place of each per_season."
            )
        return {"format": 3} | copy.deepcopy(scenario.table)
    if type(scenario) is DataScenario:
        data = data_to_stored(scenario)
        return {
            "format": _format_of([*data, *data["fields"], *data["series"]], scenario),
            "data": data,
        }
    if type(scenario) is FixedScenario:
        fields = _fixed_fields(scenario.problem)
    elif type(scenario) is RandomScenario:
        fields = _random_fields(scenario)
    else:
        raise InputError(
            f"{type(scenario).__name__} is Python code, so it cannot be stored. "
            "Use a Problem, a RandomScenario or a scenario file."
        )
    equipment = scenario.equipment
    if (
        equipment.devices
        or equipment.feeders
        or (scenario.deterministic and equipment.step_hours != 1)
    ):
        fields = fields | {"step_hours": equipment.step_hours}
    stored = {
        "name": scenario.name,
        "homes": scenario.n_homes,
        "steps": scenario.n_steps,
        "steps_per_day": scenario.steps_per_day,
        **fields_to_stored(fields),
        "shortage_penalty": scenario.shortage_penalty,
        **({"start_hour": scenario.start_hour} if scenario.start_hour else {}),
        **equipment_to_stored(equipment.devices, equipment.feeders),
    }
    return {"format": _format_of(stored, scenario)} | stored


def _format_of(keys: Iterable[str], scenario: Scenario) -> int:
    """The oldest format that has all of these keys, and all that the scenario's equipment needs."""
    for device in scenario.equipment.devices:
        if device.kind == "fixed_use" or "timer" in device._stored_parameters():
            return 3
    for feeder in scenario.equipment.feeders:
        has_new_keys = feeder.max_reverse_power is not None or feeder.overload_price is not None
        if has_new_keys or not isinstance(feeder.max_power, float):
            return 3
    return 2 if set(keys) & {*KEYS_OF_FORMAT_2} else 1


@without_doubts()
def _fixed_fields(problem: Problem) -> dict[str, Any]:
    fields = {key: getattr(problem, key) for key in _PROBLEM_KEYS}
    others = {key: getattr(problem, key) for key in ("step_hours", "devices", "feeders")}
    if Problem(**fields, **others) != problem:
        raise InputError(
            "The problem has a field that the stored format lacks, so it is not stored."
        )
    return fields


def _random_fields(scenario: RandomScenario) -> dict[str, Any]:
    for key, value in scenario.arguments.items():
        if key not in _RANDOM_KEYS and value is not None:
            raise InputError(
                f"The stored format has no key {key!r}, so the scenario is not stored."
            )
    return scenario.arguments
