"""Planning homes' first steps, against CVXPY and by hand."""

import cvxpy as cp
import gymnasium as gym
import numpy as np
import pytest

import gridenv
from gridenv.simulation import dynamics
from gridenv.simulation.households import plan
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


def cars_and_use(rng, **changes):
    """Homes that need no solver, unless the changes couple them."""
    cars = {"arrival": [0, 0, 0, 2], "departure": [8, 3, 1, 8], "energy": rng.uniform(1, 25, 4)}
    cars |= {"wear": rng.uniform(0.005, 0.05, 4), "shortfall_price": 0.6} | changes.pop("cars", {})
    return gridenv.Problem(
        supply=np.zeros(8),
        spot_price=0.2,
        max_use=[2] * 4,
        utility=gridenv.QuadraticUtility(1, 0.7),
        devices=[gridenv.ElectricVehicle(range(4), **cars)],
        **changes,
    )


def solver_calls(monkeypatch):
    calls = []
    monkeypatch.setattr(dynamics, "plan", lambda *seen: calls.append(seen) or plan(*seen))
    return calls


@pytest.mark.parametrize("seed", range(12))
def test_uncoupled_homes_plan_as_cvxpy_does_without_the_solver(seed, monkeypatch):
    rng, calls = np.random.default_rng(seed), solver_calls(monkeypatch)
    problem = cars_and_use(rng)
    env = make(problem, households="planning", lookahead="full" if seed % 3 else 1).unwrapped
    env.reset(seed=0)
    action = env.action_for(rng.uniform(-0.08, 0.8, 8 if seed % 3 else 2))  # past the shortfall's
    prices, (cars,) = env.prices_for(action).take(range(8), mode="clip"), problem.devices
    draw = cp.Variable((4, 8), nonneg=True)
    is_there = (cars.arrival[:, None] <= np.arange(8)) & (np.arange(8) < cars.departure[:, None])
    missing = cars.energy - 0.9 * cp.sum(draw, axis=1)
    cost = cp.sum(draw @ prices) + cp.sum(cars.wear @ draw**2) / 2 + 0.6 * cp.sum(missing)
    cp.Problem(cp.Minimize(cost), [draw <= 7.2 * is_there, missing >= 0]).solve(cp.CLARABEL)
    found = env.preview(action)
    assert found["devices"][0].draw == pytest.approx(draw.value[:, 0], abs=5e-4)
    assert found["consumption"] == pytest.approx([np.clip((1 - prices[0]) / 0.7, 0, 2)] * 4)
    assert not calls


@pytest.mark.parametrize(
    "coupling",
    [
        {"battery": [0, 0, 1, 0]},
        {"demand": [np.inf, 3, np.inf, np.inf]},
        {"rooftop_solar": [[0] * 7 + [2]]},
        {"cars": {"max_discharge_power": [0, 0, 0, 3]}},
        {"cars": {"wear": 0}},
        {"cars": {"timer": [-1, 1, -1, -1]}},
    ],
    ids=["a battery", "a budget", "a later roof", "a later car that gives", "no wear", "a timer"],
)
def test_any_coupling_takes_the_solver(coupling, monkeypatch):
    calls = solver_calls(monkeypatch)
    env = make(cars_and_use(np.random.default_rng(0), **dict(coupling)), households="planning")
    env.reset(seed=0)
    env.step([0, 0])
    assert len(calls) == 1


def test_a_curtailed_day_is_the_same_with_the_solver_and_without(monkeypatch):
    def day():
        env = gym.make("gridenv/DayAhead-v0", scenario="ev-street")
        env.reset(seed=1)
        return env.step(np.random.default_rng(0).uniform(-0.4, 0.4, 24))[4]

    by_rules, calls = day(), solver_calls(monkeypatch)
    monkeypatch.setattr(dynamics, "plan_uncoupled", lambda *_: 1)
    assert by_rules == pytest.approx(day(), abs=1e-4)
    assert by_rules["curtailed"] > 1 and len(calls) == 24
