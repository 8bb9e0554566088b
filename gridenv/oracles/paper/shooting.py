"""OPT_CONTROL's policy structure, (25) to (27), as kernels.

A price ρ(t) fixes the step's use and purchase, hence the next level, hence ρ(t+1). Shooting a
whole horizon from ρ(0) multiplies its rounding error at every step. So each shot only answers
"too high or too low", which stays reliable, and only its first step is kept.
"""

from typing import Generic, NamedTuple

from gridenv.arrays import Floats
from gridenv.compiled.jit import inline, kernel, noinline
from gridenv.compiled.layout import positions, rows_of
from gridenv.model.curve import clip, demand, marginal, value
from gridenv.model.provider import output_at, plant_cost
from gridenv.model.store import LEAST_CURVATURE, battery_of, level_cost
from gridenv.model.tables import UNLIMITED, T, TableRows, Tables, curve_of, table_rows


class ControlPath(NamedTuple, Generic[T]):
    use: T
    level: T
    purchase: T
    price: T
    least_price: T  # these two bound the prices that support the rest of the path
    most_price: T


CONTROL: ControlPath[int] = positions(ControlPath)
_MOST_HALVINGS = 300


@inline
def _controls(tables: TableRows, t: int, price: float) -> tuple[float, float]:
    """x by (27), and z by (26) with the marginal cost."""
    use = demand(curve_of(tables.cells, t, UNLIMITED, False), price)
    return use, output_at(tables.steps, t, price)


@noinline
def _too_high(tables: TableRows, start: int, price: float, level: float) -> bool:
    """Follow (25) from the level after step `start`: does it overfill before it runs dry?"""
    capacity, cost, horizon = tables.homes.capacity[0], tables.homes.storage_cost[0], tables.horizon
    for t in range(start + 1, horizon + 1):
        if level < 0.0 or level > capacity:
            return level > capacity
        price += cost * level
        if t < horizon:
            use, purchase = _controls(tables, t, price)
            level += purchase - use
    return price >= 0.0  # energy left after the horizon is worth nothing


@kernel
def find_path(tables: Tables, table: Floats) -> None:
    """Fill the optimal use, level and purchase of `table` [ControlPath fields, T]."""
    rows, path = table_rows(tables), rows_of(table, ControlPath, table.shape[1])
    steps, cells, horizon = rows.steps, rows.cells, rows.horizon
    capacity, cost = rows.homes.capacity[0], rows.homes.storage_cost[0]
    # At `floor` no later step buys or holds back its use. At `ceiling` none uses anything.
    floor = ceiling = 0.0
    for t in range(horizon):
        curve = curve_of(cells, t, UNLIMITED, False)
        dearest = steps.unit_cost[t] + steps.quadratic_cost[t] * steps.supply[t]
        floor = min(floor, min(steps.unit_cost[t], marginal(curve, curve.most)))
        ceiling = max(ceiling, max(dearest, curve.peak))
    floor -= ceiling + cost * capacity * horizon

    level = rows.homes.initial_level[0]
    for t in range(horizon):
        low, high = 2.0 * floor, 2.0 * ceiling
        for _ in range(_MOST_HALVINGS):
            price = 0.5 * (low + high)
            if high - low <= 4e-16 * abs(high):
                break
            use, purchase = _controls(rows, t, price)
            if _too_high(rows, t, price, level + (purchase - use)):
                high = price
            else:
                low = price
        # With a linear cost the purchase jumps at this price, so search inside the jump too.
        most_use, least_bought = _controls(rows, t, low)
        least_use, most_bought = _controls(rows, t, high)
        for _ in range(_MOST_HALVINGS):
            use, purchase = 0.5 * (most_use + least_use), 0.5 * (least_bought + most_bought)
            width = (most_use - least_use) + (most_bought - least_bought)
            if width <= 1e-15 * (level + use + purchase):
                break
            if _too_high(rows, t, high, level + (purchase - use)):
                least_use, most_bought = use, purchase
            else:
                most_use, least_bought = use, purchase
        level = clip(level + (least_bought - most_use), 0.0, capacity)
        path.use[t], path.level[t], path.purchase[t] = most_use, level, least_bought


@kernel
def find_prices(tables: Tables, noise: float, table: Floats) -> None:
    """Fill the price with a ρ that meets (19) to (24) along the path. `noise` is an energy."""
    rows, path = table_rows(tables), rows_of(table, ControlPath, table.shape[1])
    steps, cells, horizon = rows.steps, rows.cells, rows.horizon
    capacity, cost = rows.homes.capacity[0], rows.homes.storage_cost[0]
    # Backwards: the range of ρ(t) from which the rest of the path can be supported.
    least = most = 0.0
    for t in range(horizon - 1, -1, -1):
        use, level, purchase = path.use[t], path.level[t], path.purchase[t]
        least = least - cost * level if level < capacity - noise else -UNLIMITED
        most = most - cost * level if level > noise else UNLIMITED
        curve = curve_of(cells, t, UNLIMITED, False)
        worth = marginal(curve, use)
        path.price[t] = marginal_cost = steps.unit_cost[t] + steps.quadratic_cost[t] * purchase
        for price, can_rise, can_fall in (
            (worth, use <= noise, use >= curve.most - noise),
            (marginal_cost, purchase >= steps.supply[t] - noise, purchase <= noise),
        ):
            low, high = -UNLIMITED if can_fall else price, UNLIMITED if can_rise else price
            least, most = clip(least, low, high), clip(most, low, high)
        path.least_price[t], path.most_price[t] = least, most
    # Forwards: of the prices that (25) allows, the one nearest the marginal cost.
    least, most = -UNLIMITED, UNLIMITED
    for t in range(horizon):
        price = clip(clip(path.price[t], least, most), path.least_price[t], path.most_price[t])
        path.price[t], level = price, path.level[t]
        least = price + cost * level if level > noise else -UNLIMITED
        most = price + cost * level if level < capacity - noise else UNLIMITED


class ControlCertificate(NamedTuple):
    welfare: float  # (18)
    upper_bound: float  # the dual function at the path's prices
    gross: float  # these two are `relative_gap`'s
    stake: float


@kernel
def evaluate(tables: Tables, table: Floats) -> ControlCertificate:
    rows, path = table_rows(tables), rows_of(table, ControlPath, table.shape[1])
    battery, prices = battery_of(rows.homes, 0, True), path.price
    welfare, bound, gross, stake = 0.0, prices[0] * rows.homes.initial_level[0], 0.0, 0.0
    for t in range(rows.horizon):
        curve, price = curve_of(rows.cells, t, UNLIMITED, False), prices[t]
        utility = value(curve, path.use[t])
        paid = plant_cost(rows.steps, t, path.purchase[t])
        holding = level_cost(battery, path.level[t])
        welfare += utility - paid - holding
        gross += abs(utility) + abs(paid) + holding
        stake += value(curve, min(abs(curve.scale), curve.most))
        stake += abs(price) * (rows.steps.supply[t] + battery.high)
        use, purchase = _controls(rows, t, price)
        rise = (prices[t + 1] if t + 1 < rows.horizon else 0.0) - price
        level = clip(rise / max(battery.weight, LEAST_CURVATURE), 0.0, battery.high)
        bound += value(curve, use) - plant_cost(rows.steps, t, purchase) + price * (purchase - use)
        bound += level * rise - level_cost(battery, level)
    return ControlCertificate(welfare, bound, gross, stake)
