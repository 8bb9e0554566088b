"""Small streets of one-day episodes, and a way to play a season by hand."""

import gymnasium as gym
import numpy as np

import gridenv
from gridenv import ElectricVehicle, Feeder, FixedUse, QuadraticUtility
from gridenv.scenarios.processes import Noisy, SpotPrice

FAMILY_FILE = """
format = 3
name = "my-street"
homes = 6
steps = 6
step_hours = 4
supply = 0
max_use = 4
spot_price = { process = "spot_price", typical = 0.2 }
utility = { family = "quadratic", peak = 1, slope = 0.25 }

[[device]]
kind = "ev"
home = [0, 1, 2, 3, 4, 5]
arrival = 1
departure = 6
energy = { process = "noisy", mean = { per_season = [10, 40] }, variation = 0.1 }
wear = { per_season = [0.002, 0.02], log = true }

[[feeder]]
homes = [0, 1, 2, 3, 4, 5]
max_power = 12
overload_price = 0.5
"""


def family_file(folder, *changes):
    text = FAMILY_FILE
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (folder / "street.toml").write_text(text)
    return folder / "street.toml"


def small_street(overload_price=0.4, least_wear=0.0001, **changes):
    """Its feeders are nested, and listed with the outer one first."""
    cars = ElectricVehicle(
        home=[0, 1, 2, 3],
        arrival=Noisy(1.5, 0.5),
        departure=Noisy(5.5, 0.1),
        energy=Noisy(25, 0.5),
        max_power=3,
        wear=[0.01, least_wear, 0.02, 0.01],
        timer=[-1, -1, -1, 2],
    )
    fields = {
        "homes": 4,
        "steps": 6,
        "step_hours": 4,
        "supply": 0,
        "spot_price": SpotPrice(0.2),
        "max_use": 3,
        "utility": QuadraticUtility.calibrated(1.2, 0.2, 0.3),
        "devices": [cars, FixedUse(0, power=[0, 0, 1, 2, 0, 0])],
        "feeders": [
            Feeder([0, 1, 2, 3], [9, 9, 7, 7, 8, 9], overload_price=overload_price),
            Feeder([0, 1], 4, overload_price=overload_price),
        ],
    }
    return gridenv.RandomScenario(**fields | changes)


def season(scenario="unknown-street", **options):
    return gym.make("gridenv/Season-v0", scenario=scenario, **options).unwrapped


def charges(day, steps):
    return 0.05 * np.sin(day + 1.7 * np.arange(steps))
