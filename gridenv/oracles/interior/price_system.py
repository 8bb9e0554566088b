"""The Schur complement in the prices φ and θ, once every home's block is eliminated.

In full, it has a T × T block for each zone. Zone z's rows come after those of the zones inside it,
so the matrix fills its skyline exactly. As a band (schur_in_a_band.py), its rows go step by step,
and it leaves out the budgets' part and the entries that have faded.
"""

from gridenv.compiled.jit import disjoint, inline, noinline
from gridenv.compiled.rows import Row, row
from gridenv.oracles.interior.home_blocks import Factors, add_product, band_row
from gridenv.oracles.interior.program import IN_A_BAND, Shape, Variables
from gridenv.oracles.interior.skyline import line
from gridenv.oracles.interior.system import System, outlet_weight
from gridenv.oracles.interior.workspace import Workspace

_FLUSH = 1e-150  # keeps long products of ratios out of the slow subnormal range
_FADED = 1e-8  # of the diagonal. The error that it leaves in a step is corrected by the next


@noinline
@disjoint
def write_prices(shape: Shape, work: Workspace, w: Variables[Row]) -> bool:
    """Fill the matrix. Returns false if a band is wider than its room.

    For each step t, `by_zone` first gets each zone's own homes' entries between t and the steps
    from the `earliest` up to t.
    """
    matrix, width, used = work.matrix, shape.feeders + 1, 0
    banded = shape.order == IN_A_BAND
    for t in range(shape.steps):
        if shape.chains > 1:
            earliest = _responses_of_many_chains(shape, work, w.level, t, banded)
        elif banded:
            earliest = _responses_of_one_chain(shape, work, w.level, t, True)
        else:
            earliest = _responses_of_one_chain(shape, work, w.level, t, False)
        for r in range(t * width, t * width + width if banded else 0):
            matrix.first[r], matrix.origin[r] = earliest * width, used - earliest * width
            used += r + 1 - earliest * width
            if used > matrix.room:
                return False
            for c in range(earliest * width, r + 1):
                line(matrix, r)[c] = 0.0
        _place_step(shape, work, w, earliest, t)
    return True


@inline
def _place_step(shape: Shape, work: Workspace, w: Variables[Row], earliest: int, t: int) -> None:
    """A home answers to every zone around it, so its entries join each pair of them."""
    matrix, by_zone, parent = work.matrix, work.factors.by_zone, work.zones.parent
    per_zone, per_step = (1, shape.feeders + 1) if shape.order == IN_A_BAND else (shape.steps, 1)
    for zone in range(shape.feeders + 1):
        inner, r = row(by_zone, zone * shape.steps), zone * per_zone + t * per_step
        for s in range(earliest, t + 1):
            line(matrix, r)[zone * per_zone + s * per_step] = inner[s]
        line(matrix, r)[r] += outlet_weight(shape, w, zone, t)
        outer = zone
        while outer < shape.feeders:
            outer = parent[outer]
            for s in range(earliest, t + 1):
                c = outer * per_zone + s * per_step
                line(matrix, max(r, c))[min(r, c)] = inner[s]
                outer_row = line(matrix, outer * per_zone + t * per_step)
                outer_row[zone * per_zone + s * per_step] = inner[s]
                if outer == parent[zone]:
                    by_zone[outer * shape.steps + s] += inner[s]


@inline
def _responses_of_one_chain(shape: Shape, work: Workspace, link: Row, t: int, banded: bool) -> int:
    """For s < t, M⁻¹(s, t) = ratio(s) ⋯ ratio(t−1) · M⁻¹(t, t). Returns the earliest step.

    What passes through a step's links bounds the sum of all the entries up to that step.
    """
    zones, system, f = work.zones, work.system, work.factors
    n, ratio, column, scaled, diagonal = shape.n, system.band, f.by_cell, f.by_home, 0.0
    for zone in range(shape.feeders + 1):
        total = 0.0
        for i in range(zones.own[zone], zones.stop[zone]):
            j = t * n + i
            column[i] = system.to_grid[j] * f.inverse_band[j]
            scaled[i] = 0.0 if banded else f.budget_to_grid[j] * f.inverse_budget[i]
            through = system.to_grid[j] * column[i] + f.budget_to_grid[j] * scaled[i]
            total += system.grid[j] - through
        f.by_zone[zone * shape.steps + t] = total
        diagonal += abs(total)
    for s in range(t - 1, -1, -1):
        passing = 0.0
        for zone in range(shape.feeders + 1):
            total = 0.0
            for i in range(zones.own[zone], zones.stop[zone]):
                j = s * n + i
                passing += column[i] * link[j]
                column[i] = column[i] * ratio[j] + _FLUSH
                through_budget = 0.0 if banded else f.budget_to_grid[j] * scaled[i]
                total += system.to_grid[j] * column[i] + through_budget
            f.by_zone[zone * shape.steps + s] = -total
        if banded and passing <= _FADED * diagonal:
            return s
    return 0


@inline
def _inverse_at(shape: Shape, f: Factors[Row], r: int, c: int) -> Row:
    """M⁻¹(r, c) of the n homes, for rows at most K apart."""
    return band_row(shape, f.inverse_band, abs(r - c) + 1, min(r, c))


@inline
@disjoint
def _add_onward(own: Row, later: Row, system: System[Row], f: Factors[Row], r: int, n: int) -> None:
    for i in range(n):
        ratio = system.band[r * n + i]
        own[i] = f.inverse_pivot[r * n + i] + ratio * ratio * later[i]


@noinline
@disjoint
def invert_within_band(shape: Shape, system: System[Row], f: Factors[Row]) -> None:
    """Takahashi's recurrence: M⁻¹(r, c) = δ/D(r) + Σ_d ratio(r, r + d) · M⁻¹(r + d, c), c ≥ r."""
    n, rows = shape.n, shape.steps * shape.chains
    if shape.chains == 1:  # only the diagonal is needed
        for j in range(rows * n - n, rows * n):
            f.inverse_band[j] = f.inverse_pivot[j]
        for r in range(rows - 2, -1, -1):
            _add_onward(row(f.inverse_band, r * n), row(f.inverse_band, r * n + n), system, f, r, n)
        return
    for r in range(rows - 1, -1, -1):
        reach = min(shape.chains, rows - 1 - r)
        for c in range(r + reach, r - 1, -1):
            entry = _inverse_at(shape, f, r, c)
            for i in range(n):
                entry[i] = f.inverse_pivot[r * n + i] if c == r else 0.0
            for distance in range(1, reach + 1):
                ratio = band_row(shape, system.band, distance, r)
                add_product(entry, ratio, _inverse_at(shape, f, r + distance, c), n)


@noinline
@disjoint
def _responses_of_many_chains(
    shape: Shape, work: Workspace, link: Row, t: int, banded: bool
) -> int:
    """`column` is M⁻¹ times step t's `to_grid`, found from step t backwards."""
    zones, keep, system, f = work.zones, work.program.keep, work.system, work.factors
    n, chains, diagonal = shape.n, shape.chains, 0.0
    column, terms, scaled = f.by_store, f.by_cell, f.by_home
    for i in range(n):
        scaled[i] = 0.0 if banded else f.budget_to_grid[t * n + i] * f.inverse_budget[i]
    for s in range(t, -1, -1):
        for i in range(n):
            own = system.grid[t * n + i] if s == t else 0.0
            terms[i] = f.budget_to_grid[s * n + i] * scaled[i] - own
        for r in range(s * chains + chains - 1, s * chains - 1, -1):
            entry = row(column, r * n)
            for i in range(n):
                entry[i] = _FLUSH
            for k in range(chains):
                if s == t:
                    c = t * chains + k
                    add_product(entry, _inverse_at(shape, f, r, c), row(system.to_grid, c * n), n)
                else:
                    ratio = band_row(shape, system.band, k + 1, r)
                    add_product(entry, ratio, row(column, (r + k + 1) * n), n)
            add_product(terms, row(system.to_grid, r * n), entry, n)
        for zone in range(shape.feeders + 1):
            total = 0.0
            for i in range(zones.own[zone], zones.stop[zone]):
                total += terms[i]
            f.by_zone[zone * shape.steps + s] = -total
            diagonal += abs(total) if s == t else 0.0
        if banded and s:
            passing, stores = 0.0, chains * n
            for j in range(s * stores, s * stores + stores):
                passing += abs(column[j] * keep[j]) * link[j - stores]
            if passing <= _FADED * diagonal:
                return s
    return 0
