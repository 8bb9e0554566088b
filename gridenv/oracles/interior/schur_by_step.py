"""Solves the Newton system step by step, in O(T(nK + F)³): the order for long horizons.

Each step's unknowns are its K·n entries of ρ, then its F + 1 prices, which makes a band of that
width. The n budgets touch every step, so their λ come last, as full rows.
"""

from gridenv.compiled.jit import inline, noinline
from gridenv.compiled.rows import Row
from gridenv.oracles.interior.home_blocks import band_row
from gridenv.oracles.interior.program import Multipliers, Shape, Variables
from gridenv.oracles.interior.skyline import Skyline, factorise, line, substitute
from gridenv.oracles.interior.system import outlet_weight
from gridenv.oracles.interior.workspace import Workspace


@inline
def band_width(shape: Shape) -> int:
    return shape.chains * shape.n + shape.feeders + 1


@noinline
def factorise_by_step(shape: Shape, work: Workspace, w: Variables[Row]) -> None:
    zones, keep, system, matrix = work.zones, work.program.keep, work.system, work.matrix
    n, stores, width = shape.n, shape.chains * shape.n, band_width(shape)
    budgets = shape.steps * width
    for k in range(matrix.room):
        matrix.values[k] = 0.0
    for i in range(n):
        line(matrix, budgets + i)[budgets + i] = system.budget[i]
    for t in range(shape.steps):
        for store in range(stores):
            chain, i = divmod(store, n)
            j, r = t * stores + store, t * width + store
            entries = line(matrix, r)
            entries[r] = system.own[j] + w.level[j]
            if t:
                entries[r] += keep[j] * keep[j] * w.level[j - stores]
                entries[r - width] = -keep[j] * w.level[j - stores]
            for distance in range(1, chain + 1):
                band = band_row(shape, system.band, distance, t * shape.chains + chain - distance)
                entries[r - distance * n] = -band[i]
            line(matrix, budgets + i)[r] = system.to_budget[j]
        prices = t * width + stores
        for zone in range(shape.feeders + 1):
            entries, homes_part = line(matrix, prices + zone), 0.0
            for i in range(zones.first[zone], zones.stop[zone]):
                homes_part += system.grid[t * n + i]
                cross = system.cross[t * n + i] if shape.flows else 0.0
                line(matrix, budgets + i)[prices + zone] = cross
                for store in range(i, stores, n):
                    entries[t * width + store] = -system.to_grid[t * stores + store]
            entries[prices + zone] = homes_part + outlet_weight(shape, w, zone, t)
            outer = zone
            while outer < shape.feeders:
                outer = zones.parent[outer]
                line(matrix, prices + outer)[prices + zone] = homes_part
    factorise(matrix)


@noinline
def solve_by_step(shape: Shape, matrix: Skyline, vector: Row, step: Multipliers[Row]) -> None:
    """Overwrite the right side in `step` with Δρ, Δλ, Δφ and Δθ. `vector` is scratch."""
    stores, width = shape.chains * shape.n, band_width(shape)
    for t in range(shape.steps):
        for store in range(stores):
            vector[t * width + store] = step.store[t * stores + store]
        for zone in range(shape.feeders + 1):
            vector[t * width + stores + zone] = step.grid[zone * shape.steps + t]
    for i in range(shape.n):
        vector[shape.steps * width + i] = step.budget[i]
    substitute(matrix, vector)
    for t in range(shape.steps):
        for store in range(stores):
            step.store[t * stores + store] = vector[t * width + store]
        for zone in range(shape.feeders + 1):
            step.grid[zone * shape.steps + t] = vector[t * width + stores + zone]
    for i in range(shape.n):
        step.budget[i] = vector[shape.steps * width + i]
