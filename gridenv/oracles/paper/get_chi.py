"""Section VI: the totals that GetChi predicts for SYS_GREEDY."""

import numpy as np

from gridenv.arrays import Floats, Integers
from gridenv.model.fields import FIELDS
from gridenv.model.problem import Problem
from gridenv.oracles.paper.coverage import check_covered

# GetChi reads only the supply and the budgets. It would count what devices take, or what is
# exported, as the homes' use, and would share energy past a feeder's limit.
_IGNORED = FIELDS.keys() - {"max_export", "export_price"}


def get_chi(problem: Problem) -> Floats:
    """GetChi's totals χ [n]: the whole supply shared out equally, no home past its budget."""
    return np.minimum(problem.demand, _water_level(problem))


def get_chi_sets(problem: Problem) -> tuple[Integers, Integers]:
    """GetChi's N₀, the homes that get less than their budget, and N₁, those that get all of it."""
    short = problem.demand > _water_level(problem)
    return np.flatnonzero(short), np.flatnonzero(~short)


def _water_level(problem: Problem) -> float:
    """The share of each home in N₀. Taking budgets from the smallest, one pass finds it."""
    check_covered(problem, "get_chi", allowed=_IGNORED)
    left = float(problem.supply.sum())
    for served, budget in enumerate(np.sort(problem.demand)):
        share = left / (problem.n_homes - served)
        if share < budget:
            return share
        left -= budget
    return np.inf
