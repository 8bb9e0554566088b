"""Builds the Stable-Baselines3 models, and turns them into `Agent`s."""

import copy
import io
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, cast

import numpy as np
import torch
from stable_baselines3 import PPO, SAC, TD3
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.logger import Logger, configure
from stable_baselines3.common.noise import NormalActionNoise, VectorizedActionNoise
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecNormalize

from gridenv.policies.agent import Agent
from gridenv.rl.ppo import SharedEpisodePPO
from gridenv.rl.season_settings import SeasonSettings
from gridenv.rl.settings import Settings
from gridenv.rl.training_env import TrainingEnv
from gridenv.scenarios.scenario import Scenario


class FadingNoise(VectorizedActionNoise):
    """TD3's exploration, for all envs in one draw. Earlier releases' models name this class."""

    def __init__(self, envs: int, size: int, seed: int) -> None:
        super().__init__(NormalActionNoise(np.zeros(size), np.ones(size)), envs)
        self.deviation = 0.0
        self._shape = (envs, size)
        self._rng = np.random.default_rng(seed)

    @property
    def bits(self) -> np.random.BitGenerator:
        return self._rng.bit_generator

    def reset(self, indices: Iterable[int] | None = None) -> None:
        """It has no memory."""

    def __call__(self) -> np.ndarray:
        return self.deviation * self._rng.standard_normal(self._shape, dtype=np.float32)


def build_model(scenario: Scenario, settings: Settings, tensorboard: Path | None) -> BaseAlgorithm:
    shaped = TrainingEnv(scenario, settings)
    env = VecNormalize(shaped, norm_reward=False, clip_obs=math.inf, epsilon=1e-2)
    model = _algorithm(env, settings.episode_steps(scenario), settings)
    log_to(model, tensorboard)
    return model


def to_zip(model: Any, settings: Settings) -> bytes:
    """The content of model.zip, which Stable-Baselines3 loads without gridenv."""
    saved, env = copy.copy(model), model.get_vec_normalize_env().venv
    # SB3 saves a model's attributes, so the file itself says how its outputs become actions.
    saved.gridenv_rise_step = env.rise_step
    saved.gridenv_zonal = settings.zonal
    if env.mixing is not None:
        saved.gridenv_mixing = env.mixing
    saved.gridenv_updates = model._n_updates  # after any more, those three no longer hold
    if isinstance(model.action_noise, FadingNoise):
        ones = np.ones(model.action_space.shape)
        saved.action_noise = NormalActionNoise(0 * ones, model.action_noise.deviation * ones)
    stream = io.BytesIO()
    saved.save(stream)
    return stream.getvalue()


def log_to(model: BaseAlgorithm, tensorboard: Path | None) -> None:
    """Left without a logger, SB3 makes an empty folder in the temporary directory."""
    logger = configure(str(tensorboard), ["tensorboard"]) if tensorboard else Logger(None, [])
    model.set_logger(logger)


def _algorithm(env: VecNormalize, episode_steps: int, s: Settings) -> BaseAlgorithm:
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
    }
    if s.algorithm == "ppo":
        shared["batch_size"] = s.minibatch_size(episode_steps)
        return SharedEpisodePPO(
            "MlpPolicy",
            env,
            envs_per_episode=s.envs_per_episode,
            equalise=s.equalise,
            equalise_critic=s.harder > 0,  # or its errors in dear episodes would swamp the gradient
            n_steps=s.rollout_steps(episode_steps),
            n_epochs=s.updates,
            gae_lambda=s.gae_lambda,
            **shared,
        )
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


def set_noise(model: BaseAlgorithm, settings: Settings, progress: float) -> None:
    """Exploration at that share of the run."""
    deviation = settings.first_noise * (settings.last_noise / settings.first_noise) ** progress
    if isinstance(model, PPO):
        log_std = model.policy.log_std.data
        log_std.copy_((log_std - log_std.mean()).clamp(-2, 2) + math.log(deviation))
    elif isinstance(model, TD3):
        if not isinstance(model.action_noise, FadingNoise):
            size = model.action_space.shape[0]  # type: ignore[index]
            model.action_noise = FadingNoise(model.n_envs, size, settings.seed)
        model.action_noise.deviation = deviation


def to_agent(model: Any, settings: Settings | SeasonSettings) -> Agent:
    """The deterministic actor, with the observation normaliser folded into its first layer."""
    on_policy = isinstance(model, PPO)
    if on_policy:
        parts = [model.policy.mlp_extractor.policy_net, model.policy.action_net]
    elif isinstance(model, SAC):
        parts = [model.actor.latent_pi, model.actor.mu]
    else:
        parts = [model.actor.mu]
    layers = [one for part in parts for one in part.modules() if isinstance(one, torch.nn.Linear)]
    weights = [layer.weight.detach().numpy().T.astype(np.float64) for layer in layers]
    biases = [layer.bias.detach().numpy().astype(np.float64) for layer in layers]
    normaliser = model.get_vec_normalize_env()
    weights[0] /= np.sqrt(normaliser.obs_rms.var + normaliser.epsilon)[:, None]
    biases[0] -= normaliser.obs_rms.mean @ weights[0]
    if (mixing := normaliser.venv.mixing) is not None:
        weights[-1], biases[-1] = weights[-1] @ mixing, biases[-1] @ mixing
    return Agent(
        [np.ascontiguousarray(weight, dtype=np.float32) for weight in weights],
        [bias.astype(np.float32) for bias in biases],
        algorithm=settings.algorithm,
        squashed=not on_policy,
        rise_step=normaliser.venv.rise_step,
        config=settings.env_config(),
        observation_names=normaliser.venv.observation_names,
        observation_range=normaliser.venv.extremes.range(),
    )
