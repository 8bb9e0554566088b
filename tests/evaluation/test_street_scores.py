"""The scores of a street, and the baselines that price its feeders."""

import numpy as np
import pytest

import gridenv
from gridenv import ElectricVehicle, Feeder, HeatPump, Problem
from gridenv.evaluation.results import Evaluation
from gridenv.policies.catalogue import BASELINES
from gridenv.policies.mpc import Mpc
from gridenv.policies.policy import play
from tests.playing import make, replay
from tests.streets import fixed_street, market, random_street

STREET_SCORES = {"energy_missing", "degree_hours", "peak_loading", "peak_requested", "exported"}


def test_scores_by_hand():
    problem = market(
        [0.2] * 4,
        step_hours=0.5,
        rooftop_solar=[0, 0, 2],
        max_export=[0, 0, 1.5],
        export_price=0.1,
        devices=[
            ElectricVehicle(0, 1, 3, energy=10, max_power=6, efficiency=0.9),
            HeatPump(1, outdoor=10, cop=3, max_power=0, gains=0),
        ],
        feeders=[Feeder([2], 5), Feeder([0, 1], 4)],
    )
    action = make(problem).unwrapped.action_for([0.2])
    scores = gridenv.evaluate(problem, lambda _: action, baselines=[], households="myopic")
    cooled = 10 * (1 - np.exp(-0.5 * np.arange(1, 5) / (5.5 * 3.7)))
    for name, score in scores.policies.items():
        assert score["energy_missing"] == pytest.approx(10 - 0.9 * 4), name
        assert score["degree_hours"] == pytest.approx(0.5 * cooled.sum()), name
        assert score["exported"] == pytest.approx(4 * 1.5), name
        assert score["peak_loading"] == pytest.approx([3 / 5, 1]), name
        # The references allocate directly, so they ask for what they get.
        assert score["peak_requested"] == pytest.approx(
            [3, 4 if name in ("optimal", "greedy") else 6]
        ), name
    assert Evaluation.from_dict(scores.to_dict()).energy_table() == scores.energy_table()


def test_a_scenario_without_them_has_none_of_those_scores():
    scores = gridenv.evaluate(Problem([1, 2], [1, 2]), baselines=[])
    assert not STREET_SCORES & scores.policies["optimal"].keys()


def test_scores_of_random_cars_are_those_of_each_episodes_problem():
    scenario = random_street()
    score = gridenv.evaluate(scenario, baselines=[], episodes=20).policies["optimal"]
    problems = [scenario.draw(seed, "test") for seed in range(20)]
    solved = gridenv.solve_many(problems)
    missing = [
        (problem.devices[0].energy - best.devices[0].level[:, -1]).sum()
        for problem, best in zip(problems, solved, strict=True)
    ]
    assert min(problem.devices[0].n_entries for problem in problems) < 4, "some car stays away"
    assert score["returns"] == pytest.approx([best.welfare for best in solved], rel=1e-7)
    assert score["energy_missing"] == pytest.approx(np.mean(missing), rel=1e-4)


def played(policy, households):
    return play(
        policy, policy.batch_for(gridenv.load_scenario(fixed_street()), 1, households=households)
    )


@pytest.mark.parametrize(
    ("policy", "households", "gap"),
    [
        (BASELINES["oracle-prices"](), "planning", 1e-5),
        (Mpc(np.ones(3)), "planning", 1e-5),
        (Mpc(np.ones(3)), "reactive", 0.02),
    ],
)
def test_baselines_price_nested_feeders_near_the_optimum(policy, households, gap):
    found = played(policy, households)
    assert found.curtailed.sum() < 1e-3
    assert found.rewards.sum() == pytest.approx(gridenv.solve(fixed_street()).welfare, rel=gap)


@pytest.mark.parametrize("households", ["reactive", "planning"])
def test_clearing_curtails_nothing_where_the_spot_price_does(households):
    assert played(BASELINES["clearing"](), households).curtailed.sum() < 1e-3
    problem = fixed_street()
    unmanaged = replay(make(problem, households=households, lookahead="full"), problem.spot_price)
    assert unmanaged.curtailed.sum() > 10


def test_clearing_against_myopic_homes_is_greedy():
    problem = random_street(
        devices=[], rooftop_solar=0, feeders=[Feeder(range(4), 2), Feeder([2, 3], 0.5)]
    )
    scores = gridenv.evaluate(problem, baselines=["clearing"], households="myopic", episodes=8)
    clearing, greedy = scores.policies["clearing"], scores.policies["greedy"]
    assert clearing["returns"] == pytest.approx(greedy["returns"], rel=1e-4)
    assert min(clearing["peak_loading"]) > 0.9
