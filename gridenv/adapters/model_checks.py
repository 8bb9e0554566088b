"""Signs, kept in a saved Stable-Baselines3 model, of what it was trained behind."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gridenv.adapters.running_statistics import observation_statistics
from gridenv.adapters.wrapper_stack import WrapperStack
from gridenv.arrays import Floats32
from gridenv.errors import InputError

_LOAD_AGENT = "Score gridenv.load_agent(folder), which is the same checkpoint and holds all of it."
_LOST_NORMALISER = (
    "The model was trained behind a VecNormalize, which model.save leaves out. Load both: "
    'PPO.load("model.zip", VecNormalize.load("statistics.pkl", envs)).'
)


class RunMarks(NamedTuple):
    """What `gridenv.train` notes in a model.zip, whose outputs are not the env's actions."""

    rise_step: float  # see `to_env_action`
    mixing: Floats32 | None  # of the outputs into a day's action
    zonal: bool | None


def marks_of(model: Any) -> RunMarks | None:
    """None for any other model, and for a run's that has since learned in another env."""
    if hasattr(model, "gridenv_rise_step"):
        if model.gridenv_rise_step is None or _has_learned_elsewhere(model):
            return None
        mixing, zonal = (getattr(model, f"gridenv_{name}", None) for name in ("mixing", "zonal"))
        return RunMarks(model.gridenv_rise_step, mixing, zonal)
    if _has_settings_of_a_run(model):
        raise InputError(
            "The model is a run's model.zip, whose outputs are not the env's actions, and it does "
            f"not record how they differ. {_LOAD_AGENT} If you trained it yourself, in an "
            "ordinary env, set model.gridenv_rise_step = None."
        )
    return None


def _has_learned_elsewhere(model: Any) -> bool:
    if hasattr(WrapperStack(model.env).base, "rise_step"):  # gridenv.train's own env
        return False
    if hasattr(model, "gridenv_updates") and hasattr(model, "_n_updates"):
        return bool(model._n_updates != model.gridenv_updates)
    # Earlier releases stored no count. Loading leaves the buffer empty, and learning fills it.
    buffer = model.replay_buffer if hasattr(model, "replay_buffer") else model.rollout_buffer
    return bool(buffer.size())


def _has_settings_of_a_run(model: Any) -> bool:
    """Release 0.1.0 left no mark on its models, but built them all with these settings."""
    network = getattr(model, "policy_kwargs", {})
    normaliser = getattr(model, "get_vec_normalize_env", lambda: None)()
    return (
        network.get("optimizer_kwargs", {}).get("fused") is True
        and getattr(network.get("activation_fn"), "__name__", None) == "SiLU"
        and type(model.learning_rate).__name__ == "LinearSchedule"
        and model._last_original_obs is not None
        and (normaliser is None or normaliser.clip_obs == math.inf)
    )


def check_normaliser(model: Any, layers: Sequence[Any]) -> None:
    """Refuse a model that was trained behind a VecNormalize which is not among `layers`."""
    if any(hasattr(type(layer), "normalize_obs") for layer in layers):
        return
    if marks_of(model):
        raise InputError(f"The model is a run's model.zip without its normaliser. {_LOAD_AGENT}")
    if _was_normalised(model) and not observation_statistics(layers):
        raise InputError(_LOST_NORMALISER)


def _was_normalised(model: Any) -> bool:
    normaliser = getattr(model, "get_vec_normalize_env", lambda: None)()
    if normaliser is not None:
        return bool(normaliser.norm_obs)
    # SB3 saves the last observation, and one from beneath the VecNormalize.
    original = getattr(model, "_last_original_obs", None)
    last = getattr(model, "_last_obs", None)
    if original is None or _has_a_one(last):
        return False
    if hasattr(model, "replay_buffer"):  # these save the second even with no VecNormalize
        return last is not None and _has_a_one(original)
    return True


def _has_a_one(observations: Any) -> bool:
    """The clock's lit entry is exactly 1 until it is normalised."""
    if isinstance(observations, dict):
        return any(map(_has_a_one, observations.values()))
    return bool(np.any(observations == 1))


def check_saw_unwrapped_observations(model: Any, names: Sequence[str], steps: int) -> None:
    """Refuse a model whose last observation in training is none that the unwrapped env gives."""
    last = getattr(model, "_last_obs", None)
    if last is None:  # loading with an env clears it
        if _kept_its_newest_observation(model, names, steps):
            raise InputError(f"{_LOST_NORMALISER} If it had none, pass wrappers=lambda env: env.")
        return
    clock = last[:, [name.startswith("clock_") for name in names]]
    is_as_given = np.isin(clock, (0, 1)).all() and (clock.sum(axis=1) == 1).all()
    if "days_played" in names:  # a season has no clock, but this entry is d/(1 + d) after d days
        shown = last[:, names.index("days_played")].astype(np.float64)
        days = np.rint(shown / np.maximum(1 - shown, 1e-9))
        is_as_given = (days >= 0).all() and np.allclose(days / (1 + abs(days)), shown, atol=1e-6)
    if not is_as_given:
        raise InputError(
            "The model was trained behind a wrapper that changed its observations, and model.save "
            "leaves wrappers out. Pass them as wrappers=, or load the model with its wrapped env."
        )


def _kept_its_newest_observation(model: Any, names: Sequence[str], steps: int) -> bool:
    """An off-policy model does so behind a VecNormalize. Otherwise it keeps the one before."""
    original = getattr(model, "_last_original_obs", None)
    if original is None or steps == 1:
        return False
    newest = model.num_timesteps // len(original) % steps / steps
    return bool(np.allclose(original[:, names.index("time")], newest))
