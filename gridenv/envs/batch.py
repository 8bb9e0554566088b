"""`Batch`: feeds a simulator with a scenario's episodes. The env views only translate for it."""

from collections.abc import Sequence
from typing import Any, Protocol, cast

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike

from gridenv.arrays import Floats, Floats32, Integers
from gridenv.envs.seeds import Coverage, Seeds
from gridenv.errors import GridenvError, InputError
from gridenv.homes.context import RESPONSE
from gridenv.loading import ScenarioLike, load_scenario
from gridenv.model.checks import numbers, whole
from gridenv.model.copies import kernel_ready, map_arrays
from gridenv.model.device_tables import paths_by_device
from gridenv.model.feeder import zone_prices
from gridenv.model.limits import check_size, check_store_size
from gridenv.model.problem import Problem
from gridenv.model.store import StorePath
from gridenv.scenarios.noise import EpisodeIds
from gridenv.scenarios.scenario import Scenario
from gridenv.simulation.config import EnvConfig
from gridenv.simulation.dynamics import Dynamics
from gridenv.simulation.episodes import Episodes
from gridenv.simulation.observation.names import BOUND
from gridenv.simulation.recording import Recording
from gridenv.simulation.simulator import Simulator
from gridenv.simulation.step import Responses

_PREFETCH_EPISODES = 128
_PREFETCH_CELLS = 500_000


class NotRunningError(GridenvError, ResetNeeded, RuntimeError):
    """The episode has ended, or none has begun."""

    def __init__(self, message: str = "No episode is running: it has ended or not begun.") -> None:
        super().__init__(message if "reset" in message else f"{message} Call reset() first.")


class Stepper(Protocol):
    """What a view needs to move a batch on. `Simulator` describes each method."""

    def checked(self, actions: Any, rows: int | None = None) -> Floats: ...

    def step(self, actions: Floats) -> tuple[Floats, Floats32]: ...

    def step_one(
        self, action: Any, recording: Recording | None
    ) -> tuple[list[float], Floats32]: ...


class _Counted:
    """A simulator that tells its scenario of each step that it plays."""

    def __init__(self, simulator: Simulator, scenario: Scenario) -> None:
        self._simulator, self._scenario, self.checked = simulator, scenario, simulator.checked

    def _count(self) -> None:
        if self._scenario.count_steps:
            self._scenario.count_steps(int(self._simulator.dynamics.is_running.sum()))

    def step(self, actions: Floats) -> tuple[Floats, Floats32]:
        self._count()
        return self._simulator.step(actions)

    def step_one(self, action: Any, recording: Recording | None) -> tuple[list[float], Floats32]:
        self._count()
        return self._simulator.step_one(action, recording)


class Batch:
    """`size` envs on one scenario, whose `config` has a value for each option.

    Attributes:
        horizon: What an env's clock shows when its episode has ended.
    """

    def __init__(self, scenario: ScenarioLike, size: int, config: EnvConfig) -> None:
        self.scenario = load_scenario(scenario)
        self.size = whole("num_envs", size, 1)
        homes, steps = self.scenario.n_homes, self.scenario.n_steps
        check_size(homes, steps, self.size)
        check_store_size(self.scenario.equipment.slots, homes, steps, self.size)
        self.config = completed(config, self.scenario)
        self._build()
        self.action_space = spaces.Box(-1.0, 1.0, (self.action_size,), np.float32)
        self.observation_space = spaces.Box(
            -BOUND, BOUND, (len(self.observation_names),), np.float32
        )
        self.started = False
        self.seeds = Seeds(self.size, config.consecutive_seeds)
        self._ahead: Episodes | None = None  # a lone env's, of which `_unplayed` are left
        self._unplayed = 0
        self._coverage = self._new_coverage()

    def _build(self) -> None:
        self.simulator = Simulator.of(self.config, self.scenario.calibration, self.size)
        self.horizon = self.scenario.n_steps
        self.observation_names = self.simulator.pricing.observation_names
        self.action_size = self.simulator.pricing.action_size
        self.episode_actions = self.horizon // self.simulator.pricing.steps

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _ahead=map_arrays(state["_ahead"], kernel_ready))

    @property
    def stepper(self) -> Stepper:
        is_counted = self.scenario.count_steps is not None
        return _Counted(self.simulator, self.scenario) if is_counted else self.simulator

    @property
    def dynamics(self) -> Dynamics:
        return self.simulator.dynamics

    @property
    def clocks(self) -> Integers:
        return self.simulator.dynamics.progress.clocks

    def readings(self) -> dict[str, Floats]:
        """What `info` holds besides the outcome, with a row for each env."""
        return {}

    def change(self, name: str, value: Any) -> None:
        """Set "shortage_penalty" from the next step on, or "split" from the next episode on."""
        if value is getattr(self.config, name):  # as at nearly every reset
            return
        earlier, self.config = (
            self.config,
            completed(self.config.replace(**{name: value}), self.scenario),
        )
        if self.config.split != earlier.split:
            self.seeds.put_back(self._unplayed)
            self._forget()
        if self.config.shortage_penalty != earlier.shortage_penalty:
            self._set_penalty(cast(float, self.config.shortage_penalty))

    def _set_penalty(self, penalty: float) -> None:
        self.dynamics.shortage_penalty = penalty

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
        if self.size == 1 or self.config.split == "train":
            return None
        return Coverage(count) if (count := self._episodes_held()) else None

    def _episodes_held(self) -> int | None:
        return self.scenario.episode_count(self.config.split)

    def reset(self, rows: Integers | None = None) -> Floats32:
        """Start the next episode in all envs, or in `rows`. Only those rows' observations count."""
        if rows is not None and len(rows) < self.size:
            if not self.started:
                raise NotRunningError("Reset every env once before resetting only some.")
            return self._begin(rows)
        observations, self.started = self._begin(None), True
        return observations

    def _begin(self, rows: Integers | None) -> Floats32:
        if self.size == 1:
            return self._begin_alone()
        ids = self._take(slice(None) if rows is None else rows)
        return self.simulator.begin(self.scenario.episodes(ids), rows)

    def _take(self, rows: Integers | slice) -> EpisodeIds:
        ids = self.seeds.take(self.config.split, rows)
        if self._coverage:
            self._coverage.record(ids)
        return ids

    def _begin_alone(self) -> Floats32:
        """A lone env draws ahead in growing blocks: a draw's cost is mostly fixed."""
        if self._ahead is None or not self._unplayed:
            cells = (
                self.scenario.n_homes * self.scenario.n_steps * (1 + self.scenario.equipment.slots)
            )
            most = min(_PREFETCH_EPISODES, _PREFETCH_CELLS // cells)
            self._ahead = self.scenario.episodes(self.seeds.take_ahead(self.config.split, most))
            self._unplayed = self._ahead.size
        self._unplayed -= 1
        self.dynamics.progress.places[0] = self._ahead.size - 1 - self._unplayed
        return self.simulator.begin(self._ahead)

    def problem(self, row: int) -> Problem:
        if self.config.utility is not None:
            raise InputError(
                "This env has your own utility, which no Problem can hold, so it has no certified "
                "optimum. To keep the certificate, give the scenario a LogUtility, "
                "QuadraticUtility or IsoelasticUtility instead."
            )
        if not self.started:
            if self.scenario.deterministic:
                return self.scenario.draw()
            raise NotRunningError
        return self.scenario.problem_of(self.dynamics.episodes.tables(row))

    def actions_for(
        self, prices: ArrayLike, feeder_prices: ArrayLike | None = None, row: int | None = None
    ) -> Floats32:
        """The actions that post these prices: [k] gives one action, and [B, k] gives B.

        `feeder_prices` has one more axis before the last, for the feeders. `row` is the env
        that they are meant for, if it is one.
        """
        common, feeders = numbers("prices", prices, "any"), self.dynamics.action_map.feeders
        if common.ndim > 2:
            raise InputError(f"prices has shape {common.shape}. Give those from this step on.")
        tariffs = np.atleast_2d(common)
        shape = (*common.shape[:-1], feeders.shape[1], tariffs.shape[1])
        offsets = np.zeros(shape)
        if feeder_prices is not None and np.size(feeder_prices):
            if not feeders.size:
                raise InputError(
                    "feeder_prices is given, but this env has one price for all homes. Make it "
                    "with zonal=True, or add the price of a feeder over all homes to prices."
                )
            offsets = numbers("feeder_prices", feeder_prices, "any")
            if offsets.shape != shape:
                raise InputError(
                    f"feeder_prices has shape {offsets.shape}. Give shape {shape}: for each "
                    "feeder, as many steps as prices has."
                )
        actions = self.simulator.pricing.actions(zone_prices(feeders, tariffs, offsets))
        return actions if common.ndim == 2 else actions[0]

    def prices_for(self, action: ArrayLike, row: int) -> Floats:
        return np.asarray(self.tariffs_for(action, row)[-1])

    def tariffs_for(self, action: ArrayLike, row: int) -> Floats:
        simulator = self.alone(row) if self.config.guided else self.simulator
        return np.asarray(simulator.pricing.tariffs(simulator.checked(action))[0])

    def alone(self, row: int) -> Simulator:
        if not self.dynamics.is_running[row]:
            raise NotRunningError
        return self.simulator if self.size == 1 else self.simulator.copy(slice(row, row + 1))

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


def completed(config: EnvConfig, scenario: Scenario) -> EnvConfig:
    """The config, checked against the scenario, and with its defaults for what was left open."""
    scenario.check_split(config.split)
    config.check(calibration=scenario.calibration)
    usual = {
        "shortage_penalty": scenario.shortage_penalty,
        "lookahead": None if config.days else config.leads(scenario.calibration) - 1,
    }
    return config.replace(
        **{key: one for key, one in usual.items() if getattr(config, key) is None}
    )
