"""SB3 models of the day-ahead env score what they earn, or get advice that works."""

import gymnasium as gym
import pytest

import gridenv
from gridenv.envs.day_ahead import DayAheadEnv
from tests.envs.test_day_ahead import DAY, THREE_DAYS
from tests.evaluation.by_hand import EPISODES, model_returns
from tests.evaluation.test_models import WRAPPERS, reloaded, same, trained
from tests.playing import make

sb3 = pytest.importorskip("stable_baselines3")
vec_env = pytest.importorskip("stable_baselines3.common.vec_env")


def days(split="train", **options):
    options |= {"scenario": THREE_DAYS, "households": "reactive", "split": split}
    return gym.make("gridenv/DayAhead-v0", **options)


def scored(policy, **options):
    scores = gridenv.evaluate(THREE_DAYS, policy, baselines=[], episodes=EPISODES, **options)
    return scores.policies["agent"]["returns"]


@pytest.mark.parametrize("options", [{}, {"zonal": True}, {"observation": "households"}])
def test_a_model_carries_its_options_and_asks_for_day_ahead(options):
    model = trained(days(**options))
    for given in (model, reloaded(model)):
        with pytest.raises(gridenv.InputError, match="with day_ahead=True"):
            scored(given)
        assert scored(given, day_ahead=True) == same(model_returns(model, days("test", **options)))


def test_an_option_that_the_model_overrules_is_warned_of():
    with pytest.warns(UserWarning, match="its own zonal=False, not True"):
        scored(sb3.PPO("MlpPolicy", days()), day_ahead=True, zonal=True)


def test_a_model_of_single_steps_is_told_to_leave_day_ahead_out():
    model = sb3.PPO("MlpPolicy", make(THREE_DAYS, lookahead=DAY - 1))
    for given in (model, reloaded(model)):
        with pytest.raises(gridenv.InputError, match=r"(without|leave out) day_ahead"):
            scored(given, day_ahead=True)
    assert len(scored(model)) == EPISODES


def test_it_plays_behind_its_wrappers_and_what_cannot_be_copied_is_asked_for():
    class Negated(DayAheadEnv):
        def step(self, action):
            return super().step(-action)

    wrap = WRAPPERS["doubled"]
    model = trained(wrap(days()))
    for given in (reloaded(model), sb3.PPO("MlpPolicy", Negated(THREE_DAYS))):
        with pytest.raises(gridenv.InputError, match="wrappers="):
            scored(given, day_ahead=True)
    earned = same(model_returns(model, wrap(days("test"))))
    assert scored(model, day_ahead=True) == earned
    assert scored(reloaded(model), day_ahead=True, wrappers=wrap) == earned


def test_fresh_statistics_are_refused():
    def normalised():
        return vec_env.VecNormalize(vec_env.DummyVecEnv([days]))

    with pytest.raises(gridenv.InputError, match="fresh statistics"):
        scored(reloaded(trained(normalised()), normalised()), day_ahead=True)
