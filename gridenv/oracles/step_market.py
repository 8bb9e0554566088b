"""Allocates one step directly, at the prices that clear the supply and each feeder."""

from typing import Generic, NamedTuple

from gridenv.compiled.jit import inline, noinline
from gridenv.compiled.layout import put, rows_of, values_at
from gridenv.compiled.rows import Row, row
from gridenv.homes.context import (
    MYOPIC,
    DeviceContext,
    StepContext,
    Tariffs,
    fill_prices,
    has_devices,
)
from gridenv.homes.device_exchange import request_for_devices, settle_with_devices
from gridenv.homes.device_offers import offer_devices
from gridenv.homes.exchange import request_all, settle_all
from gridenv.model.checks import LARGEST
from gridenv.model.curve import clip
from gridenv.model.feeder import flow_limits, overload_cost, overload_price_of
from gridenv.model.provider import can_sell, excess_load, has_market, output_at, supply_cost
from gridenv.model.tables import UNLIMITED, T, TableRows
from gridenv.oracles.clearing_search import BISECTION, answer_of, narrowed, search_up_to

_MOST_HALVINGS = 200
_TIE = 1e-12  # of a price: devices that yield this close together share a shortage


class Zone(NamedTuple, Generic[T]):
    """Requests can jump at the clearing price, so a zone gets a mix of those on its two sides."""

    low: T
    high: T
    most: T  # its net request at the low price
    least: T
    share: T  # of the way from `least` to `most`


class Overloading(NamedTuple, Generic[T]):
    """The prices behind a priced feeder at which its homes ask for more than its limits."""

    imports_below: T
    exports_above: T


class Market(NamedTuple):
    kind: int  # how homes decide
    basic: bool
    precision: float  # of a price, relative. The allocation is feasible at any
    zones: Zone[Row]  # [F + 1]
    overloading: Overloading[Row]  # [F + 1]
    prices: Row  # scratch [F + 1]
    loads: Row  # scratch [F + 1]
    at_low: Row  # scratch [n]


_ZONE_FIELDS, _OVERLOADING_FIELDS = len(Zone._fields), len(Overloading._fields)


def market_size(n: int, feeders: int) -> int:
    return (_ZONE_FIELDS + _OVERLOADING_FIELDS + 2) * (feeders + 1) + n


@inline
def market_in(memory: Row, tables: TableRows, kind: int, basic: bool, precision: float) -> Market:
    count = tables.feeder_count + 1
    scratch = row(memory, (_ZONE_FIELDS + _OVERLOADING_FIELDS) * count)
    return Market(
        kind=kind,
        basic=basic,
        precision=precision,
        zones=rows_of(memory, Zone, count),
        overloading=rows_of(row(memory, _ZONE_FIELDS * count), Overloading, count),
        prices=scratch,
        loads=row(scratch, count),
        at_low=row(scratch, 2 * count),
    )


@inline
def offer_myopic_devices(step: StepContext, devices: DeviceContext | None, market: Market) -> None:
    """They pay whatever energy costs, and yield only to a shortage."""
    tariffs = Tariffs(market.loads, 1, False)
    tariffs.prices[0] = _dearest(step)
    fill_prices(tariffs, 0, step.tables.homes.zone, step.tables.n, step.response.price)
    offer_devices(step, devices, tariffs, MYOPIC)


@inline
def allocate(step: StepContext, devices: DeviceContext | None, market: Market) -> float:
    """Fill the response, given the devices' offers. Returns their cost plus the grid's."""
    load = _clear(step, devices, market)
    _buy(step, devices, market)
    if not has_devices(devices):
        settle_all(step, market.kind, market.basic)
    device_cost = settle_with_devices(step, devices, market.kind, market.kind)
    tables, flows = step.tables, market.loads
    _sum_own_homes(tables, step.response.purchase, flows)
    for zone in range(tables.feeder_count):
        flows[int(tables.feeders.parent[zone])] += flows[zone]
    of_grid = supply_cost(tables.steps, step.t, load) + overload_cost(tables, step.t, flows)
    return device_cost + of_grid


@inline
def _sum_own_homes(tables: TableRows, by_home: Row, by_zone: Row) -> None:
    for zone in range(tables.feeder_count + 1):
        by_zone[zone] = 0.0
    for i in range(tables.n):
        by_zone[int(tables.homes.zone[i])] += by_home[i]


@inline
def _overload_direction(tables: TableRows, market: Market, zone: int, around: float) -> float:
    """At this price around a feeder: 1 if its homes pay to import past its limit, −1 if they pay
    to export past it, and otherwise 0."""
    price = overload_price_of(tables, zone)
    if price >= UNLIMITED:
        return 0.0
    if around + price <= market.overloading.imports_below[zone]:
        return 1.0
    return -1.0 if around - price >= market.overloading.exports_above[zone] else 0.0


@inline
def _price_behind(tables: TableRows, market: Market, zone: int, around: float) -> float:
    direction = _overload_direction(tables, market, zone, around)
    return around + direction * overload_price_of(tables, zone)


@inline
def _carried(step: StepContext, market: Market, zone: int, around: float, request: float) -> float:
    """What a feeder carries of the request that its homes make at `_price_behind`."""
    if _overload_direction(step.tables, market, zone, around):
        return request
    least, most = flow_limits(step.tables, zone, step.t)
    return clip(request, least, most)


@inline
def _dearest(step: StepContext) -> float:
    steps, t = step.tables.steps, step.t
    if has_market(steps, t):
        return steps.spot_price[t]
    at_capacity = steps.unit_cost[t] + steps.quadratic_cost[t] * steps.supply[t]
    return max(at_capacity, steps.export_price[t])


@noinline
def _load_at(
    step: StepContext, devices: DeviceContext | None, market: Market, zone: int, price: float
) -> float:
    """A zone's net request, if each feeder inside it is within its limits or paid for more."""
    tables, prices, loads = step.tables, market.prices, market.loads
    for other in range(zone, tables.feeder_count + 1):
        prices[other] = price
    for inner in range(zone - 1, -1, -1):
        around = prices[int(tables.feeders.parent[inner])]
        prices[inner] = _price_behind(tables, market, inner, around)
    fill_prices(Tariffs(prices, 1, zone > 0), 0, tables.homes.zone, tables.n, step.response.price)
    request_for_devices(step, devices)
    request_all(step, market.kind, market.basic)
    _sum_own_homes(tables, step.response.requested, loads)
    for inner in range(zone):
        parent = int(tables.feeders.parent[inner])
        loads[parent] += _carried(step, market, inner, prices[parent], loads[inner])
    return loads[zone]


@noinline
def _find_overloading(
    step: StepContext, devices: DeviceContext | None, market: Market, zone: int, reach: float
) -> None:
    """For a priced feeder, once those inside it have theirs."""
    least, most = flow_limits(step.tables, zone, step.t)
    below, above = -UNLIMITED, UNLIMITED
    if _load_at(step, devices, market, zone, -LARGEST) > most:
        below = _bisect(step, devices, market, zone, 0.0, reach, most, reach).low
    if _load_at(step, devices, market, zone, LARGEST) < least:
        above = _bisect(step, devices, market, zone, 0.0, reach, least, reach).high
    put(market.overloading, zone, Overloading(below, above))


@inline
def _excess(step: StepContext, zone: int, price: float, load: float, allowed: float) -> float:
    if zone == step.tables.feeder_count:
        return excess_load(step.tables.steps, step.t, price, load)
    return load - allowed


@noinline
def _clear(step: StepContext, devices: DeviceContext | None, market: Market) -> float:
    """Fill the zones, from the whole grid inward. Returns the load."""
    tables, steps, t, grid = step.tables, step.tables.steps, step.t, step.tables.feeder_count
    zones, highest, load = market.zones, 0.0, 0.0
    for j in range(t * tables.n, t * tables.n + tables.n):
        highest = max(highest, tables.cells.peak[j])
    for zone in range(grid):
        if overload_price_of(tables, zone) < UNLIMITED:
            _find_overloading(step, devices, market, zone, highest)
    for zone in range(grid, -1, -1):
        if zone == grid:  # from the cheapest source's price to one at which nobody uses anything
            low = min(steps.unit_cost[t], steps.spot_price[t])
            low = steps.export_price[t] if can_sell(steps, t) else low
            high, allowed = min(max(low, highest), steps.spot_price[t]), 0.0
        else:
            around = values_at(zones, int(tables.feeders.parent[zone]))
            low = _price_behind(tables, market, zone, around.low)
            high = _price_behind(tables, market, zone, around.high)
            most = _load_at(step, devices, market, zone, low)
            least = _load_at(step, devices, market, zone, high)
            most_carried = _carried(step, market, zone, around.low, most)
            least_carried = _carried(step, market, zone, around.high, least)
            if least_carried == least and most_carried == most:
                put(zones, zone, Zone(low, high, most, least, around.share))
                continue
            allowed = least_carried + around.share * (most_carried - least_carried)
        cleared = _bisect(step, devices, market, zone, low, high, allowed, max(highest, abs(low)))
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
    market: Market,
    zone: int,
    low: float,
    high: float,
    allowed: float,
    reach: float,
) -> Zone[float]:
    """Prices on either side of the one at which the zone takes what is allowed.

    Exports can push that price below `low`, and devices above `high`: the range then grows.
    """
    may_fall = zone < step.tables.feeder_count or not can_sell(step.tables.steps, step.t)
    for _ in range(_MOST_HALVINGS):
        if may_fall and _load_at(step, devices, market, zone, low) < allowed:
            low -= reach
        elif _excess(step, zone, high, _load_at(step, devices, market, zone, high), allowed) > 0.0:
            high += reach
        else:
            break
        reach *= 2.0
    if zone == step.tables.feeder_count and high == step.tables.steps.spot_price[step.t]:
        below = high - market.precision * abs(high)  # the market's own price usually clears it
        if _excess(step, zone, below, _load_at(step, devices, market, zone, below), allowed) > 0.0:
            low = max(low, below)
    search = search_up_to(low, high)
    for _ in range(_MOST_HALVINGS):
        load = _load_at(step, devices, market, zone, search.price)
        excess = _excess(step, zone, search.price, load, allowed)
        search = narrowed(search, excess, 0.0, market.precision * abs(search.high), BISECTION)
        if search.is_done:
            break
    low, high = search.low, answer_of(search)
    # In a shortage, rounding would else choose which of several like devices goes without.
    if low - _TIE * abs(low) > _dearest(step):
        low, high = low - _TIE * abs(low), high + _TIE * abs(high)
    most = _load_at(step, devices, market, zone, low)
    return Zone(low, high, most, _load_at(step, devices, market, zone, high), 0.0)


@noinline
def _buy(step: StepContext, devices: DeviceContext | None, market: Market) -> None:
    """Give each home its zone's mix. What it wants is left at the high price."""
    response, n, zone_of = step.response, step.tables.n, step.tables.homes.zone
    zones, at_low = market.zones, market.at_low
    for prices in (zones.low, zones.high):
        for i in range(n):
            at_low[i] = response.requested[i]
        fill_prices(Tariffs(prices, 1, True), 0, zone_of, n, response.price)
        request_for_devices(step, devices)
        request_all(step, market.kind, market.basic)
    for i in range(n):
        more = zones.share[int(zone_of[i])] * (at_low[i] - response.requested[i])
        response.purchase[i] = response.requested[i] + more
