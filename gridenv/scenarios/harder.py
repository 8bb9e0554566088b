"""`HarderEpisodes`: training episodes with more demand and dearer energy than the data holds.

A year of data has few hard days, and the next year has a harder one. An agent that has met only
the data's days acts badly on it. So training also plays those days made worse.
"""

from functools import cached_property

import numpy as np

from gridenv.arrays import Floats
from gridenv.model.store import STEP_FIELDS, StoreStep
from gridenv.model.tables import CELL, STEP, UNLIMITED, DeviceTables
from gridenv.scenarios.calibration import Draw
from gridenv.scenarios.noise import EpisodeIds, Noise
from gridenv.scenarios.scenario import Scenario
from gridenv.simulation.calibration import Calibration
from gridenv.simulation.observation.forecast import MARKET_SIGNAL

_MOST_DEMAND_FACTOR = 2.0
_MOST_PRICE_FACTOR = 300.0  # about a wholesale market's price cap over its usual price
_DEAR_SHARE = 0.5  # of the harder episodes
_FIELD: StoreStep[int] = StoreStep(*range(STEP_FIELDS))


class HarderEpisodes(Scenario):
    """Another scenario, of whose episodes a `share` is made harder, each by factors of its own.

    It keeps that scenario's calibration, so observations and actions mean the same in both.
    """

    def __init__(self, ordinary: Scenario, share: float) -> None:
        size = ordinary.n_homes, ordinary.n_steps, ordinary.steps_per_day
        super().__init__(ordinary.name, *size, ordinary.shortage_penalty, ordinary.start_hour)
        self.equipment, self._ordinary, self._share = ordinary.equipment, ordinary, share
        self.count_steps = ordinary.count_steps

    @cached_property
    def _calibrated(self) -> tuple[Calibration, Floats]:
        return self._ordinary._calibrated

    def realise(self, ids: EpisodeIds) -> Draw:
        chosen, demand, kind, price, foreseen = Noise.of(ids).part("harder").uniform(5).T
        is_harder = chosen < self._share
        draw = _with_demand(
            self._ordinary.realise(ids), _MOST_DEMAND_FACTOR ** (demand * is_harder)
        )
        # A price that is the same every day is a contract's, and no crisis moves it.
        is_uncertain = self.calibration.forecaster.spread[MARKET_SIGNAL].any()
        if draw.steps[0, STEP.spot_price, 0] >= UNLIMITED or not is_uncertain:
            return draw
        factors = _MOST_PRICE_FACTOR ** (price * (is_harder & (kind < _DEAR_SHARE)))[:, None]
        steps = _by_episode(draw.steps, len(factors))
        spot = steps[:, STEP.spot_price]
        spot[:] = np.maximum(spot, np.minimum(spot * factors, self.calibration.prices.high))
        if draw.typical is None:
            return draw._replace(steps=steps)
        # A forecast made from earlier days sees little of a crisis coming.
        typical = _by_episode(draw.typical, len(factors))
        typical[:, MARKET_SIGNAL] *= factors ** (foreseen[:, None] / 2)
        return draw._replace(steps=steps, typical=typical)


def _by_episode(table: Floats, count: int) -> Floats:
    """A copy, in which no two episodes share an entry."""
    return np.repeat(table, count // len(table), axis=0)


def _with_demand(draw: Draw, factors: Floats) -> Draw:
    cells, expected = (_by_episode(one, len(factors)) for one in (draw.cells, draw.expected))
    for table in (cells, expected):
        table[:, [CELL.scale, CELL.max_use]] *= factors[:, None, None, None]
    devices = draw.devices and _with_upkeep(draw.devices, factors[:, None, None])
    return draw._replace(cells=cells, expected=expected, devices=devices)


def _with_upkeep(devices: DeviceTables, factors: Floats) -> DeviceTables:
    """A store that is held at a target loses so many times as much, as a house does in frost."""
    entries, series, expected = (_by_episode(one, len(factors)) for one in devices[:3])
    for slot, series_of in enumerate(devices.series_of[0]):
        drift_varies = series_of[_FIELD.drift] >= 0
        for table in (series, expected) if drift_varies else (expected,):
            store: StoreStep[Floats] = StoreStep._make(
                table[:, index] if index >= 0 else entries[:, slot, field, None]
                for field, index in enumerate(series_of)
            )
            lost = ((1 - store.keep) * store.target - store.drift) * (store.weight > 0)
            store.drift[:] -= (factors - 1) * (lost if drift_varies else lost.mean(1)[:, None])
    return devices._replace(entries=entries, series=series, expected=expected)
