"""`ShapedSimulator`: a guided one, with a reward that is easier to learn from."""

import numpy as np

from gridenv.arrays import Floats, Floats32, Integers
from gridenv.simulation.calibration import Calibration
from gridenv.simulation.episodes import Episodes
from gridenv.simulation.guided import GuidedSimulator
from gridenv.simulation.simulator import Options
from gridenv.simulation.step import OUTCOME

_HIGHEST_WORTH = 2.0  # of stored energy, in reference prices


class ShapedSimulator(GuidedSimulator):
    """Over an episode, its two terms add the same to every policy's return.

    One takes out the episode's luck: the welfare of the same step at actions of zero throughout.
    The other credits stored energy at once, and takes the credit back when the episode ends.
    """

    def __init__(
        self, calibration: Calibration, size: int, options: Options, shortage_penalty: float
    ) -> None:
        super().__init__(calibration, size, options, shortage_penalty)
        idle = Options("reactive", 1, "summary", zonal=False)
        self._idle = GuidedSimulator(calibration, size, idle, shortage_penalty)
        self._stored = stored_energy(calibration, self.observation_names)
        self._credit = np.zeros(size)
        self.takes_out_luck = True  # a learner that does so itself can save the time

    def begin(self, episodes: Episodes, rows: Integers | None = None) -> Floats32:
        if self.takes_out_luck:
            self._idle.progress.places[:] = self.progress.places
            self._idle.begin(episodes, rows)
        observations, chosen = super().begin(episodes, rows), slice(None) if rows is None else rows
        self._credit[chosen] = self._credit_for(observations)[chosen]
        return observations

    def step(self, actions: Floats) -> tuple[Floats, Floats32]:
        c, was_running = self.calibration, self.progress.clocks < self.calibration.steps
        outcomes, observations = super().step(actions)
        gain = outcomes[:, OUTCOME.reward].copy()
        if self.takes_out_luck:
            gain -= self._idle.step(np.zeros((self.size, 1)))[0][:, OUTCOME.welfare]
        gain /= c.prices.reference * c.energy * c.homes
        credit, earlier = self._credit_for(observations), self._credit
        outcomes[:, OUTCOME.reward] = (gain + credit - earlier) * was_running
        self._credit = credit
        return outcomes, observations

    def _credit_for(self, observations: Floats32) -> Floats:
        worth = np.minimum(self.usual_prices / self.calibration.prices.reference, _HIGHEST_WORTH)
        is_running = self.progress.clocks < self.calibration.steps
        return np.asarray(worth * (observations @ self._stored) * is_running)


def stored_energy(calibration: Calibration, names: tuple[str, ...]) -> Floats32:
    """Weights on the observation: the batteries' charge, less what the devices still need."""
    weights = dict.fromkeys(names, 0.0) | {"charge": 1.0}
    for observed in calibration.observed:
        weights |= {name: -1.0 for name, feature in observed.items() if feature == "needed"}
    return np.array(list(weights.values()), dtype=np.float32)
