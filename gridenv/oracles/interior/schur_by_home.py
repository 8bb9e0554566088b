"""Solves the Newton system home by home, in O(nT²K² + FT³): the order for many homes."""

from gridenv.compiled.jit import disjoint, noinline
from gridenv.compiled.rows import Row
from gridenv.oracles.interior.constraints import spread_over_homes, sum_by_zone
from gridenv.oracles.interior.home_blocks import (
    Factors,
    eliminate_budgets,
    factorise_bands,
    solve_bands,
)
from gridenv.oracles.interior.price_system import (
    blocks_of_many_chains,
    blocks_of_one_chain,
    invert_within_band,
    join_zones,
)
from gridenv.oracles.interior.program import Multipliers, Shape, Variables, Zones
from gridenv.oracles.interior.skyline import Skyline, factorise, substitute
from gridenv.oracles.interior.system import System


@noinline
def factorise_by_home(
    shape: Shape,
    zones: Zones,
    keep: Row,
    w: Variables[Row],
    damping: float,
    system: System[Row],
    f: Factors[Row],
    prices: Skyline,
) -> None:
    factorise_bands(shape, keep, w.level, damping, system, f)
    eliminate_budgets(shape, system, f)
    if shape.coupled:
        if shape.chains == 1:
            blocks_of_one_chain(shape, zones, system, f, prices)
        else:
            invert_within_band(shape, system, f)
            blocks_of_many_chains(shape, zones, system, f, prices)
        join_zones(shape, zones, w, prices)
        factorise(prices)


@noinline
@disjoint
def solve_by_home(
    shape: Shape,
    zones: Zones,
    system: System[Row],
    f: Factors[Row],
    prices: Skyline,
    step: Multipliers[Row],
) -> None:
    """Overwrite the right side in `step` with Δρ, Δλ, Δφ and Δθ."""
    n, stores = shape.n, shape.chains * shape.n
    # First as if no price changed.
    for first in range(0, shape.steps * stores, n):
        for i in range(n):
            step.budget[i] -= f.budget_response[first + i] * step.store[first + i]
    for i in range(n):
        step.budget[i] *= f.inverse_budget[i]
    if shape.coupled:
        for j in range(shape.steps * stores):
            f.by_store[j] = step.store[j]
        solve_bands(shape, system.band, f.inverse_pivot, f.by_store)
        for t in range(shape.steps):
            for i in range(n):
                f.by_cell[t * n + i] = -f.budget_to_grid[t * n + i] * step.budget[i]
            for first in range(t * stores, t * stores + stores, n):
                for i in range(n):
                    f.by_cell[t * n + i] += system.to_grid[first + i] * f.by_store[first + i]
        sum_by_zone(shape, zones, f.by_cell, step.grid)
        substitute(prices, step.grid)
    price_change = f.by_cell
    spread_over_homes(shape, zones, step.grid, price_change)
    for t in range(shape.steps if shape.coupled else 0):
        for i in range(n):
            j = t * n + i
            step.budget[i] -= f.inverse_budget[i] * f.budget_to_grid[j] * price_change[j]
    for t in range(shape.steps):
        for first in range(t * stores, t * stores + stores, n):
            for i in range(n):
                j = first + i
                moved = system.to_grid[j] * price_change[t * n + i]
                step.store[j] += moved - system.to_budget[j] * step.budget[i]
    solve_bands(shape, system.band, f.inverse_pivot, step.store)
