"""`Allocator`: plays episodes by allocating each step directly, on marginal values."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gridenv.arrays import Booleans, Floats, Floats32
from gridenv.causal.features import OF_HOME, OF_STORE
from gridenv.causal.step import Position, StepFeatures, StepFindings, advance, describe
from gridenv.causal.values import FOUND, GIVEN
from gridenv.compiled.threads import one_blas_thread
from gridenv.homes.context import RESPONSE, STATE, scratch_size
from gridenv.model.store import PATH, PATH_FIELDS, STAY
from gridenv.model.tables import FEEDER, HOME
from gridenv.oracles.step_market import market_size
from gridenv.scenarios.calibration import use_at
from gridenv.scenarios.noise import first_episodes
from gridenv.scenarios.scenario import Scenario
from gridenv.simulation.episodes import Episodes
from gridenv.simulation.observation.names import OfFeeder, observation_entries
from gridenv.simulation.observation.summary import observation_spec
from gridenv.simulation.step import Responses

_LAGS = 3  # steps of the signals, with the present one
_LEAST_SIZE = 0.05  # of the mean home's
_LARGEST_SIGNAL = 5.0


class Inputs(NamedTuple):
    """What is known in a step, for each store whose worth is to be given."""

    is_live: Booleans  # [B, 1 + slot, n]
    shared: Floats32  # [B, entries]
    episode: np.ndarray  # [rows]: each live store's place in `shared`
    own: Floats32  # [rows, entries]
    size: Floats32  # [rows]


# Gives [rows, Given fields].
Valuation = Callable[[Inputs], Floats]


class Allocated(NamedTuple):
    inputs: Inputs
    given: Floats  # [B, 1 + slot, Given fields, n]
    outcome: StepFindings
    position: Position  # after the step


def levels_of(batteries: Floats, devices: Floats) -> Floats:
    """[B, 1 + slot, ...]."""
    return np.concatenate([batteries[:, None], devices], axis=1)


class Allocator:
    def __init__(self, scenario: Scenario, is_myopic: bool = False) -> None:
        c = self.calibration = scenario.calibration
        self._is_myopic, self._slots = is_myopic, len(c.observed)
        self._spec, self._gains = observation_spec(c), c.forecaster.gains
        names, self._places = observation_entries(c, by_home=False)
        self._entries = len(names)
        self._shown = np.flatnonzero(["last_" not in name for name in names])
        usual = scenario.episodes(first_episodes("train", 1))
        sizes = use_at(usual.expected[:1], c.prices.reference)[0].mean(axis=0)
        self._sizes = np.maximum(sizes, _LEAST_SIZE * c.energy)
        self._units = np.array([c.homes * c.energy, c.prices.reference, c.homes * c.energy])
        self._of_feeder = self._feeder_entries(usual.homes[0, HOME.zone].astype(np.int64))

    def _feeder_entries(self, zones: np.ndarray) -> np.ndarray:
        """[n, entries]: where the observation shows each home's feeder, if there are several."""
        listed = self.calibration.feeders[FEEDER.listed].astype(np.int64)
        fields = [k for k, name in enumerate(OfFeeder._fields) if "last_" not in name]
        if len(listed) < 2:
            return np.zeros((len(zones), 0), dtype=np.int64)
        first = self._places.feeders + len(OfFeeder._fields) * listed.take(zones, mode="clip")
        return np.asarray(first[:, None] + fields)

    def start(self, episodes: Episodes) -> Position:
        size, n = episodes.size, self.calibration.homes
        states, levels = np.empty((size, len(STATE), n)), np.zeros((size, self._slots, n))
        states[:, STATE.level] = episodes.homes[:, HOME.initial_level]
        states[:, STATE.budget] = episodes.homes[:, HOME.budget]
        if episodes.devices is not None:
            levels[:] = episodes.devices.entries[:, :, STAY.initial]
        return self.position(states, levels)

    def position(self, states: Floats, store_levels: Floats) -> Position:
        """With copies of these."""
        size, _, n = states.shape
        paths = np.zeros((size, self._slots, PATH_FIELDS, n))
        return Position(
            states.copy(), store_levels.copy(), np.zeros((size, len(RESPONSE), n)), paths
        )

    def play(self, episodes: Episodes, valuation: Valuation) -> Iterator[Allocated]:
        position = self.start(episodes)
        for t in range(self.calibration.steps):
            allocated = self.step(episodes, position, t, valuation)
            position = allocated.position
            yield allocated

    def step(self, episodes: Episodes, before: Position, t: int, valuation: Valuation) -> Allocated:
        position = self.position(before.states, before.store_levels)
        inputs = self.inputs(episodes, position, t)
        size, n, feeders = episodes.size, self.calibration.homes, self.calibration.feeders.shape[1]
        given = np.zeros((size, 1 + self._slots, len(GIVEN), n))
        given.swapaxes(2, 3)[inputs.is_live] = valuation(inputs)
        found = np.zeros((size, 1 + self._slots, len(FOUND), n))
        outcome = StepFindings(np.zeros(size), np.zeros(size), found)
        memory = self._memory(), np.zeros(market_size(n, feeders)), np.zeros((len(HOME), n))
        basic = self.calibration.basic
        advance(episodes, position, t, given, self._is_myopic, basic, *memory, outcome)
        return Allocated(inputs, given, outcome, position)

    def inputs(self, episodes: Episodes, position: Position, t: int) -> Inputs:
        c, size = self.calibration, episodes.size
        seen = StepFeatures(
            np.zeros((size, self._entries), np.float32),
            np.zeros((size, len(OF_HOME), c.homes), np.float32),
            np.zeros((size, 1 + self._slots, len(OF_STORE), c.homes), np.float32),
        )
        sums = np.zeros(len(OfFeeder._fields) * (c.feeders.shape[1] + 1))
        setup = self._spec, self._places, self._gains, self._sizes
        describe(episodes, position, t, *setup, self._memory(), sums, seen)
        lately = episodes.signals[..., np.maximum(t - np.arange(_LAGS), 0)] / self._units[:, None]
        lately = np.clip(lately, -_LARGEST_SIGNAL, _LARGEST_SIGNAL).reshape(size, -1)
        shared = np.hstack([seen.observations[:, self._shown], lately], dtype=np.float32)
        is_live = seen.stores[:, :, OF_STORE.is_live] > 0
        episode, store, home = np.nonzero(is_live)
        stores = seen.stores[episode, store, :, home]
        store_size = stores[:, OF_STORE.size].copy()
        stores[:, OF_STORE.size] = np.log(store_size / c.energy)
        of_feeder = seen.observations[episode[:, None], self._of_feeder[home]]
        own = np.hstack([seen.homes[episode, :, home], stores, of_feeder])
        return Inputs(is_live, shared, episode, own, store_size)

    @one_blas_thread()
    def worth_of_responses(
        self, episodes: Episodes, before: Position, t: int, valuation: Valuation
    ) -> Callable[[Responses], Floats]:
        """Gives the worth [B] of what a response to step t leaves for later, up to a constant."""
        _, given, outcome, _ = self.step(episodes, before, t, valuation)
        worth, slope, budget_price = given.transpose(2, 0, 1, 3)
        gain = outcome.found[:, :, FOUND.gain]
        per_level = np.divide(1, gain, out=np.zeros_like(gain), where=gain != 0)
        levels = levels_of(before.states[:, STATE.level], before.store_levels)

        def worth_of(responses: Responses) -> Floats:
            after = levels_of(responses.homes[:, RESPONSE.level], responses.paths[:, :, PATH.level])
            rise = (after - levels) * per_level
            spent = (budget_price[:, 0] * responses.homes[:, RESPONSE.use]).sum(axis=1)
            return np.asarray((rise * (worth - slope * rise / 2)).sum(axis=(1, 2)) - spent)

        return worth_of

    def _memory(self) -> Floats:
        c = self.calibration
        return np.zeros(scratch_size(c.homes, c.feeders.shape[1], self._slots))
