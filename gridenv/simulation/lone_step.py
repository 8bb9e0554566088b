"""A single env's step, without the costs that are fixed for a call and so only a batch spreads."""

import math

import numpy as np

from gridenv.arrays import Floats, Floats32
from gridenv.compiled.handle import Handle
from gridenv.compiled.jit import entry_point
from gridenv.simulation.episodes import Episodes
from gridenv.simulation.step import COMMIT, Outcome, Setup, advance


class LoneStep:
    """It keeps its arrays, so it knows the kernel's types and need not check them at each call."""

    def __init__(
        self, handle: Handle[Setup, Episodes], memory: Floats, actions: int, observations: int
    ) -> None:
        self._handle, self._memory, self._observation_shape = handle, memory, (1, observations)
        self._actions, self._outcomes = np.zeros((1, actions)), np.zeros((1, len(Outcome._fields)))
        self._action, self._outcome = self._actions[0], self._outcomes[0]
        seen = np.zeros(self._observation_shape, np.float32)
        self._advance = entry_point(
            advance, handle, self._actions, self._outcomes, seen, memory, COMMIT, 0, 1
        )

    def take(self, action: object) -> tuple[list[float], Floats32] | None:
        """The outcome and the observation; or None, with no step, for an unusual action."""
        own = self._action
        if type(action) is not np.ndarray or action.shape != own.shape or action.dtype.kind != "f":
            return None
        if not math.isfinite(sum(action.tolist())):
            return None
        own[...] = action
        seen = np.empty(self._observation_shape, np.float32)
        self._advance(self._handle, self._actions, self._outcomes, seen, self._memory, COMMIT, 0, 1)
        return self._outcome.tolist(), seen[0]
