"""The reactive rule for a store with a target, such as a heated house: one pass back in time.

The worth of the level is taken to be straight about the target, as in linear-quadratic control. A
step whose flow would be at a limit passes that worth back without softening it.
"""

from gridenv.compiled.jit import disjoint, inline, noinline
from gridenv.compiled.layout import values_at
from gridenv.homes.context import DeviceContext, StepContext, Tariffs, fill_prices
from gridenv.homes.offer import flow_at, offer_of
from gridenv.model.curve import clip
from gridenv.model.store import (
    LEAST_CURVATURE,
    StoreStep,
    draw_to,
    idle_level,
    level_at_flow,
    stays_in,
    stores_in,
)

_BEYOND_TARIFF = 2  # steps looked at after the tariff's last price has begun
_MOST_STEPS = 48


@inline
def _worth_if_held(store: StoreStep[float], price: float) -> float:
    """Of the level at the target, where later steps hold it there: it saves them a draw."""
    upkeep = draw_to(store, idle_level(store, store.target), store.target)
    saved = price + store.wear * clip(upkeep, 0.0, store.max_draw)
    worth = store.keep * saved / (store.gain if store.gain != 0.0 else 1.0)
    return worth if (upkeep > 0.0) & (store.max_draw > 0.0) else 0.0


@noinline
@disjoint
def look_back_from_outlook(
    step: StepContext, devices: DeviceContext, slot: int, tariffs: Tariffs
) -> None:
    """Fill the outlook's `worth` and `curvature` for the level after this step."""
    tables, out, n, t = devices.tables, devices.outlook, devices.tables.n, step.t
    stays, prices, zones = stays_in(tables, slot), step.scratch.later_price, step.tables.homes.zone
    last = min(t + min(tariffs.leads + _BEYOND_TARIFF, _MOST_STEPS), tables.horizon - 1)
    stores = stores_in(tables, slot, last, last > t)
    fill_prices(tariffs, last + 1 - t, zones, n, prices)
    for i in range(n):
        store = values_at(stores, i)
        goes_on = last + 1 < stays.stop[i]
        held, due_price = _worth_if_held(store, prices[i]), stays.due_price[i]
        out.worth[i] = held if goes_on else due_price
        out.curvature[i] = store.weight
    for later in range(last, t, -1):
        stores = stores_in(tables, slot, later, True)
        earlier = stores_in(tables, slot, later - 1, later > t + 1)
        fill_prices(tariffs, later - t, zones, n, prices)
        for i in range(n):
            store, wear = values_at(stores, i), max(stores.wear[i], LEAST_CURVATURE)
            worth, curvature = out.worth[i], out.curvature[i]
            idle = idle_level(store, earlier.target[i])
            offer = offer_of(store, idle, worth, curvature, wear)
            flow = flow_at(offer, prices[i])
            worth -= curvature * (level_at_flow(store, idle, flow) - store.target)
            responds = (offer.least < flow) & (flow < offer.most) & (flow != 0.0)
            slope = offer.draw_slope if flow > 0.0 else offer.give_slope
            curvature *= wear / slope if responds else 1.0
            goes_on = later < stays.stop[i]
            out.worth[i] = store.keep * worth if goes_on else stays.due_price[i]
            carried = store.keep * store.keep * curvature if goes_on else 0.0
            out.curvature[i] = earlier.weight[i] + carried
