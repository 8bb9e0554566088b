"""Plays a model in its own wrapped env, with none of gridenv's scoring code."""

import gymnasium as gym
import numpy as np

import gridenv

SCENARIO = "paper-small-noisy"
EPISODES = 3


def scored(policy, **options):
    scores = gridenv.evaluate(SCENARIO, policy, baselines=[], episodes=EPISODES, **options)
    return scores.policies["agent"]["returns"]


def plain(split="test", **options):
    return gym.make("gridenv/PaperSmallNoisy-v0", split=split, **options)


def returns_in(env, act):
    """Of `act(observation)` in a Gymnasium env."""
    returns = np.zeros(EPISODES)
    for seed in range(EPISODES):
        observation, done = env.reset(seed=seed)[0], False
        while not done:
            observation, reward, done, *_ = env.step(act(observation))
            returns[seed] += reward
    return returns


def model_returns(model, envs):
    """In an SB3 vector env of one, or a Gymnasium env."""
    if isinstance(envs, gym.Env):
        return returns_in(envs, lambda seen: model.predict(seen, deterministic=True)[0])
    returns = np.zeros(EPISODES)
    for seed in range(EPISODES):
        envs.seed(seed)
        observations, memory, done = envs.reset(), None, [False]
        while not done[0]:
            actions, memory = model.predict(observations, memory, deterministic=True)
            observations, rewards, done, _ = envs.step(actions)
            returns[seed] += rewards[0]
    return returns
