"""A device of your own: an electric hot-water tank. docs/adding-a-device.md explains it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gridenv.devices import Device, Store, StorePath, parameter

WATER = 0.001163  # kWh to warm a litre by 1 K


@dataclass(frozen=True, eq=False)
class HotWaterTank(Device):
    """One entry is one well-mixed tank. The store's level is its temperature."""

    kind = "tank"
    observed = {"needed": "needed", "upkeep": "upkeep"}  # noqa: RUF012

    taps: Any = parameter("non-negative", axis="step")  # litres an hour
    litres: Any = parameter("positive", 200.0)
    max_power: Any = parameter("non-negative", 3.0)  # kW
    loss: Any = parameter("positive", 0.002)  # kW/K, through the wall
    mains: Any = parameter("any", 10.0)  # this and the next four are in °C
    room: Any = parameter("any", 18.0)
    initial: Any = parameter("any", 55.0)
    setpoint: Any = parameter("any", 55.0)
    hottest: Any = parameter("any", 70.0)
    discomfort: Any = parameter("non-negative", 0.003)  # money per K² and hour
    wear: Any = parameter("non-negative", 0.02)  # money per kW² and hour

    def store(self, step_hours: float) -> Store:
        leak = WATER * self.taps + self.loss  # kW/K
        unheated = (WATER * self.taps * self.mains + self.loss * self.room) / leak  # °C
        keep = np.exp(-step_hours * leak / (WATER * self.litres))
        return Store(
            max_draw=self.max_power * step_hours,
            keep=keep,
            gain=(1 - keep) / (leak * step_hours),
            drift=(1 - keep) * unheated,
            initial=self.initial,
            high=self.hottest,
            weight=self.discomfort * step_hours,
            target=self.setpoint,
            wear=self.wear / step_hours,
        )

    def report(self, path: StorePath[Any], step_hours: float) -> dict[str, Any]:
        return {"lukewarm_litres": self.taps * step_hours * (path.level < 45)}
