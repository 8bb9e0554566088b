"""The env options that a policy plays with, and how to read them from its spaces."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from gridenv.envs.batch import Batch
from gridenv.errors import InputError
from gridenv.scenarios.scenario import Scenario
from gridenv.simulation.simulator import OBSERVATIONS


class EnvOptions(NamedTuple):
    """None stands for an option that the user did not set."""

    lookahead: Any = None
    observation: Any = None
    zonal: Any = None

    def or_defaults(self) -> "EnvOptions":
        return EnvOptions(
            1 if self.lookahead is None else self.lookahead,
            "summary" if self.observation is None else self.observation,
            False if self.zonal is None else self.zonal,
        )

    def batch(self, scenario: Scenario) -> Batch:
        """One plain env with these options. Making it checks them."""
        return Batch(scenario, **self.or_defaults()._asdict())


def action_size_of(scenario: Scenario, lookahead: int | str) -> int:
    return EnvOptions(lookahead).batch(scenario).action_size


def likely_options(scenario: Scenario, action_space: Any, asked: EnvOptions) -> list[EnvOptions]:
    """The options under which a model with these actions may have trained: the asked ones first."""
    zones = _zones_for(scenario, action_space, asked.zonal)
    asked = asked.or_defaults()
    lookaheads = dict.fromkeys([asked.lookahead, *_lookahead_for(scenario, action_space, zones)])
    observations = dict.fromkeys([asked.observation, *OBSERVATIONS])
    return [EnvOptions(steps, seen, asked.zonal) for steps in lookaheads for seen in observations]


def _zones_for(scenario: Scenario, action_space: Any, zonal: Any) -> int:
    """How many tariffs an action holds. Its size alone may fit both a zonal env and another."""
    zones = 1 + len(scenario.equipment.feeders)
    shape: tuple[int, ...] = action_space.shape or ()
    if zonal is None and zones > 1 and len(shape) == 1 and shape[0] % zones == 0:
        raise InputError(
            f"The model's action has {shape[0]} entries, which on {scenario.name} may be one "
            "tariff, or one for each feeder too. Pass zonal=True or zonal=False, as it was trained."
        )
    return zones if zonal else 1


def _lookahead_for(scenario: Scenario, action_space: Any, zones: int) -> Iterator[int]:
    if len(action_space.shape or ()) != 1:
        return
    lookahead = action_space.shape[0] // zones - action_size_of(scenario, 0)
    try:
        action_size_of(scenario, lookahead)
    except InputError:  # the scenario has no such lookahead
        return
    yield lookahead


def spaces_of(holder: Any) -> tuple[Any, Any]:
    """One env's observation and action spaces, from an env, a vector env or a model."""
    if hasattr(holder, "single_observation_space"):
        return holder.single_observation_space, holder.single_action_space
    return holder.observation_space, holder.action_space


def options_with_spaces(
    scenario: Scenario, spaces: tuple[Any, Any], zonal: Any
) -> EnvOptions | None:
    """The options under which the scenario's plain env has exactly these spaces."""
    for options in likely_options(scenario, spaces[1], EnvOptions(zonal=zonal)):
        if spaces_of(options.batch(scenario)) == spaces:
            return options
    return None


def describe(spaces: tuple[Any, Any]) -> str:
    return f"observations {spaces[0]!s:.80} and actions {spaces[1]!s:.80}"
