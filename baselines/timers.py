"""Timers for calls and for envs, and a way to run two of them in turns."""

import statistics
import time
from collections.abc import Callable, Sequence
from typing import Any

import gymnasium as gym
import numpy as np

Timer = Callable[[], float]  # does some work, and returns the seconds that one unit of it took


def in_turns(
    ours: Timer,
    theirs: Timer,
    rounds: int = 5,
    summary: Callable[[list[float]], float] = statistics.median,
) -> tuple[float, float]:
    """A summary of each one's times, after a round that warms up."""
    times = [(ours(), theirs()) for _ in range(rounds + 1)][1:]
    return summary([t[0] for t in times]), summary([t[1] for t in times])


def repeated(work: Callable[[], object], count: int) -> Timer:
    def timer() -> float:
        start = time.perf_counter()
        for _ in range(count):
            work()
        return (time.perf_counter() - start) / count

    return timer


def for_each(work: Callable[[Any], object], items: Sequence[Any], count: int = 1) -> Timer:
    """The work on one of the items, over `count` rounds of them all."""
    rounds = repeated(lambda: [work(item) for item in items], count)
    return lambda: rounds() / len(items)


def stepping(env: gym.Env[Any, Any], steps: int) -> Timer:
    """One env step under small random actions, resets included."""
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [0.3 * env.action_space.sample() for _ in range(steps)]

    def play() -> None:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    return lambda: repeated(play, 1)() / steps


def batch_stepping(envs: gym.vector.VectorEnv[Any, Any, Any], days: int) -> Timer:
    """The same for a batch of 24-step episodes. A call that only resets counts as no step."""
    envs.reset(seed=0)
    actions = np.random.default_rng(0).uniform(-0.3, 0.3, (25, envs.num_envs, 2)).astype(np.float32)
    day = repeated(lambda: [envs.step(action)[1] for action in actions], days)
    return lambda: day() / (24 * envs.num_envs)
