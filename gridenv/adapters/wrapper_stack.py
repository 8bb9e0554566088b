"""`WrapperStack`: reads the wrappers around a user's env, in Gymnasium and in SB3."""

import re
from typing import Any

import gymnasium as gym
from gymnasium.vector import VectorEnv, VectorWrapper

from gridenv.adapters.configs import ScoringOptions, describe, spaces_of
from gridenv.envs.season_batch import batch_of
from gridenv.errors import InputError
from gridenv.simulation.config import EnvConfig

_LIBRARIES = ("gymnasium.", "stable_baselines3.", "gridenv.")
_ONLY_WATCH = {
    *("PassiveEnvChecker", "OrderEnforcing", "VecCheckNan", "Monitor", "VecMonitor"),
    *("RecordVideo", "VecVideoRecorder", "HumanRendering", "RenderCollection"),
}
_KEEP_OBSERVATIONS_AND_ACTIONS = _ONLY_WATCH | {
    *("RecordEpisodeStatistics", "NormalizeReward", "TransformReward", "ClipReward", "OwnReward"),
    *("MultiObjective", "OverloadCost"),
}
_PLAYING_METHODS = ("reset", "step", "step_async", "step_wait")


def is_vector_env(given: Any) -> bool:
    """Gymnasium's or SB3's."""
    return isinstance(given, VectorEnv) or hasattr(type(given), "step_wait")


def is_env(given: Any) -> bool:
    return isinstance(given, gym.Env) or is_vector_env(given)


def only_watches(layer: Any) -> bool:
    """Whether it is a wrapper that checks, logs or draws, and changes nothing."""
    return _library_name(layer) in _ONLY_WATCH


def _library_name(layer: Any) -> str | None:
    """None for a user's own class, which may do anything."""
    kind = type(layer)
    return kind.__name__ if kind.__module__.startswith(_LIBRARIES) else None


class WrapperStack:
    """What an env is made of. Of a vector of separate envs, the first stands for all.

    Attributes:
        vector_wrappers, single_wrappers: Outermost first.
        vector: The vector env beneath the vector wrappers, if any.
        base: The innermost env in this process. None if `env` is no env.
    """

    def __init__(self, env: Any) -> None:
        self.vector_wrappers: list[Any] = []
        self.single_wrappers: list[Any] = []
        self.vector: Any = None
        while is_vector_env(env) and (isinstance(env, VectorWrapper) or "venv" in vars(env)):
            self.vector_wrappers.append(env)
            env = env.env if isinstance(env, VectorWrapper) else env.venv
        if is_vector_env(env):
            self.vector = env
            env = vars(env).get("envs", [env])[0]
        while isinstance(env, gym.Wrapper):
            self.single_wrappers.append(env)
            env = env.env
        self.base: Any = env if is_env(env) else None

    @property
    def layers(self) -> list[Any]:
        return self.vector_wrappers + self.single_wrappers

    @property
    def only_normalises(self) -> bool:
        """Whether observations and actions pass unchanged, but for one VecNormalize."""
        names = [_library_name(layer) for layer in self.layers]
        changing = [name for name in names if name not in _KEEP_OBSERVATIONS_AND_ACTIONS]
        return changing in ([], ["VecNormalize"])

    @property
    def stated(self) -> dict[str, Any]:
        """What the base env says of its options, if it is gridenv's. Its spaces give the rest."""
        if not hasattr(self.base, "batch"):
            return {}
        return {name: getattr(self.base.config, name) for name in ("zonal", "guided", "day_ahead")}

    def config_for(self, request: ScoringOptions) -> EnvConfig | None:
        """The one that gives the scenario the base env's spaces. None if that is unknown."""
        if self.base is None:
            return None
        spaces = spaces_of(self.base)
        for config in request.likely_configs(spaces[1], **self.stated):
            if spaces_of(batch_of(request.scenario, 1, config)) == spaces:
                if not self.stated:
                    request.check_zonal_is_known(config, spaces[1])
                return config
        if self.stated:
            raise InputError(
                f"The env that the policy trained in has {describe(spaces)}, which no options of "
                f"{request.scenario.name} give. Score it on a scenario of the same shape."
            )
        return None

    def check_readable(self) -> None:
        """Refuse an env that may change observations or actions in a way that cannot be copied."""
        hidden = self._hidden()
        if hidden:
            raise InputError(
                f"The policy's env holds {', '.join(hidden)}, which gridenv cannot copy. Pass a "
                "function that does the same to an unwrapped env, as wrappers=lambda env: "
                "MyWrapper(env). If observations and actions are unchanged, it returns env."
            )

    def _hidden(self) -> list[str]:
        hidden = [
            type(env).__name__
            for env in dict.fromkeys([self.vector, self.base])
            if env is not None and _plays_its_own_way(env)
        ]
        if hidden or self.base is None or hasattr(self.base, "batch"):
            return hidden
        if _library_name(self.base) != "SubprocVecEnv":
            return [type(self.base).__name__]
        if self.base.closed:  # as unknown as the env of a loaded model
            return []
        # Such as <Monitor<PricingEnv<gridenv/SolarDay-v0>>>.
        names = re.findall(r"<(\w+)(?=[< ])", self.base.env_method("__str__", indices=0)[0])
        known = {*_KEEP_OBSERVATIONS_AND_ACTIONS, "PricingEnv", "DayAheadEnv", "SeasonEnv"}
        return [f"{name} in another process" for name in names if name not in known]


def _plays_its_own_way(env: Any) -> bool:
    methods = (getattr(type(env), name, None) for name in _PLAYING_METHODS)
    return any(method and not method.__module__.startswith(_LIBRARIES) for method in methods)
