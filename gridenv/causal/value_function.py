"""`ValueFunction`: the worth of what each store and budget holds after a step."""

from dataclasses import dataclass

import numpy as np

from gridenv.arrays import Floats, Floats32
from gridenv.causal.allocation import Inputs
from gridenv.causal.features import OF_HOME, OF_STORE
from gridenv.causal.network import Layer, forward
from gridenv.causal.values import GIVEN

_IS_DEVICE = len(OF_HOME) + OF_STORE.is_device
SLOPE_UNIT, LEAST_SLOPE = 0.2, 0.02  # reference prices, over the store's size


@dataclass(eq=False)
class ValueFunction:
    """A network whose inputs are `Inputs.shared`, then `Inputs.own`.

    Attributes:
        price: The reference price, in which it reckons.
        trust: The share of each surprise that the bound charges.
    """

    layers: list[Layer]
    mean: Floats32  # of its inputs
    spread: Floats32
    price: float
    trust: float = 1.0

    def __call__(self, inputs: Inputs) -> Floats:
        # The shared inputs go through the first layer once for all of an episode's stores.
        weight, split = self.layers[0].weight / self.spread[:, None], inputs.shared.shape[1]
        shared = inputs.shared @ weight[:split] + (self.layers[0].bias - self.mean @ weight)
        sums = inputs.own @ weight[split:]
        sums += shared[inputs.episode]
        given = self.price * read(forward(self.layers, sums)[-1], inputs.own).astype(np.float64)
        given[:, GIVEN.slope] /= inputs.size
        given[:, GIVEN.budget_price] = np.maximum(given[:, GIVEN.budget_price], 0)
        return given


def read(outputs: Floats32, own: Floats32) -> Floats32:
    """`Given` in reference prices and the store's size, with λ not yet clipped at zero."""
    given = np.empty_like(outputs)
    given[:, GIVEN.worth] = 1 + outputs[:, GIVEN.worth]
    given[:, GIVEN.slope] = LEAST_SLOPE + SLOPE_UNIT * np.logaddexp(0, outputs[:, GIVEN.slope])
    paced = own[:, OF_HOME.paced_worth] - 1 + outputs[:, GIVEN.budget_price]
    given[:, GIVEN.budget_price] = paced * has_budget(own)
    return given


def has_budget(own: Floats32) -> Floats32:
    """1 in the battery's row of a home that has one."""
    return np.asarray(own[:, OF_HOME.has_budget] * (1 - own[:, _IS_DEVICE]))
