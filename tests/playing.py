"""Plays single envs for the tests."""

from types import SimpleNamespace

import gymnasium as gym
import numpy as np

import gridenv  # noqa: F401 (registers the ids)
from gridenv.devices import StorePath


def make(scenario="paper-small", **options):
    return gym.make("gridenv/Pricing-v0", scenario=scenario, **options)


def episode(env, act, seed=0):
    """Play `act(t, observation)`. The result has an allocation's fields, and the infos."""
    observation, _ = env.reset(seed=seed)
    observations, rewards, infos, responses, done = [observation], [], [], [], False
    while not done:
        observation, reward, done, truncated, info = env.step(act(len(rewards), observation))
        assert truncated is False
        observations.append(observation)
        rewards.append(reward)
        infos.append(info)
        responses.append(env.unwrapped.last_response)
    by_step = [response.pop("devices", ()) for response in responses]
    homes = {key: np.array([response[key] for response in responses]).T for key in responses[0]}
    homes["devices"] = [
        StorePath(*np.stack(paths, axis=-1)) for paths in zip(*by_step, strict=True)
    ]
    steps = {key: np.array([info[key] for info in infos]) for key in infos[0]}
    return SimpleNamespace(
        rewards=np.array(rewards), observations=np.array(observations), **homes, **steps
    )


def replay(env, prices, seed=0, feeder_prices=None):
    def act(t, _):
        offsets = None if feeder_prices is None else feeder_prices[:, t:]
        return env.unwrapped.action_for(prices[t:], offsets)

    return episode(env, act, seed)
