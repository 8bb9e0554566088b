"""`Policy`, and `play`: a batch of episodes from start to end."""

import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gridenv.adapters.env_options import EnvOptions
from gridenv.arrays import Booleans, Floats, Floats32
from gridenv.envs.batch import Batch
from gridenv.policies.view import PolicyView
from gridenv.scenarios.scenario import Scenario
from gridenv.simulation.step import OUTCOME, Outcome

OUTLOOK_HOURS = 12


class Policy(ABC):
    """Prices a batch of episodes that are all at the same step.

    Attributes:
        knows: What it may use, for score tables.
        lookahead, observation, guided: The env options it plays with.
        zonal: Likewise. None prices each feeder wherever the scenario has any.
        households: The kind that it is always scored on, if it has one.
        batched: False if it must see whole episodes one after another.
    """

    knows: str
    lookahead: int | str = 1
    observation: str = "summary"
    zonal: bool | None = False
    guided: bool = False
    households: str | None = None
    batched: bool = True

    @abstractmethod
    def act(self, view: PolicyView, observations: Floats32) -> Floats32:
        """Actions [view.size, view.action_size]. An episode begins when `view.now` is 0."""

    def is_unfamiliar(self, view: PolicyView, observations: Floats32) -> Booleans | None:
        """Which rows lie outside the range that it trained on, if it knows that range."""
        return None

    def view_of(self, batch: Batch) -> PolicyView:
        return PolicyView(batch)

    def options_in(self, scenario: Scenario) -> EnvOptions:
        zonal = bool(scenario.equipment.feeders) if self.zonal is None else self.zonal
        return EnvOptions(self.lookahead, self.observation, zonal, self.guided)

    def batch_for(self, scenario: Scenario, size: int, **options: Any) -> Batch:
        if self.households:
            options["households"] = self.households
        return Batch(scenario, size, **self.options_in(scenario)._asdict(), **options)


@dataclass(eq=False)
class Tuned(Policy):
    """Prices among the parameters are multiples of the scenario's reference price."""

    parameters: Floats


def what_agents_know(guided: bool) -> str:
    return "the observation" + "; its price is cleared for it" * guided


class UserPolicy(Policy):
    """A user's function or model, which can also play behind wrappers."""

    @property
    def knows(self) -> str:  # type: ignore[override]
        return what_agents_know(self.guided)

    @abstractmethod
    def decide(self, observation: Any, first: bool) -> Any:
        """The action for one observation, both in the wrappers' spaces. `first` of its episode."""


class Trajectories(NamedTuple):
    rewards: Floats  # [B, T]
    prices: Floats  # [B, T]
    tariffs: Floats | None  # [B, T, zones, leads]: as far ahead as scores judge them, if any
    curtailed: Floats  # [B, T]
    homes: Floats  # [B, T, Response fields, n]
    paths: Floats  # [B, T, slot, StorePath fields, n]
    unfamiliar: Booleans | None = None  # [B]: whether the policy ever left its training range


def judged_leads(scenario: Scenario) -> int:
    """How many of a tariff's prices `outlook_skill` judges: the one now, and some hours' worth."""
    return 1 + max(int(OUTLOOK_HOURS / scenario.equipment.step_hours + 1e-9), 1)


def play(
    policy: Policy, batch: Batch, first_seed: int = 0, seconds: list[float] | None = None
) -> Trajectories:
    """Play the episodes with seeds `first_seed`, `first_seed + 1` and so on.

    The time that each step's decision takes is appended to `seconds`.
    """
    batch.seed(range(first_seed, first_seed + batch.size))
    simulator, view, steps = batch.simulator, policy.view_of(batch), batch.scenario.n_steps
    observations = batch.reset()
    outcomes = np.empty((len(Outcome._fields), batch.size, steps))
    tariffs, leads, unfamiliar = [], judged_leads(batch.scenario), []
    homes, paths = (np.empty((batch.size, steps, *one.shape[1:])) for one in simulator.responses)
    for t in range(steps):
        start = time.perf_counter()
        actions = policy.act(view, observations)
        if seconds is not None:
            seconds.append(time.perf_counter() - start)
        if (rows := policy.is_unfamiliar(view, observations)) is not None:
            unfamiliar.append(rows)
        checked = batch.checked(actions, batch.size)
        outcome, observations = simulator.step(checked)
        tariffs.append(simulator.last_tariffs(checked)[..., :leads].copy())
        outcomes[..., t] = outcome.T
        homes[:, t], paths[:, t] = simulator.responses
    rewards, prices, curtailed = outcomes[[OUTCOME.reward, OUTCOME.price, OUTCOME.curtailed]]
    played = Trajectories(rewards, prices, np.stack(tariffs, axis=1), curtailed, homes, paths)
    return played._replace(unfamiliar=np.any(unfamiliar, axis=0)) if unfamiliar else played
