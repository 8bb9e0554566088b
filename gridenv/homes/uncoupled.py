"""Homes whose best plan is what the reactive rules give, so that they need no solver.

With no battery, roof or budget, and with stores that only fill, a home buys all that it uses and
draws. Energy is then worth its price in every step, and nothing joins its use to its stores.
"""

from gridenv.compiled.jit import inline, noinline
from gridenv.compiled.layout import put, values_at
from gridenv.compiled.rows import Row
from gridenv.homes.context import DeviceContext, StepContext, Tariffs, paths_in, tariff_of
from gridenv.homes.deadline import worth_of_level
from gridenv.homes.needs import look_to_deadlines
from gridenv.homes.use import turn_into_demands
from gridenv.model.curve import clip
from gridenv.model.store import (
    STEP_FIELDS,
    StorePath,
    is_present,
    only_fills,
    stays_in,
    stores_in,
)
from gridenv.model.tables import UNLIMITED, Cells

# Of the shortfall price, at full power. With less wear, rounding would choose among equal steps.
_TELLING_WEAR = 1e-4


@noinline
def are_uncoupled(step: StepContext, devices: DeviceContext | None, expected: Cells[Row]) -> bool:
    """Whether that holds for every home, now and in the steps that they expect."""
    tables, couplings = step.tables, 0.0
    for j in range((step.t + 1) * tables.n, tables.horizon * tables.n):
        couplings += expected.rooftop_solar[j]
    for i in range(tables.n):
        couplings += tables.homes.capacity[i] + (step.state.budget[i] < UNLIMITED)
        couplings += tables.cells.rooftop_solar[step.t * tables.n + i]
    if couplings > 0.0:
        return False
    if devices is None:
        return True
    for slot in range(devices.tables.slots):
        for field in range(STEP_FIELDS):
            if devices.tables.series_of[slot * STEP_FIELDS + field] >= 0:
                return False
        stores, stays = stores_in(devices.tables, slot, 0, False), stays_in(devices.tables, slot)
        for i in range(tables.n):
            store, stay = values_at(stores, i), values_at(stays, i)
            has_wear = store.wear * store.max_draw > _TELLING_WEAR * store.gain * stay.due_price
            is_plain = has_wear & (store.drift == 0.0) & (store.high == stay.due)
            if max(stay.start, step.t) < stay.stop and not (is_plain and only_fills(store, stay)):
                return False
    return True


@inline
def plan_by_rules(step: StepContext, devices: DeviceContext | None, tariffs: Tariffs) -> None:
    """Fill in the first step of each home's plan, as the solver would."""
    response = step.response
    for i in range(step.tables.n):
        response.use[i] = tariff_of(tariffs, step.tables.homes.zone[i])[0]
        response.level[i] = response.flow[i] = 0.0
    turn_into_demands(step, response.use, False)
    _plan_stores(step, devices, tariffs)


@noinline
def _plan_stores(step: StepContext, devices: DeviceContext | None, tariffs: Tariffs) -> None:
    if devices is None:
        return
    n, t = step.tables.n, step.t
    for slot in range(devices.tables.slots):
        stores, stays = stores_in(devices.tables, slot, t, False), stays_in(devices.tables, slot)
        look_to_deadlines(devices, slot, t)
        for i in range(n):
            store, stay = values_at(stores, i), values_at(stays, i)
            level, draw = devices.levels[slot * n + i], 0.0
            if is_present(stay, t) and level < stay.due:
                later, steps = values_at(devices.outlook, i), int(stay.stop) - t
                tariff, leads = tariff_of(tariffs, step.tables.homes.zone[i]), tariffs.leads
                worth = worth_of_level(store, stay, later, level, store.wear, steps, tariff, leads)
                # Unlike a reactive car, a planner would rather fall short than pay more than that.
                worth = store.gain * min(worth, stay.due_price)
                draw = clip((worth - tariff[0]) / store.wear, 0.0, store.max_draw)
            put(paths_in(devices, slot), i, StorePath(level + store.gain * draw, draw, 0.0))
