"""`PricingVectorEnv`: Gymnasium's vector API over one batch."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from gridenv.arrays import Booleans, Floats, Floats32
from gridenv.envs.batch import NotRunningError
from gridenv.envs.members import members, set_for_all, shared_by_all
from gridenv.envs.options import Attribute, config_for, lists_options, split_asked
from gridenv.envs.season_batch import batch_of
from gridenv.envs.view import INFO_KEYS, View
from gridenv.errors import InputError, suggest
from gridenv.loading import ScenarioLike
from gridenv.model.checks import whole
from gridenv.model.problem import Problem

_MASKS = tuple(f"_{name}" for name in INFO_KEYS)


class PricingVectorEnv(View, VectorEnv[Floats32, Floats32, Any]):
    """A batch of `num_envs` envs that step in one call, which `gym.make_vec` gives.

    It takes `PricingEnv`'s arguments. Env i takes the seed `seed + i`.

    Args:
        consecutive_seeds: Move each env's seed on by `num_envs` at every reset, so that the
            batch plays each episode of a test set once.
        max_episode_steps: Truncate episodes after so many steps, as `TimeLimit` does.
    """

    num_envs = Attribute("num_envs", lambda env: env.batch.size)
    metadata = {"render_modes": [], "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    @lists_options("a batch")
    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike = "paper-small",
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        *,
        max_episode_steps: int | None = None,
        **options: Any,
    ) -> None:
        if render_mode is not None:
            raise InputError('The batched env does not render. Use vectorization_mode="sync".')
        self.batch = batch_of(scenario, num_envs, config_for("a batch", options))
        self.max_episode_steps = max_episode_steps
        self._observations: Floats32  # the latest, for the envs that a partial reset leaves alone
        self.autoreset_mode = autoreset_mode
        self._all = np.ones(num_envs, dtype=bool)
        self.single_action_space = self.batch.action_space
        self.single_observation_space = self.batch.observation_space
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.observation_space = batch_space(self.single_observation_space, num_envs)

    @property
    def autoreset_mode(self) -> AutoresetMode:
        return self._autoreset_mode

    @autoreset_mode.setter
    def autoreset_mode(self, mode: AutoresetMode | str) -> None:
        self._autoreset_mode = _mode(mode)
        self.metadata = self.metadata | {"autoreset_mode": self._autoreset_mode}

    @property
    def max_episode_steps(self) -> int | None:
        return self._step_limit

    @max_episode_steps.setter
    def max_episode_steps(self, steps: int | None) -> None:
        unlimited = steps is None or steps == -1  # as gym.make spells it
        self._step_limit = None if unlimited else whole("max_episode_steps", steps, 1)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Floats32, dict[str, Any]]:
        split = split_asked(self.batch, options, ("reset_mask",))
        seeds = self._seeds_of(seed)
        mask = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs, dtype=bool)))
        if mask.shape != (self.num_envs,) or mask.dtype != bool or not mask.any():
            raise InputError(
                f"reset_mask is {mask!r:.60}. Give {self.num_envs} booleans, at least one true."
            )
        if split != self.config.split and not mask.all():
            raise shared_by_all("split")
        self._restart([one if chosen else None for one, chosen in zip(seeds, mask, strict=True)])
        self.batch.change("split", split)
        fresh = self.batch.reset(np.flatnonzero(mask))
        if not mask.all():
            fresh[~mask] = self._observations[~mask]
        self._observations = fresh.copy()
        info = _info(list(np.zeros((len(_MASKS), self.num_envs))), mask)
        return fresh, info | self._readings(mask)

    def _readings(self, present: Booleans) -> dict[str, Any]:
        info: dict[str, Any] = {}
        for name, values in self.batch.readings().items():
            values[~present] = 0
            info |= {name: values, f"_{name}": present.copy()}
        return info

    def _seeds_of(self, seed: int | Sequence[int | None] | None) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if not isinstance(seed, Sequence):
            first = whole("seed", seed, 0)
            return list(range(first, first + self.num_envs))
        if len(seed) != self.num_envs:
            raise InputError(f"seed lists {len(seed)} seeds. Give one, or {self.num_envs}.")
        return list(seed)

    def step(
        self, actions: ArrayLike
    ) -> tuple[Floats32, Floats, Booleans, Booleans, dict[str, Any]]:
        batch, horizon, mode = self.batch, self.batch.horizon, self._autoreset_mode
        clocks = batch.clocks
        running = clocks < horizon
        if not batch.started or (mode is AutoresetMode.DISABLED and not running.all()):
            raise NotRunningError
        outcomes, observations = batch.stepper.step(batch.stepper.checked(actions, batch.size))
        terminated = running & (clocks == horizon)
        truncated = np.zeros(batch.size, dtype=bool)
        if self._step_limit is not None:
            truncated = running & (clocks >= self._step_limit * horizon // batch.episode_actions)
            clocks[truncated] = horizon
        rewards, *columns = outcomes.T.copy()
        # An env that is reset has a reset's info, which is zeros.
        restart, info = ~running, _info(columns, self._all)
        if mode is AutoresetMode.SAME_STEP and (ended := terminated | truncated).any():
            restart = restart | ended
            info = _info([column * ~ended for column in columns], self._all)
            info |= _final_info(columns, ended, observations)
            info["final_info"] |= self._readings(ended)
        if restart.any():
            fresh = batch.reset(np.flatnonzero(restart))
            observations = (
                fresh if restart.all() else np.where(restart[:, None], fresh, observations)
            )
        self._observations[...] = observations  # the caller may edit the array that it gets
        return observations, rewards, terminated, truncated, info | self._readings(self._all)

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Call a method of each env, or read an attribute, as `SyncVectorEnv` does."""
        found = [one.get_wrapper_attr(name) for one in members(self, range(self.num_envs))]
        return tuple(one(*args, **kwargs) if callable(one) else one for one in found)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Set "shortage_penalty" or "split". All envs share one value."""
        if not isinstance(values, list | tuple):
            values = [values] * self.num_envs
        if len(values) != self.num_envs:
            raise InputError(f"values lists {len(values)} values. Give one, or {self.num_envs}.")
        set_for_all(self, name, values, range(self.num_envs))

    @property
    def problems(self) -> list[Problem]:
        """Each env's episode in hindsight, for oracles."""
        return [self.batch.problem(row) for row in range(self.num_envs)]

    def action_for(self, prices: ArrayLike, feeder_prices: ArrayLike | None = None) -> Floats32:
        """The actions that post prices [num_envs, k], each row from its current step on.

        A zonal env also takes `feeder_prices` [num_envs, feeders, k].
        """
        return self.batch.actions_for(prices, feeder_prices)


def _mode(mode: AutoresetMode | str) -> AutoresetMode:
    try:
        return AutoresetMode(mode)
    except ValueError:
        names = [one.value for one in AutoresetMode]
        raise InputError(f"Unknown autoreset_mode {mode!r}. {suggest(mode, names)}") from None


def _info(columns: list[Floats], present: Booleans) -> dict[str, Any]:
    info: dict[str, Any] = dict(zip(INFO_KEYS, columns, strict=True))
    info.update(zip(_MASKS, present[None].repeat(len(_MASKS), axis=0), strict=True))
    return info


def _final_info(columns: list[Floats], ended: Booleans, observations: Floats32) -> dict[str, Any]:
    """An ended env's info and observation move under "final_", as SyncVectorEnv has them."""
    final_obs = np.full(len(ended), None, dtype=object)
    for row in np.flatnonzero(ended):
        final_obs[row] = observations[row].copy()
    final_info = _info([column * ended for column in columns], ended)
    masks = {"_final_obs": ended.copy(), "_final_info": ended.copy()}
    return masks | {"final_obs": final_obs, "final_info": final_info}
