"""`Batch`: a simulator fed with a scenario's episodes. The env views only translate for it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike

from gridenv.arrays import Floats, Floats32, Integers
from gridenv.envs.seeds import Coverage, Seeds
from gridenv.errors import GridenvError, InputError
from gridenv.model.checks import numbers, whole
from gridenv.model.limits import check_size
from gridenv.model.problem import Problem
from gridenv.scenarios.catalogue import ScenarioLike, load_scenario
from gridenv.simulation import scene
from gridenv.simulation.episodes import Episodes
from gridenv.simulation.households import Response
from gridenv.simulation.observation import BOUND
from gridenv.simulation.simulator import Simulator
from gridenv.simulation.tariff import actions_of

_PREFETCH_EPISODES = 128
_PREFETCH_CELLS = 500_000


class NotRunningError(GridenvError, ResetNeeded, RuntimeError):
    """The episode has ended, or none has begun."""

    def __init__(self, message: str = "No episode is running: it has ended or not begun.") -> None:
        super().__init__(message if "reset" in message else f"{message} Call reset() first.")


class Batch(Simulator):
    """`size` envs on one scenario. docs/env.md describes the options."""

    def __init__(
        self,
        scenario: ScenarioLike = "paper-small",
        size: int = 1,
        *,
        households: str | Response = "reactive",
        lookahead: int | str = 1,
        shortage_penalty: float | None = None,
        observation: str = "summary",
        split: str = "train",
        consecutive_seeds: bool = False,
    ) -> None:
        self.scenario = load_scenario(scenario)
        self._split = self.scenario.check_split(split)
        check_size(self.scenario.n_homes, self.scenario.n_steps, whole("num_envs", size, 1))
        if shortage_penalty is None:
            shortage_penalty = self.scenario.shortage_penalty
        super().__init__(
            self.scenario.calibration,
            size,
            households=households,
            lookahead=lookahead,
            shortage_penalty=shortage_penalty,
            observation=observation,
        )
        self.action_space = spaces.Box(-1.0, 1.0, (self.action_size,), np.float32)
        self.observation_space = spaces.Box(
            -BOUND, BOUND, (len(self.observation_names),), np.float32
        )
        self.started = False
        self.seeds = Seeds(size, flag("consecutive_seeds", consecutive_seeds))
        self.made_with: dict[str, Any] = {
            "num_envs": int(size),
            "households": households,
            "lookahead": lookahead,
            "observation": observation,
            "utility": None,
            "consecutive_seeds": consecutive_seeds,
        }
        self._ahead: list[Episodes] = []
        self._coverage = self._new_coverage()

    @property
    def split(self) -> str:
        return self._split

    @split.setter
    def split(self, split: str) -> None:
        if self.scenario.check_split(split) != self._split:
            self._split = split
            self.seeds.put_back(len(self._ahead))
            self._forget()

    def seed(self, seeds: Sequence[int | None]) -> None:
        """Restart each env's sequence of episodes from its seed. None leaves an env as it is."""
        if self.seeds.restart(seeds):
            self._forget()

    def draw_from(self, generator: np.random.Generator) -> None:
        """Draw the seed of every later episode from this generator."""
        self.seeds.draw_from(generator)
        self._forget()

    def _forget(self) -> None:
        """Drop what was drawn or counted for a sequence of episodes that has been left."""
        self._ahead = []
        self._coverage = self._new_coverage()

    def _new_coverage(self) -> Coverage | None:
        if self.size == 1 or self._split == "train":
            return None
        count = self.scenario.episode_count(self._split)
        return Coverage(count) if count else None

    def reset(self, rows: Integers | None = None) -> Floats32:
        """Start the next episode in all envs, or in `rows`. Other rows' observations are zero."""
        if rows is not None and len(rows) < self.size:
            if not self.started:
                raise NotRunningError("Reset every env once before resetting only some.")
            return self.begin(self._take(rows), rows)
        episodes = self._take(slice(None)) if self.size > 1 else self._next_alone()
        self.started = True
        return self.begin(episodes)

    def _take(self, rows: Integers | slice) -> Episodes:
        tickets = self.seeds.take(self._split, rows)
        if self._coverage:
            self._coverage.record(tickets)
        return self.scenario.episodes(tickets)

    def _next_alone(self) -> Episodes:
        """A lone env draws ahead in growing blocks: a draw's cost is mostly fixed."""
        if not self._ahead:
            cells = self.scenario.n_homes * self.scenario.n_steps
            most = min(_PREFETCH_EPISODES, _PREFETCH_CELLS // cells)
            block = self.scenario.episodes(self.seeds.take_ahead(self._split, most))
            self._ahead = [block.part(k, k + 1) for k in reversed(range(block.size))]
        return self._ahead.pop()

    @property
    def now(self) -> int:
        """The step of a batch whose envs began together."""
        return int(self.clocks[0])

    def forecasts(self) -> Floats:
        """[size, signal, steps left]: the signals now, then as they are foreseen."""
        return self.calibration.forecaster.paths(
            self.episodes.signals, self.episodes.typical, self.now
        )

    def problem(self, row: int) -> Problem:
        if not self.started:
            if self.scenario.deterministic:
                return self.scenario.draw()
            raise NotRunningError
        return self.scenario.problem_of(self.episodes.tables(row))

    def actions_for(self, prices: ArrayLike) -> Floats32:
        """The actions that post these prices: [k] gives one action, and [B, k] gives B."""
        tariffs = numbers("prices", prices, "any")
        if tariffs.ndim > 2:
            raise InputError(f"prices has shape {tariffs.shape}. Give those from this step on.")
        actions = actions_of(self.calibration.prices, np.atleast_2d(tariffs), self.action_size)
        return actions if tariffs.ndim == 2 else actions[0]


def flag(name: str, value: Any) -> bool:
    """Return True or False, where a text such as "false" would pass for true."""
    if value not in (True, False):
        raise InputError(f"{name} is {value!r:.60}. Give True or False.")
    return bool(value)


def by_home(states: Floats) -> dict[str, Any]:
    """Each home's x, y′ and z in the step that `states` has just been through."""
    rows = {"consumption": scene.USE, "storage": scene.NEXT_CHARGE, "purchase": scene.PURCHASE}
    return {name: states[..., field, :].copy() for name, field in rows.items()}
