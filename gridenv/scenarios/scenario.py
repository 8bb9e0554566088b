"""`Scenario`: a named source of episodes. `FixedScenario` always gives the same one."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gridenv.arrays import Floats
from gridenv.errors import InputError, without_doubts
from gridenv.model.checks import choice, in_full, number, whole
from gridenv.model.copies import kernel_ready, map_arrays, private_copy, read_only
from gridenv.model.limits import check_size
from gridenv.model.problem import Problem
from gridenv.model.tables import CELL, STEP, Tables
from gridenv.scenarios.calibration import (
    Draw,
    choose_prices,
    has_export,
    is_basic,
    is_street,
    market_price,
    net_demand,
    rounded,
    typical_use,
)
from gridenv.scenarios.equipment import Equipment, step_hours_of
from gridenv.scenarios.noise import SPLITS, DayIds, EpisodeIds, first_episodes
from gridenv.scenarios.process import Clock, Process
from gridenv.simulation.calibration import Calibration
from gridenv.simulation.episodes import Episodes
from gridenv.simulation.observation.forecast import (
    DEMAND_SIGNAL,
    MARKET_SIGNAL,
    SIGNALS,
    SUPPLY_SIGNAL,
    Forecaster,
    window_means,
)
from gridenv.simulation.pooling import pooled_curves

_SAMPLE_EPISODES = 1024
_SAMPLE_VALUES = 8_000_000
# The sample's size moves a scenario's constants, so it must not follow the tables as they grow.
_COUNTED_FIELDS = (4, 8, 5, 5)
# What a scenario's tables are built from. Each is set once, and its arrays are read-only.
_FIXED = (
    "n_homes",
    "n_steps",
    "steps_per_day",
    "start_hour",
    "equipment",
    "problem",
    "arguments",
    "series",
    "members",
)


class DayGroup(NamedTuple):
    """Some rows of a batch of days, and the scenario that drew them.

    Attributes:
        parts: Sets of homes on the same feeders, whose loads and welfare add up to the street's.
            Most scenarios give the street itself. Homes that act alike may be pooled.
        whole: Draws the street home by home, unless that is its one part.
    """

    rows: slice
    scenario: "Scenario"
    parts: tuple[Draw, ...]
    whole: Callable[[], Draw] | None = None


class Scenario(ABC):
    """Draws problems of one size from seeds. Its splits never share an episode.

    Attributes:
        name: Shown in tables and reports.
        n_homes, n_steps: The size of every episode.
        steps_per_day: The period of the observation's clock.
        start_hour: The time of day at which episodes start.
        is_family: Whether each season draws a street of its own.
        count_steps: If it is set, envs tell it of the steps that they are about to play.
    """

    is_family = False
    count_steps: Callable[[int], None] | None = None
    splits: tuple[str, ...] = SPLITS[:3]
    equipment: Equipment

    def __init__(
        self,
        name: str,
        homes: int,
        steps: int,
        steps_per_day: int = 24,
        shortage_penalty: float | None = None,
        start_hour: float = 0.0,
    ) -> None:
        self.name = str(name)
        self.n_homes, self.n_steps = whole("homes", homes, 1), whole("steps", steps, 1)
        check_size(self.n_homes, self.n_steps)
        self.steps_per_day = whole("steps_per_day", steps_per_day, 1)
        self.start_hour = number("start_hour", start_hour, "non-negative")
        if (
            self.start_hour >= 24
            or abs(self.clock.first_step * self.clock.step_hours - start_hour) > 1e-9
        ):
            raise InputError(
                f"start_hour is {in_full(self.start_hour)}. It must be below 24, and fall between "
                f"two steps of {in_full(self.clock.step_hours)} hours."
            )
        if shortage_penalty is not None:
            penalty = number("shortage_penalty", shortage_penalty, "non-negative")
            vars(self)["shortage_penalty"] = penalty
        self._derived: dict[str, tuple[Floats, Floats]] = {}

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _FIXED:
            if name in vars(self):
                raise InputError(
                    f"Cannot set {name!r}: a scenario is fixed once made. Make a new one."
                )
            value = map_arrays(value, read_only, (Process,))
        elif name == "shortage_penalty":
            value = number(name, value, "non-negative")
            warnings.warn(
                "A scenario's new shortage_penalty reaches only the envs made from now on, and a "
                "built-in scenario is stored without it. Give it to the env instead.",
                stacklevel=2,
            )
        super().__setattr__(name, value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            value = map_arrays(value, kernel_ready, (Process, Calibration, Forecaster))
            vars(self)[name] = map_arrays(value, read_only, (Process,)) if name in _FIXED else value

    @property
    def clock(self) -> Clock:
        return Clock(self.steps_per_day, round(self.start_hour * self.steps_per_day / 24))

    @abstractmethod
    def realise(self, ids: EpisodeIds) -> Draw:
        """The episodes with these ids. Each depends on its own id alone."""

    def season_days(self, ids: DayIds) -> list[DayGroup]:
        """These days of seasons. Its episodes must be single days."""
        return [DayGroup(slice(0, len(ids.days)), self, (self.realise(ids.episodes()),))]

    def change_days(self, split: str) -> tuple[int, ...]:
        """The days, counted from 0, on which this split's seasons move to another street."""
        return ()

    def season_count(self, split: str, days: int) -> int | None:
        """How many seasons of so many days a split has that share no day, but at least one."""
        held = self.episode_count(split)
        return held and max(held // days, 1)

    def episode_count(self, split: str) -> int | None:
        """How many different episodes a split has. None if there is no end to them."""
        return None

    @property
    def deterministic(self) -> bool:
        return False

    def check_split(self, split: str) -> str:
        if split in SPLITS and split not in self.splits:
            raise InputError(f"{self.name!r} has no {split} set. Use {', '.join(self.splits)}.")
        return choice("split", split, self.splits)

    def draw(self, seed: int = 0, split: str = "train") -> Problem:
        """The problem that an env on this split plays after `reset(seed=seed)`."""
        ids = first_episodes(self.check_split(split), 1, whole("seed", seed, 0))
        return self.problem_of(self.realise(ids).tables(0))

    def problem_of(self, tables: Tables) -> Problem:
        return Problem.from_tables(tables, **self.equipment.fields(tables.devices))

    def episodes(self, ids: EpisodeIds) -> Episodes:
        """`realise`, with what the simulator derives from it."""
        return self.episodes_of(self.realise(ids), len(ids.seeds))

    def episodes_of(self, draw: Draw, count: int) -> Episodes:
        reference = self.calibration.prices.reference
        signals = self._signals(draw, reference, count)
        if draw.typical is None:
            _, windows = self._calibrated
        else:
            windows = window_means(self._typical(draw, draw.typical, reference))
        pooled = self._derive("pooled", draw.expected, pooled_curves)
        return Episodes(
            steps=kernel_ready(draw.steps),
            homes=kernel_ready(draw.homes),
            cells=kernel_ready(draw.cells),
            feeders=kernel_ready(draw.feeders),
            devices=map_arrays(draw.devices, kernel_ready),
            expected=kernel_ready(draw.expected),
            pooled=kernel_ready(pooled),
            signals=signals,
            windows=kernel_ready(windows),
        )

    @cached_property
    def shortage_penalty(self) -> float:
        """Per unit curtailed: a tenth of V′(0), but at most a fifth of the reference price."""
        peak = float(self._sample().cells[:, CELL.peak].mean())
        return rounded(min(0.1 * peak, 0.2 * self.calibration.prices.reference), 2)

    @property
    def calibration(self) -> Calibration:
        return self._calibrated[0]

    @cached_property
    def _calibrated(self) -> tuple[Calibration, Floats]:
        """Also the window means of the signals' usual course."""
        draw = self._sample()
        prices = choose_prices(draw)
        signals = self._signals(draw, prices.reference, max(map(len, draw[:3])))
        # Spikes cannot be foreseen, and would drown the part of a price that can.
        market = signals[:, MARKET_SIGNAL]
        market[:] = np.clip(market, *np.quantile(market, [0.025, 0.975], axis=0))
        usual = draw.typical
        if usual is None:
            usual = signals[:, :DEMAND_SIGNAL].mean(axis=0, keepdims=True)
        typical = self._typical(draw, usual, prices.reference)
        calibration = Calibration(
            homes=self.n_homes,
            steps=self.n_steps,
            steps_per_day=self.steps_per_day,
            first_step=self.clock.first_step,
            prices=prices,
            energy=typical_use(draw, prices.reference),
            forecaster=Forecaster.fit(signals, typical),
            basic=is_basic(draw),
            has_market_price=bool(market_price(draw.steps).any()),
            is_street=is_street(draw),
            has_export=has_export(draw),
            feeders=private_copy(draw.feeders[0]),
            observed=self.equipment.observed,
            knows_arrivals=self.deterministic,
        )
        return calibration, window_means(typical[:1])

    def _sample(self) -> Draw:
        """Training episodes to calibrate on: as many as a bounded memory holds."""
        two = self.realise(first_episodes("train", 2))
        tables = zip((two.steps, two.homes, two.cells, two.expected), _COUNTED_FIELDS, strict=True)
        values = sum(fields * table[0, 0].size for table, fields in tables if len(table) > 1)
        values += sum(table[0].size for table in two.devices or () if len(table) > 1)
        count = min(self.episode_count("train") or _SAMPLE_EPISODES, _SAMPLE_EPISODES)
        return self.realise(
            first_episodes("train", max(min(count, _SAMPLE_VALUES // max(values, 1)), 2))
        )

    def _signals(self, draw: Draw, reference: float, count: int) -> Floats:
        signals = np.empty((count, len(SIGNALS), self.n_steps))
        signals[:, SUPPLY_SIGNAL] = draw.steps[:, STEP.supply]
        signals[:, MARKET_SIGNAL] = market_price(draw.steps)
        signals[:, DEMAND_SIGNAL] = self._derive(
            "demand", draw.cells, lambda c: net_demand(c, reference)
        )
        return signals

    def _typical(self, draw: Draw, usual: Floats, reference: float) -> Floats:
        typical = np.empty((max(len(usual), len(draw.expected)), len(SIGNALS), self.n_steps))
        typical[:, :DEMAND_SIGNAL] = usual
        typical[:, DEMAND_SIGNAL] = self._derive(
            "expected", draw.expected, lambda c: net_demand(c, reference)
        )
        return typical

    def _derive(self, name: str, cells: Floats, function: Callable[[Floats], Floats]) -> Floats:
        """`function(cells)`, worked out once for cells that every episode shares."""
        known = self._derived.get(name)
        if known is None or known[0] is not cells:
            known = cells, function(cells)
            if len(cells) == 1:
                self._derived[name] = known
        return known[1]

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {self.n_homes} homes, {self.n_steps} steps>"


class FixedScenario(Scenario):
    """One problem, known in full from the start: its forecasts are exact."""

    def __init__(
        self,
        problem: Problem,
        name: str = "problem",
        steps_per_day: int | None = None,
        shortage_penalty: float | None = None,
        start_hour: float = 0.0,
    ) -> None:
        # A problem's step length matters only to devices and feeders, and is otherwise a default.
        is_stated = problem.step_hours != 1 or problem.devices or problem.feeders
        _, steps_per_day = step_hours_of(problem.step_hours if is_stated else None, steps_per_day)
        size = problem.n_homes, problem.n_steps
        super().__init__(name, *size, steps_per_day, shortage_penalty, start_hour)
        self.problem = problem
        with without_doubts():
            self.equipment = Equipment(problem.devices, problem.feeders, *size, problem.step_hours)
        steps, homes, cells, feeders, devices = map_arrays(problem.tables, lambda one: one[None])
        self._draw = Draw(steps, homes, cells, cells, feeders=feeders, devices=devices)

    def realise(self, ids: EpisodeIds) -> Draw:
        return self._draw

    def episode_count(self, split: str) -> int:
        return 1

    @property
    def deterministic(self) -> bool:
        return True

    def problem_of(self, tables: Tables) -> Problem:
        return self.problem
