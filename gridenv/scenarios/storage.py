"""`to_dict`: a scenario as plain JSON values that `load_scenario` takes, with no need for files."""

from collections.abc import Iterable
from typing import Any

from gridenv.errors import InputError
from gridenv.model.doubts import without_doubts
from gridenv.model.problem import Problem
from gridenv.scenarios.catalogue import ScenarioLike, built_in_name, load_scenario
from gridenv.scenarios.files.equipment import equipment_to_plain
from gridenv.scenarios.files.stored_data import data_to_plain
from gridenv.scenarios.files.values import KEYS_OF_FORMAT_2, fields_to_plain
from gridenv.scenarios.scenario import FixedScenario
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


def to_dict(scenario: ScenarioLike) -> dict[str, Any]:
    """Return a dict that loads to the same episodes, bit for bit.

    Raises:
        InputError: The scenario holds Python code, such as a `Custom` process.
    """
    found = load_scenario(scenario)
    if built_in_name(found):
        return {"format": 1, "built_in": found.name}
    if type(found) is DataScenario:
        data = data_to_plain(found)
        return {"format": _format_of([*data, *data["fields"], *data["series"]]), "data": data}
    if type(found) is FixedScenario:
        fields = _fixed_fields(found.problem)
    elif type(found) is RandomScenario:
        fields = _random_fields(found)
    else:
        raise InputError(
            f"{type(found).__name__} is Python code, so it cannot be stored. "
            "Use a Problem, a RandomScenario or a scenario file."
        )
    equipment = found.equipment
    if (
        equipment.devices
        or equipment.feeders
        or (found.deterministic and equipment.step_hours != 1)
    ):
        fields = fields | {"step_hours": equipment.step_hours}
    stored = {
        "name": found.name,
        "homes": found.n_homes,
        "steps": found.n_steps,
        "steps_per_day": found.steps_per_day,
        **fields_to_plain(fields),
        "shortage_penalty": found.shortage_penalty,
        **({"start_hour": found.start_hour} if found.start_hour else {}),
        **equipment_to_plain(equipment.devices, equipment.feeders),
    }
    return {"format": _format_of(stored)} | stored


def _format_of(keys: Iterable[str]) -> int:
    """The oldest format that has all of these keys."""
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
