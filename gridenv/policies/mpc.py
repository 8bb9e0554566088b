"""Model predictive control: solve the rest of the episode as foreseen, then clear the step."""

from typing import NamedTuple

import numpy as np

from gridenv.arrays import Floats, Floats32
from gridenv.compiled.threads import map_threads
from gridenv.model.tables import DeviceTables
from gridenv.policies.clearing import clear
from gridenv.policies.optimal_tariffs import optimal_tariffs
from gridenv.policies.policy import Tuned
from gridenv.policies.view import PolicyView
from gridenv.simulation.observation.forecast import MARKET_SIGNAL, SUPPLY_SIGNAL

HORIZON = 48  # steps, or more to reach a deadline. Past it, budgets are cut to the window's share
_ARRIVALS_SEED = 2**40  # far from the training episodes that tuning plays


class Gains(NamedTuple):
    supply: float  # on what it foresees
    market_price: float
    rise: float  # on the one that it announces: reactive homes do not store quite as the plan does


class Mpc(Tuned):
    """Plans on the forecast. Cars that have not come are taken to come as on one training day."""

    knows = "the present, forecasts, the household model"
    lookahead = "full"
    zonal = None

    @property
    def gains(self) -> Gains:
        return Gains(*self.parameters)

    def futures(self, view: PolicyView) -> Floats:
        """[B, futures, signal, steps left]."""
        return view.forecasts()[:, None]

    def act(self, view: PolicyView, observations: Floats32) -> Floats32:
        futures, gains = self.futures(view).copy(), self.gains
        futures[:, :, SUPPLY_SIGNAL, 1:] *= gains.supply
        futures[:, :, MARKET_SIGNAL, 1:] *= gains.market_price
        if view.now == 0:
            self._arrivals = _arrivals(view, futures.shape[1])

        def mean_tariffs(row: int) -> Floats:
            length = max(HORIZON, view.last_deadline(row) - view.now)
            problems = view.foreseen(row, futures[row, :, :, :length], self._arrivals)
            plans = list(map(optimal_tariffs, problems))
            tariffs = np.empty((view.zones, futures.shape[-1]))
            planned = tariffs[:, :length]
            planned[:] = np.mean(plans, axis=0)
            planned[:, 1:2] += (gains.rise - 1) * (planned[:, 1:2] - planned[:, :1])
            tariffs[:, length:] = planned.mean(axis=1, keepdims=True)
            return tariffs

        return clear(view, np.array(map_threads(mean_tariffs, range(view.size))))


class SampledMpc(Mpc):
    """Plans for each of several futures, and posts their mean prices as the outlook.

    A future is the forecast plus the errors it made on a training episode, centred.
    """

    knows = "as mpc, and past forecast errors"
    samples = 16

    def futures(self, view: PolicyView) -> Floats:
        t, forecaster = view.now, view.calibration.forecaster
        past = view.training_episodes(self.samples, seed=t * self.samples)
        errors = past.signals[..., t:] - forecaster.paths(past.signals, past.typical, t)
        return np.asarray(super().futures(view) + errors - errors.mean(axis=0))


def _arrivals(view: PolicyView, count: int) -> list[DeviceTables] | None:
    if not view.calibration.observed:
        return None
    past = view.training_episodes(count, seed=_ARRIVALS_SEED)
    return [devices for k in range(count) if (devices := past.tables(k).devices)]
