"""`DayAheadEnv`: the Gymnasium env whose step is a day."""

from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from gridenv.arrays import Floats, Floats32
from gridenv.envs.batch import Batch, NotRunningError
from gridenv.envs.days import Days, day_lookahead
from gridenv.envs.options import split_asked
from gridenv.envs.rendered import Rendered
from gridenv.envs.view import INFO_KEYS, RESET_INFO
from gridenv.errors import InputError
from gridenv.loading import ScenarioLike, load_scenario
from gridenv.model.checks import numbers
from gridenv.model.feeder import offsets_of
from gridenv.model.problem import Problem
from gridenv.simulation.households import Households
from gridenv.simulation.step import OUTCOME


class DayAheadEnv(Rendered, gym.Env[Floats32, Floats32]):
    """A provider posts the next day's prices, which are binding, and homes plan against them.

    The action has an entry in [-1, 1] for each step of the day, mapped to a price as the first
    entry of `PricingEnv`'s is. The day is then played step by step, as in `PricingEnv`, and the
    reward and `info` are its sums; `info["price"]` is its mean. docs/day-ahead.md has more.

    Args:
        scenario: Any whose episodes are whole days.
        households: "planning", "reactive", "myopic", or a function of a `Situation`.
        render_mode, shortage_penalty, observation, split, zonal: As for `PricingEnv`.
    """

    def __init__(
        self,
        scenario: ScenarioLike = "ev-street-week",
        render_mode: str | None = None,
        *,
        households: str | Households = "planning",
        shortage_penalty: float | None = None,
        observation: str = "summary",
        split: str = "train",
        zonal: bool = False,
    ) -> None:
        super().__init__(render_mode)
        found = load_scenario(scenario)
        self.batch = Batch(
            found,
            households=households,
            lookahead=day_lookahead(found),
            shortage_penalty=shortage_penalty,
            observation=observation,
            split=split,
            zonal=zonal,
        )
        self.days = Days(self.batch)
        self.action_space = self.days.action_space
        self.observation_space = self.days.observation_space
        self.observation_names = self.days.observation_names

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats32, dict[str, Any]]:
        split = split_asked(self.batch, options)
        self._restart([seed])
        self.batch.split = split
        observation, self._played = self.days.observe(self.batch.reset())[0], []
        self._update_window()
        return observation, RESET_INFO.copy()

    def step(self, action: ArrayLike) -> tuple[Floats32, float, bool, bool, dict[str, Any]]:
        if self._has_ended():
            raise NotRunningError
        keep = self._keep_step if self.render_mode else None
        outcomes, observations = self.days.play(self._checked(action), keep)
        self._update_window()
        totals = outcomes[:, 0].sum(axis=0)
        totals[OUTCOME.price] /= self.days.length
        reward, *others = totals.tolist()
        info = dict(zip(INFO_KEYS, others, strict=True))
        return observations[0], reward, self._has_ended(), False, info

    def _has_ended(self) -> bool:
        return self.batch.simulator.now == self.scenario.n_steps

    def _checked(self, action: ArrayLike) -> Floats:
        return self.days.checked(action, (self.days.action_size,))

    @property
    def problem(self) -> Problem:
        """This episode in hindsight, for oracles. A policy that reads it sees the future."""
        return self.batch.problem(0)

    def action_for(self, prices: ArrayLike, feeder_prices: ArrayLike | None = None) -> Floats32:
        """The action that posts these prices, from the day's first step on. Later ones are unused.

        A zonal env also takes `feeder_prices` [feeders, steps], which are zero by default.
        """
        common = np.atleast_1d(numbers("prices", prices, "any"))
        if common.ndim > 1 or 1 < len(common) < self.days.length:
            raise InputError(
                f"prices has shape {common.shape}. Give one, or the day's {self.days.length}."
            )
        tariffs = self.batch.tariffs_for(common, feeder_prices)
        day = tariffs.take(np.arange(self.days.length), axis=2, mode="clip")
        return self.days.actions(day)[0]  # type: ignore[no-any-return]

    def prices_for(self, action: ArrayLike) -> Floats:
        """The common prices that an action posts."""
        return np.asarray(self.days.tariffs(self._checked(action))[0, -1])

    def feeder_prices_for(self, action: ArrayLike) -> Floats:
        """[feeders, steps of a day]: the offsets that a zonal action posts."""
        feeders = self.batch.simulator.action_map.feeders
        return offsets_of(feeders, self.days.tariffs(self._checked(action))[0])
