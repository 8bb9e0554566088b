"""Makes a player of whatever a user hands in: a function, a torch module, a model or a folder."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gridenv.adapters.configs import ScoringOptions
from gridenv.adapters.functions import FunctionPolicy
from gridenv.adapters.models import model_player
from gridenv.adapters.wrapped import WrappedPolicy
from gridenv.adapters.wrapper_copies import copier
from gridenv.adapters.wrapper_stack import WrapperStack, is_env
from gridenv.adapters.zoo import ZooRun, is_zoo_folder
from gridenv.envs.batch import completed
from gridenv.errors import InputError, suggest
from gridenv.model.checks import flag
from gridenv.policies.agent import load_agent
from gridenv.policies.day_ahead import HeldBaseline
from gridenv.policies.policy import Policy
from gridenv.policies.tariff_file import Tariff, load_tariff
from gridenv.scenarios.scenario import Scenario

Player = Policy | WrappedPolicy


def as_players(
    policies: Mapping[Any, Any], request: ScoringOptions, wrappers: Any, batched: bool
) -> dict[str, Player]:
    """Each policy by name, ready to play as it was trained. The arguments are `evaluate`'s."""
    batched = flag("batched", batched)
    if not policies and (wrappers is not None or request.asked):
        warnings.warn(
            "lookahead, observation, zonal, guided and wrappers apply to your own policies, and "
            "none is given. Baselines choose their own options.",
            stacklevel=3,
        )
    if batched and not any(map(_is_function, policies.values())):
        warnings.warn("batched applies to functions, and none is given.", stacklevel=3)
    if not isinstance(wrappers, Mapping):
        wrappers = dict.fromkeys(policies, wrappers)
    if unknown := [name for name in wrappers if name not in policies]:
        name = unknown[0]
        raise InputError(f"wrappers names {name!r}, which is no policy. {suggest(name, policies)}")

    players: dict[str, Player] = {}
    for name, given in policies.items():
        if str(name) in players:
            raise InputError(f"Two policies are named {str(name)!r}. Rename one.")
        player = _player(_playable(given, request), request, wrappers.get(name), batched)
        for ignored in _ignored(request, player):
            warnings.warn(f"{name!r} plays with its own {ignored}.", stacklevel=3)
        players[str(name)] = player
    return players


def _player(given: Any, request: ScoringOptions, wrappers: Any, batched: bool) -> Player:
    if not (wrappers is None or is_env(wrappers) or callable(wrappers)):
        raise InputError(
            f"wrappers is {wrappers!r:.60}. Give the wrapped env that you trained in, or a "
            "function that wraps an env: lambda env: FrameStackObservation(env, 4)."
        )
    if isinstance(given, Policy):
        if wrappers is not None:
            raise InputError(
                "wrappers is given for a gridenv agent, which was trained behind none. Say whose "
                'they are, as wrappers={"name": ...}, or pass lambda observation: '
                "agent(observation) to play it behind them all the same."
            )
        return given
    if _is_model(given):
        return model_player(given, request, wrappers)
    config = request.config()
    if is_env(wrappers):
        stack = WrapperStack(wrappers)
        config, wrappers = stack.config_for(request) or config, copier(stack)
    policy = FunctionPolicy(given, config, batched)
    if wrappers is None:
        return policy
    return WrappedPolicy(policy, wrappers)


def _playable(given: Any, request: ScoringOptions) -> Any:
    """A `Policy`, a model or a function."""
    if isinstance(given, str | os.PathLike):
        if Path(given).suffix.lower() != ".toml":
            return _load(Path(given), request.scenario)
        given = load_tariff(given)
    if isinstance(given, Tariff):
        return given.policy_for(request.scenario, request.shared)
    if _is_model(getattr(given, "__self__", None)) and given.__name__ == "predict":
        raise InputError("The policy is a model's predict method. Pass the model itself.")
    if not (isinstance(given, Policy) or _is_model(given) or callable(given)):
        raise InputError(
            f"The policy is {given!r:.60}. Give a function of the observation, a torch module, "
            "an SB3 model, gridenv.load_agent(path), or the folder of a run or of RL Zoo."
        )
    return given


def _load(path: Path, scenario: Scenario) -> Any:
    if is_zoo_folder(path):
        return ZooRun(path).model(scenario)
    if not path.exists():
        raise InputError(
            f"The policy {str(path)!r:.80} is no file or folder. Give the folder of a run or of "
            "RL Zoo. Baselines go in baselines=[...]."
        )
    return load_agent(path)


def _is_model(given: Any) -> bool:
    return hasattr(given, "predict") and hasattr(given, "action_space")


def _is_function(given: Any) -> bool:
    if isinstance(given, Policy) or _is_model(given):
        return False
    return callable(given)


def _ignored(request: ScoringOptions, player: Player) -> list[str]:
    """The options that the user set and the player does not follow. day_ahead must agree."""
    scenario, shared, asked = request
    own = player.config_in(scenario, shared)
    if own.days and not shared.days:
        raise InputError(f"The policy plays seasons. Score it with days={own.days} (--days).")
    if shared.days and not own.days:
        raise InputError(
            "The policy was not made for a season. Give one that was trained on gridenv/Season-v0."
        )
    if own.day_ahead and not shared.day_ahead:
        raise InputError(
            "The policy posts prices a day ahead. Score it with day_ahead=True (--day-ahead)."
        )
    if shared.day_ahead and not (own.day_ahead or isinstance(player, HeldBaseline)):
        raise InputError(
            "The policy prices step by step. Score it without day_ahead (--day-ahead), or give "
            "one that was trained on gridenv/DayAhead-v0."
        )
    own, c = completed(own, scenario), scenario.calibration
    differing = {name: value for name, value in asked.items() if value != getattr(own, name)}
    if own.leads(c) == request.config().leads(c):  # "full" is a number too
        differing.pop("lookahead", None)
    return [f"{name}={getattr(own, name)!r}, not {value!r}" for name, value in differing.items()]
