"""`Process`, and what all processes share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridenv.arrays import Floats
from gridenv.model.checks import Domain, number
from gridenv.model.device import Random
from gridenv.scenarios.noise import Noise


class Clock(NamedTuple):
    steps_per_day: int = 24
    first_step: int = 0  # of the day, at which an episode starts

    @property
    def step_hours(self) -> float:
        return 24 / self.steps_per_day


def in_domain(domain: Domain, **default: Any) -> Any:
    return field(metadata={"domain": domain}, **default)


@dataclass(frozen=True, eq=False)
class Process(Random, ABC):
    __array_ufunc__ = None  # so that array + process is a Sum too
    # Whether it makes sense only along the steps, or only along entries. None if along either.
    _runs_by_step: ClassVar[bool | None] = None

    def __post_init__(self) -> None:
        for one in fields(self):
            if domain := one.metadata.get("domain"):
                checked = number(
                    f"{type(self).__name__} {one.name}", getattr(self, one.name), domain
                )
                object.__setattr__(self, one.name, checked)

    @abstractmethod
    def sample(self, noise: Noise, length: int, clock: Clock) -> Floats:
        """[B, length]: one value for each step, or for each home."""

    def _parts(self) -> list["Process"]:
        """Itself, and all the processes within it."""
        found = [self]
        for value in vars(self).values():
            for one in value if isinstance(value, list | tuple) else [value]:
                found += one._parts() if isinstance(one, Process) else []
        return found

    def __add__(self, other: Any) -> "Process":
        return _sum(self, other)

    def __radd__(self, other: Any) -> "Process":
        return _sum(other, self)


def doubts_of_direction(name: str, source: Any, each: str) -> Iterator[str]:
    """Of a field or parameter that is drawn once for `each` step, home or entry."""
    for part in source._parts() if isinstance(source, Process) else ():
        if part._runs_by_step not in (None, each == "step"):
            made_for = "steps" if part._runs_by_step else "stays of cars"
            yield (
                f"{name} is drawn once for each {each}, but {type(part).__name__} draws a series "
                f"of {made_for}, so each {each} gets one value of that series. Give numbers, "
                "Noisy or a function instead."
            )
            return


def _sum(*parts: Any) -> Process:
    from gridenv.scenarios.processes import Sum  # which is itself a process

    return Sum(parts)


def daily(hourly: ArrayLike, length: int, clock: Clock) -> Floats:
    """A 24-hour shape, from midnight on, averaged over each of an episode's steps."""
    steps_per_day = clock.steps_per_day
    totals = np.concatenate([[0.0], np.cumsum(hourly)])
    edges = np.interp(np.linspace(0, 24, steps_per_day + 1), np.arange(25), totals)
    return np.resize(np.roll(np.diff(edges) * steps_per_day / 24, -clock.first_step), length)


def weather(noise: Noise, length: int, clock: Clock, persistence: float) -> Floats:
    return noise.normal(length, persistence**clock.step_hours)
