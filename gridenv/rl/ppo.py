"""PPO with gridenv's two changes. What it saves loads as Stable-Baselines3's own PPO."""

from typing import Any

import numpy as np
from stable_baselines3 import PPO

from gridenv.rl.numpy_ppo import NumpyPPO
from gridenv.rl.numpy_trial import numpy_ppo_works

_USUAL_ADVANTAGE = 0.1  # in the training env's units of reward


class SharedEpisodePPO(NumpyPPO):
    """Compares envs that play the same episode, and leaves the size of its noise to a schedule.

    Where `NumpyPPO` does not work, it plays and updates by Stable-Baselines3's own methods.
    """

    _n_updates = 0  # a run's files record this count, even if SB3 no longer keeps it

    def __init__(
        self,
        *arguments: Any,
        envs_per_episode: int,
        equalise: bool,
        equalise_critic: bool = False,
        **options: Any,
    ) -> None:
        self.uses_numpy = numpy_ppo_works()  # before the model seeds the generators
        super().__init__(*arguments, **options)
        self.envs_per_episode = envs_per_episode
        self.equalise = equalise
        self.equalise_critic = equalise_critic
        if not self.uses_numpy:
            self.policy.log_std.register_hook(self.log_std_gradient)  # type: ignore[no-untyped-call]

    @staticmethod
    def log_std_gradient(gradient: Any) -> Any:
        """PPO learns only how to share the noise among the prices. An array or a tensor."""
        return gradient - gradient.mean()

    def collect_rollouts(self, *arguments: Any, **options: Any) -> bool:
        return (NumpyPPO if self.uses_numpy else PPO).collect_rollouts(self, *arguments, **options)

    def train(self) -> None:
        if self.envs_per_episode > 1:
            buffer = self.rollout_buffer
            # [steps, episodes, the envs that play each]
            grouped = buffer.advantages.reshape(self.n_steps, -1, self.envs_per_episode)
            grouped = grouped - grouped.mean(axis=2, keepdims=True)
            # What is left is the effect of the actions alone, and the critic learns just that.
            buffer.returns = grouped.reshape(buffer.values.shape) + buffer.values
            if self.equalise:  # to a root mean square of 1 in each episode
                grouped /= np.sqrt((grouped**2).mean(axis=(0, 2), keepdims=True) + 1e-12)
                if self.equalise_critic:
                    scaled = _USUAL_ADVANTAGE * grouped.reshape(buffer.values.shape)
                    buffer.returns = scaled + buffer.values
            buffer.advantages = grouped.reshape(buffer.values.shape)
        (NumpyPPO if self.uses_numpy else PPO).train(self)
