"""A Stable-Baselines3 model as a policy, behind whatever it was trained behind."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from gridenv.adapters import model_checks
from gridenv.adapters.env_options import EnvOptions, describe, likely_options, spaces_of
from gridenv.adapters.functions import is_torch_module
from gridenv.adapters.recorded_env import RecordedEnv
from gridenv.adapters.running_statistics import check_learnt
from gridenv.adapters.wrapped import WrappedPolicy
from gridenv.adapters.wrapper_copies import copier
from gridenv.adapters.wrapper_stack import WrapperStack, is_env, is_vector_env
from gridenv.arrays import Floats32
from gridenv.envs.day_ahead import DayAheadEnv
from gridenv.errors import InputError
from gridenv.policies.agent import to_env_action
from gridenv.policies.policy import Policy, UserPolicy
from gridenv.policies.view import PolicyView
from gridenv.scenarios.scenario import Scenario
from gridenv.simulation.simulator import OBSERVATIONS

Wrap = Callable[[Any], Any]
POSTS_A_DAY_AHEAD = (
    "The policy posts prices a day ahead, so only evaluate can play it, with day_ahead=True "
    "(--day-ahead)."
)
_AS_A_FUNCTION = "give a function that does what the wrappers did and calls model.predict."


class ModelPolicy(UserPolicy):
    """The model's deterministic actions.

    Args:
        normaliser: A VecNormalize. It and a run's marks apply to a batch of plain envs, in `act`.
    """

    def __init__(self, model: Any, options: EnvOptions, normaliser: Any = None) -> None:
        self.model = model
        self.lookahead, self.observation, self.zonal, self.guided = options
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


def model_player(
    model: Any, scenario: Scenario, asked: EnvOptions, wrappers: Any
) -> Policy | WrappedPolicy:
    """Behind `wrappers` if they are given, or else behind those of the env that the model holds."""
    held = WrapperStack(getattr(model, "env", None))
    if held.day_ahead:
        raise InputError(POSTS_A_DAY_AHEAD)
    if wrappers is None:
        _warn_of_a_bare_network(model, "wrappers=")
    try:
        return _step_player(model, scenario, asked, wrappers, held)
    except InputError:
        if held.day_ahead is None and _day_env_for(model, scenario):
            raise InputError(POSTS_A_DAY_AHEAD) from None
        raise


def _step_player(
    model: Any, scenario: Scenario, asked: EnvOptions, wrappers: Any, held: WrapperStack
) -> Policy | WrappedPolicy:
    marks = model_checks.marks_of(model)
    if wrappers is None and held.only_normalises:
        if marks is None:  # gridenv.train's own env changes no more than the marks say
            held.check_readable()
        zonal = held.zonal(asked) if marks is None or marks.zonal is None else marks.zonal
        return _in_plain_env(model, scenario, zonal)
    if marks:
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


def day_model_policy(model: Any, scenario: Scenario) -> ModelPolicy:
    """For a model of gridenv/DayAhead-v0, behind at most its VecNormalize."""
    held = WrapperStack(getattr(model, "env", None))
    if held.day_ahead is False:
        raise InputError("The model prices step by step. Score it without day_ahead (--day-ahead).")
    _warn_of_a_bare_network(model, "a function that calls it")
    env = _day_env_for(model, scenario)
    if env is None:
        raise InputError(
            f"The model has {describe(spaces_of(model))}, but a day of {scenario.name} has "
            f"{describe(spaces_of(DayAheadEnv(scenario)))}. If it prices step by step, leave out "
            f"day_ahead. If it was trained behind wrappers, {_AS_A_FUNCTION} Otherwise score it "
            "on a scenario of the shape that it trained on."
        )
    normaliser = _checked_normaliser(model)
    try:
        held.check_readable()
        if normaliser is None:
            model_checks.check_saw_unwrapped_observations(
                model, env.observation_names, env.days.count
            )
        is_unwrapped = held.only_normalises
    except InputError:  # their advice is wrappers=, which day_ahead does not take
        is_unwrapped = False
    if not is_unwrapped:
        raise InputError(
            "The model's env may change observations or actions, and a day ahead only a "
            f"VecNormalize is played. Load the model with that, or {_AS_A_FUNCTION}"
        )
    options = EnvOptions(observation=env.observation, zonal=env.zonal).or_defaults()
    return ModelPolicy(model, options, normaliser)


def _day_env_for(model: Any, scenario: Scenario) -> DayAheadEnv | None:
    """The one with the model's spaces, which no two sets of options share."""
    if scenario.n_steps % scenario.steps_per_day:
        return None
    zonal = dict.fromkeys([False, bool(scenario.equipment.feeders)])
    envs = (
        DayAheadEnv(scenario, households="reactive", observation=seen, zonal=by_feeder)
        for seen in OBSERVATIONS
        for by_feeder in zonal
    )
    return next((env for env in envs if spaces_of(env) == spaces_of(model)), None)


def _warn_of_a_bare_network(model: Any, other_way: str) -> None:
    if is_torch_module(model):
        warnings.warn(
            "An SB3 policy network does not know the wrappers that it was trained behind, and is "
            f"played without any. Pass the model itself, or {other_way}.",
            stacklevel=6,
        )


def _in_plain_env(model: Any, scenario: Scenario, zonal: Any) -> ModelPolicy:
    """The common case, which plays many episodes at once."""
    candidates = likely_options(scenario, spaces_of(model), EnvOptions(zonal=zonal))
    options, env = _fitting(model, scenario, lambda env: env, candidates)
    normaliser = _checked_normaliser(model)
    if normaliser is None:
        model_checks.check_saw_unwrapped_observations(
            model, env.observation_names, scenario.n_steps
        )
    return ModelPolicy(model, options, normaliser)


def _checked_normaliser(model: Any) -> Any:
    """The model's VecNormalize, or None if it was trained behind none."""
    normaliser = getattr(model, "get_vec_normalize_env", lambda: None)()
    normalisers = [] if normaliser is None else [normaliser]
    model_checks.check_normaliser(model, normalisers)
    if _is_trained(model):
        check_learnt(normalisers)
    return normaliser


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
