"""The built-in streets: 40 homes from noon to noon, in kWh and euros. See docs/streets.md."""

from typing import Any

import numpy as np

from gridenv.devices import ElectricVehicle, HeatPump
from gridenv.errors import without_doubts
from gridenv.model.feeder import Feeder
from gridenv.model.utility import QuadraticUtility
from gridenv.scenarios import fitted
from gridenv.scenarios.device_processes import ChargeNeeded, Cop, PlugIn, PlugOut, Temperature
from gridenv.scenarios.process import Clock, daily
from gridenv.scenarios.processes import Solar, SpotPrice, home_sizes
from gridenv.scenarios.scenario import Scenario
from gridenv.scenarios.synthetic import RandomScenario

HOMES = np.arange(40)
_KWH_A_DAY = 10.0  # of an average home, without its devices
PRICE = 0.2  # the market's usual one, at which homes use that
_ELASTICITY = 0.05  # at that price; docs/validation.md compares it with a trial
PENALTY = 0.5
_CAR_WEAR = 0.014
TRANSFORMER_KW = 53
# Calmer than the fitted market, whose spikes nobody could plan a night around.
MARKET = SpotPrice(PRICE, variation=0.3, persistence=0.98, spike_rate=0, negative_rate=0)


def street(name: str, days: int = 1, steps_per_day: int = 24, **fields: Any) -> Scenario:
    clock, steps = Clock(steps_per_day, steps_per_day // 2), days * steps_per_day
    # Shuffled, so that every feeder and both kinds of charger get homes of all sizes.
    sizes = home_sizes(len(HOMES))[HOMES * 7 % len(HOMES)]
    load = np.outer(sizes, daily(fitted.HOME_SHAPE, steps, clock)) * _KWH_A_DAY / steps_per_day
    fields.setdefault("shortage_penalty", PENALTY)
    return RandomScenario(
        name=name,
        homes=len(HOMES),
        steps=steps,
        steps_per_day=steps_per_day,
        start_hour=12,
        supply=0,
        utility=QuadraticUtility.calibrated(load, PRICE, _ELASTICITY),
        max_use=2 * load,
        spot_price=MARKET,
        **fields,
    )


def charger_power(homes: Any) -> Any:
    return np.where(homes % 2, 7.2, 3.6)


def _cars(homes: Any, nights: int = 1) -> ElectricVehicle:
    home, night = np.tile(homes, nights), np.repeat(np.arange(nights), len(homes))
    return ElectricVehicle(
        home,
        arrival=PlugIn(night),
        departure=PlugOut(night),
        energy=ChargeNeeded(),
        max_power=charger_power(home),
        wear=_CAR_WEAR,
    )


def ev_street() -> Scenario:
    return street("ev-street", devices=[_cars(HOMES)], feeders=[Feeder(HOMES, TRANSFORMER_KW)])


def ev_street_week() -> Scenario:
    feeders = [Feeder(HOMES, TRANSFORMER_KW)]
    return street("ev-street-week", 7, 48, devices=[_cars(HOMES, 7)], feeders=feeders)


def winter_street() -> Scenario:
    pumps = HeatPump(
        HOMES,
        outdoor=Temperature(),
        cop=Cop(),
        wear=0.04,
        discomfort=0.05,
        final_price=0.25,
    )
    feeders = [Feeder(HOMES[k::3], 30) for k in range(3)]
    return street("winter-street", devices=[_cars(HOMES), pumps], feeders=feeders)


@without_doubts()  # its export price is meant to follow a spot price that falls below it
def solar_street() -> Scenario:
    return street(
        "solar-street",
        rooftop_solar=3,
        sunshine=Solar(1),
        max_export=np.inf,
        export_price=0.1,
        battery=8,
        storage_cost=0.01,
        charge_efficiency=0.95,
        discharge_efficiency=0.95,
        max_charge=3,
        max_discharge=3,
        feeders=[Feeder(HOMES, 60)],
        shortage_penalty=0.1,  # what is curtailed here is an export, and worth about its price
    )
