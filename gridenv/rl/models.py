"""Builds the Stable-Baselines3 models, and turns them into `Agent`s."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, cast

import numpy as np
import torch
from stable_baselines3 import PPO, SAC, TD3
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.noise import VectorizedActionNoise
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecNormalize

from gridenv.policies.agent import Agent
from gridenv.rl.settings import Settings
from gridenv.rl.shaping import TrainingEnv
from gridenv.scenarios.scenario import Scenario

_LONGEST_ROLLOUT = 336  # steps. A rollout that sees only part of the episode learns far worse


class FadingNoise(VectorizedActionNoise):
    """TD3's exploration, for all envs in one draw."""

    def __init__(self, shape: tuple[int, ...], seed: int) -> None:
        self.deviation, self._shape, self._rng = 0.0, shape, np.random.default_rng(seed)

    def reset(self, indices: Iterable[int] | None = None) -> None:
        """It has no memory."""

    def __call__(self) -> np.ndarray:
        return self.deviation * self._rng.standard_normal(self._shape, dtype=np.float32)


def build_model(scenario: Scenario, settings: Settings, tensorboard: Path | None) -> BaseAlgorithm:
    shaped = TrainingEnv(scenario, settings)
    env = VecNormalize(shaped, norm_reward=False, clip_obs=math.inf, epsilon=1e-2)
    model = _algorithm(env, scenario.n_steps, settings, tensorboard)
    # SB3 saves a model's attributes, so model.zip itself says how its outputs become actions.
    model.gridenv_rise_step = shaped.rise_step  # type: ignore[attr-defined]
    return model


def _algorithm(
    env: VecNormalize, steps: int, s: Settings, tensorboard: Path | None
) -> BaseAlgorithm:
    shared: dict[str, Any] = {
        "learning_rate": LinearSchedule(s.learning_rate, 0.0, 1.0),
        "batch_size": s.batch_size,
        "gamma": s.discount,
        "policy_kwargs": {
            "net_arch": [s.width] * s.depth,
            "activation_fn": torch.nn.SiLU,
            "optimizer_kwargs": {"fused": True},
        },
        "seed": s.seed,
        "device": "cpu",
        "tensorboard_log": tensorboard and str(tensorboard),
    }
    if s.algorithm == "ppo":
        # Whole episodes where they are short, and whole minibatches always.
        length = min(steps, _LONGEST_ROLLOUT) * math.ceil(s.rollout / (s.envs * steps))
        samples = length * s.envs
        parts = max(k for k in range(1, max(samples // s.batch_size, 1) + 1) if samples % k == 0)
        shared["batch_size"] = samples // parts
        model = PPO(
            "MlpPolicy", env, n_steps=length, n_epochs=s.updates, gae_lambda=s.gae_lambda, **shared
        )
        # The schedule sets the noise's size. PPO learns only how to share it among the prices.
        model.policy.log_std.register_hook(_less_its_mean)  # type: ignore[no-untyped-call]
        return model
    shared |= {
        "gradient_steps": s.updates,
        "learning_starts": 0,  # uniform actions would fill the buffer with absurd prices
        "buffer_size": min(max(s.steps // 3, 10 * s.envs), 1_000_000),
        "tau": 0.05,
    }
    size = env.action_space.shape[0]  # type: ignore[index]
    if s.algorithm == "sac":
        entropy = size * math.log(s.last_noise * math.sqrt(2 * math.pi * math.e))
        sac = SAC("MlpPolicy", env, ent_coef="auto_0.01", target_entropy=entropy, **shared)
        cast(torch.nn.Linear, sac.actor.log_std).bias.data.fill_(math.log(s.first_noise))
        return sac
    return TD3("MlpPolicy", env, target_policy_noise=s.last_noise, **shared)


def _less_its_mean(values: torch.Tensor) -> torch.Tensor:
    return values - values.mean()


def set_noise(model: BaseAlgorithm, settings: Settings, progress: float) -> None:
    """Exploration at that share of the run."""
    deviation = settings.first_noise * (settings.last_noise / settings.first_noise) ** progress
    if isinstance(model, PPO):
        log_std = model.policy.log_std.data
        log_std.copy_(_less_its_mean(log_std).clamp(-2, 2) + math.log(deviation))
    elif isinstance(model, TD3):
        if not isinstance(model.action_noise, FadingNoise):
            shape = (model.n_envs, *model.action_space.shape)  # type: ignore[misc]
            model.action_noise = FadingNoise(shape, settings.seed)
        model.action_noise.deviation = deviation


def to_agent(model: Any, settings: Settings) -> Agent:
    """The deterministic actor, with the observation normaliser folded into its first layer."""
    on_policy = isinstance(model, PPO)
    if on_policy:
        parts = [model.policy.mlp_extractor.policy_net, model.policy.action_net]
    else:
        parts = (
            [model.actor.latent_pi, model.actor.mu] if isinstance(model, SAC) else [model.actor.mu]
        )
    layers = [one for part in parts for one in part.modules() if isinstance(one, torch.nn.Linear)]
    weights = [layer.weight.detach().numpy().T.astype(np.float64) for layer in layers]
    biases = [layer.bias.detach().numpy().astype(np.float64) for layer in layers]
    normaliser = model.get_vec_normalize_env()
    weights[0] /= np.sqrt(normaliser.obs_rms.var + normaliser.epsilon)[:, None]
    biases[0] -= normaliser.obs_rms.mean @ weights[0]
    return Agent(
        [np.ascontiguousarray(weight, dtype=np.float32) for weight in weights],
        [bias.astype(np.float32) for bias in biases],
        algorithm=settings.algorithm,
        squashed=not on_policy,
        rise_step=normaliser.venv.rise_step,
        lookahead=settings.lookahead,
        observation=settings.observation,
    )
