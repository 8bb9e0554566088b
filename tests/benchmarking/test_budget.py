"""What `train` is given: its steps are counted, and the test episodes are closed to it."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest

import gridenv
from gridenv.benchmarking.env_maker import EnvMaker
from gridenv.benchmarking.suite import load_suite
from gridenv.benchmarking.trial import score_on_test
from gridenv.envs.batch import NotRunningError

TASKS = {task.scenario: task for task in load_suite("gridenv-v1").tasks}


def maker(name="solar-day", steps=1000, seed=0):
    return EnvMaker(TASKS[name]._replace(steps=steps), seed)


def play(env, steps):
    env.reset()
    for _ in range(steps):
        env.step(np.zeros(env.action_space.shape, np.float32))


@pytest.mark.parametrize("name", ["solar-day", "unknown-street"])
def test_every_env_draws_on_one_budget(name):
    make_env = maker(name)
    with make_env.training():
        play(make_env(), 3)
        play(make_env(num_envs=4), 5)
        envs = make_env(2, sb3=True)
        envs.reset()
        envs.step(np.zeros((2, *envs.action_space.shape), np.float32))
        play(copy.deepcopy(make_env(split="validation")), 2)
    assert make_env.steps_used == 3 + 20 + 2 + 2


def test_steps_count_however_the_scenario_is_reached(tmp_path):
    make_env = maker("paper-small", steps=10_000)
    with make_env.training():
        env = gym.make("gridenv/PaperSmall-v0")
        play(env, 4)
        env.unwrapped.preview([0, 0])
        play(make_env(num_envs=2), 7)  # the sixth step only resets
        assert make_env.steps_used == 4 + 1 + 12
        gridenv.train("paper-small", tmp_path, steps=1280, checks=1)
    assert make_env.steps_used == 17 + 1280 + 2 * 5


def test_a_step_past_the_budget_is_refused():
    make_env = maker(steps=100)
    with make_env.training(), pytest.raises(gridenv.InputError, match="budget is 100"):
        play(make_env(num_envs=35), 4)
    assert make_env.steps_used == 105


@pytest.mark.parametrize("name", ["solar-day", "unknown-street"])
def test_the_test_episodes_are_closed_until_training_ends(name):
    make_env, scenario = maker(name), gridenv.load_scenario(name)
    splits = scenario.splits
    with make_env.training():
        env = make_env()
        for reach in (
            lambda: make_env(split="test"),
            lambda: make_env(split="stress"),
            lambda: env.reset(options={"split": "test"}),
            lambda: setattr(env.unwrapped, "split", "test"),
            lambda: make_env(num_envs=2).set_attr("split", "test"),
            lambda: env.unwrapped.scenario.draw(0, "test"),
            lambda: gridenv.evaluate(name, baselines=[]),
        ):
            with pytest.raises(gridenv.InputError, match="test"):
                reach()
    assert (scenario.splits, scenario.count_steps) == (splits, None)


@pytest.mark.parametrize("option", [{"households": "myopic"}, {"shortage_penalty": 0}, {"days": 2}])
def test_the_task_cannot_be_changed(option):
    with pytest.raises(gridenv.InputError, match="option of make_env"):
        maker()(**option)


def test_an_env_cannot_leave_the_process_that_counts():
    make_env = maker()
    with make_env.training():
        for thing in (make_env, make_env().unwrapped):
            with pytest.raises(gridenv.InputError, match="num_envs"):
                pickle.dumps(thing)
        with pytest.raises(NotRunningError):
            make_env().unwrapped.step([0, 0])
    assert make_env.steps_used == 0


def test_unseeded_envs_differ_from_each_other_but_not_between_calls():
    def first(make_env):
        return make_env().reset()[0].tolist()

    once, again, other = maker(), maker(), maker(seed=1)
    assert (seen := first(once)) == first(again)
    assert seen not in (first(once), first(other))


@pytest.mark.usefixtures("no_causal_bound")
@pytest.mark.parametrize(
    ("name", "options"), [("solar-day", {"lookahead": 2}), ("unknown-street", {})]
)
def test_a_policy_gets_the_returns_that_evaluate_gives(name, options):
    task, size = TASKS[name]._replace(episodes=2), 24 if name == "unknown-street" else 3

    def policy(observation):
        return np.full(size, 0.1 * observation[0])

    scored = gridenv.evaluate(name, policy, baselines=[], episodes=2, **options)
    assert score_on_test(task, policy, [options])["returns"] == scored.policies["agent"]["returns"]


def test_a_function_must_say_which_env_it_is_for():
    task, made_with = TASKS["paper-small"], [{"lookahead": 0}, {}]
    with pytest.raises(gridenv.InputError, match="unclear"):
        score_on_test(task, lambda _: [0.0], made_with)
    with pytest.raises(gridenv.InputError, match="returned None"):
        score_on_test(task, None, made_with)
    with pytest.raises(gridenv.InputError, match="keyword beside the policy"):
        score_on_test(task, (lambda _: [0.0], {"split": "train"}), made_with)
    batched = lambda rows: np.zeros((len(rows), 1)), {"lookahead": 0, "batched": True}
    assert len(score_on_test(task, batched, made_with)["returns"]) == 1
