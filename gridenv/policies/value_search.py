"""Pricing by the fitted value function: a search for the tariff that does best in one step."""

import itertools

import numpy as np

from gridenv.arrays import Floats, Floats32
from gridenv.causal.allocation import Allocator
from gridenv.causal.catalogue import value_function
from gridenv.envs.batch import Batch
from gridenv.policies.policy import Policy
from gridenv.policies.view import PolicyView

# An entry has no effect while batteries stay empty or budgets are ample, so it is scanned first.
_SCANNED = (-1.0, -0.8, -0.6, -0.3, 0.3, 0.6, 0.8)
_STRIDES = (0.2, 0.1, 0.05, 0.025, 0.012)
_LEAST_GAIN = 1e-9  # of a step's turnover. Without it, rounding would choose among equal trials


class ValueSearch(Policy):
    """Tries outlooks on reactive homes, for the most reward plus worth of what they keep.

    MPC posts the prices of a plan that reactive homes do not follow. This asks what they would do.
    """

    knows = "the past, a fitted value function, the household model"
    lookahead = 2
    guided = True
    zonal = None

    def view_of(self, batch: Batch) -> PolicyView:
        self._allocator = Allocator(batch.scenario)
        self._function = value_function(batch.scenario)
        return super().view_of(batch)

    def act(self, view: PolicyView, observations: Floats32) -> Floats32:
        worth_of = view.worth_of_responses(self._allocator, self._function)
        preview = view.reactive_preview()

        def merit(actions: Floats) -> Floats:
            rewards, responses = preview(actions)
            return rewards + worth_of(responses)

        if view.now == 0:
            self._actions = np.zeros((view.size, view.action_size))
        best = merit(self._actions)

        def try_entry(entry: int, values: Floats | float) -> None:
            trial = self._actions.copy()
            trial[:, entry] = np.clip(values, -1, 1)
            found = merit(trial)
            is_better = found > best + _LEAST_GAIN * view.calibration.turnover
            self._actions[is_better], best[is_better] = trial[is_better], found[is_better]

        entries = range(view.action_size)
        for entry, value in itertools.product(reversed(entries), _SCANNED):
            try_entry(entry, value)
        for stride, entry, sign in itertools.product(_STRIDES, entries, (1, -1)):
            try_entry(entry, self._actions[:, entry] + sign * stride)
        return self._actions.astype(np.float32)
