"""Random processes for devices' parameters: charging stays, the weather, and a pump's efficiency.

Defaults are fitted to data (docs/scenarios.md). Hours are on the clock, and a night runs from noon
to noon: night 0 begins on the day on which the episode starts.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridenv.arrays import Floats
from gridenv.errors import InputError, warn_of
from gridenv.model.checks import in_full, numbers, one_each
from gridenv.model.device import Device, is_random
from gridenv.scenarios import fitted
from gridenv.scenarios.noise import Noise
from gridenv.scenarios.process import Clock, Process, daily, in_domain, weather

_NEVER = 1e9  # a step past any episode's end
_NOON = 12.0
_HOTTEST_FLOW = 90.0  # °C


def _steps_to(hours: Floats, night: ArrayLike, clock: Clock) -> Floats:
    """From the episode's start to so many hours after the midnight before each entry's night."""
    nights = one_each("night", numbers("night", night, "index"), hours.shape[1], "entry")
    return np.asarray((24 * nights + hours) / clock.step_hours - clock.first_step)


@dataclass(frozen=True, eq=False)
class PlugIn(Process):
    """A car's `arrival`: with this `chance` it comes, at a normal time about `hour`."""

    _runs_by_step = False

    night: ArrayLike = 0
    chance: float = in_domain("fraction", default=fitted.PLUG_IN_CHANCE)
    hour: float = in_domain("non-negative", default=fitted.PLUG_IN_HOUR)
    variation: float = in_domain("non-negative", default=fitted.PLUG_IN_VARIATION)

    def sample(self, noise: Noise, length: int, clock: Clock) -> Floats:
        hours = np.maximum(self.hour + self.variation * noise.part("hour").normal(length), _NOON)
        comes = noise.part("chance").uniform(length) < self.chance
        return np.where(comes, _steps_to(hours, self.night, clock), _NEVER)


@dataclass(frozen=True, eq=False)
class PlugOut(Process):
    """A car's `departure` the next morning, about `hour`. The share `late` stays until noon."""

    _runs_by_step = False

    night: ArrayLike = 0
    hour: float = in_domain("non-negative", default=fitted.PLUG_OUT_HOUR)
    variation: float = in_domain("non-negative", default=fitted.PLUG_OUT_VARIATION)
    late: float = in_domain("fraction", default=fitted.PLUG_OUT_LATE)

    def sample(self, noise: Noise, length: int, clock: Clock) -> Floats:
        hours = np.minimum(self.hour + self.variation * noise.part("hour").normal(length), _NOON)
        is_late = noise.part("late").uniform(length) < self.late
        return _steps_to(24 + np.where(is_late, _NOON, hours), self.night, clock)


@dataclass(frozen=True, eq=False)
class Temperature(Process):
    """°C outdoors: a normal AR(1) about a daily shape whose mean is `mean`. A London winter."""

    _runs_by_step = True

    mean: float = in_domain("any", default=fitted.WINTER_MEAN)
    variation: float = in_domain("non-negative", default=fitted.WINTER_VARIATION)
    persistence: float = in_domain("fraction", default=fitted.WINTER_PERSISTENCE)

    def sample(self, noise: Noise, length: int, clock: Clock) -> Floats:
        usual = self.mean + daily(fitted.WINTER_SHAPE, length, clock)
        return usual + self.variation * weather(noise, length, clock, self.persistence)


@dataclass(frozen=True, eq=False)
class Derived(Process):
    """A device's parameter that follows from its others."""

    @abstractmethod
    def derive(self, device: Device, noise: Noise, length: int, clock: Clock) -> Floats:
        """[B, length]. The aligned `device` holds its other parameters as they were drawn."""

    def sample(self, noise: Noise, length: int, clock: Clock) -> Floats:
        raise InputError(
            f"{type(self).__name__} follows from a device's other parameters, so it cannot stand "
            "here or in a sum. Give it as the parameter itself."
        )

    def _of(self, device: Device, name: str) -> Any:
        values = getattr(device, name, None)
        if values is None or is_random(values):
            raise InputError(
                f"{type(self).__name__} needs the device's {name}, which "
                f"{type(device).__name__} lacks or derives too. Give numbers or another process."
            )
        return values


@dataclass(frozen=True, eq=False)
class ChargeNeeded(Derived):
    """A car's `energy`: log-normal about `median` kWh, but no more than its stay can give it."""

    _runs_by_step = False

    median: float = in_domain("positive", default=fitted.CHARGE_MEDIAN)
    variation: float = in_domain("non-negative", default=fitted.CHARGE_VARIATION)

    def derive(self, device: Device, noise: Noise, length: int, clock: Clock) -> Floats:
        steps = np.maximum(self._of(device, "departure") - self._of(device, "arrival"), 0)
        power = self._of(device, "max_power") * self._of(device, "efficiency")
        wanted = self.median * np.exp(self.variation * noise.normal(length))
        return np.asarray(np.minimum(wanted, (steps * clock.step_hours * power)[..., 0]))


@dataclass(frozen=True, eq=False)
class Cop(Derived):
    """A heat pump's `cop` at its own `outdoor`, with water that leaves it at `flow` °C.

    6.81 − 0.121·lift + 0.00063·lift², for a lift of 15 to 60 K (Staffell et al., 2012). Beyond
    that range it is held.
    """

    _runs_by_step = True

    flow: float = in_domain("any", default=45.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.flow > _HOTTEST_FLOW:
            doubt = (
                f"Cop flow is {in_full(self.flow)}, which is taken as °C, though a home's pump "
                f"stays below {_HOTTEST_FLOW:g}. Convert it from kelvins or Fahrenheit."
            )
            warn_of([doubt])

    def derive(self, device: Device, noise: Noise, length: int, clock: Clock) -> Floats:
        outdoor = self._of(device, "outdoor")
        if outdoor.shape[-2] > 1:
            raise InputError("Cop needs one outdoor temperature for all entries. Give cop a table.")
        lift = np.clip(self.flow - outdoor[..., 0, :], 15, 60)
        return np.broadcast_to(6.81 - 0.121 * lift + 0.00063 * lift**2, (len(noise.keys), length))
