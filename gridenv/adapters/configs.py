"""The config that a user's policy plays with: as it is asked for, or as its spaces suggest."""

import contextlib
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

from gridenv.envs.batch import completed
from gridenv.errors import InputError
from gridenv.scenarios.names import SEASON_DAYS
from gridenv.scenarios.scenario import Scenario
from gridenv.simulation.config import OBSERVATIONS, POLICY_OPTIONS, EnvConfig


class ScoringOptions(NamedTuple):
    """What a call of `evaluate` or `export_minari` asks for.

    Attributes:
        shared: The options of all its policies, completed for the scenario.
        asked: Those `POLICY_OPTIONS` that the user set. A policy that knows its own keeps them.
    """

    scenario: Scenario
    shared: EnvConfig
    asked: dict[str, Any]

    @classmethod
    def of(cls, scenario: Scenario, options: dict[str, Any]) -> "ScoringOptions":
        """From the call's keywords, which are checked."""
        given = {name: value for name, value in options.items() if value is not None}
        asked = {name: given.pop(name) for name in POLICY_OPTIONS if name in given}
        day_ahead, days = asked.pop("day_ahead", False), asked.pop("days", None)
        if days is None and scenario.is_family and not day_ahead:
            days = SEASON_DAYS
        shared = EnvConfig.of(given | {"day_ahead": day_ahead, "days": days})
        shared.check("a score")
        request = cls(scenario, completed(shared, scenario).replace(lookahead=None), asked)
        completed(request.config(), scenario)
        return request

    def config(self, **known: Any) -> EnvConfig:
        """For a policy of which only this is known. A guided one looks further ahead by default."""
        own = self.asked | known
        return self.shared.replace(**({"lookahead": 2} if own.get("guided") else {}) | own)

    def likely_configs(self, action_space: Any, **stated: Any) -> Iterator[EnvConfig]:
        """Those under which a model with this action space may have trained, the likeliest first.

        Only `stated` options are certain. Each config suits the scenario.
        """
        if self.shared.days:
            yield self.shared
            return
        usual, entries = self.config().policy_options(), _entries(action_space)
        choices: dict[str, Any] = dict.fromkeys(("day_ahead", "zonal", "guided"), (False, True))
        choices["observation"] = OBSERVATIONS
        for name, values in choices.items():
            choices[name] = (
                [stated[name]] if name in stated else dict.fromkeys([usual[name], *values])
            )
        for values in itertools.product(*choices.values()):
            own = dict(zip(choices, values, strict=True))
            usual_lookahead = (
                None if own["day_ahead"] else self.asked.get("lookahead", 1 + own["guided"])
            )
            lookaheads = [stated.get("lookahead", usual_lookahead)]
            if entries and not own["day_ahead"] and "lookahead" not in stated:
                zones = 1 + len(self.scenario.equipment.feeders) * own["zonal"]
                lookaheads.append((entries + own["guided"]) // zones - 1)
            for lookahead in dict.fromkeys(lookaheads):
                with contextlib.suppress(InputError):
                    yield completed(self.shared.replace(**own, lookahead=lookahead), self.scenario)

    def check_zonal_is_known(self, config: EnvConfig, action_space: Any) -> None:
        """A step's action may be as large in a zonal env as in one that looks further ahead."""
        zones, entries = 1 + len(self.scenario.equipment.feeders), _entries(action_space)
        is_of_steps = not (config.day_ahead or self.shared.day_ahead or config.days)
        if "zonal" in self.asked or not is_of_steps or zones == 1 or not entries:
            return
        if (entries + config.guided) % zones == 0:
            raise InputError(
                f"The model's action has {entries} entries, which on {self.scenario.name} may be "
                "one tariff, or one for each feeder too. Pass zonal=True or zonal=False, as it was "
                "trained."
            )


def _entries(action_space: Any) -> int:
    """Of an action that is a flat list of numbers. Any other has none."""
    return int(action_space.shape[0]) if len(action_space.shape or ()) == 1 else 0


def spaces_of(holder: Any) -> tuple[Any, Any]:
    """One env's observation and action spaces, from an env, a vector env or a model."""
    if hasattr(holder, "single_observation_space"):
        return holder.single_observation_space, holder.single_action_space
    return holder.observation_space, holder.action_space


def describe(spaces: tuple[Any, Any]) -> str:
    return f"observations {spaces[0]!s:.80} and actions {spaces[1]!s:.80}"
