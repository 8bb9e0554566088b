"""`HeldBaseline`: a baseline that is held to the outlook which it gives at the day's start."""

import numpy as np

from gridenv.arrays import Floats32
from gridenv.envs.batch import Batch
from gridenv.policies.policy import Policy
from gridenv.policies.view import PolicyView
from gridenv.scenarios.scenario import Scenario
from gridenv.simulation.config import EnvConfig
from gridenv.simulation.variants.day_ahead import actions_within_day


class HeldBaseline(Policy):
    """It plays step by step, as baselines do, and posts what a day's action would."""

    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        self.knows = f"{policy.knows}; a day ahead"

    def config_in(self, scenario: Scenario, shared: EnvConfig) -> EnvConfig:
        own = self.policy.config_in(scenario, shared)
        return own.replace(lookahead=scenario.steps_per_day - 1, day_ahead=False)

    def view_of(self, batch: Batch) -> PolicyView:
        return self.policy.view_of(batch)

    def act(self, view: PolicyView, observations: Floats32) -> Floats32:
        step = view.now % view.calibration.steps_per_day
        if step == 0:
            actions = self.policy.act(view, observations).astype(np.float64)
            self._tariffs = view.action_map.tariffs(actions)
        return actions_within_day(view.action_map, self._tariffs, step)
