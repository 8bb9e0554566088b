import dataclasses

import cvxpy
import numpy as np
import pytest
from scipy.optimize import brentq

import gridenv
from baselines.cvxpy_model import optimum, total_utility
from baselines.cvxpy_model import program as cvxpy_program
from gridenv import LogUtility, Problem
from gridenv.scenarios.names import BUILT_IN, STREETS
from tests.playing import episode, make, replay
from tests.problems import PROGRAMS, assert_feasible, random_problem

KINDS = ("reactive", "planning", "myopic")


@pytest.mark.parametrize("real_homes", [False, True])
@pytest.mark.parametrize("program", PROGRAMS)
@pytest.mark.parametrize("households", KINDS)
def test_nothing_beats_the_oracle_and_energy_is_conserved(households, program, real_homes):
    for seed in range(60):
        problem, rng = random_problem(seed, program, real_homes), np.random.default_rng(seed)
        best = gridenv.solve(problem)
        env = make(problem, households=households, lookahead=[0, 1, 2, "full"][seed % 4])
        size, unwrapped = env.action_space.shape, env.unwrapped
        for act in (
            lambda t, _: rng.uniform(-1.2, 1.2, size),
            lambda t, _: unwrapped.action_for(best.prices[t:]) + rng.normal(0, 0.003, size),
        ):
            played = episode(env, act)
            assert_feasible(problem, played)
            assert played.rewards.sum() <= played.welfare.sum() <= best.upper_bound + 1e-8
            assert played.load == pytest.approx(played.purchase.sum(axis=0))
            assert all(seen in env.observation_space for seen in played.observations)


@pytest.mark.parametrize("program", PROGRAMS)
def test_the_reward_is_the_papers_objective_less_the_penalty(program):
    for seed in range(15):
        problem, rng = random_problem(seed, program), np.random.default_rng(seed)
        played = episode(make(problem, shortage_penalty=0.7), lambda *_: rng.uniform(-1, 1, 2))
        cost = np.zeros(problem.n_steps)
        if program == "cost":
            cost = problem.unit_cost * played.load
        if program == "spot":
            above = np.maximum(played.load - problem.supply, 0)
            cost = problem.spot_price * np.where(problem.spot_price < 0, played.load, above)
        utility = total_utility(problem.utility, cvxpy.Constant(played.consumption)).value
        welfare = utility - problem.storage_cost * (played.storage**2).sum() / 2 - cost.sum()
        assert played.cost == pytest.approx(cost)
        assert played.revenue == pytest.approx(played.price * played.load)
        assert played.rewards.sum() == pytest.approx(welfare - 0.7 * played.curtailed.sum())


@pytest.mark.parametrize("name", [name for name in BUILT_IN if name not in ("city-week", *STREETS)])
def test_prices_reach_the_optimum_on_built_in_scenarios(name):
    env = make(name, households="planning", lookahead="full")
    for seed in range(5):
        best = gridenv.solve(env.unwrapped.scenario.draw(seed))
        assert replay(env, best.prices, seed).rewards.sum() == pytest.approx(best.welfare, rel=1e-5)


@pytest.mark.parametrize("name", ["ev-street", "winter-street", "solar-street"])
def test_prices_reach_the_optimum_on_a_built_in_street_whose_day_is_known(name):
    problem = gridenv.load_scenario(name).draw(0)
    best, env = (
        gridenv.solve(problem),
        make(problem, households="planning", lookahead="full", zonal=True),
    )
    played = replay(env, best.prices, feeder_prices=best.feeder_prices)
    assert played.welfare.sum() == pytest.approx(best.welfare, rel=1e-6)
    # At a price of zero, homes offer more than a full feeder takes, and the penalty is charged.
    is_tied = (np.abs(best.household_prices) < 1e-6).any(axis=0)
    assert played.curtailed[~is_tied].sum() < 0.01


def test_prices_reach_the_optimum_over_a_week():
    from gridenv.scenarios.builtin import city_week

    env = make(city_week(homes=20), households="planning", lookahead="full")
    best = gridenv.solve(env.unwrapped.scenario.draw(0))
    assert replay(env, best.prices).rewards.sum() == pytest.approx(best.welfare, rel=1e-5)


@pytest.mark.parametrize("program", PROGRAMS)
def test_prices_reach_the_optimum_on_seeded_problems(program):
    for seed in range(100):
        problem = random_problem(seed, program)
        best = gridenv.solve(problem)
        played = replay(make(problem, households="planning", lookahead="full"), best.prices)
        assert played.rewards.sum() == pytest.approx(best.welfare, rel=1e-4, abs=1e-6), seed


def test_prices_reach_the_optimum_of_real_homes_on_a_spot_market():
    for seed in range(60):
        problem = dataclasses.replace(random_problem(seed, "spot", True), quadratic_cost=None)
        problem = dataclasses.replace(problem, supply=0 * problem.supply)
        best = gridenv.solve(problem)
        played = replay(make(problem, households="planning", lookahead="full"), problem.spot_price)
        assert played.rewards.sum() == pytest.approx(best.welfare, rel=1e-4, abs=1e-6), seed


@pytest.mark.parametrize("program", PROGRAMS)
def test_prices_reach_the_optimum_of_real_homes_that_share_a_supply(program):
    coupled = 0
    for seed in range(60):
        problem = random_problem(seed, program, real_homes=True)
        best = gridenv.solve(problem)
        if np.abs(best.prices).min() < 1e-6:  # a tie: a home may spill, buy or waste
            continue
        played = replay(make(problem, households="planning", lookahead="full"), best.prices)
        assert played.rewards.sum() == pytest.approx(best.welfare, rel=1e-4, abs=1e-6), seed
        is_used_up = np.isclose(best.load, problem.supply) & (problem.supply > 0)
        coupled += problem.n_homes > 1 and is_used_up.any()
    assert coupled >= 5


def test_reactive_homes_by_hand():
    problem = Problem(supply=[9, 9, 9], demand=[100, 1.2], battery=[5, 0.1], storage_cost=0.5)
    env = make(problem).unwrapped
    env.reset()
    seen = env.preview(env.action_for([0.5, 0.7]))
    pace = brentq(lambda lam: 1 / (0.5 + lam) + 2 / (0.7 + lam) - 3 - 1.2, 0, 1)
    assert seen["consumption"] == pytest.approx([1, 1 / (0.5 + pace) - 1], abs=1e-6)
    assert seen["storage"] == pytest.approx([0.4, 0.1], abs=1e-6)
    env.step(env.action_for([0.5, 0.7]))
    # At a price of 1 home 0 wants nothing and may not sell: 1/(1 + x) = 1 − 0.5·(0.4 − x).
    seen = env.preview(env.action_for([1.0, 1.0]))
    use = brentq(lambda x: 1 / (1 + x) - 1 + 0.5 * (0.4 - x), 0, 0.4)
    assert [seen[key][0] for key in ("consumption", "storage", "purchase")] == pytest.approx(
        [use, 0.4 - use, 0], abs=1e-6
    )


def test_curtailment_is_pro_rata():
    env = make(Problem(supply=[2], demand=[9, 9], utility=LogUtility([1, 2]))).unwrapped
    env.reset()
    seen = env.preview(env.action_for([0.5]))  # they ask for 1 and 3
    assert seen["purchase"] == pytest.approx([0.5, 1.5], abs=1e-6)
    assert (seen["load"], seen["curtailed"]) == pytest.approx((2, 2), abs=1e-5)


def test_pacing_is_the_best_response_of_a_home_without_a_battery():
    for seed in range(40):
        problem = dataclasses.replace(random_problem(seed, "spot"), battery=0)
        problem = dataclasses.replace(problem, supply=0 * problem.supply)
        played = replay(make(problem, lookahead="full"), problem.spot_price)
        assert played.rewards.sum() == pytest.approx(
            gridenv.solve(problem).welfare, rel=1e-5, abs=1e-6
        )


@pytest.mark.parametrize("lookahead", [0, 1, 3])
def test_the_fast_path_equals_the_general_one(lookahead):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        problem = random_problem(seed)
        shape = problem.n_homes, problem.n_steps
        utility = LogUtility(rng.uniform(0.3, 3, shape), rng.uniform(0.3, 3, shape))
        problem = dataclasses.replace(problem, utility=utility, max_use=rng.uniform(0, 3, shape))
        general = dataclasses.replace(problem, max_charge=1e6)  # never binds
        actions = rng.uniform(-1, 1, (problem.n_steps, lookahead + 1))
        fast, slow = (
            episode(make(p, lookahead=lookahead), lambda t, _: actions[t])
            for p in (problem, general)
        )
        assert fast.consumption == pytest.approx(slow.consumption, abs=1e-8), seed
        assert fast.storage == pytest.approx(slow.storage, abs=1e-8), seed


@pytest.mark.parametrize("seed", range(12))
def test_planning_homes_match_cvxpy(seed):
    problem = random_problem(seed, "system", real_homes=True)
    prices = np.random.default_rng(seed).uniform(0.1, 0.9, problem.n_steps)
    problem = dataclasses.replace(
        problem, supply=0 * prices, spot_price=prices, quadratic_cost=None
    )
    reference = cvxpy_program(problem)
    reference.solve(cvxpy.CLARABEL)
    played = replay(make(problem, households="planning", lookahead="full"), prices)
    assert played.consumption == pytest.approx(reference.var_dict["x"].value, abs=1e-3)
    assert played.rewards.sum() == pytest.approx(optimum(problem), rel=1e-6, abs=1e-7)


def test_free_storage_is_all_or_nothing():
    env = make(Problem(supply=[9, 9], demand=[9], battery=2, storage_cost=0)).unwrapped
    env.reset()
    levels = [env.preview(env.action_for([0.5, later]))["storage"][0] for later in (0.4, 0.6)]
    assert levels == [0, 2]


def test_the_action_range_covers_zero_negative_prices_and_spikes():
    env = make("wind-spot", lookahead=2).unwrapped
    for prices in ([0, 0, 0], [-0.9, 0.5, 0.51], [40, 0.3, -0.2], [0.5, 0.5001, 30]):
        assert env.prices_for(env.action_for(prices)) == pytest.approx(prices, rel=1e-6, abs=1e-4)
    assert env.prices_for(env.action_for([0]))[0] == 0
