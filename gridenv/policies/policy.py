"""`Policy`, and `play`: a batch of episodes from start to end."""

import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridenv.arrays import Booleans, Floats, Floats32
from gridenv.envs.batch import Batch
from gridenv.policies.view import PolicyView
from gridenv.scenarios.scenario import Scenario
from gridenv.simulation.config import POLICY_OPTIONS, EnvConfig
from gridenv.simulation.recording import Recording, Trajectories


class Policy(ABC):
    """Prices a batch of episodes that are all at the same step.

    Attributes:
        knows: What it may use, for score tables.
        config: The env options that it plays with. An attribute that is named after one of the
            `POLICY_OPTIONS` overrides it, and `zonal = None` prices each feeder where there is one.
        households: The kind that it is always scored on, if it has one.
        batched: False if it must see whole episodes one after another.
    """

    knows: str
    config = EnvConfig()
    households: str | None = None
    batched: bool = True

    def __getattr__(self, name: str) -> Any:
        if name not in POLICY_OPTIONS:
            raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")
        return getattr(self.config, name)

    @abstractmethod
    def act(self, view: PolicyView, observations: Floats32) -> Floats32:
        """Actions [view.size, view.action_size]. An episode begins when `view.now` is 0."""

    def is_unfamiliar(self, observations: Floats32) -> Booleans | None:
        """Which rows lie outside the range that it trained on, if it knows that range."""
        return None

    def view_of(self, batch: Batch) -> PolicyView:
        return PolicyView(batch)

    def config_in(self, scenario: Scenario, shared: EnvConfig) -> EnvConfig:
        """The options that all policies share, with its own."""
        own = {name: getattr(self, name) for name in POLICY_OPTIONS}
        if own["zonal"] is None:
            own["zonal"] = bool(scenario.equipment.feeders)
        if own["days"] and shared.days:  # a season's policy can play one of any length
            own["days"] = shared.days
        return shared.replace(**own, households=self.households or shared.households)

    def batch_for(self, scenario: Scenario, size: int, **options: Any) -> Batch:
        return Batch(scenario, size, self.config_in(scenario, EnvConfig(**options)))


@dataclass(eq=False)
class Tuned(Policy):
    """Prices among the parameters are multiples of the scenario's reference price."""

    parameters: Floats


class AgentPolicy(Policy):
    """One that was trained or written for an env, and so knows only that env's observation."""

    @property
    def knows(self) -> str:  # type: ignore[override]
        cleared = "; its price is cleared for it" * self.guided
        return f"the observation{cleared}{'; a day ahead' * self.day_ahead}"


class UserPolicy(AgentPolicy):
    """A user's function or model, which can also play behind wrappers."""

    @abstractmethod
    def decide(self, observation: Any, first: bool) -> Any:
        """The action for one observation, both in the wrappers' spaces. `first` of its episode."""


def play(
    policy: Policy, batch: Batch, first_seed: int = 0, seconds: list[float] | None = None
) -> Trajectories:
    """Play the episodes with seeds `first_seed`, `first_seed + 1` and so on.

    The time that each step's decision takes is appended to `seconds`.
    """
    batch.seed(range(first_seed, first_seed + batch.size))
    simulator, view, observations = batch.simulator, policy.view_of(batch), batch.reset()
    recording, unfamiliar = Recording(batch.scenario.equipment.step_hours), []
    for _ in range(batch.episode_actions):
        start = time.perf_counter()
        actions = policy.act(view, observations)
        if seconds is not None:
            seconds.append(time.perf_counter() - start)
        if (rows := policy.is_unfamiliar(observations)) is not None:
            unfamiliar.append(rows)
        if batch.scenario.count_steps:
            batch.scenario.count_steps(batch.size)
        observations = simulator.step(simulator.checked(actions, batch.size), recording)[1]
    played = recording.trajectories()
    return played._replace(unfamiliar=np.any(unfamiliar, axis=0)) if unfamiliar else played
