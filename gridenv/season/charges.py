"""`ChargeMap`: between a season's actions in [-1, 1] and the charges on top of the market price.

    charge = reference · sinh(K·a) / K

Near zero it is linear and fine. It depends on the scenario's range of prices alone, and so on nothing
that is hidden.
"""

from typing import NamedTuple

import numpy as np

from gridenv.arrays import Floats, Floats32
from gridenv.scenarios.scenario import Scenario


class ChargeMap(NamedTuple):
    reference: float
    bend: float  # K

    @classmethod
    def of(cls, scenario: Scenario) -> "ChargeMap":
        """±1 reach across the scenario's whole range of prices."""
        prices = scenario.calibration.prices
        return cls(prices.reference, prices.bend_later)

    def charges(self, actions: Floats) -> Floats:
        return np.asarray(self.reference / self.bend * np.sinh(self.bend * np.clip(actions, -1, 1)))

    def actions(self, charges: Floats) -> Floats32:
        """The nearest ones."""
        actions = np.arcsinh(self.bend * charges / self.reference) / self.bend
        return np.clip(actions, -1, 1).astype(np.float32)
