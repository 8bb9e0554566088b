"""The price system as a band and a border, in time that grows in proportion to T.

A price moves a home's purchases only as far back as its stores carry energy, so away from the
diagonal the entries fade, and each row is cut where they have. The budgets join all steps, but only
by a term of rank n: the system is B − U Uᵀ, for the band B. With B = L Lᵀ and V = L⁻¹U,

    (B − U Uᵀ)⁻¹ = L⁻ᵀ (I + V (I − VᵀV)⁻¹ Vᵀ) L⁻¹.

Rows go step by step, and within a step zone by zone.
"""

import math

from gridenv.compiled.jit import disjoint, inline, noinline
from gridenv.compiled.rows import Row, row
from gridenv.oracles.interior.home_blocks import BORDER_ROWS_AT_ONCE, Factors
from gridenv.oracles.interior.program import Shape, Zones
from gridenv.oracles.interior.skyline import (
    Skyline,
    factorise,
    line,
    substitute,
    substitute_back,
    substitute_forward,
)
from gridenv.oracles.interior.workspace import Workspace


@inline
def factorise_border(shape: Shape, work: Workspace) -> None:
    """Form I − VᵀV from the band's factor, and factorise it too."""
    _solve_for_border(shape, work.zones, work.factors, work.matrix)
    _multiply_border(shape, work.factors.border, work.border)
    factorise(work.border)


@noinline
@disjoint
def _solve_for_border(shape: Shape, zones: Zones, f: Factors[Row], band: Skyline) -> None:
    """V, with a row of n for each of the band's rows, and then zeros."""
    n, width, scale = shape.n, shape.feeders + 1, f.by_home
    for i in range(n):
        scale[i] = math.sqrt(f.inverse_budget[i])
    for j in range(band.size * n, (band.size + BORDER_ROWS_AT_ONCE) * n):
        f.border[j] = 0.0
    for r in range(band.size):
        t, zone = divmod(r, width)
        own, factors = row(f.border, r * n), line(band, r)
        for i in range(n):
            is_inside = (zones.first[zone] <= i) & (i < zones.stop[zone])
            own[i] = f.budget_to_grid[t * n + i] * scale[i] if is_inside else 0.0
        fours = band.first[r] + (r - band.first[r]) // 4 * 4
        for c in range(band.first[r], fours, 4):
            _subtract_rows(own, row(factors, c), 1, row(f.border, c * n), n, n, 4)
        for c in range(fours, r):
            _subtract_rows(own, row(factors, c), 1, row(f.border, c * n), n, n, 1)
        for i in range(n):
            own[i] *= factors[r]


@inline
@disjoint
def _subtract_rows(
    into: Row, factors: Row, stride: int, rows: Row, n: int, length: int, count: int
) -> None:
    """into −= Σₖ factors[k · stride] · (row k of n entries). A constant `count` unrolls."""
    for i in range(length):
        total = into[i]
        for k in range(count):
            total -= factors[k * stride] * rows[k * n + i]
        into[i] = total


@noinline
@disjoint
def _multiply_border(shape: Shape, solved: Row, product: Skyline) -> None:
    n = shape.n
    for i in range(n):
        for other in range(i + 1):
            line(product, i)[other] = 1.0 if other == i else 0.0
    for first in range(0, shape.steps * (shape.feeders + 1), BORDER_ROWS_AT_ONCE):
        rows = row(solved, first * n)
        for i in range(n):
            _subtract_rows(line(product, i), row(rows, i), n, rows, n, i + 1, BORDER_ROWS_AT_ONCE)


@noinline
@disjoint
def substitute_in_a_band(shape: Shape, work: Workspace, prices: Row) -> None:
    """Overwrite the right side in `prices` [F + 1, T] with Δφ and Δθ."""
    f = work.factors
    n, width, vector, weights = shape.n, shape.feeders + 1, f.by_zone, f.by_home
    for zone in range(width):
        for t in range(shape.steps):
            vector[t * width + zone] = prices[zone * shape.steps + t]
    substitute_forward(work.matrix, vector)
    if work.border.size:
        for i in range(n):
            weights[i] = 0.0
        for r in range(work.matrix.size):
            for i in range(n):
                weights[i] += f.border[r * n + i] * vector[r]
        substitute(work.border, weights)
        for r in range(work.matrix.size):
            total = 0.0
            for i in range(n):
                total += f.border[r * n + i] * weights[i]
            vector[r] += total
    substitute_back(work.matrix, vector)
    for zone in range(width):
        for t in range(shape.steps):
            prices[zone * shape.steps + t] = vector[t * width + zone]
