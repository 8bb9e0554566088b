"""The map between actions in [-1, 1] and prices.

    price   = reference · (1 + sinh(K·a₀)/K)
    outlook = price + reference · sinh(K·aₖ)/K
    a feeder's offset from each of those = reference · sinh(K·a)/K

Near zero it is linear and fine. Each K is chosen so that ±1 reaches the ends of the range, which
may hold spikes thousands of times the reference. The next price is special, because its rise sets
the batteries' level: a₁ is linear up to a knee, where they are about full, and bends from there.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gridenv.arrays import Floats, Floats32
from gridenv.compiled.elementary import asinh, exp
from gridenv.compiled.jit import inline, kernel, noinline
from gridenv.compiled.layout import rows_of
from gridenv.compiled.rows import Row, row
from gridenv.errors import InputError
from gridenv.model.curve import clip
from gridenv.model.tables import FEEDER, Feeders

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
def _outlook_map(scale: PriceScale, lead: int) -> tuple[float, float, float]:
    """The map of the price at this lead: its slope at zero, where it starts to bend, and K."""
    if lead == 1:
        return scale.slope_next, KNEE, scale.bend_next
    return scale.reference, 0.0, scale.bend_later


@inline
def _stretch(action: float, knee: float, bend: float) -> float:
    straight = clip(action, -knee, knee)
    if straight == action:
        return action
    growth = exp(bend * (clip(action, -1.0, 1.0) - straight))
    return straight + 0.5 * (growth - 1.0 / growth) / bend


@inline
def _shrink(distance: float, knee: float, bend: float) -> float:
    straight = clip(distance, -knee, knee)
    return clip(straight + asinh((distance - straight) * bend) / bend, -1.0, 1.0)


@inline
def _in_range(scale: PriceScale, price: float) -> float:
    return 0.0 if abs(price) < _ZERO * scale.reference else clip(price, scale.low, scale.high)


@noinline
def price_of(scale: PriceScale, action: float) -> float:
    bend = scale.bend_up if action > 0.0 else scale.bend_down
    return _in_range(scale, scale.reference * (1.0 + _stretch(action, 0.0, bend)))


@inline
def action_of(scale: PriceScale, price: float) -> float:
    distance = price / scale.reference - 1.0
    return _shrink(distance, 0.0, scale.bend_up if distance > 0.0 else scale.bend_down)


@noinline
def decode(scale: PriceScale, action: Row, leads: int, tariff: Row) -> None:
    """The price now and its outlook, from an action's first entries."""
    tariff[0] = price_of(scale, action[0])
    for k in range(1, leads):
        slope, knee, bend = _outlook_map(scale, k)
        tariff[k] = _in_range(scale, tariff[0] + slope * _stretch(action[k], knee, bend))


@noinline
def decode_zones(
    scale: PriceScale, action: Row, leads: int, feeders: Feeders[Row], count: int, tariffs: Row
) -> None:
    """Fill [count + 1, leads] with what each zone's own homes pay, from the last row inward."""
    for zone in range(count - 1, -1, -1):
        offsets = row(action, (1 + int(feeders.listed[zone])) * leads)
        around = row(tariffs, int(feeders.parent[zone]) * leads)
        for k in range(leads):
            offset = scale.reference * _stretch(offsets[k], 0.0, scale.bend_later)
            tariffs[zone * leads + k] = _in_range(scale, around[k] + offset)


def checked_actions(actions: Any, shape: tuple[int, ...], advice: str) -> Floats:
    """A user's action, or rows of them, as the rows that kernels take."""
    try:
        array = np.array(actions, np.float64, order="C")
    except (TypeError, ValueError):
        raise InputError(f"The action {actions!r:.60} is not numeric. Give floats.") from None
    if array.shape != shape:
        raise InputError(
            f"The action has shape {array.shape}, but this env takes {shape}: {advice}."
        )
    # One Python sum is several times quicker than isfinite on a single action.
    may_be_bad = array.ndim > 1 or not math.isfinite(sum(array.tolist()))
    if may_be_bad and not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(array))[0].tolist()
        raise InputError(
            f"action{place} is {array[tuple(place)]}. Actions must be finite, not NaN or inf: "
            "the policy has probably diverged, so check its inputs and learning rate."
        )
    return array if array.ndim == 2 else array[None]


@dataclass(frozen=True, eq=False)
class ActionMap:
    """An action is `leads` entries for the common tariff, then as many for each feeder's offsets.

    Attributes:
        leads: 1 + lookahead.
        feeders: The `Feeders` table of a zonal action. Otherwise it is empty.
    """

    scale: PriceScale
    leads: int
    feeders: Floats

    @cached_property
    def size(self) -> int:
        return self.leads * (1 + int(self.feeders.shape[1]))

    def tariffs(self, actions: Floats) -> Floats:
        """[B, zones, leads]: what each zone's own homes pay. The last is the common tariff."""
        tariffs = np.empty((len(actions), 1 + self.feeders.shape[1], self.leads))
        _decode_all(self.scale, self.feeders, np.array(actions, np.float64, order="C"), tariffs)
        return tariffs

    def actions(self, tariffs: Floats) -> Floats32:
        """The actions nearest to `tariffs`, or to common tariffs [B, any] with no offsets.

        A short tariff's last price is repeated.
        """
        if tariffs.ndim == 2:
            tariffs = np.repeat(tariffs[:, None], 1 + self.feeders.shape[1], axis=1)
        actions = np.empty((len(tariffs), self.size), dtype=np.float32)
        _encode_all(self.scale, self.feeders, np.array(tariffs, np.float64, order="C"), actions)
        return actions


@kernel
def _decode_all(scale: PriceScale, feeders: Floats, actions: Floats, tariffs: Floats) -> None:
    count, leads = feeders.shape[1], tariffs.shape[2]
    for e in range(len(actions)):
        action, by_zone = row(actions[e], 0), row(tariffs[e], 0)
        decode(scale, action, leads, row(by_zone, count * leads))
        decode_zones(scale, action, leads, rows_of(feeders, Feeders, count), count, by_zone)


@kernel
def _encode_all(scale: PriceScale, feeders: Floats, tariffs: Floats, actions: Floats32) -> None:
    count, last = feeders.shape[1], tariffs.shape[2] - 1
    leads = actions.shape[1] // (count + 1)
    for e in range(len(tariffs)):
        prices = tariffs[e, count]
        actions[e, 0] = action_of(scale, prices[0])
        # Differences start from the price that float32 really posts, so its rounding stays there.
        posted = price_of(scale, float(np.float64(actions[e, 0])))
        for k in range(1, leads):
            wanted = prices[min(k, last)]
            difference = 0.0 if wanted == prices[0] else wanted - posted
            slope, knee, bend = _outlook_map(scale, k)
            actions[e, k] = _shrink(difference / slope, knee, bend)
        for zone in range(count):
            first, parent = (
                (1 + int(feeders[FEEDER.listed, zone])) * leads,
                int(feeders[FEEDER.parent, zone]),
            )
            for k in range(leads):
                own, around = tariffs[e, zone, min(k, last)], tariffs[e, parent, min(k, last)]
                offset = _in_range(scale, own) - _in_range(scale, around)
                actions[e, first + k] = _shrink(offset / scale.reference, 0.0, scale.bend_later)
