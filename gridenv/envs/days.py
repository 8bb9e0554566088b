"""`Days`: a batch that is priced a day at a time. A day's prices are binding."""

from collections.abc import Callable

import numpy as np
from gymnasium import spaces

from gridenv.arrays import Floats, Floats32
from gridenv.envs.batch import Batch
from gridenv.errors import InputError
from gridenv.scenarios.scenario import Scenario
from gridenv.simulation.action_map import ActionMap, checked_actions
from gridenv.simulation.observation.forecast import MARKET_SIGNAL, SIGNALS
from gridenv.simulation.observation.names import BOUND
from gridenv.simulation.step import Outcome

_MOST_PERIODS = 24  # of a day's forecast in the observation


def day_lookahead(scenario: Scenario) -> int:
    """The lookahead under which homes always see one day of prices."""
    if scenario.n_steps % scenario.steps_per_day:
        raise InputError(
            f"{scenario.name} has {scenario.n_steps} steps, and a day has "
            f"{scenario.steps_per_day}. Day-ahead prices need whole days: change its steps, or "
            "its steps_per_day."
        )
    return scenario.steps_per_day - 1


class Days:
    """An action holds a price for each step of the day, then as many offsets for each feeder."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.length = batch.scenario.steps_per_day
        self.count = batch.scenario.n_steps // self.length
        by_step = batch.simulator.action_map
        self._one_price = ActionMap(by_step.scale, 1, by_step.feeders)
        self.action_size = self.length * self._one_price.size
        periods = min(self.length, _MOST_PERIODS)
        in_period = np.arange(self.length) * periods // self.length == np.arange(periods)[:, None]
        self._means = (in_period / in_period.sum(axis=1, keepdims=True)).T
        forecast = (f"{signal}_period_{k}" for signal in SIGNALS for k in range(periods))
        self.observation_names = (*batch.observation_names, *forecast)
        self.action_space = spaces.Box(-1.0, 1.0, (self.action_size,), np.float32)
        self.observation_space = spaces.Box(
            -BOUND, BOUND, (len(self.observation_names),), np.float32
        )

    def checked(self, actions: object, shape: tuple[int, ...]) -> Floats:
        offsets = ", and as many for each feeder" if self._one_price.feeders.size else ""
        advice = f"a price for each step of the day{offsets}. Match action_space"
        return checked_actions(actions, shape, advice)

    def tariffs(self, actions: Floats) -> Floats:
        """[B, zones, steps of a day]: what each zone's own homes pay."""
        by_step = actions.reshape(len(actions), -1, self.length).swapaxes(1, 2)
        prices = self._one_price.tariffs(by_step.reshape(-1, self._one_price.size))
        return prices.reshape(len(actions), self.length, -1).swapaxes(1, 2)

    def actions(self, tariffs: Floats) -> Floats32:
        """The inverse."""
        by_step = tariffs.swapaxes(1, 2).reshape(-1, tariffs.shape[1], 1)
        actions = self._one_price.actions(by_step).reshape(len(tariffs), self.length, -1)
        return actions.swapaxes(1, 2).reshape(len(tariffs), -1)

    def step_actions(self, tariffs: Floats) -> Floats32:
        """What the day's tariffs post in the present step. Homes expect tomorrow to repeat them."""
        simulator = self.batch.simulator
        return simulator.action_map.actions(np.roll(tariffs, -simulator.now, axis=2))

    def observe(self, observations: Floats32) -> Floats32:
        """A step's observations, then each signal's forecast for each period of the day."""
        simulator = self.batch.simulator
        calibration, episodes, t = simulator.calibration, simulator.episodes, simulator.now
        foreseen = np.zeros((len(observations), len(SIGNALS), self._means.shape[1]))
        if t < calibration.steps:
            paths = calibration.forecaster.paths(episodes.signals, episodes.typical, t)
            means = paths[..., : self.length] @ self._means
            foreseen = np.clip(means / (calibration.homes * calibration.energy), -BOUND, BOUND)
            prices = self._one_price.actions(means[:, MARKET_SIGNAL].reshape(-1, 1))[:, 0]
            foreseen[:, MARKET_SIGNAL] = (
                prices.reshape(len(means), -1) * calibration.has_market_price
            )
        return np.hstack([observations, foreseen.reshape(len(foreseen), -1)], dtype=np.float32)

    def play(
        self, actions: Floats, after_step: Callable[[list[float]], None] | None = None
    ) -> tuple[Floats, Floats32]:
        """Play a day. Returns its outcomes [step, B, Outcome fields], and the next observations.

        `after_step` is called after each step, with the first env's outcome.
        """
        tariffs = self.tariffs(actions)
        outcomes = np.empty((self.length, len(actions), len(Outcome._fields)))
        for step in range(self.length):
            posted = self.step_actions(tariffs).astype(np.float64)
            outcomes[step], observations = self.batch.simulator.step(posted)
            if after_step:
                after_step(outcomes[step, 0].tolist())
        return outcomes, self.observe(observations)
