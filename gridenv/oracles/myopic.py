"""Section VI: SYS_GREEDY, and the totals that GetChi predicts for it."""

import numpy as np

from gridenv.arrays import Floats, Integers
from gridenv.compiled.jit import inline, kernel, noinline
from gridenv.compiled.rows import Row, row
from gridenv.model.curve import Curve, clip, value
from gridenv.model.household import (
    Battery,
    battery_of,
    level_after,
    request,
    rooftop_used,
    split,
    wish_at,
)
from gridenv.model.problem import Problem, check_problem
from gridenv.model.provider import excess_load, output_at, supply_cost
from gridenv.model.tables import Cells, Homes, Steps, Tables, cells_of, curve_of, homes_of, steps_of
from gridenv.oracles.solution import Allocation


def greedy(problem: Problem) -> Allocation:
    """SYS_GREEDY: the best of each step in turn, with no thought for the next.

    With a spot price or a production cost, each step pays it. Batteries are never charged; an
    initial charge is spent as soon as that helps the step at hand.
    """
    check_problem(problem)
    return greedy_on(problem.tables)


def greedy_on(tables: Tables) -> Allocation:
    """`greedy`, on tables."""
    _, steps, n = tables.cells.shape
    cells, prices = np.empty((3, steps, n)), np.empty(steps)
    welfare = _greedy(*tables, np.empty((4, n)), cells, prices)
    return Allocation(welfare, prices, *cells.transpose(0, 2, 1))


def get_chi(problem: Problem) -> Floats:
    """GetChi's totals χ [n]: the whole supply shared out equally, no home past its budget."""
    return np.minimum(problem.demand, _water_level(problem))


def get_chi_sets(problem: Problem) -> tuple[Integers, Integers]:
    """GetChi's N₀, the homes that get less than their budget, and N₁, those that get all of it."""
    short = problem.demand > _water_level(problem)
    return np.flatnonzero(short), np.flatnonzero(~short)


def _water_level(problem: Problem) -> float:
    """The share of each home in N₀. Taking budgets from the smallest, one pass finds it."""
    check_problem(problem)
    left = float(problem.supply.sum())
    for served, budget in enumerate(np.sort(problem.demand)):
        share = left / (problem.n_homes - served)
        if share < budget:
            return share
        left -= budget
    return np.inf


@inline
def _home(
    homes: Homes, cells: Cells, j: int, i: int, level: Row, left: Row
) -> tuple[Curve, Battery]:
    return curve_of(cells, j, left[i], False), battery_of(homes, i, level[i], 0.0, False, False)


@noinline
def _requests(
    homes: Homes, cells: Cells, t: int, n: int, level: Row, left: Row, price: float, into: Row
) -> float:
    load = 0.0
    for i in range(n):
        curve, battery = _home(homes, cells, t * n + i, i, level, left)
        wish = wish_at(curve, battery, price, 0.0)
        into[i] = request(wish.use + wish.flow, cells.rooftop_solar[t * n + i], price)
        load += into[i]
    return load


@inline
def _bracket(steps: Steps, cells: Cells, t: int, n: int) -> tuple[float, float]:
    """From the cheapest source's price to one at which nobody buys."""
    low = high = min(steps.unit_cost[t], steps.spot_price[t])
    for j in range(t * n, t * n + n):
        high = max(high, cells.peak[j])
    return low, min(high, steps.spot_price[t])


@kernel
def _greedy(
    by_step: Floats, by_home: Floats, by_cell: Floats, state: Floats, out: Floats, prices: Floats
) -> float:
    _, horizon, n = by_cell.shape
    steps, homes = steps_of(row(by_step, 0), horizon), homes_of(row(by_home, 0), n)
    cells = cells_of(row(by_cell, 0), horizon * n)
    level, left, more, less = row(state, 0), row(state, n), row(state, 2 * n), row(state, 3 * n)
    for i in range(n):
        level[i], left[i] = homes.initial_charge[i], homes.demand[i]
    welfare = 0.0
    for t in range(horizon):
        low, high = _bracket(steps, cells, t, n)
        price = low
        for _ in range(200):
            load = _requests(homes, cells, t, n, level, left, price, more)
            if excess_load(steps, t, price, load) > 0.0:
                low = price
            else:
                high = price
            price = 0.5 * (low + high)
            if high - low <= 4e-16 * abs(high):
                break
        # Requests can jump at the clearing price, so mix those on its two sides.
        most = _requests(homes, cells, t, n, level, left, low, more)
        least = _requests(homes, cells, t, n, level, left, high, less)
        load = (
            least if high >= steps.spot_price[t] else clip(output_at(steps, t, high), least, most)
        )
        mix = (load - least) / (most - least) if most > least else 0.0
        for i in range(n):
            j = t * n + i
            curve, battery = _home(homes, cells, j, i, level, left)
            got = less[i] + mix * (more[i] - less[i])
            energy = got + rooftop_used(curve, battery, 0.0, cells.rooftop_solar[j], got)
            use = split(curve, battery, wish_at(curve, battery, high, 0.0), energy)
            level[i], left[i] = level_after(battery, energy - use), max(left[i] - use, 0.0)
            out[0, t, i], out[1, t, i], out[2, t, i] = use, level[i], got
            welfare += value(curve, use) - 0.5 * homes.storage_cost[i] * level[i] ** 2
        prices[t] = high
        welfare -= supply_cost(steps, t, load)
    return welfare
