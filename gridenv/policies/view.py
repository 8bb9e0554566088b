"""What a policy is shown of the episodes that it prices."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gridenv.arrays import Floats, Floats32
from gridenv.causal.allocation import Allocator, Valuation
from gridenv.envs.batch import Batch
from gridenv.homes.context import RESPONSE
from gridenv.model.feeder import homes_behind
from gridenv.model.problem import Problem
from gridenv.model.remaining import last_deadline
from gridenv.model.tables import HOME, UNLIMITED, DeviceTables, Steps, Tables
from gridenv.scenarios.noise import first_episodes
from gridenv.simulation.episodes import Episodes
from gridenv.simulation.observation.forecast import MARKET_SIGNAL, SUPPLY_SIGNAL
from gridenv.simulation.step import OUTCOME, Responses


class PolicyView:
    """A batch of episodes that are all at one step. No method returns anything of a later step."""

    def __init__(self, batch: Batch) -> None:
        self.__batch = batch
        self.size, self.action_size = batch.size, batch.action_size
        self.observation_names = batch.observation_names
        self.calibration = batch.scenario.calibration
        if batch.config.days is None:  # in a season, a policy has only its observations
            self.__dynamics, self.action_map = batch.dynamics, batch.dynamics.action_map
            self.zones = 1 + self.action_map.feeders.shape[1]  # that have a price of their own

    @property
    def now(self) -> int:
        return int(self.__batch.clocks[0])

    def present(self) -> Steps[Floats]:
        """The supply and the provider's prices in this step, each [size]."""
        return self.__dynamics.present()

    def forecasts(self) -> Floats:
        """[size, signal, steps left]: the signals now, then as they are foreseen."""
        episodes = self.__dynamics.episodes
        return self.calibration.forecaster.paths(episodes.signals, episodes.typical, self.now)

    def requests(self, actions: Floats32) -> Floats:
        """[size, n]: what each home would ask for in this step."""
        responses = self.__batch.simulator.preview(actions.astype(np.float64))[1]
        return responses.homes[:, RESPONSE.requested]

    def reactive_preview(self) -> Callable[[Floats], tuple[Floats, Responses]]:
        """Gives the rewards and responses of this step to any actions, were the homes reactive."""
        reactive = self.__batch.simulator.copy(households="reactive")

        def preview(actions: Floats) -> tuple[Floats, Responses]:
            outcomes, responses = reactive.preview(actions)
            return outcomes[:, OUTCOME.reward], responses

        return preview

    def worth_of_responses(
        self, allocator: Allocator, valuation: Valuation
    ) -> Callable[[Responses], Floats]:
        progress = self.__dynamics.progress
        before = allocator.position(progress.states, progress.store_levels)
        return allocator.worth_of_responses(self.__dynamics.episodes, before, self.now, valuation)

    def homes_in_zones(self) -> Floats:
        """[zones, n]: 1 where a home is behind a priced zone's feeder. The last zone has all."""
        feeders, zones = self.action_map.feeders, self.__dynamics.episodes.homes[0, HOME.zone]
        behind = homes_behind(feeders, zones) if feeders.size else np.zeros((0, len(zones)))
        return np.vstack([behind, np.ones(len(zones))])

    def last_deadline(self, row: int) -> int:
        """The latest step by which a device that is there now is due, or 0."""
        return last_deadline(self.__dynamics.episodes.tables(row).devices, self.now)

    def foreseen(
        self, row: int, futures: Floats, to_come: list[DeviceTables] | None
    ) -> list[Tables]:
        """The problem that is left in one env, for each of `futures` [future, signal, steps].

        For each, the arrivals after this step in `to_come` stand for the episode's own.
        """
        t, (count, _, length) = self.now, futures.shape
        table = self.__dynamics.episodes.tables(row).steps[:, t : t + length]
        tables = np.repeat(table[None], count, axis=0)
        steps = Steps(*tables.swapaxes(0, 1))
        if not self.__batch.scenario.deterministic:
            for held in (steps.unit_cost, steps.export_price):  # these have no forecast
                held[:] = held[:, :1]
        steps.supply[:] = np.maximum(futures[:, SUPPLY_SIGNAL], 0)
        has_market = steps.spot_price[0, 0] < UNLIMITED
        (steps.spot_price if has_market else steps.unit_cost)[:] = futures[:, MARKET_SIGNAL]
        np.minimum(steps.export_price, steps.spot_price, out=steps.export_price)
        if to_come is not None:
            pairs = zip(tables, to_come, strict=True)
            return [self.__dynamics.remaining(row, *pair) for pair in pairs]
        shared = self.__dynamics.remaining(row, tables[0])
        return [shared._replace(steps=own) for own in tables]

    def training_episodes(self, count: int, seed: int) -> Episodes:
        return self.__batch.scenario.episodes(first_episodes("train", count, seed))

    def checked(self, actions: Any, rows: int | None = None) -> Floats:
        return self.__batch.stepper.checked(actions, rows)

    def actions_for(self, tariffs: Floats) -> Floats32:
        """From common tariffs [size, k], or each zone's [size, zones, k]."""
        return self.action_map.actions(tariffs)


class HindsightView(PolicyView):
    """For the references that know the whole episode."""

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._batch = batch

    def tables(self, row: int) -> Tables:
        return self._batch.dynamics.episodes.tables(row)

    def problem(self, row: int) -> Problem:
        return self._batch.problem(row)
