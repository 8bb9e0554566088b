"""`parallel_env`: PettingZoo's parallel API, with the provider and every home as agents."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from gridenv.arrays import Floats, Floats32
from gridenv.envs.batch import Batch, NotRunningError
from gridenv.envs.options import Attribute, config_for, lists_options, split_asked
from gridenv.envs.view import View
from gridenv.errors import InputError, require, suggest
from gridenv.homes.accounts import benefits, bill
from gridenv.homes.context import RESPONSE
from gridenv.loading import ScenarioLike
from gridenv.model.checks import numbers, one_each
from gridenv.model.problem import Problem
from gridenv.model.tables import CELL, HOME, Tables
from gridenv.simulation.households import Situation
from gridenv.simulation.observation.names import BOUND, home_entries
from gridenv.simulation.step import Outcome

ParallelEnv: Any = require("pettingzoo", "multiagent").ParallelEnv

PROVIDER = "provider"
_EQUIPMENT = ("battery", "rooftop_solar")
Observations = dict[str, Floats32]
Infos = dict[str, dict[str, Any]]


class PricingParallelEnv(View, ParallelEnv):  # type: ignore[misc]
    """Each step takes two rounds, so that homes see a price before they answer it.

    In the first only the provider's action counts, and all rewards are zero. In the second only
    the homes' actions count, and the step is played. The provider earns `PricingEnv`'s reward and
    a home its surplus, V(x) − m(y′) − price · z, less its devices' costs. A home's action sets its
    use and its battery, and its devices are reactive. docs/integrations.md is the specification.

    Args:
        scenario, lookahead, shortage_penalty, observation, split, zonal: As for `PricingEnv`.
    """

    metadata = {"name": "gridenv_pricing_v0", "render_modes": []}  # noqa: RUF012
    render_mode = None
    households = Attribute("households", lambda env: "agents")
    observation = Attribute("observation", lambda env: env._observation)

    @lists_options("PettingZoo")
    def __init__(
        self,
        scenario: ScenarioLike = "paper-small",
        **options: Any,
    ) -> None:
        asked = config_for("PettingZoo", options)
        self._observation, self._summary_only = asked.observation, asked.observation == "summary"
        own = asked.replace(households=self._respond, observation="households")
        batch = self.batch = Batch(scenario, 1, own)
        self.homes = [f"home_{i}" for i in range(self.scenario.n_homes)]
        self.possible_agents = [PROVIDER, *self.homes]
        self.agents: list[str] = []
        self._posted: Floats | None = None  # the provider's action, until the homes have answered
        shared = ("homes_turn", *(f"tariff_{k}" for k in range(batch.action_size)))
        by_home = home_entries(self.scenario.calibration)
        self._summary_size = len(batch.observation_names) - len(by_home) * len(self.homes)
        shown = self._summary_size if self._summary_only else None
        provider = (*batch.observation_names[:shown], *shared)
        home = ("time", *by_home, *_EQUIPMENT, *shared, *self._zone_names())
        self.observation_names = {PROVIDER: provider} | dict.fromkeys(self.homes, home)
        self.observation_spaces = {
            agent: Box(-BOUND, BOUND, (len(names),), np.float32)
            for agent, names in self.observation_names.items()
        }
        equipment = (f"{agent}_{name}" for name in _EQUIPMENT for agent in self.homes)
        self.state_names = (*batch.observation_names, *equipment, *shared)
        self.state_space = Box(-BOUND, BOUND, (len(self.state_names),), np.float32)
        self.action_spaces = {PROVIDER: batch.action_space} | {
            agent: Box(-1.0, 1.0, (2,), np.float32) for agent in self.homes
        }

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Box:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        split = split_asked(self.batch, options)
        self._restart([seed])
        self.batch.change("split", split)
        self._seen, self._posted = self.batch.reset()[0], None
        self.agents = list(self.possible_agents)
        return self._observations(), self._infos()

    def step(
        self, actions: Mapping[str, ArrayLike]
    ) -> tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        if not self.agents:
            raise NotRunningError
        self._check_agents(actions)
        results: Infos = {}
        if self._posted is None:
            self._posted = np.clip(self._checked(actions, [PROVIDER]), -1, 1)
            rewards = dict.fromkeys(self.agents, 0.0)
        else:
            self._answers = np.clip(self._checked(actions, self.homes), -1, 1)
            rewards, results = self._play(self._posted)
            self._posted = None
        ended = self.batch.dynamics.now == self.scenario.n_steps
        terminations, truncations = (dict.fromkeys(self.agents, flag) for flag in (ended, False))
        if ended:
            self.agents = []
        infos = {agent: info | results.get(agent, {}) for agent, info in self._infos().items()}
        return self._observations(), rewards, terminations, truncations, infos

    def state(self) -> Floats32:
        """All that any agent observes, for a central critic. `state_names` names each entry."""
        if not self.batch.started:
            raise NotRunningError
        parts = [self._seen, self._equipment().ravel(), self._shared()]
        return np.concatenate(parts, dtype=np.float32)

    def render(self) -> None:
        raise InputError("The parallel env does not render. Use gridenv/Pricing-v0 for pictures.")

    @property
    def problem(self) -> Problem:
        """This episode in hindsight, for oracles."""
        return self.batch.problem(0)

    @property
    def situation(self) -> Situation:
        """What the homes know, in the scenario's units, when it is their turn."""
        if self._posted is None:
            raise InputError("No tariff is posted. Ask for the situation after the provider acts.")
        dynamics = self.batch.dynamics
        return dynamics.situation(0, dynamics.action_map.tariffs(self._posted)[0])

    def action_for(self, prices: ArrayLike, feeder_prices: ArrayLike | None = None) -> Floats32:
        """The provider's action that posts these prices, from the current step on."""
        return self.batch.actions_for(prices, feeder_prices)

    def home_actions_for(self, consumption: ArrayLike, storage: ArrayLike) -> dict[str, Floats32]:
        """The homes' actions that ask for this use [n] and this charge after the step [n]."""
        use, level = (
            np.maximum(one_each(name, numbers(name, given, "any"), len(self.homes), "home"), 0)
            for name, given in (("consumption", consumption), ("storage", storage))
        )
        typical, capacity = self.scenario.calibration.energy, self._capacities()
        full = np.minimum(level, capacity) / np.where(capacity > 0, capacity, 1)
        actions = np.column_stack([(use - typical) / (use + typical), 2 * full - 1])
        return dict(zip(self.homes, actions.astype(np.float32), strict=True))

    def _respond(self, situation: Situation) -> tuple[Floats, Floats]:
        """The inverse of `home_actions_for`. The kernel clips the answer to what is feasible."""
        use, level = self._answers.T
        wanted = self.scenario.calibration.energy * (1 + use) / np.maximum(1 - use, 1e-15)
        return wanted, self._capacities() * (1 + level) / 2

    def _tables(self) -> Tables:
        if not self.batch.started:
            raise NotRunningError
        return self.batch.dynamics.episodes.tables(0)

    def _capacities(self) -> Floats:
        return np.asarray(self._tables().homes[HOME.capacity])

    def _zone_names(self) -> list[str]:
        """In a zonal env, a home must know which of the action's offsets are its own."""
        return [
            f"on_feeder_{k}"
            for k in range(len(self.scenario.equipment.feeders) * self.config.zonal)
        ]

    def _zones(self) -> Floats:
        feeders = self.scenario.equipment.feeders * self.config.zonal
        on_feeder = [np.isin(np.arange(len(self.homes)), one.homes) for one in feeders]
        return np.reshape(on_feeder, (len(feeders), len(self.homes)))

    def _check_agents(self, actions: Any) -> None:
        if not isinstance(actions, Mapping):
            raise InputError(f"actions is {actions!r:.60}. Give a dict from agent to action.")
        for agent in actions:
            if agent not in self.action_spaces:
                warnings.warn(
                    f"There is no agent {agent!r}, so its action has no effect. "
                    f"{suggest(agent, self.possible_agents)}",
                    stacklevel=3,
                )

    def _checked(self, actions: Mapping[str, ArrayLike], agents: list[str]) -> Floats:
        rows = []
        for agent in agents:
            if agent not in actions:
                raise InputError(f"It is the turn of {agent!r}, which has no action. Give it one.")
            action, shape = (
                numbers(f"{agent}'s action", actions[agent], "any"),
                self.action_spaces[agent].shape,
            )
            if action.shape != shape:
                raise InputError(f"{agent}'s action has shape {action.shape}. Give shape {shape}.")
            rows.append(action)
        return np.array(rows)

    def _play(self, posted: Floats) -> tuple[dict[str, float], Infos]:
        dynamics = self.batch.dynamics
        t, (outcomes, observations) = dynamics.now, self.batch.simulator.step(posted)
        self._seen, outcome = observations[0], Outcome._make(outcomes[0].tolist())._asdict()
        did, paths = dynamics.responses
        response = self.batch.response(dynamics.responses, 0)
        response.pop("devices", None)
        response["bill"] = bill(did[0, RESPONSE.price], response["purchase"])
        surplus = benefits(self._tables(), t, did[:, RESPONSE.use], did[:, RESPONSE.level], paths)
        surplus -= response["bill"]
        rewards = [outcome.pop("reward"), *surplus.tolist()]
        results = {
            agent: {key: float(values[i]) for key, values in response.items()}
            for i, agent in enumerate(self.homes)
        }
        return dict(zip(self.possible_agents, rewards, strict=True)), {PROVIDER: outcome} | results

    def _shared(self) -> Floats:
        """Whether it is the homes' turn, and the action that the provider has posted."""
        if self._posted is None:
            return np.zeros(1 + self.batch.action_size)
        return np.append(1, self._posted)

    def _equipment(self) -> Floats:
        """Each home's battery and rooftop solar [2, n], in typical uses."""
        t, energy = self.batch.dynamics.now, self.scenario.calibration.energy
        rooftop = self._tables().cells[CELL.rooftop_solar, t : t + 1]  # none after the last step
        return np.minimum(np.array([self._capacities(), rooftop.sum(axis=0)]) / energy, BOUND)

    def _observations(self) -> Observations:
        seen, count, shared = self._seen, len(self.homes), self._shared()
        summary, by_home = np.split(seen, [self._summary_size])
        for_all = np.repeat(shared[:, None], count, axis=1)
        rows = [np.full(count, seen[0]), by_home.reshape(-1, count), self._equipment(), for_all]
        own = np.vstack([*rows, self._zones()])
        views = [np.append(summary if self._summary_only else seen, shared), *own.T]
        return {
            agent: view.astype(np.float32)
            for agent, view in zip(self.possible_agents, views, strict=True)
        }

    def _infos(self) -> Infos:
        movers = set(self.agents[:1] if self._posted is None else self.homes)
        return {agent: {"acts_next": agent in movers} for agent in self.possible_agents}


parallel_env = PricingParallelEnv
