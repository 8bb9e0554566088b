"""`Process`, and the processes that stand for numbers, sums and functions."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridenv.arrays import Floats
from gridenv.model.checks import Domain, number, numbers, one_each
from gridenv.model.device import Random, is_random
from gridenv.scenarios import fitted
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
        for value in () if isinstance(self, Custom) else vars(self).values():
            for one in value if isinstance(value, list | tuple) else [value]:
                found += as_process(one)._parts() if is_random(one) else []
        return found

    def __add__(self, other: Any) -> "Process":
        return Sum((self, other))

    def __radd__(self, other: Any) -> "Process":
        return Sum((other, self))


# Wherever a process may stand, so may fixed numbers, or a function as `Custom` takes.
Source = Process | ArrayLike | Callable[[np.random.Generator, int], ArrayLike]


def as_process(source: Source) -> Process:
    if isinstance(source, Process):
        return source
    return Custom(source) if callable(source) else Noisy(source, variation=0.0)


@dataclass(frozen=True, eq=False)
class Noisy(Process):
    """`mean` times log-normal noise of mean 1, whose logarithm has deviation `variation`."""

    mean: ArrayLike = 1.0
    variation: float = in_domain("non-negative", default=fitted.BUDGET_VARIATION)
    persistence: float = in_domain("fraction", default=0.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "mean", numbers("Noisy mean", self.mean, "any"))

    def sample(self, noise: Noise, length: int, clock: Clock) -> Floats:
        mean = one_each("Noisy mean", np.asarray(self.mean), length, "value")
        if self.variation == 0:
            return np.tile(mean, (len(noise.keys), 1))
        shocks = self.variation * noise.normal(length, self.persistence)
        return np.asarray(mean * np.exp(shocks - self.variation**2 / 2))


@dataclass(frozen=True, eq=False)
class Sum(Process):
    """Independent parts, added."""

    parts: tuple[Source, ...]

    def sample(self, noise: Noise, length: int, clock: Clock) -> Floats:
        total = np.zeros((len(noise.keys), length))
        for index, part in enumerate(self.parts):
            total += as_process(part).sample(noise.part(str(index)), length, clock)
        return total


@dataclass(frozen=True, eq=False)
class Custom(Process):
    """Your own: `function(rng, length)` returns one episode's values, using only that `rng`."""

    function: Callable[[np.random.Generator, int], ArrayLike]

    def sample(self, noise: Noise, length: int, clock: Clock) -> Floats:
        name = f"the result of {getattr(self.function, '__name__', 'the custom process')}"
        drawn = (self.function(np.random.default_rng(int(key)), length) for key in noise.keys)
        return np.stack(
            [one_each(name, numbers(name, one, "any"), length, "value") for one in drawn]
        )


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


def daily(hourly: ArrayLike, length: int, clock: Clock) -> Floats:
    """A 24-hour shape, from midnight on, averaged over each of an episode's steps."""
    steps_per_day = clock.steps_per_day
    totals = np.concatenate([[0.0], np.cumsum(hourly)])
    edges = np.interp(np.linspace(0, 24, steps_per_day + 1), np.arange(25), totals)
    return np.resize(np.roll(np.diff(edges) * steps_per_day / 24, -clock.first_step), length)


def weather(noise: Noise, length: int, clock: Clock, persistence: float) -> Floats:
    return noise.normal(length, persistence**clock.step_hours)
