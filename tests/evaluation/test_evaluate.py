import json

import numpy as np
import pytest

import gridenv
from gridenv.evaluation.metrics import gini
from gridenv.evaluation.statistics import interquartile_mean, summarise
from tests.playing import episode, make


def test_a_function_scores_what_it_earns_in_the_env():
    def policy(observation):
        return [0.2 * observation[0], 0.1]

    scores = gridenv.evaluate("paper-small-noisy", policy, baselines=[], episodes=6)
    env, mine = make("paper-small-noisy", split="test"), scores.policies["agent"]
    played = [episode(env, lambda _, seen: np.float32(policy(seen)), seed) for seed in range(6)]
    problems = [env.unwrapped.scenario.draw(seed, "test") for seed in range(6)]
    earned = np.array([one.rewards.sum() for one in played])
    optimal = np.array([gridenv.solve(problem).welfare for problem in problems])
    greedy = np.mean([gridenv.greedy(problem).welfare for problem in problems])
    assert mine["returns"] == pytest.approx(earned)
    assert mine["gap"] == pytest.approx(np.mean(1 - earned / optimal))
    assert mine["gap_closed"] == pytest.approx((earned.mean() - greedy) / (optimal.mean() - greedy))
    assert mine["curtailed"] == pytest.approx(np.mean([one.curtailed.sum() for one in played]))
    assert mine["revenue"] == pytest.approx(np.mean([one.revenue.sum() for one in played]))
    assert mine["gap_ci"][0] < mine["gap"] < mine["gap_ci"][1]


def test_energy_metrics_by_hand():
    utility = gridenv.LogUtility([1, 2])
    problem = gridenv.Problem([10, 10], [99, 99], unit_cost=[0.5, 0.25], utility=utility)
    score = gridenv.evaluate(problem, baselines=[]).policies["optimal"]  # x = [[1, 3], [3, 7]]
    surplus = np.array([np.log(8) - 1.25, 2 * np.log(32) - 3.25])
    expected = {
        "revenue": 4.5,
        "cost": 4.5,
        "peak_load": 10,
        "load_factor": 0.7,
        "ramping": 6,
        "unused_supply": 6,
        "price_volatility": 0.125,
        "surplus_gini": np.ptp(surplus) / (2 * surplus.sum()),
    }
    assert {key: score[key] for key in expected} == pytest.approx(expected, rel=1e-4)
    assert score["bills"] == pytest.approx([1.25, 3.25], rel=1e-4)
    assert gini(np.array([0, 0, 0, 8.0])) == 0.75


def test_spilled_rooftop_energy_counts_as_unused():
    problem = gridenv.Problem([0], max_use=[1], rooftop_solar=3)
    assert gridenv.evaluate(problem, baselines=[]).policies["greedy"][
        "unused_supply"
    ] == pytest.approx(2)


def test_intervals_cover_the_truth_and_widen_with_unequal_seeds():
    rng, ones = np.random.default_rng(0), np.ones(40)
    intervals = [
        summarise(rng.normal(5, 1, (1, 40)), 9 * ones, ones, ones)["return_ci"] for _ in range(100)
    ]
    assert 85 <= sum(low < 5 < high for low, high in intervals) < 100
    low, high = summarise(np.outer([1, 2, 3, 4, 5], ones), 9 * ones, ones, ones)["return_ci"]
    assert high - low > 2
    assert interquartile_mean(np.array([100, 1, 2, 3, 4, -100, 5, 6.0])) == 3.5


def test_undefined_scores_are_null_not_nan():
    scores = gridenv.evaluate(gridenv.Problem([0, 0], [1]), lambda _: [-1, 0], baselines=[])
    stored = json.loads(json.dumps(scores.to_dict(), allow_nan=False))["policies"]
    assert stored["agent"]["gap"] is None and stored["agent"]["gap_closed"] is None
    assert stored["optimal"]["gap"] == 0 and "n/a" in str(scores)


def test_a_deterministic_system_table_shows_the_bounds():
    scores = gridenv.evaluate("paper-small", baselines=[])
    assert scores.greedy_bounds["gap"] == pytest.approx(0.254605, abs=1e-6)
    assert "(32): 0.1971" in str(scores) and "Valid bound: 0.4231" in str(scores)
    assert gridenv.evaluate("sys2", baselines=[]).greedy_bounds is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"policies": 3}, "Give a function"),
        ({"policies": {"greedy": len}}, "taken by a baseline"),
        ({"policies": lambda _: [0, np.nan]}, "nan"),
        ({"policies": lambda _: [0]}, "lookahead"),
        ({"baselines": ["mcp"]}, "Did you mean 'mpc'"),
        ({"episodes": 0}, "1 or more"),
        ({"episodes": 10**9}, "past the limit"),
    ],
)
def test_bad_calls(arguments, message):
    with pytest.raises(gridenv.InputError, match=message):
        gridenv.evaluate("paper-small", **arguments)


def test_an_optimum_that_burns_energy_is_warned_of_once():
    losses = {"charge_efficiency": 0.9, "discharge_efficiency": 0.9, "storage_cost": 1e-3}
    battery = {"battery": 1, "max_charge": 3, "max_discharge": 3, **losses}
    problem = gridenv.Problem([0] * 3, spot_price=[-0.3, -0.3, 0.2], max_use=[0.5], **battery)
    with pytest.warns(UserWarning, match="so as to burn energy") as caught:
        gridenv.evaluate(problem, baselines=[])
    assert len(caught) == 1
