"""Refuses a problem that is outside the program a method or proposition was stated for."""

from collections.abc import Collection

from gridenv.errors import InputError
from gridenv.model.problem import Problem, check_problem


def check_covered(
    problem: Problem, what: str, program: str = "SYSTEM", allowed: Collection[str] = ()
) -> None:
    """Raise `InputError` if the problem has an extension that is not `allowed`."""
    check_problem(problem)
    beyond = [name for name in problem.extensions if name not in allowed]
    if beyond:
        raise InputError(
            f"{what} covers only the paper's {program}, but this problem sets "
            f"{', '.join(beyond)}. Leave that out, or use solve(problem), which takes any problem."
        )
