"""`Offer`: a store's flow in one step, as a function of what energy is worth in its home, π.

For a battery this is the paper's USER′_i: y′ = m′⁻¹(next price − π), clipped to the battery.
"""

from typing import Generic, NamedTuple

from gridenv.compiled.jit import inline
from gridenv.compiled.rows import Row
from gridenv.model.curve import clip
from gridenv.model.store import LEAST_CURVATURE, StoreStep, battery_of, flow_range, idle_level
from gridenv.model.tables import UNLIMITED, Homes, T


class Offer(NamedTuple, Generic[T]):
    """Two lines, flow = base + (price − π)/slope: one holds for draws, and the other for gives."""

    draw_price: T
    draw_base: T
    draw_slope: T
    give_price: T
    give_base: T
    give_slope: T
    least: T
    most: T
    firm: T  # the least flow while π is at most `firm_price`
    firm_price: T


@inline
def flow_at(offer: Offer[float], price: float) -> float:
    draw = offer.draw_base + (offer.draw_price - price) / offer.draw_slope
    give = offer.give_base + (offer.give_price - price) / offer.give_slope
    least = offer.firm if price <= offer.firm_price else offer.least
    return clip(draw if draw > 0.0 else min(give, 0.0), least, offer.most)


KINKS = 7
_ROUNDING = 1e-14


@inline
def kinks(offer: Offer[float]) -> tuple[float, ...]:
    """The prices between which `flow_at` is straight. A jump lies between two that nearly touch."""
    stops_drawing = offer.draw_price + offer.draw_base * offer.draw_slope
    starts_giving = offer.give_price + offer.give_base * offer.give_slope
    is_firm = offer.firm > offer.least
    # Where the terms of `stops_drawing` cancel, its rounding is that of the terms.
    rounding = _ROUNDING * abs(offer.draw_price)
    return (
        _beside(stops_drawing - offer.firm * offer.draw_slope, 1.0) if is_firm else UNLIMITED,
        _beside(stops_drawing + rounding, 1.0),
        _beside(stops_drawing - offer.most * offer.draw_slope, -1.0),
        _beside(max(starts_giving, stops_drawing - rounding), -1.0),
        _beside(starts_giving - offer.least * offer.give_slope, 1.0),
        offer.firm_price if is_firm else UNLIMITED,
        _beside(offer.firm_price, 1.0) if is_firm else UNLIMITED,
    )


@inline
def _beside(price: float, side: float) -> float:
    return price + side * (_ROUNDING * abs(price) + 1e-80)


@inline
def offer_of(
    store: StoreStep[float], idle: float, worth: float, curvature: float, wear: float
) -> Offer[float]:
    """Where one more unit of level is worth `worth` − `curvature` · (level − target).

    `idle` is the level after a step with no flow. The curvature or the wear must be positive.
    """
    draw_slope = wear + curvature * store.gain * store.gain
    give_slope = wear + curvature * store.drain * store.drain
    least, most = flow_range(store, idle)
    return Offer(
        draw_price=store.gain * worth,
        draw_base=curvature * store.gain * (store.target - idle) / draw_slope,
        draw_slope=draw_slope,
        give_price=store.drain * worth,
        give_base=curvature * store.drain * (store.target - idle) / give_slope,
        give_slope=give_slope,
        least=least,
        most=most,
        firm=least,
        firm_price=0.0,
    )


@inline
def offer_around(
    flow: float, price: float, slope: float, least: float, most: float
) -> Offer[float]:
    """One line, which gives this flow at this price."""
    return Offer(price, flow, slope, price, flow, slope, least, most, least, 0.0)


@inline
def limited(
    offer: Offer[float], least: float, most: float, firm: float, firm_price: float
) -> Offer[float]:
    return Offer(
        draw_price=offer.draw_price,
        draw_base=offer.draw_base,
        draw_slope=offer.draw_slope,
        give_price=offer.give_price,
        give_base=offer.give_base,
        give_slope=offer.give_slope,
        least=least,
        most=most,
        firm=firm,
        firm_price=firm_price,
    )


@inline
def no_offer() -> Offer[float]:
    return offer_around(0.0, 0.0, 1.0, 0.0, 0.0)


@inline
def with_urgent(offer: Offer[float], urgent: float, firm_price: float) -> Offer[float]:
    """The flow is at least `urgent` up to that price. At no price does it give what is needed."""
    return limited(offer, min(urgent, 0.0), offer.most, urgent, firm_price)


@inline
def battery_offer(
    homes: Homes[Row], i: int, level: float, next_price: float, may_charge: bool, ideal: bool
) -> Offer[float]:
    """What is kept is given back in the next step, at that step's price."""
    battery = battery_of(homes, i, ideal)
    curvature = max(battery.weight, LEAST_CURVATURE)
    worth = next_price if ideal else next_price * homes.discharge_efficiency[i]
    offer = offer_of(battery, idle_level(battery, level), worth, curvature, 0.0)
    return limited(offer, offer.least, offer.most if may_charge else 0.0, offer.least, 0.0)
