"""`Days`: a batch of drawn days, which can be played under any binding tariffs, again and again."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from gridenv.arrays import Booleans, Floats, Integers
from gridenv.compiled.threads import map_threads
from gridenv.homes.context import RESPONSE
from gridenv.model.copies import kernel_ready, map_arrays
from gridenv.model.feeder import homes_behind, limits_in
from gridenv.model.problem import Problem
from gridenv.model.tables import CELL, FEEDER, HOME, Tables
from gridenv.scenarios.calibration import Draw, market_price
from gridenv.scenarios.noise import DayIds
from gridenv.scenarios.scenario import DayGroup, Scenario
from gridenv.season.separable_day import DayTables, add_part, memory_size, settle_days
from gridenv.simulation.config import EnvConfig
from gridenv.simulation.dynamics import Dynamics
from gridenv.simulation.recording import Recording, Trajectories
from gridenv.simulation.step import OUTCOME, Outcome
from gridenv.simulation.variants.day_ahead import actions_within_day


class PlayedDays(NamedTuple):
    """Flows are energies [B, F + 1, T]: through each feeder in the tables' order, then in all."""

    outcomes: Floats  # [B, Outcome fields]: a day's sums, with its mean price
    flows: Floats
    requested: Floats


class Days:
    """`scenario` gives them their units. Each group may be of another street of its family."""

    def __init__(self, scenario: Scenario, groups: list[DayGroup], size: int) -> None:
        self.scenario, self.groups, self.size = scenario, groups, size
        self._wholes: dict[int, Draw] = {}  # by their groups' first rows
        self.zones = 1 + len(scenario.equipment.feeders)

    @classmethod
    def drawn(cls, scenario: Scenario, ids: DayIds) -> "Days":
        return cls(scenario, scenario.season_days(ids), len(ids.days))

    def _gathered(self, parts: list[Floats]) -> Floats:
        """One array of all days, from each group's own or the one entry that its days share."""
        whole = np.empty((self.size, *parts[0].shape[1:]))
        for group, part in zip(self.groups, parts, strict=True):
            whole[group.rows] = part
        return whole

    @cached_property
    def steps(self) -> Floats:
        """[B, Steps fields, T]."""
        return self._gathered([group.parts[0].steps for group in self.groups])

    @cached_property
    def market(self) -> Floats:
        """[B, T]: the spot price, or without a market the unit cost."""
        return market_price(self.steps)

    @cached_property
    def limits(self) -> Floats:
        """[B, 2, F, T]: each feeder's limits on imports and on exports, as energy."""
        own = (limits_in(group.parts[0].feeders[0]) for group in self.groups)
        return self._gathered([one.transpose(1, 2, 0)[None] for one in own])

    @cached_property
    def overload_prices(self) -> Floats:
        """[B, F]. A hard feeder's is UNLIMITED."""
        return self._gathered(
            [one.parts[0].feeders[:, FEEDER.overload_price] for one in self.groups]
        )

    def split(self, count: int) -> list["Days"]:
        """Days of one group, in equal shares."""
        (group,), size = self.groups, self.size // count

        def share(rows: slice) -> "Days":
            parts = tuple(_rows_of(part, rows) for part in group.parts)
            own = DayGroup(slice(0, size), group.scenario, parts, partial(self._whole_of, rows))
            return Days(self.scenario, [own], size)

        return [share(slice(k * size, (k + 1) * size)) for k in range(count)]

    def _whole_of(self, rows: slice) -> Draw:
        return _rows_of(self.whole(self.groups[0]), rows)

    def overload(self, flows: Floats) -> Floats:
        """[B, F, T]: the energy past each feeder's limits."""
        imports, exports = flows[:, :-1] - self.limits[:, 0], -flows[:, :-1] - self.limits[:, 1]
        return np.asarray(np.maximum(np.maximum(imports, exports), 0))

    def whole(self, group: DayGroup) -> Draw:
        """Its days, home by home."""
        if group.rows.start not in self._wholes:
            self._wholes[group.rows.start] = group.whole() if group.whole else group.parts[0]
        return self._wholes[group.rows.start]

    def _place(self, row: int) -> tuple[Scenario, Tables]:
        group = next(one for one in self.groups if row < one.rows.stop)
        return group.scenario, self.whole(group).tables(row - group.rows.start)

    def tables(self, row: int) -> Tables:
        found: Tables = map_arrays(self._place(row)[1], kernel_ready)
        return found

    def problem(self, row: int) -> Problem:
        scenario, tables = self._place(row)
        return scenario.problem_of(tables)

    def _tariffs(self, prices: Floats) -> Floats:
        scale = self.scenario.calibration.prices
        tariffs = np.empty((self.size, self.zones, prices.shape[-1]))
        return np.clip(
            prices if prices.ndim == 3 else prices[:, None], scale.low, scale.high, tariffs
        )

    def play(self, prices: Floats, config: EnvConfig) -> PlayedDays:
        """Under common prices [B, T], or each zone's own [B, F + 1, T]."""
        if self.scenario.count_steps:
            self.scenario.count_steps(self.size)
        played, is_played = self.play_at_once(prices, config.households == "planning")
        if is_played.all():
            return played
        played, tariffs = played._replace(requested=played.flows.copy()), self._tariffs(prices)
        for group in self.groups:
            if len(left := np.flatnonzero(~is_played[group.rows])):
                rows = group.rows.start + left
                stepped = self._play_by_step(
                    _rows_of(self.whole(group), left), tariffs[rows], config
                )
                for whole, part in zip(played, stepped, strict=True):
                    whole[rows] = part
        return played

    def play_at_once(self, prices: Floats, homes_plan: bool = True) -> tuple[PlayedDays, Booleans]:
        """The days that need no steps, and which those are. The other rows hold nothing."""
        tariffs, is_played = self._tariffs(prices), np.full(self.size, homes_plan)
        outcomes, flows = np.empty((self.size, len(Outcome._fields))), np.zeros_like(tariffs)

        def play_group(group: DayGroup) -> None:
            rows = group.rows
            memory = np.empty(memory_size(self.scenario.n_homes, flows.shape[2], self.zones))
            state = tariffs[rows], np.zeros(len(flows[rows])), flows[rows], is_played[rows], memory
            for part in group.parts:
                own = DayTables(part.steps, part.homes, part.cells, part.feeders, part.devices)
                tables = map_arrays(own, kernel_ready)
                add_part(tables, _has_use(part), *state)
            settle_days(tables, *state, outcomes[rows])

        map_threads(play_group, self.groups if homes_plan else [])
        return PlayedDays(outcomes, flows, flows), is_played

    def play_by_home(
        self, prices: Floats, config: EnvConfig
    ) -> Iterator[tuple[slice, Trajectories]]:
        """Each group's rows, and what each of their homes does in each step. It is slow."""
        tariffs = self._tariffs(prices)
        for group in self.groups:
            recording = Recording(self.scenario.equipment.step_hours)
            for step in self._steps(self.whole(group), tariffs[group.rows], config):
                recording.add(*step)
            yield group.rows, recording.trajectories()

    def _steps(
        self, draw: Draw, tariffs: Floats, config: EnvConfig
    ) -> Iterator[tuple[Dynamics, Floats, Floats]]:
        """As `gridenv/DayAhead-v0` plays a day: after each step, its actions and its outcomes."""
        count, zones, steps = tariffs.shape
        own = config.replace(days=None, lookahead=steps - 1, zonal=zones > 1)
        dynamics = Dynamics(own, self.scenario.calibration, count)
        dynamics.begin(self.scenario.episodes_of(draw, count))
        for t in range(steps):
            posted = actions_within_day(dynamics.action_map, tariffs, t).astype(np.float64)
            yield dynamics, posted, dynamics.step(posted)[0]

    def _play_by_step(self, draw: Draw, tariffs: Floats, config: EnvConfig) -> PlayedDays:
        count, _, steps = tariffs.shape
        zone_of = draw.homes[0, HOME.zone]
        behind = np.vstack([homes_behind(draw.feeders[0], zone_of), np.ones(len(zone_of))])
        played = PlayedDays(np.zeros((count, len(OUTCOME))), *np.empty((2, *tariffs.shape)))
        for t, (dynamics, _, outcomes) in enumerate(self._steps(draw, tariffs, config)):
            played.outcomes[:] += outcomes
            played.flows[..., t] = dynamics.responses.homes[:, RESPONSE.purchase] @ behind.T
            played.requested[..., t] = dynamics.responses.homes[:, RESPONSE.requested] @ behind.T
        played.outcomes[:, OUTCOME.price] /= steps
        return played


def _rows_of(draw: Draw, rows: Integers | slice) -> Draw:
    chosen: Draw = map_arrays(draw, lambda table: table if len(table) == 1 else table[rows])
    return chosen


def _has_use(draw: Draw) -> bool:
    """Or a roof, or a battery. Cells that differ by day are not searched."""
    if len(draw.cells) > 1:
        return True
    return bool(
        draw.cells[0, [CELL.max_use, CELL.rooftop_solar]].any()
        or draw.homes[:, HOME.capacity].any()
    )
