"""A home splits the energy that it has between use and its stores, at one marginal value π."""

from typing import NamedTuple

from gridenv.compiled.jit import inline
from gridenv.compiled.layout import values_at
from gridenv.homes.context import DeviceContext, offers_in
from gridenv.homes.offer import Offer, flow_at, kinks
from gridenv.model.curve import Curve, clip, crossing, marginal
from gridenv.model.tables import UNLIMITED


class Request(NamedTuple):
    """What a home wants at its price."""

    use: float  # x
    flow: float  # of all its stores
    budget_price: float  # λ


class Split(NamedTuple):
    """A store's flow lies `share` of the way from that at the low price to that at the high."""

    use: float
    low_price: float
    high_price: float
    share: float


@inline
def use_beside_battery(
    curve: Curve, battery: Offer[float], wanted: Request, energy: float
) -> float:
    """In closed form, for a home whose only store is its battery. The rest is the flow."""
    # Use and flow move the same way from the request, which also keeps a met request exact.
    beside = energy - wanted.flow
    low = max(min(wanted.use, beside), energy - battery.most, 0.0)
    high = max(min(max(wanted.use, beside), energy - battery.least, curve.most), 0.0)
    # V′(x) − λ = π, where π is on one of the battery's lines at the flow energy − x.
    base = battery.draw_price + (battery.draw_base - energy) * battery.draw_slope
    use = crossing(curve, wanted.budget_price + base, battery.draw_slope, low, high)
    if battery.draw_slope == battery.give_slope or use < energy:
        return use
    base = battery.give_price + (battery.give_base - energy) * battery.give_slope
    low = clip(energy, low, high)
    return crossing(curve, wanted.budget_price + base, battery.give_slope, low, high)


@inline
def total_flow(devices: DeviceContext, i: int, price: float) -> float:
    """Of home i's battery and devices."""
    total = 0.0
    for slot in range(devices.tables.slots + 1):
        offers = offers_in(devices, slot)
        if offers.least[i] < offers.most[i]:
            total += flow_at(values_at(offers, i), price)
    return total


class _Bracket(NamedTuple):
    low_price: float
    high_price: float
    most_flow: float  # at the low price
    least_flow: float


@inline
def _narrowed(
    bracket: _Bracket,
    devices: DeviceContext,
    i: int,
    curve: Curve,
    wanted: Request,
    energy: float,
    price: float,
) -> _Bracket:
    flow = total_flow(devices, i, price)
    use = energy - flow
    wants_more = use < 0.0 or (
        use < curve.most and marginal(curve, use) > price + wanted.budget_price
    )
    if wants_more:
        return _Bracket(price, bracket.high_price, flow, bracket.least_flow)
    return _Bracket(bracket.low_price, price, bracket.most_flow, flow)


@inline
def split_among_stores(
    devices: DeviceContext, i: int, curve: Curve, wanted: Request, price: float, energy: float
) -> Split:
    """For any stores. Their total flow is straight between kinks, so π is found among those."""
    most, least = 0.0, 0.0
    for slot in range(devices.tables.slots + 1):
        most += offers_in(devices, slot).most[i]
        least += offers_in(devices, slot).least[i]
    bracket = _Bracket(-UNLIMITED, UNLIMITED, most, least)
    bracket = _narrowed(bracket, devices, i, curve, wanted, energy, price)
    for slot in range(devices.tables.slots + 1):
        offer = values_at(offers_in(devices, slot), i)
        if offer.least < offer.most:
            for kink in kinks(offer):
                if bracket.low_price < kink < bracket.high_price:
                    bracket = _narrowed(bracket, devices, i, curve, wanted, energy, kink)

    least_use, span = energy - bracket.most_flow, bracket.most_flow - bracket.least_flow
    low, high = clip(least_use, 0.0, curve.most), clip(least_use + span, 0.0, curve.most)
    use = low
    if span > 1e-14 * (most - least):
        slope = (bracket.high_price - bracket.low_price) / span
        base = wanted.budget_price + bracket.low_price - slope * least_use
        use = crossing(curve, base, slope, low, high)
    share = clip((use - least_use) / span, 0.0, 1.0) if span > 0.0 else 0.0
    return Split(use, bracket.low_price, bracket.high_price, share)


@inline
def flow_in(split: Split, offer: Offer[float]) -> float:
    flow = flow_at(offer, split.low_price)
    return flow + split.share * (flow_at(offer, split.high_price) - flow)
