"""What a street's picture shows, as JSON values: scores store them, and `render` draws them."""

from typing import Any

import numpy as np

from gridenv.arrays import Floats
from gridenv.devices import HeatPump
from gridenv.homes.context import Response
from gridenv.model.device_tables import paths_by_device
from gridenv.model.feeder import Feeder
from gridenv.model.tables import CELL, UNLIMITED, Homes, Tables
from gridenv.scenarios.builtin import built_in_name
from gridenv.scenarios.calibration import market_price
from gridenv.scenarios.scenario import Scenario

Street = dict[str, Any]
Course = dict[str, Any]

MOST_FEEDERS = 4  # a picture with more rows cannot be read


def street_of(scenario: Scenario) -> Street:
    """What all of a street's episodes share."""
    return {
        "steps": scenario.n_steps,
        "start_hour": scenario.start_hour,
        "step_hours": scenario.equipment.step_hours,
        "currency": _currency(scenario),
        "feeders": [
            {"number": number, "homes": len(feeder.homes), **_rating(feeder)}
            for number, feeder in _shown(scenario)
        ],
    }


def course_of(
    scenario: Scenario, tables: Tables, played: Response[Floats], slots: Floats
) -> Course:
    """Of an episode, or of its first steps. No later step of `tables` reaches the result.

    Args:
        played: What the homes did, each [steps, n]. Its `flow` is not read.
        slots: What the devices did: [steps, slot, StorePath fields, n].
    """
    equipment, steps = scenario.equipment, len(played.use)
    paths = paths_by_device(equipment.devices, slots.transpose(1, 2, 0, 3))
    devices: dict[str, Floats] = {}
    indoor, setpoints = [], []
    for device, path in zip(equipment.aligned(tables.devices), paths, strict=True):
        flow = devices.setdefault(device.kind, np.zeros_like(played.use))
        np.add.at(flow.T, device.home.ravel(), path.draw - path.give)
        if isinstance(device, HeatPump) and device.n_entries:
            indoor.append(path.level)
            whole = np.broadcast_to(device.setpoint, (device.n_entries, scenario.n_steps))
            setpoints.append(whole[:, :steps])
    own = _own_flows(tables, played, played.purchase - played.use - sum(devices.values()))

    def power(energies: Floats, feeder: Feeder) -> Any:
        return (energies[:, feeder.homes].sum(axis=1) / equipment.step_hours).tolist()

    course: Course = {
        "feeders": [
            {
                "homes": {name: power(values, feeder) for name, values in own.items()},
                "devices": {kind: power(values, feeder) for kind, values in devices.items()},
                "requested": power(played.requested, feeder),
            }
            for _, feeder in _shown(scenario)
        ],
        "posted": _spread(played.price.T),
    }
    if scenario.calibration.has_market_price:
        course["market"] = market_price(tables.steps[None])[0, :steps].tolist()
    if indoor:
        course["indoor"] = _spread(np.concatenate(indoor))
        course["setpoint"] = np.concatenate(setpoints).mean(axis=0).tolist()
    return course


def _shown(scenario: Scenario) -> list[tuple[int | None, Feeder]]:
    """The feeders with most homes, by their places in the list; or else all homes as one."""
    feeders = sorted(enumerate(scenario.equipment.feeders), key=lambda one: -len(one[1].homes))
    return [*feeders[:MOST_FEEDERS]] or [(None, Feeder(range(scenario.n_homes), np.inf))]


def _rating(feeder: Feeder) -> dict[str, Any]:
    """The fields that it was given. JSON has no infinity, so None stands for no limit."""
    names = ("max_power", "max_reverse_power", "overload_price")
    return {
        name: np.where(value < UNLIMITED, value, np.array(None)).tolist()
        for name in names
        if (value := getattr(feeder, name)) is not None
    }


def _own_flows(tables: Tables, played: Response[Floats], rest: Floats) -> dict[str, Floats]:
    """`rest` is the battery's flow less the solar energy used. The two always add up to it."""
    homes = Homes(*tables.homes)
    rise = np.diff(played.level, axis=0, prepend=homes.initial_level[None])
    stored = np.where(rise > 0, rise / homes.charge_efficiency, rise * homes.discharge_efficiency)
    solar = np.clip(stored - rest, 0, tables.cells[CELL.rooftop_solar, : len(rest)])
    return {"use": played.use, "battery": rest + solar, "solar": -solar}


def _spread(values: Floats) -> dict[str, Any]:
    """Over the homes, from [homes, T]."""
    over = {"low": values.min(axis=0), "mean": values.mean(axis=0), "high": values.max(axis=0)}
    return {name: series.tolist() for name, series in over.items()}


def _currency(scenario: Scenario) -> str | None:
    """The built-in streets' own, or that which a data file's price column states."""
    if built_in_name(scenario):
        return "EUR"
    units = (source["read_as"] for source in getattr(scenario, "notes", {}).get("sources", []))
    return next((unit.partition("/")[0] for unit in units if "/" in unit), None)
