"""`ShapedSimulator`: a guided one, with a reward that is easier to learn from."""

import numpy as np

from gridenv.arrays import Booleans, Floats, Floats32, Integers
from gridenv.compiled.handle import Handle
from gridenv.compiled.jit import kernel
from gridenv.compiled.layout import rows_of
from gridenv.homes.context import State
from gridenv.model.curve import demand, value
from gridenv.model.tables import UNLIMITED, Cells, curve_of
from gridenv.simulation.calibration import Calibration
from gridenv.simulation.episode_rows import entry_of, tables_in
from gridenv.simulation.episodes import Episodes
from gridenv.simulation.simulator import Options
from gridenv.simulation.step import OUTCOME, Setup
from gridenv.simulation.variants.guided import GuidedSimulator

_IDLE_ACTION = [-1.0, 0.0]  # it stores nothing, so its rewards depend little on its own past
_HIGHEST_WORTH = 2.0  # of stored energy, in reference prices


class CreditedSimulator(GuidedSimulator):
    """Credits what a step leaves for later at once, and takes that back when the episode ends.

    Its rewards are in units of a typical step's turnover.
    """

    def __init__(
        self, calibration: Calibration, size: int, options: Options, shortage_penalty: float
    ) -> None:
        super().__init__(calibration, size, options, shortage_penalty)
        self._stored = stored_energy(calibration, self.observation_names)
        self._credit = np.zeros(size)

    def begin(self, episodes: Episodes, rows: Integers | None = None) -> Floats32:
        observations, chosen = super().begin(episodes, rows), slice(None) if rows is None else rows
        self._credit[chosen] = self._credit_for(observations)[chosen]
        return observations

    def step(self, actions: Floats) -> tuple[Floats, Floats32]:
        # An episode that a step limit has ended still holds a credit, which is not taken back.
        earlier = self._credit * self._is_running()
        outcomes, observations = super().step(actions)
        credit = self._credit_for(observations)
        outcomes[:, OUTCOME.reward] = (
            outcomes[:, OUTCOME.reward] / self.calibration.turnover + credit - earlier
        )
        self._credit = credit
        return outcomes, observations

    def _credit_for(self, observations: Floats32) -> Floats:
        reference, forgone = self.calibration.prices.reference, np.zeros(self.size)
        prices = np.minimum(self.usual_prices, _HIGHEST_WORTH * reference)
        _add_forgone(self._handle, prices, forgone)
        credit = (
            prices / reference * (observations @ self._stored) - forgone / self.calibration.turnover
        )
        return np.asarray(credit * self._is_running())

    def _is_running(self) -> Booleans:
        return np.asarray(self.progress.clocks < self.calibration.steps)


class ShapedSimulator(CreditedSimulator):
    """Also takes out the episode's luck: the same step's reward at a fixed action."""

    def __init__(
        self, calibration: Calibration, size: int, options: Options, shortage_penalty: float
    ) -> None:
        super().__init__(calibration, size, options, shortage_penalty)
        idle = Options("reactive", 2, "summary", zonal=False)
        self._idle = CreditedSimulator(calibration, size, idle, shortage_penalty=0.0)

    def begin(self, episodes: Episodes, rows: Integers | None = None) -> Floats32:
        self._idle.progress.places[:] = self.progress.places
        self._idle.begin(episodes, rows)
        return super().begin(episodes, rows)

    def step(self, actions: Floats) -> tuple[Floats, Floats32]:
        self._idle.progress.clocks[:] = self.progress.clocks  # a step limit ends both episodes
        outcomes, observations = super().step(actions)
        idle, _ = self._idle.step(np.tile(_IDLE_ACTION, (self.size, 1)))
        outcomes[:, OUTCOME.reward] -= idle[:, OUTCOME.reward]
        return outcomes, observations


@kernel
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


def stored_energy(calibration: Calibration, names: tuple[str, ...]) -> Floats32:
    """Weights on the observation: the batteries' charge, less what the devices still need."""
    weights = dict.fromkeys(names, 0.0) | {"charge": 1.0}
    for observed in calibration.observed:
        weights |= {name: -1.0 for name, feature in observed.items() if feature == "needed"}
    return np.array(list(weights.values()), dtype=np.float32)
