"""`Settings`: everything that decides a training run. See docs/training-reference.md."""

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, Self

import numpy as np

from gridenv.envs.batch import completed
from gridenv.errors import InputError
from gridenv.model.checks import choice, number, whole
from gridenv.scenarios.scenario import Scenario
from gridenv.simulation.config import POLICY_OPTIONS, EnvConfig
from gridenv.simulation.households import KINDS

_OFF_POLICY = {
    "steps": 400_000,
    "width": 128,
    "batch_size": 256,
    "learning_rate": 3e-3,
    "discount": 0.7,
    "first_noise": 0.3,
    "last_noise": 0.05,
    "harder": 0.0,  # they cannot weigh episodes alike, so the dear ones would drown the rest
    "honesty": 0.0,
}
ALGORITHMS: dict[str, dict[str, Any]] = {"ppo": {}, "sac": _OFF_POLICY, "td3": _OFF_POLICY}
# An agent learns the best action under its own noise, so that ends as low as precision pays.
_DETERMINISTIC = {
    "steps": 1_000_000,
    "first_noise": 0.04,
    "last_noise": 0.0007,
    "learning_rate": 1e-3,
}
_SPOT_MARKET = {"first_noise": 0.15, "last_noise": 0.015, "learning_rate": 1e-3, "equalise": True}

_STREET = _SPOT_MARKET | {
    "steps": 1_000_000,
    "lookahead": 1,
    "first_noise": 0.3,
    "last_noise": 0.03,
    "honesty": 0.05,
}
_STREET_OF_BATTERIES = _SPOT_MARKET | {"steps": 1_000_000, "equalise": False}
# A home's price has the noise of its feeder's offset too.
_ZONAL_STREET = _STREET | {"first_noise": 0.1, "last_noise": 0.01}
_DATA = {"harder": 0.5, "honesty": 0.05, "equalise": True}
# On a hard day the right price is far from the usual one, and takes long to find.
_DATA_STREET = {"steps": 3_000_000, "gae_lambda": 0.7}
_DAY_AHEAD = {
    "steps": 400_000,
    "first_noise": 0.01,
    "last_noise": 0.003,
    "learning_rate": 3e-4,
    "gae_lambda": 0.0,
    "rollout": 1792,
    "batch_size": 448,
    "twins": 16,
}
_GUIDED = {
    "steps": 1_200_000,
    "first_noise": 0.25,
    "last_noise": 0.04,
    "learning_rate": 3e-3,
    "gae_lambda": 0.95,
}
# A budget ties a week's steps together, so credit must reach far back, and updates come rarely.
_GUIDED_WEEK = {"steps": 400_000, "envs": 16, "first_noise": 0.35, "gae_lambda": 0.98}
# Data has few days, which a faster learner would learn by heart.
_GUIDED_DATA = {"steps": 1_000_000, "learning_rate": 1e-3, "gae_lambda": 0.8, "twins": 8}
_GUIDED_TD3 = {"steps": 150_000, "learning_rate": 1e-3, "discount": 0.99, "last_noise": 0.1}
# With less noise, SAC settles on never storing, where a small change of action has no effect.
_GUIDED_SAC = _GUIDED_TD3 | {"learning_rate": 2e-3, "first_noise": 0.4, "last_noise": 0.25}
_GUIDED_ALGORITHMS = {"sac": _GUIDED_SAC, "td3": _GUIDED_TD3}

_ENV_OPTIONS = ("households", *(name for name in POLICY_OPTIONS if name != "days"))
_LATER_SETTINGS = ("zonal", "day_ahead", "guided", "mixed_with", "harder", "honesty", "checks")
_PPO_ONLY = ("rollout", "gae_lambda", "twins", "equalise")
LIMITS = {
    "steps": 10**15,
    "envs": 16_384,
    "width": 4096,
    "depth": 16,
    "rollout": 10_000_000,
    "batch_size": 10_000_000,
}
_LONGEST_DAY = 96  # steps
_LONGEST_ROLLOUT = 336  # steps. A rollout that sees only part of the episode learns far worse


@dataclass(frozen=True)
class Settings:
    """The defaults are PPO's on a random scenario with a hard cap. `Settings.of` adapts them.

    The fields' names are public: they are `train`'s keywords, and keys of run.json and task.json.
    """

    algorithm: str = "ppo"
    seed: int = 0
    steps: int = 2_000_000
    households: str = "reactive"
    lookahead: int | str = 2
    observation: str = "summary"
    envs: int = 64
    width: int = 64
    depth: int = 2
    batch_size: int = 512
    updates: int = 4  # PPO: passes over a rollout. SAC, TD3: gradient steps a batched step
    learning_rate: float = 5e-4  # falls linearly to zero
    discount: float = 1.0  # γ. The potential on charge stands in for what lies beyond it
    first_noise: float = 0.08  # the action noise falls geometrically; SAC aims at the last
    last_noise: float = 0.004
    rollout: int = 1280  # PPO: samples between updates, rounded up to whole episodes
    gae_lambda: float = 0.85  # PPO
    twins: int = 4  # PPO: envs that share each episode, and are compared with each other
    equalise: bool = False  # PPO: weigh episodes alike, so that price spikes do not drown the rest
    zonal: bool = False  # a price for each feeder. The default where one price cannot suit them all
    day_ahead: bool = False  # train on gridenv/DayAhead-v0, where a step is a day
    guided: bool = False  # train on gridenv/Guided-v0, which clears the price now
    mixed_with: str = ""  # kinds of home that take turns with `households`, joined by "+"
    harder: float = 0.0  # the share of training episodes with more demand and dearer energy
    honesty: float = 0.0  # the weight of a charge for an outlook that is not kept
    checks: int = 40  # on validation episodes, after one at the start. The best agent is kept

    @classmethod
    def of(cls, given: Mapping[str, Any], scenario: Scenario | None = None) -> Self:
        """From a user's table, with the defaults of the scenario's kind and the algorithm."""
        check_names(given)
        algorithm = choice("algorithm", given.get("algorithm", "ppo"), ALGORITHMS)
        defaults = _defaults(scenario, given)
        defaults |= ALGORITHMS[algorithm]
        defaults |= _GUIDED_ALGORITHMS.get(algorithm, {}) if given.get("guided") else {}
        settings = cls(**defaults | dict(given))
        notes = settings._ignored(given)
        if scenario and algorithm == "ppo":
            notes += settings._adjusted(given, settings.episode_steps(scenario))
        for note in notes:
            warnings.warn(note, stacklevel=3)
        return settings

    def __post_init__(self) -> None:
        for name, value in self._checked().items():
            object.__setattr__(self, name, value)
        if self.seed >= 2**32:
            raise InputError(f"seed is {self.seed}. It must be below 2**32.")
        for name, limit in LIMITS.items():
            if getattr(self, name) > limit:
                raise InputError(
                    f"{name} is {getattr(self, name):,}, past the limit of {limit:,}. Lower it."
                )
        if self.envs % self.envs_per_episode:
            raise InputError(f"envs is {self.envs}. Make it a multiple of twins ({self.twins}).")

    def _checked(self) -> dict[str, Any]:
        """Each value as Python's own type, since JSON and SB3 do not take NumPy's."""
        values: dict[str, Any] = {
            "algorithm": str(choice("algorithm", self.algorithm, ALGORITHMS)),
            "seed": whole("seed", self.seed, 0),
            "batch_size": whole("batch_size", self.batch_size, 2),
        }
        choice("households", self.households, KINDS)  # a run cannot store a function
        config = self.env_config()
        values |= {name: getattr(config, name) for name in _ENV_OPTIONS}
        for name in ("steps", "envs", "width", "depth", "updates", "rollout", "twins", "checks"):
            values[name] = whole(name, getattr(self, name), 1)
        for name in ("learning_rate", "first_noise", "last_noise"):
            values[name] = number(name, getattr(self, name), "positive")
        values["honesty"] = number("honesty", self.honesty, "non-negative")
        if self.honesty and self.day_ahead:
            raise InputError("honesty is set, but a day's prices are binding. Leave it out.")
        for name in ("discount", "gae_lambda", "harder"):
            values[name] = number(name, getattr(self, name), "fraction")
        if not isinstance(self.mixed_with, str):
            raise InputError(f'mixed_with is {self.mixed_with!r}. Give text, such as "planning".')
        for kind in self.household_kinds[1:]:
            choice("mixed_with", kind, KINDS)
        for name in ("equalise", "zonal", "day_ahead", "guided"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} is {getattr(self, name)!r}. It must be true or false.")
            values[name] = bool(getattr(self, name))
        return values

    def _ignored(self, given: Mapping[str, Any]) -> list[str]:
        if self.algorithm != "ppo":
            return [
                f"{name} has no effect on {self.algorithm}: only ppo uses it. Leave it out."
                for name in _PPO_ONLY
                if name in given
            ]
        if given.get("equalise") and self.twins == 1:
            return ["equalise has no effect when twins is 1. Raise twins, or leave it out."]
        return []

    def _adjusted(self, given: Mapping[str, Any], episode_steps: int) -> list[str]:
        samples = self.rollout_steps(episode_steps) * self.envs
        if samples < 2:
            raise InputError(f"rollout is {self.rollout}, and PPO needs 2 samples. Raise it.")
        notes = []
        if "rollout" in given and samples < self.rollout:
            notes.append(
                f"rollout is {self.rollout:,}, but PPO uses {samples:,}: it counts an episode "
                f"as at most {_LONGEST_ROLLOUT} steps. Raise rollout or envs for more."
            )
        used = self.minibatch_size(episode_steps)
        if "batch_size" in given and used != self.batch_size:
            notes.append(
                f"batch_size is {self.batch_size:,}, but PPO uses {used:,}, to cut a rollout of "
                f"{samples:,} samples into equal parts. Give a divisor of {samples:,}."
            )
        return notes

    @property
    def household_kinds(self) -> list[str]:
        """In the order of the training episodes, over and over."""
        return [self.households, *(self.mixed_with.split("+") if self.mixed_with else [])]

    @property
    def envs_per_episode(self) -> int:
        return self.twins if self.algorithm == "ppo" else 1

    def episode_steps(self, scenario: Scenario) -> int:
        """How often the agent acts in an episode."""
        return scenario.n_steps // (scenario.steps_per_day if self.day_ahead else 1)

    def rollout_steps(self, episode_steps: int) -> int:
        """PPO's batched steps between updates: whole episodes, where they are short."""
        episodes = math.ceil(self.rollout / (self.envs * episode_steps))
        return min(episode_steps, _LONGEST_ROLLOUT) * episodes

    def minibatch_size(self, episode_steps: int) -> int:
        """PPO's: the least divisor of a rollout that is `batch_size` or more, or all of it."""
        samples = self.rollout_steps(episode_steps) * self.envs
        most_parts = max(samples // self.batch_size, 1)
        return samples // max(parts for parts in range(1, most_parts + 1) if samples % parts == 0)

    def to_dict(self) -> dict[str, Any]:
        """A setting that format 1 lacked is left out at its default, so that digests stay."""
        return {
            key: value
            for key, value in asdict(self).items()
            if key not in _LATER_SETTINGS or value != getattr(Settings, key)
        }

    def env_config(self, **changes: Any) -> EnvConfig:
        return EnvConfig(**{name: getattr(self, name) for name in _ENV_OPTIONS} | changes)


def _defaults(scenario: Scenario | None, given: Mapping[str, Any]) -> dict[str, Any]:
    """PPO's, for the kind of scenario."""
    if scenario is None:
        return dict(
            _DAY_AHEAD if given.get("day_ahead") else _GUIDED if given.get("guided") else {}
        )
    zonal = any(len(one.homes) < scenario.n_homes for one in scenario.equipment.feeders)
    is_data = bool(scenario.episode_count("test")) and not scenario.deterministic
    if given.get("day_ahead"):
        asked = EnvConfig(lookahead=given.get("lookahead"), day_ahead=True)
        lookahead = completed(asked, scenario).lookahead
        # Without budgets, a day leaves little to the next, and the critic would add only noise.
        has_budgets = np.isfinite(scenario.draw().demand).any()
        defaults: dict[str, Any] = _DAY_AHEAD | {
            "lookahead": lookahead,
            "discount": float(has_budgets),
        }
    elif given.get("guided"):
        defaults = _GUIDED | (_GUIDED_WEEK if scenario.n_steps > _LONGEST_DAY else {})
        zonal = bool(scenario.equipment.feeders)  # the cleared price minds no feeder
        defaults["equalise"] = scenario.calibration.has_market_price
        if is_data:
            defaults |= _GUIDED_DATA
    elif scenario.deterministic:
        defaults = _DETERMINISTIC
    elif scenario.equipment.devices:
        defaults = _ZONAL_STREET if given.get("zonal", zonal) else _STREET
    elif scenario.equipment.feeders:
        defaults = _STREET_OF_BATTERIES
    else:
        defaults = _SPOT_MARKET if scenario.draw().spot_price is not None else {}
    if is_data and not (given.get("day_ahead") or given.get("guided")):
        defaults = defaults | _DATA | (_DATA_STREET if scenario.equipment.devices else {})
        if given.get("twins") == 1 or not given.get("equalise", True):
            defaults["harder"] = 0.0  # as for SAC and TD3
    return defaults | {"zonal": zonal}


def check_names(names: Iterable[str]) -> None:
    for name in names:
        choice("setting", name, [field.name for field in fields(Settings)])
