"""`Process`, and what all processes share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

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

    def __add__(self, other: Any) -> "Process":
        return _sum(self, other)

    def __radd__(self, other: Any) -> "Process":
        return _sum(other, self)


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
