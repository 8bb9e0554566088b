"""Random processes for supply, prices, budgets, batteries and tastes. They add with `+`.

Defaults are fitted to data (docs/scenarios.md). `persistence` is the correlation between one hour
and the next, except in `Noisy`, where it is between neighbouring values.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from gridenv.arrays import Floats
from gridenv.scenarios import fitted
from gridenv.scenarios.device_processes import ChargeNeeded, Cop, PlugIn, PlugOut, Temperature
from gridenv.scenarios.noise import Noise
from gridenv.scenarios.process import (
    Clock,
    Custom,
    Noisy,
    Process,
    Source,
    Sum,
    as_process,
    daily,
    in_domain,
    weather,
)

__all__ = [
    "ChargeNeeded",
    "Cop",
    "Custom",
    "Noisy",
    "Outages",
    "PlugIn",
    "PlugOut",
    "Solar",
    "SpotPrice",
    "Sum",
    "Temperature",
    "Wind",
]


def home_sizes(count: int) -> Floats:
    """Relative sizes of mean 1: the quantiles of the fitted log-normal."""
    quantiles = np.array([NormalDist().inv_cdf((k + 0.5) / count) for k in range(count)])
    sizes = np.exp(fitted.HOME_SIZE_VARIATION * quantiles)
    return np.asarray(sizes / sizes.mean())


def _logistic(level: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-level)))


@dataclass(frozen=True, eq=False)
class Solar(Process):
    """`peak` at a clear noon, dimmed by clouds: a logistic AR(1) about `clearness`."""

    _runs_by_step = True

    peak: float = in_domain("non-negative")
    clearness: float = in_domain("any", default=fitted.CLEARNESS)
    variation: float = in_domain("non-negative", default=fitted.CLOUD_VARIATION)
    persistence: float = in_domain("fraction", default=fitted.CLOUD_PERSISTENCE)

    def sample(self, noise: Noise, length: int, clock: Clock) -> Floats:
        clouds = weather(noise, length, clock, self.persistence)
        sky = self.peak * daily(fitted.SOLAR_SHAPE, length, clock)
        return sky * _logistic(self.clearness + self.variation * clouds)


@dataclass(frozen=True, eq=False)
class Wind(Process):
    """A logistic AR(1) share of `capacity`, about 0.4 on average and higher at night."""

    _runs_by_step = True

    capacity: float = in_domain("non-negative")
    variation: float = in_domain("non-negative", default=fitted.WIND_VARIATION)
    persistence: float = in_domain("fraction", default=fitted.WIND_PERSISTENCE)

    def sample(self, noise: Noise, length: int, clock: Clock) -> Floats:
        gusts = self.variation * weather(noise, length, clock, self.persistence)
        return self.capacity * _logistic(daily(fitted.WIND_LEVEL, length, clock) + gusts)


@dataclass(frozen=True, eq=False)
class Outages(Process):
    """`source`, less the share `loss` during outages: `rate` a day, of `hours` on average."""

    _runs_by_step = True

    source: Source
    rate: float = in_domain("non-negative", default=0.3)
    hours: float = in_domain("positive", default=3.0)
    loss: float = in_domain("fraction", default=1.0)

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

    _runs_by_step = True

    typical: float = in_domain("positive")
    variation: float = in_domain("non-negative", default=fitted.PRICE_VARIATION)
    persistence: float = in_domain("fraction", default=fitted.PRICE_PERSISTENCE)
    spike_rate: float = in_domain("fraction", default=fitted.SPIKE_PERCENT / 100)
    spike_size: float = in_domain("positive", default=fitted.SPIKE_SIZE)
    negative_rate: float = in_domain("fraction", default=0.02)

    def sample(self, noise: Noise, length: int, clock: Clock) -> Floats:
        drift = weather(noise.part("drift"), length, clock, self.persistence)
        usual = self.typical * daily(fitted.PRICE_SHAPE, length, clock)
        event, size = noise.part("event").uniform(length), noise.part("size").uniform(length)
        factor = np.where(event >= 1 - self.negative_rate, -0.5 * size, 1.0)
        factor = np.where(event < self.spike_rate, self.spike_size * (0.5 + size), factor)
        return np.asarray(usual * np.exp(self.variation * drift) * factor)
