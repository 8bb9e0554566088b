"""A problem's typical sizes. Tolerances are relative to them, so the user's units do not matter."""

from typing import NamedTuple

from gridenv.compiled.jit import disjoint, noinline
from gridenv.compiled.layout import values_at
from gridenv.compiled.rows import Row, larger
from gridenv.model.curve import QUADRATIC, demand, marginal, value
from gridenv.model.provider import can_sell, has_market
from gridenv.model.store import (
    DeviceRows,
    battery_of,
    highest_worth,
    is_present,
    stays_in,
    stores_in,
)
from gridenv.model.tables import TableRows, curve_of
from gridenv.oracles.interior.program import Shape

_LEAST_SIZE = 1e-6  # of the mean: even an idle home needs room to start in
# Batteries raise the stake by this many times the worth of a small trade in each. Where homes may
# use next to nothing, the multipliers' rounding over the batteries' range is all that is left.
_STAKE_OF_TRADES = 1e3


class OwnUnits(NamedTuple):
    energy: float  # of one home in one step
    price: float
    highest_price: float  # roughly the most that any home would pay, or any energy earns
    # Money: the worth of an ordinary use in every cell that may have one, and of trades.
    stake: float


class DeviceWorth(NamedTuple):
    money: float  # of a rough draw in every step
    highest_price: float


@noinline
def add_device_sizes(devices: DeviceRows | None, sizes: Row) -> DeviceWorth:
    """Add a rough total draw to each home's size."""
    money, highest_price = 0.0, 0.0
    if devices is None:
        return DeviceWorth(money, highest_price)
    for slot in range(devices.slots):
        stays = stays_in(devices, slot)
        for t in range(devices.horizon):
            stores = stores_in(devices, slot, t, False)
            for i in range(devices.n):
                store, stay = values_at(stores, i), values_at(stays, i)
                gain = abs(store.gain)
                size = 0.25 * max(store.max_draw, store.max_give) if is_present(stay, t) else 0.0
                size = min(size, (store.high - store.low) / max(gain, 1e-100))
                worth = abs(stay.due_price) + store.weight * abs(stay.initial - store.target)
                sizes[i] += size
                money += size * (gain * worth + (store.wear + store.weight * gain * gain) * size)
                highest = highest_worth(store, stay) if size > 0.0 else 0.0
                highest_price = larger(highest_price, highest)
    return DeviceWorth(money, highest_price)


@noinline
@disjoint
def guess_use(
    shape: Shape, tables: TableRows, devices: DeviceWorth, use: Row, sizes: Row
) -> OwnUnits:
    """Fill `use` with a rough x, and turn `sizes` into each home's typical energy in a step."""
    steps, homes, cells = tables.steps, tables.homes, tables.cells
    n, count = shape.n, shape.n * shape.steps
    share = 0.0
    for t in range(shape.steps):
        share += steps.supply[t] / count
    for i in range(n):
        share += homes.initial_level[i] / count
    for j in range(count):
        share += cells.rooftop_solar[j] / count
    money, stake, highest_price = devices.money, devices.money, devices.highest_price
    for t in range(shape.steps):
        cost = abs(steps.spot_price[t] if has_market(steps, t) else steps.unit_cost[t])
        earned = steps.export_price[t] if can_sell(steps, t) else 0.0
        highest_price = max(max(highest_price, abs(steps.unit_cost[t])), max(cost, abs(earned)))
        for i in range(n):
            j = t * n + i
            curve = curve_of(cells, j, homes.budget[i] / shape.steps, False)
            wanted = demand(curve, steps.spot_price[t]) if has_market(steps, t) else 0.0
            sated = -0.5 * curve.scale if curve.exponent == QUADRATIC else 10.0 * curve.scale
            use[j] = min(min(max(share, wanted), sated), curve.most)
            ordinary = min(abs(curve.scale), curve.most)
            stake += value(curve, ordinary)
            # Even a home that uses nothing has a size, and may fill or empty its battery.
            battery = battery_of(homes, i, False)
            stored = 0.1 * min(max(battery.max_draw, battery.max_give), abs(curve.scale))
            stored += 0.1 * min(homes.max_export[i], cells.rooftop_solar[j] + battery.max_give)
            size = use[j] + 1e-3 * ordinary + stored
            holding = battery.weight * (homes.initial_level[i] + stored)
            worth = marginal(curve, use[j]) if curve.most > 0.0 else cost + holding
            ample = -0.5 * curve.scale if curve.exponent == QUADRATIC else 2.0 * curve.scale
            stake += _STAKE_OF_TRADES * stored * (cost + holding + marginal(curve, ample))
            highest_price = larger(highest_price, max(curve.peak, holding * shape.steps))
            sizes[i] += size
            money += size * max(worth, holding)
    energy = 0.0
    for i in range(n):
        energy += sizes[i]
    if energy == 0.0 or money == 0.0:  # nothing that a home can do matters
        energy = abs(cells.scale[0]) * count if energy == 0.0 else energy
        money = energy * marginal(curve_of(cells, 0, 0.0, False), 0.5 * abs(cells.scale[0]))
    for i in range(n):
        sizes[i] = max(sizes[i] / shape.steps, _LEAST_SIZE * energy / count)
    return OwnUnits(
        energy=energy / count,
        price=money / energy,
        highest_price=max(highest_price, money / energy),
        stake=stake if stake > 0.0 else money,
    )
