"""`UnknownStreet`: the family of streets that seasons draw from. docs/season.md describes it."""

from typing import Generic, NamedTuple

import numpy as np

from gridenv.arrays import Floats
from gridenv.compiled.jit import kernel
from gridenv.compiled.layout import rows_of
from gridenv.compiled.threads import map_threads
from gridenv.devices import ElectricVehicle, FixedUse
from gridenv.errors import without_doubts
from gridenv.model.feeder import Feeder
from gridenv.model.tables import STEP, Cells, T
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
_GROUP_DAYS = 256  # drawn at a time. The system is slow to hand out larger tables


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
        devices = [self._cars, FixedUse(0, power=Noisy())]
        self.equipment = Equipment(devices, [feeder], self.n_homes, _STEPS, 1.0)
        self._known = streets.street("", feeders=[feeder]).realise(first_episodes("train", 1))

    def realise(self, ids: EpisodeIds) -> Draw:
        return self._draw_days(DayIds.first_of(ids))

    def season_days(self, ids: DayIds) -> list[DayGroup]:
        count = len(ids.days)
        shares = [slice(k, min(k + _GROUP_DAYS, count)) for k in range(0, count, _GROUP_DAYS)]
        return map_threads(
            lambda rows: DayGroup(rows, self, self._draw_days(ids.part(rows))), shares
        )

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

    def _draw_days(self, ids: DayIds) -> Draw:
        day = ids.noise()
        market = streets.MARKET.sample(day.part("market"), _STEPS, self.clock)
        ranks = self.street_of(ids).part("homes").uniform(RANKS * self.n_homes)
        return self.days_of(self.hidden(ids), ranks.reshape(-1, RANKS, self.n_homes), day, market)

    def days_of(self, hidden: Floats, ranks: Floats, day: Noise, market: Floats) -> Draw:
        """Days of streets with these parameters, homes' ranks [B, RANKS, n] and market prices."""
        own: Hidden[Floats] = Hidden(*hidden.T[..., None])
        steps = np.repeat(self._known.steps, len(hidden), axis=0)
        steps[:, STEP.spot_price] = market
        hours = _START_HOUR + 0.5 + np.arange(_STEPS)
        night = own.night_peak * np.exp(-0.5 * ((hours - own.night_hour) / _NIGHT_WIDTH) ** 2)
        given = {(0, name): values for name, values in self._stays(own, ranks, day).items()}
        drawn = self.equipment.draw(day, self.clock, given | {(1, "power"): night})
        devices, cells = self.equipment.tables(drawn, drawn), self._cells(own, day)
        return self._known._replace(steps=steps, cells=cells, devices=devices)

    def _cells(self, own: Hidden[Floats], day: Noise) -> Floats:
        """`QuadraticUtility.calibrated` to each day's load, with the street's elasticity."""
        factor = own.load_factor * _LOAD_NOISE.sample(day.part("load"), _STEPS, self.clock)
        cells = np.empty((len(factor), *self._known.cells.shape[1:]))
        _fill_cells(self._known.cells[0], factor, own.elasticity[:, 0].copy(), cells)
        return cells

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


@kernel
def _fill_cells(known: Floats, factor: Floats, elasticity: Floats, cells: Floats) -> None:
    _, steps, n = known.shape
    usual = rows_of(known, Cells, steps * n)
    for e in range(len(cells)):
        own = rows_of(cells[e], Cells, steps * n)
        peak = streets.PRICE * (1 + 1 / elasticity[e])
        # The most that a home uses is twice its load, and its demand is linear.
        to_scale = -0.5 * (1 + elasticity[e])
        for t in range(steps):
            for j in range(t * n, (t + 1) * n):
                own.max_use[j] = usual.max_use[j] * factor[e, t]
        for j in range(steps * n):
            own.scale[j], own.peak[j] = own.max_use[j] * to_scale, peak
        for j in range(steps * n):
            own.exponent[j], own.rooftop_solar[j] = usual.exponent[j], usual.rooftop_solar[j]
