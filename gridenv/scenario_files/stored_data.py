"""The schema of a stored data scenario: the table under its "data" key."""

import base64
import copy
import dataclasses
import math
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from gridenv.arrays import Floats
from gridenv.errors import InputError, within
from gridenv.model.checks import whole
from gridenv.model.schema import check_keys, check_type
from gridenv.scenario_files.equipment import equipment_from_stored, equipment_to_stored
from gridenv.scenario_files.values import fields_to_stored, to_numbers, to_source
from gridenv.scenarios.equipment import Equipment
from gridenv.scenarios.processes import Noisy
from gridenv.scenarios.series.checks import MAX_SERIES_VALUES, check_shapes
from gridenv.scenarios.series.measured import Measured
from gridenv.scenarios.series.scenario import DataScenario

_OF_HOMES = ("family", "reference_price", "elasticity", "max_use_factor")
_KEYS = (
    *("name", "steps_per_day", "shortage_penalty", "dates", "labels", "series", "fields"),
    *(*_OF_HOMES, "notes"),
)
_DOUBLE = np.dtype("<f8")


def data_to_stored(scenario: DataScenario) -> dict[str, Any]:
    return {
        "name": scenario.name,
        "steps_per_day": scenario.steps_per_day,
        "shortage_penalty": scenario.arguments["shortage_penalty"],
        "dates": list(scenario.dates),
        "labels": scenario.labels.tolist(),
        "series": {name: _pack(values) for name, values in scenario.series.items()},
        "fields": fields_to_stored(scenario.arguments["fields"]),
        **{key: scenario.arguments[key] for key in _OF_HOMES},
        "notes": copy.deepcopy(scenario.notes),
        **({"start_hour": scenario.start_hour} if scenario.start_hour else {}),
        **_equipment_to_stored(scenario.equipment),
    }


def _equipment_to_stored(equipment: Equipment) -> dict[str, Any]:
    """A measured parameter is packed as a series is. A process holds its place until then."""
    measured = [
        {name: one for name, one in device.parameters().items() if isinstance(one, Measured)}
        for device in equipment.devices
    ]
    devices = [
        dataclasses.replace(device, **dict.fromkeys(names, Noisy()))
        for device, names in zip(equipment.devices, measured, strict=True)
    ]
    stored = equipment_to_stored(devices, equipment.feeders)
    for table, found in zip(stored.get("device", []), measured, strict=True):
        table |= {name: {"measured": _pack(one.values)} for name, one in found.items()}
    return stored


def _parameter_from_stored(value: Any) -> Any:
    if not isinstance(value, Mapping) or "measured" not in value:
        return to_source(value)
    check_keys("a measured parameter", value, ["measured"])
    shape = _shape("measured", value["measured"])
    if math.prod(shape) > MAX_SERIES_VALUES:
        raise InputError(f"Its shape {shape} is past the limit of {MAX_SERIES_VALUES:,} values.")
    return Measured(_unpack("measured", value["measured"]["data"], shape))


def data_from_stored(stored: Any) -> DataScenario:
    check_keys("data", stored, _KEYS, ("start_hour", "device", "feeder"))
    dates = check_type("dates", stored["dates"], list)
    packed = check_type("series", stored["series"], dict)
    shapes = {name: _shape(name, packed[name]) for name in packed}
    check_shapes(shapes, len(dates))  # before anything of that size is unpacked
    fields = {}
    for key, value in check_type("fields", stored["fields"], dict).items():
        with within(key):
            fields[key] = to_numbers(value)
    return DataScenario(
        name=check_type("name", stored["name"], str),
        steps_per_day=stored["steps_per_day"],
        shortage_penalty=stored["shortage_penalty"],
        dates=list(dates),
        labels=check_type("labels", stored["labels"], list),
        series={name: _unpack(name, packed[name]["data"], shapes[name]) for name in packed},
        fields=fields,
        **{key: stored[key] for key in _OF_HOMES},
        notes=copy.deepcopy(check_type("notes", stored["notes"], dict)),
        start_hour=stored.get("start_hour", 0.0),
        **equipment_from_stored(stored, shapes["load"][2], _parameter_from_stored),
    )


def _pack(values: Floats) -> dict[str, Any]:
    """A long series as text, exactly: little-endian doubles, deflated, in base 64."""
    data = zlib.compress(values.astype(_DOUBLE).tobytes(), level=1)
    return {"shape": list(values.shape), "data": base64.b64encode(data).decode()}


def _shape(name: str, packed: Mapping[str, Any]) -> tuple[int, ...]:
    check_keys(f"the series {name}", packed, ("shape", "data"))
    lengths = check_type(f"The shape of {name}", packed["shape"], list)
    return tuple(whole(f"A length in the shape of {name}", length, 1) for length in lengths)


def _unpack(name: str, text: Any, shape: tuple[int, ...]) -> Floats:
    size = _DOUBLE.itemsize * math.prod(shape)
    inflater = zlib.decompressobj()
    try:
        # One byte more than fits shows a surplus, without unpacking all of it.
        data = inflater.decompress(base64.b64decode(text), size + 1)
    except (TypeError, ValueError, zlib.error) as error:
        raise InputError(f"{name} cannot be unpacked ({error}).") from None
    if len(data) != size or not inflater.eof:
        raise InputError(f"{name} does not hold the {math.prod(shape):,} values of shape {shape}.")
    return np.frombuffer(data, _DOUBLE).astype(np.float64).reshape(shape)
