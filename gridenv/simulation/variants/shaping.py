"""Terms that make a reward easier to learn from. None changes which policy is best."""

from abc import ABC, abstractmethod

import numpy as np

from gridenv.arrays import Floats, Floats32, Integers
from gridenv.compiled.handle import Handle
from gridenv.compiled.jit import owning_kernel
from gridenv.compiled.layout import rows_of
from gridenv.homes.context import State
from gridenv.model.curve import demand, value
from gridenv.model.tables import UNLIMITED, Cells, curve_of
from gridenv.simulation.dynamics import Dynamics
from gridenv.simulation.episode_rows import entry_of, tables_in
from gridenv.simulation.episodes import Episodes
from gridenv.simulation.pricing import Part, Pricing
from gridenv.simulation.step import Setup
from gridenv.simulation.variants.guided import GuidedPricing

_HIGHEST_WORTH = 2.0  # of stored energy, in reference prices


class RewardTerm(Part, ABC):
    """Changes the rewards of a simulator's steps."""

    def begin(
        self, dynamics: Dynamics, episodes: Episodes, rows: Integers | None, observations: Floats32
    ) -> None:
        """These episodes have begun, in all rows or in `rows`."""

    def prepare(self, dynamics: Dynamics) -> None:
        """An action is about to be played."""

    def note(self, posted: Floats) -> None:
        """A step has been played with the kernel's actions `posted`."""

    @abstractmethod
    def apply(self, rewards: Floats, observations: Floats32) -> Floats:
        """The rewards [B] of that action, changed."""


class Credit(RewardTerm):
    """Credits what a step leaves for later at once, and takes that back when the episode ends.

    It gives rewards in units of a typical step's turnover. Stored energy is worth the reference
    price. Guided play knows the usual price, so it takes that, and counts the budgets too.
    """

    def __init__(self, pricing: Pricing) -> None:
        self._pricing, self._dynamics = pricing, pricing.dynamics
        weights = dict.fromkeys(pricing.observation_names, 0.0) | {"charge": 1.0}
        for observed in pricing.dynamics.calibration.observed:
            weights |= {name: -1.0 for name, feature in observed.items() if feature == "needed"}
        # On the observation: the batteries' charge, less what the devices still need.
        self._stored = np.array(list(weights.values()), dtype=np.float32)
        self._credit = np.zeros(pricing.dynamics.size)

    def begin(
        self, dynamics: Dynamics, episodes: Episodes, rows: Integers | None, observations: Floats32
    ) -> None:
        chosen = slice(None) if rows is None else rows
        self._credit[chosen] = self._credit_for(observations)[chosen]

    def prepare(self, dynamics: Dynamics) -> None:
        # An episode that a step limit has ended still holds a credit, which is not taken back.
        self._credit *= dynamics.is_running

    def apply(self, rewards: Floats, observations: Floats32) -> Floats:
        earlier, self._credit = self._credit, self._credit_for(observations)
        return rewards / self._dynamics.calibration.turnover + self._credit - earlier

    def _credit_for(self, observations: Floats32) -> Floats:
        dynamics, c = self._dynamics, self._dynamics.calibration
        credit = (observations @ self._stored).astype(np.float64)
        if isinstance(self._pricing, GuidedPricing):
            prices = np.minimum(self._pricing.usual_prices, _HIGHEST_WORTH * c.prices.reference)
            forgone = np.zeros(dynamics.size)
            _add_forgone(dynamics.handle, prices, forgone)
            credit = prices / c.prices.reference * credit - forgone / c.turnover
        return np.asarray(credit * dynamics.is_running)


class LessTwins(RewardTerm):
    """Takes out an episode's luck: the mean reward of the neighbouring envs that play it too."""

    def __init__(self, twins: int) -> None:
        self._twins = twins

    def apply(self, rewards: Floats, observations: Floats32) -> Floats:
        shared = rewards.reshape(-1, self._twins)
        return np.asarray((shared - shared.mean(axis=1, keepdims=True)).ravel())


@owning_kernel
def _add_forgone(handle: Handle[Setup, Episodes], prices: Floats, out: Floats) -> None:
    """The surplus that the homes expect to forgo at a flat price, as their budgets run short."""
    progress, episodes = handle.fixed.progress, handle.swapped
    for e in range(len(out)):
        k, price = progress.places[e], prices[e]
        tables = tables_in(episodes, k)
        pooled = rows_of(entry_of(episodes.pooled, k), Cells, tables.horizon * tables.n)
        budgets = rows_of(entry_of(progress.states, e), State, tables.n).budget
        first = max(progress.clocks[e] - 1, 0) * tables.n  # a step's curve pools those after it
        for i in range(tables.n):
            curve = curve_of(pooled, first + i, UNLIMITED, False)
            wanted, budget = demand(curve, price), max(budgets[i], 0.0)
            if wanted > budget:
                out[e] += value(curve, wanted) - value(curve, budget) - price * (wanted - budget)
