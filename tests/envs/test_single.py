import copy
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest

import gridenv
from tests.playing import episode, make

ACTION = np.array([0.1, 0.2], dtype=np.float32)


def test_import_is_light():
    code = "import sys, gridenv; print({'torch', 'matplotlib', 'pandas'} & {*sys.modules})"
    playing = code.replace(
        "gridenv;", "gridenv, gymnasium; gymnasium.make('gridenv/SolarDay-v0').reset();"
    )
    for program in (code, playing):
        assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"


def test_every_public_name_loads():
    assert all(getattr(gridenv, name) is not None for name in gridenv.__all__)


def test_equal_seeds_give_equal_episodes():
    env = make("wind-spot")
    first, other, again = (episode(env, lambda *_: ACTION, seed) for seed in (4, 5, 4))
    assert np.array_equal(first.observations, again.observations)
    assert not np.array_equal(first.supply, other.supply)
    assert env.unwrapped.problem == env.unwrapped.scenario.draw(4)
    assert np.array_equal(env.unwrapped.problem.supply, first.supply)
    assert not np.array_equal(episode(env, lambda *_: ACTION, None).supply, first.supply)


def test_splits_share_no_episode():
    scenario = gridenv.load_scenario("solar-day")
    firsts = [
        scenario.draw(seed, split).demand[0] for split in scenario.splits for seed in range(50)
    ]
    assert len(set(firsts)) == 150


@pytest.mark.parametrize("households", ["reactive", "planning"])
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_keeps_the_episode_in_progress(clone, households):
    env = make("paper-small-noisy", households=households)
    env.reset(seed=1)
    env.step(ACTION)
    twin = clone(env)
    assert twin.spec == env.spec
    for _ in range(3):
        done = False
        while not done:
            ours, theirs = env.step(ACTION), twin.step(ACTION)
            assert np.array_equal(ours[0], theirs[0]) and ours[1:] == theirs[1:]
            done = ours[2]
        assert np.array_equal(env.reset()[0], twin.reset()[0])


@pytest.mark.parametrize("households", ["reactive", "planning", "myopic"])
def test_preview_has_no_side_effect(households):
    env = make("solar-day", households=households).unwrapped
    plain = episode(env, lambda *_: ACTION)
    previews = []

    def act(*_):
        previews.append(env.preview(ACTION))
        env.preview(-ACTION)
        return ACTION

    assert np.array_equal(episode(env, act).rewards, plain.rewards)
    assert [seen["reward"] for seen in previews] == plain.rewards.tolist()


def test_actions_outside_the_box_are_clipped():
    wild, edge = (episode(make(), lambda *_, a=a: [a, -a]) for a in (1e308, 1))
    assert np.array_equal(wild.observations, edge.observations)
    assert np.array_equal(wild.price, edge.price)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        ([0, np.nan], r"action\[1\] is nan.*diverged"),
        ([np.inf, 0], r"action\[0\] is inf"),
        ([0, 0, 0], r"shape \(3,\).*takes \(2,\)"),
        ("up", "not numeric"),
    ],
)
def test_a_bad_action_loses_nothing(action, message):
    env = make().unwrapped
    env.reset()
    expected = env.preview(ACTION)["reward"]
    with pytest.raises(gridenv.InputError, match=message):
        env.step(action)
    assert env.step(ACTION)[1] == expected


def test_a_step_after_the_end():
    env = make()
    episode(env, lambda *_: ACTION)
    with pytest.raises(gym.error.ResetNeeded, match=r"ended.*reset\(\)"):
        env.step(ACTION)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scenario": "paper-smal"}, "Did you mean 'paper-small'"),
        ({"households": "planing"}, "Did you mean 'planning'"),
        ({"lookahead": -1}, "0 or more"),
        ({"lookahead": "all"}, "'full'"),
        ({"lookahead": 10**9}, '"full"'),
        ({"shortage_penalty": np.nan}, "NaN"),
        ({"split": "stress"}, "no stress set"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(gridenv.InputError, match=message):
        make(**options)


def test_the_observation_shows_what_its_names_say():
    env = make("paper-small", observation="households").unwrapped
    unit = 10 * env.scenario.calibration.energy
    env.reset()
    observation, _, _, _, info = env.step(ACTION)
    seen, homes = dict(zip(env.observation_names, observation, strict=True)), env.last_response
    expected = {
        "supply_now": 7,
        "supply_next": 6,
        "supply_2_to_4": 4.5,
        "supply_rest": 5,
        "charge": homes["storage"].sum(),
        "budget_per_step": (55 - homes["consumption"].sum()) / 4,
        "last_load": info["load"],
        "home_3_charge": 10 * homes["storage"][3],
    }
    assert {name: seen[name] * unit for name in expected} == pytest.approx(expected, rel=1e-6)
    assert (seen["time"], seen["clock_1"], seen["clock_0"]) == pytest.approx((0.2, 1, 0))


def test_a_reset_has_the_info_keys_of_a_step():
    """Minari's DataCollector stacks them."""
    env = make()
    env.reset()[1]["welfare"] = 1
    assert env.reset()[1] == dict.fromkeys(env.step(ACTION)[4], 0)
