"""Appendix A and Section VIII, against CVXPY."""

import pickle
import subprocess
import sys
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

from baselines.cvxpy_model import optimum
from gridenv.errors import InputError, SolverError
from gridenv.model.problem import Problem
from gridenv.model.utility import LogUtility
from gridenv.oracles import exact
from gridenv.oracles.distributed import gradient, newton_users
from gridenv.oracles.distributed.projection import project
from gridenv.oracles.methods import solve
from tests.problems import PAPER_LARGE, PAPER_SMALL, assert_feasible, random_problem

ACCURACY = {"gradient": 1e-3, "newton": 1e-6}
each_method = pytest.mark.parametrize("method", ACCURACY)


@pytest.fixture(autouse=True)
def _no_main_solver(monkeypatch):
    monkeypatch.setattr(exact, "optimise", lambda *_: pytest.fail("called the main solver"))


def assert_solves(problem, method, best):
    found = solve(problem, method)
    assert_feasible(problem, found, slack=1e-12)
    assert best - ACCURACY[method] <= found.welfare <= best + 1e-7
    assert found.history.welfare.max() <= best + 1e-7
    assert found.history.upper_bound.min() >= best - 1e-7
    return found


@each_method
@pytest.mark.parametrize(
    ("problem", "best", "first_price"),
    [(PAPER_SMALL, 23.05216638, 0.532937), (PAPER_LARGE, 41.30090064, 0.650893)],
)
def test_solves_table_one(method, problem, best, first_price):
    found = assert_solves(problem, method, best)
    x, y, history = found.consumption, found.storage, found.history
    assert found.welfare == pytest.approx(np.log1p(x).sum() - (y**2).sum() / 2)
    assert found.prices[0] == pytest.approx(first_price, abs=1e-3)
    assert {len(column) for column in history} == {found.iterations}
    assert (history.welfare[-1], history.upper_bound[-1]) == (found.welfare, found.upper_bound)
    assert (np.diff(history.messages) >= 2 * problem.n_homes).all()
    assert history.residual[-1] < 0.1 * history.residual.max()


@pytest.mark.parametrize("seed", range(40))
def test_solves_unequal_batteries_and_every_utility(seed):
    problem = random_problem(seed)
    best = optimum(problem)
    for method in ACCURACY:
        assert_solves(problem, method, best)


@each_method
@pytest.mark.parametrize(
    ("problem", "best"),
    [
        (Problem([0, 0], [1, 2], 1), 0.0),
        (Problem([1, 1], [0, 0], 1), 0.0),
        (Problem([0, 2], [9, 9], [1, 0]), 2 * np.log(2)),
        (Problem([2, 2], [1e9, 1e6], 1e6), 4 * np.log(2)),
        (Problem([9, 9], [2], 0, storage_cost=0), 2 * np.log(2)),
    ],
)
def test_solves_corners(method, problem, best):
    assert_solves(problem, method, best)


@pytest.mark.parametrize(
    ("problem", "welfare"), [(PAPER_SMALL, 22.79756121), (PAPER_LARGE, 41.01253140)]
)
def test_gradient_solves_the_greedy_steps(problem, welfare):
    found = gradient.greedy_by_gradient(problem)
    assert_feasible(problem, found)
    assert found.welfare == pytest.approx(welfare, abs=1e-3)


@pytest.mark.parametrize("seed", range(20))
def test_projection_is_euclidean_in_nu_and_theta(seed):
    rng = np.random.default_rng(seed)
    n, steps = rng.integers(1, 7, 2)
    nu, theta = rng.normal(size=(n, steps)), rng.normal(-2, 3, steps)
    near_nu, near_theta = cp.Variable((n, steps)), cp.Variable(steps, nonneg=True)
    cp.Problem(
        cp.Minimize(cp.sum_squares(near_nu - nu) + cp.sum_squares(near_theta - theta)),
        [np.tri(steps).T @ near_nu[i] <= near_theta for i in range(n)],
    ).solve(cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11)
    found_nu, found_theta = project(nu, theta, rng.random(steps))
    np.testing.assert_allclose(found_nu, near_nu.value, atol=1e-6)
    np.testing.assert_allclose(found_theta, near_theta.value, atol=1e-6)


def test_a_home_answers_from_its_own_data_alone():
    other = replace(PAPER_SMALL, utility=LogUtility([1] + [3] * 9), battery=[10] + [0] * 9)
    answers = []
    for _, homes, cells, *_ in (PAPER_SMALL.tables, other.tables):
        use, _ = gradient.GradientUsers(homes, cells).answer(np.full((10, 5), 0.1))
        users = newton_users.NewtonUsers(homes, cells, offer=np.full(5, 0.2))
        users.linearise(0.1)
        answers.append(np.hstack([use, users.purchase_change(np.full(5, 0.5))]))
    np.testing.assert_allclose(answers[0][0], answers[1][0], rtol=1e-12)
    assert not np.allclose(answers[0][1:], answers[1][1:])


@each_method
def test_running_out_of_iterations_is_an_error_that_keeps_the_last_iterate(method):
    with pytest.raises(SolverError, match="Not converged after 5 iterations") as caught:
        solve(PAPER_SMALL, method, max_iterations=5)
    last = pickle.loads(pickle.dumps(caught.value)).solution
    assert_feasible(PAPER_SMALL, last)
    assert last.iterations == 5
    assert last.welfare < 23.05216638 < last.upper_bound


@each_method
def test_a_loose_tolerance_stops_sooner(method):
    found = solve(PAPER_SMALL, method, tolerance=1e-2)
    assert found.upper_bound - found.welfare <= 1e-2 * found.welfare
    assert found.iterations < solve(PAPER_SMALL, method).iterations


@each_method
@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"spot_price": 1}, {}, "sets spot_price"),
        ({"unit_cost": 1, "initial_charge": 1}, {}, "sets unit_cost, initial_charge"),
        ({"storage_cost": 0}, {}, "storage_cost is 0"),
        ({"supply": np.ones(2000)}, {}, "past the limit"),
        ({}, {"tolerance": 0}, "tolerance is 0"),
        ({}, {"max_iterations": 0}, "max_iterations is 0"),
    ],
)
def test_refuses_what_it_does_not_cover(method, changes, options, message):
    with pytest.raises(InputError, match=message):
        solve(replace(PAPER_SMALL, **changes), method, **options)


def test_exact_methods_take_no_tolerance():
    with pytest.raises(InputError, match="takes no tolerance"):
        solve(PAPER_SMALL, tolerance=1e-3)


def test_plain_solve_does_not_load_the_distributed_methods():
    code = "import sys, gridenv.oracles.methods as _; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert "gridenv.oracles.exact" in loaded
    assert "gridenv.oracles.distributed" not in loaded
