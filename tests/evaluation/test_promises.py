import numpy as np
import pytest

import gridenv
from gridenv.evaluation.results import Evaluation
from tests.playing import make

PRICES = [0.5, 0.8, 0.4, 0.6]
PROBLEM = gridenv.Problem(supply=[9] * 4, unit_cost=[0.55] * 4, demand=[99], battery=[0])


def scores_for(announced):
    env = make(PROBLEM).unwrapped

    def policy(observation):
        t = round(4 * float(observation[0]))
        return env.action_for([PRICES[t], announced[t]])

    return gridenv.evaluate(PROBLEM, policy, baselines=[]).policies


def test_a_kept_outlook_has_no_error():
    scores = scores_for([*PRICES[1:], 0.1])
    assert scores["agent"]["outlook_error"] == pytest.approx(0, abs=1e-5)
    assert scores["agent"]["outlook_correlation"] == pytest.approx(1)
    assert scores["greedy"]["outlook_error"] is None


def test_an_outlook_that_says_the_opposite():
    score = scores_for([0.2, 1.2, 0.2, 0.6])["agent"]
    assert score["outlook_error"] == pytest.approx((0.6 + 0.8 + 0.4) / 3, abs=1e-5)
    assert score["outlook_correlation"] == pytest.approx(-1)


def test_the_margin_is_revenue_less_cost():
    score = scores_for(PRICES)["agent"]
    margin = sum((price - 0.55) * (1 / price - 1) for price in PRICES)
    assert score["margin"] == pytest.approx(margin, abs=1e-5)
    assert (score["at_a_loss"], score["outlook_correlation"]) == (1, None)


def test_the_skill_judges_every_later_step_by_the_last_price_announced():
    # From steps 0, 1 and 2, the later prices are missed by these, and by no change by those.
    missed = (0 + 0.4 + 0.2) + (0 + 0.2) + 0
    no_change = (0.3 + 0.1 + 0.1) + (0.4 + 0.2) + 0.2
    scores = scores_for([*PRICES[1:], 0.1])
    assert scores["agent"]["outlook_skill"] == pytest.approx(1 - missed / no_change, abs=1e-4)
    assert scores_for(PRICES)["agent"]["outlook_skill"] == pytest.approx(0, abs=1e-5)
    assert scores["optimal"]["outlook_skill"] is None


def test_a_schedule_and_a_flat_price_keep_their_promises():
    scores = gridenv.evaluate("paper-small", baselines=["time-of-use", "flat"])
    for name in ("time-of-use", "flat"):
        assert scores.policies[name]["outlook_skill"] == pytest.approx(1, abs=1e-3)
    assert "misleads" not in str(scores)


@pytest.mark.parametrize("step_hours", [1, 0.5])
def test_the_skill_looks_twelve_hours_ahead_and_no_further(step_hours):
    judged = round(12 / step_hours)
    prices = 0.3 + 0.01 * np.arange(3 * judged)
    problem = gridenv.Problem(supply=[9] * len(prices), demand=[99], step_hours=step_hours)
    env = make(problem, lookahead=judged + 1).unwrapped

    def skill(lies_from):
        def policy(observation):
            t = round(len(prices) * float(observation[0]))
            return env.action_for([*prices[t : t + lies_from], 0.9])

        scores = gridenv.evaluate(problem, policy, baselines=[], lookahead=judged + 1)
        return scores.policies["agent"]["outlook_skill"]

    assert skill(judged + 1) == pytest.approx(1, abs=1e-4)
    assert skill(judged) < 0.97


def test_a_false_outlook_for_one_feeder_counts_by_its_homes():
    problem = gridenv.Problem(supply=[9] * 2, demand=[99] * 4, feeders=[gridenv.Feeder([0], 9)])
    env = make(problem, zonal=True).unwrapped

    def policy(observation):
        if observation[0]:
            return env.action_for([0.7, 0.7])
        return env.action_for([0.5, 0.7], [[0, -0.4]])  # home 0 is told of 0.3

    scores = gridenv.evaluate(problem, policy, baselines=[], zonal=True)
    assert scores.policies["agent"]["outlook_skill"] == pytest.approx(1 - 0.1 / 0.2, abs=1e-4)


def test_a_policy_that_misleads_is_marked_even_if_its_price_never_moves():
    action = make(PROBLEM).unwrapped.action_for([0.6, 0.1])
    scores = gridenv.evaluate(PROBLEM, lambda observation: action, baselines=["flat"])
    lines = str(Evaluation.from_dict(scores.to_dict())).splitlines()
    assert [line.split()[0] for line in lines if "*" in line] == ["agent", "*"]
    assert "<-99*" in str(scores)
