"""Tunes tariffs by climbing the reward's slopes on drawn days."""

from collections.abc import Sequence

import numpy as np

from gridenv.arrays import Floats
from gridenv.causal.network import Layer, NetworkOptimiser
from gridenv.policies.season.rules import swings
from gridenv.season.days import Days
from gridenv.season.slopes import reward_slopes
from gridenv.simulation.config import EnvConfig


def climb(
    samples: Sequence[Days],
    config: EnvConfig,
    start: tuple[Floats, Floats],
    rounds: int,
    rate: float,
) -> tuple[Floats, Floats]:
    """Better gains and charges than `start`, by Adam with a falling rate. Each round plays a sample.

    Args:
        samples: Each holds as many days for each tariff, side by side.
        start: Gains on the market's swings [tariffs, 1 or T], and charges [tariffs, T] in reference
            prices.
    """
    gains, charges = (np.array(one, np.float32) for one in start)
    optimiser, scale = NetworkOptimiser([Layer(gains, charges)]), samples[0].scenario.calibration
    reference, steps = scale.prices.reference, charges.shape[1]
    for number in range(rounds):
        days = samples[number % len(samples)]
        swing = swings(days.market).reshape(len(charges), -1, steps) / reference
        on_top = reference * (gains[:, None] * swing + charges[:, None])
        prices = days.market + on_top.reshape(-1, steps)
        slopes = reward_slopes(days, prices, config, days.play(prices, config))
        losses = slopes.reshape(swing.shape) * (-reference / scale.turnover)
        by_gain = (losses * swing).mean(axis=1)
        by_gain = by_gain if gains.shape[1] > 1 else by_gain.sum(axis=1, keepdims=True)
        optimiser.step([Layer(by_gain, losses.mean(axis=1))], rate * (1 - number / rounds))
    return gains.astype(np.float64), charges.astype(np.float64)
