"""OPT_CONTROL by its structure, against CVXPY and the shapes of Section V."""

from dataclasses import replace

import numpy as np
import pytest

from baselines.cvxpy_model import optimum
from gridenv.errors import InputError
from gridenv.model.problem import Problem
from gridenv.model.utility import LogUtility
from gridenv.oracles.methods import solve
from gridenv.oracles.paper.control import solve_control
from gridenv.oracles.propositions import storage_rule
from tests.problems import assert_feasible, random_utility


def control_problem(seed, steps=None, constant=False):
    rng = np.random.default_rng([seed, constant])
    steps = steps or int(rng.integers(1, 13))

    def by_step(low, high):
        if constant or rng.random() < 0.3:
            return np.full(steps, rng.uniform(low, high))
        values = rng.uniform(low, high, steps) * (rng.random(steps) >= rng.choice([0, 0.3]))
        return values.round(rng.choice([1, 9]))  # rounding makes ties

    battery = rng.choice([0.3, 2, 10] if constant else [0, 0.3, 2, 10])
    return Problem(
        supply=by_step(0.05, 3),
        battery=battery,
        max_use=by_step(0.05, 3)[None],
        initial_charge=battery * rng.choice([0, 0.4, 1]),
        unit_cost=by_step(0.01 if constant else rng.choice([-0.3, 0]), 1.2),
        quadratic_cost=by_step(0, 1) * rng.choice([0, 1]),
        storage_cost=rng.choice([0.02, 0.2, 1] if constant else [0, 0.02, 0.2, 1]),
        utility=LogUtility(rng.uniform(0.5, 3)) if constant else random_utility(rng, 1, steps),
    )


def test_matches_cvxpy_on_seeded_problems():
    corners = np.zeros(4)
    for seed in range(300):
        problem = control_problem(seed)
        found, best = solve_control(problem), optimum(problem)
        assert_feasible(problem, found, slack=1e-12)
        assert found.welfare == pytest.approx(best, abs=1e-6), seed
        assert found.upper_bound == pytest.approx(best, abs=1e-6), seed
        corners += [
            problem.battery[0] > 0 and np.isclose(found.storage, problem.battery[0]).any(),
            problem.battery[0] > 0 and np.isclose(found.storage, 0).any(),
            (np.isclose(found.consumption, problem.max_use) & (problem.max_use > 0)).any(),
            (np.isclose(found.purchase, problem.supply) & (problem.supply > 0)).any(),
        ]
    assert corners.min() >= 50, "full and empty batteries and both caps must all occur"


@pytest.mark.parametrize("seed", range(12))
def test_is_stable_on_long_horizons(seed):
    problem = control_problem(seed, steps=500)
    found = solve(problem, "control")
    assert_feasible(problem, found, slack=1e-12)
    assert found.welfare == pytest.approx(solve(problem).welfare, rel=1e-7)


def test_certifies_an_optimum_of_zero():
    assert solve_control(control_problem(516)).welfare == 0  # its bound is zero plus rounding


def test_its_prices_lead_a_household_to_the_optimum():
    for seed in range(100):
        problem = replace(control_problem(seed), utility=LogUtility(2.0), storage_cost=0.2)
        found = solve_control(problem)
        wanted = 2 / np.maximum(found.prices, 1e-12) - 1
        np.testing.assert_allclose(
            np.clip(wanted, 0, problem.max_use), found.consumption, atol=1e-9
        )
        np.testing.assert_allclose(storage_rule(problem, found.prices), found.storage, atol=1e-9)


def test_trajectories_have_the_shape_of_their_case():
    endings = set()
    for seed in range(200):
        problem = control_problem(seed, steps=10, constant=True)
        found = solve_control(problem)
        (x,), (y,), (z,) = found.consumption, found.storage, found.purchase
        before = np.r_[problem.initial_charge, y[:-1]]
        empty = before < 1e-9
        assert found.case == ("ii" if empty[0] else "i")
        assert (np.diff(x) <= 1e-9).all()
        assert (np.diff(z) >= -1e-9).all()
        assert (x > z)[~empty].all()
        np.testing.assert_allclose(np.r_[x[empty], z[empty]], found.steady_level, atol=1e-9)
        endings.add((found.case, bool(empty[-1])))
    assert endings == {("i", True), ("i", False), ("ii", True)}


@pytest.mark.parametrize(
    ("changes", "level"),
    [({}, 1.0), ({"supply": [0.4] * 3}, 0.4), ({"max_use": 0.7}, 0.7), ({"unit_cost": 2}, 0.0)],
)
def test_steady_level_is_where_marginal_utility_meets_marginal_cost(changes, level):
    # 1/(1 + u) = 0.25 + 0.25 u at u = 1.
    problem = Problem([5] * 3, battery=1, max_use=5, unit_cost=0.25, quadratic_cost=0.25)
    assert solve_control(replace(problem, **changes)).steady_level == pytest.approx(level)


@pytest.mark.parametrize("changes", [{"unit_cost": [0.1, 0.5]}, {"unit_cost": -0.1}])
def test_no_case_is_claimed_outside_its_conditions(changes):
    found = solve_control(Problem([3, 3], battery=1, max_use=1, **changes))
    assert (found.case, found.steady_level) == (None, None)
    assert found.storage.max() > 0.05  # neither case ever charges


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"battery": [1, 1]}, "2 homes"),
        ({"demand": 1}, "demand is 1"),
        ({"spot_price": 1}, "sets spot_price"),
    ],
)
def test_other_problems_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        solve_control(Problem([3, 3], max_use=1, **changes))
