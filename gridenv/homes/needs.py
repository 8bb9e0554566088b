"""What a device's store needs in a step, whatever the prices."""

from gridenv.compiled.jit import disjoint, inline, noinline, wide
from gridenv.compiled.layout import values_at
from gridenv.compiled.rows import larger
from gridenv.homes.context import DeviceContext, Outlook
from gridenv.model.curve import clip
from gridenv.model.store import (
    STEP_FIELDS,
    Features,
    Stay,
    StoreStep,
    draw_to,
    flow_range,
    flow_to,
    idle_level,
    is_present,
    stays_in,
    stores_in,
)


@noinline
@wide
def count_present(devices: DeviceContext, slot: int, t: int) -> tuple[float, float]:
    """How many of a slot's stores are there, and how many of those have a deadline."""
    stays, present, due = stays_in(devices.tables, slot), 0.0, 0.0
    for i in range(devices.tables.n):
        stay = values_at(stays, i)
        present += 1.0 if is_present(stay, t) else 0.0
        due += stay.has_deadline if is_present(stay, t) else 0.0
    return present, due


@noinline
@disjoint
@wide
def look_to_deadlines(devices: DeviceContext, slot: int, t: int) -> None:
    """Fill the outlook's `kept`, `drift` and `most_rise`, over the steps after t of each stay."""
    tables, out = devices.tables, devices.outlook
    stays, stores = stays_in(tables, slot), stores_in(tables, slot, t, True)
    is_steady, last_deadline, most_lost = True, 0.0, 0.0
    for field in range(STEP_FIELDS):
        is_steady &= tables.series_of[slot * STEP_FIELDS + field] < 0
    for i in range(tables.n):
        store, stay = values_at(stores, i), values_at(stays, i)
        later_steps = max(stay.stop - t - 1, 0.0)
        out.kept[i], out.drift[i] = 1.0, later_steps * store.drift
        out.most_rise[i] = later_steps * store.gain * store.max_draw
        due = stay.has_deadline if is_present(stay, t) else 0.0
        most_lost = larger(most_lost, due * (1.0 - store.keep))
        last_deadline = larger(last_deadline, due * stay.stop)
    if (is_steady and most_lost == 0.0) or last_deadline == 0.0:
        return
    for i in range(tables.n):
        out.drift[i] = out.most_rise[i] = 0.0
    for later in range(t + 1, int(last_deadline)):
        stores = stores_in(tables, slot, later, True)
        for i in range(tables.n):
            if later < stays.stop[i]:
                store = values_at(stores, i)
                out.kept[i] *= store.keep
                out.drift[i] = idle_level(store, out.drift[i])
                out.most_rise[i] = store.keep * out.most_rise[i] + store.gain * store.max_draw


@inline
def missing_at_deadline(stay: Stay[float], outlook: Outlook[float], idle: float) -> float:
    """Of the level, if the store drew nothing more."""
    return stay.due - outlook.drift - outlook.kept * idle


@inline
def urgent_flow(
    store: StoreStep[float], stay: Stay[float], outlook: Outlook[float], idle: float
) -> float:
    """The least flow now after which full power still meets the deadline. It is not clipped."""
    level = (stay.due - outlook.drift - outlook.most_rise) / max(outlook.kept, 1e-100)
    return flow_to(store, idle, level)


@inline
def features_of(
    store: StoreStep[float], stay: Stay[float], outlook: Outlook[float], t: int, before: float
) -> Features[float]:
    """Zeros for a store that is not there."""
    idle = idle_level(store, before)
    least, most = flow_range(store, idle)
    has_deadline = stay.has_deadline > 0.0
    goal = idle + missing_at_deadline(stay, outlook, idle) if has_deadline else store.target
    needed = draw_to(store, idle, goal)
    steps = max(stay.stop - t, 1.0) if has_deadline else 1.0
    urgent = clip(urgent_flow(store, stay, outlook, idle), 0.0, most) if has_deadline else 0.0
    upkeep = draw_to(store, idle_level(store, store.target), store.target)
    present = 1.0 if is_present(stay, t) else 0.0
    return Features(
        present=present,
        needed=present * needed,
        needed_per_step=present * clip(needed / steps, 0.0, most),
        urgent=present * urgent,
        upkeep=present * clip(upkeep, 0.0, store.max_draw),
        max_draw=present * most,
        max_give=present * -least,
    )
