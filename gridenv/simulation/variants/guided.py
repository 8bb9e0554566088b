"""`GuidedPricing`: the policy gives only the outlook, and the price now clears the supply.

docs/guided.md is the specification.
"""

from collections.abc import Iterator
from typing import Self

import numpy as np

from gridenv.arrays import Booleans, Floats, Floats32, Integers
from gridenv.errors import InputError
from gridenv.homes.context import RESPONSE, STATE
from gridenv.model.feeder import zone_prices
from gridenv.model.tables import NO_FEEDERS
from gridenv.oracles.clearing_search import FALSE_POSITION, SEARCH, finish_all, outputs_at
from gridenv.simulation.action_map import ActionMap
from gridenv.simulation.dynamics import Dynamics
from gridenv.simulation.observation.names import SUMMARY
from gridenv.simulation.pricing import Pricing
from gridenv.simulation.variants.guided_clearing import (
    MOST_TRIALS,
    PRECISION,
    OpenTariffs,
    clear_rows,
    tariffs_at,
)

HELD_PRICE = "held_price"
_FORESEEN = SUMMARY.index("market_price_rest")
_BEND = 3.0  # keeps most of an action's range near the usual price, where it has an effect
_LEAST_USUAL_PRICE = 0.25  # in reference prices: a factor cannot move a price of zero


class GuidedPricing(Pricing):
    """Actions are relative to `usual_prices` [B]. At zero, `held_prices` [B] clear the step."""

    def __init__(self, dynamics: Dynamics) -> None:
        super().__init__(dynamics)
        self.action_size -= 1
        self.action_entries = self._entries("{} of outlook, with no price now")
        self.observation_names += (HELD_PRICE,)
        self._scale = dynamics.calibration.prices
        self.held_prices = np.full(dynamics.size, self._scale.reference)
        self.usual_prices = self.held_prices.copy()
        self._all = np.ones(dynamics.size, dtype=bool)
        self._response = np.zeros(sum(one[0].size for one in dynamics.responses))
        self._one_price = ActionMap(self._scale, 1, NO_FEEDERS)

    def copy_to(self, dynamics: Dynamics, rows: slice) -> Self:
        copied = super().copy_to(dynamics, rows)
        copied.held_prices[:] = self.held_prices[rows]
        copied.usual_prices[:] = self.usual_prices[rows]
        return copied

    def posted(self, actions: Floats) -> Iterator[Floats]:
        outlook = self._outlook(np.clip(actions, -1, 1))
        yield self._posting(self._clear(outlook, self._all), outlook)

    def actions(self, tariffs: Floats) -> Floats32:
        raise InputError(
            "A guided env sets the price itself, so no action stands for given prices. "
            "Make the env without guided."
        )

    def observe(self, observations: Floats32) -> Floats32:
        return self._with_held_price(observations, self._all)

    def observe_start(self, observations: Floats32, rows: Integers | None) -> Floats32:
        is_new = self._all if rows is None else np.isin(np.arange(self.dynamics.size), rows)
        self.held_prices[is_new] = self._scale.reference
        return self._with_held_price(observations, is_new)

    def _with_held_price(self, observations: Floats32, rows: Booleans) -> Floats32:
        if self.dynamics.calibration.has_market_price:
            foreseen = self._one_price.tariffs(observations[:, [_FORESEEN]].astype(float))[:, 0, 0]
            usual = np.maximum(foreseen, _LEAST_USUAL_PRICE * self._scale.reference)
            self.usual_prices = np.where(rows, usual, self.usual_prices)
        holding = self._outlook(np.zeros((self.dynamics.size, self.action_size)))
        self.held_prices = self._clear(holding, rows)
        shown = self._one_price.actions(self.held_prices[:, None])
        return np.hstack([observations, shown * (rows & self.dynamics.is_running)[:, None]])

    def _posting(self, prices: Floats, outlook: OpenTariffs) -> Floats:
        tariffs = np.empty_like(outlook.fixed)
        tariffs_at(outlook, prices, self._scale, tariffs)
        return self.dynamics.action_map.actions(tariffs).astype(np.float64)

    def _outlook(self, actions: Floats) -> OpenTariffs:
        dynamics, leads = self.dynamics, self.dynamics.action_map.leads
        common, actions = np.zeros((len(actions), leads)), np.sinh(_BEND * actions) / np.sinh(_BEND)
        common[:, 1:] = self.usual_prices[:, None] * (2 ** (1 + actions[:, : leads - 1]) - 1)
        worth = common[:, 1].copy()
        # A reactive home keeps the level at which holding one more unit costs the rise.
        fullest = dynamics.progress.states[:, STATE.level].max(axis=1)
        common[:, 1] = dynamics.storage_cost * fullest
        offsets = self._scale.reference * actions[:, leads - 1 :].reshape(len(actions), -1, leads)
        return OpenTariffs(worth, zone_prices(dynamics.action_map.feeders, common, offsets))

    def _clear(self, outlook: OpenTariffs, rows: Booleans) -> Floats:
        dynamics, c = self.dynamics, self.dynamics.calibration
        searches = np.empty((len(SEARCH), dynamics.size))
        searches[SEARCH.price], searches[SEARCH.is_done] = (
            self.held_prices,
            ~(rows & dynamics.is_running),
        )
        # Homes that decide before the kernel runs are asked from here, a trial at a time.
        in_kernel = 0 if dynamics.is_planned else MOST_TRIALS
        scratch = self._response, dynamics.memory
        clear_rows(dynamics.handle, outlook, c.has_export, in_kernel, *scratch, searches)
        margin = PRECISION * c.homes * c.energy

        def excess_at(prices: Floats) -> Floats:
            is_open = searches[SEARCH.is_done] == 0
            homes = dynamics.preview(self._posting(prices, outlook), is_open)[1].homes
            output = outputs_at(np.array(dynamics.present()), prices)
            return np.asarray(homes[:, RESPONSE.requested].sum(axis=1) - output + margin)

        trials = [FALSE_POSITION] * (MOST_TRIALS - in_kernel)
        resolution = 0.01 * PRECISION * self._scale.reference
        return finish_all(searches, excess_at, 0.5 * margin, resolution, trials)
