"""Policies that post a day's prices at its start, and are held to them."""

from abc import abstractmethod
from typing import Any, cast

import numpy as np

from gridenv.adapters.env_options import EnvOptions
from gridenv.arrays import Booleans, Floats, Floats32
from gridenv.envs.batch import Batch
from gridenv.envs.days import Days, day_lookahead
from gridenv.policies.policy import Policy
from gridenv.policies.view import PolicyView
from gridenv.scenarios.scenario import Scenario


class DayAhead(Policy):
    """Plays step by step, so that it is recorded and scored as any other policy is."""

    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        self.knows = f"{policy.knows}; a day ahead"
        self.households, self.batched = policy.households, policy.batched

    def options_in(self, scenario: Scenario) -> EnvOptions:
        return self.policy.options_in(scenario)._replace(lookahead=day_lookahead(scenario))

    def view_of(self, batch: Batch) -> PolicyView:
        self._days = Days(batch)
        return self.policy.view_of(batch)

    def act(self, view: PolicyView, observations: Floats32) -> Floats32:
        if view.now % self._days.length == 0:
            self._tariffs = self.tariffs(view, observations)
        return self._days.step_actions(self._tariffs)

    @abstractmethod
    def tariffs(self, view: PolicyView, observations: Floats32) -> Floats:
        """[B, zones, steps of a day]."""


class HeldBaseline(DayAhead):
    """A baseline, held to the outlook that it gives at the day's start."""

    def tariffs(self, view: PolicyView, observations: Floats32) -> Floats:
        return view.action_map.tariffs(self.policy.act(view, observations).astype(np.float64))


class DayPolicy(DayAhead):
    """A policy in the spaces of `gridenv/DayAhead-v0`."""

    def tariffs(self, view: PolicyView, observations: Floats32) -> Floats:
        days = self._days
        actions = self.policy.act(
            cast(PolicyView, _DayView(days, view)), days.observe(observations)
        )
        return days.tariffs(days.checked(actions, (view.size, days.action_size)))

    def is_unfamiliar(self, view: PolicyView, observations: Floats32) -> Booleans | None:
        if view.now % self._days.length:
            return None
        return self.policy.is_unfamiliar(view, self._days.observe(observations))


class _DayView:
    """What agents, models and functions read of a view, with a day for a step."""

    def __init__(self, days: Days, view: PolicyView) -> None:
        self.size, self.now = view.size, view.now // days.length
        self.action_size, self.observation_names = days.action_size, days.observation_names
        self._checked = days.checked

    def checked(self, actions: Any, shape: tuple[int, ...]) -> Floats:
        return self._checked(actions, shape)
