"""Certifies a distributed method's iterates, and decides when it stops.

The paper stops when the iterates barely move, which a short step also causes. Here a method stops
when a feasible welfare and the dual function meet. Nothing computed here goes back to either side.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridenv.arrays import Floats
from gridenv.compiled.jit import kernel
from gridenv.compiled.layout import rows_of
from gridenv.compiled.rows import row
from gridenv.errors import InputError
from gridenv.model.checks import number, whole
from gridenv.model.curve import clip, value
from gridenv.model.problem import Problem
from gridenv.model.rationing import ZONE_FIELDS, ZoneFlows, ration
from gridenv.model.store import battery_of, level_cost
from gridenv.model.tables import HOME, STEP, Tables, curve_of, table_rows
from gridenv.oracles.distributed.responses import respond
from gridenv.oracles.distributed.results import DistributedSolution, History, NotConvergedError
from gridenv.oracles.gap import relative_gap
from gridenv.oracles.paper.coverage import check_covered
from gridenv.progress import late_count

MAX_MATRIX_CELLS = 20_000_000  # homes × steps²


class Iterate(NamedTuple):
    use: Floats  # x [n, T]
    storage: Floats  # y [n, T]
    prices: Floats  # Hᵀν [n, T]
    residual: float
    messages: int  # in this iteration


def check_system(problem: Problem, method: str) -> None:
    """Refuse a problem that the paper's algorithms do not cover."""
    check_covered(problem, f"Method {method!r}")
    if problem.storage_cost == 0 and problem.battery.any():
        raise InputError(
            f"storage_cost is 0, but method {method!r} needs the paper's strictly convex storage "
            "cost. Give a positive one, or use solve(problem)."
        )
    size = problem.n_homes * problem.n_steps**2
    if size > MAX_MATRIX_CELLS:
        raise InputError(
            f"homes × steps² is {size:,}, past the limit of {MAX_MATRIX_CELLS:,} for method "
            f"{method!r}. Use a shorter horizon, or solve(problem)."
        )


def certify(
    tables: Tables, iterates: Iterator[Iterate], tolerance: float, max_iterations: int
) -> DistributedSolution:
    """Draw iterates until (upper bound − welfare) / |welfare| is within `tolerance`.

    Raises:
        NotConvergedError: That did not happen in `max_iterations`.
    """
    tolerance = number("tolerance", tolerance, "positive")
    _, steps, n = tables.cells.shape
    # An optimum of zero has no relative gap. The welfare of free energy gives it a scale.
    stake = respond(tables.homes, tables.cells, np.zeros((n, steps))).surplus
    feasible, rows, messages = np.empty((3, n, steps)), [], 0
    scratch = np.empty(2 * n + ZONE_FIELDS)
    counts = late_count(whole("max_iterations", max_iterations, 1), "solving")
    for _, iterate in zip(counts, iterates, strict=False):
        welfare = _make_feasible(tables, iterate.use, iterate.storage, feasible, scratch)
        prices = iterate.prices.max(axis=0, initial=0.0)  # the least θ in the dual's domain
        # Raising a price to θ can only tighten the bound, unless a battery could exploit it.
        home_prices = np.where(tables.homes[HOME.capacity, :, None] > 0, iterate.prices, prices)
        response = respond(tables.homes, tables.cells, home_prices)
        bound = response.surplus + float(prices @ tables.steps[STEP.supply])
        messages += iterate.messages
        rows.append((welfare, bound, iterate.residual, messages))
        gap = relative_gap(welfare, bound, 0.0, stake)
        converged = gap <= tolerance
        if converged:
            break
    solution = DistributedSolution(
        welfare=welfare,
        prices=prices,
        consumption=feasible[0],
        storage=feasible[1],
        purchase=feasible[2],
        feeder_prices=np.zeros((0, steps)),
        upper_bound=bound,
        gap=gap,
        status="optimal" if converged else "not converged",
        household_prices=home_prices,
        budget_prices=response.budget_prices,
        iterations=len(rows),
        history=History(*map(np.array, zip(*rows, strict=True))),
    )
    if not converged:
        raise NotConvergedError(
            f"Not converged after {len(rows):,} iterations: the optimum lies between "
            f"{welfare:.9g} and {bound:.9g}, and tolerance is {tolerance:g}. Raise max_iterations "
            "or tolerance, or use solve(problem). This error's `solution` is the last iterate.",
            solution,
        )
    return solution


@kernel
def _make_feasible(
    tables: Tables, use: Floats, storage: Floats, out: Floats, scratch: Floats
) -> float:
    """Buy what x and y call for, curtailed pro rata. Fills x, y, z and returns their welfare."""
    rows, n = table_rows(tables), len(use)
    requested, granted = row(scratch, 0), row(scratch, n)
    zones, welfare = rows_of(row(scratch, 2 * n), ZoneFlows, 1), 0.0
    had, stored, bought = out[0], out[1], out[2]
    for t in range(rows.horizon):
        for i in range(n):
            stored[i, t] = stored[i, t - 1] if t else 0.0
            requested[i] = max(use[i, t] + storage[i, t] - stored[i, t], 0.0)
        ration(rows, t, requested, granted, zones)
        for i in range(n):
            battery, held = battery_of(rows.homes, i, True), stored[i, t] + granted[i]
            bought[i, t] = granted[i]
            x = had[i, t] = min(use[i, t], held)
            y = stored[i, t] = clip(held - x, 0.0, battery.high)
            welfare += value(curve_of(rows.cells, t * n + i, x, False), x) - level_cost(battery, y)
    return welfare
