"""Market clearing: the prices now at which requests fit the provider's supply and each feeder."""

from collections.abc import Callable

import numpy as np

from gridenv.arrays import Booleans, Floats, Floats32
from gridenv.model.feeder import limits_in
from gridenv.model.tables import FEEDER, UNLIMITED
from gridenv.oracles.clearing_search import (
    BISECTION,
    FALSE_POSITION,
    finish_all,
    outputs_at,
    searches_from,
)
from gridenv.policies.policy import Policy
from gridenv.policies.view import PolicyView

_PRECISION = 1e-7
_TRIALS = (*[FALSE_POSITION] * 3, BISECTION) * 25  # demand has jumps and flat stretches


class Clearing(Policy):
    """Clears each step under a flat outlook. Against myopic homes this is SYS_GREEDY."""

    knows = "the present, the household model"
    zonal = None

    def act(self, view: PolicyView, observations: Floats32) -> Floats32:
        return clear(view, np.full((view.size, view.zones, 1), view.calibration.prices.reference))


def clear(view: PolicyView, tariffs: Floats) -> Floats32:
    """Actions that keep the outlook of `tariffs` [B, zones, k], whose first prices are guesses."""
    market, scale, present = _Market(view, tariffs), view.calibration.prices, view.present()
    low = np.minimum(present.unit_cost, present.spot_price)
    if view.calibration.has_export:
        low = np.where(present.export_price > -UNLIMITED, present.export_price, scale.low)
    market.clear_feeders(low)
    high = np.maximum(np.minimum(present.spot_price, scale.high), low)
    steps, grid = np.array(present), [view.zones - 1]

    def excess_at(prices: Floats) -> Floats:
        return market.loads(grid, prices) - outputs_at(steps, prices[:, 0].copy())[:, None]

    prices = market.search(excess_at, grid, low, high, may_stop=present.supply[:, None] > 0)
    return market.actions(grid, prices)


class _Market:
    """A zone's price is that of the zone around it, moved into the range that its feeder allows.

    It moves by no more than the feeder's overload price.
    """

    def __init__(self, view: PolicyView, tariffs: Floats) -> None:
        self._view, self._tariffs, self._guesses = view, tariffs.copy(), tariffs[..., 0].copy()
        self._feeders = view.action_map.feeders
        self._parents = self._feeders[FEEDER.parent].astype(np.int64)
        self._in_zone = view.homes_in_zones()
        self._least = np.full((view.size, view.zones), -np.inf)
        self._most = np.full((view.size, view.zones), np.inf)

    def actions(self, zones: list[int], prices: Floats) -> Floats32:
        """With these prices in these zones, none of which is inside another."""
        now = self._tariffs[..., 0]
        now[:, zones] = prices
        for zone in reversed(range(len(self._parents))):
            if zone not in zones:
                around = now[:, self._parents[zone]]
                fitting = np.clip(around, self._least[:, zone], self._most[:, zone])
                furthest = self._feeders[FEEDER.overload_price, zone]
                now[:, zone] = np.clip(fitting, around - furthest, around + furthest)
        return self._view.actions_for(self._tariffs)

    def loads(self, zones: list[int], prices: Floats) -> Floats:
        return np.asarray(self._view.requests(self.actions(zones, prices)) @ self._in_zone[zones].T)

    def clear_feeders(self, lowest: Floats) -> None:
        """Find each feeder's range of prices, from the innermost out."""
        heights = np.zeros(self._view.zones, dtype=np.int64)
        for zone, parent in enumerate(self._parents):
            heights[parent] = max(heights[parent], heights[zone] + 1)
        scale, has_export = self._view.calibration.prices, self._view.calibration.has_export
        low = np.full_like(lowest, scale.low) if has_export else lowest
        for height in range(heights[-1]):
            zones = np.flatnonzero(heights == height).tolist()
            imports, exports = limits_in(self._feeders)[self._view.now][:, zones]
            high = np.full_like(low, scale.high)
            for bounds, flows in [(self._least, imports), (self._most, -exports)][: 1 + has_export]:
                bounds[:, zones] = self.search(
                    self._over(zones, flows), zones, low, high, flows != 0
                )
            self._most[:, zones] = np.maximum(self._most[:, zones], self._least[:, zones])

    def _over(self, zones: list[int], flows: Floats) -> Callable[[Floats], Floats]:
        return lambda prices: self.loads(zones, prices) - flows

    def search(
        self,
        excess_at: Callable[[Floats], Floats],
        zones: list[int],
        lowest: Floats,
        highest: Floats,
        may_stop: Booleans,
    ) -> Floats:
        """[B, zones]: the least price in that range with no excess, or else the highest.

        Where it `may_stop`, any price with next to no excess will do.
        """
        c, shape = self._view.calibration, (self._view.size, len(zones))
        margin = np.broadcast_to(0.5 * _PRECISION * c.energy * c.homes * may_stop, shape).ravel()
        low, high = (np.repeat(end, len(zones)) for end in (lowest, highest))
        searches = searches_from(self._guesses[:, zones].ravel(), low, high, c.prices.reference)

        def flat_excess_at(prices: Floats) -> Floats:
            return excess_at(prices.reshape(shape)).ravel() + margin

        resolution = _PRECISION * c.prices.reference
        return finish_all(searches, flat_excess_at, margin, resolution, _TRIALS).reshape(shape)
