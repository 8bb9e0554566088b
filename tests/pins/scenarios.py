"""The small scenarios that are pinned. Add new ones; a change to one would move its pins."""

import datetime as dt
from pathlib import Path

import numpy as np

import gridenv
from gridenv import IsoelasticUtility, LogUtility, Problem, QuadraticUtility, RandomScenario

STEPS = 14  # enough to fill each forecast window
RHYTHM = np.array([4, 3, 3, 5, 8, 9, 7, 6, 6, 8, 12, 13, 9, 5]) / 8
SUN = np.array([0, 0, 1, 3, 6, 9, 10, 9, 6, 3, 1, 0, 0, 0]) / 10
SPOT = np.array([3, 2, -1, -2, 4, 6, 3, 1, 2, 7, 15, 9, 5, 3]) / 10
LOAD = np.outer([0.5, 1, 2], RHYTHM)

PLAIN = {
    "supply": [6, 9, 1, 4, 0, 7, 12, 3, 2, 8, 1, 5, 6, 2],
    "demand": [5, 14, 60],
    "battery": [0, 2, 5],
    "storage_cost": 0.05,
}
LOSSES = {
    "charge_efficiency": [1, 0.9, 0.8],
    "discharge_efficiency": [1, 0.95, 0.85],
    "initial_charge": [0, 2, 1],
}
POWER_LIMITS = {"max_charge": [1, 0.4, np.inf], "max_discharge": [1, np.inf, 0.6]}
ROOFS = {"rooftop_solar": np.outer([1, 0, 6], SUN)}
ISOELASTIC = {
    "utility": IsoelasticUtility.calibrated(LOAD, 0.4, 0.5),
    "demand": [5, np.inf, 30],
    "max_use": 2 * LOAD,
}
MARKET = {"spot_price": SPOT, "unit_cost": 0.2 - 0.3 * SUN, "quadratic_cost": 0.04}
DIFFERENCES = {
    "plain": {},
    "losses": LOSSES,
    "power-limits": POWER_LIMITS,
    "roofs": ROOFS,
    "isoelastic": ISOELASTIC,
    "quadratic": {"utility": QuadraticUtility(peak=[1, 1.5, 2], slope=1 / LOAD)},
    "mixed-utilities": {
        "utility": [LogUtility(2, 1.5), QuadraticUtility(1.2, 0.5), IsoelasticUtility(3, 1, 0.6)]
    },
    "free-storage": {"storage_cost": 0},
    "costs": {"unit_cost": SPOT, "quadratic_cost": 0.1},
    "market": MARKET,
    "capped": LOSSES | POWER_LIMITS | ROOFS | ISOELASTIC,
    "capped-market": LOSSES | POWER_LIMITS | ROOFS | ISOELASTIC | MARKET,
}

DATA = """
name = "data"
charge_efficiency = 0.9
discharge_efficiency = 0.95
max_charge = 2
max_use_factor = 3
shortage_penalty = 1

[load]
file = "data.csv"
columns = "home_*"

[rooftop_solar]
file = "data.csv"
column = "sun_kwh"

[supply]
file = "data.csv"
column = "wind_kwh"

[episodes]
step_minutes = 120
split = { train = 2, validation = 1, test = 1 }
stress = [[2024-01-10, 2024-01-10]]
"""
SPOT_TABLE = '[spot_price]\nfile = "data.csv"\ncolumn = "price (EUR/kWh)"\n'
DATA_FILES = {
    "data": DATA,
    "data-market": DATA + SPOT_TABLE + '[utility]\nfamily = "quadratic"\nelasticity = 0.5\n',
    "data-prices-only": "homes = 3\n" + SPOT_TABLE,
}
NAMES = [*DIFFERENCES, "random", "random-market", *DATA_FILES]
STREETS = ("street", "street-of-batteries")


def scenario(name, folder):
    """One of this file's, or else a built-in. A data scenario's files go in `folder`."""
    if name in DIFFERENCES:
        return Problem(**PLAIN | DIFFERENCES[name])
    if name in DATA_FILES:
        return write_data_scenario(name, folder)
    if name == "random":
        return _random()
    if name == "random-market":
        spot_price = gridenv.processes.SpotPrice(0.4, negative_rate=0.2)
        return _random(spot_price=spot_price, unit_cost=gridenv.processes.Noisy(0.1))
    if name == "plain-days":
        fields = PLAIN | {"supply": gridenv.processes.Noisy(PLAIN["supply"])}
        return RandomScenario(homes=3, steps=STEPS, steps_per_day=7, **fields)
    if name in STREETS:
        return _street(has_devices=name == "street")
    if name == "operated-street":
        priced = gridenv.Feeder(range(4), np.tile([5, 3, 2, 4], 4), 1, overload_price=0.15)
        return _street(True, [priced, gridenv.Feeder([2, 3], np.tile([2.5, 1.5], 8), 0.5)])
    return name


def _street(has_devices, feeders=None):
    """Two days of four homes that export, behind nested feeders that bind."""
    processes = gridenv.processes
    cars = gridenv.ElectricVehicle(
        home=[0, 2, 3, 3],
        arrival=processes.Noisy([2, 3, 2, 10], variation=0.2),
        departure=[7, 12, 6, 15],
        energy=processes.Noisy(14, variation=0.4),
        max_power=3.6,
        max_discharge_power=[0, 2, 0, 0],
        reserve=4,
    )
    pumps = gridenv.HeatPump([1, 3], processes.Temperature(), processes.Cop(), final_price=0.2)
    limits = (5, 2.5) if has_devices else (2, 1)
    return RandomScenario(
        homes=4,
        steps=16,
        steps_per_day=8,
        start_hour=12,
        supply=0,
        spot_price=processes.SpotPrice(0.2, variation=0.3, spike_rate=0, negative_rate=0),
        export_price=0.02,
        max_export=[0, 4, 2, 4],
        max_use=3,
        battery=[0, 5, 0, 10],
        storage_cost=0.01,
        charge_efficiency=0.95,
        max_charge=4,
        utility=QuadraticUtility.calibrated([1, 1.5, 1.2, 0.8], 0.2, 0.3),
        rooftop_solar=[0, 6, 0, 9],
        sunshine=processes.Solar(1),
        devices=[cars, pumps] if has_devices else [],
        feeders=feeders or [gridenv.Feeder(range(4), limits[0]), gridenv.Feeder([2, 3], limits[1])],
    )


def _random(**market):
    processes = gridenv.processes
    return RandomScenario(
        homes=3,
        steps=STEPS,
        steps_per_day=12,
        supply=processes.Solar(4) + processes.Outages(processes.Wind(5), rate=2) + 0.5,
        demand=processes.Noisy([5, 14, 60], persistence=0.3),
        battery=processes.Noisy([1, 2, 5]),
        storage_cost=0.05,
        utility=IsoelasticUtility(2, [0.5, 1, 2], 0.7),
        profile=RHYTHM,
        taste=processes.Noisy(variation=0.2),
        rooftop_solar=[1, 0, 3],
        sunshine=processes.Solar(1),
        **LOSSES | POWER_LIMITS | market,
    )


def write_data_scenario(name, folder):
    """Ten days of readings in sixteenths, which every machine adds up to the same bits."""
    lines = ["time (UTC),home_a_kwh,home_b_kwh,sun_kwh,wind_kwh,price (EUR/kWh)"]
    for hour in range(240):
        time = dt.datetime(2024, 1, 1) + dt.timedelta(hours=hour)
        sun = max(6 - abs(time.hour - 12), 0) * (2 + time.day % 5)
        values = [4 + hour * 7 % 13, 8 + hour * 5 % 17, sun, hour * 11 % 53, hour * 3 % 19 - 4]
        lines.append(f"{time}," + ",".join(str(value / 16) for value in values))
    Path(folder, "data.csv").write_text("\n".join(lines) + "\n")
    file = Path(folder, f"{name}.toml")
    file.write_text(DATA_FILES[name])
    return file
