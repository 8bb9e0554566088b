"""A home splits the energy that it has between use and its battery, at one marginal value π."""

from typing import NamedTuple

from gridenv.compiled.jit import inline
from gridenv.homes.offer import Offer
from gridenv.model.curve import Curve, clip, crossing


class Request(NamedTuple):
    """What a home wants at its price."""

    use: float  # x
    flow: float  # of all its stores
    budget_price: float  # λ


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
