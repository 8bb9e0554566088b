"""Runs the kernels with every index checked. `make checked` runs this file, and nothing else does.

A workspace that is too small, or a loop that runs too far, raises IndexError here.
"""

import gymnasium as gym
import numpy as np
import pytest

import gridenv
from baselines import seeded
from gridenv.causal import catalogue
from gridenv.compiled.jit import kernel
from gridenv.compiled.layout import divide
from gridenv.compiled.rows import BOUNDS_CHECKED
from gridenv.model.store import StorePath
from gridenv.oracles.interior import driver
from gridenv.oracles.interior.structure import ORDERS, structure_of
from gridenv.scenarios.processes import Noisy
from tests.playing import episode, make
from tests.problems import PAPER_SMALL, assert_feasible
from tests.streets import random_street

assert BOUNDS_CHECKED, "Set NUMBA_BOUNDSCHECK=1, or run make checked."


def problems(count):
    yield PAPER_SMALL
    for seed in range(count):
        yield seeded.street(seed)
        yield seeded.district(seed, most_steps=12)


@kernel
def read_first_block(memory, index):
    return divide(memory, StorePath(2, 2, 2)).level[index]


@pytest.mark.parametrize("index", [-1, 2])
def test_reading_into_the_next_block_raises(index):
    assert read_first_block(np.arange(6.0), 1) == 1
    with pytest.raises(IndexError):
        read_first_block(np.arange(6.0), index)


def test_the_solver_raises_when_it_is_one_number_short(monkeypatch):
    structure = structure_of(PAPER_SMALL.tables, price_takers=False)
    short = structure._replace(matrix_size=structure.matrix_size - 1)
    monkeypatch.setattr(driver, "structure_of", lambda *_: short)
    with pytest.raises(IndexError):
        gridenv.solve(PAPER_SMALL)


def test_the_solver_in_all_orders_and_greedy():
    for problem in problems(60):
        best = gridenv.solve(problem)
        for order in ORDERS:
            found = driver.attempt(problem.tables, driver.ATTEMPTS[0], orders=(order,))
            assert found.upper_bound >= best.welfare - 1e-6 * max(abs(best.welfare), 1)
        assert_feasible(problem, gridenv.greedy(problem), slack=1e-6)


@pytest.mark.parametrize("households", ["reactive", "planning", "myopic", lambda _: (0.3, 1)])
def test_the_env(households):
    rng = np.random.default_rng(0)
    for k, scenario in enumerate([*problems(12), random_street()]):
        scenario = gridenv.load_scenario(scenario)
        env = make(
            scenario,
            households=households,
            lookahead=[0, 1, "full"][k % 3],
            zonal=bool(scenario.equipment.feeders) and k % 4 != 3,
            observation="households",
        )
        played = episode(env, lambda *_: rng.uniform(-1, 1, env.action_space.shape) ** 3)
        assert all(seen in env.observation_space for seen in played.observations)


def random_homes(**fields):
    supply = Noisy(4, variation=0.5)
    return gridenv.RandomScenario(homes=3, steps=6, supply=supply, demand=9, battery=2, **fields)


@pytest.mark.parametrize("households", ["reactive", "planning", "myopic"])
@pytest.mark.parametrize("shaped", [False, True])
def test_the_guided_env(households, shaped):
    """In a batch, since the price search cuts one block of memory into a part for each env."""
    rng = np.random.default_rng(0)
    for k, scenario in enumerate([*problems(4), random_homes(), random_street()]):
        scenario = gridenv.load_scenario(scenario)
        envs = gym.make_vec(
            "gridenv/Guided-v0",
            1 + k % 3,
            scenario=scenario,
            households=households,
            shaped=shaped,
            lookahead=[2, 1, 3][k % 3],
            zonal=bool(scenario.equipment.feeders) and k % 4 != 3,
        )
        envs.reset(seed=k)
        for _ in range(scenario.n_steps + 2):
            seen, rewards, *_ = envs.step(rng.uniform(-1, 1, envs.action_space.shape) ** 3)
            assert seen in envs.observation_space and np.isfinite(rewards).all()


@pytest.mark.parametrize(
    "build",
    [random_homes, lambda: random_homes(charge_efficiency=0.9, spot_price=0.4), random_street],
    ids=["plain", "lossy", "devices"],
)
def test_the_causal_policies_and_bound(build, monkeypatch):
    monkeypatch.setattr(catalogue, "_MOST_ROUNDS", 2)
    monkeypatch.setattr(catalogue, "kept", lambda _scenario, _key, make: make())  # fit every time
    names = ["causal", "greedy-paced", "value-search"]
    scores = gridenv.evaluate(build(), baselines=names, episodes=3)
    assert np.isfinite(scores.causal_bound["return"])
    assert all(scores.policies[name]["absolute_gap"] > -1e-6 for name in names)
