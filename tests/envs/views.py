"""Drives every env view through one set of calls."""

import gymnasium as gym
import numpy as np
import pytest

from gridenv.envs.single import PricingEnv
from gridenv.envs.vector import PricingVectorEnv
from gridenv.envs.wrappers import DiscretePrices, OwnReward

NOISY = "paper-small-noisy"
BARE = ("single", "vector", "sb3", "parallel")
VIEWS = (*BARE, "wrapped")


def welfare_less_peak(info, response):
    return info["welfare"] - response["purchase"].max()


def build(view, scenario=NOISY, **options):
    if view == "single":
        return PricingEnv(scenario, **options)
    if view == "vector":
        return PricingVectorEnv(3, scenario, **options)
    if view == "wrapped":
        return OwnReward(DiscretePrices(PricingEnv(scenario, **options)), welfare_less_peak)
    if view == "sb3":
        pytest.importorskip("stable_baselines3")
        from gridenv.envs.sb3 import PricingVecEnv

        return PricingVecEnv(scenario, 3, **options)
    pytest.importorskip("pettingzoo")
    from gridenv.envs.parallel import parallel_env

    return parallel_env(scenario, **options)


def reset(env, seed=None, options=None):
    if not hasattr(env, "step_wait"):
        return env.reset(seed=seed, options=options)
    if seed is not None:
        env.seed(seed)
    env.set_options(options)
    return env.reset()


def step(env):
    """Asks for more than the supply, so that the shortage penalty counts."""
    if hasattr(env, "possible_agents"):
        result = env.step(dict.fromkeys(env.agents, (0.5, 0.2)))
        return result if env.agents else (result, env.reset())
    if isinstance(env.action_space, gym.spaces.Discrete):
        result = env.step(5)
    else:
        shape = (env.num_envs, 2) if hasattr(env, "num_envs") else (2,)
        result = env.step(np.full(shape, [-0.3, 0.2]))
    return (result, env.reset()) if result[2] is True else result


def leaves(value):
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, tuple | list):
        return [leaf for item in value for leaf in leaves(item)]
    return [value]


def play(env, steps=23):
    """Every number that the next steps and resets return."""
    return np.concatenate([np.ravel(leaf) for _ in range(steps) for leaf in leaves(step(env))])


def played(env, seed=None, options=None):
    reset(env, seed, options)
    return play(env).tolist()
