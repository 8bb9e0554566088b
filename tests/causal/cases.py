"""A supply that is either up or down, so that the best causal policy can be found exactly."""

import itertools

import cvxpy as cp
import numpy as np
import pytest

from gridenv import RandomScenario
from gridenv.causal import catalogue
from gridenv.scenarios.processes import Outages

STEPS, UP, DOWN = 4, 4.0, 0.4
BEGINS, LASTS = 0.4, 0.6  # the chance of an outage after a step without one, and with one
BATTERY, STORAGE_COST = 3.0, 0.02
PATHS = list(itertools.product([False, True], repeat=STEPS))


@pytest.fixture(scope="module", autouse=True)
def short_fits():
    """For tests that fit many value functions, and do not judge them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(catalogue, "_MOST_ROUNDS", 3)
        patch.setattr(catalogue, "kept", lambda _scenario, _key, make: make())  # nor keep them
        yield


def outages(budgets=(99,)):
    supply = Outages(UP, rate=24 * BEGINS, hours=1 / (1 - LASTS), loss=1 - DOWN / UP)
    return RandomScenario(
        homes=len(budgets),
        steps=STEPS,
        supply=supply,
        battery=BATTERY,
        storage_cost=STORAGE_COST,
        demand=budgets,
    )


def chance(path):
    down_next = np.where([False, *path[:-1]], LASTS, BEGINS)
    return np.where(path, down_next, 1 - down_next).prod()


def exact_mean(scenario, values):
    """Of values for the first test episodes, with each path of the supply at its true chance."""
    paths = [tuple(scenario.draw(k, "test").supply < UP) for k in range(len(values))]
    return sum(
        chance(path)
        * np.mean([value for value, own in zip(values, paths, strict=True) if own == path])
        for path in PATHS
    )


def by_dynamic_programming():
    """For one home with V(x) = log(1 + x) and an ample budget, on a fine grid of levels."""
    levels = np.linspace(0, BATTERY, 1201)
    later = np.zeros((2, len(levels)))  # the expected value, by whether this step is down
    for _ in range(STEPS):
        now = []
        for supply, worth in zip((UP, DOWN), later, strict=True):
            use = supply + levels[:, None] - levels
            welfare = np.where(use >= 0, np.log1p(np.abs(use)), -np.inf)
            now.append((welfare - STORAGE_COST / 2 * levels**2 + worth).max(axis=1))
        later = np.array([[1 - BEGINS, BEGINS], [1 - LASTS, LASTS]]) @ now
    return later[0, 0]


def on_the_tree(budgets):
    """For several such homes with budgets: one decision for each past that can occur."""
    level, spent, welfare, constraints = {(): 0}, {(): 0}, 0, []
    for past in sorted({path[: t + 1] for path in PATHS for t in range(STEPS)}, key=len):
        use, level[past] = (cp.Variable(len(budgets), nonneg=True) for _ in range(2))
        spent[past], bought = spent[past[:-1]] + use, use + level[past] - level[past[:-1]]
        constraints += [bought >= 0, cp.sum(bought) <= (DOWN if past[-1] else UP)]
        constraints += [level[past] <= BATTERY, spent[past] <= budgets]
        gained = cp.sum(cp.log1p(use)) - STORAGE_COST / 2 * cp.sum_squares(level[past])
        welfare += chance(past) * gained
    return cp.Problem(cp.Maximize(welfare), constraints).solve(cp.CLARABEL)
