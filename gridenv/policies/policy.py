"""`Policy`, and `play`: a batch of episodes from start to end."""

import time
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from gridenv.arrays import Floats, Floats32
from gridenv.envs.batch import Batch
from gridenv.scenarios.scenario import Scenario
from gridenv.simulation import scene
from gridenv.simulation.step import OUTCOME


class Policy(ABC):
    """Prices a batch of episodes that are all at the same step.

    Attributes:
        knows: What it may use, for score tables.
        lookahead, observation: The env options it plays with.
        batched: False if it must see whole episodes one after another.
    """

    knows: str
    lookahead: int | str = 1
    observation: str = "summary"
    batched: bool = True

    @abstractmethod
    def act(self, batch: Batch, observations: Floats32) -> Floats32:
        """Actions [batch.size, batch.action_size]. An episode begins when `batch.now` is 0."""

    def batch_for(self, scenario: Scenario, size: int, **options: Any) -> Batch:
        return Batch(
            scenario, size, lookahead=self.lookahead, observation=self.observation, **options
        )


class UserPolicy(Policy):
    """A user's function or model, which can also play behind wrappers."""

    knows = "the observation"

    @abstractmethod
    def decide(self, observation: Any, first: bool) -> Any:
        """The action for one observation, both in the wrappers' spaces. `first` of its episode."""


class Trajectories(NamedTuple):
    rewards: Floats  # [B, T]
    prices: Floats  # [B, T]
    curtailed: Floats  # [B, T]
    homes: Floats  # [B, 3, T, n]: x, y and z


def home_responses(batch: Batch) -> Floats:
    """[B, 3, n]: each home's x, y and z in the last step."""
    return batch.states[:, scene.USE : scene.PURCHASE + 1]


def play(
    policy: Policy, batch: Batch, first_seed: int = 0, seconds: list[float] | None = None
) -> Trajectories:
    """Play the episodes with seeds `first_seed`, `first_seed + 1` and so on.

    The time that each step's decision takes is appended to `seconds`.
    """
    batch.seed(range(first_seed, first_seed + batch.size))
    observations, steps = batch.reset(), batch.calibration.steps
    outcomes = np.empty((len(OUTCOME), batch.size, steps))
    homes = np.empty((batch.size, 3, steps, batch.calibration.homes))
    for t in range(steps):
        start = time.perf_counter()
        actions = policy.act(batch, observations)
        if seconds is not None:
            seconds.append(time.perf_counter() - start)
        outcome, observations = batch.step(batch.checked(actions, (batch.size, batch.action_size)))
        outcomes[..., t] = outcome.T
        homes[:, :, t] = home_responses(batch)
    columns = (outcomes[OUTCOME.index(name)] for name in ("reward", "price", "curtailed"))
    return Trajectories(*columns, homes)  # type: ignore[call-arg]
