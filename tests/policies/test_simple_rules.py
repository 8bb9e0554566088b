import numpy as np
import pytest

import gridenv
from gridenv.policies.policy import play
from gridenv.policies.simple_rules import Feedback, GuidedConstant
from tests.playing import make


@pytest.mark.parametrize(("limit", "rise"), [(100, 0.1), (4, 0.2 * 0.5 * (4 - 1 - 2) / 5)])
def test_feedback_announces_the_foreseen_rise_unless_the_feeder_is_tight(limit, rise):
    problem = gridenv.Problem(
        supply=[0] * 3,
        spot_price=[0.1, 0.2, 0.3],
        max_use=[1],
        devices=[gridenv.ElectricVehicle(0, 0, 3, energy=6, max_power=5, efficiency=1)],
        feeders=[gridenv.Feeder([0], limit)],
    )
    scenario, policy = gridenv.load_scenario(problem), Feedback(np.array([0.25, 1, 0.5, 1]))
    assert scenario.calibration.prices.reference == 0.2
    first = play(policy, policy.batch_for(scenario, 1)).tariffs[0, 0, 0]
    assert first == pytest.approx([0.15, 0.15 + rise], abs=1e-6)


def test_guided_constant_earns_what_its_action_earns_in_the_guided_env():
    policy, env = (
        GuidedConstant(np.array([0.25, -0.5])),
        make("wind-spot", guided=True, lookahead=2),
    )
    env.reset(seed=0)
    earned = sum(
        env.step(np.float32([0.25, -0.5]))[1] for _ in range(env.unwrapped.scenario.n_steps)
    )
    played = play(policy, policy.batch_for(gridenv.load_scenario("wind-spot"), 1))
    assert played.rewards.sum() == pytest.approx(earned)


def test_feedback_is_refused_where_it_has_nothing_to_act_on():
    with pytest.raises(gridenv.InputError, match="needs a feeder, a device and a market price"):
        gridenv.evaluate("paper-small", baselines=["feedback"])


def test_a_users_policy_keeps_the_name_of_a_new_baseline():
    with pytest.warns(UserWarning, match="'guided-constant' is left out"):
        scores = gridenv.evaluate("paper-small", {"guided-constant": lambda seen: [0, 0]})
    assert scores.policies["guided-constant"]["knows"] == "the observation"
