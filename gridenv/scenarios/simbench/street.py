"""SimBench's grid LV2.101 with a car and a heat pump in every home: see docs/simbench.md."""

from typing import Any

import numpy as np

from gridenv.arrays import Floats
from gridenv.devices import ElectricVehicle, HeatPump
from gridenv.model.feeder import Feeder
from gridenv.scenarios.noise import Noise, first_episodes
from gridenv.scenarios.series.measured import Measured
from gridenv.scenarios.series.scenario import DataScenario
from gridenv.scenarios.series.splits import DEFAULT_SPLIT, Cut, EpisodeRules, cut
from gridenv.scenarios.simbench.grid import LowVoltageGrid, read_grid

CREDIT = (
    "Contains information from SimBench (University of Kassel, TU Dortmund, RWTH Aachen "
    "University and Fraunhofer IEE), which is made available under the Open Database License 1.0."
)
_GRID, _ZONE = "LV2.101", "Europe/Berlin"
_HOURS, _START_HOUR, _PLUG_OUT_HOUR = 24, 12, 7
_NIGHT_PRICE, _DAY_PRICE, _EVENING_PRICE, _EXPORT_PRICE = 0.20, 0.25, 0.30, 0.08  # EUR a kWh
_POWER_FACTOR = 0.93  # of SimBench's loads
_CHARGING_EFFICIENCY = 0.9
_ENERGY_SPREAD = 0.2  # from version 1, a stay's energy is within this share of its profile's
_COP, _SETPOINT = 3.0, 20.0
_DESIGN_KELVIN = 30.0  # how far above the outdoor temperature a pump at its rating holds its house
_COOLING_HOURS = 20.0  # resistance times capacitance
_HOUSE_KW = 3.0  # a pump of twice this rating behaves as two such houses


def simbench_street(version: int = 0) -> DataScenario:
    """Its versions differ only in how the cars' stays are drawn."""
    grid = read_grid(_GRID)
    rules = EpisodeRules(_HOURS, _HOURS, DEFAULT_SPLIT, [], False, _START_HOUR)
    # The first day has no day before it, from which its temperature follows.
    episodes = cut(grid.clock, np.arange(len(grid.clock)) >= _HOURS, rules)
    roofs = grid.roofs.by_home(grid.homes)
    return DataScenario(
        name=f"simbench-street-v{version}" if version else "simbench-street",
        steps_per_day=_HOURS,
        start_hour=_START_HOUR,
        shortage_penalty=0.5,
        dates=episodes.dates.astype(str).tolist(),
        labels=episodes.splits.tolist(),
        series={
            "load": grid.households.by_home(grid.homes)[episodes.rows],
            "rooftop_solar": roofs[episodes.rows],
        },
        fields={
            "spot_price": _import_prices(),
            "export_price": _EXPORT_PRICE,
            "battery": 0.0,
            "max_export": np.bincount(grid.roofs.home, grid.roofs.rating, grid.homes),
        },
        family="quadratic",
        reference_price=_DAY_PRICE,
        elasticity=0.05,
        max_use_factor=2.0,
        notes={
            "timezone": _ZONE,
            "split_days": episodes.block_days,
            "left_out": episodes.with_gaps.astype(str).tolist(),
            "sources": [_source(grid)],
            "credit": CREDIT,
        },
        devices=[_cars(grid, episodes, version), _heat_pumps(grid, episodes)],
        feeders=[Feeder(range(grid.homes), _POWER_FACTOR * grid.transformer)],
    )


def _source(grid: LowVoltageGrid) -> dict[str, Any]:
    """As a data file's note, for `gridenv check`."""
    return {
        "field": "load",
        "file": "SimBench, under the Open Database License",
        "columns": [_GRID],
        "unit": "kW",
        "read_as": "kWh",
        "first": str(grid.clock[0].astype("datetime64[D]")),
        "last": str(grid.clock[-1].astype("datetime64[D]")),
        "timezone": _ZONE,
        "stamps": "start",
        "step_minutes": 15,
        **dict.fromkeys(("absent_steps", "filled", "duplicate_rows"), 0),
    }


def _import_prices() -> Floats:
    from_midnight = np.full(_HOURS, _DAY_PRICE)
    from_midnight[:6], from_midnight[17:21] = _NIGHT_PRICE, _EVENING_PRICE
    return np.roll(from_midnight, -_START_HOUR)


def _cars(grid: LowVoltageGrid, episodes: Cut, version: int) -> ElectricVehicle:
    """The grid's chargers, dealt to the homes in turn. A day's charging is one stay."""
    home = np.arange(grid.homes)
    charger = home % len(grid.chargers.rating)
    # Cars that share a profile must not move as one, nor bring a test day into training.
    day = np.empty((len(episodes.rows), grid.homes), np.int64)
    noise = Noise.of(first_episodes("train", len(day))).part("stays")
    for split in np.unique(episodes.splits):
        members = np.flatnonzero(episodes.splits == split)
        if version == 0:  # so a home repeats what another did some days before
            place = (np.arange(len(members))[:, None] - home) % len(members)
        else:
            place = (noise.uniform(grid.homes)[members] * len(members)).astype(np.int64)
        day[members] = members[place]
    shares = grid.chargers.shares[episodes.rows[day], charger[:, None]]  # [episode, home, T]
    rating, is_on = grid.chargers.rating[charger], shares > 0
    end = _HOURS - is_on[..., ::-1].argmax(axis=2)
    departure = np.maximum(end, (_PLUG_OUT_HOUR - _START_HOUR) % _HOURS)
    arrival, full_hours = is_on.argmax(axis=2), shares.sum(axis=2)
    if version > 0:  # or else a stay's energy would name its day, and so its departure
        factors = 1 + _ENERGY_SPREAD * (2 * noise.part("energy").uniform(grid.homes) - 1)
        full_hours = np.minimum(full_hours * factors, departure - arrival)
    return ElectricVehicle(
        home=home,
        arrival=Measured(arrival.astype(np.float64)),
        departure=Measured(np.where(is_on.any(axis=2), departure, 0.0)),
        energy=Measured(_CHARGING_EFFICIENCY * rating * full_hours),
        max_power=rating,
        efficiency=_CHARGING_EFFICIENCY,
        wear=0.02,
    )


def _heat_pumps(grid: LowVoltageGrid, episodes: Cut) -> HeatPump:
    """The grid's ratings, dealt in turn. Holding the setpoint takes what the profile uses."""
    rating = np.resize(
        np.concatenate([grid.air_pumps.rating, grid.ground_pumps.rating]), grid.homes
    )
    # The air-source profiles hand over to a boiler in frost, which would read as warm weather.
    share = _mean_of_last_day(grid.ground_pumps.shares.mean(axis=1))
    resistance = _DESIGN_KELVIN / (_COP * rating)
    capacitance = _COOLING_HOURS / resistance
    return HeatPump(
        home=np.arange(grid.homes),
        outdoor=Measured(_SETPOINT - _DESIGN_KELVIN * share[episodes.rows]),
        cop=_COP,
        resistance=resistance,
        capacitance=capacitance,
        max_power=rating,
        setpoint=_SETPOINT,
        initial=_SETPOINT,
        gains=0.0,
        discomfort=0.1 * rating / _HOUSE_KW,
        wear=0.08 * _HOUSE_KW / rating,
        final_price=_DAY_PRICE * capacitance / _COP,  # what the stored heat would cost to buy
    )


def _mean_of_last_day(hourly: Floats) -> Floats:
    return np.convolve(hourly, np.full(_HOURS, 1 / _HOURS))[: len(hourly)]
