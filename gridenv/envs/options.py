"""What a user can set on an env that is already made: attributes, and the options of `reset`."""

import warnings
from collections.abc import Mapping
from typing import Any

from gridenv.envs.batch import Batch
from gridenv.errors import InputError, suggest
from gridenv.scenarios.scenario import Scenario

SETTABLE = ("shortage_penalty", "split")
_READ_BY_WRAPPERS = ("minari_autoseed",)


class Fixed:
    """An argument of the env, to read. Assigning another value is refused."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, env: "Options | None", owner: type | None = None) -> Any:
        return self if env is None else env.batch.made_with[self._name]

    def __set__(self, env: "Options", value: Any) -> None:
        current = self.__get__(env)
        if value is not current and not (isinstance(value, int | str) and value == current):
            raise cannot_set(self._name)


class Options:
    """An env's arguments as attributes, so that assigning one is obeyed or refused."""

    batch: Batch

    households = Fixed()
    lookahead = Fixed()
    observation = Fixed()
    zonal = Fixed()
    guided = Fixed()
    shaped = Fixed()
    utility = Fixed()

    @property
    def scenario(self) -> Scenario:
        return self.batch.scenario

    @scenario.setter
    def scenario(self, scenario: Scenario) -> None:
        if scenario is not self.batch.scenario:
            raise cannot_set("scenario")

    @property
    def shortage_penalty(self) -> float:
        """A new value counts from the next step on. None stands for the scenario's own."""
        return self.batch.simulator.shortage_penalty

    @shortage_penalty.setter
    def shortage_penalty(self, penalty: float | None) -> None:
        self.batch.simulator.shortage_penalty = (
            self.scenario.shortage_penalty if penalty is None else penalty
        )

    @property
    def split(self) -> str:
        """A new value counts from the next episode on."""
        return self.batch.split

    @split.setter
    def split(self, split: str) -> None:
        self.batch.split = split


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
        return batch.split
    if not isinstance(options, Mapping):
        raise InputError(f'options is {options!r:.60}. Give a dict, such as {{"split": "test"}}.')
    known = ("split", *also_known)
    for name in options:
        if name not in known and name not in _READ_BY_WRAPPERS:
            warnings.warn(
                f"The reset option {name!r} is unknown and has no effect. {suggest(name, known)}",
                stacklevel=3,
            )
    return batch.scenario.check_split(options.get("split", batch.split))
