"""Pricing by the fitted value function: a search for the tariff that does best in one step."""

import itertools

import numpy as np

from gridenv.arrays import Floats, Floats32
from gridenv.causal.allocation import Allocator
from gridenv.causal.catalogue import value_function
from gridenv.envs.batch import Batch
from gridenv.policies.policy import Policy
from gridenv.policies.view import PolicyView

_STRIDES = (0.5, 0.25, 0.12, 0.06, 0.03, 0.015, 0.007)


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
        for stride, entry, sign in itertools.product(_STRIDES, range(view.action_size), (1, -1)):
            trial = self._actions.copy()
            trial[:, entry] = np.clip(trial[:, entry] + sign * stride, -1, 1)
            found = merit(trial)
            self._actions[found > best], best = trial[found > best], np.maximum(found, best)
        return self._actions.astype(np.float32)
