"""Planning homes' first steps, against CVXPY and by hand."""

import cvxpy as cp
import numpy as np
import pytest

import gridenv
from tests.playing import make


@pytest.mark.parametrize("seed", range(6))
def test_it_plans_as_cvxpy_does(seed):
    rng = np.random.default_rng(seed)
    battery, budget = rng.choice([0, 0.5, 4], 4), rng.choice([0, 2, 9, 1e3], 4)
    charge, weight = battery * rng.choice([0, 0.3, 1], 4), rng.uniform(0.5, 2, 4)
    homes = {"max_use": 2, "initial_charge": charge, "utility": gridenv.LogUtility(weight)}
    problem = gridenv.Problem(np.full(8, 1e3), budget, battery, storage_cost=0.1, **homes)
    env = make(problem, households="planning", lookahead="full").unwrapped
    env.reset(seed=0)
    action = env.action_for(rng.uniform(0, 1.5, 8))
    x, y = cp.Variable((4, 8), nonneg=True), cp.Variable((4, 8), nonneg=True)
    z = x + cp.diff(cp.hstack([charge[:, None], y]), axis=1)
    surplus = cp.sum(weight @ cp.log1p(x)) - cp.sum(z @ env.prices_for(action))
    limits = [z >= 0, x <= 2, y <= battery[:, None], cp.sum(x, axis=1) <= budget]
    cp.Problem(cp.Maximize(surplus - 0.05 * cp.sum_squares(y)), limits).solve(cp.CLARABEL)
    found = env.preview(action)
    assert found["consumption"] == pytest.approx(x.value[:, 0], abs=5e-4)
    assert found["storage"] == pytest.approx(y.value[:, 0], abs=5e-4)


def test_free_storage_is_filled_ahead_of_a_rise():
    env = make(gridenv.Problem([9, 9], [3], 1, storage_cost=0), households="planning")
    env.reset(seed=0)
    assert env.step(env.unwrapped.action_for([0.2, 0.6]))[4]["load"] == pytest.approx(3, abs=1e-4)
