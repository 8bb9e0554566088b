"""Appendix A: gradient projection on the dual. The grid sends ν, and the users answer x and y."""

import math
from collections.abc import Iterator

import numpy as np

from gridenv.arrays import Floats
from gridenv.model.problem import Problem
from gridenv.model.tables import CELL, HOME, STEP, Tables
from gridenv.oracles.distributed.certification import Iterate, certify, check_system
from gridenv.oracles.distributed.projection import project
from gridenv.oracles.distributed.responses import derivatives, respond
from gridenv.oracles.distributed.results import DistributedGreedy, DistributedSolution
from gridenv.oracles.paper.coverage import check_covered

TOLERANCE = 1e-6
MAX_ITERATIONS = 50_000
_FIRST_STEP = 1e-3  # typical prices for a typical use. The rule corrects it from then on


def prices_of(nu: Floats) -> Floats:
    """Hᵀν: each step's price is the sum of ν from that step on."""
    return nu[:, ::-1].cumsum(axis=1)[:, ::-1]


class GradientUsers:
    """User i's algorithm, for every i."""

    def __init__(self, homes: Floats, cells: Floats) -> None:
        self._homes, self._cells = homes, cells

    def answer(self, nu: Floats) -> tuple[Floats, Floats]:
        """x*(ν) and y*(ν), the solutions of (15) and (16)."""
        response = respond(self._homes, self._cells, prices_of(nu))
        return response.use, response.storage

    def typical_slope(self) -> float:
        """V′(x)/x at an ordinary use, to the nearest power of 1,000: it tells only the units."""
        use = np.ascontiguousarray(0.5 * np.abs(self._cells[CELL.scale]).T)
        slope = np.median(derivatives(self._cells, use)[0] / use)
        return float(1e3 ** np.round(np.log10(slope) / 3))


class GradientGrid:
    """The grid's algorithm. It knows the supply and the number of homes."""

    def __init__(self, supply: Floats, n_homes: int, typical_slope: float) -> None:
        self._supply = supply
        # At a price of zero a home asks for its whole budget. Past what could ever be served,
        # the size of the request says nothing more, and would only throw the prices far off.
        self._largest_request = 2 * supply.sum() or np.inf
        self.nu, self._theta = np.zeros((n_homes, len(supply))), np.zeros(len(supply))
        self._step = _FIRST_STEP * typical_slope
        self._growth, self._moved = 1.0, 0.0
        self._pull = np.zeros_like(self.nu)

    def update(self, use: Floats, storage: Floats) -> float:
        """Step against the gradient and project. Returns how far (ν, θ) moved."""
        use = np.minimum(use, self._largest_request)
        pull = use.cumsum(axis=1) + storage  # Hx + y = −∇Q in ν
        if self._moved:
            self._adapt_step(float(np.linalg.norm(pull - self._pull)) / self._moved)
        nu, theta = project(
            self.nu + self._step * pull, self._theta - self._step * self._supply, self._theta
        )
        self._moved = math.hypot(np.linalg.norm(nu - self.nu), np.linalg.norm(theta - self._theta))
        self.nu, self._theta, self._pull = nu, theta, pull
        return self._moved

    def _adapt_step(self, curvature: float) -> None:
        """Malitsky and Mishchenko's rule: grow slowly, and shrink where the gradient turns fast.

        The paper's (1 + Γ)/(k + Γ) needs Γ tuned to each problem and its units.
        """
        growth = math.sqrt(2 / 3 + self._growth)
        excess = 2 * (self._step * curvature) ** 2 - 1
        self._growth = min(growth, 1 / math.sqrt(excess)) if excess > 0 else growth
        self._step *= self._growth


def _iterates(tables: Tables) -> Iterator[Iterate]:
    n = tables.homes.shape[1]
    users = GradientUsers(tables.homes, tables.cells)
    grid = GradientGrid(tables.steps[STEP.supply], n, users.typical_slope())
    while True:
        nu = grid.nu
        use, storage = users.answer(nu)
        yield Iterate(use, storage, prices_of(nu), grid.update(use, storage), messages=2 * n)


def solve_by_gradient(
    problem: Problem, tolerance: float = TOLERANCE, max_iterations: int = MAX_ITERATIONS
) -> DistributedSolution:
    """Solve SYSTEM to a certified relative gap of `tolerance`, or raise `NotConvergedError`."""
    check_system(problem, "gradient")
    return certify(problem.tables, _iterates(problem.tables), tolerance, max_iterations)


def greedy_by_gradient(
    problem: Problem, tolerance: float = TOLERANCE, max_iterations: int = MAX_ITERATIONS
) -> DistributedGreedy:
    """SYS_GREEDY, each step solved as a SYSTEM of one step with no battery.

    `tolerance` and `max_iterations` apply to each step.
    """
    check_covered(problem, "greedy_by_gradient")
    steps, homes, cells, *_ = problem.tables
    homes[HOME.capacity] = 0.0
    solved = []
    for t in range(problem.n_steps):
        step = Tables(steps[:, t : t + 1].copy(), homes, cells[:, t : t + 1].copy())
        solved.append(certify(step, _iterates(step), tolerance, max_iterations))
        homes[HOME.budget] = np.maximum(homes[HOME.budget] - solved[-1].consumption[:, 0], 0.0)
    use = np.hstack([one.consumption for one in solved])
    return DistributedGreedy(
        welfare=sum(one.welfare for one in solved),
        prices=np.hstack([one.prices for one in solved]),
        consumption=use,
        storage=np.zeros_like(use),
        purchase=use.copy(),
        feeder_prices=np.zeros((0, problem.n_steps)),
        iterations=sum(one.iterations for one in solved),
    )
