"""Wrappers for multi-objective and safe RL. Only the plain reward has a certified optimum."""

import math
from typing import Any, NamedTuple, SupportsFloat

import gymnasium as gym
import numpy as np
from gymnasium.utils import RecordConstructorArgs

from gridenv.arrays import Floats, Floats32
from gridenv.envs.season_batch import SeasonBatch
from gridenv.envs.wrappers import pricing_env
from gridenv.errors import InputError
from gridenv.homes.context import RESPONSE
from gridenv.model.feeder import homes_behind, limits_in
from gridenv.model.tables import FEEDER, HOME, UNLIMITED

OBJECTIVES = ("surplus", "margin", "overload")


class _Overload(NamedTuple):
    """Of the feeders that carry more than their limit, at a price. Any other curtails instead."""

    energy: float
    cost: float


class _Overloads(gym.Wrapper[Floats32, Any, Floats32, Any], RecordConstructorArgs):
    """Measures the overloads of each action, which may price a whole day."""

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        RecordConstructorArgs.__init__(self)
        gym.Wrapper.__init__(self, env)
        self._pricing = pricing_env(env)
        self._pricing.keep_steps()

    def _step(self, action: Any) -> tuple[tuple[Any, ...], _Overload]:
        batch = self._pricing.batch
        if isinstance(batch, SeasonBatch):
            days = batch.seasons.coming if batch.started else None
            stepped = self.env.step(action)
            assert days is not None
            loads = stepped[4]["feeder_load"] * batch.scenario.equipment.step_hours
            listed = batch.scenario.calibration.feeders[FEEDER.listed].astype(np.int64)
            return stepped, _overload(loads[listed], days.limits[0], days.overload_prices[0])
        first, stepped = batch.dynamics.now, self.env.step(action)
        tables, steps = batch.dynamics.episodes.tables(0), slice(first, batch.dynamics.now)
        if not tables.feeders.size:
            return stepped, _Overload(0.0, 0.0)
        bought = [one.homes[0, RESPONSE.purchase] for one in self._pricing.kept_steps()[steps]]
        flows = homes_behind(tables.feeders, tables.homes[HOME.zone]) @ np.transpose(bought)
        limits = limits_in(tables.feeders)[steps].transpose(1, 2, 0)
        return stepped, _overload(flows, limits, tables.feeders[FEEDER.overload_price])


def _overload(flows: Floats, limits: Floats, prices: Floats) -> _Overload:
    """From flows [F, steps], limits [2, F, steps] and the feeders' overload prices."""
    past = np.maximum(np.maximum(flows - limits[0], -flows - limits[1]), 0).sum(axis=1)
    is_priced = prices < UNLIMITED
    return _Overload(float(past[is_priced].sum()), float(past[is_priced] @ prices[is_priced]))


class MultiObjective(_Overloads):
    """For MO-Gymnasium: the reward is a float32 vector of three parts, which add up to it.

    They are the homes' surplus, the provider's revenue less its cost of supply, and minus the cost
    of overload. That is the price of what feeders carry past their limits, and the shortage penalty
    on what is curtailed.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        super().__init__(env)
        self._pricing.config.check("MultiObjective")
        high = np.array([np.inf, np.inf, 0], np.float32)
        self.reward_space = gym.spaces.Box(np.full(3, -np.inf, np.float32), high)
        self.reward_dim = len(OBJECTIVES)
        # MO-Gymnasium looks for both on the innermost env.
        vars(self._pricing).update(reward_space=self.reward_space, reward_dim=self.reward_dim)

    def step(self, action: Any) -> tuple[Floats32, Any, bool, bool, dict[str, Any]]:
        (observation, reward, terminated, truncated, info), overload = self._step(action)
        penalty = self._pricing.config.shortage_penalty * info["curtailed"]
        if not math.isclose(reward, info["welfare"] - penalty, rel_tol=1e-9, abs_tol=1e-9):
            raise InputError(
                "A wrapper inside MultiObjective changes the reward, and the three parts would not "
                "show that. Put MultiObjective first."
            )
        margin = info["revenue"] - info.get("supply_cost", info["cost"])
        parts = info["welfare"] + overload.cost - margin, margin, -(overload.cost + penalty)
        return observation, np.array(parts, np.float32), terminated, truncated, info


class OverloadCost(_Overloads):
    """For safe RL libraries, which read `info["cost"]` as the cost to be constrained.

    Here that is the overload: the energy that is curtailed, and that which feeders carry past their
    limits. The cost of supply moves to `info["supply_cost"]`. The reward is unchanged.
    """

    def reset(self, **arguments: Any) -> tuple[Floats32, dict[str, Any]]:
        observation, info = self.env.reset(**arguments)
        return observation, {"supply_cost": 0.0} | info

    def step(self, action: Any) -> tuple[Floats32, SupportsFloat, bool, bool, dict[str, Any]]:
        (observation, reward, terminated, truncated, info), overload = self._step(action)
        info = {"supply_cost": info["cost"]} | info | {"cost": overload.energy + info["curtailed"]}
        return observation, reward, terminated, truncated, info


class SafetyGymnasium(OverloadCost):
    """`OverloadCost`, whose `step` gives Safety-Gymnasium's six values. The third is the cost.

    As there, `info` has no "cost".
    """

    def reset(self, **arguments: Any) -> tuple[Floats32, dict[str, Any]]:
        observation, info = super().reset(**arguments)
        del info["cost"]
        return observation, info

    def step(self, action: Any) -> Any:
        observation, reward, terminated, truncated, info = super().step(action)
        return observation, reward, info.pop("cost"), terminated, truncated, info
