"""Checks an answer against the true program: its welfare, its violation and a dual bound.

Nothing here trusts the iteration, or reads more of it than the answer. Any multipliers give a valid
bound, and good ones a tight bound.
"""

from typing import NamedTuple

from gridenv.arrays import Floats
from gridenv.compiled.jit import disjoint, inline, noinline
from gridenv.compiled.layout import rows_of, values_at
from gridenv.compiled.rows import Row, larger, row
from gridenv.model.curve import clip, demand, value
from gridenv.model.feeder import flow_limits, hard_limits, overload_cost, overload_price_of
from gridenv.model.provider import load_range, output_at, supply_cost
from gridenv.model.store import (
    LEAST_CURVATURE,
    PATH_FIELDS,
    DeviceRows,
    StorePath,
    StoreStep,
    battery_of,
    device_cost,
    due_price_at,
    idle_level,
    level_after,
    level_cost,
    reachable,
    rows_if_any,
    stays_in,
    stores_in,
    wear_cost,
)
from gridenv.model.tables import TableRows, Tables, curve_of, table_rows
from gridenv.oracles.interior.answer import Answer, AnswerCells
from gridenv.oracles.interior.charges import ChargeRows, Charges, charge_rows


class Certificate(NamedTuple):
    welfare: float
    gross: float  # the sum of the sizes of the welfare's terms
    upper_bound: float
    violation: float  # of the constraint that is missed by the most, as an energy
    largest: float  # the largest energy in the answer


@inline
def certificate_of(
    tables: Tables, answer: Answer, tariffs: Floats, charges: Charges, scratch: Row
) -> Certificate:
    """`tariffs` is [T, n] if homes take those prices as given, and empty otherwise.

    `scratch` has room for `scratch_size` numbers.
    """
    rows, devices = table_rows(tables), rows_if_any(tables.devices)
    cells, paths = rows.horizon * rows.n, row(answer.paths, 0)
    found = rows_of(answer.cells, AnswerCells, cells)
    prices, device_flows, flows = scratch, row(scratch, cells), row(scratch, 2 * cells)
    for j in range(cells):
        device_flows[j] = 0.0
    for slot in range(len(answer.paths)):
        path = rows_of(row(paths, slot * PATH_FIELDS * cells), StorePath, cells)
        for j in range(cells):
            device_flows[j] += path.draw[j] - path.give[j]
    homes = _value_of_homes(rows, found, device_flows)
    if tariffs.size:
        grid = _pay_tariffs(rows, found.purchase, row(tariffs, 0), prices)
    else:
        grid = _certify_grid(rows, found.purchase, row(answer.prices, 0), prices, flows)
    charged = charge_rows(charges)
    bound = _bound_of_homes(rows, found, row(answer.budget_prices, 0), prices, charged)
    stores = _certify_devices(devices, paths, row(answer.store_prices, 0), prices, charged)
    # A load's rounding grows with its homes, so past a thousand it counts for each thousand.
    of_grid = grid.violation / max(rows.n / 1000.0, 1.0)
    paid = 0.0
    for j in range(charges.use.size):
        paid += charged.use[j] * found.use[j] + charged.level[j] * found.level[j]
    return Certificate(
        welfare=homes.welfare + grid.welfare + stores.welfare - paid,
        gross=homes.gross + grid.gross + stores.gross,
        upper_bound=bound + grid.upper_bound + stores.upper_bound,
        violation=max(max(homes.violation, of_grid), stores.violation),
        largest=max(homes.largest, stores.largest),
    )


@inline
def scratch_size(cells: int, feeders: int) -> int:
    return 2 * cells + feeders + 1


@inline
def _outside(amount: float, low: float, high: float) -> float:
    return max(low - amount, amount - high)


@inline
def _store_violation(store: StoreStep[float], before: float, path: StorePath[float]) -> float:
    led_to = level_after(store, idle_level(store, before), path.draw, path.give)
    missed = max(abs(path.level - led_to), _outside(path.level, store.low, store.high))
    flows = max(_outside(path.draw, 0.0, store.max_draw), _outside(path.give, 0.0, store.max_give))
    per_energy = abs(store.gain) if store.gain != 0.0 else store.drain
    return max(missed / per_energy, flows)


@inline
def _store_bound(
    store: StoreStep[float], low: float, high: float, home_price: float, own: float, later: float
) -> float:
    """The most that a store's step adds to the Lagrangian.

    `own` is its ρ, and `later` what a unit of its level is worth to the next step or the deadline.
    """
    rise = later - own
    level = clip(store.target + rise / max(store.weight, LEAST_CURVATURE), low, high)
    bound = own * store.drift + rise * level - level_cost(store, level)
    bound += _best_flow(store, store.gain * own - home_price, store.max_draw)
    return bound + _best_flow(store, home_price - store.drain * own, store.max_give)


@inline
def _best_flow(store: StoreStep[float], margin: float, most: float) -> float:
    """The most that a draw or a give can earn, at this margin on each unit."""
    energy = clip(margin / max(store.wear, LEAST_CURVATURE), 0.0, most)
    return margin * energy - wear_cost(store, energy)


@noinline
def _value_of_homes(tables: TableRows, found: AnswerCells[Row], device_flows: Row) -> Certificate:
    homes, cells, n = tables.homes, tables.cells, tables.n
    welfare, gross, violation, largest = 0.0, 0.0, 0.0, 0.0
    for t in range(tables.horizon):
        before = row(found.level, t * n - n) if t else homes.initial_level
        for i in range(n):
            j, battery = t * n + i, battery_of(homes, i, False)
            cell, curve = values_at(found, j), curve_of(cells, j, homes.budget[i], False)
            path = StorePath(cell.level, cell.draw, cell.give)
            needed = cell.use + cell.draw - cell.give + device_flows[j]
            missed = max(
                abs(needed - cell.purchase - cell.solar),
                _store_violation(battery, before[i], path),
                _outside(cell.use, 0.0, curve.most),
                _outside(cell.solar, 0.0, cells.rooftop_solar[j]),
                -homes.max_export[i] - cell.purchase,
            )
            violation = larger(violation, missed)
            utility, cost = value(curve, cell.use), level_cost(battery, cell.level)
            welfare += utility - cost
            gross += abs(utility) + cost
            largest = larger(largest, max(abs(cell.purchase), cell.use, cell.level))
    for i in range(n):
        spent = 0.0
        for t in range(tables.horizon):
            spent += found.use[t * n + i]
        violation = max(violation, spent - homes.budget[i])
    return Certificate(welfare, gross, 0.0, violation, largest)


@noinline
def _pay_tariffs(tables: TableRows, purchases: Row, tariffs: Row, paid: Row) -> Certificate:
    cost, gross = 0.0, 0.0
    for j in range(tables.horizon * tables.n):
        paid[j] = tariffs[j]
        cost += tariffs[j] * purchases[j]
        gross += abs(tariffs[j] * purchases[j])
    return Certificate(-cost, gross, 0.0, 0.0, 0.0)


@inline
def _feeder_price(tables: TableRows, prices: Row, zone: int, t: int) -> float:
    """Past the overload price, φ would give no finite bound."""
    most = overload_price_of(tables, zone)
    return clip(prices[zone * tables.horizon + t], -most, most)


@noinline
def _certify_grid(
    tables: TableRows, purchases: Row, prices: Row, paid: Row, flows: Row
) -> Certificate:
    """The provider and the feeders. Fills `paid` with each home's price."""
    steps, feeders, n, grid = tables.steps, tables.feeders, tables.n, tables.feeder_count
    cost, gross, bound, violation = 0.0, 0.0, 0.0, 0.0
    for t in range(tables.horizon):
        price = clip(prices[grid * tables.horizon + t], steps.export_price[t], steps.spot_price[t])
        output = output_at(steps, t, price)
        bound += (price - steps.unit_cost[t] - 0.5 * steps.quadratic_cost[t] * output) * output
        for zone in range(grid):
            flows[zone] = 0.0
        load = 0.0
        for i in range(n):
            load += purchases[t * n + i]
            paid[t * n + i] = price
            zone = int(tables.homes.zone[i])
            while zone < grid:
                flows[zone] += purchases[t * n + i]
                paid[t * n + i] += _feeder_price(tables, prices, zone, t)
                zone = int(feeders.parent[zone])
        for zone in range(grid):
            least, most = flow_limits(tables, zone, t)
            offset = _feeder_price(tables, prices, zone, t)
            bound += offset * (most if offset > 0.0 else least)
            least, most = hard_limits(tables, zone, t)
            violation = max(violation, _outside(flows[zone], least, most))
        least, most = load_range(steps, t)
        violation = max(violation, _outside(load, least, most))
        of_supply, of_overload = supply_cost(steps, t, load), overload_cost(tables, t, flows)
        cost += of_supply + of_overload
        gross += abs(of_supply) + of_overload
    return Certificate(-cost, gross, bound, violation, 0.0)


@noinline
@disjoint
def _bound_of_homes(
    tables: TableRows, found: AnswerCells[Row], budget_prices: Row, prices: Row, charged: ChargeRows
) -> float:
    """`prices` comes with what each home pays, and leaves with its π, which is no higher."""
    homes, cells, n = tables.homes, tables.cells, tables.n
    bound = 0.0
    for i in range(n):
        bound += max(budget_prices[i], 0.0) * homes.budget[i]
        bound += found.battery_price[i] * homes.initial_level[i]
    for t in range(tables.horizon):
        for i in range(n):
            j, battery = t * n + i, battery_of(homes, i, False)
            budget_price = max(budget_prices[i], 0.0)
            home_price = min(found.home_price[j], prices[j])
            bound += (prices[j] - home_price) * homes.max_export[i]
            prices[j] = home_price
            curve = curve_of(cells, j, homes.budget[i], False)
            use_price = home_price + budget_price + (charged.use[j] if charged.apply else 0.0)
            use = demand(curve, use_price)
            bound += value(curve, use) - use_price * use
            bound += max(home_price, 0.0) * cells.rooftop_solar[j]
            later = found.battery_price[j + n] if t + 1 < tables.horizon else 0.0
            later -= charged.level[j] if charged.apply else 0.0
            own = found.battery_price[j]
            bound += _store_bound(battery, battery.low, battery.high, home_price, own, later)
    return bound


@noinline
def _certify_devices(
    devices: DeviceRows | None,
    all_paths: Row,
    all_prices: Row,
    home_prices: Row,
    charged: ChargeRows,
) -> Certificate:
    if devices is None:
        return Certificate(0.0, 0.0, 0.0, 0.0, 0.0)
    n, cells = devices.n, devices.horizon * devices.n
    cost, gross, bound, violation, largest = 0.0, 0.0, 0.0, 0.0, 0.0
    for slot in range(devices.slots):
        paths = rows_of(row(all_paths, slot * PATH_FIELDS * cells), StorePath, cells)
        store_prices = row(all_prices, slot * cells)
        for i in range(n):
            stay = values_at(stays_in(devices, slot), i)
            before = low = high = stay.initial
            for t in range(devices.horizon):
                j = t * n + i
                path = values_at(paths, j)
                if not stay.start <= t < stay.stop:
                    violation = max(violation, abs(path.draw) + abs(path.give))
                    continue
                store = values_at(stores_in(devices, slot, t, False), i)
                violation = max(violation, _store_violation(store, before, path))
                largest = max(largest, max(path.draw, path.give))
                cost += device_cost(store, stay, t, path)
                gross += abs(device_cost(store, stay, t, path))
                before = path.level
                # No feasible level lies outside this range, which is finite.
                low, high = reachable(store, low, high)
                low, high = max(low, store.low), min(high, store.high)
                later = due_price_at(stay, t)
                bound -= later * stay.due
                gross += abs(later * stay.due)  # a shortfall is what is due less the level
                if t + 1 < stay.stop:
                    later = stores_in(devices, slot, t + 1, False).keep[i] * store_prices[j + n]
                charge = charged.level[(1 + slot) * cells + j] if charged.apply else 0.0
                cost += charge * path.level
                later -= charge
                if t == stay.start:
                    bound += store_prices[j] * store.keep * stay.initial
                bound += _store_bound(store, low, high, home_prices[j], store_prices[j], later)
    return Certificate(-cost, gross, bound, violation, largest)
