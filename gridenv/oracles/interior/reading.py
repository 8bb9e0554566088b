"""Reads the method's last point back as an `Answer`."""

from gridenv.compiled.jit import inline, noinline
from gridenv.compiled.layout import rows_of, values_at
from gridenv.compiled.rows import IntegerRow, Row, row
from gridenv.model.curve import clip
from gridenv.model.feeder import flow_limits, overload_price_of
from gridenv.model.rationing import ZoneFlows, ration
from gridenv.model.store import PATH_FIELDS, DeviceRows, StorePath, stays_in, stores_in
from gridenv.model.tables import UNLIMITED, Feeders, TableRows
from gridenv.oracles.interior.answer import Answer, AnswerCells
from gridenv.oracles.interior.bounds import level_unit
from gridenv.oracles.interior.constraints import spread_over_homes
from gridenv.oracles.interior.program import (
    Shape,
    boxed_count,
    multipliers_of,
    store_index,
    variable_count,
    variables_of,
)
from gridenv.oracles.interior.units import OwnUnits
from gridenv.oracles.interior.workspace import Workspace

_CLEAR_OF_LIMIT = 1e-6  # typical energies


@inline
def _is_far(slack: float, limit: float, units: OwnUnits) -> bool:
    """Whether a limit plainly does not bind. Its multiplier is then noise, which the limit's size
    would magnify in the dual bound."""
    return slack > 0.5 * limit + _CLEAR_OF_LIMIT * units.energy


@inline
def _hard_above(penalty: float, tables: TableRows, prices: Row) -> TableRows:
    """With hard limits where overload costs more than the penalty, so that the optimum has none.

    So high a price would magnify the last point's trace of overload. `prices` is scratch [F].
    """
    n, horizon, count, steps, homes, cells, feeders, limits = tables
    for zone in range(count):
        price = overload_price_of(tables, zone)
        prices[zone] = price if price < penalty else UNLIMITED
    hardened = Feeders(prices, feeders.parent, feeders.listed)
    return TableRows(n, horizon, count, steps, homes, cells, hardened, limits)


@noinline
def read_variables(
    shape: Shape, tables: TableRows, penalty: float, work: Workspace, answer: Answer
) -> None:
    """Leaves v, clipped to its true bounds, in the scratch vector."""
    program, values, n = work.program, work.vectors.scratch, shape.n
    for j in range(variable_count(shape)):
        slack = work.point.slack[j]
        inside = min(slack, program.width[j]) if j < boxed_count(shape) else slack
        values[j] = program.lower[j] + inside
    out = rows_of(answer.cells, AnswerCells, shape.steps * n)
    v, left = variables_of(values, shape), work.factors.by_home
    zone_flows = rows_of(work.vectors.zone_flows, ZoneFlows, shape.feeders + 1)
    as_solved = _hard_above(penalty, tables, work.vectors.checking)
    for i in range(n):
        left[i] = tables.homes.budget[i]
    for t in range(shape.steps):
        for i in range(n):
            cell, j = t * n + i, t * shape.chains * n + i
            out.use[cell] = min(v.use[cell], left[i])
            left[i] -= out.use[cell]
            out.level[cell] = shape.batteries * v.level[j]
            out.purchase[cell] = v.purchase[cell]
            out.solar[cell] = v.solar[cell] if shape.rooftop else 0.0
            before = out.level[cell - n] if t else tables.homes.initial_level[i]
            draw = v.draw[j] if shape.flows else max(v.level[j] - before, 0.0)
            give = v.give[j] if shape.flows else max(before - v.level[j], 0.0)
            out.draw[cell], out.give[cell] = shape.batteries * draw, shape.batteries * give
        if shape.coupled:
            ration(as_solved, t, row(v.purchase, t * n), row(out.purchase, t * n), zone_flows)


@inline
def _least_needed(
    shape: Shape, tables: TableRows, work: Workspace, out: AnswerCells[Row], t: int, i: int
) -> float:
    """A π below this only loosens the bound. That of a home with no outlet can drift far below."""
    n, homes = shape.n, tables.homes
    if not shape.flows:
        later = out.home_price[(t + 1) * n + i] if t + 1 < shape.steps else 0.0
        charge = variables_of(work.program.linear, shape).level[t * n + i]
        return min(later - charge - homes.storage_cost[i] * homes.capacity[i], 0.0)
    most_given, stores = variables_of(work.program.width, shape).give, shape.chains * n
    for j in range(t * stores + i, t * stores + stores, n):
        if most_given[j] > 0.0:
            return -UNLIMITED
    return 0.0


@noinline
def read_multipliers(
    shape: Shape, tables: TableRows, units: OwnUnits, work: Workspace, answer: Answer
) -> None:
    """Of the multipliers that support the optimum, take tidy ones."""
    steps, homes, n = tables.steps, tables.homes, shape.n
    v, m = variables_of(work.vectors.scratch, shape), multipliers_of(work.point.multipliers, shape)
    out = rows_of(answer.cells, AnswerCells, shape.steps * n)
    prices, budget_prices = row(answer.prices, 0), row(answer.budget_prices, 0)
    anyone_exports = False
    for i in range(n):
        anyone_exports |= homes.max_export[i] > 0.0
    for zone in range(shape.feeders):
        dearest = overload_price_of(tables, zone)
        for t in range(shape.steps):
            j, (least, most) = zone * shape.steps + t, flow_limits(tables, zone, t)
            limit = most if m.grid[j] > 0.0 else -least
            slack = limit - v.feeder_flow[j] if m.grid[j] > 0.0 else limit + v.feeder_flow[j]
            is_noise = _is_far(slack, limit, units) or (m.grid[j] < 0.0 and not anyone_exports)
            prices[j] = 0.0 if is_noise else clip(m.grid[j], -dearest, dearest)
    for t in range(shape.steps):
        price = m.grid[shape.feeders * shape.steps + t]
        if shape.coupled:
            is_linear = steps.quadratic_cost[t] == 0.0
            if is_linear and _is_far(steps.supply[t] - v.generated[t], steps.supply[t], units):
                price = min(price, steps.unit_cost[t])
            # With no exports, a price below the unit cost means only that nobody buys.
            price = price if anyone_exports else max(price, steps.unit_cost[t])
            price = clip(price, steps.export_price[t], steps.spot_price[t])
        prices[shape.feeders * shape.steps + t] = price
    paid = work.factors.by_cell
    spread_over_homes(shape, work.zones, prices, paid)
    tariffs = variables_of(work.program.linear, shape).purchase
    for t in range(shape.steps - 1, -1, -1):
        for i in range(n):
            cell, limit = t * n + i, homes.max_export[i]
            price = paid[cell] + tariffs[cell]
            trades_freely = limit > 0.0 and _is_far(limit + v.purchase[cell], limit, units)
            own = max(m.home[cell], min(price, _least_needed(shape, tables, work, out, t, i)))
            out.home_price[cell] = price if trades_freely else min(own, price)
            stored = m.store[t * shape.chains * n + i]
            has_own_row = shape.flows and shape.batteries
            out.battery_price[cell] = stored if has_own_row else out.home_price[cell]
    for i in range(n):
        # A zero budget admits any λ that prices the home out: keep the least.
        enough, left = 0.0, homes.budget[i]
        for t in range(shape.steps):
            first_unit = tables.cells.peak[t * n + i] - work.program.use_charge[t * n + i]
            enough = max(enough, first_unit - out.home_price[t * n + i])
            left -= out.use[t * n + i]
        is_noise = _is_far(left, homes.budget[i], units)
        budget_prices[i] = 0.0 if is_noise else clip(m.budget[i], 0.0, enough)


@noinline
def read_devices(
    shape: Shape, devices: DeviceRows | None, chain_of: IntegerRow, work: Workspace, answer: Answer
) -> None:
    """Outside its stay, a store's entries are left as the zeros they came as."""
    if devices is None:
        return
    n, cells, store_prices = shape.n, shape.steps * shape.n, row(answer.store_prices, 0)
    v, m = variables_of(work.vectors.scratch, shape), multipliers_of(work.point.multipliers, shape)
    for slot in range(devices.slots):
        path = rows_of(row(answer.paths, slot * PATH_FIELDS * cells), StorePath, cells)
        for i in range(n):
            stay, unit = values_at(stays_in(devices, slot), i), level_unit(devices, slot, i)
            for t in range(int(stay.start), int(stay.stop)):
                cell, j = t * n + i, store_index(shape, t, chain_of[slot * n + i], i)
                stores = stores_in(devices, slot, t, False)
                path.level[cell] = clip(v.level[j] * unit, stores.low[i], stores.high[i])
                path.draw[cell], path.give[cell] = v.draw[j], v.give[j]
                store_prices[slot * cells + cell] = m.store[j] / unit
