"""OPT_CONTROL's policy structure, (25) to (27), as kernels.

A price ρ(t) fixes the step's use and purchase, hence the next level, hence ρ(t+1). Shooting a
whole horizon from ρ(0) multiplies its rounding error at every step. So each shot only answers
"too high or too low", which stays reliable, and only its first step is kept.
"""

from gridenv.arrays import Floats
from gridenv.compiled.jit import inline, kernel, noinline
from gridenv.compiled.rows import row
from gridenv.model.curve import clip, demand, marginal, value
from gridenv.model.provider import output_at, plant_cost
from gridenv.model.tables import (
    BATTERY,
    INITIAL_CHARGE,
    STORAGE_COST,
    UNLIMITED,
    Cells,
    Steps,
    cells_of,
    curve_of,
    steps_of,
)

USE, STORAGE, PURCHASE, PRICE, LEAST_PRICE, MOST_PRICE = range(6)
PATH_ROWS = 6
_MOST_HALVINGS = 300


@inline
def _controls(steps: Steps, cells: Cells, t: int, price: float) -> tuple[float, float]:
    """x by (27), and z by (26) with the marginal cost."""
    return demand(curve_of(cells, t, UNLIMITED, False), price), output_at(steps, t, price)


@noinline
def _too_high(
    steps: Steps,
    cells: Cells,
    battery: tuple[float, float],
    start: int,
    horizon: int,
    price: float,
    level: float,
) -> bool:
    """Follow (25) from the level after step `start`: does it overfill before it runs dry?"""
    capacity, cost = battery
    for t in range(start + 1, horizon + 1):
        if level < 0.0 or level > capacity:
            return level > capacity
        price += cost * level
        if t < horizon:
            use, purchase = _controls(steps, cells, t, price)
            level += purchase - use
    return price >= 0.0  # energy left after the horizon is worth nothing


@kernel
def find_path(by_step: Floats, by_home: Floats, by_cell: Floats, path: Floats) -> None:
    """Fill the optimal USE, STORAGE and PURCHASE of `path` [PATH_ROWS, T]."""
    horizon = by_step.shape[1]
    steps, cells = steps_of(row(by_step, 0), horizon), cells_of(row(by_cell, 0), horizon)
    capacity, cost = battery = by_home[BATTERY, 0], by_home[STORAGE_COST, 0]
    # At `floor` no later step buys or holds back its use. At `ceiling` none uses anything.
    floor = ceiling = 0.0
    for t in range(horizon):
        curve = curve_of(cells, t, UNLIMITED, False)
        dearest = steps.unit_cost[t] + steps.quadratic_cost[t] * steps.supply[t]
        floor = min(floor, min(steps.unit_cost[t], marginal(curve, curve.most)))
        ceiling = max(ceiling, max(dearest, curve.peak))
    floor -= ceiling + cost * capacity * horizon

    level = by_home[INITIAL_CHARGE, 0]
    for t in range(horizon):
        low, high = 2.0 * floor, 2.0 * ceiling
        for _ in range(_MOST_HALVINGS):
            price = 0.5 * (low + high)
            if high - low <= 4e-16 * abs(high):
                break
            use, purchase = _controls(steps, cells, t, price)
            if _too_high(steps, cells, battery, t, horizon, price, level + (purchase - use)):
                high = price
            else:
                low = price
        # With a linear cost the purchase jumps at this price, so search inside the jump too.
        most_use, least_bought = _controls(steps, cells, t, low)
        least_use, most_bought = _controls(steps, cells, t, high)
        for _ in range(_MOST_HALVINGS):
            use, purchase = 0.5 * (most_use + least_use), 0.5 * (least_bought + most_bought)
            width = (most_use - least_use) + (most_bought - least_bought)
            if width <= 1e-15 * (level + use + purchase):
                break
            if _too_high(steps, cells, battery, t, horizon, high, level + (purchase - use)):
                least_use, most_bought = use, purchase
            else:
                most_use, least_bought = use, purchase
        level = clip(level + (least_bought - most_use), 0.0, capacity)
        path[USE, t], path[STORAGE, t], path[PURCHASE, t] = most_use, level, least_bought


@kernel
def find_prices(
    by_step: Floats, by_home: Floats, by_cell: Floats, noise: float, path: Floats
) -> None:
    """Fill PRICE with a ρ that meets (19) to (24) along the path. `noise` is an energy."""
    horizon = by_step.shape[1]
    steps, cells = steps_of(row(by_step, 0), horizon), cells_of(row(by_cell, 0), horizon)
    capacity, cost = by_home[BATTERY, 0], by_home[STORAGE_COST, 0]
    # Backwards: the range of ρ(t) from which the rest of the path can be supported.
    least = most = 0.0
    for t in range(horizon - 1, -1, -1):
        use, level, purchase = path[USE, t], path[STORAGE, t], path[PURCHASE, t]
        least = least - cost * level if level < capacity - noise else -UNLIMITED
        most = most - cost * level if level > noise else UNLIMITED
        curve = curve_of(cells, t, UNLIMITED, False)
        worth = marginal(curve, use)
        path[PRICE, t] = marginal_cost = steps.unit_cost[t] + steps.quadratic_cost[t] * purchase
        for price, can_rise, can_fall in (
            (worth, use <= noise, use >= curve.most - noise),
            (marginal_cost, purchase >= steps.supply[t] - noise, purchase <= noise),
        ):
            low, high = -UNLIMITED if can_fall else price, UNLIMITED if can_rise else price
            least, most = clip(least, low, high), clip(most, low, high)
        path[LEAST_PRICE, t], path[MOST_PRICE, t] = least, most
    # Forwards: of the prices that (25) allows, the one nearest the marginal cost.
    least, most = -UNLIMITED, UNLIMITED
    for t in range(horizon):
        price = clip(clip(path[PRICE, t], least, most), path[LEAST_PRICE, t], path[MOST_PRICE, t])
        path[PRICE, t], level = price, path[STORAGE, t]
        least = price + cost * level if level > noise else -UNLIMITED
        most = price + cost * level if level < capacity - noise else UNLIMITED


@kernel
def evaluate(
    by_step: Floats, by_home: Floats, by_cell: Floats, path: Floats
) -> tuple[float, float, float]:
    """The path's welfare (18), the dual function at its prices, and the size of their terms."""
    horizon = by_step.shape[1]
    steps, cells = steps_of(row(by_step, 0), horizon), cells_of(row(by_cell, 0), horizon)
    capacity, cost = by_home[BATTERY, 0], by_home[STORAGE_COST, 0]
    welfare, bound, turnover = 0.0, path[PRICE, 0] * by_home[INITIAL_CHARGE, 0], 0.0
    for t in range(horizon):
        curve, price = curve_of(cells, t, UNLIMITED, False), path[PRICE, t]
        utility, paid = value(curve, path[USE, t]), plant_cost(steps, t, path[PURCHASE, t])
        welfare += utility - paid - 0.5 * cost * path[STORAGE, t] ** 2
        turnover += abs(utility) + abs(paid) + curve.peak * abs(curve.scale)
        use, purchase = _controls(steps, cells, t, price)
        rise = (path[PRICE, t + 1] if t + 1 < horizon else 0.0) - price
        level = clip(rise / max(cost, 1e-100), 0.0, capacity)
        bound += value(curve, use) - plant_cost(steps, t, purchase) + price * (purchase - use)
        bound += level * (rise - 0.5 * cost * level)
    return welfare, bound, turnover
