"""Each device's `Offer` in a step, for each way in which homes decide."""

from gridenv.compiled.jit import disjoint, inline, noinline, wide
from gridenv.compiled.layout import put, values_at
from gridenv.compiled.rows import larger, row
from gridenv.homes.comfort import look_back_from_outlook
from gridenv.homes.context import (
    MYOPIC,
    REACTIVE,
    DeviceContext,
    StepContext,
    Tariffs,
    fill_prices,
    offers_in,
    paths_in,
    tariff_of,
)
from gridenv.homes.deadline import can_wait, deadline_offer, worth_at_two_prices, worth_of_level
from gridenv.homes.needs import count_present, features_of, look_to_deadlines, urgent_flow
from gridenv.homes.offer import Offer, limited, no_offer, offer_around, offer_of, with_urgent
from gridenv.model.curve import clip
from gridenv.model.store import (
    LEAST_CURVATURE,
    Stay,
    flow_range,
    flow_to,
    idle_level,
    is_present,
    level_after,
    memory_of,
    stays_in,
    stores_in,
)
from gridenv.model.tables import UNLIMITED


@noinline
def offer_devices(
    step: StepContext, devices: DeviceContext | None, tariffs: Tariffs, kind: int
) -> None:
    """Also sets each home's `device_waste`, which only a plan has."""
    for i in range(step.tables.n):
        step.scratch.device_flow[i] = step.scratch.device_waste[i] = 0.0
    if devices is None:
        return
    for slot in range(devices.tables.slots):
        present, due = count_present(devices, slot, step.t)
        if present == 0.0:  # as on most nights of a week
            for i in range(step.tables.n):
                put(offers_in(devices, slot), i, no_offer())
            continue
        if kind == REACTIVE and due == 0.0:  # a slot's stores are all of one device
            look_back_from_outlook(step, devices, slot, tariffs)
            _offer_by_comfort(step, devices, slot)
            continue
        look_to_deadlines(devices, slot, step.t)
        if kind == REACTIVE:
            _offer_by_deadline(step, devices, slot, tariffs)
        elif kind == MYOPIC:
            _offer_to_reach_goal(step, devices, slot)
        else:
            _offer_as_planned(step, devices, slot)


@inline
def _if_present(offer: Offer[float], stay: Stay[float], t: int) -> Offer[float]:
    share = 1.0 if is_present(stay, t) else 0.0
    return limited(
        offer, share * offer.least, share * offer.most, share * offer.firm, offer.firm_price
    )


@noinline
@disjoint
@wide
def _offer_by_comfort(step: StepContext, devices: DeviceContext, slot: int) -> None:
    n, offers, outlook = step.tables.n, offers_in(devices, slot), devices.outlook
    stores, stays = stores_in(devices.tables, slot, step.t, False), stays_in(devices.tables, slot)
    levels = row(devices.levels, slot * n)
    for i in range(n):
        store = values_at(stores, i)
        idle, wear = idle_level(store, levels[i]), max(store.wear, LEAST_CURVATURE)
        offer = offer_of(store, idle, outlook.worth[i], outlook.curvature[i], wear)
        put(offers, i, _if_present(offer, values_at(stays, i), step.t))


@noinline
@disjoint
@wide
def _offer_by_deadline(
    step: StepContext, devices: DeviceContext, slot: int, tariffs: Tariffs
) -> None:
    n, t, offers, outlook = step.tables.n, step.t, offers_in(devices, slot), devices.outlook
    stores, stays = stores_in(devices.tables, slot, t, False), stays_in(devices.tables, slot)
    levels, later_prices = row(devices.levels, slot * n), step.scratch.later_price
    fill_prices(tariffs, 1, step.tables.homes.zone, n, later_prices)
    unknown = 0.0
    for i in range(n):
        store, stay, later = values_at(stores, i), values_at(stays, i), values_at(outlook, i)
        idle, price = idle_level(store, levels[i]), step.response.price[i]
        offer = _if_present(deadline_offer(store, stay, later, idle, price), stay, t)
        wear, later_steps = offer.draw_slope, stay.stop - t - 1.0
        worth = worth_at_two_prices(
            store, stay, later, idle, wear, later_steps, price, later_prices[i]
        )
        worth = worth if tariffs.leads <= 2 else UNLIMITED
        outlook.worth[i] = worth if can_wait(store, offer) else 0.0
        unknown = larger(unknown, outlook.worth[i])
        put(offers, i, offer)
    for i in range(n if unknown == UNLIMITED else 0):  # a search does not vectorise
        if outlook.worth[i] == UNLIMITED:
            store, stay = values_at(stores, i), values_at(stays, i)
            idle, wear = idle_level(store, levels[i]), offers.draw_slope[i]
            later, steps = values_at(outlook, i), int(stay.stop) - t
            tariff = tariff_of(tariffs, step.tables.homes.zone[i])
            worth = worth_of_level(store, stay, later, idle, wear, steps, tariff, tariffs.leads)
            outlook.worth[i] = worth
    for i in range(n):
        offers.draw_price[i] = stores.gain[i] * outlook.worth[i]
        offers.give_price[i] = stores.drain[i] * outlook.worth[i]


@noinline
def _offer_to_reach_goal(step: StepContext, devices: DeviceContext, slot: int) -> None:
    """Charge on arrival, and hold the set point, at any posted price.

    Only a shortage cuts the draw, once energy is worth more than the goal would be if it were never
    made up.
    """
    n, t, offers = step.tables.n, step.t, offers_in(devices, slot)
    stores, stays = stores_in(devices.tables, slot, t, False), stays_in(devices.tables, slot)
    for i in range(n):
        store, stay = values_at(stores, i), values_at(stays, i)
        needs = features_of(
            store, stay, values_at(devices.outlook, i), t, devices.levels[slot * n + i]
        )
        draw, gain = clip(needs.needed, 0.0, needs.max_draw), abs(store.gain)
        discomfort = store.weight * memory_of(store, stay.stop - t) * gain * needs.needed
        worth = max(gain * (abs(stay.due_price) + discomfort), step.response.price[i])
        never = offer_around(0.0, -UNLIMITED, 1.0, 0.0, 0.0)
        put(offers, i, limited(never, 0.0, draw, draw, worth))


@noinline
def _offer_as_planned(step: StepContext, devices: DeviceContext, slot: int) -> None:
    """The plan's flow at the posted price. Its path keeps only what it draws just to give again."""
    n, t, offers, paths = step.tables.n, step.t, offers_in(devices, slot), paths_in(devices, slot)
    stores, stays = stores_in(devices.tables, slot, t, False), stays_in(devices.tables, slot)
    for i in range(n):
        store, stay = values_at(stores, i), values_at(stays, i)
        if not is_present(stay, t):
            put(offers, i, no_offer())
            continue
        idle, price = idle_level(store, devices.levels[slot * n + i]), step.response.price[i]
        least, most = flow_range(store, idle)
        draw, give = paths.draw[i], paths.give[i]
        flow = flow_to(store, idle, level_after(store, idle, draw, give)) if give > 0.0 else draw
        flow = clip(flow, least, most)
        paths.draw[i] = max(draw - max(flow, 0.0), 0.0)
        paths.give[i] = max(give + min(flow, 0.0), 0.0)
        step.scratch.device_waste[i] += paths.draw[i] - paths.give[i]
        most = clip(store.max_draw - paths.draw[i], max(flow, 0.0), most)
        slope = store.wear + store.weight * store.gain * store.gain
        offer = offer_around(flow, price, max(slope, LEAST_CURVATURE), least, most)
        if stay.has_deadline > 0.0:
            urgent = urgent_flow(store, stay, values_at(devices.outlook, i), idle)
            firm_price = max(store.gain * stay.due_price, price)
            offer = with_urgent(offer, clip(urgent, least, flow), firm_price)
        put(offers, i, offer)
