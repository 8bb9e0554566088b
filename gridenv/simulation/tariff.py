"""The map between actions in [-1, 1] and prices.

    price   = reference · (1 + sinh(K·a₀)/K)
    outlook = price + reference · sinh(K·aₖ)/K

Near zero it is linear and fine. Each K is chosen so that ±1 reaches the ends of the range, which
may hold spikes thousands of times the reference. The next price is special, because its rise sets
the batteries' level: a₁ is linear up to a knee, where they are about full, and bends from there.
"""

import math
from typing import NamedTuple

import numpy as np

from gridenv.arrays import Floats, Floats32
from gridenv.compiled.jit import inline, kernel, noinline
from gridenv.compiled.rows import Row, row
from gridenv.model.curve import clip

KNEE = 0.6
_ZERO = 1e-6  # of the reference: float32 cannot name zero, where rooftop homes change source


class PriceScale(NamedTuple):
    reference: float  # the price at action 0
    low: float
    high: float
    bend_down: float
    bend_up: float
    bend_later: float
    bend_next: float
    slope_next: float


def price_scale(reference: float, low: float, high: float, slope_next: float) -> PriceScale:
    """The scale that covers at least [low, high], and half the reference below zero."""
    low, high = min(low, -0.5 * reference), max(high, 2.5 * reference)
    slope_next = min(max(slope_next, 0.01 * reference), reference)
    down, up, across = 1 - low / reference, high / reference - 1, high - low
    bends = (
        _bend(down),
        _bend(up),
        _bend(across / reference),
        _bend((across / slope_next - KNEE) / (1 - KNEE)) / (1 - KNEE),
    )
    return PriceScale(reference, low, high, *bends, slope_next)


def _bend(reach: float) -> float:
    """Solve sinh(K)/K = reach, for a reach of 1.5 or more."""
    bend = 1.0
    for _ in range(200):
        bend = math.asinh(reach * bend)
    return bend


@inline
def scale_of(values: Row) -> PriceScale:
    v = values
    return PriceScale(v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7])


@inline
def _outlook_map(scale: PriceScale, lead: int) -> tuple[float, float, float]:
    """Slope, knee and bend."""
    if lead == 1:
        return scale.slope_next, KNEE, scale.bend_next
    return scale.reference, 0.0, scale.bend_later


@inline
def _stretch(action: float, knee: float, bend: float) -> float:
    straight = clip(action, -knee, knee)
    if straight == action:
        return action
    growth = math.exp(bend * (clip(action, -1.0, 1.0) - straight))
    return straight + 0.5 * (growth - 1.0 / growth) / bend


@inline
def _shrink(distance: float, knee: float, bend: float) -> float:
    straight = clip(distance, -knee, knee)
    return clip(straight + math.asinh((distance - straight) * bend) / bend, -1.0, 1.0)


@inline
def _in_range(scale: PriceScale, price: float) -> float:
    return 0.0 if abs(price) < _ZERO * scale.reference else clip(price, scale.low, scale.high)


@noinline
def price_of(scale: PriceScale, action: float) -> float:
    bend = scale.bend_up if action > 0.0 else scale.bend_down
    return _in_range(scale, scale.reference * (1.0 + _stretch(action, 0.0, bend)))


@noinline
def action_of(scale: PriceScale, price: float) -> float:
    distance = price / scale.reference - 1.0
    return _shrink(distance, 0.0, scale.bend_up if distance > 0.0 else scale.bend_down)


@noinline
def decode(scale: PriceScale, action: Row, size: int, tariff: Row) -> None:
    """Fill `tariff` with size + 1 prices. The last is repeated, so a next price always exists."""
    tariff[0] = price_of(scale, action[0])
    for k in range(1, size):
        slope, knee, bend = _outlook_map(scale, k)
        tariff[k] = _in_range(scale, tariff[0] + slope * _stretch(action[k], knee, bend))
    tariff[size] = tariff[size - 1]


def tariffs_of(scale: PriceScale, actions: Floats) -> Floats:
    """The prices [B, size] that actions [B, size] post."""
    tariffs = np.empty((len(actions), actions.shape[1] + 1))
    _decode_all(np.array(scale), np.array(actions, dtype=np.float64, order="C"), tariffs)
    return tariffs[:, :-1]


def actions_of(scale: PriceScale, prices: Floats, size: int) -> Floats32:
    """The actions [B, size] nearest to prices [B, any]. A short row's last price is repeated."""
    actions = np.empty((len(prices), size), dtype=np.float32)
    _encode_all(np.array(scale), np.array(prices, dtype=np.float64, order="C"), actions)
    return actions


@kernel
def _decode_all(values: Floats, actions: Floats, tariffs: Floats) -> None:
    count, size = actions.shape
    for e in range(count):
        decode(scale_of(row(values, 0)), row(actions, e * size), size, row(tariffs, e * (size + 1)))


@kernel
def _encode_all(values: Floats, prices: Floats, actions: Floats32) -> None:
    scale, last = scale_of(row(values, 0)), prices.shape[1] - 1
    for e in range(len(prices)):
        actions[e, 0] = action_of(scale, prices[e, 0])
        # Differences start from the price that float32 really posts, so its rounding stays there.
        posted = price_of(scale, float(np.float64(actions[e, 0])))
        for k in range(1, actions.shape[1]):
            wanted = prices[e, min(k, last)]
            difference = 0.0 if wanted == prices[e, 0] else wanted - posted
            slope, knee, bend = _outlook_map(scale, k)
            actions[e, k] = _shrink(difference / slope, knee, bend)
