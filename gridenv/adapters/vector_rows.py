"""Plays one episode through a single env's wrappers, or through a vector env's.

Vector wrappers keep state for as many envs as they trained on. So the first row plays, and the
others repeat what it gives.
"""

import copy
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import SyncVectorEnv, VectorEnv

from gridenv.errors import require


class _FirstRow(gym.Wrapper[Any, Any, Any, Any]):
    def reset(self, **arguments: Any) -> Any:
        self.last_reset = self.env.reset(**arguments)
        return self.last_reset

    def step(self, action: Any) -> Any:
        self.last_step = self.env.step(action)
        return self.last_step


class _OtherRow(gym.Env[Any, Any]):
    def __init__(self, first: _FirstRow) -> None:
        self.first = first
        self.observation_space = first.observation_space
        self.action_space = first.action_space

    def reset(self, **arguments: Any) -> Any:
        return tuple(map(copy.copy, self.first.last_reset))

    def step(self, action: Any) -> Any:
        return tuple(map(copy.copy, self.first.last_step))


def row_makers(env: gym.Env[Any, Any], rows: int) -> list[Any]:
    """The argument of a `vector_class`."""
    first = _FirstRow(env)
    return [lambda: first] + [lambda: _OtherRow(first)] * (rows - 1)


def vector_class(original: Any) -> Any:
    """The simplest vector env of the library that `original` is from."""
    if isinstance(original, VectorEnv):
        return SyncVectorEnv
    return require("stable_baselines3.common.vec_env", "train").DummyVecEnv


def reset_one(env: Any, seed: int) -> Any:
    if isinstance(env, gym.Env):
        return env.reset(seed=seed)[0]
    if isinstance(env, VectorEnv):
        return _first_row(env.reset(seed=seed)[0])
    env.seed(seed)
    return _first_row(env.reset())


def step_one(env: Any, action: Any) -> tuple[Any, bool]:
    """The next observation, and whether the episode has ended."""
    if isinstance(action, list):  # action wrappers compute with arrays
        action = np.array(action)
    if isinstance(env, gym.Env):
        observation, _, terminated, truncated, _ = env.step(action)
        return observation, bool(terminated or truncated)
    # Gymnasium gives two flags, and SB3 one.
    observations, _, *flags, _ = env.step(np.stack([action] * env.num_envs))
    return _first_row(observations), any(flag[0] for flag in flags)


def _first_row(observations: Any) -> Any:
    if isinstance(observations, dict):
        return {key: _first_row(part) for key, part in observations.items()}
    if isinstance(observations, tuple):
        return tuple(map(_first_row, observations))
    return observations[0].copy()
