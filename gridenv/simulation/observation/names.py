"""The observation's entries, in order. docs/env-reference.md defines each."""

from typing import Generic, NamedTuple

import numpy as np

from gridenv.arrays import Integers
from gridenv.model.store import Features
from gridenv.model.tables import T
from gridenv.simulation.calibration import Calibration
from gridenv.simulation.observation.forecast import SIGNALS, WINDOWS

BOUND = 100.0
CLOCK_SLOTS = 24


class Totals(NamedTuple, Generic[T]):
    charge: T
    charge_in_reach: T
    battery: T
    budget: T
    budget_per_step: T
    paced_to_half: T
    paced_to_one: T
    paced_to_two: T


class LastStep(NamedTuple, Generic[T]):
    last_load: T
    last_curtailed: T
    last_price: T
    last_rise: T


class Export(NamedTuple, Generic[T]):
    export_price: T
    exportable: T


class OfFeeder(NamedTuple, Generic[T]):
    limit: T
    last_flow: T
    last_requested: T
    demand_now: T
    devices_per_step: T
    devices_max_draw: T


class OfHome(NamedTuple, Generic[T]):
    charge: T
    budget_per_step: T
    demand_now: T
    devices_per_step: T  # these two only where there are devices
    devices_max_draw: T


SUMMARY = (
    "time",
    *(f"{signal}_{window}" for signal in SIGNALS for window in ("now", *WINDOWS)),
    *Totals._fields,
    *LastStep._fields,
    *(f"clock_{slot}" for slot in range(CLOCK_SLOTS)),
)


class Places(NamedTuple):
    """Where each further group of entries starts, or −1. Devices' entries follow the summary."""

    export: int
    feeders: int  # `OfFeeder` for each feeder as listed
    homes: int  # each field of `OfHome`, for every home
    size: int
    features: Integers  # [slot, Features field]: the entry that it adds to, or −1


def home_entries(calibration: Calibration) -> tuple[str, ...]:
    return OfHome._fields if calibration.observed else OfHome._fields[:-2]


def observation_entries(calibration: Calibration, by_home: bool) -> tuple[tuple[str, ...], Places]:
    """An entry is there only in scenarios that have what it shows."""
    names = [*SUMMARY, *dict.fromkeys(name for slot in calibration.observed for name in slot)]
    features = np.full((len(calibration.observed), len(Features._fields)), -1, dtype=np.int64)
    for slot, observed in enumerate(calibration.observed):
        for name, feature in observed.items():
            features[slot, Features._fields.index(feature)] = names.index(name)
    feeders, homes = range(calibration.feeders.shape[1]), range(calibration.homes * by_home)
    starts = []
    for group in (
        Export._fields if calibration.has_export else (),
        [f"feeder_{k}_{name}" for k in feeders for name in OfFeeder._fields],
        [f"home_{i}_{name}" for name in home_entries(calibration) for i in homes],
    ):
        starts.append(len(names) if group else -1)
        names += group
    return tuple(names), Places(starts[0], starts[1], starts[2], len(names), features)
