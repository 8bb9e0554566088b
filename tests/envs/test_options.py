import inspect

import gymnasium as gym
import numpy as np
import pytest

import gridenv
from tests.envs.views import BARE, VIEWS, build, play, played, reset, step
from tests.problems import PAPER_SMALL


@pytest.mark.parametrize("view", VIEWS)
def test_the_split_option_holds_until_it_is_changed(view):
    env = build(view)
    train, test = played(build(view), 0), played(build(view, split="test"), 0)
    assert train != test
    assert played(env, 0, {"split": "test"}) == test
    assert played(env, 0) == test
    env.split = "train"
    assert played(env, 0) == train


def test_a_change_of_split_keeps_the_count_of_resets():
    env, reference = build("single"), build("single", split="test")
    for one in (env, reference):
        one.reset(seed=0)
        for _ in range(9):
            one.reset()
    assert played(env, None, {"split": "test"}) == played(reference)


@pytest.mark.parametrize("view", VIEWS)
def test_bad_options_are_warned_of_or_refused_and_change_nothing(view):
    env, reference = build(view), build(view)
    with pytest.warns(UserWarning, match="'splt'.*Did you mean 'split'"):
        reset(env, 0, {"splt": "test"})
    reset(reference, 0)
    for options, message in (({"split": "tset"}, "'test'"), ("test", "Give a dict")):
        with pytest.raises(gridenv.InputError, match=message):
            reset(env, None, options)
    assert np.array_equal(play(env), play(reference))


def test_the_envs_of_a_batch_cannot_differ_in_split():
    envs = build("vector")
    envs.reset()
    with pytest.raises(gridenv.InputError, match="share one split"):
        envs.reset(options={"split": "test", "reset_mask": np.array([True, False, False])})
    with pytest.raises(gridenv.InputError, match="share one split"):
        build("sb3").set_options([{"split": "test"}, {}, {}])


@pytest.mark.parametrize("view", BARE)
def test_a_new_penalty_counts_from_the_next_step(view):
    env, plain, harsh = build(view), build(view), build(view, shortage_penalty=3)
    for one in (env, plain, harsh):
        reset(one, 0)
        step(one)
    env.shortage_penalty = 3
    with pytest.raises(gridenv.InputError, match="negative"):
        env.shortage_penalty = -1
    assert play(env).tolist() == play(harsh).tolist() != play(plain).tolist()
    env.shortage_penalty = None
    assert env.shortage_penalty == 0.1


@pytest.mark.parametrize("view", VIEWS)
def test_other_arguments_can_be_read_but_not_changed(view):
    env = build(view)
    assert (env.lookahead, env.observation, env.utility) == (1, "summary", None)
    changes = {
        "scenario": "solar-day",
        "households": "myopic",
        "lookahead": 2,
        "observation": "households",
        "utility": (np.log1p, np.reciprocal),
    }
    if hasattr(env, "num_envs"):
        changes |= {"num_envs": 4, "consecutive_seeds": True}
    for name, value in changes.items():
        with pytest.raises(gridenv.InputError, match=f"Cannot set '{name}'"):
            setattr(env, name, value)


@pytest.mark.parametrize("view", BARE)
def test_the_signature_lists_every_argument(view):
    parameters = inspect.signature(type(build(view))).parameters
    assert {"scenario", "lookahead", "shortage_penalty", "observation", "split"} <= {*parameters}
    assert all(one.kind is not one.VAR_KEYWORD for one in parameters.values())
    with pytest.raises(TypeError, match="penalty"):
        build(view, penalty=1)


def test_a_scenario_refuses_a_new_size_and_warns_of_a_new_penalty():
    scenario = gridenv.load_scenario(PAPER_SMALL)
    for name in ("n_homes", "n_steps", "steps_per_day", "problem"):
        with pytest.raises(gridenv.InputError, match=f"Cannot set '{name}'"):
            setattr(scenario, name, 2)
    with pytest.warns(UserWarning, match="from now on"):
        scenario.shortage_penalty = 2
    assert build("single", scenario).shortage_penalty == 2


def test_a_render_mode_set_late():
    env = build("single")
    env.reset()
    step(env)
    env.render_mode = "ansi"
    with pytest.raises(gridenv.InputError, match="before reset"):
        env.render()
    env.reset()
    step(env)
    assert "1 of 5 steps" in env.render()
    env.render_mode = "text"
    with pytest.raises(gridenv.InputError, match="'ansi'"):
        env.render()


def test_an_assigned_autoreset_mode_is_obeyed():
    envs = build("vector")
    envs.autoreset_mode = "SameStep"
    envs.reset()
    assert "final_obs" in [step(envs) for _ in range(5)][-1][4]
    assert envs.metadata["autoreset_mode"] is gym.vector.AutoresetMode.SAME_STEP


def test_an_action_for_an_unknown_agent_is_warned_of():
    env = build("parallel")
    env.reset()
    with pytest.warns(UserWarning, match="no agent 'home_10'"):
        env.step({"provider": [0, 0], "home_10": [0, 0]})
    with pytest.raises(gridenv.InputError, match="Give a dict"):
        env.step([0, 0])
