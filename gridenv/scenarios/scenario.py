"""`Scenario`: a named source of episodes. `FixedScenario` always gives the same one."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from gridenv.arrays import Floats
from gridenv.errors import InputError
from gridenv.model.checks import choice, number, whole
from gridenv.model.copies import kernel_ready, map_arrays, private_copy, read_only
from gridenv.model.limits import check_size
from gridenv.model.problem import Problem
from gridenv.model.tables import PEAK, SUPPLY, Tables
from gridenv.scenarios.calibration import (
    Draw,
    choose_prices,
    is_plain,
    market_price,
    net_demand,
    rounded,
    typical_use,
)
from gridenv.scenarios.noise import SPLITS, Tickets, first_tickets
from gridenv.scenarios.processes import Process
from gridenv.simulation.episodes import Calibration, Episodes, pooled_curves
from gridenv.simulation.forecast import Forecaster, window_means

_SAMPLE_EPISODES = 1024
_SAMPLE_VALUES = 8_000_000
# What a scenario's tables are built from. Each is set once, and its arrays are read-only.
_FIXED = ("n_homes", "n_steps", "steps_per_day", "problem", "arguments", "series", "members")


class Scenario(ABC):
    """Draws problems of one size from seeds. Its splits never share an episode.

    Attributes:
        name: Shown in tables and reports.
        n_homes, n_steps: The size of every episode.
        steps_per_day: The period of the observation's clock. Episodes start at midnight.
    """

    splits: tuple[str, ...] = SPLITS[:3]

    def __init__(
        self,
        name: str,
        homes: int,
        steps: int,
        steps_per_day: int = 24,
        shortage_penalty: float | None = None,
    ) -> None:
        self.name = str(name)
        self.n_homes, self.n_steps = whole("homes", homes, 1), whole("steps", steps, 1)
        check_size(self.n_homes, self.n_steps)
        self.steps_per_day = whole("steps_per_day", steps_per_day, 1)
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

    @abstractmethod
    def realise(self, tickets: Tickets) -> Draw:
        """The episodes with these tickets. Each depends on its own ticket alone."""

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
        tickets = first_tickets(self.check_split(split), 1, whole("seed", seed, 0))
        return self.problem_of(Tables(*(array[0] for array in self.realise(tickets)[:3])))

    def problem_of(self, tables: Tables) -> Problem:
        return Problem.from_tables(tables)

    def episodes(self, tickets: Tickets) -> Episodes:
        """`realise`, with what the simulator derives from it."""
        draw, reference = self.realise(tickets), self.calibration.prices.reference
        signals = self._signals(draw, reference, len(tickets.seeds))
        if draw.typical is None:
            windows = self._usual_windows
        else:
            windows = window_means(self._typical(draw, draw.typical, reference))
        pooled = self._derive("pooled", draw.expected, pooled_curves)
        return Episodes(*map(kernel_ready, (*draw[:4], pooled, signals, windows)))

    @cached_property
    def shortage_penalty(self) -> float:
        """Per unit curtailed: a tenth of V′(0), but at most a fifth of the reference price."""
        peak = float(self._sample().cells[:, PEAK].mean())
        return rounded(min(0.1 * peak, 0.2 * self.calibration.prices.reference), 2)

    @property
    def calibration(self) -> Calibration:
        return self._calibrated[0]

    @property
    def _usual_windows(self) -> Floats:
        return self._calibrated[1]

    @cached_property
    def _calibrated(self) -> tuple[Calibration, Floats]:
        draw = self._sample()
        prices = choose_prices(draw)
        signals = self._signals(draw, prices.reference, max(map(len, draw[:3])))
        # Spikes cannot be foreseen, and would drown the part of a price that can.
        signals[:, 1] = np.clip(signals[:, 1], *np.quantile(signals[:, 1], [0.025, 0.975], axis=0))
        usual = signals[:, :2].mean(axis=0, keepdims=True) if draw.typical is None else draw.typical
        typical = self._typical(draw, usual, prices.reference)
        calibration = Calibration(
            homes=self.n_homes,
            steps=self.n_steps,
            steps_per_day=self.steps_per_day,
            prices=prices,
            energy=typical_use(draw, prices.reference),
            forecaster=Forecaster.fit(signals, typical),
            plain=is_plain(draw),
            has_market_price=bool(market_price(draw.steps).any()),
        )
        return calibration, window_means(typical[:1])

    def _sample(self) -> Draw:
        """Training episodes to calibrate on: as many as a bounded memory holds."""
        two = self.realise(first_tickets("train", 2))
        values = sum(array[0].size for array in two[:4] if len(array) > 1)
        count = min(self.episode_count("train") or _SAMPLE_EPISODES, _SAMPLE_EPISODES)
        return self.realise(
            first_tickets("train", max(min(count, _SAMPLE_VALUES // max(values, 1)), 2))
        )

    def _signals(self, draw: Draw, reference: float, count: int) -> Floats:
        signals = np.empty((count, 3, self.n_steps))
        signals[:, 0], signals[:, 1] = draw.steps[:, SUPPLY], market_price(draw.steps)
        signals[:, 2] = self._derive("demand", draw.cells, lambda c: net_demand(c, reference))
        return signals

    def _typical(self, draw: Draw, usual: Floats, reference: float) -> Floats:
        typical = np.empty((max(len(usual), len(draw.expected)), 3, self.n_steps))
        typical[:, :2] = usual
        typical[:, 2] = self._derive("expected", draw.expected, lambda c: net_demand(c, reference))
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
        steps_per_day: int = 24,
        shortage_penalty: float | None = None,
    ) -> None:
        super().__init__(name, problem.n_homes, problem.n_steps, steps_per_day, shortage_penalty)
        self.problem = problem
        steps, homes, cells = (private_copy(table[None]) for table in problem.tables)
        self._draw = Draw(steps, homes, cells, cells)

    def realise(self, tickets: Tickets) -> Draw:
        return self._draw

    def episode_count(self, split: str) -> int:
        return 1

    @property
    def deterministic(self) -> bool:
        return True

    def problem_of(self, tables: Tables) -> Problem:
        return self.problem
