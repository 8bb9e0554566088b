"""The constraint matrix A, as the two products that the method needs."""

from gridenv.compiled.jit import disjoint, inline, noinline
from gridenv.compiled.rows import Row, row
from gridenv.oracles.interior.program import Program, Shape, Zones, multipliers_of, variables_of


@inline
def sum_by_zone(shape: Shape, zones: Zones, by_cell: Row, by_zone: Row) -> None:
    """Add [T, n] to [F + 1, T]: each zone gets the sum over all the homes in it."""
    for zone in range(shape.feeders + 1):
        first, stop = zones.first[zone], zones.stop[zone]
        for t in range(shape.steps):
            values, subtotal = row(by_cell, t * shape.n), 0.0
            for i in range(first, stop):
                subtotal += values[i]
            by_zone[zone * shape.steps + t] += subtotal


@inline
def spread_over_homes(shape: Shape, zones: Zones, by_zone: Row, by_cell: Row) -> None:
    """The transpose: fill [T, n] with the sum over all the zones that each home is in."""
    for t in range(shape.steps):
        values, common = row(by_cell, t * shape.n), by_zone[shape.feeders * shape.steps + t]
        for i in range(shape.n):
            values[i] = common
        for zone in range(shape.feeders):
            extra = by_zone[zone * shape.steps + t]
            for i in range(zones.first[zone], zones.stop[zone]):
                values[i] += extra


@noinline
@disjoint
def apply(shape: Shape, zones: Zones, program: Program[Row], vector: Row, into: Row) -> None:
    """A v − b."""
    v, out = variables_of(vector, shape), multipliers_of(into, shape)
    b = multipliers_of(program.right_side, shape)
    n, cells, stores = shape.n, shape.steps * shape.n, shape.chains * shape.n
    if shape.flows:
        for j in range(cells):
            solar = v.solar[j] if shape.rooftop else 0.0
            out.home[j] = v.use[j] - v.purchase[j] - solar - b.home[j]
        for t in range(shape.steps):
            for first in range(t * stores, t * stores + stores, n):
                for i in range(n):
                    out.home[t * n + i] += v.draw[first + i] - v.give[first + i]
        for j in range(shape.steps * stores):
            gained = program.gain[j] * v.draw[j] - program.drain[j] * v.give[j]
            out.store[j] = v.level[j] - gained - b.store[j]
    else:
        for j in range(cells):
            solar = v.solar[j] if shape.rooftop else 0.0
            out.store[j] = v.use[j] - v.purchase[j] - solar + v.level[j] - b.store[j]
    for j in range(stores, shape.steps * stores):
        out.store[j] -= program.keep[j] * v.level[j - stores]
    for i in range(n):
        out.budget[i] = v.unspent[i] - b.budget[i]
    for t in range(shape.steps):
        for i in range(n):
            out.budget[i] += v.use[t * n + i]
    if shape.coupled:
        grid = shape.feeders * shape.steps
        for j in range(grid + shape.steps):
            carried = v.feeder_flow[j] if j < grid else v.generated[j - grid]
            out.grid[j] = (v.sold[j] if shape.sells else 0.0) - v.bought[j] - carried - b.grid[j]
        sum_by_zone(shape, zones, v.purchase, out.grid)


@noinline
@disjoint
def apply_transpose(
    shape: Shape, zones: Zones, program: Program[Row], vector: Row, into: Row
) -> None:
    """Aᵀm: what one unit of each variable costs at the multipliers m."""
    m, out = multipliers_of(vector, shape), variables_of(into, shape)
    n, stores = shape.n, shape.chains * shape.n
    if shape.coupled:
        spread_over_homes(shape, zones, m.grid, out.purchase)
    for j in range(shape.steps * n):
        out.purchase[j] = (out.purchase[j] if shape.coupled else 0.0) - m.home[j]
    for j in range(shape.steps * n if shape.rooftop else 0):
        out.solar[j] = -m.home[j]
    for j in range(shape.steps * stores):
        out.level[j] = m.store[j] - program.keep[j + stores] * m.store[j + stores]
    for t in range(shape.steps):
        for i in range(n):
            out.use[t * n + i] = m.home[t * n + i] + m.budget[i]
    for t in range(shape.steps if shape.flows else 0):
        for first in range(t * stores, t * stores + stores, n):
            for i in range(n):
                j, home = first + i, m.home[t * n + i]
                out.draw[j] = home - program.gain[j] * m.store[j]
                out.give[j] = program.drain[j] * m.store[j] - home
    for i in range(n):
        out.unspent[i] = m.budget[i]
    grid = shape.feeders * shape.steps
    for j in range(grid):
        out.feeder_flow[j] = -m.grid[j]
    for t in range(shape.steps if shape.coupled else 0):
        out.generated[t] = -m.grid[grid + t]
    for j in range(grid + shape.steps if shape.coupled else 0):
        out.bought[j] = -m.grid[j]
        if shape.sells:
            out.sold[j] = m.grid[j]
