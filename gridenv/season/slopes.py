"""How a day's reward changes with each of its prices, from playing the day twice.

Homes maximise their surplus, so their load L is the gradient of a function of the prices p, and
∂L/∂p is symmetric. With c for the marginal cost of serving a step, welfare W therefore has

    ∂W/∂p = (∂L/∂p)ᵀ (p − c) = (∂L/∂p) (p − c) ≈ [L(p + ε (p − c)) − L(p)] / ε

Where requests are cut, one more unit requested costs the shortage penalty and brings nothing.
It is only an approximation on days with cuts, for homes that do not plan, and for cars that jump
from one step to another at the least difference in price.
"""

import numpy as np

from gridenv.arrays import Floats
from gridenv.model.feeder import zone_prices
from gridenv.model.tables import FEEDER, UNLIMITED, Steps
from gridenv.season.days import Days, PlayedDays
from gridenv.simulation.config import EnvConfig

_NUDGE = 0.01  # ε
_ROUNDING = 1e-9


def reward_slopes(days: Days, prices: Floats, config: EnvConfig, played: PlayedDays) -> Floats:
    """[B, T], for days that gave `played` under these common prices [B, T]."""
    nudged = prices[:, None] + _NUDGE * _margins(days, prices, config, played)
    return np.asarray(days.play(nudged, config).requested[:, -1] - played.requested[:, -1]) / _NUDGE


def _margins(days: Days, prices: Floats, config: EnvConfig, played: PlayedDays) -> Floats:
    """[B, F + 1, T]: p − c for each zone's own homes."""
    feeders, flows = days.scenario.calibration.feeders, played.flows
    listed = feeders[FEEDER.listed].argsort()
    priced = np.where(days.overload_prices < UNLIMITED, days.overload_prices, 0)[..., None]
    overload = priced * np.sign(flows[:, :-1]) * (days.overload(flows) > 0)
    costs = zone_prices(feeders, _supply_price(days, flows[:, -1]), overload[:, listed])
    margins = prices[:, None] - costs
    if played.requested is flows:
        return margins
    cut, penalty = played.requested - flows, config.shortage_penalty or 0.0
    return np.where(np.abs(cut) > _ROUNDING * np.abs(flows), -penalty * np.sign(cut), margins)


def _supply_price(days: Days, loads: Floats) -> Floats:
    """The slope of `supply_cost`."""
    steps = Steps(*days.steps.swapaxes(0, 1))
    own = steps.unit_cost + steps.quadratic_cost * loads
    own = np.where((loads > steps.supply) & (steps.spot_price < UNLIMITED), np.inf, own)
    own = np.where((loads < 0) & (steps.export_price > -UNLIMITED), -np.inf, own)
    return np.asarray(np.clip(own, steps.export_price, steps.spot_price))
