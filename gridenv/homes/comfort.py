"""The reactive rule for a store with a target, such as a heated house: one pass back in time.

The worth of the level is taken to be straight about the target, as in linear-quadratic control. A
step whose flow would be at a limit passes that worth back without softening it.
"""

from gridenv.compiled.jit import disjoint, inline, noinline, wide
from gridenv.compiled.layout import values_at
from gridenv.homes.context import DeviceContext, StepContext, Tariffs, fill_prices
from gridenv.model.curve import clip
from gridenv.model.store import (
    LEAST_CURVATURE,
    StoreStep,
    draw_to,
    idle_level,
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


@inline
def _passed_back(
    store: StoreStep[float], idle: float, worth: float, curvature: float, price: float
) -> tuple[float, float]:
    """The level's worth and its curvature, once the store has answered this price.

    The flow is that of `offer_of`. Choosing the side first saves four of its five divisions.
    """
    at_idle, wear = worth + curvature * (store.target - idle), max(store.wear, LEAST_CURVATURE)
    draws = store.gain * at_idle > price
    rate = store.gain if draws else store.drain
    softness = 1.0 / (wear + curvature * rate * rate)
    wanted = (rate * at_idle - price) * softness
    least, most = 0.0 if draws else -store.max_give, store.max_draw if draws else 0.0
    moved = rate * clip(wanted, least, most)
    level = idle + moved
    is_stopped = ((moved > 0.0) & (level >= store.high)) | ((moved < 0.0) & (level <= store.low))
    responds = (least < wanted) & (wanted < most) & (not is_stopped)
    worth -= curvature * (clip(level, store.low, store.high) - store.target)
    return worth, curvature * (wear * softness if responds else 1.0)


@noinline
@disjoint
@wide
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
            store = values_at(stores, i)
            idle = idle_level(store, earlier.target[i])
            worth, curvature = _passed_back(store, idle, out.worth[i], out.curvature[i], prices[i])
            goes_on = later < stays.stop[i]
            out.worth[i] = store.keep * worth if goes_on else stays.due_price[i]
            carried = store.keep * store.keep * curvature if goes_on else 0.0
            out.curvature[i] = earlier.weight[i] + carried
