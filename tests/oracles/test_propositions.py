"""Each proposition under its true conditions, and each claim that fails with its counterexample."""

from dataclasses import replace

import numpy as np
import pytest

from baselines.cvxpy_model import optimum
from gridenv import get_chi, greedy
from gridenv.errors import InputError
from gridenv.model.problem import Problem
from gridenv.model.utility import IsoelasticUtility, LogUtility, QuadraticUtility
from gridenv.oracles import propositions
from gridenv.oracles.methods import solve
from gridenv.oracles.paper.control import solve_control
from tests.problems import PAPER_LARGE, PAPER_SMALL

SEEDS = range(60)
INCREASING = (LogUtility(), LogUtility(2.0, 0.5), IsoelasticUtility(2.0, 1.0, 0.5))


def paper_problem(seed, utilities=INCREASING):
    """The paper's conditions: positive B, C and D, and one increasing utility."""
    rng = np.random.default_rng(seed)
    n, steps = rng.integers(2, 7, 2)
    return Problem(
        supply=rng.uniform(0.1, n, steps),
        demand=rng.uniform(0.2, 1.5 * steps, n),
        battery=rng.uniform(0.02, 1, n),
        storage_cost=rng.choice([0.1, 1]),
        utility=utilities[seed % len(utilities)],
    )


def greedy_gap(problem):
    return optimum(problem) - greedy(problem).welfare


def test_proposition_1_prices_are_non_negative_and_theta_is_the_largest():
    for problem in map(paper_problem, SEEDS):
        prices = propositions.household_prices(problem)
        assert prices.min() >= -1e-6
        np.testing.assert_allclose(prices.max(axis=0), solve(problem).prices, atol=1e-5)


def test_the_storage_rule_gives_the_optimal_levels():
    filled = 0
    for problem in map(paper_problem, SEEDS):
        levels = propositions.storage_rule(problem, propositions.household_prices(problem))
        np.testing.assert_allclose(levels, solve(problem).storage, atol=1e-4)
        filled += (levels == problem.battery[:, None]).any()
    assert filled >= 10


def test_the_storage_rule_takes_one_tariff():
    problem = Problem([1, 1, 1], [1, 1], [5, 0.1], storage_cost=2)
    levels = propositions.storage_rule(problem, [1, 2, 1])
    np.testing.assert_allclose(levels, [[0.5, 0, 0], [0.1, 0, 0]])


def test_proposition_2_energy_is_bought_only_below_the_threshold():
    for seed in SEEDS:
        problem, rng = paper_problem(seed), np.random.default_rng([seed, 1])
        problem = replace(problem, demand=problem.demand + problem.supply.sum())  # Assumption 1
        threshold = propositions.spot_threshold(problem)
        above = threshold * rng.uniform(1.001, 2, problem.n_steps)
        assert propositions.spot_purchase(replace(problem, spot_price=above)).sum() < 1e-6
        step = rng.integers(problem.n_steps)
        above[step] = 0.98 * threshold[step]
        cheap = replace(problem, spot_price=above)
        assert propositions.spot_purchase(cheap)[step] > 1e-3
        np.testing.assert_array_equal(propositions.spot_threshold(cheap), threshold)


def test_the_threshold_of_a_step_with_no_supply_is_the_worth_of_a_first_unit():
    threshold = propositions.spot_threshold(Problem([0, 1], [5], 1))
    np.testing.assert_allclose(threshold, [1, 0.5], atol=1e-6)


def test_proposition_3_buys_all_or_nothing():
    predicted = np.zeros(2)
    for seed in SEEDS:
        problem = paper_problem(seed)
        cost = np.random.default_rng([seed, 2]).uniform(0.05, 1.5, problem.n_steps)
        problem = replace(problem, unit_cost=cost)
        (full, nothing), best = propositions.purchase_rule(problem), solve(problem)
        np.testing.assert_allclose(best.load[full], problem.supply[full], atol=1e-6)
        np.testing.assert_allclose(best.purchase[nothing], 0, atol=1e-6)
        predicted += full.any(), nothing.any()
    assert predicted.min() >= 20


def test_proposition_3_is_silent_where_price_meets_cost():
    # Alone in a step, the home uses 1/σ − 1: that is 9 (capped at 2), 1 and nothing.
    full, nothing = propositions.purchase_rule(Problem([2, 2, 2], [99], unit_cost=[0.1, 0.5, 2]))
    assert full.tolist() == [True, False, False]
    assert nothing.tolist() == [[False, False, True]]


def test_proposition_4_holds_for_greedy_and_for_equal_batteries():
    for problem in map(paper_problem, SEEDS):
        chi = get_chi(problem)
        np.testing.assert_allclose(greedy(problem).consumption.sum(axis=1), chi, atol=1e-9)
        equal = replace(problem, battery=problem.battery[0])
        np.testing.assert_allclose(propositions.optimal_totals(equal), chi, atol=1e-4)


def test_proposition_4_fails_with_unequal_batteries():
    problem = Problem([4, 0.01, 0.01], [10, 10], [0.01, 10])
    np.testing.assert_allclose(get_chi(problem), 2.01)
    np.testing.assert_allclose(propositions.optimal_totals(problem), [1.818, 2.202], atol=1e-3)


def test_proposition_4_fails_on_two_homes_and_two_steps():
    problem = Problem([4, 0.01], [5, 5], [0.01, 1])
    assert np.ptp(get_chi(problem)) == 0
    assert np.ptp(propositions.optimal_totals(problem)) > 0.3


def test_the_valid_bound_holds_where_the_printed_one_does_not():
    printed_fails = 0
    for seed in SEEDS:
        problem = paper_problem(seed, (*INCREASING, QuadraticUtility(1.0, 3.0)))
        gap = greedy_gap(problem)
        assert gap <= propositions.valid_gap_bound(problem) + 1e-7
        printed_fails += gap > propositions.printed_gap_bound(problem) + 1e-6
    assert printed_fails >= 5


def test_the_printed_bound_fails_on_one_home_and_two_steps():
    problem = Problem([2, 2], [2], 1)
    assert propositions.printed_gap_bound(problem) == pytest.approx(0, abs=1e-12)
    assert greedy_gap(problem) == pytest.approx(np.log(4 / 3), abs=1e-6)
    assert propositions.valid_gap_bound(problem) == pytest.approx(np.log(4 / 3))


@pytest.mark.parametrize(
    ("problem", "gap", "printed", "ascending"),
    [(PAPER_SMALL, 0.254605, 0.197052, 0.295425), (PAPER_LARGE, 0.288369, 0.394600, 0.381275)],
)
def test_table_one_gaps_grow_when_the_supply_ascends(problem, gap, printed, ascending):
    assert greedy_gap(problem) == pytest.approx(gap, abs=1e-6)
    assert propositions.printed_gap_bound(problem) == pytest.approx(printed, abs=1e-6)
    reversed_supply = replace(problem, supply=problem.supply[::-1])
    assert greedy_gap(reversed_supply) == pytest.approx(ascending, abs=1e-6)


def test_an_ascending_supply_widens_the_gap_on_two_homes_and_two_steps():
    assert greedy_gap(Problem([3, 2], [1, 4], 1)) == pytest.approx(0.1013, abs=1e-4)
    assert greedy_gap(Problem([2, 3], [1, 4], 1)) == pytest.approx(0.2132, abs=1e-4)


def test_equation_26_needs_the_marginal_cost():
    # P(z) = z²/4 and ρ = 1/2: P′⁻¹(ρ) = 1, where the printed P⁻¹(ρ) is √2.
    found = solve_control(Problem([5], max_use=5, quadratic_cost=0.5))
    assert (found.prices[0], found.purchase[0, 0]) == pytest.approx((0.5, 1))


@pytest.mark.parametrize("bound", [propositions.printed_gap_bound, propositions.valid_gap_bound])
def test_bounds_need_system_and_identical_utilities(bound):
    assert bound(Problem([0, 0], [1])) == 0
    with pytest.raises(InputError, match="sets spot_price"):
        bound(replace(PAPER_SMALL, spot_price=1))
    with pytest.raises(InputError, match="identical utilities"):
        bound(replace(PAPER_SMALL, utility=LogUtility(range(1, 11))))
