"""Random processes for supply, prices, budgets, batteries and tastes. They add with `+`.

Defaults are fitted to data (docs/scenarios.md). `persistence` is the correlation between one hour
and the next, except in `Noisy`, where it is between neighbouring values.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridenv.arrays import Floats
from gridenv.model.checks import Domain, number, numbers, one_each
from gridenv.model.device import Random
from gridenv.scenarios import fitted
from gridenv.scenarios.noise import Noise

__all__ = ["Custom", "Noisy", "Outages", "Solar", "SpotPrice", "Sum", "Wind"]


class Clock(NamedTuple):
    steps_per_day: int = 24
    first_step: int = 0  # of the day, at which an episode starts

    @property
    def step_hours(self) -> float:
        return 24 / self.steps_per_day


def _within(domain: Domain, **default: Any) -> Any:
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

    def stream(self, device: str, parameter: str) -> str:
        """Names its noise, as a device's parameter. Parameters that go together share a name."""
        return f"{device} {parameter}"

    def __add__(self, other: "Source") -> "Sum":
        return Sum((self, other))

    def __radd__(self, other: "Source") -> "Sum":
        return Sum((other, self))


# Wherever a process may stand, so may fixed numbers, or a function as `Custom` takes.
Source = Process | ArrayLike | Callable[[np.random.Generator, int], ArrayLike]


def as_process(source: Source) -> Process:
    if isinstance(source, Process):
        return source
    return Custom(source) if callable(source) else Noisy(source, variation=0.0)


def daily(hourly: ArrayLike, length: int, clock: Clock) -> Floats:
    """A 24-hour shape, from midnight on, averaged over each of an episode's steps."""
    steps_per_day = clock.steps_per_day
    totals = np.concatenate([[0.0], np.cumsum(hourly)])
    edges = np.interp(np.linspace(0, 24, steps_per_day + 1), np.arange(25), totals)
    return np.resize(np.roll(np.diff(edges) * steps_per_day / 24, -clock.first_step), length)


def home_sizes(count: int) -> Floats:
    """Relative sizes of mean 1: the quantiles of the fitted log-normal."""
    quantiles = np.array([NormalDist().inv_cdf((k + 0.5) / count) for k in range(count)])
    sizes = np.exp(fitted.HOME_SIZE_VARIATION * quantiles)
    return np.asarray(sizes / sizes.mean())


def _weather(noise: Noise, length: int, clock: Clock, persistence: float) -> Floats:
    return noise.normal(length, persistence**clock.step_hours)


def _logistic(level: Floats) -> Floats:
    return 1 / (1 + np.exp(-level))


@dataclass(frozen=True, eq=False)
class Noisy(Process):
    """`mean` times log-normal noise of mean 1, whose logarithm has deviation `variation`."""

    mean: ArrayLike = 1.0
    variation: float = _within("non-negative", default=fitted.BUDGET_VARIATION)
    persistence: float = _within("fraction", default=0.0)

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
class Solar(Process):
    """`peak` at a clear noon, dimmed by clouds: a logistic AR(1) about `clearness`."""

    peak: float = _within("non-negative")
    clearness: float = _within("any", default=fitted.CLEARNESS)
    variation: float = _within("non-negative", default=fitted.CLOUD_VARIATION)
    persistence: float = _within("fraction", default=fitted.CLOUD_PERSISTENCE)

    def sample(self, noise: Noise, length: int, clock: Clock) -> Floats:
        clouds = _weather(noise, length, clock, self.persistence)
        sky = self.peak * daily(fitted.SOLAR_SHAPE, length, clock)
        return sky * _logistic(self.clearness + self.variation * clouds)


@dataclass(frozen=True, eq=False)
class Wind(Process):
    """A logistic AR(1) share of `capacity`, about 0.4 on average and higher at night."""

    capacity: float = _within("non-negative")
    variation: float = _within("non-negative", default=fitted.WIND_VARIATION)
    persistence: float = _within("fraction", default=fitted.WIND_PERSISTENCE)

    def sample(self, noise: Noise, length: int, clock: Clock) -> Floats:
        gusts = self.variation * _weather(noise, length, clock, self.persistence)
        return self.capacity * _logistic(daily(fitted.WIND_LEVEL, length, clock) + gusts)


@dataclass(frozen=True, eq=False)
class Outages(Process):
    """`source`, less the share `loss` during outages: `rate` a day, of `hours` on average."""

    source: Source
    rate: float = _within("non-negative", default=0.3)
    hours: float = _within("positive", default=3.0)
    loss: float = _within("fraction", default=1.0)

    def sample(self, noise: Noise, length: int, clock: Clock) -> Floats:
        values = as_process(self.source).sample(noise.part("source"), length, clock)
        chance = noise.part("outages").uniform(length)
        begins, lasts = self.rate / clock.steps_per_day, 1 - clock.step_hours / self.hours
        down = np.zeros(len(chance), dtype=bool)
        for t in range(length):
            down = chance[:, t] < np.where(down, lasts, begins)
            values[down, t] *= 1 - self.loss
        return values


@dataclass(frozen=True, eq=False)
class SpotPrice(Process):
    """A log-normal AR(1) about a daily shape whose mean is `typical`.

    A step spikes with probability `spike_rate`, to about `spike_size` times its price, or turns
    negative with probability `negative_rate`, to as low as minus half of it.
    """

    typical: float = _within("positive")
    variation: float = _within("non-negative", default=fitted.PRICE_VARIATION)
    persistence: float = _within("fraction", default=fitted.PRICE_PERSISTENCE)
    spike_rate: float = _within("fraction", default=fitted.SPIKE_PERCENT / 100)
    spike_size: float = _within("positive", default=fitted.SPIKE_SIZE)
    negative_rate: float = _within("fraction", default=0.02)

    def sample(self, noise: Noise, length: int, clock: Clock) -> Floats:
        drift = _weather(noise.part("drift"), length, clock, self.persistence)
        usual = self.typical * daily(fitted.PRICE_SHAPE, length, clock)
        event, size = noise.part("event").uniform(length), noise.part("size").uniform(length)
        factor = np.where(event >= 1 - self.negative_rate, -0.5 * size, 1.0)
        factor = np.where(event < self.spike_rate, self.spike_size * (0.5 + size), factor)
        return np.asarray(usual * np.exp(self.variation * drift) * factor)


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
