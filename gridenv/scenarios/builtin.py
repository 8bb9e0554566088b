"""The built-in scenarios. None ever changes: a new version is added under a name of its own."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from gridenv.arrays import Floats
from gridenv.model.problem import Problem
from gridenv.model.utility import LogUtility
from gridenv.scenarios import fitted, streets
from gridenv.scenarios.process import Clock, daily
from gridenv.scenarios.processes import Noisy, Outages, Solar, SpotPrice, Wind, home_sizes
from gridenv.scenarios.scenario import FixedScenario, Scenario
from gridenv.scenarios.synthetic import RandomScenario
from gridenv.scenarios.unknown_street import UnknownStreet

_PENALTY = 0.1
_SMALL: dict[str, Any] = {"supply": np.arange(8, 3, -1), "demand": np.arange(1, 11), "battery": 10}
_LARGE: dict[str, Any] = {
    "supply": np.arange(10, 3, -1),
    "demand": np.arange(1, 21) / 2,
    "battery": 10,
}
_EIGHT_STEPS: dict[str, Any] = {"demand": np.arange(6, 26, 2), "battery": 3, "storage_cost": 0.1}


def _fixed(name: str, **fields: Any) -> Scenario:
    return FixedScenario(Problem(**fields), name, shortage_penalty=_PENALTY)


def _noisy(name: str, supply: Floats, demand: Floats, battery: float) -> Scenario:
    return RandomScenario(
        name=name,
        homes=len(demand),
        steps=len(supply),
        supply=Noisy(supply, variation=0.2, persistence=0.5),
        demand=Noisy(demand, variation=0.2),
        battery=battery,
        shortage_penalty=_PENALTY,
    )


def town(name: str, homes: int, days: int, **fields: Any) -> Scenario:
    """Homes in 20 sizes, with a daily rhythm and random budgets."""
    sizes = np.resize(home_sizes(20), homes)
    profile = daily(fitted.HOME_SHAPE, 24 * days, Clock())
    battery = (
        Noisy(3 * sizes, variation=0.5) if fields.pop("random_batteries", False) else 3 * sizes
    )
    return RandomScenario(
        name=name,
        homes=homes,
        steps=24 * days,
        demand=Noisy(24 * days * sizes),
        battery=battery,
        storage_cost=0.02,
        utility=LogUtility(weight=sizes, scale=sizes),
        profile=profile,
        max_use=4 * np.outer(sizes, profile),
        shortage_penalty=_PENALTY,
        **fields,
    )


def solar_day(homes: int = 20) -> Scenario:
    return town("solar-day", homes, 1, supply=Solar(peak=2.0 * homes) + 0.12 * homes)


def wind_spot(homes: int = 20) -> Scenario:
    return town("wind-spot", homes, 1, supply=Wind(1.2 * homes), spot_price=SpotPrice(0.5))


def city_week(homes: int = 1000) -> Scenario:
    plants = Solar(peak=1.2 * homes) + Wind(0.6 * homes) + Outages(0.2 * homes)
    return town("city-week", homes, 7, supply=plants, random_batteries=True)


def _simbench_street(version: int) -> Scenario:
    # Imported here, since it brings in pandas.
    from gridenv.scenarios.simbench.street import simbench_street

    return simbench_street(version)


BUILDERS: dict[str, Callable[[], Scenario]] = {
    "paper-small": lambda: _fixed("paper-small", **_SMALL),
    "paper-large": lambda: _fixed("paper-large", **_LARGE),
    "sys-spot": lambda: _fixed(
        "sys-spot",
        supply=[4, 4, 6, 12, 12, 6, 3, 3],
        spot_price=[0.3, 0.25, 0.7, 0.5, 0.4, 0.9, 1.5, 0.8],
        **_EIGHT_STEPS,
    ),
    "sys2": lambda: _fixed(
        "sys2",
        supply=[14, 14, 10, 14, 14, 8, 6, 8],
        unit_cost=[0.15, 0.1, 0.6, 0.3, 0.25, 0.7, 0.95, 0.6],
        **_EIGHT_STEPS,
    ),
    "opt-control": lambda: _fixed(
        "opt-control",
        supply=np.full(12, 3),
        max_use=2,
        battery=3,
        initial_charge=1,
        storage_cost=0.05,
        unit_cost=[0.3, 0.1, 0.1, 0.5, 0.7, 0.3, 0.1, 0.2, 0.7, 0.9, 0.8, 0.4],
        quadratic_cost=0.1,
    ),
    "paper-small-noisy": lambda: _noisy("paper-small-noisy", **_SMALL),
    "paper-large-noisy": lambda: _noisy("paper-large-noisy", **_LARGE),
    "solar-day": solar_day,
    "wind-spot": wind_spot,
    "city-week": city_week,
    "ev-street": streets.ev_street,
    "winter-street": streets.winter_street,
    "solar-street": streets.solar_street,
    "ev-street-week": streets.ev_street_week,
    "simbench-street": lambda: _simbench_street(0),
    "simbench-street-v1": lambda: _simbench_street(1),
    "unknown-street": UnknownStreet,
}


@functools.cache
def built_in(name: str) -> Scenario:
    return BUILDERS[name]()


def built_in_name(scenario: Scenario) -> str | None:
    """The scenario's name if it is that built-in one, and not merely called so."""
    name = scenario.name
    return name if name in BUILDERS and scenario is built_in(name) else None
