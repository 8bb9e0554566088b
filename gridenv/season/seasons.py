"""`Seasons`: a batch of seasons, played a day at a time. It knows nothing of any library's API."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gridenv.arrays import Floats, Floats32, Integers
from gridenv.model.copies import map_arrays, private_copy
from gridenv.model.tables import FEEDER, UNLIMITED
from gridenv.scenarios.noise import DayIds, EpisodeIds
from gridenv.scenarios.scenario import Scenario
from gridenv.season.charges import ChargeMap
from gridenv.season.days import Days, PlayedDays
from gridenv.season.meters import Meters
from gridenv.simulation.action_map import checked_actions
from gridenv.simulation.config import EnvConfig
from gridenv.simulation.step import OUTCOME

_DAYS_AHEAD, _CELLS_AHEAD = 32, 100_000


class SeasonDay(NamedTuple):
    """A day that has been played. Its loads and limits are in kW, for each meter."""

    outcomes: Floats  # [B, Outcome fields]
    market: Floats  # [B, T]
    prices: Floats  # [B, T]
    loads: Floats  # [B, meters, T]
    limits: Floats  # [B, 2, meters, T]: on imports, and on exports
    overload: Floats  # [B]: kWh

    def course(self) -> dict[str, Any]:
        """For pictures, where the rows are one season's days: the charges, and the highest load.

        That is a share of its limit, or in kW where no meter has one.
        """
        limits = np.where(self.loads >= 0, self.limits[:, 0], self.limits[:, 1])
        is_limited = (limits > 0) & (limits < UNLIMITED / 1e3)
        name = "loading" if is_limited.any() else "load"
        shares = np.divide(self.loads, limits, out=np.zeros_like(limits), where=is_limited)
        loads = np.abs(shares if is_limited.any() else self.loads).max(axis=1)
        return {
            name: loads.round(4).tolist(),
            "charge": (self.prices - self.market).round(5).tolist(),
        }


class Seasons:
    """Each row is one season.

    Attributes:
        played: [B]: the days that each has played.
        coming: The day that each plays next.
        loads, overload: As in the `SeasonDay` that each played last. Before its first, zero.
        history: The days so far, if there is one row.
    """

    coming: Days

    def __init__(self, config: EnvConfig, scenario: Scenario, size: int) -> None:
        assert config.days is not None
        self.config, self.scenario, self.length = config, scenario, config.days
        self.meters, self.charge_map = Meters(scenario, size, self.length), ChargeMap.of(scenario)
        self.played = np.full(size, self.length)
        self.history: list[SeasonDay] = []
        self._ahead: dict[int, Days] = {}  # a lone season's, by their place in it
        self._seeds, self._counts = np.zeros(size, np.uint64), np.zeros(size, np.uint64)
        self._splits = np.full(size, config.split, dtype=object)
        self._listed = scenario.calibration.feeders[FEEDER.listed].argsort()
        self.loads = np.zeros((size, len(self.meters.units), scenario.n_steps))
        self.overload = np.zeros(size)

    def __setstate__(self, state: dict[str, Any]) -> None:
        arrays = {name: one for name, one in state.items() if isinstance(one, np.ndarray)}
        vars(self).update(state | map_arrays(arrays, private_copy))

    def begin(self, ids: EpisodeIds, rows: Integers | slice = slice(None)) -> Floats32:
        """Start these seasons in `rows`. Returns every row's observation."""
        self._seeds[rows], self._counts[rows], self._splits[rows] = ids.seeds, ids.counts, ids.split
        self.played[rows] = self.loads[rows] = self.overload[rows] = 0
        self.history, self._ahead = [], {}
        self.meters.forget(rows)
        return self.next_days()

    def checked(self, actions: Any, rows: int | None = None) -> Floats:
        """A user's action, or that many rows of them, as the rows that `step` takes."""
        steps = self.scenario.n_steps
        shape = (steps,) if rows is None else (rows, steps)
        return checked_actions(actions, shape, "a charge for each step of the day")

    def prices_for(self, actions: Floats, rows: slice = slice(None)) -> Floats:
        scale = self.scenario.calibration.prices
        prices = self.coming.market[rows] + self.charge_map.charges(actions)
        return np.asarray(np.clip(prices, scale.low, scale.high))

    def play_day(self, actions: Floats) -> tuple[SeasonDay, Floats32]:
        prices = self.prices_for(actions)
        return self.end_day(prices, self.coming.play(prices, self.config)), self.next_days()

    def end_day(self, prices: Floats, played: PlayedDays) -> SeasonDay:
        """Read the meters: zeros where a season has ended. `next_days` or `begin` must follow."""
        days, is_running, (outcomes, flows, _) = self.coming, self.played < self.length, played
        loads, overloads = flows, np.zeros_like(flows)
        if len(self._listed):
            loads, overloads = flows[:, self._listed], days.overload(flows)[:, self._listed]
        self.meters.record(self.played, days.market, prices - days.market, loads, overloads)
        self.played += is_running
        hours, overload = self.scenario.equipment.step_hours, overloads.sum(axis=(1, 2))
        limits = self._limits() / hours
        day = SeasonDay(outcomes, days.market, prices, loads / hours, limits, overload)
        for values in () if is_running.all() else (day.outcomes, day.loads, day.overload):
            values[~is_running] = 0
        self.loads[:], self.overload[:] = day.loads, day.overload
        if len(self.played) == 1:
            self.history.append(day)
        return day

    def step(self, actions: Floats) -> tuple[Floats, Floats32]:
        if (self.played == self.length).all():  # as when a vector env is about to reset
            self.loads[:] = self.overload[:] = 0
            return np.zeros((len(actions), len(OUTCOME))), self._observe()
        day, observations = self.play_day(actions)
        return day.outcomes, observations

    def step_one(self, action: Any, recording: object) -> tuple[list[float], Floats32]:
        """As `Simulator.step_one`, but `history` is the record."""
        outcomes, observations = self.step(self.checked(action))
        return outcomes[0].tolist(), observations[0]

    def day_ids(self, rows: slice = slice(None)) -> DayIds:
        """Of the coming days, in rows that are all of one split."""
        seasons = EpisodeIds(self._splits[rows][0], self._seeds[rows], self._counts[rows])
        return DayIds.first_of(seasons, self.length)._replace(days=self.played[rows].copy())

    def draw_coming(self) -> Days:
        # After a change of split, rows that have not been reset yet play on in the old one.
        edges = [0, *(np.flatnonzero(self._splits[1:] != self._splits[:-1]) + 1), len(self.played)]
        groups = [
            group._replace(rows=slice(start + group.rows.start, start + group.rows.stop))
            for start, stop in pairwise(edges)
            for group in self.scenario.season_days(self.day_ids(slice(start, stop)))
        ]
        return Days(self.scenario, groups, len(self.played))

    def next_days(self) -> Floats32:
        """Draw the coming days, and give the observations before them."""
        self.coming = self._drawn_ahead() if len(self.played) == 1 else self.draw_coming()
        return self._observe()

    def _drawn_ahead(self) -> Days:
        """A lone season draws many days at once, since a draw's cost is mostly fixed."""
        day, scenario = int(self.played[0]), self.scenario
        if day not in self._ahead:
            most = _CELLS_AHEAD // (scenario.n_homes * scenario.n_steps)
            places = np.arange(day, day + max(min(self.length + 1 - day, most, _DAYS_AHEAD), 1))
            ids = self.day_ids().part(np.zeros_like(places))._replace(days=places)
            drawn = Days.drawn(scenario, ids)
            if len(drawn.groups) > 1:  # the street changes
                return self.draw_coming()
            self._ahead = dict(zip(places.tolist(), drawn.split(len(places)), strict=True))
        return self._ahead[day]

    def _observe(self) -> Floats32:
        return self.meters.observe(self.played, self.coming.market, self._limits())

    def _limits(self) -> Floats:
        if len(self._listed):
            return self.coming.limits[:, :, self._listed]
        return np.full((len(self.played), 2, 1, self.scenario.n_steps), UNLIMITED)
