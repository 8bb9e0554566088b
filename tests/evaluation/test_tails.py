"""What a mean hides: the median, the worst episodes, and how typical a pictured episode is."""

import gymnasium as gym
import numpy as np
import pytest

import gridenv
from gridenv.evaluation.statistics import tail_scores
from gridenv.evaluation.typical import describe_rank, most_typical
from gridenv.policies.agent import Agent
from gridenv.scenarios.processes import Noisy


def test_the_median_and_the_worst_twentieth_by_hand():
    optimal = np.full(40, 10.0)
    scores = tail_scores(optimal - [*[1] * 30, *[2] * 8, 30, 50], optimal)
    assert scores == pytest.approx(
        {"gap_median": 0.1, "gap_worst": 4, "absolute_gap_median": 1, "absolute_gap_worst": 40}
    )


def test_a_missed_optimum_of_zero_has_no_relative_tail():
    scores = tail_scores(np.array([-1.0, 1, 1]), np.array([0.0, 2, 2]))
    assert (scores["gap_median"], scores["gap_worst"], scores["absolute_gap_worst"]) == (
        None,
        None,
        1,
    )


def test_the_table_shows_the_tail():
    scores = gridenv.evaluate("paper-small-noisy", baselines=["flat"], episodes=20)
    optimal, flat = (np.array(scores.policies[name]["returns"]) for name in ("optimal", "flat"))
    row = next(line for line in str(scores).splitlines() if line.startswith("flat"))
    gaps = (optimal - flat) / optimal
    assert f"{np.median(gaps):.3%}" in row and f"{gaps.max():.3%}" in row


def test_the_pictured_episode_is_extreme_for_no_policy():
    optimal = [0] * 5
    first, second = [-9, -1, -4, -3, -2], [-3, -3.5, -2, -1, -9]
    assert most_typical([first, second], optimal, among=3) == 2
    assert describe_rank(first, optimal, 0) == "a larger gap than in 90% of its 5 episodes"


@pytest.mark.parametrize("first_roof", [0.49, 0.51])
def test_the_load_factor_counts_exports_by_their_size(first_roof):
    problem = gridenv.Problem(
        supply=[0] * 3,
        spot_price=0.2,
        export_price=0.05,
        max_use=[0.5],
        max_export=3,
        rooftop_solar=[[first_roof, 2.5, 1.5]],
    )
    score = gridenv.evaluate(problem, baselines=[]).policies["optimal"]
    assert score["load_factor"] == pytest.approx((0.01 + 2 + 1) / 3 / 2, abs=1e-5)


@pytest.mark.parametrize("day_ahead", [False, True])
def test_the_table_says_when_an_agent_leaves_the_range_that_it_trained_on(day_ahead):
    scenario = gridenv.RandomScenario(homes=1, steps=2, steps_per_day=2, supply=Noisy(3), demand=9)
    env = gym.make(
        "gridenv/DayAhead-v0" if day_ahead else "gridenv/Pricing-v0",
        scenario=scenario,
        split="test",
    )
    names = env.unwrapped.observation_names
    entry = names.index("supply_period_0" if day_ahead else "supply_now")
    # It has met every value of the other entries, but only supplies up to the third least.
    highest = []
    for seed in range(8):
        seen = [env.reset(seed=seed)[0]] + ([] if day_ahead else [env.step(np.zeros(2))[0]])
        highest.append(max(one[entry] for one in seen))
    met = np.array([[-100.0], [100]]).repeat(len(names), axis=1)
    met[:, entry] = 0, sorted(highest)[2]
    layers = [np.zeros((len(names), 2), "f")], [np.zeros(2, "f")]
    agent = Agent(
        *layers,
        "ppo",
        False,
        0,
        observation_names=names,
        day_ahead=day_ahead,
        observation_range=met,
    )
    scores = gridenv.evaluate(scenario, agent, baselines=["flat"], episodes=8, day_ahead=day_ahead)
    assert scores.policies["agent"]["outside_training_range"] == 5 / 8
    assert scores.policies["flat"]["outside_training_range"] is None
    assert "agent met observations outside the range that it trained on, in 62.5%" in str(scores)
