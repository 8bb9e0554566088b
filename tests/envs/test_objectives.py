import importlib.util
import runpy
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import gridenv
from gridenv import Feeder, FixedUse
from gridenv.envs.objectives import MultiObjective, OverloadCost, SafetyGymnasium
from tests.season.streets import small_street
from tests.streets import market, random_street


def make(scenario, **options):
    return gym.make("gridenv/Pricing-v0", scenario=scenario, **options)


def overloaded(overload_price):
    """One home takes 5 kWh through a feeder of 3, and each kWh that it misses costs it 10."""
    feeder = Feeder([0], 3, overload_price=overload_price)
    env = make(market([0.2], devices=[FixedUse(0, 5)], feeders=[feeder]), shortage_penalty=0.25)
    return env, env.unwrapped.action_for([0.3])


@pytest.mark.parametrize(
    ("overload_price", "parts"), [(0.5, [-1.5, 0.5, -1.0]), (None, [-20.9, 0.3, -0.5])]
)
def test_a_step_worked_out_by_hand(overload_price, parts):
    env, action = overloaded(overload_price)
    env = MultiObjective(env)
    env.reset()
    assert env.step(action)[1] == pytest.approx(parts, abs=1e-5)
    env = SafetyGymnasium(overloaded(overload_price)[0])
    assert env.reset()[1]["supply_cost"] == 0
    _, reward, cost, terminated, _, info = env.step(action)
    assert (reward, cost, terminated) == (
        pytest.approx(sum(parts), abs=1e-5),
        pytest.approx(2),
        True,
    )
    assert "cost" not in info and info["supply_cost"] == pytest.approx(1 if overload_price else 0.6)


@pytest.mark.parametrize(
    ("scenario", "options"),
    [
        ("solar-day", {}),
        (random_street(), {"zonal": True}),
        (random_street(), {"guided": True}),
        (small_street(), {"day_ahead": True}),
        (small_street(), {"days": 3}),
        (small_street(feeders=[]), {"days": 2}),
        ("unknown-street", {"days": 3}),
    ],
)
def test_the_parts_add_up_to_the_plain_reward(scenario, options):
    plain, split = (
        make(scenario, **options),
        MultiObjective(OverloadCost(make(scenario, **options))),
    )
    for env in (plain, split):
        env.reset(seed=3)
    rng, ended = np.random.default_rng(0), False
    while not ended:
        action = rng.uniform(-0.3, 0.3, plain.action_space.shape)
        (_, reward, ended, _, info), (_, parts, _, _, own) = plain.step(action), split.step(action)
        assert parts.dtype == np.float32 and parts in split.unwrapped.reward_space
        assert parts.sum() == pytest.approx(reward, rel=1e-5, abs=1e-5)
        assert parts[1] == pytest.approx(info["revenue"] - info["cost"], rel=1e-5)
        assert own["cost"] == pytest.approx(info.get("overload", own["cost"]))


def test_a_days_overload_is_the_same_in_a_season_and_a_day_ahead():
    found = []
    for options in ({"days": 1}, {"day_ahead": True, "households": "planning"}):
        env = MultiObjective(OverloadCost(make(small_street(), **options)))
        env.reset(seed=1)
        _, parts, _, _, info = env.step(env.unwrapped.action_for([0.3, 0.3, 0.1, 0.3, 0.3, 0.3]))
        found.append([*parts, info["cost"]])
    assert found[0] == pytest.approx(found[1], rel=1e-4)
    assert found[0][2] == pytest.approx(-0.4 * found[0][3]) and found[0][3] > 1


def test_another_reward_is_refused():
    with pytest.raises(gridenv.InputError, match="shaped=False"):
        MultiObjective(gym.make("gridenv/Guided-v0"))
    env = MultiObjective(gym.wrappers.TransformReward(make("paper-small"), lambda r: 2 * r))
    env.reset()
    with pytest.raises(gridenv.InputError, match="Put MultiObjective first"):
        env.step([0, 0])


def test_mo_gymnasium_takes_it():
    pytest.importorskip("mo_gymnasium")
    from mo_gymnasium.wrappers import LinearReward, MORecordEpisodeStatistics
    from mo_gymnasium.wrappers.vector import MOSyncVectorEnv

    env, action = overloaded(0.5)
    env = LinearReward(MORecordEpisodeStatistics(MultiObjective(env)), np.array([1, 2, 0]))
    env.reset()
    _, reward, _, _, info = env.step(action)
    assert reward == pytest.approx(-0.5, abs=1e-5)
    assert info["episode"]["r"] == pytest.approx([-1.5, 0.5, -1], abs=1e-5)
    envs = MOSyncVectorEnv([lambda: MultiObjective(make("paper-small"))] * 2)
    envs.reset(seed=0)
    assert envs.step(np.zeros((2, 2)))[1].shape == (2, 3)


def test_safety_gymnasiums_converters_take_the_overload_for_the_cost():
    """The package needs an old Gymnasium, so only the file with its converters is run."""
    if (package := importlib.util.find_spec("safety_gymnasium")) is None:
        pytest.skip("safety-gymnasium is not installed")
    theirs = runpy.run_path(str(Path(package.origin).parent / "wrappers/gymnasium_conversion.py"))
    env, action = overloaded(0.5)
    env = theirs["Gymnasium2SafetyGymnasium"](OverloadCost(env))
    env.reset()
    assert env.step(action)[2] == pytest.approx(2)
    env = theirs["SafetyGymnasium2Gymnasium"](SafetyGymnasium(overloaded(0.5)[0]))
    env.reset()
    assert env.step(action)[4]["cost"] == pytest.approx(2)
