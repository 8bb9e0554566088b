"""Solves the Newton system home by home, which leaves a system in the prices: dense, or a band."""

from gridenv.compiled.jit import disjoint, inline, noinline
from gridenv.compiled.rows import Row
from gridenv.oracles.interior.constraints import spread_over_homes, sum_by_zone
from gridenv.oracles.interior.home_blocks import eliminate_budgets, factorise_bands, solve_bands
from gridenv.oracles.interior.price_system import invert_within_band, write_prices
from gridenv.oracles.interior.program import IN_A_BAND, Multipliers, Shape, Variables
from gridenv.oracles.interior.schur_in_a_band import factorise_border, substitute_in_a_band
from gridenv.oracles.interior.skyline import factorise, substitute
from gridenv.oracles.interior.workspace import Workspace


@inline
def factorise_by_home(shape: Shape, work: Workspace, w: Variables[Row], damping: float) -> bool:
    """Returns false if a band is wider than its room."""
    factorise_bands(shape, work.program.keep, w.level, damping, work.system, work.factors)
    eliminate_budgets(shape, work.system, work.factors)
    if shape.coupled:
        invert_within_band(shape, work.system, work.factors)
        if not write_prices(shape, work, w):
            return False
        factorise(work.matrix)
        if work.border.size:
            factorise_border(shape, work)
    return True


@noinline
@disjoint
def solve_by_home(shape: Shape, work: Workspace, step: Multipliers[Row]) -> None:
    """Overwrite the right side in `step` with Δρ, Δλ, Δφ and Δθ."""
    n, stores, system, f = shape.n, shape.chains * shape.n, work.system, work.factors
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
        sum_by_zone(shape, work.zones, f.by_cell, step.grid)
        if shape.order == IN_A_BAND:
            substitute_in_a_band(shape, work, step.grid)
        else:
            substitute(work.matrix, step.grid)
    price_change = f.by_cell
    if shape.coupled:
        spread_over_homes(shape, work.zones, step.grid, price_change)
    for t in range(shape.steps if shape.coupled else 0):
        for i in range(n):
            j = t * n + i
            step.budget[i] -= f.inverse_budget[i] * f.budget_to_grid[j] * price_change[j]
    for t in range(shape.steps):
        for first in range(t * stores, t * stores + stores, n):
            for i in range(n):
                j = first + i
                moved = system.to_grid[j] * price_change[t * n + i] if shape.coupled else 0.0
                step.store[j] += moved - system.to_budget[j] * step.budget[i]
    solve_bands(shape, system.band, f.inverse_pivot, step.store)
