"""`Batch`: feeds a simulator with a scenario's episodes. The env views only translate for it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike

from gridenv.arrays import Floats, Floats32, Integers
from gridenv.envs.seeds import Coverage, Seeds
from gridenv.errors import GridenvError, InputError
from gridenv.homes.context import RESPONSE
from gridenv.loading import ScenarioLike, load_scenario
from gridenv.model.checks import flag, numbers, whole
from gridenv.model.copies import kernel_ready, map_arrays
from gridenv.model.device_tables import paths_by_device
from gridenv.model.feeder import zone_prices
from gridenv.model.limits import check_size, check_store_size
from gridenv.model.problem import Problem
from gridenv.model.store import StorePath
from gridenv.simulation.episodes import Episodes
from gridenv.simulation.households import Households
from gridenv.simulation.observation.names import BOUND
from gridenv.simulation.simulator import Options, Simulator
from gridenv.simulation.step import Responses
from gridenv.simulation.variants.guided import GuidedSimulator
from gridenv.simulation.variants.own_utility_simulator import OwnUtilitySimulator
from gridenv.simulation.variants.shaped import ShapedSimulator

_PREFETCH_EPISODES = 128
_PREFETCH_CELLS = 500_000


class NotRunningError(GridenvError, ResetNeeded, RuntimeError):
    """The episode has ended, or none has begun."""

    def __init__(self, message: str = "No episode is running: it has ended or not begun.") -> None:
        super().__init__(message if "reset" in message else f"{message} Call reset() first.")


class Batch:
    """`size` envs on one scenario. docs/env.md describes the options."""

    def __init__(
        self,
        scenario: ScenarioLike = "paper-small",
        size: int = 1,
        *,
        households: str | Households = "reactive",
        lookahead: int | str = 1,
        shortage_penalty: float | None = None,
        observation: str = "summary",
        split: str = "train",
        zonal: bool = False,
        guided: bool = False,
        shaped: bool = False,
        utility: Any = None,
        consecutive_seeds: bool = False,
    ) -> None:
        self.scenario = load_scenario(scenario)
        self._split = self.scenario.check_split(split)
        self.size = whole("num_envs", size, 1)
        homes, steps = self.scenario.n_homes, self.scenario.n_steps
        check_size(homes, steps, self.size)
        check_store_size(self.scenario.equipment.slots, homes, steps, self.size)
        if shortage_penalty is None:
            shortage_penalty = self.scenario.shortage_penalty
        options = Options(households, lookahead, observation, zonal)
        calibration, kind = self.scenario.calibration, _simulator_class(guided, shaped, utility)
        self.simulator = (
            kind(calibration, self.size, options, shortage_penalty)
            if utility is None
            else OwnUtilitySimulator(calibration, options, shortage_penalty, utility)
        )
        self.observation_names = self.simulator.observation_names
        self.action_size = self.simulator.action_size
        self.action_space = spaces.Box(-1.0, 1.0, (self.action_size,), np.float32)
        self.observation_space = spaces.Box(
            -BOUND, BOUND, (len(self.observation_names),), np.float32
        )
        self.started = False
        self.seeds = Seeds(self.size, flag("consecutive_seeds", consecutive_seeds))
        self.made_with: dict[str, Any] = options._asdict() | {
            "num_envs": self.size,
            "guided": guided,
            "shaped": shaped,
            "utility": utility,
            "consecutive_seeds": consecutive_seeds,
        }
        self._ahead: Episodes | None = None  # a lone env's, of which `_unplayed` are left
        self._unplayed = 0
        self._coverage = self._new_coverage()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _ahead=map_arrays(state["_ahead"], kernel_ready))

    @property
    def split(self) -> str:
        return self._split

    @split.setter
    def split(self, split: str) -> None:
        if self.scenario.check_split(split) != self._split:
            self._split = split
            self.seeds.put_back(self._unplayed)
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
        self._ahead, self._unplayed = None, 0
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
            return self.simulator.begin(self._take(rows), rows)
        if self.size == 1:
            observations = self._begin_alone()
        else:
            observations = self.simulator.begin(self._take(slice(None)))
        self.started = True
        return observations

    def _take(self, rows: Integers | slice) -> Episodes:
        ids = self.seeds.take(self._split, rows)
        if self._coverage:
            self._coverage.record(ids)
        return self.scenario.episodes(ids)

    def _begin_alone(self) -> Floats32:
        """A lone env draws ahead in growing blocks: a draw's cost is mostly fixed."""
        if self._ahead is None or not self._unplayed:
            cells = (
                self.scenario.n_homes * self.scenario.n_steps * (1 + self.scenario.equipment.slots)
            )
            most = min(_PREFETCH_EPISODES, _PREFETCH_CELLS // cells)
            self._ahead = self.scenario.episodes(self.seeds.take_ahead(self._split, most))
            self._unplayed = self._ahead.size
        self._unplayed -= 1
        return self.simulator.begin_one_of(self._ahead, self._ahead.size - 1 - self._unplayed)

    def checked(self, actions: Any, rows: int | None = None) -> Floats:
        """A user's action, or that many rows of them, as the array that kernels take."""
        shape = (self.action_size,) if rows is None else (rows, self.action_size)
        return self.simulator.checked(actions, shape)

    def problem(self, row: int) -> Problem:
        if self.made_with["utility"] is not None:
            raise InputError(
                "This env has your own utility, which no Problem can hold, so it has no certified "
                "optimum. To keep the certificate, give the scenario a LogUtility, "
                "QuadraticUtility or IsoelasticUtility instead."
            )
        if not self.started:
            if self.scenario.deterministic:
                return self.scenario.draw()
            raise NotRunningError
        return self.scenario.problem_of(self.simulator.episodes.tables(row))

    def actions_for(self, prices: ArrayLike, feeder_prices: ArrayLike | None = None) -> Floats32:
        """The actions that post these prices: [k] gives one action, and [B, k] gives B.

        `feeder_prices` has one more axis before the last, for the feeders.
        """
        common = numbers("prices", prices, "any")
        actions = self.simulator.action_map.actions(self.tariffs_for(common, feeder_prices))
        return actions if common.ndim == 2 else actions[0]

    def tariffs_for(self, common: Floats, feeder_prices: ArrayLike | None) -> Floats:
        """[B, zones, k]: what each zone's own homes would pay."""
        action_map = self.simulator.action_map
        if self.made_with["guided"]:
            raise InputError(
                "A guided env sets the price itself, so no action stands for given prices. "
                "Use gridenv/Pricing-v0, without guided."
            )
        if common.ndim > 2:
            raise InputError(f"prices has shape {common.shape}. Give those from this step on.")
        tariffs = np.atleast_2d(common)
        if feeder_prices is not None and np.size(feeder_prices):
            if not action_map.feeders.size:
                raise InputError(
                    "feeder_prices is given, but this env has one price for all homes. Make it "
                    "with zonal=True, or add the price of a feeder over all homes to prices."
                )
            offsets = numbers("feeder_prices", feeder_prices, "any")
            shape = (*common.shape[:-1], action_map.feeders.shape[1], tariffs.shape[1])
            if offsets.shape != shape:
                raise InputError(
                    f"feeder_prices has shape {offsets.shape}. Give shape {shape}: for each "
                    "feeder, as many steps as prices has."
                )
            return zone_prices(action_map.feeders, tariffs, offsets)
        return np.repeat(tariffs[:, None], 1 + action_map.feeders.shape[1], axis=1)

    def response(self, responses: Responses, row: int) -> dict[str, Any]:
        """What one env's homes did: x, y′ and z, and each device's entries where it has any."""
        fields = {
            "consumption": RESPONSE.use,
            "storage": RESPONSE.level,
            "purchase": RESPONSE.purchase,
        }
        found: dict[str, Any] = {name: responses.homes[row, k].copy() for name, k in fields.items()}
        if devices := self.scenario.equipment.devices:
            paths = paths_by_device(devices, responses.paths[row, ..., None, :])
            found["devices"] = tuple(StorePath(*(one[:, 0] for one in path)) for path in paths)
        return found


def _simulator_class(guided: Any, shaped: Any, utility: Any) -> type[Simulator]:
    if flag("shaped", shaped) and not guided:
        raise InputError(
            "shaped is True, but it is the guided env's reward. Add guided=True, or shaped=False."
        )
    if flag("guided", guided) and utility is not None:
        raise InputError(
            "guided does not cover your own utility. Leave the utility out, or use "
            "gridenv/Pricing-v0 without guided."
        )
    return ShapedSimulator if shaped else GuidedSimulator if guided else Simulator
