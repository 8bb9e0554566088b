"""Plays a whole day at once, where that gives what planning homes would do step by step.

Under a binding tariff, a home's plan changes only if it is curtailed, or if news changes what it
should have stored. Neither can happen while nothing is cut, no budget binds, and each store only
fills, as a car does. Then each use and each store is planned once, apart from the rest. The costs
are those of `model`, as in the step kernel.
"""

from typing import NamedTuple

from gridenv.arrays import Booleans, Floats
from gridenv.compiled.jit import disjoint, inline, kernel, noinline
from gridenv.compiled.layout import put, rows_of, values_at
from gridenv.compiled.rows import Row, row
from gridenv.homes.accounts import bill_in_kernel
from gridenv.model.curve import QUADRATIC, Curve, clip, demand, value
from gridenv.model.feeder import hard_limits, overload_cost
from gridenv.model.provider import load_range, supply_cost
from gridenv.model.store import (
    STEP_FIELDS,
    DeviceRows,
    StorePath,
    StoreStep,
    device_cost,
    idle_level,
    level_after,
    only_fills,
    stays_in,
    stores_in,
)
from gridenv.model.tables import UNLIMITED, DeviceTables, TableRows
from gridenv.oracles.clearing_search import BISECTION, FALSE_POSITION, Search, answer_of, narrowed
from gridenv.simulation.episode_rows import devices_in, entry_of, tables_in
from gridenv.simulation.step import Outcome

_MAY_VARY = tuple(map(StoreStep._fields.index, ("drift", "max_draw")))
_PRECISION = 1e-10  # of a store's need, and of the worth of its energy
_QUICK_TRIALS, _MOST_TRIALS = 12, 80


class DayTables(NamedTuple):
    """The tables of a batch of days, as `Episodes` has them."""

    steps: Floats
    homes: Floats
    cells: Floats
    feeders: Floats
    devices: DeviceTables | None


def memory_size(homes: int, steps: int, zones: int) -> int:
    return 3 * homes + 2 * steps + zones


@kernel
def add_part(
    days: DayTables,
    has_use: bool,
    tariffs: Floats,
    benefits: Floats,
    flows: Floats,
    is_played: Booleans,
    memory: Floats,
) -> None:
    """Add some homes' benefit, and their flow in each zone. Unmark the days that need steps.

    Args:
        has_use: False if these homes have only devices.
        tariffs, flows: [B, F + 1, T], for each zone's own homes.
    """
    for e in range(len(tariffs)):
        tables, prices, by_zone = tables_in(days, e), entry_of(tariffs, e), entry_of(flows, e)
        benefit, is_separable = 0.0, True
        if has_use:
            benefit, is_separable = _use(tables, prices, by_zone, row(memory, 0))
        cost, are_separable = _fill_stores(
            tables, devices_in(days.devices, e), prices, by_zone, row(memory, 0)
        )
        benefits[e] += benefit - cost
        is_played[e] &= is_separable and are_separable


@kernel
def settle_days(
    days: DayTables,
    tariffs: Floats,
    benefits: Floats,
    flows: Floats,
    is_played: Booleans,
    memory: Floats,
    outcomes: Floats,
) -> None:
    """After all parts. `flows` become those through each feeder, then the whole load."""
    for e in range(len(tariffs)):
        tables, prices, by_zone = tables_in(days, e), entry_of(tariffs, e), entry_of(flows, e)
        outcome, is_uncut = _settle(tables, prices, by_zone, benefits[e], row(memory, 0))
        put(rows_of(entry_of(outcomes, e), Outcome, 1), 0, outcome)
        is_played[e] &= is_uncut


@noinline
@disjoint
def _use(tables: TableRows, prices: Row, flows: Row, scratch: Row) -> tuple[float, bool]:
    """Add each zone's own homes' use to its flow. Returns their utility."""
    n, horizon, cells, homes = tables.n, tables.horizon, tables.cells, tables.homes
    price, use, total = scratch, row(scratch, n), row(scratch, 2 * n)
    others, roofs, benefit = 0, 0.0, 0.0
    for j in range(horizon * n):
        others += cells.exponent[j] != QUADRATIC
        roofs += cells.rooftop_solar[j]
    for i in range(n):
        total[i] = 0.0
    for t in range(horizon):
        for i in range(n):
            price[i] = prices[int(homes.zone[i]) * horizon + t]
        if others:
            benefit += _use_in_step(tables, t, price, use, False)
        else:
            benefit += _use_in_step(tables, t, price, use, True)
        for zone in range(tables.feeder_count + 1):
            flow = 0.0
            for i in range(n):
                flow += use[i] if homes.zone[i] == zone else 0.0
            flows[zone * horizon + t] += flow
        for i in range(n):
            total[i] += use[i]
    is_separable = roofs == 0.0
    for i in range(n):
        is_separable &= (total[i] <= homes.budget[i]) & (homes.capacity[i] == 0.0)
    return benefit, is_separable


@inline
def _use_in_step(tables: TableRows, t: int, price: Row, use: Row, quadratic: bool) -> float:
    """A constant `quadratic` compiles the other families away."""
    cells, benefit = tables.cells, 0.0
    for i in range(tables.n):
        j = t * tables.n + i
        exponent = QUADRATIC if quadratic else cells.exponent[j]
        curve = Curve(cells.peak[j], cells.scale[j], exponent, cells.max_use[j])
        use[i] = demand(curve, price[i])
        benefit += value(curve, use[i])
    return benefit


@noinline
def _fill_stores(
    tables: TableRows, devices: DeviceRows | None, prices: Row, flows: Row, scratch: Row
) -> tuple[float, bool]:
    """Add each zone's own stores' draws to its flow. Returns their costs."""
    cost, horizon = 0.0, tables.horizon
    if devices is None:
        return cost, True
    for slot in range(devices.slots):
        for field in range(STEP_FIELDS):
            if devices.series_of[slot * STEP_FIELDS + field] >= 0 and field not in _MAY_VARY:
                return cost, False
        stays, stores = stays_in(devices, slot), stores_in(devices, slot, 0, False)
        for i in range(tables.n):
            if stays.start[i] < stays.stop[i]:
                store, first = values_at(stores, i), int(tables.homes.zone[i]) * horizon
                if not only_fills(store, values_at(stays, i)):
                    return cost, False
                cost += _fill(devices, slot, i, row(prices, first), row(flows, first), scratch)
    return cost, True


@inline
def _fill(devices: DeviceRows, slot: int, i: int, prices: Row, flows: Row, scratch: Row) -> float:
    """Plan one store, and return its cost."""
    stay = values_at(stays_in(devices, slot), i)
    start, stop, most, drift = (
        int(stay.start),
        int(stay.stop),
        scratch,
        row(scratch, devices.horizon),
    )
    store = values_at(stores_in(devices, slot, start, False), i)
    room = store.high - stay.initial
    for t in range(start, stop):
        now = stores_in(devices, slot, t, False)
        most[t], drift[t] = now.max_draw[i], now.drift[i]
        room -= drift[t]
    # Without wear, steps that cost the same share evenly.
    wear = max(store.wear, _PRECISION * store.gain * stay.due_price, 1 / UNLIMITED)
    worth = _worth(room / store.gain, store.gain * stay.due_price, wear, prices, most, start, stop)
    cost, level = 0.0, stay.initial
    for t in range(start, stop):
        draw = clip((worth - prices[t]) / wear, 0.0, most[t])
        level = level_after(store, idle_level(store, level) + drift[t] - store.drift, draw, 0.0)
        cost += device_cost(store, stay, t, StorePath(level, draw, 0.0))
        flows[t] += draw
    return cost


@inline
def _drawn(worth: float, wear: float, prices: Row, most: Row, start: int, stop: int) -> float:
    total = 0.0
    for t in range(start, stop):
        total += clip((worth - prices[t]) / wear, 0.0, most[t])
    return total


@inline
def _worth(
    need: float, highest: float, wear: float, prices: Row, most: Row, start: int, stop: int
) -> float:
    """The worth of a unit drawn at which the store just fills, or else `highest`."""
    spare = _drawn(highest, wear, prices, most, start, stop) - need
    if spare <= _PRECISION * need:
        return highest
    low, high = UNLIMITED, -UNLIMITED
    for t in range(start, stop):
        low, high = min(low, prices[t]), max(high, prices[t] + wear * most[t])
    high = min(high, highest)
    search = Search(low + (high - low) * need / (need + spare), 0.0, low, high, need, -spare, 1.0)
    for trial in range(_MOST_TRIALS if need > 0.0 else 0):
        missing = need - _drawn(search.price, wear, prices, most, start, stop)
        # Between two steps' prices the draw stands still, where only bisection gets on.
        least_share = FALSE_POSITION if trial < _QUICK_TRIALS else BISECTION
        search = narrowed(search, missing, _PRECISION * need, 0.0, least_share)
        if search.is_done:
            break
    return answer_of(search) if need > 0.0 else low


@noinline
def _settle(
    tables: TableRows, prices: Row, flows: Row, benefit: float, by_zone: Row
) -> tuple[Outcome[float], bool]:
    """Add each zone's flow to those around it, and count the day's costs."""
    horizon, grid, is_uncut = tables.horizon, tables.feeder_count, True
    price = load = revenue = cost = supply = overloads = 0.0
    for t in range(horizon):
        for zone in range(grid + 1):
            by_zone[zone] = flows[zone * horizon + t]
            revenue += bill_in_kernel(prices[zone * horizon + t], by_zone[zone])
        for zone in range(grid):
            by_zone[int(tables.feeders.parent[zone])] += by_zone[zone]
            is_uncut &= by_zone[zone] <= hard_limits(tables, zone, t)[1]
        for zone in range(grid + 1):
            flows[zone * horizon + t] = by_zone[zone]
        is_uncut &= by_zone[grid] <= load_range(tables.steps, t)[1]
        overloads += overload_cost(tables, t, by_zone)
        cost += supply_cost(tables.steps, t, by_zone[grid])
        price += prices[grid * horizon + t] / horizon
        load += by_zone[grid]
        supply += tables.steps.supply[t]
    welfare = benefit - cost - overloads
    return Outcome(welfare, welfare, price, load, 0.0, revenue, cost, supply), is_uncut
