"""Valid problems whose numbers differ by orders of magnitude."""

import numpy as np
import pytest

from baselines.cvxpy_model import optimum
from gridenv import IsoelasticUtility, Problem, QuadraticUtility, solve, solve_control
from gridenv.oracles.interior import driver
from gridenv.scenarios.builtin import solar_day
from tests.problems import assert_feasible


def test_a_battery_that_holds_a_thousand_steps_of_discharge():
    best = solve(Problem([1, 1], 10, 1000, initial_charge=1000, max_discharge=1))
    assert best.welfare == pytest.approx(2 * np.log(3) - (999**2 + 998**2) / 2, rel=1e-8)


def test_a_full_home_battery_on_steps_of_a_minute():
    def in_units(kwh):
        use = 0.4 / 60 * kwh
        return Problem(
            [use] * 12,
            battery=13.5 * kwh,
            initial_charge=13.5 * kwh,
            max_discharge=5 / 60 * kwh,
            max_use=4 * use,
            storage_cost=1e-5 / kwh,
            utility=QuadraticUtility.calibrated(use, 0.15, 0.3),
        )

    best = solve(in_units(1))
    assert best.welfare == pytest.approx(optimum(in_units(100)) / 100, rel=1e-6)
    assert_feasible(in_units(1), best)


def test_a_steep_home_that_cannot_consume_does_not_loosen_the_certificate():
    utility = [
        QuadraticUtility.calibrated(1, 0.15, 0.3),
        IsoelasticUtility.calibrated(1, 0.15, 0.1),
    ]
    best = solve(Problem([0.5, 1.5], [2, 0], 2, storage_cost=0.001, utility=utility))
    # V′(x) = 0.65 − 0.5·x, and the home is sated at 1.3.
    expected = 0.65 * 0.5 - 0.25 * 0.5**2 + 0.65 * 1.3 / 2
    assert (best.welfare, best.upper_bound) == pytest.approx((expected, expected), rel=1e-7)


def test_nor_does_a_steep_step_that_is_capped():
    problem = Problem(
        [0, 1.5, 0, 0.5],
        battery=2.8,
        storage_cost=0.001,
        quadratic_cost=0.005,
        max_use=[[2, 0, 2e-6, 0]],
        utility=IsoelasticUtility.calibrated([[1, 0, 0, 1.5]], 0.03, 0.1),
    )
    best, expected = solve(problem), solve_control(problem).welfare
    assert (best.welfare, best.upper_bound) == pytest.approx((expected, expected), rel=1e-6)


@pytest.mark.long
def test_the_rounding_of_a_huge_load_does_not_cost_further_attempts():
    tables = solar_day(100_000).draw().tables
    assert driver.attempt(tables, driver.ATTEMPTS[0]).error <= 1e-8


def test_a_budget_at_the_largest_number_allowed():
    assert solve(Problem([1, 2], 1e30, 1)).welfare == pytest.approx(np.log(6))


@pytest.mark.parametrize("kwh", [1, 1000])
def test_gradient_projection_in_any_unit(kwh):
    def in_units(e):
        utility = QuadraticUtility.calibrated(e, 0.03 / e, 0.3)
        return Problem([2 * e, e], [5 * e] * 2, 2 * e, storage_cost=0.001 / e**2, utility=utility)

    found = solve(in_units(kwh), "gradient")
    assert found.welfare == pytest.approx(optimum(in_units(1)), rel=2e-6)
