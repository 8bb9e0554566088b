"""What the network that all of a day's steps share reads in each of them."""

import numpy as np

from gridenv.arrays import Floats32

_SCALARS = 2  # "time" and "days_played" come before the series


def input_count(observation_size: int, steps: int, window: int) -> int:
    return (observation_size - _SCALARS) // steps * (2 * window + 2) + 1 + steps


def step_inputs(observations: Floats32, steps: int, window: int) -> tuple[Floats32, Floats32]:
    """The inputs [B, T, any], and the market's swings [B, T], which its gain multiplies.

    A step reads every series within `window` steps of it, each series' mean over the day, the days
    played and its own place in the day. It does not read "time", so a season may have any length.
    """
    size = len(observations)
    series = observations[:, _SCALARS:].reshape(size, -1, steps)
    swings = series[:, 0] - series[:, 0].mean(axis=1, keepdims=True)
    by_step = np.arcsinh(series).swapaxes(1, 2)  # so that a price spike stays within reach
    padded = np.pad(by_step, [(0, 0), (window, window), (0, 0)], "edge")
    of_day = np.hstack([by_step.mean(axis=1), observations[:, 1:_SCALARS]])
    parts = [
        *(padded[:, first : first + steps] for first in range(2 * window + 1)),
        np.broadcast_to(of_day[:, None], (size, steps, of_day.shape[1])),
        np.broadcast_to(np.eye(steps, dtype=np.float32), (size, steps, steps)),
    ]
    return np.concatenate(parts, axis=2), swings
