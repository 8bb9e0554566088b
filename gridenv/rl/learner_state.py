"""All that learning changes, as NumPy arrays: a model given them goes on as if it never stopped."""

import contextlib
import io
import json
import pickle
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.save_util import load_from_zip_file

from gridenv.errors import InputError
from gridenv.policies.agent import load_agent
from gridenv.rl.models import FadingNoise, set_noise
from gridenv.rl.runs import MODEL_FILE, NORMALISER_FILE
from gridenv.rl.settings import Settings

_REPLAY = ("observations", "next_observations", "actions", "rewards", "dones")
_REFILL_STEPS = 20_000


def capture(model: Any) -> dict[str, Any]:
    """The state of a model of `build_model`, between two rollouts."""
    normaliser = model.get_vec_normalize_env()
    tensors = {"parameters": model.get_parameters(), "random": torch.get_rng_state()}
    if isinstance(model, SAC):
        tensors["log_entropy_weight"] = model.log_ent_coef
    stream = io.BytesIO()
    torch.save(tensors, stream)
    generators: dict[str, Any] = {"numpy": np.random.get_state(legacy=False)}  # noqa: NPY002
    if isinstance(model.action_noise, FadingNoise):
        generators["noise"] = model.action_noise.bits.state
    state = {
        "torch": np.frombuffer(stream.getvalue(), np.uint8),
        "generators": json.dumps(generators, default=np.ndarray.tolist),
        "steps": model.num_timesteps,
        "updates": model._n_updates,  # TD3 moves its actor on every second one
        "observation_mean": normaliser.obs_rms.mean,
        "observation_variance": normaliser.obs_rms.var,
        "observation_count": normaliser.obs_rms.count,
        "episodes_played": normaliser.venv.episodes_played,
        "episode_actions": np.array(normaliser.venv.episode_actions),
    }
    if (met := normaliser.venv.extremes.range()) is not None:
        state["observation_range"] = met
    if not isinstance(model, PPO):
        buffer = model.replay_buffer
        state["replay_position"] = buffer.pos
        for name in _REPLAY:
            state[f"replay_{name}"] = getattr(buffer, name)[: buffer.size()]
    return state


def restore(model: Any, settings: Settings, state: Mapping[str, Any]) -> None:
    """Put what `capture` took into a new model with the same settings."""
    tensors = torch.load(io.BytesIO(state["torch"].tobytes()), weights_only=True)
    model.set_parameters(tensors["parameters"])
    if settings.algorithm == "sac":
        model.log_ent_coef.data.copy_(tensors["log_entropy_weight"])
    model.num_timesteps = int(state["steps"])
    if "_n_updates" in vars(model):  # or else model.zip would hold a count that nothing advances
        model._n_updates = int(state["updates"])
    normaliser = model.get_vec_normalize_env()
    normaliser.obs_rms.mean = state["observation_mean"]
    normaliser.obs_rms.var = state["observation_variance"]
    normaliser.obs_rms.count = float(state["observation_count"])
    normaliser.training = False  # until learning starts: its first observation is already counted
    normaliser.venv.episodes_played = int(state["episodes_played"])
    normaliser.venv.episode_actions = list(state["episode_actions"])
    normaliser.venv.extremes.go_on_from(state.get("observation_range"))
    if not isinstance(model, PPO):
        buffer = model.replay_buffer
        size = len(state["replay_dones"])
        buffer.pos = int(state["replay_position"])
        buffer.full = size == buffer.buffer_size
        for name in _REPLAY:
            getattr(buffer, name)[:size] = state[f"replay_{name}"]
    generators = json.loads(str(state["generators"]))
    torch.set_rng_state(tensors["random"])
    np.random.set_state(generators["numpy"])  # noqa: NPY002 (SB3 draws from the global one)
    if settings.algorithm == "td3":
        set_noise(model, settings, model.num_timesteps / settings.steps)
        model.action_noise.bits.state = generators["noise"]


def restore_best(model: Any, settings: Settings, folder: Path) -> None:
    """Do what can be done from model.zip and normaliser.pkl, for a run with no checkpoint."""
    with zipfile.ZipFile(folder / MODEL_FILE) as archive:
        steps = json.loads(archive.read("data"))["num_timesteps"]
    _, parameters, variables = load_from_zip_file(folder / MODEL_FILE, False, device="cpu")
    model.set_parameters(parameters)
    if settings.algorithm == "sac" and variables:
        model.log_ent_coef.data.copy_(variables["log_ent_coef"])
    normaliser = model.get_vec_normalize_env()
    normaliser.obs_rms = pickle.loads((folder / NORMALISER_FILE).read_bytes()).obs_rms
    normaliser.training = False
    env = normaliser.venv
    env.episodes_played = steps // (settings.envs * settings.episode_steps(env.scenario))
    met = None
    with contextlib.suppress(InputError):  # the run can go on without its agent.npz
        met = load_agent(folder).observation_range
    env.extremes.go_on_from(met)
    if not isinstance(model, PPO):
        # Updates on an almost empty buffer would undo what was learned, so play to refill it.
        set_noise(model, settings, steps / settings.steps)
        model.gradient_steps = 0
        model.learn(min(steps, _REFILL_STEPS), log_interval=None)
        model.gradient_steps = settings.updates
    model.num_timesteps = steps
