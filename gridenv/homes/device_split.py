"""Homes with devices split their energy between use and all their stores, each at its own π.

The stores' total flow is straight between the kinks of their offers. So every home narrows a
bracket about π down to two neighbouring kinks. All homes search together, so the loops vectorise.

The flows at the bracket's ends are kept, and never worked out again. An end may lie on a jump,
where a second evaluation could round the other way and so make energy from nothing.
"""

from gridenv.compiled.jit import disjoint, inline, noinline, wide
from gridenv.compiled.layout import values_at
from gridenv.compiled.rows import Row, larger, row
from gridenv.homes.context import (
    PLANNED,
    DeviceContext,
    Split,
    StepContext,
    offers_in,
    paths_in,
    split_flows_in,
)
from gridenv.homes.exchange import curve_now, energy_for_plan, energy_with_roof, rooftop_now
from gridenv.homes.offer import KINKS, flow_at, kinks
from gridenv.homes.use import turn_into_demands
from gridenv.model.curve import clip, crossing
from gridenv.model.tables import UNLIMITED

_ROUNDING = 1e-13


@inline
def any_differs_from_request(step: StepContext) -> bool:
    """Whether some home has more energy than it asked for, or less. In most steps none has."""
    response, largest = step.response, 0.0
    for i in range(step.tables.n):
        need, rounding = _need(step, i)
        energy = response.purchase[i] + rooftop_now(step, i) * (response.price[i] >= 0.0)
        largest = larger(largest, abs(energy - need) - rounding)
    return largest > 0.0


@inline
def _need(step: StepContext, i: int) -> tuple[float, float]:
    """The energy that a home's request takes, and how far rounding may miss it."""
    response = step.response
    need = response.use[i] + response.flow[i] + step.scratch.device_flow[i]
    return need, _ROUNDING * (abs(need) + abs(response.purchase[i]) + response.use[i])


@inline
def split_energies(step: StepContext, devices: DeviceContext, kind: int) -> None:
    """Change the use and the stores' flows of each home whose energy is not what it asked for.

    It leaves the share of a plan's waste that is kept in `device_waste`.
    """
    n, split = step.tables.n, devices.split
    _find_energies(step, devices, kind)
    if not _open_brackets(step, devices):
        return
    _narrow(step, devices, step.response.price)
    for slot in range(devices.tables.slots + 1):
        for kink in range(KINKS if _find_kinks(devices, slot) else 0):
            _narrow(step, devices, row(devices.kinks, kink * n))
    _choose_uses(step, split)
    for slot in range(devices.tables.slots):
        _set_flows(devices, slot, paths_in(devices, slot).level)
    _set_flows(devices, devices.tables.slots, step.response.flow)


@noinline
@disjoint
@wide
def _respond(step: StepContext, devices: DeviceContext) -> None:
    """Fill in what each home would use, and what its stores would take, at its trial price."""
    split = devices.split
    for i in range(step.tables.n):
        split.flow[i], split.use[i] = 0.0, split.trial[i] + step.scratch.budget_price[i]
    turn_into_demands(step, split.use, False)
    for slot in range(devices.tables.slots + 1):
        offers, flows = offers_in(devices, slot), split_flows_in(devices, slot).at_trial
        for i in range(step.tables.n):
            flows[i] = flow_at(values_at(offers, i), split.trial[i])
            split.flow[i] += flows[i]


@noinline
@disjoint
@wide
def _find_energies(step: StepContext, devices: DeviceContext, kind: int) -> None:
    n, response, split = step.tables.n, step.response, devices.split
    if kind == PLANNED:
        for i in range(n):
            split.energy[i], step.scratch.device_waste[i] = energy_for_plan(step, i)
        return
    brightest = 0.0
    for i in range(n):
        split.energy[i], split.trial[i] = response.purchase[i], 0.0
        brightest = larger(brightest, rooftop_now(step, i))
    if brightest == 0.0:
        return
    _respond(step, devices)
    for i in range(n):
        (need, rounding), purchase = _need(step, i), response.purchase[i]
        is_paid_to_buy, energy = response.price[i] < 0.0, purchase + rooftop_now(step, i)
        sated = energy_with_roof(step, i, split.use[i] + split.flow[i])
        energy = sated if (energy > need + rounding) | is_paid_to_buy else energy
        spills_all = is_paid_to_buy & (abs(purchase - need) <= rounding)
        split.energy[i] = purchase if spills_all else energy


@noinline
@disjoint
@wide
def _open_brackets(step: StepContext, devices: DeviceContext) -> bool:
    """A home that has what it asked for gets an empty one. Returns whether any is open."""
    split, widest = devices.split, 0.0
    for i in range(step.tables.n):
        need, rounding = _need(step, i)
        reach = UNLIMITED if abs(split.energy[i] - need) > rounding else 0.0
        split.low_price[i], split.high_price[i] = -reach, reach
        split.most_flow[i] = split.least_flow[i] = 0.0
        widest = larger(widest, reach)
    for slot in range(devices.tables.slots + 1):
        offers, flows = offers_in(devices, slot), split_flows_in(devices, slot)
        for i in range(step.tables.n):
            flows.at_low[i], flows.at_high[i] = offers.most[i], offers.least[i]
            split.most_flow[i] += offers.most[i]
            split.least_flow[i] += offers.least[i]
            split.whole_span[i] = split.most_flow[i] - split.least_flow[i]
    return widest > 0.0


@noinline
@disjoint
@wide
def _find_kinks(devices: DeviceContext, slot: int) -> bool:
    """Returns whether any of the slot's stores has a choice."""
    n, offers, widest = devices.tables.n, offers_in(devices, slot), 0.0
    for i in range(n):
        widest = larger(widest, offers.most[i] - offers.least[i])
    for i in range(n if widest > 0.0 else 0):
        offer = values_at(offers, i)
        found = kinks(offer)
        for kink in range(KINKS):
            devices.kinks[kink * n + i] = found[kink] if offer.least < offer.most else UNLIMITED
    return widest > 0.0


@inline
def _is_inside(split: Split[Row], i: int, price: float) -> bool:
    return (split.low_price[i] < price) & (price < split.high_price[i])


@noinline
@wide
def _narrow(step: StepContext, devices: DeviceContext, prices: Row) -> None:
    """Move one end of each home's bracket to its price, if that lies inside."""
    split, inside = devices.split, 0.0
    for i in range(step.tables.n):
        inside += 1.0 if _is_inside(split, i, prices[i]) else 0.0
    if inside == 0.0:
        return
    for i in range(step.tables.n):
        split.trial[i] = prices[i]
    _respond(step, devices)
    _move_ends(devices)


@noinline
@disjoint
@wide
def _move_ends(devices: DeviceContext) -> None:
    n, split = devices.tables.n, devices.split
    for i in range(n):
        own = values_at(split, i)
        is_inside, wants_more = _is_inside(split, i, own.trial), own.energy - own.flow < own.use
        is_low, is_high = is_inside & wants_more, is_inside & (not wants_more)
        split.low_price[i] = own.trial if is_low else own.low_price
        split.most_flow[i] = own.flow if is_low else own.most_flow
        split.high_price[i] = own.trial if is_high else own.high_price
        split.least_flow[i] = own.flow if is_high else own.least_flow
        split.moved_end[i] = (1.0 if is_high else 0.0) - (1.0 if is_low else 0.0)
    for slot in range(devices.tables.slots + 1):
        flows = split_flows_in(devices, slot)
        for i in range(n):
            at_trial, at_low, at_high = values_at(flows, i)
            flows.at_low[i] = at_trial if split.moved_end[i] < 0.0 else at_low
            flows.at_high[i] = at_trial if split.moved_end[i] > 0.0 else at_high


@noinline
@disjoint
def _choose_uses(step: StepContext, split: Split[Row]) -> None:
    """Where V′(x) − λ meets the stores' straight line between the bracket's ends."""
    for i in range(step.tables.n):
        own, curve = values_at(split, i), curve_now(step, i, False)
        split.share[i] = 0.0
        if own.low_price == own.high_price:
            continue
        least_use, span = own.energy - own.most_flow, own.most_flow - own.least_flow
        low, high = clip(least_use, 0.0, curve.most), clip(least_use + span, 0.0, curve.most)
        use = low
        if span > 1e-14 * own.whole_span:
            slope = (own.high_price - own.low_price) / span
            base = step.scratch.budget_price[i] + own.low_price - slope * least_use
            use = crossing(curve, base, slope, low, high)
        step.response.use[i] = use
        split.share[i] = clip((use - least_use) / span, 0.0, 1.0) if span > 0.0 else 0.0


@noinline
@disjoint
@wide
def _set_flows(devices: DeviceContext, slot: int, flows: Row) -> None:
    ends, split = split_flows_in(devices, slot), devices.split
    for i in range(devices.tables.n):
        flow, asked = ends.at_low[i], flows[i]
        flow += split.share[i] * (ends.at_high[i] - flow)
        flows[i] = flow if split.low_price[i] < split.high_price[i] else asked
