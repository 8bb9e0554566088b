"""`EnvMaker`: the `make_env` that a user's `train` is given, and the budget that it draws on."""

import contextlib
import os
from collections.abc import Iterator
from typing import Any, NoReturn, Self

import gymnasium as gym

from gridenv.benchmarking.suite import SuiteTask
from gridenv.envs.registration import env_id
from gridenv.errors import InputError
from gridenv.loading import load_scenario
from gridenv.model.checks import choice, flag
from gridenv.scenarios.names import SEASON_ID

OPEN_SPLITS = ("train", "validation")
OF_POLICY = ("lookahead", "observation", "zonal", "guided")
_OPTIONS = (*OF_POLICY, "shaped", "split", "render_mode", "autoreset_mode", "full_info")
_ROUNDING_UP = 0.05  # of a budget: most learners finish the rollout that they have begun
_SEEDS_OF_A_TRIAL = 2**32


class StepBudget:
    """Call it with the steps that are about to be played."""

    def __init__(self, steps: int) -> None:
        self.steps, self.used, self._process = steps, 0, os.getpid()

    def __call__(self, steps: int) -> None:
        if os.getpid() != self._process:
            self.__reduce__()
        if self.used + steps > (1 + _ROUNDING_UP) * self.steps:
            raise InputError(
                f"train has played {self.used:,} env steps and asks for {steps:,} more, but its "
                f"budget is {self.steps:,}. Every env of a batch counts, and so do validation "
                "episodes. Stop sooner, or use shorter rollouts."
            )
        self.used += steps

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __reduce__(self) -> NoReturn:
        raise InputError(
            "A benchmark's env cannot be pickled or sent to another process, where its steps would "
            "not be counted. For many envs, use make_env(num_envs=...), which is faster too."
        )


class EnvMaker:
    """Makes the envs of one task. Each plays other episodes, unless you seed it yourself.

    Attributes:
        scenario: The task's name, which is that of a built-in scenario.
        days: The length of its seasons, or None if it is priced step by step.
    """

    def __init__(self, task: SuiteTask, seed: int) -> None:
        self.scenario, self.days = task.scenario, task.days
        self._budget, self._next_seed = StepBudget(task.steps), (1 + seed) * _SEEDS_OF_A_TRIAL
        self._asked: list[dict[str, Any]] = []

    @property
    def steps_used(self) -> int:
        """So far, by all of the task's envs."""
        return self._budget.used

    def __call__(self, num_envs: int | None = None, *, sb3: bool = False, **options: Any) -> Any:
        """One Gymnasium env, or with `num_envs` a batch of them.

        Args:
            sb3: Give the batch Stable-Baselines3's vector API, in place of Gymnasium's.
            options: Those of the env that leave the task as it is, such as lookahead, observation,
                zonal, or split="validation".
        """
        self._budget(0)
        for name in options:
            choice("option of make_env", name, _OPTIONS)
        if options.get("split", "train") not in OPEN_SPLITS:
            raise InputError(
                f"split is {options['split']!r:.60}, but train may play only the splits 'train' "
                "and 'validation'. The benchmark scores the test episodes afterwards."
            )
        env = self._made(num_envs, flag("sb3", sb3), options)
        batch = env.batch if sb3 else env.unwrapped.batch
        batch.seed(range(self._next_seed, self._next_seed + batch.size))
        self._next_seed += batch.size
        self._asked.append({name: options[name] for name in OF_POLICY if name in options})
        return env

    def _made(self, num_envs: int | None, sb3: bool, options: dict[str, Any]) -> Any:
        options = options | ({"scenario": self.scenario, "days": self.days} if self.days else {})
        if sb3:
            from gridenv.envs.sb3 import PricingVecEnv

            size = 1 if num_envs is None else num_envs
            options["scenario"] = self.scenario
            return PricingVecEnv(num_envs=size, **options)
        name = SEASON_ID if self.days else env_id(self.scenario)
        if num_envs is None:
            return gym.make(name, **options)
        return gym.make_vec(name, num_envs, **options)

    def policy_options(self) -> list[dict[str, Any]]:
        """The different choices of observation and action that its envs were made with."""
        return [one for k, one in enumerate(self._asked) if one not in self._asked[:k]]

    @contextlib.contextmanager
    def training(self) -> Iterator[None]:
        """Meanwhile the task's scenario has no test episodes and counts steps, whoever loads it."""
        own = vars(load_scenario(self.scenario))
        own.update(splits=OPEN_SPLITS, count_steps=self._budget)
        try:
            yield
        finally:
            del own["splits"], own["count_steps"]
