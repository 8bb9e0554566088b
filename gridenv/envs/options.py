"""How users meet an env's options: as keywords, as attributes, and in the options of `reset`."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from gridenv.envs.batch import Batch
from gridenv.errors import InputError, suggest
from gridenv.scenarios.scenario import Scenario
from gridenv.simulation.config import CONFLICTS, OPTIONS, EnvConfig

Function = TypeVar("Function", bound=Callable[..., Any])

SETTABLE = ("shortage_penalty", "split")
_READ_BY_WRAPPERS = ("minari_autoseed",)


def lists_options(*what_it_is: str) -> Callable[[Function], Function]:
    """Spell out `**options` in a signature, for `help`: those that such an env takes."""
    pairs = [pair for one, other, _ in CONFLICTS for pair in ((one, other), (other, one))]
    refused = {*what_it_is, *(one for one, other in pairs if other in what_it_is)}

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        kind = inspect.Parameter.KEYWORD_ONLY
        options = [
            inspect.Parameter(name, kind, default=one.default, annotation=one.type)
            for name, one in OPTIONS.items()
            if name not in refused and name not in signature.parameters
        ]
        vars(function)["__signature__"] = signature.replace(parameters=[*own, *options])
        return function

    return decorate


def config_for(what_it_is: str, options: Mapping[str, Any]) -> EnvConfig:
    """From the keywords that such an env was given."""
    config = EnvConfig.of(options)
    config.check(what_it_is)
    return config


class Attribute:
    """An argument of an env. Assigning to it is obeyed or refused."""

    def __init__(self, name: str, read: Callable[[Any], Any] | None = None) -> None:
        self._name, self._read = name, read or (lambda env: getattr(env.config, name))

    def __get__(self, env: "HasOptions | None", owner: type | None = None) -> Any:
        return self if env is None else self._read(env)

    def __set__(self, env: "HasOptions", value: Any) -> None:
        current = self._read(env)
        if self._name in SETTABLE:
            env.batch.change(self._name, value)
        elif value is not current and not (isinstance(value, int | str) and value == current):
            raise cannot_set(self._name)


class HasOptions:
    """Has an `Attribute` for each option of its `config`."""

    batch: Batch
    scenario: Scenario

    @property
    def config(self) -> EnvConfig:
        return self.batch.config


for _name in OPTIONS:
    setattr(HasOptions, _name, Attribute(_name))
HasOptions.scenario = Attribute("scenario", lambda env: env.batch.scenario)  # type: ignore[assignment]


def cannot_set(name: str) -> InputError:
    return InputError(
        f"Cannot set {name!r}: only {' and '.join(SETTABLE)} can change once an env is made. "
        "Make a new env."
    )


def split_asked(batch: Batch, options: Any, also_known: tuple[str, ...] = ()) -> str:
    """The split to play after a reset with these options.

    Unknown options only get a warning: wrappers and API checkers pass their own.
    """
    if options is None:
        return batch.config.split
    if not isinstance(options, Mapping):
        raise InputError(f'options is {options!r:.60}. Give a dict, such as {{"split": "test"}}.')
    known = ("split", *also_known)
    for name in options:
        if name not in known and name not in _READ_BY_WRAPPERS:
            warnings.warn(
                f"The reset option {name!r} is unknown and has no effect. {suggest(name, known)}",
                stacklevel=3,
            )
    return batch.scenario.check_split(options.get("split", batch.config.split))
