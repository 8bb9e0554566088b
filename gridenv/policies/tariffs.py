"""Tariffs, and the paper's online rule. None knows how homes respond; `tuning` tunes them."""

import numpy as np

from gridenv.arrays import Floats, Floats32
from gridenv.policies.policy import Policy, Tuned
from gridenv.policies.view import PolicyView
from gridenv.simulation.observation.forecast import MARKET_SIGNAL
from gridenv.simulation.observation.names import SUMMARY


class Flat(Tuned):
    """One price, always."""

    knows = "nothing"

    def act(self, view: PolicyView, observations: Floats32) -> Floats32:
        return view.actions_for(
            np.tile(self.parameters * view.calibration.prices.reference, (view.size, 1))
        )


class TimeOfUse(Tuned):
    """A price for each hour of the day, announced in full."""

    knows = "the time"
    lookahead = "full"

    def act(self, view: PolicyView, observations: Floats32) -> Floats32:
        c = view.calibration
        prices = c.prices.reference * self.parameters[periods(c.steps, c.steps_per_day)[view.now :]]
        return np.tile(view.actions_for(prices[None]), (view.size, 1))


def periods(steps: int, steps_per_day: int) -> np.ndarray:
    """Each step's place in a time-of-use tariff of at most 24 prices."""
    day = min(steps, steps_per_day)
    return np.arange(steps) % day * min(day, 24) // day


class PassThrough(Tuned):
    """The market price and its forecast, each with a gain and a mark-up."""

    knows = "the market price, its forecast"
    lookahead = "full"

    def act(self, view: PolicyView, observations: Floats32) -> Floats32:
        gain, markup, outlook_gain = self.parameters
        market = view.forecasts()[:, MARKET_SIGNAL]
        change = outlook_gain * (market - market[:, :1])
        return view.actions_for(
            markup * view.calibration.prices.reference + gain * market[:, :1] + change
        )


class Spot(Tuned):
    """The market price and its forecast as they are, with one mark-up."""

    knows = "the market price, its forecast"
    lookahead = "full"

    def charges(self, view: PolicyView) -> Floats:
        return self.parameters

    def act(self, view: PolicyView, observations: Floats32) -> Floats32:
        market = view.forecasts()[:, MARKET_SIGNAL]
        return view.actions_for(market + view.calibration.prices.reference * self.charges(view))


class NetworkCharge(Spot):
    """`Spot`, with a mark-up for each hour of the day."""

    knows = "the time, the market price, its forecast"

    def charges(self, view: PolicyView) -> Floats:
        c = view.calibration
        return np.asarray(self.parameters[periods(c.steps, c.steps_per_day)[view.now :]])


class Uncontrolled(Policy):
    """Today's street: one ordinary price, and homes that pay it no heed for their devices."""

    knows = "nothing; myopic homes"
    households = "myopic"

    def act(self, view: PolicyView, observations: Floats32) -> Floats32:
        return view.actions_for(np.full((view.size, 1), view.calibration.prices.reference))


class OnlineGradient(Tuned):
    """Appendix A's projected step, once a time step: θ ← [θ + α · (requests − supply)]⁺.

    Requests are the last step's, and supply is this step's. The projection keeps θ between the
    provider's unit cost and the spot price.
    """

    knows = "the present, last requests"

    def act(self, view: PolicyView, observations: Floats32) -> Floats32:
        first, step_size = self.parameters * view.calibration.prices.reference
        requested, present = observations[:, _REQUESTED].sum(axis=1), view.present()
        excess = requested - present.supply / (view.calibration.energy * view.calibration.homes)
        prices = self._prices + step_size * excess if view.now else np.full(view.size, first)
        self._prices: Floats = np.minimum(np.maximum(prices, present.unit_cost), present.spot_price)
        return view.actions_for(self._prices[:, None])


_REQUESTED = [SUMMARY.index("last_load"), SUMMARY.index("last_curtailed")]
