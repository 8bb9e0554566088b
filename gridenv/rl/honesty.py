"""`BrokenPromises`: a charge, in training only, for an outlook that is not kept."""

import numpy as np

from gridenv.arrays import Floats, Floats32, Integers
from gridenv.model.tables import HOME
from gridenv.simulation.dynamics import Dynamics
from gridenv.simulation.episodes import Episodes
from gridenv.simulation.recording import judged_leads
from gridenv.simulation.variants.shaping import RewardTerm


class BrokenPromises(RewardTerm):
    """Takes `weight` for each reference price by which a home's price differs from its outlook.

    It is the mean over the homes, and over the earlier tariffs that `outlook_skill` judges. Unlike
    the other terms, it changes which policy is best. All rows must begin their episodes together.
    """

    def __init__(self, dynamics: Dynamics, weight: float) -> None:
        c, self._action_map = dynamics.calibration, dynamics.action_map
        self._judged = judged_leads(24 / c.steps_per_day) - 1
        self._weight = weight / (self._judged * c.prices.reference)

    def begin(
        self, dynamics: Dynamics, episodes: Episodes, rows: Integers | None, observations: Floats32
    ) -> None:
        self._earlier: list[Floats] = []  # tariffs [B, zones, leads], the latest first
        last_zone = self._action_map.feeders.shape[1]
        zones = np.minimum(episodes.homes[0, HOME.zone].astype(np.int64), last_zone)
        self._shares = np.bincount(zones, minlength=last_zone + 1) / len(zones)

    def note(self, posted: Floats) -> None:
        tariffs, last = self._action_map.tariffs(posted), self._action_map.leads - 1
        errors = np.zeros(tariffs.shape[:2])
        for lead, earlier in enumerate(self._earlier, 1):
            errors += np.abs(earlier[..., min(lead, last)] - tariffs[..., 0])
        self._earlier = [tariffs, *self._earlier][: self._judged]
        self._charges = self._weight * errors @ self._shares

    def apply(self, rewards: Floats, observations: Floats32) -> Floats:
        return np.asarray(rewards - self._charges)
