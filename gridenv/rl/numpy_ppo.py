"""Stable-Baselines3's PPO with its arithmetic in NumPy: the same steps, several times faster.

It draws the same random numbers, and `numpy_trial` holds it to the original. It covers what
`build_model` asks for: SiLU layers, a Gaussian of fixed width in each action, episodes that
terminate, and neither an entropy bonus nor a clipped value.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.utils import explained_variance
from stable_baselines3.common.vec_env import VecEnv

from gridenv.arrays import Floats32
from gridenv.rl.adam import Adam
from gridenv.rl.perceptron import Perceptron, gradient_of

_LOG_SQRT_2_PI = 0.5 * math.log(2 * math.pi)
_Losses = dict[str, float]  # under SB3's names for them


class _Samples(NamedTuple):
    observations: Floats32
    actions: Floats32
    log_probs: Floats32
    advantages: Floats32
    returns: Floats32


class NumpyPPO(PPO):
    def _networks(self) -> tuple[Perceptron, Perceptron]:
        hidden = self.policy.mlp_extractor
        actor = Perceptron(hidden.policy_net, self.policy.action_net)
        return actor, Perceptron(hidden.value_net, self.policy.value_net)

    def _log_std(self) -> Floats32:
        return np.asarray(self.policy.log_std.detach().numpy())

    def _log_probs(self, deviations: Floats32) -> Floats32:
        """Of actions that lie so many standard deviations from their means."""
        ones = np.ones(deviations.shape[-1], dtype=np.float32)
        peak = -(self._log_std() + _LOG_SQRT_2_PI).sum()
        return np.asarray(peak - 0.5 * np.square(deviations) @ ones)

    @np.errstate(all="ignore")  # divergence is reported where it shows in the actions
    def collect_rollouts(
        self,
        env: VecEnv,
        callback: BaseCallback,
        rollout_buffer: RolloutBuffer,
        n_rollout_steps: int,
    ) -> bool:
        buffer = rollout_buffer
        buffer.reset()
        callback.on_rollout_start()
        (actor, critic), std = self._networks(), np.exp(self._log_std())
        observations: Any = self._last_obs
        dones: Any = self._last_episode_starts
        deviations = np.empty_like(buffer.actions)
        for t in range(n_rollout_steps):
            buffer.observations[t], buffer.episode_starts[t] = observations, dones
            deviations[t] = torch.randn(deviations.shape[1:]).numpy()
            buffer.actions[t] = actions = actor(observations) + std * deviations[t]
            observations, buffer.rewards[t], dones, _ = env.step(np.clip(actions, -1, 1))
            self.num_timesteps += env.num_envs
            if not callback.on_step():
                return False
        self._last_obs, self._last_episode_starts = observations, dones
        buffer.log_probs[:] = self._log_probs(deviations)
        seen = buffer.observations.reshape(buffer.values.size, -1)
        buffer.values[:] = critic(seen).reshape(buffer.values.shape)
        buffer.compute_returns_and_advantage(torch.from_numpy(critic(observations)), dones)
        callback.on_rollout_end()
        return True

    @np.errstate(all="ignore")
    def train(self) -> None:
        self._update_learning_rate(self.policy.optimizer)
        buffer, networks = self.rollout_buffer, self._networks()
        by_env = (getattr(buffer, name).swapaxes(0, 1) for name in _Samples._fields)
        samples = [array.reshape(-1, *array.shape[2:]) for array in by_env]
        adam, losses = Adam(self.policy.optimizer), []
        for _ in range(self.n_epochs):
            order = np.random.permutation(buffer.values.size)  # noqa: NPY002 (as SB3 draws it)
            for start in range(0, len(order), self.batch_size):
                chosen = order[start : start + self.batch_size]
                minibatch = _Samples._make(array.take(chosen, axis=0) for array in samples)
                losses.append(self._set_gradients(minibatch, *networks))
                adam.step(self.max_grad_norm)
        self._n_updates += self.n_epochs
        for name in losses[0]:
            self.logger.record(f"train/{name}", np.mean([one[name] for one in losses]))
        explained = explained_variance(buffer.values.ravel(), buffer.returns.ravel())
        self.logger.record("train/explained_variance", explained)
        self.logger.record("train/std", np.exp(self._log_std()).mean())

    def _set_gradients(self, batch: _Samples, actor: Perceptron, critic: Perceptron) -> _Losses:
        """Of the clipped surrogate loss, plus `vf_coef` times the critic's mean squared error."""
        count, advantages, std = len(batch.returns), batch.advantages, np.exp(self._log_std())
        if count > 1:
            advantages = (advantages - advantages.mean()) / (advantages.std(ddof=1) + 1e-8)
        deviations = (batch.actions - actor(batch.observations)) / std
        log_ratio = self._log_probs(deviations) - batch.log_probs
        ratio = np.exp(log_ratio)
        reach = self.clip_range(self._current_progress_remaining)  # type: ignore[operator]
        clipped = np.clip(ratio, 1 - reach, 1 + reach)
        gain, clipped_gain = advantages * ratio, advantages * clipped
        by_log_prob = np.where(gain <= clipped_gain, gain, 0) / -count
        actor.back_propagate(by_log_prob[:, None] * deviations / std)
        by_log_std = by_log_prob @ (np.square(deviations) - 1)
        gradient_of(self.policy.log_std)[:] = self.log_std_gradient(by_log_std)

        errors = critic(batch.observations) - batch.returns[:, None]
        critic.back_propagate(2 * self.vf_coef / count * errors)
        return {
            "policy_gradient_loss": -np.minimum(gain, clipped_gain).sum() / count,
            "value_loss": np.square(errors).sum() / count,
            "approx_kl": (ratio - 1 - log_ratio).sum() / count,
            "clip_fraction": np.count_nonzero(ratio != clipped) / count,
        }

    @staticmethod
    def log_std_gradient(gradient: Floats32) -> Floats32:
        """The part of that gradient to follow."""
        return gradient
