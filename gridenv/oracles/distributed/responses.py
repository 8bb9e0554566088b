"""What a home can compute alone: USER_i, USER′_i and its utility's derivatives."""

from typing import NamedTuple

import numpy as np

from gridenv.arrays import Floats
from gridenv.compiled.jit import inline, kernel
from gridenv.compiled.rows import row
from gridenv.model.curve import curvature, demand, marginal, value
from gridenv.model.household import battery_of, flow_at
from gridenv.model.tables import UNLIMITED, Cells, cells_of, curve_of, homes_of


class Response(NamedTuple):
    use: Floats  # x*(ν) [n, T]
    storage: Floats  # y*(ν) [n, T]
    budget_prices: Floats  # λ [n]
    surplus: float  # Σᵢ W*(ν) − R*(ν)


def respond(homes: Floats, cells: Floats, prices: Floats) -> Response:
    """Solve (15) and (16) for every home, at its own prices Hᵀν [n, T]."""
    use, storage, pace = np.empty(prices.shape), np.empty(prices.shape), np.empty(len(prices))
    surplus = _respond(homes, cells, np.ascontiguousarray(prices), use, storage, pace)
    return Response(use, storage, pace, surplus)


def derivatives(cells: Floats, use: Floats) -> Floats:
    """V′(x) and −V″(x): [2, n, T]."""
    out = np.empty((2, *use.shape))
    _derivatives(cells, use, out)
    return out


@inline
def _spent(cells: Cells, i: int, prices: Floats, budget: float, pace: float) -> float:
    n, steps = prices.shape
    total = 0.0
    for t in range(steps):
        total += demand(curve_of(cells, t * n + i, budget, False), prices[i, t] + pace)
    return total


@kernel
def _respond(
    by_home: Floats, by_cell: Floats, prices: Floats, use: Floats, storage: Floats, pace: Floats
) -> float:
    n, steps = prices.shape
    homes, cells = homes_of(row(by_home, 0), n), cells_of(row(by_cell, 0), steps * n)
    surplus = 0.0
    for i in range(n):
        budget = homes.demand[i]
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
        pace[i] = high
        surplus += high * budget  # with this term, any λ ≥ 0 bounds W* from above
        for t in range(steps):
            curve, price = curve_of(cells, t * n + i, budget, False), prices[i, t]
            later = prices[i, t + 1] if t + 1 < steps else 0.0
            x = use[i, t] = demand(curve, price + high)
            y = storage[i, t] = flow_at(battery_of(homes, i, 0.0, later, True, True), price)
            surplus += value(curve, x) - (price + high) * x
            surplus += y * (later - price - 0.5 * homes.storage_cost[i] * y)
    return surplus


@kernel
def _derivatives(by_cell: Floats, use: Floats, out: Floats) -> None:
    n, steps = use.shape
    cells = cells_of(row(by_cell, 0), steps * n)
    for i in range(n):
        for t in range(steps):
            curve = curve_of(cells, t * n + i, UNLIMITED, False)
            out[0, i, t] = marginal(curve, use[i, t])
            out[1, i, t] = curvature(curve, use[i, t], out[0, i, t])
