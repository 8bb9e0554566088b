"""Small streets shared by the tests. Each has cars, heat pumps, exports and nested feeders."""

import copy
import pickle

import numpy as np

from gridenv import ElectricVehicle, Feeder, HeatPump, Problem, QuadraticUtility, RandomScenario
from gridenv.scenarios.processes import Noisy, SpotPrice

CLONES = [copy.copy, copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))]
IDLE = {"max_use": 0, "utility": QuadraticUtility(0.5, 1)}
FEEDERS = [Feeder(homes=[0, 1, 2, 3], max_power=12), Feeder(homes=[2, 3], max_power=7)]


def market(prices, **fields):
    """Homes that use nothing themselves, and buy at these prices."""
    return Problem(np.zeros(len(prices)), spot_price=prices, **IDLE | fields)


def fixed_street():
    hour = np.arange(24)
    spot, outdoor = 0.2 + 0.08 * np.cos(hour / 3), 2 + 4 * np.cos(hour / 4)
    cars = ElectricVehicle(home=[0, 3], arrival=[6, 8], departure=[19, 20], energy=[9, 30])
    return Problem(
        supply=np.zeros(24),
        spot_price=spot,
        max_use=3,
        battery=[0, 5, 0, 10],
        storage_cost=0.002,
        utility=QuadraticUtility.calibrated(1.2, 0.2, 0.3),
        rooftop_solar=np.outer([0, 5, 0, 5], (hour < 4) * 1.0),
        max_export=[0, 4, 0, 4],
        export_price=spot - 0.1,
        devices=[cars, HeatPump(home=[1, 3], outdoor=outdoor, cop=3 + outdoor / 10)],
        feeders=FEEDERS,
    )


def random_street(kind=RandomScenario, **changes):
    cars = ElectricVehicle(
        home=[0, 2, 3, 3],
        arrival=Noisy(3, 0.5),
        departure=Noisy(7, 0.15),
        energy=Noisy(12, 0.4),
        max_discharge_power=[0, 3, 0, 0],
        reserve=4,
    )
    fields = {
        "homes": 4,
        "steps": 8,
        "supply": 0,
        "spot_price": SpotPrice(0.2),
        "export_price": Noisy(0.05, variation=0),
        "max_export": [0, 4, 2, 4],
        "max_use": 3,
        "battery": [0, 5, 0, 10],
        "storage_cost": 0.002,
        "utility": QuadraticUtility.calibrated(1.2, 0.2, 0.3),
        "rooftop_solar": [0, 3, 0, 1],
        "devices": [cars, HeatPump(home=[1, 3], outdoor=Noisy(5, 0.5, 0.8), cop=3)],
        "feeders": FEEDERS,
    }
    return kind(**fields | changes)
