"""`RecordedEnv`: plays the episode it is told to, and keeps what happened beneath any wrappers."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridenv.adapters.wrapper_stack import WrapperStack, is_env
from gridenv.arrays import Floats32
from gridenv.envs.season_batch import SeasonBatch
from gridenv.envs.single import PricingEnv
from gridenv.errors import InputError
from gridenv.loading import ScenarioLike
from gridenv.season.seasons import SeasonDay
from gridenv.simulation.config import EnvConfig
from gridenv.simulation.recording import Recording, Trajectories


class Transition(NamedTuple):
    action: Floats32
    observation: Floats32  # after the action
    reward: float
    info: dict[str, Any]
    day: SeasonDay | None  # in a season


class RecordedEnv(PricingEnv):
    """`reset` starts the episode that `schedule` chose, whatever seed a wrapper passes on."""

    first_observation: Floats32
    first_info: dict[str, Any]

    def __init__(self, scenario: ScenarioLike, config: EnvConfig) -> None:
        super().__init__(scenario, **config.chosen() | {"households": config.households})
        self.schedule(0)

    def schedule(self, seed: int) -> None:
        self._scheduled_seed = seed
        self.steps: list[Transition] = []
        self.recording = Recording(self.scenario.equipment.step_hours)

    def _new_recording(self) -> Recording:
        return self.recording

    @property
    def finished(self) -> bool:
        return len(self.steps) == self.batch.episode_actions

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
        self.first_observation, self.first_info = observation.copy(), dict(info)
        return observation, info

    def step(self, action: ArrayLike) -> tuple[Floats32, float, bool, bool, dict[str, Any]]:
        if self.finished:
            raise InputError(
                "A wrapper plays on past the episode's end. Pass wrappers= without it."
            )
        checked = self.batch.stepper.checked(action)[0]
        played = np.clip(checked, -1, 1).astype(np.float32)  # as a dataset stores it
        observation, reward, terminated, truncated, info = super().step(played)
        day = self.batch.seasons.history[-1] if isinstance(self.batch, SeasonBatch) else None
        self.steps.append(Transition(played, observation.copy(), reward, dict(info), day))
        return observation, reward, terminated, truncated, info

    def ended_early(self) -> InputError:
        return InputError(
            f"A wrapper ended the episode after {len(self.steps)} of {self.batch.episode_actions} "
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
        return self.recording.trajectories()
