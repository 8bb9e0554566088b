"""`DayAheadPricing`: an action is a day's prices, which are binding."""

from collections.abc import Iterator

import numpy as np

from gridenv.arrays import Floats, Floats32
from gridenv.errors import InputError
from gridenv.simulation.action_map import ActionMap
from gridenv.simulation.dynamics import Dynamics
from gridenv.simulation.observation.forecast import MARKET_SIGNAL, SIGNALS
from gridenv.simulation.observation.names import BOUND
from gridenv.simulation.pricing import Pricing

_MOST_PERIODS = 24  # of a day's forecast in the observation


def actions_within_day(action_map: ActionMap, tariffs: Floats, step: int) -> Floats32:
    """What a day's tariffs post in this step of it. Homes expect tomorrow to repeat them."""
    return action_map.actions(np.concatenate([tariffs[..., step:], tariffs[..., :step]], axis=2))


class DayAheadPricing(Pricing):
    """An action holds a price for each step of the day, then as many offsets for each feeder."""

    def __init__(self, dynamics: Dynamics) -> None:
        super().__init__(dynamics)
        self.steps = dynamics.calibration.steps_per_day
        self._one_price = ActionMap(dynamics.action_map.scale, 1, dynamics.action_map.feeders)
        offsets = ", and as many for each feeder" * dynamics.config.zonal
        self.action_entries = f"a price for each step of the day{offsets}. Match action_space"
        periods = min(self.steps, _MOST_PERIODS)
        in_period = np.arange(self.steps) * periods // self.steps == np.arange(periods)[:, None]
        self._means = (in_period / in_period.sum(axis=1, keepdims=True)).T
        self.observation_names += tuple(
            f"{signal}_period_{k}" for signal in SIGNALS for k in range(periods)
        )

    def posted(self, actions: Floats) -> Iterator[Floats]:
        tariffs = self.tariffs(actions)
        for step in range(self.steps):
            yield actions_within_day(self.dynamics.action_map, tariffs, step).astype(np.float64)

    def tariffs(self, actions: Floats) -> Floats:
        by_step = actions.reshape(len(actions), -1, self.steps).swapaxes(1, 2)
        prices = self._one_price.tariffs(by_step.reshape(-1, self._one_price.size))
        return prices.reshape(len(actions), self.steps, -1).swapaxes(1, 2)

    def actions(self, tariffs: Floats) -> Floats32:
        """One price stands for the whole day, and prices past the day's end are unused."""
        if 1 < tariffs.shape[2] < self.steps:
            raise InputError(
                f"prices has {tariffs.shape[2]} steps. Give one, or the day's {self.steps}."
            )
        day = tariffs.take(np.arange(self.steps), axis=2, mode="clip")
        by_step = day.swapaxes(1, 2).reshape(-1, day.shape[1], 1)
        actions = self._one_price.actions(by_step).reshape(len(day), self.steps, -1)
        return actions.swapaxes(1, 2).reshape(len(day), -1)

    def observe(self, observations: Floats32) -> Floats32:
        """A step's observations, then each signal's forecast for each period of the day."""
        c, episodes = self.dynamics.calibration, self.dynamics.episodes
        clocks = self.dynamics.progress.clocks
        foreseen = np.zeros((len(observations), len(SIGNALS), self._means.shape[1]))
        for t in np.unique(clocks[clocks < c.steps]).tolist():
            paths = c.forecaster.paths(episodes.signals, episodes.typical, t)[clocks == t]
            means = paths[..., : self.steps] @ self._means
            shown = np.clip(means / (c.homes * c.energy), -BOUND, BOUND)
            prices = self._one_price.actions(means[:, MARKET_SIGNAL].reshape(-1, 1))[:, 0]
            shown[:, MARKET_SIGNAL] = prices.reshape(len(means), -1) * c.has_market_price
            foreseen[clocks == t] = shown
        return np.hstack([observations, foreseen.reshape(len(foreseen), -1)], dtype=np.float32)
