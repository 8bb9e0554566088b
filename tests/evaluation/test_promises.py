import pytest

import gridenv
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
