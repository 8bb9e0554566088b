"""`solve`: one entrance to every method."""

from collections.abc import Iterable
from typing import Any

from gridenv.compiled.threads import map_threads
from gridenv.errors import InputError, warn_of
from gridenv.model.checks import choice
from gridenv.model.problem import Problem, check_problem
from gridenv.oracles.burning import burning_note, burnt_energy
from gridenv.oracles.exact import solve_exactly
from gridenv.oracles.gap import AIMED_GAP
from gridenv.oracles.paper.control import solve_control
from gridenv.oracles.solution import Solution
from gridenv.progress import late_bar

METHODS = ("interior", "control", "gradient", "newton")


def solve(
    problem: Problem,
    method: str = "interior",
    *,
    tolerance: float | None = None,
    max_iterations: int | None = None,
) -> Solution:
    """Find a problem's optimum: a feasible solution, its prices, and a proved upper bound.

    It warns if the optimum burns energy, by charging and discharging a store in the same step.

    Args:
        method: "interior" takes any problem. "control" takes OPT_CONTROL (Section V). "gradient"
            (Appendix A) and "newton" (Section VIII) take SYSTEM, and their result has a `history`.
        tolerance: The relative gap to the upper bound at which to stop. By default 1e-6 for
            "gradient" and 1e-9 for "newton".
        max_iterations: By default 50,000 for "gradient" and 5,000 for "newton".

    Raises:
        InputError: The method does not cover this problem.
        SolverError: The method could not certify its answer. When the iterations ran out, it is
            a `NotConvergedError`, whose `solution` is the last iterate.
    """
    check_problem(problem)
    choice("method", method, METHODS)
    given = {"tolerance": tolerance, "max_iterations": max_iterations}
    limits: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    # The distributed methods load on first use, which keeps `solve` quick to start.
    if method == "gradient":
        from gridenv.oracles.distributed.gradient import solve_by_gradient

        return solve_by_gradient(problem, **limits)
    if method == "newton":
        from gridenv.oracles.distributed.newton import solve_by_newton

        return solve_by_newton(problem, **limits)
    if limits:
        raise InputError(
            f"Method {method!r} takes no {' or '.join(limits)}: it aims at a gap of {AIMED_GAP:g}, "
            "and the solution's gap and status say what it reached. "
            "Leave that out, or choose method 'gradient' or 'newton'."
        )
    if method == "control":
        return solve_control(problem)
    solution = solve_exactly(problem.shared_tables, problem.devices)
    _warn_of_burning([problem], [solution])
    return solution


def solve_many(problems: Iterable[Problem]) -> list[Solution]:
    """Call `solve` on each problem, using every core."""
    listed = list(problems)
    with late_bar("solving", len(listed), " problems") as bar:

        def solved(problem: Problem) -> Solution:
            check_problem(problem)
            solution = solve_exactly(problem.shared_tables, problem.devices)
            bar.update()
            return solution

        solutions = map_threads(solved, listed)
    _warn_of_burning(listed, solutions)
    return solutions


def _warn_of_burning(problems: list[Problem], solutions: list[Solution]) -> None:
    burnt = [
        burnt_energy(solution, problem.shared_tables, problem.devices)
        for problem, solution in zip(problems, solutions, strict=True)
    ]
    if any(burnt):
        warn_of([burning_note(burnt)])
