"""`RecordedEnv`: plays the episode it is told to, and keeps what happened beneath any wrappers."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridenv.adapters.wrapper_stack import WrapperStack, is_env
from gridenv.arrays import Floats, Floats32
from gridenv.envs.single import PricingEnv
from gridenv.errors import InputError
from gridenv.policies.policy import Trajectories, judged_leads


class Step(NamedTuple):
    action: Floats32
    observation: Floats32  # after the step
    reward: float
    info: dict[str, Any]
    tariffs: Floats  # [zones, leads]
    homes: Floats  # [Response fields, n]
    paths: Floats  # [slot, StorePath fields, n]


class RecordedEnv(PricingEnv):
    """`reset` starts the episode that `schedule` chose, whatever seed a wrapper passes on."""

    first_observation: Floats32

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.schedule(0)

    def schedule(self, seed: int) -> None:
        self._scheduled_seed = seed
        self.steps: list[Step] = []

    @property
    def finished(self) -> bool:
        return len(self.steps) == self.scenario.n_steps

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats32, dict[str, Any]]:
        if options:
            raise InputError(
                f"A wrapper resets the env with options={options!r:.60}, but every policy must "
                "play the same episodes. Pass wrappers= without that one."
            )
        if self.steps and not self.finished:  # vector envs reset by themselves at the end
            raise self.ended_early()
        observation, info = super().reset(seed=self._scheduled_seed)
        self.first_observation = observation.copy()
        return observation, info

    def step(self, action: ArrayLike) -> tuple[Floats32, float, bool, bool, dict[str, Any]]:
        if self.finished:
            raise InputError(
                "A wrapper plays on past the episode's end. Pass wrappers= without it."
            )
        checked = self.batch.checked(action)[0]
        played = np.clip(checked, -1, 1).astype(np.float32)  # as a dataset stores it
        observation, reward, terminated, truncated, info = super().step(played)
        homes, paths = (one[0].copy() for one in self.batch.simulator.responses)
        posted = self.batch.simulator.last_tariffs(played[None])[0]
        tariffs = posted[:, : judged_leads(self.scenario)].copy()
        seen = observation.copy()
        self.steps.append(Step(played, seen, reward, dict(info), tariffs, homes, paths))
        return observation, reward, terminated, truncated, info

    def ended_early(self) -> InputError:
        return InputError(
            f"A wrapper ended the episode after {len(self.steps)} of {self.scenario.n_steps} "
            "steps, and only a whole one compares with its optimum. Pass wrappers= without that "
            "one, such as TimeLimit."
        )

    def wrapped_by(self, wrap: Callable[[Any], Any]) -> Any:
        wrapped = wrap(self)
        if not is_env(wrapped) or WrapperStack(wrapped).base is not self:
            raise InputError(
                f"The wrappers function returned {wrapped!r:.80}. It must wrap the env that it is "
                "given, in this process, and return the result."
            )
        return wrapped

    def trajectories(self) -> Trajectories:
        """The finished episode, as a batch of one."""
        return Trajectories(
            rewards=np.array([[step.reward for step in self.steps]]),
            prices=np.array([[step.info["price"] for step in self.steps]]),
            tariffs=np.array([[step.tariffs for step in self.steps]]),
            curtailed=np.array([[step.info["curtailed"] for step in self.steps]]),
            homes=np.array([[step.homes for step in self.steps]]),
            paths=np.array([[step.paths for step in self.steps]]),
        )
