"""`Meters`: all that a provider knows in a season, and the observation that shows it.

It is given only market prices, limits, its own charges and metered flows, so it can leak nothing
else. docs/season.md lists the entries.
"""

from typing import Generic, NamedTuple

import numpy as np

from gridenv.arrays import Floats, Floats32, Integers
from gridenv.model.copies import map_arrays, private_copy
from gridenv.model.tables import UNLIMITED, T
from gridenv.scenarios.scenario import Scenario
from gridenv.simulation.observation.names import BOUND

_LEAST_RECENT_WEIGHT = 0.25  # of the last day, so that a change of street shows within days


class Running(NamedTuple, Generic[T]):
    """Statistics of the days played so far. All are zero before the first."""

    last: T
    recent: T
    mean: T


class Seen(NamedTuple):
    """What the baselines read of an observation, in its units. All but `market` are by meter."""

    market: Floats  # [B, T]
    limit: Floats  # [B, meters, T]
    last_load: Floats
    last_overload: Floats


def meter_names(scenario: Scenario) -> list[str]:
    """Each feeder has a meter, in the order listed. Without any, the whole street has one."""
    return [f"feeder_{k}" for k in range(len(scenario.equipment.feeders))] or ["street"]


class Meters:
    """Prices are in units of the reference price, and energies in units of `units` [meters].

    Attributes:
        series: The names of the observation's series, each of which has an entry for each step.
    """

    def __init__(self, scenario: Scenario, size: int, length: int) -> None:
        c, meters, self._length = scenario.calibration, meter_names(scenario), length
        feeders, hours = scenario.equipment.feeders, scenario.equipment.step_hours
        largest = [feeder.limits(c.steps)[0].max() * hours for feeder in feeders] or [0.0]
        homes = [len(feeder.homes) for feeder in feeders] or [c.homes]
        is_limited = (np.array(largest) > 0) & (np.array(largest) < UNLIMITED)
        self.units = np.where(is_limited, largest, c.energy * np.array(homes))
        self._reference, self._first_meter = c.prices.reference, meters[0]
        kept = ["market_price", "charge"]
        kept += [f"{meter}_{name}" for name in ("load", "overload") for meter in meters]
        self.series = (
            "market_price",
            *(f"{meter}_{name}" for name in ("limit", "reverse_limit") for meter in meters),
            *(f"{statistic}_{name}" for statistic in Running._fields for name in kept),
        )
        by_step = (f"{name}_{t}" for name in self.series for t in range(c.steps))
        self.observation_names = ("time", "days_played", *by_step)
        self._running = np.zeros((size, len(Running._fields), len(kept), c.steps), np.float32)

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(map_arrays(state, private_copy))

    def forget(self, rows: Integers | slice) -> None:
        self._running[rows] = 0

    def record(
        self, played: Integers, market: Floats, charges: Floats, loads: Floats, overloads: Floats
    ) -> None:
        """A day, before which `played` [B] were. Loads are energies [B, meters, T]."""
        last, recent, mean = Running(*self._running.swapaxes(0, 1))
        last[:, 0], last[:, 1] = market / self._reference, charges / self._reference
        last[:, 2:] = np.hstack([loads, overloads]) / np.tile(self.units, 2)[:, None]
        weight = (1 / (1 + played[:, None, None])).astype(np.float32)
        mean += weight * (last - mean)
        recent += np.maximum(weight, np.float32(_LEAST_RECENT_WEIGHT)) * (last - recent)

    def read(self, observations: Floats32) -> Seen:
        size, meters = len(observations), len(self.units)
        series = observations[:, 2:].astype(np.float64).reshape(size, len(self.series), -1)

        def by_meter(name: str) -> Floats:
            first = self.series.index(name.format(self._first_meter))
            return series[:, first : first + meters]

        return Seen(series[:, 0], *map(by_meter, ("{}_limit", "last_{}_load", "last_{}_overload")))

    def observe(self, played: Integers, market: Floats, limits: Floats) -> Floats32:
        """Before a day with these market prices [B, T] and limits [B, 2, meters, T]."""
        size, steps = market.shape
        seen = np.empty((size, len(self.observation_names)), np.float32)
        seen[:, 0], seen[:, 1] = played / self._length, played / (1 + played)
        seen[:, 2 : 2 + steps] = market / self._reference
        first_running = seen.shape[1] - self._running[0].size
        shown = np.minimum(limits / self.units[:, None], BOUND)
        seen[:, 2 + steps : first_running] = shown.reshape(size, -1)
        seen[:, first_running:] = self._running.reshape(size, -1)
        return np.clip(seen, -BOUND, BOUND, out=seen)
