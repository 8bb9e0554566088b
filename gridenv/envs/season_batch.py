"""`SeasonBatch`: a batch whose episodes are seasons, and `batch_of`, which picks the kind."""

import warnings
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from gridenv.arrays import Floats, Floats32, Integers
from gridenv.envs.batch import Batch, NotRunningError
from gridenv.errors import InputError
from gridenv.loading import ScenarioLike
from gridenv.model.checks import numbers
from gridenv.model.problem import Problem
from gridenv.season.seasons import Seasons
from gridenv.simulation.config import EnvConfig


class NotInSeasonError(InputError, AttributeError):
    """Asked for what only an env of steps has. `hasattr` needs an AttributeError."""


def batch_of(scenario: ScenarioLike, size: int, config: EnvConfig) -> Batch:
    return (Batch if config.days is None else SeasonBatch)(scenario, size, config)


class SeasonBatch(Batch):
    """Its clocks count days."""

    def _build(self) -> None:
        self.seasons = Seasons(self.config, self.scenario, self.size)
        self.observation_names = self.seasons.meters.observation_names
        self.action_size = self.scenario.n_steps
        self.episode_actions = self.horizon = self.seasons.length

    def _warn_of_repeats(self) -> None:
        held, split = self.scenario.episode_count(self.config.split), self.config.split
        if held and held < self.horizon and split != "train" and not self.scenario.deterministic:
            warnings.warn(
                f"days is {self.horizon}, but the {split} split of {self.scenario.name} holds "
                f"{held}, so a season repeats them. Give days={held}, or more data.",
                stacklevel=2,
            )

    def __getattr__(self, name: str) -> Any:
        if name in ("simulator", "dynamics"):
            raise NotInSeasonError(
                "A season shows only meters: no home's response, no feeder's own price and no "
                "preview. Read info, or play one day of it in gridenv/DayAhead-v0."
            )
        raise AttributeError(name)

    @property
    def stepper(self) -> Seasons:
        return self.seasons

    @property
    def clocks(self) -> Integers:
        return self.seasons.played

    def _set_penalty(self, penalty: float) -> None:
        self.seasons.config = self.config

    def _episodes_held(self) -> int | None:
        return self.scenario.season_count(self.config.split, cast(int, self.config.days))

    def _begin(self, rows: Integers | None) -> Floats32:
        self._warn_of_repeats()
        chosen = slice(None) if rows is None else rows
        return self.seasons.begin(self._take(chosen), chosen)

    def readings(self) -> dict[str, Floats]:
        return {
            "market_prices": self.seasons.coming.market.copy(),
            "feeder_load": self.seasons.loads.copy(),
            "overload": self.seasons.overload.copy(),
        }

    def problem(self, row: int) -> Problem:
        if self.clocks[row] == self.horizon:
            raise NotRunningError
        return self.seasons.coming.problem(row)

    def actions_for(
        self, prices: ArrayLike, feeder_prices: ArrayLike | None = None, row: int | None = None
    ) -> Floats32:
        if feeder_prices is not None and np.size(feeder_prices):
            raise InputError(
                "feeder_prices is given, but a season has one price for all homes. Add the price "
                "of a feeder over all homes to prices."
            )
        if not self.started:
            raise NotRunningError
        wanted, market = numbers("prices", prices, "any"), self.seasons.coming.market
        market = market if row is None else market[row]
        if wanted.shape not in (market.shape, market.shape[-1:], ()):
            raise InputError(
                f"prices has shape {wanted.shape}. Give one for each step of the day, in shape "
                f"{market.shape}, or one number."
            )
        return self.seasons.charge_map.actions(wanted - market)

    def prices_for(self, action: ArrayLike, row: int) -> Floats:
        if not self.started:
            raise NotRunningError
        found = self.seasons.prices_for(self.seasons.checked(action), slice(row, row + 1))
        return np.asarray(found[0])
