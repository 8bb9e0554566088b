"""A Stable-Baselines3 model as a policy, behind whatever it was trained behind."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from gridenv.arrays import Floats32
from gridenv.envs.day_ahead import DayAheadEnv
from gridenv.errors import InputError
from gridenv.policies import model_checks
from gridenv.policies.agent import to_env_action
from gridenv.policies.env_options import EnvOptions, describe, likely_options, spaces_of
from gridenv.policies.functions import is_torch_module
from gridenv.policies.policy import Policy, UserPolicy
from gridenv.policies.recorded_env import RecordedEnv
from gridenv.policies.running_statistics import check_learnt
from gridenv.policies.view import PolicyView
from gridenv.policies.wrapped import WrappedPolicy
from gridenv.policies.wrapper_copies import copier
from gridenv.policies.wrapper_stack import WrapperStack, is_env, is_vector_env
from gridenv.scenarios.scenario import Scenario

Wrap = Callable[[Any], Any]


class ModelPolicy(UserPolicy):
    """The model's deterministic actions.

    Args:
        normaliser: A VecNormalize. It and `rise_step` apply to a batch of plain envs, in `act`.
        rise_step: That of a model from `gridenv.train`. See `to_env_action`.
    """

    def __init__(
        self,
        model: Any,
        options: EnvOptions,
        normaliser: Any = None,
        rise_step: float | None = None,
    ) -> None:
        self.model = model
        self.lookahead, self.observation, self.zonal, self.guided = options
        self.normaliser = normaliser
        self.rise_step = rise_step
        self._memory: Any = None  # of a recurrent model

    def act(self, view: PolicyView, observations: Floats32) -> Floats32:
        seen = observations
        if self.normaliser is not None:
            seen = self.normaliser.normalize_obs(observations)
        actions = np.asarray(self.decide(seen, first=view.now == 0))
        if hasattr(self.model, "gridenv_mixing"):  # from gridenv.train, a day ahead
            actions = actions @ self.model.gridenv_mixing
        if self.rise_step is None:
            return actions
        return to_env_action(actions, observations, self.rise_step)

    def decide(self, observation: Any, first: bool) -> Any:
        memory = None if first else self._memory
        action, self._memory = self.model.predict(observation, memory, deterministic=True)
        return action


def model_player(
    model: Any, scenario: Scenario, asked: EnvOptions, wrappers: Any
) -> Policy | WrappedPolicy:
    """Behind `wrappers` if they are given, or else behind those of the env that the model holds."""
    held = WrapperStack(getattr(model, "env", None))
    rise_step = model_checks.rise_step_of(model)
    if wrappers is None and is_torch_module(model):
        warnings.warn(
            "An SB3 policy network does not know the wrappers that it was trained behind, and is "
            "played without any. Pass the model itself, or wrappers=.",
            stacklevel=5,
        )
    if wrappers is None and held.only_normalises:
        if rise_step is None:  # gridenv.train's own env changes no more than rise_step says
            held.check_readable()
        return _in_plain_env(
            model, scenario, getattr(model, "gridenv_zonal", held.zonal(asked)), rise_step
        )
    if rise_step is not None:
        raise InputError(
            "The model is from gridenv.train, which used no wrapper but its VecNormalize. "
            "Score gridenv.load_agent(folder), without wrappers."
        )

    wrap = copier(held) if wrappers is None else _completed(wrappers, held)
    known = (WrapperStack(wrappers) if is_env(wrappers) else held).options_in(scenario, asked)
    candidates = [known] if known else likely_options(scenario, spaces_of(model), asked)
    options, wrapped = _fitting(model, scenario, wrap, candidates)
    model_checks.check_normaliser(model, WrapperStack(wrapped).layers)
    return WrappedPolicy(ModelPolicy(model, options), wrap, trained=_is_trained(model))


def day_model_policy(model: Any, scenario: Scenario, asked: EnvOptions) -> ModelPolicy:
    """For a model of gridenv/DayAhead-v0, behind at most its VecNormalize."""
    held = WrapperStack(getattr(model, "env", None))
    options = asked._replace(zonal=getattr(model, "gridenv_zonal", held.zonal(asked))).or_defaults()
    env = DayAheadEnv(scenario, observation=options.observation, zonal=options.zonal)
    if not held.only_normalises or spaces_of(env) != spaces_of(model):
        raise InputError(
            f"The model has {describe(spaces_of(model))}, and must have been trained with no "
            f"wrapper but VecNormalize on {describe(spaces_of(env))}. Check observation= and "
            "zonal=, or give a function that does what its wrappers did."
        )
    normaliser = getattr(model, "get_vec_normalize_env", lambda: None)()
    model_checks.check_normaliser(model, [] if normaliser is None else [normaliser])
    return ModelPolicy(model, options, normaliser)


def _in_plain_env(
    model: Any, scenario: Scenario, zonal: Any, rise_step: float | None
) -> ModelPolicy:
    """The common case, which plays many episodes at once."""
    candidates = likely_options(scenario, spaces_of(model), EnvOptions(zonal=zonal))
    options, env = _fitting(model, scenario, lambda env: env, candidates)
    normaliser = getattr(model, "get_vec_normalize_env", lambda: None)()
    normalisers = [] if normaliser is None else [normaliser]
    model_checks.check_normaliser(model, normalisers)
    if normaliser is None:
        model_checks.check_saw_plain_observations(model, env.observation_names, scenario.n_steps)
    if _is_trained(model):
        check_learnt(normalisers)
    return ModelPolicy(model, options, normaliser, rise_step)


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
    model: Any, scenario: Scenario, wrap: Wrap, candidates: list[EnvOptions]
) -> tuple[EnvOptions, Any]:
    """The first options under which the wrapped env has the model's spaces, and that env."""
    offered = []
    for options in candidates:
        try:
            wrapped = RecordedEnv(scenario, **options._asdict()).wrapped_by(wrap)
        except (AssertionError, ValueError) as error:  # wrappers may suit one shape alone
            offered.append(f"an error ({error})")
            continue
        if spaces_of(wrapped) == spaces_of(model):
            return options, wrapped
        offered.append(describe(spaces_of(wrapped)))
    raise InputError(
        f"The model has {describe(spaces_of(model))}, but {scenario.name} gives {offered[0]}. "
        "Pass all the wrappers that it was trained behind, as in "
        "wrappers=lambda env: FrameStackObservation(env, 4), or load it with its wrapped env. "
        'Check lookahead= too. With observation="households" it needs as many homes as in training.'
    )


def _is_trained(model: Any) -> bool:
    return getattr(model, "num_timesteps", 1) > 0
