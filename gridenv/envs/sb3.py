"""`PricingVecEnv`: Stable-Baselines3's vector API over one batch."""

from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np

from gridenv.arrays import Floats32
from gridenv.envs.batch import NotRunningError
from gridenv.envs.members import members, set_for_all, shared_by_all
from gridenv.envs.options import Attribute, config_for, lists_options, split_asked
from gridenv.envs.season_batch import batch_of
from gridenv.envs.view import INFO_KEYS, RESET_INFO, View, readings_of
from gridenv.errors import InputError, require
from gridenv.loading import ScenarioLike
from gridenv.model.checks import flag
from gridenv.simulation.step import OUTCOME

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv
else:
    VecEnv = require("stable_baselines3.common.vec_env", "train").VecEnv

Step = tuple[Floats32, np.ndarray, np.ndarray, list[dict[str, Any]]]


class PricingVecEnv(View, VecEnv):
    """A batch of `num_envs` envs for Stable-Baselines3. It takes `PricingEnv`'s arguments.

    Args:
        full_info: False leaves each step's info empty: filling a dict costs more than the step.
        consecutive_seeds: As for `PricingVectorEnv`.
    """

    num_envs = Attribute("num_envs", lambda env: env.batch.size)

    @lists_options("a batch")
    def __init__(
        self,
        scenario: ScenarioLike = "paper-small",
        num_envs: int = 1,
        *,
        full_info: bool = True,
        **options: Any,
    ) -> None:
        self.batch = batch_of(scenario, num_envs, config_for("a batch", options))
        self.full_info = flag("full_info", full_info)
        self.render_mode = None
        super().__init__(self.num_envs, self.batch.observation_space, self.batch.action_space)

    def set_options(self, options: list[dict[str, Any]] | dict[str, Any] | None = None) -> None:
        """Options for the next `reset`, as `PricingEnv` takes them. All envs share one split."""
        each = options if isinstance(options, list) else [options]
        if isinstance(options, list) and len(options) != self.num_envs:
            raise InputError(f"options lists {len(options)} dicts. Give one, or {self.num_envs}.")
        splits = {split_asked(self.batch, one) for one in each}
        if len(splits) > 1:
            raise shared_by_all("split")
        names_split = any(one and "split" in one for one in each)
        super().set_options({"split": splits.pop()} if names_split else None)

    def reset(self) -> Floats32:
        self._restart(self._seeds)
        self.batch.change("split", self._options[0].get("split", self.config.split))
        self._reset_seeds()
        self._reset_options()
        return self._begin()

    def _begin(self) -> Floats32:
        observations = self.batch.reset()
        if self.full_info:
            self.reset_infos = self._with_readings([RESET_INFO.copy() for _ in observations])
        return observations

    def _with_readings(self, infos: list[dict[str, Any]]) -> list[dict[str, Any]]:
        if readings := self.batch.readings():
            return [info | readings_of(readings, row) for row, info in enumerate(infos)]
        return infos

    def step_async(self, actions: np.ndarray) -> None:
        if not self.batch.started:
            raise NotRunningError
        self._actions = self.batch.stepper.checked(actions, self.num_envs)

    def step_wait(self) -> Step:
        outcomes, observations = self.batch.stepper.step(self._actions)
        infos: list[dict[str, Any]]
        if self.full_info:
            infos = [dict(zip(INFO_KEYS, row, strict=False)) for row in outcomes[:, 1:].tolist()]
            infos = self._with_readings(infos)
        else:
            infos = [{} for _ in range(self.num_envs)]
        # All episodes have one length and reset together.
        done = self.batch.clocks[0] == self.batch.horizon
        if done:
            for info, observation in zip(infos, observations, strict=True):
                info["terminal_observation"], info["TimeLimit.truncated"] = observation, False
            observations = self._begin()
        rewards = outcomes[:, OUTCOME.reward].astype(np.float32)
        return observations, rewards, np.full(self.num_envs, done), infos

    def close(self) -> None:
        """There is nothing to release."""

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        envs = members(self, self._get_indices(indices))
        if envs and not envs[0].has_wrapper_attr(attr_name):
            for owner in (self, self.batch):
                if hasattr(owner, attr_name):
                    return [getattr(owner, attr_name)] * len(envs)
        return [env.get_wrapper_attr(attr_name) for env in envs]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        """Set "shortage_penalty" or "split". All envs share one value."""
        set_for_all(self, attr_name, [value], self._get_indices(indices))

    def env_method(
        self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any
    ) -> list[Any]:
        envs = members(self, self._get_indices(indices))
        if method_name == "set_wrapper_attr":
            kwargs.pop("force", None)  # it only says whether an unknown attribute may be added
            self._set_wrapper_attr(indices, *args, **kwargs)
            return [True] * len(envs)
        return [env.get_wrapper_attr(method_name)(*args, **kwargs) for env in envs]

    def _set_wrapper_attr(self, indices: Any, name: str, value: Any) -> None:
        self.set_attr(name, value, indices)

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: Any = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
