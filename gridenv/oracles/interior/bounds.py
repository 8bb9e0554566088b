"""Writes a problem's tables as the program's bounds, costs and coefficients."""

from gridenv.compiled.jit import disjoint, inline, noinline
from gridenv.compiled.layout import values_at
from gridenv.compiled.rows import IntegerRow, Row
from gridenv.model.feeder import flow_limits, overload_price_of
from gridenv.model.provider import can_sell, has_market
from gridenv.model.store import DeviceRows, StoreStep, battery_of, reachable, stays_in, stores_in
from gridenv.model.tables import TableRows
from gridenv.oracles.interior.charges import ChargeRows
from gridenv.oracles.interior.program import (
    Program,
    Shape,
    multipliers_of,
    store_index,
    variables_of,
)
from gridenv.oracles.interior.units import OwnUnits
from gridenv.oracles.interior.workspace import Workspace

_WIDEST = 1e30  # typical energies: a limit beyond this is as good as none


@inline
def level_unit(devices: DeviceRows, slot: int, i: int) -> float:
    """The change of a store's level that stands for about one unit of energy."""
    stay, unit = values_at(stays_in(devices, slot), i), 0.0
    for t in range(int(stay.start), int(stay.stop)):
        stores = stores_in(devices, slot, t, False)
        unit = max(unit, stores.drain[i] if stores.max_give[i] > 0.0 else abs(stores.gain[i]))
    return unit if unit > 0.0 else 1.0


@inline
def _write_store(
    shape: Shape, program: Program[Row], j: int, store: StoreStep[float], unit: float
) -> None:
    """All of a store but its level's bounds and what it starts from. Levels count in `unit`s."""
    width = variables_of(program.width, shape)
    linear, quadratic = variables_of(program.linear, shape), variables_of(program.quadratic, shape)
    program.keep[j] = store.keep
    multipliers_of(program.right_side, shape).store[j] = store.drift / unit
    linear.level[j] = -store.weight * store.target * unit
    quadratic.level[j] = store.weight * unit * unit
    if shape.flows:
        program.gain[j], program.drain[j] = store.gain / unit, store.drain / unit
        width.draw[j], width.give[j] = store.max_draw, store.max_give
        quadratic.draw[j] = quadratic.give[j] = store.wear


@noinline
@disjoint
def write_homes(
    shape: Shape, tables: TableRows, units: OwnUnits, charges: ChargeRows, program: Program[Row]
) -> None:
    """Budgets, use, roofs and batteries."""
    homes, cells, n = tables.homes, tables.cells, shape.n
    stores, linear = shape.chains * n, variables_of(program.linear, shape)
    width, b = variables_of(program.width, shape), multipliers_of(program.right_side, shape)
    for i in range(n):
        b.budget[i] = min(homes.budget[i], _WIDEST * units.energy)
    for t in range(shape.steps):
        for i in range(n if shape.batteries else 0):
            battery = battery_of(homes, i, False)
            _write_store(shape, program, t * stores + i, battery, 1.0)
            width.level[t * stores + i] = battery.high
            if charges.apply:
                linear.level[t * stores + i] += charges.level[t * n + i]
        for i in range(n):
            if charges.apply:
                program.use_charge[t * n + i] = charges.use[t * n + i]
            width.use[t * n + i] = min(cells.max_use[t * n + i], 2.0 * b.budget[i])
            if shape.rooftop:
                width.solar[t * n + i] = cells.rooftop_solar[t * n + i]
    for i in range(n):
        b.store[i] = homes.initial_level[i]


@noinline
def write_devices(
    shape: Shape,
    devices: DeviceRows | None,
    chain_of: IntegerRow,
    charges: ChargeRows,
    work: Workspace,
) -> None:
    if devices is None:
        return
    n, program, sizes = shape.n, work.program, work.vectors.home_energy
    lower, width = variables_of(program.lower, shape), variables_of(program.width, shape)
    linear, b = variables_of(program.linear, shape), multipliers_of(program.right_side, shape)
    for slot in range(devices.slots):
        for i in range(n):
            stay, unit = values_at(stays_in(devices, slot), i), level_unit(devices, slot, i)
            lowest = highest = stay.initial
            for t in range(int(stay.start), int(stay.stop)):
                j = store_index(shape, t, chain_of[slot * n + i], i)
                store = values_at(stores_in(devices, slot, t, False), i)
                _write_store(shape, program, j, store, unit)
                if t == stay.start:  # whatever used the chain before is gone
                    program.keep[j] = 0.0
                    b.store[j] += store.keep * stay.initial / unit
                if t + 1 == stay.stop:
                    linear.level[j] -= stay.due_price * unit
                if charges.apply:
                    linear.level[j] += charges.level[((1 + slot) * shape.steps + t) * n + i] * unit
                # A level with no bound of its own gets one that it can never reach.
                lowest, highest = reachable(store, lowest, highest)
                lowest, highest = max(lowest, store.low), min(highest, store.high)
                margin = highest - lowest + sizes[i] * unit
                low, high = max(store.low, lowest - margin), min(store.high, highest + margin)
                lower.level[j], width.level[j] = low / unit, (high - low) / unit


@noinline
def write_grid(
    shape: Shape, tables: TableRows, tariffs: Row, units: OwnUnits, penalty: float, work: Workspace
) -> None:
    """Purchases, feeders and the provider. If homes take prices as given, they pay `tariffs`.

    A far lower bound would cost a variable its digits, so each limit on exports is brought in to
    twice what could ever flow.
    """
    steps, n, stores, program = tables.steps, shape.n, shape.chains * shape.n, work.program
    lower, width = variables_of(program.lower, shape), variables_of(program.width, shape)
    linear, quadratic = variables_of(program.linear, shape), variables_of(program.quadratic, shape)
    outflows = width.give if shape.flows else width.level
    for t in range(shape.steps):
        for i in range(n):
            spare = tables.cells.rooftop_solar[t * n + i]
            for j in range(t * stores + i, t * stores + stores, n):
                spare += outflows[j]
            lower.purchase[t * n + i] = -min(tables.homes.max_export[i], 2.0 * spare)
            if not shape.coupled:
                linear.purchase[t * n + i] = tariffs[t * n + i]
        for zone in range(shape.feeders + 1 if shape.coupled else 0):
            spare = units.energy
            for i in range(work.zones.first[zone], work.zones.stop[zone]):
                spare -= 2.0 * lower.purchase[t * n + i]
            j, is_feeder = zone * shape.steps + t, zone < shape.feeders
            if is_feeder:
                least, most = flow_limits(tables, zone, t)
                lower.feeder_flow[j] = max(least, -spare)
                width.feeder_flow[j] = min(most, _WIDEST * units.energy) - lower.feeder_flow[j]
            else:
                width.generated[t] = steps.supply[t]
                linear.generated[t] = steps.unit_cost[t]
                quadratic.generated[t] = steps.quadratic_cost[t]
            buys = has_market(steps, t) and not is_feeder
            sells = can_sell(steps, t) and not is_feeder
            past_limit = min(overload_price_of(tables, zone), penalty) if is_feeder else penalty
            linear.bought[j] = steps.spot_price[t] if buys else past_limit
            if shape.sells:
                linear.sold[j] = -steps.export_price[t] if sells else past_limit
                width.sold[j] = spare + (2.0 * steps.supply[t] if sells else 0.0)
