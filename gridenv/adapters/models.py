"""A Stable-Baselines3 model as a policy, behind whatever it was trained behind."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from gridenv.adapters import model_checks
from gridenv.adapters.configs import ScoringOptions, describe, spaces_of
from gridenv.adapters.functions import is_torch_module
from gridenv.adapters.recorded_env import RecordedEnv
from gridenv.adapters.running_statistics import check_learnt
from gridenv.adapters.wrapped import WrappedPolicy
from gridenv.adapters.wrapper_copies import copier
from gridenv.adapters.wrapper_stack import WrapperStack, is_env, is_vector_env
from gridenv.arrays import Floats32
from gridenv.errors import InputError
from gridenv.policies.agent import to_env_action
from gridenv.policies.policy import Policy, UserPolicy
from gridenv.policies.view import PolicyView
from gridenv.simulation.config import EnvConfig

Wrap = Callable[[Any], Any]


class ModelPolicy(UserPolicy):
    """The model's deterministic actions.

    Args:
        normaliser: A VecNormalize. It and a run's marks apply only without wrappers, in `act`.
    """

    def __init__(self, model: Any, config: EnvConfig, normaliser: Any = None) -> None:
        self.model = model
        self.config = config
        self.normaliser = normaliser
        self._marks = model_checks.marks_of(model)
        self._memory: Any = None  # of a recurrent model

    def act(self, view: PolicyView, observations: Floats32) -> Floats32:
        seen = observations
        if self.normaliser is not None:
            seen = self.normaliser.normalize_obs(observations)
        actions = np.asarray(self.decide(seen, first=view.now == 0))
        if self._marks is None:
            return actions
        if self._marks.mixing is not None:
            actions = actions @ self._marks.mixing
        return to_env_action(actions, observations, self._marks.rise_step)

    def decide(self, observation: Any, first: bool) -> Any:
        memory = None if first else self._memory
        action, self._memory = self.model.predict(observation, memory, deterministic=True)
        return action


def model_player(model: Any, request: ScoringOptions, wrappers: Any) -> Policy | WrappedPolicy:
    """Behind `wrappers` if they are given, or else behind those of the env that the model holds."""
    if wrappers is None and is_torch_module(model):
        warnings.warn(
            "An SB3 policy network does not know the wrappers that it was trained behind, and is "
            "played without any. Pass the model itself, or wrappers=.",
            stacklevel=5,
        )
    held, marks = WrapperStack(getattr(model, "env", None)), model_checks.marks_of(model)
    if wrappers is None and held.only_normalises:
        if marks is None:  # gridenv.train's own env changes no more than the marks say
            held.check_readable()
        marked = {} if marks is None or marks.zonal is None else {"zonal": marks.zonal}
        return _unwrapped(model, request, held.stated | marked)
    if marks:
        raise InputError(
            "The model is from gridenv.train, which used no wrapper but its VecNormalize. "
            "Score gridenv.load_agent(folder), without wrappers."
        )

    wrap = copier(held) if wrappers is None else _completed(wrappers, held)
    known = (WrapperStack(wrappers) if is_env(wrappers) else held).config_for(request)
    config, wrapped = _fitting(model, request, wrap, known.policy_options() if known else {})
    model_checks.check_normaliser(model, WrapperStack(wrapped).layers)
    return WrappedPolicy(ModelPolicy(model, config), wrap, trained=_is_trained(model))


def _unwrapped(model: Any, request: ScoringOptions, stated: dict[str, Any]) -> ModelPolicy:
    """The common case, which plays many episodes at once."""
    config, env = _fitting(model, request, lambda env: env, stated)
    normaliser = getattr(model, "get_vec_normalize_env", lambda: None)()
    model_checks.check_normaliser(model, [] if normaliser is None else [normaliser])
    if normaliser is None:
        model_checks.check_saw_unwrapped_observations(
            model, env.observation_names, env.batch.episode_actions
        )
    elif _is_trained(model):
        check_learnt([normaliser])
    return ModelPolicy(model, config, normaliser)


def _completed(wrappers: Any, held: WrapperStack) -> Wrap:
    """The user's wrappers. If they wrap a single env, the model's vector wrappers go on top."""
    wrap = copier(WrapperStack(wrappers)) if is_env(wrappers) else wrappers

    def wrap_fully(env: Any) -> Any:
        wrapped = wrap(env)
        if not held.vector_wrappers or is_vector_env(wrapped) or not is_env(wrapped):
            return wrapped
        return copier(held, vector_only=True)(wrapped)

    return wrap_fully


def _fitting(
    model: Any, request: ScoringOptions, wrap: Wrap, stated: dict[str, Any]
) -> tuple[EnvConfig, Any]:
    """The first config under which the wrapped env has the model's spaces, and that env."""
    offered, scenario = [], request.scenario
    for config in request.likely_configs(model.action_space, **stated):
        try:
            wrapped = RecordedEnv(scenario, config).wrapped_by(wrap)
        except (AssertionError, ValueError) as error:  # wrappers may suit one shape alone
            offered.append(f"an error ({error})")
            continue
        if spaces_of(wrapped) == spaces_of(model):
            if "zonal" not in stated:
                request.check_zonal_is_known(config, model.action_space)
            return config, wrapped
        offered.append(describe(spaces_of(wrapped)))
    first = next(iter(offered), "no env with its options")
    raise InputError(
        f"The model has {describe(spaces_of(model))}, but {scenario.name} gives {first}. "
        "Pass all the wrappers that it was trained behind, as in "
        "wrappers=lambda env: FrameStackObservation(env, 4), or load it with its wrapped env. "
        'Check lookahead= too. With observation="households" it needs as many homes as in training.'
    )


def _is_trained(model: Any) -> bool:
    return getattr(model, "num_timesteps", 1) > 0
