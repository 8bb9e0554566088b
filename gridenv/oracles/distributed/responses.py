"""What a home can compute alone: USER_i, USER′_i and its utility's derivatives."""

from typing import NamedTuple

import numpy as np

from gridenv.arrays import Floats
from gridenv.compiled.jit import inline, kernel
from gridenv.compiled.layout import rows_of
from gridenv.compiled.rows import Row
from gridenv.homes.offer import battery_offer, flow_at
from gridenv.model.curve import curvature, demand, marginal, value
from gridenv.model.store import battery_of, level_cost
from gridenv.model.tables import UNLIMITED, Cells, Homes, curve_of


class BestResponse(NamedTuple):
    use: Floats  # x*(ν) [n, T]
    storage: Floats  # y*(ν) [n, T]
    budget_prices: Floats  # λ [n]
    surplus: float  # Σᵢ W*(ν) − R*(ν)


def respond(homes: Floats, cells: Floats, prices: Floats) -> BestResponse:
    """Solve (15) and (16) for every home, at its own prices Hᵀν [n, T]."""
    use, storage = np.empty((2, *prices.shape))
    budget_prices = np.empty(len(prices))
    surplus = _respond(homes, cells, np.ascontiguousarray(prices), use, storage, budget_prices)
    return BestResponse(use, storage, budget_prices, surplus)


def derivatives(cells: Floats, use: Floats) -> Floats:
    """V′(x) and −V″(x): [2, n, T]."""
    out = np.empty((2, *use.shape))
    _derivatives(cells, use, out)
    return out


@inline
def _spent(cells: Cells[Row], i: int, prices: Floats, budget: float, mark_up: float) -> float:
    n, steps = prices.shape
    total = 0.0
    for t in range(steps):
        total += demand(curve_of(cells, t * n + i, budget, False), prices[i, t] + mark_up)
    return total


@kernel
def _respond(
    by_home: Floats,
    by_cell: Floats,
    prices: Floats,
    use: Floats,
    storage: Floats,
    budget_prices: Floats,
) -> float:
    n, steps = prices.shape
    homes, cells = rows_of(by_home, Homes, n), rows_of(by_cell, Cells, steps * n)
    surplus = 0.0
    for i in range(n):
        budget = homes.budget[i]
        low = high = 0.0
        if _spent(cells, i, prices, budget, 0.0) > budget:
            for t in range(steps):
                high = max(high, cells.peak[t * n + i] - prices[i, t])
        while high - low > 1e-15 * high:
            middle = 0.5 * (low + high)
            if middle < 1e-200:
                break
            if _spent(cells, i, prices, budget, middle) > budget:
                low = middle
            else:
                high = middle
        budget_prices[i] = high
        surplus += high * budget  # with this term, any λ ≥ 0 bounds W* from above
        for t in range(steps):
            curve, price = curve_of(cells, t * n + i, budget, False), prices[i, t]
            later = prices[i, t + 1] if t + 1 < steps else 0.0
            x = use[i, t] = demand(curve, price + high)
            y = storage[i, t] = flow_at(battery_offer(homes, i, 0.0, later, True, True), price)
            surplus += value(curve, x) - (price + high) * x
            surplus += y * (later - price) - level_cost(battery_of(homes, i, True), y)
    return surplus


@kernel
def _derivatives(by_cell: Floats, use: Floats, out: Floats) -> None:
    n, steps = use.shape
    cells = rows_of(by_cell, Cells, steps * n)
    for i in range(n):
        for t in range(steps):
            curve = curve_of(cells, t * n + i, UNLIMITED, False)
            out[0, i, t] = marginal(curve, use[i, t])
            out[1, i, t] = curvature(curve, use[i, t], out[0, i, t])
