"""Stable-Baselines3's PPO with every setting at its default. Put your own algorithm in its place.

gridenv benchmark THIS_FILE.py:train --quick
"""

from collections.abc import Callable
from typing import Any

from stable_baselines3 import PPO


def train(make_env: Callable[..., Any], steps: int, seed: int) -> PPO:
    """Play at most `steps` env steps, and return a model or a function of the observation.

    make_env() gives one Gymnasium env, and make_env(num_envs=64) a batch of them. For a batch that
    Stable-Baselines3 takes, add sb3=True.
    """
    return PPO("MlpPolicy", make_env(), seed=seed, device="cpu").learn(steps)
