"""`FixedUse`: a load that ignores prices, such as night storage heating."""

from dataclasses import dataclass
from typing import Any

from gridenv.arrays import Floats
from gridenv.model.device import Device, Store, parameter
from gridenv.model.store import StorePath


@dataclass(frozen=True, eq=False)
class FixedUse(Device):
    """A load that ignores prices, such as night heating. It is worth more than any usual price.

    With h for `step_hours`, in each step:

        0 ≤ draw ≤ power·h,   cost = worth · Σ (power·h − draw)

    So it takes its whole load unless it is curtailed, and it never makes that up. The store's level
    is minus the energy that it has gone without.

    Attributes:
        power: kW, as one number, a list by step, or a table of entries by steps.
        worth: The cost of each kWh that it goes without. Only a higher price turns it off.
    """

    kind = "fixed_use"
    observed = {"load": "max_draw"}  # noqa: RUF012

    power: Any = parameter("non-negative", axis="step")
    worth: Any = parameter("positive", 10.0)

    def store(self, step_hours: float) -> Store:
        load = self.power * step_hours
        return Store(max_draw=load, drift=-load, high=0, due=0, shortfall_price=self.worth)

    def report(self, path: StorePath[Floats], step_hours: float) -> dict[str, Floats]:
        return {"fixed_use_missing": -path.level[:, -1:]}
