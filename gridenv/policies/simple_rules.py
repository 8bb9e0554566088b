"""Rules of a few parameters that use what agents use. A learned agent should beat them."""

import numpy as np

from gridenv.arrays import Floats, Floats32
from gridenv.policies.policy import Tuned
from gridenv.policies.view import PolicyView
from gridenv.simulation.observation.forecast import MARKET_SIGNAL

_HOURS_AHEAD = 12  # about a car's stay


class Feedback(Tuned):
    """Passes the market price on, and announces no more of a rise than the feeders have room for.

    An announced rise makes devices draw now, and an announced fall makes them wait. So the rise is
    the market's forecast one, capped in proportion to the room left for each device that is there.
    """

    knows = "the observation, the market's forecast"

    def act(self, view: PolicyView, observations: Floats32) -> Floats32:
        markup, outlook_gain, rise_for_room, usable_share = self.parameters
        c, market = view.calibration, view.forecasts()[:, MARKET_SIGNAL]

        def by_feeder(entry: str) -> Floats:
            names = (f"feeder_{k}_{entry}" for k in range(c.feeders.shape[1]))
            return observations[:, [view.observation_names.index(name) for name in names]].astype(
                float
            )

        needed = by_feeder("demand_now") + by_feeder("devices_per_step")
        room = usable_share * by_feeder("limit") - needed
        room_per_device = (room / np.maximum(by_feeder("devices_max_draw"), 1e-3)).min(axis=1)
        ahead = market[:, : 1 + max(_HOURS_AHEAD * c.steps_per_day // 24, 1)]
        foreseen = outlook_gain * (ahead.mean(axis=1) - market[:, 0])
        rise = np.minimum(foreseen, rise_for_room * c.prices.reference * room_per_device)
        price = market[:, 0] + markup * c.prices.reference
        return view.actions_for(np.column_stack([price, price + rise]))


class GuidedConstant(Tuned):
    """One action of the guided env, always: what that env achieves with nothing learnt."""

    knows = "nothing; its price is cleared for it"
    lookahead = 2
    guided = True

    def act(self, view: PolicyView, observations: Floats32) -> Floats32:
        return np.tile(np.clip(self.parameters, -1, 1).astype(np.float32), (view.size, 1))
