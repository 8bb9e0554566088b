"""Section V: OPT_CONTROL, solved by its policy structure."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from gridenv.errors import InputError, SolverError
from gridenv.model.problem import Problem
from gridenv.model.tables import CELL, HOME, STEP, Tables
from gridenv.oracles.gap import ACCEPTED_GAP, AIMED_GAP, relative_gap
from gridenv.oracles.paper.coverage import check_covered
from gridenv.oracles.paper.shooting import CONTROL, ControlPath, evaluate, find_path, find_prices
from gridenv.oracles.solution import Solution

_SETTINGS = ("unit_cost", "quadratic_cost", "max_use", "initial_charge")


@dataclass(frozen=True, eq=False)
class ControlSolution(Solution):
    """The optimal control. Its `prices` are ρ, and `iterations` counts the steps.

    The paper's two cases need a cost that does not fall with output, and a cost, caps and utility
    that are constant in time. Otherwise both attributes are None.

    Attributes:
        case: "i" if the battery starts with a charge: it drains while use falls and purchases
            rise. "ii" if it starts empty: it stays so.
        steady_level: u, which use and purchase both equal once the battery is empty.
    """

    case: Literal["i", "ii"] | None
    steady_level: float | None


def solve_control(problem: Problem) -> ControlSolution:
    """Solve the paper's problem of one home, OPT_CONTROL, by its own optimality conditions.

    The price follows (25), the purchase follows (26) with the marginal cost, and the use (27).

    The problem has one home, `max_use` for the paper's D, and no budget. It may set
    `initial_charge`, `unit_cost` and `quadratic_cost`.

    Raises:
        InputError: The problem is not an OPT_CONTROL.
        SolverError: The dual bound does not confirm the answer.
    """
    _check_control(problem)
    tables = problem.tables
    path = np.zeros((len(ControlPath._fields), problem.n_steps))
    find_path(tables, path)
    find_prices(tables, 1e-12 * path.max(), path)
    found = evaluate(tables, path)
    gap = relative_gap(*found)
    if not gap <= ACCEPTED_GAP:
        raise SolverError(
            f"Could not certify the control: welfare {found.welfare:.9g}, upper bound "
            f"{found.upper_bound:.9g}. Check that all parameters use the same units, or use "
            "solve(problem)."
        )
    stationary = _is_stationary(tables)
    return ControlSolution(
        welfare=found.welfare,
        prices=path[CONTROL.price],
        consumption=path[[CONTROL.use]],
        storage=path[[CONTROL.level]],
        purchase=path[[CONTROL.purchase]],
        feeder_prices=np.zeros((0, problem.n_steps)),
        upper_bound=found.upper_bound,
        gap=gap,
        status="optimal" if gap <= AIMED_GAP else "near-optimal",
        household_prices=path[[CONTROL.price]],
        budget_prices=np.zeros(1),
        iterations=problem.n_steps,
        case=("i" if problem.initial_charge[0] > 0 else "ii") if stationary else None,
        steady_level=_steady_level(tables) if stationary else None,
    )


def is_control(problem: Problem) -> bool:
    """Whether `solve_control` covers the problem."""
    try:
        _check_control(problem)
    except InputError:
        return False
    return True


def _check_control(problem: Problem) -> None:
    check_covered(problem, "solve_control", "OPT_CONTROL", _SETTINGS)
    if problem.n_homes != 1:
        raise InputError(
            f"The problem has {problem.n_homes} homes, but OPT_CONTROL has one. "
            "Give one home, or use solve(problem)."
        )
    if problem.demand[0] < problem.tables.cells[CELL.max_use].sum():
        raise InputError(
            f"demand is {problem.demand[0]:g}, a budget over the horizon, and OPT_CONTROL has "
            "none. Leave demand out and cap each step with max_use, or use solve(problem)."
        )


def _is_stationary(tables: Tables) -> bool:
    steps, cells = tables.steps, tables.cells
    constant = (steps == steps[:, :1]).all() and (cells == cells[:, :1]).all()
    return bool(constant and steps[STEP.unit_cost, 0] >= 0)


def _steady_level(tables: Tables) -> float:
    """u = [min(C, D, ũ)]⁺ with V′(ũ) = P′(ũ): the best use of one step from an empty battery."""
    homes, path = tables.homes.copy(), np.zeros((len(ControlPath._fields), 1))
    homes[HOME.initial_level] = 0.0
    find_path(Tables(tables.steps[:, :1].copy(), homes, tables.cells[:, :1].copy()), path)
    return float(path[CONTROL.use, 0])
