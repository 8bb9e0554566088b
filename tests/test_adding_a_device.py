"""The manual's hot-water tank, a device from outside the package, works wherever devices do."""

import ast
import json
from pathlib import Path

import cvxpy as cp
import gymnasium as gym
import numpy as np
import pytest
from scipy.linalg import expm

import gridenv
from examples.hot_water_tank import HotWaterTank
from gridenv.scenarios.storage import to_dict

ROOT = Path(__file__).parents[1]
SOURCE = (ROOT / "examples" / "hot_water_tank.py").read_text("utf-8")
SPOT = np.array([0.1, -0.6, 0.05, 0.3, 0.5, 0.4, 0.1, 0.2])
TAPS = np.array([[0, 0, 0, 90, 60, 0, 0, 20], [10, 0, 0, 0, 40, 120, 0, 0]])
LITRES, POWER, HOTTEST, LIMIT = [200, 80], [3, 2], 60, 4.0
TOML = """
homes = 2
steps = 8
step_hours = 0.5
supply = 0
spot_price = 0.2
max_use = 1

[[device]]
kind = "tank"
home = "all"
litres = [200, 80]
taps = { process = "noisy", mean = 30, variation = 0.5 }
"""


def street(hours=1.0):
    return gridenv.Problem(
        supply=0 * SPOT,
        spot_price=SPOT,
        max_use=[1, 1],
        step_hours=hours,
        devices=[
            HotWaterTank(home=[0, 1], taps=TAPS, litres=LITRES, max_power=POWER, hottest=HOTTEST)
        ],
        feeders=[gridenv.Feeder(homes=[0, 1], max_power=LIMIT)],
    )


def warmed(before, power, i, t, hours):
    """Tank i after step t, by the matrix exponential of its heat balance."""
    water = 1.163e-3
    flow, capacity = water * TAPS[i, t], water * LITRES[i]
    rates = np.zeros((3, 3))  # of the temperature, the power and the constant 1
    rates[0] = np.array([-flow - 0.002, 1, flow * 10 + 0.002 * 18]) / capacity
    of_before, of_power, constant = expm(rates * hours)[0]
    return of_before * before + of_power * power + constant


def welfare(use, power, temperature, hours):
    comfort = 0.003 * cp.sum_squares(temperature - 55) + 0.02 * cp.sum_squares(power)
    return cp.sum(cp.log1p(use)) - hours * comfort / 2 - cp.sum((use + hours * power) @ SPOT)


def play(problem, households, prices):
    """The welfare, and the use, draws and temperatures [homes, steps]."""
    env = gym.make("gridenv/Pricing-v0", scenario=problem, households=households, lookahead="full")
    env.reset(seed=0)
    total, rows = 0.0, []
    for t in range(problem.n_steps):
        total += env.step(env.unwrapped.action_for(prices[t:]))[4]["welfare"]
        response = env.unwrapped.last_response
        (tank,) = response["devices"]
        rows.append([response["consumption"], tank.draw, tank.level])
    return total, *np.moveaxis(rows, 0, -1)


def test_the_page_shows_the_file_which_uses_only_public_names():
    assert SOURCE.partition("\n\n")[2] in (ROOT / "docs" / "adding-a-device.md").read_text("utf-8")
    imports = [one for one in ast.walk(ast.parse(SOURCE)) if isinstance(one, ast.ImportFrom)]
    (ours,) = [one for one in imports if one.module.startswith("gridenv")]
    assert ours.module == "gridenv.devices"
    assert {name.name for name in ours.names} <= set(gridenv.devices.__all__)


@pytest.mark.parametrize("hours", [0.25, 1.0])
def test_the_optimum_matches_cvxpy(hours):
    use, power, temperature = (cp.Variable(TAPS.shape, nonneg=True) for _ in range(3))
    rules = [use <= 1, temperature <= HOTTEST, cp.sum(use / hours + power, axis=0) <= LIMIT]
    for i, t in np.ndindex(TAPS.shape):
        after = warmed(temperature[i, t - 1] if t else 55, power[i, t], i, t, hours)
        rules += [temperature[i, t] == after, power[i, t] <= POWER[i]]
    reference = cp.Problem(cp.Maximize(welfare(use, power, temperature, hours)), rules)
    reference.solve(solver=cp.CLARABEL)

    best = gridenv.solve(street(hours))
    assert best.status == "optimal"
    assert best.welfare == pytest.approx(reference.value, rel=1e-6)
    assert best.devices[0].level == pytest.approx(temperature.value, abs=0.01)


@pytest.mark.parametrize(
    "households", ["reactive", "planning", "myopic", lambda situation: (0.5, 0)]
)
def test_every_kind_of_household_obeys_the_physics(households):
    total, use, draw, temperature = play(street(0.5), households, SPOT)
    power, before = draw / 0.5, np.hstack([[[55], [55]], temperature])
    for i, t in np.ndindex(TAPS.shape):
        assert temperature[i, t] == pytest.approx(warmed(before[i, t], power[i, t], i, t, 0.5))
    assert power.min() >= 0 and (power.max(axis=1) > 0).all()
    assert (power.max(axis=1) <= np.add(POWER, 1e-9)).all()
    assert temperature.max() <= HOTTEST + 1e-9
    assert (use + draw).sum(axis=0).max() <= LIMIT * 0.5 + 1e-9
    assert total == pytest.approx(welfare(use, power, temperature, 0.5).value)
    assert total < gridenv.solve(street(0.5)).welfare


def test_planners_given_the_optimal_prices_reach_the_optimum():
    best = gridenv.solve(street())
    assert best.devices[0].level.max() == pytest.approx(HOTTEST), "The thermostat should bind."
    assert best.feeder_prices.max() > 0.01, "The feeder should bind."
    total, *_ = play(street(), "planning", best.prices + best.feeder_prices[0])
    assert total == pytest.approx(best.welfare, rel=1e-5)


def test_its_entries_are_observed():
    env = gym.make("gridenv/Pricing-v0", scenario=street())
    seen = dict(zip(env.unwrapped.observation_names, env.reset(seed=0)[0], strict=True))
    holding = (1.163e-3 * TAPS[:, 0] * (55 - 10) + 0.002 * (55 - 18)).sum()
    assert seen["tank_upkeep"] / seen["feeder_0_limit"] == pytest.approx(holding / LIMIT)
    assert seen["tank_needed"] == pytest.approx(seen["tank_upkeep"])  # it starts at its set point


def test_its_report_is_scored():
    scores = gridenv.evaluate(street(), baselines=["greedy"]).policies
    for name, allocate in (("optimal", gridenv.solve), ("greedy", gridenv.greedy)):
        lukewarm = TAPS[allocate(street()).devices[0].level < 45].sum()
        assert scores[name]["lukewarm_litres"] == lukewarm > 0


def test_it_loads_from_toml_and_is_stored(tmp_path):
    file = tmp_path / "tanks.toml"
    file.write_text(TOML)
    scenario = gridenv.load_scenario(file)
    (tank,) = scenario.draw(3).devices
    assert (tank.kind, tank.litres.tolist(), tank.taps.shape[-1]) == ("tank", LITRES, 8)
    stored = gridenv.load_scenario(json.loads(json.dumps(to_dict(scenario))))
    assert stored.draw(3) == scenario.draw(3) != scenario.draw(4)
    assert gridenv.load_scenario(json.loads(json.dumps(to_dict(street())))).draw() == street()
