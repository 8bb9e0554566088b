"""`SeasonSettings`: everything that decides a training run on seasons."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, Self

from gridenv.envs.batch import completed
from gridenv.errors import InputError
from gridenv.model.checks import choice, number, whole
from gridenv.policies.season.tuning import Effort
from gridenv.rl.settings import LIMITS
from gridenv.scenarios.names import SEASON_DAYS
from gridenv.scenarios.scenario import Scenario
from gridenv.simulation.config import EnvConfig
from gridenv.simulation.households import KINDS

TWINS = 4  # PPO: envs that share each season, and are compared with each other
_ALGORITHMS: dict[str, dict[str, Any]] = {
    "learned": {},
    "ppo": {"steps": 3_000_000, "envs": 256, "learning_rate": 5e-4},
}
_SLOW_SHARE = 100  # how many times fewer days are played where they must be played step by step


def is_of_seasons(scenario: Scenario, given: Mapping[str, Any]) -> bool:
    return "days" in given or (scenario.is_family and not given.get("day_ahead"))


@dataclass(frozen=True)
class SeasonSettings:
    """The fields' names are public, and mean what those of `Settings` do. A step is a day."""

    algorithm: str = "learned"
    seed: int = 0
    steps: int = 1_000_000
    households: str = "planning"
    days: int = SEASON_DAYS
    envs: int = 128
    width: int = 64
    depth: int = 2
    learning_rate: float = 3e-3

    @classmethod
    def of(cls, given: Mapping[str, Any], scenario: Scenario) -> Self:
        """From a user's table, with the defaults of the scenario and the algorithm."""
        cls.check_names(given)
        algorithm = choice("algorithm of a season", given.get("algorithm", "learned"), _ALGORITHMS)
        settings = cls(**_ALGORITHMS[algorithm] | dict(given))
        effort = Effort.of(scenario, completed(settings.env_config(), scenario))
        steps = settings.steps // (effort.slowness if effort.is_quick else _SLOW_SHARE)
        fewer: dict[str, Any] = {
            "steps": steps,
            "envs": settings.envs // (1 if effort.is_quick else 8),
        }
        return cls(**asdict(settings) | fewer | dict(given))

    @classmethod
    def check_names(cls, given: Iterable[str]) -> None:
        for name in given:
            choice("setting of a season", name, [field.name for field in fields(cls)])

    def __post_init__(self) -> None:
        values: dict[str, Any] = {
            "algorithm": str(choice("algorithm of a season", self.algorithm, _ALGORITHMS)),
            "households": str(choice("households", self.households, KINDS)),
            "learning_rate": number("learning_rate", self.learning_rate, "positive"),
        }
        for name in ("seed", "steps", "days", "envs", "width", "depth"):
            values[name] = whole(name, getattr(self, name), 0 if name == "seed" else 1)
            if values[name] > (limit := LIMITS.get(name, 2**32 - 1)):
                raise InputError(
                    f"{name} is {values[name]:,}, past the limit of {limit:,}. Lower it."
                )
        vars(self).update(values)
        if self.algorithm == "ppo" and self.envs % TWINS:
            raise InputError(f"envs is {self.envs}. Make it a multiple of {TWINS}.")

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def env_config(self, **changes: Any) -> EnvConfig:
        return EnvConfig(households=self.households, days=self.days, **changes)
