"""`UnknownStreet`: the family of streets that seasons draw from. docs/season.md describes it."""

from functools import partial
from typing import Generic, NamedTuple

import numpy as np

from gridenv.arrays import Floats
from gridenv.compiled.threads import in_shares
from gridenv.devices import ElectricVehicle, FixedUse
from gridenv.errors import without_doubts
from gridenv.model.feeder import Feeder
from gridenv.model.tables import CELL, STEP, T
from gridenv.scenarios import fitted, streets
from gridenv.scenarios.calibration import Draw
from gridenv.scenarios.device_processes import PlugIn, PlugOut
from gridenv.scenarios.equipment import Equipment
from gridenv.scenarios.noise import SPLITS, DayIds, EpisodeIds, Noise, first_episodes
from gridenv.scenarios.process import Noisy
from gridenv.scenarios.scenario import DayGroup, Scenario


class Hidden(NamedTuple, Generic[T]):
    """What a provider does not know of a street. Hours count from midnight, and run on past 24."""

    car_share: T  # of the homes
    median_charge: T  # kWh
    ignoring_share: T  # of the homes. They charge on arrival
    timer_share: T  # of the rest
    timer_hour: T
    eager_share: T  # of those still left. With almost no wear, they take the cheapest hours
    override_chance: T  # that a home charges on arrival on a given day
    log_wear: T
    elasticity: T
    arrival_hour: T
    load_factor: T  # on the household load
    night_peak: T  # kW of heating
    night_hour: T


RANGES = np.array(
    Hidden(
        car_share=(0.3, 0.8),
        median_charge=(7, 15),
        ignoring_share=(0, 0.5),
        timer_share=(0, 0.3),
        timer_hour=(22, 27),
        eager_share=(0, 0.3),
        override_chance=(0, 0.15),
        log_wear=(np.log(0.007), np.log(0.04)),
        elasticity=(0.03, 0.15),
        arrival_hour=(17.5, 21),
        load_factor=(0.8, 1.25),
        night_peak=(10, 35),
        night_hour=(22, 30),
    )
)
RANKS = 6  # numbers in [0, 1) that decide a home's habits
STRESS_CAR_SHARES = (0.8, 1.0)
CHANGE_DAY = 14  # counted from 0: a stress season moves to another street on its 15th day
OVERLOAD_PRICE = 0.5
_START_HOUR, _STEPS = 12, 24
_LOAD_NOISE = Noisy(variation=0.08)
_NIGHT_WIDTH = 1.5  # hours
_EAGER_WEAR, _WEAR_SPREAD = 2e-4, 0.3
_DAYS_PER_THREAD = 128


class UnknownStreet(Scenario):
    """`ev-street` with hidden parameters. A season keeps one street. An episode is one day."""

    splits = SPLITS
    is_family = True

    @without_doubts()
    def __init__(self) -> None:
        homes = streets.HOMES
        super().__init__("unknown-street", len(homes), _STEPS, 24, streets.PENALTY, _START_HOUR)
        drawn = dict.fromkeys(("arrival", "departure", "energy", "wear", "timer"), Noisy())
        self._cars = ElectricVehicle(homes, max_power=streets.charger_power(homes), **drawn)
        feeder = Feeder(homes, streets.TRANSFORMER_KW, overload_price=OVERLOAD_PRICE)
        heating = FixedUse(0, power=Noisy())
        self.equipment = Equipment([self._cars, heating], [feeder], self.n_homes, _STEPS, 1.0)
        self._known = streets.street("", feeders=[feeder]).realise(first_episodes("train", 1))
        self._cars_alone = Equipment([self._cars], [], self.n_homes, _STEPS, 1.0)
        self._heating_alone = Equipment([heating], [], 1, _STEPS, 1.0)
        # The homes' own use differs only in size, so together they use what one large home would.
        self._pooled_cells = self._known.cells[0, ..., :1].copy()
        self._pooled_cells[CELL.max_use, :, 0] = self._known.cells[0, CELL.max_use].sum(axis=1)
        self._idle_cells = self._known.cells.copy()
        self._idle_cells[:, CELL.max_use] = 0

    def realise(self, ids: EpisodeIds) -> Draw:
        group = self._draw_days(DayIds.first_of(ids))
        assert group.whole
        return group.whole()

    def season_days(self, ids: DayIds) -> list[DayGroup]:
        def draw(start: int, stop: int) -> DayGroup:
            rows = slice(start, stop)
            return self._draw_days(ids.part(rows))._replace(rows=rows)

        return in_shares(draw, len(ids.days), _DAYS_PER_THREAD)

    def change_days(self, split: str) -> tuple[int, ...]:
        return (CHANGE_DAY,) if split == "stress" else ()

    def street_of(self, ids: DayIds) -> Noise:
        """The source of all that a street keeps through its season."""
        noise = Noise.of(ids.seasons)
        if ids.seasons.split != "stress":
            return noise
        return Noise(np.where(ids.days < CHANGE_DAY, noise.keys, noise.part("next street").keys))

    def hidden(self, ids: DayIds) -> Floats:
        """[B, Hidden fields]."""
        ranges = RANGES.copy()
        if ids.seasons.split == "stress":
            ranges[Hidden._fields.index("car_share")] = STRESS_CAR_SHARES
        shares = self.street_of(ids).part("hidden").uniform(len(ranges))
        return np.asarray(ranges[:, 0] + shares * np.diff(ranges).T)

    def _draw_days(self, ids: DayIds) -> DayGroup:
        day = ids.noise()
        market = streets.MARKET.sample(day.part("market"), _STEPS, self.clock)
        ranks = self.street_of(ids).part("homes").uniform(RANKS * self.n_homes)
        return self.days_of(self.hidden(ids), ranks.reshape(-1, RANKS, self.n_homes), day, market)

    def days_of(self, hidden: Floats, ranks: Floats, day: Noise, market: Floats) -> DayGroup:
        """Days of streets with these parameters, homes' ranks [B, RANKS, n] and market prices."""
        own: Hidden[Floats] = Hidden(*hidden.T[..., None])
        steps = np.repeat(self._known.steps, len(hidden), axis=0)
        steps[:, STEP.spot_price] = market
        hours = _START_HOUR + 0.5 + np.arange(_STEPS)
        night = own.night_peak * np.exp(-0.5 * ((hours - own.night_hour) / _NIGHT_WIDTH) ** 2)
        given = {(0, name): values for name, values in self._stays(own, ranks, day).items()}
        cars = self._cars_alone.draw(day, self.clock, given)
        factor = own.load_factor * _LOAD_NOISE.sample(day.part("load"), _STEPS, self.clock)
        street = self._known._replace(steps=steps)
        charging = street._replace(
            cells=self._idle_cells, devices=self._cars_alone.tables(cars, cars)
        )
        pooled = street._replace(
            homes=street.homes[..., :1].copy(),
            cells=_cells(self._pooled_cells, factor, own.elasticity),
            devices=self._heating_alone.tables(night, night),
        )
        whole = partial(self._by_home, street, factor, own.elasticity, np.hstack([cars, night]))
        return DayGroup(slice(0, len(hidden)), self, (charging, pooled), whole)

    def _by_home(self, street: Draw, factor: Floats, elasticity: Floats, drawn: Floats) -> Draw:
        cells = _cells(street.cells[0], factor, elasticity)
        return street._replace(cells=cells, devices=self.equipment.tables(drawn, drawn))

    def _stays(self, own: Hidden[Floats], ranks: Floats, day: Noise) -> dict[str, Floats]:
        """The cars' parameters, each [B, n]."""
        n, clock, cars = self.n_homes, self.clock, self._cars
        has_car, ignores, has_timer, is_eager, wear_rank, timer_rank = ranks.swapaxes(0, 1)
        plug_in = PlugIn(hour=24).sample(day.part("arrival"), n, clock) + own.arrival_hour - 24
        arrival = np.where(has_car < own.car_share, np.rint(plug_in), _STEPS).clip(0, _STEPS)
        departure = np.rint(PlugOut().sample(day.part("departure"), n, clock)).clip(0, _STEPS)
        wanted = own.median_charge * np.exp(fitted.CHARGE_VARIATION * day.part("energy").normal(n))
        most = np.maximum(departure - arrival, 0) * cars.max_power * cars.efficiency
        timer_step = np.rint(own.timer_hour - _START_HOUR + timer_rank - 0.5)
        overrides = day.part("override").uniform(n) < own.override_chance
        timer = np.where(has_timer < own.timer_share, timer_step, -1)
        wear = np.exp(own.log_wear) * (1 + _WEAR_SPREAD * (2 * wear_rank - 1))
        timer = np.where((ignores < own.ignoring_share) | overrides, 0, timer)
        return {
            "arrival": arrival,
            "departure": departure,
            "energy": np.minimum(wanted, most),
            "wear": np.where((is_eager < own.eager_share) & (timer < 0), _EAGER_WEAR, wear),
            "timer": timer,
        }


def _cells(usual: Floats, factor: Floats, elasticity: Floats) -> Floats:
    """`QuadraticUtility.calibrated` to each day's load, with the street's elasticity."""
    cells = np.repeat(usual[None], len(factor), axis=0)
    cells[:, CELL.max_use] *= factor[..., None]
    # The most that a home uses is twice its load, and its demand is linear.
    cells[:, CELL.scale] = -0.5 * (1 + elasticity[..., None]) * cells[:, CELL.max_use]
    cells[:, CELL.peak] = streets.PRICE * (1 + 1 / elasticity[..., None])
    return cells
