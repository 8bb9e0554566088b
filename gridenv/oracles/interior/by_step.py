"""Solves the Newton system step by step, in O(Tn³): the order for long horizons.

Unknowns are ordered ρ(t, ·), θ(t) for each t, which is a band of width n + 1. The n budgets
touch every step, so their λ come last, as full rows.
"""

from gridenv.compiled.jit import noinline
from gridenv.compiled.rows import Row
from gridenv.oracles.interior.program import Prices, Shape
from gridenv.oracles.interior.skyline import Skyline, factorise, line, substitute
from gridenv.oracles.interior.system import System


@noinline
def factorise_by_step(shape: Shape, system: System, matrix: Skyline) -> None:
    n, width = shape.n, shape.n + 1
    for k in range(matrix.origin[matrix.size - 1] + matrix.size):
        matrix.values[k] = 0.0
    for t in range(shape.steps):
        price = t * width + n
        line(matrix, price)[price] = system.grid[t]
        for i in range(n):
            j, r = t * n + i, t * width + i
            battery, budget = line(matrix, r), line(matrix, shape.steps * width + i)
            battery[r] = system.own[j] + system.link[j]
            if t:
                battery[r] += system.link[j - n]
                battery[r - width] = -system.link[j - n]
            line(matrix, price)[r] = -system.to_grid[j]
            budget[r] = system.to_budget[j]
            budget[price] = system.cross[j] if shape.lossy else 0.0
            budget[shape.steps * width + i] = system.budget[i]
    factorise(matrix)


@noinline
def solve_by_step(shape: Shape, matrix: Skyline, vector: Row, step: Prices) -> None:
    """Overwrite the right side in `step` with Δρ, Δλ and Δθ. `vector` is scratch."""
    n, width = shape.n, shape.n + 1
    for t in range(shape.steps):
        vector[t * width + n] = step.grid[t]
        for i in range(n):
            vector[t * width + i] = step.battery[t * n + i]
    for i in range(n):
        vector[shape.steps * width + i] = step.budget[i]
    substitute(matrix, vector)
    for t in range(shape.steps):
        step.grid[t] = vector[t * width + n]
        for i in range(n):
            step.battery[t * n + i] = vector[t * width + i]
    for i in range(n):
        step.budget[i] = vector[shape.steps * width + i]
