"""Cars, heat pumps, exports and feeders in the env, against the physics and the oracle."""

import dataclasses

import cvxpy
import numpy as np
import pytest

import gridenv
from baselines import seeded
from baselines.cvxpy_model import optimum, total_utility
from gridenv import ElectricVehicle, Feeder, HeatPump, LogUtility, Problem
from tests.playing import episode, make, replay
from tests.problems import assert_feasible, device_cost
from tests.streets import market


def keeps_its_battery(situation):
    return 0.3 + 0 * situation.charge, situation.charge


def benefit(problem, played):
    utility = total_utility(problem.utility, cvxpy.Constant(played.consumption)).value
    pairs = zip(problem.devices, played.devices, strict=True)
    devices = sum(device_cost(*pair, problem.step_hours) for pair in pairs)
    return utility - problem.storage_cost * (played.storage**2).sum() / 2 - devices


def well_conditioned(problem):
    """With wear on every flow and a cost on every battery, each home's best response is unique."""
    devices = [dataclasses.replace(device, wear=0.02) for device in problem.devices]
    storage_cost = max(problem.storage_cost, 0.01)
    return dataclasses.replace(problem, devices=devices, storage_cost=storage_cost)


@pytest.mark.parametrize("households", ["reactive", "planning", "myopic", keeps_its_battery])
def test_nothing_beats_the_oracle_and_energy_is_conserved(households):
    for seed in range(50 if households == "planning" else 200):
        problem, rng = seeded.street(seed), np.random.default_rng(seed)
        best, zonal = gridenv.solve(problem), bool(problem.feeders) and seed % 3 > 0
        lookahead = [0, 1, 2, "full"][seed % 4]
        env = make(problem, households=households, lookahead=lookahead, zonal=zonal)
        size, unwrapped = env.action_space.shape, env.unwrapped

        def near_the_optimum(t, _):
            offsets = best.feeder_prices[:, t:] if zonal else None
            return unwrapped.action_for(best.prices[t:], offsets) + rng.normal(0, 0.003, size)

        for act in (lambda *_: rng.uniform(-1.1, 1.1, size) ** 3, near_the_optimum):
            played = episode(env, act)
            assert_feasible(problem, played)
            slack = 1e-8 * max(abs(best.welfare), 1)
            assert played.rewards.sum() <= played.welfare.sum() <= best.upper_bound + slack, seed
            assert played.welfare.sum() == pytest.approx(
                benefit(problem, played) - played.cost.sum()
            )
            assert played.load == pytest.approx(played.purchase.sum(axis=0), abs=1e-9)
            assert all(seen in env.observation_space for seen in played.observations)


def test_planners_given_the_optimal_prices_reach_the_optimum():
    checked = 0
    for seed in range(100):
        problem = well_conditioned(seeded.street(seed))
        best, zonal = gridenv.solve(problem), bool(problem.feeders)
        paid = np.tile(best.prices, (problem.n_homes, 1))
        for feeder, offsets in zip(problem.feeders, best.feeder_prices, strict=True):
            paid[feeder.homes] += offsets
        if (np.abs(paid) < 1e-6).any():  # at a price of zero, a home may spill, buy or waste
            continue
        checked += 1
        env = make(problem, households="planning", lookahead="full", zonal=zonal)
        played = replay(env, best.prices, feeder_prices=best.feeder_prices)
        assert played.welfare.sum() == pytest.approx(best.welfare, rel=1e-4, abs=1e-5), seed
    assert checked > 60


def test_one_price_reaches_the_optimum_behind_one_feeder():
    cars = ElectricVehicle(
        home=[0, 1, 2], arrival=[0, 1, 2], departure=[8, 7, 8], energy=[9, 14, 6]
    )
    prices = [0.3, 0.3, 0.2, 0.1, 0.05, 0.1, 0.2, 0.3]
    problem = market(prices, battery=[0, 0, 0], devices=[cars], feeders=[Feeder([0, 1, 2], 5)])
    best, env = gridenv.solve(problem), make(problem, households="planning", lookahead="full")
    assert best.feeder_prices.max() > 0.1
    played = replay(env, best.prices + best.feeder_prices[0])
    assert played.rewards.sum() == pytest.approx(best.welfare, rel=1e-5)
    assert replay(env, best.prices).curtailed.sum() > 10


@pytest.mark.parametrize("lookahead", [0, 1, 3, "full"])
def test_reactive_homes_meet_each_deadline_that_the_grid_allows(lookahead):
    for seed in range(60):
        street, rng = seeded.street(seed), np.random.default_rng(seed)
        prices = np.full(street.n_steps, 0.2)
        problem = dataclasses.replace(street, feeders=[], spot_price=prices, export_price=prices)
        env = make(problem, lookahead=lookahead)
        played = episode(env, lambda *_: rng.uniform(-1, 1, env.action_space.shape))
        for car, path in zip(problem.devices, played.devices, strict=True):
            if car.kind == "ev":
                hours = (car.departure - car.arrival) * problem.step_hours
                possible = np.minimum(car.energy, car.efficiency * car.max_power * hours)
                assert path.level[:, -1] == pytest.approx(possible, abs=1e-9), seed


def test_a_reactive_car_that_sees_every_price_charges_as_cvxpy_does():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        car = ElectricVehicle(
            0, seed % 3, 10 - seed % 2, rng.uniform(2, 30), wear=[1e-3, 0.02][seed % 2]
        )
        problem = market(rng.uniform(0.05, 0.4, 10), devices=[car])
        played = replay(make(problem, lookahead="full"), problem.spot_price)
        assert played.rewards.sum() == pytest.approx(optimum(problem), rel=1e-5)


def test_a_reactive_car_gives_when_the_spread_pays_for_its_losses():
    car = ElectricVehicle(0, 0, 3, 0, efficiency=0.8, wear=0.1, max_discharge_power=5, reserve=10)
    prices = np.array([0.6, 0.1, 0.1])
    problem = market(prices, devices=[car], max_export=9, export_price=prices)
    played = replay(make(problem, lookahead="full"), prices)
    assert played.rewards.sum() == pytest.approx(optimum(problem), rel=1e-5)
    assert played.purchase[0, 0] < -1
    assert not replay(make(problem, lookahead="full"), np.array([0.12, 0.1, 0.1])).purchase.any()


@pytest.mark.parametrize("cop", [3, -3])
def test_a_reactive_heat_pump_that_sees_every_price_is_near_its_optimum(cop):
    prices = 0.15 + 0.02 * np.sin(np.arange(24) / 3)
    pump = HeatPump(0, outdoor=20 - 6 * cop, cop=cop, final_price=0.3 * np.sign(cop))
    problem = market(prices, devices=[pump])
    played = replay(make(problem, lookahead="full"), prices)
    assert played.rewards.sum() == pytest.approx(optimum(problem), rel=1e-4)


def test_a_reactive_heat_pump_warms_the_house_before_a_dear_hour():
    problem = market([0.15] * 6, devices=[HeatPump(0, outdoor=0, cop=3)])
    env = make(problem).unwrapped
    env.reset()
    flat, rising = (env.preview(env.action_for([0.15, later])) for later in (0.15, 0.25))
    assert rising["purchase"][0] > flat["purchase"][0] + 0.3


def test_myopic_homes_and_greedy_charge_on_arrival_and_hold_the_set_point():
    car, pump = ElectricVehicle(0, 1, 6, 9, 4, 0.9), HeatPump(1, outdoor=[0, 5, 0, 5, 0, 5], cop=3)
    problem = market([0.1, 9, 9, 0.1, 0.1, 0.1], battery=[0, 0], devices=[car, pump])
    for found in (
        gridenv.greedy(problem),
        replay(make(problem, households="myopic"), problem.spot_price),
    ):
        assert found.devices[0].draw[0] == pytest.approx([0, 4, 4, 2, 0, 0])
        assert found.devices[1].level == pytest.approx(20)
        assert found.devices[1].draw[0] == pytest.approx(((20 - pump.outdoor) / 5.5 - 0.6) / 3)


def test_greedy_is_feasible_and_its_welfare_is_its_own():
    for seed in range(200):
        problem = seeded.street(seed)
        found, best = gridenv.greedy(problem), gridenv.solve(problem)
        assert_feasible(problem, found)
        assert found.welfare <= best.upper_bound + 1e-8 * max(abs(best.welfare), 1)


def test_greedy_clears_nested_feeders_and_exports_as_cvxpy_does():
    for seed in range(60):
        street = seeded.street(seed, most_steps=1)
        problem = dataclasses.replace(street, devices=[], max_charge=0)
        assert gridenv.greedy(problem).welfare == pytest.approx(
            optimum(problem), rel=1e-6, abs=1e-7
        )


def test_a_feeder_curtails_pro_rata_from_the_inside_out():
    feeders = [Feeder([0, 1, 2], 4), Feeder([0, 1], 2)]
    problem = market(
        [0.5], demand=[9] * 4, max_use=9, utility=LogUtility([1, 2, 2, 2]), feeders=feeders
    )
    env = make(problem, shortage_penalty=0.25).unwrapped
    env.reset()
    seen = env.preview(env.action_for([0.5]))  # they ask for 1, 3, 3 and 3
    assert seen["purchase"] == pytest.approx([0.4, 1.2, 2.4, 3], abs=1e-6)
    assert (seen["curtailed"], seen["welfare"] - seen["reward"]) == pytest.approx(
        (3, 0.75), abs=1e-5
    )


def test_exports_are_paid_the_posted_price_and_curtailed_at_the_limit():
    problem = market(
        [0.3],
        battery=[0, 0],
        rooftop_solar=[2, 9],
        max_export=[5, 6],
        export_price=0.1,
        feeders=[Feeder([0, 1], 4)],
    )
    env = make(problem).unwrapped
    env.reset()
    seen = env.preview(env.action_for([0.2]))
    assert seen["purchase"] == pytest.approx([-1, -3])
    assert (seen["curtailed"], seen["revenue"], seen["cost"]) == pytest.approx((4, -0.8, -0.4))
    assert not env.preview(env.action_for([-0.01]))["purchase"].any()


def test_a_short_delivery_is_split_at_one_marginal_value():
    car = ElectricVehicle(0, 0, 4, 8, efficiency=1, wear=0.1, shortfall_price=5)
    problem = Problem([1.5, 9, 9, 9], max_use=9, devices=[car])
    env = make(problem).unwrapped
    env.reset()
    seen = env.preview(env.action_for([0.5]))  # it asks for a use of 1, and 2 for the car
    use, draw = seen["consumption"][0], seen["devices"][0].draw[0]
    assert use + draw == pytest.approx(1.5)
    assert 1 / (1 + use) == pytest.approx(0.5 + 0.1 * (2 - draw), rel=1e-6)


def test_a_zonal_action_gives_each_home_the_offsets_of_its_feeders():
    feeders = [Feeder([1], 99), Feeder([1, 2], 99)]
    problem = market([0.3, 0.3], demand=[99] * 3, max_use=9, utility=LogUtility(), feeders=feeders)
    env = make(problem, zonal=True).unwrapped
    env.reset()
    offsets = [[0.3, -0.1], [0.25, 0.05]]
    action = env.action_for([0.25, 0.3], offsets)
    assert env.feeder_prices_for(action) == pytest.approx(np.array(offsets), abs=1e-6)
    seen = env.preview(action)
    assert seen["consumption"] == pytest.approx([3, 0.25, 1], abs=1e-5)
    assert seen["revenue"] == pytest.approx(0.25 * 3 + 0.8 * 0.25 + 0.5, abs=1e-5)
