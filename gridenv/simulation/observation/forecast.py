"""Forecasts of supply, market price and demand that use only the present.

    forecast(t + h) = typical(t + h) + persistence(h) · spread(t + h) · anomaly(t)
    anomaly(t)      = (value(t) − typical(t)) / spread(t)

Spread and persistence are fitted to training episodes, so this serves any process or data file.
Persistence fades with the lead h, and the error grows toward the spread.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from gridenv.arrays import Floats

SIGNALS = ("supply", "market_price", "demand")
SUPPLY_SIGNAL, MARKET_SIGNAL, DEMAND_SIGNAL = range(len(SIGNALS))
# Each signal is observed now, and as its mean forecast over these leads.
WINDOWS = {"next": (1, 1), "2_to_4": (2, 4), "5_to_12": (5, 12), "rest": (1, 10**9)}
LARGEST_ANOMALY = 3.0  # a spike says little more about later steps than a high price does
_LONGEST_LEAD = 48


@dataclass(frozen=True, eq=False)
class Forecaster:
    spread: Floats  # [signal, T]
    persistence: Floats  # [signal, lead]

    @classmethod
    def fit(cls, values: Floats, typical: Floats) -> Self:
        """Least squares on episodes [B, signal, T]."""
        errors = values - typical
        spread = np.sqrt((errors**2).mean(axis=0))
        spread[spread <= 1e-9 * np.abs(values).max(axis=(0, 2))[:, None]] = 0.0
        anomalies = cls(spread, np.zeros(0)).anomalies(values, typical)
        steps = values.shape[2]
        persistence = np.zeros((len(SIGNALS), min(steps, _LONGEST_LEAD + 1)))
        for lead in range(1, persistence.shape[1]):
            now = anomalies[..., :-lead] * (spread[:, lead:] > 0)
            moment = np.maximum((now**2).sum(axis=(0, 2)), 1e-12)
            persistence[:, lead] = (now * anomalies[..., lead:]).sum(axis=(0, 2)) / moment
        return cls(spread, persistence)

    @cached_property
    def _inverse_spread(self) -> Floats:
        return np.divide(1, self.spread, out=np.zeros_like(self.spread), where=self.spread > 0)

    def anomalies(self, values: Floats, typical: Floats, at: slice = slice(None)) -> Floats:
        scaled = (values[..., at] - typical[..., at]) * self._inverse_spread[:, at]
        return np.clip(scaled, -LARGEST_ANOMALY, LARGEST_ANOMALY)

    def paths(self, values: Floats, typical: Floats, t: int) -> Floats:
        """What is known at step t of steps t to the end: [B, signal, T − t]."""
        paths = np.repeat(typical[..., t:], len(values) // len(typical), axis=0)
        leads = min(self.persistence.shape[1], paths.shape[2])
        pull = self.persistence[:, :leads] * self.spread[:, t : t + leads]
        paths[..., :leads] += pull * self.anomalies(values, typical, slice(t, t + 1))
        paths[..., 0] = values[..., t]
        return paths

    @cached_property
    def gains(self) -> Floats:
        """[T, signal, 1 + window]: 1/spread, then what a unit anomaly adds to each window."""
        steps = self.spread.shape[1]
        gains = np.zeros((steps, len(SIGNALS), 1 + len(WINDOWS)))
        gains[..., 0] = self._inverse_spread.T
        for window, (first, last) in enumerate(WINDOWS.values(), start=1):
            for lead in range(first, min(last + 1, self.persistence.shape[1])):
                gains[:-lead, :, window] += (self.persistence[:, [lead]] * self.spread[:, lead:]).T
            start, stop = _span(steps, first, last)
            gains[..., window] /= np.maximum(stop - start, 1)[:, None]
        return gains


def window_means(typical: Floats) -> Floats:
    """[B, T, signal, 1 + window]: the typical value, then its mean over each window."""
    steps = typical.shape[2]
    totals = np.concatenate([np.zeros_like(typical[..., :1]), typical.cumsum(axis=2)], axis=2)
    columns = [typical]
    for first, last in WINDOWS.values():
        start, stop = _span(steps, first, last)
        columns.append((totals[..., stop] - totals[..., start]) / np.maximum(stop - start, 1))
    return np.ascontiguousarray(np.stack(columns, axis=3).transpose(0, 2, 1, 3))


def _span(steps: int, first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
    now = np.arange(steps)
    return np.minimum(now + first, steps), np.minimum(now + last + 1, steps)
