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
    guided: Any = None

    def or_defaults(self) -> "EnvOptions":
        return EnvOptions(
            (2 if self.guided else 1) if self.lookahead is None else self.lookahead,
            "summary" if self.observation is None else self.observation,
            False if self.zonal is None else self.zonal,
            False if self.guided is None else self.guided,
        )

    def batch(self, scenario: Scenario) -> Batch:
        """One plain env with these options. Making it checks them."""
        return Batch(scenario, **self.or_defaults()._asdict())


def action_size_of(scenario: Scenario, lookahead: int | str) -> int:
    return EnvOptions(lookahead).batch(scenario).action_size


def likely_options(
    scenario: Scenario, spaces: tuple[Any, Any], asked: EnvOptions
) -> list[EnvOptions]:
    """The options under which a model with these spaces may have trained: the asked ones first."""
    observation_space, action_space = spaces
    if any(
        EnvOptions(observation=seen, guided=True).batch(scenario).observation_space
        == observation_space
        for seen in OBSERVATIONS
    ):
        asked = asked._replace(guided=True)
    _check_zonal_is_known(scenario, action_space, asked)
    likely = []
    for guided in dict.fromkeys([bool(asked.guided), not asked.guided]):
        own = asked._replace(guided=guided).or_defaults()
        entries = action_space.shape[0] + guided if len(action_space.shape or ()) == 1 else None
        lookaheads = dict.fromkeys([own.lookahead, *_lookahead_for(scenario, entries, asked.zonal)])
        likely += [
            own._replace(lookahead=steps, observation=seen)
            for steps in lookaheads
            for seen in dict.fromkeys([own.observation, *OBSERVATIONS])
            if not guided or action_size_of(scenario, steps) > 1
        ]
    return likely


def _lookahead_for(scenario: Scenario, entries: int | None, zonal: Any) -> Iterator[int]:
    """That of a plain action with so many entries, if the scenario has one."""
    if entries is None:
        return
    lookahead = entries // (1 + len(scenario.equipment.feeders) * bool(zonal)) - 1
    try:
        action_size_of(scenario, lookahead)
    except InputError:
        return
    yield lookahead


def _check_zonal_is_known(scenario: Scenario, action_space: Any, asked: EnvOptions) -> None:
    """An action's size alone may fit both a zonal env and another."""
    zones = 1 + len(scenario.equipment.feeders)
    shape: tuple[int, ...] = action_space.shape or ()
    if asked.zonal is not None or zones == 1 or len(shape) != 1:
        return
    if (shape[0] + bool(asked.guided)) % zones == 0:
        raise InputError(
            f"The model's action has {shape[0]} entries, which on {scenario.name} may be one "
            "tariff, or one for each feeder too. Pass zonal=True or zonal=False, as it was trained."
        )


def spaces_of(holder: Any) -> tuple[Any, Any]:
    """One env's observation and action spaces, from an env, a vector env or a model."""
    if hasattr(holder, "single_observation_space"):
        return holder.single_observation_space, holder.single_action_space
    return holder.observation_space, holder.action_space


def options_with_spaces(
    scenario: Scenario, spaces: tuple[Any, Any], zonal: Any
) -> EnvOptions | None:
    """The options under which the scenario's plain env has exactly these spaces."""
    for options in likely_options(scenario, spaces, EnvOptions(zonal=zonal)):
        if spaces_of(options.batch(scenario)) == spaces:
            return options
    return None


def describe(spaces: tuple[Any, Any]) -> str:
    return f"observations {spaces[0]!s:.80} and actions {spaces[1]!s:.80}"
