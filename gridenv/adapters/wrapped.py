"""`WrappedPolicy`: a user's policy that plays behind wrappers, one episode at a time."""

import copy
import time
import warnings
from collections.abc import Callable
from typing import Any

from gymnasium.utils.env_checker import data_equivalence

from gridenv.adapters.recorded_env import RecordedEnv
from gridenv.adapters.running_statistics import check_learnt, freeze
from gridenv.adapters.vector_rows import reset_one, step_one
from gridenv.adapters.wrapper_stack import WrapperStack
from gridenv.policies.policy import UserPolicy


class WrappedPolicy:
    """Each episode gets its wrappers anew from `wrap`, so none learns from an earlier one.

    Args:
        trained: False for a model that has yet to learn, whose statistics are rightly fresh.
    """

    def __init__(
        self, policy: UserPolicy, wrap: Callable[[Any], Any], trained: bool = True
    ) -> None:
        self.policy = policy
        self.wrap = wrap
        self.trained = trained
        self.knows = policy.knows
        self.config_in = policy.config_in
        self._memory_checked = False

    def play(self, env: RecordedEnv, seed: int) -> list[float]:
        """Play that episode into `env`'s record. Returns the seconds that each decision took."""
        env.schedule(seed)
        wrapped = env.wrapped_by(self.wrap)
        layers = WrapperStack(wrapped).layers
        if self.trained:
            check_learnt(layers)
        freeze(layers)

        observation = reset_one(wrapped, seed)
        opening = copy.deepcopy(observation)
        seconds: list[float] = []
        while not env.finished:
            start = time.perf_counter()
            action = self.policy.decide(observation, first=not seconds)
            seconds.append(time.perf_counter() - start)
            observation, ended = step_one(wrapped, action)
            if ended and not env.finished:
                raise env.ended_early()
        if not self._memory_checked:
            self._memory_checked = True
            _warn_of_memory(env, wrapped, seed, opening)
        return seconds


def _warn_of_memory(env: RecordedEnv, wrapped: Any, seed: int, opening: Any) -> None:
    """Wrappers that open the same episode differently a second time have learnt from the first."""
    record = env.steps, env.recording
    env.schedule(seed)
    again = reset_one(wrapped, seed)
    env.steps, env.recording = record
    if not data_equivalence(opening, again, exact=True):
        warnings.warn(
            "A wrapper learns as it plays, or draws unseeded noise, and gridenv cannot freeze it. "
            "Every episode starts from the wrappers as you gave them: give them as training left "
            "them, with learning switched off.",
            stacklevel=2,
        )
