"""Solves the Newton system home by home, in O(nT² + T³).

Each home's block M is tridiagonal in ρ, bordered by its budget's λ. Eliminating the blocks
leaves one dense T × T system in the prices θ. Every inner loop runs over homes.
"""

from typing import NamedTuple

from gridenv.compiled.jit import disjoint, noinline
from gridenv.compiled.rows import Row
from gridenv.oracles.interior.program import Prices, Shape
from gridenv.oracles.interior.skyline import NEGLIGIBLE_PIVOT, Skyline, factorise, line, substitute
from gridenv.oracles.interior.system import System

_FLUSH = 1e-150  # keeps long products of ratios out of the slow subnormal range


class Factors(NamedTuple):
    inverse_pivot: Row  # of M = L D Lᵀ [T, n]
    ratio: Row  # link / pivot, L's subdiagonal negated [T, n]
    budget_response: Row  # M⁻¹ · to_budget [T, n]
    budget_to_grid: Row  # λ–θ once ρ is eliminated [T, n]
    scratch: Row  # [T, n]
    inverse_budget: Row  # 1 / (λ–λ) once ρ is eliminated [n]
    running: Row  # [n]
    scaled: Row  # [n]


@noinline
@disjoint
def _tridiagonal_solve(shape: Shape, f: Factors, vector: Row) -> None:
    """Overwrite a [T, n] vector with M⁻¹ · vector."""
    n, last = shape.n, (shape.steps - 1) * shape.n
    for t in range(1, shape.steps):
        for j in range(t * n, t * n + n):
            vector[j] += f.ratio[j - n] * vector[j - n]
    for j in range(last + n):
        vector[j] *= f.inverse_pivot[j]
    for t in range(shape.steps - 2, -1, -1):
        for j in range(t * n, t * n + n):
            vector[j] += f.ratio[j] * vector[j + n]


@noinline
@disjoint
def factorise_by_home(shape: Shape, system: System, f: Factors, prices: Skyline) -> None:
    n, carried = shape.n, f.running
    for i in range(n):
        carried[i], f.inverse_budget[i] = 0.0, system.budget[i]
    for t in range(shape.steps):
        for i in range(n):
            j = t * n + i
            # A pivot is kept as link + excess, a sum of positive terms.
            excess = system.own[j] + carried[i]
            inverse = 1.0 / (excess + system.link[j])
            f.inverse_pivot[j], f.ratio[j] = inverse, system.link[j] * inverse
            carried[i] = system.link[j] * inverse * excess
            f.budget_response[j] = system.to_budget[j]
    _tridiagonal_solve(shape, f, f.budget_response)
    for t in range(shape.steps):
        for i in range(n):
            j = t * n + i
            response = f.budget_response[j]
            f.inverse_budget[i] -= system.to_budget[j] * response
            cross = system.cross[j] if shape.lossy else 0.0
            f.budget_to_grid[j] = cross + system.to_grid[j] * response
    for i in range(n):
        pivot = f.inverse_budget[i]
        f.inverse_budget[i] = 1.0 / pivot if pivot > NEGLIGIBLE_PIVOT * system.budget[i] else 0.0
    if shape.coupled:
        _price_system(shape, system, f, prices)
        factorise(prices)


@noinline
@disjoint
def _price_system(shape: Shape, system: System, f: Factors, prices: Skyline) -> None:
    """The Schur complement in θ. For s < t, M⁻¹(s, t) = ratio(s) ⋯ ratio(t−1) · M⁻¹(t, t)."""
    n, diagonal, reach, scaled = shape.n, f.scratch, f.running, f.scaled
    for i in range(n):
        reach[i] = 0.0
    for t in range(shape.steps - 1, -1, -1):
        for i in range(n):
            j = t * n + i
            diagonal[j] = reach[i] = f.inverse_pivot[j] + f.ratio[j] * f.ratio[j] * reach[i]
    for t in range(shape.steps):
        entries, total = line(prices, t), 0.0
        for i in range(n):
            j = t * n + i
            reach[i] = system.to_grid[j] * diagonal[j]
            scaled[i] = f.budget_to_grid[j] * f.inverse_budget[i]
            total += system.to_grid[j] * reach[i] + f.budget_to_grid[j] * scaled[i]
        entries[t] = system.grid[t] - total
        for s in range(t - 1, -1, -1):
            total = 0.0
            for i in range(n):
                j = s * n + i
                further = reach[i] * f.ratio[j] + _FLUSH
                total += system.to_grid[j] * further + f.budget_to_grid[j] * scaled[i]
                reach[i] = further
            entries[s] = -total


@noinline
@disjoint
def solve_by_home(shape: Shape, system: System, f: Factors, prices: Skyline, step: Prices) -> None:
    """Overwrite the right side in `step` with Δρ, Δλ and Δθ."""
    n = shape.n
    # First as if Δθ were zero.
    for t in range(shape.steps):
        for i in range(n):
            step.budget[i] -= f.budget_response[t * n + i] * step.battery[t * n + i]
    for i in range(n):
        step.budget[i] *= f.inverse_budget[i]
    if shape.coupled:
        for j in range(shape.steps * n):
            f.scratch[j] = step.battery[j]
        _tridiagonal_solve(shape, f, f.scratch)
        for t in range(shape.steps):
            total = 0.0
            for i in range(n):
                j = t * n + i
                total += system.to_grid[j] * f.scratch[j] - f.budget_to_grid[j] * step.budget[i]
            step.grid[t] += total
        substitute(prices, step.grid)
        for t in range(shape.steps):
            change = step.grid[t]
            for i in range(n):
                j = t * n + i
                step.budget[i] -= f.inverse_budget[i] * f.budget_to_grid[j] * change
    for t in range(shape.steps):
        change = step.grid[t]
        for i in range(n):
            j = t * n + i
            step.battery[j] += system.to_grid[j] * change - system.to_budget[j] * step.budget[i]
    _tridiagonal_solve(shape, f, step.battery)
