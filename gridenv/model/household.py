"""One household in one step: the closed forms of USER_i and USER′_i, and how it splits energy.

A flow is the energy a home puts into its battery; it is negative when the battery gives.
"""

from typing import NamedTuple

from gridenv.compiled.jit import inline
from gridenv.model.curve import Curve, clip, crossing, demand
from gridenv.model.tables import Homes


class Battery(NamedTuple):
    level: float  # y
    cost: float  # k
    worth: float  # of a unit kept for the next step
    charge_efficiency: float
    discharge_efficiency: float
    least_flow: float
    most_flow: float


class Wish(NamedTuple):
    use: float  # x
    flow: float
    pace: float  # λ, the shadow price of the budget


@inline
def battery_of(
    homes: Homes, i: int, level: float, next_price: float, may_charge: bool, ideal: bool
) -> Battery:
    """Home i's battery. A constant `ideal` compiles losses and power limits away."""
    cost = max(homes.storage_cost[i], 1e-100)  # free storage is the limit of a small cost
    room = max(homes.battery[i] - level, 0.0) if may_charge else 0.0
    if ideal:
        return Battery(level, cost, next_price, 1.0, 1.0, -level, room)
    into, out = homes.charge_efficiency[i], homes.discharge_efficiency[i]
    least = -min(homes.max_discharge[i], level * out)
    most = min(homes.max_charge[i], room / into)
    return Battery(level, cost, next_price * out, into, out, least, most)


@inline
def level_after(battery: Battery, flow: float) -> float:
    stored = flow * battery.charge_efficiency if flow > 0.0 else flow / battery.discharge_efficiency
    return max(battery.level + stored, 0.0)


@inline
def flow_to(battery: Battery, level: float) -> float:
    """The inverse of `level_after`."""
    change = level - battery.level
    if change > 0.0:
        return change / battery.charge_efficiency
    return change * battery.discharge_efficiency


@inline
def flow_at(battery: Battery, price: float) -> float:
    """USER′_i: y′ = m′⁻¹(next price − price), clipped to the battery."""
    charged = (battery.worth - price / battery.charge_efficiency) / battery.cost
    drained = (battery.worth - price * battery.discharge_efficiency) / battery.cost
    level = charged if charged > battery.level else min(drained, battery.level)
    return clip(flow_to(battery, level), battery.least_flow, battery.most_flow)


@inline
def wish_at(curve: Curve, battery: Battery, price: float, pace: float) -> Wish:
    """USER_i, x = V′⁻¹(price + λ), beside USER′_i."""
    return Wish(demand(curve, price + pace), flow_at(battery, price), pace)


@inline
def request(need: float, rooftop: float, price: float) -> float:
    """z ≥ 0. A home draws on its roof first, unless it is paid to buy."""
    return max(need - (rooftop if price >= 0.0 else 0.0), 0.0)


@inline
def rooftop_used(curve: Curve, battery: Battery, pace: float, rooftop: float, got: float) -> float:
    """Rooftop energy is free, so a home takes it until one more unit is worth nothing."""
    sated = wish_at(curve, battery, 0.0, pace)
    return clip(sated.use + sated.flow - got, 0.0, rooftop)


@inline
def split(curve: Curve, battery: Battery, wish: Wish, energy: float) -> float:
    """How much of `energy` a home uses, the rest being its flow, at one marginal value."""
    # Use and flow move the same way from the wish, which also keeps a met wish exact.
    beside = energy - wish.flow
    low = max(min(wish.use, beside), energy - battery.most_flow, 0.0)
    high = max(min(max(wish.use, beside), energy - battery.least_flow, curve.most), 0.0)
    use = _use_beside(curve, battery, wish.pace, energy, battery.charge_efficiency, low, high)
    if battery.charge_efficiency * battery.discharge_efficiency == 1.0 or use < energy:
        return use
    gain = 1.0 / battery.discharge_efficiency
    return _use_beside(curve, battery, wish.pace, energy, gain, clip(energy, low, high), high)


@inline
def _use_beside(
    curve: Curve, battery: Battery, pace: float, energy: float, gain: float, low: float, high: float
) -> float:
    """Solve V′(x) − λ = gain · (worth − k·y′), where y′ = y + gain · (energy − x)."""
    base = pace + gain * (battery.worth - battery.cost * (battery.level + gain * energy))
    return crossing(curve, base, battery.cost * gain * gain, low, high)
