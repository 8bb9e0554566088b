"""Seeded problems in real units, with their awkward corners, on which the solver is tried."""

import dataclasses
from typing import Any

import numpy as np

from gridenv.arrays import Floats, Integers
from gridenv.devices import Device, ElectricVehicle, FixedUse, HeatPump
from gridenv.model.feeder import Feeder
from gridenv.model.problem import Problem
from gridenv.model.utility import IsoelasticUtility, LogUtility, QuadraticUtility, Utility

Generator = np.random.Generator


def _sometimes_zero(rng: Generator, values: Floats) -> Floats:
    return np.asarray(values * (rng.random(values.shape) >= rng.choice([0, 0, 0.3, 0.7])))


def _utility(rng: Generator, load: Floats, price: float) -> Utility:
    family = rng.integers(3)
    if family == 0:
        return LogUtility(2 * price * load, load)
    if family == 1:
        return QuadraticUtility.calibrated(load, price, rng.choice([0.05, 0.3, 1]))
    return IsoelasticUtility.calibrated(load, price, rng.choice([0.2, 0.3, 1]))


def _homes(rng: Generator, sizes: Floats, steps: int, hours: float) -> dict[str, Any]:
    """Homes whose mean power is `sizes` kW, at prices near 0.2 a kWh."""
    n = len(sizes)
    load = np.outer(sizes, rng.uniform(0.3, 2, steps)) * hours
    battery = _sometimes_zero(rng, sizes * rng.uniform(2, 25, n))
    fields: dict[str, Any] = {
        "utility": _utility(rng, load, 0.2),
        "max_use": _sometimes_zero(rng, np.ones(n))[:, None] * load * rng.uniform(1.5, 5),
        "battery": battery,
        "storage_cost": hours * rng.choice([0, 1e-5, 1e-3, 0.02]) / np.median(sizes),
    }
    optional = {
        "demand": _sometimes_zero(rng, load.sum(axis=1) * rng.uniform(0.3, 2, n)),
        "initial_charge": battery * rng.choice([0, 0.5, 1, 1], n),
        "charge_efficiency": rng.uniform(0.85, 1, n),
        "discharge_efficiency": rng.uniform(0.85, 1, n),
        "max_charge": _sometimes_zero(rng, battery * hours * rng.uniform(0.2, 1, n)),
        "max_discharge": _sometimes_zero(rng, battery * hours * rng.uniform(0.2, 1, n)),
        "rooftop_solar": np.outer(
            _sometimes_zero(rng, sizes * hours * rng.uniform(2, 10, n)),
            _sometimes_zero(rng, rng.random(steps)),
        ),
        "max_export": _sometimes_zero(rng, sizes * hours * rng.choice([2, 8, np.inf]).clip(0, 1e6)),
    }
    fields |= {name: value for name, value in optional.items() if rng.random() < 0.55}
    if "demand" in fields and rng.random() < 0.3:
        del fields["max_use"]
    return fields


def _provider(rng: Generator, load: float, steps: int) -> dict[str, Any]:
    """For homes that use about `load` in a step. Prices spike, and may be negative."""
    prices = rng.uniform(rng.choice([-0.1, 0.03]), 0.4, steps)
    prices *= np.where(rng.random(steps) < 0.05, 30, 1) ** (prices > 0)
    fields: dict[str, Any] = {"supply": _sometimes_zero(rng, load * rng.uniform(0, 3, steps))}
    optional = {
        "spot_price": prices,
        "export_price": prices - rng.choice([0, 0.02, 0.1]),
        "unit_cost": rng.uniform(rng.choice([-0.05, 0]), 0.2, steps),
        "quadratic_cost": _sometimes_zero(rng, rng.uniform(0, 0.3, steps) / load),
    }
    return fields | {name: value for name, value in optional.items() if rng.random() < 0.5}


def district(seed: int, most_homes: int = 12, most_steps: int = 60) -> Problem:
    """Every field but devices and feeders, on steps of one minute to one hour.

    Batteries start charged, some homes cannot consume, and one district in four has a factory a
    thousand times the size of its flats.
    """
    rng = np.random.default_rng([seed, 1])
    n, steps = int(rng.integers(1, most_homes + 1)), int(rng.integers(1, most_steps + 1))
    hours = rng.choice([1, 1, 5, 15, 30, 60]) / 60
    sizes = rng.lognormal(-0.7, 0.6, n)
    sizes[0] *= 1000 if rng.random() < 0.25 else 1
    provider = _provider(rng, sizes.sum() * hours, steps)
    return Problem(**_homes(rng, sizes, steps, hours), **provider, step_hours=hours)


def street(seed: int, most_homes: int = 8, most_steps: int = 24) -> Problem:
    """A district of homes with cars, heat pumps and feeders, on steps of 15 to 60 minutes.

    Some cars cannot be filled or stay for one step, some pumps cool, and some limits are zero.
    """
    rng = np.random.default_rng([seed, 2])
    n, steps = int(rng.integers(1, most_homes + 1)), int(rng.integers(1, most_steps + 1))
    hours = rng.choice([15, 20, 30, 60]) / 60
    sizes = rng.lognormal(-0.7, 0.6, n)
    devices = [kind(rng, n, steps) for kind in (_cars, _heat_pumps) if rng.random() < 0.8]
    return Problem(
        **_homes(rng, sizes, steps, hours),
        **_provider(rng, (sizes.sum() + n) * hours, steps),
        step_hours=hours,
        devices=devices,
        feeders=_feeders(rng, n),
    )


def operated_street(seed: int, most_homes: int = 8, most_steps: int = 24) -> Problem:
    """A street whose feeders have limits by step, limits on exports and overload prices.

    Hard and priced feeders nest, and the prices run from zero to far above any home's worth. Some
    cars are on timers, and some use ignores prices.
    """
    base, rng = street(seed, most_homes, most_steps), np.random.default_rng([seed, 3])
    groups = [one.homes for one in base.feeders] or [np.arange(base.n_homes)]
    feeders = [_operated_feeder(rng, homes, base.n_steps) for homes in groups]
    devices = [_with_timers(rng, one, base.n_steps) for one in base.devices]
    if rng.random() < 0.5:
        homes = rng.permutation(base.n_homes)[: rng.integers(1, base.n_homes + 1)]
        power = _sometimes_zero(rng, rng.uniform(0, 3, (len(homes), base.n_steps)))
        devices.append(FixedUse(homes, power))
    return dataclasses.replace(base, devices=tuple(devices), feeders=tuple(feeders))


def _with_timers(rng: Generator, device: Device, steps: int) -> Device:
    if not isinstance(device, ElectricVehicle):
        return device
    is_timed = rng.random(device.n_entries) < rng.choice([0, 0.5, 1])
    timers = np.where(is_timed, rng.integers(steps + 1, size=device.n_entries), -1)
    return dataclasses.replace(device, timer=timers)


def _operated_feeder(rng: Generator, homes: Integers, steps: int) -> Feeder:
    def limit() -> Any:
        kilowatts = [0, 0.2, 0.5, 1, 2, 4, np.inf]
        shapes = [rng.choice(kilowatts), rng.choice(kilowatts, steps), rng.uniform(0, 3, steps)]
        return len(homes) * shapes[rng.integers(3)]

    price = rng.choice([0, 0.01, 0.05, 0.2, 0.5, 0.5, 3, 1000])
    return Feeder(
        homes,
        max_power=limit(),
        max_reverse_power=limit() if rng.random() < 0.6 else None,
        overload_price=price if rng.random() < 0.6 else None,
    )


def _cars(rng: Generator, n: int, steps: int) -> Device:
    count = int(rng.integers(1, 2 * n + 1))
    arrival = rng.integers(steps, size=count)
    stay = np.where(rng.random(count) < 0.15, 1, rng.integers(1, steps + 1, count))
    return ElectricVehicle(
        home=rng.integers(n, size=count),
        arrival=arrival,
        departure=np.minimum(arrival + stay, steps),
        energy=rng.lognormal(2.1, 0.85, count) * (rng.random(count) < 0.95),
        max_power=rng.choice([3.6, 7.2, 11], count),
        efficiency=rng.choice([0.85, 0.9, 1], count),
        wear=rng.choice([0, 0.002, 0.02]),
        shortfall_price=rng.choice([0.1, 1, 1, 10]),
        max_discharge_power=rng.choice([0, 0, 3.6], count),
        reserve=rng.choice([0, 5, 20], count),
    )


def _heat_pumps(rng: Generator, n: int, steps: int) -> Device:
    homes = rng.permutation(n)[: rng.integers(1, n + 1)]
    count, cools = len(homes), rng.random() < 0.25
    outdoor = (30 if cools else rng.uniform(-10, 15)) + rng.normal(0, 3, steps)
    setpoints = [20.0, rng.uniform(18, 22, count), rng.choice([17.0, 21.0], (1, steps))]
    return HeatPump(
        home=homes,
        outdoor=outdoor,
        cop=(-1 if cools else 1) * rng.uniform(2, 4.5, steps),
        resistance=rng.uniform(3.6, 10.5, count),
        capacitance=rng.uniform(3.4, 7.1, count),
        max_power=rng.choice([0.5, 3, 5], count),
        setpoint=setpoints[rng.integers(3)],
        initial=rng.uniform(17, 23, count),
        gains=rng.uniform(0, 1, count),
        discomfort=rng.choice([0.02, 0.05, 1]),
        wear=rng.choice([0, 0.03]),
        final_price=rng.choice([0, 0.2]) * (-1 if cools else 1),
    )


def _feeders(rng: Generator, n: int) -> list[Feeder]:
    """Groups of homes, split again and again, so that any two are disjoint or nested."""
    feeders, groups = [], [rng.permutation(n)]
    while groups:
        homes = groups.pop()
        if rng.random() < 0.45:
            feeders.append(Feeder(homes, len(homes) * rng.choice([0, 0.5, 1, 2, 2, 4, 4, 8])))
        if len(homes) > 1 and rng.random() < 0.6:
            groups += np.split(homes, [rng.integers(1, len(homes))])
    return [feeders[k] for k in rng.permutation(len(feeders))]
