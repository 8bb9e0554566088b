"""What the value function is shown of each store. The battery's row stands for its home too."""

import math
from typing import Generic, NamedTuple

from gridenv.compiled.jit import inline, noinline
from gridenv.compiled.layout import positions, put, rows_of, values_at
from gridenv.compiled.rows import Row, row
from gridenv.homes.context import DeviceContext, StepContext
from gridenv.homes.exchange import curve_now, rooftop_now
from gridenv.homes.needs import count_present, features_of, look_to_deadlines
from gridenv.model.curve import clip, demand, marginal
from gridenv.model.store import battery_of, flow_range, is_present, stays_in, stores_in
from gridenv.model.tables import UNLIMITED, Cells, T, curve_of

_LARGEST = 6.0  # of a ratio: beyond it, more makes no difference


class HomeFeatures(NamedTuple, Generic[T]):
    """Energies are in the home's typical use, and prices in the reference price."""

    has_budget: T
    budget_per_step: T
    budget: T
    paced_worth: T  # V′, if the budget were spread over the steps that are left
    paced_use: T
    wanted: T
    rooftop: T
    max_export: T


class StoreFeatures(NamedTuple, Generic[T]):
    """Energies are in the store's `size`."""

    is_live: T  # 1 if its worth after this step is unknown and matters
    size: T  # its home's typical use, or a device's power. It is the one field with a unit
    is_device: T
    level: T  # or what a device needs
    fullness: T  # or what it needs in each step
    urgent: T
    upkeep: T
    max_draw: T
    max_give: T
    loss: T
    wear: T
    weight: T
    due_price: T
    log_steps_left: T
    per_step_left: T


OF_HOME: HomeFeatures[int] = positions(HomeFeatures)
OF_STORE: StoreFeatures[int] = positions(StoreFeatures)
STORE_FIELDS = len(StoreFeatures._fields)


@inline
def _ratio(amount: float, unit: float) -> float:
    return clip(amount / unit, -_LARGEST, _LARGEST)


@noinline
def describe_homes(
    step: StepContext, pooled: Cells[Row], sizes: Row, price: float, homes: Row, batteries: Row
) -> None:
    tables, n, left = step.tables, step.tables.n, step.tables.horizon - step.t
    for i in range(n):
        curve, budget, size = curve_now(step, i, False), step.state.budget[i], sizes[i]
        later = curve_of(pooled, step.t * n + i, UNLIMITED, False)
        paced = min(budget * curve.scale / (curve.scale + later.scale), curve.most)
        has_budget = budget < UNLIMITED
        home = HomeFeatures(
            has_budget=1.0 if has_budget else 0.0,
            budget_per_step=_ratio(budget / left, size),
            budget=_ratio(budget, 2.0 * size),
            paced_worth=_ratio(max(marginal(curve, paced), 0.0), price) if has_budget else 0.0,
            paced_use=_ratio(paced, size),
            wanted=_ratio(demand(curve, price), size),
            rooftop=_ratio(rooftop_now(step, i), 4.0 * size),
            max_export=_ratio(tables.homes.max_export[i], size),
        )
        put(rows_of(homes, HomeFeatures, n), i, home)
        battery, level = battery_of(tables.homes, i, False), step.state.level[i]
        least, most = flow_range(battery, level)
        size = max(size, battery.high / _LARGEST)
        store = StoreFeatures(
            is_live=1.0 if left > 1 and (has_budget or battery.high > 0.0) else 0.0,
            size=size,
            is_device=0.0,
            level=level / size,
            fullness=level / max(battery.high, 1e-100),
            urgent=min(level / size, 1.0),
            upkeep=_ratio(budget - level, 2.0 * size),
            max_draw=most / size,
            max_give=-least / size,
            loss=1.0 - battery.gain / battery.drain,
            wear=0.0,
            weight=_ratio(battery.weight * size, price),
            due_price=0.0,
            log_steps_left=math.log(left),
            per_step_left=1.0 / left,
        )
        put(rows_of(batteries, StoreFeatures, n), i, store)


@noinline
def describe_devices(
    step: StepContext, devices: DeviceContext | None, price: float, out: Row
) -> None:
    """`out` [slot, StoreFeatures fields, n] comes as zeros."""
    if devices is None:
        return
    n, t = step.tables.n, step.t
    for slot in range(devices.tables.slots):
        if count_present(devices, slot, t)[0] == 0.0:
            continue
        look_to_deadlines(devices, slot, t)
        stores, stays = stores_in(devices.tables, slot, t, False), stays_in(devices.tables, slot)
        for i in range(n):
            store, stay = values_at(stores, i), values_at(stays, i)
            size, left = max(store.max_draw, store.max_give), stay.stop - t
            if not is_present(stay, t) or size == 0.0:
                continue
            level = devices.levels[slot * n + i]
            needs = features_of(store, stay, values_at(devices.outlook, i), t, level)
            described = StoreFeatures(
                is_live=1.0 if left > 1 and store.gain != 0.0 else 0.0,
                size=size,
                is_device=1.0,
                level=_ratio(needs.needed, size),
                fullness=needs.needed_per_step / size,
                urgent=needs.urgent / size,
                upkeep=needs.upkeep / size,
                max_draw=needs.max_draw / size,
                max_give=needs.max_give / size,
                loss=1.0 - store.keep,
                wear=_ratio(store.wear * size, price),
                weight=_ratio(store.weight * store.gain * store.gain * size, price),
                due_price=_ratio(stay.due_price * store.gain, price),
                log_steps_left=math.log(left),
                per_step_left=1.0 / left,
            )
            put(rows_of(row(out, slot * STORE_FIELDS * n), StoreFeatures, n), i, described)
