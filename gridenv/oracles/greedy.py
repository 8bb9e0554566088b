"""Section VI: SYS_GREEDY. Myopic homes face the prices that clear each step and each feeder."""

from collections.abc import Sequence
from typing import Generic, NamedTuple

import numpy as np

from gridenv.arrays import Floats
from gridenv.compiled.jit import inline, kernel, noinline
from gridenv.compiled.layout import put, rows_of, values_at
from gridenv.compiled.rows import Row, row
from gridenv.homes.context import (
    MYOPIC,
    DeviceContext,
    Response,
    State,
    StepContext,
    Tariffs,
    device_context,
    fill_prices,
    scratch_size,
    step_context,
)
from gridenv.homes.device_exchange import (
    begin_devices,
    commit_devices,
    request_for_devices,
    settle_with_devices,
)
from gridenv.homes.device_offers import offer_devices
from gridenv.homes.exchange import begin, commit, request_all, settle_all, total_benefit
from gridenv.model.curve import clip
from gridenv.model.device import Device
from gridenv.model.device_tables import paths_by_device
from gridenv.model.feeder import offsets_of
from gridenv.model.problem import Problem, check_problem
from gridenv.model.provider import can_sell, excess_load, has_market, output_at, supply_cost
from gridenv.model.store import PATH_FIELDS, rows_if_any
from gridenv.model.tables import T, Tables, table_rows
from gridenv.oracles.solution import Allocation

_MOST_HALVINGS = 200


class Zone(NamedTuple, Generic[T]):
    """Requests can jump at the clearing price, so a zone gets a mix of those on its two sides."""

    low: T
    high: T
    most: T  # its net request at the low price
    least: T
    share: T  # of the way from `least` to `most`


class Arrays(NamedTuple):
    responses: Floats  # [T, Response fields, n]
    paths: Floats  # [T, slot, StorePath fields, n]
    prices: Floats  # [T, F + 1]: what each zone's own homes pay
    state: Floats  # the rest is scratch
    levels: Floats
    memory: Floats
    zones: Floats  # [Zone fields, F + 1]
    loads: Floats  # [F + 1]
    at_low: Floats  # [n]


def greedy(problem: Problem) -> Allocation:
    """SYS_GREEDY: the best of each step in turn, with no thought for the next.

    With a spot price or a production cost, each step pays it. Batteries are never charged; an
    initial charge is spent as soon as that helps the step at hand. Cars charge on arrival and heat
    pumps hold their set point, as far as the supply and the feeders let them.
    """
    check_problem(problem)
    return greedy_on(problem.shared_tables, problem.devices)


def greedy_on(tables: Tables, devices: Sequence[Device] = ()) -> Allocation:
    """`greedy`, on tables. The result has the paths of these `devices`."""
    _, steps, n = tables.cells.shape
    feeders, slots = tables.feeders.shape[1], tables.slots
    out = Arrays(
        responses=np.zeros((steps, len(Response._fields), n)),
        paths=np.zeros((steps, slots, PATH_FIELDS, n)),
        prices=np.empty((steps, feeders + 1)),
        state=np.empty((len(State._fields), n)),
        levels=np.empty((slots, n)),
        memory=np.zeros(scratch_size(n, feeders, slots)),
        zones=np.empty((len(Zone._fields), feeders + 1)),
        loads=np.empty(feeders + 1),
        at_low=np.empty(n),
    )
    welfare = _greedy(tables, out)
    response, prices = Response(*out.responses.transpose(1, 2, 0)), out.prices.T
    return Allocation(
        welfare=welfare,
        prices=prices[-1],
        consumption=response.use,
        storage=response.level,
        purchase=response.purchase,
        devices=paths_by_device(devices, out.paths.transpose(1, 2, 0, 3)),
        feeder_prices=offsets_of(tables.feeders, prices),
    )


@kernel
def _greedy(tables: Tables, out: Arrays) -> float:
    rows, memory, welfare = table_rows(tables), row(out.memory, 0), 0.0
    grid, n = rows.feeder_count, rows.n
    zones, loads = rows_of(out.zones, Zone, grid + 1), row(out.loads, 0)
    for t in range(rows.horizon):
        step = step_context(rows, t, row(out.state, 0), row(out.responses[t], 0), memory)
        levels, paths = row(out.levels, 0), row(out.paths[t], 0)
        devices = device_context(rows_if_any(tables.devices), grid, levels, paths, memory)
        if t == 0:
            begin(step)
            begin_devices(devices)
        # Devices pay whatever energy costs, and yield only to a shortage.
        loads[0] = _dearest(step)
        fill_prices(Tariffs(loads, 1, False), 0, rows.homes.zone, n, step.response.price)
        offer_devices(step, devices, Tariffs(loads, 1, False), MYOPIC)
        load = _clear(step, devices, zones, loads)
        _buy(step, devices, zones, row(out.at_low, 0))
        if not out.levels.size:
            settle_all(step, MYOPIC, False)
        welfare -= settle_with_devices(step, devices, MYOPIC, MYOPIC)
        welfare += total_benefit(step, False) - supply_cost(rows.steps, t, load)
        commit(step)
        commit_devices(devices)
        for zone in range(grid + 1):
            out.prices[t, zone] = zones.high[zone]
    return welfare


@inline
def _dearest(step: StepContext) -> float:
    steps, t = step.tables.steps, step.t
    if has_market(steps, t):
        return steps.spot_price[t]
    at_capacity = steps.unit_cost[t] + steps.quadratic_cost[t] * steps.supply[t]
    return max(at_capacity, steps.export_price[t])


@noinline
def _load_at(
    step: StepContext, devices: DeviceContext | None, zone: int, price: float, loads: Row
) -> float:
    """A zone's net request, if each feeder inside it carries no more than its limit."""
    tables = step.tables
    for i in range(tables.n):
        step.response.price[i] = price
    request_for_devices(step, devices)
    request_all(step, MYOPIC, False)
    for other in range(tables.feeder_count + 1):
        loads[other] = 0.0
    for i in range(tables.n):
        loads[int(tables.homes.zone[i])] += step.response.requested[i]
    for inner in range(zone):
        limit = tables.feeders.limit[inner]
        loads[int(tables.feeders.parent[inner])] += clip(loads[inner], -limit, limit)
    return loads[zone]


@inline
def _excess(step: StepContext, zone: int, price: float, load: float, allowed: float) -> float:
    if zone == step.tables.feeder_count:
        return excess_load(step.tables.steps, step.t, price, load)
    return load - allowed


@noinline
def _clear(step: StepContext, devices: DeviceContext | None, zones: Zone[Row], loads: Row) -> float:
    """Fill `zones`, from the whole grid inward. Returns the load."""
    tables, steps, t, grid = step.tables, step.tables.steps, step.t, step.tables.feeder_count
    highest = load = 0.0
    for j in range(t * tables.n, t * tables.n + tables.n):
        highest = max(highest, tables.cells.peak[j])
    for zone in range(grid, -1, -1):
        if zone == grid:  # from the cheapest source's price to one at which nobody uses anything
            low = min(steps.unit_cost[t], steps.spot_price[t])
            low = steps.export_price[t] if can_sell(steps, t) else low
            high, allowed = min(max(low, highest), steps.spot_price[t]), 0.0
        else:
            around, limit = (
                values_at(zones, int(tables.feeders.parent[zone])),
                tables.feeders.limit[zone],
            )
            low, high = around.low, around.high
            most, least = (
                _load_at(step, devices, zone, low, loads),
                _load_at(step, devices, zone, high, loads),
            )
            if -limit <= least and most <= limit:
                put(zones, zone, Zone(low, high, most, least, around.share))
                continue
            allowed = clip(least, -limit, limit)
            allowed += around.share * (clip(most, -limit, limit) - allowed)
        cleared = _bisect(step, devices, zone, low, high, allowed, max(highest, abs(low)), loads)
        if zone == grid:
            buys = cleared.high >= steps.spot_price[t]
            allowed = cleared.least if buys else output_at(steps, t, cleared.high)
            load = allowed = clip(allowed, cleared.least, cleared.most)
        span = cleared.most - cleared.least
        share = clip((allowed - cleared.least) / span, 0.0, 1.0) if span > 0.0 else 0.0
        put(zones, zone, Zone(cleared.low, cleared.high, cleared.most, cleared.least, share))
    return load


@noinline
def _bisect(
    step: StepContext,
    devices: DeviceContext | None,
    zone: int,
    low: float,
    high: float,
    allowed: float,
    reach: float,
    loads: Row,
) -> Zone[float]:
    """Prices on either side of the one at which the zone takes what is allowed.

    Exports can push that price below `low`, and devices above `high`: the range then grows.
    """
    may_fall = zone < step.tables.feeder_count or not can_sell(step.tables.steps, step.t)
    for _ in range(_MOST_HALVINGS):
        if may_fall and _load_at(step, devices, zone, low, loads) < allowed:
            low -= reach
        elif _excess(step, zone, high, _load_at(step, devices, zone, high, loads), allowed) > 0.0:
            high += reach
        else:
            break
        reach *= 2.0
    price = low
    for _ in range(_MOST_HALVINGS):
        if _excess(step, zone, price, _load_at(step, devices, zone, price, loads), allowed) > 0.0:
            low = price
        else:
            high = price
        price = 0.5 * (low + high)
        if high - low <= 4e-16 * abs(high):
            break
    most = _load_at(step, devices, zone, low, loads)
    return Zone(low, high, most, _load_at(step, devices, zone, high, loads), 0.0)


@noinline
def _buy(step: StepContext, devices: DeviceContext | None, zones: Zone[Row], at_low: Row) -> None:
    """Give each home its zone's mix. What it wants is left at the high price."""
    response, n, zone_of = step.response, step.tables.n, step.tables.homes.zone
    for prices in (zones.low, zones.high):
        for i in range(n):
            at_low[i] = response.requested[i]
        fill_prices(Tariffs(prices, 1, True), 0, zone_of, n, response.price)
        request_for_devices(step, devices)
        request_all(step, MYOPIC, False)
    for i in range(n):
        more = zones.share[int(zone_of[i])] * (at_low[i] - response.requested[i])
        response.purchase[i] = response.requested[i] + more
