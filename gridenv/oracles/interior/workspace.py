"""The method's memory: one allocation, divided into named rows."""

from typing import NamedTuple

import numpy as np

from gridenv.arrays import Floats, Integers
from gridenv.compiled.jit import inline
from gridenv.compiled.rows import Row, row
from gridenv.errors import InputError
from gridenv.oracles.interior.by_home import Factors
from gridenv.oracles.interior.program import (
    Shape,
    boxed_count,
    price_count,
    variable_count,
    variables_of,
)
from gridenv.oracles.interior.system import System

MAX_OPERATIONS = 5e11  # of one factorisation: a few minutes


class Point(NamedTuple):
    """An iterate, or a direction."""

    slack: Row  # v, then upper − v for the variables that have an upper bound
    dual: Row  # the multiplier of each of those bounds
    prices: Row  # m


class Workspace(NamedTuple):
    point: Point
    direction: Point
    inverse_slack: Row
    linear: Row
    quadratic: Row
    gradient: Row  # ∇F + Aᵀm
    weight: Row  # W
    scratch: Row
    budgets: Row
    system: System
    factors: Factors


def workspace_size(shape: Shape) -> int:
    """At least what `workspace_of` divides up. Pages that are never touched cost nothing."""
    cells = shape.steps * shape.n + shape.n + shape.steps
    variables = (3 + shape.rooftop + 2 * shape.lossy) * cells
    return 15 * variables + 16 * cells


@inline
def workspace_of(memory: Floats, shape: Shape) -> Workspace:
    n, cells, count = shape.n, shape.steps * shape.n, variable_count(shape)
    bounds, prices = count + boxed_count(shape), price_count(shape)
    b = row(memory, 0)  # five rows with an entry for each bound
    v = row(b, 5 * bounds)  # five with one for each variable
    c = row(v, 5 * count)  # eleven with one for each cell
    h = row(c, 11 * cells)  # five with one for each home
    m = row(h, 5 * n)  # two with one for each constraint
    weight = row(v, 3 * count)
    system = System(
        own=c,
        link=variables_of(weight, shape).storage,
        to_grid=row(c, cells),
        to_budget=row(c, 2 * cells),
        cross=row(c, 8 * cells),
        budget=h,
        grid=row(m, 2 * prices),
        home_inverse=row(c, 9 * cells),
        home_share=row(c, 10 * cells),
    )
    factors = Factors(
        inverse_pivot=row(c, 3 * cells),
        ratio=row(c, 4 * cells),
        budget_response=row(c, 5 * cells),
        budget_to_grid=row(c, 6 * cells),
        scratch=row(c, 7 * cells),
        inverse_budget=row(h, n),
        running=row(h, 2 * n),
        scaled=row(h, 3 * n),
    )
    return Workspace(
        point=Point(b, row(b, bounds), m),
        direction=Point(row(b, 2 * bounds), row(b, 3 * bounds), row(m, prices)),
        inverse_slack=row(b, 4 * bounds),
        linear=v,
        quadratic=row(v, count),
        gradient=row(v, 2 * count),
        weight=weight,
        scratch=row(v, 4 * count),
        budgets=row(h, 4 * n),
        system=system,
        factors=factors,
    )


def skyline_profile(shape: Shape) -> Integers:
    """Choose the cheaper elimination order, and return its matrix's `first` and `origin` rows."""
    n, steps = shape.n, shape.steps
    by_home, by_step = n * steps**2 + steps**3 / 6, 3 * steps * (n + 8) ** 3
    if shape.coupled and min(by_home, by_step) > MAX_OPERATIONS:
        raise InputError(
            f"{n:,} homes × {steps:,} steps needs {min(by_home, by_step):.1e} operations an "
            f"iteration, past the limit of {MAX_OPERATIONS:.0e}. Use fewer homes or steps."
        )
    if not shape.coupled:
        first = np.zeros(1, dtype=np.int64)
    elif by_home <= by_step:
        first = np.zeros(steps, dtype=np.int64)
    else:
        band = np.maximum(np.arange(steps * (n + 1)) - (n + 1), 0)
        first = np.concatenate([band, np.zeros(n, dtype=np.int64)])
    rows = np.arange(len(first))
    return np.stack([first, np.cumsum(rows + 1 - first) - rows - 1])
