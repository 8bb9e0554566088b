"""Section VIII: the barrier Newton method, the grid's side and the exchange between the sides.

The duals v solve (A H⁻¹ Aᵀ) v = −A H⁻¹ g. Each home eliminates its own, and the grid finds the
T that remain by conjugate gradients: it broadcasts a trial vector, and adds up the homes' answers.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from gridenv.arrays import Floats
from gridenv.model.problem import Problem
from gridenv.model.tables import STEP, Tables
from gridenv.oracles.distributed.certification import Iterate, certify, check_system
from gridenv.oracles.distributed.newton_users import NewtonPlan, NewtonUsers, reciprocal
from gridenv.oracles.distributed.results import DistributedSolution

TOLERANCE = 1e-9
MAX_ITERATIONS = 5_000
_DAMPING = 0.95  # the paper's c, between 5/6 and 1
_DISCOUNT = 0.5  # γ
_CENTRED = 0.25  # below this decrement the step is full, and τ falls
_TAU_FACTOR = 0.3
_LEAST_TAU = 1e-13  # of the first τ: smaller slacks are lost in rounding
_DUAL_ACCURACY = 1e-4  # the error in a step's load, as a share of its slack r


class NewtonGrid:
    """The grid's algorithm. It knows the supply, and holds the slack r, the duals θ and τ."""

    def __init__(self, supply: Floats, purchases: Floats, stakes: Floats) -> None:
        self._slack = supply - purchases.sum(axis=0)
        self.tau = float(stakes.mean()) or 1.0
        self._least_tau = _LEAST_TAU * self.tau
        self.theta = np.zeros(len(supply))

    def find_duals(
        self, purchase_changes: Floats, sensitivities: Floats, ask: Callable[[Floats], Floats]
    ) -> int:
        """Improve θ until ΣΔz + Δr = 0. Returns how many times it had to `ask` the homes.

        Args:
            purchase_changes: Each home's Δz at the present θ.
            sensitivities: Each home's −∂Δz(t)/∂θ(t), which precondition the iteration.
            ask: Broadcasts a change of θ, and returns by how much each Δz would fall.
        """
        slack, give = self._slack, self._slack**2 / self.tau
        scaling = reciprocal(sensitivities.sum(axis=0) + give)
        excess = purchase_changes.sum(axis=0) + slack - give * self.theta
        direction, previous = np.zeros_like(excess), 1.0
        # T rounds would do in exact arithmetic.
        for rounds in range(10 * len(slack)):
            size = float(excess @ (scaling * excess))
            if (np.abs(excess) <= _DUAL_ACCURACY * slack).all():
                return rounds
            direction = scaling * excess + size / previous * direction
            fall = ask(direction).sum(axis=0) + give * direction
            length = size / (direction @ fall)
            self.theta = self.theta + length * direction
            excess, previous = excess - length * fall, size
        return rounds + 1

    def choose_step(self, plan: NewtonPlan) -> tuple[float, float]:
        """Take the step γᵐα, and lower τ once centred. Returns it and the decrement λ(w)."""
        change = -plan.purchase_change.sum(axis=0)
        relative = change * reciprocal(self._slack)
        decrement = math.sqrt(plan.decrement_share.sum() + self.tau * (relative @ relative))
        # The step follows the decrement of f/τ, which stays self-concordant as τ falls below 1.
        scaled = decrement / math.sqrt(self.tau)
        step = _DAMPING / (scaled + 1) if scaled >= _CENTRED else 1.0
        while step >= plan.longest_step.min() or step * relative.min() <= -1:
            step *= _DISCOUNT
        self._slack = self._slack + step * change
        if scaled < _CENTRED:
            self.tau = max(self.tau * _TAU_FACTOR, self._least_tau)
        return step, decrement


def _iterates(tables: Tables) -> Iterator[Iterate]:
    supply, n = tables.steps[STEP.supply], tables.homes.shape[1]
    users = NewtonUsers(tables.homes, tables.cells, offer=supply / (2 * n))
    grid = NewtonGrid(supply, users.purchase, users.stake())
    while True:
        sensitivities = users.linearise(grid.tau)
        changes = users.purchase_change(grid.theta)
        rounds = grid.find_duals(changes, sensitivities, users.purchase_response)
        step, decrement = grid.choose_step(users.plan(grid.theta))
        users.move(step)
        # Two exchanges beside the rounds: the last step and τ for Δz, then θ for the plan.
        yield Iterate(users.use, users.storage, users.prices, decrement, 2 * n * (rounds + 2))


def solve_by_newton(
    problem: Problem, tolerance: float = TOLERANCE, max_iterations: int = MAX_ITERATIONS
) -> DistributedSolution:
    """Solve SYSTEM to a certified relative gap of `tolerance`, or raise `NotConvergedError`."""
    check_system(problem, "newton")
    return certify(problem.tables, _iterates(problem.tables), tolerance, max_iterations)
