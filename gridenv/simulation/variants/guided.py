"""`GuidedSimulator`: the policy gives only the outlook, and the price now clears the supply.

docs/guided.md is the specification.
"""

from typing import Self

import numpy as np

from gridenv.arrays import Booleans, Floats, Floats32, Integers
from gridenv.errors import InputError
from gridenv.homes.context import RESPONSE, STATE
from gridenv.model.feeder import zone_prices
from gridenv.model.tables import HOME, NO_FEEDERS
from gridenv.simulation.action_map import ActionMap
from gridenv.simulation.calibration import Calibration
from gridenv.simulation.episodes import Episodes
from gridenv.simulation.observation.names import SUMMARY
from gridenv.simulation.simulator import Options, Simulator
from gridenv.simulation.step import Responses
from gridenv.simulation.variants.price_search import (
    MOST_TRIALS,
    SEARCH,
    Outlook,
    begin_searches,
    finish_searches,
    narrow_searches,
    tariffs_at,
)

HELD_PRICE = "held_price"
_FORESEEN = SUMMARY.index("market_price_rest")
_BEND = 3.0  # keeps most of an action's range near the usual price, where it has an effect
_LEAST_USUAL_PRICE = 0.25  # in reference prices: a factor cannot move a price of zero


class GuidedSimulator(Simulator):
    """Actions are relative to `usual_prices` [B]. At zero, `held_prices` [B] clear the step."""

    _COMMON_ENTRIES = "{} of outlook, with no price now"

    def __init__(
        self, calibration: Calibration, size: int, options: Options, shortage_penalty: float
    ) -> None:
        super().__init__(calibration, size, options, shortage_penalty)
        if self.action_map.leads < 2:
            raise InputError(
                "lookahead is 0, but a guided action is the outlook alone. Give 1 or more."
            )
        self.action_size -= 1
        self.observation_names += (HELD_PRICE,)
        self.held_prices = np.full(size, calibration.prices.reference)
        self._posted = np.zeros((size, self.action_map.size))
        self._all = np.ones(size, dtype=bool)
        self._response = np.zeros(sum(one[0].size for one in self.responses))
        self._one_price = ActionMap(calibration.prices, 1, NO_FEEDERS)
        self.usual_prices = np.full(size, calibration.prices.reference)

    def _copy(self, options: Options, rows: slice) -> Self:
        copied = super()._copy(options, rows)
        copied.held_prices[:], copied.usual_prices[:] = (
            self.held_prices[rows],
            self.usual_prices[rows],
        )
        return copied

    def begin(self, episodes: Episodes, rows: Integers | None = None) -> Floats32:
        observations = super().begin(episodes, rows)
        is_new = self._all if rows is None else np.isin(np.arange(self.size), rows)
        self.held_prices[is_new] = self.calibration.prices.reference
        return self._with_held_price(observations, is_new)

    def step(self, actions: Floats) -> tuple[Floats, Floats32]:
        self._posted = self._plain_actions(actions)
        outcomes, observations = super().step(self._posted)
        return outcomes, self._with_held_price(observations, self._all)

    def preview(self, actions: Floats) -> tuple[Floats, Responses]:
        return super().preview(self._plain_actions(actions))

    def tariffs_for(self, actions: Floats) -> Floats:
        return super().tariffs_for(self._plain_actions(actions))

    def last_tariffs(self, actions: Floats) -> Floats:
        return super().tariffs_for(self._posted)

    def _with_held_price(self, observations: Floats32, rows: Booleans) -> Floats32:
        c = self.calibration
        if c.has_market_price:
            foreseen = self._one_price.tariffs(observations[:, [_FORESEEN]].astype(float))[:, 0, 0]
            self.usual_prices = np.where(
                rows,
                np.maximum(foreseen, _LEAST_USUAL_PRICE * c.prices.reference),
                self.usual_prices,
            )
        self.held_prices = self._clear(self._outlook(np.zeros((self.size, self.action_size))), rows)
        shown = self._one_price.actions(self.held_prices[:, None])
        is_running = rows & (self.progress.clocks < c.steps)
        return np.hstack([observations, shown * is_running[:, None]])

    def _plain_actions(self, actions: Floats) -> Floats:
        outlook = self._outlook(np.clip(actions, -1, 1))
        return self._posting(self._clear(outlook, self._all), outlook)

    def _posting(self, prices: Floats, outlook: Outlook) -> Floats:
        tariffs = np.empty_like(outlook.fixed)
        tariffs_at(outlook, prices, self.calibration.prices, tariffs)
        return self.action_map.actions(tariffs).astype(np.float64)

    def _outlook(self, actions: Floats) -> Outlook:
        assert self._loaded is not None
        leads, reference = self.action_map.leads, self.calibration.prices.reference
        common, actions = np.zeros((self.size, leads)), np.sinh(_BEND * actions) / np.sinh(_BEND)
        common[:, 1:] = self.usual_prices[:, None] * (2 ** (1 + actions[:, : leads - 1]) - 1)
        worth = common[:, 1].copy()
        # A reactive home keeps the level at which holding one more unit costs the rise.
        fullest = self.progress.states[:, STATE.level].max(axis=1)
        common[:, 1] = self._loaded.homes[0, HOME.storage_cost, 0] * fullest
        offsets = reference * actions[:, leads - 1 :].reshape(self.size, -1, leads)
        return Outlook(worth, zone_prices(self.action_map.feeders, common, offsets))

    def _clear(self, outlook: Outlook, rows: Booleans) -> Floats:
        searches = np.empty((len(SEARCH), self.size))
        begin_searches(self._handle, self.calibration.has_export, self.held_prices, rows, searches)
        if not self._is_planned:
            finish_searches(self._handle, outlook, self._response, self._memory, searches)
        for _ in range(MOST_TRIALS if self._is_planned else 0):
            if searches[SEARCH.is_done].all():
                break
            posted = self._posting(searches[SEARCH.price], outlook)
            requests = self._preview(posted, searches[SEARCH.is_done] == 0)[1].homes
            narrow_searches(self._handle, requests[:, RESPONSE.requested].sum(axis=1), searches)
        # A search that ran out of trials takes the end of its bracket that has no excess.
        is_done = searches[SEARCH.is_done] > 0
        return np.asarray(np.where(is_done, searches[SEARCH.price], searches[SEARCH.high]))
